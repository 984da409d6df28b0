"""Tables and pictures of CCZ circuits."""

from collections.abc import Mapping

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
from tricycle_lib.plot.ccz import SECTORS, SQUARE_STYLES, gate_lines, label_blocks, nodes
from tricycle_lib.plot.style import BLUE, GREY, PURPLE, Picture, canvas, styled
from tricycle_lib.report.tables import Table
from tricycle_lib.runtime.work import Deadline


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
    figure = canvas(7.2, 5.2, "Computed now. Each line through the three blocks is a CCZ.")
    axes = figure.subplot_mosaic("aa;bc")
    gate_lines(axes["a"], tiny.gates, tiny.code.n // 3)
    axes["a"].set_title(
        f"(a) All {len(tiny.gates)} gates of a {tiny.code.n}-qubit code", loc="left"
    )
    _draw_sectors(axes["b"], main)
    _draw_logical(axes["c"], logical, states)
    for ax in axes.values():
        label_blocks(ax)
    return figure


def _draw_sectors(ax: Axes, gate: CczCircuit) -> None:
    triples = np.array([layer[0] for layer in gate.layers]) // (gate.code.n // 3)
    for square, style in zip(LATIN_SQUARES, SQUARE_STYLES, strict=True):
        lines = ax.plot(np.transpose(square), range(3), **style)
        lines[0].set_label(f"{sum(tuple(triple) in square for triple in triples)} layers")
    nodes(ax, np.arange(3), 260, BLUE)
    ax.set_xticks(range(3), SECTORS)
    ax.set_xlim(-0.3, 3.2)
    ax.legend(loc="center right")
    ax.set_title(f"(b) Sectors of [[{gate.code.n},{gate.code.k}]]", loc="left")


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
    labels = [f"CCZ {i + 1}" if i < used else r"gauge, in $|0\rangle$" for i in range(code.k)]
    ax.set_xticks(range(code.k), labels)
    ax.set_xlim(-0.3, code.k - 0.6)
    ax.set_title(f"(c) Logical gates of [[{code.n},{code.k}]] in the best bases", loc="left")
