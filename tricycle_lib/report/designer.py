"""The widget that finds factories for a machine."""

from collections.abc import Iterator

import ipywidgets

from tricycle_lib.circuits.noise import NoiseModel
from tricycle_lib.factory.catalog import STORED_P
from tricycle_lib.factory.design import design_factory
from tricycle_lib.report.pages import Part
from tricycle_lib.report.tables import Table
from tricycle_lib.report.widgets import Explorer

_PERCENTS = {
    "gate": "two-qubit gate (%)",
    "ccz": "CCZ gate (%)",
    "measurement": "measurement (%)",
    "reset": "reset (%)",
    "idle": "idling for a layer (%)",
    "loss": "loss in a gate (%)",
}
_TARGETS = {f"1e-{power}": 10.0**-power for power in range(3, 11)}


def explore_designs() -> Explorer:
    """Describe a machine, and see the factories that fit it.

    Stored numbers show at once. Others take time, so they wait for a click after the last change.
    """
    compute = ipywidgets.ToggleButton(description="Compute")

    def view(
        qubits: float, target: float, *fields: float, bias: float, seconds: float
    ) -> Iterator[Part]:
        rates = dict(zip(_PERCENTS, map(_rate, _PERCENTS.values(), fields), strict=True))
        p_ccz = rates.pop("ccz")
        noise = NoiseModel(bias=bias, waits=(), **rates)
        is_stored = noise == NoiseModel.uniform(STORED_P) and p_ccz == STORED_P
        if not (is_stored or compute.value):
            yield f"Press Compute for this noise. That takes up to {seconds:g} s."
            return
        designs = design_factory(
            qubits=int(qubits), target=target, noise=noise, p_ccz=p_ccz, time_limit=seconds
        )
        yield designs.summary
        if designs:
            yield Table.of((choice.row() for choice in designs), designs.assumptions)

    fields = [
        _field(ipywidgets.FloatText, "qubits", value=5000, step=500),  # IntText reads 1e4 as 1
        _field(ipywidgets.Dropdown, "target for one state", options=_TARGETS, label="1e-6"),
    ]
    for name, label in _PERCENTS.items():
        value = 0 if name == "loss" else 100 * STORED_P
        fields.append(_field(ipywidgets.FloatText, label, value=value, step=0.01))
    fields.append(_field(ipywidgets.FloatText, "bias toward Z", value=1, step=1))
    fields.append(_field(ipywidgets.FloatText, "time limit (s)", value=100, step=10))
    for each in fields:  # before the explorer hears of the change
        each.observe(lambda _: setattr(compute, "value", False), "value")
    return Explorer(
        lambda *values: view(*values[:-3], bias=values[-3], seconds=values[-2]),
        *fields,
        compute,
        columns=2,
    )


def _field(kind: type, name: str, **options: object) -> ipywidgets.Widget:
    style = {"description_width": "11em"}
    return kind(description=name, style=style, layout={"width": "20em"}, **options)


def _rate(label: str, percent: float) -> float:
    if not 0 <= percent <= 50:
        raise ValueError(f"{label} = {percent:g}: expected a rate from 0 to 50%")
    return round(percent / 100, 12)
