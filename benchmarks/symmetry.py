"""Schedules and distances of shuffled matrices, beside their polynomials and the last release."""

from collections.abc import Iterator
from functools import cache

import numpy as np
import stim

import tricycle_lib as tl
from benchmarks.bare_codes import mitten_code, shuffled
from benchmarks.measure import cpu_timed, rounded
from benchmarks.release import COMMIT, last_release

PEERS = ("canonaut",)
SECONDS = 15  # for `best_schedule`, except that the mitten code has the default of 60
CODES = {
    "[[72,12,6]]": tl.BicycleCode((6, 6), "x^3+y+y^2", "y^3+x+x^2"),
    "[[108,8,10]]": tl.BicycleCode((9, 6), "x^3+y+y^2", "y^3+x+x^2"),
    "84-6": tl.paper_codes["84-6"],  # the only one with a stored schedule
    "108-12": tl.paper_codes["108-12"],
    "78-6-5": tl.found_codes["78-6-5"],
}
MITTEN = "mitten [[150,30,10]]"
_Found = tuple[int, str, str]  # a schedule's depth, and its memories in both bases


def _schedule(name: str, call: str, is_bare: bool) -> _Found:
    code = mitten_code() if name == MITTEN else CODES[name]
    if is_bare:
        code = shuffled(code, seed=0)
    if call == "default":
        schedule = tl.MemoryExperiment(code, rounds=3, p=1e-3, decoder=None).schedule
    else:
        schedule = tl.best_schedule(code, time_limit=60 if name == MITTEN else SECONDS)
    x, z = (str(tl.memory_circuit(code, basis, 3, 1e-3, schedule)) for basis in "XZ")
    return schedule.depth, x, z


def _five_stages(name: str) -> stim.Circuit:
    return tl.memory_circuit(CODES[name], "X", 3, 1e-3, tl.five_stage_schedule(CODES[name]))


def _proofs() -> list[tuple[int, float]]:
    """A code's distance and a circuit's, with their CPU seconds."""
    gross = tl.BicycleCode((12, 6), "x^3+y+y^2", "y^3+x+x^2")
    tl.distance(gross, "X")  # compile first
    tl.circuit_distance(_five_stages("[[72,12,6]]"))
    code = shuffled(tl.BicycleCode((12, 12), "x^3+y^2+y^7", "y^3+x+x^2"), seed=0)
    model = _five_stages("[[108,8,10]]").detector_error_model().flattened()
    names = np.random.default_rng(0).permutation(54)  # in place of each check's exponents
    lines = [str(line) for line in model if line.type == "error"]
    for detector, (x, y, _, time) in model.get_detector_coordinates().items():
        lines.append(f"detector({names[int(6 * x + y)]}, {time}) D{detector}")
    bare = stim.DetectorErrorModel("\n".join(lines))
    results = [
        cpu_timed(tl.distance, code, "X", workers=1, time_limit=None),
        cpu_timed(tl.circuit_distance, bare, workers=1, time_limit=None),
    ]
    return [(found.lower, seconds) for found, seconds in results]


def _everything() -> tuple[dict[tuple[str, str], _Found], list[tuple[int, float]]]:
    calls = [(name, call) for name in (*CODES, MITTEN) for call in ("default", "best_schedule")]
    proofs = _proofs()
    return {each: _schedule(*each, is_bare=True) for each in calls}, proofs


@cache
def _described(found: _Found) -> str:
    """The circuit distance in the weaker basis, and the depth."""
    depth, x, z = found
    first = tl.circuit_distance(stim.Circuit(x), workers=1)
    second = tl.circuit_distance(stim.Circuit(z), workers=1, time_limit=2)
    if second.lower < first.upper and not second.exact:
        second = tl.circuit_distance(stim.Circuit(z), workers=1)
    lower = min(first.lower, second.lower)
    upper = min(first.upper, second.upper)
    distance = str(lower) if lower == upper else f"{lower} to {upper}"
    return f"{distance} in {depth} layers"


def run() -> Iterator[dict[str, object]]:
    """Yield one row per measurement."""
    with last_release() as release:
        old_schedules, old_proofs = release.call(_everything)
    schedules, proofs = _everything()
    for (name, call), found in schedules.items():
        row: dict[str, object] = {"code": name, "task": call, "matrices": _described(found)}
        if name != MITTEN:
            row["polynomials"] = _described(_schedule(name, call, is_bare=False))
        yield row | {f"matrices in {COMMIT}": _described(old_schedules[name, call])}
    tasks = ("[[288,12,18]]", "distance"), ("[[108,8,10]]", "circuit_distance")
    for (name, call), (value, ours), (old, theirs) in zip(tasks, proofs, old_proofs, strict=True):
        if value != old:
            raise RuntimeError(f"the release finds {old}, not {value}")
        yield {
            "code": name,
            "task": call,
            "matrices": str(value),
            "seconds": ours,
            f"seconds in {COMMIT}": theirs,
            "ratio": rounded(theirs / ours),
        }
