"""Hadamard gates that only spell other instructions, such as `R` and then `H` for `RX`.

Such a gate is never applied. Each qubit has a *frame*, which says whether an H is still owed to it,
and every instruction is rewritten for the frames of its qubits: X and Z change places. A reset or a
measurement leaves a qubit in a known state, so each life of a qubit may begin in either frame.
A CCZ needs its qubits in the plain frame, which decides that choice. Otherwise a life with an H
takes the frame that makes its first gate a CNOT. A gate that fits no choice is refused.
"""

from collections.abc import Sequence
from itertools import groupby, product
from typing import NamedTuple

import numpy as np

from tricycle_lib.runtime.work import checkpoint
from tricycle_lib.simulator.circuit import MEASUREMENTS, PARITIES, Circuit, Instruction

_ENDS = ("R", "RX", *MEASUREMENTS)
_WITHOUT_QUBITS = (*PARITIES, "MPAD", "INVERT", "MISREAD")
_PRODUCTS = ("PAULI", "E", "ELSE_CORRELATED_ERROR")
_TWINS = {"R": "RX", "M": "MX", "X_IF": "Z_IF", "X_ERROR": "Z_ERROR"}
_TWINS |= {twin: name for name, twin in _TWINS.items()}
_PAULIS = ((0, 1, 2, 3), (0, 3, 2, 1))  # I, X, Y and Z in each frame
# By a gate and its qubits' frames: the gate that it is, and whether its qubits change places.
_GATES: dict[str, dict[tuple[int, ...], tuple[str, bool]]] = {
    "CX": {(0, 0): ("CX", False), (1, 1): ("CX", True), (0, 1): ("CZ", False)},
    "CZ": {(0, 1): ("CX", False), (1, 0): ("CX", True), (0, 0): ("CZ", False)},
    "CCZ": {(0, 0, 0): ("CCZ", False)},
}


class _Use(NamedTuple):
    """A qubit in one instruction: its life, and the parity of that life's H gates so far."""

    life: int
    turns: int


class _Frames:
    """The frame of each qubit in each instruction.

    Attributes:
        uses: For each instruction and each of its rows, the qubits.
        successors: For each life that ends, the next of its qubit.
    """

    def __init__(self, circuit: Circuit) -> None:
        self.uses: list[list[list[_Use]]] = []
        self.successors: dict[int, _Use] = {}
        self._first: dict[int, int] = {}  # the frame in which a life begins
        self._with_h: set[int] = set()
        current = [_Use(qubit, 0) for qubit in range(circuit.qubits)]
        for step in circuit.instructions:
            checkpoint()
            self.uses.append([])
            for qubits in _qubits(step):
                self.uses[-1].append([current[qubit] for qubit in qubits])
                life, turns = current[qubits[0]]
                if step.name == "H":
                    self._with_h.add(life)
                    current[qubits[0]] = _Use(life, 1 - turns)
                elif step.name in _ENDS:
                    current[qubits[0]] = _Use(circuit.qubits + len(self.successors), 0)
                    self.successors[life] = current[qubits[0]]
        for names in (("CCZ",), ("CX", "CZ")):
            for step, rows in zip(circuit.instructions, self.uses, strict=True):
                if step.name in names:
                    for uses in rows:
                        self._choose(step, uses)
        for step, rows in zip(circuit.instructions, self.uses, strict=True):
            if step.name in MEASUREMENTS:
                for [use] in rows:
                    self._first.setdefault(self.successors[use.life].life, self[use])

    def __getitem__(self, use: _Use) -> int:
        return self._first.get(use.life, 0) ^ use.turns

    def _choose(self, step: Instruction, uses: list[_Use]) -> None:
        """Fix the frames that are still open, so that this gate is one that the method takes."""
        fitting = [frames for frames in _GATES[step.name] if all(map(self._allows, uses, frames))]
        if not fitting:
            raise ValueError(
                f"line {step.line}: H is outside the method unless it only changes the basis of a "
                "reset, a measurement or a gate's target, and one before this gate does more"
            )

        def needless_turns(frames: tuple[int, ...]) -> int:
            pairs = zip(uses, frames, strict=True)
            return sum(frame for use, frame in pairs if use.life not in self._with_h)

        for use, frame in zip(uses, min(fitting, key=needless_turns), strict=True):
            self._first[use.life] = frame ^ use.turns

    def _allows(self, use: _Use, frame: int) -> bool:
        return use.life not in self._first or self[use] == frame


def without_hadamards(circuit: Circuit) -> Circuit:
    """The same circuit without "H". A ValueError names the line of a gate that forbids this."""
    if not any(circuit.named("H")):
        return circuit
    frames = _Frames(circuit)
    plain = circuit.emptied()
    plain.line = 0
    plain.add("RX", [qubit for qubit in range(circuit.qubits) if frames[_Use(qubit, 0)]])
    for step, rows in zip(circuit.instructions, frames.uses, strict=True):
        checkpoint()
        plain.line = step.line
        if not rows:
            plain.instructions.append(step)
        elif step.name in _PRODUCTS:
            turned = [[0, frames[use]] for [use] in rows]
            plain.add(step.name, step.targets ^ np.array(turned), *step.arguments)
        elif step.name in _ENDS:
            _add_ends(plain, step, [use for [use] in rows], frames)
        elif step.name == "MARK":
            if any(frames[use] for [use] in rows):
                raise ValueError(
                    f"line {step.line}: an H before I[{step.tag}] is outside the method"
                )
            plain.instructions.append(step)
        elif step.name != "H":
            _add_turned(plain, step, [tuple(frames[use] for use in uses) for uses in rows])
    return plain


def _qubits(step: Instruction) -> list[list[int]]:
    """The qubits of each row."""
    if step.name in _WITHOUT_QUBITS:
        return []
    columns = slice(None)
    if step.name in (*MEASUREMENTS, *_PRODUCTS, "HERALDED", "MARK"):
        columns = slice(1)
    elif step.name.endswith("_IF"):
        columns = slice(1, 2)
    return list(step.targets[:, columns].tolist())


def _add_ends(plain: Circuit, step: Instruction, uses: list[_Use], frames: _Frames) -> None:
    """Add resets or measurements. A measured qubit whose frame changes is prepared anew."""
    after = [(frames[frames.successors[use.life]],) for use in uses]
    if step.name not in MEASUREMENTS:
        _add_turned(plain, step, after)
        return
    before = [(frames[use],) for use in uses]
    _add_turned(plain, step, before)
    changes = np.array(before)[:, 0] != np.array(after)[:, 0]
    changed = step.targets[changes]
    new = [own for own, is_changed in zip(after, changes, strict=True) if is_changed]
    reset, flip = ("R", "X_IF") if step.name == "M" else ("RX", "Z_IF")
    _add_turned(plain, Instruction(reset, changed[:, :1]), new)
    _add_turned(plain, Instruction(flip, changed[:, ::-1]), new)


def _add_turned(plain: Circuit, step: Instruction, frames: Sequence[tuple[int, ...]]) -> None:
    """Add an instruction as it reads in the frames of each row."""
    first = 0
    for own, run in groupby(frames):
        rows = step.targets[first : first + len(list(run))]
        first += len(rows)
        name = _TWINS.get(step.name, step.name) if own[0] else step.name
        arguments = np.array(step.arguments)
        if step.name in ("CX", "CZ"):
            name, is_reversed = _GATES[step.name][own]
            rows = rows[:, ::-1] if is_reversed else rows
        elif step.name.startswith(("PAULI_CHANNEL", "HERALDED")):
            chances = arguments if step.name == "HERALDED" else np.append(0, arguments)
            table = chances.reshape((4,) * len(own))
            turned = [table[paulis] for paulis in product(*(_PAULIS[frame] for frame in own))]
            arguments = np.array(turned[-len(arguments) :])
        plain.add(name, rows, *arguments.tolist())
