"""The delivered state against plain algebra and merlin-sim, and its options."""

import itertools
import re

import numpy as np
import pytest
from merlin_sim import CircuitSampler
from scipy.stats import fisher_exact

import tricycle_lib as tl
from tricycle_lib.algebra import gf2
from tricycle_lib.sampling.engine import run_batch
from tricycle_lib.simulator.judge import X

QUAD = tl.quadcycle_codes["54-6"]
TINY = tl.QuadcycleCode(2, "1+x", "1+x", "1+x", "1+x")  # [[12,6,2]], so it often fails


def sampled(experiment, shots):
    return run_batch(experiment, 1, 0, shots)[0]


def agree(events, trials, others, other_trials):
    return fisher_exact([[events, trials - events], [others, other_trials - others]])[1] > 1e-3


def paths(text, runs):
    """Run a noiseless text on random basis states, with every X result 0.

    The state is the sum of all such paths. Returns their bits by qubit, their Z results and signs.
    """
    rng = np.random.default_rng(0)
    bits = {}
    results = []
    signs = np.zeros(runs, np.uint8)
    for name, *words in map(str.split, text.splitlines()):
        if name in ("R", "RX"):
            for qubit in words:
                bits[qubit] = rng.integers(0, 2 if name == "RX" else 1, runs, np.uint8)
        elif name in ("M", "MX"):
            results += [bits[qubit] if name == "M" else 0 * signs for qubit in words]
        elif name in ("CX", "CZ"):
            for first, second in zip(words[::2], words[1::2], strict=True):
                control = results[int(first[4:-1])] if "rec" in first else bits[first]
                if name == "CX":
                    bits[second] = bits[second] ^ control
                else:
                    signs ^= bits[second] & control
        elif name == "CCZ":
            for first, second, third in np.reshape(words, (-1, 3)):
                signs ^= bits[first] & bits[second] & bits[third]
        else:
            assert name.startswith("DETECTOR")
    return bits, np.array(results).T, signs


@pytest.mark.parametrize(
    ("code", "deliver"),
    [
        ("27-3", None),
        ("27-3", tl.Delivery(QUAD, copies=True)),
        ("48-6", str(tl.paper_codes["48-6"].b)),
    ],
    ids=["27-3", "with copies", "48-6"],
)
def test_without_noise_the_output_is_separate_ccz_states(code, deliver):
    factory = tl.Factory(code, p=0, deliver=deliver)
    quad = factory.deliver.code
    text = tl.factory_text(factory)
    bits, records, signs = paths(text.partition("I[ideal]")[0], 900)
    blocks = [line.split() for line in re.findall(r"I\[ideal\](.*)", text)]
    outputs = np.array([[bits[qubit] for qubit in block] for block in blocks]).transpose(0, 2, 1)
    assert not (outputs @ quad.hz.T % 2).any()

    # The sign is that of one CCZ on each triple of logical qubits, and depends on nothing else.
    logicals = [block.logicals for block in factory.written().blocks[3:]]
    x = np.array([own.x[: factory.states] for own in logicals])
    z = np.array([own.z[: factory.states] for own in logicals])
    assert (x @ z.transpose(0, 2, 1) % 2 == np.eye(factory.states)).all()
    assert not (z @ quad.hx.T % 2).any()
    values = outputs @ z.transpose(0, 2, 1) % 2
    assert np.array_equal(signs, values.prod(axis=0).sum(axis=1) % 2)
    assert factory.states == 2 and 0.15 < signs.mean() < 0.3

    # Whatever was measured, each X check and each such qubit's X exchanges paths.
    span = np.hstack([*outputs, records])
    for block in range(3):
        padding = ((0, 0), (block * quad.n, span.shape[1] - (block + 1) * quad.n))
        assert not len(gf2.complement(span, np.pad(np.vstack([quad.hx, x[block]]), padding)))
    assert gf2.rank(span) < 600


def test_without_noise_every_shot_is_kept_and_right():
    result = tl.simulate_factory(QUAD, p=0, shots=20)
    assert (result.accepted, result.infidelity) == (20, 0)


def test_with_all_noise_it_agrees_with_merlin():
    """merlin has no decoder, so the failures are compared where the ideal round sees nothing."""
    factory = tl.Factory(TINY, p=0.002, p_ccz=0.05, deliver=tl.Delivery(TINY, repair=False))
    shots = 5000
    tagged = tl.factory_text(factory)
    tags = re.findall(r"DETECTOR(\[?)", tagged)
    text = re.sub(r"I\[.*\n|\[decoded\]", "", tagged)
    aborting = [number for number, tag in enumerate(tags) if not tag]
    theirs = CircuitSampler(text, seed=1, postselect=aborting).sample(shots)
    ours = sampled(tl.FactoryExperiment(factory), 30_000)
    assert agree(theirs.accepted_shots, shots, ours.accepted, ours.shots)
    strict = sampled(tl.CczExperiment(text), 10**6)
    failures = theirs.observables[~theirs.detectors.any(axis=1)].any(axis=1)
    assert failures.sum() > 5 and agree(len(failures), shots, strict.accepted, strict.shots)
    assert agree(failures.sum(), len(failures), strict.errors, strict.accepted)


def test_a_logical_x_on_the_output_fails_as_the_state_vector_says():
    factory = tl.Factory(QUAD, p=1e-3)
    judge = tl.FactoryExperiment(factory).judge()
    x_errors = judge.effects.replacements[QUAD.n : 2 * QUAD.n, 0]  # of the second block
    rng = np.random.default_rng(0)
    ccz = np.array([1] * 7 + [-1]) / 8**0.5
    overlap = ccz @ ccz[np.arange(8) ^ 2]
    logical = np.bitwise_xor.reduce(x_errors[factory.written().blocks[4].logicals.x[0] == 1])
    verdicts = judge.run(np.tile(logical, (2000, 1)), rng)
    is_wrong = verdicts.wrong.any(axis=1)
    assert is_wrong.sum() / 2000 == pytest.approx(1 - overlap**2, abs=0.04)
    assert set(verdicts.causes[is_wrong]) == {X}
    assert not verdicts.wrong[:, 1::2].any()  # the other CCZ state
    pairs = np.array(list(itertools.combinations(range(0, 54, 5), 2)))  # which D = 6 corrects
    verdicts = judge.run(x_errors[pairs[:, 0]] ^ x_errors[pairs[:, 1]], rng)
    assert len(verdicts.kept) == len(pairs) and not verdicts.wrong.any()


def test_repairs_keep_more_states_at_a_third_partys_acceptance():
    """xi-zhao/RunThePaper has 70.6% for a block. We have more idling, as in the fix."""
    counts = []
    for repair in (True, "output", False):
        delivery = tl.Delivery(QUAD, schedule="five-stage", repair=repair, copies=True)
        factory = tl.Factory(QUAD, p=1e-3, deliver=delivery, gauge="ideal", schedule="five-stage")
        counts.append(sampled(tl.FactoryExperiment(factory), 4000))
    repaired, outputs, plain = counts
    assert 0.706 - 0.06 < (repaired.accepted / 4000) ** (1 / 3) < 0.706
    assert plain.accepted < outputs.accepted < repaired.accepted
    assert plain.accepted < 0.6 * repaired.accepted and repaired.errors < 10


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"deliver": tl.quadcycle_codes["72-6"]}, "holds another code"),
        ({"deliver": QUAD.tricycle}, "expected a QuadcycleCode"),
        ({"deliver": False}, "expected a QuadcycleCode"),
        ({"deliver": QUAD, "ending": "detect"}, "does not apply to a delivered state"),
        ({"deliver": QUAD, "mode": "correct"}, "does not apply to a delivered state"),
        ({"deliver": tl.Delivery(QUAD, copies=True), "rounds_after": 1}, "rounds_after=0"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(ValueError, match=message):
        tl.simulate_factory(QUAD.tricycle, **options)


@pytest.mark.parametrize("repair", ["all", "no", None, 2])
def test_a_bad_repair_is_refused(repair):
    with pytest.raises(ValueError, match="repair = "):
        tl.Delivery(QUAD, repair=repair)


def test_the_command_delivers_and_resumes(tricycle, tmp_path):
    store = tmp_path / "s.csv"
    words = ["--shots", 500, "--store", store]
    first = tricycle("factory", "27-3", "--deliver", "1+xy", *words)
    assert first["qubit_layers_per_state"] > 1890 and "not included" not in first["assumed"]
    assert set(first["causes"]) == {"X", "Z", "CZ"}
    before = store.read_text()
    for code in (["54-6"], ["27-3", "--deliver", "54-6"]):
        assert tricycle("factory", *code, *words)["accepted"] == first["accepted"]
    assert store.read_text() == before
