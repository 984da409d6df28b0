import os

import pytest

from tricycle_lib.runtime.clock import clock
from tricycle_lib.runtime.pool import DeadlyJobError, worker_pool
from tricycle_lib.runtime.work import Deadline


def finish(pool):
    found = {}
    while pool:
        found.update(pool.results(Deadline()))
    return found


def test_a_job_runs_again_after_its_workers_die(tmp_path):
    def fragile(path):
        with path.open("a") as file:
            file.write("x")
        return "done" if len(path.read_text()) > 4 else os._exit(1)

    with worker_pool(2) as pool:
        pool.submit("fragile", fragile, tmp_path / "tries")
        pool.submit("plain", abs, -1)
        assert finish(pool) == {"fragile": "done", "plain": 1}


def test_a_job_that_keeps_killing_workers_is_named_and_its_neighbour_is_not():
    with worker_pool(2, max_deaths=3) as pool:
        pool.submit("the neighbour", abs, -1)
        pool.submit("the killer", os._exit, 1)
        with pytest.raises(DeadlyJobError, match="3 workers died while running the killer"):
            finish(pool)


def test_the_clock_waits_for_a_worker_that_compiles(monkeypatch, tmp_path):
    def compile_until(path):
        from tricycle_lib.runtime.clock import clock

        clock.pause()
        while not path.exists():
            pass
        clock.resume()

    pause = clock.pause
    monkeypatch.setattr(clock, "pause", lambda: (pause(), (tmp_path / "seen").touch()))
    with worker_pool(1) as pool:
        pool.submit("job", compile_until, tmp_path / "seen")
        assert finish(pool) == {"job": None}
