"""A dual simplex method on the parity polytope, with its inequalities found on demand.

The idea. Let each fault be a number x >= 0, and minimise the total weight. For a row with parity s
and a subset S of its faults whose size differs from s mod 2,

    sum of x outside S  -  sum of x in S  >=  1 - |S|

holds for every explanation of the syndrome: the left side is below that only if the faults on this
row are exactly S, which has the wrong parity. Two more kinds have the same form, the sum over a row
less twice that over a subset: that a row has at least so many faults, and that x <= 1, whose row is
the empty one. All are called cuts. Only the tight cuts are kept, so the basis is small.

The invariant. The multipliers of the cuts and the reduced costs of the columns are never negative.
A pivot picks something violated, raises its multiplier as far as that invariant allows, and so
raises the lower bound. It picks the steepest edge: the largest violation for the change that it
makes to the other multipliers. Slight violations cost many pivots and gain little, so they are left
alone unless the point is nearly whole.

Why a cut-off is sound. For any multipliers y >= 0 and any explanation x, which meets A x >= b,

    weight . x  >=  y . b + (weight - y A) . x  >=  y . b + the negative entries of (weight - y A).

`_certified_bound` computes the right side from scratch, and no branch is dropped on anything else.
So nothing rests on the accuracy of the pivots: a bad one can only lose time, or report STUCK.
"""

from typing import Any, NamedTuple

import numpy as np

from tricycle_lib.algebra.bits import Bits, Floats
from tricycle_lib.algebra.compiling import helper, inlined, kernel
from tricycle_lib.decoders.relaxation import MAX_SUBSET, ROW, SIDE, SIZE, SUBSET, Relaxation

SOLVED = 0
CUT_OFF = 1
STUCK = 2
PAUSED = 3
FULL = 4
SLIGHT = 0.25  # a violation of a cut that is not worth a pivot
WHOLE = 1e-5  # a number this near to 0 or 1 counts as that
_SLIGHT_BOUND = 0.12
_NEARLY_WHOLE = 0.1
_VIOLATION = 1e-6
_PIVOT = 1e-7
_STRETCH = 64


class _Work(NamedTuple):
    """The scratch space of one run of pivots."""

    rho: Floats  # how fast each multiplier falls as the new one rises
    direction: Floats  # how fast each basic column moves as the violation is mended
    alpha: Floats  # how fast each reduced cost rises
    per_row: Floats  # 0 between uses
    marks: Bits  # for each row, 0 between uses
    held: Any  # the slots of each row's basic columns, placed as the row's entries are
    held_end: Any


@helper
def _work(lp: Relaxation) -> _Work:
    rows = len(lp.parity)
    return _Work(
        np.empty(len(lp.x)),
        np.empty(len(lp.x)),
        np.zeros(len(lp.weight)),
        np.zeros(rows),
        np.zeros(rows, np.uint8),
        np.empty(len(lp.matrix.row_columns), np.uint32),
        np.empty(rows, np.uint32),
    )


@helper
def _combine_cuts(lp: Relaxation, work: _Work, factors: Floats, count: int) -> None:
    """Add the first cuts times their factors to `work.alpha`."""
    matrix = lp.matrix
    for i in range(count):
        work.per_row[lp.cuts[i, ROW]] += factors[i]
        for member in range(lp.cuts[i, SIZE]):
            work.alpha[np.uint32(lp.cuts[i, SUBSET + member])] -= 2 * factors[i]
    for i in range(count):
        row = np.uint32(lp.cuts[i, ROW])
        factor = work.per_row[row]
        if factor != 0:
            work.per_row[row] = 0
            for entry in range(matrix.row_start[row], matrix.row_start[row + 1]):
                work.alpha[matrix.row_columns[entry]] += factor


@helper
def _certified_bound(lp: Relaxation, work: _Work) -> float:
    """Refresh the reduced costs, and return a valid lower bound."""
    bound = 0.0
    for i in range(lp.size[0]):
        lp.multiplier[i] = max(lp.multiplier[i], 0.0)
        bound += lp.multiplier[i] * lp.cuts[i, SIDE]
    _combine_cuts(lp, work, lp.multiplier, lp.size[0])
    for column in range(len(lp.weight)):
        lp.reduced[column] = lp.weight[column] - work.alpha[column]
        work.alpha[column] = 0
    for column in range(len(lp.weight)):
        bound += min(lp.reduced[column], 0.0)
    return bound


@inlined
def _squared_length(vector: Floats, size: int) -> float:
    """That of the start of a vector. Four sums run side by side, alike on every processor."""
    first = 0.0
    second = 0.0
    third = 0.0
    fourth = 0.0
    for quarter in range(size >> 2):
        first += vector[4 * quarter] ** 2
        second += vector[4 * quarter + 1] ** 2
        third += vector[4 * quarter + 2] ** 2
        fourth += vector[4 * quarter + 3] ** 2
    for i in range(size & ~3, size):
        first += vector[i] ** 2
    return first + second + third + fourth


@inlined
def doubt(value: float) -> float:
    """How far a number is from the nearer of 0 and 1; negative if it is not between them."""
    return min(value, 1 - value)


@inlined
def _is_above_one(lp: Relaxation, slot: int) -> bool:
    """Whether a basic column is, unless it is ruled out and so must fall to 0."""
    return bool((lp.x[slot] > 1) & (lp.weight[lp.basic[slot]] < np.inf))


@helper
def _worst_column(lp: Relaxation, tolerance: float) -> int:
    """The slot of the steepest basic column outside its bounds, or -1."""
    size = lp.size[0]
    chosen = -1
    steepest = 0.0
    for slot in range(size):
        value = lp.x[slot]
        if lp.weight[lp.basic[slot]] == np.inf and value > _VIOLATION:
            violation = value
        elif doubt(value) < -tolerance:
            violation = -doubt(value)
        else:
            continue
        slope = violation**2 / _squared_length(lp.inverse[slot], size)
        if slope > steepest:
            steepest = slope
            chosen = slot
    return chosen


@helper
def _list_held(lp: Relaxation, work: _Work) -> None:
    """Note the basic columns of each row."""
    matrix = lp.matrix
    for row in range(len(lp.parity)):
        work.held_end[row] = matrix.row_start[row]
    for slot in range(lp.size[0]):
        column = lp.basic[slot]
        for entry in range(matrix.column_start[column], matrix.column_start[column + 1]):
            place = matrix.column_rows[entry]
            work.held[work.held_end[place]] = slot
            work.held_end[place] += 1


@inlined
def _violation(lp: Relaxation, work: _Work, row: int) -> tuple[float, float, int]:
    """How far a row is short of its fewest faults, how far its parity is violated, and a slot.

    The nearest set S of the wrong parity is x rounded, with the least certain fault flipped if the
    rounding has the right parity; the slot is that fault's, or else -1. The cut of S is violated by
    1 minus the distance from x to S.
    """
    total = 0.0
    distance = 0.0
    odd = lp.parity[row] == 1
    greatest = -0.5
    flipped = -1
    for entry in range(lp.matrix.row_start[row], work.held_end[row]):
        value = lp.x[work.held[entry]]
        own = doubt(value)
        total += value
        distance += own
        odd ^= value > 0.5
        flipped = int(np.int64(work.held[entry])) if own > greatest else flipped
        greatest = max(greatest, own)
    short = lp.least[row] - total if lp.least[row] else 0.0
    if odd:
        return short, 1 - distance, -1
    return short, 2 * greatest - distance, flipped


@helper
def _write_cut(lp: Relaxation, work: _Work, row: int, by_parity: bool, flipped: int) -> float:
    """Make a row's cut the spare one, and set `rho` for it. Returns the squared length of the edge.

    That is infinite if the subset is too large to keep, or rounding has spoilt its parity.
    """
    size = lp.size[0]
    rho = work.rho
    inverse = lp.inverse
    for i in range(size):
        rho[i] = 0
    count = 0
    for entry in range(lp.matrix.row_start[row], work.held_end[row]):
        slot = work.held[entry]
        sign = 1.0
        if by_parity and (lp.x[slot] > 0.5) != (np.int64(slot) == flipped):
            lp.cuts[size, SUBSET + min(count, MAX_SUBSET - 1)] = lp.basic[slot]
            count += 1
            sign = -1.0
        for i in range(size):
            rho[i] += sign * inverse[slot, i]
    lp.cuts[size, ROW] = row
    lp.cuts[size, SIZE] = count
    lp.cuts[size, SIDE] = 1 - count if by_parity else lp.least[row]
    if count > MAX_SUBSET or (by_parity and count & 1 == lp.parity[row]):
        return np.inf
    return 1 + _squared_length(rho, size)


@helper
def _separate(lp: Relaxation, work: _Work, tolerance: float) -> float:
    """Make the steepest violated cut the spare one, and return its violation, or else 0."""
    _list_held(lp, work)
    chosen = -1
    steepest = 0.0
    for row in range(len(lp.parity)):
        if work.held_end[row] == lp.matrix.row_start[row] and not lp.parity[row] | lp.least[row]:
            continue
        short, wrong, flipped = _violation(lp, work, row)
        by_parity = short <= _VIOLATION
        violation = wrong if by_parity else short
        if (violation > tolerance or not by_parity) and violation**2 > steepest:
            slope = violation**2 / _write_cut(lp, work, row, by_parity, flipped)
            if slope > steepest:
                steepest = slope
                chosen = row
    if chosen < 0:
        return 0.0
    short, wrong, flipped = _violation(lp, work, chosen)
    _write_cut(lp, work, chosen, short <= _VIOLATION, flipped)
    return wrong if short <= _VIOLATION else short


@helper
def _write_bound(lp: Relaxation, work: _Work, slot: int) -> float:
    """Make the bound that a basic column violates the spare cut, and set `rho` for it.

    Returns the violation. An empty cut stands in for the bound of 0, and the column then leaves.
    """
    size = lp.size[0]
    above = _is_above_one(lp, slot)
    lp.cuts[size, ROW] = lp.matrix.checks
    lp.cuts[size, SIZE] = above
    lp.cuts[size, SIDE] = -2 * above
    lp.cuts[size, SUBSET] = lp.basic[slot]
    factor = -2.0 if above else -np.sign(lp.x[slot])
    for i in range(size):
        work.rho[i] = factor * lp.inverse[slot, i]
    return float(factor * (above - lp.x[slot]))


@helper
def _leaving_cut(lp: Relaxation, work: _Work, step: float) -> tuple[float, int]:
    """The longest step up to `step` that keeps the multipliers, and the cut that ends it or -1."""
    size = lp.size[0]
    rho = work.rho
    for i in range(size):
        rho[i] = rho[i] if abs(rho[i]) > 1e-11 else 0.0
    rho[size] = -1.0
    leaving = -1
    for i in range(size):
        if _blocks(lp.multiplier[i], rho[i], step):
            step = max(lp.multiplier[i], 0.0) / rho[i]
            leaving = i
    return step, leaving


@helper
def _entering_column(lp: Relaxation, work: _Work, step: float) -> tuple[float, int]:
    """The same for the reduced costs. A loop of vector instructions passes over most columns."""
    entering = -1
    for first in range(0, len(lp.weight), _STRETCH):
        start = np.uint64(first)
        end = np.uint64(min(first + _STRETCH, len(lp.weight)))
        blocking = 0
        for column in range(start, end):
            blocking += _blocks(lp.reduced[column], -work.alpha[column], step)
        for column in range(start, end if blocking else start):
            if _blocks(lp.reduced[column], -work.alpha[column], step) and lp.slot[column] < 0:
                step = max(lp.reduced[column], 0.0) / -work.alpha[column]
                entering = int(np.int64(column))
    return step, entering


@inlined
def _blocks(room: float, rate: float, step: float) -> bool:
    """Whether a number that falls at this rate passes 0 within the step. It is one comparison."""
    slack = room - step * rate
    least_rate = _PIVOT - rate
    return (slack if slack > least_rate else least_rate) < -1e-13


@helper
def _take_step(lp: Relaxation, work: _Work, step: float) -> None:
    """Move the multipliers and the reduced costs."""
    for i in range(lp.size[0]):
        lp.multiplier[i] -= step * work.rho[i]
    lp.multiplier[lp.size[0]] = step
    for column in range(len(lp.weight)):
        lp.reduced[column] += step * work.alpha[column]
        work.alpha[column] = 0


@helper
def _enter(lp: Relaxation, work: _Work, column: int, pivot: float) -> None:
    """Add the spare cut and a column to the basis, and set the direction."""
    size = lp.size[0]
    matrix = lp.matrix
    for entry in range(matrix.column_start[column], matrix.column_start[column + 1]):
        work.marks[matrix.column_rows[entry]] = 1
    for slot in range(size):
        work.direction[slot] = 0
    for i in range(size):
        row = lp.cuts[i, ROW]
        if work.marks[row] or row == matrix.checks:
            coefficient = float(work.marks[row])
            for member in range(lp.cuts[i, SIZE]):
                coefficient -= 2 * (lp.cuts[i, SUBSET + member] == column)
            factor = coefficient / pivot
            for slot in range(size):
                work.direction[slot] -= factor * lp.inverse[slot, i]
    for entry in range(matrix.column_start[column], matrix.column_start[column + 1]):
        work.marks[matrix.column_rows[entry]] = 0
    for i in range(size + 1):
        lp.inverse[size, i] = 0
        lp.inverse[i, size] = 0
    work.direction[size] = 1 / pivot
    lp.x[size] = 0
    lp.basic[size] = column
    lp.slot[column] = size
    lp.size[0] = size + 1


@inlined
def _move_cut(lp: Relaxation, source: int, target: int) -> None:
    """Copy a cut with its multiplier."""
    for entry in range(SUBSET + lp.cuts[source, SIZE]):
        lp.cuts[target, entry] = lp.cuts[source, entry]
    lp.multiplier[target] = lp.multiplier[source]


@helper
def _replace_cut(lp: Relaxation, work: _Work, leaving: int) -> None:
    """Put the spare cut in the place of another, and set the direction."""
    factor = 1 / work.rho[leaving]
    for slot in range(lp.size[0]):
        work.direction[slot] = factor * lp.inverse[slot, leaving]
        lp.inverse[slot, leaving] = 0
    work.rho[leaving] = -1.0
    _move_cut(lp, lp.size[0], leaving)


@helper
def _update(lp: Relaxation, work: _Work, violation: float) -> None:
    """Move the basic columns in their direction, and the inverse with them."""
    size = lp.size[0]
    inverse = lp.inverse
    rho = work.rho
    for slot in range(size):
        factor = work.direction[slot]
        if abs(factor) > 1e-12:
            lp.x[slot] += violation * factor
            for i in range(size):
                inverse[slot, i] -= factor * rho[i]


@helper
def _drop(lp: Relaxation, cut: int, slot: int) -> None:
    """Remove a basic column together with the stand-in cut that holds it at 0."""
    last = lp.size[0] - 1
    column = lp.basic[slot]
    _move_cut(lp, last, cut)
    for i in range(last + 1):
        lp.inverse[slot, i] = lp.inverse[last, i]
    for other in range(last):
        lp.inverse[other, cut] = lp.inverse[other, last]
    lp.x[slot] = lp.x[last]
    lp.basic[slot] = lp.basic[last]
    lp.slot[lp.basic[slot]] = slot
    lp.slot[column] = -1
    lp.size[0] = last


@helper
def _most_doubtful(lp: Relaxation) -> tuple[int, float]:
    """The slot of the basic column that is furthest from whole or -1, and how far that is."""
    chosen = -1
    greatest = WHOLE
    for slot in range(lp.size[0]):
        if doubt(lp.x[slot]) > greatest:
            greatest = doubt(lp.x[slot])
            chosen = slot
    return chosen, greatest


@kernel
def optimise(lp: Relaxation, cutoff: float, max_pivots: int) -> tuple[int, float, int, int]:
    """Pivot until little is violated (SOLVED), or the bound is certified to reach `cutoff`.

    Returns the outcome, a certified bound, the number of pivots and, if SOLVED, the slot of the
    most doubtful column, which is -1 if the point is whole. After PAUSED it can go on, and after
    FULL it can on a copy, which has more room.
    """
    work = _work(lp)
    bound = _certified_bound(lp, work)
    outcome = PAUSED
    pivots = 0
    exactly = False
    while pivots < max_pivots and bound < cutoff:
        size = lp.size[0]
        if size + 1 == len(lp.x):
            outcome = FULL
            break
        slot = _worst_column(lp, _VIOLATION if exactly else _SLIGHT_BOUND)
        if slot >= 0:
            violation = _write_bound(lp, work, slot)
        else:
            violation = _separate(lp, work, _VIOLATION if exactly else SLIGHT)
        if not violation:
            if exactly or _most_doubtful(lp)[1] >= _NEARLY_WHOLE:
                outcome = SOLVED
                break
            exactly = True
            continue
        exactly = False
        pivots += 1
        leaves = slot >= 0 and not lp.cuts[size, SIZE]
        step, leaving = _leaving_cut(lp, work, (cutoff + 1e-4 - bound) / violation)
        _combine_cuts(lp, work, work.rho, size + 1)
        step, entering = _entering_column(lp, work, step)
        pivot = -work.alpha[entering] if entering >= 0 else 0.0
        _take_step(lp, work, step)
        bound += step * violation
        if entering >= 0:
            _enter(lp, work, entering, pivot)
        elif leaving >= 0:
            _replace_cut(lp, work, leaving)
        else:  # the step passed the cutoff, and needs no pivot
            lp.size[0] += 1  # the spare cut joins the certificate, and the basis is spent
            bound = cutoff
            break
        _update(lp, work, violation)
        if leaves:
            _drop(lp, size if entering >= 0 else leaving, slot)
    certified = _certified_bound(lp, work)
    if bound >= cutoff:
        outcome = CUT_OFF if certified >= cutoff - 1e-7 else STUCK
    if not np.isfinite(certified):
        outcome = STUCK
    return outcome, certified, pivots, _most_doubtful(lp)[0]


@kernel
def undecided_check(lp: Relaxation) -> int:
    """The silent check that is best split into "no fault" and "at least two", or -1.

    The bound rises in both branches by about the change in the check's total over the length of its
    edge. This splits far better than one column does, which has many near twins.
    """
    work = _work(lp)
    _list_held(lp, work)
    chosen = -1
    best = 0.0
    for check in range(lp.matrix.checks):
        if lp.parity[check] or lp.least[check]:
            continue
        total = 0.0
        for entry in range(lp.matrix.row_start[check], work.held_end[check]):
            total += lp.x[work.held[entry]]
        promise = total * (2 - total)
        if promise > max(best, 0.02):
            promise /= np.sqrt(_write_cut(lp, work, check, False, -1))
            if promise > best:
                best = promise
                chosen = check
    return chosen
