import inspect
import re
from pathlib import Path

import pytest

import tricycle_lib as tl

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def wrong_comments(example):
    """Run an example. A comment after a `print` must be just what that line prints."""
    printed = {}

    def record(*values):
        printed[inspect.currentframe().f_back.f_lineno] = " ".join(map(str, values))

    exec(example, {"__name__": "example", "print": record})
    lines = enumerate(example.splitlines(), 1)
    claimed = {n: found[1] for n, line in lines if (found := re.search(r"print\(.*  # (.*)", line))}
    return {text: printed.get(n) for n, text in claimed.items() if printed.get(n) != text}


def test_a_comment_is_compared_with_its_own_line():
    assert wrong_comments("print(4)  # 4\nprint(48, 6)  # 4\nif 0: print(5)  # 5") == {
        "4": "48 6",
        "5": None,
    }


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run_and_links_lead_somewhere(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = page.read_text(encoding="utf-8")
    for target in re.findall(r"\]\((?!http)([^)#]+)", text):
        assert (page.parent / target).exists(), target
    for example in re.findall(r"```python\n(.*?)```", text, re.DOTALL):
        assert wrong_comments(example) == {}


def test_the_api_page_lists_exactly_the_public_names():
    rows = (ROOT / "docs" / "api.md").read_text(encoding="utf-8").splitlines()
    names = [
        name
        for row in rows
        if row.startswith("| `")
        for name in re.findall(r"`(\w+)`", row.split("|")[1])
    ]
    assert sorted(names) == dir(tl)


def test_every_public_call_documents_its_arguments_its_result_and_an_example():
    calls = [getattr(tl, name) for name in dir(tl)] + [getattr(tl.plot, n) for n in tl.plot.__all__]
    for call in filter(callable, calls):
        text, signature = inspect.getdoc(call), inspect.signature(call)
        assert ">>>" in text, call
        assert all(f"\n    {name}:" in text for name in signature.parameters), call
        assert "Returns:" in text or signature.return_annotation is None, call
