"""The exact most-likely-error decoder.

By default it is the branch and cut of `branching`. If a bound of that fails to confirm, HiGHS
takes over. Both look for the faults that differ from their likelier state, so that no weight is
negative.
"""

import math
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from tricycle_lib.algebra.bits import Bits, Floats, Ints
from tricycle_lib.decoders.base import Decoding, MatrixDecoder
from tricycle_lib.decoders.belief import BpOsdDecoder
from tricycle_lib.decoders.branching import FAILED, INTERRUPTED, PROVEN, SPENT, Problem, Search
from tricycle_lib.decoders.few_faults import MAX_ENTRIES, Index, flip_few, index_of
from tricycle_lib.decoders.model import Sparse
from tricycle_lib.decoders.relaxation import matrix_of
from tricycle_lib.runtime.checks import number, one_of, whole
from tricycle_lib.runtime.work import Deadline
from tricycle_lib.solvers.integer import SOLVERS, IntegerProgram

_JITTER = 1e-7  # added to the weights at random, against the cycling of the simplex method
_NO_COLUMNS: Ints = np.zeros(0, np.int64)


class MleDecoder(MatrixDecoder):
    """The likeliest set of independent faults that explains a syndrome, with a proof.

    It minimises the sum of ln((1 - p) / p) over the faults. Explanations that differ by less than
    about 1e-5 in that sum count as ties. A shot that reaches the time limit gets the best
    explanation at hand, with `optimal` false and `flagged` true.

    Args:
        check_matrix: A dense or sparse 0/1 matrix with one column per fault.
        priors: The probability of each fault.
        method: "branch" is our branch and cut on the parity polytope, which falls back on
            HiGHS if its certificate fails. "highs" and "gurobi" solve the plain integer program.
        time_limit: Seconds for each shot, or None for no limit.
        effort: A limit on the pivots of the simplex method for each shot, which does not depend on
            the clock. A shot that reaches it gets the best explanation at hand, with `optimal`
            false. It is not flagged, since the limit is part of this decoder's definition.

    >>> import tricycle_lib as tl
    >>> result = tl.MleDecoder([[1, 1, 0], [0, 1, 1]], [0.01, 0.4, 0.4]).decode([1, 0])
    >>> result.faults.tolist(), result.optimal
    ([0, 1, 1], True)
    """

    takes_likely_faults = True

    def __init__(
        self,
        check_matrix: ArrayLike | Sparse,
        priors: ArrayLike,
        *,
        method: str = "branch",
        time_limit: float | None = 60.0,
        effort: int | None = None,
    ) -> None:
        super().__init__(check_matrix, priors)
        self.method = one_of("method", method, ("branch", *SOLVERS))
        self.time_limit = None if time_limit is None else number("time_limit", time_limit)
        self.effort = math.inf if effort is None else whole("effort", effort, 1)
        if effort is not None and self.method != "branch":
            raise ValueError(f'effort counts the pivots of method "branch", not "{self.method}"')
        self._free = (self.priors > 0) & (self.priors < 1)
        self._columns = np.flatnonzero(self._free)
        self._likely = (self.priors > 0.5).astype(np.uint8)
        self._expected = (self.checks @ self._likely % 2).astype(np.uint8)

    def decode_sampled(self, syndrome: Bits) -> Decoding:
        """Decode one syndrome."""
        return self._decode(syndrome ^ self._expected, _NO_COLUMNS)

    def decode_erased(self, syndrome: Bits, erased: ArrayLike) -> Decoding:
        """As `decode_sampled`, where the `erased` columns have a probability of 1/2 this time."""
        columns = np.asarray(erased, dtype=np.int64)
        return self._decode(syndrome ^ self._expected, columns[self._free[columns]])

    def _decode(self, unexpected: Bits, erased: Ints) -> Decoding:
        faults = self._likely.copy()
        if not np.count_nonzero(unexpected):
            return Decoding(faults, optimal=True)
        if self._index is not None and flip_few(self._index, unexpected, erased, faults):
            return Decoding(faults, optimal=True)
        problem = self._problem
        if len(erased):
            weight = problem.weight.copy()
            weight[erased] = self._jitter[erased]
            problem = problem._replace(weight=weight, grain=0.0)
        deadline = Deadline(self.time_limit)
        search = Search(problem, unexpected, deadline, self.effort)
        outcome = search.run() if self.method == "branch" else FAILED
        if outcome == FAILED and math.isinf(self.effort):
            outcome = self._program(search, problem, unexpected, deadline)
        if outcome != PROVEN and (outcome != SPENT or search.best is None):
            search.offer(self._columns[self._heuristic.decode_sampled(unexpected).faults > 0])
        if search.best is None:
            raise ValueError("no set of faults with a non-zero probability has this syndrome")
        faults[search.best] ^= 1
        return Decoding(faults, optimal=outcome == PROVEN, flagged=outcome == INTERRUPTED)

    def _program(self, search: Search, problem: Problem, syndrome: Bits, deadline: Deadline) -> int:
        """Offer the search what the integer program finds, and return the outcome."""
        free = self._columns
        costs = (problem.weight - self._jitter)[free]
        program = IntegerProgram.parities(self.checks[:, free], syndrome, costs)
        solution = program.solve("highs" if self.method == "branch" else self.method, deadline.left)
        if solution.values is not None:
            search.offer(free[solution.values[: len(free)] > 0])
        return PROVEN if solution.optimal else INTERRUPTED

    @cached_property
    def _heuristic(self) -> BpOsdDecoder:
        priors = np.minimum(self.priors, 1 - self.priors)[self._columns]
        return BpOsdDecoder(self.checks[:, self._columns], priors, iterations=100)

    @cached_property
    def _index(self) -> Index | None:
        """For the short cut of a decoder with an `effort`, whose shots are many and light."""
        if math.isinf(self.effort) or math.prod(self.checks.shape) > MAX_ENTRIES:
            return None
        return index_of(self.checks, self._problem.weight)

    @cached_property
    def _jitter(self) -> Floats:
        return _JITTER * np.random.default_rng(0).random(len(self.priors))

    @cached_property
    def _problem(self) -> Problem:
        height, width = self.checks.shape
        rows = self.checks.tocsr()
        row_start = np.append(rows.indptr, rows.nnz).astype(np.uint32)
        costs = np.abs(self.weights)
        uniform = len(set(costs)) == 1 and costs[0] > 0.1
        return Problem(
            matrix_of(row_start, rows.indices.astype(np.uint32), np.arange(width), height),
            weight=np.where(self._free, costs + self._jitter, np.inf),
            grain=float(costs[0]) if uniform else 0.0,
            ceiling=float(costs.sum() + 1),
            longest_check=int(np.diff(row_start).max(initial=0)),
        )
