"""The sampling behind each sampled verdict, fixed before any of its shots was drawn.

The counts of a figure grow until it looks good, and its curves suggest which codes to compare, so
they cannot also decide a claim. A trial names its codes, its p and its number of shots in advance,
and draws them from a seed that no figure uses. To change one, take a new seed and start again.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cache, partial

import tricycle_lib as tl
from tricycle_lib.sampling.engine import Goal
from tricycle_lib.sampling.experiment import Experiment

# The seed of each store.
SEEDS = {"trials": 2, "trials_422": 3, "trials_444": 12, "trials_444_x": 11, "trials_fig3": 13}
_D_Z = {"48-6": 4, "108-6": 6, "108-15": 6, "270-24": 8}  # the rounds of an X memory
_HEAVY = ("108-15", "270-24")  # the two smallest printed 4-4-4 codes

Shots = dict[tuple[str, float], int]


@dataclass(frozen=True)
class Trial:
    """One of the paper's experiments at some points.

    Attributes:
        experiment: Builds it from a code's name and p.
        statistic: What is made of the counts.
            "rate" is that of the only point.
            "ratio" is the first code's rate over the second's.
            "aborts" is the rate without aborts over the rate at the first cutoff that aborts a
            tenth of the shots.
            "threshold" is bounded from below by each p at which the second code is better than
            the first, and from above by each at which it is worse. Better means that the two 95%
            intervals are apart.
            "crossing" is the zero of a straight line through the logarithm of the two codes' ratio
            against that of p. Each point is weighted by the width of its intervals, and the
            crossing lies wherever the line is within 1.96 standard errors of zero.
        shots: For each code and p.
        store: The name of the store that holds its counts.
        readings: The same trial under each other reading of what the paper leaves open.
        also_as_events: Whether each reading also counts in the units of the 4-2-2 threshold.
        least_failures: A p bounds a threshold only if both codes fail this often there.
    """

    experiment: Callable[[str, float], Experiment]
    statistic: str
    shots: Shots
    store: str = "trials"
    readings: dict[str, "Trial"] = field(default_factory=dict)
    also_as_events: bool = False
    least_failures: int = 0


def _preparation(name: str, p: float) -> Experiment:
    return tl.SingleShotExperiment(tl.paper_codes[name], p=p, start="trivial")


_CIRCUITS: dict[str, Callable[[str], tl.Schedule]] = {
    "plain": lambda name: tl.coloration_schedule(tl.paper_codes[name]),
    "best": lambda name: tl.found_schedules[f"{name} coloration"],
    "best for BP+OSD": lambda name: tl.found_schedules[f"{name} weakest hooks"],
    "best five-stage": lambda name: tl.found_schedules[name],
    "five-stage": lambda name: tl.five_stage_schedule(tl.paper_codes[name]),
}


@cache
def _windowed(name: str, p: float, circuit: str = "plain") -> Experiment:
    """Appendix G's Z memory: fourteen windows of three rounds."""
    schedule = _CIRCUITS[circuit](name)
    return tl.MemoryExperiment(
        schedule.code, basis="Z", rounds=42, p=p, schedule=schedule, decoder="windowed"
    )


@cache
def _x_memory(name: str, p: float, circuit: str, decoder: str) -> Experiment:
    schedule = _CIRCUITS[circuit](name)
    return tl.MemoryExperiment(
        schedule.code, rounds=_D_Z[name], p=p, schedule=schedule, decoder=decoder
    )


def _of_both(shots: dict[float, tuple[int, int]]) -> Shots:
    """The shots of 108-15 and of 270-24 at each p."""
    return {(name, p): own[place] for place, name in enumerate(_HEAVY) for p, own in shots.items()}


def _trial_444(circuit: str, shots: dict[float, tuple[int, int]]) -> Trial:
    experiment = partial(_x_memory, circuit=circuit, decoder="bposd")
    return Trial(experiment, "threshold", _of_both(shots), "trials_444_x", least_failures=30)


_mle = partial(_x_memory, circuit="best five-stage", decoder="mle")
_COLOURED_SHOTS = {
    0.001: (2048, 3072),
    0.0015: (1024, 640),
    0.002: (768, 256),
    0.0025: (512, 192),
    0.003: (512, 256),
}
CIRCUITS_444 = {
    "our best colouring": _trial_444("best for BP+OSD", _COLOURED_SHOTS),
    "the plain colouring": _trial_444("plain", _COLOURED_SHOTS),
    "the five-stage circuit": _trial_444(
        "five-stage", _COLOURED_SHOTS | {0.001: (4096, 8192), 0.0015: (1024, 2048)}
    ),
}
_THRESHOLD_422 = Trial(
    _mle,
    "crossing",
    {("48-6", p): 50_000 for p in (0.0045, 0.005, 0.0055)}
    | {("108-6", 0.0045): 3000, ("108-6", 0.005): 3000, ("108-6", 0.0055): 500},
    "trials_422",
)

# Where the paper's figure names its codes, we compare the smallest with the largest.
TRIALS = {
    "single_shot.threshold": Trial(
        _preparation,
        "threshold",
        {("48-6", 0.104): 5000, ("108-6", 0.104): 400, ("48-6", 0.13): 5000, ("108-6", 0.13): 200},
        "trials_fig3",
    ),
    "single_shot.suppression": Trial(
        _preparation, "ratio", {("48-6", 0.05): 20_000, ("108-6", 0.05): 20_000}, "trials_fig3"
    ),
    "noise.threshold.422": _THRESHOLD_422,
    "noise.threshold.422.above": _THRESHOLD_422,
    "noise.mle.108-6": Trial(_mle, "rate", {("108-6", 0.001): 200_000}),
    "noise.postselection": Trial(
        partial(_x_memory, circuit="best five-stage", decoder="bplsd"),
        "aborts",
        {("48-6", 0.001): 50_000},
    ),
    "noise.single_shot.422": Trial(
        partial(_windowed, circuit="best"),
        "ratio",
        {("48-6", 0.005): 2000, ("108-6", 0.005): 10_000},
        "trials_422",
    ),
    # The paper's best case is the main reading. Each circuit is read in both units, and the claim
    # differs only if all six readings contradict it.
    "noise.threshold.444": replace(
        CIRCUITS_444["our best colouring"],
        readings={name: CIRCUITS_444[name] for name in list(CIRCUITS_444)[1:]},
        also_as_events=True,
    ),
    "noise.threshold.444.z": Trial(
        _windowed,
        "threshold",
        _of_both({0.0032: (256, 256), 0.004: (256, 768)}),
        "trials_444",
        least_failures=30,
    ),
}


def goals_of(store: str) -> dict[Experiment, Goal]:
    """The experiments of all trials in one store, each with its shots."""
    return {
        trial.experiment(*point): Goal(shots)
        for main in TRIALS.values()
        for trial in (main, *main.readings.values())
        if trial.store == store
        for point, shots in trial.shots.items()
    }
