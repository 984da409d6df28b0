"""Circuits as other people write them, from the text to a store."""

import itertools
import pickle
import re

import numpy as np
import pytest
import stim
from merlin_sim import CircuitSampler
from scipy.stats import fisher_exact

import tricycle_lib as tl
from benchmarks.foreign import transversal_factory
from tricycle_lib.algebra import gf2
from tricycle_lib.simulator.leftovers import Checks, lightest
from tricycle_lib.simulator.noise import poisson_rates

BARE = tl.TricycleCode(2, "1 + x", "1 + x", "1 + x")
CODE = tl.published_codes["27-3"]
SMALL = "RX 0 1 2\nCCZ 0 1 2\nDEPOLARIZE3(0.1) 0 1 2\nMX 0 1 2\nOBSERVABLE_INCLUDE(0) rec[-1]\n"


def agree(events, trials, others, other_trials):
    return fisher_exact([[events, trials - events], [others, other_trials - others]])[1] > 1e-4


def test_a_factory_with_a_random_readout_is_perfect_without_noise(sampled):
    counts = sampled(transversal_factory(CODE, 0), 100)
    assert (counts.accepted, counts.errors) == (100, 0)


def test_an_x_error_that_the_plus_state_absorbs_does_no_harm(sampled):
    """The fix turns it into a logical X before the CCZ gates, which a Pauli frame would count."""
    first, rest = transversal_factory(CODE, 0).split("\n", 1)
    counts = sampled(f"{first}\nX_ERROR(0.2){first[2:]}\n{rest}", 1000)
    assert (counts.accepted, counts.errors) == (1000, 0)


def test_nor_does_it_together_with_an_x_error_that_a_decoder_would_correct(sampled):
    first, rest = transversal_factory(CODE, 0).split("\n", 1)
    for qubit in range(0, 27, 4):
        late = rest.replace("\nCCZ", f"\nX_ERROR(1) {qubit}\nCCZ", 1)
        plain, absorbed = (
            sampled(f"{first}\nX_ERROR({p}){first[2:]}\n{late}", 4000) for p in (0, 0.3)
        )
        assert plain.errors == absorbed.errors == absorbed.flagged == 0
        assert 0 < plain.accepted < 2000 and agree(plain.accepted, 4000, absorbed.accepted, 4000)


def test_its_acceptance_is_that_of_merlin_with_the_x_checks_measured_alone(sampled):
    text, shots = re.sub(r"\nE\(.*", "", transversal_factory(BARE, 0.01)), 20_000  # merlin has no E
    head, _ = text.split("\nMX")  # merlin refuses the readout of single qubits
    for block, row in itertools.product(range(3), BARE.hx):
        pairs = " ".join(f"99 {12 * block + q}" for q in np.flatnonzero(row))
        head += f"\nRX 99\nCX {pairs}\nMX 99\nDETECTOR rec[-1]"
    theirs = CircuitSampler(head, seed=1, postselect=range(head.count("DETECTOR"))).sample(shots)
    assert agree(theirs.accepted_shots, shots, sampled(text, 10**6).accepted, 10**6)


def test_under_z_errors_alone_it_fails_as_stim_does_without_the_ccz_gates(sampled):
    text = transversal_factory(BARE, 0.02).replace("DEPOLARIZE1", "Z_ERROR")
    text = re.sub("DEPOLARIZE2.*", "", text)
    sampler = stim.Circuit(re.sub("CCZ.*", "", text)).compile_detector_sampler(seed=0)
    events, flips = sampler.sample(10**5, separate_observables=True)
    failed, ours = flips[~events.any(axis=1)].any(axis=1), sampled(text, 10**6)
    assert failed.sum() > 50 and agree(failed.sum(), len(failed), ours.errors, ours.accepted)


def test_rare_failures_agree_with_plain_shots(sampled):
    text = transversal_factory(BARE, 0.002)
    rare, plain = (
        tl.estimate_infidelity(tl.CczExperiment(text), trials=10**6, workers=1),
        sampled(text, 2 * 10**6),
    )
    assert plain.errors > 300
    assert rare.infidelity.value == pytest.approx(plain.errors / plain.accepted, rel=0.15)
    assert rare.series.infidelity == pytest.approx(rare.infidelity.value, rel=0.1)


def test_noise_without_independent_faults_is_estimated_by_plain_shots():
    text = SMALL.replace("DEPOLARIZE3(0.1) 0 1 2", "Z_ERROR(0.7) 2")
    rare = tl.estimate_infidelity(tl.CczExperiment(text), trials=10**5, workers=1)
    assert rare.infidelity.value == pytest.approx(0.7, abs=0.01) and not rare.series.terms


def test_the_lightest_error_is_that_of_brute_force():
    rng, words = np.random.default_rng(0), np.array(list(itertools.product((0, 1), repeat=5)))
    for _ in range(100):
        products, error = rng.integers(0, 2, (5, 14), np.uint8), rng.random(14) < 0.3
        found = np.isin(range(14), lightest(Checks.of(products), np.flatnonzero(error)))
        assert found.sum() == (words @ products % 2 ^ error).sum(axis=1).min()
        assert gf2.solve(products.T, found ^ error) is not None


def test_poisson_rates_make_the_channel():
    wanted = np.append(0, np.random.default_rng(0).uniform(0.005, 0.01, 15))
    chances = np.eye(16)[0]
    for pauli, rate in enumerate(poisson_rates(wanted)):
        odd = -np.expm1(-2 * rate) / 2
        chances = (1 - odd) * chances + odd * chances[np.arange(16) ^ pauli]
    assert chances[1:] == pytest.approx(wanted[1:])


def test_a_file_resumes_under_one_id_however_it_was_saved(tricycle, tmp_path):
    path, store = tmp_path / "d=1,p=0.1.stim", tmp_path / "counts.csv"
    path.write_text("# mine\r\n" + SMALL.replace("\n", " \r\n"), encoding="utf-16")
    [first] = tricycle(
        "collect", "--circuit", path, "--max-shots", 9000, "--store", store, "--workers", 2
    )
    assert (first["d"], first["decoder"]) == (1, "detect")
    experiment = pickle.loads(pickle.dumps(tl.CczExperiment(SMALL)))
    assert experiment.id == tl.CczExperiment(str(path)).id
    assert (
        tl.collect(experiment, max_shots=9000, store=store, seed=5)[0].errors == first["errors"] > 0
    )


def test_the_command_refuses_a_decoder_and_names_a_bad_line(refusal, tmp_path):
    (path := tmp_path / "c.stim").write_text(SMALL)
    assert "a decoder needs a DETECTOR[decoded]" in refusal(
        "collect", "--circuit", path, "--max-shots", 9, "--decoder", "mle"
    )
    path.write_text(SMALL + "S 0")
    assert "c.stim: line 6: S is" in refusal("collect", "--circuit", path, "--max-shots", 9)


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("CCZ 0 1 2\nH 0\nCCZ 0 1 2", "line 8: H is outside"),
        ("\n\nT_DAG 0", "line 8: T_DAG is outside"),
        ("S[T] 0", "line 6: S.T. is not simulated"),
        ("I[R_Z(theta=0.25*pi)] 0", "line 6: I.R_Z.* is not simulated"),
        ("I_ERROR[leak](0.1) 0", "line 6: I_ERROR.leak. is not simulated"),
        ("MY 0", "line 6: MY is outside"),
        ("MPP Y0", "line 6: a product with Y"),
        ("CCZ 0 1", "line 6: CCZ needs its targets in threes"),
        ("CCZ 0 1 1", "line 6: CCZ needs"),
        ("DEPOLARIZE3 0 1 2", "line 6: DEPOLARIZE3 takes 1"),
        ("DEPOLARIZE3(2) 0 1 2", "line 6: .*DEPOLARIZE3"),
        ("CX sweep[0] 1", "line 6: the target"),
        ("CX 0 rec[-1]", "line 6: "),
        ("DETECTOR rec[-4]", "line 6: rec.-4. is not among"),
        ("DETECTOR rec[-1]", "line 6: this detector is not deterministic"),
        ("M 0\nOBSERVABLE_INCLUDE(1) rec[-1]", "line 7: this observable is random even"),
        ("CX rec[-1] 3\nCCZ 3 4 5", "line 2: the method cannot follow an X measurement"),
        ("ELSE_CORRELATED_ERROR(0.1) X0", "line 6: ELSE_CORRELATED_ERROR must follow"),
        ("REPEAT 2 {\nX 0", "line 6: this REPEAT block is never closed"),
        ("REPEAT 99999 {\nREPEAT 99999 {\nX 0\n}\n}", "line 7: .* above the limit"),
        ("OBSERVABLE_INCLUDE(99999999) rec[-1]", "line 6: .* above the limit"),
    ],
)
def test_what_is_outside_the_method_is_refused_with_its_line(lines, message):
    with pytest.raises(ValueError, match=message) as caught:
        tl.CczExperiment(SMALL + lines)
    assert "\n" not in str(caught.value)


def test_a_state_of_which_a_part_was_thrown_away_has_no_infidelity():
    with pytest.raises(ValueError, match="line 5: the method cannot follow this observable"):
        tl.CczExperiment(SMALL.replace("DEPOLARIZE3(0.1) 0 1 2", "R 0"))


def test_fuzzed_text_gives_a_result_or_one_line(sampled):
    rng, results = np.random.default_rng(0), 0
    base = SMALL + "REPEAT 2 {\nMR(0.1) !3\nCZ rec[-1] 4\nDETECTOR(1, 2) rec[-1]\nE(0.1) X3 Z4\n}\n"
    words = re.findall(r"\w+|\W", base)
    odd = [
        *"[](){}#*!-.,\t\r\0é\ud800",
        "rec[-0]",
        "1e999",
        "nan",
        "16777215",
        "9" * 30,
        "0.5",
        "1",
        "\nMPAD",
        "\nMPP X1*Z2 ",
        "\nELSE_CORRELATED_ERROR(1) ",
        *stim.gate_data(),
    ]
    for _ in range(3000):
        text = list(words)
        for place in rng.integers(len(text), size=rng.integers(1, 3)):
            pool = (odd, words, [""])[rng.integers(3)]
            text[place] = pool[rng.integers(len(pool))] + text[place] * rng.integers(2)
        try:
            results += sampled("".join(text), 10).shots == 10
        except ValueError as error:
            assert re.fullmatch(r"line \d+: .+|.* one observable", str(error)), "".join(text)
    assert results > 200
