"""Ordered statistics decoding on packed bits.

The faults are sorted from the most suspect to the least. The first independent ones are a basis,
in which the syndrome has exactly one explanation. Higher orders also try a few faults outside the
basis, and keep the explanation of least cost.

Invariant: `images[c]` is what the row operations so far make of check c alone. The image of any
fault is thus the sum over its few checks, and the matrix itself is never eliminated. A basis
fault's image is the single bit of its own row.
"""

from typing import Any

import numpy as np

from tricycle_lib.algebra.bits import Bits, Floats, Ints, Words, bit, lowest_bit, pack
from tricycle_lib.algebra.compiling import helper, inlined, kernel


@kernel
def ordered_statistics(
    starts: Any, checks: Any, costs: Floats, ranking: Ints, syndrome: Bits, sweep: bool, order: int
) -> tuple[Ints, bool]:
    """The chosen faults, and whether they explain the syndrome.

    `starts` and `checks` are the matrix in compressed columns. With `sweep` it tries every single
    fault outside the basis and all pairs of the first `order`; otherwise all sets of those.
    """
    images, basis, others = eliminate(starts, checks, ranking, len(syndrome))
    target = np.zeros(images.shape[1], np.uint64)
    for check in np.flatnonzero(syndrome):
        target ^= images[check]
    row_costs = np.where(basis >= 0, costs[np.maximum(basis, 0)], 0.0)
    order = min(order, len(others))
    if sweep:
        extra = _sweep(starts, checks, images, costs, row_costs, target, others, order)
    else:
        extra = _exhaust(starts, checks, images, costs, row_costs, target, others, order)
    for fault in extra:
        add_image(starts, checks, images, fault, target)
    chosen = np.array([basis[row] for row in range(len(basis)) if target[row >> 6] & bit(row)])
    return np.concatenate((chosen[chosen >= 0], extra)), bool((chosen >= 0).all())


def obstacles(starts: Any, checks: Any, height: int) -> tuple[Words, int]:
    """A packed row for each check, and the number of relations among the checks.

    Some faults explain a syndrome exactly when the rows of its checks sum to zero: its image then
    lies in the rows of the basis.
    """
    images, basis, _ = eliminate(starts, checks, np.arange(len(starts) - 1), height)
    outside = pack((basis < 0)[None])[0, : images.shape[1]]
    return (images & outside)[:, outside != 0], int((basis < 0).sum())


@inlined
def add_image(starts: Any, checks: Any, images: Words, fault: int, vector: Words) -> None:
    """Add a fault's image to `vector`."""
    for entry in range(starts[fault], starts[fault + 1]):
        check = checks[entry]
        for word in range(len(vector)):
            vector[word] ^= images[check, word]


@helper
def image_cost(vector: Words, row_costs: Floats, cost: float, limit: float) -> float:
    """`cost` plus that of the basis faults in `vector`, or anything from `limit` on."""
    for word in range(len(vector)):
        rest = vector[word]
        while rest:
            cost += row_costs[64 * word + lowest_bit(rest)]
            rest &= rest - np.uint64(1)
        if cost >= limit:
            break
    return cost


@kernel
def eliminate(starts: Any, checks: Any, ranking: Ints, height: int) -> tuple[Words, Ints, Ints]:
    """The images, the basis fault of each row (or -1), and the other faults in their order."""
    words = (height + 63) // 64
    images = np.zeros((height, words), np.uint64)
    basis = np.full(height, -1, np.int64)
    free = np.zeros(words, np.uint64)
    image = np.zeros(words, np.uint64)
    for row in range(height):
        images[row, row >> 6] = bit(row)
        free[row >> 6] |= bit(row)
    others = np.empty(len(ranking), np.int64)
    count = 0
    rank = 0
    for fault in ranking:
        row = -1
        if rank < height:
            image[:] = 0
            add_image(starts, checks, images, fault, image)
            for word in range(words):
                if image[word] & free[word]:
                    row = 64 * word + lowest_bit(image[word] & free[word])
                    break
        if row < 0:
            others[count] = fault
            count = count + 1
            continue
        basis[row] = fault
        rank = rank + 1
        free[row >> 6] ^= bit(row)
        image[row >> 6] ^= bit(row)
        for check in range(height):  # add this row to the image's other rows
            if images[check, row >> 6] & bit(row):
                for word in range(words):
                    images[check, word] ^= image[word]
    return images, basis, others[:count]


@helper
def _sweep(
    starts: Any,
    checks: Any,
    images: Words,
    costs: Floats,
    row_costs: Floats,
    target: Words,
    others: Ints,
    order: int,
) -> Ints:
    """The best of no other fault, any one, and any two of the first `order`."""
    least = image_cost(target, row_costs, 0.0, np.inf)
    best = others[:0]
    vector = target.copy()
    for place in range(len(others) if order else 0):
        vector[:] = target
        add_image(starts, checks, images, others[place], vector)
        cost = image_cost(vector, row_costs, costs[others[place]], least)
        if cost < least:
            least = cost
            best = others[place : place + 1]
    for i in range(order):
        for j in range(i + 1, order):
            vector[:] = target
            add_image(starts, checks, images, others[i], vector)
            add_image(starts, checks, images, others[j], vector)
            cost = image_cost(vector, row_costs, costs[others[i]] + costs[others[j]], least)
            if cost < least:
                least = cost
                best = np.array([others[i], others[j]])
    return best


@helper
def _exhaust(
    starts: Any,
    checks: Any,
    images: Words,
    costs: Floats,
    row_costs: Floats,
    target: Words,
    others: Ints,
    order: int,
) -> Ints:
    """The best set of the first `order` other faults, visited in the order of a Gray code."""
    least = image_cost(target, row_costs, 0.0, np.inf)
    best = 0
    vector = target.copy()
    members = 0
    own = 0.0
    for step in range(1, 1 << order):
        place = lowest_bit(np.uint64(step))
        members ^= 1 << place
        own += costs[others[place]] if members >> place & 1 else -costs[others[place]]
        add_image(starts, checks, images, others[place], vector)
        cost = image_cost(vector, row_costs, own, least)
        if cost < least:
            least = cost
            best = members
    return others[np.flatnonzero((best >> np.arange(order)) & 1)]
