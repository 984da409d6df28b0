"""The trap arrays of the paper's reference architecture, and how long moves take."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, fields
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tricycle_lib.algebra.bits import Floats, Ints
from tricycle_lib.algebra.groups import AbelianGroup
from tricycle_lib.runtime.checks import number
from tricycle_lib.runtime.rounding import significant

REGIONS = {"E": 3, "S": 6}  # of the entangling zone and of the workspace


@dataclass(frozen=True, kw_only=True)
class Hardware:
    """Lengths in µm and times in µs. The lengths are the paper's; docs/atoms.md has the sources.

    Attributes:
        d_min: The least distance between two traps, and that of a pair in a gate.
        d_iso: The distance that isolates one pair from the next.
        acceleration: A straight leg of length d takes sqrt(d / acceleration), in µm / µs^2.
        transfer_time: Picking atoms up, and again setting them down.
        pulse_time: One layer of gates.
        coherence_time: A qubit that waits for t is depolarized with probability t / this.
        readout_time: A readout or a reset. Only the program of a factory has those.

    >>> import tricycle_lib as tl
    >>> tl.Hardware(d_iso=12).d_min
    2.0
    """

    d_min: float = 2.0
    d_iso: float = 10.0
    acceleration: float = 0.00275
    transfer_time: float = 15.0
    pulse_time: float = 0.36
    coherence_time: float = 1.5e6
    readout_time: float = 500.0

    def __post_init__(self) -> None:
        least = {"d_min": 0.01, "acceleration": 1e-12, "coherence_time": 1e-6}
        for name in (field.name for field in fields(self)):
            value = number(name, getattr(self, name), least.get(name, 0), 1e15)
            object.__setattr__(self, name, value)
        if self.d_iso < 2 * self.d_min:
            raise ValueError(f"d_iso = {self.d_iso}: expected at least twice d_min = {self.d_min}")

    def move_time(self, legs: list[float]) -> float:
        """A move that stops after each leg of these lengths."""
        return 2 * self.transfer_time + sum(math.sqrt(leg / self.acceleration) for leg in legs)

    def decay(self, time: float) -> float:
        """The chance of an error on a qubit that waits for so long."""
        return significant(time / self.coherence_time, 4)


@dataclass(frozen=True, eq=False)
class Traps(ABC):
    """Where a machine can set atoms down. Its entangling zone is everything above y = 0."""

    hardware: Hardware

    @property
    @abstractmethod
    def traps(self) -> Floats:
        """The (x, y) of every trap."""


class Place(NamedTuple):
    """One trap array: zone "E" or "S", a region counted from 0, and side 0 (-) or 1 (+)."""

    zone: str
    region: int
    side: int


@dataclass(frozen=True, eq=False)
class Layout:
    """Where each group element sits in a sector. One cyclic factor runs down the rows.

    The others nest along the columns, so three factors give the paper's row of x tiles, each with
    y rows and z columns.

    Attributes:
        group: The group, written with the factors that the layout follows.
        element: For each element of `group`, the code's element that it stands for.
        row_axis: The factor of the rows, or None for a single row.
    """

    group: AbelianGroup
    element: Ints
    row_axis: int | None

    @classmethod
    def standard(cls, group: AbelianGroup) -> "Layout":
        """The paper's layout, for any number of factors."""
        return cls(group, np.arange(group.size), 1 if len(group.orders) > 1 else None)

    @property
    def rows(self) -> int:
        """The number of rows."""
        return 1 if self.row_axis is None else self.group.orders[self.row_axis]

    @property
    def columns(self) -> int:
        """The number of columns."""
        return self.group.size // self.rows

    @cached_property
    def digits(self) -> Ints:
        """The exponents, in this layout, of each of the code's elements."""
        return self.group.exponents[np.argsort(self.element)]

    def stride(self, axis: int) -> int:
        """The lines between neighbours along a factor: rows for `row_axis`, else columns."""
        if axis == self.row_axis:
            return 1
        orders = self.group.orders
        return math.prod(orders[i] for i in range(axis + 1, len(orders)) if i != self.row_axis)

    @cached_property
    def slots(self) -> tuple[Ints, Ints]:
        """The column and the row of each of the code's elements."""
        is_row = np.arange(len(self.group.orders)) == self.row_axis
        strides = np.array([self.stride(axis) for axis in range(len(is_row))])
        return self.digits @ np.where(is_row, 0, strides), self.digits @ is_row.astype(np.int64)


@dataclass(frozen=True, eq=False)
class Architecture(Traps):
    """Three entangling regions above six workspace regions, with an empty corridor between.

    The workspace has a pitch of 3 d_min by 2 d_min, which leaves a free lane between its rows and
    one between its columns.
    """

    layout: Layout

    def pitch(self, zone: str) -> tuple[float, float]:
        """The distance between columns and between rows."""
        d_min = self.hardware.d_min
        d_iso = self.hardware.d_iso
        return (d_iso + d_min, d_iso) if zone == "E" else (3 * d_min, 2 * d_min)

    def width(self, zone: str) -> float:
        """The width of one region."""
        return self.layout.columns * self.pitch(zone)[0]

    def xs(self, place: Place) -> Floats:
        """The columns of an array; the two zones share their centre."""
        left = (place.region - REGIONS[place.zone] / 2) * self.width(place.zone)
        start = left + place.side * self.hardware.d_min
        return start + self.pitch(place.zone)[0] * np.arange(self.layout.columns, dtype=np.float64)

    def ys(self, zone: str) -> Floats:
        """The rows of zone "E" or "S", or of the corridor "C"."""
        rows = self.layout.rows
        gap = self.pitch(zone)[1]
        first = {"E": self.hardware.d_min, "C": -rows * gap, "S": -2 * rows * gap}[zone]
        return first + gap * np.arange(rows, dtype=np.float64)

    def positions(self, place: Place) -> Floats:
        """The (x, y) of the slot of each element."""
        columns, rows = self.layout.slots
        return np.column_stack([self.xs(place)[columns], self.ys(place.zone)[rows]])

    @property
    def places(self) -> list[Place]:
        """Every trap array."""
        return [
            Place(zone, region, side)
            for zone, count in REGIONS.items()
            for region, side in np.ndindex(count, 2)
        ]

    @property
    def traps(self) -> Floats:
        """The (x, y) of every trap."""
        return np.vstack([self.positions(place) for place in self.places])
