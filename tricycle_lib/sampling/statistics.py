"""Rates with intervals that stay valid at zero events."""

from dataclasses import dataclass, replace
from typing import NamedTuple

from scipy.special import betaincinv

from tricycle_lib.decoders.counting import Counts
from tricycle_lib.runtime.checks import instance, number, whole


@dataclass(frozen=True)
class Rate:
    """An estimate, its 95% interval, and the counts behind it."""

    value: float
    lower: float
    upper: float
    events: int
    trials: int
    pieces: float = 1

    def per(self, pieces: float) -> "Rate":
        """The rate divided by a number of rounds or logical qubits, as the paper normalises."""
        value, lower, upper = (x / pieces for x in (self.value, self.lower, self.upper))
        return Rate(value, lower, upper, self.events, self.trials, self.pieces * pieces)

    def __repr__(self) -> str:
        counts = f"{self.events:,} of {self.trials:,}"
        if not self.events:
            return f"< {self.upper:.2g} ({counts})"
        return f"{self.value:.3g} [{self.lower:.3g}, {self.upper:.3g}] ({counts})"


def binomial_rate(events: int, trials: int, confidence: float = 0.95) -> Rate:
    """A sampled rate with its Clopper-Pearson interval, whose coverage is never too low.

    Args:
        events: How often something happened, such as a failure.
        trials: How often it could have.
        confidence: That of the interval.

    Returns:
        The rate as `value`, from `lower` to `upper`. Its `per(rounds * k)` normalises it as the
        paper does.

    >>> binomial_rate(0, 1000)
    < 0.0037 (0 of 1,000)
    """
    events, trials = whole("events", events), whole("trials", trials)
    confidence = number("confidence", confidence, 0, 1)
    if events > trials:
        raise ValueError(f"{events} events do not fit {trials} trials")
    tail, others = (1 - confidence) / 2, trials - events
    lower = float(betaincinv(events, others + 1, tail)) if events else 0.0
    upper = float(betaincinv(events + 1, others, 1 - tail)) if others else 1.0
    return Rate(events / trials if trials else 0.0, lower, upper, events, trials)


def acceptance(counts: Counts) -> Rate:
    """The fraction of shots that were kept."""
    return binomial_rate(counts.accepted, counts.shots)


def failure_rate(counts: Counts, *, exact: bool = False) -> Rate:
    """The failures among accepted shots.

    With `exact`, the interval is that of an exact decoder: it allows either outcome for each
    flagged shot, whose fallback answer may not be the most likely one.
    """
    rate = binomial_rate(counts.errors, counts.accepted)
    if not exact:
        return rate
    sure = counts.errors - counts.extra["flagged_errors"]
    least, most = (binomial_rate(n, counts.accepted) for n in (sure, sure + counts.flagged))
    return replace(rate, lower=least.lower, upper=most.upper)


class AbortPoint(NamedTuple):
    """What happens when shots with a score above `cutoff` are aborted."""

    cutoff: float
    aborted: Rate
    errors: Rate


def abort_curve(counts: Counts) -> list[AbortPoint]:
    """The error rate of accepted shots against the abort rate, from one run's cluster scores.

    Args:
        counts: The counts of an experiment with the decoder "bplsd".

    Returns:
        A point for each `cutoff` on the score, lowest first, with the rates `aborted` and `errors`.
        This is the curve of Fig. 4a.

    >>> import tricycle_lib as tl
    >>> code = tl.published_codes["27-3"]
    >>> memory = tl.MemoryExperiment(code, rounds=2, p=0.003, decoder="bplsd")
    >>> [counts] = tl.collect([memory], max_shots=200, workers=1)
    >>> tl.abort_curve(counts)[-1].aborted.events  # the last cutoff keeps every shot
    0
    """
    instance("counts", counts, Counts)
    bins = sorted((float(key[7:]), key) for key in counts.extra if key.startswith("score<="))
    if not bins:
        raise ValueError('these counts hold no scores; collect them with the decoder "bplsd"')
    points, kept, errors = [], 0, 0
    for cutoff, key in bins:
        kept, errors = kept + counts.extra[key], errors + counts.extra[f"errors,{key}"]
        aborted = binomial_rate(counts.shots - kept, counts.shots)
        points.append(AbortPoint(cutoff, aborted, binomial_rate(errors, kept)))
    return points
