import math
from itertools import product
from types import SimpleNamespace

import numpy as np
import pytest

import tricycle_lib as tl
from tricycle_lib.decoders.counting import Counts
from tricycle_lib.paper import Run, heavy
from tricycle_lib.paper.audit.claims import paper_claims
from tricycle_lib.paper.audit.evidence import crossing, settle, threshold
from tricycle_lib.paper.campaigns.trials import SEEDS, TRIALS, goals_of
from tricycle_lib.runtime.files import bundled
from tricycle_lib.sampling.rates import AS_EVENTS, PER_BLOCK
from tricycle_lib.sampling.store import Store


@pytest.mark.parametrize("claim", TRIALS)
def test_a_trial_is_one_experiment_of_the_paper_on_its_own_codes(claim):
    recipes = []
    for name, p in TRIALS[claim].shots:
        experiment = TRIALS[claim].experiment(name, p)
        assert experiment.code == tl.paper_codes[name]
        assert getattr(experiment, "noise", tl.NoiseModel(gate=p)) == tl.NoiseModel(gate=p)
        assert getattr(experiment, "start", "trivial") == "trivial"
        assert not getattr(experiment, "both_bases", False)
        recipe = experiment.recipe()
        recipes.append([recipe.get(key) for key in ("experiment", "basis", "decoder", "settings")])
    assert all(recipe == recipes[0] for recipe in recipes)
    assert paper_claims()[claim].units


def test_the_stored_trials_have_exactly_their_shots_and_a_seed_of_their_own():
    for path in bundled("data", "counts").glob("*.csv"):
        name, store = path.stem, Store(path)
        seeds = {batch.seed for batch in store.batches()}
        if name in SEEDS:
            planned = {experiment.id: goal.shots for experiment, goal in goals_of(name).items()}
            assert {key: c.shots for key, c in store.totals().items()} == planned
        assert seeds == {SEEDS[name]} if name in SEEDS else not seeds & set(SEEDS.values())


def planted(claim, failure_rate, missing=0, rng=None):
    """A run whose trial has a block failure rate that depends on the experiment."""
    run, counts = Run("05_circuit_noise"), {}
    for experiment, goal in goals_of(TRIALS[claim].store).items():
        shots, rate = goal.shots, failure_rate(experiment)
        errors = int(rng.binomial(shots, rate)) if rng else round(shots * rate)
        counts[experiment] = Counts(shots - missing, min(errors, shots - missing))
    run.trial_counts = lambda _: counts
    return run


def verdict(claim, failure_rate, missing=0):
    settle(run := planted(claim, failure_rate, missing), claim)
    return paper_claims()[claim].verdict(run.findings[claim])


def crossing_at(p):
    """Each round fails at random, as often for both codes at this p."""
    return lambda e: -math.expm1(-0.11 * e.rounds * (e.p / p) ** (2 + 1.2 * (e.code.n > 48)))


def test_the_422_threshold_can_fall_either_way_and_needs_all_its_shots():
    about, above = "noise.threshold.422", "noise.threshold.422.above"
    assert verdict(about, crossing_at(0.005)) == "reproduced"
    assert verdict(about, crossing_at(0.005), missing=1) == "inconclusive"
    assert verdict(about, crossing_at(0.0045)) == "inconclusive"
    assert verdict(above, crossing_at(0.0056)) == "reproduced"
    assert verdict(above, lambda e: 0.3 + 0.3 * (e.code.n > 48)) == "differs"
    # Plain division would call the larger code better here, so the readings disagree.
    assert verdict(above, crossing_at(0.0047)) == "inconclusive"


def test_the_interval_of_the_crossing_covers_the_true_one():
    claim, rng = "noise.threshold.422", np.random.default_rng(0)
    runs = (planted(claim, crossing_at(0.0049), rng=rng) for _ in range(60))
    bounds = np.array([threshold(run, TRIALS[claim], AS_EVENTS) for run in runs])
    assert ((bounds[:, 0] <= 0.0049) & (bounds[:, 1] >= 0.0049)).sum() >= 54
    assert np.median(bounds[:, 1] - bounds[:, 0]) < 0.0004


def test_the_444_threshold_differs_only_under_every_circuit_and_in_both_units():
    def rates(large):
        return lambda e: 0.2 if e.code.n == 108 else large(e)

    claim = "noise.threshold.444"
    assert verdict(claim, rates(lambda e: 0.8)) == "differs"
    assert verdict(claim, rates(lambda e: 0.8 if e.schedule.depth > 12 else 0.2)) == "inconclusive"
    # This is worse per block, but 270-24 has twice the rounds times logical qubits.
    assert verdict(claim, rates(lambda e: 0.35)) == "inconclusive"


def test_a_point_with_fewer_than_30_failures_bounds_no_444_threshold():
    claim = "noise.threshold.444"

    def bounds(failures):
        shots = TRIALS[claim].shots["270-24", 0.001]
        run = planted(claim, lambda e: failures / shots if (e.code.n, e.p) == (270, 0.001) else 0.5)
        return threshold(run, TRIALS[claim], PER_BLOCK)

    assert bounds(29) == (0, math.inf)
    assert bounds(30) == (0.001, math.inf)


@pytest.mark.parametrize(
    ("where", "text"), [(0.005, "at 0.50%"), (0.009, "above 0.70%"), (0.001, "below 0.30%")]
)
def test_a_crossing_in_words(where, text):
    curves = (
        {p: tl.binomial_rate(round(1e5 * (p / where) ** n), 10**8) for p in (0.003, 0.004, 0.007)}
        for n in (2, 3)
    )
    assert crossing(*curves).text.startswith(text)


@pytest.mark.parametrize("bend", [0, 1])
def test_table_3_recovers_a_planted_law_and_shows_only_what_the_counts_bear(bend):
    def rate(n, p):
        return -math.expm1(-((p / 0.004) ** (n / 30) ** 0.5))

    counts = []
    for n, p in product((72, 192, 375, 648), (0.0015, 0.002, 0.003, 0.004)):
        errors = round(10**6 * rate(n, p) * (1 + bend * (p == 0.002)))
        counts.append(Counts(10**6, errors, metadata={"n": n, "p": p, "basis": "X"}))
    fits = heavy.Fits(counts)
    assert ("(rejected), and the paper's" in str(fits)) == bool(bend)
    largest = SimpleNamespace(n=648)
    near, far = (fits.at(SimpleNamespace(basis="X", code=largest, p=p)) for p in (1e-3, 1e-4))
    assert far is None
    assert near is None if bend else near.lower < rate(648, 1e-3) < near.upper
