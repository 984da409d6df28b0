"""Choosing the pre-orientations of a CCZ circuit by the Z errors that one fault makes in it.

An X error on a qubit turns each of its later CCZ gates into a CZ on the other two blocks, and a CZ
may leave a Z error on either. So one fault can put several Z errors into one block. The
pre-orientations decide where those lie, and so whether they run along a logical operator.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np

from tricycle_lib.ccz.circuit import CczCircuit
from tricycle_lib.ccz.cup import choices_by_degree, cup_circuit
from tricycle_lib.codes.tricycle import require_tricycle
from tricycle_lib.runtime.rounding import significant
from tricycle_lib.runtime.work import Deadline, checkpoint

# The most that can be judged in seconds.
_DEPTH = 2
_LOGICALS = 8
_QUBITS = 250
# Rough rates of one qubit's errors when every operation has noise of 0.1%, and that of each
# pattern of X errors with or without a Z after a CCZ. They serve only to rank.
_Z_RATE = 6e-3
_X_RATE = 2e-3
_GATE_RATE = 1e-3 / 8
_CZ_LEAVES_ONE = 1 / 4  # the chance that a CZ leaves a Z on one given block and not on the other


def _subsets(items: Sequence[int]) -> Iterator[tuple[int, ...]]:
    return (own for size in range(len(items) + 1) for own in combinations(items, size))


def _z_errors(ccz: CczCircuit, block: int) -> Iterator[tuple[list[int], float]]:
    """Each set of Z errors that one fault leaves in this block, and its rate."""
    others = [other for other in range(3) if other != block]
    # For each layer and each other block, the qubit of this block that shares a gate with a qubit.
    partners = [
        {other: dict(layer[:, [other, block]].tolist()) for other in others} for layer in ccz.layers
    ]

    def spread(
        start: int, x_errors: dict[int, int], z_errors: list[int], rate: float
    ) -> Iterator[tuple[list[int], float]]:
        met = [own[b][q] for own in partners[start:] for b, q in x_errors.items() if q in own[b]]
        for left in _subsets(met):
            yield [*z_errors, *left], rate * _CZ_LEAVES_ONE ** len(met)

    for qubit in range(ccz.code.n):
        yield [qubit], _Z_RATE
        for other in others:
            yield from spread(0, {other: qubit}, [], _X_RATE)
    for done, layer in enumerate(ccz.layers[:-1], 1):
        for qubits in layer.tolist():
            for hit in _subsets(others):
                for z_errors in ([], [qubits[block]]):
                    yield from spread(done, {b: qubits[b] for b in hit}, z_errors, _GATE_RATE)


def unseen_rates(ccz: CczCircuit) -> list[float]:
    """Roughly how often one, two and three faults make a logical Z that no X check sees."""
    code = ccz.code
    totals = np.zeros(3)
    # An effect is one number: a random print of its syndrome, and then its logical flips.
    logical = 1 << code.k
    prints = np.random.default_rng(0).integers(1, (1 << 62) // logical, len(code.hx)) * logical
    bits = np.append(prints, 1 << np.arange(code.k))[:, None]
    of_qubit = np.bitwise_xor.reduce(bits * np.vstack([code.hx, code.logical_x]))
    for block in range(3):
        checkpoint()
        found: dict[int, float] = defaultdict(float)
        for qubits, rate in _z_errors(ccz, block):
            found[int(np.bitwise_xor.reduce(of_qubit[qubits]))] += rate
        del found[0]
        one = np.array(list(found))
        rates = np.array(list(found.values()))
        two, place = np.unique(one[:, None] ^ one, return_inverse=True)
        pair_rates = np.bincount(place.ravel(), np.outer(rates, rates).ravel() / 2)
        totals[0] += rates[one < logical].sum()
        totals[1] += pair_rates[(two > 0) & (two < logical)].sum()
        for flips in range(1, logical):
            _, third, pair = np.intersect1d(one ^ flips, two, True, return_indices=True)
            totals[2] += rates[third] @ pair_rates[pair] / 3
    return [float(total) for total in totals]


def orientations(ccz: CczCircuit) -> list[CczCircuit]:
    """The cup-product circuits of this depth and rank; only this one if none can be judged."""
    code = require_tricycle(ccz.code, "a choice of pre-orientations")
    if ccz.depth > _DEPTH or code.n > _QUBITS or code.k > _LOGICALS or not ccz.preorientations:
        return [ccz]
    choices = dict(choices_by_degree(code, Deadline())).get(ccz.depth, [])
    others = (cup_circuit(code, choice) for choice in choices)
    return [other for other in others if other.ranks == ccz.ranks] or [ccz]


def best_oriented(ccz: CczCircuit) -> CczCircuit:
    """The first of the `orientations` with the least sum of `unseen_rates`."""
    choices = orientations(ccz)
    if len(choices) == 1:
        return choices[0]
    return min(choices, key=lambda each: significant(sum(unseen_rates(each)), 9))
