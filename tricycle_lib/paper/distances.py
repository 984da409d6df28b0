"""The claims of notebook 02: the distances of Table 1, and the theorems of Appendix A."""

from collections.abc import Mapping
from dataclasses import replace

from tricycle_lib.codes.catalog import paper_codes
from tricycle_lib.codes.random_codes import random_codes
from tricycle_lib.codes.tricycle import TricycleCode
from tricycle_lib.distances.methods import distance
from tricycle_lib.distances.problem import Distance, Problem
from tricycle_lib.distances.proof import METHOD
from tricycle_lib.distances.records import load_record
from tricycle_lib.paper.audit.run import Run
from tricycle_lib.paper.campaigns import certificates
from tricycle_lib.paper.statements.distances import TheoremCheck, product_bound
from tricycle_lib.runtime.files import bundled

Distances = Mapping[tuple[str, str], Distance]
_KINDS = ("X", "Z", "SS")
_FRESH_SECONDS = 30


def table_1(run: Run, found: Distances) -> None:
    """The distances of Table 1, which are given by the code's name and their kind."""
    for (name, kind), d in found.items():
        if kind != "SS":
            claim = f"table1.{name}.d_{kind.lower()}"
            method = _evidence(d)
            text = f"{d}, proven" if d.exact else str(d)
            mended = (d.lower, d.upper) == (6, 6) if run.claim(claim).slip else None
            run.record(claim, d, method, text, mended=mended)
    exact = sum(d.exact for (_, kind), d in found.items() if kind != "SS")
    run.note(
        "How many distances of Table 1 are proven?",
        f"{exact} of {2 * len(paper_codes)}",
        "a witness, and an exhaustive search or a packing",
    )


def certified(run: Run, found: Distances) -> set[tuple[str, str]]:
    """The distances whose file in `data/certificates/` proves the lower bound too.

    Every file is checked by the script beside it, and must agree with what was found.
    """
    packed = set()
    for key in (key for key in found if key[1] != "SS"):
        stored = certificates.checked(*key)
        if stored["lower"] > found[key].upper or stored["upper"] < found[key].lower:
            raise ValueError(f"{certificates.path_of(*key)} contradicts the distance {found[key]}")
        if stored["packings"]:
            packed.add(key)
    run.note(
        "How many of them can be checked without trusting our search?",
        f"{len(packed)} in full, and the upper bounds of all",
        "stored certificates, checked now by data/certificates/check.py",
    )
    return packed


def sampling_levels(run: Run, sampled: Mapping[str, Distance]) -> None:
    """Whether the paper's two levels of confidence would trust different samples of ours."""
    own = [each.confidence for each in sampled.values() if each.confidence]
    strict, loose = (sum(each.trusted(level) for each in own) for level in (0.999, 0.99))
    text = f"of our {len(own)} sampled X distances, {strict} pass at 99.9% and {loose} at 99%"
    run.indicate("distance.confidence", text, "seeded information sets")


def long_proof(run: Run, name: str) -> Distance:
    """An X distance that takes too long for every run: stored, or searched, as the profile says."""
    code = paper_codes[name]
    if run.profile != "stored":
        limit = run.time_limit(_FRESH_SECONDS)
        return distance(code, "X", time_limit=limit, store=run.work / "distances.json")
    path = bundled("data", "distances.json")
    problem = Problem.of_code(code, "X")
    record = load_record(path, problem)
    if record is None:
        command = f"tricycle distance {name} --basis X --store {path} --time-limit 3600"
        raise ValueError(f"{path} has no X distance of {name}; run `{command}`")
    found = record.distance(problem, f"{METHOD}, stored")
    return replace(found, upper_method=f"{found.upper_method}, stored and checked now")


def _evidence(found: Distance) -> str:
    return f"lower: {found.lower_method}; witness: {found.upper_method}"


def theorems(run: Run, found: Distances) -> list[TheoremCheck]:
    """The three theorems, on the paper's codes and on random ones. Returns every code's check."""
    own = []
    for name, code in paper_codes.items():
        d_x, d_z, d_ss = (found[name, kind] for kind in _KINDS)
        bound = product_bound(code)
        at_lower = TheoremCheck(code, d_x.lower, d_z.lower, d_ss.lower, bound)
        at_upper = TheoremCheck(code, d_x.upper, d_z.upper, d_ss.upper, bound)
        if at_lower.holds == at_upper.holds:  # else the bounds on D_X leave it open
            own.append(at_lower)
    plain = TricycleCode((7, 7), "1 + x", "1 + x", "1 + y")
    others = [plain, *random_codes(200, seed=1), *random_codes(300, (2, 2, 2), seed=2)]
    checks = own + [TheoremCheck.of(code) for code in others]
    for key in own[0].holds:
        failures = sum(not check.holds[key] for check in checks)
        text = f"{failures} counterexamples in {len(checks)} codes"
        run.record(f"distance.{key}", not failures, "proven distances", text)
    ratio = min(check.d_z / check.bound for check in own)
    text = f"D_Z is at least {ratio:.3g} times the bound"
    run.record("distance.bound_loose", ratio >= 2, "proven distances", text)
    return checks
