"""Our BP and OSD kernels, with ldpc as the oracle."""

import itertools
import os
import subprocess
import sys

import numpy as np
import pytest
import scipy.stats

import tricycle_lib as tl
from tricycle_lib.decoders.belief import ENGINES, BpDecoder, BpOsdDecoder
from tricycle_lib.decoders.model import ErrorModel


def memory(basis, rounds, p, shots):
    circuit = tl.memory_circuit(tl.paper_codes["48-6"], basis, rounds, p)
    events, flips = circuit.compile_detector_sampler(seed=1).sample(
        shots, separate_observables=True
    )
    return ErrorModel.of(circuit), events.astype(np.uint8), flips


def random_problem(rng):
    """Unequal priors leave no ties, which rounding would break differently."""
    height, width = rng.integers(3, 90), rng.integers(3, 150)
    checks = (rng.random((height, width)) < 3 / height).astype(np.uint8)
    checks[np.arange(height).repeat(2), rng.integers(width, size=2 * height)] = 1
    checks = checks[checks.sum(axis=1) > 1]
    priors = rng.uniform(0.01, 0.2, width)
    return checks, priors, (rng.random((20, width)) < priors) @ checks.T % 2


@pytest.mark.parametrize(
    ("kind", "settings"),
    [
        (BpDecoder, {"iterations": 6, "scaling": 0.9}),
        (BpDecoder, {"iterations": 6, "scaling": 0}),
        *(
            (BpOsdDecoder, {"iterations": 2, "method": method, "order": order})
            for method, order in [("cs", 0), ("cs", 1), ("cs", 10), ("e", 1), ("e", 7)]
        ),
    ],
)
def test_the_same_answers_as_ldpc(kind, settings):
    rng = np.random.default_rng(0)
    for checks, priors, syndromes in (random_problem(rng) for _ in range(25)):
        ours, theirs = (
            kind(checks, priors, engine=engine, **settings).decode_batch(syndromes.astype(np.uint8))
            for engine in ENGINES
        )
        assert np.array_equal(ours.faults.toarray(), theirs.faults.toarray())
        assert np.array_equal(ours.flagged, theirs.flagged)


def test_exhaustive_osd_of_full_order_is_brute_force():
    rng = np.random.default_rng(1)
    checks, priors = rng.integers(0, 2, (5, 12)), rng.uniform(0.01, 0.3, 12)
    words = np.array(list(itertools.product((0, 1), repeat=12)))
    decoder = BpOsdDecoder(checks, priors, iterations=1, scaling=0.01, method="e", order=99)
    for syndrome in np.unique(words @ checks.T % 2, axis=0)[1:]:
        fitting = words[(words @ checks.T % 2 == syndrome).all(axis=1)]
        best = fitting[(fitting @ np.log(priors)).argmax()]
        assert np.array_equal(decoder.decode(syndrome).faults, best)


@pytest.mark.parametrize(
    ("name", "settings", "basis", "rounds", "p"),
    [("bposd", {"iterations": 300}, "X", 3, 0.003), ("windowed", {}, "Z", 9, 0.008)],
)
def test_long_runs_fail_as_often_as_ldpc_on_the_same_shots(name, settings, basis, rounds, p):
    model, events, flips = memory(basis, rounds, p, 400)
    decoders = (tl.Decoder(name, engine=e, **settings).for_model(model) for e in ENGINES)
    ours, theirs = (
        (model.batch_flips(d.decode_batch(events).faults) != flips).any(axis=1) for d in decoders
    )
    assert (ours & theirs).sum() > theirs.sum() / 2 > 10
    split = int((ours & ~theirs).sum()), max(1, int((ours ^ theirs).sum()))
    assert scipy.stats.binomtest(*split).pvalue > 1e-4


@pytest.mark.parametrize(("name", "basis"), [("bp", "X"), ("bposd", "X"), ("windowed", "Z")])
def test_an_answer_does_not_depend_on_its_neighbours(name, basis):
    model, events, _ = memory(basis, 4, 0.006, 70)
    events[::9] = 0
    decoder, order = tl.Decoder(name).for_model(model), np.random.default_rng(0).permutation(70)
    together = decoder.decode_batch(events)
    assert np.array_equal(
        decoder.decode_batch(events[order]).faults.toarray(), together.faults[order].toarray()
    )
    for shot in range(0, 70, 3):
        alone = decoder.decode_sampled(events[shot])
        assert np.array_equal(alone.faults, together.faults[shot].toarray()[0])
        assert alone.flagged == together.flagged[shot]


_ANSWERS = """
import numpy as np
from tricycle_lib.decoders.belief import BpDecoder
rng = np.random.default_rng(0)
for height, width in [(40, 90), (24, 900)]:  # faults can sleep only in the second
    checks = rng.random((height, width)) < 4 / height
    decoder = BpDecoder(checks, rng.uniform(0.001, 0.02, width), iterations=500)
    print(decoder.decode_batch(rng.integers(0, 2, (11, height), np.uint8)).faults.indices.tolist())
"""


def test_a_processor_without_wide_vectors_gives_the_same_chaotic_answers(tmp_path, capsys):
    plain = {"NUMBA_CPU_NAME": "generic", "NUMBA_CACHE_DIR": str(tmp_path)}
    other = subprocess.check_output([sys.executable, "-c", _ANSWERS], env=os.environ | plain)
    exec(_ANSWERS)
    assert other.decode() == capsys.readouterr().out


def test_certain_faults_and_checks_of_one_fault_stay_finite():
    chain = np.eye(30, dtype=int) + np.eye(30, k=1, dtype=int)
    faults = np.arange(30) % 3 == 0
    assert np.array_equal(
        BpDecoder(chain, 0.1, iterations=99).decode(chain @ faults % 2).faults, faults
    )
    assert BpOsdDecoder([[1, 1, 1]], [0, 1, 0.1]).decode([1]).faults.tolist() == [0, 1, 0]


def test_a_syndrome_without_an_explanation_is_flagged():
    decoder = BpOsdDecoder([[1, 1], [1, 1]], 0.1, iterations=3)
    assert decoder.decode_batch(np.array([[1, 0], [1, 1]], np.uint8)).flagged.tolist() == [1, 0]
    assert len(decoder.decode_batch(np.zeros((0, 2), np.uint8)).flagged) == 0


def test_only_a_chosen_engine_changes_an_experiments_id():
    def name(**settings):
        decoder = tl.Decoder("bposd", **settings)
        code = tl.paper_codes["48-6"]
        return tl.MemoryExperiment(
            code, rounds=4, p=1e-3, schedule="five-stage", decoder=decoder
        ).id

    assert name() == name(engine="lanes") == "0aa993a6891b25605bba48f8" != name(engine="ldpc")
    with pytest.raises(ValueError, match="engine"):
        tl.Decoder("bp", engine="fast")
    with pytest.raises(ValueError, match="no setting engine"):
        tl.Decoder("bplsd", engine="lanes")
