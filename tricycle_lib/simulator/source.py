"""Drawing faults. A fault is named here by its place in `Noise.faults`."""

from typing import NamedTuple

import numpy as np

from tricycle_lib.algebra.bits import Floats, Ints, Words, random_unit
from tricycle_lib.algebra.compiling import helper, inlined, kernel
from tricycle_lib.runtime.checks import within
from tricycle_lib.sampling.strata import poisson
from tricycle_lib.simulator.noise import Noise

MAX_FAULTS = 1_000_000  # of a typical shot


class Source(NamedTuple):
    """Faults in groups of equal rate, and the exclusive channels.

    Attributes:
        faults: Group after group.
        firsts: The place of each group's first fault.
        shares: The sum of the rates before each group. Their number is a power of two.
        steps: The inverse of each group's rate.
        mean: The sum of all rates.
        counts: The cumulative distribution of the number of those faults in a shot.
        exclusive: As in `Noise`.
        limits: As in `Noise`.
    """

    faults: Ints
    firsts: Ints
    shares: Floats
    steps: Floats
    mean: float
    counts: Floats
    exclusive: Ints
    limits: Floats


def fault_source(noise: Noise, among: np.ndarray | None = None, count: int | None = None) -> Source:
    """The source of all faults or of those in a mask; with `count`, of exactly so many a shot."""
    faults = np.flatnonzero(noise.rates)
    if among is not None:
        faults = faults[among[faults]]
    rates, first, group, sizes = np.unique(
        noise.rates[faults], return_index=True, return_inverse=True, return_counts=True
    )
    order = np.argsort(first)
    shares = np.append(0, np.cumsum((rates * sizes)[order]))
    ordered = faults[np.argsort(first[group], kind="stable")]
    firsts = np.cumsum([0, *sizes[order]])
    mean = float(shares[-1])
    within("the mean number of faults in a shot", round(mean), MAX_FAULTS)
    counts = cumulative(poisson(mean) if count is None else np.append(np.zeros(count), 1))
    padding = (0, (1 << (len(rates) - 1).bit_length()) - len(rates))  # with groups out of reach
    shares = np.pad(shares[:-1], padding, constant_values=np.inf)
    steps = np.pad(1 / rates[order], padding)
    return Source(ordered, firsts, shares, steps, mean, counts, noise.exclusive, noise.limits)


def cumulative(weights: Floats) -> Floats:
    """The table that `choose` takes."""
    sums = np.cumsum(weights)
    return np.asarray(sums / sums[-1])


@inlined
def choose(table: Floats, state: Words) -> int:
    """An index from a cumulative distribution; quick if the early ones are likely."""
    index = 0
    luck = random_unit(state)
    while luck >= table[index]:
        index += 1
    return index


@inlined
def draw(source: Source, state: Words) -> int:
    """One fault, in proportion to its rate."""
    luck = random_unit(state) * source.mean
    group = 0
    step = len(source.steps) >> 1
    while step:  # a bisection without branches
        group += step * (luck >= source.shares[group + step])
        step >>= 1
    place = source.firsts[group] + int((luck - source.shares[group]) * source.steps[group])
    return int(source.faults[min(place, source.firsts[group + 1] - 1)])


@inlined
def room(source: Source) -> Ints:
    """An array that holds the faults of any shot."""
    return np.empty(len(source.counts) + len(source.exclusive), np.int64)


@helper
def add_exclusive(source: Source, faults: Ints, count: int, state: Words) -> int:
    """Append the outcomes of the exclusive channels to `count` faults, and return the new count."""
    for channel in range(len(source.exclusive)):
        fault = source.exclusive[channel, 0]
        end = source.exclusive[channel, 1]
        luck = random_unit(state)
        if luck < source.limits[end - 1]:
            while luck >= source.limits[fault]:
                fault += 1
            faults[count] = fault
            count += 1
    return count


@kernel
def one_shot(source: Source, state: Words) -> Ints:
    """The faults of one shot."""
    faults = room(source)
    count = choose(source.counts, state)
    for index in range(count):
        faults[index] = draw(source, state)
    return faults[: add_exclusive(source, faults, count, state)]
