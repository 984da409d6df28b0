"""Tables that show in a notebook and export as Markdown, CSV and LaTeX."""

import html
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from tabulate import tabulate

from tricycle_lib.algebra.polynomials import Polynomial
from tricycle_lib.distances.problem import Distance
from tricycle_lib.report.numbers import bounds, plain_columns
from tricycle_lib.runtime.sheets import csv_text

_LATEX = {
    **{char: "\\" + char for char in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "[": "{[}",
    "<": "$<$",
    ">": "$>$",
    "|": "$|$",
    "≤": r"$\leq$",
    "≥": r"$\geq$",
    "≈": r"$\approx$",
    "×": r"$\times$",
    "µ": r"$\mu$",
    "\n": " ",
}
_BRACKETED = r"[\[(]\d(?:[\d.,%e -]|of){,30}[\])]"
_HYPHENATED = r"(?<![\w.-])[\w.-]*\w-\d[\w.-]*"
_TAG_OR_NUMBER = re.compile(f"<[^>]*>|({_BRACKETED}|{_HYPHENATED})")


@dataclass(frozen=True)
class Table:
    """Rows of cells under headings, with a caption that says where the numbers come from.

    >>> print(Table.of([{"code": "a|b", "K": 6}], "Computed now.").markdown())
    | code | K |
    | --- | --- |
    | a&#124;b | 6 |
    <BLANKLINE>
    Computed now.
    <BLANKLINE>
    """

    header: tuple[str, ...]
    rows: tuple[tuple[object, ...], ...]
    caption: str = ""
    folded: int = 0  # the last rows, which a notebook shows only after a click

    @classmethod
    def of(cls, records: Iterable[Mapping[str, object]], caption: str = "") -> "Table":
        """A table with one row per mapping, and their keys as headings."""
        records = list(records)
        header = tuple(dict.fromkeys(key for record in records for key in record))
        rows = tuple(tuple(record.get(key, "") for key in header) for record in records)
        return cls(header, rows, caption)

    def markdown(self) -> str:
        """GitHub-flavoured Markdown."""
        lines = [
            "| " + " | ".join(markdown_text(_text(cell)) for cell in row) + " |"
            for row in (self.header, ("---",) * len(self.header), *self.rows)
        ]
        return "\n".join(lines) + (f"\n\n{markdown_text(self.caption)}\n" if self.caption else "\n")

    def csv(self) -> str:
        """CSV without the caption, in which a number has a column to itself."""
        columns: dict[str, list[object]] = {}
        for index, heading in enumerate(self.header):
            cells = [_numbers(row[index]) for row in self.rows]
            columns |= plain_columns(heading, cells, list(map(_text, cells)))
        return csv_text(list(columns), zip(*columns.values(), strict=True))

    def latex(self) -> str:
        """A LaTeX table; it needs the booktabs package."""
        head, *body = (" & ".join(map(_latex, row)) + r" \\" for row in (self.header, *self.rows))
        lines = [r"\begin{table}", r"\centering", rf"\begin{{tabular}}{{{'l' * len(self.header)}}}"]
        lines += [r"\toprule", head, r"\midrule", *body, r"\bottomrule", r"\end{tabular}"]
        return "\n".join([*lines, rf"\caption{{{_latex(self.caption)}}}", r"\end{table}", ""])

    def _repr_html_(self) -> str:
        def line(tag: str, row: Iterable[object]) -> str:
            cells = (f'<{tag} style="text-align:left">{html.escape(_text(c))}</{tag}>' for c in row)
            return f"<tr>{''.join(cells)}</tr>"

        def table(rows: Iterable[Iterable[object]]) -> str:
            head = f'<table style="margin-left:0"><thead>{line("th", self.header)}</thead>'
            return f"{head}<tbody>{''.join(line('td', row) for row in rows)}</tbody></table>"

        shown = len(self.rows) - self.folded
        text = table(self.rows[:shown]) if shown or not self.folded else ""
        if self.folded:
            label = f"Show {'the other' if shown else 'all'} {self.folded}"
            text += f"<details><summary>{label}</summary>{table(self.rows[shown:])}</details>"
        if self.caption:
            text += f"<p><small>{html.escape(self.caption)}</small></p>"
        return with_whole_numbers(text)

    def __repr__(self) -> str:
        cells = [[_text(cell) for cell in row] for row in (self.header, *self.rows)]
        aligned = tabulate(cells, tablefmt="plain", disable_numparse=True)
        return f"{aligned}\n{self.caption}".rstrip()


def _numbers(cell: object) -> object:
    return bounds(cell.lower, cell.upper) if isinstance(cell, Distance) else cell


def _text(cell: object) -> str:
    if isinstance(cell, bool):
        return "yes" if cell else "no"
    if isinstance(cell, float):
        return f"{cell:,.0f}" if 1000 <= cell < 1e6 else f"{cell:.3g}"
    return "" if cell is None else str(cell)


def with_whole_numbers(markup: str) -> str:
    """HTML in which no line ends within 1e-7, 48-6 or an interval."""

    def whole(found: re.Match[str]) -> str:
        return f'<span style="white-space:nowrap">{found[1]}</span>' if found[1] else found[0]

    return _TAG_OR_NUMBER.sub(whole, markup)


def markdown_text(text: str) -> str:
    """Text that Markdown shows as it is, also within a table."""
    text = re.sub(r"([\\`*$]|(?<=\])\(|(?<!\w)_|_(?!\w))", r"\\\1", html.escape(text, quote=False))
    return text.replace("|", "&#124;").replace("\n", " ")


def _latex(cell: object) -> str:
    if isinstance(cell, Polynomial):
        return f"${cell.latex()}$"
    return "".join(_LATEX.get(char, char) for char in _text(cell))
