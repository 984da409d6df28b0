import signal
import sys

import filelock
import pytest

import tricycle_lib as tl
from tricycle_lib.cli.main import main
from tricycle_lib.runtime.interrupts import keeping_interrupts
from tricycle_lib.runtime.pool import worker_pool
from tricycle_lib.runtime.work import Deadline
from tricycle_lib.sampling.store import Store


class Finalised:
    def __init__(self, error):
        self.error = error

    def __del__(self):
        raise self.error


@pytest.fixture(autouse=True)
def ctrl_c_is_heard():
    """A job in the background starts with the signal ignored."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    assert signal.signal(signal.SIGINT, before) is signal.default_int_handler


@pytest.fixture
def interrupted_lock(monkeypatch):
    """Send a real Ctrl-C while the first file lock is being finalised."""
    once = [signal.SIGINT]
    monkeypatch.setattr(
        filelock.BaseFileLock, "__del__", lambda _: once and signal.raise_signal(once.pop())
    )


def test_ctrl_c_in_a_finaliser_stops_a_command_at_once(interrupted_lock, tmp_path):
    store = Store(tmp_path / "s.csv")
    words = "collect 27-3 --p 0.01 --decoder detect --max-shots 1000000 --workers 1 --store"
    assert main([*words.split(), str(store.path)]) == 130
    assert len(store.batches()) == 1


def test_ctrl_c_in_a_finaliser_stops_library_calls(interrupted_lock, tmp_path):
    experiment = tl.MemoryExperiment(tl.published_codes["27-3"], rounds=1, p=0.01, decoder=None)
    with pytest.raises(KeyboardInterrupt):
        tl.collect([experiment], max_shots=10**6, workers=1, store=tmp_path / "s.csv")


def test_ctrl_c_in_a_finaliser_stops_a_proof(interrupted_lock, tmp_path):
    with pytest.raises(KeyboardInterrupt):
        tl.distance(tl.paper_codes["48-6"], "X", store=tmp_path / "d.json")


def test_a_kept_interrupt_is_raised_once_and_other_errors_pass_on(monkeypatch):
    seen = []
    monkeypatch.setattr(sys, "unraisablehook", hook := lambda lost: seen.append(lost.exc_type))
    with pytest.raises(KeyboardInterrupt), keeping_interrupts():
        Finalised(KeyboardInterrupt())
    with keeping_interrupts():
        Finalised(OSError())
        assert not Deadline().passed
    assert seen == [OSError]
    assert sys.unraisablehook is hook


def test_ctrl_c_in_a_pool_waits_for_the_deadline_unless_it_is_repeated():
    with worker_pool(1) as (pool, _):
        signal.raise_signal(signal.SIGINT)
        assert pool.submit(abs, -1).result() == 1
        with pytest.raises(KeyboardInterrupt):
            Deadline().wait_for(pool.submit(abs, -1))
        signal.raise_signal(signal.SIGINT)
        with pytest.raises(KeyboardInterrupt):
            signal.raise_signal(signal.SIGINT)
