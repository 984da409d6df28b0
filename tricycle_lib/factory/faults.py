"""The linear part of what each fault does.

A fault is the number `64 * location + pauli`. Bits 0 to 2 of `pauli` are X on the gate's first,
second and third qubit, and bits 3 to 5 are Z. Locations are the CNOTs, by block, round and layer,
and then the CCZ gates.

X errors are classical. They fire Z detectors, and they are present while some CCZ gates act. Z
errors commute with the CCZ gates, and fire X detectors as in a memory.
"""

import math
from typing import NamedTuple

import numpy as np

from tricycle_lib.algebra import gf2
from tricycle_lib.algebra.bits import Bits, Floats, Ints, Words, pack
from tricycle_lib.factory.protocol import Factory, cnot_layers, state_operators, syndrome_fix
from tricycle_lib.runtime.work import checkpoint
from tricycle_lib.sampling.single_shot import full_metachecks

CNOT_PAULIS = np.array([pauli for pauli in range(1, 64) if not pauli & 0b100100])
CCZ_PAULIS = np.arange(1, 64)


class Effects(NamedTuple):
    """What errors do to one block; the last axis holds the bits.

    Attributes:
        repair: The metachecks of the first round, and the changes of Z checks before the fix.
        z_events: The Z detectors after the fix.
        start: An X error that is present from the first CCZ layer on. A logical X that is left at
            the end also counts here, since |+> absorbs it and then every CCZ sees it.
        x_events: The X detectors of all rounds.
        logical: The logical X operators that flip.
    """

    repair: np.ndarray
    z_events: np.ndarray
    start: np.ndarray
    x_events: np.ndarray
    logical: np.ndarray


def pauli_rate(p: float, qubits: int) -> float:
    """The Poisson rate at which each Pauli must strike to give exactly this depolarizing noise."""
    paulis = 1 << 2 * qubits
    return -math.log1p(-p * paulis / (paulis - 1)) / paulis


class FaultTable:
    """Every fault of a factory. With `states`, the logicals are those of the CCZ states."""

    def __init__(self, factory: Factory, states: bool = False) -> None:
        code = factory.code
        self.factory, self.code = factory, code
        self.logicals = state_operators(factory.gate) if states else (code.logical_x,) * 3
        self.metachecks, self.fix = full_metachecks(code), syndrome_fix(code)
        self.turns = factory.rounds + factory.rounds_after
        self._round = _one_round(cnot_layers(factory.schedule), code.n)
        self.per_round = len(self._round[0]) // 2
        self.cnots = 3 * self.turns * self.per_round
        self.cnot_rate, self.ccz_rate = pauli_rate(factory.p, 2), pauli_rate(factory.p_ccz, 3)

    def of_round(self, block: int, turn: int) -> Effects:
        """The effects of X and Z on the control, then the target, of each CNOT of a round."""
        return self._effects(block, turn, *self._round)

    def of_data(self, block: int) -> Effects:
        """The effects of X and Z on each data qubit after the last CCZ layer."""
        n = self.code.n
        errors, results = np.eye(n, dtype=np.uint8), np.zeros((n, 4 * n // 3), dtype=np.uint8)
        results[:, : n // 3], results[:, n // 3 :] = self.code.hx.T, self.code.hz.T
        return self._effects(block, self.factory.rounds, errors, errors, results)

    def _effects(self, block: int, turn: int, x: Bits, z: Bits, results: Bits) -> Effects:
        checkpoint()
        code, rounds = self.code, self.factory.rounds

        def chain(seen: Bits, left: Bits, checks: Bits) -> Bits:
            events = np.zeros((len(seen), self.turns + 2, len(checks)), dtype=np.uint8)
            events[:, turn], events[:, turn + 1] = seen, seen ^ gf2.matmul(left, checks.T)
            return events[:, :-1]

        x_events = chain(results[:, : len(code.hx)], z, code.hx)
        z_events = chain(results[:, len(code.hx) :], x, code.hz)
        if turn < rounds:  # the fix acts on what the last record has wrong
            start = gf2.matmul(z_events[:, rounds], self.fix)
            z_events[:, rounds] = gf2.matmul(start, code.hz.T)
        else:
            start = gf2.matmul(gf2.matmul(x, code.logical_z.T), code.logical_x)
        first = gf2.matmul(z_events[:, 0], self.metachecks.T)
        return Effects(
            repair=np.hstack([first, *z_events.swapaxes(0, 1)[1:rounds]]),
            z_events=z_events[:, rounds:].reshape(len(x), -1),
            start=start,
            x_events=x_events.reshape(len(x), -1),
            logical=gf2.matmul(z, self.logicals[block].T),
        )

    def packed(self) -> Effects:
        """The effects of all errors, packed, indexed by location, qubit of the gate, and block."""
        gates, tables = self.factory.gate.gates, []
        for part in self.of_data(0):
            tables.append(np.zeros((self.cnots + len(gates), 3, 3, pack(part).shape[1]), np.uint64))
        for block in range(3):
            for turn in range(self.turns):
                first = (block * self.turns + turn) * self.per_round
                for table, part in zip(tables, self.of_round(block, turn), strict=True):
                    rows = pack(part).reshape(self.per_round, 2, -1)
                    table[first : first + self.per_round, :2, block] = rows
            for table, part in zip(tables, self.of_data(block), strict=True):
                table[self.cnots :, block, block] = pack(part)[gates[:, block]]
        return Effects(*tables)

    def code_space(self) -> tuple[Words, Effects]:
        """Coordinates y of the basis states of the ideal output: X checks, then logicals.

        Returns each data qubit of the three blocks as a packed linear function of y, and what
        it does in its block when measuring X on one coordinate gives -1.
        """
        code = self.code
        used = gf2.independent_rows(code.hx)
        bases = [np.vstack([code.hx[used], logicals]) for logicals in self.logicals]
        qubits = np.zeros((3, code.n, 3, len(bases[0])), dtype=np.uint8)
        duals = []
        for block, basis in enumerate(bases):
            qubits[block, :, block] = basis.T
            pivots = gf2.independent_rows(basis.T)
            flips = gf2.inverse(basis[:, pivots]).T  # Z errors that each flip one coordinate
            duals.append([gf2.matmul(flips, part[pivots]) for part in self.of_data(block)])
        return pack(qubits.reshape(3 * code.n, -1)), Effects(
            *map(np.array, zip(*duals, strict=True))
        )

    def faults(self) -> Ints:
        """All faults, in order."""
        locations = 64 * np.arange(self.cnots + len(self.factory.gate.gates))[:, None]
        cnots, gates = np.split(locations, [self.cnots])
        return np.append(cnots + CNOT_PAULIS, gates + CCZ_PAULIS)

    def rates(self, faults: Ints) -> Floats:
        """The Poisson rate of each fault."""
        return np.where(faults // 64 < self.cnots, self.cnot_rate, self.ccz_rate)

    def stages(self, faults: Ints) -> Ints:
        """The place of each fault in `STAGES`."""
        turn = faults // 64 // self.per_round % self.turns
        return np.where(faults // 64 < self.cnots, 2 * (turn >= self.factory.rounds), 1)


def _one_round(layers: list[Ints], n: int) -> tuple[Bits, Bits, Bits]:
    """For Y on each qubit of each CNOT: the X and Z left on the data, and the results flipped."""
    count, done = sum(layer.size for layer in layers), 0
    x, z = np.zeros((2, 7 * n // 3, count), dtype=np.uint8)
    for layer in layers:
        controls, targets = layer.T
        x[targets] ^= x[controls]
        z[controls] ^= z[targets]
        new = layer.ravel(), done + np.arange(layer.size)
        x[new] = z[new] = 1
        done += layer.size
    return x[:n].T, z[:n].T, np.vstack([z[n : 4 * n // 3], x[4 * n // 3 :]]).T
