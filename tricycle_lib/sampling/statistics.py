"""Rates from plain shots and from weighted trials, with intervals valid at zero events."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple, Self

import numpy as np
from scipy.optimize import brentq
from scipy.special import betainc, betaincinv, gammainc, gammaincinv

from tricycle_lib.decoders.counting import Counts, score_bins
from tricycle_lib.runtime.checks import instance, number, whole
from tricycle_lib.runtime.rounding import significant


@dataclass(frozen=True, repr=False)
class Rate:
    """A rate, or a number that follows from rates, with its 95% interval.

    It unpacks as `value, lower, upper`.

    Attributes:
        value: The estimate. It is 0 if no event was seen, and NaN if only its limits are known.
        lower: The lower end of the interval.
        upper: The upper end.
        events: How many of the trials showed the event.
        trials: None if no one pair of counts is behind the value, as for a ratio or a fit.
        pieces: What the rate has been divided by.
    """

    value: float
    lower: float
    upper: float
    events: int = 0
    trials: int | None = None
    pieces: float = 1

    def __iter__(self) -> Iterator[float]:
        return iter((self.value, self.lower, self.upper))

    def converted(self, function: Callable[[float], float]) -> Self:
        """The rate and its interval after an increasing function, with the same counts."""
        value, lower, upper = map(function, self)
        return replace(self, value=value, lower=lower, upper=upper)

    def per(self, pieces: float) -> Self:
        """The rate divided by a number of rounds or logical qubits, as the paper normalises."""
        return replace(self.converted(lambda x: x / pieces), pieces=self.pieces * pieces)

    def __repr__(self) -> str:
        if self.trials is None:
            return self._interval()
        if self.trials == 0:
            return "not measured"
        interval = self._interval() if self.events else f"< {self.upper:.2g}"
        return f"{interval} ({self.events:,} of {self.trials:,})"

    def _interval(self) -> str:
        """The value with its interval, or only the limits where there is no value."""
        if self.upper == 0 or not (self.value == 0 or math.isnan(self.value)):
            value = "unbounded" if math.isinf(self.value) else _three_digits(self.value)
            return f"{value} [{_three_digits(self.lower)}, {_three_digits(self.upper)}]"
        if self.lower > 0:
            return f"between {self.lower:.2g} and {self.upper:.2g}"
        return "not measured" if self.upper in (1, math.inf) else f"< {self.upper:.2g}"


def _three_digits(value: float) -> str:
    """Thousands and millions are written out."""
    rounded = significant(value, 3)
    return f"{rounded:,.0f}" if 1e3 <= rounded < 1e7 else f"{value:.3g}"


def ratio(top: Rate, bottom: Rate) -> Rate:
    """The ratio of two rates, with the widest interval that theirs allow.

    Args:
        top: A rate, such as one of `error_rate`.
        bottom: The rate to divide it by.

    Returns:
        The ratio as `value`, from `lower` to `upper`.

    >>> import tricycle_lib as tl
    >>> tl.ratio(tl.binomial_rate(200, 1000), tl.binomial_rate(100, 1000))
    2 [1.46, 2.75]
    """
    instance("top", top, Rate)
    instance("bottom", bottom, Rate)
    return Rate(
        _divided(top.value, bottom.value),
        _divided(top.lower, bottom.upper),
        _divided(top.upper, bottom.lower),
    )


def _divided(top: float, bottom: float) -> float:
    if bottom:
        return top / bottom
    return math.inf if top else math.nan


def _quantile(
    distribution: Callable[[float], float], level: float, guess: float, most: float
) -> float:
    """A quantile that is checked against its distribution, and solved for if the guess is off.

    scipy's inverses fail at some arguments: `betaincinv` does at a shape of exactly 1,000.
    """
    below = distribution(min(most, guess * (1 - 1e-12)))
    above = distribution(min(most, guess * (1 + 1e-12)))
    if below <= level * (1 + 1e-7) and above >= level * (1 - 1e-7):
        return float(guess)

    def excess(logarithm: float) -> float:
        return distribution(min(most, math.exp(logarithm))) - level

    return min(most, math.exp(brentq(excess, -800, math.log(most), xtol=1e-15, maxiter=500)))


def _gamma_quantile(shape: float, level: float) -> float:
    """A quantile of the gamma distribution of scale 1."""
    return _quantile(partial(gammainc, shape), level, gammaincinv(shape, level), 100 + 10 * shape)


def _beta_quantile(a: int, b: int, level: float) -> float:
    if a > b:
        return 1 - _beta_quantile(b, a, 1 - level)
    if b > 10**12 * a:  # Poisson's limit is exact to twelve digits here
        return _gamma_quantile(float(a), level) / (a + b)
    guess = betaincinv(float(a), float(b), level)
    return _quantile(partial(betainc, float(a), float(b)), level, guess, 1.0)


def binomial_rate(events: int, trials: int, confidence: float = 0.95) -> Rate:
    """A sampled rate with its Clopper-Pearson interval, whose coverage is never too low.

    Args:
        events: How often something happened, such as a failure.
        trials: How often it could have.
        confidence: That of the interval.

    Returns:
        The rate as `value`, from `lower` to `upper`. Its `per(rounds * k)` normalises it as the
        paper does.

    >>> import tricycle_lib as tl
    >>> tl.binomial_rate(0, 1000)
    < 0.0037 (0 of 1,000)
    """
    events = whole("events", events)
    trials = whole("trials", trials, 0, 1e300)
    confidence = number("confidence", confidence, 0, 1)
    if events > trials:
        raise ValueError(f"{events} events do not fit {trials} trials")
    tail = (1 - confidence) / 2
    others = trials - events
    value = events / trials if trials else 0.0
    lower = _beta_quantile(events, others + 1, tail) if events and tail else 0.0
    upper = _beta_quantile(events + 1, others, 1 - tail) if others and tail else 1.0
    # Beyond 1e15 trials, an end can lie closer to the value than a float resolves.
    return Rate(value, min(lower, value), max(upper, value), events, trials)


def acceptance(counts: Counts) -> Rate:
    """The fraction of shots that were kept."""
    return binomial_rate(counts.accepted, counts.shots)


def failure_rate(counts: Counts, *, exact: bool = False) -> Rate:
    """The failures among accepted shots.

    With `exact`, the interval is that of an exact decoder: it allows either outcome for each
    flagged shot, whose fallback answer may not be the most likely one.
    """
    rate = binomial_rate(counts.errors, counts.accepted)
    if not (exact and counts.flagged):
        return rate
    least = max(0, counts.errors - counts.extra["flagged_errors"])
    most = min(counts.accepted, max(counts.errors, least + counts.flagged))
    lower = binomial_rate(least, counts.accepted).lower
    upper = binomial_rate(most, counts.accepted).upper
    return replace(rate, lower=lower, upper=upper)


class Stratum(NamedTuple):
    """Trials of one kind. If every one of them showed the event, they would add `weight`."""

    weight: float
    events: int
    trials: int


@dataclass(frozen=True)
class Tally:
    """Weighted trials, whose rate is the sum over their strata of weight * events / trials.

    Every estimator of rare failures reads its counts into one. Tallies of events that exclude each
    other add up.

    Attributes:
        strata: The trials, by their weight.
        known: A part of the rate that was summed exactly.
        is_binomial: There is one stratum, and it gets Clopper-Pearson's interval, which is exact.

    >>> Tally.of(weights=[0.5, 0.01], events=[0, 100], trials=[10**6, 1000]).rate()
    0.001 [0.000814, 0.00122]
    """

    strata: tuple[Stratum, ...] = ()
    known: float = 0.0
    is_binomial: bool = False

    @classmethod
    def of(cls, weights: Iterable[float], events: Iterable[int], trials: Iterable[int]) -> "Tally":
        """The tally with these numbers for each stratum."""
        return cls(tuple(Stratum(*row) for row in zip(weights, events, trials, strict=True)))

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(self.strata + other.strata, self.known + other.known)

    @property
    def events(self) -> int:
        """How many trials showed the event, whatever their weight."""
        return sum(stratum.events for stratum in self.strata)

    def rate(self) -> Rate:
        """The rate with its 95% interval. It has no `trials`, since those are no plain shots."""
        if self.is_binomial:
            [(weight, events, trials)] = self.strata
            value, lower, upper = (weight * x for x in binomial_rate(events, trials))
        else:
            value, lower, upper = _gamma_interval(self.strata)
        return Rate(value, lower, upper).converted(lambda x: min(self.known + x, 1.0))


def _gamma_interval(strata: tuple[Stratum, ...]) -> Rate:
    """The gamma interval of Fay and Feuer (Statistics in Medicine 16, 791).

    It is exact for equal weights, and conservative in simulations otherwise. Its upper end allows
    for one more event where that would count most, so strata without events are covered. Strata
    without trials count in full towards that end.
    """
    weights, events, trials = np.array(strata, dtype=np.float64).reshape(-1, 3).T
    worth = np.where(trials > 0, weights / np.maximum(trials, 1), 0)  # of one event
    total = float(worth @ events)
    variance = worth**2 @ events
    most = worth.max(initial=0)

    def quantile(mean: float, spread: float, level: float) -> float:
        return float(_gamma_quantile(mean**2 / spread, level) * spread / mean) if spread else mean

    upper = quantile(total + most, variance + most**2, 0.975) + weights[trials == 0].sum()
    return Rate(total, quantile(total, variance, 0.025), float(min(upper, weights.sum())))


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
    bins = score_bins(counts)
    if not bins:
        raise ValueError('these counts hold no scores; collect them with the decoder "bplsd"')
    points = []
    kept = 0
    errors = 0
    for cutoff, key in bins:
        kept += counts.extra[key]
        errors += counts.extra[f"errors,{key}"]
        aborted = binomial_rate(counts.shots - kept, counts.shots)
        points.append(AbortPoint(cutoff, aborted, binomial_rate(errors, kept)))
    return points
