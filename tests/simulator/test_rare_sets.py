"""The list of silent sets and the sample of halves, against every subset of a few events."""

import itertools

import numpy as np
import pytest
import scipy.sparse

from tricycle_lib.algebra import gf2
from tricycle_lib.algebra.bits import random_state
from tricycle_lib.simulator.halves import ERROR, EXPLAINING, Items, halves
from tricycle_lib.simulator.silent import LISTED, SilentSets

EVENTS = 12
SUBSETS = np.array(list(itertools.product((0, 1), repeat=EVENTS)), np.uint8)[1:]


def random_events(seed, checks):
    """Which checks each event fires, whether it flips the answer, and its rate."""
    rng = np.random.default_rng(seed)
    fired = (rng.random((EVENTS, checks)) < 0.25).astype(np.uint8)
    fired[np.arange(EVENTS), rng.integers(checks, size=EVENTS)] = 1
    return fired, rng.integers(0, 2, EVENTS, np.uint8), rng.uniform(0.002, 0.05, EVENTS)


def search_of(fired, answers, rates):
    wanted = answers.astype(np.uint64)
    return SilentSets(scipy.sparse.csr_array(fired), rates, 0 * wanted, wanted)


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("cutoff", [1e-60, 1e-6])
def test_every_least_silent_set_above_the_cutoff_is_listed_once_with_its_chance(seed, cutoff):
    fired, answers, rates = random_events(seed, 6)
    found = search_of(fired, answers, rates).listed(cutoff, random_state(seed))
    members = found.members.toarray()
    assert not (members @ fired % 2).any() and (members @ answers % 2).all()
    assert len(np.unique(members, axis=0)) == len(members)
    is_listed = found.families == LISTED
    listed = dict(zip(map(tuple, members[is_listed]), found.weights[is_listed], strict=True))
    failing = SUBSETS[~(SUBSETS @ fired % 2).any(axis=1) & (SUBSETS @ answers % 2 == 1)]
    least = [own for own in failing if gf2.rank(fired[own == 1]) == own.sum() - 1]
    assert least
    for own in least:
        chance = rates[own == 1].prod()
        assert listed.get(tuple(own), 0) == pytest.approx(
            chance if chance >= cutoff else 0, 1e-9, 0
        )
    assert found.weights[~is_listed] == pytest.approx(cutoff)


@pytest.mark.parametrize("seed", range(3))
def test_the_sets_below_the_cutoff_are_an_unbiased_sample(seed):
    search = search_of(*random_events(seed, 7))
    state = random_state(seed)
    total = search.listed(1e-60, state).weights.sum()
    sums = [search.listed(total, state).weights.sum() for _ in range(400)]
    assert np.std(sums) > 0 and abs(np.mean(sums) - total) < 4 * np.std(sums) / 20


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("erasure", [0, 0.02])
def test_the_halves_weigh_as_much_as_all_heavier_halves_of_all_logicals(seed, erasure):
    fired, answers, rates = random_events(seed, 8)
    weights = np.log(1 / rates - 1)
    true = np.column_stack([rates, 1 - rates - erasure, np.full(EVENTS, erasure)])
    exact = 0.0
    for logical in SUBSETS[~(SUBSETS @ fired % 2).any(axis=1) & (SUBSETS @ answers % 2 == 1)]:
        scores = np.zeros(1)
        chances = np.ones(1)
        for item in np.flatnonzero(logical):
            scores = np.add.outer(scores, [weights[item], -weights[item], 0]).ravel()
            chances = np.outer(chances, true[item]).ravel()
        exact += chances[scores > -1e-3].sum()
    trials = 4000
    sums = np.zeros(trials)
    items = Items.of(fired, answers[:, None], true, weights)
    for half in halves(items, trials, exact, random_state(seed)):
        assert not (fired[half.items].sum(axis=0) % 2).any() and answers[half.items].sum() % 2
        own = weights[half.items]
        assert own[half.fates == ERROR].sum() > own[half.fates == EXPLAINING].sum() - 1e-3
        sums[half.trial] += half.weight
    error = sums.std() / trials**0.5
    assert abs(sums.mean() - exact) < 4 * error < 0.3 * exact
