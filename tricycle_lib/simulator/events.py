"""What gets past the early detectors of a circuit, as independent events.

Those are the faults that fire none, and the clusters of faults that cancel in them. Where detectors
are repaired once, an event is what the repair leaves of one fault, or of two that look like one.

A kept shot has at most one event that uses a given repair. Their rates are therefore divided by one
plus their sum, which makes each the chance that a kept shot has that event.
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

UNREPAIRED = -1  # in place of the repair that an event uses
_CLUSTERS = 1000  # that stand for all those of several faults
_STEP = 30  # the most by which a cut-off falls from one listing to the next
_LAST_CUTOFF = 1e-45


class TooNoisyError(ValueError):
    """Even the likeliest sets of faults are too many to list."""


class Events(NamedTuple):
    """Each has a row, a rate and a number of faults.

    Attributes:
        causes: A place in `CAUSES`.
        families: As in `Silent`.
        uses: A place among the judge's repairs, or `UNREPAIRED`.
    """

    rows: Words
    rates: Floats
    sizes: Ints
    causes: Ints
    families: Ints
    uses: Ints

    @classmethod
    def of(cls, rows: Words, rates: Floats, size: int = 1) -> "Events":
        """Events of so many faults each."""
        return cls(rows, rates, *(np.full(len(rates), x) for x in (size, Z, LISTED, UNREPAIRED)))

    def among(self, chosen: np.ndarray) -> "Events":
        """Some of them."""
        return Events(*(column[chosen] for column in self))

    def merged(self) -> "Events":
        """Those that do anything, with equal ones as one."""
        own = self.among((self.rows.any(axis=1) | (self.uses != UNREPAIRED)) & (self.rates > 0))
        labels = np.column_stack([own.sizes, own.causes, own.uses + 1]).astype(np.uint64)
        keys = fingerprints(np.hstack([own.rows, labels]))
        _, first, merged = np.unique(keys, return_index=True, return_inverse=True)
        rates = np.bincount(merged, own.rates, len(first)).astype(float)
        return own.among(first)._replace(rates=rates)

    def fired(self, detectors: Ints) -> scipy.sparse.csr_array:
        """For each event, which of these detectors it fires."""
        return by_column(gathered(self.rows, detectors), len(detectors)).tocsr()

    def in_sets(self, found: Silent) -> "Events":
        """An event for each of some sets of these, but none for a set that needs a repair twice."""
        members = found.members
        rows = totals(self.rows, members.indptr.astype(np.int64), members.indices.astype(np.int64))
        causes = np.full(len(rows), Z)
        for cause in (CZ, X):
            causes[members @ (self.causes == cause) > 0] = cause
        is_kept = np.ones(len(rows), dtype=bool)
        for repair in range(1 + self.uses.max(initial=UNREPAIRED)):
            is_kept &= members @ (self.uses == repair) < 2
        sets = Events.of(rows, found.weights)
        sizes = members @ self.sizes
        return sets._replace(sizes=sizes, causes=causes, families=found.families).among(is_kept)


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
        raise TooNoisyError("this noise is too strong for a list of the sets of faults")
    while events.rates.sum() < sets * cutoff and work < 0.2 and cutoff > _LAST_CUTOFF:
        lower = max(cutoff / _STEP, events.rates.sum() / sets / 1.5)
        more, work = listed(lower)
        if work < 1:
            events = more
            cutoff = lower
    return events, cutoff


@lru_cache(maxsize=2)
def quiet_faults(judge: Judge) -> Events:
    """The faults that fire no early detector, before any repair."""
    faults = Events.of(judge.effects.rows, judge.effects.noise.rates)
    return faults.among(~judge.effects.fires(faults.rows, judge.early)).merged()


@lru_cache(maxsize=2)
def passing(judge: Judge) -> Events:
    """All but the `traceless_clusters`."""
    effects = judge.effects
    simple = Events.of(*judge.simple).merged()
    quiet = simple.among(~effects.fires(simple.rows, judge.early))
    clusters = silent_clusters(judge)[0]
    is_seen = effects.fires(clusters.rows, _watching(judge))
    clusters = clusters.among(is_seen | ~effects.fires(clusters.rows, effects.history))
    pairs = [_mistaken_pairs(judge, quiet, repair.detectors) for repair in judge.repairs]
    return _with_repairs(judge, joined([quiet_faults(judge), clusters.merged(), *pairs]))


@lru_cache(maxsize=2)
def silent_clusters(judge: Judge) -> tuple[Events, float]:
    """A fixed sample of the clusters of errors that cancel in the early detectors.

    Most add little. Those whose errors, each decoded alone, add up to a wrong observable may be far
    rarer and still decide the failures, so they have a cut-off of their own. If there can be such
    clusters and none is found, that cut-off is returned too, and otherwise 0.
    """
    effects = judge.effects
    simple = Events.of(*judge.simple).merged()
    loud = simple.among(effects.fires(simple.rows, judge.early))
    left = np.where(effects.fires(loud.rows, effects.history)[:, None], np.uint64(0), loud.rows)
    is_explained = np.ones(len(left), dtype=bool)  # the others take long, and tell nothing
    for problem in [*judge.flips, *judge.phases]:
        is_explained &= problem.can_explain(left)
    left[is_explained] = judge.decoded(judge.corrected(left[is_explained]))
    harms = fingerprints(left & effects.mask(effects.observables))
    state = random_state(0)

    def sample(zero: Words, wanted: Words) -> tuple[Events, float]:
        search = SilentSets(loud.fired(judge.early), loud.rates, zero, wanted)

        def listed(cutoff: float) -> tuple[Events, float]:
            found = search.listed(cutoff, state)
            return loud.in_sets(found), found.work

        return lowered(listed, _CLUSTERS)

    harmless = sample(harms, fingerprints(loud.rows))[0]
    if not harms.any():
        return harmless, 0.0
    harmful, cutoff = sample(0 * harms, harms)
    return joined([harmless, harmful]), 0.0 if len(harmful.rates) else cutoff


def _with_repairs(judge: Judge, events: Events) -> Events:
    """The events after their repair, each with the one that it uses."""
    uses = np.full(len(events.rates), UNREPAIRED)
    for number, repair in enumerate(judge.repairs):
        uses[judge.effects.fires(events.rows, repair.detectors)] = number
    events = events._replace(rows=judge.repaired(events.rows), uses=uses).merged()
    kept = events.rates * judge.realized(events.rows, random_state(0))[1]
    sums = np.bincount(events.uses + 1, kept, 1)
    return events._replace(rates=events.rates / np.append(1, 1 + sums[1:])[events.uses + 1])


def _mistaken_pairs(judge: Judge, errors: Events, detectors: Ints) -> Events:
    """The pairs of errors that fire these detectors as one error does, or not at all."""
    errors = errors.among(judge.effects.fires(errors.rows, detectors))
    prints = fingerprints(gathered(errors.rows, detectors))
    first, second = np.triu_indices(len(prints), 1)
    is_passing = np.isin(prints[first] ^ prints[second], np.append(prints, np.uint64(0)))
    one = errors.among(first[is_passing])
    other = errors.among(second[is_passing])
    return Events.of(one.rows ^ other.rows, one.rates * other.rates, 2)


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
