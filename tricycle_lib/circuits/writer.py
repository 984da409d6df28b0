"""A memory as a stim circuit: prepare, extract syndromes for some rounds, and read out."""

from collections.abc import Iterable, Sequence

import numpy as np
import stim

from tricycle_lib.algebra.bits import Ints
from tricycle_lib.circuits.builder import Builder, Checks, Round, Step, timeline, used_layers
from tricycle_lib.circuits.noise import NoiseModel
from tricycle_lib.circuits.schedule import Schedule
from tricycle_lib.codes.bicycle import BicycleCode
from tricycle_lib.codes.css import CssCode
from tricycle_lib.codes.tricycle import TricycleCode
from tricycle_lib.runtime.checks import within

MAX_ROUNDS = 10_000
MAX_CNOTS = 8_000_000


def count_cnots(code: CssCode) -> int:
    """The CNOTs of one round."""
    return int(np.count_nonzero(code.hx) + np.count_nonzero(code.hz))


def check_memory_size(code: CssCode, rounds: int) -> None:
    """Refuse a memory with too many gates to hold."""
    within(f"the number of CNOTs in {rounds:,} rounds", rounds * count_cnots(code), MAX_CNOTS)


class _StimText(Builder):
    """Lines of stim's text, which it parses far faster than it appends."""

    def __init__(self, qubits: int, noise: NoiseModel) -> None:
        super().__init__(qubits, noise)
        self.lines: list[str] = []
        self._measured = 0

    def _gate(self, name: str, qubits: Ints) -> None:
        if len(qubits):
            self.lines.append(f"{name} {' '.join(map(str, qubits.ravel().tolist()))}")

    def _channel(self, name: str, qubits: Ints, chances: Sequence[float]) -> None:
        self._gate(f"{name}({', '.join(map(repr, chances))})", qubits)

    def _read(self, basis: str, qubits: Ints) -> Ints:
        flip = f"({self.noise.measurement!r})" if self.noise.measurement else ""
        self._gate(f"M{basis}{flip}", qubits)
        self._measured += len(qubits)
        return np.arange(self._measured - len(qubits), self._measured)

    def next_layer(self) -> None:
        super().next_layer()
        self.lines.append("TICK")

    def parity(self, name: str, arguments: Sequence[int], results: Iterable[int]) -> None:
        """Declare a detector or an observable on these results."""
        targets = " ".join(f"rec[{result - self._measured}]" for result in results)
        self.lines.append(f"{name}({', '.join(map(str, arguments))}) {targets}")


def memory_steps(schedule: Schedule, cycles: int) -> list[Step]:
    """Repeat a schedule as tightly as its check qubits allow.

    The X checks are one sector, and the Z checks are one or, for a tricycle code, three. Where the
    two kinds start in different layers, resets and measurements overlap with CNOTs. Only a schedule
    with an overlap mixes the CNOTs of two cycles, and its odd cycles have other check qubits.
    """
    code = schedule.code
    layers = schedule.layers
    count = len(code.hx) + len(code.hz)
    x_qubits, z_qubits = np.split(code.n + np.arange(count), [len(code.hx)])
    z_sectors = np.split(z_qubits, 3 if isinstance(code, TricycleCode) else 1)
    sectors = []
    for basis, qubits, parts in (("X", x_qubits, [x_qubits]), ("Z", z_qubits, z_sectors)):
        used = used_layers(layers, qubits) or [0]
        sectors += [Checks(basis, part, used[0], used[-1]) for part in parts]
    banks = 2 if schedule.overlap else 1
    busy = max(each.last - each.first + 3 for each in sectors)
    period = max(len(layers) - schedule.overlap, -(-busy // banks))

    shifted = [np.where(pairs < code.n, pairs, pairs + count) for pairs in layers]
    rounds = []
    for cycle in range(cycles):
        bank = cycle % banks
        checks = [
            each._replace(qubits=each.qubits + bank * count, sector=sector, cycle=cycle)
            for sector, each in enumerate(sectors)
        ]
        rounds.append(Round(cycle * period, shifted if bank else layers, checks))
    steps = timeline(rounds)
    return [steps[time] for time in sorted(steps)]


def write_memory(
    schedule: Schedule, basis: str, rounds: int, noise: NoiseModel, both_bases: bool = False
) -> stim.Circuit:
    """The circuit that `memory_circuit` describes."""
    code = schedule.code
    depth = schedule.depth
    waits = noise.waits or (0.0,) * (depth + 1)
    if len(waits) != depth + 1 or (noise.waits and schedule.overlap):
        raise ValueError(f"{len(waits)} waits do not fit this schedule; use the program's own")
    places = [[row] for row in range(max(len(code.hx), len(code.hz)))]
    if isinstance(code, TricycleCode | BicycleCode):
        places = code.group.exponents.tolist()
    qubits = code.n + (2 if schedule.overlap else 1) * (len(code.hx) + len(code.hz))
    text = _StimText(qubits, noise)
    width = code.group.size if code.group else code.n
    text.lines += [f"QUBIT_COORDS({q % width}, {q // width}) {q}" for q in range(qubits)]

    data = np.arange(code.n)
    text.reset(basis, data)
    latest: dict[int, Ints] = {}  # the results of each sector
    own_sectors = set()
    for step in memory_steps(schedule, rounds):
        layer = step.cnots[0][1] if step.cnots else None
        wait_before = 0 if layer is None else waits[layer]
        text.step(step, wait_before, waits[-1] if layer == depth - 1 else 0)
        for checks in step.measurements:
            results = text.results[checks.qubits]
            compared = [results, latest[checks.sector]] if checks.cycle else [results]
            latest[checks.sector] = results
            if checks.basis == basis:
                own_sectors.add(checks.sector)
            if checks.basis == basis or (both_bases and checks.cycle):
                for place, pair in zip(places, np.column_stack(compared).tolist(), strict=False):
                    text.parity("DETECTOR", (*place, checks.sector, checks.cycle), pair)
        text.tick()

    text.measure(basis, data)
    readout = text.results[data]
    rows = iter(code.hx if basis == "X" else code.hz)
    for sector in sorted(own_sectors):
        for place, previous in zip(places, latest[sector], strict=False):
            text.parity("DETECTOR", (*place, sector, rounds), [*readout[next(rows) == 1], previous])
    for index, logical in enumerate(code.logical_x if basis == "X" else code.logical_z):
        text.parity("OBSERVABLE_INCLUDE", (index,), readout[logical == 1])
    return stim.Circuit("\n".join(text.lines))
