"""Every fault of a circuit, and what any set of them does.

Whether any detector fires, or any observable flips, is read from random linear 64-bit fingerprints.
A fingerprint errs with probability 2^-64 a shot. Only where X errors meet CCZ gates is more needed,
and that is rare among the shots that pass the detectors.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tricycle_lib.algebra.bits import Bits, Ints, Words, lowest_bit, pack, unit_rows, unpack
from tricycle_lib.algebra.compiling import helper, inlined, kernel
from tricycle_lib.algebra.gf2 import multiply_packed
from tricycle_lib.simulator.circuit import DECODED, GIVEN, ONCE, REPAIRED, Circuit
from tricycle_lib.simulator.ideal import Ideal
from tricycle_lib.simulator.leftovers import Checks, lightest
from tricycle_lib.simulator.long_rows import LongRows, add_row, empty_sum, resolved, written_out
from tricycle_lib.simulator.noise import PATTERN_BITS, is_noise, read_noise
from tricycle_lib.simulator.phases import Legs, outcomes

STAGES = ("preparation", "CCZ", "later rounds")  # before, among and after the CCZ gates


class Histories(NamedTuple):
    """The X errors that each part puts on the legs, and then on the state.

    Attributes:
        on_legs: The distinct ones.
        on_state: The rest of each, packed; no words if no X error can be left on the state.
        row_of: The row of each part.
        legs: The values of the legs.
        checks: The checks of the state.
        corrections: For each qubit of the state, what correcting an X on it adds to the legs.
    """

    on_legs: LongRows
    on_state: Words
    row_of: Ints
    legs: Legs
    checks: Checks
    corrections: Words

    @property
    def width(self) -> int:
        """The words of a whole history."""
        return int(self.on_legs.width + self.on_state.shape[1])

    def by_part(self) -> Words:
        """The packed history of each part."""
        return np.hstack([written_out(self.on_legs), self.on_state])[self.row_of]


class Prints(NamedTuple):
    """Fingerprints of each fault, for one choice of detectors and observables.

    Attributes:
        faults: The faults.
        z_events: Of the detectors made of Z results, which the CCZ gates cannot change.
        history: Of the X errors that the CCZ gates see.
        phases: Two columns: of the other detectors, and of the observables.
        duals: The same two for a Z error on each bit of y.
        corrected: The same two for each of `Histories.corrections`.
        histories: What is needed to follow X errors through the CCZ gates.
    """

    faults: Ints
    z_events: Words
    history: Words
    phases: Words
    duals: Words
    corrected: Words
    histories: Histories


class FaultTable:
    """The faults of a circuit. A ValueError names a line that is outside the method.

    Attributes:
        circuit: The circuit.
        walk: Its parts, of which the faults are made.
        is_staggered: Whether it matters that the state does not end at one moment for all qubits.
        noise: Its faults and their rates.
        tags: The role of each detector.
        aborting: The detectors that abort an attempt.
    """

    def __init__(self, circuit: Circuit) -> None:
        self.circuit = circuit
        self._ideal = Ideal(circuit)
        self.walk = self._ideal.walk
        self.is_staggered = self._ideal.is_staggered
        self.noise = read_noise(self.walk)
        self.tags = np.array([step.role for step in circuit.named("DETECTOR")], dtype=str)
        self.aborting = np.flatnonzero(~np.isin(self.tags, (DECODED, REPAIRED, GIVEN)))

    def stages(self, faults: Ints) -> Ints:
        """The place of each fault in `STAGES`. The noise right after a CCZ belongs to it."""
        return np.searchsorted(self._ends, self.walk.places(faults >> PATTERN_BITS), "right")

    @cached_property
    def _ends(self) -> tuple[int, int]:
        names = [step.name for step in self.walk.circuit.instructions]
        gates = [place for place, name in enumerate(names) if name == "CCZ"] or [len(names)]
        last_noise = max((place for place, name in enumerate(names) if is_noise(name)), default=0)
        gates = [place for place in gates if place < last_noise] or gates  # not an ideal test
        later = (i for i in range(gates[-1] + 1, len(names)) if not is_noise(names[i]))
        return gates[0], next((place for place in later if names[place] != "MARK"), len(names))

    def require_rates(self, purpose: str) -> None:
        """Raise the error that `purpose` needs noise made of independent faults, unless it is."""
        if len(self.noise.exclusive):
            raise ValueError(f"{purpose} needs noise that can be made of independent faults")

    def x_errors(self, marks: Ints) -> Ints:
        """The fault that is an X at each of these marks. Adding 1 to it gives the Z."""
        return (self._marks[marks] << PATTERN_BITS) + 1

    @cached_property
    def _marks(self) -> Ints:
        """The X part of each mark."""
        numbers = np.concatenate([step.targets[:, 1] for step in self.walk.circuit.named("MARK")])
        return self.walk.parts("MARK")[::2][np.argsort(numbers)]

    def _hashed(self, section: slice, keys: Words) -> Words:
        """For each bit of a whole effect, the sum of the keys of one section of its moved form."""
        ideal = self._ideal
        rows = np.zeros((64 * ideal.sections.outputs.stop, keys.shape[1]), np.uint64)
        own = rows[64 * section.start : 64 * section.stop]
        own[: len(keys)] = keys[: len(own)]
        rows[ideal.pivots] ^= multiply_packed(np.ascontiguousarray(ideal.moves[:, section]), own)
        return rows

    @cached_property
    def _history(self) -> tuple[Words, Histories]:
        """The fingerprint of each part's history, and the histories themselves."""
        ideal = self._ideal
        at = ideal.sections
        state = slice(64 * at.state.start, 64 * at.state.stop)
        keys = random_keys(64 * at.outputs.stop)
        moved = [self._hashed(part, keys[64 * part.start :]) for part in (at.legs, at.state)]
        unmoved = np.zeros_like(keys)
        unmoved[state] = keys[state]
        on_legs, syndrome, on_state = self.walk.effects(ideal.keys(np.hstack([*moved, unmoved]))).T
        prints = np.where(syndrome, on_legs ^ on_state, on_legs)
        _, parts, row_of = np.unique(prints, return_index=True, return_inverse=True)
        rows = ideal.effects(at.legs, parts, moved=True)
        left = np.zeros((len(parts), 0), np.uint64)
        own = (ideal.pivots >= state.start) & (ideal.pivots < state.stop)
        products = np.zeros((0, 0), np.uint8)
        if syndrome.any():
            left = written_out(ideal.effects(at.state, parts))
            left[syndrome[parts] == 0] = 0
            products = unpack(ideal.moves[own, at.state], len(ideal.state))
        corrections = np.zeros((state.stop - state.start, at.legs.stop - at.legs.start), np.uint64)
        corrections[ideal.pivots[own] - state.start] = ideal.moves[own, at.legs]
        return prints, Histories(rows, left, row_of, ideal.legs, Checks.of(products), corrections)

    def prints(
        self, detectors: Ints | None = None, observables: Sequence[int] | None = None
    ) -> Prints:
        """The fingerprints for some detectors and observables; by default `aborting`, and all."""
        ideal = self._ideal
        count = self.circuit.detectors
        at = self._ideal.sections
        chosen = np.zeros(self.walk.outputs, dtype=bool)
        chosen[self.aborting if detectors is None else detectors] = True
        chosen[count:][slice(None) if observables is None else list(observables)] = True
        is_x = np.zeros(self.circuit.results, dtype=bool)
        for step in self.circuit.named("MX"):
            is_x[step.targets[:, 1]] = True
        column = np.full(self.walk.outputs, 2)
        column[:count] = [is_x[step.targets].any() for step in self.circuit.named("DETECTOR")]
        column[:count] |= ideal.is_exposed[:count]
        is_in_column = chosen[:, None] & (column[:, None] == np.arange(3))
        keys = np.where(is_in_column, random_keys(len(column)), 0)
        hashed = self._hashed(at.outputs, keys)
        faults = self.noise.faults
        by_fault = sums(self.walk.effects(ideal.keys(hashed)), faults)
        history, histories = self._history
        return Prints(
            faults=faults,
            z_events=by_fault[:, 0].copy(),
            history=sums(history[:, None], faults)[:, 0],
            phases=by_fault[:, 1:].copy(),
            duals=multiply_packed(ideal.duals, keys[:, 1:].copy()),
            corrected=hashed[64 * at.state.start : 64 * at.state.stop, 1:].copy(),
            histories=histories,
        )

    def point_prints(self, points: Sequence[str]) -> tuple[Words, Words]:
        """By fault, a fingerprint of the detectors of each point of abort before the CCZs.

        Also returns the sorted fingerprints that pass: 0, and those of one error that is repaired.
        """
        own = [step.tag.rpartition(";")[2] for step in self.circuit.named("DETECTOR")]
        keys = np.where(np.array(own)[:, None] == np.array(points), random_keys(len(own)), 0)
        keys = np.hstack([keys, np.where(self.tags[:, None] == ONCE, keys, 0)])
        prints = sums(self.walk.effects([("outputs", slice(len(keys)), keys)]), self.noise.faults)
        return prints[:, : len(points)].copy(), np.unique(prints[:, len(points) :])

    @cached_property
    def flips(self) -> Words:
        """By part, the packed outputs that it flips if the CCZ gates add nothing."""
        parts = np.arange(self.walk.starts[-1])
        return written_out(self._ideal.effects(self._ideal.sections.outputs, parts, moved=True))

    def present(self, marks: Ints, operators: Bits) -> Words:
        """By part, which of these Z operators on some marks its X errors flip, packed."""
        return self.walk.effects([("marks", marks, pack(operators.T))])

    @property
    def histories(self) -> Histories:
        """What is needed to follow X errors through the CCZ gates."""
        return self._history[1]

    @property
    def is_exposed(self) -> np.ndarray:
        """For each output, whether the CCZ gates can change it."""
        return self._ideal.is_exposed

    @property
    def duals(self) -> Words:
        """For each bit of y, the packed outputs that a Z error on it flips."""
        return self._ideal.duals

    @property
    def corrected(self) -> Words:
        """The packed outputs that each of `Histories.corrections` flips."""
        at = self._ideal.sections
        moved = self._hashed(at.outputs, unit_rows(self.walk.outputs))
        return moved[64 * at.state.start : 64 * at.state.stop].copy()


def random_keys(count: int) -> Words:
    """A column of random words, the same each time."""
    return np.random.default_rng(0).integers(0, 1 << 64, (count, 1), np.uint64)


@kernel
def sums(by_part: Words, faults: Ints) -> Words:
    """For each fault, the sum of the rows of its parts."""
    rows = np.zeros((len(faults), by_part.shape[1]), np.uint64)
    for index, fault in enumerate(faults):
        for place in range(PATTERN_BITS):
            for word in range(by_part.shape[1] if fault >> place & 1 else 0):
                rows[index, word] ^= by_part[(fault >> PATTERN_BITS) + place, word]
    return rows


@inlined
def _set_bits(words: Words) -> Ints:
    found = []
    for word in range(len(words)):
        rest = words[word]
        while rest:
            found.append(64 * word + lowest_bit(rest))
            rest &= rest - np.uint64(1)
    return np.array(found, np.int64)


@helper
def z_errors(histories: Histories, faults: Ints, corrected: Words) -> tuple[Words, Words]:
    """As `z_errors_of`, for the X errors of these faults."""
    rows = histories.on_legs
    on_state = histories.on_state
    total = empty_sum(rows)
    left = np.zeros(on_state.shape[1], np.uint64)
    for fault in faults:
        for place in range(PATTERN_BITS):
            if fault >> place & 1:
                row = histories.row_of[(fault >> PATTERN_BITS) + place]
                add_row(rows, row, total)
                for word in range(len(left)):
                    left[word] ^= on_state[row, word]
    errors = resolved(rows, total)
    if len(left):
        errors = np.concatenate((errors, left))
    return z_errors_of(histories, errors, corrected)


@helper
def z_errors_of(histories: Histories, errors: Words, corrected: Words) -> tuple[Words, Words]:
    """The `outcomes` of a history, which is overwritten, and the sum of `corrected` for its end."""
    width = histories.corrections.shape[1]
    total = np.zeros(corrected.shape[1], np.uint64)
    if len(errors) > width:
        for qubit in lightest(histories.checks, _set_bits(errors[width:])):
            errors[:width] ^= histories.corrections[qubit]
            total ^= corrected[qubit]
    return outcomes(histories.legs, errors), total
