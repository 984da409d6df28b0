"""A local search over a delivering factory's schedule, pre-orientations and gauge supports.

It is judged by the listed error of one state and by its cost. The decoder's mistakes hardly depend
on these parts, so they enter as a constant.
"""

import math
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple, TypeVar

import numpy as np

from tricycle_lib.algebra.bits import random_state
from tricycle_lib.circuits.gates import gates_of
from tricycle_lib.circuits.schedule import Schedule
from tricycle_lib.circuits.space import GateSpace
from tricycle_lib.decoders.counting import Counts
from tricycle_lib.factory.block import prepared
from tricycle_lib.factory.cost import cost_of
from tricycle_lib.factory.experiment import FactoryExperiment
from tricycle_lib.factory.gauge import GaugePlan
from tricycle_lib.factory.options import Options
from tricycle_lib.factory.orientation import orientations
from tricycle_lib.simulator.events import UNREPAIRED, passing
from tricycle_lib.simulator.listing import can_list, list_failures
from tricycle_lib.simulator.loss import survival

_Factory = TypeVar("_Factory", bound=Options)
# The steps take these in turn. A number is a place in the seeds of the gauge.
_MOVES = (
    "schedule",
    "orientation",
    1,
    2,
    3,
    "lateness",
    0,
    1,
    2,
    3,
    "schedule",
    "orientation",
    "copies",
    1,
    2,
    3,
)
_SLOPE = 0.4  # along the front of our factories, the cost grows as this power of one over the error
_SETS = 1000
_GAIN = 0.01  # the least that counts, since the list's sample is about so uncertain
_SHOTS = 10**15  # of the counts that are expected


class _NoList(ValueError):
    """A factory has no list of failures to rank it by."""


class Merit(NamedTuple):
    """The error of one state and its qubit-layers, as far as they are needed to rank."""

    error: float
    cost: float

    @property
    def badness(self) -> float:
        """The same for two factories on one front."""
        return math.log(self.cost) + _SLOPE * math.log(self.error or math.ulp(0))


def merit(factory: Options, qubits: int | None, mistakes: float = 0.0) -> Merit:
    """From the list, without any shots. The cost neglects that faults can hide each other."""
    experiment = FactoryExperiment(factory)
    judge = experiment.judge()
    if not can_list(judge):
        raise _NoList("this factory's failures cannot be listed, so its parts cannot be ranked")
    table = judge.effects.table
    error = list_failures(judge, experiment.states(table), sets=_SETS).one_state.value
    names = list(map(prepared, range(len(experiment.written.blocks))))
    effects = judge.effects
    points, allowed = table.point_prints(names)
    rates = table.noise.rates
    alone = np.exp(-rates @ (points != 0)) * (
        1 + rates @ ((points != 0) & np.isin(points, allowed))
    )
    events = passing(judge)
    chances = judge.realized(events.rows, random_state(0))[1]
    lost = effects.noise.rates @ effects.fires(effects.rows, judge.first_tests)
    lost += (events.rates * (1 - chances))[events.uses == UNREPAIRED].sum()
    # These are shares of the kept shots.
    repaired = np.bincount(events.uses + 1, events.rates * chances)[1:]
    kept = math.exp(-lost) / np.prod(1 - repaired) * survival(table.circuit)
    extra = Counter(preparations=_SHOTS)
    for name, chance in zip(names, alone, strict=True):
        extra[name] = round(_SHOTS * chance * survival(table.circuit, name))
    expected = Counts(_SHOTS, 0, _SHOTS - max(1, round(_SHOTS * kept)), extra=extra)
    return Merit(error + mistakes, cost_of(factory, expected, qubits).qubit_layers.value)


def climb(
    factory: _Factory,
    qubits: int | None,
    steps: int,
    seed: int | list[int] = 0,
    mistakes: float = 0.0,
) -> Iterator[tuple[_Factory, Merit]]:
    """The best factory so far and its merit: at the start, and after each of some steps."""
    rng = np.random.default_rng(seed)
    best = factory.changed(schedule=factory.schedule, ccz=factory.ccz, deliver=factory.deliver)
    least = merit(best, qubits, mistakes)
    yield best, least
    gates = gates_of(factory.code, factory.schedule.checks)
    space = GateSpace(gates, factory.schedule.depth)
    circuits = orientations(factory.ccz)
    for step in range(steps):
        plan = best.gauge_plan
        move = _MOVES[step % (len(_MOVES) if plan else 2)]
        if move == "schedule":
            times = space.neighbour(best.schedule.times_for(gates), rng)
            other = best.changed(schedule=Schedule.of(gates, times))
        elif move == "orientation" or not plan:
            other = best.changed(ccz=circuits[rng.integers(len(circuits))])
        else:
            other = best.changed(gauge=_moved(plan, move, rng), gauge_copies=None)
        try:
            found = merit(other, qubits, mistakes)
        except _NoList:
            found = least
        if found.badness < least.badness - _GAIN:
            best = other
            least = found
        yield best, least


def _moved(plan: GaugePlan, move: object, rng: np.random.Generator) -> GaugePlan:
    step = int(rng.choice([-1, 1]))
    if move == "lateness":
        return plan._replace(lateness=max(0, plan.lateness + step))
    if move == "copies":
        return plan._replace(copies=max(1, plan.copies + step))
    seeds = (int(rng.integers(1 << 16)) if at == move else old for at, old in enumerate(plan.seeds))
    return plan._replace(seeds=tuple(seeds))
