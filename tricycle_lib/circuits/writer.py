"""Writing a timeline as stim text, which stim parses far faster than it appends."""

from collections.abc import Iterable, Sequence

import numpy as np

from tricycle_lib.algebra.bits import Ints
from tricycle_lib.circuits.noise import NoiseModel
from tricycle_lib.circuits.timeline import Checks, Step, check_sectors
from tricycle_lib.codes.css import CssCode


class CircuitWriter:
    """Lines of a noisy circuit on one code block, and the position of each measurement.

    Qubits are the data, then the X checks and the Z checks of each bank.
    """

    def __init__(self, code: CssCode, noise: NoiseModel, banks: int = 1) -> None:
        self.code, self.noise = code, noise
        self._starts = np.cumsum([0, *check_sectors(code)])
        self.qubit_count = code.n + banks * int(self._starts[-1])
        self.lines: list[str] = []
        self.measured = 0
        self.results: dict[tuple[int, int], Ints] = {}  # by (sector, cycle)
        self._live = np.zeros(self.qubit_count, dtype=bool)
        self._busy = np.zeros(self.qubit_count, dtype=bool)

    def qubits(self, checks: Checks) -> Ints:
        """The qubits that measure one sector of checks."""
        first = self.code.n + checks.bank * int(self._starts[-1])
        return first + np.arange(self._starts[checks.sector], self._starts[checks.sector + 1])

    def place_qubits(self) -> None:
        """Give qubit `g` of the `s`-th sector the coordinates (g, s), or fill rows of N."""
        size = self.code.group.size if hasattr(self.code, "group") else self.code.n
        self.lines += [
            f"QUBIT_COORDS({q % size}, {q // size}) {q}" for q in range(self.qubit_count)
        ]

    def emit(self, instruction: str, targets: Ints) -> None:
        """Write one instruction, unless it has no targets."""
        if len(targets):
            self.lines.append(f"{instruction} {' '.join(map(str, targets.tolist()))}")

    def reset(self, basis: str, qubits: Ints) -> None:
        """Prepare qubits in |+> or |0>."""
        self.emit(f"R{basis}", qubits)
        if self.noise.reset:
            self.emit(f"{'Z' if basis == 'X' else 'X'}_ERROR({self.noise.reset!r})", qubits)
        self._live[qubits] = self._busy[qubits] = True

    def measure(self, basis: str, qubits: Ints) -> Ints:
        """Measure qubits, and return the positions of their results."""
        flip = f"({self.noise.measurement!r})" if self.noise.measurement else ""
        self.emit(f"M{basis}{flip}", qubits)
        self._live[qubits] = False
        self.measured += len(qubits)
        return np.arange(self.measured - len(qubits), self.measured)

    def step(self, step: Step) -> None:
        """Write the operations of one step, without closing its layer."""
        for checks in step.resets:
            self.reset("Z" if checks.sector else "X", self.qubits(checks))
        self._wait(step.layer)
        if step.cnots:
            pairs = [group.pairs(self.code, self.qubits(checks)) for checks, group in step.cnots]
            targets = np.concatenate(pairs).ravel()
            self.emit("CX", targets)
            if self.noise.gate:
                self.emit(self.noise.channel(2, self.noise.gate), targets)
            self._busy[targets] = True
        if step.layer == len(self.noise.waits) - 2:
            self._wait(-1)
        for checks in step.measurements:
            results = self.measure("Z" if checks.sector else "X", self.qubits(checks))
            self.results[checks.sector, checks.cycle] = results

    def _wait(self, index: int | None) -> None:
        if self.noise.waits and index is not None:
            self.emit(self.noise.channel(1, self.noise.waits[index]), np.flatnonzero(self._live))

    def tick(self) -> None:
        """Close a layer, with idle noise on the qubits that hold a state and did nothing."""
        if self.noise.idle:
            waiting = np.flatnonzero(self._live & ~self._busy)
            self.emit(self.noise.channel(1, self.noise.idle), waiting)
        self._busy[:] = False
        self.lines.append("TICK")

    def parity(self, instruction: str, arguments: Sequence[int], results: Iterable[int]) -> None:
        """Declare a detector or observable on the results at these positions."""
        targets = " ".join(f"rec[{result - self.measured}]" for result in results)
        self.lines.append(f"{instruction}({', '.join(map(str, arguments))}) {targets}")
