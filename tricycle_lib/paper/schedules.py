"""The claims of notebook 06, on Appendix H and full detection; and the stored schedules."""

import itertools
import math
from collections import Counter
from collections.abc import Iterable, Mapping

import tricycle_lib as tl
from tricycle_lib.circuits.catalog import schedule_of
from tricycle_lib.circuits.five_stage import five_stage_family
from tricycle_lib.circuits.flows import circuit_depths, measures_stabilizers
from tricycle_lib.circuits.gates import Times, gates_of
from tricycle_lib.codes.random_codes import random_codes
from tricycle_lib.distances.undetected import UndetectedErrors
from tricycle_lib.paper.audit.run import Run
from tricycle_lib.paper.audit.verdicts import rounded
from tricycle_lib.paper.campaigns.colourings import HEAVY, NAMES, stored_colouring
from tricycle_lib.paper.campaigns.searches import STAND_IN
from tricycle_lib.paper.campaigns.survey import run_survey, stored_survey
from tricycle_lib.paper.statements import schedules as statements
from tricycle_lib.report.numbers import Cell, below, bounds
from tricycle_lib.report.tables import Table
from tricycle_lib.runtime.rounding import significant

ODD_CODE = tl.TricycleCode((7, 2), "1 + x + x^3", "1 + y", "1 + x + x^3")
_FRESH_SECONDS = 60  # for all of the survey
_FORMULAS = {"odd_depths": "CNOT depth", "full_depths": "full depth", "staggered": "staggered"}


def stabilizer_table(run: Run) -> None:
    """The five tables of the proof."""
    same = statements.replay_stabilizer_table() == statements.quoted_stabilizer_tables()
    run.record("schedule.table", same, "replayed in sympy")


def depths(run: Run) -> None:
    """The depth formulas, on circuits of every mix of odd and even weights."""
    mixes = [*itertools.product((2, 3), (3, 4), (2, 5)), (4, 4, 4)]
    codes = [code for weights in mixes for code in random_codes(2, weights)]
    odd = {code: sum(p.weight % 2 for p in code.polynomials) for code in codes}
    measured = {code: statements.measured_depths(code, cycles=3) for code in codes}
    quoted = {code: statements.quoted_depths(code, 3, odd[code]) for code in codes}
    results = {
        f"schedule.{key}": all(measured[code][depth] == quoted[code][depth] for code in codes)
        for key, depth in _FORMULAS.items()
    }
    results["schedule.depth"] = all(measured[c] == quoted[c] for c in codes if not odd[c])
    method = f"layers counted in the circuits of {len(codes)} codes"
    for claim, holds in results.items():
        run.record(claim, holds, method)
    as_defined = all(measured[c] == statements.quoted_depths(c, 3, 3 - odd[c]) for c in codes)
    run.record("schedule.v_definition", as_defined, method, mended=measured == quoted)


def odd_weights(run: Run) -> None:
    """The modified stages as printed, and the method on a bicycle code."""
    gates = gates_of(ODD_CODE)
    printed, mended = (
        gates.problem(gates.flattened(statements.printed_odd_times(mended=each)))
        for each in (False, True)
    )
    method = "built index for index, for weights 3, 2 and 3"
    run.record("schedule.odd_formula", printed is None, method, printed, mended=mended is None)
    gross, cycle = tl.bicycle_cycle((12, 6), "x^3 + y + y^2", "y^3 + x + x^2")
    depth = circuit_depths(cycle)[1]
    works = measures_stabilizers(gross, cycle)
    run.record("schedule.bicycle", works and depth == 7, f"flows of {gross!r}", f"depth {depth}")


def _distinct(family: Iterable[Times]) -> int:
    return len(set(map(hash, family)))  # a collision could only lower it


def family_sizes(run: Run) -> None:
    """The number of schedules in each family, by listing them."""
    family = set(five_stage_family((4, 2, 2)))
    # The layers that each polynomial fills say which stages it was given.
    by_roles = Counter(tuple(tuple(sorted(own[0])) for own in times) for times in family)
    sizes = {"stage3": by_roles[(2, 3, 4, 5), (1, 6), (0, 7)], "422": len(family)}
    sizes["split"] = by_roles[(0, 1, 6, 7), (2, 5), (3, 4)]
    sizes["422_free"] = _distinct(five_stage_family((4, 2, 2), aligned=False))
    sizes["442"], sizes["444"] = (_distinct(five_stage_family((4, 4, w))) for w in (2, 4))
    for key, size in sizes.items():
        run.record(f"schedule.count.{key}", size, "listed", f"{size:,}")


def full_detection(
    run: Run, rare: Mapping[str, UndetectedErrors], rounds: Mapping[str, int]
) -> None:
    """The acceptances, and the least undetected rate that any of the 1,728 schedules has.

    `rare` belongs to the schedule of least leading order.
    """
    for name in ("48-6", "84-6"):
        code = tl.paper_codes[name]
        own = rare[name]
        pieces = rounds[name] * code.k
        ranking = tl.rank_schedules(code, orders=2)
        least = min(entry.quality.rate for entry in ranking.entries) / pieces
        readings = {
            "the leading order alone": rounded(own.leading / pieces),
            "failures per attempted shot": rounded(least * own.acceptance),
        }
        both = tl.memory_circuit(code, "X", rounds[name], 1e-3, ranking.schedule(), both_bases=True)
        strict = tl.undetected_errors(both, orders=1, time_limit=None)
        method = (
            "the best of all 1,728 schedules. Two orders are enumerated, the second "
            f"{(own.rate - own.leading) / own.leading:.2g} times the first, and the rest left out"
        )
        found: object = least
        text = f"{least:.2g}"
        if own.rate > 1.1 * own.leading:  # then the series has not settled
            found = (least, math.inf)
            text = f"at least {least:.2g}"
        if name == "84-6":
            claim = "noise.undetected.84-6.accepted"
            run.record(claim, found, method, text, readings=readings)
        stricter = f"the Z detectors abort too, and {strict.acceptance:.1%} pass (leading order)"
        readings = readings | {stricter: rounded(strict.rate / pieces)}
        run.record(f"noise.undetected.{name}", found, method, text, readings=readings)
        text = f"{own.acceptance:.1%}"
        readings = {"the Z detectors abort too": rounded(strict.acceptance)}
        claim = f"noise.acceptance.{name}"
        run.record(claim, own.acceptance, "from the error model", text, readings=readings)
        run.note(
            f"What if the Z detectors abort a shot of {name} too, at p = 0.1%?",
            f"acceptance {strict.acceptance:.1%}; {strict.rate / pieces:.1g} undetected errors per "
            "round and logical qubit",
            "the leading order, enumerated",
        )


def survey_table(run: Run) -> Table:
    """The best circuit distance of each 4-2-2 code in each family, beside its D_Z."""
    if run.profile == "stored":
        results = stored_survey()
    else:
        results = run_survey(run.work / "schedules.json", run.time_limit(_FRESH_SECONDS))
    source = run.source
    rows = []
    entries = (e for e in results.values() if e["options"].get("family") != "coloration")
    entries = (e for e in entries if e["code"] in tl.paper_codes)
    for entry in sorted(entries, key=lambda e: tl.paper_codes[e["code"]].n):
        code = tl.paper_codes[entry["code"]]
        family = entry["options"].get("family", "five-stage")
        d_z = tl.distance(code, "Z").upper
        row: dict[str, object] = {"code": entry["code"], "D_Z": d_z, "family": family}
        row["depth"] = (
            schedule_of(entry).depth
            if entry["schedule"]
            else sum(p.weight for p in code.polynomials)
        )
        if not entry["schedule"]:
            row |= {"circuit distance": below(d_z), "basis": f"every schedule, 1 round, {source}"}
        elif d_z > 6:
            least = entry["distances"][0][0]
            best = bounds(least, least if entry["exact"] else None)
            row |= {"circuit distance": best, "basis": f"every schedule, 1 round, {source}"}
        else:
            circuit = tl.memory_circuit(code, "X", d_z, 1e-3, schedule_of(entry))
            rare = tl.undetected_errors(circuit, orders=2, time_limit=None)
            search = "local search" if family == "general" else "every schedule"
            row |= {
                "circuit distance": rare.weight,
                "basis": f"{search}, {source}; {d_z} rounds checked now",
            }
            row["undetected rate"] = rare.rate / d_z / code.k
        rows.append(row)
    return Table.of(
        rows, "X memory at p = 0.1%. Rates have two orders, per round and logical qubit."
    )


def _stored_distance(text: str) -> Cell:
    """The released format of schedules holds a distance as "6", or as "≥ 6" for a bound."""
    least = int(text.removeprefix("≥ "))
    return bounds(least, None if text.startswith("≥") else least)


def coloration_table() -> Table:
    """The circuit distance of the plain colouring and the greatest that we found, in each basis."""
    rows = []
    for entry in (
        e for e in stored_survey().values() if e["options"].get("family") == "coloration"
    ):
        row = {"code": entry["code"]}
        for basis in "XZ":
            own = {kind: _stored_distance(entry[kind][basis]) for kind in ("plain", "best")}
            row[f"{basis} memory, plain"] = own["plain"]
            row[f"{basis} memory, greatest"] = own["best"]
        rows.append(row)
    caption = (
        "Circuit distances of the coloration circuit, stored: those of coloration_schedule, and "
        "the greatest that we found. The Z memories of Figs. 6a and 7 use the latter. An X "
        "memory's is at most D_Z. The two largest codes are too costly for this search, and keep "
        "the plain colouring."
    )
    return Table.of(rows, caption)


def weakest_hooks_table() -> Table:
    """The hooks of the plain colouring and of our best, for each 4-4-4 code."""
    rows = []
    for name in sorted(NAMES, key=lambda name: int(name.partition("-")[0])):
        entry = stored_colouring(name)
        row: dict[str, object] = {"code": STAND_IN + name if name in HEAVY else name}
        row["chosen among"] = entry["candidates"]
        for kind in ("plain", "best"):
            row[f"checks that a hook flips, {kind}"] = round(entry[kind]["syndrome"], 1)
        for kind in ("plain", "best"):
            least = entry[kind]["distance"]
            row[f"circuit distance, {kind}"] = bounds(
                least, least if entry[kind]["exact"] else None
            )
        gain = math.exp(entry["plain"]["log_bound"] - entry["best"]["log_bound"])
        row["union bound, plain over best"] = significant(gain, 2)
        rows.append(row)
    caption = (
        "The colourings of the X memories, stored. The best has the least weighted sum of the mean "
        "number of X checks that a hook flips and the logarithm of a union bound. That bound is "
        "estimated from sampled logicals, and proves nothing. Of the stand-ins of one size, the "
        "one with the least sum is taken; data/colourings.json has its polynomials."
    )
    return Table.of(rows, caption)
