"""The claims of notebook 03: both constructions of the CCZ circuit, and K_CCZ."""

from collections.abc import Mapping, Sequence
from itertools import product

import numpy as np

import tricycle_lib as tl
from tricycle_lib.algebra import gf2
from tricycle_lib.algebra.groups import AbelianGroup
from tricycle_lib.ccz.circuit import CczCircuit, invariance_violation
from tricycle_lib.ccz.cup import choice_ranks, choices_by_degree
from tricycle_lib.ccz.leibniz import leibniz_matrix
from tricycle_lib.ccz.orbits import Factor, orbit_layers, product_ansatz
from tricycle_lib.ccz.preorientation import all_splits
from tricycle_lib.paper.audit.run import Run
from tricycle_lib.paper.statements import ccz as statements
from tricycle_lib.report.numbers import bounds
from tricycle_lib.report.tables import Table
from tricycle_lib.runtime.work import Deadline

Circuits = Mapping[str, CczCircuit]
_SMALL_GROUPS = [(4,), (2, 2), (6,), (7,), (2, 4), (3, 3)]
# A letter is a weight-4 polynomial, and equal letters share their offset.
_PATTERNS = {"422": "s22", "442_equal": "ss2", "442_distinct": "st2"}
_PATTERNS |= {"444_equal": "sss", "444_two": "sst", "444_distinct": "stu"}


def conditions(run: Run) -> None:
    """The five conditions, and the paper's recipes for valid splits, by brute force."""
    small = {
        weight: [p for g in _SMALL_GROUPS for p in statements.polynomials_of_weight(g, weight)]
        for weight in (2, 3, 4)
    }
    valid = [s for w in small for p in small[w] for s in all_splits(p) if not s.failed_condition()]
    offsets = [statements.offset_splits(AbelianGroup(g), s) for g in _SMALL_GROUPS for s in (1, 2)]
    results = {
        "ccz.conditions": all(map(statements.obeys_leibniz_rule, valid)),
        "ccz.weight_two": all(
            any(s.incoming.weight == 1 for s in tl.preorientations(p)) for p in small[2]
        ),
        "ccz.weight_three": not any(tl.preorientations(p) for p in small[3]),
        "ccz.offset": all(own and not any(s.failed_condition() for s in own) for own in offsets),
    }
    for claim, holds in results.items():
        run.record(claim, holds, f"every case in {len(_SMALL_GROUPS)} small groups")


def _preserves(code: tl.TricycleCode, factors: Sequence[Factor]) -> bool:
    """On the bare gates, since a `CczCircuit` that failed this would not have been built."""
    layers = orbit_layers(code.group, product_ansatz(code.group, factors))
    return not layers or invariance_violation(code, np.vstack(layers)) is None


def cup_circuits(run: Run, cup: Circuits) -> None:
    """That valid pre-orientations preserve the code space, and the least depth of 48-6."""
    cases = [
        _preserves(code, [split.factor for split in choice])
        for code in (tl.paper_codes[name] for name in ("48-6", "84-6", "108-6", "108-12"))
        for choice in product(*map(tl.preorientations, code.polynomials))
    ]
    run.record("ccz.preserves", all(cases), f"all {len(cases)} valid choices of four codes")
    run.record("ccz.least_depth.48-6", cup["48-6"].depth, "explicit layers, as many as the degree")


def degrees(run: Run) -> None:
    """The greatest degree for each pattern of offsets."""
    for key, pattern in _PATTERNS.items():
        method = "200 random offset constructions in Z_35 x Z_33"
        run.record(f"ccz.degree.{key}", statements.greatest_degree(pattern), method)


def involution(run: Run) -> None:
    """Whether an involution as offset gives D = 2, literally and where the circuit acts."""
    codes = list(statements.involution_codes(300))
    larger = [(code, s) for code, s in codes if tl.distance(code, "Z").lower > 2]
    acting = sum(statements.offset_acts(code, s) for code, s in larger)
    text = f"{len(larger)} of {len(codes)} codes have D > 2; {acting} of those act by that offset"
    readings = {"only codes on which that offset gives a non-trivial circuit": not acting}
    method = "proven distances of random codes"
    run.record("ccz.involution", not larger, method, text, readings=readings)


def numerical_rule(run: Run, cup: Circuits, numerical: Circuits) -> None:
    """H_leibniz, the product formula, and the depths that the numerical rule reaches."""
    code = tl.paper_codes["48-6"]
    weight = 3 * tl.paper_codes["48-6"].a.weight
    rows, columns = (int(leibniz_matrix(code.a).sum(axis).max()) for axis in (1, 0))
    text = f"columns {columns} and rows {rows}, for |a| = {code.a.weight}"
    run.record(
        "nlr.column_weight", columns == weight, "built for 48-6", text, mended=rows == weight
    )

    factors = [split.factor for split in cup["48-6"].preorientations or ()]
    printed = statements.printed_ansatz(code.group, factors).values()
    count = code.group.size * sum(int(o.sum()) for o in printed)
    wanted = len(cup["48-6"].gates)
    by_orbits = code.group.size * sum(map(len, product_ansatz(code.group, factors).values()))
    text = f"{count} gates in place of {wanted}"
    method = "the six-fold sum for 48-6"
    mended = by_orbits > 0 and _preserves(code, factors)
    run.record("nlr.formula", count == wanted, method, text, mended=mended)

    broken = invariance_violation(code, statements.printed_sixth_case(code.group, factors))
    method = "the gates of 48-6, summed over orbits"
    run.record("nlr.sixth_case", broken is None, method, mended=mended)

    rng = np.random.default_rng(0)
    count = code.group.size**2
    kernels = [gf2.nullspace(leibniz_matrix(p).toarray()) for p in code.polynomials]
    cases = []
    for _ in range(20):
        words = (rng.integers(0, 2, len(k)) @ k % 2 for k in kernels)
        parts = ([np.flatnonzero(slot) for slot in w.reshape(3, count)] for w in words)
        cases.append(_preserves(code, [(f, g, h) for f, g, h in parts]))
    run.record("nlr.preserves", all(cases), f"{len(cases)} random solutions for 48-6")

    pairs = {name: (numerical[name].depth, cup[name].depth) for name in ("108-15", "270-24")}
    text = "; ".join(f"{name}: {ours} against {other}" for name, (ours, other) in pairs.items())
    gains = [other - ours for ours, other in pairs.values()]
    readings = {
        'App. E\'s "shorter than or comparable"': min(gains) >= 0 and max(gains) > 0,
        "against its typical depth of 128": max(ours for ours, _ in pairs.values()) < 128,
    }
    run.record("nlr.shorter", min(gains) > 0, "both searches", text, readings=readings)


def table_1(run: Run, cup: Circuits, numerical: Circuits) -> Table:
    """Each code's depth by the paper's method, and its K_CCZ at no more than the paper's depth."""
    rows = []
    for name in tl.paper_codes:
        quoted = run.claim(f"table1.{name}.depth")
        row: dict[str, object] = {"code": name, "quoted depth": quoted.paper}
        both = {}
        for label, gate in (("cup", cup[name]), ("numerical", numerical[name])):
            states = tl.subrank(gate.logical_tensor, time_limit=None)
            both[label] = gate, states
            row[f"{label} depth"] = gate.depth
            row[f"{label} gates"] = len(gate.gates)
            row[f"{label} K_CCZ"] = bounds(states.lower, states.upper)
        rows.append(row)
        if quoted.paper.endswith("(STCP)"):
            gate = cup[name]
            least = cup[name].depth
            method = "least over all pre-orientations"
        else:
            gate = numerical[name]
            least = 0
            method = "a circuit that our search found"
        depth = (least, gate.depth) if any(gate.ranks) else None
        run.record(quoted.id, depth, f"{method}; logical ranks {gate.ranks}", str(gate.depth))
        gate, states = max(
            both.values(), key=lambda own: (own[0].depth <= quoted.value, own[1].lower)
        )
        method = f"{gate.method} circuit of depth {gate.depth}; upper: {states.upper_method}"
        run.record(f"k_ccz.{name}", states, method, cost=gate.depth)
        deeper = both["cup"]
        if deeper[1].lower > states.lower:
            answer = f"{deeper[1]} at depth {deeper[0].depth}, against {states} at {gate.depth}"
            run.note(
                f"Does a deeper circuit give {name} more CCZ states?", answer, "verified bases"
            )
    caption = (
        "Computed now. Depth equals degree. A single K_CCZ is proven optimal for that circuit."
    )
    return Table.of(rows, caption)


def census(codes: Mapping[str, tl.TricycleCode]) -> Table:
    """How many valid choices of pre-orientations there are, and how many of them act."""
    return Table.of(
        {
            "code": name,
            "degree": degree,
            "valid choices": len(choices),
            "non-trivial": sum(any(choice_ranks(code, choice)) for choice in choices),
        }
        for name, code in codes.items()
        for degree, choices in choices_by_degree(code, Deadline())
    )
