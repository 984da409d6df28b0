"""From a schedule to moves: the paper's procedure, and a thriftier one."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

import numpy as np

from tricycle_lib.atoms.architecture import REGIONS, Architecture, Place
from tricycle_lib.atoms.program import AtomProgram, Move, Pulse
from tricycle_lib.atoms.routes import Hop, cycle, parallel_groups, trip
from tricycle_lib.circuits.schedule import Schedule

# Sectors are numbered as in a circuit: D1, D2, D3, X, Z1, Z2, Z3.
DATA = (0, 1, 2)
X = 3
ZS = (4, 5, 6)
PAPER_PLACES = (*(Place("E", d, 0) for d in DATA), *(Place("S", r, 0) for r in (4, 2, 3, 1)))
Operation = Sequence[Move]


class Spot(NamedTuple):
    """A sector in an array, with its element g in the slot of g + offset."""

    place: Place
    offset: int


State = tuple[Spot, ...]


def layer_spots(schedule: Schedule, data_offsets: Sequence[Sequence[int]]) -> list[dict[int, Spot]]:
    """For each layer, where the data and the checks that take part must be."""
    code = schedule.code
    needs = []
    for layer, offsets in zip(schedule.groups, data_offsets, strict=True):
        spots = {d: Spot(PAPER_PLACES[d], offsets[d]) for d in DATA}
        for group in layer:
            offset = int(code.group.table[group.offset(code), offsets[group.data]])
            spots[X + group.check] = Spot(Place("E", group.data, 1), offset)
        needs.append(spots)
    return needs


def first_state(needs: Sequence[Mapping[int, Spot]], places: Sequence[Place]) -> State:
    """Fresh check qubits are relabelled, not moved, so each starts at the offset it needs first."""
    return tuple(
        Spot(place, next((spots[sector].offset for spots in needs if sector in spots), 0))
        for sector, place in enumerate(places)
    )


def assemble(
    schedule: Schedule, architecture: Architecture, start: State, stages: Sequence[list[Operation]]
) -> AtomProgram:
    """The program that runs each stage of operations, with a layer's pulse between two."""
    code = schedule.code
    size = schedule.code.group.size
    steps: list[Move | Pulse] = []
    for index, operations in enumerate(stages):
        for operation in operations:
            steps += [replace(move, operation=len(steps)) for move in operation]
        if index < schedule.depth:
            pairs = [
                g.pairs(code, (X + g.check) * size + np.arange(size))
                for g in schedule.groups[index]
            ]
            steps.append(Pulse(np.vstack([np.zeros((0, 2), dtype=np.int64), *pairs])))
    atoms = [
        architecture.positions(spot.place)[code.group.translation(spot.offset)] for spot in start
    ]
    return AtomProgram(architecture, np.vstack(atoms), tuple(steps), schedule)


class Stagehand:
    """Keeps track of the sectors while it writes the operations between two pulses."""

    def __init__(self, architecture: Architecture, spots: Iterable[Spot]) -> None:
        self.architecture = architecture
        self.spots = list(spots)
        self.operations: list[Operation] = []
        self.time = 0.0  # the duration of those

    def _perform(self, moves: Operation) -> None:
        self.operations.append(moves)
        for move in moves:
            self.time += move.time(self.architecture.hardware)

    def shift(self, sector: int, offset: int) -> list[int]:
        """The steps along each factor that take a sector to an offset."""
        layout = self.architecture.layout
        steps = layout.digits[offset] - layout.digits[self.spots[sector].offset]
        return [int(step) for step in steps % layout.group.orders]

    def permute(self, shifts: Mapping[int, Sequence[int]]) -> None:
        """Cycle sectors of the workspace, all at once wherever the AOD allows."""
        layout = self.architecture.layout
        moves = list[Move]()
        # Rows go first, while the sectors are still in like arrays and so can share their lanes.
        for axis in sorted(range(len(layout.group.orders)), key=lambda a: a != layout.row_axis):
            batches: dict[object, list[Hop]] = {}
            for sector, shift in shifts.items():
                if shift[axis]:
                    place = self.spots[sector].place
                    hop = Hop(place, place._replace(side=1 - place.side), shift[axis])
                    key = (hop.shift, place.side) if axis == layout.row_axis else None
                    batches.setdefault(key, []).append(hop)
                    self.spots[sector] = self.spots[sector]._replace(place=hop.target)
            for hops in batches.values():
                moves += cycle(self.architecture, tuple(hops), axis)
        self._perform(moves)

    def carry(
        self,
        targets: Mapping[int, Spot],
        purpose: str,
        axis: int = -1,
        shifts: Mapping[int, int] | None = None,
    ) -> None:
        """Take sectors to the other zone, perhaps cycling them along one axis on the way."""
        hops = [
            Hop(self.spots[s].place, spot.place, (shifts or {}).get(s, 0))
            for s, spot in targets.items()
        ]
        for group in parallel_groups(hops):
            folded = axis if any(hop.shift for hop in group) else -1
            self._perform(trip(self.architecture, tuple(group), purpose, folded))
        for sector, spot in targets.items():
            self.spots[sector] = spot


def paper_program(schedule: Schedule, architecture: Architecture) -> AtomProgram:
    """For every layer: permute X, permute the Z sectors, fetch, pulse, and put back."""
    needs = layer_spots(schedule, [(0, 0, 0)] * schedule.depth)
    start = first_state(needs, PAPER_PLACES)
    first_z = next((spots[z].offset for spots in needs for z in ZS if z in spots), 0)
    start = (*start[: ZS[0]], *(Spot(PAPER_PLACES[z], first_z) for z in ZS))
    hand = Stagehand(architecture, start)
    stages = []
    for spots in needs:
        for family in ((X,), ZS):
            active = [sector for sector in family if sector in spots]
            if active:  # a Z sector that sits this layer out is permuted with the others
                offsets = {s: spots.get(s, spots[active[0]]).offset for s in family}
                hand.permute({s: hand.shift(s, offset) for s, offset in offsets.items()})
                for sector, offset in offsets.items():
                    hand.spots[sector] = hand.spots[sector]._replace(offset=offset)
        homes = {sector: hand.spots[sector] for sector in spots if sector >= X}
        hand.carry({sector: spots[sector] for sector in homes}, "fetch")
        stages.append(hand.operations)
        hand = Stagehand(architecture, hand.spots)
        hand.carry(homes, "put back")
    return assemble(schedule, architecture, start, [*stages, hand.operations])


def transition(
    architecture: Architecture, state: State, wanted: tuple[tuple[int, Spot], ...]
) -> Stagehand | None:
    """The quickest of our ways from one layer to the next; None if the workspace is too small.

    A sector that is right where it is stays. The others that are in the entangling zone go down to
    free regions together, every sector is permuted at once, and one cycling may be folded into the
    fetch. A check sector that is not needed is only put back.
    """
    needs = dict(wanted)  # which comes as pairs, so that calls can be cached
    leaving = [s for s, spot in enumerate(state) if spot.place.zone == "E" and needs.get(s) != spot]
    leaving.sort(key=lambda sector: state[sector].place)
    taken = {spot.place.region for spot in state if spot.place.zone == "S"}
    free = set(range(REGIONS["S"])) - taken
    regions = _nearest([state[sector].place.region for sector in leaving], free)
    if regions is None:
        return None
    parked = {}
    for sector, region in zip(leaving, regions, strict=True):
        parked[sector] = Spot(Place("S", region, 0), state[sector].offset)
    coming = {sector: spot for sector, spot in needs.items() if spot != state[sector]}
    layout = architecture.layout
    column_axes = [axis for axis in range(len(layout.group.orders)) if axis != layout.row_axis]
    options = []
    for axis in (-1, *column_axes):
        hand = Stagehand(architecture, state)
        shifts = {sector: hand.shift(sector, spot.offset) for sector, spot in coming.items()}
        folded = {}
        if axis >= 0:
            for sector, shift in shifts.items():
                folded[sector] = shift[axis]
                shift[axis] = 0
            if not any(folded.values()):
                continue
        hand.carry(parked, "put back")
        hand.permute(shifts)
        hand.carry(coming, "fetch", axis, folded)
        options.append(hand)
    return min(options, key=lambda hand: hand.time)


def _nearest(sources: list[int], free: Iterable[int]) -> tuple[int, ...] | None:
    """Free workspace regions in the order of the sources, as close below them as can be."""

    def detour(regions: tuple[int, ...]) -> list[float]:
        gaps = [abs(r - 2 * s - 0.5) for r, s in zip(regions, sources, strict=True)]
        return sorted(gaps, reverse=True)

    return min(combinations(sorted(free), len(sources)), key=detour, default=None)
