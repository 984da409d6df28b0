"""Codes as bare matrices, which do not show their symmetry."""

from itertools import product

import numpy as np

import tricycle_lib as tl

# The element x^i s^j r^k of C5 x S3 is (i, j, k), where x^5 = s^2 = r^3 = 1 and rs = sr^2.
_Element = tuple[int, int, int]
_ELEMENTS = list(product(range(5), range(2), range(3)))
# As published in github.com/a7b/yarn, processor_codes/mitten/[[150,30,10]], for arXiv:2607.28795.
_A = [[(0, 1, 0), (1, 1, 2), (2, 0, 2)], [(0, 1, 0), (1, 1, 0), (0, 0, 2)]]
_B = [[(1, 1, 0), (2, 1, 1), (4, 1, 0)], [(0, 1, 2), (1, 1, 2), (4, 0, 0)]]


def shuffled(code: tl.CssCode, seed: int) -> tl.CssCode:
    """The code's matrices, with their rows and columns in a random order."""
    rng = np.random.default_rng(seed)
    qubits = rng.permutation(code.n)
    return tl.CssCode(rng.permutation(code.hx)[:, qubits], rng.permutation(code.hz)[:, qubits])


def _times(g: _Element, h: _Element) -> _Element:
    return (g[0] + h[0]) % 5, (g[1] + h[1]) % 2, ((-1) ** h[1] * g[2] + h[2]) % 3


def _multiplication(terms: list[_Element], side: str) -> np.ndarray:
    """The matrix that multiplies by a sum of elements, from the left or from the right."""
    matrix = np.zeros((len(_ELEMENTS), len(_ELEMENTS)), dtype=int)
    for term, g in product(terms, _ELEMENTS):
        image = _times(term, g) if side == "left" else _times(g, term)
        matrix[_ELEMENTS.index(image), _ELEMENTS.index(g)] = 1
    return matrix


def mitten_code() -> tl.CssCode:
    """The mitten code [[150,30,10]], a lifted product over the non-Abelian group C5 x S3."""
    a0, a1 = (_multiplication(terms, "left") for terms in _A)
    b0, b1 = (_multiplication(terms, "right") for terms in _B)
    zero = np.zeros_like(a0)
    hx = np.block([[a0, zero, a1, zero, b0], [zero, a0, zero, a1, b1]])
    hz = np.block([[b0.T, b1.T, zero, zero, a0.T], [zero, zero, b0.T, b1.T, a1.T]])
    return tl.CssCode(hx, hz)
