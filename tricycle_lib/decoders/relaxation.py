"""The linear program of one branch of the exact decoder, and smaller copies of it.

The idea. Few faults matter to a syndrome, and a bound soon shows which do not. So each branch gets
a program of its own, with only the columns and rows that are still of use, numbered afresh. That
keeps the loops of the simplex method short and dense, and a branch that waits needs no undoing.

The invariant. Every explanation that the branch has to consider uses only its columns of finite
weight, and on each row has the row's parity and at least its fewest faults.
"""

from typing import Any, NamedTuple

import numpy as np

from tricycle_lib.algebra.bits import Bits, Floats, Ints, Words, lowest_bit, popcount
from tricycle_lib.algebra.compiling import helper, kernel

MAX_SUBSET = 29
# The entries of a cut: its row, the size of its subset, its right-hand side, and the subset.
ROW = 0
SIZE = 1
SIDE = 2
SUBSET = 3
_STEPS = 256
_SPARE = 40  # the room for a basis to grow in


class Matrix(NamedTuple):
    """A 0/1 matrix in compressed rows and in compressed columns, whose rows are in order.

    The checks come first, then one empty row, and then the rows that the search has added.
    """

    row_start: Any
    row_columns: Any
    column_start: Any
    column_rows: Any
    names: Ints  # each column's number in the decoder
    checks: int


class Relaxation(NamedTuple):
    """A linear program, and a basis: some tight cuts, and as many columns. The others are 0."""

    matrix: Matrix
    weight: Floats  # infinite for a column that is ruled out
    parity: Bits  # of each row
    least: Bits  # the fewest faults on each row, raised by branching
    size: Ints  # one number, the size of the basis
    cuts: Any  # and a spare one behind them
    multiplier: Floats
    basic: Ints
    x: Floats  # of the basic columns
    inverse: Floats  # [basic column, cut]
    slot: Any  # a column's place in `basic`, or -1
    reduced: Floats


@kernel
def matrix_of(row_start: Any, row_columns: Any, names: Ints, checks: int) -> Matrix:
    """The matrix with these rows."""
    ends = np.zeros(len(names) + 2, np.uint32)
    for entry in range(row_start[-1]):
        ends[row_columns[entry] + np.uint32(2)] += 1
    for column in range(len(names)):
        ends[column + 2] += ends[column + 1]
    column_rows = np.empty(row_start[-1], np.uint32)
    for row in range(len(row_start) - 1):
        for entry in range(row_start[row], row_start[row + 1]):
            following = row_columns[entry] + np.uint32(1)
            column_rows[ends[following]] = row
            ends[following] += 1
    return Matrix(row_start, row_columns, ends[:-1], column_rows, names, checks)


@kernel
def relaxation(matrix: Matrix, weight: Floats, parity: Bits, size: int) -> Relaxation:
    """A program with an empty basis and room for more than `size`. Further rows are even."""
    capacity = (size + _SPARE + size // 8) & ~3  # so that vectors are aligned in every row
    rows = len(matrix.row_start) - 1
    parities = np.zeros(rows, np.uint8)
    for row in range(len(parity)):
        parities[row] = parity[row]
    return Relaxation(
        matrix,
        weight,
        parities,
        np.zeros(rows, np.uint8),
        np.zeros(1, np.int64),
        np.empty((capacity, SUBSET + MAX_SUBSET), np.int32),
        np.empty(capacity),
        np.empty(capacity, np.int64),
        np.empty(capacity),
        np.empty((capacity, capacity)),
        np.full(len(weight), -1, np.int32),
        np.empty(len(weight)),
    )


@helper
def _kept_columns(lp: Relaxation, gap: float) -> tuple[Any, Ints, Floats]:
    """The new number of each column or -1, and the names and weights of those that are kept."""
    numbers = np.empty(len(lp.weight), np.int32)
    names = np.empty(len(lp.weight), np.int64)
    weight = np.empty(len(lp.weight))
    count = 0
    for column in range(len(lp.weight)):
        kept = (lp.slot[column] >= 0) | (lp.reduced[column] <= gap)
        numbers[column] = count if kept else -1
        names[count] = lp.matrix.names[column]
        weight[count] = lp.weight[column]
        count += kept
    return numbers, names[:count], weight[:count]


@helper
def _kept_rows(lp: Relaxation) -> tuple[Ints, int]:
    """The new number of each row or -1, and how many are kept. An added row must be in use."""
    numbers = np.zeros(len(lp.parity), np.int64)
    for i in range(lp.size[0]):
        numbers[lp.cuts[i, ROW]] = 1
    count = 0
    for row in range(len(numbers)):
        kept = row <= lp.matrix.checks or numbers[row] > 0 or lp.least[row] > 0
        numbers[row] = count if kept else -1
        count += kept
    return numbers, count


@helper
def _renumbered(matrix: Matrix, rows: Ints, height: int, columns: Any, added: Words) -> Any:
    """The compressed rows that are kept, and then those that are added."""
    room = len(matrix.row_columns) + 1
    for index in range(len(added)):
        for word in range(added.shape[1]):
            room += popcount(added[index, word])
    row_start = np.zeros(height + len(added) + 1, np.uint32)
    row_columns = np.empty(room, np.uint32)
    end = np.uint64(0)
    for row in range(len(rows)):
        if rows[row] >= 0:
            for entry in range(matrix.row_start[row], matrix.row_start[row + 1]):
                column = columns[matrix.row_columns[entry]]
                row_columns[end] = column
                end += np.uint64(column >= 0)
            row_start[rows[row] + 1] = end
    for index in range(len(added)):
        for word in range(added.shape[1]):
            rest = added[index, word]
            while rest:
                column = columns[64 * word + lowest_bit(rest)]
                row_columns[end] = column
                end += np.uint64(column >= 0)
                rest &= rest - np.uint64(1)
        row_start[height + index + 1] = end
    return row_start, row_columns[:end]


@helper
def _copy_basis(old: Relaxation, new: Relaxation, rows: Ints, columns: Any) -> None:
    """Give the new program the old one's basis, in the same order."""
    size = old.size[0]
    new.size[0] = size
    for i in range(size):
        new.multiplier[i] = old.multiplier[i]
        new.x[i] = old.x[i]
        new.basic[i] = columns[old.basic[i]]
        new.slot[new.basic[i]] = i
        for cut in range(size):
            new.inverse[i, cut] = old.inverse[i, cut]
        count = 0
        for member in range(old.cuts[i, SIZE]):
            column = columns[old.cuts[i, SUBSET + member]]
            new.cuts[i, SUBSET + count] = column
            count += column >= 0
        new.cuts[i, ROW] = rows[old.cuts[i, ROW]]
        new.cuts[i, SIZE] = count
        new.cuts[i, SIDE] = old.cuts[i, SIDE]


@kernel
def narrowed(lp: Relaxation, gap: float, added: Words, parities: Bits) -> Relaxation:
    """A copy without the columns whose reduced cost exceeds `gap`, and with some packed rows added.

    An explanation with such a column weighs more than the bound plus the gap.
    """
    columns, names, weight = _kept_columns(lp, gap)
    rows, height = _kept_rows(lp)
    row_start, row_columns = _renumbered(lp.matrix, rows, height, columns, added)
    matrix = matrix_of(row_start, row_columns, names, lp.matrix.checks)
    new = relaxation(matrix, weight, lp.parity[:0], lp.size[0])
    for row in range(len(rows)):
        if rows[row] >= 0:
            new.parity[rows[row]] = lp.parity[row]
            new.least[rows[row]] = lp.least[row]
    for index in range(len(added)):
        new.parity[height + index] = parities[index]
    _copy_basis(lp, new, rows, columns)
    return new


@helper
def ranked(keys: Floats) -> Ints:
    """The places of keys from 0 to 1 in rising order, to one part in 256. Others are left out."""
    ends = np.zeros(_STEPS + 3, np.int64)
    for key in keys:
        if 0 <= key <= 1:
            ends[int(key * _STEPS) + 2] += 1
    for step in range(_STEPS + 1):
        ends[step + 2] += ends[step + 1]
    order = np.empty(ends[-1], np.int64)
    for place in range(len(keys)):
        if 0 <= keys[place] <= 1:
            following = int(keys[place] * _STEPS) + 1
            order[ends[following]] = place
            ends[following] += 1
    return order
