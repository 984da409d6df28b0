"""Pauli channels as independent Poisson processes, one for each Pauli.

A Pauli is a number whose bits 0 to 2 are X on a location's first, second and third qubit, and whose
bits 3 to 5 are Z. If each Pauli P strikes at the rate r(P), their product has the Fourier transform
exp(-2 sum of r(P) over the P with odd overlap). Taking logarithms and transforming back gives the
rates that make any channel exactly, as long as none comes out negative.
"""

import math
from functools import lru_cache

import numpy as np

from tricycle_lib.algebra.bits import Floats

_PAULIS = np.arange(64)


@lru_cache(maxsize=256)
def pauli_rates(name: str, qubits: int, p: float, bias: float) -> Floats:
    """The rate of each of the 64 Paulis, for the noise of a `Step` or of a CCZ gate."""
    mask = (1 << qubits) - 1
    inside = _PAULIS[_PAULIS & ~(9 * mask) == 0]
    if name.endswith("_ERROR"):
        inside, bias = np.array([0, 1 if name == "X_ERROR" else 8]), 1
    rates, count = np.zeros(64), len(inside)
    if p * count >= count - 1:
        raise ValueError(
            f"noise of strength {p} is as good as random, which the factory cannot take"
        )
    if bias == 1:
        rates[inside[1:]] = -math.log1p(-p * count / (count - 1)) / count
        return rates
    shares = np.where(inside & 7, 1 / bias, 1.0) if bias else (inside & 7 > 0) * 1.0
    chances = p * shares[1:] / shares[1:].sum()
    odd = np.bitwise_count(inside[:, None] & inside[1:]) % 2.0
    with np.errstate(all="ignore"):
        found = np.log1p(-2 * odd @ chances) @ (1 - 2 * odd) / count
    if not (found > -1e-12 * p).all():
        raise ValueError(f"a bias of {bias} at p = {p} cannot be made of independent faults")
    rates[inside[1:]] = [float(f"{rate:.11g}") if rate > 1e-12 * p else 0 for rate in found]
    return rates
