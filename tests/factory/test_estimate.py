"""The estimate of a factory that has a decoder, against plain shots."""

import pytest

import tricycle_lib as tl
from tricycle_lib.factory.gauge import GaugePlan
from tricycle_lib.sampling.engine import run_batch

QUAD = tl.quadcycle_codes["54-6"]


def factory(noise, p_ccz):
    """Every part is named, so that no tuning changes it."""
    parts = {"schedule": "five-stage", "ccz": tl.ccz_circuit(QUAD.tricycle), "gauge": GaugePlan(3)}
    delivery = tl.Delivery(QUAD, schedule="five-stage")
    return tl.Factory(QUAD, noise=noise, p_ccz=p_ccz, deliver=delivery, **parts)


@pytest.mark.parametrize(
    ("cause", "noise", "p_ccz", "shots"),
    [
        ("X", tl.NoiseModel(reset=0.01), 0, 300_000),
        ("Z", tl.NoiseModel(measurement=0.015), 0, 3_000_000),
        ("CZ", tl.NoiseModel(gate=0.001), 0.015, 300_000),
    ],
)
def test_each_cause_agrees_with_plain_shots(cause, noise, p_ccz, shots):
    made = factory(noise, p_ccz)
    found = tl.estimate_infidelity(made, trials=4000, qubits=1000, workers=1)
    plain = run_batch(tl.FactoryExperiment(made), 1, 0, shots)[0]
    assert found.method == "listing" and plain.extra[f"errors,{cause}"] > 10
    pairs = [
        (found.causes[cause], plain.extra[f"errors,{cause}"]),
        (found.infidelity, plain.errors),
        (found.state_infidelity, plain.extra["errors,one state"]),
    ]
    for rate, failures in pairs:
        direct = tl.binomial_rate(failures, plain.accepted)
        assert direct.lower < rate.upper and rate.lower < direct.upper
        assert 0.5 * direct.value < rate.value < 2 * direct.value
    assert found.infidelity.value / 2 <= found.state_infidelity.value <= found.infidelity.value
    assert found.cost.qubits == 1000 and found.qubit_layers_per_state > 0


def test_noise_too_strong_for_a_list_is_left_to_plain_shots():
    found = tl.estimate_infidelity(tl.Factory(QUAD, p=0.05), trials=100, workers=1)
    assert found.method == "plain shots" and found.infidelity.upper == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [({"qubits": 10}, "one attempt of this factory needs"), ({"qubits": True}, "qubits = True")],
)
def test_bad_input(options, message):
    with pytest.raises(ValueError, match=message):
        tl.estimate_infidelity(tl.Factory(QUAD, p=1e-3), **options)


def test_a_circuit_has_no_cost():
    circuit = tl.CczExperiment(tl.factory_text(tl.Factory(QUAD, p=0)))
    with pytest.raises(ValueError, match="qubits does not apply to a circuit"):
        tl.estimate_infidelity(circuit, qubits=1000)
