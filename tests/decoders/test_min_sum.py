"""The kernels of min-sum against its definition, to the last bit, which stored counts need."""

import itertools

import numpy as np
import pytest
import scipy.sparse

from tricycle_lib.decoders.min_sum import propagate
from tricycle_lib.decoders.tanner import Tanner


def by_definition(checks, priors, syndromes, iterations, scaling):
    """For each shot, the beliefs with which it ends, and whether their guess leaves it stuck."""
    rows, columns = checks.nonzero()
    places = np.concatenate([np.arange(degree) for degree in checks.sum(axis=1, dtype=int)])
    prior = np.log((1 - priors) / priors).astype(np.float32)[:, None]
    heard = np.repeat(prior[columns], len(syndromes), axis=1)
    sparse = scipy.sparse.csr_matrix(checks)
    final = np.ones((len(priors), len(syndromes)), np.float32)
    stuck = syndromes.any(axis=1)
    for age in range(1, iterations + 1):
        table = np.full((len(checks), places.max() + 3, len(syndromes)), 1e30, np.float32)
        table[rows, places] = heard
        odd = ((table < 0).sum(axis=1) + syndromes.T) % 2 == 1
        least, second = np.sort(np.abs(table), axis=1)[:, :2].transpose(1, 0, 2)[:, rows]
        told = np.where(np.abs(heard) == least, second, least)
        told = np.where(odd[rows] ^ (heard < 0), -told, told)
        total = np.zeros_like(final)
        for check in range(len(checks)):
            total[checks[check] == 1] += told[rows == check]
        scale = np.float32(scaling or 1 - 0.5**age)
        beliefs = prior + total * scale
        heard = beliefs[columns] - told * scale
        final[:, stuck] = beliefs[:, stuck]
        stuck &= (sparse @ (beliefs <= 0) % 2 != syndromes.T).any(axis=0)
    return final.T, stuck


def problem(rng, height, width, degrees, priors):
    """Shots of many weights, so that lanes end at different times. The last check has no fault."""
    checks = np.zeros((height + 1, width), np.uint8)
    for column in range(width):
        checks[rng.choice(height, rng.choice(degrees), replace=False), column] = 1
    faults = rng.random((14, width)) < rng.uniform(0, height / width / 2, (14, 1))
    syndromes = (faults @ checks.T % 2).astype(np.uint8)
    syndromes[[3, 12], -1] = 1  # these never end early
    return checks, rng.choice(priors, width), syndromes


def graph_of(checks, priors, iterations, scaling):
    return Tanner.of(scipy.sparse.csc_matrix(checks), priors, iterations, scaling)


UNEQUAL = np.geomspace(1e-4, 0.02, 500)
EXTREME = [*UNEQUAL[::10], 0.5, 0.7, 1e-30, 1 - 1e-15]


@pytest.mark.parametrize(
    ("height", "width", "degrees", "priors", "scaling"),
    [
        pytest.param(12, 500, [2, 3, 4], UNEQUAL, 0.6, id="cycles"),
        pytest.param(12, 250, [0, 1, 4, 7, 8], UNEQUAL, 0.0, id="asleep and sweeping by turns"),
        pytest.param(12, 500, [2, 3, 4], [0.001, 0.001, 0.002], 0.9, id="ties"),
        pytest.param(12, 500, [0, 1, 3, 5], EXTREME, 0.9, id="extreme priors"),
        pytest.param(25, 60, [0, 1, 2, 3], EXTREME, 0.0, id="only sweeps"),
    ],
)
def test_beliefs_are_those_of_the_definition(height, width, degrees, priors, scaling):
    rng = np.random.default_rng(0)
    checks, priors, syndromes = problem(rng, height, width, degrees, priors)
    for iterations in (1, 2, 29, 32, 157, 301):  # around the changes of way
        beliefs, stuck = by_definition(checks, priors, syndromes, iterations, scaling)
        graph = graph_of(checks, priors, iterations, scaling)
        guesses = np.zeros(beliefs.shape, bool)
        for stage in propagate(graph, syndromes, keep_beliefs=False):
            guesses[tuple(stage.guesses.T)] = True
        assert np.array_equal(guesses, beliefs <= 0)
        ours = np.full_like(beliefs, np.nan)
        for stage in propagate(graph, syndromes, keep_beliefs=True):
            ours[stage.stuck] = stage.beliefs
        assert np.array_equal(ours, np.where(stuck[:, None], beliefs, np.nan), equal_nan=True)


def test_a_cycle_is_not_run_a_billion_times():
    checks, priors, syndromes = problem(np.random.default_rng(0), 12, 500, [2, 3, 4], UNEQUAL)
    stages = propagate(graph_of(checks, priors, 10**9, 0.5), syndromes[3:4], keep_beliefs=False)
    [stage] = itertools.islice(stages, 2)
    assert stage.stuck.tolist() == [0]


@pytest.mark.parametrize("shape", [(0, 0), (0, 3), (2, 0), (2, 3)])
def test_a_graph_without_edges(shape):
    graph = graph_of(np.zeros(shape, np.uint8), np.full(shape[1], 0.1), 200, 0.9)
    stages = propagate(graph, np.ones((1, shape[0]), np.uint8), keep_beliefs=False)
    assert sum(len(stage.stuck) for stage in stages) == bool(shape[0])
