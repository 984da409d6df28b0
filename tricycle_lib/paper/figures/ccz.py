"""Tables and pictures of CCZ circuits."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from tricycle_lib.algebra import gf2
from tricycle_lib.ccz.circuit import CczCircuit
from tricycle_lib.ccz.cup import choice_ranks, choices_by_degree
from tricycle_lib.ccz.orbits import LATIN_SQUARES
from tricycle_lib.ccz.subrank import Subrank
from tricycle_lib.ccz.tensors import restrict
from tricycle_lib.codes.tricycle import TricycleCode
from tricycle_lib.paper.audit.claims import paper_claims
from tricycle_lib.paper.figures.names import parameters
from tricycle_lib.plot.ccz import SECTORS, label_blocks, nodes
from tricycle_lib.plot.style import BLUE, GREEN, GREY, ORANGE, PURPLE, Picture, canvas, styled
from tricycle_lib.report.tables import Table
from tricycle_lib.runtime.work import Deadline

_BY_SECTOR: list[dict[str, Any]] = [
    {"color": colour, "linestyle": line}
    for colour, line in ((BLUE, "-"), (ORANGE, "--"), (GREEN, ":"))
]


def circuit_table(circuits: Mapping[str, Mapping[str, tuple[CczCircuit, Subrank]]]) -> Table:
    """The CCZ columns of Table 1, with K_CCZ, from a circuit and subrank per code and method."""
    rows = []
    for name, by_method in circuits.items():
        quoted = paper_claims()[f"table1.{name}.depth"].paper
        row: dict[str, object] = {"code": name, "quoted depth": quoted}
        for label, (gate, states) in by_method.items():
            row |= {f"{label} depth": gate.depth, f"{label} gates": len(gate.gates)}
            row[f"{label} K_CCZ"] = str(states)
        rows.append(row)
    caption = (
        "Computed now. Depth equals degree. A single K_CCZ is proven optimal for that circuit."
    )
    return Table.of(rows, caption)


def preorientation_table(circuits: Mapping[str, CczCircuit]) -> Table:
    """The pre-orientations that the search chose."""
    return Table.of(
        (
            {"code": name}
            | {
                f"{p} in": s.incoming
                for p, s in zip("abc", gate.preorientations or (), strict=True)
            }
            | {"free terms": sum(s.free.weight for s in gate.preorientations or ())}
            | {"ranks": gate.ranks}
            for name, gate in circuits.items()
        ),
        "Computed now. With no free terms, the out part is the rest of the polynomial.",
    )


def census_table(codes: Mapping[str, TricycleCode]) -> Table:
    """How many valid choices of pre-orientations there are, and how many of them act."""
    return Table.of(
        {
            "code": name,
            "degree": degree,
            "valid choices": len(choices),
            "non-trivial": sum(any(choice_ranks(code, choice)) for choice in choices),
        }
        for name, code in codes.items()
        for degree, choices in choices_by_degree(code, Deadline())
    )


@styled()
def draw_structure(
    tiny: CczCircuit, main: CczCircuit, logical: CczCircuit, states: Subrank
) -> Picture:
    """The paper's Fig. 1: a whole small circuit, the sector structure, and the logical gates."""
    caption = (
        f"A line through the three blocks is a CCZ gate. (a) One of the {tiny.depth} layers of a "
        f"{tiny.code.n}-qubit code: each colour is one gate with its translates, and every qubit "
        f"is used once. (b) The two patterns in which layers join the sectors, and the numbers of "
        f"layers for {parameters('48-6')}. (c) The logical gates of {parameters('27-3')} in the "
        "best bases: with the gauge qubits in |0>, only the thick ones act. Computed now."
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
    size = gate.code.n // 3
    places = np.arange(3 * size) + np.arange(3 * size) // size
    for triple in gate.layers[0]:
        ax.plot(places[triple], range(3), **_BY_SECTOR[triple[0] // size])
    nodes(ax, places, 40, GREY)
    ax.set_xticks(places.reshape(3, -1).mean(axis=1), [f"sector {s}" for s in SECTORS])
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
    code, used = gate.code, states.lower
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
