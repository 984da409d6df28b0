"""A local search that replaces one polynomial at a time.

K is large only where the three polynomials have many zeros in common, which independent random
ones rarely do. Keeping two of them keeps most of those zeros, so a climb can first gather K and
then spend its candidates on the distances.
"""

from collections.abc import Callable

import numpy as np

from tricycle_lib.algebra.bits import Ints
from tricycle_lib.search.space import Space

_PATIENCE = 2000  # candidates without a gain, after which a climb ends
_SIDESTEPS = 25  # or moves without a gain, once D_X is measured; these are the costly ones
_BATCH = 200

Height = tuple[int, int, int]  # K up to the wanted one, D_Z, and D_X once both suffice


def climb(space: Space, height: Callable[[Ints, Height], Height], rng: np.random.Generator) -> int:
    """Move to every candidate that is no lower than the present one; returns how many it tried.

    `height(triple, least)` may return zeros for a triple that is lower than `least`.
    """
    owner = np.repeat(np.arange(3), space.weights)
    present: Ints | None = None
    best = 1, 0, 0
    tried = gained_at = sidesteps = 0
    while len(candidates := rng.permutation(space.sample(_BATCH, rng))):
        for fresh in candidates:
            if tried - gained_at >= _PATIENCE or sidesteps >= _SIDESTEPS:
                return tried
            triple = fresh if present is None else np.where(owner == tried % 3, fresh, present)
            reached, tried = height(triple, best), tried + 1
            if reached > best:
                gained_at, sidesteps = tried, 0
            elif reached == best:
                sidesteps += best[2] > 0
            if reached >= best:
                present, best = triple, reached
    return tried
