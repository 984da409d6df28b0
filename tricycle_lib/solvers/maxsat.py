"""Weighted MaxSAT with PySAT's RC2."""

from dataclasses import dataclass

from tricycle_lib.runtime.work import Deadline


@dataclass(frozen=True)
class MaxSatSolution:
    """The soft clauses that an optimum violates (None if time ran out), and a bound on its cost."""

    violated: list[bool] | None
    bound: int


def solve_maxsat(wdimacs: str, deadline: Deadline) -> MaxSatSolution:
    """Solve a problem in WDIMACS text."""
    from pysat.examples.rc2 import RC2
    from pysat.formula import WCNF

    formula = WCNF(from_string=wdimacs)
    soft = [list(clause) for clause in formula.soft]
    stopped = False

    def stop() -> None:
        nonlocal stopped
        stopped = True
        solver.interrupt()

    with RC2(formula) as solver:
        model = deadline.watch(lambda: solver.compute(expect_interrupt=True), stop)
        cost = int(solver.cost)
    if model is None:
        if not stopped:  # RC2 would report a cost of 0
            raise ValueError("the hard clauses cannot be satisfied")
        return MaxSatSolution(None, cost)
    true = set(model)
    return MaxSatSolution([true.isdisjoint(clause) for clause in soft], cost)
