"""Lost atoms against brute force, and against qec-loss, which really leaves their gates out."""

import re

import numpy as np
import pytest
import stim
from scipy.stats import binomtest, fisher_exact

import tricycle_lib as tl
from tricycle_lib.algebra.bits import random_state
from tricycle_lib.sampling.engine import run_batch
from tricycle_lib.simulator.circuit import DECODED, IDEAL, Circuit
from tricycle_lib.simulator.loss import survival
from tricycle_lib.simulator.source import fault_source, one_shot
from tricycle_lib.simulator.table import FaultTable

QUAD = tl.quadcycle_codes["54-6"]


def sampled(experiment, shots):
    return run_batch(experiment, 1, 0, shots)[0]


def test_an_erased_target_fires_detectors_as_leaving_out_its_gates_does():
    """Three checks on one target, of five qubits. Each history of the loss is run in stim."""
    gates, p, shots = [(2, 0), (3, 0), (3, 1), (4, 0), (4, 1)], 0.03, 40_000
    circuit = Circuit(5)
    circuit.add("RX", [2, 3, 4])
    for gate in gates:
        circuit.add("CX", [gate])
        circuit.add("LOSS", [0] * (gate[1] == 0), p, tag=DECODED)
    circuit.detector(circuit.measure("MX", [2, 3, 4])[1:])
    expected = 0.0
    for met in (1, 2, 3):  # the gates that qubit 0 has had when it is lost
        kept = [g for i, g in enumerate(gates) if g[1] or sum(t == 0 for _, t in gates[:i]) < met]
        text = "RX 2 3 4\nCX " + " ".join(map(str, np.ravel(kept))) + "\nMX 3 4"
        results = stim.Circuit(text).compile_sampler(seed=0).sample(2000)
        expected += (1 - p) ** (met - 1) * p * round(2 * np.mean(results.sum(axis=1) % 2)) / 2
    table, state = FaultTable(circuit), random_state(0)
    source, prints = fault_source(table.noise), table.prints()
    fired = sum(
        np.bitwise_xor.reduce(prints.phases[one_shot(source, state), 0]) != 0 for _ in range(shots)
    )
    assert expected > 0.01 and binomtest(int(fired), shots, expected).pvalue > 1e-3


def test_without_a_delivery_any_loss_aborts_and_the_rest_is_unchanged():
    code, noise = tl.published_codes["27-3"], tl.NoiseModel(gate=2e-3, loss=2e-4)
    plain = tl.Factory(code, noise=tl.NoiseModel(gate=2e-3), ending="detect", schedule="five-stage")
    lossy = plain.changed(noise=noise)
    assert plain.changed(noise=tl.NoiseModel(gate=2e-3, loss=0)).to_dict() == plain.to_dict()
    atoms = 3 * 2 * 2 * (code.hx.sum() + code.hz.sum()) + 3 * 54
    ours, theirs = (tl.estimate_infidelity(f, trials=10**6, workers=1) for f in (lossy, plain))
    assert ours.series.acceptance == pytest.approx(theirs.series.acceptance * (1 - 2e-4) ** atoms)
    assert ours.acceptance.value == pytest.approx(ours.series.acceptance, rel=0.02)
    assert ours.infidelity.value == pytest.approx(theirs.infidelity.value, rel=0.2)


def test_a_delivery_is_kept_as_often_as_in_qec_loss():
    qec_loss = pytest.importorskip("qec_loss")
    quad, shots = tl.QuadcycleCode(3, "1+x", "1+x", "1+x", "1+x"), 6000
    delivery = tl.Delivery(quad, repair=False)
    made = tl.Factory(quad, noise=tl.NoiseModel(loss=1e-3), deliver=delivery)
    circuit = made.written().circuit
    text = str(circuit).partition("I[ideal]")[0].replace("I_ERROR[loss]", "LOSS")  # not yet ideal
    text = re.sub(r"C(CZ|[XZ] rec).*\n", "", text)  # neither matters unless an atom is seen lost
    batch = qec_loss.ForwardSampler(qec_loss.LossyCircuit(text), seed=1).sample(shots)
    results, silent = batch.measurements, np.ones(shots, bool)
    for step in circuit.named("DETECTOR"):
        if step.targets.max() < results.shape[1]:
            silent &= results[:, step.targets[:, 0]].sum(axis=1) % 2 == 0
    theirs = int((silent & (results < 2).all(axis=1)).sum())
    ours = sampled(tl.FactoryExperiment(made), 20_000)
    assert fisher_exact([[theirs, shots - theirs], [ours.accepted, ours.discards]])[1] > 1e-3
    assert ours.accepted / ours.shots < 0.95 * survival(circuit)  # so the unseen losses matter


def test_the_decoder_corrects_erasures_up_to_the_distance():
    made = tl.Factory(QUAD, noise=tl.NoiseModel(gate=1e-3, loss=1e-3))
    judge = tl.FactoryExperiment(made).judge()
    effects = judge.effects
    rng = np.random.default_rng(0)
    assert len(made.written().circuit.marked(IDEAL)[0].targets) == QUAD.n

    def failures(qubits, runs):
        """These atoms of the first output block are replaced by random ones."""
        rows = np.tile(effects.mask(effects.erased[qubits]), (runs, 1))
        for pauli in effects.replacements[qubits].reshape(-1, rows.shape[1]):
            rows[rng.random(runs) < 0.5] ^= pauli
        verdicts = judge.run(rows, rng)
        assert len(verdicts.kept) == runs
        return verdicts.wrong.any(axis=1).sum()

    logical = made.written().blocks[3].logicals.x[0]
    assert failures(np.flatnonzero(logical), 200) > 40
    assert not any(failures(rng.choice(54, 5, replace=False), 3) for _ in range(100))


@pytest.mark.parametrize(
    "call",
    [
        lambda noise: tl.memory_circuit(QUAD, noise=noise),
        lambda noise: tl.MemoryExperiment(QUAD, rounds=1, decoder="mle", noise=noise),
        lambda noise: tl.simulate_factory(
            QUAD.tricycle, noise=noise, mode="correct", ending="detect"
        ),
        lambda noise: tl.Factory(QUAD.tricycle, noise=noise, ending="decode"),
        lambda noise: tl.Factory(
            QUAD.tricycle, noise=noise, deliver=tl.Delivery(QUAD, rounds="X, Z")
        ),
    ],
)
def test_loss_is_refused_where_it_cannot_be_expressed(call):
    with pytest.raises(ValueError, match="loss"):
        call(tl.NoiseModel(gate=1e-3, loss=1e-3))


def test_the_preset_scales_and_the_command_takes_it(tricycle):
    whole, half = tl.NoiseModel.neutral_atoms(), tl.NoiseModel.neutral_atoms(scale=0.5)
    assert (half.loss, half.gate, half.bias) == (whole.loss / 2, whole.gate / 2, whole.bias)
    kept = [
        tricycle("factory", "54-6", "--loss", x, "--shots", 3000)["accepted"] for x in (0, 5e-4)
    ]
    assert kept[0] > 2 * kept[1] > 0
