"""Choosing a factory's schedule and its order of CCZ layers by its own failures."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import islice

import numpy as np
import scipy.sparse

from tricycle_lib.algebra.bits import unpack
from tricycle_lib.ccz.circuit import CczCircuit
from tricycle_lib.circuits.five_stage import family_size
from tricycle_lib.circuits.hooks import ScheduleJudge
from tricycle_lib.factory.correctable import corrects_single_faults
from tricycle_lib.factory.detection import fingerprints
from tricycle_lib.factory.faults import FaultTable
from tricycle_lib.factory.protocol import Factory
from tricycle_lib.factory.series import ORDERS, factory_series
from tricycle_lib.runtime.checks import one_of
from tricycle_lib.runtime.interrupts import stoppable
from tricycle_lib.runtime.progress import tracked
from tricycle_lib.runtime.work import Deadline, OutOfTime
from tricycle_lib.schedules.coloration import HookJudge
from tricycle_lib.schedules.ranking import best_schedule, rank_schedules
from tricycle_lib.solvers.clusters import ClusterSearch

_SCHEDULES, _ORDERS = 6, 6  # that are tried in mode "detect"
_RANKABLE, _NODES = 2000, 10_000


@stoppable
def optimised(factory: Factory, mode: str, time_limit: float | None) -> Factory:
    """See `Factory.optimised`."""
    deadline = Deadline(time_limit)
    if one_of("mode", mode, ("detect", "correct")) == "correct":
        for choice in _schedules(factory, deadline):
            if corrects_single_faults(choice):
                return choice
            if deadline.passed:
                raise OutOfTime("no schedule tried so far corrects every fault; raise time_limit")
        raise ValueError("no five-stage schedule lets a decoder correct every single fault")
    best, least = factory, np.inf
    with suppress(OutOfTime):
        for kind, count in ((_schedules, _SCHEDULES), (_layer_orders, _ORDERS)):
            choices = islice(kind(best, deadline), count)
            for choice in tracked(choices, "choosing a factory", count):
                if (failures := failure_sum(choice, deadline)) < least * (1 - 1e-9):
                    best, least = choice, failures
    return best


def _schedules(factory: Factory, deadline: Deadline) -> Iterator[Factory]:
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
            qualities = [quality.order if quality else (0, 0.0) for quality in hooks]
        for quality in sorted(set(qualities)):
            yield factory.changed(schedule=ranking.schedule(qualities.index(quality)))


def _layer_orders(factory: Factory, _: Deadline) -> Iterator[Factory]:
    """The layers backwards, then in random orders. The gates commute, but their faults do not."""
    gate, rng = factory.gate, np.random.default_rng(0)
    orders = [range(gate.depth)[::-1], *(rng.permutation(gate.depth) for _ in range(_ORDERS))]
    for order in dict.fromkeys(tuple(map(int, order)) for order in orders):
        if order != tuple(range(gate.depth)):
            yield factory.changed(gate=reordered(gate, order))


def reordered(gate: CczCircuit, order: tuple[int, ...]) -> CczCircuit:
    """The same gates with their layers in this order."""
    return replace(gate, layers=tuple(gate.layers[index] for index in order))


def failure_sum(factory: Factory, deadline: Deadline) -> float:
    """The infidelity from all sets of up to three faults, and from sets of four without X errors.

    It leaves out the other larger sets, so it is a lower bound that serves to rank.
    """
    total, table = factory_series(factory, deadline).infidelity, FaultTable(factory)
    faults, prints = table.faults(), fingerprints(table)
    quiet = faults[((prints.z_events | prints.history)[faults] == 0) & (table.rates(faults) > 0)]
    _, first, merged = np.unique(
        prints.phases[quiet], axis=0, return_index=True, return_inverse=True
    )
    rates, places = np.bincount(merged, table.rates(quiet)), quiet[first] >> 6
    present = (quiet[first, None] >> 3 + np.arange(3) & 1).astype(np.uint64)
    parts = []
    for part, width in zip(table.whole[0][3:], table.widths[3:], strict=True):
        own = (present * (table.blocks[places] == block) for block in range(3))
        sums = (np.bitwise_xor.reduce(part[places] * mask[:, :, None], axis=1) for mask in own)
        parts.append(np.hstack([unpack(rows, int(width)) for rows in sums]).T)
    search = ClusterSearch(scipy.sparse.csc_array(parts[0]), parts[1], odds=rates.astype(float))
    if (found := search.whole(ORDERS + 1, count=True, deadline=deadline)) is None:
        raise OutOfTime
    return total + float(found.totals[-1, 0])


def better_schedule(factory: Factory, deadline: Deadline) -> str | None:
    """How the best schedule that a quick look finds beats this one as a memory, if it does."""
    if deadline.passed:
        return None
    judge = ScheduleJudge(factory.code, 2, 1e-3, deadline=deadline)
    own = judge.quality(factory.schedule.times, max_nodes=100 * _NODES)
    other = best_schedule(factory.code, rounds=2, time_limit=deadline.left / 2)
    best = judge.quality(other.times, max_nodes=100 * _NODES)
    if not own or not best or math.isnan(own.rate):
        return None
    if best.distance > own.distance:
        return f"as a memory it has a circuit distance of {best.distance}, not {own.distance}"
    gain = own.rate / best.rate if best.distance == own.distance else 0
    return f"as a memory it has {gain:.2g} times fewer undetected errors" if gain > 1.1 else None
