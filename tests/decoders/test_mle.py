import itertools

import numpy as np
import pytest
import scipy.sparse

import tricycle_lib as tl
from tricycle_lib.decoders.model import ErrorModel


def likelihood(faults, priors):
    return np.where(faults, priors, 1 - priors).prod(axis=-1)


@pytest.mark.parametrize("method", ["branch", "highs", "gurobi"])
def test_equals_brute_force(method, request):
    if method == "gurobi":
        request.getfixturevalue("gurobi")
    rng = np.random.default_rng(0)
    for trial in range(150 if method == "branch" else 12):
        width = int(rng.integers(1, 14))
        checks = rng.random((rng.integers(1, 9), width)) < 0.4
        priors = [
            rng.random(width) / 4,
            rng.random(width),
            rng.choice([0, 0.1, 0.5, 1], width),
            np.full(width, 0.1),
        ][trial % 4]
        everything = np.array(list(itertools.product((0, 1), repeat=width)))
        syndromes, chances = everything @ checks.T % 2, likelihood(everything, priors)
        decoder = tl.MleDecoder(scipy.sparse.csr_array(checks), priors, method=method)
        for syndrome in rng.choice(syndromes[chances > 0], 4):
            result = decoder.decode(syndrome)
            assert result.optimal
            assert np.array_equal(result.faults @ checks.T % 2, syndrome)
            best = chances[(syndromes == syndrome).all(axis=1)].max()
            assert likelihood(result.faults, priors) == pytest.approx(best, rel=1e-5, abs=0)


def memory(name, rounds, p, shots):
    circuit = tl.memory_circuit(tl.paper_codes[name], "X", rounds, p)
    return ErrorModel.of(circuit), circuit.compile_detector_sampler(seed=5).sample(shots)


@pytest.mark.parametrize(
    ("name", "rounds", "p"), [("48-6", 4, 0.004), ("84-6", 2, 0.003), ("108-6", 6, 0.001)]
)
def test_branching_alone_reaches_the_integer_programs_weight(name, rounds, p, monkeypatch):
    model, shots = memory(name, rounds, p, 15)
    ours, plain = (tl.MleDecoder(model.checks, model.priors, method=m) for m in ("branch", "highs"))
    monkeypatch.setattr(ours, "_program", None)
    for syndrome in shots:
        weights = [decoder.weights @ decoder.decode(syndrome).faults for decoder in (ours, plain)]
        assert weights[0] == pytest.approx(weights[1], abs=1e-4)


@pytest.mark.parametrize("method", ["branch", "highs"])
def test_a_shot_that_runs_out_of_time_is_flagged_yet_answered(method):
    model, [syndrome] = memory("108-6", 6, 0.02, 1)
    decoder = tl.MleDecoder(model.checks, model.priors, method=method, time_limit=0.05)
    result = decoder.decode(syndrome)
    assert result.flagged
    assert not result.optimal
    assert decoder.explains(result.faults, syndrome)


@pytest.mark.parametrize(
    ("priors", "syndrome", "message"),
    [
        ([0.1, 0.1], [1, 0], "no set of faults"),
        ([0, 0], [1, 1], "non-zero probability"),
        ([0.1, 0.1], [1], "must be 2 values"),
        ([0.1, 0.1], [2, 2], "each 0 or 1"),
        ([0.1, 0.1, 0.1], [1, 1], "one per column"),
        ([0.1, np.nan], [1, 1], r"priors\[1\] = nan"),
    ],
)
def test_bad_input(priors, syndrome, message):
    with pytest.raises(ValueError, match=message):
        tl.MleDecoder([[1, 1], [1, 1]], priors).decode(syndrome)
