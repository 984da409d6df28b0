"""What a factory does, and how noisy it is."""

import hashlib
from functools import lru_cache
from typing import Any

import numpy as np

from tricycle_lib.algebra import gf2
from tricycle_lib.algebra.bits import Bits, Ints
from tricycle_lib.ccz.circuit import CczCircuit
from tricycle_lib.ccz.methods import ccz_circuit
from tricycle_lib.ccz.subrank import subrank
from tricycle_lib.circuits.memory import resolve_schedule
from tricycle_lib.circuits.schedule import Schedule
from tricycle_lib.codes.tricycle import TricycleCode, require_tricycle
from tricycle_lib.runtime.checks import number, whole
from tricycle_lib.runtime.work import Deadline

STAGES = ("preparation", "CCZ", "later rounds")
_MAX_ROUNDS = 50
_MAX_BYTES = 8e9  # for the table of faults

_default_gate = lru_cache(maxsize=16)(ccz_circuit)


@lru_cache(maxsize=16)
def state_operators(gate: CczCircuit) -> tuple[Bits, ...]:
    """For each block, the logical X of each extracted CCZ state."""
    with Deadline().enforced():  # these identify stored counts, so Ctrl-C must not change them
        states = subrank(gate.logical_tensor)
    return tuple(block.x for block in states.operators(gate.code))


class Factory:
    """The noisy preparation of a hypergraph magic state on three blocks of a code.

    All qubits start in |+>. After `rounds` of syndrome extraction, the Z checks are fixed to +1
    from the noisy record alone. Then come the CCZ layers, `rounds_after` more rounds, and one
    ideal round. Every CNOT and every CCZ is followed by depolarizing noise on its qubits.

    Args:
        code: The code of each block.
        p: The error rate of a CNOT.
        p_ccz: The error rate of a CCZ; by default `p`.
        rounds: The noisy rounds before the CCZ layers.
        rounds_after: The noisy rounds after them.
        schedule: The order of the CNOTs; by default `five_stage_schedule(code)`.
        gate: The CCZ circuit; by default `ccz_circuit(code)`.

    >>> import tricycle_lib as tl
    >>> code = tl.published_codes["27-3"]
    >>> tl.Factory(code, p=1e-3).states
    2
    """

    def __init__(
        self,
        code: TricycleCode,
        *,
        p: float,
        p_ccz: float | None = None,
        rounds: int = 1,
        rounds_after: int = 1,
        schedule: Schedule | None = None,
        gate: CczCircuit | None = None,
    ) -> None:
        require_tricycle(code, "a factory").require_logicals("magic state")
        self.code, self.p = code, number("p", p, 0, 0.5)
        self.p_ccz = self.p if p_ccz is None else number("p_ccz", p_ccz, 0, 0.5)
        self.rounds = whole("rounds", rounds, 1, _MAX_ROUNDS)
        self.rounds_after = whole("rounds_after", rounds_after, 0, _MAX_ROUNDS)
        self.schedule = resolve_schedule(code, schedule)
        self.gate = _default_gate(code) if gate is None else gate
        if not isinstance(self.gate, CczCircuit) or self.gate.code != code:
            raise ValueError(f"gate = {gate!r}: expected a CCZ circuit of {code!r}")
        if not self.gate.logical_tensor.any():
            raise ValueError("this CCZ circuit acts trivially, so it makes no magic state")
        turns, terms = (
            self.rounds + self.rounds_after,
            sum(each.weight for each in code.polynomials),
        )
        gates = 3 * turns * terms * code.n + len(self.gate.gates)
        if (size := gates * (2 * (turns + 2) * code.n + 4000)) > _MAX_BYTES:
            raise ValueError(f"{self} would need about {size / 1e9:.0f} GB, which is too much")

    @property
    def states(self) -> int:
        """How many CCZ states are extracted from one hypergraph state."""
        return len(state_operators(self.gate)[0])

    @property
    def qubit_rounds(self) -> float:
        """Data and check qubits times rounds of one attempt; a CCZ layer lasts one CNOT layer."""
        rounds = self.rounds + self.rounds_after + self.gate.depth / self.schedule.depth
        return 3 * 7 * self.code.group.size * rounds

    def to_dict(self) -> dict[str, Any]:
        """Everything that defines the factory, as JSON data; the CCZ circuit as a hash."""
        numbers = {name: getattr(self, name) for name in ("p", "p_ccz", "rounds", "rounds_after")}
        parts = {"code": self.code.to_dict(), "schedule": self.schedule.to_text()}
        return parts | numbers | {"gates": digest(self.gate.gates)}

    def __repr__(self) -> str:
        ccz = f", p_ccz = {self.p_ccz:g}" * (self.p_ccz != self.p)
        rounds = f"{self.rounds} + {self.rounds_after} rounds"
        return f"[[{self.code.n},{self.code.k}]] factory of {rounds}, p = {self.p:g}{ccz}"


def cnot_layers(schedule: Schedule) -> list[Ints]:
    """The (control, target) pairs of one round, on the data, then the X and then the Z checks."""
    code, size = schedule.code, schedule.code.group.size
    return [
        np.vstack([g.pairs(code, (3 + g.check) * size + np.arange(size)) for g in layer])
        for layer in schedule.layers
        if layer
    ]


def syndrome_fix(code: TricycleCode) -> Bits:
    """One row per Z check, such that `syndrome @ rows` is an X operator with that syndrome.

    The rows commute with `code.logical_z`. Any such choice prepares the same state, since logical
    X operators leave |+> alone.
    """
    used = gf2.independent_rows(code.hz)
    reduced = np.vstack([code.hz[used], code.logical_z])
    columns = gf2.independent_rows(reduced.T)
    rows = np.zeros((len(code.hz), code.n), dtype=np.uint8)
    rows[np.ix_(used, columns)] = gf2.inverse(reduced[:, columns]).T[: len(used)]
    return rows


def digest(array: np.ndarray) -> str:
    """A hash of whole numbers that is the same on every machine."""
    return hashlib.sha256(str(array.tolist()).encode()).hexdigest()[:24]
