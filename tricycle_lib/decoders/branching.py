"""Branch and cut over the parity relaxation, the branch with the lowest bound first.

The idea. Where the relaxation's optimum is fractional, guess an explanation near it, and add the
sums of checks that it violates. If a gap remains, split the explanations in two: a silent check has
no fault or at least two, or else a fault is there or not. Both splits lose no explanation.
Taking the lowest bound first visits hardly any branch that knowing the answer would have spared.

The invariant. Every explanation lighter than the cutoff lies in the present branch or in one that
waits. A branch or a column is dropped only when the certified bound shows that it has none.
"""

import heapq
import math
from typing import NamedTuple

import numpy as np

from tricycle_lib.algebra.bits import Bits, Floats, Ints, Words, pack
from tricycle_lib.algebra.compiling import kernel
from tricycle_lib.decoders.check_sums import violated_sums
from tricycle_lib.decoders.guessing import guess, random_guess
from tricycle_lib.decoders.parity_lp import (
    CUT_OFF,
    FULL,
    SOLVED,
    STUCK,
    optimise,
    undecided_check,
)
from tricycle_lib.decoders.relaxation import Matrix, Relaxation, narrowed, relaxation
from tricycle_lib.runtime.work import Deadline

PROVEN = 0
INTERRUPTED = 1
SPENT = 2
FAILED = 3
_TOLERANCE = 1e-6  # explanations whose log-likelihoods differ by less count as equally likely
_FIRST_ROUNDS = 30  # of sums, before the first split; a later branch gets one
_QUICK_PIVOTS = 2000  # allowed even if no time is left
_PIVOTS_AT_ONCE = 200  # between looks at the clock
_PIVOTS_BEFORE_GUESSES = 100
_PIVOTS_BY_GUESSES_SQUARED = 32  # so that guesses take an ever smaller share of the time
_LAST_GUESSES = 16  # in all, if the effort is spent
_MAX_BASIS = 2000
_MAX_WAITING = 1 << 27  # bytes, from which on new branches are searched depth first
_NO_ROWS: Words = np.zeros((0, 1), np.uint64)
_NO_PARITIES: Bits = np.zeros(0, np.uint8)


class Problem(NamedTuple):
    """What the searches of a decoder share.

    Attributes:
        matrix: The checks.
        weight: Of each column: positive, and infinite for one that must not be used.
        grain: The weight, if all are the same, since a better explanation is then lighter by a
            whole fault; otherwise 0.
        ceiling: More than any explanation weighs.
        longest_check: The most columns on one check.
    """

    matrix: Matrix
    weight: Floats
    grain: float
    ceiling: float
    longest_check: int


class _Branch(NamedTuple):
    """A solved program whose point is not whole."""

    bound: float
    serial: int  # so that equal bounds have an order
    lp: Relaxation
    doubtful: int  # the slot of a column that is not whole


class _Ended(Exception):
    """The search ends without a proof; its argument is the outcome."""


@kernel
def _weigh(matrix: Matrix, weight: Floats, syndrome: Bits, faults: Ints) -> float:
    """The weight of some faults, which is infinite unless they explain the syndrome."""
    left = syndrome.copy()
    total = 0.0
    for column in faults:
        total += weight[column]
        for entry in range(matrix.column_start[column], matrix.column_start[column + 1]):
            left[matrix.column_rows[entry]] ^= 1
    for check in range(len(left)):
        if left[check]:
            return np.inf
    return total


class Search:
    """The search for the lightest explanation of one syndrome.

    Attributes:
        best: The columns of the lightest explanation so far, or None.
        pivots: The work so far.
    """

    def __init__(self, problem: Problem, syndrome: Bits, deadline: Deadline, effort: float) -> None:
        self.best: Ints | None = None
        self.pivots = 0
        self._problem = problem
        self._syndrome = syndrome
        self._deadline = deadline
        self._effort = effort
        self._record = math.inf
        self._cutoff = problem.ceiling
        self._by_bound: list[_Branch] = []
        self._by_depth: list[_Branch] = []
        self._serial = 0
        self._guesses = 0
        self._root = relaxation(problem.matrix, problem.weight, syndrome, 0)

    def run(self) -> int:
        """Search until `best` is proven, the time or the effort is spent, or a bound fails."""
        try:
            self._bound(self._root, _FIRST_ROUNDS)
            while self._by_depth or self._by_bound:
                if self._by_depth:
                    self._split(self._by_depth.pop())
                else:
                    self._split(heapq.heappop(self._by_bound))
        except _Ended as ended:
            return int(ended.args[0])
        return FAILED if self.best is None else PROVEN

    def offer(self, faults: Ints) -> None:
        """Keep these faults if they are the lightest explanation so far."""
        weight = _weigh(self._problem.matrix, self._problem.weight, self._syndrome, faults)
        if weight < self._record:
            self.best = faults
            self._record = weight
            self._cutoff = weight - max(_TOLERANCE, 0.99 * self._problem.grain)

    def _bound(self, lp: Relaxation, rounds: int) -> None:
        """Raise a branch's bound, and let it wait if that does not settle it."""
        branch = self._solve(lp)
        for _ in range(rounds):
            if branch is None:
                return
            self.offer(guess(branch.lp, self._cutoff - branch.bound))
            gap = self._cutoff - branch.bound
            if gap <= 0:
                return
            sums, parities = violated_sums(branch.lp, gap, self._problem.longest_check)
            if not len(sums):
                break
            branch = self._solve(narrowed(branch.lp, gap, sums, parities))
        if branch is None:
            return
        size = 2 * branch.lp.inverse.nbytes + 4 * branch.lp.matrix.row_columns.nbytes
        if len(self._by_bound) * size < _MAX_WAITING:
            heapq.heappush(self._by_bound, branch)
        else:
            self._by_depth.append(branch)

    def _solve(self, lp: Relaxation) -> _Branch | None:
        """The solved branch, or None if nothing in it can be lighter than the best so far."""
        for _ in range(2):
            patience = self.pivots + 2000 + 30 * len(lp.parity)
            while self.pivots < patience:
                allowed = int(min(_PIVOTS_AT_ONCE, self._effort - self.pivots))
                outcome, bound, pivots, doubtful = optimise(lp, self._cutoff, allowed)
                self.pivots += pivots
                if outcome == SOLVED and doubtful < 0:
                    size = lp.size[0]
                    self.offer(lp.matrix.names[lp.basic[:size][lp.x[:size] > 0.5]])
                    outcome = CUT_OFF if bound >= self._cutoff else STUCK
                if outcome == STUCK:
                    break
                if outcome != CUT_OFF and self.pivots >= _PIVOTS_BEFORE_GUESSES:
                    self._guess_at_random(math.isqrt(self.pivots // _PIVOTS_BY_GUESSES_SQUARED))
                if outcome == CUT_OFF or bound >= self._cutoff:
                    return None
                self._check_limits(lp)
                if outcome == SOLVED:
                    self._serial += 1
                    return _Branch(bound, self._serial, lp, doubtful)
                if outcome == FULL:
                    lp = narrowed(lp, self._cutoff - bound, _NO_ROWS, _NO_PARITIES)
            lp.size[0] = 0  # rounding errors have piled up, and an empty basis has none
            lp.slot[:] = -1
        raise _Ended(FAILED)

    def _check_limits(self, lp: Relaxation) -> None:
        """End the search if it has used up its memory, its effort or its time."""
        if lp.size[0] > _MAX_BASIS:
            raise _Ended(FAILED)
        if self.pivots >= self._effort:
            self._guess_at_random(_LAST_GUESSES)
            raise _Ended(SPENT)
        if self.pivots > _QUICK_PIVOTS and self._deadline.passed:
            raise _Ended(INTERRUPTED)

    def _guess_at_random(self, total: int) -> None:
        """Bring the number of random guesses up to `total`. Each has its number as its seed."""
        while self._guesses < total:
            self._guesses += 1
            self.offer(random_guess(self._root, np.array([self._guesses], np.uint64)))

    def _split(self, branch: _Branch) -> None:
        """Bound both halves of a branch."""
        if branch.bound >= self._cutoff:
            return
        check = undecided_check(branch.lp)
        for half in (_with_faults, _without_faults):
            gap = self._cutoff - branch.bound
            if gap > 0:
                self._bound(half(branch, check, gap), 1)


def _with_faults(branch: _Branch, check: int, gap: float) -> Relaxation:
    """The half with at least two faults on the check or, if that is -1, with the doubtful fault."""
    if check >= 0:
        lp = narrowed(branch.lp, gap, _NO_ROWS, _NO_PARITIES)
        lp.least[check] = 2
    else:
        alone = pack([branch.lp.slot == branch.doubtful])
        lp = narrowed(branch.lp, gap, alone, np.ones(1, np.uint8))
        lp.least[-1] = 1
    return lp


def _without_faults(branch: _Branch, check: int, gap: float) -> Relaxation:
    """The other half."""
    lp = narrowed(branch.lp, gap, _NO_ROWS, _NO_PARITIES)
    if check >= 0:
        start, end = lp.matrix.row_start[check : check + 2]
        lp.weight[lp.matrix.row_columns[start:end]] = np.inf
    else:
        lp.weight[lp.basic[branch.doubtful]] = np.inf
    return lp
