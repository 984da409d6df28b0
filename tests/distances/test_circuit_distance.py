import itertools

import numpy as np
import pytest
import stim

import tricycle_lib as tl
from tricycle_lib.codes.random_codes import random_codes
from tricycle_lib.decoders.model import ErrorModel
from tricycle_lib.distances.circuit_distance import PATHS
from tricycle_lib.distances.faults import FaultProblem
from tricycle_lib.distances.lifting import Lifting
from tricycle_lib.distances.paths import lightest_cycle, path_bound
from tricycle_lib.runtime.work import Deadline


def lightest(search):
    return next(w for w in itertools.count(1) if len(search.whole(w).columns))


def brute_force(model, columns):
    effects = np.vstack([model.checks.toarray(), model.observables])[:, columns]
    sets = np.array(list(itertools.product((0, 1), repeat=len(columns))))
    sums, height = sets @ effects.T % 2, model.checks.shape[0]
    fatal = ~sums[:, :height].any(axis=1) & sums[:, height:].any(axis=1)
    return min(sets[fatal].sum(axis=1), default=None)


def test_paths_agree_with_brute_force_on_random_models():
    rng, tight = np.random.default_rng(0), 0
    for _ in range(300):
        sizes = rng.choice(5, 11, p=[0.01, 0.14, 0.73, 0.08, 0.04])
        lines = (
            " ".join(["error(0.1)", *(f"D{d}" for d in rng.choice(8, size, replace=False))])
            + "".join(f" L{j}" for j in (0, 1, 70) if rng.random() < 0.1)
            for size in sizes
        )
        model = ErrorModel.of(
            stim.DetectorErrorModel("\n".join([*lines, "logical_observable L70"]))
        )
        edges, cycle = np.flatnonzero(np.diff(model.checks.indptr) <= 2), lightest_cycle(model)
        assert (cycle if cycle is None else len(cycle)) == brute_force(model, edges)
        assert cycle is None or FaultProblem(model).is_logical(FaultProblem(model).vector(cycle))
        if distance := brute_force(model, np.arange(len(model.priors))):
            assert path_bound(model) <= distance
            tight += path_bound(model) == distance > 2
    assert tight > 30


@pytest.mark.parametrize("task", ["rotated_memory_x", "rotated_memory_z", "unrotated_memory_x"])
@pytest.mark.parametrize("d", [3, 9])
def test_a_surface_code_is_proven_by_paths_without_coordinates_in_any_order(task, d):
    noise = {"after_clifford_depolarization": 1e-3, "before_measure_flip_probability": 1e-3}
    circuit = stim.Circuit.generated(f"surface_code:{task}", distance=d, rounds=d, **noise)
    order, model = (
        np.random.default_rng(0).permutation(circuit.num_detectors),
        stim.DetectorErrorModel(),
    )
    for error in (
        each for each in circuit.detector_error_model().flattened() if each.type == "error"
    ):
        moved = (
            stim.target_relative_detector_id(order[t.val]) if t.is_relative_detector_id() else t
            for t in error.targets_copy()
        )
        model.append("error", 0.001, list(moved))
    found = tl.circuit_distance(model)
    assert (found.lower, found.upper, found.lower_method) == (d, d, PATHS)


def test_unfolding_finds_a_fatal_set_just_when_the_whole_circuit_has_one():
    gaps = []
    codes = [tl.BicycleCode((6, 6), "x^3+y+y^2", "y^3+x+x^2"), tl.paper_codes["84-6"]]
    codes += [tl.BicycleCode((3, 5), "1+y+y^2x", "x+y+y^3"), *random_codes(40, (4, 2, 2), seed=5)]
    for code, basis in itertools.product((code for code in codes if code.k), "XZ"):
        problem = FaultProblem(ErrorModel.of(tl.memory_circuit(code, basis, 2, 1e-3, "five-stage")))
        folded, image = problem.folded(1)
        if 2 < (least := lightest(folded.search)) < 7:
            true, lifting = lightest(problem.search), Lifting(problem, folded, image)
            gaps.append(true - least)
            for weight in (least, least + 1):
                first = next(lifting.lifts(weight, weight, Deadline(), 1, False))
                assert (first is None) == (true > weight)
                assert first is None or problem.is_logical(problem.vector(first))
    assert min(gaps) == 0 and max(gaps) > 0 and len(gaps) > 10


READ = "\nM 0\nOBSERVABLE_INCLUDE(0) rec[-1]"


def test_exclusive_outcomes_give_bounds_with_a_witness_that_can_happen():
    either = "E(0.1) X0 X1\nELSE_CORRELATED_ERROR(0.1) X1\n"
    chain = "E(0.1) X1 X2\nE(0.1) X2\n"
    detectors = "M 1 2\nDETECTOR rec[-1]\nDETECTOR rec[-2]"
    found = tl.circuit_distance(stim.Circuit(either + chain + detectors + READ))
    assert (found.lower, found.upper) == (2, 3) and "D1" not in found.faults
    with pytest.raises(ValueError, match="at least 2, but .* exclude each other"):
        tl.circuit_distance(stim.Circuit(either + detectors + READ))


@pytest.mark.parametrize("channel", ["PAULI_CHANNEL_1(0.001, 0, 0.002)", "HERALDED_ERASE(0.001)"])
def test_a_surface_code_with_such_a_channel_is_exact(channel):
    plain = stim.Circuit.generated(
        "surface_code:rotated_memory_x", distance=5, rounds=1, before_round_data_depolarization=0.1
    )
    found = tl.circuit_distance(stim.Circuit(str(plain).replace("DEPOLARIZE1(0.1)", channel)))
    assert (found.lower, found.upper) == (5, 5)
