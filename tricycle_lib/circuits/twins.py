"""Telling that bare matrices are those of a code with polynomials, in another order.

Such a code is their twin, and its schedules are theirs. The symmetry suggests the polynomials, and
the canonical numbering of both codes decides whether they are the same.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from tricycle_lib.algebra.bits import Ints
from tricycle_lib.algebra.groups import AbelianGroup
from tricycle_lib.algebra.polynomials import Polynomial
from tricycle_lib.circuits.catalog import stored_schedule
from tricycle_lib.circuits.gates import Gates, gates_of
from tricycle_lib.circuits.schedule import Schedule
from tricycle_lib.codes.bicycle import BicycleCode
from tricycle_lib.codes.catalog import named_codes
from tricycle_lib.codes.css import CssCode
from tricycle_lib.codes.tricycle import TricycleCode
from tricycle_lib.solvers.symmetry import symmetry_of

_FAMILIES: dict[int, Any] = {2: BicycleCode, 3: TricycleCode}  # by their qubits for each element
_GROUPS = 8  # that are tried, since one that is as large as the translations need not be them


class Twin(NamedTuple):
    """A code with polynomials, the same code as matrices, and the former's CNOT for each of its."""

    code: CssCode
    matrices: CssCode
    cnots: Ints

    def carry(self, schedule: Schedule) -> Schedule:
        """A schedule of the code with polynomials, as one of the matrices."""
        return Schedule(self.matrices, schedule.cnot_times[self.cnots], "hooks")


def twin_of(code: CssCode) -> Twin | None:
    """A bicycle, tricycle or stored code with these bare matrices, even with X and Z exchanged."""
    if code.group or gates_of(code).size == 1:
        return None
    for bare, shift in ((code, 0), (CssCode(code.hz, code.hx), np.count_nonzero(code.hx))):
        own = gates_of(bare)
        for candidate in _candidates(own):
            theirs = gates_of(CssCode(candidate.hx, candidate.hz))
            if theirs.ordered == own.ordered:
                return Twin(candidate, code, np.roll(np.argsort(theirs.places)[own.places], shift))
    return None


def _candidates(gates: Gates) -> Iterator[CssCode]:
    """The codes with a stored schedule, and then those whose terms are in the first X check."""
    for known in named_codes().values():
        if known.group.size == gates.size and stored_schedule(known, "XZ"):
            yield known
    code = gates.ordered
    if len(code.hx) != gates.size or code.n // gates.size not in _FAMILIES:
        return
    family = _FAMILIES[code.n // gates.size]
    for seed in range(_GROUPS):
        symmetry = symmetry_of(code.hx, code.hz, None, seed)
        if not symmetry.is_abelian:
            return
        if symmetry.size == gates.size:
            group, elements = _cyclic_factors(symmetry.table)
            sectors = code.hx[0, symmetry.qubits[:, elements]]
            yield family(group, *(Polynomial(group, tuple(np.flatnonzero(s))) for s in sectors))


def _cyclic_factors(table: Ints) -> tuple[AbelianGroup, Ints]:
    """An Abelian group as a product, chosen as by `present`, and its elements in the table."""
    powers = [np.zeros(len(table), dtype=np.int64)]
    for _ in table:
        powers.append(table[powers[-1], np.arange(len(table))])
    cycles = [np.append(0, own[: own.argmin()]) for own in np.array(powers[1:]).T]
    elements = np.zeros(1, dtype=np.int64)
    orders = []
    for cycle in sorted(cycles[1:], key=len, reverse=True):
        if not np.isin(cycle[1:], elements).any():
            elements = table[elements[:, None], cycle].ravel()
            orders.append(len(cycle))
    return AbelianGroup(tuple(orders)), elements
