"""A verified CCZ circuit, and its export."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tricycle_lib.algebra.bits import Bits, Ints
from tricycle_lib.ccz.action import invariance_violation, logical_tensor
from tricycle_lib.ccz.orbits import Factor, orbit_layers, product_ansatz
from tricycle_lib.ccz.preorientation import PreOrientation
from tricycle_lib.ccz.tensors import flattening_ranks
from tricycle_lib.codes.css import CssCode
from tricycle_lib.codes.tricycle import TricycleCode

FORMAT = 1


@dataclass(frozen=True, eq=False, repr=False)
class CczCircuit:
    """CCZ gates on three blocks of a code. Building one checks that it preserves the code space.

    Attributes:
        code: The code of each block.
        layers: Arrays of gates that share no qubit. A gate is a row with its qubit in each block.
        method: How the circuit was found.
        preorientations: Those of a, b and c, for a cup-product circuit.
    """

    code: CssCode
    layers: tuple[Ints, ...]
    method: str
    preorientations: tuple[PreOrientation, ...] | None = None

    def __post_init__(self) -> None:
        for number, layer in enumerate(self.layers):
            if any(len(np.unique(qubits)) < len(layer) for qubits in layer.T):
                raise ValueError(f"layer {number} uses a qubit twice")
        if violation := invariance_violation(self.code, self.gates):
            raise ValueError(
                "these gates do not preserve the code space: "
                f"they disturb X check {violation[1]} of block {violation[0]} (counting from 0)"
            )

    @classmethod
    def from_factors(
        cls,
        code: TricycleCode,
        factors: Sequence[Factor],
        method: str,
        preorientations: tuple[PreOrientation, ...] | None = None,
    ) -> "CczCircuit":
        """The circuit of the product ansatz, with depth equal to degree."""
        layers = orbit_layers(code.group, product_ansatz(code.group, factors))
        return cls(code, tuple(layers), method, preorientations)

    @cached_property
    def gates(self) -> Ints:
        """All gates, as an (m, 3) array."""
        return np.vstack([np.zeros((0, 3), dtype=np.int64), *self.layers])

    @property
    def degree(self) -> int:
        """The most gates on one qubit, which no schedule's depth can be below."""
        return max(int(np.bincount(qubits, minlength=1).max()) for qubits in self.gates.T)

    @property
    def depth(self) -> int:
        """The number of layers."""
        return len(self.layers)

    @cached_property
    def logical_tensor(self) -> Bits:
        """The K x K x K logical CCZ gates, in the basis `code.logical_x` of each block."""
        return logical_tensor(self.code, self.gates)

    @property
    def ranks(self) -> tuple[int, ...]:
        """The rank of each flattening of the logical tensor; zeros for a trivial action."""
        return flattening_ranks(self.logical_tensor)

    def to_qasm(self) -> str:
        """OpenQASM 3, with one register per block and a barrier after each layer."""
        lines = ["OPENQASM 3.0;", 'include "stdgates.inc";']
        lines.append("gate ccz q0, q1, q2 { h q2; ccx q0, q1, q2; h q2; }")
        lines += [f"qubit[{self.code.n}] block{block};" for block in (1, 2, 3)]
        for layer in self.layers:
            lines += [f"ccz block1[{p}], block2[{q}], block3[{r}];" for p, q, r in layer.tolist()]
            lines.append("barrier block1, block2, block3;")
        return "\n".join(lines) + "\n"

    def to_json(self) -> str:
        """The layers, the logical basis and the logical gates, as JSON."""
        content = {
            "format": FORMAT,
            "code": self.code.to_dict() if isinstance(self.code, TricycleCode) else None,
            "n": self.code.n,
            "method": self.method,
            "layers": [layer.tolist() for layer in self.layers],
            "logical_x": [np.flatnonzero(row).tolist() for row in self.code.logical_x],
            "logical_gates": np.argwhere(self.logical_tensor).tolist(),
        }
        return json.dumps(content, separators=(",", ":")) + "\n"

    def __repr__(self) -> str:
        return (
            f"<CczCircuit ({self.method}) on 3 x [[{self.code.n},{self.code.k}]]: "
            f"{len(self.gates):,} gates, depth {self.depth}, logical ranks {self.ranks}>"
        )
