"""Widgets that explore any code."""

from collections.abc import Iterator

import ipywidgets
import numpy as np

from tricycle_lib.algebra import gf2
from tricycle_lib.atoms.program import Program
from tricycle_lib.ccz.cup import cup_circuit
from tricycle_lib.ccz.methods import ccz_circuit
from tricycle_lib.ccz.preorientation import PreOrientation, preorientations
from tricycle_lib.ccz.subrank import subrank
from tricycle_lib.circuits.schedule import Schedule
from tricycle_lib.codes.tables import code_cells
from tricycle_lib.codes.tricycle import TricycleCode
from tricycle_lib.decoders.mle import MleDecoder
from tricycle_lib.plot.circuits import draw_cycle, draw_gates
from tricycle_lib.plot.moves import draw_step
from tricycle_lib.report.pages import Part
from tricycle_lib.report.study import Study, gate_table
from tricycle_lib.report.tables import Table
from tricycle_lib.report.widgets import Explorer, wide

_BUTTONS = 16  # in one row
_LARGEST = 1000  # qubits, so that a keystroke never starts minutes of work


def explore_code(code: TricycleCode) -> Explorer:
    """Type orders and polynomials, and see the code's parameters, distances and CCZ circuit."""

    def view(*texts: str) -> Iterator[Part]:
        study = Study(TricycleCode(*texts))
        if study.code.n > _LARGEST:
            raise ValueError(f"N = {study.code.n:,} is too large here; use `tricycle report`")
        yield from study.topic("Parameters")
        study.code.require_logicals("distance and no logical CCZ")
        yield from study.topic("Distances", 1)
        yield from study.topic("CCZ circuit", 4)

    fields = zip(("orders", "a", "b", "c"), code_cells(code), strict=True)
    return Explorer(view, *(wide(ipywidgets.Text, name, value=text) for name, text in fields))


def explore_preorientations(code: TricycleCode) -> Explorer:
    """Choose a valid pre-orientation of each polynomial, and see the circuit that they give."""

    def view(*choice: PreOrientation) -> Iterator[Part]:
        gate = cup_circuit(code, choice)
        yield gate_table(gate, subrank(gate.logical_tensor, time_limit=0.5))
        yield draw_gates(gate)

    menus = (
        wide(
            ipywidgets.Dropdown,
            name,
            options=[(repr(each)[1:-1], each) for each in preorientations(best.polynomial)],
            value=best,
        )
        for name, best in zip("abc", ccz_circuit(code).preorientations or (), strict=True)
    )
    return Explorer(view, *menus)


def explore_schedule(schedule: Schedule) -> Explorer:
    """Step through the layers of a schedule."""

    def view(layer: int) -> Iterator[Part]:
        groups = ";  ".join(map(str, schedule.groups[layer - 1]))
        yield f"Layer {layer} of {schedule.depth}: {groups}"
        yield draw_cycle(schedule, layer - 1)

    return Explorer(view, wide(ipywidgets.IntSlider, "layer", value=1, min=1, max=schedule.depth))


def explore_moves(program: Program) -> Explorer:
    """Step through the moves and pulses of a program."""

    def view(step: int) -> Iterator[Part]:
        chosen = program.steps[step - 1]
        hardware = program.architecture.hardware
        action = getattr(chosen, "purpose", type(chosen).__name__.lower())
        yield f"Step {step} of {len(program.steps)}: {action}, {chosen.time(hardware):.3g} µs"
        yield draw_step(program, step - 1)

    slider = wide(ipywidgets.IntSlider, "step", value=1, min=1, max=len(program.steps))
    return Explorer(view, slider)


def explore_misreading(code: TricycleCode) -> Explorer:
    """Click Z checks to misread them, and see whether the metachecks repair the record."""
    decoder = MleDecoder(code.h_meta, priors=0.05)

    def view(*clicked: bool) -> Iterator[Part]:
        misread = np.array(clicked, np.uint8)
        violated = gf2.matmul(code.h_meta, misread[:, None])[:, 0]
        blamed = decoder.decode(violated).faults
        found = {"misread checks": misread, "violated metachecks": violated}
        found["checks that the decoder blames"] = blamed
        yield Table.of(
            [{k: ", ".join(map(str, v.nonzero()[0])) or "none" for k, v in found.items()}]
        )
        left = misread ^ blamed
        if not left.any():
            yield "The record is repaired."
        elif gf2.rank(np.vstack([code.hz.T, left])) == gf2.rank(code.hz):
            yield "The repair is wrong by the syndrome of some X errors, so the fix leaves those."
        else:
            yield "The repair is wrong, and no X errors have this syndrome, so no fix can match it."

    buttons = (
        ipywidgets.ToggleButton(check == 0, description=str(check), layout={"width": "3.6em"})
        for check in range(len(code.hz))
    )
    return Explorer(view, *buttons, columns=min(code.group.size, _BUTTONS))
