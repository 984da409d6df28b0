"""The general statements of the paper's Appendices D and E, as things to compute."""

from collections.abc import Iterator, Sequence
from itertools import combinations, permutations, product

import numpy as np

import tricycle_lib as tl
from tricycle_lib.algebra.bits import Bits, Ints
from tricycle_lib.algebra.groups import AbelianGroup
from tricycle_lib.algebra.polynomials import Polynomial
from tricycle_lib.ccz.cup import choice_ranks
from tricycle_lib.ccz.orbits import (
    SECTOR_TRIPLES,
    Factor,
    degree_of,
    orbit_layers,
    product_ansatz,
)


def offset_preorientation(polynomial: Polynomial, offset: int) -> tl.PreOrientation | None:
    """The paper's split of g(1 + s) + h(1 + s) for the offset s, or None for another form."""
    group = polynomial.group
    for g, h in permutations(polynomial.terms, 2):
        first, second = (Polynomial(group, (t, int(group.add(t, offset)))) for t in (g, h))
        if polynomial.weight == 4 and first + second == polynomial:
            return tl.PreOrientation(first, second, Polynomial(group, ()))
    return None


def obeys_leibniz_rule(split: tl.PreOrientation) -> bool:
    """The integrated Leibniz rule on every triple of checks, straight from the definitions."""
    whole, i, o = (
        p.matrix().astype(int) for p in (split.polynomial, split.incoming, split.outgoing)
    )
    slots = ((whole, i, i), (o, whole, i), (o, o, whole))
    return not np.any(sum(np.einsum("xa,xb,xc->abc", *matrices) for matrices in slots) % 2)


def polynomials_of_weight(orders: Sequence[int], weight: int) -> Iterator[Polynomial]:
    """Every polynomial of one weight that contains the term 1."""
    group = AbelianGroup(tuple(orders))
    for terms in combinations(range(1, group.size), weight - 1):
        yield Polynomial(group, (0, *terms))


def offset_splits(group: AbelianGroup, offset: int) -> list[tl.PreOrientation]:
    """The offset construction on every weight-4 polynomial (1 + s)(1 + g)."""
    binomial = Polynomial(group, (0, offset))
    products = (binomial * Polynomial(group, (0, g)) for g in range(1, group.size))
    splits = (offset_preorientation(product, offset) for product in products)
    return [split for split in splits if split]


def greatest_degree(pattern: str, samples: int = 200, seed: int = 0) -> int:
    """The greatest degree of random offset constructions in a group with elements of many orders.

    `pattern` has a character per polynomial: "2" for weight 2, or a letter for weight 4, where
    equal letters share their offset.

    >>> greatest_degree("s22", samples=10)
    8
    """
    group = AbelianGroup((35, 33))
    rng = np.random.default_rng(seed)
    greatest = 0
    zero = Polynomial(group, ())
    for _ in range(samples):
        s, t, u, *gaps = rng.choice(np.arange(1, group.size), 6, replace=False).tolist()
        parts = {"2": (0,), "s": (0, s), "t": (0, t), "u": (0, u)}
        incoming = [Polynomial(group, parts[letter]) for letter in pattern]
        splits = [
            tl.PreOrientation(p, p.shifted(g), zero) for p, g in zip(incoming, gaps, strict=True)
        ]
        greatest = max(greatest, degree_of(product_ansatz(group, [x.factor for x in splits])))
    return greatest


def involution_codes(count: int, seed: int = 0) -> Iterator[tuple[tl.TricycleCode, int]]:
    """Random 4-2-2, 4-4-2 and 4-4-4 codes with an involution that is an offset of a."""
    rng = np.random.default_rng(seed)
    groups = [(2, 4), (12,), (2, 6), (4, 4), (3, 6), (2, 10), (4, 6)]
    while count:
        group = AbelianGroup(groups[int(rng.integers(len(groups)))])
        s = int(rng.choice(np.flatnonzero(group.element_orders == 2)))
        one, two, three, four, five = (
            Polynomial(group, (0, g)) for g in rng.integers(1, group.size, 5)
        )
        a = Polynomial(group, (0, s)) * one
        heavy = rng.integers(3)
        b = two * three if heavy else two
        c = four * five if heavy == 2 else four
        if a.weight == 4 and b.weight and c.weight:
            count -= 1
            yield tl.TricycleCode(group.orders, a, b, c), s


def offset_acts(code: tl.TricycleCode, offset: int) -> bool:
    """Whether the split of a by this offset is part of some non-trivial circuit."""
    split = offset_preorientation(code.a, offset)
    others = product(tl.preorientations(code.b), tl.preorientations(code.c))
    return split is not None and any(any(choice_ranks(code, (split, b, c))) for b, c in others)


def printed_ansatz(group: AbelianGroup, factors: Sequence[Factor]) -> dict[tuple[int, ...], Bits]:
    """The paper's six-fold sum, for a small group: entry (u, v) is f_CCZ on qubits (1, u, v)."""
    size = group.size
    elements = np.arange(group.size)
    difference = group.subtract(elements, elements[:, None])
    orbit = difference[:, :, None] * size + difference[:, None, :]
    result: dict[tuple[int, ...], Bits] = {}
    for triple in SECTOR_TRIPLES:
        first, second, third = (np.isin(orbit, factors[p][slot]) for slot, p in enumerate(triple))
        total = np.zeros((size, size), dtype=np.int64)
        for g, h in product(np.argwhere(first), np.argwhere(third)):
            shift = group.add(g, h)
            total += second[difference[shift[0], 0]][
                np.ix_(difference[shift[1]], difference[shift[2]])
            ]
        result[triple] = (total % 2).astype(np.uint8)
    return result


def printed_sixth_case(group: AbelianGroup, factors: Sequence[Factor]) -> Ints:
    """The gates of the ansatz if its last case is taken as printed, with q twice and r never.

    The product of that case's factors is then asked about (p, q^2, 1) in place of (p, q, r).
    """
    orbits = product_ansatz(group, factors)
    last = (2, 1, 0)
    p, q, r = np.indices((group.size,) * 3).reshape(3, -1)
    asked = group.subtract(group.add(q, q), p) * group.size + group.subtract(0, p)
    gates = np.column_stack([p, q, r])[np.isin(asked, orbits[last])] + group.size * np.array(last)
    return np.vstack([gates, *orbit_layers(group, orbits | {last: orbits[last][:0]})])
