import itertools

import numpy as np
import pytest
import stim

import tricycle_lib as tl
from tricycle_lib.decoders.model import ErrorModel
from tricycle_lib.runtime.work import Deadline
from tricycle_lib.sampling.rare import DecodedFaults, Enumeration, FaultCounts
from tricycle_lib.sampling.statistics import Tally
from tricycle_lib.sampling.strata import sample_strata


def repetition(p):
    circuit = stim.Circuit.generated(
        "repetition_code:memory",
        rounds=2,
        distance=4,
        before_round_data_depolarization=p,
        before_measure_flip_probability=p / 3,
    )
    return tl.CircuitExperiment(circuit, tl.Decoder("bposd", iterations=5))


def exact_sum(experiment):
    """Over every subset of the 18 faults."""
    model = ErrorModel.of(experiment.circuit())
    subsets = np.array(list(itertools.product((0, 1), repeat=len(model.priors))), np.uint8)
    syndromes, own = np.unique(subsets @ model.checks.T % 2, axis=0, return_inverse=True)
    guesses = experiment.decoder.for_model(model).decode_batch(syndromes).faults.toarray()
    failed = ((subsets ^ guesses[own]) @ model.observables.T % 2).any(axis=1)
    return np.where(subsets, model.priors, 1 - model.priors)[failed].prod(axis=1).sum()


@pytest.mark.parametrize(("p", "least"), [(1e-5, 2), (1e-5, 3), (0.1, 1), (0.1, 4)])
def test_enumerated_and_sampled_strata_add_up_to_the_exact_sum(p, least):
    strata = FaultCounts(DecodedFaults(repetition(p)), least)
    main, counts = sample_strata(strata, Deadline(), 50_000, workers=1)
    [listed] = tl.collect([Enumeration(strata)], max_shots=1, workers=1)
    value, lower, upper = (main.tally(counts) + Enumeration(strata).tally(listed)).rate()
    assert lower <= exact_sum(strata.faults.experiment) * (1 + 1e-6) <= upper * (1 + 2e-6)
    assert upper < 1.3 * value


def test_strata_agree_with_plain_sampling_of_a_memory():
    memory = tl.MemoryExperiment(tl.published_codes["27-3"], rounds=2, p=0.004, decoder="bplsd")
    stratified = FaultCounts(DecodedFaults(memory), 1)
    plain, counts = tl.collect([memory, stratified], max_shots=10_000, workers=1)
    sampled, found = tl.binomial_rate(plain.errors, plain.shots), stratified.tally(counts).rate()
    assert found.lower < sampled.upper and sampled.lower < found.upper < 1.5 * found.lower


def test_the_public_call_is_valid_however_little_time_it_has():
    experiment = repetition(1e-4)
    truth = exact_sum(experiment)
    none, some = (tl.estimate_failure_rate(experiment, time_limit=t, workers=1) for t in (0, 2))
    assert none.lower <= truth < none.upper
    assert some.lower * 0.999 <= truth <= some.upper * 1.001
    assert not none.sampled


def test_the_interval_covers_also_where_the_heaviest_stratum_shows_no_failure():
    weights, trials = np.array([0.9, 0.09, 0.01]), np.array([300, 3000, 100])
    rng = np.random.default_rng(0)
    for rates in ([0.003, 0.001, 0.1], [0.01, 0, 0], [0, 0.002, 0.9], [0.3, 0.5, 0.9]):
        found = [Tally.of(weights, rng.binomial(trials, rates), trials).rate() for _ in range(600)]
        assert np.mean([f.lower <= weights @ rates <= f.upper for f in found]) > 0.935
    assert tuple(Tally.of([0.25], [0], [0]).rate()) == (0, 0, 0.25)
    assert Tally.of([1], [0], [10**6]).rate().upper == pytest.approx(3.689e-6, rel=1e-3)


def test_what_has_no_decoder_or_no_noise():
    code = tl.published_codes["27-3"]
    with pytest.raises(ValueError, match="use undetected_errors"):
        tl.estimate_failure_rate(tl.MemoryExperiment(code, rounds=1, p=1e-3, decoder=None))
    assert (
        tl.estimate_failure_rate(tl.MemoryExperiment(code, rounds=1, p=0, decoder="bp")).upper == 0
    )
