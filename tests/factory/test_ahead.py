import subprocess

import pytest

from tricycle_lib.factory import ahead


@pytest.fixture
def started(monkeypatch):
    """The processes that are started, with the decoder taken to be uncompiled."""
    processes = []

    class Recorded(subprocess.Popen):
        def __init__(self, *args, **options):
            super().__init__(*args, **options)
            processes.append(self)

    monkeypatch.setattr(subprocess, "Popen", Recorded)
    monkeypatch.setattr(ahead, "awaits_caching", lambda _: True)
    return processes


def test_one_process_serves_nested_calls_and_ends_with_an_interrupt(started):
    with pytest.raises(KeyboardInterrupt), ahead.compiling_ahead(2), ahead.compiling_ahead(2):
        assert [each.poll() for each in started] == [None]
        raise KeyboardInterrupt
    assert started[0].poll() is not None
    with ahead.compiling_ahead(2):
        assert len(started) == 2


def test_no_process_starts_for_one_worker_or_a_compiled_decoder(started, monkeypatch):
    with ahead.compiling_ahead(1):
        pass
    monkeypatch.setattr(ahead, "awaits_caching", lambda _: False)
    with ahead.compiling_ahead(2):
        pass
    assert not started


def test_the_warm_up_runs_to_its_end(started):
    with ahead.compiling_ahead(2):
        assert started[0].wait(timeout=600) == 0
