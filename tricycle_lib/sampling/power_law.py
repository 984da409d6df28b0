"""A model of one code's failure rate that its counts need not reject: P = 1 - exp(-(p/q)^s).

It is a power law at low p, and saturates at 1. The true exponent falls as p does, down to half of
the circuit distance, so the law is used only near the counts.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares
from scipy.special import chdtrc, xlogy

from tricycle_lib.algebra.bits import Floats
from tricycle_lib.sampling.statistics import Rate

REJECTED = 1e-3  # the p-value of a deviance
_REACH = 3  # how many times below the lowest p with failures a law is used


def p_value(deviance: float, degrees_of_freedom: int) -> float:
    """The chance of at least this deviance if the model is right."""
    return float(chdtrc(degrees_of_freedom, deviance)) if degrees_of_freedom > 0 else 1.0


@dataclass(frozen=True, eq=False)
class PowerLaw:
    """The line s ln p - s ln q that ln(-ln(1 - P)) follows, with its covariance."""

    line: Floats
    covariance: Floats
    deviance: float
    degrees_of_freedom: int
    lowest: float

    def at(self, p: float) -> Rate | None:
        """P with its 95% interval; None if the law is rejected, or p is too far from the counts."""
        if p * _REACH < self.lowest or p_value(self.deviance, self.degrees_of_freedom) < REJECTED:
            return None
        terms = np.array([math.log(p), 1])
        middle = terms @ self.line
        margin = 1.96 * math.sqrt(terms @ self.covariance @ terms)
        logarithm = Rate(middle, middle - margin, middle + margin)
        return logarithm.converted(lambda x: -math.expm1(-math.exp(x)))


def fit_power_law(rates: Mapping[float, Rate]) -> PowerLaw | None:
    """The most likely law for a block's failure rate at each p; None without enough failures."""
    seen = {p: rate.value for p, rate in rates.items() if 0 < rate.value < 1}
    if len(seen) < 3:
        return None
    events, trials = np.array([(rate.events, rate.trials) for rate in rates.values()]).T

    def residuals(line: Floats) -> Floats:
        mean_failures = np.exp(np.clip(np.polyval(line, np.log(list(rates))), -600, 6))
        failing = -trials * np.expm1(-mean_failures)
        passing = trials * np.exp(-mean_failures)
        rest = trials - events
        deviance = 2 * (xlogy(events, events / failing) + xlogy(rest, rest / passing))
        return np.asarray(np.sign(events - failing) * np.sqrt(np.abs(deviance)))

    start = np.polyfit(np.log(list(seen)), np.log(-np.log1p(-np.array(list(seen.values())))), 1)
    best = least_squares(residuals, start)
    covariance = np.linalg.inv(best.jac.T @ best.jac)
    return PowerLaw(best.x, covariance, 2 * float(best.cost), len(rates) - 2, min(seen))
