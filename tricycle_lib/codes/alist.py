"""MacKay's alist format for sparse binary matrices."""

import warnings

import numpy as np

from tricycle_lib.algebra import gf2
from tricycle_lib.algebra.bits import Bits
from tricycle_lib.runtime.checks import excerpt


def parse_alist(text: str, order: str | None = None, name: str = "the alist") -> Bits:
    """The matrix of an alist file, with or without zero padding; its two halves must agree.

    MacKay lists the "columns" first and ldpc the "rows", and a file does not say which it follows.
    Without an `order` it is MacKay's, with a warning if the file looks like the other.

    >>> parse_alist(alist_text(np.array([[1, 1, 0], [0, 1, 1]]))).tolist()
    [[1, 1, 0], [0, 1, 1]]
    """
    numbers = []
    for line_number, line in enumerate(text.split("\n"), 1):
        for word in line.split("#")[0].split():
            if not word.isdecimal() or len(word) > 9:
                raise ValueError(f'line {line_number}: "{excerpt(word)}" is not a count or index')
            numbers.append(int(word))
    if len(numbers) < 4:
        raise ValueError("an alist starts with its numbers of columns and rows and their weights")
    width, height = numbers[:2]
    gf2.check_shape("the matrix", (height, width))
    weights = numbers[4 : 4 + width + height]
    indices = np.array([n - 1 for n in numbers[4 + width + height :] if n], dtype=np.int64)
    if len(weights) != width + height or len(indices) != sum(weights):
        raise ValueError(f"the weights announce {sum(weights)} indices, but {len(indices)} follow")
    rows, columns = np.split(indices, [sum(weights[:width])])
    if rows.max(initial=-1) >= height or columns.max(initial=-1) >= width:
        raise ValueError(f"an index is outside the {height} rows and {width} columns")
    matrix, again = np.zeros((2, height, width), dtype=np.uint8)
    matrix[rows, np.repeat(np.arange(width), weights[:width])] = 1
    again[np.repeat(np.arange(height), weights[width:]), columns] = 1
    if not np.array_equal(matrix, again) or matrix.sum() != len(rows):
        raise ValueError("the lists of the columns and of the rows describe different matrices")
    if order is None and _may_be_transposed(text, matrix):
        warnings.warn(
            f"{name} was read columns first, as {height} checks on {width} bits. If it lists rows "
            'first, as ldpc writes, give alist_order="rows" (--alist-order rows)',
            stacklevel=3,
        )
    return np.ascontiguousarray(matrix.T) if order == "rows" else matrix


def _may_be_transposed(text: str, matrix: Bits) -> bool:
    """ldpc ends each list, and nothing else, with a space. And checks seldom outnumber bits."""
    spaced = [line.endswith(" ") for line in text.split("\n", 4)[:4]]
    suspect = spaced == [False, False, True, True] or matrix.shape[0] > matrix.shape[1]
    return suspect and not np.array_equal(matrix, matrix.T)


def alist_text(matrix: Bits) -> str:
    """The alist of a matrix, padded with zeros."""
    halves = [[(np.flatnonzero(v) + 1).tolist() for v in side] for side in (matrix.T, matrix)]
    longest = [max(map(len, half), default=0) for half in halves]
    lines = [list(matrix.shape[::-1]), longest, *([len(v) for v in half] for half in halves)]
    for half, length in zip(halves, longest, strict=True):
        lines += [indices + [0] * (length - len(indices)) for indices in half]
    return "".join(" ".join(map(str, line)) + "\n" for line in lines)
