"""Full detection at rates that plain sampling cannot reach.

Faults are of two kinds: those with an X part that matters, and those without. A trial first picks
how many it has of each. It draws all but the last of the first kind, and looks the last one up
among those that silence the Z detectors. It then does the same for the second kind and the X
detectors. Each look-up is padded with blanks to one total rate, so every undetected set of faults
is reached with its true probability divided by one known `scale`. A trial is thus a coin toss, and
its interval is exact.

`RareFailures` picks the two numbers by their weights, which can starve a rare pair that fails
often. `FaultKinds` makes each pair a stratum instead.
"""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from tricycle_lib.algebra.bits import Floats, Ints, Words, random_state, random_unit
from tricycle_lib.algebra.compiling import helper, inlined, kernel
from tricycle_lib.decoders.counting import Counts
from tricycle_lib.runtime.checks import whole
from tricycle_lib.sampling.experiment import Batching, Experiment, Sampler
from tricycle_lib.sampling.statistics import Stratum, Tally
from tricycle_lib.sampling.strata import LEAST_BATCH, StrataSampler, Stratified, poisson
from tricycle_lib.simulator.detection import shared_out, spread
from tricycle_lib.simulator.experiment import ExactExperiment
from tricycle_lib.simulator.loss import survival
from tricycle_lib.simulator.shots import flagging
from tricycle_lib.simulator.source import Source, choose, cumulative, draw, fault_source
from tricycle_lib.simulator.table import STAGES, FaultTable, Prints

_FILTER = 1 << 18


class _Lookup(NamedTuple):
    """Faults sorted by a fingerprint, with the sum of the rates before each."""

    keys: Words
    faults: Ints
    before: Floats
    is_key: np.ndarray
    padded: float


class _Kind(NamedTuple):
    source: Source
    lookup: _Lookup


def _kind(table: FaultTable, among: np.ndarray, prints: Words) -> _Kind:
    faults = np.flatnonzero((table.noise.rates > 0) & among)
    ordered = faults[np.argsort(prints[faults], kind="stable")]
    keys = prints[ordered]
    rates = table.noise.rates[ordered]
    is_key = np.zeros(_FILTER, np.bool_)
    is_key[keys % np.uint64(_FILTER)] = True
    padded = np.bincount(np.unique(keys, return_inverse=True)[1], rates, 1).max()
    lookup = _Lookup(keys, ordered, np.append(0, np.cumsum(rates)), is_key, float(padded))
    return _Kind(fault_source(table.noise, among), lookup)


def _chances(kind: _Kind) -> Floats:
    """For each number of faults, its probability if the last one had only the padded rate."""
    fewer = poisson(kind.source.mean)
    return np.append(fewer[0], fewer * kind.lookup.padded / np.arange(1, len(fewer) + 1))


@inlined
def _look_up(lookup: _Lookup, key: np.uint64, state: Words) -> int:
    """A fault with this fingerprint, or -1 for a blank."""
    if not lookup.is_key[key % np.uint64(_FILTER)]:
        return -1
    luck = lookup.before[np.searchsorted(lookup.keys, key)] + random_unit(state) * lookup.padded
    place = np.searchsorted(lookup.before, luck, "right") - 1
    if place < len(lookup.keys) and lookup.keys[place] == key:
        return int(lookup.faults[place])
    return -1


@helper
def _fails(prints: Prints, flips: Ints, quiet: _Kind, count: int, state: Words) -> int:
    """Complete X faults that are undetected. Returns a random fault of a failure, or else -1."""
    history = events = logical = np.uint64(0)
    for fault in flips:
        history ^= prints.history[fault]
    if history:
        offset, basis, _, _ = spread(prints, prints.faults[flips])
        events = offset[0]
        logical = offset[1]
        for row in range(len(basis)):
            if random_unit(state) < 0.5:
                events = events ^ basis[row, 0]
                logical = logical ^ basis[row, 1]
    total = len(flips) + count
    blamed = int(random_unit(state) * total)
    culprit = -1
    for index in range(total):
        if index < len(flips):
            fault = flips[index]
        elif index < total - 1:
            fault = draw(quiet.source, state)
        else:
            fault = _look_up(quiet.lookup, events, state)
        if fault < 0:
            return -1
        culprit = fault if index == blamed else culprit
        events = events ^ prints.phases[fault, 0]
        logical = logical ^ prints.phases[fault, 1]
    return culprit if logical and not events else -1


@kernel
def _trials(
    prints: Prints, loud: _Kind, quiet: _Kind, sizes: Ints, table: Floats, trials: int, state: Words
) -> list[int]:
    """One fault of each failing trial."""
    source = loud.source
    lookup = loud.lookup
    z_prints = prints.z_events
    flips = np.empty(sizes[:, 0].max(), np.int64)
    culprits = []
    for _ in range(trials):
        size = choose(table, state)
        count = sizes[size, 0]
        z_events = np.uint64(0)
        for index in range(count - 1):
            flips[index] = draw(source, state)
            z_events ^= z_prints[flips[index]]
        if count:
            flips[count - 1] = _look_up(lookup, z_events, state)
            if flips[count - 1] < 0:
                continue
        culprit = _fails(prints, flips[:count], quiet, sizes[size, 1], state)
        if culprit >= 0:
            culprits.append(culprit)
    return culprits


class RareFailures(Experiment):
    """Trials for undetected failures by at least `least` faults that have an effect.

    `Counts.extra` has the failures by the stage of a random one of their faults.
    """

    def __init__(self, plain: ExactExperiment, least: int = 1) -> None:
        self.plain = plain
        self.least = whole("least", least, 1, 20)
        self.batching = Batching(100_000_000, plain.batching.piece)

    def recipe(self) -> dict[str, Any]:
        """That of plain sampling, and the least number of faults."""
        recipe = self.plain.recipe()
        return recipe | {"experiment": f"{recipe['experiment']} trials", "least": self.least}

    @cached_property
    def weights(self) -> Floats:
        """What a failing trial stands for, by its numbers of faults of the two kinds."""
        return self.tabulate()[2]

    @property
    def scale(self) -> float:
        """The probability of such a failure, divided by the chance that a trial fails."""
        return float(self.weights.sum())

    def tally(self, counts: Counts) -> Tally:
        """The trials, which all have one weight."""
        return Tally((Stratum(self.scale, counts.errors, counts.shots),), is_binomial=True)

    def tabulate(self) -> tuple[FaultTable, tuple[_Kind, _Kind], Floats]:
        """The faults, their two kinds, and the weight of each pair of numbers of those."""
        table = self.plain.table()
        table.require_rates("a guided trial")
        prints = table.prints()
        loud = (prints.z_events | prints.history) != 0
        quiet = ~loud & prints.phases.any(axis=1)
        kinds = _kind(table, loud, prints.z_events), _kind(table, quiet, prints.phases[:, 0])
        weights = np.outer(_chances(kinds[0]), _chances(kinds[1])) * survival(table.circuit)
        weights[np.indices(weights.shape).sum(axis=0) < self.least] = 0
        return table, kinds, weights

    def sampler(self) -> Sampler:
        """Tabulate the faults."""
        table, kinds, weights = self.tabulate()
        if not weights.any():
            return lambda trials, _: Counts(trials)
        order = np.argsort(-weights.ravel(), kind="stable")
        sizes = np.column_stack(np.unravel_index(order, weights.shape))
        chances = cumulative(weights.ravel()[order])
        tests = self.plain.tests(table)

        def sample(trials: int, seed: int) -> Counts:
            state = random_state(seed)
            culprits = []
            for prints, share in shared_out(tests, trials, seed):
                culprits += _trials(prints, *kinds, sizes, chances, share, state)
            stages = table.stages(table.noise.faults[culprits])
            return Counts(trials, len(stages), extra=Counter(f"errors,{STAGES[s]}" for s in stages))

        return flagging(sample, tests[0].histories)

    def __repr__(self) -> str:
        return f"{self.plain}, trials of {self.least} or more faults"


@dataclass(eq=False, repr=False)
class FaultKinds(Stratified):
    """The same trials by stratum: "2+1" has two faults of the first kind and one of the other."""

    rare: RareFailures

    def __post_init__(self) -> None:
        super().__post_init__()
        self.batching = replace(self.rare.batching, least=LEAST_BATCH)

    @property
    def weights(self) -> dict[str, float]:
        """What a failing trial of each stratum stands for."""
        weights = self.rare.weights
        return {f"{i}+{j}": float(weights[i, j]) for i, j in np.argwhere(weights)}

    def recipe(self) -> dict[str, Any]:
        """That of the trials, and the shares."""
        return self.rare.recipe() | super().recipe()

    def strata_sampler(self) -> StrataSampler:
        """Tabulate the faults."""
        table, kinds, _ = self.rare.tabulate()
        tests = self.rare.plain.tests(table)

        def sample(plan: Mapping[str, int], seed: int) -> dict[str, Counter[str]]:
            state = random_state(seed)
            found = {name: Counter[str]() for name in plan}
            for number, (name, trials) in enumerate(plan.items()):
                sizes = np.array([[int(size) for size in name.split("+")]])
                for prints, share in shared_out(tests, trials, seed + number):
                    culprits = _trials(prints, *kinds, sizes, np.ones(1), share, state)
                    found[name]["errors"] += len(culprits)
            return found

        return sample

    def __repr__(self) -> str:
        return f"{self.rare}, stratified"
