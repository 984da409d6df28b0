"""A design as the factory of a resource estimator: Qualtran's, or that of Microsoft's QDK.

Both count time by the surface code, whose cycle is four layers of gates, a reset and a readout.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from tricycle_lib.runtime.packages import optional_module

CYCLE_LAYERS = 6


def qualtran_factory(qubits: int, cycles: float, error: float) -> Any:
    """The `MagicStateFactory` that takes so many cycles for a CCZ state with this error."""
    base = optional_module("qualtran.surface_code", "qualtran").MagicStateFactory

    def states(gates: Any) -> int:
        """By catalysis a CCZ state gives two T states, as in Qualtran's own `CCZ2TFactory`."""
        counts = gates.total_t_and_ccz_count()
        return int(counts["n_ccz"] + math.ceil(counts["n_t"] / 2))

    class TricycleFactory(base):  # type: ignore[misc, valid-type]
        def n_physical_qubits(self) -> int:
            return qubits

        def n_cycles(self, n_logical_gates: Any, logical_error_model: Any) -> int:
            return math.ceil(cycles * states(n_logical_gates))

        def factory_error(self, n_logical_gates: Any, logical_error_model: Any) -> float:
            return error * states(n_logical_gates)

    return TricycleFactory()


def qdk_factory(qubits: int, layers: float, microseconds: float | None, error: float) -> Any:
    """The `ISATransform` that provides such a CCX, in a fixed time or else in so many layers."""
    qre = optional_module("qdk.qre", "'qdk[qre]'")
    ids = optional_module("qdk.qre.instruction_ids", "'qdk[qre]'")

    @dataclass
    class TricycleFactory(qre.ISATransform):  # type: ignore[name-defined]
        @staticmethod
        def required_isa() -> Any:
            gate = qre.constraint(ids.CZ, arity=2)
            return qre.ISARequirements(gate, qre.constraint(ids.MEAS_Z))

        def provided_isa(self, impl_isa: Any, ctx: Any) -> Iterator[Any]:
            gate = impl_isa[ids.CZ]
            measurement = impl_isa[ids.MEAS_Z]
            layer = (4 * gate.expect_time() + 2 * measurement.expect_time()) / CYCLE_LAYERS
            nanoseconds = layers * layer if microseconds is None else 1000 * microseconds
            yield ctx.make_isa(
                ctx.add_instruction(
                    ids.CCX,
                    arity=3,
                    encoding=qre.LOGICAL,
                    space=qubits,
                    time=math.ceil(nanoseconds),
                    error_rate=error,
                    transform=self,
                    source=[gate, measurement],
                )
            )

    return TricycleFactory
