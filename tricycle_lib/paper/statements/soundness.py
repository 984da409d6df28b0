"""Soundness: how light an error explains a light syndrome, beside the paper's Appendix B."""

from collections import Counter

import numpy as np

from tricycle_lib.algebra.groups import AbelianGroup
from tricycle_lib.codes.tricycle import TricycleCode
from tricycle_lib.decoders.mle import MleDecoder
from tricycle_lib.sampling.single_shot import full_metachecks
from tricycle_lib.solvers.clusters import ClusterSearch


def soundness_profile(code: TricycleCode, limit: int) -> dict[int, int]:
    """For each syndrome weight up to `limit`, the most qubits that one such syndrome needs.

    Only syndromes that contain no smaller one are sure to be tried. The others are sums of those,
    so any bound that is superadditive, as the paper's is, carries over to them.
    """
    search = ClusterSearch(full_metachecks(code), None, np.arange(code.n) // code.group.size)
    syndromes, complete = search.listed(limit, 100_000, 1 << 62)
    if not complete:
        raise ValueError(f"there are too many syndromes up to weight {limit}")
    decoder, worst = MleDecoder(code.hz, 0.1, time_limit=None), dict[int, int]()
    for support in sorted(syndromes, key=len):
        needed = int(decoder.decode(np.isin(np.arange(code.n), support)).faults.sum())
        worst[len(support)] = max(needed, worst.get(len(support), 0))
    return worst


def soundness_bound(code: TricycleCode, weight: int) -> float:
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
    seen, degrees = set[int](), []
    for order, elements in sorted(Counter(group.element_orders.tolist()).items()):
        factors = galois.Poly.Degrees([order, 0]).factors()[0]
        earlier = {int(f) for f in factors} & seen
        own = [f.degree for f in factors if int(f) not in earlier]
        seen |= {int(f) for f in factors}
        degrees += own * (elements // sum(own))
    return sorted(degrees)
