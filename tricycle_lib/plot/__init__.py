"""Pictures of results. Each takes a result and optional matplotlib axes, and returns the axes."""

from tricycle_lib.plot.circuits import cycle, gates
from tricycle_lib.plot.codes import check_matrix, code, operator
from tricycle_lib.plot.moves import atoms
from tricycle_lib.plot.rates import aborts, error_rates, front, intervals
from tricycle_lib.plot.style import STYLE as STYLE

__all__ = [
    "aborts",
    "atoms",
    "check_matrix",
    "code",
    "cycle",
    "error_rates",
    "front",
    "gates",
    "intervals",
    "operator",
]
