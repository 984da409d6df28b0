"""The searches behind `found_codes`, and how the best of their finds are chosen."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import tricycle_lib as tl
from tricycle_lib.distances.exact import by_cluster_search
from tricycle_lib.distances.problem import Problem
from tricycle_lib.distances.records import load_record
from tricycle_lib.runtime.checks import one_of
from tricycle_lib.runtime.files import bundled
from tricycle_lib.runtime.work import Deadline
from tricycle_lib.search.driver import SearchResult
from tricycle_lib.search.front import Find, named, write_finds
from tricycle_lib.search.space import abelian_groups

COMMAND = "python -m tricycle_lib.maintain searches"
STAND_IN = "stand-in-"
DISTANCES = (4, 5, 6, 7, 8)
MAX_DEPTH = 8
_PROOFS = bundled("data", "distances.json")
_PROVABLE = 30  # a greater D_X takes hours to prove


class Omitted(NamedTuple):
    """The quoted parameters of a code whose polynomials the paper omits."""

    n: int
    k: int
    d_z: int
    d_x: int = 0
    ccz: bool = False  # whether the paper claims a CCZ circuit for it

    def is_matched_by(self, find: Find) -> bool:
        """Whether a find has this N and K, any CCZ claimed, and at least these distances."""
        distances = find.d_z[0] >= self.d_z and find.d_x[0] >= self.d_x
        size = (find.code.n, find.k) == (self.n, self.k)
        return size and distances and (find.depth > 0 or not self.ccz)


OMITTED = {
    f"{code.n}-{code.k}": code
    for code in (
        Omitted(72, 9, 6, 9),
        Omitted(108, 21, 6, ccz=True),
        Omitted(192, 27, 8, 16),
        Omitted(270, 12, 12, ccz=True),
        Omitted(375, 15, 15, 25),
        Omitted(480, 12, 17, ccz=True),
        Omitted(648, 18, 18, 48),
    )
}


def _of_orders(*orders: int) -> list[tuple[int, ...]]:
    return [group for order in orders for group in abelian_groups(order)]


def _stand_in(name: str, min_distance: int, climbs: int, **options: Any) -> dict[str, Any]:
    target = OMITTED[name]
    settings = {"code_type": "4-4-4", "groups": _of_orders(target.n // 3), "ccz": target.ccz}
    settings |= {"min_k": target.k, "min_distance": min_distance, "max_distance": target.d_z}
    return settings | {"climbs": climbs, "max_k": target.k if climbs else None} | options


_LARGEST: dict[str, Any] = {"groups": [(216,), (6, 6, 6)], "max_distance": 16}
# Larger groups are searched only for the high K and distance that could lower N / K_CCZ.
SEARCHES: dict[str, dict[str, Any]] = {
    "4-2-2": {"code_type": "4-2-2", "max_order": 80, "min_k": 4, "min_distance": 4},
    "4-2-2-large": {"min_order": 81, "max_order": 130, "min_k": 12, "min_distance": 5},
    "4-2-2-d6": {"groups": _of_orders(144, 162), "min_k": 24, "min_distance": 6},
    "4-2-2-d8": {"groups": _of_orders(96, 160, 192), "min_k": 9, "min_distance": 8},
    "2-2-2": {"code_type": "2-2-2", "max_order": 100, "min_distance": 3},
    "4-4-2": {"code_type": "4-4-2", "max_order": 30, "min_k": 4, "min_distance": 4},
    "6-2-2": {"code_type": "6-2-2", "max_order": 30, "min_k": 4, "min_distance": 4},
    STAND_IN + "72-9": _stand_in("72-9", 6, 10),
    STAND_IN + "108-21": _stand_in("108-21", 6, 0),  # its groups are exhausted
    STAND_IN + "192-27": _stand_in("192-27", 8, 200, groups=[(4, 4, 4)]),
    STAND_IN + "270-12": _stand_in("270-12", 11, 25),
    # Proving D_Z of 15 or more takes up to a minute a code, so these searches are small.
    STAND_IN + "375-15": _stand_in("375-15", 10, 0),
    STAND_IN + "375-15-local": _stand_in("375-15", 12, 2, groups=[(5, 5, 5), (5, 25)]),
    STAND_IN + "480-12": _stand_in("480-12", 12, 0, samples=5000, groups=[(160,)], ccz=False),
    STAND_IN + "480-12-local": _stand_in("480-12", 12, 2, groups=[(160,), (4, 40), (2, 80)]),
    STAND_IN + "648-18": _stand_in("648-18", 14, 0, samples=5000, **_LARGEST),
    STAND_IN + "648-18-local": _stand_in("648-18", 14, 1, **_LARGEST),
}


def run_search(name: str, folder: Path | None = None, **options: Any) -> SearchResult:
    """Run or resume one of the searches, with its journal in `folder` or else in `data/`."""
    name = one_of("campaign", name, SEARCHES)
    store = (folder or bundled("data", "search")) / f"{name}.jsonl"
    command = f"{COMMAND} {name}"
    return tl.search_codes(**SEARCHES[name], store=store, command=command, **options)


def run_all(**options: Any) -> dict[str, Find]:
    """Complete every search and proof in `data/`, and write the table of `found_codes`."""
    deadline = Deadline(options.pop("time_limit", None))
    for name in SEARCHES:
        run_search(name, time_limit=deadline.left, **options)
    chosen = select({name: stored_search(name) for name in SEARCHES})
    for name, target in OMITTED.items():
        _prove(chosen[STAND_IN + name], target, deadline, options.get("workers"))
    chosen = {name: with_stored_proofs(find) for name, find in chosen.items()}
    write_finds(bundled("data", "found_codes.csv"), chosen)
    return chosen


def _prove(find: Find, target: Omitted, deadline: Deadline, workers: int | None) -> None:
    """Take a stand-in's lower bounds to the quoted distances, where that is within reach."""
    for basis, bounds, quoted in (("Z", find.d_z, target.d_z), ("X", find.d_x, target.d_x)):
        if bounds[0] < quoted <= bounds[1] and target.d_x <= _PROVABLE:
            problem = Problem.of_code(find.code, basis)
            by_cluster_search(
                problem, deadline, workers=workers, store=_PROOFS, until=quoted, command=COMMAND
            )


def with_stored_proofs(find: Find) -> Find:
    """The find with any tighter bounds from `data/distances.json`."""

    def tighter(basis: str, bounds: tuple[int, int]) -> tuple[int, int]:
        record = load_record(_PROOFS, Problem.of_code(find.code, basis))
        if record is None:
            return bounds
        return max(bounds[0], record.lower), min(bounds[1], len(record.witness))

    return replace(find, d_z=tighter("Z", find.d_z), d_x=tighter("X", find.d_x))


def is_whole(result: SearchResult) -> bool:
    """Whether a search screened all its groups and verified all its finds."""
    return not result.unfinished and not result.unverified


def stored_search(name: str) -> SearchResult:
    """The stored result of a search; an error if its journal is not complete."""
    result = run_search(name, time_limit=0)
    if not is_whole(result):
        raise ValueError(
            f"data/search/{name}.jsonl does not cover its search; run `{COMMAND} {name}`"
        )
    return result


def best_by_budget(finds: Iterable[Find], distance: int) -> list[Find]:
    """The shallow codes of this D_Z or more that need fewer qubits a state than smaller ones."""
    shallow = [f for f in finds if 0 < f.depth <= MAX_DEPTH and f.d_z[0] >= distance]
    best: list[Find] = []
    for find in sorted(shallow, key=lambda f: (f.code.n, -f.k_ccz, f.depth, -f.d_x[1])):
        if not best or find.qubits_per_state < best[-1].qubits_per_state:
            best.append(find)
    return best


def select(results: Mapping[str, SearchResult]) -> dict[str, Find]:
    """The codes of `found_codes`: the best for each budget and distance, and the stand-ins."""
    finds = [find for result in results.values() for find in result.front.values()]
    best = dict.fromkeys(find for d in DISTANCES for find in best_by_budget(finds, d))
    chosen = named(sorted(best, key=lambda find: (find.d_z[0], find.code.n)))
    for name, target in OMITTED.items():
        own = [result for key, result in results.items() if key.startswith(STAND_IN + name)]
        front = [find for result in own for find in result.front.values()]
        if front:
            chosen[STAND_IN + name] = max(front, key=lambda find: _likeness(find, target))
    return chosen


def _likeness(find: Find, target: Omitted) -> tuple[int, ...]:
    """Have a CCZ; allow and reach the quoted D_Z, then D_X; then stay close to the quoted K."""
    d_z = min(find.d_z[0], target.d_z)
    d_x = min(find.d_x[1], target.d_x)
    return find.depth > 0, min(find.d_z[1], target.d_z), d_z, d_x, -find.k
