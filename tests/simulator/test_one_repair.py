"""The decoder's mistakes where a repair serves only once, against every set of a few faults."""

from itertools import product

import numpy as np
import pytest

import tricycle_lib as tl
from tricycle_lib.sampling.weights import weighted_rate
from tricycle_lib.simulator.mistakes import Mistakes

# Qubits 0 to 2 are a repetition code. Each of the qubits 3 to 5 has a result that is repaired.
CHECKS = """
    MX 3 4 5
    DETECTOR[repaired_once] rec[-3] rec[-2]
    DETECTOR[repaired_once] rec[-2] rec[-1]
    M 0 1 2
    DETECTOR[decoded] rec[-3] rec[-2]
    DETECTOR[decoded] rec[-2] rec[-1]
    OBSERVABLE_INCLUDE(0) rec[-1]
"""
# With a fourth result, some pairs of wrong ones look like no single one.
FOURTH = CHECKS.replace("MX 3 4 5", "MX 6 3 4 5\nDETECTOR[repaired_once] rec[-4] rec[-3]")


def exact_rate(faults, results):
    """A shot is kept unless it takes two wrong results to explain, and fails by two X errors."""
    kept = 0.0
    failed = 0.0
    for present in product((0, 1), repeat=len(faults)):
        flips = np.zeros(7, int)
        chance = 1.0
        for is_there, (p, qubits) in zip(present, faults, strict=True):
            chance *= p if is_there else 1 - p
            flips[qubits] ^= is_there
        if min(flips[3:].sum(), results - flips[3:].sum()) < 2:
            kept += chance
            failed += chance * (flips[:3].sum() > 1)
    return failed / kept


@pytest.mark.parametrize("results", [3, 4])
@pytest.mark.parametrize("hooked", [(3, 3, 3), (3, 3, 4), (3, 4, 5)])
def test_two_hook_errors_fail_as_often_as_their_faults_get_past_the_repair(results, hooked):
    faults = [(0.004, [qubit, check]) for qubit, check in enumerate(hooked)]
    faults += [(0.0005, [qubit]) for qubit in range(3)]
    faults += [(0.002, [check]) for check in range(3, 3 + results)]
    lines = ["R 0 1 2", "RX 3 4 5 6"]
    for qubit, check in enumerate(hooked):
        lines += [f"CX {check} {qubit}", f"Y_ERROR(0.004) {check}", f"CX {check} {qubit}"]
    lines += ["X_ERROR(0.0005) 0 1 2", "Z_ERROR(0.002) 3 4 5 6"]
    experiment = tl.CczExperiment("\n".join(lines) + (CHECKS if results == 3 else FOURTH))
    samplers = [Mistakes(experiment, cause) for cause in "XZ"]
    [needed] = (each for each in samplers if each.is_needed)
    rate = weighted_rate(needed.sampler()(20_000, 0))
    assert rate.value == pytest.approx(exact_rate(faults, results), rel=0.1)
