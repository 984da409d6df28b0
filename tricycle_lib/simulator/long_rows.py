"""Packed rows that are long and mostly 0, such as the whole effects of a large circuit's faults.

Only the words that are not 0 are kept. Feedback makes a few rows dense, and very many others are
sums of those. So a dense row is *shared* before it is added to another: it is kept once, and one
bit beyond the rows' width stands for it. A shared row has such bits only for earlier ones.
"""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse
from numba import typed

from tricycle_lib.algebra.bits import Ints, Words, bit
from tricycle_lib.algebra.compiling import inlined, kernel

CLEAR = -1  # in place of a row that is added: set the other to zero
UNWANTED = -1  # in place of the home of a row
EMPTY = -1  # in place of the row that another starts as
_DENSE = 64  # words


class LongRows(NamedTuple):
    """The `shared` rows, and then the others.

    Attributes:
        starts: Where each begins among the `words`.
        words: The places of their words that are not 0.
        values: Those words.
        width: The number of words of a row, without the bits for shared ones.
        shared: The number of those.
    """

    starts: Ints
    words: Ints
    values: Words
    width: int
    shared: int


def summed(
    table: scipy.sparse.csr_array, start: Ints, pieces: Iterable[Ints], homes: Ints, first: int
) -> LongRows:
    """The rows from the `first` on, after a program of additions.

    Args:
        table: Packed rows.
        start: The row of the table that each row starts as.
        pieces: Of the program, whose steps are each a row and what is added to it.
        homes: Where the row that a step changes is kept.
        first: Of the rows that are returned.
    """
    width = table.shape[1]
    pairs = np.column_stack([table.indices.astype(np.uint64), table.data])
    rows = _listed(table.indptr.astype(np.int64), pairs, start)
    for piece in pieces:
        _add_rows(rows, piece, homes, width, len(start))
    order = np.append(np.arange(len(start), len(rows)), np.arange(first, len(start)))
    return LongRows(*_joined(rows, order), width, len(rows) - len(start))


@inlined
def empty_sum(rows: LongRows) -> Words:
    """What `add_row` adds to."""
    return np.zeros(rows.width + (rows.shared + 63) // 64, np.uint64)


@inlined
def add_row(rows: LongRows, row: int, total: Words) -> None:
    """Add one of the rows, which count from the first that is not shared."""
    for entry in range(rows.starts[rows.shared + row], rows.starts[rows.shared + row + 1]):
        total[rows.words[entry]] ^= rows.values[entry]


@inlined
def resolved(rows: LongRows, total: Words) -> Words:
    """A sum, with the shared rows in place of their bits."""
    for word in range(len(total) - 1, rows.width - 1, -1):
        while total[word]:
            place = 63
            while not total[word] & bit(place):
                place -= 1
            total[word] ^= bit(place)
            add_row(rows, 64 * (word - rows.width) + place - rows.shared, total)
    return total[: rows.width]


def written_out(rows: LongRows, chosen: Ints | None = None) -> Words:
    """Some of the rows as a packed matrix; by default all."""
    if chosen is None:
        chosen = np.arange(len(rows.starts) - 1 - rows.shared)
    return _write_out(rows, chosen, np.zeros((len(chosen), rows.width), np.uint64))


@kernel
def _write_out(rows: LongRows, chosen: Ints, found: Words) -> Words:
    total = empty_sum(rows)
    for place, row in enumerate(chosen):
        add_row(rows, row, total)
        resolved(rows, total)
        for word in range(rows.width):
            found[place, word] = total[word]
            total[word] = 0
    return found


@kernel
def _listed(starts: Ints, pairs: Words, chosen: Ints) -> Any:
    """Rows as pairs of a word's place and its value. None of these arrays is ever written to."""
    rows = typed.List()
    for row in chosen:
        rows.append(pairs[:0] if row == EMPTY else pairs[starts[row] : starts[row + 1]])
    return rows


@kernel
def _add_rows(rows: Any, program: Ints, homes: Ints, width: int, count: int) -> None:
    """A run of additions to one row is summed at once. Up to `count` shared rows are appended."""
    total = np.zeros(width + count // 64 + 1, np.uint64)
    is_met = np.zeros(len(total), np.bool_)
    met = np.empty(len(total) + 1, np.uint64)
    lengths = np.array([len(row) for row in rows])
    nothing = np.zeros((0, 2), np.uint64)
    size = 0
    for step in range(len(program)):
        row = homes[program[step, 0]]
        added = program[step, 1]
        if row == UNWANTED:
            continue
        if added == CLEAR:
            rows[row] = nothing
            lengths[row] = 0
            continue
        if lengths[added] > _DENSE and len(rows) < 2 * count:
            _share(rows, added, 64 * width + len(rows) - count)
            lengths[added] = 1
        if lengths[added]:
            size = _gather(rows[added], total, is_met, met, size)
        is_last = step + 1 == len(program) or program[step + 1, 0] != program[step, 0]
        if size and (is_last or program[step + 1, 1] == CLEAR):
            size = _gather(rows[row], total, is_met, met, size)
            rows[row] = _taken(total, is_met, met[:size])
            lengths[row] = len(rows[row])
            size = 0


@inlined
def _share(rows: Any, row: int, column: int) -> None:
    rows.append(rows[row])
    pairs = np.empty((1, 2), np.uint64)
    pairs[0, 0] = column >> 6
    pairs[0, 1] = bit(column)
    rows[row] = pairs


@inlined
def _gather(pairs: Words, total: Words, is_met: np.ndarray, met: Words, size: int) -> int:
    """Add a row to a sum, and return the number of words that this has met."""
    for pair in range(len(pairs)):
        word = pairs[pair, 0]
        total[word] ^= pairs[pair, 1]
        met[size] = word
        size += not is_met[word]
        is_met[word] = True
    return size


@inlined
def _taken(total: Words, is_met: np.ndarray, met: Words) -> Words:
    """A sum as a row. The sum becomes 0."""
    pairs = np.empty((len(met), 2), np.uint64)
    kept = 0
    for word in met:
        pairs[kept, 0] = word
        pairs[kept, 1] = total[word]
        kept += total[word] != 0
        total[word] = 0
        is_met[word] = False
    return pairs[:kept]


@kernel
def _joined(rows: Any, order: Ints) -> tuple[Ints, Ints, Words]:
    starts = np.zeros(len(order) + 1, np.int64)
    for place, row in enumerate(order):
        starts[place + 1] = starts[place] + len(rows[row])
    words = np.empty(starts[-1], np.int32)
    values = np.empty(starts[-1], np.uint64)
    for place, row in enumerate(order):
        pairs = rows[row]
        for pair in range(len(pairs)):
            words[starts[place] + pair] = pairs[pair, 0]
            values[starts[place] + pair] = pairs[pair, 1]
    return starts, words, values
