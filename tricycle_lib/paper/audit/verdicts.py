"""The rules that turn a quoted value and a computed one into a verdict."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

VERDICTS = ("reproduced", "improved", "differs", "inconclusive", "not checkable", "pending")


@dataclass(frozen=True)
class Finding:
    """What a notebook computed for one claim.

    A number is known to lie in `[lower, upper]`, where None is unbounded. Text and truth values
    are in `value`; with none of the three, the computation settled nothing.
    """

    text: str
    method: str
    value: str | bool | None = None
    lower: float | None = None
    upper: float | None = None

    @property
    def interval(self) -> tuple[float, float]:
        """The bounds, with infinities for None."""
        return (
            -math.inf if self.lower is None else self.lower,
            math.inf if self.upper is None else self.upper,
        )


def _equals(quoted: Any, found: Finding) -> str:
    if isinstance(quoted, str | bool):
        if found.value is None:
            return "inconclusive"
        return "reproduced" if found.value == quoted else "differs"
    return _within((quoted, quoted), found)


def _within(quoted: Any, found: Finding) -> str:
    (low, high), (lower, upper) = quoted, found.interval
    if low <= lower and upper <= high:
        return "reproduced"
    return "differs" if upper < low or lower > high else "inconclusive"


def _threshold(quoted: Any, found: Finding) -> str:
    (least, stated), (lower, upper) = quoted, found.interval
    return "reproduced" if lower >= stated else "differs" if upper <= least else "inconclusive"


def _bound(quoted: float, lower: float, upper: float, exact_improves: bool) -> str:
    if upper < quoted or (exact_improves and lower == upper == quoted):
        return "improved"
    return "reproduced" if upper == quoted else "differs" if lower > quoted else "inconclusive"


def _negated(found: Finding) -> tuple[float, float]:
    return -found.interval[1], -found.interval[0]


RULES: dict[str, tuple[Callable[[Any, Finding], str], str]] = {
    "equals": (
        _equals,
        "Reproduced if ours is the paper's value; differs if it cannot be; else inconclusive.",
    ),
    "within": (
        _within,
        "The claim names a range. Reproduced if our whole interval (95% where sampled) is inside "
        "it; differs if all of it is outside; else inconclusive.",
    ),
    "threshold": (
        _threshold,
        "Reproduced if the larger code is still better at the quoted p; differs if it is already "
        "worse a fifth below that; else inconclusive.",
    ),
    "at_most": (
        lambda quoted, found: _bound(quoted, *found.interval, True),
        "The paper has an upper bound. Improved if ours is lower or proves it exact; reproduced "
        "if ours is equal; differs if our lower bound is above it; else inconclusive.",
    ),
    "at_least": (
        lambda quoted, found: _bound(-quoted, *_negated(found), True),
        "As at_most, for a lower bound.",
    ),
    "cost": (
        lambda quoted, found: _bound(quoted, *found.interval, False),
        "The paper reaches a cost. Improved if we reach less; reproduced if we reach the same; "
        "else inconclusive.",
    ),
}
