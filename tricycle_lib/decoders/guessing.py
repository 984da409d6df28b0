"""Light explanations without a proof, which let the exact search drop heavier branches.

The idea. This is ordered statistics decoding. The suspects are ranked by the linear program, first
its basic columns and then the others by their reduced costs, or else by BP on disturbed weights.
The first independent ones explain the syndrome. Other suspects are then switched on or off, one at
a time, while that makes the explanation lighter.

The invariant. The switched columns and the basis columns in `target` have the branch's syndrome,
apart from rows of `target` that have no basis column. Those cost more than any explanation.
"""

from typing import Any

import numpy as np

from tricycle_lib.algebra.bits import Bits, Floats, Ints, Words, bit, popcount, random_unit
from tricycle_lib.algebra.compiling import helper, kernel
from tricycle_lib.decoders.osd import add_image, eliminate, image_cost
from tricycle_lib.decoders.relaxation import Relaxation, ranked

_PER_BASIC_COLUMN = 4  # suspects
_PER_FIRED_CHECK = 10
_MORE_SUSPECTS = 32
_UNEXPLAINED = 1e6
_SWEEPS = 3
_CERTAIN = 0.999999


@helper
def _suspects(lp: Relaxation, gap: float) -> Ints:
    """The likeliest columns in order, without those whose reduced cost exceeds `gap`."""
    keys = np.empty(len(lp.weight))
    for column in range(len(keys)):
        reduced = max(lp.reduced[column], 0.0)
        keys[column] = 1 - 2 / (2.5 + reduced) if reduced <= gap else np.inf
    for slot in range(lp.size[0]):
        if lp.weight[lp.basic[slot]] < np.inf:
            keys[lp.basic[slot]] = 0.19 * min(max(1 - lp.x[slot], 0.0), 1.0)
    return ranked(keys)[: _PER_BASIC_COLUMN * lp.size[0] + _MORE_SUSPECTS]


@helper
def _submatrix(lp: Relaxation, suspects: Ints) -> tuple[Any, Any, Ints]:
    """The suspects in compressed columns over the checks that they touch, and those checks."""
    matrix = lp.matrix
    places = np.full(matrix.checks, -1)
    touched = np.empty(matrix.checks, np.int64)
    starts = np.zeros(len(suspects) + 1, np.uint32)
    checks = np.empty(len(matrix.column_rows), np.uint32)
    height = 0
    end = 0
    for index in range(len(suspects)):
        column = suspects[index]
        for entry in range(matrix.column_start[column], matrix.column_start[column + 1]):
            row = matrix.column_rows[entry]
            if row >= matrix.checks:
                break
            if places[row] < 0:
                places[row] = height
                touched[height] = row
                height += 1
            checks[end] = places[row]
            end += 1
        starts[index + 1] = end
    return starts, checks, touched[:height]


@helper
def _descend(target: Words, images: Words, costs: Floats, row_costs: Floats) -> Bits:
    """Switch the column that gains most until none does. Returns those that are on."""
    on = np.zeros(len(costs), np.uint8)
    lightest = np.inf
    for cost in row_costs:
        lightest = min(lightest, cost)
    trial = np.empty(len(target), np.uint64)
    while True:
        least = image_cost(target, row_costs, 0.0, np.inf) - 1e-6
        best = -1
        for index in range(len(costs)):
            own = -costs[index] if on[index] else costs[index]
            count = 0
            for word in range(len(target)):
                trial[word] = target[word] ^ images[index, word]
                count += popcount(trial[word])
            if own + count * lightest < least:
                cost = image_cost(trial, row_costs, own, least)
                if cost < least:
                    least = cost
                    best = index
        if best < 0:
            return on
        on[best] ^= 1
        for word in range(len(target)):
            target[word] ^= images[best, word]


@kernel
def guess(lp: Relaxation, gap: float) -> Ints:
    """The names of some columns near the program's point, which mostly explain the syndrome."""
    return _explain(lp, _suspects(lp, gap))


@helper
def _explain(lp: Relaxation, suspects: Ints) -> Ints:
    """The names of some suspects, which explain the syndrome if any do."""
    starts, checks, touched = _submatrix(lp, suspects)
    images, basis, others = eliminate(starts, checks, np.arange(len(suspects)), len(touched))
    words = images.shape[1]
    target = np.zeros(words, np.uint64)
    row_costs = np.empty(len(touched))
    for row in range(len(touched)):
        row_costs[row] = lp.weight[suspects[basis[row]]] if basis[row] >= 0 else _UNEXPLAINED
        for word in range(words if lp.parity[touched[row]] else 0):
            target[word] ^= images[row, word]
    other_images = np.zeros((len(others), words), np.uint64)
    costs = np.empty(len(others))
    for index in range(len(others)):
        add_image(starts, checks, images, others[index], other_images[index])
        costs[index] = lp.weight[suspects[others[index]]]
    on = _descend(target, other_images, costs, row_costs)
    chosen = np.empty(len(suspects), np.int64)
    count = 0
    for row in range(len(touched)):
        if target[row >> 6] & bit(row) and basis[row] >= 0:
            chosen[count] = lp.matrix.names[suspects[basis[row]]]
            count += 1
    for index in range(len(others)):
        if on[index]:
            chosen[count] = lp.matrix.names[suspects[others[index]]]
            count += 1
    return chosen[:count]


@helper
def _propagate(lp: Relaxation, odds: Floats) -> None:
    """Turn the prior odds of the columns into posterior ones, by damped sum-product BP.

    Min-sum would be far worse where a column has many checks.
    """
    matrix = lp.matrix
    messages = np.ones(len(matrix.row_columns))
    biases = np.empty(len(matrix.row_columns))  # the chance of no fault less that of a fault
    for _ in range(_SWEEPS):
        for check in range(matrix.checks):
            product = -_CERTAIN if lp.parity[check] else _CERTAIN
            for entry in range(matrix.row_start[check], matrix.row_start[check + 1]):
                own = odds[matrix.row_columns[entry]]
                bias = (messages[entry] - own) / (messages[entry] + own)
                biases[entry] = bias if abs(bias) > 1e-9 else 1e-9
                product *= biases[entry]
            for entry in range(matrix.row_start[check], matrix.row_start[check + 1]):
                wanted = (biases[entry] - product) / (biases[entry] + product)
                change = np.sqrt(wanted / messages[entry])
                messages[entry] *= change
                odds[matrix.row_columns[entry]] *= change


@kernel
def random_guess(lp: Relaxation, state: Words) -> Ints:
    """As `guess`, with the suspects of BP on weights that are disturbed at random by up to 1."""
    odds = np.empty(len(lp.weight))
    for column in range(len(odds)):
        odds[column] = np.exp(2 * random_unit(state) - 1.3 - lp.weight[column])
    _propagate(lp, odds)
    keys = np.full(len(odds), np.inf)
    for column in range(len(odds)):
        if odds[column] > 0:
            keys[column] = min(max((8 - np.log(odds[column])) / 24, 0.0), 1.0)
    fired = 0
    for check in range(lp.matrix.checks):
        fired += lp.parity[check]
    return _explain(lp, ranked(keys)[: _PER_FIRED_CHECK * fired + _MORE_SUSPECTS])
