"""Protocols that users write over the builder."""

import pickle

import cloudpickle
import numpy as np
import pytest

import tricycle_lib as tl

QUAD = tl.quadcycle_codes["54-6"]
TINY = tl.QuadcycleCode(2, "1+x", "1+x", "1+x", "1+x")


def verified_twice(circuit, ccz, output):
    """Two rounds verify the state before it is teleported."""
    blocks = [circuit.prepare(ccz.code, "X", ["Z"]) for _ in range(3)]
    circuit.ccz(ccz, blocks)
    for block in blocks:
        circuit.round(block, "XZ")
        circuit.round(block, "Z")
    outputs = [circuit.prepare(output, "Z", ["X"], repair="once") for _ in blocks]
    for block, target in zip(blocks, outputs, strict=True):
        circuit.teleport(block, target)
    circuit.read_out(outputs)


def test_a_protocol_with_two_rounds_of_verification():
    perfect = tl.simulate_factory(QUAD, p=0, shots=10, protocol=verified_twice)
    assert (perfect.accepted, perfect.infidelity) == (10, 0)
    # Noise on the CCZ gates alone leaves X errors, which only the verification catches.
    options = {"p": 0, "p_ccz": 0.05, "shots": 20_000, "qubits": 1000}
    plain = tl.simulate_factory(TINY, **options)
    verified = tl.simulate_factory(TINY, protocol=verified_twice, **options)
    assert verified.rates["infidelity"].upper < plain.rates["infidelity"].lower
    assert verified.qubit_layers_per_state > 2 * plain.qubit_layers_per_state
    assert verified.factory.protocol == "verified_twice"


def test_the_same_steps_are_the_same_circuit_and_others_have_another_id():
    own = tl.Factory(TINY, p=1e-3, schedule="five-stage", protocol=verified_twice)
    plain = own.changed(protocol=None)
    assert tl.factory_text(own) == tl.factory_text(plain.changed(rounds_after=["XZ", "Z"]))
    assert tl.FactoryExperiment(own).id != tl.FactoryExperiment(plain).id


def test_a_protocol_survives_the_way_to_a_worker():
    factory = tl.Factory(TINY, p=1e-3, protocol=lambda *given: verified_twice(*given))
    copy = pickle.loads(cloudpickle.dumps(factory))
    here, there = (tl.simulate_factory(each, shots=9000).counts for each in (factory, copy))
    assert here == there and here.errors


def three(circuit, ccz):
    return [circuit.prepare(ccz.code, "X", ["Z"]) for _ in range(3)]


def after_ccz(circuit, ccz):
    blocks = three(circuit, ccz)
    circuit.ccz(ccz, blocks)
    return blocks


def teleports_twice(circuit, ccz, output):
    block = after_ccz(circuit, ccz)[0]
    for _ in range(2):
        circuit.teleport(block, circuit.prepare(output, "Z", ["X"]))


def fills_a_block_twice(circuit, ccz, output):
    target = circuit.prepare(output, "Z", ["X"])
    for block in after_ccz(circuit, ccz):
        circuit.teleport(block, target)


@pytest.mark.parametrize(
    ("protocol", "message"),
    [
        ("delivered", "expected a function"),
        (lambda c, ccz, out: after_ccz(c, ccz), "must end with read_out"),
        (lambda c, ccz, out: c.prepare(ccz, "X", ["Z"]), "expected a CssCode"),
        (lambda c, ccz, out: c.prepare(out, "Y", ["Z"]), "basis"),
        (lambda c, ccz, out: c.prepare(out, "Z", ["Y"]), "rounds"),
        (lambda c, ccz, out: c.prepare(out, "Z", ["Z"]), "must measure X checks"),
        (lambda c, ccz, out: c.prepare(out, "X", ["Z"]), "can start in X"),
        (lambda c, ccz, out: c.prepare(out, "Z", ["X"], repair="no"), "repair"),
        (lambda c, ccz, out: c.prepare(out, "Z", ["X"], wait=-1), "wait"),
        (lambda c, ccz, out: c.round(three(c, ccz), "Z"), "round takes 1"),
        (lambda c, ccz, out: c.round(three(c, ccz)[0], "Y"), "checks"),
        (lambda c, ccz, out: c.round(three(c, ccz)[0], "Z", abort="no"), "abort"),
        (lambda c, ccz, out: c.ccz(out, three(c, ccz)), "expected a CczCircuit"),
        (lambda c, ccz, out: c.ccz(ccz, three(c, ccz)[:2]), "ccz takes 3"),
        (lambda c, ccz, out: c.ccz(ccz, three(c, ccz)[:1] * 3), "ccz takes 3"),
        (lambda c, ccz, out: c.ccz(ccz, three(c, ccz)[::-1]), "in the order"),
        (lambda c, ccz, out: c.ccz(ccz, three(c, ccz), copies=np.nan), "copies"),
        (lambda c, ccz, out: c.teleport(*after_ccz(c, ccz)[:2]), "cannot take the state"),
        (teleports_twice, "not yet teleported"),
        (fills_a_block_twice, "holds no state yet"),
        (lambda c, ccz, out: c.read_out(three(c, ccz)), "state of a CCZ circuit"),
        (lambda c, ccz, out: c.read_out(after_ccz(c, ccz)[0]), "read_out takes 3"),
        (lambda c, ccz, out: c.read_out(after_ccz(c, ccz)[::-1]), "in the order"),
    ],
)
def test_a_wrong_step_is_refused(protocol, message):
    with pytest.raises(ValueError, match=message):
        tl.simulate_factory(TINY, shots=1, protocol=protocol)


def test_rounds_do_not_apply_to_a_protocol():
    with pytest.raises(ValueError, match="rounds does not apply"):
        tl.Factory(TINY, p=1e-3, protocol=verified_twice, rounds=2)
