"""Linear algebra over GF(2): `uint8` matrices outside, packed words inside."""

from typing import Any, cast

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike

from tricycle_lib.algebra.bits import Bits, Ints, Words, bit, lowest_bit, pack, pack_columns, unpack
from tricycle_lib.algebra.compiling import helper, kernel
from tricycle_lib.runtime.work import checkpoint

MAX_SIDE = 32_768
_WORDS_PER_STEP = 10**9  # a few tenths of a second


def as_matrix(name: str, matrix: object) -> Bits:
    """A user's dense or scipy-sparse 0/1 matrix as a new `uint8` array."""
    if scipy.sparse.issparse(matrix):
        check_shape(name, np.shape(cast(Any, matrix)))
        return np.asarray(as_sparse(name, matrix).toarray(order="C"))
    try:
        array = np.asarray(matrix)
    except ValueError:
        raise ValueError(f"{name} has rows of different lengths") from None
    if array.dtype.kind not in "biuf":
        raise ValueError(f"{name} must hold the numbers 0 and 1, not {array.dtype.name} values")
    check_shape(name, array.shape)
    wrong = (array != 0) & (array != 1)
    if wrong.any():
        row, column = np.argwhere(wrong)[0]
        raise ValueError(f"{name}[{row}, {column}] = {array[row, column]}: expected 0 or 1")
    return np.array(array, dtype=np.uint8, order="C")


def as_sparse(name: str, matrix: Any) -> Any:
    """A user's dense or sparse 0/1 matrix in compressed columns, with no limit on a sparse one."""
    if not scipy.sparse.issparse(matrix):
        return scipy.sparse.csc_matrix(as_matrix(name, matrix))
    if hasattr(matrix, "check_format"):
        matrix.check_format(full_check=True)  # scipy's conversions trust the indices
    columns = scipy.sparse.csc_matrix(matrix, copy=True)
    columns.sum_duplicates()
    columns.eliminate_zeros()
    wrong = columns.data[columns.data != 1]
    if wrong.size:
        raise ValueError(f"{name} has the entry {wrong[0]}: expected 0 or 1")
    return columns.astype(np.uint8)


def check_shape(name: str, shape: tuple[int, ...]) -> None:
    """Refuse what is not a matrix, or is too large to hold densely."""
    if len(shape) != 2:
        raise ValueError(f"{name} has shape {shape}: expected a matrix with rows and columns")
    if max(shape) > MAX_SIDE:
        raise ValueError(f"{name} has shape {shape}: the limit is {MAX_SIDE:,} rows or columns")


@helper
def eliminate(rows: Words, width: int) -> Ints:
    """Bring packed rows to reduced echelon form in place, on their first `width` columns.

    Returns the pivot columns; the rows beyond them are zero on those `width` columns.
    """
    pivots = np.empty(min(len(rows), width), np.int64)
    return pivots[: _eliminate_columns(rows, 0, width, pivots, 0)]


@kernel
def _eliminate_columns(rows: Words, first: int, end: int, pivots: Ints, found: int) -> int:
    """Go on from `found` pivots through these columns, and return how many there are then."""
    height, words = rows.shape
    for column in range(first, end):
        if found == height:
            break
        word = column >> 6
        mask = bit(column)
        source = found
        while source < height and not rows[source, word] & mask:
            source += 1
        if source == height:
            continue
        for w in range(word, words):
            rows[found, w], rows[source, w] = rows[source, w], rows[found, w]
        for row in range(height):
            if row != found and rows[row, word] & mask:
                for w in range(word, words):
                    rows[row, w] ^= rows[found, w]
        pivots[found] = column
        found += 1
    return found


def reduce_packed(rows: Words, width: int) -> Ints:
    """As `eliminate`, with checkpoints if the matrix is large."""
    pivots = np.empty(min(len(rows), width), np.int64)
    found = 0
    step = 1 + _WORDS_PER_STEP // (rows.size + 1)
    for first in range(0, width, step):
        if first:
            checkpoint()
        found = _eliminate_columns(rows, first, min(width, first + step), pivots, found)
    return pivots[:found]


@kernel
def multiply_packed(left: Words, right: Words) -> Words:
    """Each row of the product is the sum of those rows of `right` that `left` names."""
    product = np.zeros((left.shape[0], right.shape[1]), np.uint64)
    for row in range(left.shape[0]):
        for word in range(left.shape[1]):
            rest = left[row, word]
            while rest:
                source = 64 * word + lowest_bit(rest)
                rest &= rest - np.uint64(1)
                for w in range(right.shape[1]):
                    product[row, w] ^= right[source, w]
    return product


def matmul(left: Bits, right: Bits) -> Bits:
    """The product mod 2; fastest when `left` is sparse."""
    if left.shape[1] != right.shape[0]:
        raise ValueError(f"cannot multiply matrices of shapes {left.shape} and {right.shape}")
    return unpack(multiply_packed(pack(left), pack(right)), right.shape[1])


def row_reduce(matrix: Bits) -> tuple[Bits, Ints]:
    """The non-zero rows of the reduced echelon form, and their pivot columns."""
    rows = pack(matrix)
    pivots = reduce_packed(rows, matrix.shape[1])
    return unpack(rows[: len(pivots)], matrix.shape[1]), pivots


def rank(matrix: Bits) -> int:
    """The rank mod 2.

    >>> rank(np.array([[1, 1, 0], [0, 1, 1], [1, 0, 1]]))
    2
    """
    return len(reduce_packed(pack(matrix), matrix.shape[1]))


def nullspace(matrix: Bits) -> Bits:
    """Rows that form a basis of `{v : matrix @ v = 0}`."""
    reduced, pivots = row_reduce(matrix)
    free = np.setdiff1d(np.arange(matrix.shape[1]), pivots)
    basis = np.zeros((len(free), matrix.shape[1]), dtype=np.uint8)
    basis[np.arange(len(free)), free] = 1
    basis[:, pivots] = reduced.take(free, axis=1).T
    return basis


def independent_rows(matrix: Bits) -> Ints:
    """Indices of the rows that are not sums of earlier rows."""
    return reduce_packed(pack_columns(matrix), matrix.shape[0])


def complement(subspace: Bits, space: Bits) -> Bits:
    """Those rows of `space` that extend the span of `subspace` to the span of both."""
    kept = independent_rows(np.vstack([subspace, space])) - len(subspace)
    return space[kept[kept >= 0]]


def solve(matrix: Bits, targets: ArrayLike) -> Bits | None:
    """One solution `x` of `matrix @ x = targets` (a vector or columns), or None."""
    columns = np.asarray(targets, dtype=np.uint8)
    width = matrix.shape[1]
    reduced, pivots = row_reduce(np.column_stack([matrix, columns]))
    if len(pivots) and pivots[-1] >= width:
        return None
    solution = np.zeros((width, reduced.shape[1] - width), dtype=np.uint8)
    solution[pivots] = reduced[:, width:]
    return solution[:, 0] if columns.ndim == 1 else solution


def inverse(matrix: Bits) -> Bits:
    """The inverse of a square matrix."""
    solution = solve(matrix, np.eye(len(matrix), dtype=np.uint8))
    if solution is None or matrix.shape[0] != matrix.shape[1]:
        raise ValueError(f"this {matrix.shape} matrix has no inverse over GF(2)")
    return solution
