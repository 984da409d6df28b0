"""The search for cheap factories, and the counts behind `data/factories.json`."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from tricycle_lib.atoms.methods import atom_program
from tricycle_lib.ccz.methods import ccz_circuit
from tricycle_lib.codes.catalog import named_codes
from tricycle_lib.decoders.counting import Counts
from tricycle_lib.factory.catalog import SETTINGS, Entry, read_entries, setting, write_entries
from tricycle_lib.factory.cost import rounds_per_state
from tricycle_lib.factory.estimate import rare_infidelity
from tricycle_lib.factory.experiment import FactoryExperiment
from tricycle_lib.factory.factory import Factory
from tricycle_lib.paper.campaigns.campaign import Campaign
from tricycle_lib.runtime.progress import say
from tricycle_lib.runtime.provenance import versions
from tricycle_lib.runtime.rounding import significant
from tricycle_lib.runtime.work import Deadline
from tricycle_lib.sampling.engine import Goal, pursue
from tricycle_lib.sampling.experiment import Experiment
from tricycle_lib.sampling.statistics import failure_rate
from tricycle_lib.sampling.store import Store
from tricycle_lib.simulator.rare import RareFailures
from tricycle_lib.simulator.series import fault_series

COMMAND = "tricycle design --survey"
RATES = (0.001, 0.0005, 0.002)
_PROTOCOLS: tuple[tuple[list[str], list[str]], ...] = (
    (["XZ"], []),
    (["XZ"], ["XZ"]),
    (["Z"], []),
    (["Z"], ["XZ"]),
)
# A code, and the checks of the rounds before and after its CCZ layers.
CHOICES: list[tuple[str, list[str], list[str]]] = [
    *((name, *rounds) for name in ("27-3", "36-3-4", "48-6") for rounds in _PROTOCOLS),
    ("81-3", ["XZ"], []),
]


def _entries(name: str, rounds: list[str], after: list[str]) -> Iterator[Entry]:
    """One choice under each setting. Its schedule is chosen once, under uniform noise of 0.1%."""
    code, noise = named_codes()[name], setting("uniform", RATES[0])["noise"]
    best = Factory(code, noise=noise, rounds=rounds, rounds_after=after).optimised(time_limit=None)
    layers = [
        next(i for i, own in enumerate(ccz_circuit(code).layers) if np.array_equal(own, layer))
        for layer in best.gate.layers
    ]
    program = atom_program(code, schedule=best.schedule, reorder=False, steps=100, time_limit=None)
    for kind in SETTINGS:
        factory = best.changed(**setting(kind, RATES[0]))
        least, text = (
            fault_series(FactoryExperiment(factory), Deadline()).least_order,
            best.schedule.to_text(),
        )
        sizes = round(program.duration), factory.qubits, factory.states
        entry = Entry(name, rounds, after, kind, "detect", text, layers, least, *sizes)
        yield entry
        if rounds == after:  # without a noisy round after the CCZ layers, decoding is hopeless
            yield replace(entry, ending="decode", least=1)


def _experiments(entry: Entry, p: float) -> list[Experiment]:
    """Plain shots, and for the ending "detect" also guided trials."""
    factory = entry.factory(p)
    plain = FactoryExperiment(factory, per_state=True)
    if entry.ending == "decode":
        return [plain]
    return [plain, RareFailures(plain, entry.least)]


def _all(kind: type, ending: str) -> list[Experiment]:
    entries = [entry for entry in read_entries() if entry.ending == ending]
    found = (each for p in RATES for entry in entries for each in _experiments(entry, p))
    return [each for each in found if isinstance(each, kind)]


FRONT_CAMPAIGNS = tuple(
    Campaign(name, list, goal, None, 3, costly=partial(_all, kind, ending), audited=3)
    for name, goal, kind, ending in (
        ("front_shots", Goal(4 * 10**6), FactoryExperiment, "detect"),
        ("front_trials", Goal(10**10, 100), RareFailures, "detect"),
        ("front_decoded", Goal(10**8, 100), FactoryExperiment, "decode"),
    )
)


def summed_up(entry: Entry, p: float, totals: Mapping[str, Counts]) -> dict[str, Any] | None:
    """One of an entry's `points`, from the counts by id; None if they are missing."""
    plain, *rare = experiments = _experiments(entry, p)
    if any(each.id not in totals for each in experiments) or not totals[plain.id].accepted:
        return None
    shots, last = totals[plain.id], experiments[-1]
    rate = failure_rate(totals[last.id], exact=not rare)
    infidelity = rate.value, rate.lower, rate.upper
    if isinstance(last, RareFailures):
        infidelity = rare_infidelity(last, totals[last.id], shots)
    return {
        "rounds_per_state": significant(rounds_per_state(entry.factory(p), shots), 4),
        "acceptance": [shots.accepted, shots.shots],
        "infidelity": [significant(x, 3) for x in infidelity],
        "counts": [rate.events, rate.trials],
    }


def run_survey(time_limit: float | None = None, **options: Any) -> list[Entry]:
    """Choose the factories that the file lacks, collect, and write their figures into it."""
    deadline, entries, made_by = Deadline(time_limit), read_entries(), f"{COMMAND}; {versions()}"
    for choice in CHOICES:
        if not deadline.passed and choice not in [
            (e.code, e.rounds, e.rounds_after) for e in entries
        ]:
            say(f"factories: {choice}")
            with Deadline().enforced():
                entries += list(_entries(*choice))
            write_entries(entries, made_by)
    totals: dict[str, Counts] = {}
    for campaign, share in zip(FRONT_CAMPAIGNS, (1, 0.7, 1), strict=True):
        limit = None if time_limit is None else share * deadline.left
        pursue(
            campaign.goals(), time_limit=limit, store=campaign.stored, command=COMMAND, **options
        )
        totals |= Store(campaign.stored).totals()
    for entry in entries:
        entry.points = {str(p): point for p in RATES if (point := summed_up(entry, p, totals))}
    write_entries(entries, made_by)
    return entries
