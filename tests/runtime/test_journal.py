from pathlib import Path

import pytest

import tricycle_lib as tl
from tricycle_lib.runtime import files

EXPERIMENT = tl.MemoryExperiment(tl.published_codes["27-3"], rounds=1, p=0.01, decoder=None)


def discards(path):
    return tl.collect([EXPERIMENT], max_shots=4000, store=path, workers=1)[0].discards


def screened(path):
    return tl.search_codes("2-2-2", groups=[(3, 3)], workers=1, store=path).screened


@pytest.mark.parametrize("run", [discards, screened])
@pytest.mark.parametrize("written", [None, 0, 10], ids=["absent", "empty", "part of the header"])
def test_a_journal_that_another_run_starts_while_it_is_read_is_accepted(
    tmp_path, monkeypatch, run, written
):
    expected = run(tmp_path / "other")
    path, waiting = tmp_path / "shared", [(tmp_path / "other").read_bytes()]
    if written is not None:
        path.write_bytes(waiting[0][:written])
    owner, name = (Path, "exists") if written is None else (files, "read_bytes")
    look = getattr(owner, name)

    def look_and_be_overtaken(target, **options):
        seen = look(target, **options)
        if target == path and waiting:
            path.write_bytes(waiting.pop())
        return seen

    monkeypatch.setattr(owner, name, look_and_be_overtaken)
    assert run(path) == expected > 0
    assert not waiting
