import numpy as np
import pytest
from merlin_sim import CircuitSampler
from scipy.stats import binomtest, fisher_exact

import tricycle_lib as tl
from tricycle_lib.runtime.work import Deadline
from tricycle_lib.sampling.engine import run_batch
from tricycle_lib.simulator.detection import chances
from tricycle_lib.simulator.rare import RareFailures
from tricycle_lib.simulator.series import fault_series

CODE = tl.published_codes["27-3"]
BARE = tl.TricycleCode(2, "1 + x", "1 + x", "1 + x")  # of distance 2, so it often fails


def detecting(code, p, **options):
    """The paper's own factory."""
    noise = tl.NoiseModel(gate=p)
    return tl.Factory(code, noise=noise, ending="detect", schedule="five-stage", **options)


def sampled(experiment, shots):
    return run_batch(experiment, 1, 0, shots)[0]


def agree(events, trials, others, other_trials):
    return fisher_exact([[events, trials - events], [others, other_trials - others]])[1] > 1e-3


@pytest.mark.parametrize("mode", ["detect", "correct"])
def test_without_noise_every_shot_is_accepted_and_perfect(mode):
    result = tl.simulate_factory(tl.paper_codes["48-6"], p=0, shots=50, mode=mode, ending="decode")
    assert (result.shots, result.accepted, result.infidelity) == (50, 50, 0)
    assert (result.state_counts.accepted, result.state_counts.errors) == (50, 0)


@pytest.mark.parametrize(
    ("factory", "shots"),
    [
        (detecting(CODE, p=0.0005, p_ccz=0.01), 600),
        (detecting(BARE, p=0.01, p_ccz=0.05), 20_000),
        (detecting(BARE, p=0.01, p_ccz=0.05, rounds=2, rounds_after=0), 20_000),
    ],
)
def test_detection_agrees_with_merlin_on_the_exported_circuit(factory, shots):
    text = tl.factory_text(factory)
    theirs = CircuitSampler(text, seed=1, postselect=range(text.count("DETECTOR"))).sample(shots)
    ours, failures = sampled(tl.FactoryExperiment(factory), 10**5), theirs.observables.any(axis=1)
    assert agree(theirs.accepted_shots, shots, ours.accepted, ours.shots)
    assert agree(failures.sum(), len(failures), ours.errors, ours.accepted)
    assert failures.sum() > 3 or factory.code == CODE


def planted(factory, places):
    """The exported circuit with these Paulis in place of its noise."""
    lines = tl.factory_text(factory).splitlines()
    noisy = {i: line for i, line in enumerate(lines) if line.startswith("DEPOLARIZE")}
    lines = ["" if i in noisy else line for i, line in enumerate(lines)]
    for number, row, paulis in places:
        index, line = list(noisy.items())[number]
        for qubit, pauli in zip(line.split()[1 + row * len(paulis) :], paulis, strict=False):
            lines[index] += f"X_ERROR(1) {qubit}\n" * (pauli & 1) + f"Z_ERROR(1) {qubit}\n" * (
                pauli >> 1
            )
    return "\n".join(lines)


def test_sets_of_faults_with_random_outcomes_agree_with_merlin_on_27_3(located):
    factory = detecting(CODE, p=0.001)
    table, rng = tl.FactoryExperiment(factory).table(), np.random.default_rng(0)
    prints, faults, tested = table.prints(), np.arange(1, len(table.noise.faults)), 0
    noisy = [i for i, step in enumerate(table.walk.circuit.instructions) if "DEPOL" in step.name]
    while tested < 4:
        chosen = rng.choice(faults[table.stages(prints.faults[1:]) == 1], 2)
        hiding = faults[prints.z_events[faults] == np.bitwise_xor.reduce(prints.z_events[chosen])]
        for last in hiding:
            kept, wrong = chances(prints, np.append(chosen, last))
            if 0.06 < wrong < 1:
                places = (located(table, fault) for fault in (*chosen, last))
                text = planted(factory, [(noisy.index(place), *rest) for place, *rest in places])
                theirs = CircuitSampler(
                    text, seed=1, postselect=range(text.count("DETECTOR"))
                ).sample(150)
                assert binomtest(theirs.accepted_shots, 150, kept).pvalue > 1e-3
                assert (
                    binomtest(int(theirs.observables.any(axis=1).sum()), 150, wrong).pvalue > 1e-3
                )
                tested += 1
                break


def test_series_trials_and_plain_sampling_agree():
    factory = detecting(CODE, p=0.002, p_ccz=0.004)
    series, plain = (
        fault_series(tl.FactoryExperiment(factory), Deadline()),
        sampled(tl.FactoryExperiment(factory), 10**8),
    )
    rare = RareFailures(tl.FactoryExperiment(factory), series.least_order)
    trials = sampled(rare, 5 * 10**6)
    chance = trials.errors / trials.shots * rare.scale
    assert series.order == 2
    assert series.acceptance == pytest.approx(plain.accepted / plain.shots, rel=2e-3)
    assert chance / series.acceptance == pytest.approx(series.infidelity, rel=0.1)
    assert plain.errors > 30
    assert binomtest(plain.errors, plain.shots, chance).pvalue > 1e-3
    for stage, share in series.stages.items():
        assert trials.extra[f"errors,{stage}"] / trials.errors == pytest.approx(
            share / series.infidelity, abs=0.05
        )


@pytest.mark.parametrize("per_state", [False, True])
def test_trials_agree_with_plain_sampling_where_cz_errors_dominate(per_state):
    factory = detecting(BARE, p=0.001, p_ccz=0.15)
    rare = RareFailures(tl.FactoryExperiment(factory, per_state=per_state))
    plain, trials = sampled(rare.plain, 10**7), sampled(rare, 10**6)
    assert trials.errors / trials.shots * rare.scale == pytest.approx(
        plain.errors / plain.shots, rel=0.04
    )


def test_cluster_post_selection_lowers_the_infidelity():
    options = {
        "noise": tl.NoiseModel(gate=1e-3),
        "shots": 400,
        "mode": "correct",
        "decoder": "bplsd",
    }
    kept_all = tl.simulate_factory(tl.paper_codes["48-6"], **options)
    cutoff = next(p.cutoff for p in tl.abort_curve(kept_all.counts) if p.aborted.value < 0.6)
    choosy = tl.simulate_factory(tl.paper_codes["48-6"], max_score=cutoff, **options)
    assert 100 < choosy.accepted < 300
    assert choosy.infidelity < kept_all.infidelity / 2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"p": 2}, "p = 2"),
        ({"p": 1e-3, "noise": tl.NoiseModel(measurement=1e-3)}, "either p or noise"),
        ({"mode": "fix"}, "detect or correct"),
        ({"shots": 0}, "shots"),
        ({"rounds": 0}, "rounds"),
        ({"decoder": "mle", "ending": "detect"}, "does not apply to the ending"),
        ({"mode": "correct", "decoder": "bp"}, "mle, bposd or bplsd"),
        ({"max_score": 0.1}, "bplsd"),
        ({"ccz": tl.ccz_circuit(BARE)}, "expected a CCZ circuit of"),
        ({"qubits": 100}, "one attempt of this factory needs"),
        ({"qubits": 5000.5}, "qubits = 5000.5"),
        ({"gauge": "none"}, "ideal or measured"),
        ({"gauge": "ideal", "gauge_copies": 2}, "gauge_copies does not apply"),
        ({"gauge_copies": 0}, "gauge_copies = 0"),
        ({"rounds": "X"}, "must measure the Z checks"),
        ({"restart": "block", "mode": "correct"}, "does not apply to the mode"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(ValueError, match=message):
        tl.simulate_factory(CODE, **options)


def test_the_command_resumes_and_exports(tricycle, tmp_path):
    words = ["factory", "27-3", "--store", tmp_path / "s.csv", "--workers", 1, "--trials", 10**5]
    words += ["--ending", "detect", "--schedule", "five-stage"]
    first = tricycle(*words, "--write-circuit", tmp_path / "c.txt")
    assert first["accepted"] > 0 and first["method"] == "guided trials"
    assert first["infidelity_interval"][0] < first["infidelity"] < first["infidelity_interval"][1]
    before = (tmp_path / "s.csv").read_text()
    assert tricycle(*words)["method_counts"] == first["method_counts"]
    assert (tmp_path / "s.csv").read_text() == before
    assert CircuitSampler((tmp_path / "c.txt").read_text()).num_observables == 9


def test_stratified_trials_agree_with_the_series_and_with_plain_trials():
    factory = detecting(CODE, p=0.0005, p_ccz=0.001)
    plain, stratified = (
        tl.estimate_infidelity(factory, trials=5 * 10**6, stratified=choice, workers=1)
        for choice in (False, True)
    )
    assert stratified.infidelity.value == pytest.approx(stratified.series.infidelity, rel=0.1)
    assert plain.infidelity.lower < stratified.infidelity.upper
    assert stratified.infidelity.lower < plain.infidelity.upper
    assert stratified.trials.events > plain.trials.events
