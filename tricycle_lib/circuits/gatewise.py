"""Schedules of any CSS code, given gate by gate since it need not have a group."""

import hashlib
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tricycle_lib.algebra.bits import Bits, Ints
from tricycle_lib.codes.css import CssCode


class Cnots(NamedTuple):
    """Parallel CNOTs between these rows of H_X (`check` 0) or of H_Z (1) and these data qubits."""

    check: int
    rows: Ints
    data: Ints

    def pairs(self, code: CssCode, check_qubits: Ints) -> Ints:
        """The (control, target) of each CNOT, given the qubits of all checks of its kind."""
        checks = check_qubits[self.rows]
        return np.column_stack([self.data, checks] if self.check else [checks, self.data])


@dataclass(frozen=True, eq=False)
class GateSchedule:
    """The CNOT layers of one cycle of syndrome extraction, for a code that is not a tricycle code.

    Attributes:
        code: The code.
        layers: The CNOTs of each layer.
        family: A label, such as "coloration".
    """

    code: CssCode
    layers: tuple[tuple[Cnots, ...], ...]
    family: str
    overlap = 0  # cycles follow each other

    @property
    def depth(self) -> int:
        """The number of CNOT layers."""
        return len(self.layers)

    def to_text(self) -> str:
        """The family and a hash of the gates, which identify the schedule in a store."""
        gates = [
            [(g.check, g.rows.tolist(), g.data.tolist()) for g in each] for each in self.layers
        ]
        return f"{self.family} {hashlib.sha256(str(gates).encode()).hexdigest()[:24]}"

    def __repr__(self) -> str:
        return f"{self.family} schedule of depth {self.depth}"


def edge_coloured(code: CssCode) -> GateSchedule:
    """All X checks and then all Z checks, each in as few layers as its Tanner graph's degree."""
    layers = [
        (Cnots(check, *edges.T),)
        for check, matrix in enumerate((code.hx, code.hz))
        for edges in matchings(matrix)
    ]
    return GateSchedule(code, tuple(layers), "coloration")


def matchings(matrix: Bits) -> list[Ints]:
    """A least edge colouring of a Tanner graph: the (row, column) of each edge of each colour."""
    import rustworkx

    edges = np.argwhere(matrix)
    graph: rustworkx.PyGraph[None, None] = rustworkx.PyGraph()
    graph.extend_from_edge_list([(row, len(matrix) + column) for row, column in edges.tolist()])
    colour_of = rustworkx.graph_bipartite_edge_color(graph)
    colours = np.array([colour_of[edge] for edge in range(len(edges))])
    return [edges[colours == colour] for colour in np.unique(colours)]
