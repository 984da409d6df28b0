"""The gates of one round of syndrome extraction, and what makes their layers a schedule.

The CNOTs are divided into gates that share a layer: the translates of one CNOT under the code's
symmetry. An X check and a Z check both measure what they should exactly when the X check comes
first on an even number of the qubits that they share.

A tricycle code's gates have names of their own. Each term of polynomial `p` makes three groups of
CNOTs, one for each data sector `d`: with the X checks when `d == p`, and otherwise with the sector
of Z checks that joins `d` and `p`. Its `Times` are nested in that way.
"""

from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property, lru_cache
from typing import NamedTuple, cast

import numpy as np
import scipy.sparse

from tricycle_lib.algebra.bits import Ints
from tricycle_lib.codes.css import CssCode
from tricycle_lib.codes.tricycle import TricycleCode
from tricycle_lib.solvers.symmetry import TRIVIAL, Symmetry, symmetry_of

CHECK_SECTORS = ("X", "Z1", "Z2", "Z3")
# CHECK_OF[p][d] indexes CHECK_SECTORS; Z1, Z2 and Z3 are the block rows of H_Z.
CHECK_OF = ((0, 3, 1), (3, 0, 2), (1, 2, 0))

Times = tuple[tuple[tuple[int, ...], ...], ...]


class CnotGroup(NamedTuple):
    """A gate of a tricycle code: the CNOTs of one term between a check sector and a data sector."""

    check: int
    data: int
    polynomial: int
    term: int

    def element(self, code: TricycleCode) -> int:
        """The group element of the term."""
        return code.polynomials[self.polynomial].terms[self.term]

    def offset(self, code: TricycleCode) -> int:
        """Check `g` meets data qubit `g + offset`."""
        element = self.element(code)
        return int(code.group.subtract(0, element)) if self.check else element

    def pairs(self, code: TricycleCode, check_qubits: Ints) -> Ints:
        """The (control, target) of each CNOT, given the qubits of the check sector."""
        data = self.data * code.group.size + code.group.translation(self.offset(code))
        return np.column_stack([data, check_qubits] if self.check else [check_qubits, data])

    def __str__(self) -> str:
        matrix = f"{'ABC'[self.polynomial]}{self.term + 1}"
        data = f"D{self.data + 1}"
        if self.check:
            return f"{matrix}({data}) -> {CHECK_SECTORS[self.check]}"
        return f"X -> {matrix}^T({data})"


def timed_groups(times: Times) -> Iterator[tuple[int, CnotGroup]]:
    """Every gate of a tricycle code, with its layer."""
    for p, tracks in enumerate(times):
        for d, track in enumerate(tracks):
            for term, time in enumerate(track):
                yield time, CnotGroup(CHECK_OF[p][d], d, p, term)


def edge_colours(ends: Ints) -> Ints:
    """A least colouring of a bipartite graph's edges, each given by its two nodes."""
    import rustworkx

    graph: rustworkx.PyGraph[None, None] = rustworkx.PyGraph()
    graph.extend_from_edge_list([(one, other) for one, other in ends.tolist()])
    colour_of = rustworkx.graph_bipartite_edge_color(graph)
    return np.array([colour_of[edge] for edge in range(len(ends))], dtype=np.int64)


class Gates:
    """The gates of a code, for its X checks, its Z checks or both.

    Attributes:
        size: How many CNOTs a gate has. Checks and qubits come in sectors of that many.
        ordered: The code with its qubits and checks numbered sector by sector. Those numbers
            are the code's own, unless its symmetry had to be found.
        cnots: Rows of (0 for X or 1 for Z, check, qubit), in the order of the ones of `ordered`.
        first: For each gate, its CNOT on the first of its checks.
        places: For each one in the code's own H_X and H_Z, its row in `cnots`.
        of_cnot: The gate of each of those.
    """

    def __init__(self, code: CssCode, checks: str, symmetry: Symmetry) -> None:
        self.code = code
        self.checks = checks
        self.size = symmetry.size
        self.symmetry = symmetry
        qubits = symmetry.qubits.ravel()
        x_rows, z_rows = (sectors.ravel() for sectors in symmetry.checks)
        self.ordered = code
        if code.group is None and self.size > 1:
            self.ordered = CssCode(code.hx[x_rows][:, qubits], code.hz[z_rows][:, qubits])
        matrices = {"X": self.ordered.hx, "Z": self.ordered.hz}
        ones = [np.insert(np.argwhere(matrices[c]), 0, "XZ".index(c), axis=1) for c in checks]
        self.cnots = np.vstack(ones)
        kind, row, qubit = self.cnots.T
        offset = symmetry.table[symmetry.inverses[row % self.size], qubit % self.size]
        keys = np.column_stack([kind, row // self.size, qubit // self.size, offset])
        _, first, self._gate = np.unique(keys, return_index=True, return_inverse=True, axis=0)
        self.first = self.cnots[first]
        own_row = np.concatenate([x_rows, z_rows])[kind * len(x_rows) + row]
        self.places = np.lexsort((qubits[qubit], own_row, kind))
        self.of_cnot = self._gate[self.places]

    @cached_property
    def on_check(self) -> dict[tuple[int, int], list[int]]:
        """The gates of each sector of checks, by its kind and number."""
        found = defaultdict(list)
        for gate, (kind, row, _) in enumerate(self.first.tolist()):
            found[kind, row // self.size].append(gate)
        return dict(found)

    @cached_property
    def on_data(self) -> dict[int, list[int]]:
        """The gates of each sector of data qubits."""
        found = defaultdict(list)
        for gate, qubit in enumerate(self.first[:, 2].tolist()):
            found[qubit // self.size].append(gate)
        return dict(found)

    @property
    def sharing(self) -> list[list[int]]:
        """The sets of gates of which no two can have the same layer."""
        return [*self.on_check.values(), *self.on_data.values()]

    @property
    def least_depth(self) -> int:
        """No schedule has fewer layers."""
        return max(map(len, self.sharing), default=0)

    @cached_property
    def meetings(self) -> tuple[Ints, Ints, Ints]:
        """The X gate, the Z gate and a number for their two checks, wherever they share a qubit.

        Only the first X check of each sector is taken, since the others are its translates.
        """
        kind, row, qubit = self.cnots.T

        def on_qubits(is_chosen: Ints) -> scipy.sparse.csr_array:
            chosen = np.flatnonzero(is_chosen)
            shape = len(kind), self.ordered.n
            return scipy.sparse.csr_array((np.ones(len(chosen)), (chosen, qubit[chosen])), shape)

        first_x = on_qubits((kind == 0) & (row % self.size == 0))
        x, z = (first_x @ on_qubits(kind == 1).T).nonzero()
        return self._gate[x], self._gate[z], row[x] * len(self.ordered.hz) + row[z]

    def problem(self, times: Ints) -> str | None:
        """Why these layers of the gates are no schedule, or None."""
        kind, row, qubit = self.first.T
        is_named = isinstance(self.code, TricycleCode) and self.size > 1
        for users in (2 * (row // self.size) + kind, qubit // self.size):
            uses, counts = np.unique(times * (1 + users.max(initial=0)) + users, return_counts=True)
            if (counts > 1).any():
                layer = uses[counts.argmax()] // (1 + users.max())
                return f"a qubit is used {counts.max()} times in layer {layer}"
        x, z, pair = self.meetings
        pairs, counts = np.unique(pair[times[x] < times[z]], return_counts=True)
        odd = pairs[counts % 2 == 1]
        if len(odd) == 0:
            return None
        if not is_named:
            return "an X check and a Z check disturb each other"
        sector = CHECK_SECTORS[1 + odd[0] % len(self.code.hz) // self.size]
        return f"the X checks and the {sector} checks disturb each other"

    def hooks(self, times: Ints, kind: int) -> list[list[int]]:
        """The gates that a check of this kind has had at each moment, if a fault then spreads.

        Up to the check itself, a fault next to its first or its last gate hits a single qubit.
        """
        found = []
        for (own_kind, _), own in self.on_check.items():
            if own_kind == kind:
                order = sorted(own, key=times.item)
                found += [order[:length] for length in range(2, len(order) - 1)]
        return found

    def translates(self, places: Ints) -> Ints:
        """A row for each of these qubits or checks, with its image under each translation."""
        sector, element = np.divmod(places, self.size)
        return np.asarray(self.size * sector[:, None] + self.symmetry.table.T[element])

    def difference(self, places: Ints, origins: Ints) -> Ints:
        """The translation that takes each origin to its place, whatever their sectors."""
        inverses = self.symmetry.inverses[origins % self.size]
        return np.asarray(self.symmetry.table[places % self.size, inverses], dtype=np.int64)

    @cached_property
    def _of_term(self) -> list[list[list[int]]]:
        """For a tricycle code, the gate of each term of each polynomial on each data sector."""
        code = cast(TricycleCode, self.code)
        gate_of = {tuple(cnot): gate for gate, cnot in enumerate(self.first.tolist())}

        def gate(group: CnotGroup) -> int:
            qubit = group.data * self.size + group.offset(code)
            return gate_of[min(group.check, 1), max(group.check - 1, 0) * self.size, qubit]

        def track(p: int, d: int) -> list[int]:
            terms = range(code.polynomials[p].weight)
            return [gate(CnotGroup(CHECK_OF[p][d], d, p, term)) for term in terms]

        return [[track(p, d) for d in range(3)] for p in range(3)]

    def flattened(self, times: Times) -> Ints:
        """The layer of each gate, from a tricycle code's nested times."""
        flat = np.zeros(len(self.first), dtype=np.int64)
        for time, group in timed_groups(times):
            flat[self._of_term[group.polynomial][group.data][group.term]] = time
        return flat

    def nested(self, times: Ints) -> Times:
        """The inverse of `flattened`."""
        return tuple(tuple(tuple(times[own].tolist()) for own in each) for each in self._of_term)


@lru_cache(maxsize=8)
def gates_of(code: CssCode, checks: str = "XZ", *, single: bool = False) -> Gates:
    """The gates of a code. With `single`, each CNOT is a gate even if the code has a symmetry."""
    return Gates(code, checks, symmetry_of(code.hx, code.hz, TRIVIAL if single else code.group))
