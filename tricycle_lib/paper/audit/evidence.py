"""Settling a sampled claim by its trial, in the claim's own units."""

import math
from collections.abc import Mapping
from typing import Any

from tricycle_lib.decoders.counting import Counts
from tricycle_lib.paper.audit.run import Run
from tricycle_lib.paper.audit.verdicts import Finding
from tricycle_lib.paper.campaigns.trials import TRIALS
from tricycle_lib.sampling.fits import ratio, threshold_crossing
from tricycle_lib.sampling.rates import block_rate
from tricycle_lib.sampling.statistics import Rate, abort_curve

_PIECES = {
    "per logical qubit": lambda experiment: experiment.code.k,
    "per round and logical qubit": lambda experiment: experiment.rounds * experiment.code.k,
}
_Rates = dict[tuple[str, float], Rate]


def settle(run: Run, claim: str) -> None:
    """Record the outcome of a claim's trial. Until all its shots are in, it settles nothing."""
    trial, pieces = TRIALS[claim], _PIECES[run.claim(claim).units]
    experiments = {point: trial.experiment(*point) for point in trial.shots}
    counts = {point: run.counts("trials").get(e, Counts()) for point, e in experiments.items()}
    taken, planned = [c.shots for c in counts.values()], list(trial.shots.values())
    method = f"a trial of {sum(planned):,} shots, fixed in advance; counts {run.source}"
    if taken != planned:
        run.findings[claim] = Finding(f"the trial has {sum(taken):,} of its shots", method)
        return
    rates = {point: block_rate(e, counts[point]).per(pieces(e)) for point, e in experiments.items()}
    found: Any
    text: Any
    if trial.statistic == "threshold":
        found, text = _bracket(rates)
    elif trial.statistic == "aborts":
        [(point, own)] = counts.items()
        tenth = [each for each in abort_curve(own) if each.aborted.value >= 0.1][-1]
        rates[f"{tenth.aborted.value:.0%} aborted", point[1]] = tenth.errors.per(
            rates[point].pieces
        )
        found = text = ratio(*rates.values())
    else:
        found = text = ratio(*rates.values()) if trial.statistic == "ratio" else rates.popitem()[1]
    each = "".join(f"; {name} at {100 * p:g}%: {rate}" for (name, p), rate in rates.items())
    run.findings[claim] = Finding.of(found, method + each, str(text))


def _bracket(rates: _Rates) -> tuple[tuple[float, float], str]:
    """The greatest p at which the larger code is better, and the least at which it is worse."""
    smaller, larger = dict.fromkeys(name for name, _ in rates)
    gains = {p: ratio(rates[smaller, p], rates[larger, p]) for _, p in rates}
    upper = min((p for p, gain in gains.items() if gain.upper < 1), default=math.inf)
    lower = max((p for p, gain in gains.items() if gain.lower > 1 and p < upper), default=0.0)
    sides = [f"above {100 * lower:g}%"] * (lower > 0) + [f"below {100 * upper:g}%"] * (upper < 1)
    return (lower, upper), " and ".join(sides) or "neither code is clearly better"


def crossing(smaller: Mapping[float, Rate], larger: Mapping[float, Rate]) -> str:
    """Where two curves of a figure cross, in words. It describes the figure and settles nothing."""
    shared = sorted(
        p for p in smaller.keys() & larger.keys() if smaller[p].trials * larger[p].trials
    )
    if len(shared) < 2:
        return "where too few points were sampled"
    value, lower, upper = threshold_crossing({p: smaller[p] for p in shared}, larger)
    if lower > 0 and upper < 1:
        return f"at {value:.2%} [{lower:.2%}, {upper:.2%}]"
    if lower > 0:
        return f"above {min(lower, shared[-1]):.2%}"
    return (
        f"below {max(upper, shared[0]):.2%}" if upper < 1 else "anywhere, for all these counts say"
    )
