"""The failure rate of an experiment, per block or normalised. Every change of units is here."""

import math
from functools import partial

import sinter

from tricycle_lib.decoders.counting import Counts
from tricycle_lib.sampling.experiment import Experiment
from tricycle_lib.sampling.memory import MemoryExperiment
from tricycle_lib.sampling.statistics import Rate, failure_rate

# The units of a block's failure rate P. The first three only divide it, as the paper does. The
# others stay sound where P is not small: -ln(1 - P) is the mean number of failures if they come at
# random, and sinter's conversion to one round lets each logical qubit flip on its own.
PER_BLOCK = "per block"
PER_QUBIT = "per logical qubit"
DIVIDED = "per round and logical qubit"
AS_EVENTS = f"as -ln(1 - P) {DIVIDED}"
PER_ROUND = "per round"
AS_FLIPS = f"as independent flips {DIVIDED}"


def in_units(rate: Rate, units: str, rounds: float, k: float) -> Rate:
    """The failure rate of a block of `k` logical qubits over some rounds, in other units."""
    if units == PER_BLOCK:
        return rate
    if units == PER_QUBIT:
        return rate.per(k)
    if units == DIVIDED:
        return rate.per(rounds * k)
    if units == AS_EVENTS:
        return rate.converted(_mean_failures).per(rounds * k)
    per_round = rate.converted(partial(_in_one_round, rounds=rounds, k=k))
    return {PER_ROUND: per_round, AS_FLIPS: per_round.per(k)}[units]


def _mean_failures(chance: float) -> float:
    return -math.log1p(-chance) if chance < 1 else math.inf


def _in_one_round(chance: float, rounds: float, k: float) -> float:
    if chance < 1e-9:  # sinter subtracts from 1, which loses the digits of a rate this small
        return chance / rounds
    return float(sinter.shot_error_rate_to_piece_error_rate(chance, pieces=rounds, values=k))


def block_rate(experiment: Experiment, counts: Counts) -> Rate:
    """Failures among accepted shots."""
    return failure_rate(counts, exact=experiment.metadata.get("decoder") == "mle")


def error_rate(experiment: MemoryExperiment, counts: Counts) -> Rate:
    """Failures among accepted shots, per round and logical qubit."""
    return in_units(block_rate(experiment, counts), DIVIDED, experiment.rounds, experiment.code.k)
