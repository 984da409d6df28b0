import numpy as np
import pytest
import stim

import tricycle_lib as tl

CODE = tl.paper_codes["48-6"]


@pytest.mark.parametrize("basis", ["X", "Z"])
def test_noiseless_memory_is_silent(basis):
    circuit = tl.memory_circuit(CODE, basis, 3, both_bases=True)
    circuit.detector_error_model()  # raises unless every detector is deterministic
    assert not circuit.compile_detector_sampler().sample(20, append_observables=True).any()
    own, other = (16, 48) if basis == "X" else (48, 16)
    assert circuit.num_detectors == 4 * own + 2 * other
    assert tl.memory_circuit(CODE, basis, 3).num_detectors == 4 * own


def test_the_papers_noise_follows_each_cnot_and_nothing_else():
    operations = list(tl.memory_circuit(CODE, "X", 2, p=0.01))
    noisy = [
        i
        for i, op in enumerate(operations)
        if stim.gate_data(op.name).is_noisy_gate and op.gate_args_copy()
    ]
    assert noisy == [i + 1 for i, op in enumerate(operations) if op.name == "CX"]
    for i in noisy:
        assert operations[i] == stim.CircuitInstruction(
            "DEPOLARIZE2", operations[i - 1].targets_copy(), [0.01]
        )
    assert sum(len(operations[i].targets_copy()) for i in noisy) == 4 * (
        CODE.hx.sum() + CODE.hz.sum()
    )


def test_acceptance_of_48_6_is_the_papers_32_percent():
    sampler = tl.memory_circuit(CODE, "X", 4, p=1e-3).compile_detector_sampler(seed=1)
    assert np.mean(~sampler.sample(200_000).any(axis=1)) == pytest.approx(0.32, abs=0.01)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"basis": "Y"}, "X or Z"),
        ({"rounds": 0}, "rounds = 0"),
        ({"rounds": 2.5}, "rounds = 2.5"),
        ({"p": -0.1}, "p = -0.1"),
        ({"p": float("nan")}, "p = nan"),
        ({"p": 0.1, "noise": tl.NoiseModel()}, "either p or noise"),
        ({"schedule": tl.five_stage_schedule(tl.paper_codes["84-6"])}, "belongs to"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(ValueError, match=message):
        tl.memory_circuit(CODE, **arguments)
