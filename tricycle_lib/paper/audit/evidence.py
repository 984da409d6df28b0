"""Turning sampled intervals into findings, with what it would take to settle an open one."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace

from tricycle_lib.paper.audit.claims import paper_claims
from tricycle_lib.paper.audit.run import Run
from tricycle_lib.paper.audit.verdicts import Finding
from tricycle_lib.sampling.fits import Estimate, threshold_crossing
from tricycle_lib.sampling.statistics import Rate

_SATURATED = 0.75
_MULTIPLES = (2, 3, 5, 10, 20, 50, 100, 1000)


def shots_to_decide(found: Estimate | Rate, quoted: tuple[float, float], shots: int) -> int | None:
    """About how many shots in all would put the interval on one side of each end of the range.

    It assumes that the estimate stays put while its interval narrows as one over the square root
    of the shots. None if the estimate is too rough to say.

    >>> shots_to_decide(Estimate(2.0, 0.5, 8.0), (1.0, math.inf), 1000)
    4000
    """
    factors = []
    for end in (end for end in quoted if found.lower < end < found.upper):
        edge = found.lower if end < found.value else found.upper
        if not (0 < edge < math.inf and 0 < found.value < math.inf) or end == found.value:
            return None
        factors.append((math.log(edge / found.value) / math.log(end / found.value)) ** 2)
    return round(shots * max(factors, default=1))


def record_sampled(
    run: Run,
    claim: str,
    found: Estimate | Rate,
    shots: int,
    method: str,
    advice: Callable[[], str] | None = None,
) -> None:
    """Record a sampled value for a claim with a range; an open one says how many shots it needs."""
    method = f"{method}; {shots:,} shots, {run.source}"
    run.record(claim, found, method)
    known = paper_claims()[claim]
    if known.verdict(run.findings[claim]) != "inconclusive":
        return
    if advice:
        hint = advice()
    elif needed := shots_to_decide(found, known.value, shots):
        hint = _would_decide(needed)
    else:
        hint = f"too rough to say how many shots would decide it; try {10 * shots:,}"
    run.record(claim, found, method, f"{found}; {hint}")


def _would_decide(shots: int) -> str:
    return f"about {int(float(f'{shots:.1g}')):,} shots would decide it"


def _crossing(smaller: Mapping[float, Rate], larger: Mapping[float, Rate], times: int) -> Estimate:
    """The crossing with `times` the counts. Beyond the sampled p, only that side is known."""
    scaled = (
        {p: replace(r, events=r.events * times, trials=r.trials * times) for p, r in curve.items()}
        for curve in (smaller, larger)
    )
    found = threshold_crossing(*scaled)
    return found._replace(
        lower=min(found.lower, max(smaller)), upper=max(found.upper, min(smaller))
    )


def record_threshold(
    run: Run, claim: str, smaller: Mapping[float, Rate], larger: Mapping[float, Rate], method: str
) -> Estimate:
    """Record where two curves cross.

    Points at which both codes fail in nearly every shot cannot tell them apart, and are left out.
    """
    shared = sorted(
        p
        for p in smaller.keys() & larger.keys()
        if smaller[p].trials
        and larger[p].trials
        and min(curve[p].events / curve[p].trials for curve in (smaller, larger)) < _SATURATED
    )
    if len(shared) < 2:
        run.record(claim, None, method, "too few points were collected; try 100 shots at each p")
        return Estimate(math.nan, 0, math.inf)
    smaller = {p: smaller[p] for p in shared}
    found = _crossing(smaller, larger, 1)
    start = max((p for p in shared if p <= found.lower), default=shared[0])
    shots = sum(curve[p].trials for curve in (smaller, larger) for p in shared if p >= start)

    def advice() -> str:
        for times in _MULTIPLES:
            _, lower, upper = _crossing(smaller, larger, times)
            if paper_claims()[claim].verdict(Finding("", "", None, lower, upper)) != "inconclusive":
                return _would_decide(times * shots)
        return f"{_MULTIPLES[-1] * shots:,} shots at these p would not decide it; sample other p"

    method += f", p from {shared[0]:g} to {shared[-1]:g}; shots counted from p = {start:g} on"
    record_sampled(run, claim, found, shots, method, advice)
    return found
