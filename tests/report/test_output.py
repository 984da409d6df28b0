import nbformat
import pytest

import tricycle_lib as tl
from tricycle_lib.report.codes import draw_matrices
from tricycle_lib.report.reproduce import NotebookError, reproduce, select_notebooks
from tricycle_lib.report.tables import Table


def test_users_text_is_escaped_in_every_format():
    table = Table.of([{"name": r"=<b>|\input{x}_%"}])
    assert "<b>" not in table._repr_html_() + table.markdown()
    assert r"\textbackslash{}input\{x\}\_\%" in table.latex()
    assert table.csv().splitlines()[1].startswith("'=")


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
