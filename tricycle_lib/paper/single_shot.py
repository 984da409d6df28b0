"""The claims of notebook 04: single-shot preparation and soundness."""

import math
from collections.abc import Sequence
from itertools import combinations

import tricycle_lib as tl
from tricycle_lib.decoders.counting import Counts
from tricycle_lib.paper.audit.evidence import crossing, settle
from tricycle_lib.paper.audit.run import Run
from tricycle_lib.paper.statements.distances import product_bound
from tricycle_lib.paper.statements.soundness import (
    field_degrees,
    misread_square,
    soundness_bound,
    soundness_profile,
)
from tricycle_lib.report.tables import Table
from tricycle_lib.sampling.statistics import Rate

# Products over F2[N] with odd |N| and large classical distances, and last one that is no product.
_SOUND = {
    "toric": ((9, 9, 9), "1 + x", "1 + y", "1 + z"),
    "simplex": ((15, 7, 7), "1 + x + x^4", "1 + y", "1 + z"),
    "4-2-2": ((9, 9, 9), "1 + x + x^2 + x^4", "1 + y", "1 + z"),
    "twisted": ((21, 7, 7), "1 + x", "1 + xy", "1 + xz"),
    "no product": ((35, 5), "1 + x", "1 + x", "1 + y"),
}


def preparation(run: Run) -> None:
    """Fig. 3's threshold, and that the error rate falls with distance."""
    settle(run, "single_shot.threshold")
    settle(run, "single_shot.suppression")


def random_start(run: Run, counts: Sequence[Counts]) -> Table:
    """Where the curves of each pair of codes cross if the first syndrome is random."""
    curves: dict[str, dict[float, Rate]] = {}
    for each in counts:
        curve = curves.setdefault(each.metadata["name"], {})
        if each.shots:
            curve[each.metadata["p"]] = tl.error_rate(each, per="qubit")
    rows = [
        {"smaller": small, "larger": large, "they cross": crossing(curves[small], curves[large])}
        for small, large in combinations(curves, 2)
    ]
    method = f"exact MLE, per logical qubit; counts {run.source}"
    pairs = (f"{row['smaller']} and {row['larger']} cross {row['they cross']}" for row in rows)
    run.note(
        "What is the threshold of single-shot preparation from a random first syndrome?",
        "; ".join(pairs),
        method,
    )
    caption = (
        "The p from which the larger code is worse, with a random first syndrome, by "
        f"{method}. Brackets are 95% intervals, and a bound is one end of such an interval."
    )
    return Table.of(rows, caption)


def soundness(run: Run) -> Table:
    """The bound at every syndrome weight that it covers, on codes large enough to fail it."""
    rows = []
    within = {}
    for name, fields in _SOUND.items():
        code = tl.TricycleCode(*fields)
        is_product = tl.product_form(code).over_intersection and len(code.intersection_subgroup) % 2
        profile = soundness_profile(code, math.ceil(product_bound(code)) - 1 if is_product else 4)
        for weight, needed in profile.items():
            bound = soundness_bound(code, weight)
            rows.append(
                {
                    "code": name,
                    "orders": code.orders,
                    "polynomials": ", ".join(map(str, code.polynomials)),
                    "|N|": len(code.intersection_subgroup),
                    "promised below weight": product_bound(code),
                    "syndrome weight": weight,
                    "error weight needed": needed,
                    "paper's bound": bound,
                }
            )
            if is_product:
                within[name, weight] = needed <= bound
            else:
                run.note(
                    "Does the soundness bound extend to a connected code that is no product?",
                    f"{'Yes' if needed <= bound else 'No'}: on {code!r}, a syndrome of weight "
                    f"{weight} needs {needed} qubits, and the bound is {bound:g}",
                    "syndromes listed; exhaustive search",
                )
    text = f"holds in {sum(within.values())} of {len(within)} pairs of a code and a syndrome weight"
    run.record("soundness.bound", all(within.values()), "syndromes listed; exhaustive search", text)
    return Table.of(rows, "Computed now, over every syndrome that contains no smaller one.")


def decoder_corollary(run: Run, side: int = 9) -> None:
    """The corollary, on the 3D toric code of a length that makes its conditions hold.

    A square of errors that is read correctly must be corrected in full. Misreading just its
    syndrome gives the same record, and then that correction is the residual error.
    """
    misread, residual = misread_square(side)
    length = 2 * max(2 * misread, residual) + 1  # it is D_Z and each d_i, and |N| = 1
    text = f"{misread} misread checks leave {residual} errors, where {2 * misread} are allowed"
    method = f"two cases with one record, in the 3D toric code of side {length}"
    holds = residual <= 2 * misread
    mended = residual <= 2 * misread**3
    run.record("soundness.decoder", holds, method, text, mended=mended)


def fields(run: Run) -> None:
    """The degrees of the fields into which F2[N] splits, for the paper's codes with odd |N|."""
    groups = {n: c.group.present(c.intersection_subgroup)[0] for n, c in tl.paper_codes.items()}
    degrees = {name: field_degrees(group) for name, group in groups.items() if group.size % 2}
    few = all(2 * len(own) <= sum(own) + 1 for own in degrees.values())
    text = ", ".join(f"{len(own)} for |N| = {sum(own)}" for own in degrees.values())
    run.record("soundness.fields", few, "factored with galois", text)
