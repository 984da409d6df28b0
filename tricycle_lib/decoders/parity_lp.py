"""A dual simplex method on the parity polytope, with its inequalities found on demand.

For a check with result s and a subset S of its faults whose size differs from s mod 2,

    sum of x outside S  -  sum of x in S  >=  1 - |S|

holds for every explanation of the syndrome. A basis is a set of tight inequalities, called cuts,
and as many basic columns. Only those cuts are kept, so the basis is as small as the error.

Nothing rests on the accuracy of the pivots: `certified_bound` recomputes the Lagrangian bound of
the current multipliers from scratch, and that holds for any multipliers at all.
"""

from typing import Any, NamedTuple

import numpy as np

from tricycle_lib.algebra.bits import Floats, Ints, kernel

SOLVED, CUT_OFF, STUCK = 0, 1, 2
MAX_SUBSET = 24
_VIOLATION, _PIVOT = 1e-6, 1e-7


class Relaxation(NamedTuple):
    """The linear program of one syndrome, and its current basis."""

    column_start: Any
    column_checks: Any
    weight: Floats
    syndrome: Any
    least: Any  # the fewest faults on each check, raised by branching
    low: Any  # the bounds of each column, 0 or 1
    high: Any
    alive: Any  # columns not yet fixed at 0 come first
    sizes: Ints  # cuts, live columns, pivots so far
    cuts: Ints  # rows (check, size of S, right-hand side, members of S), and one spare
    multiplier: Floats
    basic: Ints
    slot: Ints  # a column's place in `basic`, or -1
    inverse: Floats  # [cut, basic column]
    reduced: Floats
    x: Floats


@kernel
def _combine_cuts(
    lp: Relaxation, factors: Floats, count: int, per_check: Floats, result: Floats
) -> None:
    """The sum of the first cuts times their factors, on the live columns."""
    per_check[:] = 0
    for i in range(count):
        per_check[lp.cuts[i, 0]] += factors[i]
    for position in range(lp.sizes[1]):
        column, total = lp.alive[position], 0.0
        for entry in range(lp.column_start[column], lp.column_start[column + 1]):
            total += per_check[lp.column_checks[entry]]
        result[column] = total
    for i in range(count):
        for member in range(lp.cuts[i, 1]):
            result[lp.cuts[i, 3 + member]] -= 2 * factors[i]


@kernel
def certified_bound(lp: Relaxation) -> float:
    """Refresh the reduced costs and the non-basic values, and return a valid lower bound."""
    bound = 0.0
    for i in range(lp.sizes[0]):
        lp.multiplier[i] = max(lp.multiplier[i], 0.0)
        bound += lp.multiplier[i] * lp.cuts[i, 2]
    _combine_cuts(lp, lp.multiplier, lp.sizes[0], np.empty(len(lp.syndrome)), lp.reduced)
    for position in range(lp.sizes[1]):
        column = lp.alive[position]
        cost = lp.reduced[column] = lp.weight[column] - lp.reduced[column]
        cheaper = lp.high[column] if cost < 0 else lp.low[column]
        bound += cost * cheaper
        if lp.slot[column] < 0 and (abs(cost) > 1e-9 or lp.low[column] == lp.high[column]):
            lp.x[column] = cheaper
    return bound


@kernel
def _coefficient(lp: Relaxation, cut: int, column: int) -> float:
    for entry in range(lp.column_start[column], lp.column_start[column + 1]):
        if lp.column_checks[entry] == lp.cuts[cut, 0]:
            for member in range(lp.cuts[cut, 1]):
                if lp.cuts[cut, 3 + member] == column:
                    return -1.0
            return 1.0
    return 0.0


@kernel
def _solve_basic(lp: Relaxation, ones: Ints, count: int, per_check: Floats, values: Floats) -> None:
    """Set the basic columns so that every cut is tight, given the non-basic columns at 1."""
    k = lp.sizes[0]
    per_check[:], values[:k] = 0, 0
    for column in ones[:count]:
        for entry in range(lp.column_start[column], lp.column_start[column + 1]):
            per_check[lp.column_checks[entry]] += 1
    for i in range(k):
        side = lp.cuts[i, 2] - per_check[lp.cuts[i, 0]]
        for member in range(lp.cuts[i, 1]):
            if lp.slot[lp.cuts[i, 3 + member]] < 0:
                side += 2 * lp.x[lp.cuts[i, 3 + member]]
        if side:
            for b in range(k):
                values[b] += side * lp.inverse[i, b]
    for b in range(k):
        lp.x[lp.basic[b]] = values[b]


@kernel
def _separate(lp: Relaxation, support: Ints, work: Floats) -> float:
    """Write the most violated inequality to the spare cut, and return its violation."""
    distance, parity, flip, total = work[0], work[1], work[2], work[3]
    distance[:], parity[:], flip[:], total[:] = 0, 0, 1, 0
    for column in support:
        gap = min(lp.x[column], 1 - lp.x[column])
        for entry in range(lp.column_start[column], lp.column_start[column + 1]):
            check = lp.column_checks[entry]
            distance[check] += gap
            total[check] += lp.x[column]
            parity[check] += lp.x[column] > 0.5
            flip[check] = min(flip[check], 1 - 2 * gap)
    worst, chosen, satisfied = 0.0, 0, False
    for check in range(len(distance)):
        even = (int(parity[check]) + lp.syndrome[check]) & 1 == 0
        violation = 1 - distance[check] - even * flip[check]
        if violation > worst:
            worst, chosen, satisfied = violation, check, even
    cut = lp.cuts[lp.sizes[0]]
    for check in range(len(total)):
        if lp.least[check] - total[check] > max(worst, _VIOLATION):
            cut[0], cut[1], cut[2] = check, 0, lp.least[check]
            return float(lp.least[check] - total[check])
    cut[0], cut[1], cut[2] = chosen, 0, 1
    for column in support:
        for entry in range(lp.column_start[column], lp.column_start[column + 1]):
            if lp.column_checks[entry] == chosen:
                value = lp.x[column]
                flipped = satisfied and 1 - 2 * min(value, 1 - value) == flip[chosen]
                satisfied = satisfied and not flipped
                if (value > 0.5) != flipped:
                    if cut[1] == MAX_SUBSET:
                        return np.inf
                    cut[3 + cut[1]], cut[1], cut[2] = column, cut[1] + 1, -cut[1]
    return np.inf if worst > _VIOLATION and (cut[1] + lp.syndrome[chosen]) & 1 == 0 else worst


@kernel
def _enter(lp: Relaxation, column: int, rho: Floats, pivot: float, direction: Floats) -> None:
    """Border the inverse with the spare cut and a column."""
    k, inverse = lp.sizes[0], lp.inverse
    direction[:k] = 0
    for i in range(k):
        entry = _coefficient(lp, i, column)
        if entry != 0:
            for b in range(k):
                direction[b] += entry / pivot * inverse[i, b]
    direction[k] = -1 / pivot
    for i in range(k + 1):
        inverse[k, i] = inverse[i, k] = 0
    for i in range(k + 1):
        factor = rho[i]
        if factor != 0:
            for b in range(k + 1):
                inverse[i, b] += factor * direction[b]
    lp.basic[k], lp.slot[column], lp.sizes[0] = column, k, k + 1


@kernel
def _replace_cut(lp: Relaxation, leaving: int, rho: Floats) -> None:
    k, inverse = lp.sizes[0], lp.inverse
    for b in range(k):
        inverse[k, b] = inverse[leaving, b] / rho[leaving]
    for i in range(k):
        factor = rho[i]
        if factor != 0:
            for b in range(k):
                inverse[i, b] -= factor * inverse[k, b]
    _move_cut(lp, k, leaving)


@kernel
def _move_cut(lp: Relaxation, source: int, target: int) -> None:
    for b in range(lp.sizes[0]):
        lp.inverse[target, b] = lp.inverse[source, b]
    for entry in range(3 + lp.cuts[source, 1]):
        lp.cuts[target, entry] = lp.cuts[source, entry]
    lp.multiplier[target] = lp.multiplier[source]


@kernel
def _drop(lp: Relaxation, cut: int, slot: int) -> None:
    """Remove a basic column together with the stand-in cut that holds it at a bound."""
    last, column = lp.sizes[0] - 1, lp.basic[slot]
    _move_cut(lp, last, cut)
    for i in range(last):
        lp.inverse[i, slot] = lp.inverse[i, last]
    lp.basic[slot] = lp.basic[last]
    lp.slot[lp.basic[slot]] = slot
    lp.slot[column], lp.sizes[0] = -1, last


@kernel
def optimise(lp: Relaxation, cutoff: float) -> int:
    """Pivot until nothing is violated (SOLVED) or the bound is certified to reach `cutoff`."""
    x, reduced, capacity = lp.x, lp.reduced, len(lp.basic)
    rho, values, alpha = np.zeros(capacity), np.zeros(capacity), np.zeros(len(x))
    work, support = np.empty((4, len(lp.syndrome))), np.empty(len(x), np.int64)
    bound, ones = certified_bound(lp), 0
    for column in lp.alive[: lp.sizes[1]]:
        if lp.slot[column] < 0 and x[column]:
            support[ones], ones = column, ones + 1
    for _ in range(1000 + 30 * len(lp.syndrome)):
        k = lp.sizes[0]
        if bound >= cutoff:
            return CUT_OFF if certified_bound(lp) >= cutoff - 1e-7 else STUCK
        _solve_basic(lp, support, ones, work[0], values)
        slot, sign, violation = -1, 0.0, _VIOLATION
        for b in range(k):
            support[ones + b] = column = lp.basic[b]
            if lp.low[column] - x[column] > violation:
                slot, sign, violation = b, 1.0, lp.low[column] - x[column]
            if x[column] - lp.high[column] > violation:
                slot, sign, violation = b, -1.0, x[column] - lp.high[column]
        rho[:k] = 0
        if slot >= 0:
            lp.cuts[k, 0], lp.cuts[k, 1] = 0, 0
            for i in range(k):
                rho[i] = sign * lp.inverse[i, slot]
        else:
            violation = _separate(lp, support[: ones + k], work)
            if violation <= _VIOLATION:
                return SOLVED
            for b in range(k):
                entry = _coefficient(lp, k, lp.basic[b])
                if entry != 0:
                    for i in range(k):
                        rho[i] += entry * lp.inverse[i, b]
        if violation == np.inf or k + 2 >= capacity:
            return STUCK
        for i in range(k):
            rho[i] = rho[i] if abs(rho[i]) > 1e-11 else 0.0
        rho[k] = -1.0
        _combine_cuts(lp, rho, k + (slot < 0), work[0], alpha)

        # The ratio test. A step long enough to reach the cutoff needs no pivot.
        step, entering, leaving = (cutoff - bound) / violation + 1e-6, -1, -1
        for i in range(k):
            if rho[i] > _PIVOT and lp.multiplier[i] < step * rho[i]:
                step, leaving = max(lp.multiplier[i], 0.0) / rho[i], i
        for position in range(lp.sizes[1]):
            column = lp.alive[position]
            side = 1 - 2 * x[column]
            rate, room = -alpha[column] * side, reduced[column] * side
            if (
                (rate > _PIVOT) & (room < step * rate)
                and lp.slot[column] < 0
                and lp.low[column] < lp.high[column]
            ):
                step, entering = max(room, 0.0) / rate, column
        for i in range(k):
            lp.multiplier[i] -= step * rho[i]
        for position in range(lp.sizes[1]):
            reduced[lp.alive[position]] += step * alpha[lp.alive[position]]
        lp.multiplier[k], lp.sizes[2], bound = step, lp.sizes[2] + 1, bound + step * violation

        if entering < 0 and leaving < 0:
            lp.sizes[0] += slot < 0  # the spare cut joins the certificate, and the basis is spent
            return CUT_OFF if certified_bound(lp) >= cutoff - 1e-7 else STUCK
        if entering >= 0:
            _enter(lp, entering, rho, -alpha[entering], values)
            for index in range(ones):
                if support[index] == entering:
                    support[index], ones = support[ones - 1], ones - 1
                    break
        else:
            _replace_cut(lp, leaving, rho)
        if slot >= 0:
            column = lp.basic[slot]
            _drop(lp, k if entering >= 0 else leaving, slot)
            x[column], reduced[column] = (
                lp.low[column] if sign > 0 else lp.high[column],
                sign * step,
            )
            if x[column]:
                support[ones], ones = column, ones + 1
    return STUCK
