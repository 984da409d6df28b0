"""Tuned schedules, judged by the exact distances and the error models of stim's circuits."""

import numpy as np
import pytest
import stim

import tricycle_lib as tl
from tricycle_lib.circuits.schedule import plain_schedule
from tricycle_lib.distances.problem import Problem
from tricycle_lib.factory import hooks
from tricycle_lib.factory.hooks import light_logicals, tuned_schedule

SMALL = tl.quadcycle_codes["54-6"]
MEDIUM = tl.quadcycle_codes["72-6"]


def one_round(schedule):
    """The checks of one kind with noisy CNOTs, and then an ideal readout that shows their hooks."""
    code = schedule.code
    is_x = schedule.checks == "X"
    data = range(code.n)
    checks = range(code.n, code.n + len(code.hx) + len(code.hz))
    circuit = stim.Circuit()
    circuit.append("RX", checks if is_x else data)
    for layer in schedule.layers:
        circuit.append("CX", layer.ravel().tolist())
        circuit.append("DEPOLARIZE2", layer.ravel().tolist(), 1e-3)
    circuit.append("M" if is_x else "MX", data)

    def results(row):
        return [stim.target_rec(int(qubit) - code.n) for qubit in np.flatnonzero(row)]

    for row in code.hz if is_x else code.hx:
        circuit.append("DETECTOR", results(row))
    for number, row in enumerate(code.logical_z if is_x else code.logical_x):
        circuit.append("OBSERVABLE_INCLUDE", results(row), number)
    return circuit


def circuit_distance(circuit):
    found = tl.circuit_distance(circuit, time_limit=None, workers=1)
    assert found.exact
    return found.upper


@pytest.mark.parametrize("checks", ["X", "Z"])
def test_tuning_raises_the_circuit_distance_at_the_least_depth(checks):
    tuned = tuned_schedule(MEDIUM, checks)
    assert (tuned.checks, tuned.depth) == (checks, 8)
    plain = plain_schedule(MEDIUM, checks)
    assert circuit_distance(one_round(tuned)) > circuit_distance(one_round(plain))


def test_the_plain_order_stays_where_no_clear_gain_is_found():
    code = tl.quadcycle_codes["108-6-9"]
    assert tuned_schedule(code, "X") == plain_schedule(code, "X")


@pytest.mark.parametrize("basis", ["X", "Z"])
def test_a_round_of_both_kinds_is_shallower_and_safer_than_the_plain_one(basis):
    tuned = tuned_schedule(SMALL, "XZ")
    plain = plain_schedule(SMALL)
    assert tuned.depth < plain.depth
    circuits = [tl.memory_circuit(SMALL, basis, p=1e-3, schedule=each) for each in (tuned, plain)]
    assert circuit_distance(circuits[0]) > circuit_distance(circuits[1])


@pytest.mark.parametrize("basis", ["X", "Z"])
def test_the_sample_holds_true_logicals_and_the_lightest(basis):
    code = tl.quadcycle_codes["108-6-9"]
    problem = Problem.of_code(code, basis)
    words, sizes = light_logicals(code, basis)
    assert words.sum(axis=1).min() == 9
    for word, size in zip(words[::100], sizes[::100], strict=True):
        assert problem.is_logical(word)
        assert size == len(np.unique(word[problem.translations], axis=0))


@pytest.mark.parametrize(
    "polynomials",
    [
        ("1+x+y+xy", "1+y", "1+x", "1+x+x^2+y^2"),
        ("1+x+x^2", "1+y+y^2", "1+x+y", "1+x+xy+x^2y"),
        ("1+x", "0", "0", "1+y"),
        ("1+x", "0", "0", "0"),
    ],
)
def test_polynomials_of_any_length_get_valid_schedules(polynomials):
    code = tl.QuadcycleCode((3, 3), *polynomials)
    for checks in "XZ":
        assert tuned_schedule(code, checks, steps=1).depth == max(code.check_weights[checks])
    both = tuned_schedule(code, "XZ", steps=1)
    assert both.depth <= plain_schedule(code).depth
    # stim refuses the error model of a circuit whose checks disturb each other.
    tl.memory_circuit(code, rounds=2, schedule=both, both_bases=True).detector_error_model()


def test_the_search_repeats_itself():
    assert tuned_schedule(MEDIUM, "X", steps=600) == hooks._tuned.__wrapped__(MEDIUM, "X", 600)


@pytest.mark.parametrize(
    ("code", "checks", "steps", "message"),
    [
        (SMALL.tricycle, "X", 1, "expected a QuadcycleCode"),
        (tl.QuadcycleCode(3, "1", "x", "x", "x"), "X", 1, "no logical qubits"),
        (tl.QuadcycleCode(3, "0", "0", "0", "0"), "X", 1, "no checks"),
        (SMALL, "Y", 1, "checks = 'Y'"),
        (SMALL, "X", 0, "steps = 0"),
    ],
)
def test_bad_arguments_are_refused(code, checks, steps, message):
    with pytest.raises(ValueError, match=message):
        tuned_schedule(code, checks, steps=steps)
