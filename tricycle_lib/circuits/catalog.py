"""The best schedules found for the named codes."""

import json
from collections.abc import Iterator, Mapping
from functools import cache
from pathlib import Path
from typing import Any

from tricycle_lib.circuits.schedule import Schedule
from tricycle_lib.codes.catalog import UnknownCodeError, named_codes, paper_codes
from tricycle_lib.codes.css import CssCode
from tricycle_lib.codes.tricycle import TricycleCode
from tricycle_lib.runtime.files import bundled, read_text, versioned_json

FORMAT = 1


def read_schedules(path: Path) -> dict[str, Any]:
    """The entries of a file of schedules, by name; none if it does not exist."""
    try:
        return dict(versioned_json(read_text(path), FORMAT)["studies"]) if path.exists() else {}
    except (ValueError, KeyError, TypeError) as error:
        raise ValueError(f"{path} is not a schedule survey ({error})") from None


def schedule_of(entry: dict[str, Any]) -> Schedule:
    """The schedule of one result, checked as it is built."""
    family = entry["options"].get("family", "five-stage")
    code = named_codes()[entry["code"]]
    return Schedule.from_text(code, entry["schedule"], family)


@cache
def _stored() -> dict[str, Any]:
    entries = read_schedules(bundled("data", "schedules.json"))
    return {name: entry for name, entry in entries.items() if entry["schedule"]}


def stored_schedule(code: CssCode, checks: str) -> Schedule | None:
    """The stored default for a round of these checks, if this is one of the named codes.

    It is the entry with the code's name, unless another one of that code is marked as `default`.
    """
    marked = {entry["code"]: name for name, entry in _stored().items() if entry.get("default")}
    for name, known in named_codes().items():
        key = marked.get(name, name) if checks == "XZ" else f"{name} {checks} checks"
        if key in _stored() and known == code:
            return schedule_of(_stored()[key])
    return None


@cache
def _weakest_hooks() -> dict[str, Any]:
    """The colourings of Fig. 6b. Each has its own code, since it may be another stand-in."""
    found = {}
    for size, entry in json.loads(read_text(bundled("data", "colourings.json"))).items():
        name = size if size in paper_codes else f"stand-in-{size}"
        found[f"{name} weakest hooks"] = entry
    return found


class _FoundSchedules(Mapping[str, Schedule]):
    """Under a code's name the best of its usual family; under "84-6 depth 8" a general one."""

    def __getitem__(self, name: str) -> Schedule:
        if name not in list(self):
            raise UnknownCodeError(name, tuple(self))
        if name in _weakest_hooks():
            entry = _weakest_hooks()[name]
            return Schedule.from_text(
                TricycleCode(**entry["code"]), entry["schedule"], "coloration"
            )
        return schedule_of(_stored()[name])

    def __iter__(self) -> Iterator[str]:
        return iter([*_stored(), *_weakest_hooks()])

    def __len__(self) -> int:
        return len(_stored()) + len(_weakest_hooks())

    def __repr__(self) -> str:
        return f"<schedules {', '.join(self)}>"


found_schedules = _FoundSchedules()
