"""Choosing a factory's schedule and its order of CCZ layers by its own failures."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import TypeVar

import numpy as np
import scipy.sparse

from tricycle_lib.algebra.bits import unpack
from tricycle_lib.ccz.circuit import CczCircuit
from tricycle_lib.circuits.five_stage import family_size
from tricycle_lib.circuits.judges import HookJudge
from tricycle_lib.circuits.long_search import best_schedule
from tricycle_lib.circuits.ranking import rank_schedules
from tricycle_lib.factory.climbing import climb
from tricycle_lib.factory.experiment import FactoryExperiment
from tricycle_lib.factory.options import Options
from tricycle_lib.runtime.checks import one_of
from tricycle_lib.runtime.interrupts import stoppable
from tricycle_lib.runtime.progress import tracked
from tricycle_lib.runtime.work import Deadline, OutOfTime
from tricycle_lib.sampling.statistics import Rate, Tally
from tricycle_lib.sampling.strata import poisson
from tricycle_lib.simulator.series import ORDERS, fault_series
from tricycle_lib.simulator.table import sums
from tricycle_lib.solvers.clusters import ClusterSearch

_Factory = TypeVar("_Factory", bound=Options)
# So many are tried for an undelivered state.
_SCHEDULES = 6
_ORDERS = 6
# By mode, the shots with one and with two faults that judge a choice with a decoder.
_SHOTS = {"detect": (100_000, 1_000_000), "correct": (4000, 4000)}
_RANKABLE = 2000
_NODES = 10_000
_STEPS = 40


@stoppable
def optimized(factory: _Factory, mode: str, time_limit: float | None) -> _Factory:
    """See `Factory.optimized`."""
    deadline = Deadline(time_limit)
    mode = one_of("mode", mode, ("detect", "correct"))
    factory = factory.in_mode(mode)
    if factory.delivers:
        return _climbed(factory, deadline)
    judge = _enumerated if mode == "detect" == factory.ending else partial(_sampled, mode)
    best = factory
    with suppress(OutOfTime):
        least = judge(factory, deadline).value
        for kind, count in ((_schedules, _SCHEDULES), (_layer_orders, _ORDERS)):
            choices = islice(kind(best, deadline), count)
            for choice in tracked(choices, "choosing a factory", count):
                failures = judge(choice, deadline)
                if failures.upper < least * (1 - 1e-9):
                    best = choice
                    least = failures.value
    return best


def _climbed(factory: _Factory, deadline: Deadline) -> _Factory:
    with suppress(OutOfTime), deadline.enforced():
        for best, _ in tracked(climb(factory, None, _STEPS), "choosing a factory", 1 + _STEPS):
            factory = best
    return factory


def _schedules(factory: _Factory, deadline: Deadline) -> Iterator[_Factory]:
    """One schedule of each quality as a memory, the best first. Atoms' waits fix the schedule."""
    code = factory.code
    if factory.noise.waits:
        yield factory
    elif family_size([each.weight for each in code.polynomials]) > _RANKABLE:
        yield factory.changed(schedule=best_schedule(code, time_limit=deadline.left / 2))
    else:
        ranking = rank_schedules(code, rounds=2, time_limit=deadline.left / 2)
        qualities = [entry.quality.order for entry in ranking.entries]
        if "Z" in factory.before + factory.after:  # no X check sees a hook within such a round
            judge = HookJudge(code, "X")
            hooks = (judge.quality(entry.times, max_nodes=_NODES) for entry in ranking.entries)
            qualities = [quality.order for quality in hooks]
        for quality in sorted(set(qualities)):
            yield factory.changed(schedule=ranking.schedule(qualities.index(quality)))


def _layer_orders(factory: _Factory, _: Deadline) -> Iterator[_Factory]:
    """The layers backwards, then in random orders. The gates commute, but their faults do not."""
    ccz = factory.ccz
    rng = np.random.default_rng(0)
    orders = [range(ccz.depth)[::-1], *(rng.permutation(ccz.depth) for _ in range(_ORDERS))]
    for order in dict.fromkeys(tuple(map(int, order)) for order in orders):
        if order != tuple(range(ccz.depth)):
            yield factory.changed(ccz=reordered(ccz, order))


def reordered(ccz: CczCircuit, order: tuple[int, ...]) -> CczCircuit:
    """The same gates with their layers in this order."""
    return replace(ccz, layers=tuple(ccz.layers[index] for index in order))


def _sampled(mode: str, factory: Options, deadline: Deadline) -> Rate:
    """The chance that one or two faults mislead the decoder, from seeded shots."""
    with deadline.enforced():
        mean = FactoryExperiment(factory, mode).table().noise.rates.sum()
        if not mean:
            return Rate(0, 0, 0)
        errors = [
            FactoryExperiment(factory, mode, faults=faults).sampler()(shots, 0).errors
            for faults, shots in enumerate(_SHOTS[mode], 1)
        ]
    return Tally.of(poisson(mean)[1:3], errors, _SHOTS[mode]).rate()


def _enumerated(factory: Options, deadline: Deadline) -> Rate:
    """The infidelity from all sets of up to three faults, and from sets of four without X errors.

    It is for the ending "detect". It leaves out the other larger sets, and serves only to rank.
    """
    experiment = FactoryExperiment(factory)
    total = fault_series(experiment, deadline).infidelity
    table = experiment.table()
    table.require_rates("choosing a schedule")
    prints = table.prints()
    detectors = table.circuit.detectors
    quiet = np.flatnonzero(((prints.z_events | prints.history) == 0) * table.noise.rates)
    _, first, merged = np.unique(
        prints.phases[quiet], axis=0, return_index=True, return_inverse=True
    )
    rates = np.bincount(merged, table.noise.rates[quiet]).astype(float)
    flips = unpack(sums(table.flips, prints.faults[quiet[first]]), table.walk.outputs).T
    checks = scipy.sparse.csc_array(flips[:detectors][flips[:detectors].any(axis=1)])
    search = ClusterSearch(checks, flips[detectors:], odds=rates)
    found = search.whole(ORDERS + 1, count=True, deadline=deadline)
    if found is None:
        raise OutOfTime
    total += float(found.totals[-1, 0])
    return Rate(total, total, total)
