"""The claims of notebook 05: memories under circuit noise, and what stands beside Table 3."""

from collections.abc import Mapping
from typing import Any

from scipy.special import chdtrc

from tricycle_lib.decoders.counting import Counts
from tricycle_lib.paper.audit.evidence import crossing, settle
from tricycle_lib.paper.audit.run import Run
from tricycle_lib.paper.campaigns.coloration_plans import TABLE_3, cell_strata, coloration_memory
from tricycle_lib.paper.campaigns.searches import STAND_IN
from tricycle_lib.paper.figures.noise import curves, decoder_name
from tricycle_lib.report.tables import Table
from tricycle_lib.sampling.fits import Estimate, SuppressionFit, fit_suppression, ratio
from tricycle_lib.sampling.memory import MemoryExperiment
from tricycle_lib.sampling.rare import Enumeration
from tricycle_lib.sampling.rates import MemoryCounts, block_rate
from tricycle_lib.sampling.statistics import failure_rate
from tricycle_lib.sampling.strata import Stratified

_REJECTED = 1e-3  # the p-value of a fit's deviance
_ENOUGH = 10  # failures of both decoders, for their ratio to be worth naming


def trials(run: Run, *claims: str) -> Table:
    """The verdicts of these sampled claims."""
    for claim in claims:
        settle(run, claim)
    return run.verdicts(*claims)


def crossings(run: Run, decoded: MemoryCounts) -> Table:
    """Where the curves of Fig. 4b cross, for each pair and also per block."""
    rows = []
    for units, per_block in (("per round and logical qubit", False), ("per block", True)):
        own = curves(decoded, per_block=per_block)
        found = {f"48-6 and {n}": crossing(own["48-6"], own[n]) for n in ("84-6", "108-6")}
        rows.append({"rates": units} | found)
        answer = "; ".join(f"{pair} {text}" for pair, text in found.items())
        run.note(f"Where do the 4-2-2 curves cross, {units}?", answer, f"MLE; counts {run.source}")
    return Table.of(rows, f"Crossings of the counts of Fig. 4b ({run.source}), with 95% intervals.")


def heavy_threshold(run: Run, by_basis: Mapping[str, MemoryCounts]) -> Table:
    """Where the stand-ins' curves cross, as an indication."""
    rows, names = [], [STAND_IN + name for name in TABLE_3[:2]]
    for basis, counts in by_basis.items():
        row = {"basis": basis}
        for units, per_block in (("per block", True), ("per round and logical qubit", False)):
            own = curves(counts, per_block=per_block)
            row[units] = crossing(*(own.get(name, {}) for name in names))
        rows.append(row)
    text = "; ".join(f"{row['basis']} {row['per block']}" for row in rows)
    method = f"crossing of the stand-ins of 72 and 192 qubits, per block; counts {run.source}"
    run.indicate("noise.threshold.444", f"stand-ins: {text}", method, stand_in=True)
    return Table.of(rows, f"The {method.replace(', per block', '')}.")


def _fit(counts: MemoryCounts) -> SuppressionFit | None:
    """The paper's model, fitted where under half of the blocks fail; None without enough data."""
    rates = {(e.code.n, e.p): failure_rate(c) for e, c in counts.items() if c.errors < c.shots / 2}
    try:
        return fit_suppression(rates)
    except ValueError:
        return None


def _rough(found: Estimate, pieces: int = 1) -> str:
    value, lower, upper = (x / pieces for x in found)
    return f"{value:.1e} [{lower:.1e}, {upper:.1e}]"


def _measured(name: str, memory: MemoryExperiment, counts: Mapping[Any, Counts]) -> str:
    """A cell's failures per block without any fit, where they were sampled."""
    strata = cell_strata(name) if (memory.basis, memory.p) == ("X", 1e-4) else None
    if strata and {Stratified(strata), Enumeration(strata)} <= counts.keys():
        own, exact = (
            counts[Stratified(strata)],
            Enumeration.probability(counts[Enumeration(strata)]),
        )
        found = Estimate(*(exact + x for x in Stratified(strata).estimate(own)))
        rate = _rough(found) if found.value else f"< {found.upper:.1e}"
        return f"{rate} ({own.errors:,} of {own.shots:,} stratified trials)"
    if memory in counts and counts[memory].shots:
        return str(block_rate(memory, counts[memory]))
    planned = memory.p == 1e-3 or name == "72-9" or (memory.basis, name) == ("X", "192-27")
    return "not sampled yet" if planned else "out of reach"


def table_3(run: Run, by_basis: Mapping[str, MemoryCounts], cells: Mapping[Any, Counts]) -> Table:
    """The paper's Table 3 from fits to the stand-ins, beside what can be measured directly."""
    rows, notes = [], []
    for basis, counts in by_basis.items():
        if fit := _fit(counts):
            rejected = chdtrc(fit.degrees_of_freedom, fit.deviance) < _REJECTED
            notes.append(
                f"{basis}: deviance {fit.deviance:.0f} on {fit.degrees_of_freedom} degrees of "
                f"freedom{', so the counts reject the model' * bool(rejected)}."
            )
        for name in TABLE_3:
            for percent in (0.1, 0.01):
                memory = coloration_memory(name, basis, percent)
                claim = run.claim(f"table3.{name}.{basis.lower()}.{percent}")
                row = {"code": STAND_IN + name, "basis": basis, "p": f"{percent}%"}
                row |= {"quoted, for the paper's code": claim.paper}
                pieces = {"block": 1, "round and logical qubit": memory.rounds * memory.code.k}
                found = fit and fit.extrapolate(memory.code.n, memory.p)
                for units, count in pieces.items():
                    row[f"fit, per {units}"] = _rough(found, count) if found else "too few counts"
                rows.append(
                    row | {"measured, per block": _measured(name, memory, {**counts, **cells})}
                )
                text = f"stand-in: extrapolated {row['fit, per block']}"
                text += f"; direct measurement: {rows[-1]['measured, per block']}"
                run.indicate(claim.id, text, f"per block; counts {run.source}", stand_in=True)
    caption = (
        f"Stand-ins with our colourings, not the paper's codes; counts {run.source}. A fit is an "
        "extrapolation by the paper's model, and its 95% interval covers sampling noise only. "
    )
    return Table.of(rows, caption + " ".join(notes))


def decoder_gap(run: Run, counts: MemoryCounts) -> Table:
    """How many times as often as exact MLE each heuristic fails."""
    exact = {(e.code, e.p): block_rate(e, c) for e, c in counts.items() if decoder_name(e) == "mle"}
    rows: dict[tuple[Any, float], dict[str, object]] = {}
    gaps: dict[str, list[tuple[Estimate, str]]] = {"bposd": [], "bplsd": []}
    for e, c in counts.items():
        name, best, rate = f"{e.code.n}-{e.code.k}", exact[e.code, e.p], block_rate(e, c)
        row = rows.setdefault((e.code, e.p), {"code": name, "p": f"{e.p:.2%}", "mle": best})
        if decoder_name(e) != "mle" and min(rate.events, best.events) >= _ENOUGH:
            row[decoder_name(e)] = gap = ratio(rate, best)
            setting = f"{decoder_name(e)} on {name} at {e.p:.2%}"
            gaps.get(e.recipe()["decoder"], []).append((gap, setting))
    spans = [
        f"from {min(own)[0]} ({min(own)[1]}) to {max(own)[0]} ({max(own)[1]})"
        for own in gaps.values()
        if own
    ]
    method = f"three codes, three p and two iteration counts each; counts {run.source}"
    run.indicate("noise.decoder_gap", "; ".join(spans) or "too few counts", method)
    caption = (
        "X memories of D_Z rounds with the best schedules. The column mle has failures per block, "
        "and the others their ratio to it, where both have ten failures. A number after a name is "
        f"its most BP iterations. Counts {run.source}; 95% intervals."
    )
    return Table.of(rows.values(), caption)
