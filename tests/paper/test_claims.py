import json
import re
from pathlib import Path

import pytest

import tricycle_lib as tl
from tricycle_lib.paper import Run
from tricycle_lib.paper.audit import claims
from tricycle_lib.paper.audit.verdicts import RULES, Finding
from tricycle_lib.paper.campaigns.trials import TRIALS

ROOT = Path(__file__).parents[2]
FIGURES = ROOT / "figures"
CLAIMS = claims.paper_claims()
JUDGED = ("reproduced", "consistent", "improved", "slip", "differs")


def committed():
    return json.loads((FIGURES / "claims.json").read_text(encoding="utf-8"))


@pytest.mark.parametrize(
    ("rule", "quoted", "lower", "upper", "verdict"),
    [
        ("equals", 6, 6, 6, "reproduced"),
        ("equals", 11, 6, 6, "differs"),
        ("equals", 6, 5, 6, "inconclusive"),
        ("within", (1, 2), 1.2, 1.8, "reproduced"),
        ("within", (1, 2), 1.8, 2.1, "inconclusive"),
        ("within", (1, 2), 2.1, None, "differs"),
        ("threshold", (4, 5), 5, None, "reproduced"),
        ("threshold", (4, 5), 4, 5, "inconclusive"),
        ("threshold", (4, 5), 0, 4, "differs"),
        ("at_most", 22, 22, 22, "reproduced"),
        ("at_most", 48, 19, 40, "improved"),
        ("at_most", 32, 19, 32, "reproduced"),
        ("at_most", 36, 26, 40, "inconclusive"),
        ("at_most", 36, 37, 40, "differs"),
        ("at_least", 2, 3, 5, "improved"),
        ("at_least", 2, 2, 2, "reproduced"),
        ("at_least", 2, 1, 1, "differs"),
        ("cost", 8, None, 8, "reproduced"),
        ("cost", 10, 8, 8, "improved"),
        ("cost", 96, None, 128, "inconclusive"),
    ],
)
def test_rules(rule, quoted, lower, upper, verdict):
    assert RULES[rule][0](quoted, Finding("", "", None, lower, upper)) == verdict


@pytest.mark.parametrize(
    ("claim", "value", "details", "verdict"),
    [
        ("table1.108-12.d_x", 6, {"mended": True}, "slip"),
        ("table1.108-12.d_x", 7, {"mended": False}, "differs"),
        ("table1.48-6.d_x", 7, {"mended": True}, "differs"),
        ("noise.undetected.84-6", 1e-12, {}, "inconclusive"),
        ("noise.undetected.84-6", 1e-12, {"readings": {"a": 1e-13, "b": 1e-14}}, "inconclusive"),
        ("noise.undetected.84-6", 1e-12, {"readings": {"a": 1e-13}}, "differs"),
        ("k_ccz.108-15", 3, {"cost": 96}, "improved"),
        ("k_ccz.108-15", 3, {"cost": 128}, "inconclusive"),
        ("k_ccz.108-15", 3, {}, "inconclusive"),
        ("noise.undetected.48-6", 6e-10, {"stand_in": True}, "not checkable"),
        ("summary.270-12", True, {"stand_in": True}, "consistent"),
        ("table1.48-6.n", 48, {}, "consistent"),
        ("table1.48-6.n", 49, {}, "differs"),
        ("noise.threshold.444", (0, 0.002), {"readings": {"a": [0, 0.0032]}}, "differs"),
        ("noise.threshold.444", (0, 0.002), {"readings": {"a": [0, None]}}, "inconclusive"),
        ("summary.270-12", None, {"stand_in": True}, "not checkable"),
        ("table3.72-9.x.0.1", 2e-3, {}, "not checkable"),
    ],
)
def test_what_a_fair_verdict_needs(claim, value, details, verdict):
    assert CLAIMS[claim].verdict(Finding.of(value, "", **details)) == verdict


def test_every_claim_can_fail_or_says_why_it_cannot_be_checked():
    for claim in CLAIMS.values():
        assert claim.place and claim.paper
        assert claim.reason or (claim.rule in RULES and claim.notebook and claim.fails)
    assert len({claim.about for claim in CLAIMS.values()}) == len(CLAIMS)


def test_no_committed_verdict_rests_on_a_stand_ins_rates_or_on_sampling_without_a_trial():
    findings = claims.read_findings(FIGURES / "findings")
    for entry in (entry for entry in committed() if entry["verdict"] in JUDGED):
        claim, finding = CLAIMS[entry["id"]], findings[entry["id"]]
        assert claim.verdict(finding) == entry["verdict"]
        assert bool(finding.stand_in) == ("stand-in" in finding.text) == (claim.rule == "exists")
        assert ("shots" in finding.method) == (claim.id in TRIALS)
        assert (entry["verdict"] == "differs") == (claim.error in claims.paper_errors())


def test_a_sampled_value_or_an_indication_cannot_pose_as_a_finding():
    run = Run("06_scheduling")
    with pytest.raises(ValueError, match="only through a trial"):
        run.record("noise.acceptance.48-6", tl.binomial_rate(32, 100), "sampled")
    with pytest.raises(ValueError, match="not an indication"):
        run.indicate("noise.acceptance.48-6", "32%", "guessed")
    with pytest.raises(ValueError, match="only through a trial"):
        Run("05_circuit_noise").record("noise.mle.108-6", 4e-5, "read off a figure")
    with pytest.raises(ValueError, match="takes only an indication"):
        Run("05_circuit_noise").record("table3.72-9.x.0.1", 2e-3, "a stand-in")


def test_findings_reach_the_verdicts_through_their_file(tmp_path):
    run = Run("01_codes", out=str(tmp_path))
    run.record("table1.48-6.k", 5, "test")
    run.record("codes.commute", None, "test")
    run.record("codes.ldpc", True, "test")
    run.note("Why?", "Because.", "thought")
    run.finish()
    verdicts = {entry["id"]: entry["verdict"] for entry in run.all_claims()}
    ids = ["table1.48-6.k", "codes.commute", "codes.ldpc", "table1.48-6.n"]
    assert [verdicts[key] for key in ids] == ["differs", "inconclusive", "reproduced", "pending"]
    [own] = run.all_own_findings()
    assert own == {"notebook": "01", "question": "Why?", "answer": "Because.", "method": "thought"}
    with pytest.raises(ValueError, match="no claim 'typo'"):
        run.record("typo", 1, "test")


def test_committed_verdicts_are_accepted_and_a_change_is_noticed(tmp_path):
    assert claims.changed_verdicts(FIGURES / "claims.json") == []
    entries = committed()
    entries[0]["verdict"] = "differs"
    (tmp_path / "claims.json").write_text(json.dumps(entries))
    assert claims.changed_verdicts(tmp_path / "claims.json") == [
        "table1.48-6.n: consistent -> differs"
    ]


def test_notebook_10_shows_the_errors_without_the_library():
    cells = json.loads((ROOT / "notebooks/10_claims.ipynb").read_text(encoding="utf-8"))["cells"]
    text = "\n".join("".join(cell["source"]) for cell in cells)
    shown = text[text.index("### 1. ") : text.index("## Slips")]
    assert not re.search(r"import tricycle_lib|from tricycle_lib|\b(tl|paper|run)\.\w", shown)
