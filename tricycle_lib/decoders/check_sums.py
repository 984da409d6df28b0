"""Sums of checks whose parity a fractional point violates.

The idea. A sum of checks is a check too, and a point can meet every check and still violate a sum.
It does if few of its doubtful columns are left in the sum. Gaussian elimination on those columns,
the most doubtful first, makes such sums. Every sum on the way is tried, since the early ones are
short, and a short row cuts deeper and costs less.

The invariant. Each row of the table is a sum of checks, less the columns that are ruled out.
"""

from typing import NamedTuple

import numpy as np

from tricycle_lib.algebra.bits import Bits, Floats, Ints, Words, bit, lowest_bit, popcount
from tricycle_lib.algebra.compiling import helper, inlined, kernel
from tricycle_lib.decoders.parity_lp import SLIGHT, WHOLE, doubt
from tricycle_lib.decoders.relaxation import Relaxation, ranked

_MOST = 12  # sums at a time
_LONGEST = 100  # columns in a sum, unless the checks themselves are long


class _Table(NamedTuple):
    """The checks that have a doubtful column."""

    doubtful: Words  # [word, row]: those columns, the most doubtful first
    columns: Words  # [row, word]: all columns
    length: Ints
    parity: Bits
    wrong: Bits  # whether the rounded point has the wrong parity


@helper
def _table(lp: Relaxation, slots: Ints, gap: float) -> _Table:
    matrix = lp.matrix
    places = np.full(len(lp.parity), -1)
    height = 0
    for slot in slots:
        column = lp.basic[slot]
        for entry in range(matrix.column_start[column], matrix.column_start[column + 1]):
            row = matrix.column_rows[entry]
            if row < matrix.checks and places[row] < 0:
                places[row] = height
                height += 1
    table = _Table(
        np.zeros(((len(slots) + 63) // 64, height), np.uint64),
        np.zeros((height, (len(lp.weight) + 63) // 64), np.uint64),
        np.zeros(height, np.int64),
        np.zeros(height, np.uint8),
        np.zeros(height, np.uint8),
    )
    for check in range(matrix.checks):
        place = places[check]
        if place >= 0:
            table.parity[place] = lp.parity[check]
            table.wrong[place] = lp.parity[check]
            for entry in range(matrix.row_start[check], matrix.row_start[check + 1]):
                column = np.int64(matrix.row_columns[entry])
                kept = lp.reduced[column] <= gap
                table.columns[place, column >> 6] |= bit(column) * np.uint64(kept)
                table.length[place] += kept
                if lp.slot[column] >= 0:
                    table.wrong[place] ^= lp.x[lp.slot[column]] > 0.5
    for rank in range(len(slots)):
        column = lp.basic[slots[rank]]
        for entry in range(matrix.column_start[column], matrix.column_start[column + 1]):
            place = places[matrix.column_rows[entry]]
            if place >= 0:
                table.doubtful[rank >> 6, place] |= bit(rank)
    return table


@inlined
def _add(table: _Table, source: int, target: int) -> None:
    """Add one row to another."""
    for word in range(len(table.doubtful)):
        table.doubtful[word, target] ^= table.doubtful[word, source]
    length = 0
    for word in range(table.columns.shape[1]):
        total = table.columns[target, word] ^ table.columns[source, word]
        table.columns[target, word] = total
        length += popcount(total)
    table.length[target] = length
    table.parity[target] ^= table.parity[source]
    table.wrong[target] ^= table.wrong[source]


@inlined
def _violation(table: _Table, row: int, doubts: Floats) -> float:
    """How far the point violates a row's parity, or anything slight if it hardly does."""
    violation = 1.0
    flip = not table.wrong[row]  # then the most doubtful column is rounded the other way
    for word in range(len(table.doubtful)):
        rest = table.doubtful[word, row]
        while rest and violation > SLIGHT:
            own = doubts[64 * word + lowest_bit(rest)]
            violation -= 1 - own if flip else own
            flip = False
            rest &= rest - np.uint64(1)
    return 0.0 if flip else violation


@kernel
def violated_sums(lp: Relaxation, gap: float, longest_check: int) -> tuple[Words, Bits]:
    """The sums with the greatest violation for their length, as packed rows, and their parities.

    They leave out the columns whose reduced cost exceeds `gap`.
    """
    keys = np.empty(lp.size[0])
    for slot in range(len(keys)):
        own = doubt(lp.x[slot])
        keys[slot] = 1 - 2 * own if own > WHOLE else np.inf
    slots = ranked(keys)
    doubts = np.empty(len(slots))
    for rank in range(len(slots)):
        doubts[rank] = doubt(lp.x[slots[rank]])
    table = _table(lp, slots, gap)
    height, words = table.columns.shape
    longest = max(_LONGEST, 2 * longest_check)
    sums = np.empty((_MOST, words), np.uint64)
    parities = np.empty(_MOST, np.uint8)
    scores = np.zeros(_MOST)
    worst = 0
    found = 0
    used = np.zeros(height, np.uint8)
    hits = np.empty(height + 1, np.int64)
    for rank in range(len(slots)):
        count = 0
        for row in range(height):
            hits[count] = row
            count += table.doubtful[rank >> 6, row] & bit(rank) != 0
        pivot = -1
        for index in range(count):
            row = hits[index]
            if not used[row] and (pivot < 0 or table.length[row] < table.length[pivot]):
                pivot = row
        if pivot < 0:
            continue
        used[pivot] = 1
        for index in range(count):
            row = hits[index]
            if row == pivot:
                continue
            _add(table, pivot, row)
            violation = _violation(table, row, doubts) if table.length[row] <= longest else 0.0
            score = violation / (1 + table.length[row])
            if violation > SLIGHT and score > scores[worst]:
                for word in range(words):
                    sums[worst, word] = table.columns[row, word]
                parities[worst] = table.parity[row]
                scores[worst] = score
                found = max(found, worst + 1)
                worst = int(np.argmin(scores))
    return sums[:found], parities[:found]
