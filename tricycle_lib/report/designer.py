"""The widget that finds factories for a machine."""

from collections.abc import Iterator

import ipywidgets

from tricycle_lib.factory.design import Designs, design_factory, highest_rate
from tricycle_lib.report.numbers import below
from tricycle_lib.report.pages import Part
from tricycle_lib.report.tables import Table
from tricycle_lib.report.widgets import Explorer, wide


def explore_designs() -> Explorer:
    """Describe a machine, and see the delivering factories that fit it."""

    def view(noise: str, percent: float, qubits: float, target: float) -> Iterator[Part]:
        p = round(percent / 100, 12)
        highest = highest_rate(noise)
        if not 0 <= p <= highest:
            raise ValueError(f"the stored factories cover gate errors from 0 to {100 * highest:g}%")
        designs = design_factory(qubits=int(qubits), p=p, target=target, noise=noise)
        yield designs.summary
        if designs.choices:
            yield _designs_table(designs)

    noises = {"the same on every operation": "uniform", "neutral atoms, with loss": "atoms"}
    targets = {f"1e-{power}": 10.0**-power for power in range(4, 10)}
    return Explorer(
        view,
        wide(ipywidgets.Dropdown, "noise", options=noises),
        wide(ipywidgets.FloatText, "error (%)", value=0.05, step=0.01),
        wide(ipywidgets.FloatText, "qubits", value=5000, step=500),  # IntText reads 1e4 as 1
        wide(ipywidgets.Dropdown, "target", options=targets, value=targets["1e-6"]),
    )


def _designs_table(designs: Designs) -> Table:
    """Delivering factories in the order of their ranking."""
    rows = []
    for design in designs.choices:
        is_resolved = design.infidelity.value and not design.bounded
        rows.append(
            {
                "output code": design.code,
                "qubits": design.qubits,
                "qubit-layers": design.qubit_layers,
                "infidelity": design.infidelity if is_resolved else below(design.infidelity.upper),
                "ms for a state": design.microseconds / 1e3,
                "meets the target": design.meets_target,
                "numbers": design.origin,
            }
        )
    return Table.of(rows, designs.assumptions)
