"""Splitting a typed or pasted polynomial into tokens that remember their column."""

import re
import unicodedata
from typing import NamedTuple

_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺", "0123456789-+")
_SUBSCRIPTS = str.maketrans("₀₁₂₃₄₅₆₇₈₉", "0123456789")
_SYNONYMS = {
    **dict.fromkeys("−–—‐‑‒", "-"),
    **dict.fromkeys(["·", "⋅", "∙", "•", "×", "∗", r"\cdot", r"\times", r"\ast"], "*"),
    **dict.fromkeys(["**", "ˆ"], "^"),
    **dict.fromkeys(["⊕", r"\oplus"], "+"),
}
_BREAK = re.compile(r"[\n\r\t]|\\\\|\$ +\$")
_PIECE = re.compile(
    r"(?P<one>Z\(2\)|Mod\(1, ?2\))|(?P<inverse>(?<![\w})~])(?<!~[-+])~(?=[A-Za-z(]))"
    r"|(?P<space>[\s$\u200b-\u200d\u2060\ufeff~]|\\[ ,;:!()\[\]\\]"
    r"|\\(?:left|right|[bB]igg?[lr]?|q?quad)\b)"
    r"|(?P<raised>[⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺]+)|(?P<lowered>[₀-₉]+)|(?P<number>[0-9]+(?:\.[0-9]+)?)"
    r"|\\(?:cdot|times|[a-zA-Z]+)|\*\*|.",
    re.DOTALL,
)


class Token(NamedTuple):
    """A number, a letter or a symbol in its plain spelling; the end has empty text."""

    text: str
    column: int
    after_break: bool = False  # of a line, a cell or a formula


def tokenize(text: str) -> list[Token]:
    """Tokens of `text`, with LaTeX and Unicode spellings made plain.

    >>> [token.text for token in tokenize("$x·y⁻²$")]
    ['x', '*', 'y', '^', '-', '2', '']
    """
    tokens: list[Token] = []
    end = 0
    for match in _PIECE.finditer(re.sub(r"(?<=[xyz])bar", "   ", text)):  # Sage's quotient rings
        piece = match[0]
        if match["space"]:
            continue
        if match["one"]:  # as GAP and Pari print it
            pieces = ["1"]
        elif match["raised"]:
            pieces = ["^", *re.findall(r"\d+|.", piece.translate(_SUPERSCRIPTS))]
        elif match["lowered"]:
            pieces = ["_", piece.translate(_SUBSCRIPTS)]
        else:
            pieces = [_SYNONYMS.get(piece) or unicodedata.normalize("NFKC", piece)]
        broken, end = bool(_BREAK.search(text, end, match.start())), match.end()
        tokens += [Token(plain, match.start() + 1, broken) for plain in pieces]
    return [*tokens, Token("", len(text) + 1)]
