"""The chain complex of a code, as a picture."""

from typing import Any

import numpy as np

import tricycle_lib as tl
from tricycle_lib.plot.style import GREY, Picture, canvas, styled

# A corner of the cube is named by the polynomials that lead to it from the X checks.
_CORNERS = {"": "$X$", "a": "$D_1$", "b": "$D_2$", "c": "$D_3$"}
_CORNERS |= {"ac": "$Z_1$", "bc": "$Z_2$", "ab": "$Z_3$", "abc": "$M$"}
_KINDS = (
    ("X checks", "#f6c9a8"),
    ("qubits", "#e8e8e8"),
    ("Z checks", "#b5dcf4"),
    ("metachecks", "#e9c6da"),
)


@styled()
def draw_complex(code: tl.TricycleCode) -> Picture:
    """The four-term complex as a cube: each edge multiplies by one polynomial."""
    caption = (
        f"Each corner holds one check or qubit for each of the {code.group.size} group elements, "
        "and each edge multiplies by a polynomial. The two routes around any face give the same "
        "product, so they cancel mod 2."
    )
    figure = canvas(5.2, 3.4, caption)
    ax = figure.subplots()
    steps = {"a": np.array([2.0, 0]), "b": np.array([0, 2.0]), "c": np.array([0.95, 0.7])}
    centred: dict[str, Any] = {"ha": "center", "va": "center"}
    for corner, label in _CORNERS.items():
        x, y = sum((steps[letter] for letter in corner), np.zeros(2))
        ax.scatter(x, y, 620, _KINDS[len(corner)][1], edgecolor=GREY, linewidth=0.6, zorder=3)
        ax.text(x, y, label, **centred)
        for letter in (letter for letter in steps if letter not in corner):
            dx, dy = steps[letter]
            is_hidden = "c" in (corner, corner + letter)
            arrow = {"arrowstyle": "-|>", "color": GREY, "shrinkA": 13, "shrinkB": 13}
            arrow["linestyle"] = "--" if is_hidden else "-"
            ax.annotate("", (x + dx, y + dy), (x, y), arrowprops=arrow)
            along = 0.5 if letter == "c" else 0.33 if corner == "c" else 0.68  # clear of crossings
            white = {"color": "white", "pad": 1}
            ax.text(x + along * dx, y + along * dy, f"${letter}$", bbox=white, **centred)
    for name, colour in _KINDS:
        ax.scatter([], [], 90, colour, edgecolor=GREY, linewidth=0.6, label=name)
    ax.legend(loc="center left", bbox_to_anchor=(1, 0.5), labelspacing=1.2)
    ax.set(xlim=(-0.3, 3.25), ylim=(-0.3, 3.0), aspect="equal")
    ax.axis("off")
    return figure
