"""Vectors of `LANES` single-precision numbers, for use inside kernels.

numba does not vectorise min-sum by itself, so these functions emit LLVM's own vector operations.
LLVM maps those to whatever the processor has, AVX or NEON or nothing. Every operation works lane
by lane and is exactly rounded, so no lane affects another, and all processors agree.
"""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic, models, register_model
from numpy.typing import NDArray

LANES = 8
Singles = NDArray[np.float32]

_FLOATS = ir.VectorType(ir.FloatType(), LANES)
_WORDS = ir.VectorType(ir.IntType(32), LANES)
_HALVES = ir.VectorType(ir.IntType(16), 2 * LANES)
_FLAGS = ir.VectorType(ir.IntType(1), LANES)


class _VectorType(numba.types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _FLOATS)


register_model(_VectorType)(_VectorModel)
_VECTOR = _VectorType()


def lane_array(rows: int) -> Singles:
    """Zeros of shape (rows, LANES), placed so that no row straddles two cache lines."""
    spare = np.zeros(rows * LANES + 16, dtype=np.float32)
    start = -spare.ctypes.data % 64 // 4
    return spare[start : start + rows * LANES].reshape(rows, LANES)


def _row(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, args[0]).data
    index = context.cast(builder, args[1], signature.args[1], numba.intp)
    return builder.gep(builder.bitcast(data, _FLOATS.as_pointer()), [index])


def _load(_: Any, array: Any, row: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_row(context, builder, signature, args), align=4)

    return _VECTOR(array, row), emit


def _store(_: Any, array: Any, row: Any, vector: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[2], _row(context, builder, signature, args), align=4)

    return numba.void(array, row, vector), emit


def _repeat(_: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        first = builder.insert_element(_FLOATS(None), args[0], ir.IntType(32)(0))
        return builder.shuffle_vector(first, first, _WORDS(None))

    return _VECTOR(numba.float32), emit


def _item(_: Any, array: Any, index: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        data = context.make_array(array)(context, builder, args[0]).data
        return builder.load(builder.gep(data, [args[1]]))

    return array.dtype(array, numba.intp), emit


def _mask(_: Any, bits: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        flags = builder.bitcast(builder.trunc(args[0], ir.IntType(LANES)), _FLAGS)
        return builder.bitcast(builder.sext(flags, _WORDS), _FLOATS)

    return _VECTOR(numba.int64), emit


def _operation(operation: Callable[..., Any], view: Any = _WORDS, result: Any = _VECTOR) -> Any:
    """A function of vectors, whose bits `operation` gets as the type `view`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vectors = [builder.extract_value(args[0], i) for i in range(len(signature.args[0]))]
        value = operation(builder, *(builder.bitcast(vector, view) for vector in vectors))
        if result is _VECTOR:
            return builder.bitcast(value, _FLOATS)
        return builder.zext(builder.bitcast(value, ir.IntType(LANES)), ir.IntType(64))

    def typed(_: Any, *vectors: Any) -> Any:
        return result(numba.types.StarArgTuple.from_types(vectors)), emit

    return intrinsic(typed)


def _words(value: int) -> Any:
    return _WORDS([value] * LANES)


def _minimum(builder: Any, x: Any, y: Any) -> Any:
    return builder.select(builder.icmp_signed("<", x, y), x, y)


def _maximum(builder: Any, x: Any, y: Any) -> Any:
    return builder.select(builder.icmp_signed(">", x, y), x, y)


def _clip(builder: Any, x: Any, limit: Any) -> Any:
    below = _minimum(builder, x, limit)
    floor = builder.xor(limit, _words(-(1 << 31)))
    return builder.select(builder.icmp_unsigned("<", below, floor), below, floor)


def _choose(builder: Any, mask: Any, x: Any, y: Any) -> Any:
    return builder.xor(builder.and_(builder.xor(x, y), mask), y)


def _join_halves(builder: Any, upper: Any, lower: Any) -> Any:
    return builder.or_(builder.and_(upper, _words(-(1 << 16))), builder.lshr(lower, _words(16)))


load: Any = intrinsic(_load)  # (array, row), for an array from `lane_array`
store: Any = intrinsic(_store)  # (array, row, vector)
item: Any = intrinsic(_item)  # (array, index), without numba's test for a negative index
repeat: Any = intrinsic(_repeat)  # one number in every lane
add = _operation(lambda builder, x, y: builder.fadd(x, y), _FLOATS)
subtract = _operation(lambda builder, x, y: builder.fsub(x, y), _FLOATS)
multiply = _operation(lambda builder, x, y: builder.fmul(x, y), _FLOATS)
size = _operation(lambda builder, x: builder.and_(x, _words((1 << 31) - 1)))

# These compare numbers as integers, which is quicker. The second must not have its sign bit set.
minimum = _operation(_minimum)
maximum = _operation(_maximum)
clip = _operation(_clip)  # (x, limit): x, with a size of no more than the limit
exceeds = _operation(lambda builder, x, y: builder.sext(builder.icmp_signed(">", x, y), _WORDS))

# These give an integer with a bit for each lane, and `mask` turns one into all bits or none.
at_most = _operation(lambda builder, x, y: builder.icmp_signed("<=", x, y), result=numba.int64)
signs = _operation(lambda builder, x: builder.icmp_signed("<", x, _words(0)), result=numba.int64)
all_clear = _operation(
    lambda builder, x: builder.icmp_signed("==", x, _words(0)), result=numba.int64
)
mask: Any = intrinsic(_mask)

# These act on the numbers' representations.
and_bits = _operation(lambda builder, x, y: builder.and_(x, y))
or_bits = _operation(lambda builder, x, y: builder.or_(x, y))
xor_bits = _operation(lambda builder, x, y: builder.xor(x, y))
choose = _operation(_choose)  # (mask, x, y): x where the mask is set, and else y

# The upper half of a number is that number, cut to 8 significant bits. So a lane can hold two.
join_halves = _operation(_join_halves)  # (upper, lower)
lower_half = _operation(lambda builder, x: builder.shl(x, _words(16)))
maximum_halves = _operation(_maximum, _HALVES)
