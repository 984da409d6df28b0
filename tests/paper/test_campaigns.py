import sys
from dataclasses import replace

import pytest

import tricycle_lib as tl
from tricycle_lib import maintain
from tricycle_lib.cli.main import main
from tricycle_lib.decoders.counting import Counts
from tricycle_lib.paper.campaigns.campaign import Campaign
from tricycle_lib.paper.campaigns.delivered import DELIVERY_CAMPAIGNS
from tricycle_lib.paper.campaigns.plans import CAMPAIGNS
from tricycle_lib.sampling.engine import Goal
from tricycle_lib.sampling.resampling import FALSE_ALARM, audit


def experiment(decoder=None):
    return tl.MemoryExperiment(tl.published_codes["27-3"], rounds=1, p=0.01, decoder=decoder)


def test_the_audit_passes_real_counts_and_catches_doctored_ones():
    [counts] = tl.collect([experiment()], max_shots=100_000, workers=1)
    assert audit({experiment(): counts}, 5, "") == {experiment(): 100_000}
    assert FALSE_ALARM * len(CAMPAIGNS) < 1e-3
    with pytest.raises(ValueError, match="disagree .*; recollect"):
        audit({experiment(): replace(counts, discards=int(0.95 * counts.discards))}, 5, "recollect")


def test_data_that_does_not_fit_names_the_command():
    stale = replace(CAMPAIGNS["detection"], experiments=lambda: [experiment()])
    with pytest.raises(ValueError, match="run `python -m tricycle_lib.maintain counts detection`"):
        stale.stored_counts()


def test_an_experiment_has_its_own_goal_except_in_the_paper_profile():
    usual, own = experiment(), experiment("bp")
    plan = Campaign("any", lambda: [usual, own], Goal(1), Goal(3), own_goals=lambda: {own: Goal(2)})
    assert plan.goals() == {usual: Goal(1), own: Goal(2)}
    assert plan.goals("paper") == {usual: Goal(3), own: Goal(3)}


def test_the_paper_profile_is_not_charged_for_the_surveys_that_it_only_reads():
    assert CAMPAIGNS["ranking"].estimate() > 0 == sum(c.estimate() for c in DELIVERY_CAMPAIGNS)


def test_an_experiment_whose_package_is_missing_is_read_but_not_audited(monkeypatch):
    monkeypatch.setitem(sys.modules, "relay_bp", None)
    assert audit({experiment(decoder="relay"): Counts(100, 99, seconds=0.1)}, 5, "") == {}


@pytest.mark.parametrize(
    ("program", "words", "message"),
    [
        (main, "reproduce --only 99", "01_codes"),
        (main, "reproduce --profile quick", "fresh or paper"),
        (maintain.main, "counts nothing", "detection"),
        (maintain.main, "counts trials --max-shots 9", "fixes its own shots and seed"),
    ],
)
def test_bad_requests_exit_with_2(capsys, program, words, message):
    assert program(words.split()) == 2
    assert message in capsys.readouterr().err
