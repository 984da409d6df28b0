import sys

import numpy as np
import pytest

from tricycle_lib.runtime.work import Deadline
from tricycle_lib.solvers.integer import IntegerProgram
from tricycle_lib.solvers.maxsat import solve_maxsat


def test_unsolvable_problems_are_not_reported_as_free():
    solution = IntegerProgram.parities([[1], [1]], [0, 1], np.ones(1)).solve()
    assert (solution.values, solution.bound) == (None, np.inf)
    with pytest.raises(ValueError, match="cannot be satisfied"):
        solve_maxsat("p wcnf 1 3 9\n9 1 0\n9 -1 0\n1 1 0\n", Deadline())


def test_gurobis_size_limit_has_a_clear_message(gurobi):
    program = IntegerProgram.parities(np.ones((1, 3000)), [1], np.ones(3000))
    try:
        assert program.solve("gurobi").bound == 1  # under a full licence
    except ValueError as error:
        assert "3,001 variables and 1 constraints exceed the size limit" in str(error)


def test_a_missing_gurobi_names_the_install_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "gurobipy", None)
    with pytest.raises(ValueError, match="pip install gurobipy"):
        IntegerProgram.parities([[1]], [1], np.ones(1)).solve("gurobi")
