import re
from pathlib import Path

import pytest

import tricycle_lib as tl

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run_and_links_lead_somewhere(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    text = page.read_text(encoding="utf-8")
    for target in re.findall(r"\]\((?!http)([^)#]+)", text):
        assert (page.parent / target).exists()
    for example in re.findall(r"```python\n(.*?)```", text, re.DOTALL):
        exec(example, {"__name__": "example"})
        printed = capsys.readouterr().out
        assert all(expected in printed for expected in re.findall(r"print\(.*\)  # (.*)", example))


def test_the_api_page_lists_exactly_the_public_names():
    rows = (ROOT / "docs" / "api.md").read_text(encoding="utf-8").splitlines()
    names = [
        name
        for row in rows
        if row.startswith("| `")
        for name in re.findall(r"`(\w+)`", row.split("|")[1])
    ]
    assert sorted(names) == dir(tl)
