import itertools
import json
import math

import numpy as np
import pytest
from scipy.stats import chisquare

import tricycle_lib as tl
from tricycle_lib.algebra import gf2
from tricycle_lib.codes.random_codes import random_codes
from tricycle_lib.distances.exact import by_cluster_search
from tricycle_lib.distances.methods import METHODS
from tricycle_lib.distances.problem import Problem
from tricycle_lib.distances.sampling import confidence, symmetric_logical
from tricycle_lib.runtime.work import Deadline


def random_css(rng):
    n = int(rng.integers(6, 15))
    hx = rng.integers(0, 2, (n // 2 - 1, n), dtype=np.uint8)
    kernel = gf2.nullspace(hx)
    return tl.CssCode(hx, rng.integers(0, 2, (n - n // 2, len(kernel))) @ kernel % 2)


def span(rows):
    return np.array(list(itertools.product((0, 1), repeat=len(rows)))) @ rows % 2


def brute_force(checks, stabilizers):
    vectors = span(np.eye(checks.shape[1], dtype=int))
    trivial = set(map(tuple, span(stabilizers)))
    return set(map(tuple, vectors[~(vectors @ checks.T % 2).any(axis=1)])) - trivial


@pytest.fixture(params=METHODS)
def method(request):
    if request.param == "gurobi":
        request.getfixturevalue("gurobi")
    return request.param


def test_every_method_agrees_with_brute_force(method):
    rng = np.random.default_rng(3)
    for code in (random_css(rng) for _ in range(20)):
        for basis, pair in (("X", (code.hz, code.hx)), ("Z", (code.hx, code.hz))):
            logicals = brute_force(*pair)
            found = tl.distance(code, basis, method=method, sets=300)
            assert found.upper == min(map(sum, logicals))
            assert tuple(found.witness) in logicals
            assert 1 <= found.lower <= found.upper
            if method != "packing":
                assert found.lower == (1 if method == "sampling" else found.upper)


def test_repetition_code_gives_3_and_1(method):
    checks = [[1, 1, 0], [0, 1, 1]]
    code = tl.CssCode([], checks)
    assert [tl.distance(code, b, method=method, sets=10).upper for b in "XZ"] == [3, 1]
    assert tl.classical_distance(checks, method=method, sets=10).upper == 3


def test_pruning_by_symmetry_and_stabilizers_loses_nothing():
    groups = [(12,), (3, 5), (3, 6), (21,), (2, 2, 6)]
    for code in random_codes(60, groups=groups, seed=2):
        for basis in "XZ":
            sampled = tl.distance(code, basis, method="sampling", sets=2000).upper
            plain = tl.distance(tl.CssCode(code.hx, code.hz), basis)
            assert tl.distance(code, basis).lower == plain.lower == sampled


@pytest.mark.parametrize(
    ("name", "d_x", "d_z"),
    [("48-6", 8, 4), ("84-6", 12, 5), ("108-12", 6, 4), ("240-6", 22, 8), ("270-24", 15, 8)],
)
def test_distances_of_the_papers_table_2(name, d_x, d_z):
    found = [tl.distance(tl.paper_codes[name], basis) for basis in ("X", "Z", "SS")]
    assert [(d.lower, d.upper) for d in found] == [(d_x, d_x), (d_z, d_z), (d_z, d_z)]


def test_more_than_64_logicals():
    hamming = (np.arange(1, 128) >> np.arange(7)[:, None]) & 1
    assert tl.distance(tl.CssCode(hamming, hamming), "X").lower == 3


def test_running_out_of_time_gives_bounds(method):
    found = tl.distance(tl.paper_codes["480-15"], "X", method=method, time_limit=0.5)
    assert 1 <= found.lower < 40 <= found.upper
    assert not found.exact


def test_a_subgroup_reveals_a_logical_lighter_than_the_papers_48():
    problem = Problem.of_code(tl.paper_codes["480-15"], "X")
    witness, _ = symmetric_logical(problem, 48, 10**9, 0, Deadline())
    assert witness.sum() == 40
    assert problem.is_logical(witness)


def test_a_proof_resumes_and_a_doctored_witness_is_caught(tmp_path):
    code, path = tl.paper_codes["240-6"], tmp_path / "d.json"
    partial = by_cluster_search(Problem.of_code(code, "X"), Deadline(), store=path, max_nodes=100)
    assert 2 < partial.lower < 22
    assert tl.distance(code, "X", store=path, time_limit=0).lower == partial.lower
    assert tl.distance(code, "X", store=path).lower == 22
    stored = json.loads(path.read_text())
    next(iter(stored["distances"].values()))["witness"] = list(range(22))
    path.write_text(json.dumps(stored))
    with pytest.raises(ValueError, match="no valid witness"):
        tl.distance(code, "X", store=path)


def test_sampling_statistics():
    evidence = confidence(np.array([9, 12, 9]), 100)
    assert evidence.failure_bound == pytest.approx(math.exp(-10))
    assert evidence.p_value == pytest.approx(chisquare([9, 12, 9]).pvalue)
    assert evidence.trusted()
    assert not any(confidence(np.array(hits), 100).trusted() for hits in ([50], [4, 9], [9, 40]))
    one, two = (
        tl.distance(tl.paper_codes["84-6"], "Z", method="sampling", sets=5000, workers=workers)
        for workers in (1, 2)
    )
    assert one.confidence == two.confidence
    assert not one.exact


def test_bad_requests():
    with pytest.raises(ValueError, match="no logical qubits"):
        tl.distance(tl.TricycleCode(3, "1", "x", "x"), "X")
    with pytest.raises(ValueError, match="needs a TricycleCode"):
        tl.distance(tl.CssCode([], [[1, 1]]), "SS")
    with pytest.raises(ValueError, match="time_limit = -1"):
        tl.distance(tl.paper_codes["48-6"], "X", time_limit=-1)


def test_command_takes_a_name_or_matrix_files(tricycle, tmp_path):
    code = tl.paper_codes["48-6"]
    hx, hz = (
        tl.write_matrix(tmp_path / "x.mtx", code.hx),
        tl.write_matrix(tmp_path / "z.npy", code.hz),
    )
    for words in (["48-6"], ["--hx", hx, "--hz", hz], [hx, hz]):
        result = tricycle("distance", *words)
        assert (result["d_x"]["lower"], len(result["d_z"]["witness"])) == (8, 4)


def test_sampling_names_the_basis_when_no_set_beats_it():
    found = tl.classical_distance([[1, 1, 0], [0, 1, 1]], method="sampling", sets=10)
    assert found.upper_method == "a basis of the kernel"


def test_the_effort_of_another_method_gives_a_warning():
    with pytest.warns(UserWarning, match='sets does not apply to the method "cluster"'):
        assert tl.distance(tl.paper_codes["48-6"], "Z", sets=5).exact
