"""One block of a code, which writes its operations and their noise into a circuit, layer by layer.

A block's qubits are its data, then one for each X check, each Z check and each measured support of
a gauge qubit. A qubit is reset in the layer before its first CNOT, and a check qubit is measured in
the layer after its last.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from tricycle_lib.algebra.bits import Bits, Ints, pack
from tricycle_lib.circuits.builder import Builder, Checks, Round, timeline
from tricycle_lib.circuits.noise import NoiseModel
from tricycle_lib.circuits.schedule import Schedule
from tricycle_lib.codes.css import CssCode
from tricycle_lib.factory.gauge import Logicals
from tricycle_lib.simulator.circuit import Circuit
from tricycle_lib.simulator.sparse import ones


class Operation(NamedTuple):
    """What the machine does in one layer, to each row of the circuit's qubits.

    The name is "R", "RX", "CX", "CCZ", "M" or "MX", or "FIX" for an X that the results decide.
    """

    layer: int
    name: str
    qubits: Ints


def cnot_layers(schedule: Schedule, checks: str = "XZ", *, tight: bool = True) -> list[Ints]:
    """The (control, target) pairs of one round that measures only these kinds of check.

    Where the schedule has both kinds, `tight` moves each CNOT to the earliest layer that keeps its
    qubits' order.
    """
    code = schedule.code
    layers = list(schedule.layers)
    if checks == schedule.checks:
        return layers
    is_x = [pairs[:, 0] >= code.n for pairs in layers]
    layers = [pairs[own == (checks == "X")] for pairs, own in zip(layers, is_x, strict=True)]
    return packed(layers) if tight else layers


def packed(layers: Sequence[Ints]) -> list[Ints]:
    """The same gates, each in the earliest layer that keeps the order on its qubits."""
    every_pair = np.vstack(layers)
    free_from = np.zeros(every_pair.max() + 1, dtype=np.int64)
    times = []
    for pairs in layers:
        times.append(free_from[pairs].max(axis=1))
        free_from[pairs] = times[-1][:, None] + 1
    every_time = np.concatenate(times)
    return [every_pair[every_time == time] for time in np.unique(every_time)]


def prepared(block: int) -> str:
    """The tag of the detectors on which a block aborts while it is still alone."""
    return f"prepared,{block}"


class Block(Builder):
    """A block's qubits, and what it has written so far. Its own numbers for them start at 0.

    Attributes:
        logicals: Its logical operators, by their role.
        first: The number of its first qubit in the circuit.
        data: Its data qubits.
        checks: Its check qubits, under "X", "Z" and "gauge".
        leg: The leg of the CCZ gates whose state it holds, from 0 to 2, if any.
        copies: The qubits that hold a copy of the data, if any do.
        layer: The layer that it is in.
        ready: The layer by which it is known to have passed or failed on its own.
        point: The tag on which it aborts: `prepared` while it is alone, and then none.
        operations: What it has done, in order.
        decays: For each layer, the chance of an error from its duration on atoms, if that counts.
    """

    def __init__(
        self, circuit: Circuit, code: CssCode, logicals: Logicals, noise: NoiseModel
    ) -> None:
        edges = np.cumsum([code.n, len(code.hx), len(code.hz), len(logicals.supports)])
        super().__init__(int(edges[-1]), noise)
        self.circuit = circuit
        self.code = code
        self.logicals = logicals
        self.first = circuit.qubits
        self.data, *checks = np.split(np.arange(edges[-1]), edges[:-1])
        self.checks = dict(zip(("X", "Z", "gauge"), checks, strict=True))
        self.leg: int | None = None
        self.copies: Ints | None = None
        self.layer = 0
        self.ready = 0
        self.point = ""
        self.operations: list[Operation] = []
        self.decays: Mapping[int, float] = {}
        circuit.qubits += int(edges[-1])

    def use(self, name: str, rows: Ints, own: Ints) -> None:
        """Note an operation on rows of the circuit's qubits, which keeps these of its own busy."""
        self._busy[own] = True
        self.operations.append(Operation(self.layer, name, rows.reshape(len(rows), -1)))

    def _gate(self, name: str, qubits: Ints) -> None:
        self.circuit.add(name, self.first + qubits)
        if len(qubits):
            self.use(name, self.first + qubits, qubits)

    def _channel(self, name: str, qubits: Ints, chances: Sequence[float]) -> None:
        self.circuit.add(name, self.first + qubits, *chances)

    def _read(self, basis: str, qubits: Ints) -> Ints:
        self.flip(basis, qubits, self.noise.measurement)
        name = "MX" if basis == "X" else "M"
        self.use(name, self.first + qubits, qubits)
        return self.circuit.measure(name, self.first + qubits)

    def cnots(self, pairs: Ints) -> None:
        """One layer of CNOTs within the block, in which atoms can be lost."""
        super().cnots(pairs)
        self.lose(pairs)

    def lose(self, qubits: Ints) -> None:
        """These atoms have had a gate. A lost check qubit is seen at once, and lost data later."""
        if self.noise.loss:
            is_data = qubits < self.code.n
            for own, tag in ((qubits[is_data], ""), (qubits[~is_data], self.point)):
                self.circuit.add("LOSS", self.first + own, self.noise.loss, tag=tag)

    def idle_until(self, layer: int) -> None:
        """Wait for a layer."""
        while self.layer < layer:
            self.tick()

    def tick(self) -> None:
        """End the layer, with the noise of its duration and its idle noise."""
        self.wait(self.decays.get(self.layer, 0))
        super().tick()

    def next_layer(self) -> None:
        """Go on to the next layer, without any noise."""
        super().next_layer()
        self.layer += 1

    def round(self, layers: list[Ints], start: str = "") -> None:
        """Reset check qubits, apply these CNOTs, and measure, in two layers more than they have.

        With a basis to `start` in, the data are reset too.
        """
        first = np.full(len(self.results), len(layers))
        last = np.full(len(self.results), -1)
        for time, pairs in enumerate(layers):
            first[pairs] = np.minimum(first[pairs], time)
            last[pairs] = time
        checks = []
        for kind, qubits in self.checks.items():
            used = qubits[last[qubits] >= 0]
            for begin, end in np.unique(np.column_stack([first, last])[used], axis=0).tolist():
                own = used[(first[used] == begin) & (last[used] == end)]
                checks.append(Checks("X" if kind == "X" else "Z", own, begin, end))
        steps = timeline([Round(0, layers, checks)])
        if start:
            for begin in np.unique(first[self.data]).tolist():
                own = self.data[first[self.data] == begin]
                steps[begin - 1].resets.insert(0, Checks(start, own, begin, len(layers)))
        waits = self.noise.waits
        for time in range(-1, len(layers) + 1):
            self.step(steps[time], waits[time] if 0 <= time < len(waits) else 0)
            self.tick()

    def declare(self, parities: Iterable[Ints], tag: str) -> None:
        """Declare a detector for each list of results. A result of -1 stands for none."""
        for results in parities:
            self.circuit.detector(results[results >= 0], tag)

    def feed_back(self, pauli: str, results: Ints, operators: Bits) -> None:
        """For each result that is 1, apply a Pauli to the data in its row of `operators`."""
        rows, qubits = ones(pack(operators))
        self.circuit.add(f"{pauli}_IF", np.column_stack([results[rows], self.first + qubits]))

    def fix_layer(self) -> None:
        """The layer in which X gates act. Each data qubit has idle noise, with or without one."""
        self.use("FIX", self.first + self.data, self.data[:0])
        self.tick()
