"""What the notebooks make of work that time cut short. `make fresh` runs them whole."""

from dataclasses import replace

import pytest

import tricycle_lib as tl
from tricycle_lib import paper
from tricycle_lib.decoders.counting import Counts
from tricycle_lib.paper.audit.evidence import crossing
from tricycle_lib.paper.campaigns.searches import stored_search


@pytest.fixture
def hurried(tmp_path):
    return lambda notebook: paper.Run(notebook, "fresh", str(tmp_path), time_scale=0)


def verdicts(run):
    return {row[-1] for row in run.verdicts("").rows}


def test_the_scale_multiplies_the_limits_of_the_fresh_profile_alone(refusal):
    assert paper.Run("01_codes", "fresh", time_scale=0.5).time_limit(30) == 15
    assert paper.Run("01_codes", "paper").time_limit(30) is None
    assert "--time-scale does not apply" in refusal("reproduce", "--time-scale", 0.5)
    for wrong in (-1, "nan", "inf"):
        assert "expected a number" in refusal("reproduce", "--profile=fresh", "--time-scale", wrong)
    assert "default" in refusal("reproduce", "--profile", "default")


def test_searches_that_finished_no_group_settle_nothing(hurried):
    run = hurried("08_code_search")
    results = paper.search.every_search(run)
    assert paper.search.chosen(run, results) == ({}, {})
    paper.search.remarks(run, results)
    assert verdicts(run) == {"inconclusive", "not checkable"}
    assert "time ran out" in run.findings["search.622"].text

    results["2-2-2"] = replace(stored_search("2-2-2"), exhausted=())
    paper.search.remarks(run, results)
    assert verdicts(run) == {"inconclusive", "not checkable"}
    results["2-2-2"] = stored_search("2-2-2")
    paper.search.remarks(run, results)
    assert "inconclusive" not in verdicts(run)


@pytest.mark.parametrize("counts", [Counts(), Counts(1), Counts(1, 1), Counts(300), Counts(50, 50)])
def test_too_few_shots_give_a_figure_and_no_verdict(hurried, counts):
    run = hurried("04_single_shot")
    run.reach = lambda name, goals, **_: dict.fromkeys(goals, counts)
    codes = [tl.paper_codes[name] for name in ("48-6", "84-6")]
    experiments = [tl.SingleShotExperiment(code, p=p) for code in codes for p in (0.02, 0.04)]
    few = run.counts("single_shot", experiments)
    run.figure("fig3", tl.plot.error_rates(few, per="qubit"))
    assert not any("%" in str(row[-1]) for row in paper.single_shot.random_start(run, few).rows)
    paper.single_shot.preparation(run)
    assert verdicts(run) == {"inconclusive"}


def test_curves_without_failures_do_not_cross():
    smaller = {p: tl.binomial_rate(0, 10) for p in (0.01, 0.02)}
    larger = {p: tl.binomial_rate(0, 10**6) for p in (0.01, 0.02)}
    assert str(crossing(smaller, larger)) == "where too few points were sampled"


def test_a_loose_bound_is_no_counterexample(hurried, monkeypatch):
    code = tl.paper_codes["48-6"]
    monkeypatch.setattr(paper.distances, "paper_codes", {"proven": code, "loose": code})
    monkeypatch.setattr(paper.distances, "random_codes", lambda *_, **__: [])
    found = {
        (name, kind): tl.distance(code, kind)
        for name in ("proven", "loose")
        for kind in ("X", "Z", "SS")
    }
    found["loose", "X"] = replace(found["loose", "X"], lower=2)
    run = hurried("02_distances")
    paper.distances.theorems(run, found)
    assert run.findings["distance.z_le_x"].text == "0 counterexamples in 2 codes"
