import re

import pytest

import tricycle_lib as tl
from tricycle_lib.report.code_report import page_paths
from tricycle_lib.report.study import Study


def text_of(path):
    return " ".join(re.sub(r"<[^>]*>", " ", path.read_text(encoding="utf-8")).split())


def test_a_report_has_every_part_and_says_why_one_does_not_apply(tricycle, tmp_path):
    codes = {"<b>../$x$": tl.published_codes["27-3"], "none": tl.TricycleCode(3, "1", "x", "x")}
    table, out = tl.write_codes(tmp_path / "t.csv", codes), tmp_path / "out"
    words = "report", table, "--out", out, "--time-limit", 3000
    results = tricycle(*words)
    assert all(result["complete"] for result in results)
    first, second = sorted(out.iterdir())
    raw = first.read_text(encoding="utf-8")
    assert "&lt;b&gt;../$x$" in raw and "<b>" not in raw
    assert not re.search(r'(src|href)="(?!data:)', raw)
    for expected in ("3 (proven) 6 (proven)", "54 2 (3, 3, 3) 2 (optimal)", "27-3 (published)"):
        assert expected in text_of(first)
    assert "Not available" not in raw
    assert "Not available: this code has no logical qubits" in text_of(second)
    written = first.stat().st_mtime_ns
    assert tricycle(*words) == results
    assert first.stat().st_mtime_ns == written


def test_a_report_out_of_time_is_still_a_page(tricycle, tmp_path):
    result = tricycle("report", "480-15", "--out", tmp_path / "one.html", "--time-limit", 0)
    assert not result["complete"]
    assert "480 15 4-4-4" in text_of(tmp_path / "one.html")
    assert text_of(tmp_path / "one.html").count("time ran out") == 8


def test_names_never_share_a_file_or_leave_the_folder(tmp_path):
    paths = page_paths(dict.fromkeys(["a/b", "a?b", "A_B", "..", "/"]), tmp_path).values()
    assert len({path.name.casefold() for path in paths}) == 5
    assert {path.parent for path in paths} == {tmp_path}
    with pytest.raises(ValueError, match="give a folder"):
        page_paths(dict.fromkeys("ab"), tmp_path / "page.html")


def test_the_leibniz_rule_steps_in_where_the_cup_product_fails():
    code = tl.TricycleCode(3, *["1 + x + x^2"] * 3)
    with pytest.raises(ValueError, match="no valid pre-orientation"):
        tl.ccz_circuit(code)
    table, _ = Study(code).topic("CCZ circuit")
    assert "leibniz" in str(table)


def test_a_code_without_a_circuit_names_why_each_method_failed():
    study = Study(tl.TricycleCode((7, 76), "1 + x + x^3", "1 + y", "1 + x + x^3"))
    for topic in ("CCZ circuit", "Cost of a CCZ state"):
        [message] = study.topic(topic)
        assert "no valid pre-orientation" in message
        assert "takes groups up to order" in message


def test_two_codes_with_one_name_get_two_pages(tricycle, tmp_path):
    first, second = "3x3 1+x 1+y x+y", "9 1+x 1+x^2 1+x^4"
    words = [f"report {code} --time-limit 0 --out".split() for code in (first, second, first)]
    pages = [tricycle(*each, tmp_path)["page"] for each in words]
    assert pages[0] == pages[2] != pages[1]
