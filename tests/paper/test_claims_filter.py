import json
import re
import shutil

import pytest

from tricycle_lib import paper
from tricycle_lib.paper.audit import claims
from tricycle_lib.runtime.files import bundled


@pytest.fixture(scope="module")
def entries():
    return json.loads(bundled("figures", "claims.json").read_text(encoding="utf-8"))


def shown(entries, verdict="any", words=""):
    """The cells of each row that the filter shows."""
    explorer = paper.explore.claims(entries)
    explorer.controls[0].value = verdict
    explorer.controls[2].value = explorer.controls[2].value + words
    explorer.update()
    rows = re.findall(r"<tr>(<td.*?)</tr>", re.sub("</?span[^>]*>", "", explorer.output.value))
    return [re.findall(r"<td[^>]*>(.*?)</td>", row) for row in rows]


def test_the_filter_starts_with_every_claim(entries):
    assert len(shown(entries)) == len(entries)


def test_each_claim_that_differs_comes_with_its_reason(entries):
    rows = shown(entries, "differs")
    assert len(rows) == sum(entry["verdict"] == "differs" for entry in entries) > 0
    reasons = {row[1]: row[-1] for row in rows}
    assert "better than stated" in reasons["D_X of 480-6, with the polynomials as printed"]
    assert all(len(reason) > 40 for reason in reasons.values())


PLACES = [
    "Sec. 2.3, Fig. 3",
    "Secs. 1.2, 2.4; Fig. 4b",
    "Tables 1, 2; Sec. 3",
    "Table 3",
    "App. G, Fig. 30",
    "Supplement; App. A",
]


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        *((words, [0]) for words in ("Fig. 3", "fig 3", "Figure 3", "fig.3", "FIG3")),
        ("Fig. 4", [1]),
        ("Fig. 4a", []),
        ("Table 2", [2]),
        ("table 3", [3]),
        ("Section 2", [0, 1]),
        ("Sec. 2.4", [1]),
        ("Sec. 3", [2]),
        ("Appendix A", [5]),
        ("app. g fig. 30", [4]),
        ("Fig. 3 needle", [0]),
        ("Fig. 3 unheard", []),
        ("apps", []),
    ],
)
def test_a_place_matches_only_that_place(entries, words, expected):
    own = [entries[0] | {"place": place, "about": "needle 3 4 30"} for place in PLACES]
    assert [row[0] for row in shown(own, words=words)] == [PLACES[i] for i in expected]


def test_a_verdict_follows_an_edit_of_the_quoted_value(monkeypatch, tmp_path):
    def verdict():
        entries = paper.Run("10_claims").all_claims()
        return next(entry["verdict"] for entry in entries if entry["id"] == "table1.48-6.k")

    assert verdict() == "reproduced"
    path = tmp_path / "paper_claims.toml"
    shutil.copy(bundled("data", path.name), path)
    monkeypatch.setattr(claims, "bundled", lambda *_: path)
    text = path.read_text(encoding="utf-8")
    path.write_text(text.replace("\nvalue = 6\n", "\nvalue = 7\n", 1), encoding="utf-8")
    assert verdict() == "differs"
    path.write_text(text.replace("\nvalue = 6\n", "\nvalue = \n", 1), encoding="utf-8")
    with pytest.raises(ValueError, match=r"paper_claims\.toml is no table of claims: .* line \d"):
        verdict()
