"""Pictures of CCZ circuits."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from tricycle_lib.algebra import gf2
from tricycle_lib.ccz.circuit import CczCircuit
from tricycle_lib.ccz.orbits import LATIN_SQUARES
from tricycle_lib.ccz.subrank import Subrank
from tricycle_lib.ccz.tensors import restrict
from tricycle_lib.plot.circuits import SECTORS, label_blocks, nodes
from tricycle_lib.plot.style import BLUE, GREEN, GREY, ORANGE, PURPLE, Picture, canvas, styled

_BY_SECTOR: list[dict[str, Any]] = [
    {"color": colour, "linestyle": line}
    for colour, line in ((BLUE, "-"), (ORANGE, "--"), (GREEN, ":"))
]


@styled()
def draw_rings() -> Picture:
    """A ring of three edges, and the gates between two such rings."""
    caption = (
        "(a) Qubits on the edges of a ring. The X check of a vertex acts on the two edges that "
        "meet there. (b) The same ring in the first block, and in the second a ring with its "
        "qubits on the vertices. A CZ joins each edge to the vertex at which it ends."
    )
    figure = canvas(6.0, 2.6, caption)
    angles = np.pi / 2 - 2 * np.pi * np.arange(4) / 3
    vertices = np.column_stack([np.cos(angles), np.sin(angles)])
    edges = (vertices[:-1] + vertices[1:]) / 2
    centred: dict[str, Any] = {"ha": "center", "va": "center", "zorder": 4}
    titles = "(a) One ring", "(b) Two blocks, and their gates"
    for ax, title in zip(figure.subplots(1, 2), titles, strict=True):
        has_gates = title == titles[1]
        for g in range(3):
            arrow = {"arrowstyle": "-|>", "color": GREY, "shrinkA": 11, "shrinkB": 11}
            ax.annotate("", vertices[g + 1], vertices[g], arrowprops=arrow, zorder=1)
            ax.text(*edges[g], f"$u_{g}$", **centred)
            ax.text(*vertices[g], f"$v_{g}$" if has_gates else f"$X_{g}$", **centred)
            if has_gates:
                arc = {"arrowstyle": "-", "connectionstyle": "arc3,rad=-0.75", "linewidth": 1.8}
                ax.annotate("", vertices[g + 1], edges[g], arrowprops=arc, zorder=1)
        ax.scatter(*edges.T, 400, "#b5dcf4", edgecolor=GREY, zorder=3)
        look = ("#fbe6b8", "o") if has_gates else ("#f6c9a8", "s")
        ax.scatter(*vertices[:3].T, 400, *look, edgecolor=GREY, zorder=3)
        ax.set(aspect="equal", xlim=(-1.35, 1.35), ylim=(-1.0, 1.25))
        ax.set_title(title, loc="left")
        ax.axis("off")
    return figure


@styled()
def draw_structure(
    tiny: CczCircuit, main: CczCircuit, logical: CczCircuit, states: Subrank
) -> Picture:
    """The paper's Fig. 1: a whole small circuit, the sector structure, and the logical gates."""
    caption = (
        f"A line through the three blocks is a CCZ gate. (a) One of the {tiny.depth} layers of a "
        f"{tiny.code.n}-qubit code: a grey bar is a sector, each colour is one gate with its "
        "translates, and every qubit is used once. "
        f"(b) The two patterns in which layers join the sectors, and the numbers of "
        f"layers for [[{main.code.n},{main.code.k}]]. (c) The logical gates of "
        f"[[{logical.code.n},{logical.code.k}]] in the best bases: with the gauge qubits in "
        "|0>, only the thick ones act. Computed now."
    )
    figure = canvas(7.2, 4.4, caption)
    axes = figure.subplot_mosaic("aaa;bBc", width_ratios=(1, 1, 1.3))
    _draw_layer(axes["a"], tiny)
    for key, square in zip("bB", LATIN_SQUARES, strict=True):
        _draw_sectors(axes[key], main, square)
    _draw_logical(axes["c"], logical, states)
    for key, ax in axes.items():
        label_blocks(ax)
        ax.tick_params(labelleft=key in "ab")
    return figure


def _draw_layer(ax: Axes, gate: CczCircuit) -> None:
    """Each block's sectors stand in the order that puts the three of a gate above each other."""
    size = gate.code.n // 3
    layer = gate.layers[0]
    for triple in layer:
        sectors, elements = np.divmod(triple, size)
        ax.plot(sectors[0] * (size + 1.5) + elements, range(3), **_BY_SECTOR[sectors[0]])
    nodes(ax, np.add.outer(np.arange(3) * (size + 1.5), np.arange(size)).ravel(), 40, GREY)
    for sectors in np.unique(layer // size, axis=0):
        for block, sector in enumerate(sectors):
            left = sectors[0] * (size + 1.5)
            ax.barh(block, size - 0.4, 0.36, left - 0.3, color="#eeeeee", zorder=0)
            ax.text(left - 0.42, block, SECTORS[sector], ha="right", va="center", fontsize=8)
    ax.set(xticks=[], xlim=(-1.1, 3 * size + 2.5))
    ax.set_title("(a) One layer", loc="left")


def _draw_sectors(ax: Axes, gate: CczCircuit, square: tuple[tuple[int, ...], ...]) -> None:
    triples = np.array([layer[0] for layer in gate.layers]) // (gate.code.n // 3)
    for triple, look in zip(square, _BY_SECTOR, strict=True):
        ax.plot(triple, range(3), **look)
    nodes(ax, np.arange(3), 160, GREY)
    ax.set_xticks(range(3), SECTORS)
    ax.set_xlim(-0.3, 2.3)
    name = "(b) Even orders" if square == LATIN_SQUARES[0] else "Odd orders"
    ax.set_title(f"{name}: {sum(tuple(t) in square for t in triples)} layers", loc="left")


def _draw_logical(ax: Axes, gate: CczCircuit, states: Subrank) -> None:
    code = gate.code
    used = states.lower
    blocks = states.operators(code)
    bases = [gf2.matmul(np.vstack([b.x, b.gauge_x]), code.logical_z.T) for b in blocks]
    for triple in np.argwhere(restrict(gate.logical_tensor, bases)):
        usable = triple.max() < used
        ax.plot(
            triple,
            range(3),
            color="black" if usable else GREY,
            lw=3 if usable else 0.8,
            zorder=1 + usable,
        )
    nodes(ax, np.arange(code.k), 200, [BLUE if i < used else PURPLE for i in range(code.k)] * 3)
    labels = [f"CCZ {i + 1}" if i < used else "gauge" for i in range(code.k)]
    ax.set_xticks(range(code.k), labels)
    ax.set_xlim(-0.3, code.k - 0.6)
    ax.set_title("(c) Logical gates", loc="left")
