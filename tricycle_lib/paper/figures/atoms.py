"""Pictures of atom programs, all drawn from their coordinates."""

from collections.abc import Mapping

import numpy as np

from tricycle_lib.atoms.architecture import Architecture, Place
from tricycle_lib.atoms.checker import after_move
from tricycle_lib.atoms.program import AtomProgram, Pulse
from tricycle_lib.atoms.routes import Hop, cycle
from tricycle_lib.paper.statements.atoms import layer_bound, layer_times
from tricycle_lib.plot.moves import to_scale
from tricycle_lib.plot.style import (
    BLUE,
    GREEN,
    GREY,
    Picture,
    canvas,
    series,
    styled,
)
from tricycle_lib.report.tables import Table
from tricycle_lib.report.views import draw_step
from tricycle_lib.sampling.rates import PER_ROUND, MemoryCounts, error_rate

_NOTE = "Computed now, to scale."


@styled()
def draw_cycling(architecture: Architecture) -> Picture:
    """The paper's Fig. 5b: cycling the tiles of a sector by one, in two moves."""
    figure = canvas(
        5.6, 4.6, f"{_NOTE} Each x tile has its own colour and shape; open circles are empty traps."
    )
    source, target = Place("S", 0, 0), Place("S", 0, 1)
    atoms, moves = architecture.positions(source), cycle(architecture, [Hop(source, target, 1)], 0)
    traps, tile = (
        np.vstack([atoms, architecture.positions(target)]),
        architecture.layout.digits[:, 0],
    )
    titles = (
        "First move: all tiles but the last go right",
        "Second move: the last tile wraps around",
        "Done",
    )
    for ax, move, title in zip(
        figure.subplots(3, 1, sharex=True), [*moves, None], titles, strict=True
    ):
        ax.scatter(*traps.T, s=22, facecolor="none", edgecolor="#bbbbbb")
        for index in np.unique(tile):
            ax.plot(*atoms[tile == index].T, linestyle="", **series(index))
        if move:
            path = np.array([(x[0], y[-1]) for x, y in move.path])
            ax.plot(*path[:-1].T, color="black", linewidth=0.8)
            ax.annotate(
                "", path[-1], path[-2], arrowprops={"arrowstyle": "->", "shrinkA": 0, "shrinkB": 2}
            )
            atoms = after_move(atoms, move)
        ax.set(ylim=(traps[:, 1].min() - 1.5, traps[:, 1].max() + 3), title=title)
        to_scale(ax)
        ax.label_outer()
    return figure


@styled()
def draw_pulse(program: AtomProgram, layer: int) -> Picture:
    """The paper's Fig. 5c: every atom at the moment of one layer's pulse."""
    pulses = [index for index, step in enumerate(program.steps) if isinstance(step, Pulse)]
    return draw_step(
        program, pulses[layer], f"Layer {layer + 1} is pulsed; the shaded zone is lit."
    )


@styled()
def draw_architecture(architecture: Architecture) -> Picture:
    """The paper's Fig. 9: the regions and their two trap arrays, whole and close up."""
    figure = canvas(
        9.4, 5.2, f"{_NOTE} Dots are the − arrays and circles the + arrays; dashes are free lanes."
    )
    axes, hardware = figure.subplot_mosaic("aa;es"), architecture.hardware
    for key, ax in axes.items():
        for place in architecture.places:
            colour = BLUE if place.zone == "E" else GREEN
            x, y = architecture.positions(place).T
            face = "none" if place.side else colour
            ax.scatter(
                x,
                y,
                s=4 if key == "a" else 40,
                facecolor=face,
                edgecolor=colour,
                linewidth=0.5 if key == "a" else 1,
            )
            if key == "a" and not place.side:
                xs, ys = architecture.xs(place), architecture.ys(place.zone)
                label = rf"$\mathcal{{{place.zone}}}_{place.region + 1}$"
                ax.text(xs.mean(), ys[-1] + 3, label, ha="center")
                ax.vlines(xs[0] - hardware.d_min, ys[0] - 2, ys[-1] + 8, color=GREY, linewidth=0.6)
        to_scale(ax)
    axes["a"].text(0, architecture.ys("C")[-1], "corridor", ha="center", color=GREY)
    for key, title in (
        ("e", f"Pairs {hardware.d_min:g} µm wide, {hardware.d_iso:g} µm apart"),
        ("s", "Workspace"),
    ):
        (dx, dy), zone = architecture.pitch(key.upper()), key.upper()
        x, y = architecture.xs(Place(zone, 1, 0))[0], architecture.ys(zone)[0]
        axes[key].set(xlim=(x - dx / 4, x + 2.6 * dx), ylim=(y - dy / 3, y + 1.4 * dy), title=title)
    for step in range(3):
        axes["s"].axvline(
            x + step * dx + 2 * hardware.d_min, color=GREY, linestyle="--", linewidth=0.7
        )
        axes["s"].axhline(y + step * dy + hardware.d_min, color=GREY, linestyle="--", linewidth=0.7)
    return figure


def program_table(programs: Mapping[str, tuple[AtomProgram, AtomProgram]]) -> Table:
    """The paper's procedure beside the optimised program."""
    return Table.of(
        (
            {
                "code": name,
                "permutations": plain.operations["permute"],
                "fetches and put-backs": plain.operations["fetch"] + plain.operations["put back"],
                "longest layer / bound": max(layer_times(plain)) / layer_bound(plain.architecture),
                "plain (ms)": plain.duration / 1000,
                "optimised (ms)": best.duration / 1000,
                "ratio": f"{best.duration / plain.duration:.0%}",
            }
            for name, (plain, best) in programs.items()
        ),
        "Computed now under the default model of time; the counts are of the plain program. "
        "Every program has passed the checker.",
    )


def idling_table(counts: MemoryCounts, source: str) -> Table:
    """The memory's error rate with the waits of each program."""
    labels = ("no idle noise", "plain", "optimised, same schedule", "optimised and reordered")
    rows = (
        {"moves": label, "idle error a cycle": sum(e.noise.waits), PER_ROUND: error_rate(e, c)}
        for label, (e, c) in zip(labels, counts.items(), strict=True)
    )
    return Table.of(rows, f"Exact MLE. Counts {source}, with 95% intervals.")
