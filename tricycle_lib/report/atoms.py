"""Pictures of atom programs, all drawn from their coordinates."""

import io
from collections.abc import Iterator, Mapping
from itertools import islice, pairwise

import numpy as np
from matplotlib.axes import Axes
from PIL import Image, ImageDraw

from tricycle_lib.algebra.bits import Floats
from tricycle_lib.atoms.architecture import Architecture, Place
from tricycle_lib.atoms.checker import after_move, carried, replay
from tricycle_lib.atoms.program import AtomProgram, Move, Pulse
from tricycle_lib.atoms.routes import Hop, cycle
from tricycle_lib.atoms.statements import layer_bound, layer_times
from tricycle_lib.report.style import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    PURPLE,
    RED,
    Picture,
    canvas,
    series,
)
from tricycle_lib.report.tables import Table

_SECTORS = {"data": BLUE, "X": RED, "Z1": GREEN, "Z2": ORANGE, "Z3": PURPLE}
_NOTE = "Computed now, to scale."


def _traps(architecture: Architecture) -> Floats:
    return np.vstack([architecture.positions(place) for place in architecture.places])


def _kinds(program: AtomProgram) -> list[str]:
    size = program.schedule.code.group.size
    return ["data"] * 3 * size + [name for name in list(_SECTORS)[1:] for _ in range(size)]


def _to_scale(ax: Axes) -> None:
    ax.set_aspect("equal")
    ax.set(xlabel="x (µm)", ylabel="y (µm)")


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
        _to_scale(ax)
        ax.label_outer()
    return figure


def draw_pulse(program: AtomProgram, layer: int) -> Picture:
    """The paper's Fig. 5c: every atom at the moment of one layer's pulse."""
    pulses = [index for index, step in enumerate(program.steps) if isinstance(step, Pulse)]
    return draw_step(
        program, pulses[layer], f"Layer {layer + 1} is pulsed; the shaded zone is lit."
    )


def draw_step(
    program: AtomProgram, index: int, note: str = "Lines are the paths of moves."
) -> Picture:
    """Every atom after one step, with the paths on which those that moved came."""
    figure = canvas(9.4, 2.6, f"{_NOTE} {note}")
    ax, kinds = figure.subplots(), np.array(_kinds(program))
    step, atoms = next(islice(replay(program), index, None))
    if isinstance(step, Move):
        _, columns, rows = carried(atoms, step)
        paths = [x[columns] for x, _ in step.path], [y[rows] for _, y in step.path]
        ax.plot(*paths, color=GREY, linewidth=0.4, zorder=0)
        atoms = after_move(atoms, step)
    else:
        ax.axhspan(0, atoms[:, 1].max() + 3, color=RED, alpha=0.06, linewidth=0)
    x, y = _traps(program.architecture).T
    ax.scatter(x, y, s=1.5, color="#cccccc")
    for (name, colour), marker in zip(_SECTORS.items(), "os^vD", strict=True):
        x, y = atoms[kinds == name].T
        ax.scatter(x, y, s=9, color=colour, marker=marker, label=name, linewidth=0)
    ax.legend(ncols=5, loc="lower center", bbox_to_anchor=(0.5, 1), markerscale=2)
    _to_scale(ax)
    return figure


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
        _to_scale(ax)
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


def _frames(program: AtomProgram) -> Iterator[tuple[Floats, str, bool]]:
    layer = 1
    for step, atoms in replay(program):
        if isinstance(step, Move):
            held, columns, rows = carried(atoms, step)
            for (x, y), (u, v) in pairwise(step.path):
                length = max(abs(u - x).max(), abs(v - y).max())
                for t in np.linspace(0, 1, 2 + min(3, int(length // 15)))[1:]:
                    frame = atoms.copy()
                    frame[held] = np.column_stack(
                        [(x + t * (u - x))[columns], (y + t * (v - y))[rows]]
                    )
                    yield (
                        frame,
                        f"layer {layer - (step.purpose == 'put back')}: {step.purpose}",
                        False,
                    )
        else:
            yield atoms, f"layer {layer}: CNOTs", True
            layer += 1


def animation(program: AtomProgram, width: int = 720) -> bytes:
    """The whole program as a GIF. Frames follow the moves' paths, not their timing."""
    traps, kinds = _traps(program.architecture), _kinds(program)
    low, high = traps.min(axis=0) - 6, traps.max(axis=0) + np.array([6, 12])
    scale = width / (high - low)[0]
    images, durations = [], []
    for atoms, label, lit in _frames(program):
        image = Image.new("P", (width, int(scale * (high - low)[1])), "white")
        pen = ImageDraw.Draw(image)
        pen.rectangle((0, 16, width, scale * (high[1] + 2)), "#ffd9c7" if lit else "#f3f3f3")
        for (x, y), kind in zip((atoms - (low[0], high[1])) * (scale, -scale), kinds, strict=True):
            pen.ellipse((x - 2, y - 2, x + 2, y + 2), _SECTORS[kind])
        pen.text((6, 2), label, "black")
        for index, (name, colour) in enumerate(_SECTORS.items()):
            pen.text((width - 170 + 34 * index, 2), name, colour)
        images.append(image)
        durations.append(500 if lit else 80)
    stream = io.BytesIO()
    images[0].save(
        stream, "GIF", save_all=True, append_images=images[1:], duration=durations, loop=0
    )
    return stream.getvalue()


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
