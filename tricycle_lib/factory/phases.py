"""What X errors become in the CCZ layers, exactly.

With X errors e, a CCZ gives the basis state x the sign of (x1 + e1)(x2 + e2)(x3 + e3). So the noisy
circuit is the ideal one times a quadratic sign q. The ideal part commutes with the X checks, and
cancels in the overlap with the ideal output. What remains is to measure every coordinate y of
sum_y (-1)^q(y) |y> in the X basis. Writing q(y) = sum_k (u_k.y)(v_k.y) + l.y with independent u_k
and v_k shows that the outcome is uniform on l + span(u_k, v_k).
"""

from typing import NamedTuple

import numpy as np

from tricycle_lib.algebra.bits import Ints, Words, bit, lowest_bit
from tricycle_lib.algebra.compiling import inlined, kernel


class CczStage(NamedTuple):
    """The CCZ layers of the three blocks, whose data qubits are numbered through.

    Attributes:
        gates: The gates, in order.
        flips: For X on each qubit of each location, the first gate that comes after it and the data
            qubit that it flips; -1 if it is not on the data among the CCZ layers.
        qubits: Each data qubit as a packed linear function of y.
    """

    gates: Ints
    flips: Ints
    qubits: Words


@kernel
def flips_of(stage: CczStage, faults: Ints) -> Ints:
    """The rows of `stage.flips` that these faults bring about."""
    found, count = np.empty((3 * len(faults), 2), np.int64), 0
    for fault in faults:
        for slot in range(3):
            if fault >> slot & 1 and stage.flips[fault >> 6, slot, 0] >= 0:
                found[count, 0] = stage.flips[fault >> 6, slot, 0]
                found[count, 1] = stage.flips[fault >> 6, slot, 1]
                count += 1
    return found[:count]


@inlined
def _add_product(form: Words, linear: Words, left: Words, right: Words) -> None:
    """Add (left.y)(right.y) to a quadratic form."""
    for word in range(len(linear)):
        linear[word] ^= left[word] & right[word]
        for one, other in ((left, right), (right, left)):
            rest = one[word]
            while rest:
                row = 64 * word + lowest_bit(rest)
                rest &= rest - np.uint64(1)
                for w in range(len(linear)):
                    form[row, w] ^= other[w]


@kernel
def outcomes(stage: CczStage, start: Words, flips: Ints) -> tuple[Words, Words]:
    """The offset and a basis of the outcomes, given the X errors at the start and later on."""
    gates, qubits = stage.gates, stage.qubits
    n, words = len(qubits) // 3, qubits.shape[1]
    form, linear = np.zeros((64 * words, words), np.uint64), np.zeros(words, np.uint64)
    errors = np.zeros((3, n), np.bool_)
    for block in range(3):
        for qubit in range(n):
            errors[block, qubit] = start[block, qubit >> 6] & bit(qubit) != 0

    for gate in range(len(gates)):
        for row in range(len(flips)):
            if flips[row, 0] == gate:
                errors[flips[row, 1] // n, flips[row, 1] % n] ^= True
        for block in range(3):
            if errors[block, gates[gate, block]]:
                second, third = (block + 1) % 3, (block + 2) % 3
                last = qubits[third * n + gates[gate, third]]
                _add_product(form, linear, qubits[second * n + gates[gate, second]], last)
                if errors[second, gates[gate, second]]:
                    linear ^= last

    span, rank = np.empty_like(form), 0
    for row in range(len(form)):
        for word in range(words):
            if form[row, word]:
                span[rank] = form[row]
                span[rank + 1] = form[64 * word + lowest_bit(form[row, word])]
                _add_product(form, linear, span[rank], span[rank + 1])
                rank += 2
    return linear, span[:rank]
