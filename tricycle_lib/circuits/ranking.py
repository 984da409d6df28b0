"""Ranking schedules by circuit distance, then by the rate of undetected errors.

One schedule is judged for each class under the code's automorphisms and time reversal.
"""

import math
from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing
from contextvars import copy_context
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

from tricycle_lib.circuits.default import default_rounds
from tricycle_lib.circuits.equivalence import representative_of
from tricycle_lib.circuits.five_stage import family_size, five_stage_family
from tricycle_lib.circuits.gates import Times
from tricycle_lib.circuits.judges import Quality, ScheduleJudge
from tricycle_lib.circuits.schedule import Schedule, weights_of
from tricycle_lib.circuits.writer import MAX_ROUNDS
from tricycle_lib.codes.tricycle import TricycleCode, require_tricycle
from tricycle_lib.runtime.checks import number, one_of, whole
from tricycle_lib.runtime.interrupts import stoppable
from tricycle_lib.runtime.progress import tracked
from tricycle_lib.runtime.work import Deadline, worker_count

LISTED = ("five-stage", "unaligned")
_MOST_RANKED = 2_000_000
_AHEAD = 32  # members for each core; most are quick, and a slow one must not leave the others idle


class Ranked(NamedTuple):
    """A schedule's times and its quality."""

    times: Times
    quality: Quality


@dataclass(frozen=True, repr=False)
class Ranking:
    """The schedules of a family, best first.

    Attributes:
        code: The code.
        family: The family's name.
        entries: The times, circuit distance and undetected rate per shot of each schedule.
        classes: How many were evaluated; the others equal one of those by symmetry.
        complete: False if time or work ran out, so that schedules are missing or only bounded.
    """

    code: TricycleCode
    family: str
    entries: tuple[Ranked, ...]
    classes: int
    complete: bool

    def schedule(self, place: int = 0) -> Schedule:
        """The schedule at a place in the ranking."""
        return Schedule(self.code, self.entries[place].times, self.family)

    @property
    def distances(self) -> dict[int, int]:
        """How many schedules have each circuit distance."""
        found = [entry.quality.distance for entry in self.entries]
        return {distance: found.count(distance) for distance in dict.fromkeys(found)}

    def __repr__(self) -> str:
        note = "" if self.complete else " (incomplete)"
        return (
            f"<{len(self.entries):,} {self.family} schedules{note}, by distance: {self.distances}>"
        )


def memory_judge(
    code: TricycleCode, rounds: int | None, p: float, deadline: Deadline, orders: int = 1
) -> ScheduleJudge:
    """The judge of a tricycle code's X memory, by default of D_Z rounds."""
    require_tricycle(code, "a schedule").require_logicals("best schedule")
    if rounds is None:
        rounds = 1 if deadline.passed else default_rounds(code)
    return ScheduleJudge(
        code,
        whole("rounds", rounds, 1, MAX_ROUNDS),
        number("p", p, 1e-9, 0.5),
        whole("orders", orders, 1, 2),
        deadline,
    )


@stoppable
def rank_schedules(
    code: TricycleCode,
    *,
    family: str = "five-stage",
    rounds: int | None = None,
    p: float = 1e-3,
    orders: int = 1,
    at_least: int = 1,
    max_nodes: int | None = None,
    time_limit: float | None = None,
) -> Ranking:
    """Rank a whole family for the X memory under the paper's noise.

    Args:
        code: A tricycle code with at least one logical qubit.
        family: "five-stage", or "unaligned", in which equal terms need not share a layer.
        rounds: The rounds of the memory; by default D_Z.
        p: The gate error rate.
        orders: 2 adds the next order to each rate.
        at_least: Leave out schedules of a lower circuit distance, which is much quicker.
        max_nodes: The work on one schedule, beyond which its distance is only a lower bound.
        time_limit: Seconds, or None for no limit.

    Returns:
        The `entries`, best first, with `schedule(place)` and the count of each of the `distances`.

    >>> import tricycle_lib as tl
    >>> len(tl.rank_schedules(tl.published_codes["27-3"]).entries)
    48
    """
    deadline = Deadline(time_limit)
    family = one_of("family", family, LISTED)
    judge = memory_judge(code, rounds, p, deadline, orders)
    at_least = whole("at_least", at_least, 1)
    weights = weights_of(code)
    aligned = family == "five-stage"
    size = family_size(weights, aligned=aligned)
    if size > _MOST_RANKED:
        raise ValueError(
            f"{size:,} schedules are above the limit of {_MOST_RANKED:,}; use best_schedule"
        )
    budget = 1 << 62 if max_nodes is None else whole("max_nodes", max_nodes, 1)
    score = partial(judge.quality, at_least=at_least, max_nodes=budget)
    members = five_stage_family(weights, aligned=aligned)
    entries = []
    complete = True
    classes = set()
    with closing(_scored(members, representative_of(code), score)) as scored:
        for done, (times, job) in enumerate(tracked(scored, "ranking schedules", size)):
            quality = job.result()
            if done and deadline.passed:  # that search may have been cut short
                complete = False
                break
            classes.add(job)
            if quality.rate != math.inf:
                entries.append(Ranked(times, quality))
                complete &= quality.is_exact
    entries.sort(key=lambda entry: entry.quality.order)
    return Ranking(code, family, tuple(entries), len(classes), complete)


def _scored(
    members: Iterable[Times],
    representative: Callable[[Times], Times],
    score: Callable[[Times], Quality],
) -> Generator[tuple[Times, Future[Quality]], None, None]:
    """Each member with the job that scores its class. The next jobs run meanwhile on every core."""
    workers = worker_count(None)
    pool = ThreadPoolExecutor(workers)
    jobs: dict[Times, Future[Quality]] = {}
    ahead: deque[tuple[Times, Future[Quality]]] = deque()
    try:
        for times in members:
            key = representative(times)
            if key not in jobs:
                jobs[key] = pool.submit(copy_context().run, score, key)  # with enforced deadlines
            ahead.append((times, jobs[key]))
            if len(ahead) > _AHEAD * workers:
                yield ahead.popleft()
        yield from ahead
    finally:
        pool.shutdown(cancel_futures=True)
