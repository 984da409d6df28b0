"""What X errors become in the CCZ gates, exactly.

In the ideal circuit, the values of all legs are affine functions of some random bits y. With X
errors e on its legs, a CCZ gives the sign of (x1 + e1)(x2 + e2)(x3 + e3) in place of x1 x2 x3. So
the noisy circuit is the ideal one times a quadratic sign q(y). That sign is a superposition of Z
errors on the bits of y, and the detectors and observables measure which of those has happened.
Writing q(y) = sum_k (u_k.y)(v_k.y) + l.y with independent u_k and v_k shows that the answer is
uniform on l + span(u_k, v_k).
"""

from typing import NamedTuple

import numpy as np

from tricycle_lib.algebra.bits import Words, bit, lowest_bit
from tricycle_lib.algebra.compiling import helper, inlined


class Legs(NamedTuple):
    """The values of the legs in the ideal circuit. Gate g has the legs 3g, 3g + 1 and 3g + 2.

    Attributes:
        linear: For each leg, the bits of y that it adds up, packed.
        constant: For each leg, its value where y is 0.
    """

    linear: Words
    constant: np.ndarray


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


@inlined
def _add_gate(form: Words, linear: Words, legs: Legs, errors: Words, gate: int) -> None:
    """Add the sign of one gate with its errors, less that without them."""
    for turn in range(3):
        own = 3 * gate + turn
        second = 3 * gate + (turn + 1) % 3
        third = 3 * gate + (turn + 2) % 3
        if errors[own >> 6] & bit(own):
            _add_product(form, linear, legs.linear[second], legs.linear[third])
        first_value = legs.constant[second] ^ (errors[second >> 6] & bit(second) != 0)
        last_value = legs.constant[third] ^ (errors[third >> 6] & bit(third) != 0)
        if (first_value & last_value) != (legs.constant[second] & legs.constant[third]):
            for word in range(len(linear)):
                linear[word] ^= legs.linear[own, word]


@helper
def outcomes(legs: Legs, errors: Words) -> Words:
    """The Z errors on y that these X errors make: the first row, plus any sum of the others."""
    words = legs.linear.shape[1]
    form = np.zeros((64 * words, words), np.uint64)
    rows = np.empty((64 * words + 1, words), np.uint64)
    linear = rows[0]
    done = -1
    linear[:] = 0
    for word in range((len(legs.constant) + 63) // 64):
        rest = errors[word]
        while rest:
            gate = (64 * word + lowest_bit(rest)) // 3
            rest &= rest - np.uint64(1)
            if gate > done:
                _add_gate(form, linear, legs, errors, gate)
            done = gate

    count = 1
    for row in range(len(form)):
        for word in range(words):
            if form[row, word]:
                partner = 64 * word + lowest_bit(form[row, word])
                for w in range(words):
                    rows[count, w] = form[row, w]
                    rows[count + 1, w] = form[partner, w]
                _add_product(form, linear, rows[count], rows[count + 1])
                count += 2
    return rows[:count]
