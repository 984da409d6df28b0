"""What an X or a Z error at each place does, if the CCZ gates are left out.

Without those gates a circuit is linear: errors add up, and a CNOT copies them. So one walk from
the end to the start can keep, for X and for Z on each qubit, what an error there would do from then
on. It notes that effect wherever it may be needed, and each such note is called a *part*. A fault
is a product of parts.

An effect says which outputs flip (the detectors, and then the observables), which *legs* have an X
error (a leg is one of the three qubits of a CCZ gate, at that gate), and which marks have one. The
caller chooses a row of words for each of those, its *key*, and the walk only adds rows. So it can
carry whole effects, as in `long_rows`, or short fingerprints of them.
"""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import scipy.sparse

from tricycle_lib.algebra.bits import Ints, Words, pack
from tricycle_lib.algebra.compiling import kernel
from tricycle_lib.runtime.checks import within
from tricycle_lib.runtime.work import checkpoint
from tricycle_lib.simulator.circuit import Circuit, Instruction
from tricycle_lib.simulator.long_rows import CLEAR, EMPTY, UNWANTED, LongRows, summed

MAX_BYTES = 4_000_000_000  # of one walk
_PRODUCTS = ("PAULI", "INVERT", "E", "ELSE_CORRELATED_ERROR")  # whose targets make a single part
_WORDS_PER_STEP = 10**8
_WORDS_OF_A_LONG_ROW = 30  # that take as long to add
_NONE = np.zeros(0, dtype=np.int64)


class Walk:
    """A circuit as additions of rows: keys, then results, X and Z of each qubit, and parts.

    Noise and marks have a part for X and then one for Z on each qubit. A CCZ has one for Z on each
    leg. A reset or a measurement has one for the Pauli that it leaves without effect on the state.
    A part lies just after its instruction, except that a mark sees its own.

    Attributes:
        outputs: The number of detectors and observables.
        legs: Three times the number of CCZ gates.
        starts: The first part of each instruction, and last the number of parts. The parts before
            those are Z on each qubit at the start.
        qubits: The qubit of each part, or -1.
    """

    def __init__(self, circuit: Circuit) -> None:
        self.circuit = circuit
        self.outputs = circuit.detectors + circuit.observables
        self.legs = sum(step.targets.size for step in circuit.named("CCZ"))
        self._results = self.outputs + self.legs + circuit.marks
        self._frames = self._results + circuit.results
        self._parts = self._frames + 2 * circuit.qubits
        self._next_key = {"DETECTOR": 0, "CCZ": self.outputs}
        own = np.arange(circuit.qubits)
        program = [np.column_stack([self._parts + own, self._z(own)]).astype(np.int32)]
        notes = program[:1]
        starts = [len(own)]
        for step in circuit.instructions:
            checkpoint()
            additions, noted = self._step(step)
            count = 1 if step.name in _PRODUCTS else len(noted) * len(step.targets)
            for place, source in enumerate(noted):
                part = np.arange(place, count, len(noted)) if count > 1 else 0
                note = self._parts + starts[-1] + part, source
                additions.insert(0 if step.name == "MARK" else len(additions), note)
            table = np.empty((len(step.targets), len(additions), 2), dtype=np.int32)
            for place, (row, added) in enumerate(additions):
                table[:, place, 0] = row
                table[:, place, 1] = added
            program.append(table.reshape(-1, 2))
            if noted:
                notes.append(program[-1].compress(program[-1][:, 0] >= self._parts, axis=0))
            starts.append(starts[-1] + count)
        as_words = np.concatenate(program).view(np.int64)  # which are quicker to turn round
        self._program: np.ndarray = as_words[::-1].copy().view(np.int32)
        self._steps_before = np.cumsum([0, *map(len, program)])  # the start, and each instruction
        self.starts = np.array(starts)
        parts, sources = np.concatenate(notes)[::-1].T
        self.qubits = np.full(starts[-1], -1)
        self.qubits[parts - self._parts] = np.maximum(-1, (sources - self._frames) // 2)

    def _x(self, qubits: Ints) -> Ints:
        return self._frames + 2 * qubits

    def _z(self, qubits: Ints) -> Ints:
        return self._frames + 2 * qubits + 1

    def _first_key(self, name: str, count: int) -> int:
        """The first of the next so many."""
        self._next_key[name] += count
        return self._next_key[name] - count

    def _step(self, step: Instruction) -> tuple[list[tuple[Any, Any]], list[Ints]]:
        """Each row that changes with what is added to it, and the rows that are noted as parts."""
        if step.name == "DETECTOR":  # most instructions are
            return [(self._results + step.targets[:, 0], self._first_key("DETECTOR", 1))], []
        x = self._x
        z = self._z
        columns = list(step.targets.T)
        first = columns[0]
        last = columns[-1]
        match step.name:
            case "CX":
                return [(x(first), x(last)), (z(last), z(first))], []
            case "CZ":
                return [(x(first), z(last)), (x(last), z(first))], []
            case "CCZ":
                size = step.targets.size
                legs = self._first_key("CCZ", size) + np.arange(size).reshape(-1, 3).T
                return list(zip(map(x, columns), legs, strict=True)), list(map(z, columns))
            case "R" | "RX":
                idle = z(first) if step.name == "R" else x(first)
                return [(x(first), CLEAR), (z(first), CLEAR)], [idle]
            case "M":
                return [(x(first), self._results + last)], [z(first)]
            case "MX":
                return [(z(first), self._results + last)], [x(first)]
            case "X_IF":
                return [(self._results + first, x(last))], []
            case "Z_IF":
                return [(self._results + first, z(last))], []
            case "OBSERVABLE_INCLUDE":
                key = self.circuit.detectors + int(step.arguments[0])
                return [(self._results + first, key)], []
            case "MARK":
                return [(x(first), self.outputs + self.legs + last)], [x(first), z(first)]
            case "PAULI" | "E" | "ELSE_CORRELATED_ERROR":
                return [], [x(first) + last]
            case "INVERT" | "MISREAD":
                return [], [self._results + first]
            case "HERALDED":
                return [], [x(first), z(first), self._results + last]
            case "MPAD":
                return [], []
        return [], [part(qubits) for qubits in columns for part in (x, z)]

    def parts(self, *names: str) -> Ints:
        """The parts of the instructions of these names, in order."""
        own = (i for i, step in enumerate(self.circuit.instructions) if step.name in names)
        return np.concatenate([_NONE, *(np.arange(*self.starts[i : i + 2]) for i in own)])

    def places(self, parts: Ints) -> Ints:
        """The number of the instruction to which each part belongs."""
        return np.searchsorted(self.starts, parts, "right") - 1

    def mask(self, outputs: Ints) -> Words:
        """The packed row in which just these outputs are set."""
        return np.asarray(pack([np.isin(range(self.outputs), outputs)])[0])

    def effects(
        self, keys: Iterable[tuple[str, Ints | slice, Words]], parts: Ints | None = None
    ) -> Words:
        """The sum of the keys of what each of these different parts does; by default, of each part.

        Args:
            keys: "outputs", "legs" or "marks", some of those, and a row for each. The rest is zero.
            parts: Only these take memory.
        """
        keys = list(keys)
        parts = np.arange(self.starts[-1]) if parts is None else parts
        width = keys[0][2].shape[1]
        check_size(self._parts + len(parts), width)
        rows = np.zeros((self._parts + len(parts), width), dtype=np.uint64)
        for kind, chosen, own in keys:
            self._section(rows, kind)[chosen] = own
        is_used = np.zeros(len(rows), dtype=bool)
        is_used[: self._results] = rows[: self._results].any(axis=1)
        homes = self._homes(parts)
        for piece in self._pieces(parts, width):
            _add_rows(rows, is_used, piece, homes)
        return rows[self._parts :].copy()

    def long_effects(
        self,
        keys: Iterable[tuple[str, Ints | slice, Ints]],
        table: scipy.sparse.csr_array,
        parts: Ints,
    ) -> LongRows:
        """As `effects`, for long keys with few ones. Each key is the number of a row of `table`."""
        check_size(len(parts), table.shape[1])
        start = np.full(self._parts + len(parts), EMPTY)
        for kind, chosen, own in keys:
            self._section(start, kind)[chosen] = own
        pieces = self._pieces(parts, min(table.shape[1], _WORDS_OF_A_LONG_ROW))
        return summed(table, start, pieces, self._homes(parts), self._parts)

    def _section(self, rows: np.ndarray, kind: str) -> np.ndarray:
        """The rows of one kind of key."""
        sections = np.split(rows, np.cumsum([self.outputs, self.legs, self.circuit.marks]))
        return sections[("outputs", "legs", "marks").index(kind)]

    def _homes(self, parts: Ints) -> Ints:
        """Where each row of the program is kept, if only these parts are."""
        homes = np.arange(self._parts + self.starts[-1])
        homes[self._parts :] = UNWANTED
        homes[self._parts + parts] = self._parts + np.arange(len(parts))
        return homes

    def _pieces(self, parts: Ints, width: int) -> Iterator[Ints]:
        """The program, back to the earliest of some parts."""
        earliest = np.searchsorted(self.starts, parts.min(initial=self.starts[-1]), "right")
        program = self._program[: len(self._program) - self._steps_before[earliest]]
        for piece in np.array_split(program, 1 + len(program) * width // _WORDS_PER_STEP):
            checkpoint()
            yield piece


def check_size(rows: int, words: int) -> None:
    """Refuse a table of so many rows of words, if it is too large."""
    within("the memory in bytes of this circuit's table of faults", 8 * rows * words, MAX_BYTES)


@kernel
def _add_rows(rows: Words, is_used: np.ndarray, program: Ints, homes: Ints) -> None:
    """A row that is not used is zero. In a large circuit most are, and adding those is skipped."""
    for step in range(len(program)):
        row = homes[program[step, 0]]
        added = program[step, 1]
        source = row if added == CLEAR else added
        if row != UNWANTED and is_used[source]:
            is_used[row] = added != CLEAR
            for word in range(rows.shape[1]):
                rows[row, word] ^= rows[source, word]
