"""One block of a factory as a list of operations and noise, in order of time.

A block's qubits are its data, then one for each X check, each Z check and each measured support of
a gauge qubit. A set of check qubits is reset in the layer before its first CNOT and measured in the
layer after its last. In every layer, idle noise hits the qubits that hold a state and do nothing.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tricycle_lib.algebra.bits import Bits, Ints
from tricycle_lib.ccz.circuit import CczCircuit
from tricycle_lib.circuits.gatewise import matchings
from tricycle_lib.circuits.noise import NoiseModel
from tricycle_lib.circuits.schedule import CnotGroup, Schedule

_NONE = np.zeros(0, dtype=np.int64)


class Step(NamedTuple):
    """An operation on some qubits, in one of the `STAGES`.

    Attributes:
        name: "RX", "R", "CX", "MX" or "M" as in stim; "fix"; "CCZ" for one layer; or the noise
            "gate", "idle", "X_ERROR" or "Z_ERROR".
        qubits: A row for each gate or noise location.
        stage: 0 before the fix, 1 among the CCZ layers, and 2 after them.
        number: For a measurement, how many earlier rounds measured this kind of check. For a CCZ
            layer, its number.
        p: The strength of noise.
    """

    name: str
    qubits: Ints
    stage: int
    number: int = 0
    p: float = 0.0


NOISE = ("gate", "idle", "X_ERROR", "Z_ERROR")


def cnot_layers(schedule: Schedule, checks: str = "XZ", *, tight: bool = True) -> list[Ints]:
    """The (control, target) pairs of one round that measures only these kinds of check.

    With one kind and `tight`, each CNOT moves to the earliest layer that keeps its qubits' order.
    """
    code, size = schedule.code, schedule.code.group.size
    layers = [[g for g in layer if "XZZZ"[g.check] in checks] for layer in schedule.layers]
    if tight and checks != "XZ":
        groups, free_from = [g for layer in layers for g in layer], [0] * 7
        layers = [[] for _ in layers]
        for group in groups:
            time = max(free_from[group.data], free_from[3 + group.check])
            free_from[group.data] = free_from[3 + group.check] = time + 1
            layers[time].append(group)
        layers = [layer for layer in layers if layer]

    def pairs(group: CnotGroup) -> Ints:
        return group.pairs(code, (3 + group.check) * size + np.arange(size))

    return [np.vstack([_NONE.reshape(0, 2), *map(pairs, layer)]) for layer in layers]


class _Block:
    def __init__(self, schedule: Schedule, gauge: Bits, noise: NoiseModel) -> None:
        self.schedule, self.gauge, self.noise = schedule, gauge, noise
        n, size = schedule.code.n, schedule.code.group.size
        everything = np.arange(7 * size + len(gauge))
        self.data, self.x, self.z, self.gauges = np.split(everything, [n, n + size, 7 * size])
        self.live, self.busy = np.zeros((2, len(everything)), dtype=bool)
        self.steps: list[Step] = []
        self.stage, self.measured = 0, {"X": 0, "Z": 0}

    def add(self, name: str, qubits: Ints, number: int = 0, p: float = 0.0) -> None:
        if name not in NOISE:
            self.busy[qubits] = True
        if name in ("fix", "CX", "gate") or (len(qubits) and (p or name not in NOISE)):
            rows = qubits if qubits.ndim == 2 else qubits[:, None]
            self.steps.append(Step(name, rows, self.stage, number, p))

    def reset(self, basis: str, qubits: Ints) -> None:
        self.add("RX" if basis == "X" else "R", qubits)
        self.add("Z_ERROR" if basis == "X" else "X_ERROR", qubits, p=self.noise.reset)
        self.live[qubits] = True

    def measure(self, basis: str, qubits: Ints) -> None:
        self.add("Z_ERROR" if basis == "X" else "X_ERROR", qubits, p=self.noise.measurement)
        self.add("MX" if basis == "X" else "M", qubits, self.measured[basis])
        self.live[qubits] = False

    def tick(self) -> None:
        self.add("idle", np.flatnonzero(self.live & ~self.busy), p=self.noise.idle)
        self.busy[:] = False

    def round(self, checks: str) -> None:
        """Measure these checks, and in the preparation the gauge qubits after the Z checks."""
        waits = self.noise.waits
        layers = cnot_layers(self.schedule, checks, tight=not waits)
        cycle = len(layers)
        if "Z" in checks and self.stage == 0 and len(self.gauge):
            layers += [
                np.column_stack([e[:, 1], self.gauges[e[:, 0]]]) for e in matchings(self.gauge)
            ]
        spans = []
        for basis, qubits in (("X", self.x), ("Z", self.z), ("Z", self.gauges)):
            if used := [t for t, layer in enumerate(layers) if np.isin(layer, qubits).any()]:
                spans.append((basis, qubits, used[0] - 1, used[-1] + 1))
        for time in range(-1, len(layers) + 1):
            for basis, qubits, _, _ in (span for span in spans if span[2] == time):
                self.reset(basis, qubits)
            if waits and 0 <= time <= cycle:
                self.add("idle", np.flatnonzero(self.live), p=waits[time])
            if 0 <= time < len(layers):
                self.add("CX", layers[time])
                self.add("gate", layers[time], p=self.noise.gate)
            for basis, qubits, _, _ in (span for span in spans if span[3] == time):
                self.measure(basis, qubits)
            self.tick()
        for basis in checks:
            self.measured[basis] += 1


def block_steps(
    schedule: Schedule,
    gate: CczCircuit,
    block: int,
    gauge: Bits,
    noise: NoiseModel,
    before: Sequence[str],
    after: Sequence[str],
    repair_every: int | None,
) -> list[Step]:
    """Everything that happens to one block up to the ideal round, but for the CCZ gates' noise."""
    own = _Block(schedule, gauge, noise)
    own.reset("X", own.data)
    for checks in before:
        own.round(checks)
    own.add("fix", _NONE)
    own.stage = 1
    for number, layer in enumerate(gate.layers):
        if number and repair_every and number % repair_every == 0:
            own.round("Z")
        own.add("CCZ", layer[:, block], number)
        own.tick()
    own.stage = 2
    for checks in after:
        own.round(checks)
    return own.steps
