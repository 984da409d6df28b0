"""The paper's best case for Fig. 6b: for each 4-4-4 code, the colouring with the weakest hooks.

Where the paper omits a code, every stand-in that our searches found gets a short search. The one
whose hooks then cost least is taken, and searched at length. No shot enters either choice.
"""

import json
from functools import cache
from typing import Any

import tricycle_lib as tl
from tricycle_lib.circuits.hook_harm import HarmJudge, weakest_hooks
from tricycle_lib.circuits.judges import HookJudge
from tricycle_lib.codes.catalog import named_codes
from tricycle_lib.paper.campaigns.searches import OMITTED, SEARCHES, STAND_IN
from tricycle_lib.runtime.files import bundled, json_text, read_text, write_file
from tricycle_lib.runtime.progress import say
from tricycle_lib.runtime.work import Deadline
from tricycle_lib.search.front import Find

COMMAND = "python -m tricycle_lib.maintain schedules"
HEAVY = ("72-9", "108-21", "192-27", "375-15", "648-18")  # the sizes of Fig. 6
NAMES = ("108-15", "270-24", *HEAVY, "324-12", "480-15")
_PATH = bundled("data", "colourings.json")
_SHORT_STEPS = 400
_LONG_STEPS = 1200
_WALKS = 10  # since one often ends in a local minimum
_PROOF_NODES = 300_000


def candidates(name: str) -> list[tl.TricycleCode]:
    """A printed code, or else each find that matches the omitted one as far as its bounds tell."""
    if name not in OMITTED:
        return [named_codes()[name]]
    target = OMITTED[name]
    finds = [find for find in _finds(name) if find.k == target.k]
    proven = min(target.d_z, max(find.d_z[0] for find in finds))
    return [
        find.code
        for find in finds
        if find.d_z[0] >= proven and find.d_z[1] >= target.d_z and find.d_x[1] >= target.d_x
    ]


def _finds(name: str) -> list[Find]:
    """All that the searches for a stand-in passed, and not only their fronts."""
    entries: list[dict[str, Any]] = []
    for search in SEARCHES:
        if search.startswith(STAND_IN + name):
            lines = read_text(bundled("data", "search", f"{search}.jsonl")).splitlines()
            entries += map(json.loads, lines)
    verified = [Find.from_row(entry["verified"]) for entry in entries if "verified" in entry]
    by_code = {find.code: find for find in verified}
    finds = (Find.from_row(row) for entry in entries for row in entry.get("finds", []))
    return [find.confirmed_by(by_code.get(find.code)) for find in finds]


def choose_colouring(name: str, deadline: Deadline) -> dict[str, Any]:
    """The chosen code and colouring, with the figures of its hooks and of the plain colouring's."""
    costs = {}
    for code in candidates(name):
        _, harm = weakest_hooks(
            HarmJudge(code), tl.coloration_schedule(code), _SHORT_STEPS, deadline
        )
        costs[code] = harm.cost
        if deadline.passed:
            break
    code = min(costs, key=costs.__getitem__)
    judge = HarmJudge(code)
    plain = tl.coloration_schedule(code)
    walks = [weakest_hooks(judge, plain, _LONG_STEPS, deadline, seed) for seed in range(_WALKS)]
    best, _ = min(walks, key=lambda walk: walk[1].cost)
    return {
        "code": code.to_dict(),
        "candidates": len(costs),
        "schedule": best.to_text(),
        "plain": _figures(judge, plain),
        "best": _figures(judge, best),
    }


def _figures(judge: HarmJudge, schedule: tl.Schedule) -> dict[str, Any]:
    quality = HookJudge(schedule.code, "X").quality(schedule.times, max_nodes=_PROOF_NODES)
    return judge.harm(schedule.times)._asdict() | {
        "distance": quality.distance,
        "exact": quality.rate > 0,  # the rate of a bound is NaN
    }


def run_colourings(deadline: Deadline) -> None:
    """Choose the colourings that `data/` lacks, saving each as it ends."""
    chosen = json.loads(read_text(_PATH)) if _PATH.exists() else {}
    for name in NAMES:
        if name in chosen or deadline.passed:
            continue
        say(f"colourings: {name}")
        chosen[name] = choose_colouring(name, deadline)
        if not deadline.passed:
            write_file(_PATH, json_text(chosen))


@cache
def stored_colouring(name: str) -> dict[str, Any]:
    """What `choose_colouring` gave; an error if `data/` lacks it."""
    chosen: dict[str, dict[str, Any]] = json.loads(read_text(_PATH))
    if name not in chosen:
        raise ValueError(f"data/colourings.json has no colouring for {name}; run `{COMMAND}`")
    return chosen[name]
