import re
from types import SimpleNamespace

import pytest

import tricycle_lib as tl
from tricycle_lib.decoders.counting import Counts
from tricycle_lib.report import code_report
from tricycle_lib.report.code_report import page_paths
from tricycle_lib.report.pages import to_html
from tricycle_lib.report.study import OUT_OF_TIME, Study
from tricycle_lib.runtime.work import OutOfTime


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
    assert "Not available" not in raw and "ot complete" not in raw
    for expected in ("may not abort", "Plain CCZ states, delivered into", "qubit-layers a state"):
        assert expected in text_of(first)
    assert "Not available: this code has no logical qubits" in text_of(second)
    written = first.stat().st_mtime_ns
    assert tricycle(*words) == results
    assert first.stat().st_mtime_ns == written


def test_a_report_out_of_time_is_still_a_page(tricycle, tmp_path):
    result = tricycle("report", "480-15", "--out", tmp_path / "one.html", "--time-limit", 0)
    assert not result["complete"]
    assert "480 15 4-4-4" in text_of(tmp_path / "one.html")
    assert text_of(tmp_path / "one.html").count("time ran out") == 8


def fail_for_time(*_, **__):
    raise OutOfTime


def no_shots(_):
    return SimpleNamespace(acceptance=tl.binomial_rate(0, 0))


def some_shots(goals, **_):
    return {memory: Counts(100 * place) for place, memory in enumerate(goals)}


@pytest.mark.parametrize(
    ("topic", "name", "stand_in"),
    [
        ("Decoded errors", "pursue", lambda goals, **_: dict.fromkeys(goals, Counts())),
        ("Decoded errors", "pursue", some_shots),
        ("Cost of a CCZ state", "stored_estimate", no_shots),
        ("Distances", "distance", fail_for_time),
        ("Beside the known codes", "_any_circuit", fail_for_time),
    ],
)
def test_a_part_without_a_result_is_unfinished(monkeypatch, topic, name, stand_in):
    module = "factory.estimate" if name == "stored_estimate" else "report.study"
    monkeypatch.setattr(f"tricycle_lib.{module}.{name}", stand_in)
    study = Study(tl.published_codes["27-3"])
    parts = study.topic(topic, None)
    assert study.unfinished == {topic}
    assert parts[-1] == OUT_OF_TIME and "not measured" not in to_html(parts)


def test_a_search_cut_short_does_not_deny_a_circuit():
    study = Study(tl.TricycleCode(3, *["1 + x + x^2"] * 3))
    assert study.topic("CCZ circuit", 0) == [OUT_OF_TIME]
    assert "leibniz" in str(study.topic("CCZ circuit", None)[0])


class FewTopics(Study):
    """Its topics are quick, and the last is unfinished unless a file exists."""

    def __init__(self, code, switch):
        super().__init__(code)
        self.switch = switch

    def topic(self, name, time_limit=None):
        if name == "Decoded errors" and not self.switch.exists():
            self.unfinished.add(name)
        return [name]


def test_a_page_with_an_unfinished_part_or_of_another_edition_is_redone(monkeypatch, tmp_path):
    path, switch = tmp_path / "page.html", tmp_path / "switch"
    monkeypatch.setattr(code_report, "Study", lambda code: FewTopics(code, switch))
    monkeypatch.setattr("tricycle_lib.runtime.pool._is_daemon", lambda: True)  # no processes

    def write():
        return code_report.write_report("mine", tl.published_codes["27-3"], path, None)

    assert not write() and "not complete" in text_of(path)
    switch.touch()
    assert write() and "not complete" not in text_of(path)
    switch.unlink()
    assert write()  # it is skipped
    monkeypatch.setattr(code_report, "_EDITION", 0)
    assert not write()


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
