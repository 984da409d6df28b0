"""The decoder of a tagged circuit, and its verdict on shots.

It works in three steps. First the detectors `REPAIRED` are explained alone, and those errors are
undone, so that all later detectors see only what is left. Those that are repaired `ONCE` keep
firing unless a single error explains them. Then any aborting detector discards the shot. Last the
detectors `DECODED` are explained: those of X errors first, which decide each `CORRECT_X`, and then
the others, which decide the observables. An X error that was found raises the odds of Z errors on
the qubits that shared CCZ gates with it.

A repair of any number of errors often pairs them wrongly. Unless a CCZ gate has met its result, the
last step takes it back, and explains its detectors together with the later ones.

The noise is simulated exactly, but the decoder's model is simpler. It takes X and Z errors for
independent, and so the errors on the three qubits of a CCZ, and then falls into separate problems.
It also leaves out the errors that would abort. A better decoder could only lower the failure rate.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import connected_components

from tricycle_lib.algebra.bits import Bits, Floats, Ints, Words, unit_rows, unpack
from tricycle_lib.algebra.gf2 import multiply_packed, rank
from tricycle_lib.decoders.presets import Decoder
from tricycle_lib.runtime.checks import one_of
from tricycle_lib.simulator.circuit import CORRECT_X, DECODED, GIVEN, ONCE, REPAIRED
from tricycle_lib.simulator.effects import Effects
from tricycle_lib.simulator.noise import PATTERN_BITS
from tricycle_lib.simulator.problem import Errors, Problem, Solution
from tricycle_lib.simulator.rows import gathered, realized, span
from tricycle_lib.simulator.sparse import by_column
from tricycle_lib.simulator.table import FaultTable, sums

CAUSES = ("X", "Z", "CZ")
X, Z, CZ = range(len(CAUSES))
_FLOOR = 1e-9  # the least rate of an error at a mark `IDEAL` or after a CCZ
_EFFORT = 2000  # pivots of the exact decoder for one syndrome
_SUREST = 0.99  # that an X error which was found was there at a given gate


def default_decoder() -> Decoder:
    """Exact MLE within a fixed amount of work, and beyond that the best of several guesses."""
    return Decoder("mle", time_limit=None, effort=_EFFORT)


def chosen_decoder(decoder: Decoder | str | None) -> Decoder:
    """The decoder that a user's argument stands for."""
    name = one_of("decoder", getattr(decoder, "name", decoder or "mle"), ("mle", "bposd", "bplsd"))
    if isinstance(decoder, Decoder):
        return decoder
    return default_decoder() if name == "mle" else Decoder(name)


class Verdicts(NamedTuple):
    """For each shot that was kept, these.

    Attributes:
        kept: Its place among all shots.
        wrong: The observables that are wrong after decoding.
        causes: If any is, a place in `CAUSES`: a logical X was left, or Z errors were to blame, or
            those and the Z errors that CCZ gates made of X errors.
        flagged: Whether a decoder gave up.
        scores: The greatest doubt of a decoder.
    """

    kept: Ints
    wrong: Bits
    causes: Ints
    flagged: np.ndarray
    scores: Floats


_Solved = list[tuple[list[Solution], Ints]]  # for each problem, as from `Problem.solve_all`


class Judge:
    """Decides whether runs with some faults are kept, and what is then wrong.

    Attributes:
        effects: The rows of the circuit's faults.
        has_scores: Whether the decoder measures its doubt.
        simple: The rows and rates of its `simple_errors`.
        repairs: The problems of the first step.
        flips: Those of X errors.
        phases: The others.
        early: The aborting detectors that neither a CCZ gate nor a repair can change.
        late: The other aborting ones.
        first_tests: The `early` detectors and those of the repairs, which no CCZ gate can change.
        late_groups: Those in groups that no simple error joins.
        hints: For each of `flips` and each of `phases`, what a column of the first adds to the
            rates of the second; only where that is anything.
    """

    def __init__(self, table: FaultTable, decoder: Decoder) -> None:
        _check_order(table)
        self.effects = effects = Effects(table)
        self._decoder = decoder
        self.has_scores = decoder.name == "bplsd"
        self._silent = effects.mask(table.aborting)
        faults, rates = effects.simple_errors()
        rows = effects.of(faults)
        self.simple = rows, rates
        once = np.flatnonzero(table.tags == ONCE)
        repaired = np.flatnonzero(np.isin(table.tags, (REPAIRED, ONCE)))
        is_repaired = effects.fires(rows, repaired)
        errors = Errors(rows[is_repaired], rates[is_repaired], rows[is_repaired])
        every_bit = np.arange(64 * rows.shape[1])
        self.repairs = []
        for own in groups(errors.rows, repaired):
            is_once = np.isin(own, once)
            if is_once.any() != is_once.all():
                raise ValueError(f"one error fires detectors tagged [{REPAIRED}] and [{ONCE}]")
            solver = None if is_once.any() else decoder
            self.repairs.append(Problem(solver, own, errors, every_bit, repaired[:0]))
        is_late = (
            np.isin(table.aborting, fired_bits(errors.rows)) | table.is_exposed[table.aborting]
        )
        self.early = table.aborting[~is_late]
        self.late = table.aborting[is_late]
        self.first_tests = np.concatenate([self.early, *(each.detectors for each in self.repairs)])

        on_legs = effects.of((table.walk.parts("CCZ") << PATTERN_BITS) + 1)
        self._revised = [each for each in self.repairs if self._can_revise(each)]
        reread = self._reread(rows)
        rows = _applied([each for each in self.repairs if each not in self._revised], rows)[0]
        rows = np.vstack([rows, on_legs, *effects.replacements.transpose(1, 0, 2)])
        self.late_groups = groups(rows[~effects.fires(rows, self.early)], self.late)
        # What a repair leaves of an X error is known only up to a logical X that the state absorbs.
        is_unsure = np.pad(is_repaired, (0, len(rows) - len(rates)))
        is_unsure &= effects.fires(rows, effects.history)
        rates = np.pad(rates, (0, len(rows) - len(rates)), constant_values=_FLOOR)
        would_abort = effects.fires(rows, np.setdiff1d(table.aborting, reread))
        problems = self._last_problems(rows, rates, is_unsure | would_abort, reread)
        self.flips = [each for each in problems if effects.fires(each.actions, effects.tests).any()]
        self.phases = [each for each in problems if each not in self.flips]
        if any(table.is_exposed[each.detectors].any() for each in self.flips):
            raise ValueError(f"I[{CORRECT_X}] cannot rest on detectors that depend on a CCZ gate")
        self.hints = self._hints(faults, rates[: len(faults)], len(on_legs))

    def _can_revise(self, repair: Problem) -> bool:
        effects = self.effects
        tags = effects.table.tags
        if ONCE in tags[repair.detectors] or effects.fires(repair.actions, effects.history).any():
            return False
        return bool(effects.fires(repair.actions, np.flatnonzero(tags == DECODED)).any())

    def _reread(self, rows: Words) -> Ints:
        """The detectors of the revised repairs, and the aborting ones that their errors fire."""
        own = np.concatenate([self.early[:0], *(each.detectors for each in self._revised)])
        fired = fired_bits(rows[self.effects.fires(rows, own)])
        return np.union1d(own, np.intersect1d(fired, self.late))

    def _last_problems(
        self, rows: Words, rates: Floats, is_left_out: np.ndarray, reread: Ints
    ) -> list[Problem]:
        effects = self.effects
        decoded = np.flatnonzero(effects.table.tags == DECODED)
        loose = fired_bits(rows[is_left_out])
        rows = np.where(is_left_out[:, None], np.uint64(0), rows)
        actions = rows & effects.mask(np.append(decoded, effects.observables))
        actions ^= multiply_packed(gathered(rows, effects.tests), effects.corrections)
        errors = Errors(rows, rates, actions)
        answers = np.append(effects.observables, effects.tests)
        parts = groups(rows, np.union1d(decoded, reread))
        problems = [Problem(self._decoder, own, errors, answers, loose) for own in parts]
        if effects.fires(effects.rows, effects.erased).any():
            replaced = np.arange(len(rows) - 2 * len(effects.erased), len(rows))
            for problem in problems:
                problem.allow_erasures(np.tile(effects.erased, 2), replaced)
        return problems

    def _hints(self, faults: Ints, rates: Floats, legs: int) -> dict[tuple[int, int], Floats]:
        """A CZ flips each of its qubits half of the time. The legs' Z errors follow the faults."""
        partners = [each.column_of[len(faults) :][:legs] for each in self.phases]
        if not any((columns >= 0).any() for columns in partners):
            return {}
        by_part = self.effects.table.walk.effects([("legs", slice(None), unit_rows(legs))])
        on_legs = by_column(sums(by_part, faults), legs).astype(float)
        hints = {}
        for first, flips in enumerate(self.flips):
            shares = _selection(flips.column_of[: len(faults)], len(flips.model.priors)).T * rates
            present = (shares @ on_legs).toarray() / (shares.sum(axis=1)[:, None] + _FLOOR)
            made = -np.log1p(-np.minimum(present, _SUREST)).reshape(len(present), -1, 3) / 2
            on_others = (made.sum(axis=2, keepdims=True) - made).reshape(len(present), legs)
            for second, phases in enumerate(self.phases):
                more = on_others @ _selection(partners[second], len(phases.model.priors))
                if more.any():
                    hints[first, second] = more
        return hints

    def repaired(self, rows: Words) -> Words:
        """Rows after the first step."""
        return _applied(self.repairs, rows)[0]

    def corrected(self, rows: Words) -> Words:
        """Repaired rows after the X errors are decoded. A bit of `tests` marks a wrong guess."""
        return _applied(self.flips, rows)[0]

    def decoded(self, rows: Words) -> Words:
        """Realized rows after the other errors are decoded, without any `hints`."""
        return _applied(self.phases, rows)[0]

    def realized(self, rows: Words, state: Words) -> tuple[Words, Floats]:
        """For each row, the outputs of a run that does not abort, and the chance of such a run."""
        rows = rows.copy()
        return rows, realized(self.effects.gates, rows, self._silent, state)

    def run(self, rows: Words, rng: np.random.Generator) -> Verdicts:
        """The verdicts on runs whose faults add up to these rows."""
        effects = self.effects
        state = rng.integers(0, 1 << 64, 1, np.uint64)
        rows, repairs = _applied(self.repairs, rows)
        kept = np.flatnonzero(rng.random(len(rows)) < self.realized(rows, state)[1])
        rows = rows[kept]
        repairs = [(solutions, which[kept]) for solutions, which in repairs]
        revised = [repairs[self.repairs.index(each)] for each in self._revised]
        taken_back = _actions(revised, rows)
        corrected, flips = _applied(self.flips, rows ^ taken_back)
        real = self.realized(corrected ^ taken_back, state)[0] ^ taken_back
        phases = [self._phases(number, real, flips) for number in range(len(self.phases))]
        wrong = gathered(real ^ _actions(phases, real), effects.observables)

        outputs = np.arange(effects.table.walk.outputs)
        causes = np.where(effects.fires(real ^ corrected, outputs), CZ, Z)
        for shot in np.flatnonzero(wrong.any(axis=1) & effects.fires(corrected, effects.tests)):
            if self.has_logical_x(corrected[shot]):
                causes[shot] = X
        flagged = np.zeros(len(kept), dtype=bool)
        scores = np.zeros(len(kept))
        for solutions, which in [*repairs, *flips, *phases]:
            flagged |= np.array([each.flagged for each in solutions], dtype=bool)[which]
            scores = np.maximum(scores, np.array([each.score for each in solutions])[which])
        return Verdicts(kept, unpack(wrong, len(effects.observables)), causes, flagged, scores)

    def has_logical_x(self, row: Words) -> bool:
        """Whether the X errors of a row can flip observables and no detector."""
        detectors = self.effects.table.circuit.detectors
        free = span(self.effects.gates, row)[1:]
        return rank(unpack(free, detectors)) < len(free)

    def _phases(self, number: int, rows: Words, flips: _Solved) -> tuple[list[Solution], Ints]:
        problem = self.phases[number]
        hints = [(flips[one], more) for (one, other), more in self.hints.items() if other == number]
        if not hints:
            return problem.solve_all(rows)
        solutions = []
        for shot, key in enumerate(problem.keys(rows)):
            found = (more[own[which[shot]].columns].sum(axis=0) for (own, which), more in hints)
            more = np.asarray(sum(found) if key else 0)
            solutions.append(problem.solve_with(key, more) if np.any(more) else problem.solve(key))
        return solutions, np.arange(len(rows))


def groups(rows: Words, detectors: Ints) -> list[Ints]:
    """Those of some detectors that these rows fire, in groups that no row joins."""
    fired = by_column(gathered(rows, detectors), len(detectors))
    labels = connected_components(fired.T @ fired, directed=False)[1]
    used = np.unique(labels[np.diff(fired.indptr) > 0])
    return [detectors[labels == label] for label in used]


def fired_bits(rows: Words) -> Ints:
    """The bits that any of these rows has."""
    return np.flatnonzero(unpack(np.bitwise_or.reduce(rows), 64 * rows.shape[1]))


def _selection(columns: Ints, width: int) -> scipy.sparse.csr_array:
    """The matrix with a 1 in each row's column, and none for -1."""
    rows = np.flatnonzero(columns >= 0)
    return scipy.sparse.csr_array(
        (np.ones(len(rows)), (rows, columns[rows])), (len(columns), width)
    )


def _actions(solved: _Solved, rows: Words) -> Words:
    total = np.zeros_like(rows)
    for solutions, which in solved:
        if len(rows):
            total ^= np.array([each.action for each in solutions])[which]
    return total


def _applied(problems: list[Problem], rows: Words) -> tuple[Words, _Solved]:
    solved = [problem.solve_all(rows) for problem in problems]
    return rows ^ _actions(solved, rows), solved


def _check_order(table: FaultTable) -> None:
    """Refuse a circuit in which the decoder would have to act on what it cannot know yet."""
    circuit = table.circuit
    detectors = list(circuit.named("DETECTOR"))
    for number in np.flatnonzero(
        np.isin(table.tags, (REPAIRED, ONCE)) & table.is_exposed[: len(detectors)]
    ):
        raise ValueError(
            f"line {detectors[number].line}: a repair cannot wait for a detector that depends on a "
            f"CCZ gate; tag it [{DECODED}]"
        )
    is_corrected = False
    for step in circuit.instructions:
        is_corrected |= step.tag == CORRECT_X
        if is_corrected and step.name == "DETECTOR" and step.tag not in (DECODED, GIVEN):
            raise ValueError(
                f"line {step.line}: every detector after I[{CORRECT_X}] must be tagged [{DECODED}]"
            )
