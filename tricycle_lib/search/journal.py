"""The file of a search's finished jobs, from which it resumes."""

import json
from collections.abc import Iterable
from typing import Any

from tricycle_lib.codes.tricycle import TricycleCode
from tricycle_lib.runtime import journal
from tricycle_lib.runtime.checks import number, whole
from tricycle_lib.runtime.files import PathLike
from tricycle_lib.runtime.packages import versions
from tricycle_lib.runtime.work import Deadline
from tricycle_lib.search.front import Find, pareto_front
from tricycle_lib.search.units import Settings, Unit

HEADER = '{"format":"tricycle-search-1"}'


class Journal:
    """The finished jobs of one search. A file may hold searches with other settings too."""

    def __init__(
        self,
        path: PathLike | None,
        settings: Settings,
        command: str,
        deadline: Deadline | None = None,
    ) -> None:
        self._stamp = {"settings": settings.to_dict(), "made_by": f"{command}; {versions()}"}
        self.units: dict[Unit, dict[str, Any]] = {}
        self.verified: dict[TricycleCode, Find] = {}
        self._file: journal.Journal | None = None
        if path is not None:
            path = journal.store_path(path)
            refusal = f"{path} is not a search journal: its first line must be {HEADER}"
            self._file = journal.Journal(path, HEADER, refusal, is_whole, self._read, deadline)
            self._file.read()

    def _read(self, number: int, line: str) -> None:
        try:
            entry = json.loads(line or "{}")
            if any(isinstance(value, str) for value in entry.get("settings", {}).values()):
                raise ValueError("its settings are text, not numbers")
            if entry.get("settings") == self._stamp["settings"]:
                self._take(entry)
        except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
            path = self._file and self._file.path
            raise ValueError(
                f"{path}, line {number} is damaged ({error}); delete that line"
            ) from None

    def require_writable(self) -> None:
        """As for the file, if there is one."""
        if self._file:
            self._file.require_writable()

    def add(self, entry: dict[str, Any]) -> None:
        """Record a finished job."""
        if self._file:
            line = json.dumps(entry | self._stamp, separators=(",", ":"))
            with self._file.writing():
                self._file.append([line])
        self._take(entry)

    def _take(self, entry: dict[str, Any]) -> None:
        if "verified" in entry:
            find = Find.from_row(entry["verified"])
            self.verified[find.code] = find
        else:
            orders, part, parts = entry["unit"]
            number("seconds", entry["seconds"], 0, 1e15)
            screened = whole("screened", entry["screened"])
            finds = [Find.from_row(row) for row in entry["finds"]]
            unit = Unit(tuple(orders), part, parts)
            self.units[unit] = entry | {"finds": finds, "screened": screened}

    def front(self, units: Iterable[Unit]) -> list[Find]:
        """The front of these units, with verified figures where there are any."""
        finds = (find for unit in units if unit in self.units for find in self.units[unit]["finds"])
        return pareto_front(find.confirmed_by(self.verified.get(find.code)) for find in finds)


def is_whole(line: str) -> bool:
    """Whether a line is JSON, and so was not torn by a kill."""
    try:
        json.loads(line)
    except ValueError:
        return False
    return True
