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
