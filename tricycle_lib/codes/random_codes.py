"""Seeded random codes, for testing a statement beyond the paper's examples."""

from collections.abc import Iterator, Sequence

import numpy as np

from tricycle_lib.algebra.groups import AbelianGroup
from tricycle_lib.algebra.polynomials import Polynomial
from tricycle_lib.codes.tricycle import TricycleCode

_SMALL_GROUPS = ((6,), (7,), (2, 4), (3, 3), (2, 2, 2), (12,), (2, 6), (15,), (4, 4), (2, 2, 4))


def random_codes(
    count: int,
    weights: Sequence[int] | None = None,
    *,
    groups: Sequence[tuple[int, ...]] = _SMALL_GROUPS,
    least_k: int = 1,
    seed: int = 0,
) -> Iterator[TricycleCode]:
    """Codes with at least `least_k` logical qubits, by default with weights from 2 to 4."""
    rng = np.random.default_rng(seed)
    for _ in range(count):
        for _ in range(100_000):
            group = AbelianGroup(groups[int(rng.integers(len(groups)))])
            sizes = rng.integers(2, 5, 3) if weights is None else weights
            terms = (rng.choice(group.size, size, replace=False) for size in sizes)
            code = TricycleCode(group.orders, *(Polynomial(group, tuple(t)) for t in terms))
            if code.k >= least_k:
                yield code
                break
        else:
            raise ValueError(f"found no code of weights {weights} with K >= {least_k}")
