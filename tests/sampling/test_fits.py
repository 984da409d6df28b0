import math

import numpy as np
import pytest

import tricycle_lib as tl


def sampled(rng, n, p, shots=200_000):
    return tl.binomial_rate(int(rng.binomial(shots, 0.2 * (p / 0.005) ** (0.3 * n**0.5))), shots)


def test_crossing_intervals_cover_the_true_threshold():
    rng, covered = np.random.default_rng(0), 0
    for _ in range(40):
        curves = [{p: sampled(rng, n, p, 3000) for p in (0.003, 0.0045, 0.006)} for n in (48, 192)]
        found = tl.threshold_crossing(*curves, replicas=300)
        covered += found.lower <= 0.005 <= found.upper
        assert found.upper - found.lower < 0.002
    assert covered >= 34


def test_normalisation_moves_a_crossing_out_of_range():
    rng = np.random.default_rng(0)
    small, large = ({p: sampled(rng, n, p) for p in (0.003, 0.006)} for n in (48, 192))
    assert (
        tl.threshold_crossing(small, {p: rate.per(10) for p, rate in large.items()}).lower
        == math.inf
    )


def test_the_fit_recovers_its_model():
    rng = np.random.default_rng(1)
    rates = {
        (n, p): sampled(rng, n, p) for n in (72, 192, 648) for p in (0.001, 0.002, 0.003, 0.004)
    }
    assert rates[648, 0.001].events < 3
    fit = tl.fit_suppression(rates, replicas=60)
    values = [each.value for each in (fit.alpha, fit.threshold, fit.beta, fit.gamma)]
    assert values == pytest.approx([0.2, 0.005, 0.3, 0.5], rel=0.1)
    far = fit.extrapolate(648, 1e-4)
    assert far.lower / 2 < 0.2 * 0.02 ** (0.3 * 648**0.5) < far.upper * 2
    with pytest.raises(ValueError, match="two sizes"):
        tl.fit_suppression({key: rate for key, rate in rates.items() if key[0] == 72})
