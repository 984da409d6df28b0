"""The sampling behind each sampled verdict, fixed before any of its shots was drawn.

The counts of a figure grow until it looks good, and its curves suggest which codes to compare, so
they cannot also decide a claim. A trial names its codes, its p and its number of shots in advance,
and draws them from a seed that no figure uses. To change one, take a new seed and start again.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from tricycle_lib.circuits.variants import coloration_schedule
from tricycle_lib.codes.catalog import paper_codes
from tricycle_lib.paper.campaigns.best import WINDOWED_ROUNDS, best_memory
from tricycle_lib.sampling.experiment import Experiment
from tricycle_lib.sampling.memory import MemoryExperiment
from tricycle_lib.sampling.single_shot import SingleShotExperiment

SEED = 2


@dataclass(frozen=True)
class Trial:
    """One of the paper's experiments at some points.

    Attributes:
        experiment: Builds it from a code's name and p.
        statistic: What is made of the counts. "rate" is that of the only point. "ratio" is the
            first code's rate over the second's. "threshold" is bounded from below by each p at
            which the second code is better, and from above by each at which it is worse; better
            means that the two 95% intervals are apart. "aborts" is the rate without aborts over
            the rate at the first cutoff that aborts a tenth of the shots.
        shots: For each code and p.
    """

    experiment: Callable[[str, float], Experiment]
    statistic: str
    shots: dict[tuple[str, float], int]


def _preparation(name: str, p: float) -> Experiment:
    return SingleShotExperiment(paper_codes[name], p=p, start="trivial")


def _windowed(name: str, p: float) -> Experiment:
    code = paper_codes[name]
    schedule = coloration_schedule(code)
    return MemoryExperiment(
        code, basis="Z", rounds=WINDOWED_ROUNDS, p=p, schedule=schedule, decoder="windowed"
    )


_mle = partial(best_memory, decoder="mle")

# Every comparison is between the smallest and the largest code of the paper's figure.
TRIALS = {
    "single_shot.threshold": Trial(
        _preparation,
        "threshold",
        {("48-6", 0.104): 5000, ("108-6", 0.104): 400, ("48-6", 0.13): 5000, ("108-6", 0.13): 200},
    ),
    "single_shot.suppression": Trial(
        _preparation, "ratio", {("48-6", 0.05): 20_000, ("108-6", 0.05): 20_000}
    ),
    "noise.threshold.422": Trial(
        _mle,
        "threshold",
        {
            ("48-6", 0.004): 20_000,
            ("108-6", 0.004): 400,
            ("48-6", 0.005): 40_000,
            ("108-6", 0.005): 1200,
        },
    ),
    "noise.mle.108-6": Trial(_mle, "rate", {("108-6", 0.001): 200_000}),
    "noise.postselection": Trial(
        partial(best_memory, decoder="bplsd"), "aborts", {("48-6", 0.001): 50_000}
    ),
    "noise.single_shot.422": Trial(
        _windowed, "ratio", {("48-6", 0.005): 1000, ("108-6", 0.005): 1000}
    ),
}


def planned_shots() -> dict[Experiment, int]:
    """The experiments of all trials, each with its shots."""
    return {
        trial.experiment(*point): shots
        for trial in TRIALS.values()
        for point, shots in trial.shots.items()
    }
