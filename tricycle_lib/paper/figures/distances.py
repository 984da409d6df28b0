"""Tables of distances."""

from collections.abc import Iterable, Mapping

from tricycle_lib.codes.catalog import paper_codes
from tricycle_lib.distances.problem import Distance
from tricycle_lib.paper.audit.claims import paper_claims
from tricycle_lib.paper.statements.distances import TheoremCheck
from tricycle_lib.report.tables import Table


def status(found: Distance) -> str:
    """Whether a distance is proven, and whether that was done now."""
    stored = " (lower bound stored)" if found.lower_method.endswith("stored") else ""
    stored = " (certificate checked now)" if found.certificate else stored
    return ("proven" if found.exact else "bounds") + stored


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
