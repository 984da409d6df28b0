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
from tricycle_lib.algebra.compiling import inlined, kernel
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


class _Work(NamedTuple):
    """The scratch space of one run of pivots."""

    rho: Floats  # how fast each multiplier falls as the new one rises
    direction: Floats  # how fast each basic column moves as the violation is mended
    alpha: Floats  # how fast each reduced cost rises
    per_row: Floats  # 0 between uses
    marks: Bits  # for each row, 0 between uses
    held: Any  # the slots of each row's basic columns, placed as the row's entries are
    held_end: Any


@kernel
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


@kernel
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


@kernel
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
def _squared_length(rows: Floats, row: int, size: int) -> float:
    """That of the start of a row. Four sums run side by side, alike on every processor."""
    first = 0.0
    second = 0.0
    third = 0.0
    fourth = 0.0
    for quarter in range(size >> 2):
        first += rows[row, 4 * quarter] ** 2
        second += rows[row, 4 * quarter + 1] ** 2
        third += rows[row, 4 * quarter + 2] ** 2
        fourth += rows[row, 4 * quarter + 3] ** 2
    for i in range(size & ~3, size):
        first += rows[row, i] ** 2
    return first + second + third + fourth


@inlined
def doubt(value: float) -> float:
    """How far a number is from the nearer of 0 and 1; negative if it is not between them."""
    return min(value, 1 - value)


@kernel
def _worst_column(lp: Relaxation, tolerance: float) -> tuple[int, float]:
    """The slot of the steepest basic column outside its bounds or -1, and its new value."""
    size = lp.size[0]
    chosen = -1
    target = 0.0
    steepest = 0.0
    for slot in range(size):
        value = lp.x[slot]
        if lp.weight[lp.basic[slot]] == np.inf and value > _VIOLATION:
            bound = 0.0
        elif doubt(value) < -tolerance:
            bound = 1.0 if value > 1 else 0.0
        else:
            continue
        slope = (value - bound) ** 2 / _squared_length(lp.inverse, slot, size)
        if slope > steepest:
            steepest = slope
            chosen = slot
            target = bound
    return chosen, target


@kernel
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
        flipped = np.int64(work.held[entry]) if own > greatest else flipped
        greatest = max(greatest, own)
    short = lp.least[row] - total if lp.least[row] else 0.0
    if odd:
        return short, 1 - distance, -1
    return short, 2 * greatest - distance, flipped


@kernel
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
    return 1 + _squared_length(rho[None, :], 0, size)


@kernel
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


@kernel
def _choose(lp: Relaxation, work: _Work, exactly: bool) -> tuple[float, int]:
    """Set the spare cut and `rho` for the next pivot. Returns the violation or 0, and a slot or -1.

    With a slot, that column is to leave the basis at 0, and an empty cut stands in for its bound.
    """
    size = lp.size[0]
    slot, target = _worst_column(lp, _VIOLATION if exactly else _SLIGHT_BOUND)
    if slot < 0:
        return _separate(lp, work, _VIOLATION if exactly else SLIGHT), -1
    lp.cuts[size, ROW] = lp.matrix.checks
    lp.cuts[size, SIZE] = int(target)
    lp.cuts[size, SIDE] = -2 * int(target)
    lp.cuts[size, SUBSET] = lp.basic[slot]
    factor = (1 + target) * np.sign(target - lp.x[slot])
    for i in range(size):
        work.rho[i] = factor * lp.inverse[slot, i]
    return factor * (target - lp.x[slot]), -1 if target else slot


@kernel
def _ratio_test(lp: Relaxation, work: _Work, step: float) -> tuple[float, int, int]:
    """The longest step up to `step` that keeps the invariant, and what ends it.

    That is a column whose reduced cost reaches 0 and enters the basis, or else a cut whose
    multiplier does and leaves it. Each is -1 if there is none.
    """
    size = lp.size[0]
    rho = work.rho
    for i in range(size):
        rho[i] = rho[i] if abs(rho[i]) > 1e-11 else 0.0
    rho[size] = -1.0
    _combine_cuts(lp, work, rho, size + 1)
    entering = -1
    leaving = -1
    for i in range(size):
        if lp.multiplier[i] < step * rho[i] and rho[i] > _PIVOT:
            step = max(lp.multiplier[i], 0.0) / rho[i]
            leaving = i
    for column in range(len(lp.weight)):
        rate = -work.alpha[column]
        if lp.reduced[column] + 1e-13 < step * rate and rate > _PIVOT and lp.slot[column] < 0:
            step = max(lp.reduced[column], 0.0) / rate
            entering = column
    return step, entering, leaving


@kernel
def _take_step(lp: Relaxation, work: _Work, step: float) -> None:
    """Move the multipliers and the reduced costs."""
    for i in range(lp.size[0]):
        lp.multiplier[i] -= step * work.rho[i]
    lp.multiplier[lp.size[0]] = step
    for column in range(len(lp.weight)):
        lp.reduced[column] += step * work.alpha[column]
        work.alpha[column] = 0


@kernel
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


@kernel
def _move_cut(lp: Relaxation, source: int, target: int) -> None:
    """Copy a cut with its multiplier."""
    for entry in range(SUBSET + lp.cuts[source, SIZE]):
        lp.cuts[target, entry] = lp.cuts[source, entry]
    lp.multiplier[target] = lp.multiplier[source]


@kernel
def _replace_cut(lp: Relaxation, work: _Work, leaving: int) -> None:
    """Put the spare cut in the place of another, and set the direction."""
    factor = 1 / work.rho[leaving]
    for slot in range(lp.size[0]):
        work.direction[slot] = factor * lp.inverse[slot, leaving]
        lp.inverse[slot, leaving] = 0
    work.rho[leaving] = -1.0
    _move_cut(lp, lp.size[0], leaving)


@kernel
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


@kernel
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


@kernel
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

    Returns the outcome, a certified bound, the number of pivots, and the slot of the most doubtful
    column, which is -1 if the point is whole. After PAUSED it can go on, and after FULL it can on
    a copy, which has more room.
    """
    work = _work(lp)
    bound = _certified_bound(lp, work)
    outcome = PAUSED
    pivots = 0
    while pivots < max_pivots and bound < cutoff:
        size = lp.size[0]
        if size + 1 == len(lp.x):
            outcome = FULL
            break
        violation, slot = _choose(lp, work, np.bool_(False))
        if not violation and _most_doubtful(lp)[1] < _NEARLY_WHOLE:
            violation, slot = _choose(lp, work, np.bool_(True))
        if not violation:
            outcome = SOLVED
            break
        pivots += 1
        step, entering, leaving = _ratio_test(lp, work, (cutoff + 1e-4 - bound) / violation)
        pivot = -work.alpha[entering]
        _take_step(lp, work, step)
        bound += step * violation
        if entering >= 0:
            _enter(lp, work, entering, pivot)
        elif leaving >= 0:
            _replace_cut(lp, work, leaving)
        else:  # the step passed the cutoff, and needs no pivot
            lp.size[0] += 1  # the spare cut joins the certificate, and the basis is spent
            return _confirm(lp, work, cutoff), cutoff, pivots, -1
        _update(lp, work, violation)
        if slot >= 0:
            _drop(lp, size if entering >= 0 else leaving, slot)
    if bound >= cutoff:
        return _confirm(lp, work, cutoff), cutoff, pivots, -1
    return outcome, _certified_bound(lp, work), pivots, _most_doubtful(lp)[0]


@kernel
def _confirm(lp: Relaxation, work: _Work, cutoff: float) -> int:
    """The outcome when the running bound has reached the cutoff."""
    return CUT_OFF if _certified_bound(lp, work) >= cutoff - 1e-7 else STUCK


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
            promise /= np.sqrt(_write_cut(lp, work, check, np.bool_(False), np.int64(-1)))
            if promise > best:
                best = promise
                chosen = check
    return chosen
