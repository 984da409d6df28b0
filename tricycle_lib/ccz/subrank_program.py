"""The paper's integer program for a given number of disjoint CCZ gates."""

from itertools import product

import numpy as np
import scipy.sparse

from tricycle_lib.algebra.bits import Bits
from tricycle_lib.solvers.integer import IntegerProgram


class _Builder:
    """Linear constraints for products and parities of binary variables."""

    def __init__(self, variables: int) -> None:
        self.most = [1] * variables
        self.rows: list[tuple[dict[int, int], float, float]] = []

    def variable(self, most: int = 1) -> int:
        self.most.append(most)
        return len(self.most) - 1

    def times(self, x: int, y: int) -> int:
        z = self.variable()
        self.rows += [({z: 1, x: -1}, -np.inf, 0), ({z: 1, y: -1}, -np.inf, 0)]
        self.rows.append(({z: 1, x: -1, y: -1}, -1, np.inf))
        return z

    def parity(self, terms: list[int], value: int) -> None:
        slack = self.variable(len(terms) // 2)
        self.rows.append((dict.fromkeys(terms, 1) | {slack: -2}, value, value))

    def program(self) -> IntegerProgram:
        matrix = scipy.sparse.dok_array((len(self.rows), len(self.most)))
        for number, (row, _, _) in enumerate(self.rows):
            for column, coefficient in row.items():
                matrix[number, column] = coefficient
        low, high = np.array([row[1:] for row in self.rows], dtype=np.float64).T.copy()
        most = np.array(self.most, dtype=np.float64)
        return IntegerProgram(np.zeros(len(most)), most, matrix, low, high)


def bases_by_program(
    tensor: Bits, r: int, solver: str, time_limit: float
) -> tuple[list[Bits] | None, bool]:
    """Three bases of size r, or None; and whether the solver settled the question.

    The variables are the entries of the bases. The cubic equations are made linear through the
    products of the first two, their contraction with the tensor, and its products with the third.
    """
    offsets = r * np.cumsum([0, *tensor.shape])
    entries = [np.arange(*offsets[leg : leg + 2]).reshape(r, -1) for leg in range(3)]
    builder = _Builder(int(offsets[3]))
    for a, b in product(range(r), repeat=2):
        pairs = {
            (i, j): builder.times(entries[0][a, i], entries[1][b, j])
            for i, j in np.argwhere(tensor.any(axis=2))
        }
        contraction = [builder.variable() for _ in range(tensor.shape[2])]
        for k, total in enumerate(contraction):
            builder.parity([total, *(pairs[i, j] for i, j in np.argwhere(tensor[:, :, k]))], 0)
        for c in range(r):
            terms = [builder.times(w, m) for w, m in zip(contraction, entries[2][c], strict=True)]
            builder.parity(terms, int(a == b == c))
    solution = builder.program().solve(solver, time_limit)
    if solution.values is None:
        return None, solution.optimal
    return [solution.values[leg].astype(np.uint8) for leg in entries], True
