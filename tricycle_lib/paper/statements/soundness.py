"""Soundness: how light an error explains a light syndrome, beside the paper's Appendix B."""

from collections import Counter

import numpy as np
import scipy.sparse

import tricycle_lib as tl
from tricycle_lib.algebra.groups import AbelianGroup
from tricycle_lib.codes.css import completed
from tricycle_lib.decoders.model import from_columns
from tricycle_lib.solvers.clusters import ClusterSearch


def soundness_profile(code: tl.TricycleCode, limit: int) -> dict[int, int]:
    """For each syndrome weight up to `limit`, the most qubits that one such syndrome needs.

    Only syndromes that contain no smaller one are sure to be tried. The others are sums of those,
    so any bound that is superadditive, as the paper's is, carries over to them.
    """
    search = ClusterSearch(
        completed(code.h_meta, code.hz), None, np.arange(code.n) // code.group.size
    )
    syndromes, complete = search.listed(limit, 100_000, 1 << 62)
    if not complete:
        raise ValueError(f"there are too many syndromes up to weight {limit}")
    checks = scipy.sparse.csc_array(code.hz)
    stabilizers = scipy.sparse.csc_array(np.pad(code.hx, ((0, 0), (0, 1))))
    worst: dict[int, int] = {}
    for support in sorted(syndromes, key=len):
        # With the syndrome as one more column, an error and that column make a codeword.
        extended = scipy.sparse.hstack([checks, from_columns([support.tolist()], code.n)])
        last = (np.arange(code.n + 1) == code.n).astype(np.uint8)[None]
        search = ClusterSearch(extended, last, stabilizers=stabilizers)
        needed = worst.get(len(support), 1)
        found = search.whole(needed + 1)
        while found and not len(found.columns):
            needed += 1
            found = search.whole(needed + 1)
        worst[len(support)] = needed
    return worst


def soundness_bound(code: tl.TricycleCode, weight: int) -> float:
    """The paper's bound on the error weight for a syndrome of this weight, for odd |N|."""
    return (len(code.intersection_subgroup) + 1) * weight**3 / 8


def field_degrees(group: AbelianGroup) -> list[int]:
    """The degrees k of the fields GF(2^k) whose product is F2[G], for G of odd order.

    Each cyclic subgroup of order d contributes the factors of the d-th cyclotomic polynomial.

    >>> field_degrees(AbelianGroup((7,)))
    [1, 3, 3]
    """
    import galois

    if group.size % 2 == 0:
        raise ValueError(f"F2[G] is a product of fields only for odd |G|, not {group.size}")
    seen = set[int]()
    degrees = []
    for order, elements in sorted(Counter(group.element_orders.tolist()).items()):
        factors = galois.Poly.Degrees([order, 0]).factors()[0]
        earlier = {int(f) for f in factors} & seen
        own = [f.degree for f in factors if int(f) not in earlier]
        seen |= {int(f) for f in factors}
        degrees += own * (elements // sum(own))
    return sorted(degrees)


def misread_square(side: int) -> tuple[int, int]:
    """A square of X errors in the 3D toric code: the weight of its syndrome, and its own.

    The polynomials are 1 + x, 1 + y and 1 + z, and the square lies in the first sector, across x.
    Each of its qubits is on its own straight Z logical along x, so no stabilizer makes it lighter.
    """
    square = np.pad(np.ones((side, side), dtype=np.uint8), (0, 1))
    edges = (square ^ np.roll(square, 1, axis) for axis in (0, 1))  # its products with B and C
    return sum(int(edge.sum()) for edge in edges), int(square.sum())
