"""Each option of the factory against another simulator, on small codes."""

from functools import partial

import numpy as np
import pytest
import stim
from merlin_sim import CircuitSampler
from scipy.stats import binomtest, fisher_exact

import tricycle_lib as tl
from tricycle_lib.decoders.model import ErrorModel
from tricycle_lib.factory.block import prepared
from tricycle_lib.runtime.work import Deadline
from tricycle_lib.sampling.engine import run_batch
from tricycle_lib.simulator.rare import RareFailures
from tricycle_lib.simulator.series import fault_series

CODE = tl.published_codes["27-3"]
BARE = tl.TricycleCode(2, "1 + x", "1 + x", "1 + x")  # of distance 2, so it often fails
UNIFORM = tl.NoiseModel(gate=0.004, measurement=0.02, reset=0.01, idle=0.003)
detecting = partial(tl.Factory, ending="detect", schedule="five-stage")


def sampled(factory, shots, *mode):
    return run_batch(tl.FactoryExperiment(factory, *mode), 1, 0, shots)[0]


def agree(events, trials, others, other_trials):
    return fisher_exact([[events, trials - events], [others, other_trials - others]])[1] > 1e-3


def without_ccz(factory):
    lines = tl.factory_text(factory).splitlines()
    return stim.Circuit("\n".join(line for line in lines if not line.startswith(("CCZ", "I["))))


@pytest.mark.parametrize(
    "options",
    [
        {"noise": UNIFORM},
        {"noise": UNIFORM, "gauge": "measured", "gauge_copies": 1, "rounds_after": 0},
        {"noise": UNIFORM, "gauge": "measured", "rounds": ["Z", "XZ"], "rounds_after": ["X"]},
        {"noise": tl.NoiseModel(gate=0.01), "p_ccz": 0.08, "rounds": "Z", "rounds_after": 0},
    ],
)
def test_options_agree_with_merlin(options):
    factory, shots = detecting(BARE, **{"p_ccz": 0.03} | options), 40_000
    text = tl.factory_text(factory)
    theirs = CircuitSampler(text, seed=1, postselect=range(text.count("DETECTOR"))).sample(shots)
    ours, failures = sampled(factory, 10**6), theirs.observables.any(axis=1)
    assert failures.sum() > 3
    assert agree(theirs.accepted_shots, shots, ours.accepted, ours.shots)
    assert agree(failures.sum(), len(failures), ours.errors, ours.accepted)


def test_measured_gauge_qubits_leave_exactly_the_ccz_states():
    factory = tl.Factory(tl.paper_codes["48-6"], p=0, gauge="measured", ending="detect")
    first, second, third = (block.x.astype(int) for block in factory.logicals())
    gates = factory.ccz.gates
    tensor = np.einsum(
        "ig,jg,kg", first[:, gates[:, 0]], second[:, gates[:, 1]], third[:, gates[:, 2]]
    )
    assert np.argwhere(tensor % 2).tolist() == [[0, 0, 0], [1, 1, 1]]
    for block in factory.logicals():
        assert not (block.measured @ np.vstack([block.x, factory.code.hx]).T % 2).any()
    assert factory.qubits == 3 * (112 + 4)


def test_biased_noise_and_an_atom_programs_waits_agree_with_stim():
    program = tl.atom_program(CODE, False)
    noise = tl.NoiseModel(
        gate=0.001, idle=1e-4, bias=5, waits=[w / 20 for w in program.noise(0).waits]
    )
    factory = detecting(CODE, noise=noise, p_ccz=0, schedule=program.schedule)
    fired = without_ccz(factory).compile_detector_sampler(seed=0).sample(10**5).any(axis=1)
    ours = sampled(factory, 10**6)  # CZ errors need X errors that hide each other, which are rare
    assert 0.1 < ours.accepted / ours.shots < 0.9
    assert agree((~fired).sum(), 10**5, ours.accepted, ours.shots)


def test_a_block_restarts_as_often_as_stim_says():
    factory = detecting(CODE, noise=tl.NoiseModel(gate=1e-3, idle=1e-3), restart="block")
    preparation = stim.Circuit(tl.factory_text(factory).partition("CX rec")[0])  # of one block
    fired = preparation.compile_detector_sampler(seed=0).sample(10**5).any(axis=1)
    extra = sampled(factory, 10**5).extra
    for block in range(3):
        assert agree((~fired).sum(), 10**5, extra[prepared(block)], extra["preparations"])


def test_the_ending_decode_agrees_with_stim_under_dephasing():
    noise = tl.NoiseModel(gate=0.004, bias=np.inf)  # Z errors pass the CCZ gates unchanged
    options = {"noise": noise, "p_ccz": 0, "schedule": tl.best_schedule(CODE)}
    circuit, shots = without_ccz(tl.Factory(CODE, ending="decode", **options)), 30_000
    events, flips = circuit.compile_detector_sampler(seed=0).sample(
        shots, separate_observables=True
    )
    kept = ~events[:, : -3 * 36].any(axis=1)  # all but the ideal round
    decoder = tl.Decoder("mle").for_model(model := ErrorModel.of(circuit))
    wrong = (
        model.batch_flips(decoder.decode_batch(events[kept] * np.uint8(1)).faults) != flips[kept]
    ).any(axis=1)
    ours = sampled(tl.Factory(CODE, ending="decode", **options), shots)
    assert wrong.sum() > 10
    assert agree(kept.sum(), shots, ours.accepted, shots)
    assert agree(wrong.sum(), kept.sum(), ours.errors, ours.accepted)
    assert sampled(detecting(CODE, **options), shots).errors < ours.errors / 4


def test_series_and_trials_agree_with_plain_sampling_under_every_option():
    noise = tl.NoiseModel(gate=4e-4, measurement=2e-3, reset=1e-3, idle=3e-4)
    factory = detecting(BARE, noise=noise, gauge="measured", rounds_after=["Z", "XZ"])
    plain, rare = sampled(factory, 2 * 10**7), RareFailures(tl.FactoryExperiment(factory))
    trials = run_batch(rare, 1, 0, 10**6)[0]
    assert plain.errors > 100
    assert binomtest(plain.errors, plain.shots, trials.errors / 10**6 * rare.scale).pvalue > 1e-3
    series = fault_series(tl.FactoryExperiment(factory), Deadline())
    assert series.infidelity == pytest.approx(plain.errors / plain.accepted, rel=0.15)


def test_a_good_schedule_lets_the_decoder_correct_single_faults():
    code = tl.paper_codes["48-6"]
    errors = []
    for schedule in (tl.coloration_schedule(code), tl.rank_schedules(code).schedule(73)):
        factory = tl.Factory(code, noise=tl.NoiseModel(gate=1e-3), schedule=schedule)
        errors.append(
            run_batch(tl.FactoryExperiment(factory, "correct", faults=1), 1, 0, 1000)[0].errors
        )
    assert errors[0] > 0 == errors[1]


def test_optimizing_lowers_the_sampled_infidelity():
    plain = detecting(CODE, noise=tl.NoiseModel(gate=0.002))
    before, after = (
        tl.estimate_infidelity(factory, trials=10**6, workers=1).infidelity
        for factory in (plain, plain.optimized(time_limit=None))
    )
    assert after.upper < before.lower


def test_the_command_names_its_assumptions(tricycle):
    words = ["--reset", 0, "--measurement", 0, "--gauge", "measured", "--rounds", "XZ,Z"]
    row = tricycle("factory", "27-3", *words, "--ending", "decode", "--shots", 100)
    assert row["protocol"] == "XZ, Z, CCZ, XZ" and row["qubits"] > 189
    assert "no reset or measurement noise" in row["assumed"] and "gauge" not in row["assumed"]
    assert "an ideal last round that corrects" in row["assumed"]
