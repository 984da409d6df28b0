"""Pictures of atom programs, all drawn from their coordinates."""

from collections import defaultdict
from collections.abc import Mapping
from itertools import takewhile
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle
from scipy.spatial.distance import cdist

from tricycle_lib.algebra.bits import Floats
from tricycle_lib.atoms.architecture import Architecture, Place
from tricycle_lib.atoms.checker import after_move, carried, replay
from tricycle_lib.atoms.program import AtomProgram, Pulse
from tricycle_lib.atoms.routes import Hop, cycle
from tricycle_lib.plot.moves import animation as animation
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

_NOTE = "Computed now, to scale."
_ZONES = {"E": BLUE, "S": GREEN}
_SECTORS = ("D1", "D2", "D3", "X", "Z1", "Z2", "Z3")


@styled()
def draw_cycling(architecture: Architecture) -> Picture:
    """The paper's Fig. 5b: cycling the tiles of a sector by one, in two moves."""
    figure = canvas(
        5.6, 4.6, f"{_NOTE} Each x tile has its own colour and shape; open circles are empty traps."
    )
    source = Place("S", 0, 0)
    target = Place("S", 0, 1)
    atoms = architecture.positions(source)
    moves = cycle(architecture, (Hop(source, target, 1),), 0)
    traps = np.vstack([atoms, architecture.positions(target)])
    tile = architecture.layout.digits[:, 0]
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


def _outline(ax: Axes, architecture: Architecture, zone: str, region: int, text: str) -> None:
    """A region as a labelled box around its traps."""
    traps = np.vstack([architecture.positions(Place(zone, region, side)) for side in (0, 1)])
    low = traps.min(axis=0) - 1.2
    high = traps.max(axis=0) + 1.2
    ax.add_patch(Rectangle(tuple(low), *(high - low), color=_ZONES[zone], alpha=0.25, linewidth=0))
    name = rf"$\mathcal{{{zone}}}_{region + 1}$"
    ax.text(low[0] + 2, (low + high)[1] / 2, f"{name}: {text}" if text else name, va="center")


def _overview(ax: Axes, architecture: Architecture, held: Mapping[tuple[str, int], str]) -> None:
    for zone, region in dict.fromkeys((place.zone, place.region) for place in architecture.places):
        _outline(ax, architecture, zone, region, held.get((zone, region), ""))
    ax.autoscale_view()
    ax.margins(0.01, 0.05)
    to_scale(ax)


def _look(sector: str) -> dict[str, Any]:
    return series(max(0, _SECTORS.index(sector) - 2))  # the data sectors all look alike


def _draw_fetch(ax: Axes, move: Any, atoms: Floats) -> None:
    """The path of the centre of each sector that a move carries."""
    held, columns, rows = carried(atoms, move)
    numbers = np.arange(len(atoms))[held] * len(_SECTORS) // len(atoms)
    for number in np.unique(numbers):
        own = numbers == number
        path = np.array([(x[columns[own]].mean(), y[rows[own]].mean()) for x, y in move.path])
        path = path[np.append(True, np.diff(path, axis=0).any(axis=1))]
        name = _SECTORS[number]
        colour = _look(name)["color"]
        ax.plot(*path.T, color=colour, linewidth=1.6, marker="o", markevery=[0], label=name)
        arrow = {"arrowstyle": "-|>", "color": colour, "shrinkA": 0, "shrinkB": 0}
        ax.annotate("", path[-1], path[-2], arrowprops=arrow)


@styled()
def draw_pulse(program: AtomProgram, layer: int) -> Picture:
    """The paper's Fig. 5c: how the check sectors are fetched for one layer, and where they end."""
    caption = (
        f"The moves before layer {layer + 1} is pulsed. (a) Each arrow is the path of a sector of "
        "check atoms, from the workspace S into the entangling zone E, where the data sectors D "
        "stay. (b) The first region at the pulse, with each check atom beside its data atom. "
        f"{_NOTE}"
    )
    figure = canvas(7.2, 3.9, caption)
    architecture = program.regions
    steps = list(replay(program))
    pulse = [index for index, (step, _) in enumerate(steps) if isinstance(step, Pulse)][layer]
    sectors = dict(zip(_SECTORS, np.split(steps[pulse][1], len(_SECTORS)), strict=True))
    held = defaultdict[tuple[str, int], list[str]](list)
    for name, own in sectors.items():
        place = min(
            architecture.places, key=lambda p: cdist(architecture.positions(p), own[:1]).min()
        )
        held[place.zone, place.region].append(name)
    top, bottom = figure.subplots(2, 1, height_ratios=(1, 1.1))
    _overview(top, architecture, {key: names[0] for key, names in held.items()})
    fetches = takewhile(
        lambda pair: getattr(pair[0], "purpose", "") == "fetch", steps[pulse - 1 :: -1]
    )
    for move, atoms in fetches:
        _draw_fetch(top, move, atoms)
    top.legend(loc="center left", bbox_to_anchor=(1, 0.5))
    top.set_title("(a) Fetching the check sectors", loc="left")
    for name in held["E", 0]:
        bottom.plot(*sectors[name].T, linestyle="", label=name, **_look(name))
    bottom.legend(loc="center left", bbox_to_anchor=(1, 0.5))
    bottom.set_title(r"(b) The atoms in $\mathcal{E}_1$", loc="left")
    bottom.margins(0.03, 0.15)
    to_scale(bottom)
    return figure


@styled()
def draw_architecture(architecture: Architecture) -> Picture:
    """The paper's Fig. 9: the regions and their two trap arrays, whole and close up."""
    hardware = architecture.hardware
    caption = (
        "(a) The three regions E of the entangling zone, and the six regions S of the workspace. "
        "Sectors travel sideways in the corridor between them. Every region has two arrays of "
        f"traps, shown as dots and circles. (b) In E, the two traps of a pair are "
        f"{hardware.d_min:g} µm "
        f"apart, and pairs {hardware.d_iso:g} µm. (c) S is denser, with free lanes between the "
        f"traps. {_NOTE}"
    )
    figure = canvas(7.2, 3.9, caption)
    axes = figure.subplot_mosaic("aa;ES", height_ratios=(1, 1.3))
    _overview(axes["a"], architecture, {})
    axes["a"].set_title("(a) Regions", loc="left")
    for zone, title in (("E", "(b) Entangling zone"), ("S", "(c) Workspace")):
        ax = axes[zone]
        corner = architecture.positions(Place(zone, 0, 0)).min(axis=0)
        for side, face in enumerate((_ZONES[zone], "white")):
            traps = architecture.positions(Place(zone, 0, side)) - corner
            ax.scatter(
                traps[:, 0], traps[:, 1], s=26, facecolor=face, edgecolor=_ZONES[zone], zorder=3
            )
        ax.set(xlim=(-2.5, 28.5), ylim=(-2.5, 12.5))
        ax.set_title(title, loc="left")
        to_scale(ax)
    dx, dy = architecture.pitch("S")
    lanes = {"color": GREY, "linestyle": "--", "linewidth": 0.6}
    axes["S"].vlines(dx * np.arange(5) + 2 * hardware.d_min, -2.5, 12.5, **lanes)  # type: ignore[arg-type]
    axes["S"].hlines(dy * np.arange(3) + hardware.d_min, -2.5, 28.5, **lanes)  # type: ignore[arg-type]
    return figure
