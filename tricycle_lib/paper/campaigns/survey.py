"""The costly schedule searches behind the figures, and their stored results."""

import json
from pathlib import Path
from typing import Any, NamedTuple

import tricycle_lib as tl
from tricycle_lib.circuits.catalog import FORMAT, read_schedules
from tricycle_lib.circuits.judges import HookJudge
from tricycle_lib.codes.catalog import named_codes
from tricycle_lib.paper.campaigns.colourings import COMMAND, HEAVY, run_colourings
from tricycle_lib.runtime.files import bundled, write_file
from tricycle_lib.runtime.packages import versions
from tricycle_lib.runtime.progress import say
from tricycle_lib.runtime.work import Deadline

COLOURED = ("48-6", "84-6", "108-6", "108-15", "270-24", *(f"stand-in-{n}" for n in HEAVY))
_PROOF_NODES = 2_000_000


class Study(NamedTuple):
    """One search: the code's name, and the options of `rank_schedules` or `best_schedule`."""

    code: str
    options: dict[str, Any]
    default: bool = False  # whether its result replaces that under the code's name as the default

    def run(self, time_limit: float | None) -> dict[str, Any] | None:
        """The best schedule and, for a ranking, the count by distance; None if time ran out."""
        code = named_codes()[self.code]
        deadline = Deadline(time_limit)
        if self.options.get("family") in ("general", "coloration", "hooks"):
            options: dict[str, Any] = {"time_limit": time_limit} | self.options
            found = tl.best_schedule(code, **options)
            result: dict[str, Any] = {"schedule": found.to_text()}
            if found.family == "coloration":
                result["plain"] = _circuit_distances(tl.coloration_schedule(code))
                result["best"] = _circuit_distances(found)
        else:
            ranking = tl.rank_schedules(code, time_limit=time_limit, **self.options)
            best = ranking.schedule().to_text() if ranking.entries else None
            result = {
                "schedule": best,
                "distances": list(ranking.distances.items()),
                "exact": ranking.complete,
            }
        return None if deadline.passed else result


def _circuit_distances(schedule: tl.Schedule) -> dict[str, str]:
    found = {}
    for basis in "XZ":
        quality = HookJudge(schedule.code, basis).quality(schedule.times, max_nodes=_PROOF_NODES)
        found[basis] = str(quality.distance) if quality.is_exact else f"≥ {quality.distance}"
    return found


def _general(code: str, depth: int, steps: int) -> Study:
    return Study(code, {"family": "general", "depth": depth, "steps": steps})


# One round bounds the distance of longer memories from above, so it is enough to rule a family out.
STUDIES = {
    **{name: Study(name, {}) for name in ("48-6", "84-6", "108-6")},
    "240-6": Study("240-6", {"rounds": 1}),
    "480-6": Study("480-6", {"rounds": 1, "max_nodes": 1_000_000}),
    "84-6 unaligned": Study("84-6", {"family": "unaligned", "rounds": 1, "at_least": 5}),
    "108-6 unaligned": Study("108-6", {"family": "unaligned", "rounds": 1, "at_least": 6}),
    "84-6 depth 8": _general("84-6", 8, 2000)._replace(default=True),
    "84-6 depth 14": _general("84-6", 14, 2000),
    "108-6 depth 8": _general("108-6", 8, 6000),
    "108-6 depth 9": _general("108-6", 9, 2000),
    **{f"{n} coloration": Study(n, {"family": "coloration", "steps": 400}) for n in COLOURED},
    "stand-in-72-9 best": _general("stand-in-72-9", 14, 1000),
    # This search does not end by itself, so another machine may find another schedule.
    "stand-in-192-27 best": Study("stand-in-192-27", {"family": "hooks", "time_limit": 100}),
    # The defaults of the two smallest output codes. Of five seeds, this one kept 54-6's distance.
    "54-6": Study("54-6", {"family": "hooks", "seed": 3}),
    "72-6": Study("72-6", {"family": "hooks", "time_limit": 150}),
    "72-6 X checks": Study("72-6", {"family": "hooks", "checks": "X", "seed": 1}),
}


def _read(path: Path) -> dict[str, Any]:
    """The results whose code and options are still those of their study."""
    return {
        name: entry
        for name, entry in read_schedules(path).items()
        if Study(entry.get("code"), entry.get("options"), entry.get("default", False))
        == STUDIES.get(name)
    }


def run_survey(path: Path | None = None, time_limit: float | None = None) -> dict[str, Any]:
    """Run the studies that the file lacks, saving each as it ends.

    Without a path, that is the file in `data/`, and the colourings of Fig. 6b are completed too.
    """
    deadline = Deadline(time_limit)
    if path is None:
        path = bundled("data", "schedules.json")
        run_colourings(deadline)
    results = _read(path)
    for name, study in STUDIES.items():
        if name in results or deadline.passed:
            continue
        say(f"schedules: {name}")
        result = study.run(deadline.left)
        if result:
            made_by = f"{COMMAND}; {versions('numpy', 'python-sat')}"
            results[name] = study._asdict() | result | {"made_by": made_by}
            lines = ",\n".join(f'"{key}": {json.dumps(entry)}' for key, entry in results.items())
            write_file(path, f'{{"format": {FORMAT}, "studies": {{\n{lines}\n}}}}\n')
    return results


def stored_survey() -> dict[str, Any]:
    """The results in `data/`; an error if one is missing."""
    results = _read(bundled("data", "schedules.json"))
    missing = [name for name in STUDIES if name not in results]
    if missing:
        raise ValueError(f"data/schedules.json has no result for {missing[0]}; run `{COMMAND}`")
    return {name: results[name] for name in STUDIES}
