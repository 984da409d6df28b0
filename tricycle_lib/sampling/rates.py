"""The failure rate of an experiment, per block or normalised."""

from collections.abc import Mapping

from tricycle_lib.decoders.counting import Counts
from tricycle_lib.sampling.experiment import Experiment
from tricycle_lib.sampling.memory import MemoryExperiment
from tricycle_lib.sampling.statistics import Rate, failure_rate

MemoryCounts = Mapping[MemoryExperiment, Counts]


PER_ROUND = "logical error rate per round and logical qubit"


def block_rate(experiment: Experiment, counts: Counts) -> Rate:
    """Failures among accepted shots."""
    return failure_rate(counts, exact=experiment.recipe()["decoder"] == "mle")


def error_rate(experiment: MemoryExperiment, counts: Counts) -> Rate:
    """Failures among accepted shots, per round and logical qubit."""
    return block_rate(experiment, counts).per(experiment.rounds * experiment.code.k)
