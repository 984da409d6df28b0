"""Rare failures of a circuit with a decoder, from a list of the sets of faults that cause them.

A shot that is kept consists of clusters of faults, each of which fires no aborting detector. They
are nearly independent, so a failure that takes one cluster has the chance of that cluster.
`mistakes` has the failures that take several, which the decoder would each get right alone.

1. `events` finds what gets past the early detectors: single faults, silent clusters, and what the
   repairs leave of one fault and of two.
2. Each of those has its X errors decoded, and becomes an event for each outcome of its CCZ gates.
3. `silent` lists the sets of such events that fire no late detector and flip an observable.

This neglects that clusters touch, that X errors share gates, and that one outcome can need Z errors
in two blocks to stay unseen. Each is a share of about the rate of the likeliest event, so the
interval is widened by `_NEGLECTED` times that rate.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from tricycle_lib.algebra.bits import Floats, Ints, Words, random_state, unpack
from tricycle_lib.algebra.gf2 import rank
from tricycle_lib.runtime.work import checkpoint
from tricycle_lib.sampling.statistics import Rate
from tricycle_lib.simulator.circuit import REPAIRED
from tricycle_lib.simulator.events import (
    Events,
    TooNoisyError,
    joined,
    lowered,
    passing,
    silent_clusters,
    traceless_clusters,
)
from tricycle_lib.simulator.judge import CAUSES, CZ, Judge, X, Z
from tricycle_lib.simulator.problem import Problem
from tricycle_lib.simulator.rows import expanded, fingerprints, gathered, span
from tricycle_lib.simulator.shots import wrong_states
from tricycle_lib.simulator.silent import LISTED, SilentSets

_NEGLECTED = 10
# The most random bits that the CCZ gates may make of one fault, and of a cluster. Those are fewer.
_WIDEST_FAULT = 10
_WIDEST_CLUSTER = 16
_GLANCE = 300  # faults, among which one with too many outcomes mostly shows at once
_ZERO_SEEN = 3.7  # the upper limit of a Poisson mean, if nothing was seen


@dataclass(frozen=True)
class Listing:
    """The failures that one cluster of faults causes, as shares of the shots that are kept.

    Attributes:
        causes: The rate from each of `CAUSES`.
        whole: Their sum.
        one_state: The mean of the rates of the separate states.
        terms: The sum by the number of faults.
        cutoff: Every failing set with at least this chance is listed.
        sets: The number of those.
        below: The estimate for all other sets, from a sample. It is a part of `whole`.
    """

    causes: dict[str, Rate]
    whole: Rate
    one_state: Rate
    terms: dict[int, float]
    cutoff: float
    sets: int
    below: float


def can_list(judge: Judge) -> bool:
    """Whether the method applies.

    It does not to noise that is very strong or not made of independent faults, to a decoder that
    takes hints, or where the CCZ gates make very many Z errors of one fault. Nor does it to a
    repair of X errors before those gates, or of any number of errors: that mistakes three or four
    faults for others often enough to decide a rare failure, and too rarely for a sample.
    """
    effects = judge.effects
    if len(effects.noise.exclusive) or judge.hints or REPAIRED in effects.table.tags:
        return False
    if any(effects.fires(each.actions, effects.history).any() for each in judge.repairs):
        return False
    if any(_is_final(judge, each) for each in judge.repairs):
        return False
    try:
        return _outcomes(judge) is not None
    except TooNoisyError:
        return False


def _is_final(judge: Judge, repair: Problem) -> bool:
    """Whether a repair can flip an observable by errors that no other detector sees.

    `events` has only its mistakes on two errors, which are the likeliest if others check it.
    """
    effects = judge.effects
    others = np.setdiff1d(np.arange(effects.table.circuit.detectors), repair.detectors)
    rows = repair.actions[~effects.fires(repair.actions, others)]
    bits = np.append(repair.detectors, effects.observables)
    seen = unpack(gathered(rows, bits), len(bits))
    return rank(seen) > rank(seen[:, : len(repair.detectors)])


def list_failures(judge: Judge, states: list[Ints], seed: int = 0, sets: int = 3000) -> Listing:
    """Lower the cut-off until the sum of the failing sets is worth so many `sets` at it."""
    effects = judge.effects
    state = random_state(seed, 5)
    events = _outcomes(judge)
    if events is None:
        raise ValueError("the CCZ gates make too many Z errors of one fault to list its outcomes")
    alone = events.among(~effects.fires(events.rows, judge.late))
    alone = alone.among(effects.fires(alone.rows, effects.observables))
    searches = []
    for group in judge.late_groups:
        own = events.among(effects.fires(events.rows, group))
        wanted = fingerprints(own.rows & ~effects.mask(group))
        searches.append((own, SilentSets(own.fired(group), own.rates, 0 * wanted, wanted)))

    def failing(cutoff: float) -> tuple[Events, float]:
        parts = [alone]
        work = 0.0
        for own, search in searches:
            found = search.listed(cutoff, state)
            silent = own.in_sets(found)
            silent = silent._replace(rows=judge.decoded(silent.rows))
            parts.append(silent.among(effects.fires(silent.rows, effects.observables)))
            work = max(work, found.work)
        return joined(parts), work

    failures, cutoff = lowered(failing, sets)
    traceless = _decoded_outcomes(judge, traceless_clusters(judge, cutoff, state))
    if traceless is not None:
        is_failing = effects.fires(traceless.rows, effects.observables)
        is_failing &= ~effects.fires(traceless.rows, judge.late)
        failures = joined([failures, traceless.among(is_failing)])
    seen = events.rates[effects.fires(events.rows, judge.late)]
    rows, rates = judge.simple
    likeliest = [seen.max(initial=0), rates[effects.fires(rows, judge.early)].max(initial=0)]
    likeliest += [repair.model.priors.max() for repair in judge.repairs]
    neglected = _NEGLECTED * max(likeliest) + 2 * failures.rates.sum()  # two failures may cancel
    wrong = unpack(gathered(failures.rows, effects.observables), len(effects.observables))

    unseen = max(cutoff, silent_clusters(judge)[1])

    def rate(shares: np.ndarray) -> Rate:
        return _rate(failures.rates * shares, failures.families, unseen, neglected)

    is_listed = failures.families == LISTED
    terms = np.bincount(failures.sizes, failures.rates)
    return Listing(
        causes={name: rate(failures.causes == place) for place, name in enumerate(CAUSES)},
        whole=rate(np.ones(len(wrong))),
        one_state=rate(wrong_states(wrong, states).mean(axis=1)),
        terms={size: float(terms[size]) for size in range(1, len(terms))},
        cutoff=cutoff,
        sets=int(is_listed.sum()),
        below=float(failures.rates[~is_listed].sum()),
    )


def _rate(weights: Floats, families: Ints, cutoff: float, neglected: float) -> Rate:
    """A sum with two standard errors of its sampled part, and room for sets that it never met."""
    value = float(weights.sum())
    is_sampled = families != LISTED
    family = np.unique(families[is_sampled], return_inverse=True)[1]
    error = 2 * math.hypot(*np.bincount(family, weights[is_sampled]))
    lower = max(0.0, value - error) / (1 + neglected)
    upper = (value + error) * (1 + neglected) + _ZERO_SEEN * cutoff
    return Rate(value, lower, upper).converted(lambda x: min(float(x), 1.0))


@lru_cache(maxsize=2)
def _outcomes(judge: Judge) -> Events | None:
    effects = judge.effects
    step = 1 + len(effects.rows) // _GLANCE
    few = Events.of(effects.rows[::step], effects.noise.rates[::step])
    if _decoded_outcomes(judge, few.among(~effects.fires(few.rows, judge.first_tests))) is None:
        return None
    return _decoded_outcomes(judge, passing(judge))


def _decoded_outcomes(judge: Judge, events: Events) -> Events | None:
    """An event for each outcome that fires at most one late group, after it is decoded alone.

    Its row keeps the decoded detectors that no errors explain. None if the outcomes are too many.
    """
    effects = judge.effects
    rows = judge.corrected(events.rows)
    causes = np.where(effects.fires(rows, effects.tests), X, Z)
    done = np.concatenate([effects.tests, *(each.detectors for each in judge.flips)])
    events = events._replace(rows=rows & ~effects.mask(done), causes=causes).merged()
    histories = events.rows & effects.mask(effects.history)
    masks = np.array([effects.mask(group) for group in judge.late_groups], np.uint64)
    masks = masks.reshape(-1, histories.shape[1])
    parts = [events.among(np.arange(0))]
    for own in _alike(fingerprints(histories)):
        checkpoint()
        history = histories[own[0]]
        made = span(effects.gates, history)
        widest = _WIDEST_FAULT if events.sizes[own].min() == 1 else _WIDEST_CLUSTER
        if len(made) - 1 > widest:
            return None
        members, rows, is_made = expanded(events.rows[own] ^ history, made, masks)
        each = events.among(own[members])
        is_x = each.causes == X
        if is_x.any() and not judge.has_logical_x(history):
            is_x[:] = False
        causes = np.where(is_x, X, np.where(is_made, CZ, Z))
        rates = each.rates / 2 ** (len(made) - 1)
        parts.append(each._replace(rows=rows, rates=rates, causes=causes))
    events = joined(parts).merged()
    return events._replace(rows=judge.decoded(events.rows) & ~effects.mask(effects.erased)).merged()


def _alike(keys: Words) -> list[Ints]:
    """The places of each distinct key."""
    order = np.argsort(keys, kind="stable")
    starts = np.unique(keys[order], return_index=True)[1]
    return np.split(order, starts)[1:]
