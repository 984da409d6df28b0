"""Moves for any layers of gates, whether or not translations keep them.

One atom of each gate is its host, and has the top trap of a site as its home. The others visit the
two lower traps. A visitor goes straight on to the free trap beside its next host, and an atom with
nothing to do goes down to the workspace. Every move has one AOD row. It can therefore carry any
atoms that keep their order, and blocks that stand side by side share their moves.
"""

from bisect import bisect
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import count

from tricycle_lib.algebra.bits import Floats
from tricycle_lib.atoms.architecture import Hardware
from tricycle_lib.atoms.program import Step
from tricycle_lib.atoms.sites import LEFT, RIGHT, Sites, Trap, journey, points

_Hop = tuple[Trap, Trap]


class Router:
    """Keeps track of the atoms while it writes their moves.

    An atom without a home is placed when it is first needed, as having stood below that site.
    """

    def __init__(self, hardware: Hardware, homes: Mapping[int, Trap]) -> None:
        self.steps: list[Step] = []
        self._hardware = hardware
        self._homes = homes
        self._start = dict(homes)
        self._at = dict(homes)
        self._taken = set(homes.values())
        self._ever_taken = set(homes.values())

    def gather(self, hosts: Mapping[int, int], read: Iterable[int] = ()) -> None:
        """Bring each visitor to its host. Other guests and atoms to be read go down."""
        wanted = {atom: self._homes[host].site for atom, host in hosts.items()}
        away = {atom: trap for atom, trap in self._at.items() if trap != self._homes.get(atom)}
        returning = away.keys() & hosts.values()
        guests = {atom: trap.site for atom, trap in away.items() if trap.row >= 0}
        leaving = guests.keys() - wanted.keys() - returning
        leaving |= {atom for atom in self._at.keys() & read if self._at[atom].row >= 0}
        coming = {atom: site for atom, site in wanted.items() if guests.get(atom) != site}
        # Where the old visitors leave no room for the new ones, they make way first.
        moving_on = coming.keys() & guests.keys()
        crowd = Counter([*wanted.values(), *(guests[atom] for atom in moving_on)])
        leaving |= {atom for atom in moving_on if crowd[guests[atom]] > 2}
        self._put_back(leaving)
        self._carry({atom: self._homes[atom] for atom in returning})
        self._place(coming)
        self._carry(self._lower_traps(coming, self._taken))

    def finish(self, atoms: int) -> tuple[Sites, Floats, tuple[Step, ...]]:
        """The traps that the moves need, where each of so many atoms starts, and the steps."""
        columns = 1 + max(trap.column for trap in self._ever_taken)
        for atom in range(atoms):  # some never have a gate
            self._place({atom: (0, atom % columns)})
        rows = [trap.row for trap in self._ever_taken]
        sites = Sites(self._hardware, range(min(rows), max(rows) + 1), columns)
        start = points(self._hardware, [self._start[atom] for atom in range(atoms)])
        return sites, start, tuple(self.steps)

    def _put_back(self, atoms: Iterable[int]) -> None:
        lines = defaultdict[object, dict[int, int]](dict)
        for atom in sorted(atoms, key=self._at.__getitem__):
            lines[self._at[atom].line][atom] = self._at[atom].column
        for columns in lines.values():
            self._carry(self._berths(columns, self._taken))

    def _place(self, sites: Mapping[int, tuple[int, int]]) -> None:
        rows = defaultdict[int, dict[int, int]](dict)
        for atom, (row, column) in sorted(sites.items()):
            if atom not in self._at:
                rows[row][atom] = column
        for columns in rows.values():
            traps = self._berths(columns, self._ever_taken)
            self._start |= traps
            self._set_down(traps)

    def _berths(self, columns: Mapping[int, int], taken: set[Trap]) -> dict[int, Trap]:
        """Traps in these columns of the highest row of the workspace that has room for all."""
        for row in count(-1, -1):
            traps = self._lower_traps({atom: (row, own) for atom, own in columns.items()}, taken)
            if len(traps) == len(columns):
                break
        return traps

    def _lower_traps(
        self, sites: Mapping[int, tuple[int, int]], taken: set[Trap]
    ) -> dict[int, Trap]:
        """A free trap of its site for each atom, up to the first for which there is none."""
        atoms: dict[Trap, int] = {}
        for atom, site in sites.items():
            trap = Trap(*site, LEFT)
            if trap in taken or trap in atoms:
                trap = Trap(*site, RIGHT)
            if trap in taken or trap in atoms:
                break
            atoms[trap] = atom
        return {atom: trap for trap, atom in atoms.items()}

    def _carry(self, targets: Mapping[int, Trap]) -> None:
        """Move atoms to traps that are free already, so that the moves may come in any order."""
        groups = defaultdict[tuple[object, object], list[_Hop]](list)
        for source, target in sorted((self._at[atom], trap) for atom, trap in targets.items()):
            groups[source.line, target.line].append((source, target))
            self._taken.remove(source)
        self._set_down(targets)
        for hops in groups.values():
            operation = len(self.steps)
            for chain in _chains(hops):
                move = journey(self._hardware, *zip(*chain, strict=True))
                self.steps.append(replace(move, operation=operation))

    def _set_down(self, traps: Mapping[int, Trap]) -> None:
        self._at |= traps
        self._taken.update(traps.values())
        self._ever_taken.update(traps.values())


def _length(hop: _Hop) -> int:
    return abs(hop[0].column - hop[1].column)


def _chains(hops: Iterable[_Hop]) -> list[list[_Hop]]:
    """Few sets of hops that keep their order. The longest go first, so that they share a move."""
    chains: list[list[_Hop]] = []
    for hop in sorted(hops, key=_length, reverse=True):
        for chain in chains:
            place = bisect(chain, hop)
            fits_left = place == 0 or chain[place - 1][1] < hop[1]
            if fits_left and (place == len(chain) or hop[1] < chain[place][1]):
                chain.insert(place, hop)
                break
        else:
            chains.append([hop])
    return chains
