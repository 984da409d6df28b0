"""Settling a sampled claim by its trial, in the claim's own units."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

import tricycle_lib as tl
from tricycle_lib.decoders.counting import Counts
from tricycle_lib.paper.audit.run import Run
from tricycle_lib.paper.audit.verdicts import Finding, rounded
from tricycle_lib.paper.campaigns.trials import TRIALS, Trial
from tricycle_lib.report.numbers import Cell
from tricycle_lib.sampling.rates import AS_EVENTS, AS_FLIPS, DIVIDED, block_rate, in_units
from tricycle_lib.sampling.statistics import Rate

_Z = 1.96  # standard errors in half of a 95% interval
_FEWEST = 10  # failures for which the bootstrap of a crossing can be trusted
Rates = dict[tuple[str, float], Rate]
Bounds = tuple[float, float]


def converted(rate: Rate, units: str, experiment: Any) -> Rate:
    """A block's failure rate, and its interval, in the units of a claim."""
    rounds = experiment.metadata.get("rounds", 1)
    return in_units(rate, units, rounds, experiment.code.k)


def trial_rates(run: Run, trial: Trial, units: str) -> Rates:
    """The rate at each point of a trial; none at all until every one of its shots is in."""
    experiments = {point: trial.experiment(*point) for point in trial.shots}
    counts = {
        point: run.trial_counts(trial.store).get(e, Counts()) for point, e in experiments.items()
    }
    if {point: c.shots for point, c in counts.items()} != trial.shots:
        return {}
    return {at: converted(block_rate(e, counts[at]), units, e) for at, e in experiments.items()}


def settle(run: Run, claim: str) -> None:
    """Record the outcome of a claim's trial. Until all its shots are in, it settles nothing."""
    trial = TRIALS[claim]
    units = run.claim(claim).units
    parts = trial, *trial.readings.values()
    planned = sum(sum(part.shots.values()) for part in parts)
    method = f"a trial of {planned:,} shots, fixed in advance; counts {run.source}"
    if not all(trial_rates(run, part, units) for part in parts):
        run.findings[claim] = Finding("the trial lacks some of its shots", method)
        return
    rates = trial_rates(run, trial, units)
    readings = {}
    found: Any
    if trial.statistic in ("threshold", "crossing"):
        found = threshold(run, trial, units)
        readings = {name: threshold(run, other, units) for name, other in trial.readings.items()}
        if trial.also_as_events:
            readings[AS_EVENTS] = threshold(run, trial, AS_EVENTS)
            for name, other in trial.readings.items():
                readings[f"{name}, {AS_EVENTS}"] = threshold(run, other, AS_EVENTS)
        if units == AS_EVENTS:
            readings |= {f"divided {DIVIDED}": threshold(run, trial, DIVIDED)}
            readings |= {AS_FLIPS: threshold(run, trial, AS_FLIPS)}
    elif trial.statistic == "aborts":
        [point] = rates
        experiment = trial.experiment(*point)
        curve = tl.abort_curve(run.trial_counts(trial.store)[experiment])
        tenth = [each for each in curve if each.aborted.value >= 0.1][-1]
        kept = converted(tenth.errors, units, experiment)
        rates[f"{tenth.aborted.value:.0%} aborted", point[1]] = kept
        found = tl.ratio(*rates.values())
    else:
        found = tl.ratio(*rates.values()) if trial.statistic == "ratio" else rates.popitem()[1]
    text = in_words(found) if type(found) is tuple else str(found)
    each = "".join(f"; {name} at {100 * p:g}%: {rate}" for (name, p), rate in rates.items())
    stored = {k: [lo, hi if hi < math.inf else None] for k, (lo, hi) in readings.items()}
    run.findings[claim] = Finding.of(found, method + each, text, readings=stored or None)


def threshold(run: Run, trial: Trial, units: str) -> Bounds:
    """The bounds on a threshold, by the trial's statistic; 0 and infinity where there are none."""
    curves: dict[str, dict[float, Rate]] = {}
    for (name, p), rate in trial_rates(run, trial, units).items():
        curves.setdefault(name, {})[p] = rate
    if not curves:
        return 0.0, math.inf
    small, large = curves.values()
    large = {
        p: r for p, r in large.items() if min(r.events, small[p].events) >= trial.least_failures
    }
    signs = _signs_of_line if trial.statistic == "crossing" else _signs_of_points
    return _bracket(signs(small, large))


def _signs_of_points(small: Mapping[float, Rate], large: Mapping[float, Rate]) -> dict[float, int]:
    """At each p, -1 if the larger code is clearly better, 1 if it is clearly worse, and else 0."""
    return {p: (r.lower > small[p].upper) - (r.upper < small[p].lower) for p, r in large.items()}


def _signs_of_line(small: Mapping[float, Rate], large: Mapping[float, Rate]) -> dict[float, int]:
    """The same from a line through all points, on a grid between the first and the last."""
    pairs = [(small[p], large[p]) for p in large]
    if not all(rate.value > 0 and rate.upper < math.inf for pair in pairs for rate in pair):
        return _signs_of_points(small, large)
    gaps = [math.log(b.value / a.value) for a, b in pairs]
    errors = [math.hypot(*(math.log(r.upper / r.lower) for r in pair)) / (2 * _Z) for pair in pairs]
    line, covariance = np.polyfit(
        np.log(list(large)), gaps, 1, w=np.reciprocal(errors), cov="unscaled"
    )
    grid = np.linspace(min(large), max(large), 101)
    terms = np.vander(np.log(grid), 2)
    gap = terms @ line
    margin = _Z * np.sqrt((terms @ covariance * terms).sum(axis=1))
    signs = np.sign(gap) * (abs(gap) > margin)
    return {rounded(p): int(sign) for p, sign in zip(grid, signs, strict=True)}


def _bracket(signs: Mapping[float, int]) -> Bounds:
    """The greatest p at which the larger code is better, and the least at which it is worse."""
    upper = min((p for p, sign in signs.items() if sign > 0), default=math.inf)
    return max((p for p, sign in signs.items() if sign < 0 and p < upper), default=0.0), upper


def in_words(bounds: Bounds) -> str:
    """Bounds on a threshold, in percent."""
    lower, upper = (f"{100 * each:.3g}%" for each in bounds)
    if bounds[0] > 0:
        return f"{lower} to {upper}" if bounds[1] < 1 else f"above {lower}"
    return f"below {upper}" if bounds[1] < 1 else "undecided"


def as_cell(bounds: Bounds) -> Cell:
    """The same for a table."""
    lower, upper = (each if 0 < each < 1 else None for each in bounds)
    return Cell(in_words(bounds), lower=lower, upper=upper)


def _compares(first: Rate, second: Rate) -> bool:
    """Whether two rates say anything about their ratio: they lie apart, or are well sampled."""
    are_apart = first.upper < second.lower or second.upper < first.lower
    is_saturated = first.events == first.trials and second.events == second.trials
    return are_apart or (min(first.events, second.events) >= _FEWEST and not is_saturated)


def crossing(smaller: Mapping[float, Rate], larger: Mapping[float, Rate]) -> Cell:
    """Where two curves of a figure cross, in words. It describes the figure and settles nothing."""
    shared = sorted(p for p in smaller.keys() & larger.keys() if _compares(smaller[p], larger[p]))
    if len(shared) < 2:
        return Cell("where too few points were sampled")
    value, lower, upper = tl.threshold_crossing({p: smaller[p] for p in shared}, larger)
    if lower > 0 and upper < 1:
        return Cell(f"at {value:.2%} [{lower:.2%}, {upper:.2%}]", value, lower, upper)
    if lower > 0:
        return Cell(f"above {min(lower, shared[-1]):.2%}", lower=min(lower, shared[-1]))
    if upper < 1:
        return Cell(f"below {max(upper, shared[0]):.2%}", upper=max(upper, shared[0]))
    return Cell("anywhere, for all these counts say")
