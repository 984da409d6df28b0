"""How likely some errors are together, where a kept shot can use each repair only once.

Two faults that would each need the repair mostly abort. They pass only if they cancel in its
detectors, or fire them as one error does. `events` has what such a pair leaves of the errors that
the repair is for. But a fault such as a Y also has a part that the repair ignores, its *passenger*.
Pairs are rare, and still matter: the passengers of a check qubit's faults are hook errors, and a
pair is the only way for two of those to be in one kept shot.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from tricycle_lib.algebra.bits import Floats, Ints, Words, random_state
from tricycle_lib.simulator.events import Events, quiet_faults
from tricycle_lib.simulator.judge import Judge
from tricycle_lib.simulator.problem import Problem
from tricycle_lib.simulator.rows import fingerprints, gathered

NO_ITEM = -1  # for a row that a problem does not see


class _Pairs(NamedTuple):
    """The pairs of faults that get past one repair.

    Attributes:
        carried: By syndrome and by item, the rate of the faults with that passenger. The last
            column is for those with none.
        as_one: For two syndromes, the chance that the repair is free if they look like one error.
    """

    carried: Floats
    as_one: Floats

    def rates(self, first: list[int] | slice, second: list[int] | slice) -> tuple[Floats, Floats]:
        """By their two passengers, those of the pairs that cancel and of those that need it."""
        one = self.carried[:, first]
        other = self.carried[:, second]
        return one.T @ other, one.T @ (self.as_one @ other)


class JointRates:
    """The rates of the items of one problem, alone and together.

    Args:
        judge: The decoder.
        problem: One of its last step.
        kept: All events that pass, each with the rate at which kept shots have it.
        items_of: The item of each of some rows, or `NO_ITEM`.
        count: The number of items.

    Attributes:
        rates: For each item, that of all events which are this item alone.
    """

    def __init__(
        self,
        judge: Judge,
        problem: Problem,
        kept: Events,
        items_of: Callable[[Words], Ints],
        count: int,
    ) -> None:
        by_use = np.zeros((1 + len(judge.repairs), count + 1))
        np.add.at(by_use, (1 + kept.uses, items_of(kept.rows)), kept.rates)
        self._free = by_use[0, :count].copy()
        self._using: dict[int, Floats] = {}
        self._pairs: dict[int, _Pairs] = {}
        self._unused: dict[int, float] = {}  # the chance that no item takes each repair
        self._cancelling = 0.0  # the rate of the pairs that cancel and have two passengers
        for number, repair in enumerate(judge.repairs):
            using = by_use[1 + number, :count]
            if not using.any():
                continue
            self._using[number] = using.copy()
            self._unused[number] = 1 - using.sum()
            if not judge.effects.fires(repair.actions, problem.detectors).any():
                is_free = 1 - by_use[1 + number].sum()
                self._add_pairs(number, _pairs(judge, repair, items_of, count, is_free))
        self.rates: Floats = self._free + sum(self._using.values())

    def _add_pairs(self, number: int, pairs: _Pairs) -> None:
        """A pair with one passenger is one more way to get that item."""
        self._pairs[number] = pairs
        cancelling, as_one = pairs.rates(slice(NO_ITEM), [NO_ITEM])
        self._free += cancelling[:, 0]
        self._using[number] += as_one[:, 0]
        loaded = pairs.carried[:, :NO_ITEM].sum(axis=1)
        self._cancelling += loaded @ loaded / 2
        self._unused[number] -= as_one.sum() + loaded @ pairs.as_one @ loaded / 2

    def factor(self, items: list[int]) -> float:
        """The chance of just these items, over what it would be if they were independent."""
        if not self._using:
            return 1.0
        tables = {number: pairs.rates(items, items) for number, pairs in self._pairs.items()}

        @cache
        def ways(places: tuple[int, ...], free: frozenset[int]) -> float:
            """The sum over all ways to get the items in these places, with these repairs free."""
            if not places:
                return math.prod(max(0.0, self._unused[number]) for number in free)
            first = places[0]
            rest = places[1:]
            total = self._free[items[first]] * ways(rest, free)
            for number in free:
                total += self._using[number][items[first]] * ways(rest, free - {number})
            for number, (cancelling, as_one) in tables.items():
                for second in rest:
                    others = tuple(place for place in rest if place != second)
                    if cancelling[first, second]:
                        total += cancelling[first, second] * ways(others, free)
                    if as_one[first, second] and number in free:
                        total += as_one[first, second] * ways(others, free - {number})
            return float(total)

        together = ways(tuple(range(len(items))), frozenset(self._using))
        repaired = sum(using.sum() for using in self._using.values())
        alone = math.prod(self.rates[items].tolist())
        return math.exp(repaired - self._cancelling) * together / alone


def _pairs(
    judge: Judge, repair: Problem, items_of: Callable[[Words], Ints], count: int, is_free: float
) -> _Pairs:
    faults = quiet_faults(judge)
    faults = faults.among(judge.effects.fires(faults.rows, repair.detectors))
    prints = fingerprints(gathered(faults.rows, repair.detectors))
    syndromes, syndrome_of = np.unique(prints, return_inverse=True)
    rows, chances = judge.realized(judge.repaired(faults.rows), random_state(0))
    carried = np.zeros((len(syndromes), count + 1))
    np.add.at(carried, (syndrome_of, items_of(rows)), faults.rates * chances)
    is_as_one = np.isin(syndromes[:, None] ^ syndromes, syndromes)
    return _Pairs(carried, np.where(is_as_one, is_free, 0.0))
