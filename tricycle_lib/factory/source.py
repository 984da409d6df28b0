"""Drawing faults.

Depolarizing noise is exactly a Poisson number of uniformly random Paulis, so a shot costs time
only for the faults that it has.
"""

from typing import NamedTuple

import numpy as np

from tricycle_lib.algebra.bits import Floats, Ints, Words, random_unit
from tricycle_lib.algebra.compiling import inlined, kernel
from tricycle_lib.factory.faults import FaultTable


class Source(NamedTuple):
    """Faults in order, of which the first `cnots` have one rate and the rest another.

    `mean` is the sum of all rates, and `share` that of the first ones.
    """

    faults: Ints
    cnots: int
    share: float
    mean: float
    cnot_step: float
    ccz_step: float


def fault_source(table: FaultTable, faults: Ints) -> Source:
    """The source of these faults."""
    cnots, rates = int((faults // 64 < table.cnots).sum()), table.rates(faults)
    steps = (1 / rate if rate else 0.0 for rate in (table.cnot_rate, table.ccz_rate))
    return Source(faults, cnots, float(rates[:cnots].sum()), float(rates.sum()), *steps)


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
    if luck < source.share:
        place = int(luck * source.cnot_step)
    else:
        place = source.cnots + int((luck - source.share) * source.ccz_step)
    return int(source.faults[min(place, len(source.faults) - 1)])


@kernel
def one_shot(source: Source, counts: Floats, state: Words) -> Ints:
    """The faults of one shot, whose number has the cumulative distribution `counts`."""
    return np.array([draw(source, state) for _ in range(choose(counts, state))], np.int64)
