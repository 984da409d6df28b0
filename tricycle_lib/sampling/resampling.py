"""Checking stored counts against a fresh sample."""

import random
import secrets
from collections.abc import Mapping

from scipy.stats import hypergeom

from tricycle_lib.decoders.counting import Counts
from tricycle_lib.runtime.work import Deadline
from tricycle_lib.sampling.engine import Goal, pursue
from tricycle_lib.sampling.experiment import Experiment

FALSE_ALARM = 3e-5  # for each store; a test keeps the sum over data/ under 1 in 1,000
_EXPERIMENTS = 3  # that share the time
_FEWEST_SHOTS = 8  # an experiment too slow for these takes long to set up, and tests nothing


def disagreement(stored: Counts, fresh: Counts) -> float:
    """The p-value of Fisher's exact test on errors and on discards, Bonferroni-corrected."""
    tails = []
    for old, new in ((stored.errors, fresh.errors), (stored.discards, fresh.discards)):
        split = hypergeom(stored.shots + fresh.shots, old + new, fresh.shots)
        tails += [split.cdf(new), split.sf(new - 1)]
    return min(1.0, len(tails) * float(min(tails)))


def audit(
    stored: Mapping[Experiment, Counts], seconds: float, remedy: str
) -> dict[Experiment, int]:
    """Resample some experiments for about `seconds`, and raise if their counts disagree.

    Each call picks them at random, since a set-up can take longer than the shots. Returns the
    number of fresh shots of each, which is fixed before any is drawn.
    """
    share = seconds / min(_EXPERIMENTS, max(1, len(stored)))
    planned = {}
    for experiment, counts in stored.items():
        shots = min(counts.shots, int(share * counts.shots / max(counts.seconds, 1e-3)))
        if experiment.available and shots >= _FEWEST_SHOTS:
            planned[experiment] = shots
    deadline = Deadline(seconds)
    done = {}
    for experiment in random.SystemRandom().sample(list(planned), len(planned)):
        goals = {experiment: Goal(planned[experiment])}
        new = pursue(goals, seed=secrets.randbits(62), workers=1, progress=False)[experiment]
        old = stored[experiment]
        if new.shots and disagreement(old, new) < FALSE_ALARM / len(planned):
            raise ValueError(
                f"stored counts {_summary(old)} disagree with a fresh sample {_summary(new)} "
                f"of {experiment}; {remedy}"
            )
        done[experiment] = new.shots
        if deadline.passed:
            break
    return done


def _summary(counts: Counts) -> str:
    return f"({counts.errors} errors and {counts.discards} discards in {counts.shots} shots)"
