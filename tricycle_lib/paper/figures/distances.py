"""The distances of the paper's codes, and their tables."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

from tricycle_lib.codes.catalog import paper_codes
from tricycle_lib.distances.exact import METHOD
from tricycle_lib.distances.methods import distance
from tricycle_lib.distances.problem import Distance, Problem
from tricycle_lib.distances.records import load_record
from tricycle_lib.paper.audit.claims import paper_claims
from tricycle_lib.paper.audit.run import Run
from tricycle_lib.paper.statements.distances import TheoremCheck
from tricycle_lib.report.tables import Table
from tricycle_lib.runtime.files import bundled

COSTLY = ("480-6", "324-12", "480-15")  # their X distances take minutes to hours
_FRESH_SECONDS = 90


def paper_distance(run: Run, name: str, basis: str) -> Distance:
    """One distance of Table 1: proven now if that is quick, and otherwise as the profile says."""
    code = paper_codes[name]
    if basis != "X" or name not in COSTLY:
        return distance(code, basis, time_limit=None, progress=False)
    if run.profile != "stored":
        limit = _FRESH_SECONDS if run.profile == "fresh" else None
        return distance(code, basis, time_limit=limit, store=run.work / "distances.json")
    path, problem = bundled("data", "distances.json"), Problem.of_code(code, basis)
    record = load_record(path, problem)
    if record is None:
        command = f"tricycle distance {name} --basis X --store {path} --time-limit 3600"
        raise ValueError(f"{path} has no X distance of {name}; run `{command}`")
    found = record.distance(problem, f"{METHOD}, stored")
    return replace(found, upper_method=f"{found.upper_method}, stored and checked now")


def status(found: Distance) -> str:
    """Whether a distance is proven, and whether that was done now."""
    stored = " (lower bound stored)" if found.lower_method.endswith("stored") else ""
    return ("proven" if found.exact else "bounds") + stored


def evidence(found: Distance) -> str:
    """Both methods, for the claims table."""
    return f"lower: {found.lower_method}; witness: {found.upper_method}"


def distance_table(found: Mapping[tuple[str, str], Distance]) -> Table:
    """The distances of Table 1 beside ours."""
    rows = []
    for name in paper_codes:
        row: dict[str, object] = {"code": name}
        for basis in "XZ":
            row[f"D_{basis} quoted"] = paper_claims()[f"table1.{name}.d_{basis.lower()}"].paper
            row[f"D_{basis}"] = str(found[name, basis])
            row[f"D_{basis} status"] = status(found[name, basis])
        rows.append(row | {"D_SS": str(found[name, "SS"])})
    return Table.of(
        rows, "Computed now unless marked. Every upper bound has a witness checked now."
    )


def sampling_table(sampled: Mapping[str, Distance]) -> Table:
    """The paper's statistics for sampled distances."""
    return Table.of(
        (
            {
                "code": name,
                "lightest found": found.upper,
                "distinct words": found.confidence.words,
                "mean hits": found.confidence.mean_hits,
                "failure bound": found.confidence.failure_bound,
                "p-value": found.confidence.p_value,
                "paper's rule trusts it": found.confidence.trusted(),
            }
            for name, found in sampled.items()
            if found.confidence
        ),
        "Computed now, seeded. This is statistical evidence, not proof.",
    )


def counterexample_table(checks: Iterable[TheoremCheck]) -> Table:
    """The codes that contradict a theorem."""
    return Table.of(
        (
            {"fails": ", ".join(key for key, holds in check.holds.items() if not holds)}
            | {"orders": check.code.orders}
            | dict(zip("abc", check.code.polynomials, strict=True))
            | {"D_X": check.d_x, "D_Z": check.d_z, "D_SS": check.d_ss, "paper's bound": check.bound}
            for check in checks
            if not all(check.holds.values())
        ),
        "Computed now; all distances are proven.",
    )
