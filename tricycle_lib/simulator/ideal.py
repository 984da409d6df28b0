"""The circuit without its noise: what is random in it, and whether the method can follow it.

After a reset or a measurement, one Pauli on that qubit does nothing to the state. Were the CCZ
gates not there, any product of these *idle* Paulis would turn one possible run into another that is
just as likely. Their effects on the legs thus span the random bits y of `phases`. Their effects on
an output must cancel what the CCZ gates do to it, or else that output is random.

Such identities between polynomials in y are tested at 448 random values of y, one in each bit of
seven words. A false one fails at an eighth of all values or more, so its chance to pass is 2^-86.
"""

from bisect import bisect_left
from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import scipy.sparse
import stim

from tricycle_lib.algebra import gf2
from tricycle_lib.algebra.bits import Bits, Ints, Words, pack, unpack, word_count
from tricycle_lib.runtime.work import checkpoint
from tricycle_lib.simulator.circuit import FEEDBACK, GIVEN, MEASUREMENTS, Circuit
from tricycle_lib.simulator.long_rows import LongRows, written_out
from tricycle_lib.simulator.phases import Legs
from tricycle_lib.simulator.readout import Readout
from tricycle_lib.simulator.sparse import by_column, echelon, ones, transposed
from tricycle_lib.simulator.walk import Walk, check_size

_POINTS = 7  # words of random values
_CHUNK = 4096  # the legs whose effects are written out at once
_ONES = ~np.uint64(0)


class Sections(NamedTuple):
    """The words of a whole effect. Errors are moved out of the earlier sections first.

    Attributes:
        given: The results that are taken to be 0.
        state: The X errors on the state that the observables read out.
        legs: The X errors on the legs.
        outputs: The detectors and observables that flip.
    """

    given: slice
    state: slice
    legs: slice
    outputs: slice


class Ideal:
    """The analysis of a noiseless circuit. A ValueError names a line that is outside the method.

    Attributes:
        walk: That of the circuit, with the marks `state` added where `readout` puts them.
        legs: The values of the legs.
        duals: For each bit of y, the outputs that a Z error on it flips, packed.
        is_exposed: For each output, whether a Z error on some leg flips it.
        state: The marks of the state that is compared with the ideal one; none if every observable
            is deterministic, since errors then have a meaning without it.
        moves: The effects of idle Paulis in reduced echelon form. Adding one to the effect of an
            error gives another description of the same state.
        pivots: The leading bit of each.
        is_staggered: Whether it matters that the state does not end at one moment for all qubits.
    """

    def __init__(self, circuit: Circuit) -> None:
        self.is_staggered = False
        self._given = np.flatnonzero([step.tag == GIVEN for step in circuit.named("DETECTOR")])
        self._rng = np.random.default_rng(0)
        if circuit.is_deterministic:  # no state is needed, which saves most of the work
            self.walk = Walk(circuit)
            self.moves, self.pivots, rest = self._echelon(self._moves_with(np.zeros(0, np.int64)))
            relative = self._check_outputs(self.moves, self.pivots, rest)
            if len(relative):
                raise self._refusal(relative[0], "this observable is random without any noise")
            return
        readout = Readout(circuit)
        self.walk = Walk(readout.marked)
        moves = self._moves_with(readout.marks)
        stateless = moves.copy()
        stateless[:, self.sections.state] = 0
        self._settle_state(moves, readout, self._check_outputs(*self._echelon(stateless)))

    def _moves_with(self, state: Ints) -> Words:
        """Take these marks as the state, and return the distinct effects of idle Paulis."""
        walk = self.walk
        self.state = state
        self._sizes = len(self._given), len(state), walk.legs, walk.outputs
        edges = np.cumsum([0, *map(word_count, self._sizes)]).tolist()
        self.sections = Sections(*(slice(*pair) for pair in pairwise(edges)))
        idle = np.append(np.arange(walk.circuit.qubits), walk.parts("R", "RX", *MEASUREMENTS))
        prints = walk.effects(self.keys(self._random(64 * edges[-1], 1)), idle)[:, 0]
        distinct = np.sort(np.unique(prints, return_index=True)[1])
        return written_out(self.effects(slice(0, edges[-1]), idle[distinct[prints[distinct] != 0]]))

    def keys(self, rows: np.ndarray) -> list[tuple[str, Ints | slice, np.ndarray]]:
        """The keys for `Walk.effects`, from a row for each bit of a whole effect."""
        given, state, legs, outputs = (
            rows[64 * section.start :][:size]
            for section, size in zip(self.sections, self._sizes, strict=True)
        )
        return [
            ("outputs", slice(None), outputs),
            ("outputs", self._given, given),
            ("legs", slice(None), legs),
            ("marks", self.state, state[: len(self.state)]),
        ]

    def effects(self, words: slice, parts: Ints, *, moved: bool = False) -> LongRows:
        """Some words of the whole effect of each part, with its errors `moved` or as they are."""
        bits = np.arange(64 * self.sections.outputs.stop)
        own = bits[64 * words.start : 64 * words.stop]
        units = np.uint64(1) << (own & 63).astype(np.uint64)
        shape = len(bits), words.stop - words.start
        table = scipy.sparse.csr_array((units, (own, (own >> 6) - words.start)), shape)
        if moved:
            pivots = scipy.sparse.csr_array(table[self.pivots].toarray() ^ self.moves[:, words])
            table = scipy.sparse.vstack([table, pivots], format="csr")
            bits[self.pivots] = len(bits) + np.arange(len(self.pivots))
        return self.walk.long_effects(self.keys(bits), table, parts)

    def _random(self, rows: int, words: int = _POINTS) -> Words:
        return self._rng.integers(0, 1 << 64, (rows, words), np.uint64)

    def _values(self, y: Words) -> Words:
        """The value of each leg of each gate, at some values of y."""
        values = gf2.multiply_packed(self.legs.linear, y)
        values[self.legs.constant] ^= _ONES
        return values.reshape(-1, 3, _POINTS)

    def _check_outputs(self, reduced: Words, pivots: Ints, rest: Words) -> Ints:
        """Choose y, refuse random detectors, and return the observables that CCZs make random.

        It takes the `echelon` form of the moves without a state.
        """
        walk = self.walk
        at = self.sections
        basis = reduced[np.searchsorted(pivots, 64 * at.legs.start) :]
        is_free = unpack(rest[at.outputs], walk.outputs)
        self.legs = Legs(transposed(basis[:, at.legs], walk.legs), self._constants())
        leading = pivots[pivots >= 64 * at.legs.start] - 64 * at.legs.start
        self.duals, exposing = self._z_errors(leading)
        self.is_exposed: np.ndarray = np.diff(exposing.indptr) > 0
        by_y = transposed(basis[:, at.outputs], walk.outputs)
        y = self._random(len(basis))
        values = self._values(y)
        expected = gf2.multiply_packed(by_y, y)
        relative = []
        for output in np.flatnonzero(self.is_exposed | by_y.any(axis=1) | is_free).tolist():
            checkpoint()
            # This output is a product of X operators. What do the CCZ gates make of that product?
            legs = exposing.indices[exposing.indptr[output] : exposing.indptr[output + 1]]
            gates, place = np.unique(legs // 3, return_inverse=True)
            own = values[gates]
            rest = _sign(own) ^ expected[output]
            own[place, legs % 3] ^= _ONES
            rest ^= _sign(own)
            if is_free[output] or (rest.any() and (~rest).any()):
                if output < walk.circuit.detectors:
                    raise self._refusal(output, "this detector is not deterministic")
                if is_free[output] or by_y[output].any():
                    raise self._refusal(output, "this observable is random even without CCZ gates")
                relative.append(output)
        return np.array(relative, dtype=np.int64)

    def _z_errors(self, legs: Ints) -> tuple[Words, scipy.sparse.csc_array]:
        """The outputs that Z on a leg flips: packed for some legs, and as a matrix for all."""
        self._check_feedback("legs", np.arange(self.walk.legs), "on a qubit of a later one")
        flips = self.effects(self.sections.outputs, self.walk.parts("CCZ"))
        kept = ~self.walk.mask(self._given)
        is_output = flips.words < flips.width
        flips.values[is_output] &= kept[flips.words[is_output]]
        chunks = np.array_split(np.arange(self.walk.legs), 1 + self.walk.legs // _CHUNK)
        parts = [by_column(written_out(flips, own), self.walk.outputs) for own in chunks]
        return written_out(flips, legs), scipy.sparse.vstack(parts, format="csc")

    def _check_feedback(self, kind: str, places: Ints, where: str) -> None:
        """A Z error on a leg must not become an X error on these legs or marks."""
        walk = self.walk
        parts = walk.parts("CCZ")
        fed_back = walk.effects([(kind, places, self._random(len(places), 1))], parts)[:, 0] != 0
        if fed_back.any():
            line = walk.circuit.instructions[walk.places(parts[fed_back])[0]].line
            raise ValueError(
                f"line {line}: the method cannot follow an X measurement that depends on this CCZ "
                f"and then decides an X {where}"
            )

    def _constants(self) -> np.ndarray:
        """The legs' values in one possible run."""
        walk = self.walk
        values = _reference_run(self.walk)
        paulis = walk.parts("PAULI", "INVERT")
        if len(paulis):
            flips = written_out(self.effects(self.sections.legs, paulis))
            values ^= unpack(np.bitwise_xor.reduce(flips), walk.legs) == 1
        return values

    def _settle_state(self, moves: Words, readout: Readout, relative: Ints) -> None:
        """Reduce the moves, once the state has only the marks that it needs."""
        if not len(relative):
            moves[:, self.sections.state] = 0
            self.state = self.state[:0]
        self._reduce(moves)
        if not len(relative):
            return
        self._check_last_results(relative)
        test = self._test_of_moves(relative)
        at = self.sections
        is_own = (self.pivots >= 64 * at.state.start) & (self.pivots < 64 * at.state.stop)
        own = np.flatnonzero(is_own)

        def tells(rows: Ints, sums: Bits) -> bool:
            return test(own[rows], gf2.multiply_packed(pack(sums.T), self._random(len(sums))))

        state = readout.state(by_column(self.moves[own, at.state], len(self.state)), tells)
        if len(state) < len(self.state):
            self._reduce(self._moves_with(state))
        self._check_state(relative)
        self._check_feedback("marks", self.state, "before a qubit's readout")
        self.is_staggered = readout.is_staggered()

    def _reduce(self, moves: Words) -> None:
        self.moves, self.pivots, _ = self._echelon(moves)

    def _echelon(self, moves: Words) -> tuple[Words, Ints, Words]:
        return echelon(moves, self.sections.legs.stop)

    def _check_last_results(self, relative: Ints) -> None:
        """A CZ can move a state into the X basis of a qubit, where the marks do not see it."""
        circuit = self.walk.circuit
        if not any(circuit.named("CZ")):
            return
        last = np.zeros(self.walk.outputs, np.int64)
        for step in circuit.named("OBSERVABLE_INCLUDE"):
            output = circuit.detectors + int(step.arguments[0])
            last[output] = step.targets.max(initial=last[output])
        is_z = np.zeros(circuit.results, dtype=bool)
        for step in circuit.named("M"):
            is_z[step.targets[:, 1]] = True
        hidden = relative[is_z[last[relative]]]
        if len(hidden):
            raise self._refusal(
                hidden[0], "the method cannot follow a random observable that ends in a Z result"
            )

    def _test_of_moves(self, relative: Ints) -> Callable[[Ints, Words], bool]:
        """The test of whether some moves change how the state compares with the ideal one.

        They do unless the sign that they make stays the same when the `relative` observables shift
        y. The moves and the shifts for which it does form groups, so each value of y may have a
        random sum of each. The test takes the moves, and for each the values that have it.
        """
        chosen = np.zeros((self.walk.outputs, _POINTS), np.uint64)
        chosen[relative] = self._random(len(relative))
        y = self._random(len(self.duals))
        both = self._values(y), self._values(y ^ gf2.multiply_packed(self.duals, chosen))

        def test(moves: Ints, taken: Words) -> bool:
            rows, legs = ones(self.moves[moves, self.sections.legs])
            gates, place = np.unique(legs // 3, return_inverse=True)
            errors = np.zeros((len(gates), 3, _POINTS), np.uint64)
            np.bitwise_xor.at(errors, (place, legs % 3), taken[rows])
            made = [_sign(values[gates] ^ errors) ^ _sign(values[gates]) for values in both]
            return bool((made[0] != made[1]).any())

        return test

    def _check_state(self, relative: Ints) -> None:
        """A move that leaves the state alone must not change how it compares with the ideal one."""
        moves = np.flatnonzero(self.pivots >= 64 * self.sections.legs.start)

        def is_spoilt(last: int) -> bool:
            return self._test_of_moves(relative[: last + 1])(moves, self._random(len(moves)))

        if len(moves) and is_spoilt(len(relative)):
            raise self._refusal(
                relative[bisect_left(range(len(relative) - 1), True, key=is_spoilt)],
                "the method cannot follow this observable: it is random, and depends through a "
                "CCZ on qubits that were measured or reset before it",
            )

    def _refusal(self, output: int, reason: str) -> ValueError:
        circuit = self.walk.circuit
        if output < circuit.detectors:
            return ValueError(f"line {list(circuit.named('DETECTOR'))[output].line}: {reason}")
        own = circuit.named("OBSERVABLE_INCLUDE")
        lines = [step.line for step in own if step.arguments[0] == output - circuit.detectors]
        return ValueError(f"line {lines[-1]}: {reason}")


def _sign(values: Words) -> Words:
    """The sum over some gates of the product of their three legs."""
    return np.asarray(np.bitwise_xor.reduce(np.bitwise_and.reduce(values, axis=1)))


def _reference_run(walk: Walk) -> np.ndarray:
    """The legs' values in one run without the Pauli and CCZ gates.

    All results can be 0, unless CZ gates give signs to X results that are then fed back as an X.
    """
    circuit = walk.circuit
    values = list[bool]()
    if not (walk.legs and any(circuit.named("CZ")) and any(circuit.named("X_IF"))):
        return np.zeros(walk.legs, dtype=bool)
    check_size(4 * circuit.qubits, word_count(circuit.qubits))
    simulator = stim.TableauSimulator(seed=0)
    results = np.zeros(circuit.results, dtype=bool)
    for name, targets, *_ in circuit.instructions:
        checkpoint()
        if name == "CCZ":
            values += simulator.measure_many(*targets.ravel().tolist())
        elif name in ("R", "RX", "CX", "CZ"):
            simulator.do(stim.CircuitInstruction(name, targets.ravel().tolist()))
        elif name in MEASUREMENTS:
            simulator.do(stim.CircuitInstruction(name, targets[:, 0].tolist()))
            results[targets[:, 1]] = simulator.current_measurement_record()[-len(targets) :]
        elif name in FEEDBACK:
            flipped = targets[results[targets[:, 0]], 1]
            simulator.do(stim.CircuitInstruction(name[0], flipped.tolist()))
    return np.array(values, dtype=bool)
