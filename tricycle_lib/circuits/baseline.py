"""What the search by hooks has to beat.

It knows only hook distances. The five stages interleave their checks and can exceed theirs, so its
result is compared with them on whole memories. So it is with the colouring of bare matrices, which
lacks their symmetry and cannot be its start.
"""

from typing import NamedTuple

import numpy as np

from tricycle_lib.algebra.bits import Ints
from tricycle_lib.circuits.five_stage import five_stage_walk, written_times
from tricycle_lib.circuits.gates import Gates, gates_of
from tricycle_lib.circuits.judges import Quality, ScheduleJudge
from tricycle_lib.circuits.plain import bicycle_stages, in_turn
from tricycle_lib.circuits.schedule import Schedule
from tricycle_lib.codes.bicycle import BicycleCode
from tricycle_lib.runtime.work import Deadline
from tricycle_lib.solvers.clusters import ClusterSearch

_P = 1e-3
_DRAWS = 150  # orders of a bicycle code's terms; with weights of 3 there are 144


class Memories(NamedTuple):
    """The quality of a schedule's memory of two rounds, in each basis."""

    x: Quality
    z: Quality

    @classmethod
    def of(cls, schedule: Schedule, max_nodes: int, deadline: Deadline | None = None) -> "Memories":
        """Those of a schedule that respects the symmetry, or of a colouring."""
        single = schedule.family == "coloration"
        qualities = []
        for basis in "XZ":
            judge = ScheduleJudge(schedule.code, 2, _P, 1, deadline, basis, single=single)
            qualities.append(judge.quality(schedule.times_for(judge.gates), max_nodes=max_nodes))
        return cls(*qualities)

    @property
    def weaker(self) -> Quality:
        """That of the basis that fails more often."""
        return max(self, key=lambda quality: quality.order)

    def keeps(self, other: "Memories") -> bool:
        """Whether both distances are proven to be at least what is proven of the other's."""
        return self.x.distance >= other.x.distance and self.z.distance >= other.z.distance


def starting_point(
    plain: Schedule, gates: Gates, max_nodes: int, deadline: Deadline | None = None
) -> tuple[Ints, Memories | None]:
    """The layers from which the search starts, and the plain memories if it could fall below them.

    Those get half of the work, so that an equal schedule can be proven to be so.
    """
    is_apart = plain.family == "coloration" and gates.size > 1
    start = in_turn(gates) if is_apart else plain.times_for(gates)
    if is_apart or plain.family == "five-stage":
        return start, Memories.of(plain, max_nodes // 2, deadline)
    return start, None


def best_stages(code: BicycleCode, max_nodes: int, deadline: Deadline) -> Schedule:
    """The five stages, with the terms in the order that gives the greatest circuit distance.

    An order is dropped at its first set of faults that is as light as the best order's. That is far
    quicker than a proof, so the search ends at an order in which `max_nodes` find no such set.
    """
    weights = [code.a.weight, code.b.weight, 0]
    gates = gates_of(code)
    judges = [ScheduleJudge(code, 1, _P, basis=basis) for basis in "XZ"]
    move = five_stage_walk(weights)
    rng = np.random.default_rng(0)
    walk = [written_times(weights)]
    for _ in range(3 * _DRAWS):
        walk.append(move(walk[-1], rng))
    best = walk[0]
    distance = 1
    for times in dict.fromkeys(walk[::3]):
        layers = Schedule(code, bicycle_stages(code, times)).times_for(gates)
        searches = [judge.search(layers) for judge in judges]
        weight, is_known = _fatal_weight(searches, distance, max_nodes, deadline)
        if weight > distance:
            best = times
            distance = weight
        if not is_known:
            break
    return Schedule(code, bicycle_stages(code, best), "five-stage")


def _fatal_weight(
    searches: list[ClusterSearch], weight: int, max_nodes: int, deadline: Deadline
) -> tuple[int, bool]:
    """The first weight from this one on that has a fatal set, or a guess if the work runs out."""
    while True:
        is_known = True
        for search in searches:
            shard = search.whole(weight, max_nodes=max_nodes, deadline=deadline)
            if deadline.passed:
                return weight, False
            if shard is None:
                is_known = False
            elif len(shard.columns):
                return weight, True
        weight += 1
        if not is_known:
            return weight, False
