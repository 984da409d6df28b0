"""Tables and pictures of CCZ circuits."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from tricycle_lib.algebra import gf2
from tricycle_lib.algebra.bits import Ints
from tricycle_lib.ccz.circuit import CczCircuit
from tricycle_lib.ccz.cup import choice_ranks, choices_by_degree
from tricycle_lib.ccz.orbits import LATIN_SQUARES
from tricycle_lib.ccz.subrank import Subrank
from tricycle_lib.ccz.tensors import restrict
from tricycle_lib.codes.tricycle import TricycleCode
from tricycle_lib.report.claims import paper_claims
from tricycle_lib.report.style import BLUE, GREY, ORANGE, PURPLE, Picture, canvas
from tricycle_lib.report.tables import Table
from tricycle_lib.runtime.work import Deadline

_SECTORS = ("I", "II", "III")
_SQUARES: tuple[dict[str, Any], ...] = ({"color": "black"}, {"color": ORANGE, "linestyle": "--"})


def circuit_table(circuits: Mapping[str, Mapping[str, tuple[CczCircuit, Subrank]]]) -> Table:
    """The CCZ columns of Table 1, with K_CCZ, from a circuit and subrank per code and method."""
    rows = []
    for name, by_method in circuits.items():
        depth, method = (
            paper_claims()[f"table1.{name}.{key}"].paper for key in ("depth", "method")
        )
        row: dict[str, object] = {"code": name, "quoted depth": f"{depth} ({method})"}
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


def gate_table(gate: CczCircuit, states: Subrank) -> Table:
    """One circuit's size and logical action."""
    row = {"CCZ gates": len(gate.gates), "depth": gate.depth, "logical ranks": gate.ranks}
    row["K_CCZ"] = f"{states} ({'optimal' if states.exact else 'bounds'})"
    return Table.of([row], "" if any(gate.ranks) else "This circuit acts trivially.")


def draw_gates(gate: CczCircuit) -> Picture:
    """The gates on one qubit of each sector of the first block."""
    note = "The gates on three qubits of block 1. Their translates are the whole circuit."
    figure, size = canvas(7.2, 2.2, note), gate.code.n // 3
    ax = figure.subplots()
    _draw_gates(ax, gate.gates[gate.gates[:, 0] % size == 0], size)
    _label_blocks(ax)
    return figure


def draw_structure(
    tiny: CczCircuit, main: CczCircuit, logical: CczCircuit, states: Subrank
) -> Picture:
    """The paper's Fig. 1: a whole small circuit, the sector structure, and the logical gates."""
    figure = canvas(7.2, 5.2, "Computed now. Each line through the three blocks is a CCZ.")
    axes = figure.subplot_mosaic("aa;bc")
    _draw_gates(axes["a"], tiny.gates, tiny.code.n // 3)
    axes["a"].set_title(
        f"(a) All {len(tiny.gates)} gates of a {tiny.code.n}-qubit code", loc="left"
    )
    _draw_sectors(axes["b"], main)
    _draw_logical(axes["c"], logical, states)
    for ax in axes.values():
        _label_blocks(ax)
    return figure


def _label_blocks(ax: Axes) -> None:
    ax.set_yticks(range(3), [f"block {block}" for block in (1, 2, 3)])
    ax.set_ylim(2.3, -0.3)
    ax.spines[:].set_visible(False)
    ax.tick_params(length=0)


def _nodes(ax: Axes, places: Any, size: float, colour: Any) -> None:
    ax.scatter(np.tile(places, 3), np.repeat(range(3), len(places)), size, colour, zorder=3)


def _draw_gates(ax: Axes, gates: Ints, size: int) -> None:
    places = np.arange(3 * size) + np.arange(3 * size) // size
    for triple in gates:
        square = int(tuple(triple // size) in LATIN_SQUARES[1])
        ax.plot(places[triple], range(3), linewidth=0.9, **_SQUARES[square])
    _nodes(ax, places, min(45, 300 / size), BLUE)
    ax.set_xticks(places.reshape(3, -1).mean(axis=1), [f"sector {s}" for s in _SECTORS])


def _draw_sectors(ax: Axes, gate: CczCircuit) -> None:
    triples = np.array([layer[0] for layer in gate.layers]) // (gate.code.n // 3)
    for square, style in zip(LATIN_SQUARES, _SQUARES, strict=True):
        lines = ax.plot(np.transpose(square), range(3), **style)
        lines[0].set_label(f"{sum(tuple(triple) in square for triple in triples)} layers")
    _nodes(ax, np.arange(3), 260, BLUE)
    ax.set_xticks(range(3), _SECTORS)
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
    _nodes(ax, np.arange(code.k), 200, [BLUE if i < used else PURPLE for i in range(code.k)] * 3)
    labels = [f"CCZ {i + 1}" if i < used else r"gauge, in $|0\rangle$" for i in range(code.k)]
    ax.set_xticks(range(code.k), labels)
    ax.set_xlim(-0.3, code.k - 0.6)
    ax.set_title(f"(c) Logical gates of [[{code.n},{code.k}]] in the best bases", loc="left")
