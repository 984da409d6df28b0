"""Binary three-way tensors: changes of basis, and the concise core."""

from collections.abc import Sequence

import numpy as np

from tricycle_lib.algebra import gf2
from tricycle_lib.algebra.bits import Bits, Ints


def _flattening(tensor: Bits, leg: int) -> Bits:
    others = tensor.shape[leg - 1] * tensor.shape[leg - 2]
    return np.moveaxis(tensor, leg, 0).reshape(tensor.shape[leg], others)


def essential_indices(tensor: Bits) -> list[Ints]:
    """For each leg, indices whose slices span all its slices. They cut out the concise core."""
    return [gf2.independent_rows(_flattening(tensor, leg)) for leg in range(3)]


def flattening_ranks(tensor: Bits) -> tuple[int, ...]:
    """The rank of the tensor as a matrix from each leg to the other two."""
    return tuple(len(indices) for indices in essential_indices(tensor))


def restrict(tensor: Bits, bases: Sequence[Bits]) -> Bits:
    """The tensor on the rows of three matrices."""
    result = tensor.astype(np.int64)
    for basis in bases:
        result = np.tensordot(result, basis, axes=(0, 1)) % 2
    return result.astype(np.uint8)


def unit_tensor(size: int) -> Bits:
    """The tensor of `size` disjoint CCZ gates."""
    tensor = np.zeros((size,) * 3, dtype=np.uint8)
    tensor[(np.arange(size),) * 3] = 1
    return tensor
