"""Drawings of the factory, with time running to the right."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import FancyBboxPatch

import tricycle_lib as tl
from tricycle_lib.ccz.circuit import CczCircuit
from tricycle_lib.plot.style import BLUE, GREEN, GREY, RED, Picture, canvas, styled

_CENTRED: dict[str, Any] = {"ha": "center", "va": "center", "fontsize": 8}
_PITCH = 0.105  # between two qubits of a block
_CHECKS = "#cfe8f7"
_FIXES = "#fbe6b8"
_OUTPUT = "#cdeee3"


def _block(ax: Axes, x: float, y: float, sectors: int, size: int, colour: str) -> None:
    """A dot for each qubit, in a square for each sector, and three sectors to a row."""
    side = int(np.ceil(np.sqrt(size)))
    sector, element = np.divmod(np.arange(sectors * size), size)
    across = sector % 3 * (side + 0.7) + element % side
    down = sector // 3 * (side + 0.7) + element // side
    places = (_PITCH * (own - own.max() / 2) for own in (across, down))
    ax.scatter(x + next(places), y + next(places), 5, colour, linewidth=0)


def _step(ax: Axes, x: float, ys: Any, text: str, colour: str, width: float = 1.3) -> None:
    for y in ys:
        shape = FancyBboxPatch((x - width / 2, y - 0.22), width, 0.44, "round,pad=0.05")
        ax.add_patch(shape).set(facecolor=colour, edgecolor=GREY, linewidth=0.6, zorder=2)
        ax.text(x, y, text, **_CENTRED)


def _abort(ax: Axes, x: float, top: float, bottom: float, reason: str) -> None:
    """A dashed arrow down through the steps at which an attempt may be thrown away."""
    arrow = {"arrowstyle": "-|>", "color": RED, "linestyle": "--", "shrinkA": 0}
    ax.annotate("", (x, bottom), (x, top), arrowprops=arrow, zorder=1)
    ax.text(x, bottom + 0.02, f"discard if\n{reason}", color=RED, ha="center", va="top", size=8)


def _gates(ax: Axes, x: float, ys: Any, gate: CczCircuit) -> None:
    """One symbol of a CCZ for each layer."""
    for place in x + 0.17 * (np.arange(gate.depth) - (gate.depth - 1) / 2):
        ax.plot([place] * 3, ys, "o-", color="black", markersize=3.5, linewidth=0.9)
    ax.text(x, -0.72, f"{len(gate.gates)} CCZ gates\nin {gate.depth} layers", **_CENTRED)


def _states(ax: Axes, x: float, ys: Any, k: int, states: int) -> None:
    """The logical qubits, of which those joined by a line hold a CCZ state."""
    for index, place in enumerate(x + 0.24 * np.arange(k)):
        is_used = index < states
        look: dict[str, Any] = {"markerfacecolor": "black" if is_used else "white"}
        marks = "o-" if is_used else "o"
        ax.plot([place] * 3, ys, marks, color="black", markersize=7, mew=0.7, **look)
    ax.text(x + 0.12 * (k - 1), -0.72, f"{states} logical\nCCZ states", **_CENTRED)


def _finish(ax: Axes, right: float, bottom: float) -> None:
    ax.set(xlim=(-0.95, right), ylim=(bottom, -1.1), aspect="equal")
    ax.axis("off")


@styled()
def draw_protocol(gate: CczCircuit, states: int) -> Picture:
    """The paper's Fig. 2, with the sizes of one code."""
    code = gate.code
    lanes = range(3)
    caption = (
        f"The factory on three blocks of [[{code.n},{code.k}]], with time running to the right. A "
        "small dot is a qubit, and a large one is a logical qubit; the open ones hold no CCZ "
        "state. In place of discarding an attempt, a decoder may repair it. No step grows deeper "
        "with the code. Sizes are computed now."
    )
    figure = canvas(7.2, 3.1, caption)
    ax = figure.subplots()
    for y in lanes:
        _block(ax, 0, y, 3, code.n // 3, BLUE)
        ax.plot([0.85, 8.45], [y, y], color=GREY, linewidth=2.5, zorder=0)
    ax.text(0, -0.72, f"3 × {code.n} qubits\nin $|{{+}}\\rangle$", **_CENTRED)
    _step(ax, 1.85, lanes, "measure all\nchecks once", _CHECKS)
    _abort(ax, 1.85, 0, 2.75, "a metacheck fails")
    _step(ax, 3.6, lanes, "fix the Z\nchecks to +1", _FIXES)
    _gates(ax, 5.4, lanes, gate)
    _step(ax, 7.3, lanes, "measure all\nchecks again", _CHECKS)
    _abort(ax, 7.3, 0, 2.75, "a check has changed")
    _states(ax, 8.7, lanes, code.k, states)
    _finish(ax, 8.7 + 0.24 * code.k, 3.3)
    return figure


@styled()
def draw_delivery(gate: CczCircuit, states: int, output: tl.QuadcycleCode) -> Picture:
    """The factory that teleports its state into a quadcycle code."""
    code = gate.code
    upper = 1.75 * np.arange(3)
    lower = upper + 0.8
    caption = (
        f"A factory that makes its state in [[{code.n},{code.k}]] (blue) and delivers it into "
        f"[[{output.n},{output.k}]] (green), with time running to the right. A small dot is a "
        "qubit, and a large one is a logical qubit; the open ones hold no CCZ state."
    )
    figure = canvas(7.2, 4.7, caption)
    ax = figure.subplots()
    for y, below in zip(upper, lower, strict=True):
        _block(ax, 0, y, 3, code.n // 3, BLUE)
        _block(ax, 0, below, 6, code.n // 3, GREEN)
        ax.plot([1, 7.6], [y, y], color=BLUE, linewidth=2.5, zorder=0)
        ax.plot([1, 8.5], [below, below], color=GREEN, linewidth=2.5, zorder=0)
        ax.plot([6.2, 6.2], [y, below], "o-", color="black", markersize=4, markevery=[0])
        ax.plot(6.2, below, "o", color="black", markerfacecolor="white", markersize=10)
        ax.plot(6.2, below, "+", color="black", markersize=10)
    ax.text(0, -0.72, "blue in $|{+}\\rangle$,\ngreen in $|0\\rangle$", **_CENTRED)
    _step(ax, 2.05, upper, "Z checks and\ngauge qubit", _CHECKS)
    _step(ax, 2.05, lower, "X checks, with\none repair", _OUTPUT)
    _abort(ax, 2.05, 0, 5, "the metachecks fail")
    _step(ax, 3.75, upper, "fix those\nto +1", _FIXES)
    _gates(ax, 5.1, upper, gate)
    ax.text(6.4, -0.72, "one layer\nof CNOTs", **_CENTRED)
    _step(ax, 7.5, upper, "measure all\nqubits in X", _CHECKS)
    _abort(ax, 7.5, 0, 5, "the X checks disagree")
    _states(ax, 8.75, lower, output.k, states)
    _finish(ax, 8.75 + 0.24 * output.k, 5.55)
    return figure
