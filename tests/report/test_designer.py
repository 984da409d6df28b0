import pytest

import tricycle_lib as tl
from tricycle_lib.report import designer


@pytest.fixture
def explorer():
    found = designer.explore_designs()
    found.fields = {control.description: control for control in found.controls}
    return found


def test_the_designer_opens_on_a_result_and_speaks_in_percent(explorer):
    explorer.fields["qubits"].value = 500
    assert "<table" in explorer.output.value
    explorer.fields["reset (%)"].value = 70
    assert "from 0 to 50%</p>" in explorer.output.value
    assert "<table" not in explorer.output.value


def test_other_noise_is_computed_once_for_each_click(explorer, monkeypatch):
    calls = []

    def design_factory(**options):
        calls.append(options)
        return tl.design_factory(**options | {"time_limit": 0})

    monkeypatch.setattr(designer, "design_factory", design_factory)
    changes = {"two-qubit gate (%)": 0.25, "CCZ gate (%)": 0.8, "loss in a gate (%)": 0.07}
    for name, value in (changes | {"bias toward Z": 5, "time limit (s)": 30}).items():
        explorer.fields[name].value = value
    assert "Press Compute" in explorer.output.value
    explorer.fields["Compute"].value = True
    assert "The time did not suffice" in explorer.output.value
    explorer.fields["qubits"].value = 1000
    assert "Press Compute" in explorer.output.value
    noise = tl.NoiseModel(gate=2.5e-3, measurement=1e-3, reset=1e-3, idle=1e-3, bias=5, loss=7e-4)
    assert calls == [
        {"qubits": 5000, "target": 1e-6, "noise": noise, "p_ccz": 8e-3, "time_limit": 30}
    ]
