"""Rows of bits packed into 64-bit words, and the word operations that kernels share.

Bit `j` of a row is bit `j % 64` of word `j // 64`.
"""

from collections.abc import Callable
from typing import Any, cast

import numba
import numpy as np
from numba.extending import intrinsic
from numpy.typing import ArrayLike, NDArray

from tricycle_lib.algebra.compiling import inlined, kernel

Bits = NDArray[np.uint8]
Words = NDArray[np.uint64]
Ints = NDArray[np.int64]
Floats = NDArray[np.float64]


def _population(_: Any, word: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.ctpop(args[0])

    return numba.int64(numba.uint64), emit


def _trailing_zeros(_: Any, word: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.cttz(args[0], context.get_constant(numba.boolean, False))

    return numba.int64(numba.uint64), emit


# Only callable inside kernels.
popcount = cast(Callable[[Any], int], intrinsic(_population))
lowest_bit = cast(Callable[[Any], int], intrinsic(_trailing_zeros))


@inlined
def bit(index: Any) -> np.uint64:
    """The mask of bit `index` within its word."""
    return np.uint64(1) << np.uint64(index & 63)


@inlined
def random_word(state: Words) -> Any:
    """The next output of SplitMix64, whose one-word state makes seeded kernels portable."""
    state[0] += np.uint64(0x9E3779B97F4A7C15)
    word = state[0]
    word = (word ^ (word >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return word ^ (word >> np.uint64(31))


@inlined
def random_below(state: Words, bound: Any) -> Any:
    """A random integer in `range(bound)`, for a bound far below 2**32."""
    return np.int64(((random_word(state) >> np.uint64(32)) * np.uint64(bound)) >> np.uint64(32))


@inlined
def random_unit(state: Words) -> Any:
    """A random float in [0, 1)."""
    return np.int64(random_word(state) >> np.uint64(11)) * 2.0**-53


@kernel
def coin(state: Words) -> float:
    """`random_unit`, for use outside kernels."""
    return float(random_unit(state))


def random_state(*seeds: int) -> Words:
    """A state for `random_word`; different seed sequences give unrelated streams."""
    return np.random.SeedSequence(seeds).generate_state(1, np.uint64).astype(np.uint64)


def word_count(bits: int) -> int:
    """The words of a packed row of so many bits; at least one."""
    return max(1, -(-bits // 64))


def unit_rows(width: int) -> Words:
    """The packed identity matrix."""
    rows = np.zeros((width, word_count(width)), dtype=np.uint64)
    bits = np.arange(width)
    rows[bits, bits >> 6] = np.uint64(1) << (bits & 63).astype(np.uint64)
    return rows


def pack(matrix: ArrayLike) -> Words:
    """Pack the rows of a 0/1 matrix; every row gets at least one word."""
    rows = np.asarray(matrix, dtype=np.uint8)
    packed = np.zeros((len(rows), 8 * word_count(rows.shape[1])), dtype=np.uint8)
    packed[:, : -(-rows.shape[1] // 8)] = np.packbits(rows, axis=1, bitorder="little")
    return packed.view(np.uint64)


def pack_columns(matrix: Bits) -> Words:
    """As `pack` of the transpose, but several times as fast on a large matrix."""
    rows = np.asarray(matrix, dtype=np.uint8)
    packed = np.zeros((8 * word_count(len(rows)), rows.shape[1]), dtype=np.uint8)
    for place in range(8):
        own = rows[place::8]
        packed[: len(own)] |= own * np.uint8(1 << place)
    return np.ascontiguousarray(packed.T).view(np.uint64)


def unpack(words: Words, width: int) -> Bits:
    """The first `width` bits of each packed row."""
    as_bytes = np.ascontiguousarray(words).view(np.uint8)
    return np.unpackbits(as_bytes, axis=-1, count=width, bitorder="little")
