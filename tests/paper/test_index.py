"""The front page, figures/index.html. `tests/browser` checks how it looks."""

import html
import re
import subprocess
from fnmatch import fnmatchcase
from pathlib import Path
from urllib.parse import unquote

import pytest

from tricycle_lib.paper import Run
from tricycle_lib.paper.audit import claims
from tricycle_lib.paper.audit.index import FrontPage, write_index
from tricycle_lib.paper.audit.items import ITEMS
from tricycle_lib.paper.audit.origins import outputs_in
from tricycle_lib.paper.audit.reproduce import reproduce, select_notebooks

ROOT = Path(__file__).resolve().parents[2]
FIGURES = ROOT / "figures"


@pytest.fixture(scope="module")
def page():
    return FrontPage(FIGURES, ROOT / "build" / "notebooks").text()


def links_of(page):
    return {unquote(link) for link in re.findall(r'(?:href|src)="(?!https:)([^"]+)"', page)}


def section(page, key):
    return page.partition(f'<section id="{key}">')[2].partition("</section>")[0]


def words(markup):
    return html.unescape(re.sub(r"<[^>]*>", "", markup))


def test_the_committed_page_is_current(page):
    is_current = (FIGURES / "index.html").read_text(encoding="utf-8") == page
    assert is_current, "run `make refresh`"


@pytest.mark.skipif(not (ROOT / ".git").exists(), reason="this is no clone")
def test_no_link_is_dead_in_a_fresh_clone(page):
    listed = subprocess.check_output(["git", "ls-files", "-z"], cwd=ROOT, encoding="utf-8")
    in_a_clone = {ROOT / name for name in listed.split("\0")}
    ids = re.findall(r' id="([^"]+)"', page)
    assert len(ids) == len(set(ids))
    links = links_of(page) - {f"#{each}" for each in ids}
    assert "../notebooks/01_codes.ipynb" in links
    assert [link for link in links if (FIGURES / link).resolve() not in in_a_clone] == []


def test_it_opens_with_the_paper_and_its_items_in_order(page):
    opening = page.partition("</nav>")[0]
    assert re.search(r'href="([^"]+)"', opening)[1] == "https://arxiv.org/abs/2508.10714v2"
    listed = re.findall(r'<td><a href="#(\w+)"', opening)
    assert " ".join(listed) == (
        "table1 fig1 fig2 fig3 fig4 fig5 table2 fig6 table3 fig7 fig8 fig9 atom_moves "
        "text additions"
    )
    assert re.findall(r'<section id="(\w+)"', page) == listed


@pytest.mark.parametrize("item", ITEMS, ids=lambda item: item.key)
def test_an_item_has_ours_and_the_quoted_values_and_verdicts_and_its_cell(page, item):
    own = section(page, item.key)
    assert f'<figure id="ours-{item.key}' in own
    assert own.count("<pre>") == own.count("<figure")
    entries = item.claims(claims.judge(claims.read_findings(FIGURES / "findings")))
    assert entries
    for entry in entries:
        assert entry["paper"] + entry["computed"] + entry["verdict"] in words(own)
    for pattern in item.related:
        assert any(fnmatchcase(entry["id"], pattern) for entry in entries), pattern


def test_a_claim_stands_under_the_figure_that_it_is_about(page):
    assert "0.15% to 0.25%" in section(page, "fig6")
    assert "0.15% to 0.25%" not in section(page, "fig4")
    assert "Künneth" in section(page, "text")


def test_every_claim_and_every_file_is_on_the_page(page):
    text = words(page)
    assert all(claim.about in text for claim in claims.paper_claims().values())
    files = [*FIGURES.glob("[!.]*.*"), *FIGURES.glob("beyond/[!.]*")]
    unlisted = {file.relative_to(FIGURES).as_posix() for file in files} - links_of(page)
    assert unlisted == {"index.html"}, "no notebook writes the others, so delete them"


def test_every_figure_and_table_is_named_by_a_cell():
    assert [output.name for output in outputs_in(FIGURES) if not output.code] == ["claims"]


def test_one_notebook_alone_gives_a_page_that_links_what_it_wrote(tmp_path, capfd):
    index = reproduce(select_notebooks(["10"]), out=tmp_path / "run{a}")  # no template
    assert "ERROR" not in capfd.readouterr().err
    page = index.read_text(encoding="utf-8")
    links = {link for link in links_of(page) if not link.startswith("#")}
    expected = {"claims.md", "claims.json", "notebooks/10_claims.html", "beyond/own_findings.md"}
    assert links == expected
    assert all((index.parent / link).exists() for link in links)
    assert "has not written it" in section(page, "fig4")


def test_a_table_is_shown_as_it_was_given(tmp_path):
    run = Run("01_codes", out=str(tmp_path))
    run.table("signs", [{"|N|": "<u> & > 3"}], "p < 1")
    run.finish()
    page = write_index(tmp_path, tmp_path).read_text(encoding="utf-8")
    assert "<u>" not in page
    assert all(f">{text}<" in html.unescape(page) for text in ("|N|", "<u> & > 3", "p < 1"))
