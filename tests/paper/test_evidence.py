import itertools
import math
import re

import pytest

import tricycle_lib as tl
from tricycle_lib.decoders.counting import Counts
from tricycle_lib.paper.audit.claims import paper_claims
from tricycle_lib.paper.audit.evidence import record_sampled, record_threshold
from tricycle_lib.paper.audit.run import Run
from tricycle_lib.paper.figures.noise import extrapolation_table
from tricycle_lib.sampling.fits import Estimate

CLAIM = "noise.threshold.422"  # from 0.4% to 0.6%
RATES = (0.002, 0.003, 0.004, 0.005, 0.006, 0.007)


def judged(crossing, shots, rates=RATES):
    """The verdict and text for the expected counts of two power laws that cross where told."""
    run = Run("05_circuit_noise")
    curves = (
        {p: tl.binomial_rate(round(shots * 0.2 * (p / crossing) ** power), shots) for p in rates}
        for power in (2, 3)
    )
    record_threshold(run, CLAIM, *curves, "power laws")
    return paper_claims()[CLAIM].verdict(run.findings[CLAIM]), run.findings[CLAIM]


@pytest.mark.parametrize(("crossing", "verdict"), [(0.005, "reproduced"), (0.009, "differs")])
def test_the_advised_shots_do_decide_a_threshold(crossing, verdict):
    first, finding = judged(crossing, 150)
    assert first == "inconclusive"
    needed, taken = (
        int(re.search(r"([\d,]+) shots", text)[1].replace(",", ""))
        for text in (finding.text, finding.method)
    )
    assert 1 < needed / taken < 100
    assert judged(crossing, math.ceil(2 * 150 * needed / taken))[0] == verdict


def test_no_number_of_shots_decides_a_threshold_beyond_the_sampled_range():
    verdict, finding = judged(0.005, 10**5, RATES[:2])
    assert (verdict, finding.interval) == ("inconclusive", (0.003, math.inf))
    assert "sample other p" in finding.text


def test_an_unbounded_ratio_promises_nothing():
    run = Run("05_circuit_noise")
    record_sampled(run, "noise.decoder_gap", Estimate(math.inf, 2, math.inf), 100, "made up")
    assert "too rough to say" in run.findings["noise.decoder_gap"].text


@pytest.mark.parametrize(("bend", "verdict"), [(0, "differs"), (1, "inconclusive")])
def test_a_rejected_fit_settles_no_cell_of_table_3(bend, verdict):
    counts, run, claim = {}, Run("05_circuit_noise"), "table3.72-9.x.0.01"
    for name, p in itertools.product(("72-9", "108-21", "192-27"), (0.0005, 0.001, 0.002)):
        code = tl.found_codes[f"stand-in-{name}"]
        rate = 0.5 * (p / 0.004) ** (0.2 * code.n**0.5) * (1 + bend * (p == 0.001))
        counts[tl.MemoryExperiment(code, rounds=1, p=p, decoder="bposd")] = Counts(
            10**5, round(10**5 * rate)
        )
    table = extrapolation_table(run, {"X": counts})
    assert paper_claims()[claim].verdict(run.findings[claim]) == verdict
    assert ("model rejected" in table.markdown()) == bool(bend)
    assert ("sampled at this p" in run.findings["table3.72-9.x.0.1"].method) == bool(bend)
