"""Every long call, stopped by Ctrl-C and by its time limit. Nothing here reads the clock."""

import json
import math
import signal
import threading
from functools import cache

import filelock
import numpy as np
import pytest
from numba.core import event

import tricycle_lib as tl
from tricycle_lib.cli.main import main
from tricycle_lib.runtime import interrupts, work
from tricycle_lib.runtime.interrupts import Interrupted, stoppable
from tricycle_lib.runtime.work import Deadline, OutOfTime, checkpoint
from tricycle_lib.sampling.store import Store

pytestmark = pytest.mark.usefixtures("ctrl_c_is_heard")

SMALL, LARGE = tl.published_codes["27-3"], tl.paper_codes["480-15"]
ENDLESS = 10**14
TENSOR = np.random.default_rng(0).integers(0, 2, (14, 14, 14))


def memory(decoder):
    return tl.MemoryExperiment(SMALL, rounds=2, p=0.01, decoder=decoder)


@cache
def large_factory():
    return tl.Factory(tl.paper_codes["240-6"], p=1e-3, ending="detect")


def distance_by(method, **options):
    return lambda t: tl.distance(LARGE, "X", method=method, time_limit=t, **options)


# Each would run for hours. Beside it stands what its result must look like when it is cut short.
CALLS = {
    "cluster": (distance_by("cluster"), lambda d: 1 <= d.lower < d.upper),
    "highs": (distance_by("highs"), lambda d: 1 <= d.lower < d.upper),
    "maxsat": (distance_by("maxsat"), lambda d: 1 <= d.lower < d.upper),
    "sampling": (distance_by("sampling", sets=ENDLESS), lambda d: d.confidence.sets < ENDLESS),
    "leibniz": (
        lambda t: tl.ccz_circuit(SMALL, "leibniz", restarts=ENDLESS, time_limit=t),
        lambda gate: gate.logical_tensor.any(),
    ),
    "subrank": (
        lambda t: tl.subrank(TENSOR, restarts=ENDLESS, time_limit=t),
        lambda s: 0 < s.lower < s.upper,
    ),
    "ranking": (
        lambda t: tl.rank_schedules(tl.paper_codes["480-6"], rounds=1, time_limit=t),
        lambda ranking: ranking.entries and not ranking.complete,
    ),
    "schedule": (
        lambda t: tl.best_schedule(SMALL, family="general", steps=ENDLESS, time_limit=t),
        lambda schedule: schedule.depth == 6,
    ),
    "undetected": (
        lambda t: tl.undetected_errors(tl.memory_circuit(LARGE, "Z", 1, 1e-3), time_limit=t),
        lambda found: not found.exact and math.isnan(found.rate),
    ),
    "atoms": (
        lambda t: tl.atom_program(SMALL, steps=ENDLESS, time_limit=t),
        lambda program: program.duration > 0,
    ),
    "search": (
        lambda t: tl.search_codes("4-4-4", groups=[(8, 8)], samples=10**7, workers=1, time_limit=t),
        lambda result: result.unfinished == ((8, 8),),
    ),
    "collect": (
        lambda t: tl.collect(memory("mle"), max_shots=ENDLESS, workers=1, time_limit=t),
        lambda counts: counts[0].shots < ENDLESS and not counts[0].flagged,
    ),
    "rare": (
        lambda t: tl.estimate_failure_rate(memory("bp"), workers=1, time_limit=t or 1e9),
        lambda rate: 0 <= rate.lower < rate.upper,
    ),
    "factory": (
        lambda t: tl.simulate_factory(SMALL, shots=ENDLESS, workers=1, time_limit=t),
        lambda result: result.shots < ENDLESS,
    ),
    "infidelity": (
        lambda t: tl.estimate_infidelity(large_factory(), trials=ENDLESS, workers=1, time_limit=t),
        lambda rare: rare.infidelity.upper > 0 and rare.series.least_order == 1,
    ),
}


@pytest.fixture
def press(monkeypatch):
    """Send a real Ctrl-C once the work has looked at its deadlines so many times."""

    def after(looks):
        left, seen = Deadline.left.fget, [0]

        def counted(deadline):
            seen[0] += 1
            if seen[0] == looks:
                signal.raise_signal(signal.SIGINT)
            return left(deadline)

        monkeypatch.setattr(Deadline, "left", property(counted))
        monkeypatch.setattr(interrupts, "GRACE", 600)

    return after


@pytest.mark.parametrize("name", CALLS)
def test_ctrl_c_gives_the_best_so_far(name, press):
    call, is_partial = CALLS[name]
    large_factory()
    tl.simulate_factory(SMALL, shots=1)
    memory(None)  # the default schedule is found once, and its search has no partial result
    press({"leibniz": 200, "search": 4, "factory": 60}.get(name, 12))  # after an uncached set-up
    with pytest.raises(Interrupted) as stopped:
        call(None)
    assert is_partial(stopped.value.result)


@pytest.mark.parametrize("name", CALLS)
def test_the_time_limit_gives_the_best_so_far(name):
    call, is_partial = CALLS[name]
    assert is_partial(call(2 if name == "leibniz" else 0.3))


@pytest.mark.parametrize("stage", ["evidence.list_failures", "mistakes.halves"])
def test_ctrl_c_in_a_stage_of_an_estimate_keeps_the_earlier_ones(stage, monkeypatch):
    def pressing(*_):
        signal.raise_signal(signal.SIGINT)
        raise AssertionError("the work went on")

    monkeypatch.setattr(f"tricycle_lib.simulator.{stage}", pressing)
    with pytest.raises(Interrupted) as stopped:
        tl.estimate_infidelity(tl.Factory(SMALL, p=2e-4), workers=1)
    found = stopped.value.result
    assert found.acceptance.events >= 4000 and found.qubit_layers_per_state > 0
    assert math.isnan(found.infidelity.value) == (stage == "mistakes.halves") or found.trials.events
    assert found.infidelity.upper < 0.01


def test_set_up_is_abandoned(monkeypatch):
    monkeypatch.setattr(work, "OVERRUN", 0)
    found = tl.undetected_errors(memory(None).circuit(), time_limit=0)
    assert math.isnan(found.acceptance)
    assert (found.weight, found.exact) == (1, False)
    assert tl.estimate_failure_rate(memory("bp"), time_limit=0).upper == 1
    assert tl.estimate_infidelity(tl.Factory(SMALL, p=1e-3), time_limit=0).infidelity.upper == 1
    checkpoint()  # outside those calls it does nothing


def test_compiling_does_not_count():
    with event.trigger_event("numba:compiler_lock"):
        deadline = Deadline(1e-9)
        threading.Event().wait(0.01)
        assert deadline.elapsed == 0
    assert deadline.passed


@pytest.mark.parametrize(
    ("words", "key"),
    [
        ("collect 27-3 --rounds 1 --decoder detect --max-shots 1e14 --workers 1", "shots"),
        ("schedule 240-6", "schedule"),
        ("distance 480-15 --method highs", "d_x"),
    ],
)
def test_an_interrupted_command_prints_what_it_has(press, capsys, words, key):
    press(40)
    assert main([*words.split(), "--json"]) == 130
    printed = capsys.readouterr()
    result = json.loads(printed.out)
    assert (result[0] if isinstance(result, list) else result)[key]
    assert "is kept" not in printed.err


def test_ctrl_c_in_a_finaliser_stops_at_once(monkeypatch, tmp_path):
    once = [signal.SIGINT]
    store = Store(tmp_path / "s.csv")

    def after_the_first_batch(_):
        if once and store.path.exists():
            signal.raise_signal(once.pop())

    monkeypatch.setattr(filelock.BaseFileLock, "__del__", after_the_first_batch)
    with pytest.raises(Interrupted):
        tl.collect(memory(None), max_shots=10**6, workers=1, store=store.path)
    assert len(store.batches()) == 1


def test_work_that_ignores_its_deadlines_is_still_stopped(monkeypatch):
    @stoppable
    def deaf():
        signal.raise_signal(signal.SIGINT)
        while True:
            threading.Event().wait(0.01)

    monkeypatch.setattr(interrupts, "GRACE", 0.05)
    with pytest.raises(Interrupted) as stopped:
        deaf()
    assert stopped.value.result is None
    assert not Deadline().passed


def test_an_interrupt_that_native_code_disguises_abandons_the_block():
    @stoppable
    def call():
        with pytest.raises(OutOfTime), Deadline().enforced():
            try:
                signal.raise_signal(signal.SIGINT)
            except KeyboardInterrupt:
                raise SystemError from None
        return "so far"

    with pytest.raises(Interrupted, match="so far"):
        call()
