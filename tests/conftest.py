import json

import pytest

from tricycle_lib.cli.main import main


@pytest.fixture
def tricycle(capsys):
    """Run a command with --json, and return what it printed."""

    def run(*words):
        assert main([*map(str, words), "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    return run


@pytest.fixture
def gurobi():
    """Skip where Gurobi is absent or its licence has expired."""
    gurobipy = pytest.importorskip("gurobipy")
    try:
        gurobipy.Env(params={"OutputFlag": 0}).dispose()
    except gurobipy.GurobiError as error:
        pytest.skip(str(error))
