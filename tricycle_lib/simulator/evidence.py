"""All that is known of the failures of a circuit with a decoder, and the rates that follow.

Plain shots give the acceptance, and the failures too if those are common. Otherwise the failures
are the sum of three parts: the `listing`, and the decoder's `mistakes` by X and by Z errors. The
limits of the sum are the sums of their limits.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from tricycle_lib.decoders.counting import Counts
from tricycle_lib.runtime.work import Deadline, OutOfTime, worker_count
from tricycle_lib.sampling.engine import Goal, pursue
from tricycle_lib.sampling.experiment import Experiment
from tricycle_lib.sampling.statistics import Rate, binomial_rate
from tricycle_lib.sampling.store import Store
from tricycle_lib.sampling.weights import counted, effective_events, weighted_rate
from tricycle_lib.simulator.events import TooNoisyError
from tricycle_lib.simulator.experiment import ExactExperiment
from tricycle_lib.simulator.judge import CAUSES
from tricycle_lib.simulator.listing import Listing, can_list, list_failures
from tricycle_lib.simulator.mistakes import BOUNDS, Mistakes
from tricycle_lib.simulator.shots import ONE_STATE

ENOUGH_FAILURES = 100  # among plain shots, for an estimate to need nothing else
_MISTAKES = (25, 50, 100, 200, 400, 800, 1600, 3200)  # at which the interval is looked at
_FEWEST_MISTAKES = 10  # for a part to have a value
_TRIALS_EACH = 400  # for each of those, at most
_FIRST_SHOTS = 4096
_WORTH_A_POOL = 20  # seconds of one turn, after which the next repays the set-up of workers


@dataclass(frozen=True)
class Effort:
    """How much an estimate is to rest on.

    Attributes:
        kept: The plain shots that are to be kept, which decide how well the cost is known.
        sets: As in `list_failures`.
        margin: Each cause gets trials until its upper limit exceeds its value by no more than this
            share of the whole rate.
        patience: A cause that has shown hardly any mistakes in so many trials gets no more.
    """

    kept: int = 4000
    sets: int = 3000
    margin: float = 0.3
    patience: int = 20_000


USUAL = Effort()


@dataclass(frozen=True)
class Evidence:
    """Plain shots; and unless those settle it, the list and the trials for each cause."""

    plain: Counts
    listing: Listing | None = None
    mistakes: dict[str, Counts] = field(default_factory=dict)

    def _plain_rate(self, failures: int) -> Rate:
        rate = binomial_rate(failures, self.plain.accepted)
        return Rate(rate.value if rate.trials else math.nan, rate.lower, rate.upper)

    def _mistake_rate(self, cause: str, prefix: str = "") -> Rate:
        """Among few mistakes, one of great weight is too likely missing to give an upper limit.

        That is then the weight of all halves, mistakes or not, if there are enough of those. Those
        that needed no decoding to be ruled out count only while there is no mistake at all.
        """
        counts = self.mistakes[cause]
        rate = weighted_rate(counts, prefix)
        if counts.errors >= _FEWEST_MISTAKES:
            return rate
        for label in BOUNDS if counts.errors else BOUNDS[1:]:
            if counted(counts, label) >= 3 * _FEWEST_MISTAKES:
                return replace(rate, upper=weighted_rate(counts, label).upper)
        return Rate(math.nan, rate.lower, 1.0)

    def _sum(self, parts: list[Rate], failures: int) -> Rate:
        """Where a part is unknown, plain shots give the upper limit, and any value."""
        value, lower, upper = (min(sum(column), 1.0) for column in zip(*parts, strict=True))
        if not math.isnan(value):
            return Rate(value, lower, upper)
        plain = self._plain_rate(failures)
        return plain if failures else Rate(math.nan, min(lower, plain.upper), plain.upper)

    @property
    def whole(self) -> Rate:
        """The share of the kept shots in which anything is wrong."""
        if not self.listing:
            return self._plain_rate(self.plain.errors)
        parts = [self.listing.whole, *map(self._mistake_rate, self.mistakes)]
        return self._sum(parts, self.plain.errors)

    @property
    def one_state(self) -> Rate:
        """The same for one state, as the mean over the states."""
        failures = self.plain.extra[ONE_STATE]
        if not self.listing:
            return self._plain_rate(failures)
        parts = [self._mistake_rate(cause, ONE_STATE) for cause in self.mistakes]
        return self._sum([self.listing.one_state, *parts], failures)

    @property
    def causes(self) -> dict[str, Rate]:
        """The part of `whole` from each of `CAUSES`."""
        rates = {}
        for cause in CAUSES:
            failures = self.plain.extra[f"errors,{cause}"]
            rates[cause] = self._plain_rate(failures)
            if self.listing:
                parts = [self._mistake_rate(cause)] if cause in self.mistakes else []
                rates[cause] = self._sum([self.listing.causes[cause], *parts], failures)
        return rates

    def described(self) -> list[str]:
        """A line on the list, and one on each cause's trials."""
        if not self.listing:
            return []
        lines = [
            f"listed: {self.listing.sets:,} failing sets down to a chance of "
            f"{self.listing.cutoff:.1g}; the rarer ones add {self.listing.below:.2g}, by a sample"
        ]
        for cause, counts in self.mistakes.items():
            lines.append(
                f"decoder's mistakes by {cause} errors: {counts.errors:,} in {counts.shots:,} "
                f"weighted trials, worth {effective_events(counts):,.0f} of equal weight"
            )
        return lines

    def unsettled(self, effort: Effort) -> list[str]:
        """The causes that need more trials."""
        causes = []
        for cause, counts in self.mistakes.items():
            rate = self._mistake_rate(cause)
            is_precise = rate.upper - rate.value <= effort.margin * self.whole.value
            is_hopeless = (
                counts.shots >= effort.patience and counts.errors * _TRIALS_EACH < counts.shots / 2
            )
            if not is_precise and not is_hopeless:
                causes.append(cause)
        return causes


def gather(
    experiment: ExactExperiment,
    trials: int,
    deadline: Deadline,
    effort: Effort = USUAL,
    is_enough: Callable[[Evidence], bool] = lambda _: False,
    **options: Any,
) -> Evidence:
    """The evidence of one effort, as far as time allows. `options` are those of `collect`.

    It stops early once `is_enough` says so, and takes at most `trials` shots of each kind.
    """
    workers = options.pop("workers", None)
    longest = 0.0  # of the last turn's experiments, in seconds of sampling
    with TemporaryDirectory() as folder:
        if options.get("store") is None:  # each turn resumes from the one before
            options["store"] = Path(folder, "counts.csv")

        def run(goals: dict[Experiment, Goal], until: Deadline) -> list[Counts]:
            """Each turn starts its workers anew, so a short one runs here, where all is set up."""
            nonlocal longest
            if options.get("scheduler") or (longest > _WORTH_A_POOL and worker_count(workers) > 1):
                pursue(goals, time_limit=until.left, warn=False, workers=workers, **options)
            else:
                with suppress(OutOfTime), until.enforced():
                    pursue(goals, warn=False, workers=1, **options)
            totals = Store(options["store"]).totals()
            found = [totals.get(experiment.id, Counts()) for experiment in goals]
            longest = max(counts.seconds for counts in found)
            return found

        [plain] = run({experiment: Goal(min(trials, _FIRST_SHOTS))}, deadline)
        for_cost = deadline.share(0.3)
        while plain.accepted < effort.kept and plain.shots < trials and not for_cost.passed:
            growth = min(10.0, 1.05 * effort.kept / max(1, plain.accepted))
            [plain] = run({experiment: Goal(min(trials, int(plain.shots * growth)))}, for_cost)
        if plain.errors >= ENOUGH_FAILURES:
            return Evidence(plain)

        evidence = Evidence(plain)
        with suppress(OutOfTime, TooNoisyError), deadline.enforced():
            evidence = _listed(experiment, plain, effort, options.get("seed", 0))
        if not evidence.listing:
            return Evidence(run({experiment: Goal(trials, ENOUGH_FAILURES)}, deadline)[0])
        for count in _MISTAKES:
            causes = evidence.unsettled(effort)
            if not causes or deadline.passed or is_enough(evidence):
                break
            goal = Goal(min(trials, _TRIALS_EACH * count), count)
            found = run({Mistakes(experiment, cause): goal for cause in causes}, deadline)
            evidence = replace(
                evidence, mistakes=evidence.mistakes | dict(zip(causes, found, strict=True))
            )
        return evidence


def _listed(experiment: ExactExperiment, plain: Counts, effort: Effort, seed: int) -> Evidence:
    """With the list where there can be one, and no trials yet for the causes that need some."""
    judge = experiment.judge()
    if not (experiment.decoder and experiment.decoder.name == "mle" and can_list(judge)):
        return Evidence(plain)
    listing = list_failures(judge, experiment.states(judge.effects.table), seed, effort.sets)
    causes = [cause for cause in ("X", "Z") if Mistakes(experiment, cause).is_needed]
    return Evidence(plain, listing, dict.fromkeys(causes, Counts()))
