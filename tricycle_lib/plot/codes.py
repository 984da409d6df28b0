"""Pictures of a tricycle code: its sectors of qubits on a torus, and its check matrices."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.patches import Rectangle
from numpy.typing import ArrayLike

from tricycle_lib.algebra import gf2
from tricycle_lib.algebra.bits import Bits, Floats
from tricycle_lib.algebra.groups import AbelianGroup
from tricycle_lib.codes.tricycle import TricycleCode, require_tricycle
from tricycle_lib.distances.exact import by_cluster_search
from tricycle_lib.distances.problem import Problem
from tricycle_lib.plot.circuits import SECTORS
from tricycle_lib.plot.style import (
    BLUE,
    GREY,
    ORANGE,
    PALETTE,
    RED,
    Picture,
    canvas,
    given_or_new,
    styled,
)
from tricycle_lib.runtime.checks import one_of
from tricycle_lib.runtime.work import Deadline

_TILE_GAP = 0.5  # in units of the distance between two qubits
_SECTOR_GAP = 1.3
_WIDEST = 8  # the qubits in one row of a cyclic group, before it is folded
_NODES = 2000  # of the search for a light logical, so that the picture is quick and repeatable
_DATA = ["$D_1$", "$D_2$", "$D_3$"]
_CHECKS = ["$Z_1$", "$Z_2$", "$Z_3$"]
_MATRICES = {
    "Z": ("hz", r"$H_Z = [C\ 0\ A;\ \ 0\ C\ B;\ \ B\ A\ 0]$", _CHECKS, _DATA),
    "X": ("hx", r"$H_X = [A^T\ B^T\ C^T]$", ["$X$"], _DATA),
    "meta": ("h_meta", r"$H_\mathrm{meta} = [B\ A\ C]$", ["meta"], _CHECKS),
}


def code(code: TricycleCode, ax: Axes | None = None) -> Axes:
    """The three sectors of qubits, with one X check, one Z check and a logical Z operator.

    A dot is a qubit, and its place is its group element. The last variable steps to the right, the
    one before it upwards, and any others from tile to tile. Opposite sides of a tile are joined, as
    on a torus. Every other check of the same kind is a translate of the one shown.

    Args:
        code: A tricycle code.
        ax: Where to draw; by default on a new figure.

    Returns:
        The axes.

    >>> import tricycle_lib as tl
    >>> ax = tl.plot.code(tl.paper_codes["48-6"])
    >>> [text.get_text() for text in ax.get_legend().get_texts()][1:]
    ['an X check (weight 8)', 'a Z check (weight 6)', 'a logical Z (weight 4)']
    """
    ax, x, y, pitch = _draw_sectors(code, ax)
    for label, qubits, size, look in _marks(code):
        label = f"{label} (weight {qubits.sum()})"
        ax.scatter(x[qubits > 0], y[qubits > 0], max(9, (size * pitch) ** 2), label=label, **look)
    _draw_legend(ax, (20, 80, 70, 35))
    return ax


def operator(
    code: TricycleCode,
    qubits: ArrayLike,
    ax: Axes | None = None,
    *,
    others: ArrayLike | None = None,
) -> Axes:
    """An operator on the sectors of `code`'s picture, such as the witness of a distance.

    Args:
        code: A tricycle code.
        qubits: The operator, as a 0/1 vector. Each of its qubits gets a ring.
        others: More operators, as rows that share no qubit. Each gets a colour and a number.
        ax: Where to draw; by default on a new figure.

    Returns:
        The axes.

    >>> import tricycle_lib as tl
    >>> code = tl.paper_codes["48-6"]
    >>> ax = tl.plot.operator(code, tl.distance(code, "X").witness)
    >>> ax.get_legend().get_texts()[1].get_text()
    'the operator (weight 8)'
    """
    n = require_tricycle(code, "this picture").n
    ringed = gf2.as_matrix("qubits", [qubits])
    numbered = ringed[:0] if others is None else gf2.as_matrix("others", others)
    if ringed.shape[1] != n or numbered.shape[1] != n:
        raise ValueError(f"an operator on this code is a 0/1 vector of length {n}")
    if (numbered.sum(axis=0) > 1).any():
        raise ValueError("two of the others share a qubit, which can show only one number")

    ax, x, y, pitch = _draw_sectors(code, ax)
    own = ringed[0] > 0
    ring: dict[str, Any] = {"facecolor": "none", "edgecolor": "black", "linewidth": 1.6}
    label = f"the operator (weight {own.sum()})"
    ax.scatter(x[own], y[own], max(9, (0.76 * pitch) ** 2), label=label, zorder=3, **ring)
    for index, other in enumerate(numbered > 0):
        colour = PALETTE[index % len(PALETTE)]
        label = f"{len(numbered)} others, numbered" if index == 0 else ""
        ax.scatter(x[other], y[other], (0.56 * pitch) ** 2, colour, linewidth=0, label=label)
        look: dict[str, Any] = {"color": "white", "fontsize": 0.33 * pitch, "fontweight": "bold"}
        for place in zip(x[other], y[other], strict=True):
            ax.text(*place, str(index + 1), ha="center", va="center_baseline", **look)
    _draw_legend(ax, (20, 80, 70))
    return ax


def _draw_sectors(code: TricycleCode, ax: Axes | None) -> tuple[Axes, Floats, Floats, float]:
    """Draw every qubit. Returns the axes, the qubits' x and y, and their spacing in points."""
    group = require_tricycle(code, "this picture").group
    rows, columns = _tile_shape(group)
    corners = _corners(group.size // (rows * columns), rows, columns)
    within = np.column_stack(np.divmod(np.arange(rows * columns), columns)[::-1])
    own = (corners[:, None] + within).reshape(-1, 2)
    width, height = own.max(axis=0) + 1
    shifts = np.outer(range(3), (width + _SECTOR_GAP, 0))
    x, y = (shifts[:, None] + own).reshape(-1, 2).T

    ax = given_or_new(ax, 6.4, 1.2 + min(4.0, 1.9 * height / width))
    for name, shift in zip(SECTORS, shifts, strict=True):
        top = shift[0] + (width - 1) / 2, height - 0.5
        ax.annotate(f"sector {name}", top, (0, 6), ha="center", textcoords="offset points")
        for corner in corners + shift:
            _draw_tile(ax, corner - 0.5, rows, columns)
    across = ax.bbox.width * 72 / ax.figure.dpi
    up = ax.bbox.height * 72 / ax.figure.dpi
    pitch = min(across / (x.max() + 1.8), up / (height + 1))
    ax.scatter(x, y, (0.2 * pitch) ** 2, "#9a9a9a", linewidth=0, label="a qubit")
    ax.set(aspect="equal", xlim=(-0.9, x.max() + 0.9), ylim=(-0.9, height + 0.1))
    ax.axis("off")
    return ax, x, y, pitch


def _draw_legend(ax: Axes, sizes: tuple[int, ...]) -> None:
    """A legend below the sectors, whose markers have these sizes however dense the qubits are."""
    across = ax.get_position(original=True).width * ax.figure.bbox.width * 72 / ax.figure.dpi
    legend = ax.legend(
        ncols=4 if across > 340 else 2,
        fontsize=8,
        columnspacing=1,
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        frameon=False,
    )
    for handle, size in zip(legend.legend_handles, sizes, strict=False):
        handle.set(sizes=[size])  # type: ignore[union-attr]


def _directions(group: AbelianGroup) -> str:
    """A sentence on where each variable leads in the picture."""
    *others, right = group.variables
    if not others:
        rows, _ = _tile_shape(group)
        folded = ", and on into the row above" if rows > 1 else ""
        return f"Multiplying by {right} steps to the right{folded}."
    tiles = f", and by {' or '.join(others[:-1])} to another tile" if len(others) > 1 else ""
    return f"Multiplying by {right} steps to the right, by {others[-1]} upwards{tiles}."


def _tile_shape(group: AbelianGroup) -> tuple[int, int]:
    """The rows and columns of a tile. A long cycle is folded into rows, which twists the torus."""
    if len(group.orders) > 1:
        return group.orders[-2], group.orders[-1]
    size = group.size
    divisors = (d for d in range(1, size + 1) if size % d == 0)
    columns = size if size <= _WIDEST else next(d for d in divisors if d * d >= size)
    return size // columns, columns


def _corners(tiles: int, rows: int, columns: int) -> Floats:
    """The first qubit of each tile of a sector, with the tiles packed into about a square."""
    across = max(1, round(math.sqrt(tiles * rows / columns)))
    up, right = np.divmod(np.arange(tiles), across)
    return np.column_stack([right * (columns + _TILE_GAP), up * (rows + _TILE_GAP)])


def _draw_tile(ax: Axes, corner: Floats, rows: int, columns: int) -> None:
    """A frame whose opposite sides have matching arrows, the usual sign of a torus."""
    x, y = corner
    ax.add_patch(Rectangle((x, y), columns, rows, facecolor="#f6f6f6", edgecolor="#bbbbbb", lw=0.7))
    look: dict[str, Any] = {"color": GREY, "markersize": 3.5, "linestyle": ""}
    ax.plot([x + columns / 2] * 2, [y, y + rows], marker=">", **look)
    ax.plot([x, x + columns], [y + rows / 2] * 2, marker="^", markerfacecolor="white", **look)


def _marks(code: TricycleCode) -> list[tuple[str, Bits, float, dict[str, Any]]]:
    """Each operator's name, qubits, size and look. The Z check is one that meets the X check."""
    x_check = code.hx[0]
    z_check = code.hz[np.argmax(code.hz @ x_check.astype(int) > 0)]
    ring: dict[str, Any] = {"facecolor": "none", "linewidth": 1.5, "zorder": 3}
    marks = [
        ("an X check", x_check, 0.7, ring | {"marker": "s", "edgecolor": RED}),
        ("a Z check", z_check, 0.54, ring | {"marker": "o", "edgecolor": BLUE}),
    ]
    if code.k:
        found = by_cluster_search(Problem.of_code(code, "Z"), Deadline(), max_nodes=_NODES)
        look = {"marker": "D", "facecolor": ORANGE, "edgecolor": "black", "linewidth": 0.5}
        marks.append(("a logical Z", found.witness, 0.26, look))
    return marks


def check_matrix(code: TricycleCode, ax: Axes | None = None, *, checks: str = "Z") -> Axes:
    """One of a code's check matrices, with a dark square for each 1 and its blocks named.

    Args:
        code: A tricycle code.
        checks: "X", "Z" or "meta".
        ax: Where to draw; by default on a new figure.

    Returns:
        The axes.

    >>> import tricycle_lib as tl
    >>> ax = tl.plot.check_matrix(tl.paper_codes["48-6"], checks="X")
    >>> ax.images[0].get_size()
    (16, 48)
    """
    size = require_tricycle(code, "this picture").group.size
    name, title, rows, columns = _MATRICES[one_of("checks", checks, _MATRICES)]
    ax = given_or_new(ax, 3.7, 3.7)
    ax.imshow(getattr(code, name), cmap=ListedColormap(["white", BLUE]), interpolation="nearest")
    ax.set_title(title)
    ax.spines[:].set_visible(True)
    ax.set_xticks((np.arange(len(columns)) + 0.5) * size - 0.5, columns)
    ax.set_yticks((np.arange(len(rows)) + 0.5) * size - 0.5, rows)
    for block in range(1, len(columns)):
        ax.axvline(block * size - 0.5, color=GREY, linewidth=0.7)
    for block in range(1, len(rows)):
        ax.axhline(block * size - 0.5, color=GREY, linewidth=0.7)
    ax.tick_params(length=0)
    return ax


@styled()
def draw_code(tricycle: TricycleCode) -> Picture:
    """The sectors of a code, with two checks and a logical operator."""
    note = (
        f"The code [[{tricycle.n},{tricycle.k}]]. Each sector has one qubit for each group "
        f"element. {_directions(tricycle.group)} Sides with matching arrows are joined, as on a "
        "torus. The two checks share an even number of qubits, so they commute."
    )
    figure = canvas(6.4, 3.0, note)
    code(tricycle, figure.subplots())
    return figure
