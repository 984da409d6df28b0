"""Pictures of atom programs, all drawn from their coordinates."""

import io
from collections.abc import Iterator
from itertools import islice, pairwise
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from PIL import Image, ImageDraw

from tricycle_lib.algebra.bits import Floats
from tricycle_lib.atoms.architecture import Architecture
from tricycle_lib.atoms.checker import after_move, carried, replay, require_program
from tricycle_lib.atoms.program import Addressing, FactoryProgram, Move, Program, Pulse
from tricycle_lib.plot.style import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    PURPLE,
    RED,
    Picture,
    canvas,
    given_or_new,
    styled,
)
from tricycle_lib.runtime.checks import whole

_ROLES = {"data": BLUE, "X": RED, "Z": GREEN, "Z1": GREEN, "Z2": ORANGE, "Z3": PURPLE}
_ROLES |= {"A": GREEN, "B": ORANGE, "C": PURPLE, "output": BLUE, "check": RED}
_UNUSED = "#cccccc"
_ADDRESSED = {"R": "reset", "RX": "reset", "M": "readout", "MX": "readout", "FIX": "fix"}
_STRETCH = 5


def atoms(program: Program, ax: Axes | None = None, *, step: int = 0) -> Axes:
    """Every atom after one step of a program.

    After a move, lines show the paths of the atoms that moved. At a pulse, the lit zone is shaded.
    A tricycle code's cycle is to scale, and the heights of other programs are stretched.

    Args:
        program: A program from `atom_program`.
        step: An index into `program.steps`.
        ax: Where to draw; by default on a new figure.

    Returns:
        The axes.

    >>> import tricycle_lib as tl
    >>> ax = tl.plot.atoms(tl.atom_program(tl.paper_codes["48-6"], optimize=False))
    >>> ax.get_xlabel()
    'x (µm)'
    """
    require_program(program)
    step = whole("step", step, 0, len(program.steps) - 1)
    ax = given_or_new(ax, 9.4, 2.6)
    kinds = np.array(program.roles)
    action, places = next(islice(replay(program), step, None))
    if isinstance(action, Move):
        _, columns, rows = carried(places, action)
        across = [x[columns] for x, _ in action.path]
        up = [y[rows] for _, y in action.path]
        ax.plot(across, up, color=GREY, linewidth=0.4, zorder=0)
        places = after_move(places, action)
    elif isinstance(action, Pulse):
        ax.axhspan(0, places[:, 1].max() + 3, color=RED, alpha=0.06, linewidth=0)
    x, y = program.architecture.traps.T
    ax.scatter(x, y, s=1.5, color=_UNUSED)
    for (name, colour), marker in zip(_colours(program).items(), "os^vD", strict=False):
        x, y = places[kinds == name].T
        ax.scatter(x, y, s=9, color=colour, marker=marker, label=name, linewidth=0)
    ax.legend(ncols=5, loc="lower center", bbox_to_anchor=(0.5, 1), markerscale=2)
    to_scale(ax)
    if _stretch(program) > 1:
        ax.set_aspect("auto")
    return ax


def to_scale(ax: Axes) -> None:
    """Equal axes in micrometres."""
    ax.set_aspect("equal")
    ax.set(xlabel="x (µm)", ylabel="y (µm)")


def _colours(program: Program) -> dict[str, str]:
    """The colour of each role that the program has."""
    return {role: colour for role, colour in _ROLES.items() if role in program.roles}


def _stretch(program: Program) -> int:
    """The paper's regions are drawn to scale, and the long rows of sites with stretched heights."""
    return 1 if isinstance(program.architecture, Architecture) else _STRETCH


class _Frame(NamedTuple):
    """The atoms' places and colours, a label, whether the zone is lit, and the ms that it shows."""

    atoms: Floats
    colours: list[str]
    label: str
    is_lit: bool
    duration: int


def _on_the_way(atoms: Floats, move: Move, shortest: float) -> Iterator[Floats]:
    """A few places along each leg. Legs up to `shortest` are skipped, apart from the last."""
    held, columns, rows = carried(atoms, move)
    for leg, ((x, y), (u, v)) in enumerate(pairwise(move.path)):
        length = max(abs(u - x).max(), abs(v - y).max())
        if length <= shortest and leg < len(move.via):
            continue
        for t in np.linspace(0, 1, 2 + min(3, int(length // max(15, 20 * shortest))))[1:]:
            frame = atoms.copy()
            frame[held, 0] = (x + t * (u - x))[columns]
            frame[held, 1] = (y + t * (v - y))[rows]
            yield frame


def _frames(program: Program) -> Iterator[_Frame]:
    """A factory's atoms are grey before their reset and after their readout."""
    own = np.array([_ROLES[role] for role in program.roles])
    is_live = np.full(len(own), not isinstance(program, FactoryProgram))
    shortest = 0.0 if _stretch(program) == 1 else 2 * program.architecture.hardware.d_min
    layer = 1
    for step, atoms in replay(program):
        if isinstance(step, Addressing):
            for named in step.atoms.values():
                is_live[named] = True
            is_live[step.read] = False
        colours = np.where(is_live, own, _UNUSED).tolist()
        if isinstance(step, Move):
            label = f"layer {layer - 1 if step.purpose == 'put back' else layer}: {step.purpose}"
            for frame in _on_the_way(atoms, step, shortest):
                yield _Frame(frame, colours, label, False, 80)
        elif isinstance(step, Pulse):
            gates = {"CNOTs": step.pairs, "CCZ gates": step.triples}
            names = " and ".join(name for name, rows in gates.items() if len(rows))
            yield _Frame(atoms, colours, f"layer {layer}: {names}", True, 500)
            layer += 1
        else:
            label = ", ".join(dict.fromkeys(_ADDRESSED[name] for name in step.atoms))
            yield _Frame(atoms, colours, label, False, 500)


def animation(program: Program, width: int = 720) -> bytes:
    """The whole program as a GIF. Frames follow the moves' paths, not their timing."""
    corners = program.architecture.traps
    stretch = _stretch(program)
    legend = _colours(program)
    spacing = 6 + 7 * max(map(len, legend))
    low = corners.min(axis=0) - np.array([6, 6 if stretch == 1 else 3])
    high = corners.max(axis=0) + np.array([6, 12 if stretch == 1 else 8])
    across = width / (high - low)[0]
    up = across * stretch
    images = []
    durations = []
    for frame in _frames(program):
        image = Image.new("P", (width, int(up * (high - low)[1])), "white")
        pen = ImageDraw.Draw(image)
        pen.rectangle((0, 16, width, up * (high[1] + 2)), "#ffd9c7" if frame.is_lit else "#f3f3f3")
        pixels = (frame.atoms - (low[0], high[1])) * (across, -up)
        for (x, y), colour in zip(pixels.tolist(), frame.colours, strict=True):
            pen.ellipse((x - 2, y - 2, x + 2, y + 2), colour)
        pen.text((6, 2), frame.label, "black")
        for index, (name, colour) in enumerate(legend.items()):
            pen.text((width - spacing * (len(legend) - index), 2), name, colour)
        images.append(image)
        durations.append(frame.duration)
    stream = io.BytesIO()
    images[0].save(
        stream, "GIF", save_all=True, append_images=images[1:], duration=durations, loop=0
    )
    return stream.getvalue()


@styled()
def draw_step(program: Program, index: int, note: str = "Lines are the paths of moves.") -> Picture:
    """Every atom after one step, with the paths on which those that moved came."""
    scale = "to scale" if _stretch(program) == 1 else "with stretched heights"
    figure = canvas(9.4, 2.6, f"Computed now, {scale}. {note}")
    atoms(program, figure.subplots(), step=index)
    return figure
