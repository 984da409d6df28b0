"""The supplement's Künneth formula over a group algebra R = F2[G], as something to compute.

A polynomial p is the complex R -> R, with H^0 = Ann(p), the kernel of p, and H^1 = R / (p). For the
product of three, the formula gives H^1 as the sum of Ann(a) (x) Ann(b) (x) R / (c) over the three
choices of c. The dimension of H^1 is the code's K.
"""

import numpy as np

import tricycle_lib as tl
from tricycle_lib.algebra import gf2
from tricycle_lib.algebra.bits import Bits
from tricycle_lib.algebra.polynomials import Polynomial


def kunneth_k(code: tl.TricycleCode) -> int:
    """The K that the formula gives.

    >>> import tricycle_lib as tl
    >>> kunneth_k(tl.TricycleCode((3, 3), "1 + x", "1 + y", "x + y"))
    3
    """
    p = code.polynomials
    return sum(_summand(p[i - 2], p[i - 1], p[i]) for i in range(3))


def _summand(a: Polynomial, b: Polynomial, c: Polynomial) -> int:
    """The plain tensor product's dimension, less the relations gu (x) v = u (x) gv and c = 0."""
    left = gf2.nullspace(a.matrix())
    right = gf2.nullspace(b.matrix())
    if not len(left) * len(right):
        return 0
    ones = np.eye(len(left), dtype=np.uint8), np.eye(len(right), dtype=np.uint8)
    relations = [np.kron(_action(c, left), ones[1])]
    for g in (Polynomial(a.group, (int(each),)) for each in a.group.generators):
        relations.append(np.kron(_action(g, left), ones[1]) ^ np.kron(ones[0], _action(g, right)))
    return len(left) * len(right) - gf2.rank(np.vstack(relations))


def _action(p: Polynomial, basis: Bits) -> Bits:
    """Row i has the coordinates of p times row i of the basis, which spans an ideal."""
    reduced, pivots = gf2.row_reduce(basis)
    return gf2.matmul(reduced, p.matrix().T)[:, pivots]
