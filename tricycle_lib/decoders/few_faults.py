"""The lightest explanation of a syndrome that has very few faults, without a linear program.

The idea. Some fault lies on any violated check. Try each in turn, the lightest first, and go on
with what it leaves; the last fault is looked up by a hash of its checks. A pass allows only so many
faults, and the next allows one more. Every set of the erased columns is a start of its own.

The invariant. After a pass, every explanation that is lighter than the record weighs at least
`beyond`, the least bound of the branches that had too many faults. So the record is proven once
`beyond` reaches it.
"""

from typing import Any, NamedTuple

import numpy as np

from tricycle_lib.algebra.bits import Bits, Floats, Ints, Words, bit, lowest_bit, pack, popcount
from tricycle_lib.algebra.compiling import helper, inlined, kernel
from tricycle_lib.decoders.model import Sparse

MAX_ENTRIES = 1 << 24  # checks times columns
_FEW = 3  # faults, after which only a search that has a record goes on
_MOST = 6
_MAX_ERASED = 4
_MAX_STEPS = 40_000
_TIE = 1e-6
_MIX = np.uint64(0x9E3779B97F4A7C15)


class Index(NamedTuple):
    """The columns of a matrix, by check and by hash."""

    row_start: Any
    row_columns: Any  # the lightest first
    columns: Words
    weight: Floats
    table: Any  # columns by open addressing, and -1 between them
    lightest: float
    per_check: float  # the least weight of a column for each of its checks
    widest: int  # the most checks of a column


def index_of(checks: Sparse, weight: Floats) -> Index:
    """The index of a matrix in compressed columns, whose weights are positive or infinite."""
    order = np.argsort(weight, kind="stable")
    rows = checks[:, order].tocsr().sorted_indices()
    columns = pack(checks.T.toarray())
    widths = np.diff(checks.indptr)
    return Index(
        rows.indptr.astype(np.uint32),
        order[rows.indices].astype(np.uint32),
        columns,
        weight,
        _table(columns, 1 << (8 * len(weight)).bit_length()),
        lightest=float(weight.min(initial=np.inf)),
        per_check=float((weight / np.maximum(widths, 1)).min(initial=np.inf)),
        widest=int(widths.max(initial=0)),
    )


@inlined
def _place(rows: Words, row: int, size: int) -> int:
    """Where a table of this size, a power of 2, begins to look for a packed row."""
    key = np.uint64(0)
    for word in range(rows.shape[1]):
        key = (key ^ rows[row, word]) * _MIX
        key ^= key >> np.uint64(32)
    return int(np.int64(key * _MIX >> np.uint64(32))) & (size - 1)


@kernel
def _table(columns: Words, size: int) -> Any:
    table = np.full(size, -1, np.int32)
    for column in range(len(columns)):
        place = _place(columns, column, size)
        while table[place] >= 0:
            place = (place + 1) & (size - 1)
        table[place] = column
    return table


@inlined
def _look_up(table: Any, columns: Words, weight: Floats, left: Words, depth: int) -> int:
    """The lightest column that equals a row of `left`, or -1."""
    found = -1
    place = _place(left, depth, len(table))
    while table[place] >= 0:
        column = int(np.int64(table[place]))
        same = found < 0 or weight[column] < weight[found]
        for word in range(left.shape[1]):
            same &= columns[column, word] == left[depth, word]
        if same:
            found = column
        place = (place + 1) & (len(table) - 1)
    return found


@inlined
def _shortest_check(row_start: Any, left: Words, depth: int) -> int:
    """The check in a row of `left` that has the fewest columns."""
    chosen = -1
    fewest = 1 << 32
    for word in range(left.shape[1]):
        rest = left[depth, word]
        while rest:
            check = 64 * word + lowest_bit(rest)
            length = int(np.int64(row_start[check + 1] - row_start[check]))
            if length < fewest:
                fewest = length
                chosen = check
            rest &= rest - np.uint64(1)
    return chosen


@helper
def _one_pass(
    index: Index, left: Words, most: int, record: float, best: Ints, steps: int
) -> tuple[float, float, int]:
    """Search depth first for up to `most` faults that explain `left[0]`.

    Each new record goes into `best`, followed by -1. Returns the record, the least bound beyond
    the pass, and the steps that are left; with none left, the pass was cut short.
    """
    row_start, row_columns, columns, weight, table, lightest, per_check, widest = index
    entries = np.empty((_MOST + 1, 2), np.int64)  # at each depth, the next one and the end
    spent = np.zeros(_MOST + 1)
    beyond = np.inf
    depth = 0
    while steps:
        steps -= 1
        violated = 0
        for word in range(left.shape[1]):
            violated += popcount(left[depth, word])
        last = _look_up(table, columns, weight, left, depth) if 0 < violated <= widest else -1
        total = spent[depth] + (weight[last] if last >= 0 else 0.0)
        if (last >= 0 or not violated) and total < record - _TIE:
            record = total
            for above in range(depth):
                best[above] = row_columns[entries[above, 0] - 1]
            best[depth] = last
            best[depth + 1] = -1
        bound = spent[depth] + max(2 * lightest, violated * per_check)
        if not violated or bound >= record - _TIE:
            depth -= 1
        elif depth + 2 > most or violated > (most - depth) * widest:
            beyond = min(beyond, bound)
            depth -= 1
        else:
            check = _shortest_check(row_start, left, depth)
            entries[depth, 0] = row_start[check]
            entries[depth, 1] = row_start[check + 1]
        while depth >= 0 and (
            entries[depth, 0] == entries[depth, 1]
            or spent[depth] + weight[row_columns[entries[depth, 0]]] + lightest >= record - _TIE
        ):
            depth -= 1
        if depth < 0:
            break
        column = row_columns[entries[depth, 0]]
        entries[depth, 0] += 1
        spent[depth + 1] = spent[depth] + weight[column]
        for word in range(left.shape[1]):
            left[depth + 1, word] = left[depth, word] ^ columns[column, word]
        depth += 1
    return record, beyond, steps


@kernel
def flip_few(index: Index, syndrome: Bits, erased: Ints, faults: Bits) -> bool:
    """Flip the lightest explanation in `faults`, if it is soon proven. Erased columns are free."""
    if len(erased) > _MAX_ERASED:
        return False
    left = np.zeros((_MOST + 1, index.columns.shape[1]), np.uint64)
    for check in range(len(syndrome)):
        left[0, check >> 6] |= bit(check) * np.uint64(syndrome[check])
    best = np.empty(_MOST + 2, np.int64)
    best_subset = 0
    record = np.inf
    steps = _MAX_STEPS
    for most in range(1, _MOST + 1):
        beyond = np.inf
        for subset in range(1 << len(erased)):
            _add_erased(index.columns, erased, subset, left)
            own, bound, steps = _one_pass(index, left, most, record, best, steps)
            _add_erased(index.columns, erased, subset, left)
            beyond = min(beyond, bound)
            if own < record:
                record = own
                best_subset = subset
        if not steps or (most >= _FEW and record == np.inf):
            return False
        if record < np.inf and beyond >= record - _TIE:
            for place in range(len(erased)):
                faults[erased[place]] ^= best_subset >> place & 1
            for column in best:
                if column < 0:
                    return True
                faults[column] ^= 1
    return False


@helper
def _add_erased(columns: Words, erased: Ints, subset: int, left: Words) -> None:
    """Add to `left[0]` the erased columns that the bits of `subset` choose."""
    for place in range(len(erased)):
        for word in range(left.shape[1] if subset >> place & 1 else 0):
            left[0, word] ^= columns[erased[place], word]
