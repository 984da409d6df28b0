"""The notebooks' widgets."""

from collections.abc import Iterator, Sequence
from typing import Any

import ipywidgets

from tricycle_lib.atoms.program import AtomProgram
from tricycle_lib.ccz.cup import cup_circuit
from tricycle_lib.ccz.methods import ccz_circuit
from tricycle_lib.ccz.preorientation import PreOrientation, preorientations
from tricycle_lib.ccz.subrank import subrank
from tricycle_lib.circuits.schedule import Schedule
from tricycle_lib.codes.tables import code_cells
from tricycle_lib.codes.tricycle import TricycleCode
from tricycle_lib.collection.statistics import abort_curve
from tricycle_lib.report import noise
from tricycle_lib.report.atoms import draw_step
from tricycle_lib.report.ccz import draw_gates, gate_table
from tricycle_lib.report.pages import Part
from tricycle_lib.report.rates import PER_ROUND, MemoryCounts
from tricycle_lib.report.schedules import draw_cycle
from tricycle_lib.report.study import Study
from tricycle_lib.report.tables import Table
from tricycle_lib.report.widgets import Explorer

_LARGEST = 1000  # qubits, so that a keystroke never starts minutes of work


def _wide(kind: type, name: str, **options: Any) -> Any:
    return kind(description=name, layout={"width": "36em"}, **options)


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
    return Explorer(view, *(_wide(ipywidgets.Text, name, value=text) for name, text in fields))


def explore_preorientations(code: TricycleCode) -> Explorer:
    """Choose a valid pre-orientation of each polynomial, and see the circuit that they give."""

    def view(*choice: PreOrientation) -> Iterator[Part]:
        gate = cup_circuit(code, choice)
        yield gate_table(gate, subrank(gate.logical_tensor, time_limit=0.5))
        yield draw_gates(gate)

    menus = (
        _wide(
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
        groups = ";  ".join(map(str, schedule.layers[layer - 1]))
        yield f"Layer {layer} of {schedule.depth}: {groups}"
        yield draw_cycle(schedule, layer - 1)

    return Explorer(view, _wide(ipywidgets.IntSlider, "layer", value=1, min=1, max=schedule.depth))


def explore_moves(program: AtomProgram) -> Explorer:
    """Step through the moves and pulses of a program."""

    def view(step: int) -> Iterator[Part]:
        chosen, hardware = program.steps[step - 1], program.architecture.hardware
        action = getattr(chosen, "purpose", "pulse")
        yield f"Step {step} of {len(program.steps)}: {action}, {chosen.time(hardware):.3g} µs"
        yield draw_step(program, step - 1)

    slider = _wide(ipywidgets.IntSlider, "step", value=1, min=1, max=len(program.steps))
    return Explorer(view, slider)


def explore_aborts(scored: MemoryCounts, source: str) -> Explorer:
    """Slide the share of shots that may be aborted, and see the error rate of the rest."""
    [(experiment, counts)] = scored.items()
    points, pieces = abort_curve(counts), experiment.rounds * experiment.code.k

    def view(budget: float) -> Iterator[Part]:
        point = next(point for point in points if point.aborted.value <= budget)
        row = {"highest score kept": point.cutoff, "aborted": point.aborted}
        yield Table.of([row | {PER_ROUND: point.errors.per(pieces)}])
        yield noise.draw_aborts(scored, point, source)

    slider = _wide(
        ipywidgets.FloatSlider, "abort rate", value=0.1, max=0.7, step=0.01, readout_format=".0%"
    )
    return Explorer(view, slider)


def explore_noise(counts: MemoryCounts, source: str) -> Explorer:
    """Choose which codes and decoders to plot."""
    keys = {e: (noise.code_name(e.code), e.recipe()["decoder"]) for e in counts}

    def view(codes: Sequence[str], decoders: Sequence[str]) -> Iterator[Part]:
        chosen = {e: c for e, c in counts.items() if keys[e][0] in codes and keys[e][1] in decoders}
        if not chosen:
            raise ValueError("nothing was collected for these codes with these decoders")
        setting = (
            "Windowed: Z basis; the rest: X basis. Stand-ins and Z use the coloration circuit."
        )
        yield f"{len(chosen)} points. Hold Ctrl or Shift to choose several."
        yield noise.draw_curves(chosen, setting, source, by_decoder=True)

    codes, decoders = (list(dict.fromkeys(names)) for names in zip(*keys.values(), strict=True))
    return Explorer(
        view,
        _wide(ipywidgets.SelectMultiple, "codes", options=codes, value=codes[:3], rows=6),
        _wide(ipywidgets.SelectMultiple, "decoders", options=decoders, value=decoders[:1], rows=6),
    )
