"""The two kinds of move: cycling within the workspace, and a trip between the zones."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tricycle_lib.algebra.bits import Floats, Ints
from tricycle_lib.atoms.architecture import Architecture, Layout, Place
from tricycle_lib.atoms.program import Move


class Hop(NamedTuple):
    """One sector's part in a move, with the steps by which it cycles on the way."""

    source: Place
    target: Place
    shift: int = 0


def _halves(layout: Layout, axis: int, shift: int) -> list[tuple[Ints, Ints]]:
    """The lines that go forward and those that wrap around, each with where they go."""
    order, stride = layout.group.orders[axis], layout.stride(axis)
    lines = np.arange(layout.rows if axis == layout.row_axis else layout.columns)
    wraps = lines // stride % order + shift >= order
    moved = lines + (shift - order * wraps) * stride
    return [(lines[~wraps], moved[~wraps]), (lines[wraps], moved[wraps])]


def _columns(
    architecture: Architecture, hops: Sequence[Hop], axis: int, half: int
) -> tuple[Floats, Floats]:
    layout, ends = architecture.layout, []
    for hop in sorted(hops, key=lambda hop: architecture.xs(hop.source)[0]):
        old, new = (
            _halves(layout, axis, hop.shift)[half]
            if axis >= 0
            else (np.arange(layout.columns),) * 2
        )
        ends.append((architecture.xs(hop.source)[old], architecture.xs(hop.target)[new]))
    return np.concatenate([old for old, _ in ends]), np.concatenate([new for _, new in ends])


def cycle(architecture: Architecture, hops: Sequence[Hop], axis: int) -> list[Move]:
    """Two moves that cycle sectors along one factor, each into the other array of its region.

    Sectors may differ in their shift along columns, but along rows they share both shift and side.
    """
    lane, ys, moves = architecture.hardware.d_min, architecture.ys("S"), []
    for half in (0, 1):
        if axis == architecture.layout.row_axis:
            old, new = _halves(architecture.layout, axis, hops[0].shift)[half]
            x, u = _columns(architecture, hops, -1, 0)
            free = u + lane * np.sign(u - x)  # the lane beside the target array
            via = (x, ys[old] + lane), (free, ys[old] + lane), (free, ys[new])
            moves.append(Move(x, ys[old], u, ys[new], via))
        else:
            x, u = _columns(architecture, hops, axis, half)
            moves.append(Move(x, ys, u, ys, ((x, ys + lane), (u, ys + lane))))
    return moves


def trip(
    architecture: Architecture, hops: Sequence[Hop], purpose: str, axis: int = -1
) -> list[Move]:
    """Through the corridor to the other zone: one move, or two that also cycle along columns."""
    corridor, moves = architecture.ys("C"), []
    old, new = (architecture.ys(place.zone) for place in hops[0][:2])
    for half in (0, 1) if axis >= 0 else (0,):
        x, u = _columns(architecture, hops, axis, half)
        moves.append(Move(x, old, u, new, ((x, corridor), (u, corridor)), purpose))
    return moves


def parallel_groups(hops: Sequence[Hop]) -> list[list[Hop]]:
    """Few groups of trips that keep the AOD's columns in order, filled from the left."""
    groups: list[list[Hop]] = []
    for hop in sorted(hops):
        fits = [
            g
            for g in groups
            if g[-1].source.region < hop.source.region and g[-1].target.region < hop.target.region
        ]
        if fits:
            fits[0].append(hop)
        else:
            groups.append([hop])
    return groups
