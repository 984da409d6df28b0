"""The factory in the text format of merlin-sim, which extends stim's."""

from collections.abc import Iterable
from itertools import takewhile

import numpy as np

from tricycle_lib.algebra.bits import Ints
from tricycle_lib.circuits.noise import NoiseModel
from tricycle_lib.factory.protocol import Factory
from tricycle_lib.factory.records import Record
from tricycle_lib.factory.steps import NOISE, Step, block_steps
from tricycle_lib.runtime.checks import instance


class _Block:
    """The lines of one block, whose results it compares as soon as a round is complete."""

    def __init__(self, text: "_Text", block: int) -> None:
        self.text, self.offset = text, block * text.width
        self.logicals = text.factory.logicals()[block]
        self.record = Record.of(text.factory.code, self.logicals)
        self.last: dict[int, int] = {}  # the latest result of each check qubit
        self.first_z = 4 * text.factory.code.group.size

    def write(self, step: Step, detectors: bool = True) -> None:
        text, qubits = self.text, step.qubits.ravel()
        if step.name == "fix":
            self.feed_back(0)
            self.last = {qubit: r for qubit, r in self.last.items() if qubit < self.first_z}
        elif step.name in NOISE:
            channel = text.factory.noise.channel(step.qubits.shape[1], step.p)
            if step.p:
                flip = step.name.endswith("_ERROR")
                text.emit(f"{step.name}({step.p!r})" if flip else channel, self.offset + qubits)
        elif step.name not in ("M", "MX"):
            text.emit(step.name, self.offset + qubits)
        else:
            random = step.name == "M" and not step.stage and not step.number
            results = text.measure(step.name, self.offset + qubits).tolist()
            for qubit, result in zip(qubits.tolist(), results, strict=True):
                if detectors and not random:
                    text.parity("DETECTOR", {result, self.last.get(qubit, result)})
                self.last[qubit] = result
            if random and qubits[-1] == self.first_z + len(self.record.checks) - 1:
                for row in self.record.metachecks:
                    text.parity(
                        "DETECTOR",
                        (self.last[self.first_z + i] for i in np.flatnonzero(row).tolist()),
                    )

    def feed_back(self, first: int) -> None:
        """Apply the fix of the latest Z results, from this one on."""
        for check, qubit in np.argwhere(self.record.fix[first:]).tolist():
            back = self.last[self.first_z + first + check] - self.text.measured
            self.text.lines.append(f"CX rec[{back}] {self.offset + qubit}")


class _Text:
    def __init__(self, factory: Factory) -> None:
        self.factory = factory
        self.width = 7 * factory.code.group.size + max(len(b.measured) for b in factory.logicals())
        self.lines: list[str] = []
        self.measured = 0

    def emit(self, instruction: str, targets: Ints) -> None:
        if targets.size:
            self.lines.append(f"{instruction} {' '.join(map(str, targets.ravel().tolist()))}")

    def measure(self, name: str, qubits: Ints) -> Ints:
        self.emit(name, qubits)
        self.measured += len(qubits)
        return np.arange(self.measured - len(qubits), self.measured)

    def parity(self, instruction: str, results: Iterable[int]) -> None:
        targets = (f"rec[{result - self.measured}]" for result in sorted(results))
        self.lines.append(" ".join([instruction, *targets]))

    def ccz(self, layer: Ints, p: float) -> None:
        self.emit("CCZ", layer + self.width * np.arange(3))
        if p:
            self.emit(f"DEPOLARIZE3({p!r})", layer + self.width * np.arange(3))
        self.lines.append("TICK")


def factory_text(factory: Factory) -> str:
    """The circuit of mode "detect", in the text format of merlin-sim.

    After the ideal round it resets any measured gauge qubits and undoes the CCZ circuit, both
    ideally. So among the shots in which no detector fires, the chance that some observable flips is
    the infidelity.

    Args:
        factory: The protocol and its noise, with the ending "detect".

    Returns:
        The circuit, with one instruction a line.

    >>> import tricycle_lib as tl
    >>> code = tl.published_codes["27-3"]
    >>> "CCZ" in tl.factory_text(tl.Factory(code, p=1e-3))
    True
    """
    instance("factory", factory, Factory)
    if factory.ending != "detect":
        raise ValueError('a circuit holds no decoder, so it cannot have the ending "decode"')
    text = _Text(factory)
    blocks = [_Block(text, block) for block in range(3)]
    _write_noisy_part(text, blocks)
    for block in blocks:
        _write_ideal_round(factory, block)
    for layer in factory.gate.layers:
        text.ccz(layer, 0)
    rows = []
    for block in blocks:
        results = text.measure("MX", block.offset + np.arange(factory.code.n))
        rows += [results[row == 1] for row in block.logicals.tested]
    for index, results in enumerate(rows):
        text.parity(f"OBSERVABLE_INCLUDE({index})", results)
    return "\n".join(text.lines) + "\n"


def _write_noisy_part(text: _Text, blocks: list[_Block]) -> None:
    """The blocks take turns, and meet at each CCZ layer."""
    remaining = [iter(steps) for steps in text.factory.steps]
    for layer in (*text.factory.gate.layers, None):
        for block, steps in zip(blocks, remaining, strict=True):
            for step in takewhile(lambda step: step.name != "CCZ", steps):
                block.write(step)
        if layer is not None:
            text.ccz(layer, text.factory.p_ccz)


def _write_ideal_round(factory: Factory, block: _Block) -> None:
    """The checks, as detectors, and then the gauge qubits, only to reset them."""
    gauge, code = block.logicals.measured, factory.code
    steps = block_steps(factory.schedule, factory.gate, 0, gauge, NoiseModel(), ["XZ"], [], None)
    for step in takewhile(lambda step: step.name != "fix", steps[1:]):
        is_check = step.qubits.max(initial=0) < 7 * code.group.size
        block.write(step._replace(stage=2), detectors=is_check)
    block.feed_back(len(code.hz))
