"""Pictures of schedules."""

from typing import Any

from matplotlib.axes import Axes
from matplotlib.patches import Patch

from tricycle_lib.circuits.schedule import CHECK_SECTORS, Schedule
from tricycle_lib.circuits.timeline import timeline
from tricycle_lib.report.style import BLUE, GREEN, GREY, ORANGE, PURPLE, RED, SKY, Picture, canvas

_WIRES = ("X", "D1", "D2", "D3", *CHECK_SECTORS[1:])
_CENTRED: dict[str, Any] = {"ha": "center", "va": "center"}


def _math(name: str) -> str:
    return f"${name[0]}_{name[1]}$" if name[1:] else f"${name}$"


def draw_cycle(schedule: Schedule, marked: int | None = None) -> Picture:
    """The paper's Fig. 5a: one cycle, with a wire per sector and a colour per stage.

    The `marked` layer gets a frame.
    """
    note = (
        f"Computed now for a {schedule.code.type} code. Each symbol is a layer's parallel CNOTs "
        "between two sectors, paired by the matrix above it."
    )
    figure = canvas(9.6, 3.3, note)
    ax, stage, previous = figure.subplots(), -1, None
    ax.hlines(range(7), -1, 4 * schedule.depth - 1, color=GREY, linewidth=0.6)
    for time, layer in enumerate(schedule.layers):
        if layer[0].polynomial != previous:
            stage, previous = stage + 1, layer[0].polynomial
            ax.text(4 * time - 0.4, 6.7, f"stage {stage + 1}", va="center", fontsize=8)
        colour = (BLUE, ORANGE, GREEN, RED, PURPLE)[stage % 5]
        ax.axvspan(4 * time - 0.8, 4 * time + 2.8, color=colour, alpha=0.1, linewidth=0)
        for x, group in enumerate(layer, 4 * time):
            control, target = (
                (1 + group.data, 3 + group.check) if group.check else (0, 1 + group.data)
            )
            ax.plot(
                [x, x], [control, target], color=colour, marker="o", markevery=[0], markersize=4
            )
            ax.plot(x, target, "o", color=colour, markerfacecolor="white", markersize=7)
            ax.plot(x, target, "+", color=colour, markersize=7)
            label = f"{'ABC'[group.polynomial]}_{group.term + 1}" + "^T" * (not group.check)
            ax.text(x, control - 0.42, f"${label}$", fontsize=6.5, **_CENTRED)
    if marked is not None:
        ax.axvspan(4 * marked - 0.8, 4 * marked + 2.8, 0.08, 0.99, fill=False, linewidth=1.5)
    ax.set_yticks(range(7), map(_math, _WIRES))
    ax.set(xticks=[], ylim=(7, -0.8), xlim=(-1, 4 * schedule.depth - 1))
    ax.spines[:].set_visible(False)
    ax.tick_params(length=0)
    return figure


def draw_overlaps(odd: Schedule, staggered: Schedule, cycles: int = 3) -> Picture:
    """The paper's Fig. 8: what each set of check qubits does in each layer."""
    figure = canvas(
        8.4, 3.9, "Computed now. R resets, M measures, and A, B or C is a layer of CNOTs."
    )
    top, bottom = figure.subplots(2, 1, height_ratios=(2, 4), sharex=True)
    _draw_timeline(
        top, odd, cycles, f"(a) Two odd weights ({odd.code.type}): R and M overlap CNOTs"
    )
    _draw_timeline(
        bottom,
        staggered,
        cycles,
        f"(b) Staggered ({staggered.code.type}), on two sets of check qubits",
    )
    bottom.set_xlabel("layer")
    kinds = [Patch(facecolor=SKY, label="even cycles"), Patch(facecolor=ORANGE, label="odd cycles")]
    bottom.legend(handles=kinds, loc="lower right")
    return figure


def _draw_timeline(ax: Axes, schedule: Schedule, cycles: int, title: str) -> None:
    for time, step in enumerate(timeline(schedule, cycles), 1):
        cells = [(c, "R") for c in step.resets] + [(c, "M") for c in step.measurements]
        cells += [(c, "ABC"[group.polynomial]) for c, group in step.cnots]
        for row, cycle, text in sorted(
            {(2 * c.bank + (c.sector > 0), c.cycle, t) for c, t in cells}
        ):
            colour = "#dddddd" if text in "RM" else (SKY, ORANGE)[cycle % 2]
            ax.barh(row, 0.92, 0.85, time - 0.46, color=colour)
            ax.text(time, row, text, fontsize=8, **_CENTRED)
    rows = ["$X$", "$Z$", "$X'$", "$Z'$"][: 4 if schedule.overlap else 2]
    ax.set_yticks(range(len(rows)), rows)
    ax.invert_yaxis()
    ax.set_title(title, loc="left")
