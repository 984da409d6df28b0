"""A circuit as a flat list of instructions, each on an array of targets."""

import copy
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from tricycle_lib.algebra.bits import Ints

MEASUREMENTS = ("M", "MX")
FEEDBACK = ("X_IF", "Z_IF")
PARITIES = ("DETECTOR", "OBSERVABLE_INCLUDE")
_KEPT_EMPTY = (*PARITIES, "E", "ELSE_CORRELATED_ERROR", "CX")  # an empty layer still takes time
# What a detector is for. One with any other tag aborts the attempt if it fires.
DECODED = "decoded"  # it only informs the decoder at the end
REPAIRED = "repaired"  # the likeliest faults that fire such detectors are undone at once
ONCE = "repaired_once"  # the same if one error explains them, and otherwise they abort
GIVEN = "given"  # it is a random Z result, and only the runs in which it is 0 are considered
ROLES = (DECODED, REPAIRED, ONCE)  # those that a text has
# What a mark is for. A text has these as tags of the instruction I.
IDEAL = "ideal"  # the noise has ended, and a lost atom is replaced
TEST_Z = "test_z"  # a product of Z operators, whose flip by X errors the decoder predicts
CORRECT_X = "correct_x"  # the product of X operators that it then applies
MARK_TAGS = (IDEAL, TEST_Z, CORRECT_X)


class Instruction(NamedTuple):
    """One kind of operation, done for each row of `targets` in turn.

    Results of measurements are numbered from 0, in their order. These are the names and their rows:

    - "R", "RX", "CX", "CZ", "CCZ" and stim's Pauli channels: the qubits.
    - "M" and "MX": a qubit and its result. "MPAD": a result that is 0.
    - "X_IF" and "Z_IF": a result, and the qubit that gets this Pauli if the result is 1.
    - "DETECTOR" and "OBSERVABLE_INCLUDE": one of the results that are added up.
    - "PAULI", and the noise "E" and "ELSE_CORRELATED_ERROR": a qubit, and 0 for X or 1 for Z.
    - "INVERT", and the noise "MISREAD": a result that is flipped.
    - The noise "HERALDED": a qubit and the result that tells of its error.
    - "LOSS": a qubit that may be lost; see `loss`.
    - "MARK": a qubit and a number, which name a place where errors are looked at or corrected.

    Attributes:
        name: As above.
        targets: A row for each operation.
        arguments: Probabilities, or the index of an observable.
        tag: The role of a detector, of a mark or of a loss. A detector may add ";" and its point of
            abort.
        line: Where it stands in a user's text.
    """

    name: str
    targets: Ints
    arguments: tuple[float, ...] = ()
    tag: str = ""
    line: int = 0

    @property
    def role(self) -> str:
        """The tag without any point of abort."""
        return self.tag.partition(";")[0]


class Circuit:
    """Instructions, and how many results, detectors and observables they have so far.

    Attributes:
        qubits: The number of qubits, which whoever writes the circuit keeps up to date.
        line: The line that the next instructions get.
        is_deterministic: Whether its writer promises that no observable is random without noise.

    >>> circuit = Circuit(qubits=2)
    >>> circuit.add("CX", [[0, 1]])
    >>> circuit.detector(circuit.measure("M", [0, 1]))
    0
    >>> print(circuit, end="")
    CX 0 1
    M 0 1
    DETECTOR rec[-2] rec[-1]
    """

    def __init__(self, qubits: int = 0) -> None:
        self.instructions: list[Instruction] = []
        self.qubits = qubits
        self.line = 0
        self.is_deterministic = False
        self.results = self.detectors = self.observables = self.marks = 0

    def add(self, name: str, targets: ArrayLike, *arguments: float, tag: str = "") -> None:
        """Append an instruction. A flat list of targets has one in each row."""
        rows = np.asarray(targets, dtype=np.int64)
        if rows.size or name in _KEPT_EMPTY:
            rows = rows if rows.ndim == 2 else rows[:, None]
            self.instructions.append(Instruction(name, rows, arguments, tag, self.line))

    def measure(self, name: str, qubits: ArrayLike) -> Ints:
        """Append "M" or "MX", or "MPAD" for as many results, and return the results' numbers."""
        results = self.results + np.arange(np.size(qubits))
        self.add(name, results if name == "MPAD" else np.column_stack([qubits, results]))
        self.results += len(results)
        return results

    def detector(self, results: ArrayLike, tag: str = "") -> int:
        """Declare that these results have a fixed sum, and return the detector's number."""
        self.add("DETECTOR", results, tag=tag)
        self.detectors += 1
        return self.detectors - 1

    def observable(self, index: int, results: ArrayLike) -> None:
        """Add these results to an observable."""
        self.add("OBSERVABLE_INCLUDE", results, index)
        self.observables = max(self.observables, index + 1)

    def mark(self, qubits: Ints, tag: str = "") -> Ints:
        """Mark these qubits at this moment, and return the marks' numbers."""
        marks = self.marks + np.arange(len(qubits))
        self.add("MARK", np.column_stack([qubits, marks]), tag=tag)
        self.marks += len(marks)
        return marks

    def emptied(self) -> "Circuit":
        """A circuit with the same numbers and no instructions, to write this one anew."""
        empty = copy.copy(self)
        empty.instructions = []
        return empty

    def named(self, *names: str) -> Iterator[Instruction]:
        """The instructions of these names, in order."""
        return (step for step in self.instructions if step.name in names)

    def marked(self, tag: str) -> list[Instruction]:
        """The marks with this tag, in order."""
        return [step for step in self.named("MARK") if step.tag == tag]

    @property
    def is_decoded(self) -> bool:
        """Whether some detectors are for a decoder."""
        return any(step.role in ROLES for step in self.named("DETECTOR"))

    @property
    def decodes_repairs(self) -> bool:
        """Whether it repairs any number of errors, and has later detectors that may revise that."""
        return {REPAIRED, DECODED} <= {step.role for step in self.named("DETECTOR")}

    def __str__(self) -> str:
        """As stim's text. The instructions that only the parser makes have no such form."""
        lines = []
        measured = 0
        for step in self.instructions:
            name, targets, arguments, tag, _ = step
            words: Iterable[object] = targets.ravel().tolist()
            if name in MEASUREMENTS:
                words = targets[:, 0].tolist()
                measured = measured + len(targets)
            elif name in PARITIES:
                words = [f"rec[{result - measured}]" for result in sorted(targets[:, 0].tolist())]
            elif name in FEEDBACK:
                words = [f"rec[{result - measured}] {qubit}" for result, qubit in targets.tolist()]
                name = f"C{name[0]}"
            if name == "DETECTOR" and step.role in ROLES:
                name = f"DETECTOR[{step.role}]"
            elif name == "MARK" and tag:
                words = targets[:, 0].tolist()
                name = f"I[{tag}]"
            elif name == "LOSS":
                name = "I_ERROR[loss]"
            if name != "MARK" and (targets.size or name in PARITIES):
                head = f"{name}({', '.join(map(repr, arguments))})" if arguments else name
                lines.append(" ".join([head, *map(str, words)]) + "\n")
        return "".join(lines)
