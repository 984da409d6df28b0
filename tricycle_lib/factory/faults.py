"""The linear part of what each fault does.

A fault is the number `64 * location + pauli`, with a Pauli as in `noise`. Locations are the noisy
steps of the three blocks in turn, and then the CCZ gates.

X errors are classical. They fire Z detectors, and they are present while some CCZ gates act. Z
errors commute with the CCZ gates, and fire X detectors as in a memory. Both effects are found by
walking backwards through a block, keeping for each qubit what an error on it would do from then on.
The walk only adds rows of words. So it can carry whole effects, or just fingerprints of them.
"""

from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from tricycle_lib.algebra import gf2
from tricycle_lib.algebra.bits import Floats, Ints, Words, pack
from tricycle_lib.factory.noise import pauli_rates
from tricycle_lib.factory.phases import CczStage
from tricycle_lib.factory.protocol import Factory
from tricycle_lib.factory.records import Record
from tricycle_lib.factory.steps import NOISE
from tricycle_lib.runtime.checks import within
from tricycle_lib.runtime.work import checkpoint


class Effects(NamedTuple):
    """What errors do to one block. X errors make the first three parts, and Z errors the others.

    Attributes:
        repair: The metachecks of the first round, and the changes of Z results before the fix.
        z_events: The Z detectors after the fix.
        start: An X error that is present from the first CCZ layer on. A logical X that is left at
            the end also counts here, since |+> absorbs it and then every CCZ sees it.
        x_events: The X detectors of all rounds.
        logical: The tested logical X operators that flip.
    """

    repair: np.ndarray
    z_events: np.ndarray
    start: np.ndarray
    x_events: np.ndarray
    logical: np.ndarray


class FaultTable:
    """Every fault of a factory. With `states`, the logicals are those of the CCZ states.

    Attributes:
        first_gate: The location of the first CCZ gate.
        blocks: By location, the block of each of its qubits.
        widths: The bits in each part of `Effects`.
    """

    def __init__(self, factory: Factory, states: bool = False) -> None:
        self.factory, self.code, gates = factory, factory.code, factory.gate.gates
        self.logicals = factory.logicals(states)
        self.records = [Record.of(self.code, self.logicals[0])] * 3
        if factory.gauge == "measured":
            self.records[1:] = [Record.of(self.code, own) for own in self.logicals[1:]]
        noisy = [(b, s) for b, steps in enumerate(factory.steps) for s in steps if s.name in NOISE]
        sizes = [*(len(step.qubits) for _, step in noisy), len(gates)]
        channels = [
            pauli_rates(s.name, s.qubits.shape[1], s.p, factory.noise.bias) for _, s in noisy
        ]
        self._rates = np.array([*channels, pauli_rates("gate", 3, factory.p_ccz, 1)])
        self._channel = np.repeat(np.arange(len(sizes)), sizes)
        self._arity = np.array([*(step.qubits.shape[1] for _, step in noisy), 3])
        self._stage = np.repeat([*(step.stage for _, step in noisy), 1], sizes)
        self.blocks = np.repeat([*([block] * 3 for block, _ in noisy), range(3)], sizes, axis=0)
        self.first_gate = len(self._channel) - len(gates)

        every = factory.repair_every or factory.gate.depth
        self.layer_starts = np.cumsum([0, *map(len, factory.gate.layers)])
        self.repairs = self.layer_starts[every:-1:every]  # the first gate after each round between
        self._z_before = "".join(factory.before).count("Z")
        z_after = len(self.repairs) + "".join(factory.after).count("Z")
        x_rounds = "".join(factory.before + factory.after).count("X")
        self.widths = Effects(
            *np.array(
                [
                    max(
                        len(r.metachecks) + (self._z_before - 1) * len(r.checks)
                        for r in self.records
                    ),
                    (z_after + 1) * len(self.code.hz),
                    self.code.n,
                    (x_rounds + 1) * len(self.code.hx),
                    len(self.logicals[0].tested),
                ]
            )
        )

    def faults(self) -> Ints:
        """All faults, in order."""
        inside = np.arange(64) & ~(9 * ((1 << self._arity[:, None]) - 1)) == 0
        inside[:, 0] = False
        return np.flatnonzero(inside[self._channel])

    def rates(self, faults: Ints) -> Floats:
        """The Poisson rate of each fault."""
        return np.asarray(self._rates[self._channel[faults >> 6], faults & 63])

    def stages(self, faults: Ints) -> Ints:
        """The place of each fault in `STAGES`."""
        return np.asarray(self._stage[faults >> 6])

    def walk(self, block: int, keys: Effects) -> tuple[Effects, Effects]:
        """What errors do to one block, if bit `i` of each part is written as the row `keys[i]`.

        Returns X and Z on each qubit of each of the block's own locations, and on each data qubit
        just after each CCZ layer.
        """
        code, own, n = self.code, self.logicals[block], self.code.n
        edges = np.cumsum([0, *(part.shape[1] for part in keys)])
        repair, z_events, start, x_events, logical = (
            np.pad(part, ((0, 0), (first, edges[-1] - last)))
            for part, (first, last) in zip(keys, pairwise(edges), strict=True)
        )
        x_events = x_events[: self.widths.x_events].reshape(-1, len(code.hx), edges[-1])
        z_events = z_events[: self.widths.z_events].reshape(-1, len(code.hz), edges[-1])
        x, z = np.zeros((2, 7 * n // 3 + len(own.measured), edges[-1]), dtype=np.uint64)
        x[:n] = _sum(code.hz.T, z_events[-1]) ^ _sum(own.plus_z.T, _sum(own.plus_x, start))
        z[:n] = _sum(code.hx.T, x_events[-1]) ^ _sum(own.tested.T, logical)
        of_locations, of_data, fixed = [], [], x[:0]
        for step in reversed(self.factory.steps[block]):
            checkpoint()
            first, last = step.qubits[:, 0], step.qubits[:, -1]
            if step.name in NOISE:
                rows = np.zeros((len(first), 3, edges[-1]), dtype=np.uint64)
                rows[:, : step.qubits.shape[1]] = (x ^ z)[step.qubits]
                of_locations.append(rows)
            elif step.name == "CX":
                x[first] ^= x[last]
                z[last] ^= z[first]
            elif step.name == "CCZ":
                of_data.append((x ^ z)[:n])
            elif step.name == "fix":  # which leaves of any earlier X error only its syndrome
                fixed = _sum(self.records[block].fix, x[:n] ^ start[:n])
                x[:n] = _sum(self.records[block].checks.T, fixed)
            else:  # a reset or a measurement: only a flipped result is left of earlier errors
                x[first] = z[first] = 0
                if step.name == "MX":
                    z[first] = x_events[step.number] ^ x_events[step.number + 1]
                elif step.name == "M" and step.stage:
                    x[first] = np.bitwise_xor.reduce(z_events[step.number - self._z_before :][:2])
                elif step.name == "M":
                    x[first] = self._of_results(block, step.number, repair, fixed)[
                        first - 4 * n // 3
                    ]
        both = np.concatenate(of_locations[::-1]), np.array(of_data[::-1])
        located, on_data = (Effects(*np.split(rows, edges[1:-1], axis=2)) for rows in both)
        return located, on_data

    def _of_results(self, block: int, turn: int, repair: Words, fixed: Words) -> Words:
        """What each wrong Z result of a round of the preparation does."""
        record = self.records[block]
        first, count = len(record.metachecks), len(record.checks)
        changes = repair[first:][: (self._z_before - 1) * count].reshape(-1, count, repair.shape[1])
        now = changes[turn - 1] if turn else _sum(record.metachecks.T, repair)
        return np.asarray(now ^ (changes[turn] if turn < len(changes) else fixed))

    def effects(self, keys: list[Effects]) -> tuple[Effects, Effects]:
        """As `walk` with keys for each block: by location, and by block and CCZ layer."""
        walks = [self.walk(block, own) for block, own in enumerate(keys)]
        on_data = Effects(*map(np.array, zip(*(data for _, data in walks), strict=True)))
        layer = np.repeat(np.arange(self.factory.gate.depth), np.diff(self.layer_starts))[:, None]
        located = (
            np.concatenate([*parts, data[np.arange(3), layer, self.factory.gate.gates]])
            for data, *parts in zip(on_data, *(own for own, _ in walks), strict=True)
        )
        return Effects(*located), on_data

    @cached_property
    def whole(self) -> tuple[Effects, Effects]:
        """`effects` as packed bits."""
        size = 3 * len(self.blocks) * int(sum(self.widths))
        within("the number of bits in a factory's decoding problems", size, 4_000_000_000)
        return self.effects([Effects(*(unit_rows(int(width)) for width in self.widths))] * 3)

    @cached_property
    def stage(self) -> CczStage:
        """The CCZ layers, in coordinates y of the ideal output: its X checks, then its logicals."""
        n, gates = self.code.n, self.factory.gate.gates
        qubits = np.zeros((3, n, 3, max(map(len, self._bases))), dtype=np.uint8)
        for block, basis in enumerate(self._bases):
            qubits[block, :, block, : len(basis)] = basis.T
        flips, location = np.full((len(self.blocks), 3, 2), -1), 0
        for block, steps in enumerate(self.factory.steps):
            next_gate = 0
            for step in steps:
                next_gate = self.layer_starts[step.number + 1] if step.name == "CCZ" else next_gate
                if step.name in NOISE:
                    rows, slots = np.nonzero((step.qubits < n) & (step.stage == 1))
                    flips[location + rows, slots, 0] = next_gate
                    flips[location + rows, slots, 1] = block * n + step.qubits[rows, slots]
                    location += len(step.qubits)
        flips[location:, :, 0] = 1 + np.arange(len(gates))[:, None]
        flips[location:, :, 1] = gates + n * np.arange(3)
        return CczStage(gates, flips, pack(qubits.reshape(3 * n, -1)))

    def duals(self, on_data: Words) -> Words:
        """By block and coordinate, what an X outcome of -1 does; `on_data` is Z on each qubit."""
        rows = np.zeros((3, max(map(len, self._bases)), on_data.shape[-1]), dtype=np.uint64)
        for block, basis in enumerate(self._bases):
            pivots = gf2.independent_rows(basis.T)
            flips = gf2.inverse(basis[:, pivots]).T  # Z errors that each flip one coordinate
            rows[block, : len(basis)] = _sum(flips, on_data[block, -1, pivots])
        return rows

    @cached_property
    def _bases(self) -> list[np.ndarray]:
        checks = self.code.hx[gf2.independent_rows(self.code.hx)]
        return [np.vstack([checks, own.spread]) for own in self.logicals]


def unit_rows(width: int) -> Words:
    """The keys that write each bit as itself."""
    rows, bits = np.zeros((width, max(1, -(-width // 64))), dtype=np.uint64), np.arange(width)
    rows[bits, bits >> 6] = np.uint64(1) << (bits & 63).astype(np.uint64)
    return rows


def _sum(matrix: np.ndarray, rows: Words) -> Words:
    """For each row of a 0/1 matrix, the sum of the rows of words that it names."""
    return gf2.multiply_packed(pack(matrix), np.ascontiguousarray(rows))
