"""Packed matrices with few ones, such as a circuit's effects. The work goes by those ones."""

import numpy as np
import scipy.sparse

from tricycle_lib.algebra.bits import Ints, Words, bit, lowest_bit
from tricycle_lib.algebra.compiling import inlined, kernel
from tricycle_lib.runtime.work import checkpoint

_WORDS_PER_STEP = 10**9  # if the matrix were dense
_NO_ROW = -1


def echelon(rows: Words, words: int) -> tuple[Words, Ints, Words]:
    """The reduced echelon form on so many first words, its pivots, and the other rows' union.

    The given rows are overwritten.
    """
    owners = np.full(64 * words, _NO_ROW)
    is_pivot = np.zeros(words, np.uint64)
    rest = np.zeros(rows.shape[1], np.uint64)
    step = 1 + _WORDS_PER_STEP // (rows.size + 1)
    for first in range(0, len(rows), step):
        checkpoint()
        _insert(rows, first, min(len(rows), first + step), owners, is_pivot, rest)
    pivots = np.flatnonzero(owners != _NO_ROW)
    for first in reversed(range(0, len(pivots), step)):
        checkpoint()
        _clear_above(rows, pivots[first : first + step], owners, is_pivot)
    return rows[owners[pivots]], pivots, rest


@inlined
def _add(total: Words, added: Words) -> None:
    for word in range(len(total)):
        total[word] ^= added[word]


@kernel
def _insert(rows: Words, first: int, end: int, owners: Ints, is_pivot: Words, rest: Words) -> None:
    """Add earlier rows to each of these, until it leads with a column that none of them owns."""
    for row in range(first, end):
        word = 0
        while word < len(is_pivot):
            if not rows[row, word]:
                word += 1
                continue
            column = 64 * word + lowest_bit(rows[row, word])
            owner = owners[column]
            if owner == _NO_ROW:
                owners[column] = row
                is_pivot[word] |= bit(column)
                break
            _add(rows[row, word:], rows[owner, word:])
        if word == len(is_pivot):
            for other in range(word, len(rest)):
                rest[other] |= rows[row, other]


@kernel
def _clear_above(rows: Words, pivots: Ints, owners: Ints, is_pivot: Words) -> None:
    """Remove the later pivots from the rows of these. The later rows must be reduced already."""
    for pivot in pivots[::-1]:
        row = owners[pivot]
        is_pivot[pivot >> 6] ^= bit(pivot)
        for word in range(pivot >> 6, len(is_pivot)):
            while rows[row, word] & is_pivot[word]:
                owner = owners[64 * word + lowest_bit(rows[row, word] & is_pivot[word])]
                _add(rows[row, word:], rows[owner, word:])
        is_pivot[pivot >> 6] ^= bit(pivot)


@kernel
def ones(rows: Words) -> tuple[Ints, Ints]:
    """The row and the column of each one."""
    found_rows = []
    found_columns = []
    for row in range(rows.shape[0]):
        for word in range(rows.shape[1]):
            rest = rows[row, word]
            while rest:
                found_rows.append(row)
                found_columns.append(64 * word + lowest_bit(rest))
                rest &= rest - np.uint64(1)
    return np.array(found_rows, np.int64), np.array(found_columns, np.int64)


@kernel
def transposed(rows: Words, width: int) -> Words:
    """The packed transpose."""
    found = np.zeros((width, max(1, (len(rows) + 63) // 64)), np.uint64)
    for first in range(0, len(rows), 64):  # which fill one word of each new row
        for word in range(rows.shape[1]):
            for row in range(first, min(len(rows), first + 64)):
                rest = rows[row, word]
                while rest:
                    found[64 * word + lowest_bit(rest), row >> 6] |= bit(row)
                    rest &= rest - np.uint64(1)
    return found


def by_column(rows: Words, width: int) -> scipy.sparse.csc_array:
    """The same matrix in compressed columns."""
    places = ones(rows)
    return scipy.sparse.csc_array((np.ones(len(places[0]), bool), places), (len(rows), width))
