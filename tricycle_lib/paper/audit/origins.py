"""What the notebooks wrote to a folder, and the cell that wrote each figure and table.

A cell names what it writes in a string, as in `run.figure("fig4b", ...)`, and is found by that.
"""

import json
import re
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from tricycle_lib.paper.audit.claims import read_results
from tricycle_lib.runtime.files import bundled, read_text

_OPENING = "Introduction"  # the section before the first heading


@dataclass(frozen=True)
class Output:
    """One figure or table.

    Attributes:
        name: The name of its files, without a folder or a suffix.
        files: Their paths within the folder of figures.
        notebook: The name of the notebook that wrote it.
        title: That notebook's title.
        section: The heading above its cell.
        code: Its cell, or nothing if no cell names it.
    """

    name: str
    files: tuple[str, ...]
    notebook: str
    title: str
    section: str
    code: str


def outputs_in(figures: Path) -> list[Output]:
    """Everything that is in this folder, in the order in which the notebooks wrote it."""
    outputs = []
    for notebook, results in read_results(figures / "findings").items():
        title, cells = _read(notebook)
        by_name: dict[str, list[str]] = {}
        for file in results.files:
            if (figures / file).exists():
                by_name.setdefault(PurePosixPath(file).stem, []).append(file)
        for name, files in by_name.items():
            section, code = _cell_of(name, cells)
            outputs.append(Output(name, tuple(files), notebook, title, section, code))
    return outputs


def _read(notebook: str) -> tuple[str, list[tuple[str, str]]]:
    """A notebook's title, and each cell of code after the heading above it."""
    path = bundled("notebooks", f"{notebook}.ipynb")
    if not path.exists():
        return notebook, []
    headings: list[str] = []
    cells = []
    for cell in json.loads(read_text(path))["cells"]:
        source = "".join(cell["source"])
        if cell["cell_type"] == "code":
            cells.append((headings[-1] if len(headings) > 1 else _OPENING, source))
        else:
            headings += re.findall(r"^#+ (.+)", source.replace("$", ""), re.MULTILINE)
    return headings[0], cells


def _cell_of(name: str, cells: list[tuple[str, str]]) -> tuple[str, str]:
    call = re.compile(rf'\.(figure|table|file)\(\s*"{re.escape(name)}(\.\w+)?"')
    for section, code in cells:
        if call.search(code):
            return section, code
    return _OPENING, ""
