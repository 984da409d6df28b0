"""Annealing over everything that leaves the measured stabilizers as they are.

That is the five-stage schedule, the layout of the group, each data sector's resting offset, the
layers in which data moves in place of the X checks, and the checks' starting regions. Between two
pulses a program leaves alone what is already in place, puts the rest back together, cycles all
sectors at once, and may fold one cycling into the fetch.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from operator import itemgetter

import numpy as np

from tricycle_lib.algebra.groups import AbelianGroup
from tricycle_lib.atoms.architecture import Architecture, Hardware, Layout, Place
from tricycle_lib.atoms.compiler import (
    DATA,
    PAPER_PLACES,
    Spot,
    Stagehand,
    State,
    assemble,
    first_state,
    layer_spots,
    transition,
)
from tricycle_lib.atoms.program import AtomProgram
from tricycle_lib.circuits.five_stage import five_stage_walk, is_five_stage
from tricycle_lib.circuits.gates import Times
from tricycle_lib.circuits.judges import ScheduleJudge
from tricycle_lib.circuits.schedule import Schedule, weights_of
from tricycle_lib.distances.exact import by_cluster_search
from tricycle_lib.distances.problem import Problem
from tricycle_lib.runtime.work import Deadline
from tricycle_lib.solvers.annealing import anneal

_LARGEST_REORDERED = 300  # qubits; beyond that, circuit distances are too costly to check often
_NODES = 100_000


@dataclass(frozen=True)
class _Plan:
    """The choices that are searched.

    Attributes:
        schedule: The order of the layers: a travelling-salesman tour through the offsets.
        architecture: With the layout of a sector.
        monomials: Each data sector's resting offset, which multiplies its polynomial by a monomial.
        data_moves: The layers in which the data sector is permuted in place of the X checks.
        regions: The workspace region in which each check sector starts.
    """

    schedule: Schedule
    architecture: Architecture
    monomials: tuple[int, ...] = (0, 0, 0)
    data_moves: frozenset[int] = frozenset()
    regions: tuple[int, ...] = (4, 2, 3, 1, 0, 5)

    def needs(self) -> list[dict[int, Spot]]:
        """The spots of each layer, and last the data's way home."""
        code = self.schedule.code
        rows = []
        x_offset = None
        for index, layer in enumerate(self.schedule.groups):
            offsets = list(self.monomials)
            for group in (group for group in layer if not group.check):
                if index in self.data_moves and x_offset is not None:
                    offsets[group.data] = int(code.group.subtract(x_offset, group.offset(code)))
                x_offset = int(code.group.table[group.offset(code), offsets[group.data]])
            rows.append(offsets)
        home = {d: Spot(PAPER_PLACES[d], self.monomials[d]) for d in DATA}
        return [*layer_spots(self.schedule, rows), home]


_Timed = tuple[_Plan, float]  # a plan with its duration


def _layouts(group: AbelianGroup) -> list[Layout]:
    """The paper's layout, and those with each factor down the rows, in two sets of factors."""
    layouts = [Layout.standard(group)]
    everything = np.arange(group.size)
    for own, element in ((group, everything), group.present(everything)):
        if len(own.orders) > 1:
            layouts += [Layout(own, element, axis) for axis in range(len(own.orders))]
    return layouts


def _distance_guard(schedule: Schedule) -> Callable[[Times], bool] | None:
    """A test that another order keeps this one's circuit distance; None if that is out of reach."""
    code = schedule.code
    if not code.k or code.n > _LARGEST_REORDERED:
        return None
    if not is_five_stage(weights_of(code), schedule.times):
        return None
    rounds = by_cluster_search(Problem.of_code(code, "Z"), Deadline(), max_nodes=_NODES).upper
    judge = ScheduleJudge(code, rounds, 1e-3)
    quality = judge.quality(schedule.times, max_nodes=_NODES)
    if not quality.is_exact:
        return None
    return cache(lambda times: judge.reaches(times, quality.distance, _NODES))


class Optimizer:
    """The search for a schedule's shortest program. A new order must keep the circuit distance."""

    def __init__(self, schedule: Schedule, hardware: Hardware, reorder: bool, seed: int) -> None:
        self._schedule = schedule
        self._architectures = [
            Architecture(hardware, each) for each in _layouts(schedule.code.group)
        ]
        self._rng = np.random.default_rng(seed)
        self._transition = cache(transition)
        self._walk = five_stage_walk(weights_of(schedule.code))
        self._keeps_distance = _distance_guard(schedule) if reorder else None

    def program(self, steps: int, deadline: Deadline) -> AtomProgram:
        """The shortest program that annealing finds."""
        plans = [_Plan(self._schedule, each) for each in self._architectures]
        first = min(((plan, self._duration(plan)) for plan in plans), key=itemgetter(1))
        steps = steps if self._schedule.depth else 0
        best, _ = anneal(first, self._attempt, itemgetter(1), steps, deadline, "atom moves")
        start, hands = self._stages(best)
        return assemble(
            best.schedule, best.architecture, start, [hand.operations for hand in hands]
        )

    def _attempt(self, current: _Timed, temperature: float) -> _Timed | None:
        plan, duration = current
        trial = self._vary(plan)
        slack = 0.02 * temperature * self._rng.exponential()
        time = round(self._duration(trial), 6)
        if time > duration * (1 + slack):
            return None
        is_reordered = trial.schedule != plan.schedule
        if is_reordered and self._keeps_distance and not self._keeps_distance(trial.schedule.times):
            return None
        return trial, time

    def _stages(self, plan: _Plan) -> tuple[State, list[Stagehand]]:
        """The start, and the way to each layer and home; no ways if the workspace is too small."""
        needs = plan.needs()
        places = [*PAPER_PLACES[:3], *(Place("S", region, 0) for region in plan.regions[:4])]
        state = start = first_state(needs, places)
        hands = []
        for spots in needs:
            hand = self._transition(plan.architecture, state, tuple(spots.items()))
            if hand is None:
                return start, []
            hands.append(hand)
            state = tuple(hand.spots)
        return start, hands

    def _duration(self, plan: _Plan) -> float:
        _, hands = self._stages(plan)
        return sum(hand.time for hand in hands) if hands else math.inf

    def _vary(self, plan: _Plan) -> _Plan:
        rng = self._rng
        code = plan.schedule.code
        match rng.choice(5, p=(0.45, 0.05, 0.25, 0.15, 0.1)):
            case 0 if self._keeps_distance:
                times = self._walk(plan.schedule.times, rng)
                return replace(plan, schedule=Schedule(code, times, "five-stage"))
            case 1:
                place = int(rng.integers(len(self._architectures)))
                return replace(plan, architecture=self._architectures[place])
            case 3:
                layer = int(rng.integers(plan.schedule.depth))
                return replace(plan, data_moves=plan.data_moves ^ {layer})
            case 4:
                return replace(plan, regions=tuple(rng.permutation(plan.regions).tolist()))
        monomials = list(plan.monomials)
        monomials[int(rng.integers(3))] = int(rng.integers(code.group.size))
        return replace(plan, monomials=tuple(monomials))
