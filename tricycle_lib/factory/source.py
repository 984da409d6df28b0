"""Drawing faults.

The noise is exactly a Poisson number of random Paulis, so a shot costs time
only for the faults that it has.
"""

from typing import NamedTuple

import numpy as np

from tricycle_lib.algebra.bits import Floats, Ints, Words, random_unit
from tricycle_lib.algebra.compiling import inlined, kernel
from tricycle_lib.factory.faults import FaultTable


class Source(NamedTuple):
    """Faults in groups of equal rate.

    Attributes:
        faults: Group after group.
        firsts: The place of each group's first fault.
        shares: The sum of the rates before each group, and last `mean`.
        steps: The inverse of each group's rate.
        mean: The sum of all rates.
    """

    faults: Ints
    firsts: Ints
    shares: Floats
    steps: Floats
    mean: float


def fault_source(table: FaultTable, faults: Ints) -> Source:
    """The source of these faults."""
    faults = faults[table.rates(faults) > 0]
    rates, first, group, sizes = np.unique(table.rates(faults), True, True, True)
    order = np.argsort(first)
    shares = np.append(0, np.cumsum((rates * sizes)[order]))
    ordered, firsts = faults[np.argsort(first[group], kind="stable")], np.cumsum([0, *sizes[order]])
    return Source(ordered, firsts, shares, 1 / rates[order], float(shares[-1]))


def cumulative(weights: Floats) -> Floats:
    """The table that `choose` takes."""
    sums = np.cumsum(weights)
    return np.asarray(sums / sums[-1])


@inlined
def choose(table: Floats, state: Words) -> int:
    """An index from a cumulative distribution; quick if the early ones are likely."""
    index, luck = 0, random_unit(state)
    while luck >= table[index]:
        index += 1
    return index


@inlined
def draw(source: Source, state: Words) -> int:
    """One fault, in proportion to its rate."""
    luck = random_unit(state) * source.mean
    group = 0
    for later in range(1, len(source.steps)):
        group += luck >= source.shares[later]
    place = source.firsts[group] + int((luck - source.shares[group]) * source.steps[group])
    return int(source.faults[min(place, source.firsts[group + 1] - 1)])


@kernel
def one_shot(source: Source, counts: Floats, state: Words) -> Ints:
    """The faults of one shot, whose number has the cumulative distribution `counts`."""
    return np.array([draw(source, state) for _ in range(choose(counts, state))], np.int64)
