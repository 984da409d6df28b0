"""The tables and captioned pictures that the report page and the widgets share."""

from collections.abc import Mapping
from typing import Any

from tricycle_lib import plot
from tricycle_lib.atoms.program import AtomProgram
from tricycle_lib.ccz.circuit import CczCircuit
from tricycle_lib.ccz.subrank import Subrank
from tricycle_lib.circuits.schedule import Schedule
from tricycle_lib.decoders.counting import Counts
from tricycle_lib.plot.style import (
    Picture,
    canvas,
    styled,
)
from tricycle_lib.report.tables import Table
from tricycle_lib.sampling.rates import block_rate


def gate_table(gate: CczCircuit, states: Subrank) -> Table:
    """One circuit's size and logical action."""
    row = {"CCZ gates": len(gate.gates), "depth": gate.depth, "logical ranks": gate.ranks}
    row["K_CCZ"] = f"{states} ({'optimal' if states.exact else 'bounds'})"
    return Table.of([row], "" if any(gate.ranks) else "This circuit acts trivially.")


def counts_table(counts: Mapping[Any, Counts], source: str) -> Table:
    """The counts and intervals of any experiments."""
    return Table.of(
        (
            {
                "experiment": str(e),
                "shots": c.shots,
                "discarded": c.discards,
                "flagged": c.flagged,
                "failures per accepted shot": block_rate(e, c),
            }
            for e, c in counts.items()
        ),
        f"Counts {source}. Brackets are 95% Clopper-Pearson intervals.",
    )


@styled()
def draw_gates(gate: CczCircuit) -> Picture:
    """The gates on one qubit of each sector of the first block."""
    note = "The gates on three qubits of block 1. Their translates are the whole circuit."
    figure = canvas(7.2, 2.2, note)
    plot.gates(gate, figure.subplots())
    return figure


@styled()
def draw_cycle(schedule: Schedule, marked: int | None = None) -> Picture:
    """One cycle, with a wire per sector and a colour per stage.

    The `marked` layer gets a frame.
    """
    note = (
        f"Computed now for a {schedule.code.type} code. Each symbol is a layer's parallel CNOTs "
        "between two sectors, paired by the matrix above it."
    )
    figure = canvas(9.6, 3.3, note)
    plot.cycle(schedule, figure.subplots(), marked=marked)
    return figure


@styled()
def draw_step(
    program: AtomProgram, index: int, note: str = "Lines are the paths of moves."
) -> Picture:
    """Every atom after one step, with the paths on which those that moved came."""
    figure = canvas(9.4, 2.6, f"Computed now, to scale. {note}")
    plot.atoms(program, figure.subplots(), step=index)
    return figure
