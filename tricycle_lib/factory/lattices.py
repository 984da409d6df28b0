"""Choosing a tricycle code of type 2-2-2 for a factory, by its light Z logicals alone.

The code of 1 + g, 1 + h and 1 + i is a cubic lattice on a torus, and its Z logicals are the closed
walks around that. A walk with the steps (u, v, w) closes if g^u h^v i^w is the identity, and is a
logical unless it is twice a closed walk. Larger K and more terms are left out, since the acceptance
falls exponentially with the noisy operations.
"""

import math
from functools import cache
from itertools import combinations, product

import numpy as np

from tricycle_lib.algebra.bits import Floats, Ints
from tricycle_lib.algebra.groups import AbelianGroup
from tricycle_lib.algebra.polynomials import Polynomial
from tricycle_lib.codes.tricycle import TricycleCode
from tricycle_lib.runtime.work import checkpoint

_RATE = 0.015  # of one step at noise of 0.1%, with an allowance for hooks and CZ errors
_LONGEST = 9
_MOST_ELEMENTS = 60  # of one group, of whose triples `_MOST_TRIPLES` are sampled
_MOST_TRIPLES = 5000


@cache
def _walks() -> tuple[Ints, Floats]:
    """The steps of each walk up to its sign, and the chance of all their orders from one start."""
    every = product(range(-_LONGEST, _LONGEST + 1), repeat=3)
    steps = np.array([own for own in every if own > (0, 0, 0) and sum(map(abs, own)) <= _LONGEST])
    chances = []
    for own in np.abs(steps).tolist():
        orders = math.factorial(sum(own) - 1) / math.prod(map(math.factorial, own))
        chances.append(orders * _RATE ** sum(own))
    return steps, np.array(chances)


def best_lattice(group: AbelianGroup) -> tuple[TricycleCode, float] | None:
    """The code with K = 3 whose logicals are least likely, and their summed chance."""
    steps, chances = _walks()
    is_even = (steps % 2 == 0).all(axis=1)
    elements = np.flatnonzero(np.arange(group.size) <= group.inverses)[1:].tolist()
    triples = list(combinations(elements[:_MOST_ELEMENTS], 3))
    order = np.random.default_rng(0).permutation(len(triples))[:_MOST_TRIPLES]
    best = None
    for triple in sorted(triples[place] for place in order):
        checkpoint()
        exponents = group.exponents[list(triple)]
        is_logical = group.index(steps @ exponents) == 0
        is_logical[is_even] &= group.index(steps[is_even] // 2 @ exponents) != 0
        chance = group.size * float(chances @ is_logical)
        if (best is None or chance < 0.999 * best[1]) and len(group.subgroup(triple)) == group.size:
            best = triple, chance
    if best is None:
        return None
    a, b, c = (str(Polynomial(group, (0, element))) for element in best[0])
    return TricycleCode(group, a, b, c), best[1]
