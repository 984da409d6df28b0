"""What a factory is when its arguments are left out, and what it says when it measured little."""

import math
from collections import Counter

import numpy as np
import pytest
from scipy.stats import fisher_exact

import tricycle_lib as tl
from tricycle_lib.circuits.default import default_schedule
from tricycle_lib.decoders.counting import Counts
from tricycle_lib.factory import choice
from tricycle_lib.factory.estimate import rare_infidelity
from tricycle_lib.runtime import work
from tricycle_lib.sampling.engine import run_batch
from tricycle_lib.simulator.rare import RareFailures

QUAD = tl.quadcycle_codes["54-6"]
CODE = tl.published_codes["27-3"]
BARE = tl.TricycleCode(2, "1 + x", "1 + x", "1 + x")  # of distance 2, so it often fails


def sampled(factory, shots, **options):
    return run_batch(tl.FactoryExperiment(factory, **options), 1, 0, shots)[0]


def test_the_plain_call_delivers_plain_states_under_noise_on_every_operation(tricycle):
    factory = tl.Factory(CODE, p=1e-3)
    assert factory.noise == tl.NoiseModel(gate=1e-3, measurement=1e-3, reset=1e-3, idle=1e-3)
    assert (factory.gauge, factory.restart, factory.ending) == ("measured", "block", "decode")
    assert factory.deliver.code.tricycle == CODE and factory.deliver.repair == "output"
    for same in (tl.Factory("27-3", p=1e-3), tl.simulate_factory(CODE, shots=1).factory):
        assert tl.FactoryExperiment(same).id == tl.FactoryExperiment(factory).id
    result = tl.simulate_factory(factory, shots=2000, qubits=1000)
    row = tricycle("factory", "27-3", "--shots", 2000, "--qubits", 1000)
    assert row["qubit_layers_per_state"] == result.qubit_layers_per_state > 0


def test_an_ending_or_the_mode_correct_leaves_the_state_undelivered():
    made = [tl.Factory(CODE, p=1e-3, ending=ending) for ending in ("decode", "detect")]
    made.append(tl.FactoryExperiment(tl.Factory(CODE, p=1e-3), "correct").factory)
    assert {(each.deliver, each.protocol) for each in made} == {(None, "XZ, CCZ, XZ")}


def test_a_factory_too_large_to_decode_is_refused_before_any_search(monkeypatch):
    monkeypatch.setattr("tricycle_lib.factory.options._MAX_BYTES", 2 * 10**8)
    code = tl.paper_codes["480-6"]
    assert tl.Factory(code, p=1e-3, ending="detect").deliver is None
    with pytest.raises(ValueError, match=r'without the ending "detect", .* above the limit'):
        tl.Factory(code, p=1e-3)


def test_an_ideal_abort_hides_most_failures(tricycle):
    words = ["factory", "27-3", "--schedule", "five-stage", "--workers", 1, "--trials", 500_000]
    words += ["--reset", 0, "--measurement", 0, "--idle", 0]
    lower, upper = tricycle(*words, "--ending", "decode")["infidelity_interval"]
    assert 5e-5 < lower < 1.5e-4 < upper
    assert tricycle(*words, "--ending", "detect")["infidelity_interval"][1] < 3e-6


def test_counting_the_shots_without_faults_changes_no_rate():
    factory = tl.Factory(BARE, noise=tl.NoiseModel(gate=0.004), ending="decode")
    mean = tl.FactoryExperiment(factory).table().noise.rates.sum()
    numbers = Counter(np.random.default_rng(0).poisson(mean, 40_000).tolist())
    strata = [sampled(factory, n, faults=w) if w else Counts(n) for w, n in numbers.items()]
    both = sum(strata, Counts()), sampled(factory, 40_000)
    assert both[0].errors > 50
    assert fisher_exact([[each.accepted, each.discards] for each in both])[1] > 1e-3
    assert fisher_exact([[each.errors, each.accepted - each.errors] for each in both])[1] > 1e-3


def test_noise_that_is_not_made_of_independent_faults_is_decoded_like_its_neighbour():
    exclusive = tl.Factory(BARE, noise=tl.NoiseModel(gate=0.01, bias=0), ending="decode")
    judge = tl.FactoryExperiment(exclusive).judge()
    assert len(judge.effects.noise.exclusive)
    assert judge.simple[1].sum() > 0.3
    near = exclusive.changed(noise=tl.NoiseModel(gate=0.01, bias=0.02))
    assert not len(tl.FactoryExperiment(near).table().noise.exclusive)
    both = sampled(exclusive, 4000), sampled(near, 4000)
    assert fisher_exact([[each.accepted, each.discards] for each in both])[1] > 1e-3
    assert fisher_exact([[each.errors, each.accepted - each.errors] for each in both])[1] > 1e-3


def test_optimizing_a_factory_that_decodes_lowers_its_own_infidelity(monkeypatch):
    monkeypatch.setattr(choice, "_SHOTS", {"detect": (3000, 10_000)})
    plain = tl.Factory(CODE, noise=tl.NoiseModel(gate=1e-3), schedule="coloration", ending="decode")
    best = plain.optimized(time_limit=None)
    assert best.ending == "decode"
    assert 5 * sampled(best, 50_000).errors < sampled(plain, 50_000).errors


def test_the_default_schedules_are_for_the_checks_that_are_measured():
    factory = tl.Factory(CODE, p=1e-3, deliver=QUAD)
    assert (factory.schedule.checks, factory.deliver.schedule.checks) == ("Z", "X")
    assert factory.changed(rounds=1).schedule.to_text() == default_schedule(CODE).to_text()
    only_x = factory.deliver.schedule.to_text()
    assert tl.Delivery(QUAD, schedule=only_x).to_dict() == factory.deliver.to_dict()
    assert tl.Delivery(QUAD, rounds="X, Z").schedule.checks == "XZ"
    with pytest.raises(ValueError, match="only the X checks"):
        tl.Delivery(QUAD, rounds="X, Z", schedule=only_x)


def test_the_papers_factory_has_the_id_that_stores_hold():
    noise = tl.NoiseModel(gate=3e-3)
    factory = tl.Factory(CODE, noise=noise, schedule="five-stage", ending="detect")
    assert tl.FactoryExperiment(factory).id.startswith("ab09816b7c7f")


def test_the_command_reaches_the_plain_schedule_of_the_output(tricycle, refusal, tmp_path):
    store = tmp_path / "counts.csv"
    words = ["factory", "54-6", "--shots", 100, "--store", store]
    tricycle(*words, "--schedule", "five-stage", "--output-schedule", "five-stage")
    delivery = tl.Delivery(QUAD, schedule="five-stage")
    factory = tl.Factory(CODE, p=1e-3, schedule="five-stage", deliver=delivery)
    assert tl.FactoryExperiment(factory).id in store.read_text()
    assert "does not apply to a delivered state" in refusal(*words, "--ending", "detect")
    undelivered = ["factory", "27-3", "--ending", "decode"]
    assert "without a delivery" in refusal(*undelivered, "--output-schedule", "best")


def test_a_changed_factory_is_the_one_made_from_all_arguments_at_once():
    choices = {
        "code": [CODE, BARE],
        "p_ccz": [None, 0.01],
        "rounds": [2, "Z"],
        "schedule": [None, "five-stage"],
        "gauge": ["ideal", "measured"],
        "ending": [None, "decode", "detect"],
        "noise": [{"p": 1e-4}, {"p": 2e-3}, {"noise": tl.NoiseModel(gate=3e-3)}],
    }
    rng = np.random.default_rng(0)
    given = {"code": CODE, "noise": {"p": 1e-4}}
    factory = tl.Factory(CODE, p=1e-4)
    for name in rng.choice(list(choices), 60).tolist():
        value = given[name] = choices[name][rng.integers(len(choices[name]))]
        factory = factory.changed(**{"noise": None} | value if name == "noise" else {name: value})
        others = {key: each for key, each in given.items() if key != "noise"}
        assert factory.to_dict() == tl.Factory(**others, **given["noise"]).to_dict()
    assert tl.Factory(CODE, p=1e-4).changed(noise=tl.NoiseModel(gate=2e-3)).p_ccz == 2e-3
    with pytest.raises(ValueError, match="own noise"):
        tl.Factory(CODE, noise=tl.NoiseModel(gate=1e-3, idle=1e-3)).changed(p=2e-3)


@pytest.mark.filterwarnings("ignore:the time ran out")
@pytest.mark.parametrize("options", [{}, {"ending": "detect"}, {"ending": "decode"}])
def test_without_time_nothing_has_a_value(options, monkeypatch):
    monkeypatch.setattr(work, "OVERRUN", 0)
    factory = tl.Factory(CODE, p=1e-3, schedule="five-stage", **options)
    rare = tl.estimate_infidelity(factory, time_limit=0, workers=1)
    assert math.isnan(rare.acceptance.value) and "infidelity: not measured" in repr(rare)
    for value, lower, upper in (rare.infidelity, *rare.causes.values()):
        assert math.isnan(value) and (lower, upper) == (0, 1)
    result = tl.simulate_factory(CODE, time_limit=0, schedule="five-stage", **options)
    numbers = [result.qubit_layers_per_state, result.qubit_rounds_per_state, result.infidelity]
    assert np.isnan([*numbers, *(rate.value for rate in result.rates.values())]).all()


def test_guided_trials_give_no_value_without_an_acceptance():
    rare = RareFailures(tl.FactoryExperiment(tl.Factory(BARE, p=1e-3, ending="detect")))
    for trials, plain in ((Counts(1000, 5), Counts()), (Counts(1000, 5), Counts(9, 0, 9))):
        value, lower, upper = rare_infidelity(rare, trials, plain)
        assert math.isnan(value) and 0 < lower < upper == 1
