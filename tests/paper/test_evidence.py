from dataclasses import replace

import pytest

import tricycle_lib as tl
from tricycle_lib.decoders.counting import Counts
from tricycle_lib.paper import Run, noise
from tricycle_lib.paper.audit.claims import paper_claims
from tricycle_lib.paper.audit.evidence import crossing, settle
from tricycle_lib.paper.campaigns.coloration_plans import coloration_memory
from tricycle_lib.paper.campaigns.plans import CAMPAIGNS
from tricycle_lib.paper.campaigns.trials import SEED, TRIALS, planned_shots
from tricycle_lib.sampling.store import Store

CLAIM = "noise.threshold.422"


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
    totals = Store(CAMPAIGNS["trials"].stored).totals()
    assert {key: c.shots for key, c in totals.items()} == {
        experiment.id: shots for experiment, shots in planned_shots().items()
    }
    for name, campaign in CAMPAIGNS.items():
        assert all((b.seed == SEED) == (name == "trials") for b in Store(campaign.stored).batches())


def verdict(block_rates, missing=0):
    """Of the threshold, for these block failure rates of 48-6 and 108-6 at 0.4% and 0.5%."""
    trial, run = TRIALS[CLAIM], Run("05_circuit_noise")
    counts = {
        trial.experiment(*point): Counts(shots - missing, round(rate * shots))
        for (point, shots), rate in zip(trial.shots.items(), block_rates, strict=True)
    }
    run.counts = lambda _: counts
    settle(run, CLAIM)
    # The rule alone: with the schedule left open, `differs` would also need other readings.
    return replace(paper_claims()[CLAIM], open="").verdict(run.findings[CLAIM])


def test_a_threshold_is_judged_per_round_and_only_on_all_its_shots():
    assert verdict([0.2, 0.2, 0.3, 0.3]) == "reproduced"  # 108-6 has six rounds, and 48-6 four
    assert verdict([0.2, 0.2, 0.3, 0.45]) == "inconclusive"
    assert verdict([0.2, 0.2, 0.3, 0.9]) == "inconclusive"
    assert verdict([0.2, 0.5, 0.3, 0.9]) == "differs"
    assert verdict([0.2, 0.2, 0.3, 0.3], missing=1) == "inconclusive"


@pytest.mark.parametrize(
    ("where", "text"), [(0.005, "at 0.50%"), (0.009, "above 0.70%"), (0.001, "below 0.30%")]
)
def test_a_crossing_in_words(where, text):
    curves = (
        {p: tl.binomial_rate(round(1e5 * (p / where) ** n), 10**8) for p in (0.003, 0.004, 0.007)}
        for n in (2, 3)
    )
    assert crossing(*curves).startswith(text)


@pytest.mark.parametrize("bend", [0, 1])
def test_table_3_recovers_a_planted_model_and_says_when_it_does_not_fit(bend):
    def rate(n, p):
        return 0.5 * (p / 0.004) ** (0.2 * n**0.5)

    counts = {}
    for name in ("72-9", "108-21", "192-27"):
        for percent in (0.05, 0.1, 0.2):
            e = coloration_memory(name, "X", percent)
            planted = rate(e.code.n, e.p) * (1 + bend * (percent == 0.1))
            counts[e] = Counts(10**6, round(10**6 * planted))
    table = noise.table_3(Run("05_circuit_noise"), {"X": counts}, {})
    assert ("reject the model" in table.caption) == bool(bend)
    fitted = float(table.rows[-1][table.header.index("fit, per block")].split()[0])
    assert bend or fitted == pytest.approx(rate(648, 1e-4), rel=0.2)
    assert table.rows[-1][-1] == "out of reach"
