"""One problem of a decoder: some detectors, the errors that fire them, and what undoes each."""

import threading
from dataclasses import replace
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
import scipy.sparse

from tricycle_lib.algebra.bits import Bits, Floats, Ints, Words, pack, unpack
from tricycle_lib.algebra.gf2 import matmul, nullspace, rank
from tricycle_lib.decoders.base import MatrixDecoder
from tricycle_lib.decoders.mle import MleDecoder
from tricycle_lib.decoders.model import ErrorModel
from tricycle_lib.decoders.presets import Decoder
from tricycle_lib.runtime.work import checkpoint
from tricycle_lib.simulator.rows import fingerprints, gathered

_UNEXPLAINED = 1e-30  # the rate at which a detector is taken to fire for no reason
_REMEMBERED = 50_000


class Errors(NamedTuple):
    """Errors with a row and a rate each, and the row that the decoder adds if it finds one."""

    rows: Words
    rates: Floats
    actions: Words


class Solution(NamedTuple):
    """What a decoder makes of one syndrome.

    Attributes:
        action: The row that it adds.
        answer: The bits of that which decide a failure, as one number.
        columns: The errors that it has chosen.
        flagged: Whether it gave up, so that this is its best guess.
        score: Its doubt, or 0 if it has no measure of that.
    """

    action: Words
    answer: int
    columns: Ints
    flagged: bool
    score: float


class Problem:
    """Errors that fire the same detectors are one column, with the action of the likeliest.

    Args:
        decoder: What solves it; None explains only what one column does.
        detectors: Its bits of a row.
        errors: All errors, of which it takes those that fire its detectors.
        answers: The bits of an action that decide a failure.
        loose: The detectors that can also fire for reasons that are not among the errors.

    Attributes:
        model: What the decoder is given.
        actions: The row that each column adds.
        explaining: The number of first columns that are errors. The others are `loose` detectors.
        column_of: For each error its column, or -1.
        bits: The bits of a row that make its `keys`: the detectors, and then any erasures.
        erasable: The column of each of those erasures.
    """

    def __init__(
        self, decoder: Decoder | None, detectors: Ints, errors: Errors, answers: Ints, loose: Ints
    ) -> None:
        events = gathered(errors.rows, detectors)
        own = np.flatnonzero(events.any(axis=1))
        _, column = np.unique(fingerprints(events[own]), return_inverse=True)
        both = np.column_stack([column.astype(np.uint64), fingerprints(errors.actions)[own]])
        _, kind = np.unique(fingerprints(both), return_inverse=True)
        order = np.lexsort((-np.bincount(kind, errors.rates[own])[kind], column))
        likeliest = own[order[np.unique(column[order], return_index=True)[1]]]
        self.column_of = np.full(len(events), -1)
        self.column_of[own] = column

        alone = np.eye(len(detectors), dtype=np.uint8)[np.isin(detectors, loose)]
        checks = np.vstack([unpack(events[likeliest], len(detectors)), alone]).T
        self.explaining = len(likeliest)
        self.actions = np.pad(errors.actions[likeliest], ((0, len(alone)), (0, 0)))
        rates = np.bincount(column, errors.rates[own]).astype(float)
        self._rates = np.append(rates, [_UNEXPLAINED] * len(alone))
        flips = unpack(gathered(self.actions, answers), len(answers)).T
        self._answers = numbers(gathered(self.actions, answers))
        flips = flips[flips.any(axis=1)]
        self.model = ErrorModel(scipy.sparse.csc_matrix(checks), flips, _priors(self._rates), {})
        self.detectors = detectors
        self.bits = detectors
        self.erasable = np.zeros(0, np.int64)
        self._preset = decoder
        self._solver = _shared(_Solver(decoder, self.model))
        self.solve = lru_cache(maxsize=_REMEMBERED)(self._solve)

    def _error_checks(self) -> Bits:
        """The dense matrix of the `explaining` columns."""
        return np.asarray(self.model.checks[:, : self.explaining].toarray(), np.uint8)

    @property
    def has_logicals(self) -> bool:
        """Whether some columns together fire nothing and yet change the answer."""
        checks = self._error_checks()
        return rank(np.vstack([checks, self.model.observables[:, : self.explaining]])) > rank(
            checks
        )

    def can_explain(self, rows: Words) -> np.ndarray:
        """Whether some errors explain each row, without a `loose` detector."""
        parities = nullspace(self._error_checks().T)
        events = unpack(gathered(rows, self.detectors), len(self.detectors))
        return np.asarray(~matmul(events, parities.T).any(axis=1))

    def allow_erasures(self, bits: Ints, errors: Ints) -> None:
        """Where one of these bits of a row is set, its error has a probability of 1/2."""
        is_own = self.column_of[errors] >= 0
        self.bits = np.append(self.bits, bits[is_own])
        self.erasable = np.append(self.erasable, self.column_of[errors[is_own]])

    def keys(self, rows: Words) -> list[int]:
        """What the decoder sees of each row, as one number."""
        return numbers(gathered(rows, self.bits))

    def solve_all(self, rows: Words) -> tuple[list[Solution], Ints]:
        """The solutions for the distinct keys of some rows, and which of them each row has."""
        keys = gathered(rows, self.bits)
        _, first, which = np.unique(fingerprints(keys), return_index=True, return_inverse=True)
        return list(map(self.solve, numbers(keys[first]))), which

    def solve_with(self, key: int, more: Floats) -> Solution:
        """As `solve`, with so much added to the rate of each column."""
        model = replace(self.model, priors=_priors(self._rates + more))
        return self._solve(key, _Solver(self._preset, model))

    def _solve(self, key: int, solver: "_Solver | None" = None) -> Solution:
        width = len(self.detectors)
        erased = []
        if key >> width:
            erased = [
                x for place, x in enumerate(self.erasable.tolist()) if key >> width + place & 1
            ]
        columns, flagged, score = (solver or self._solver).solve(key % (1 << width), tuple(erased))
        answer = 0
        for column in columns.tolist():
            answer ^= self._answers[column]
        action = np.bitwise_xor.reduce(self.actions[columns])
        return Solution(action, answer, columns, flagged, score)


class _Solver:
    """A decoder that remembers its answers. Blocks with equal models share one."""

    def __init__(self, preset: Decoder | None, model: ErrorModel) -> None:
        self._preset = preset
        self._model = model
        arrays = model.checks.indptr, model.checks.indices, model.observables, model.priors
        self._key = repr(preset), threading.get_ident(), *(each.tobytes() for each in arrays)
        self.solve = lru_cache(maxsize=_REMEMBERED)(self._solve)

    @cached_property
    def _decoder(self) -> MatrixDecoder | None:
        return self._preset.for_model(self._model) if self._preset else None

    @cached_property
    def _columns(self) -> dict[int, list[int]]:
        syndromes = numbers(pack(self._model.checks.T.toarray()))
        return {syndrome: [column] for column, syndrome in enumerate(syndromes)}

    def _solve(self, syndrome: int, erased: tuple[int, ...]) -> tuple[Ints, bool, float]:
        if not (syndrome and self._decoder):
            return (
                np.array(self._columns.get(syndrome, []) if syndrome else [], np.int64),
                False,
                0.0,
            )
        checkpoint()
        width = self._model.checks.shape[0]
        packed = np.frombuffer(syndrome.to_bytes(1 + width // 8, "little"), np.uint8)
        events = np.unpackbits(packed, count=width, bitorder="little")
        if erased and isinstance(self._decoder, MleDecoder):
            result = self._decoder.decode_erased(events, erased)
        else:
            result = self._decoder.decode_sampled(events)
        return np.flatnonzero(result.faults), result.flagged, result.score or 0.0

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Solver) and self._key == other._key

    def __hash__(self) -> int:
        return hash(self._key)


@lru_cache(maxsize=16)
def _shared(solver: _Solver) -> _Solver:
    """The first of the recent solvers that equals this one."""
    return solver


def numbers(rows: Words) -> list[int]:
    """Each packed row as one number."""
    return [
        int.from_bytes(row, "little") for row in rows.view(f"V{8 * rows.shape[1]}")[:, 0].tolist()
    ]


def _priors(rates: Floats) -> Floats:
    """Rounded, so that the order in which the rates were added leaves no trace."""
    fractions, powers = np.frexp(-np.expm1(-2 * rates) / 2)
    return np.asarray(np.ldexp(np.round(fractions, 6), powers))
