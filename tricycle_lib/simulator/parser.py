"""Reading stim's text with CCZ gates. stim checks each line, and here it becomes instructions."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
import stim

from tricycle_lib.decoders.stim_text import MAX_COUNTS, MAX_NESTING, check_tag
from tricycle_lib.runtime.checks import excerpt, within
from tricycle_lib.runtime.work import checkpoint
from tricycle_lib.simulator.circuit import MARK_TAGS, ROLES, Circuit
from tricycle_lib.simulator.hadamards import without_hadamards
from tricycle_lib.simulator.loss import with_losses_settled

MAX_TARGETS = 10_000_000  # with every REPEAT written out
MAX_LINES = 500_000  # likewise
# What stim lacks: an instruction of its own that checks the line, and the number of arguments.
TRIPLES = {
    "CCZ": ("I", 0),
    "CCX": ("I", 0),
    "DEPOLARIZE3": ("I_ERROR", 1),
    "PAULI_CHANNEL_3": ("I_ERROR", 63),
}
_IGNORED = ("TICK", "QUBIT_COORDS", "SHIFT_COORDS", "I", "II", "I_ERROR", "II_ERROR")
_CHANNELS = ("X_ERROR", "Y_ERROR", "Z_ERROR", "DEPOLARIZE1", "DEPOLARIZE2")
_PLAIN = ("R", "RX", "H", "PAULI_CHANNEL_1", "PAULI_CHANNEL_2", *_CHANNELS, *TRIPLES)
_REVERSED = {"XCZ": "CX", "YCZ": "CY"}
_HEAD = re.compile(r"([A-Za-z]\w*)(?:\[([^\]]*)\])?", re.ASCII)
_REPEAT = re.compile(r"\s+(\d{1,18})\s*\{", re.ASCII)
# Release 0327b6d began the text of a decoded factory so, and gave it no tags.
_FOR_A_DECODER = re.compile(r"#\s*The last (\d+) detectors are for a decoder")
# The tags that change what an instruction does here.
_TAGS = {"DETECTOR": ROLES, "I": MARK_TAGS, "I_ERROR": ("loss",)}
_TAGGED = "|".join(rf"\b{name}\[\s*(?:{'|'.join(tags)})\s*\]" for name, tags in _TAGS.items())
_TAKEN = "CX, CZ, CCZ, Paulis, Pauli noise, and resets and measurements in X and Z"
_SCRATCH = -1  # the qubit on which a product of Paulis is measured


class _Statement(NamedTuple):
    name: str
    arguments: list[float]
    groups: list[list[Any]]  # stim's targets, a list for each gate
    line: int
    tag: str  # one of `_TAGS`, or empty


class _Block(NamedTuple):
    repeats: int
    content: list["_Statement | _Block"]
    line: int
    total: int  # its repeats, times those of the blocks around it


def parse(text: str) -> Circuit:
    """The circuit of a text, with its qubits numbered anew. A ValueError names the line at fault.

    >>> parse("RX 0 1 2\\nCCZ 0 1 2\\nT 0")  # doctest: +ELLIPSIS
    Traceback (most recent call last):
    ValueError: line 3: T is outside the method, ...
    """
    mark = _FOR_A_DECODER.search(text)
    if mark:
        raise ValueError(
            f"the last {mark[1]} detectors of this circuit are for a factory's decoder and must "
            "not abort; export that factory again, which tags them"
        )
    builder = _Builder()
    for statement in _unrolled(_blocks(text)):
        checkpoint()
        with _at(statement.line):
            builder.write(statement)
    return with_losses_settled(without_hadamards(builder.circuit))


def plain_lines(text: str) -> list[str]:
    """The lines of a text without comments, needless spaces, and tags that are only labels."""
    needless = r"(?<!rec)\[[^\]\n]{0,1000}\]|#[^\r\n]*|\ufeff"
    lines = re.sub(rf"((?i:{_TAGGED}))|{needless}", r"\1", text).splitlines()
    return [" ".join(line.split()) for line in lines if line.strip()]


def is_beyond_stim(text: str) -> bool:
    """Whether a text has an instruction that stim lacks, or a tag that it would ignore."""
    return bool(re.search(rf"(?im)^[^#\n\[]*(\b({'|'.join(TRIPLES)})\b|{_TAGGED})", text))


@contextmanager
def _at(line: int) -> Iterator[None]:
    try:
        yield
    except (ValueError, IndexError) as error:
        checkpoint()
        raise ValueError(f"line {line}: {excerpt(str(error), 200)}") from None


def _blocks(text: str) -> _Block:
    """The statements in their REPEAT blocks, whose size is checked before any is written out."""
    nest = [_Block(1, [], 0, 1)]
    targets = lines = 0
    for line, written in enumerate(re.split(r"\r\n?|\n", text.lstrip("\ufeff")), 1):
        checkpoint()
        rest = written.replace("\u00a0", " ").strip()
        with _at(line):
            while rest and rest[0] != "#":
                outer = nest[-1]
                head = _HEAD.match(rest)
                if rest[0] == "}" and len(nest) > 1:
                    nest.pop()
                    rest = rest[1:].strip()
                elif not head:
                    raise ValueError(f'"{excerpt(rest)}" is not an instruction')
                elif head[1].upper() == "REPEAT":
                    count = _REPEAT.match(rest, head.end())
                    if not count or not int(count[1]):
                        raise ValueError('expected a block such as "REPEAT 3 {"')
                    within("the nesting of REPEAT blocks", len(nest), MAX_NESTING)
                    block = _Block(int(count[1]), [], line, outer.total * int(count[1]))
                    outer.content.append(block)
                    nest.append(block)
                    lines += block.total
                    rest = rest[count.end() :].strip()
                else:
                    tail = rest[head.end() :].partition("#")[0]
                    targets += outer.total * sum(map(tail.count, " \t*"))
                    lines += outer.total
                    within("the number of targets, with REPEAT written out,", targets, MAX_TARGETS)
                    outer.content.append(_statement(head[1].upper(), head[2] or "", tail, line))
                    rest = ""
                within("the number of lines, with REPEAT written out,", lines, MAX_LINES)
    if len(nest) > 1:
        raise ValueError(f"line {nest[-1].line}: this REPEAT block is never closed")
    return nest[0]


def _unrolled(block: _Block) -> Iterator[_Statement]:
    for _ in range(block.repeats):
        for item in block.content:
            yield from _unrolled(item) if isinstance(item, _Block) else [item]


def _outside(what: str) -> ValueError:
    return ValueError(f"{excerpt(what)} is outside the method, which takes {_TAKEN}")


def _statement(name: str, tag: str, tail: str, line: int) -> _Statement:
    if not re.fullmatch(r"([ \t(][ \t!-Z\[\]a-z]*)?", tail):
        raise ValueError(f'"{excerpt(tail)}" cannot follow {excerpt(name)}')
    stand_in, count = TRIPLES.get(name, (name, None))
    try:
        stim.gate_data(stand_in)
    except IndexError:
        raise _outside(name) from None
    try:
        [read] = stim.Circuit(f"{stand_in}{tail}\n")
    except ValueError as error:
        raise ValueError(re.sub(rf"\b{stand_in}\b", name, str(error))) from None
    arguments = read.gate_args_copy()
    groups = read.target_groups()
    if count is not None:
        qubits = read.targets_copy()
        if len(arguments) != count:
            raise ValueError(f"{name} takes {count} argument(s), not {len(arguments)}")
        groups = [qubits[start : start + 3] for start in range(0, len(qubits), 3)]
        if any(len({target.value for target in group}) < 3 for group in groups):
            raise ValueError(f"{name} needs its targets in threes, of different qubits")
    else:
        name = read.name
    meant = tag.strip().casefold()
    if meant not in _TAGS.get(name, ()):
        check_tag(name, tag)
        meant = ""
    if meant == "loss" and not (len(arguments) == 1 and arguments[0] < 1):
        raise ValueError("I_ERROR[loss] takes one probability, below 1")
    return _Statement(name, arguments, groups, line, meant)


class _Builder:
    """Writes statements as the few instructions that a `Circuit` has."""

    def __init__(self) -> None:
        self.circuit = Circuit()
        self._numbers: dict[int, int] = {}

    def write(self, statement: _Statement) -> None:
        name, arguments, groups, line, tag = statement
        self.circuit.line = line
        circuit = self.circuit
        targets = [target for group in groups for target in group]
        if name == "CCX":
            for group in groups:
                qubits = list(map(self._qubit, group))
                circuit.add("H", qubits[2:])
                circuit.add("CCZ", [qubits])
                circuit.add("H", qubits[2:])
        elif name in _PLAIN:
            circuit.add(name, [list(map(self._qubit, group)) for group in groups], *arguments)
        elif name in ("CX", "CY", "CZ", "XCZ", "YCZ", "SWAP"):
            self._pairs(name, groups)
        elif name in ("X", "Y", "Z"):
            circuit.add("PAULI", [row for t in targets for row in self._parts(t, name)])
        elif name in ("E", "ELSE_CORRELATED_ERROR"):
            rows = [row for t in targets for row in self._parts(t, t.pauli_type)]
            circuit.add(name, np.reshape(rows, (-1, 2)), *arguments)
        elif name.startswith("HERALDED"):
            chances = arguments if len(arguments) == 4 else [arguments[0] / 4] * 4
            qubits = list(map(self._qubit, targets))
            heralds = circuit.measure("MPAD", range(len(targets)))
            circuit.add("HERALDED", np.column_stack([qubits, heralds]), *chances)
        elif name == "DETECTOR":
            circuit.detector(list(map(self._result, targets)), tag)
            within("the number of detectors", circuit.detectors, MAX_COUNTS["detectors"])
        elif name == "OBSERVABLE_INCLUDE":
            within("the number of observables", int(arguments[0]) + 1, MAX_COUNTS["observables"])
            circuit.observable(int(arguments[0]), list(map(self._result, targets)))
        elif name in ("M", "MX", "MR", "MRX", "MXX", "MZZ", "MPP", "MPAD"):
            first = circuit.results
            self._measure(name, groups)
            results = np.arange(first, circuit.results)
            inverted = [sum(_is_inverted(name, t) for t in group) % 2 == 1 for group in groups]
            circuit.add("INVERT", results[np.array(inverted, dtype=bool)])
            if any(arguments):
                circuit.add("MISREAD", results, *arguments)
        elif tag == "loss":
            circuit.add("LOSS", list(map(self._qubit, targets)), *arguments)
        elif tag:
            circuit.mark(np.array(list(map(self._qubit, targets)), np.int64), tag)
        elif name not in _IGNORED:
            raise _outside(name)

    def _qubit(self, target: Any) -> int:
        if target is not _SCRATCH and target.qubit_value is None:
            raise _outside(f"the target {target!r} in this place")
        given = _SCRATCH if target is _SCRATCH else target.value
        number = self._numbers.setdefault(given, len(self._numbers))
        self.circuit.qubits = len(self._numbers)
        return number

    def _result(self, target: Any) -> int:
        if not target.is_measurement_record_target:
            raise _outside(f"the target {target!r} in this place")
        if not 0 < -target.value <= self.circuit.results:
            raise ValueError(f"rec[{target.value}] is not among the results so far")
        return int(self.circuit.results + target.value)

    def _parts(self, target: Any, pauli: str) -> list[tuple[int, int]]:
        """The X part and the Z part of a Pauli, as far as it has them."""
        return [(self._qubit(target), "XZ".index(part)) for part in pauli.replace("Y", "XZ")]

    def _pairs(self, name: str, groups: list[list[Any]]) -> None:
        """Gates and feedback may be mixed in one line, so each run of one kind is added alone."""
        runs: list[tuple[str, list[tuple[int, int]]]] = []
        for group in groups:
            for kind, row in self._pair(name, *group):
                if not runs or runs[-1][0] != kind:
                    runs.append((kind, []))
                runs[-1][1].append(row)
        for kind, rows in runs:
            self.circuit.add(kind, rows)

    def _pair(self, name: str, control: Any, target: Any) -> list[tuple[str, tuple[int, int]]]:
        if name in _REVERSED:
            return self._pair(_REVERSED[name], target, control)
        if name == "CZ" and target.is_measurement_record_target:
            control, target = target, control
        if control.is_measurement_record_target:
            row = self._result(control), self._qubit(target)
            return [(f"{part}_IF", row) for part in name[1].replace("Y", "XZ")]
        if name == "CY":
            raise _outside("CY between two qubits")
        row = self._qubit(control), self._qubit(target)
        return [("CX", row), ("CX", row[::-1]), ("CX", row)] if name == "SWAP" else [(name, row)]

    def _measure(self, name: str, groups: list[list[Any]]) -> None:
        circuit = self.circuit
        basis = "X" if "X" in name else ""
        if name == "MPAD":
            circuit.measure(name, range(len(groups)))
        elif name in ("MXX", "MZZ", "MPP"):
            for group in groups:
                self._product([(t.pauli_type if name == "MPP" else name[1], t) for t in group])
        else:
            qubits = [self._qubit(target) for [target] in groups]
            has_repeats = len(set(qubits)) < len(qubits)
            layers = [[qubit] for qubit in qubits] if has_repeats else [qubits]
            for layer in layers:
                circuit.measure(f"M{basis}", layer)
                if "R" in name:
                    circuit.add(f"R{basis}", layer)

    def _product(self, factors: list[tuple[str, Any]]) -> None:
        """Measure a product of Paulis as a check is measured, through a spare qubit."""
        circuit = self.circuit
        spare = self._qubit(_SCRATCH)
        paulis = [p for p, _ in factors]
        qubits = [self._qubit(t) for _, t in factors]
        if "Y" in paulis or len(set(qubits)) < len(qubits):
            raise _outside("a product with Y, or with a qubit twice,")
        if "X" in paulis:
            circuit.add("RX", [spare])
            for pauli, qubit in zip(paulis, qubits, strict=True):
                circuit.add(f"C{pauli}", [[spare, qubit]])
        else:
            circuit.add("R", [spare])
            circuit.add("CX", [[qubit, spare] for qubit in qubits])
        circuit.measure("MX" if "X" in paulis else "M", [spare])


def _is_inverted(name: str, target: Any) -> bool:
    return bool(target.value if name == "MPAD" else target.is_inverted_result_target)
