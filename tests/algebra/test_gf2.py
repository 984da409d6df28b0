import galois
import numpy as np
import pytest
import scipy.sparse

from tricycle_lib.algebra import gf2
from tricycle_lib.algebra.bits import pack, pack_columns


@pytest.mark.parametrize("width", [1, 63, 64, 65, 127, 128, 129])
def test_agrees_with_galois(width):
    rng = np.random.default_rng(width)
    for height, inner in ((40, 25), (width + 3, width)):
        left, right = rng.integers(0, 2, (height, inner)), rng.integers(0, 2, (inner, width))
        matrix = gf2.matmul(left, right)
        assert np.array_equal(matrix, left @ right % 2)
        theirs = galois.GF2(matrix)
        reduced, pivots = gf2.row_reduce(matrix)
        assert gf2.rank(matrix) == len(pivots) == np.linalg.matrix_rank(theirs)
        assert np.array_equal(reduced, theirs.row_reduce()[: len(pivots)])
        assert np.array_equal(gf2.row_reduce(gf2.nullspace(matrix))[0], theirs.null_space())
        target = matrix @ rng.integers(0, 2, width) % 2
        assert np.array_equal(matrix.astype(int) @ gf2.solve(matrix, target) % 2, target)


def test_inconsistent_and_singular_systems():
    ones = np.ones((2, 2), dtype=np.uint8)
    assert gf2.solve(ones, [0, 1]) is None
    with pytest.raises(ValueError, match="no inverse"):
        gf2.inverse(ones)


def test_empty_matrices():
    assert np.array_equal(gf2.nullspace(np.zeros((0, 3), np.uint8)), np.eye(3))
    assert gf2.rank(np.zeros((3, 0), np.uint8)) == 0


@pytest.mark.parametrize(
    ("matrix", "message"),
    [
        ([[0, 2]], r"h\[0, 1\] = 2"),
        ([[0.5]], "0.5"),
        ([[np.nan]], "nan"),
        ([1, 0], "shape"),
        ([[1], [1, 0]], "lengths"),
        ([["1"]], "numbers"),
        (scipy.sparse.coo_array((10**6, 10**6)), "limit"),
    ],
)
def test_bad_matrices_are_refused(matrix, message):
    with pytest.raises(ValueError, match=message):
        gf2.as_matrix("h", matrix)


@pytest.mark.parametrize("shape", [(0, 3), (3, 0), (1, 1), (7, 5), (64, 9), (65, 130)])
def test_packed_columns_are_the_packed_rows_of_the_transpose(shape):
    matrix = np.random.default_rng(0).integers(0, 2, shape, dtype=np.uint8)
    assert np.array_equal(pack_columns(matrix), pack(matrix.T))
