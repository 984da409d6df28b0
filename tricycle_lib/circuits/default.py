"""The schedule and the rounds that a memory gets if it names none. The clock decides neither."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

from tricycle_lib.circuits.catalog import stored_schedule
from tricycle_lib.circuits.schedule import (
    Schedule,
    coloration_schedule,
    is_saved,
    plain_schedule,
    staggered_schedule,
)
from tricycle_lib.circuits.short_search import short_search
from tricycle_lib.circuits.twins import twin_of
from tricycle_lib.codes.css import CssCode
from tricycle_lib.distances.exact import by_cluster_search
from tricycle_lib.distances.problem import Problem
from tricycle_lib.runtime.checks import one_of, shown
from tricycle_lib.runtime.work import Deadline

_NODES = 100_000  # of one weight, after which no heavier one is searched


@lru_cache(maxsize=64)
def default_schedule(code: CssCode, checks: str = "XZ") -> Schedule:
    """The stored schedule of a code or of its twin, or else the result of a short search."""
    twin = twin_of(code) if checks == "XZ" else None
    own = twin.code if twin else code
    schedule = stored_schedule(own, checks) or short_search(own, checks, reorder=bool(twin))
    return twin.carry(schedule) if twin else schedule


def default_rounds(code: CssCode) -> int:
    """D_Z, or the weight of the lightest Z logical that a search of bounded work finds."""
    deadline = Deadline()
    found = by_cluster_search(Problem.of_code(code, "Z"), deadline, max_nodes=_NODES)
    if deadline.interrupted:  # what was found so far would be another experiment
        raise KeyboardInterrupt
    return found.upper


NAMED: dict[str, Callable[[Any], Schedule]] = {
    "best": default_schedule,
    "five-stage": plain_schedule,
    "staggered": staggered_schedule,
    "coloration": coloration_schedule,
}


def resolve_schedule(code: CssCode, schedule: Schedule | str | None) -> Schedule:
    """The schedule of this code that a name, a text or None stands for, checked."""
    if schedule is None:
        return default_schedule(code)
    if isinstance(schedule, str):
        if not is_saved(schedule):
            return NAMED[one_of("schedule", schedule, NAMED)](code)
        schedule = Schedule.from_text(code, schedule)
    if not isinstance(schedule, Schedule):
        raise ValueError(f"schedule = {shown(schedule)}: expected a Schedule, or a name")
    if schedule.code.to_dict() != code.to_dict():
        raise ValueError(f"this schedule belongs to {schedule.code!r}, not to {code!r}")
    if schedule.checks != "XZ":
        raise ValueError(
            f"this schedule measures only the {schedule.checks} checks, and both are needed"
        )
    return schedule
