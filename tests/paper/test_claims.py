import json
from pathlib import Path

import pytest

from tricycle_lib.paper.audit import claims
from tricycle_lib.paper.audit.run import Run
from tricycle_lib.paper.audit.verdicts import RULES, Finding

FIGURES = Path(__file__).parents[2] / "figures"


@pytest.mark.parametrize(
    ("rule", "quoted", "lower", "upper", "verdict"),
    [
        ("equals", 6, 6, 6, "reproduced"),
        ("equals", 11, 6, 6, "differs"),
        ("equals", 6, 5, 6, "inconclusive"),
        ("within", (1, 2), 1.2, 1.8, "reproduced"),
        ("within", (1, 2), 1.8, 2.1, "inconclusive"),
        ("within", (1, 2), 2.1, None, "differs"),
        ("at_most", 22, 22, 22, "improved"),
        ("at_most", 48, 19, 40, "improved"),
        ("at_most", 32, 19, 32, "reproduced"),
        ("at_most", 36, 26, 40, "inconclusive"),
        ("at_most", 36, 37, 40, "differs"),
        ("at_least", 2, 3, 5, "improved"),
        ("at_least", 2, 2, 3, "reproduced"),
        ("at_least", 2, 1, 1, "differs"),
        ("cost", 8, None, 8, "reproduced"),
        ("cost", 10, 8, 8, "improved"),
        ("cost", 96, None, 128, "inconclusive"),
    ],
)
def test_rules(rule, quoted, lower, upper, verdict):
    assert RULES[rule][0](quoted, Finding("", "", None, lower, upper)) == verdict


def test_every_claim_has_a_rule_or_a_reason():
    for claim in claims.paper_claims().values():
        assert claim.place and claim.paper
        assert claim.reason or (claim.rule in RULES and claim.notebook)


def test_findings_reach_the_verdicts_through_their_file(tmp_path):
    run = Run("01_codes", out=str(tmp_path))
    run.record("table1.48-6.k", 5, "test")
    run.record("codes.commute", None, "test")
    run.record("codes.ldpc", True, "test")
    run.finish()
    verdicts = {entry["id"]: entry["verdict"] for entry in run.all_claims()}
    ids = ["table1.48-6.k", "codes.commute", "codes.ldpc", "table1.48-6.n"]
    assert [verdicts[key] for key in ids] == ["differs", "inconclusive", "reproduced", "pending"]
    with pytest.raises(ValueError, match="no claim 'typo'"):
        run.record("typo", 1, "test")


def test_committed_verdicts_are_accepted_and_a_change_is_noticed(tmp_path):
    assert claims.changed_verdicts(FIGURES / "claims.json") == []
    entries = json.loads((FIGURES / "claims.json").read_text(encoding="utf-8"))
    entries[0]["verdict"] = "differs"
    (tmp_path / "claims.json").write_text(json.dumps(entries))
    assert claims.changed_verdicts(tmp_path / "claims.json") == [
        "table1.48-6.n: reproduced -> differs"
    ]
