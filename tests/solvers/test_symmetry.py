"""The symmetry of bare matrices, and the distances and schedules that use it."""

import itertools
import json

import numpy as np
import pytest
import scipy.sparse

import tricycle_lib as tl
from benchmarks.bare_codes import mitten_code, shuffled
from tricycle_lib.circuits.default import default_schedule
from tricycle_lib.circuits.gates import gates_of
from tricycle_lib.circuits.judges import HookJudge, ScheduleJudge
from tricycle_lib.circuits.plain import in_turn
from tricycle_lib.circuits.twins import twin_of
from tricycle_lib.distances.faults import FaultProblem
from tricycle_lib.distances.problem import Problem
from tricycle_lib.distances.records import Record, load_record
from tricycle_lib.distances.sampling import symmetric_logical
from tricycle_lib.runtime.work import Deadline
from tricycle_lib.solvers.automorphisms import automorphisms
from tricycle_lib.solvers.clusters import ClusterSearch
from tricycle_lib.solvers.symmetry import orbit_labels, symmetry_of

BICYCLE = tl.BicycleCode((6, 6), "x^3+y+y^2", "y^3+x+x^2")


def dihedral_code():
    """Two by three sums over the dihedral group of order 8, all acting from the same side."""
    rng = np.random.default_rng(3)
    elements = list(itertools.product(range(2), range(4)))

    def block(weight):
        matrix = np.zeros((8, 8), dtype=int)
        for (s, r), (t, q) in itertools.product(rng.permutation(elements)[:weight], elements):
            matrix[4 * t + q, 4 * ((s + t) % 2) + ((-1) ** s * q + r) % 4] = 1
        return matrix

    a = np.block([[block(weight) for weight in row] for row in ([1, 2, 1], [2, 1, 1])])
    b = np.array([[1, 1, 0], [0, 1, 1]])
    hx = np.hstack([np.kron(a, np.eye(3)), np.kron(np.eye(16), b.T)])
    hz = np.hstack([np.kron(np.eye(24), b), np.kron(a.T, np.eye(2))])
    return shuffled(tl.CssCode(hx, hz), seed=1)


DIHEDRAL = dihedral_code()


def test_automorphisms_have_the_orbits_of_brute_force():
    rng = np.random.default_rng(0)
    symmetric = 0
    for _ in range(30):
        matrix = (rng.random((4, 5)) < 0.5).astype(int)
        rows = sorted(map(tuple, matrix))
        orders = map(list, itertools.permutations(range(5)))
        kept = [order for order in orders if sorted(map(tuple, matrix[:, order])) == rows]
        found = automorphisms(scipy.sparse.csr_array(matrix), np.repeat([0, 1], [5, 4]))
        labels = np.arange(9)
        if found:
            labels[found.order] = orbit_labels(found.generators)
        expected = np.min(kept, axis=0)
        assert ((labels[:5, None] == labels[:5]) == (expected[:, None] == expected)).all()
        symmetric += len(kept) > 1
    assert 5 < symmetric < 30


@pytest.mark.parametrize(
    ("code", "size", "is_abelian"),
    [(BICYCLE, 36, True), (DIHEDRAL, 8, False), (mitten_code(), 5, True)],
    ids=repr,
)
def test_the_group_keeps_the_matrices_and_ignores_their_order(code, size, is_abelian):
    bare = shuffled(code, seed=0)
    symmetry = symmetry_of(bare.hx, bare.hz, None)
    assert (symmetry.size, symmetry.is_abelian) == (size, is_abelian)
    qubits = symmetry.qubits
    assert sorted(qubits.ravel()) == list(range(code.n))
    for matrix, checks in zip((bare.hx, bare.hz), symmetry.checks, strict=True):
        for moved in symmetry.table:
            image = matrix[checks[:, moved].ravel()][:, qubits[:, moved].ravel()]
            assert (image == matrix[checks.ravel()][:, qubits.ravel()]).all()
    assert gates_of(bare).ordered == gates_of(shuffled(code, seed=1)).ordered


def test_a_vast_group_never_reaches_the_library(monkeypatch):
    monkeypatch.delattr("canonaut.raw.canonize")
    assert tl.classical_distance(np.ones((1, 300), dtype=int)).upper == 2
    assert tl.classical_distance(np.kron(np.eye(100), np.ones((1, 3)))).upper == 2


def memories(code, schedule=None):
    """With the detectors of both bases, stim refuses a schedule that is not valid."""
    tl.memory_circuit(code, "X", 2, 1e-3, schedule, both_bases=True).detector_error_model()
    return [tl.memory_circuit(code, basis, 2, 1e-3, schedule) for basis in "XZ"]


@pytest.mark.parametrize(
    ("code", "distance"),
    [
        (BICYCLE, 6),
        (tl.BicycleCode((13,), "1+x", "1+x^5"), 5),
        (tl.paper_codes["48-6"], 4),
        (tl.paper_codes["84-6"], 5),
        (tl.published_codes["81-3"], 4),
    ],
    ids=repr,
)
def test_shuffled_matrices_get_the_distance_and_depth_of_their_polynomials(code, distance):
    bare = shuffled(code, seed=2)
    for each in (code, bare):
        assert tl.undetected_errors(memories(each)[0], orders=1, workers=1).weight == distance
    assert default_schedule(bare).depth == default_schedule(code).depth


def test_a_twin_is_seen_with_x_and_z_exchanged_and_beside_idle_qubits_and_checks():
    code = shuffled(tl.paper_codes["84-6"], seed=0)
    bare = tl.CssCode(np.pad(code.hz, 1), np.pad(code.hx, 1))
    schedule = tl.best_schedule(bare)
    assert tl.circuit_distance(memories(bare, schedule)[1], workers=1).upper == 5
    assert tl.Schedule.from_text(bare, schedule.to_text()).depth == 8
    assert tl.best_schedule(bare, checks="X", steps=2).depth == 6


def test_a_twin_is_found_behind_another_group_of_the_same_size():
    code = tl.BicycleCode((2, 2, 2, 3), "x_2 x_4^2+x_1 x_4+x_1 x_2", "x_3 x_4^2+x_2 x_4+x_1")
    assert twin_of(shuffled(code, seed=0)).code.k == code.k
    assert twin_of(DIHEDRAL) is None


@pytest.mark.parametrize("basis", "XZ")
def test_judges_and_orbits_under_a_non_abelian_group_agree_with_a_search_without_them(basis):
    gates = gates_of(DIHEDRAL)
    times = in_turn(gates)
    circuit = memories(DIHEDRAL, tl.Schedule.of(gates, times))["XZ".index(basis)]
    problem = FaultProblem.of(circuit)
    assert np.bincount(problem.orbits).max() >= 8
    model = problem.model
    quality = ScheduleJudge(DIHEDRAL, 2, 1e-3, basis=basis).quality(times)
    plain = ClusterSearch(model.checks, model.observables, odds=model.priors / (1 - model.priors))
    totals = plain.whole(quality.distance, count=True).totals[:, 0]
    assert not totals[:-1].any()
    rate = pytest.approx(totals[-1], rel=1e-6, abs=0)
    assert quality.rate == rate
    assert tl.undetected_errors(circuit, orders=1).leading == rate
    assert HookJudge(DIHEDRAL, basis).quality(times).distance == quality.distance
    assert tl.circuit_distance(circuit, workers=1).upper == quality.distance


def test_a_subgroup_of_a_non_abelian_group_fixes_a_sampled_logical():
    problem = Problem.of_code(DIHEDRAL, "Z")
    witness, _ = symmetric_logical(problem, problem.width, 10**6, 0, Deadline())
    assert problem.is_logical(witness)
    sectors = witness[problem.symmetry.qubits]
    assert any((sectors[:, moved] == sectors).all() for moved in problem.symmetry.table[1:])


def test_a_store_without_the_symmetry_gives_its_bounds_but_not_its_shards(tmp_path):
    bare = shuffled(BICYCLE, seed=0)
    problem = Problem.of_code(bare, "X")
    witness = np.flatnonzero(problem.some_logical()).tolist()
    entry = json.loads(Record(witness, "a basis", lower=4, shards=9, finished=8).to_json())
    store = tmp_path / "distances.json"
    store.write_text(json.dumps({"format": 1, "distances": {problem.plain_id: entry}}))
    record = load_record(store, problem)
    assert (record.lower, record.witness, record.finished) == (4, witness, 0)
    assert str(tl.distance(bare, "X", store=store)) == "6"
    assert tl.distance(bare, "X", store=store, time_limit=0).exact


def test_the_table_of_pairs_saves_nodes_and_changes_no_shard():
    judge = HookJudge(mitten_code(), "X", "Z")
    times = np.arange(len(judge.gates.first))
    plain = judge.search(times)
    paired = judge.search(times)
    paired.tabulate_pairs()
    rng = np.random.default_rng(0)
    checks = (rng.random((14, 60)) < 0.2).astype(np.uint8)
    logicals = np.ones((1, 60), dtype=np.uint8)
    assert paired.whole(5).nodes < plain.whole(5).nodes / 2
    plain = ClusterSearch(checks, logicals)
    paired = ClusterSearch(checks, logicals)
    paired.tabulate_pairs()
    for shards in (1, 7, 200):
        both = [list(s.sharded(5, shards, Deadline(), count=True)) for s in (plain, paired)]
        first, second = (np.array([shard.totals for shard in each]) for each in both)
        assert first.any() and (first == second).all()
