"""The factory in the text format of merlin-sim, which extends stim's."""

from collections.abc import Iterable

import numpy as np

from tricycle_lib.algebra.bits import Bits, Ints
from tricycle_lib.factory.protocol import Factory, cnot_layers, syndrome_fix
from tricycle_lib.runtime.checks import instance
from tricycle_lib.sampling.single_shot import full_metachecks


class _Text:
    """Lines on three blocks, each of which has its data, then its X and its Z check qubits."""

    def __init__(self, factory: Factory) -> None:
        self.factory, self.size = factory, factory.code.group.size
        self.offsets = 7 * self.size * np.arange(3)[:, None]
        self.lines: list[str] = []
        self.measured = 0

    def emit(self, instruction: str, targets: Ints) -> None:
        self.lines.append(f"{instruction} {' '.join(map(str, targets.ravel().tolist()))}")

    def gates(self, name: str, qubits: Ints, p: float) -> None:
        self.emit(name, qubits)
        if p:
            self.emit(f"DEPOLARIZE{qubits.shape[-1]}({p!r})", qubits)
        self.lines.append("TICK")

    def ccz(self, p: float) -> None:
        for layer in self.factory.gate.layers:
            self.gates("CCZ", layer + self.offsets.T, p)

    def results(self, count: int) -> Ints:
        self.measured += 3 * count
        return np.arange(self.measured - 3 * count, self.measured).reshape(3, count)

    def round(self, p: float) -> tuple[Ints, Ints]:
        x, z = np.split(self.offsets + 3 * self.size + np.arange(4 * self.size), [self.size], 1)
        self.emit("RX", x)
        self.emit("R", z)
        for pairs in cnot_layers(self.factory.schedule):
            self.gates("CX", pairs + self.offsets[:, :, None], p)
        self.emit("MX", x)
        self.emit("M", z)
        return self.results(self.size), self.results(3 * self.size)

    def parity(self, instruction: str, results: Iterable[int]) -> None:
        self.lines.append(" ".join([instruction, *(f"rec[{r - self.measured}]" for r in results)]))

    def compare(self, new: Ints, old: Ints | None) -> None:
        for results in zip(*(r.ravel() for r in (new, old) if r is not None), strict=True):
            self.parity("DETECTOR", results)

    def parities(self, rows: Bits, results: Ints) -> list[Ints]:
        return [block[row == 1] for block in results for row in rows]


def factory_text(factory: Factory) -> str:
    """The circuit of mode "detect", in the text format of merlin-sim.

    It ends by undoing the CCZ circuit ideally. So among the shots in which no detector fires, the
    chance that some observable flips is the infidelity to the hypergraph state.

    Args:
        factory: The protocol and its noise.

    Returns:
        The circuit, with one instruction a line.

    >>> import tricycle_lib as tl
    >>> code = tl.published_codes["27-3"]
    >>> "CCZ" in tl.factory_text(tl.Factory(code, p=1e-3))
    True
    """
    instance("factory", factory, Factory)
    code, text = factory.code, _Text(factory)
    data = text.offsets + np.arange(code.n)
    text.emit("RX", data)
    last_x = last_z = None
    for turn in range(factory.rounds + factory.rounds_after + 1):
        x, z = text.round(factory.p * (turn < factory.rounds + factory.rounds_after))
        text.compare(x, last_x)
        if turn:
            text.compare(z, last_z)
        else:
            for results in text.parities(full_metachecks(code), z):
                text.parity("DETECTOR", results)
        last_x, last_z = x, z
        if turn == factory.rounds - 1:
            checks, qubits = np.nonzero(syndrome_fix(code))
            flips = zip(z[:, checks].ravel() - text.measured, data[:, qubits].ravel(), strict=True)
            text.lines += [f"CX rec[{result}] {qubit}" for result, qubit in flips]
            text.ccz(factory.p_ccz)
            last_z = None
    text.ccz(0)
    text.emit("MX", data)
    for index, results in enumerate(text.parities(code.logical_x, text.results(code.n))):
        text.parity(f"OBSERVABLE_INCLUDE({index})", results)
    return "\n".join(text.lines) + "\n"
