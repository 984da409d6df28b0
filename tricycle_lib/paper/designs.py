"""The job behind `data/factories.json`: the search, and a fresh estimate of each find.

The search draws from the seed 0. The stored estimates draw from another, and list down to a cut-off
thirty times as low, so that a factory does not owe its figures to the luck that made it win.
"""

from dataclasses import replace
from typing import Any

import tricycle_lib as tl
from tricycle_lib.factory import catalog
from tricycle_lib.factory.catalog import STORED_P, Entry
from tricycle_lib.factory.estimate import RareEstimate, summed_up
from tricycle_lib.paper.audit.run import Run
from tricycle_lib.paper.audit.stores import run_cells
from tricycle_lib.runtime.files import bundled, checkout
from tricycle_lib.runtime.packages import versions
from tricycle_lib.runtime.progress import say
from tricycle_lib.runtime.work import Deadline
from tricycle_lib.simulator.evidence import Effort, gather

COMMAND = "python -m tricycle_lib.maintain designs"
_NAMED = ("54-6", "72-6", "108-6-9", "228-6")  # tuned beside those that it finds
_ORDERS = (13, 47)
_STEPS = 16
_SEED = 1
_MOST = 4 * 10**6  # trials, or plain shots where a protocol has no list
_EFFORT = Effort(kept=8000, sets=30_000, margin=0.15, patience=40_000)
_MEMORY_EFFORT = Effort(kept=2000, margin=0.5)


def estimated(factory: tl.Factory, deadline: Deadline, **options: Any) -> dict[str, Any]:
    """The evidence for one factory, as the catalogue stores it. Its counts resume from `build/`."""
    experiment = tl.FactoryExperiment(factory)
    say(str(factory))
    store = bundled("data").parent / "build" / "designs.csv"
    effort = _MEMORY_EFFORT if factory.protocol == "memory" else _EFFORT
    evidence = gather(
        experiment, _MOST, deadline, effort, store=store, seed=_SEED, command=COMMAND, **options
    )
    return catalog.as_json(experiment.id, evidence)


def factories_of(entry: Entry) -> dict[str, tl.Factory]:
    """Those of each of an entry's results."""
    factory = tl.Factory(entry.parts.code, p=STORED_P)
    return {"factory": factory, "memory": factory.memory()}


class _Filling(Run):
    """Estimates what a notebook asks for and the catalogue lacks."""

    def __init__(self, deadline: Deadline, options: dict[str, Any]) -> None:
        super().__init__("09_factory")
        self.results: dict[str, dict[str, Any]] = {}
        self._deadline = deadline
        self._options = options

    def estimate(self, factory: tl.Factory, qubits: int | None = None) -> RareEstimate:
        experiment = tl.FactoryExperiment(factory)
        result = catalog.stored_result(experiment.id)
        result = result or estimated(factory, self._deadline, **self._options)
        self.results[experiment.id] = result
        return summed_up(experiment, catalog.from_json(result), qubits)


def _front(deadline: Deadline, **options: Any) -> list[Entry]:
    """The search's finds whose codes have names. Results are kept where the parts are."""
    found = tl.search_factories(
        min_order=_ORDERS[0],
        max_order=_ORDERS[1],
        codes=[tl.quadcycle_codes[name] for name in _NAMED],
        steps=_STEPS,
        store=bundled("data", "search", "factories.jsonl"),
        time_limit=deadline.left,
        command=COMMAND,
        **options,
    )
    if not found.is_complete:
        raise ValueError("time ran out during the search; run this again to go on")
    names = {code: name for name, code in tl.quadcycle_codes.items()}
    entries = []
    for find in sorted(found.finds, key=lambda each: each.qubit_layers):
        parts = find.parts
        if parts.code in names:
            known = (entry for entry in catalog.catalog() if entry.parts == parts)
            entries.append(next(known, Entry(names[parts.code], parts)))
        elif find in found.front:
            say(f"{parts.code!r} is on the front; name it in data/quadcycle_codes.csv to store it.")
    return entries


def complete(time_limit: float | None = None, **options: Any) -> list[Entry]:
    """Finish the search, estimate what is missing, and rewrite the file after each estimate."""
    if checkout() is None:
        raise ValueError(
            "this job rewrites the project's data, so run it in a clone of the project"
        )
    deadline = Deadline(time_limit)
    made_by = f"{COMMAND}; {versions()}"
    entries = _front(deadline, **options)
    others = catalog.other_results()
    catalog.write_catalog(entries, others, made_by)
    for place, entry in enumerate(entries):
        for kind, factory in factories_of(entry).items():
            if not catalog.stored_result(tl.FactoryExperiment(factory).id):
                results = entries[place].results | {kind: estimated(factory, deadline, **options)}
                if deadline.passed:
                    return entries
                entries[place] = replace(entry, results=results)
                catalog.write_catalog(entries, others, made_by)
    run = _Filling(deadline, options)
    run_cells(bundled("notebooks", "09_factory.ipynb"), run, r"run\.estimate\(")
    own = {result["id"] for entry in entries for result in entry.results.values()}
    if not deadline.passed:
        others = [result for key, result in run.results.items() if key not in own]
        catalog.write_catalog(entries, others, made_by)
    return entries
