"""Splitting a table's cells into plain numbers, one to a column, for CSV."""

import re
from collections.abc import Sequence

from tricycle_lib.sampling.fits import Estimate
from tricycle_lib.sampling.statistics import Rate

_NUMBER = r"-?(?:\d{1,3}(?:,\d{3})+|\d+)(?:\.\d+)?(?:e[-+]\d+)?%?|inf"
_CELL = re.compile(
    rf"(?:(?P<sign>[<>≤≥]) )?(?P<value>{_NUMBER})(?: to (?P<to>{_NUMBER}))?"
    rf"(?: \[(?P<lower>{_NUMBER}), (?P<upper>{_NUMBER})\])?"
    rf"(?: \((?P<events>[\d,]+) of (?P<trials>[\d,]+)\))?(?: \((?P<note>[^()]*)\).*)?"
)
_ORDER = ("", "lower", "upper", "events", "trials", "note")


def plain_columns(
    heading: str, cells: Sequence[object], texts: Sequence[str]
) -> dict[str, list[object]]:
    """One column as several, if most of it is numbers; an interval gets "lower" and "upper".

    >>> plain_columns("D", ["8", "34 to 40"], ["8", "34 to 40"])
    {'D': [8, ''], 'D lower': ['', 34], 'D upper': ['', 40]}
    """
    parts = list(map(_parts, cells, texts))
    if 2 * sum(own.keys() == {"note"} for own in parts) > sum(map(bool, parts)):
        return {heading: list(texts)}
    keys = [key for key in _ORDER if any(key in own for own in parts)] or [""]
    return {f"{heading} {key}".strip(): [own.get(key, "") for own in parts] for key in keys}


def _parts(cell: object, text: str) -> dict[str, object]:
    if isinstance(cell, Rate | Estimate):
        found = {"": cell.value, "lower": cell.lower, "upper": cell.upper}
        counts = {"events": cell.events, "trials": cell.trials} if isinstance(cell, Rate) else {}
        return {**{key: float(f"{x:.6g}") for key, x in found.items()}, **counts}
    if isinstance(cell, int | float) and not isinstance(cell, bool):
        return {"": cell if isinstance(cell, int) else float(f"{cell:.6g}")}
    if not (match := _CELL.fullmatch(text)):
        return {"note": text} if text else {}
    first = {"<": "upper", "≤": "upper", ">": "lower", "≥": "lower"}.get(match["sign"], "")
    names = {"value": "lower" if match["to"] else first, "to": "upper"}
    numbers = ("value", "to", "lower", "upper", "events", "trials")
    parts: dict[str, object] = {names.get(k, k): _number(match[k]) for k in numbers if match[k]}
    return parts | ({"note": text[match.start("note") - 1 :]} if match["note"] else {})


def _number(text: str) -> float:
    digits = text.replace(",", "")
    if digits.endswith("%"):
        return float(f"{float(digits[:-1]) / 100:.6g}")
    return int(digits) if digits.lstrip("-").isdigit() else float(digits)
