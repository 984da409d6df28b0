"""Pictures of schedules."""

from typing import Any

from matplotlib.axes import Axes
from matplotlib.patches import Patch

import tricycle_lib as tl
from tricycle_lib.circuits.writer import memory_steps
from tricycle_lib.plot.style import (
    ORANGE,
    SKY,
    Picture,
    canvas,
    styled,
)

_CENTRED: dict[str, Any] = {"ha": "center", "va": "center"}


@styled()
def draw_overlaps(odd: tl.Schedule, staggered: tl.Schedule, cycles: int = 3) -> Picture:
    """The paper's Fig. 8: what each set of check qubits does in each layer."""
    figure = canvas(
        7.2, 3.6, "Computed now. R resets, M measures, and A, B or C is a layer of CNOTs."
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


def _draw_timeline(ax: Axes, schedule: tl.Schedule, cycles: int, title: str) -> None:
    banks = 2 if schedule.overlap else 1
    for time, step in enumerate(memory_steps(schedule, cycles), 1):
        cells = [(c.cycle, c.sector, "R") for c in step.resets]
        cells += [(c.cycle, c.sector, "M") for c in step.measurements]
        for cycle, layer, _ in step.cnots:
            cells += [(cycle, g.check, "ABC"[g.polynomial]) for g in schedule.groups[layer]]
        placed = {(2 * (cycle % banks) + min(sector, 1), cycle, t) for cycle, sector, t in cells}
        for row, cycle, text in sorted(placed):
            colour = "#dddddd" if text in "RM" else (SKY, ORANGE)[cycle % 2]
            ax.barh(row, 0.92, 0.85, time - 0.46, color=colour)
            ax.text(time, row, text, fontsize=8, **_CENTRED)
    rows = ["$X$", "$Z$", "$X'$", "$Z'$"][: 4 if schedule.overlap else 2]
    ax.set_yticks(range(len(rows)), rows)
    ax.invert_yaxis()
    ax.set_title(title, loc="left")
