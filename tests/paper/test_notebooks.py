import json
import re

import nbformat
import papermill
import pytest

import tricycle_lib as tl
from tricycle_lib.paper.audit.outputs import staleness
from tricycle_lib.paper.audit.reproduce import NotebookError, reproduce, select_notebooks
from tricycle_lib.paper.figures.codes import draw_complex
from tricycle_lib.runtime.files import bundled


@pytest.mark.parametrize("kind", ["png", "pdf"])
def test_figures_do_not_depend_on_the_clock(kind):
    first, second = (draw_complex(tl.paper_codes["48-6"]).render(kind) for _ in range(2))
    assert first == second
    assert b"CreationDate" not in first


def test_notebooks_are_small_and_use_only_public_names():
    assert sum(path.stat().st_size for path in select_notebooks()) < 10**7
    for path in select_notebooks():
        cells = [cell for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"]
        assert sum("parameters" in cell.metadata.get("tags", []) for cell in cells) == 1
        assert not any(re.search(r"(from|import) tricycle_lib\.", cell.source) for cell in cells)


def test_every_link_of_a_notebook_stays_in_the_checkout():
    root = bundled().resolve()
    for path in select_notebooks():
        text = "".join(c.source for c in nbformat.read(path, 4).cells if c.cell_type == "markdown")
        for link in re.findall(r"\]\((?!https?:|#)([^)#]+)", text):
            target = (path.parent / link).resolve()
            assert target.exists() and target.is_relative_to(root), f"{path.name}: {link}"


def test_every_notebook_was_refreshed_after_its_last_change():
    for path in select_notebooks():
        assert staleness(path, path, bundled("figures")) is None, "run `make refresh`"


def test_stale_outputs_are_noticed(tmp_path):
    [path], figures = select_notebooks(["01"]), bundled("figures")
    text, copy = path.read_text(encoding="utf-8"), tmp_path / path.name
    copy.write_text(text.replace("same matrices: True", "same matrices: False"), encoding="utf-8")
    assert "shows something else" in staleness(path, copy, figures)
    copy.write_text(text.replace("np.eye(3", "np.eye(4"), encoding="utf-8")
    assert "have changed" in staleness(copy, path, figures)


def test_a_failure_names_the_notebook_and_the_cell(tmp_path):
    notebook = nbformat.read(select_notebooks(["10"])[0], 4)
    notebook.cells[2:] = [nbformat.v4.new_code_cell("1 / 0")]
    nbformat.write(notebook, tmp_path / "11_broken.ipynb")
    with pytest.raises(NotebookError, match=r"11_broken failed in cell \[3\] \(1 / 0\): ZeroDiv"):
        reproduce([tmp_path / "11_broken.ipynb"], out=tmp_path / "out")


def test_a_notebook_takes_a_code_and_shows_its_widget_as_a_picture():
    given = {"orders": "9", "a": "1 + x", "b": "1 + x^2", "c": "1 + x^4"}
    copy = papermill.execute_notebook(select_notebooks(["01"])[0], None, given, progress_bar=False)
    [cell] = [cell for cell in copy.cells if cell.source.startswith("paper.explore.code(")]
    shown = [output.data for output in cell.outputs if "data" in output]
    assert ">1 + x^4<" in shown[0]["text/html"]
    assert any("image/png" in each for each in shown)
    assert "widget-view" not in json.dumps(copy)
