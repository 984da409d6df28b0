"""Time limits and cores for long work."""

import math
import os
import time
from concurrent.futures import Future, wait
from typing import Any

from tricycle_lib.runtime.checks import number, whole
from tricycle_lib.runtime.interrupts import deferring_interrupts, raise_kept_interrupt


class Deadline:
    """The moment at which a `time_limit` in seconds runs out; None never does."""

    def __init__(self, time_limit: float | None = None) -> None:
        self._start = time.monotonic()
        self._limit = math.inf if time_limit is None else number("time_limit", time_limit)

    @property
    def elapsed(self) -> float:
        """Seconds since the start."""
        return time.monotonic() - self._start

    @property
    def left(self) -> float:
        """Seconds still to go, possibly infinite and never negative."""
        raise_kept_interrupt()  # all long work asks this often
        return max(0.0, self._limit - self.elapsed)

    @property
    def passed(self) -> bool:
        """Whether the time is up."""
        return self.left == 0

    @deferring_interrupts()
    def wait_for(self, job: Future[Any]) -> bool:
        """Whether a job ends in time. It waits in short steps, so that Ctrl-C gets through."""
        while not wait([job], min(0.2, self.left)).done:
            if self.passed:
                return False
        return True

    def share(self, fraction: float) -> "Deadline":
        """An earlier deadline, after a fraction of the time that is left."""
        return Deadline(self.left * fraction)


def worker_count(workers: int | None) -> int:
    """The requested number of workers, by default one per usable core."""
    if workers is not None:
        return whole("workers", workers, 1, 4096)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def duration(seconds: float) -> str:
    """A length of time in the unit that suits it.

    >>> duration(4000)
    '67 min'
    """
    for unit, size in (("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:.0f} {unit}"
    return f"{seconds:.0f} s"
