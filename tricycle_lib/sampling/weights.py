"""Trials whose events each have a weight of their own, kept in counts as powers of two."""

import math
from collections import Counter

import numpy as np

from tricycle_lib.decoders.counting import Counts
from tricycle_lib.sampling.statistics import Rate, Stratum, Tally

_LABEL = "weight,2^"
_UNSEEN = 2  # how many times heavier than the heaviest event one that was not seen may be


def count_weight(
    labels: Counter[str], prefix: str, weight: float, rng: np.random.Generator
) -> None:
    """Count a trial's weight, rounded at random so that its mean is the weight."""
    if not weight:
        return
    fraction, power = math.frexp(weight)
    if rng.random() >= 2 * fraction - 1:
        power -= 1
    labels[f"{prefix}{_LABEL}{power}"] += 1


def _strata(counts: Counts, prefix: str) -> list[Stratum]:
    start = prefix + _LABEL
    return [
        Stratum(2.0 ** int(label.removeprefix(start)), events, counts.shots)
        for label, events in counts.extra.items()
        if label.startswith(start) and events
    ]


def weighted_rate(counts: Counts, prefix: str = "") -> Rate:
    """The mean weight under a prefix. Its upper limit allows for heavier events than were seen."""
    heaviest = max(
        (each.weight for each in _strata(counts, "") + _strata(counts, prefix)), default=1.0
    )
    return Tally((*_strata(counts, prefix), Stratum(_UNSEEN * heaviest, 0, counts.shots))).rate()


def counted(counts: Counts, prefix: str) -> int:
    """The number of events under a prefix, whatever their weights."""
    return sum(each.events for each in _strata(counts, prefix))


def effective_events(counts: Counts) -> float:
    """The number of equally heavy events that would give as precise a mean as these."""
    strata = _strata(counts, "")
    total = sum(each.weight * each.events for each in strata)
    if not total:
        return 0.0
    return 1 / sum((each.weight / total) ** 2 * each.events for each in strata)
