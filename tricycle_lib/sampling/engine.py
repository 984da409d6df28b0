"""Collecting shots in seeded batches until each experiment has enough."""

import hashlib
import math
import threading
import time
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

from tricycle_lib.decoders.counting import Counts
from tricycle_lib.runtime.checks import whole
from tricycle_lib.runtime.files import PathLike
from tricycle_lib.runtime.interrupts import stoppable
from tricycle_lib.runtime.pool import worker_pool
from tricycle_lib.runtime.progress import Progress
from tricycle_lib.runtime.provenance import versions
from tricycle_lib.runtime.work import Deadline, duration
from tricycle_lib.sampling.batch import Batch
from tricycle_lib.sampling.experiment import Experiment, Sampler
from tricycle_lib.sampling.store import Store

_STINT = 3.0  # seconds that a worker stays with an experiment, and ten more for each of set-up
_Result = tuple[Counts, str, float]


@dataclass(frozen=True)
class Goal:
    """An experiment is done at this many shots or this many errors."""

    shots: float = math.inf
    errors: float = math.inf

    @classmethod
    def of(cls, max_shots: int | None, max_errors: int | None, time_limit: float | None) -> "Goal":
        """The goal of a user's limits, of which there must be at least one."""
        if max_shots is None and max_errors is None and time_limit is None:
            raise ValueError("give max_shots, max_errors or time_limit, or the run would never end")
        return cls(
            math.inf if max_shots is None else whole("max_shots", max_shots, 1),
            math.inf if max_errors is None else whole("max_errors", max_errors, 1),
        )

    def shots_left(self, counts: Counts) -> float:
        """An estimate of the shots still needed."""
        if counts.errors >= self.errors:
            return 0
        by_errors = (self.errors - counts.errors) * max(counts.shots, 1) / max(counts.errors, 0.5)
        return max(0, min(self.shots - counts.shots, by_errors))


class _Stream:
    """One experiment's totals, and the place of its next batch."""

    def __init__(self, experiment: Experiment, goal: Goal, seed: int, stored: list[Batch]) -> None:
        self.experiment, self.goal = experiment, goal
        mine = [batch for batch in stored if batch.id == experiment.id]
        self.total = sum((batch.counts for batch in mine), Counts())
        self.done = {batch.start: batch.counts.shots for batch in mine if batch.seed == seed}
        self.position = self.running = 0
        self.set_up = 0.0  # seconds

    def wants_more(self) -> bool:
        enough_running = self.total.shots + self.running >= self.goal.shots
        return not enough_running and self.total.errors < self.goal.errors

    def seconds_per_shot(self) -> float:
        return self.total.seconds / self.total.shots if self.total.shots else 1.0

    def cost(self, longest: float) -> float:
        """Least where more time narrows a relative interval most, short of starving the others.

        A worker that has just set this experiment up stays with it for a stint, up to `longest`.
        """
        stint = min(longest, _STINT + 10 * self.set_up)
        spent = self.total.seconds + self.running * self.seconds_per_shot()
        spent = max(0.0, spent - stint) / 2 if stint and self.total.shots else spent
        return spent * (self.total.errors + 30)

    def next_batch(self) -> tuple[int, int]:
        """Sizes grow with the position alone, so any run of one seed cuts the same batches."""
        while self.position in self.done:
            self.position += self.done[self.position]
        start, size = self.position, self.experiment.batch_size(self.position)
        size = int(min(size, self.goal.shots - self.total.shots - self.running))
        self.position += size
        self.running += size
        return start, size

    def batch(self, seed: int, start: int, counts: Counts, made_by: str) -> Batch:
        metadata = self.experiment.metadata
        return Batch(
            self.experiment.id, seed, start, counts, metadata, made_by, metadata["decoder"]
        )


class _Job(NamedTuple):
    stream: _Stream
    start: int

    def __str__(self) -> str:
        return f"the batch from shot {self.start:,} of {self.stream.experiment}"


@stoppable
def collect(
    experiments: Iterable[Experiment] | Experiment,
    *,
    max_shots: int | None = None,
    max_errors: int | None = None,
    time_limit: float | None = None,
    store: PathLike | None = None,
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool = True,
) -> list[Counts]:
    """Sample each experiment up to a number of shots or errors, or until time runs out.

    Args:
        experiments: A `MemoryExperiment` or another experiment, or several.
        max_shots: Stop an experiment at this many shots.
        max_errors: Stop it at this many failures.
        time_limit: Stop all of them after this many seconds. At least one limit is needed.
        store: A file that gets every finished batch. Its earlier counts are included, and are never
            sampled again.
        seed: Runs that are meant to add up, such as those of different machines, need different
            ones.
        workers: Processes; by default one per core.
        scheduler: The address of a Dask cluster to use instead.
        progress: Show the progress of long work.

    Returns:
        The `shots`, `errors` and `discards` of each experiment, in their order.

    >>> import tricycle_lib as tl
    >>> code = tl.published_codes["27-3"]
    >>> memory = tl.MemoryExperiment(code, rounds=1, p=0, decoder="mle")
    >>> [counts] = tl.collect([memory], max_shots=100, workers=1)
    >>> counts.shots, counts.errors
    (100, 0)
    """
    goal = Goal.of(max_shots, max_errors, time_limit)
    experiments = list(experiments) if isinstance(experiments, Iterable) else [experiments]
    if wrong := [type(each).__name__ for each in experiments if not isinstance(each, Experiment)]:
        raise ValueError(f"expected experiments such as MemoryExperiment, not a {wrong[0]}")
    totals = pursue(
        dict.fromkeys(experiments, goal),
        time_limit=time_limit,
        store=store,
        seed=seed,
        workers=workers,
        scheduler=scheduler,
        progress=progress,
    )
    return [replace(totals[each], metadata=each.metadata) for each in experiments]


@stoppable
def pursue(
    goals: Mapping[Experiment, Goal],
    *,
    time_limit: float | None = None,
    store: PathLike | None = None,
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool = True,
    command: str = "tricycle_lib.collect",
) -> dict[Experiment, Counts]:
    """As `collect`, with a goal per experiment. Those with few failures get more of the time."""
    deadline, seed = Deadline(time_limit), whole("seed", seed)
    file = None if store is None else Store(store)
    stored = file.batches() if file else []
    streams = [_Stream(experiment, goal, seed, stored) for experiment, goal in goals.items()]
    longest = deadline.left / (3 * len(streams) + 1)
    latest: list[_Stream] = []

    hired = worker_pool(workers, scheduler=scheduler, timed=time_limit is not None)
    with hired as pool, Progress("sampling", progress) as report:
        while not deadline.passed:
            while pool.has_room and (open_ := [s for s in streams if s.wants_more()]):
                stream = min(open_, key=lambda s: s.cost(longest if s in latest else 0))
                latest = [stream, *latest][: pool.capacity]
                start, size = stream.next_batch()
                pool.submit(_Job(stream, start), run_batch, stream.experiment, seed, start, size)
            if not pool:
                break
            for (stream, start), (counts, software, set_up) in pool.results(deadline):
                if file:
                    file.add([stream.batch(seed, start, counts, f"{command}; {software}")])
                stream.total, stream.set_up = stream.total + counts, max(stream.set_up, set_up)
                stream.running -= counts.shots
            report(*_status(streams, pool.capacity, deadline))
    return {stream.experiment: stream.total for stream in streams}


def _status(streams: list[_Stream], workers: int, deadline: Deadline) -> tuple[float, str]:
    """The share of the time that has passed, and a note on the counts."""
    left = [s.goal.shots_left(s.total) * s.seconds_per_shot() for s in streams]
    total = sum((stream.total for stream in streams), Counts())
    started = all(stream.total.shots for stream in streams)
    rest = min(sum(left) / workers, deadline.left)
    note = f"{left.count(0)} of {len(streams)} done, {total.shots:,} shots, {total.errors:,} errors"
    known = started and math.isfinite(rest)
    note += f", about {duration(rest)} left" if known else ""
    return deadline.elapsed / (deadline.elapsed + rest) if known else 0.0, note


@lru_cache(maxsize=3)
def _sampler(experiment: Experiment, thread: int) -> Sampler:
    """A decoder holds state, so each thread of a worker needs its own."""
    return experiment.sampler()


def run_batch(experiment: Experiment, seed: int, start: int, shots: int) -> _Result:
    """Sample one batch on a worker; also returns its versions, and the seconds of set-up."""
    digest = hashlib.sha256(f"{experiment.id} {seed} {start}".encode()).digest()
    waiting = Deadline()
    sampler, set_up = _sampler(experiment, threading.get_ident()), waiting.elapsed
    clock, began = Deadline(), time.process_time()
    counts = sampler(shots, int.from_bytes(digest[:8], "little") >> 1)
    seconds = min(time.process_time() - began, clock.elapsed)  # other threads count in the first
    return replace(counts, seconds=seconds), versions("stim", "ldpc"), set_up
