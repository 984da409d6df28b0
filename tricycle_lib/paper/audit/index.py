"""The front page: the paper's figures and tables in its order, beside ours and our verdicts."""

import html
import os
from dataclasses import replace
from itertools import groupby
from pathlib import Path
from urllib.parse import quote

import mistune
from PIL import Image

from tricycle_lib.paper.audit import claims
from tricycle_lib.paper.audit.items import ITEMS, Item
from tricycle_lib.paper.audit.lookup import ORDER, Entries, reason
from tricycle_lib.paper.audit.origins import Output, outputs_in
from tricycle_lib.paper.audit.verdicts import VERDICTS
from tricycle_lib.report.pages import PICTURE_SCALE, page, to_html
from tricycle_lib.report.tables import Table, with_whole_numbers
from tricycle_lib.runtime.files import bundled, read_text, write_file

_INTRODUCTION = """<p>This is an independent reproduction of
<a href="https://arxiv.org/abs/2508.10714v2"><i>Magic tricycles</i>, by Menon et al.
(arXiv:2508.10714v2)</a>. Each of its figures and tables is redone below, with the values that the
paper states, <a href="#verdicts">our verdict</a> and the cell that made it. We do not have the
points of the paper's plots, and have not seen its journal version. Brackets are 95% intervals.
Our largest disagreement is on the 4-4-4 codes of Fig. 6 and Table 3.</p>
"""
_STYLE = """
body { max-width: 75em; }
p, summary { max-width: 56em; }
summary { cursor: pointer; margin: 0.3em 0; }
td { vertical-align: top; }
figure { margin: 1.5em 0; }
figure p { margin: 0.4em 0; }
figure > p { font-size: 0.88em; color: #555; }
img { height: auto; }
pre { background: #f6f6f6; padding: 0.8em; font-size: 0.85em; white-space: pre-wrap; }
nav table { font-size: 1em; }
nav td:not(:last-child) { white-space: nowrap; }
.claims table { display: table; table-layout: fixed; width: 100%; }
.claims th:nth-child(1) { width: 22%; }
.claims th:is(:nth-child(2), :nth-child(5)) { width: 8%; }
.claims th:is(:nth-child(3), :nth-child(4)) { width: 13%; }
.addition { margin-left: 1em; }
"""
_NEWS = ("differs", "slip", "improved", "inconclusive")  # these claims are never folded away
_UNFOLDED = 8  # nor are any, if there are at most so many
_ALL_CLAIMS = "claims"  # the name of the files with every verdict

# The tables are escaped as they are written, and a second escape would show their entities.
_markdown = mistune.create_markdown(escape=False, plugins=["table"])


def write_index(figures: Path, executed: Path) -> Path:
    """Write `index.html` for the files in `figures`, with links to the notebooks in `executed`."""
    return write_file(figures / "index.html", FrontPage(figures, executed).text())


class FrontPage:
    """The page for one folder of figures, however few notebooks have written to it."""

    def __init__(self, figures: Path, executed: Path) -> None:
        self.figures = figures
        self.executed = executed
        self.outputs = outputs_in(figures)
        self.entries = claims.judge(claims.read_findings(figures / "findings"))
        shown = {entry["id"] for item in ITEMS for entry in item.claims(self.entries)}
        self.in_text = [entry for entry in self.entries if entry["id"] not in shown]

    def text(self) -> str:
        """The whole page, as HTML."""
        body = [_INTRODUCTION, *self._contents()]
        for item in ITEMS:
            body += self._item(item)
        body += self._other_claims()
        body += self._additions()
        return page("Magic tricycles, reproduced", body, _STYLE)

    def _of(self, item: Item) -> list[Output]:
        own = [output for output in self.outputs if item.has(output.files[0])]
        return sorted(own, key=lambda output: output.name.partition("_")[0])  # by panel

    def _contents(self) -> list[str]:
        rows = [
            (item.key, item.name, item.subject, _verdicts(item.claims(self.entries)))
            for item in ITEMS
        ]
        rows.append(("text", "The text", "Its other claims", _verdicts(self.in_text)))
        rows.append(("additions", "Our additions", "What the paper does not show", ""))
        lines = ["<nav><table>", "<tr><th>Item</th><th>Subject</th><th>Its claims</th></tr>"]
        for key, name, subject, verdicts in rows:
            link = f'<a href="#{key}">{name}</a>'
            lines.append(f"<tr><td>{link}</td><td>{subject}</td><td>{verdicts}</td></tr>")
        return [*lines, "</table></nav>"]

    def _item(self, item: Item) -> list[str]:
        entries = item.claims(self.entries)
        outputs = [self._output(output) for output in self._of(item)]
        return [
            f'<section id="{item.key}"><h2>{item.name}: {item.subject}</h2>',
            f"<p>Its claims: {_verdicts(entries)}. {item.remark}</p>",
            *(outputs or ["<p>Its notebook has not written it to this folder.</p>"]),
            "<h3>The paper's values beside ours</h3>",
            _claims_table(entries),
            "</section>",
        ]

    def _other_claims(self) -> list[str]:
        meanings = Table.of(
            {"verdict": verdict, "meaning": VERDICTS[verdict]}
            for verdict, count in claims.tally(self.entries).items()
            if count
        )
        files = [self._files(output) for output in self.outputs if output.name == _ALL_CLAIMS]
        return [
            '<section id="text"><h2>The other claims of the text</h2>',
            _claims_table(self.in_text),
            '<h3 id="verdicts">What the verdicts mean</h3>',
            to_html([meanings]),
            *(f"<p>Every claim with its rule and its method: {links}.</p>" for links in files),
            "</section>",
        ]

    def _additions(self) -> list[str]:
        """They are folded under the headings that they have in their notebooks."""
        own = [
            output
            for output in self.outputs
            if output.name != _ALL_CLAIMS and not any(item.has(output.files[0]) for item in ITEMS)
        ]
        lines = ['<section id="additions"><h2>Our additions</h2>']
        lines.append("<p>The paper has none of these. Click a heading to see its results.</p>")
        for title, of_notebook in groupby(own, lambda output: output.title):
            lines.append(f"<h3>{html.escape(title)}</h3>")
            for section, outputs in groupby(of_notebook, lambda output: output.section):
                summary = f"<summary>{html.escape(section)}</summary>"
                lines.append(f'<details class="addition">{summary}')
                lines += [self._output(output) for output in outputs]
                lines.append("</details>")
        return [*lines, "</section>"]

    def _output(self, output: Output) -> str:
        """A picture above its caption, or a table; and then where it comes from."""
        lines = [f'<figure id="ours-{quote(output.name)}">']
        for file in output.files:
            if file.endswith((".png", ".gif")):
                lines.append(self._picture(file, output.name))
        for file in output.files:
            if file.endswith(".md"):
                lines.append(with_whole_numbers(str(_markdown(read_text(self.figures / file)))))
        lines.append(f"<p>From {self._notebook(output)}. Files: {self._files(output)}.</p>")
        if output.code:
            summary = f"The cell that made it, in the section “{html.escape(output.section)}”"
            code = f"<pre>{html.escape(output.code)}</pre>"
            lines.append(f"<details><summary>{summary}</summary>{code}</details>")
        return "\n".join([*lines, "</figure>"])

    def _picture(self, file: str, name: str) -> str:
        with Image.open(self.figures / file) as image:
            width, height = (round(PICTURE_SCALE * side) for side in image.size)
        size = f'width="{width}" height="{height}"'
        return f'<img src="{quote(file)}" alt="{html.escape(name)}" {size}>'

    def _files(self, output: Output) -> str:
        return ", ".join(_link(file, Path(file).suffix[1:]) for file in output.files)

    def _notebook(self, output: Output) -> str:
        """The committed page links to the committed notebook, since a clone has no other copy."""
        copy = self.executed / f"{output.notebook}.html"
        if self.figures.resolve() == bundled("figures").resolve():
            copy = bundled("notebooks", f"{output.notebook}.ipynb")
        text = f"the notebook “{output.title}”"
        if not copy.exists():
            return html.escape(text)
        return _link(Path(os.path.relpath(copy, self.figures)).as_posix(), text)


def _link(target: str, text: str) -> str:
    return f'<a href="{quote(target)}">{html.escape(text)}</a>'


def _verdicts(entries: Entries) -> str:
    """Such as "reproduced (3), differs (1)", with the news in bold."""
    counts = []
    for verdict, count in claims.tally(entries).items():
        if count:
            text = f"{verdict} ({count})".replace(" ", "&nbsp;")
            counts.append(f"<b>{text}</b>" if verdict in _NEWS else text)
    return ", ".join(counts)


def _claims_table(entries: Entries) -> str:
    folded = 0
    if len(entries) > _UNFOLDED:
        entries = sorted(entries, key=lambda entry: ORDER.index(entry["verdict"]))
        folded = sum(entry["verdict"] not in _NEWS for entry in entries)
    table = Table.of(
        {
            "claim": entry["about"],
            "place": entry["place"],
            "the paper, quoted": entry["paper"],
            "ours": entry["computed"],
            "verdict": entry["verdict"],
            "reason or method": reason(entry),
        }
        for entry in entries
    )
    return f'<div class="claims">{to_html([replace(table, folded=folded)])}</div>'
