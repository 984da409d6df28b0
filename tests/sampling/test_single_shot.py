import itertools
from collections import Counter

import numpy as np
import pytest

import tricycle_lib as tl
from tricycle_lib.codes.css import completed
from tricycle_lib.decoders.counting import Counts
from tricycle_lib.sampling.statistics import failure_rate


def test_extended_metachecks_pass_exactly_the_true_syndromes():
    code = tl.TricycleCode(4, "1+x", "1+x", "1+x^2")
    vectors = np.array(list(itertools.product((0, 1), repeat=12)))
    passing = vectors[~(vectors @ completed(code.h_meta, code.hz).T % 2).any(axis=1)]
    assert set(map(tuple, passing)) == set(map(tuple, vectors @ code.hz.T % 2))


def test_a_random_start_is_harder_and_no_noise_never_fails():
    code = tl.paper_codes["48-6"]
    trivial, random = (
        tl.SingleShotExperiment(code, p=0.06, start=s).sampler()(600, 0)
        for s in ("trivial", "random")
    )
    assert failure_rate(trivial).upper < failure_rate(random).lower
    assert tl.SingleShotExperiment(code, p=0, start="random").sampler()(20, 0) == Counts(20)


def test_flagged_shots_widen_an_exact_decoders_interval():
    counts = Counts(100, 10, extra=Counter(flagged=8, flagged_errors=3))
    rate = failure_rate(counts, exact=True)
    assert (rate.lower, rate.upper) == (
        tl.binomial_rate(7, 100).lower,
        tl.binomial_rate(15, 100).upper,
    )


@pytest.mark.parametrize("start", ["trivial", "random"])
@pytest.mark.parametrize("decoder", ["bp", "bposd", "bplsd", "tesseract", "relay"])
def test_a_heuristic_corrects_most_shots_and_is_another_experiment(decoder, start):
    code = tl.published_codes["27-3"]
    experiment = tl.SingleShotExperiment(code, p=0.01, start=start, decoder=decoder)
    if not experiment.available:
        pytest.skip("its package is missing")
    assert experiment.id != tl.SingleShotExperiment(code, p=0.01, start=start).id
    assert experiment.sampler()(200, 0).errors < 15  # 48 have an error in the readout alone
