"""The traps of a factory, and the path of a row of atoms between them.

A site of the entangling zone is an equilateral triangle of three traps, d_min apart. A site of the
workspace has only the lower two. Each trap can be left outwards, into a free lane along its row,
and there is a free lane up and down on both sides of every column of sites.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np

from tricycle_lib.algebra.bits import Floats
from tricycle_lib.atoms.architecture import Hardware, Traps
from tricycle_lib.atoms.program import Move

LEFT = -1
TOP = 0
RIGHT = 1


class Trap(NamedTuple):
    """A corner of a site. Rows 0, 1, ... are the entangling zone, and -1, -2, ... the workspace."""

    row: int
    column: int
    corner: int

    @property
    def site(self) -> tuple[int, int]:
        """The row and the column."""
        return self.row, self.column

    @property
    def line(self) -> tuple[int, bool]:
        """What traps of the same y have in common."""
        return self.row, self.corner == TOP


def _gap(hardware: Hardware) -> float:
    """The room between two sites, which isolates them and holds two lanes."""
    return max(hardware.d_iso, 3 * hardware.d_min)


def points(hardware: Hardware, traps: Sequence[Trap]) -> Floats:
    """The (x, y) of each trap."""
    side = hardware.d_min
    gap = _gap(hardware)
    height = side * math.sqrt(3) / 2
    row, column, corner = np.array(traps).reshape(-1, 3).T
    above = side + row * (gap + height) + height * (corner == TOP)
    below = -gap + 2 * side * (row + 1)
    x = column * (gap + side) + corner * side / 2
    return np.column_stack([x, np.where(row < 0, below, above)])


def journey(hardware: Hardware, sources: Sequence[Trap], targets: Sequence[Trap]) -> Move:
    """The move from traps on one line to traps on one line, both given from left to right."""
    side = hardware.d_min
    source = sources[0]
    target = targets[0]
    x, y = points(hardware, sources).T
    u, v = points(hardware, targets).T
    y = y[:1]
    v = v[:1]
    lane = y + side if source.corner == TOP or source.row < 0 else y - side
    if source.line == target.line:
        via = [(x, lane), (u, lane)]
    elif target.corner == TOP:
        beside = u + 1.5 * side
        via = [(x, lane), (beside, lane), (beside, v + side), (u, v + side)]
    else:
        beside = u + side * np.array([trap.corner for trap in targets])
        via = [(x, lane), (beside, lane), (beside, v)]
    purpose = "permute"
    if source.row < 0 or target.row < 0:
        purpose = "fetch" if source.row < 0 else "put back"
    return Move(x, y, u, v, tuple(via), purpose)


@dataclass(frozen=True, eq=False)
class Sites(Traps):
    """The sites in these rows, and in so many columns."""

    rows: range
    columns: int

    @cached_property
    def traps(self) -> Floats:
        """The (x, y) of every trap."""
        every = map(Trap._make, product(self.rows, range(self.columns), (LEFT, TOP, RIGHT)))
        return points(self.hardware, [trap for trap in every if trap.row >= 0 or trap.corner])
