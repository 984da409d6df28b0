"""The stores of `data/counts`, whose experiments the notebooks declare."""

import io
import re
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any

import nbformat

from tricycle_lib.decoders.counting import Counts
from tricycle_lib.paper.audit.run import Run
from tricycle_lib.paper.campaigns.trials import SEEDS, goals_of
from tricycle_lib.report.run import Goals, stored_path
from tricycle_lib.runtime.files import bundled
from tricycle_lib.sampling.experiment import Experiment
from tricycle_lib.sampling.store import Store


def _cells(notebook: Path) -> list[str]:
    """The code that a notebook's results come from."""
    cells = nbformat.read(notebook, 4).cells  # type: ignore[no-untyped-call,unused-ignore]
    steady = [cell for cell in cells if "live" not in cell.metadata.get("tags", [])]
    return [cell.source for cell in steady if cell.cell_type == "code"]


def _names(source: str) -> list[str]:
    return re.findall(r'run\.counts\(\s*"([^"]+)"', source)


def stores_of(notebook: Path) -> list[str]:
    """The names of the stores that a notebook's cells ask for."""
    return list(dict.fromkeys(_names("\n".join(_cells(notebook)))))


def every_store() -> dict[str, Path]:
    """Each such name, with its notebook."""
    notebooks = sorted(bundled("notebooks").glob("[0-9][0-9]_*.ipynb"))
    return {name: notebook for notebook in notebooks for name in stores_of(notebook)}


class _Listing(Run):
    """Notes what is asked for, and answers with what is stored."""

    def __init__(self, notebook: str) -> None:
        super().__init__(notebook)
        self.asked: dict[str, Goals] = {}

    def reach(self, name: str, goals: Goals, *, afresh: bool = False) -> dict[Experiment, Counts]:
        self.asked[name] = self.asked.get(name, {}) | goals
        totals = Store(stored_path(name)).totals()
        return {each: totals.get(each.id, Counts()) for each in goals}


def declared(name: str) -> Goals:
    """The experiments of a store and their goals, from running its notebook as far as they go."""
    notebooks = every_store()
    if name in SEEDS:
        return goals_of(name)
    run = _Listing(notebooks[name].stem)
    run_cells(notebooks[name], run, rf'run\.counts\(\s*"{re.escape(name)}"')
    return run.asked[name]


def run_cells(notebook: Path, run: Run, pattern: str) -> None:
    """Run a notebook with this `run` in place of its own, up to the last cell that matches."""
    cells = _cells(notebook)
    last = max(place for place, source in enumerate(cells) if re.search(pattern, source))
    variables: dict[str, Any] = {"__name__": "__main__"}
    with redirect_stdout(io.StringIO()):
        for source in cells[: last + 1]:
            exec(source, variables)
            variables["run"] = run
