"""Abelian groups of a given order, their automorphisms, and orbits of polynomial triples."""

import math
from itertools import permutations, product, zip_longest

import numpy as np
from sympy import factorint
from sympy.utilities.iterables import partitions

from tricycle_lib.algebra.bits import Ints, bit
from tricycle_lib.algebra.compiling import kernel
from tricycle_lib.algebra.groups import AbelianGroup


def abelian_groups(order: int) -> list[tuple[int, ...]]:
    """Every Abelian group of one order, once, as cyclic factors that each divide the next.

    >>> abelian_groups(12)
    [(12,), (2, 6)]
    """
    parts = [
        [
            [p**size for size, count in sorted(way.items())[::-1] for _ in range(count)]
            for way in partitions(e)
        ]
        for p, e in factorint(order).items()
    ]
    groups = [
        tuple(int(math.prod(powers)) for powers in zip_longest(*choice, fillvalue=1))[::-1] or (1,)
        for choice in product(*parts)
    ]
    return sorted(groups, key=lambda orders: (len(orders), orders))


def automorphism_generators(group: AbelianGroup) -> list[Ints]:
    """Permutations that generate Aut(G): scale one generator, or add a multiple of another."""
    orders, matrices = group.orders, []
    for i, order in enumerate(orders):
        reached = {1}
        for unit in range(2, order):
            if math.gcd(unit, order) == 1 and unit not in reached:
                reached = {x * pow(unit, e, order) % order for x in reached for e in range(order)}
                matrices.append(np.eye(len(orders), dtype=np.int64))
                matrices[-1][i, i] = unit
    for i, j in permutations(range(len(orders)), 2):
        matrices.append(np.eye(len(orders), dtype=np.int64))
        matrices[-1][i, j] = orders[j] // math.gcd(orders[i], orders[j])
    return [group.index(group.exponents @ matrix) for matrix in matrices]


def translation_keys(group: AbelianGroup, terms: Ints) -> Ints:
    """For each row of terms, its least sorted translate that contains the identity."""
    inverse = group.subtract(0, np.arange(group.size))
    best = np.full(terms.shape, group.size, dtype=np.int64)
    rows = np.arange(len(terms))
    for anchor in terms.T:
        shifted = np.sort(group.table[inverse[anchor][:, None], terms], axis=1)
        first = (shifted != best).argmax(axis=1)
        smaller = shifted[rows, first] < best[rows, first]
        best[smaller] = shifted[smaller]
    return best


@kernel
def orbit_representatives(first: Ints, second: Ints, third: Ints, swaps: Ints) -> Ints:
    """The least triple of each orbit, as one number `(i * len_b + j) * len_c + k`.

    Row g of each array is generator g's permutation of that polynomial's classes. Each row of
    `swaps` is an allowed permutation of the three places.
    """
    count_b, count_c = second.shape[1], third.shape[1]
    total = first.shape[1] * count_b * count_c
    seen, triple = np.zeros(total // 64 + 1, np.uint64), np.zeros(3, np.int64)
    found, stack = [0][:0], [0][:0]
    for start in range(total):
        if seen[start >> 6] & bit(start):
            continue
        seen[start >> 6] |= bit(start)
        found.append(start)
        stack.append(start)
        while stack:
            rest, triple[2] = divmod(stack.pop(), count_c)
            triple[0], triple[1] = divmod(rest, count_b)
            for g in range(len(first) + len(swaps)):
                if g < len(first):
                    i, j, k = first[g, triple[0]], second[g, triple[1]], third[g, triple[2]]
                else:
                    s = g - len(first)
                    i, j, k = triple[swaps[s, 0]], triple[swaps[s, 1]], triple[swaps[s, 2]]
                image = (i * count_b + j) * count_c + k
                if not seen[image >> 6] & bit(image):
                    seen[image >> 6] |= bit(image)
                    stack.append(image)
    return np.array(found, dtype=np.int64)
