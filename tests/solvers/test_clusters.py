import numpy as np
import pytest

import tricycle_lib as tl
from tricycle_lib.distances.problem import Problem
from tricycle_lib.runtime.work import Deadline
from tricycle_lib.solvers.clusters import ClusterSearch


@pytest.mark.parametrize("seed", range(10))
def test_counts_equal_brute_force_for_three_orders(seed):
    rng = np.random.default_rng(seed)
    columns = rng.choice(np.arange(1, 1024), 17, replace=False)
    effects = (columns >> np.arange(10)[:, None] & 1).astype(np.uint8)
    checks, logicals, odds = effects[:8], effects[8:], rng.random(17)
    vectors = np.arange(1 << 17)[:, None] >> np.arange(17) & 1
    words = vectors[~(vectors @ checks.T % 2).any(1) & (vectors @ logicals.T % 2).any(1)]
    least = words.sum(1).min()
    limit = least + min(least, 3) - 1  # heavier words can be sums of two codewords
    expected = np.bincount(words.sum(1), np.where(words, odds, 1).prod(1))[: limit + 1]
    totals = ClusterSearch(checks, logicals, odds=odds).whole(int(limit), count=True).totals
    assert totals[:, 0] == pytest.approx(expected)


@pytest.mark.parametrize("shards", [1, 7, 300])
def test_shards_and_orbits_partition_the_search(shards):
    problem = Problem.of_code(tl.paper_codes["108-6"], "Z")
    plain = ClusterSearch(problem.checks, problem.logicals).whole(8, count=True).totals
    search = ClusterSearch(problem.checks, problem.logicals, problem.orbits)
    parts = [shard.totals for shard in search.sharded(8, shards, Deadline(), count=True)]
    assert plain[6, 1] > 0
    assert sum(parts) == pytest.approx(plain)


@pytest.mark.parametrize(("name", "weight"), [("240-6", 22), ("180-12", 15), ("270-24", 15)])
def test_sharded_search_meets_every_lightest_word_that_sampling_finds(name, weight):
    problem = Problem.of_code(tl.paper_codes[name], "X")
    sampled = tl.distance(tl.paper_codes[name], "X", method="sampling", sets=40_000).confidence
    search = ClusterSearch(problem.checks, problem.logicals, problem.orbits)
    totals = sum(shard.totals for shard in search.sharded(weight, 50, Deadline(), count=True))
    assert totals[:, 1].tolist() == pytest.approx([0] * weight + [sampled.words])
