"""What one kept CCZ state costs, with unlimited qubits and on a finite machine."""

import math
from collections import defaultdict
from dataclasses import dataclass
from functools import lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.special import bdtrc

from tricycle_lib.algebra.bits import Floats, Ints
from tricycle_lib.circuits.schedule import five_stage_schedule
from tricycle_lib.decoders.counting import Counts
from tricycle_lib.factory.block import Block, prepared
from tricycle_lib.factory.options import Options
from tricycle_lib.runtime.checks import whole
from tricycle_lib.sampling.statistics import Rate, acceptance

_MOST_KINDS = (
    4  # whose numbers are searched; the further ones of a user's protocol keep their share
)


@dataclass(frozen=True)
class Cost:
    """The cost of one kept CCZ state, discarded attempts included. It is NaN if none was kept.

    Attributes:
        qubit_layers: With the interval that the counts of kept attempts allow.
        qubit_rounds: Its value, in five-stage rounds of the tricycle code with reset and readout.
        qubits: Those of the machine, all of which are charged; None for perfect packing.
        cycle: The layers from one attempt to the next.
        cycles: On a finite machine, the mean number of those from one state to the next.
        blocks: There, how many of each kind of block are prepared in a cycle.
    """

    qubit_layers: Rate
    qubit_rounds: float
    qubits: int | None
    cycle: int
    cycles: float = math.nan
    blocks: tuple[int, ...] = ()

    def __repr__(self) -> str:
        if math.isnan(self.qubit_layers.value):
            return "not measured"
        value, lower, upper = self.qubit_layers
        machine = f"on {self.qubits:,} qubits" if self.qubits else "with perfect packing"
        return f"{value:,.0f} [{lower:,.0f}, {upper:,.0f}] qubit-layers a state, {machine}"


class Costed:
    """A result with a `cost`, whose values it also has under these names."""

    cost: Cost | None

    @property
    def qubit_layers_per_state(self) -> float:
        """The cost of one kept CCZ state; NaN if none was kept."""
        return self.cost.qubit_layers.value if self.cost else math.nan

    @property
    def qubit_rounds_per_state(self) -> float:
        """The same in rounds."""
        return self.cost.qubit_rounds if self.cost else math.nan


class _Kind(NamedTuple):
    """Blocks that can stand in for each other, of which an attempt has `needed`."""

    qubits: int
    needed: int
    passing: float


def _spans(block: Block) -> tuple[Ints, Ints]:
    """A qubit counts from its first reset to its last measurement, or to the end."""
    start = np.full(len(block.results), block.layer)
    end = start.copy()
    for layer, name, qubits in block.operations:
        own = qubits[:, 0] - block.first
        if name in ("R", "RX"):
            start[own] = np.minimum(start[own], layer)
            end[own] = block.layer
        elif name in ("M", "MX"):
            end[own] = layer + 1
    return start[start < end], end[start < end]


def machine_size(factory: Options, qubits: int | None) -> int | None:
    """A user's number of qubits, if one attempt fits."""
    if qubits is None:
        return None
    qubits = whole("qubits", qubits, 1, 10**8)
    if qubits < factory.qubits:
        raise ValueError(f"qubits = {qubits}: one attempt of this factory needs {factory.qubits}")
    return qubits


def cost_of(factory: Options, counts: Counts, qubits: int | None = None) -> Cost:
    """The cost from the counts of whole attempts.

    With perfect packing, a qubit counts only while it is in use, and a block that passes alone
    never waits. A finite machine works in cycles, each as long as any qubit is in use. It prepares
    some blocks of each kind in step. Each full set that passes goes on, and the other blocks are
    lost.
    """
    blocks = factory.written().blocks
    spans = list(map(_spans, blocks))
    cycle = int(max((end - start).max() for start, end in spans))
    passing = [1.0] * len(blocks)
    if factory.restart == "block":
        trials = counts.extra["preparations"] or math.inf
        passing = [counts.extra[prepared(number)] / trials for number in range(len(blocks))]
    if not counts.accepted or not all(passing):
        return Cost(Rate(math.nan, 0.0, math.inf), math.nan, qubits, cycle)
    kept = acceptance(counts)
    share = math.prod(passing) / factory.states  # over `kept`, the joined attempts for each state
    numbers: tuple[int, ...] = ()
    if qubits is None:
        volume = 0.0
        for block, (start, end), chance in zip(blocks, spans, passing, strict=True):
            alone = np.maximum(0, np.minimum(end, block.ready) - start).sum()
            volume += (end - start).sum() + alone * (1 / chance - 1)
    else:
        kinds = _kinds(blocks, passing)
        numbers = _allotted(kinds, qubits)
        volume = qubits * cycle / _full_sets(kinds, numbers)
    value, lower, upper = (float(volume * share / x) for x in (kept.value, kept.upper, kept.lower))
    layers = Rate(value, lower, upper)
    rounds = layers.value / (five_stage_schedule(factory.code).depth + 2)
    cycles = layers.value / cycle / qubits if qubits else math.nan
    return Cost(layers, rounds, qubits, cycle, cycles, numbers)


def _kinds(blocks: list[Block], passing: list[float]) -> list[_Kind]:
    """Blocks are alike if their preparations are, with their gauge supports."""
    alike = defaultdict(list)
    for block, chance in zip(blocks, passing, strict=True):
        own = (each for each in block.operations if each.layer < block.ready)
        steps = tuple(
            (layer, name, (qubits - block.first).tobytes()) for layer, name, qubits in own
        )
        alike[steps, len(_spans(block)[0])].append(chance)
    return [_Kind(size, len(own), float(np.mean(own))) for (_, size), own in alike.items()]


def _full_sets(kinds: list[_Kind], numbers: tuple[int, ...]) -> float:
    """The mean number of attempts that go on, as the sum of the chances of at least 1, 2, ..."""
    chances = [_at_least(kind, number) for kind, number in zip(kinds, numbers, strict=True)]
    most = min(map(len, chances))
    return float(np.prod([own[:most] for own in chances], axis=0).sum())


@lru_cache(maxsize=256)
def _at_least(kind: _Kind, number: int) -> Floats:
    """The chance that enough of so many blocks pass for 1, 2, ... attempts."""
    return np.asarray(
        bdtrc(np.arange(kind.needed, number + 1, kind.needed) - 1, number, kind.passing)
    )


def _allotted(kinds: list[_Kind], qubits: int) -> tuple[int, ...]:
    """The numbers of blocks that fit and give most attempts.

    The search starts from their proportions and goes uphill. A step may change every number, by up
    to one more than an attempt needs.
    """
    sizes = np.array([kind.qubits for kind in kinds])
    needed = np.array([kind.needed for kind in kinds])
    wanted = needed / np.array([kind.passing for kind in kinds])
    best = needed + (wanted * (qubits - needed @ sizes) / (wanted @ sizes)).astype(int)
    steps = np.array(list(product(*(range(-own - 1, own + 2) for own in needed[:_MOST_KINDS]))))
    steps = np.pad(steps, ((0, 0), (0, len(kinds) - steps.shape[1])))
    while True:
        near = best + steps
        near = near[(near >= needed).all(axis=1) & (near @ sizes <= qubits)]
        sets = [_full_sets(kinds, tuple(own)) for own in near.tolist()]
        if max(sets) <= _full_sets(kinds, tuple(best.tolist())):
            return tuple(best.tolist())
        best = near[np.argmax(sets)]
