"""What gets past the early detectors of a circuit, as independent events.

Those are the faults that fire none, and the clusters of faults that cancel in them. Where detectors
are repaired, an event is what the repair leaves: of one fault, or of two neighbours that it does not
treat as it treats each alone.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import scipy.sparse

from tricycle_lib.algebra.bits import Floats, Ints, Words, random_state
from tricycle_lib.simulator.judge import CZ, Judge, X, Z, fired_bits
from tricycle_lib.simulator.rows import fingerprints, gathered, totals
from tricycle_lib.simulator.silent import LISTED, Silent, SilentSets
from tricycle_lib.simulator.sparse import by_column

_CLUSTERS = 1000  # that stand for all those of several faults
_PAIRS = 10_000  # that stand for all of one repair
_STEP = 30  # the most by which a cut-off falls from one listing to the next
_LAST_CUTOFF = 1e-45


class Events(NamedTuple):
    """Each has a row, a rate, a number of faults, a place in `CAUSES` and a family as in `Silent`."""

    rows: Words
    rates: Floats
    sizes: Ints
    causes: Ints
    families: Ints

    @classmethod
    def of(cls, rows: Words, rates: Floats, size: int = 1) -> "Events":
        """Events of so many faults each."""
        count = len(rates)
        return cls(rows, rates, np.full(count, size), np.full(count, Z), np.full(count, LISTED))

    def among(self, chosen: np.ndarray) -> "Events":
        """Some of them."""
        return Events(*(column[chosen] for column in self))

    def merged(self) -> "Events":
        """Those that do anything, with equal ones as one."""
        own = self.among(self.rows.any(axis=1) & (self.rates > 0))
        labels = np.column_stack([own.sizes, own.causes]).astype(np.uint64)
        keys = fingerprints(np.hstack([own.rows, labels]))
        _, first, merged = np.unique(keys, return_index=True, return_inverse=True)
        rates = np.bincount(merged, own.rates, len(first)).astype(float)
        return own.among(first)._replace(rates=rates)

    def fired(self, detectors: Ints) -> scipy.sparse.csr_array:
        """For each event, which of these detectors it fires."""
        return by_column(gathered(self.rows, detectors), len(detectors)).tocsr()

    def in_sets(self, found: Silent) -> "Events":
        """An event for each of some sets of these."""
        members = found.members
        rows = totals(self.rows, members.indptr.astype(np.int64), members.indices.astype(np.int64))
        causes = np.full(len(rows), Z)
        for cause in (CZ, X):
            causes[members @ (self.causes == cause) > 0] = cause
        return Events(rows, found.weights, members @ self.sizes, causes, found.families)


def joined(parts: list[Events]) -> Events:
    """All of these events."""
    return Events(*map(np.concatenate, zip(*parts, strict=True)))


def lowered(listed: Callable[[float], tuple[Events, float]], sets: int) -> tuple[Events, float]:
    """The events of the first cut-off at which they are worth so many `sets`, and that cut-off.

    `listed` also gives the share of the allowed work that it took, and that ends the descent too.
    """
    cutoff = 1e-3
    events, work = listed(cutoff)
    if work >= 1:
        raise ValueError("this noise is too strong for a list of the sets of faults")
    while events.rates.sum() < sets * cutoff and work < 0.2 and cutoff > _LAST_CUTOFF:
        lower = max(cutoff / _STEP, events.rates.sum() / sets / 1.5)
        more, work = listed(lower)
        if work < 1:
            events = more
            cutoff = lower
    return events, cutoff


@lru_cache(maxsize=2)
def passing(judge: Judge) -> Events:
    """All but the `traceless_clusters`. Several faults add little, and are a fixed sample."""
    effects = judge.effects
    faults = Events.of(effects.rows, effects.noise.rates)
    single = faults.among(~effects.fires(faults.rows, judge.early)).merged()
    simple = Events.of(*judge.simple).merged()
    is_loud = effects.fires(simple.rows, judge.early)
    loud = simple.among(is_loud)
    prints = fingerprints(loud.rows)
    search = SilentSets(loud.fired(judge.early), loud.rates, 0 * prints, prints)
    state = random_state(0)

    def listed(cutoff: float) -> tuple[Events, float]:
        found = search.listed(cutoff, state)
        return loud.in_sets(found), found.work

    clusters = lowered(listed, _CLUSTERS)[0]
    is_seen = effects.fires(clusters.rows, _watching(judge))
    clusters = clusters.among(is_seen | ~effects.fires(clusters.rows, effects.history))
    events = joined([single, clusters.merged()])
    parts = [events._replace(rows=judge.repaired(events.rows))]
    parts += [_pairs(judge, simple.among(~is_loud), each.detectors) for each in judge.repairs]
    return joined(parts).merged()


def _pairs(judge: Judge, errors: Events, detectors: Ints) -> Events:
    errors = errors.among(judge.effects.fires(errors.rows, detectors))
    fired = errors.fired(detectors)
    first, second = scipy.sparse.triu(fired @ fired.T, 1).nonzero()
    rates = errors.rates[first] * errors.rates[second]
    chances = np.minimum(1, rates * _PAIRS / (rates.sum() or 1))
    chosen = np.flatnonzero(np.random.default_rng(0).random(len(rates)) < chances)
    first = first[chosen]
    second = second[chosen]
    alone = judge.repaired(errors.rows)
    together = judge.repaired(errors.rows[first] ^ errors.rows[second])
    pairs = Events.of(together, rates[chosen] / chances[chosen], 2)
    return pairs.among((together != alone[first] ^ alone[second]).any(axis=1))


def _watching(judge: Judge) -> Ints:
    """The detectors by which X errors are decoded."""
    return np.concatenate([judge.early[:0], *(each.detectors for each in judge.flips)])


def traceless_clusters(judge: Judge, cutoff: float, state: Words) -> Events:
    """The clusters that put X errors into the CCZ gates and leave no trace for the decoder.

    Wrong results on every copy of a gauge qubit do that. They are rare, but each can be fatal.
    """
    effects = judge.effects
    rows = judge.simple[0]
    checks = np.intersect1d(judge.early, fired_bits(rows[effects.fires(rows, effects.history)]))
    others = np.setdiff1d(effects.table.aborting, checks)
    faults = Events.of(effects.rows, effects.noise.rates)
    faults = faults.among(effects.fires(faults.rows, checks) & ~effects.fires(faults.rows, others))
    kept = effects.mask(np.concatenate([checks, _watching(judge), effects.tests, effects.history]))
    faults = faults._replace(rows=faults.rows & kept).merged()
    zero = fingerprints(faults.rows & effects.mask(_watching(judge)))
    wanted = fingerprints(faults.rows & effects.mask(effects.history))
    search = SilentSets(faults.fired(checks), faults.rates, zero, wanted)
    found = search.listed(cutoff, state)
    while found.work >= 1:
        cutoff *= _STEP
        found = search.listed(cutoff, state)
    return faults.in_sets(found)
