import json
import re

import nbformat
import papermill
import pytest

import tricycle_lib as tl
from tricycle_lib.paper.audit.reproduce import NotebookError, reproduce, select_notebooks
from tricycle_lib.paper.figures.codes import draw_matrices


@pytest.mark.parametrize("kind", ["png", "pdf"])
def test_figures_do_not_depend_on_the_clock(kind):
    first, second = (draw_matrices(tl.paper_codes["48-6"]).render(kind) for _ in range(2))
    assert first == second
    assert b"CreationDate" not in first


def test_notebooks_are_committed_without_outputs():
    for path in select_notebooks():
        cells = nbformat.read(path, 4).cells
        assert not any(cell.get("outputs") for cell in cells)
        assert sum("parameters" in cell.metadata.get("tags", []) for cell in cells) == 1


def test_a_failure_names_the_notebook_and_the_cell(tmp_path):
    notebook = nbformat.read(select_notebooks(["10"])[0], 4)
    notebook.cells[2:] = [nbformat.v4.new_code_cell("1 / 0")]
    nbformat.write(notebook, tmp_path / "11_broken.ipynb")
    with pytest.raises(NotebookError, match=r"11_broken failed in cell \[3\] \(1 / 0\): ZeroDiv"):
        reproduce([tmp_path / "11_broken.ipynb"], out=tmp_path / "out")


def test_a_notebook_takes_a_code_and_shows_its_widget_as_a_picture(tmp_path):
    given = {"orders": "3x3", "a": "1 + x", "b": "1 + y", "c": "x + y"}
    copy = papermill.execute_notebook(select_notebooks(["01"])[0], None, given, progress_bar=False)
    [cell] = [cell for cell in copy.cells if cell.source == "explore_code(code)"]
    [shown] = [output.data for output in cell.outputs if "data" in output]
    assert ">27<" in shown["text/html"] and "data:image/png" in shown["text/html"]
    assert "widget-view" not in json.dumps(copy)


def test_the_index_links_everything_that_a_notebook_wrote(tmp_path, capfd):
    index = reproduce(select_notebooks(["10"]), out=tmp_path / "run{a}")  # no template
    assert "ERROR" not in capfd.readouterr().err
    links = set(re.findall(r'href="([^#"]+)"', index.read_text(encoding="utf-8")))
    table = {f"own_findings.{suffix}" for suffix in ("md", "csv", "tex")}
    assert links == {"claims.md", "claims.json", "notebooks/10_claims.html", *table}
    assert all((index.parent / link).exists() for link in links)
