"""A new family of codes is one class, and gets everything else from its base."""

import pickle

import numpy as np
import pytest

import tricycle_lib as tl
from tricycle_lib.ccz.circuit import invariance_violation
from tricycle_lib.codes.group_code import GroupCode, transposed
from tricycle_lib.distances.problem import Problem


class Mirrored(GroupCode):
    """H_X = [A B] and H_Z = [B^T A^T]. With a(x) and b(y), it is the cyclic hypergraph product."""

    def blocks(self):
        return [[self.a, self.b]], transposed([[self.b], [self.a]])


class Unbalanced(GroupCode):
    """A tricycle code with X and Z exchanged: three sectors of X checks, and one of Z checks."""

    def blocks(self):
        z_blocks, x_blocks = tl.TricycleCode(self.group, *self.polynomials).blocks()
        return x_blocks, z_blocks


TORIC = Mirrored((3, 3), "1 + x", "1 + y")
EXCHANGED = Unbalanced((3, 3), "1 + x", "1 + y", "x + y")


def test_the_matrices_are_the_hypergraph_product():
    one = np.eye(3, dtype=np.uint8)
    ring = one + np.roll(one, 1, axis=0)
    assert np.array_equal(TORIC.hx, np.hstack([np.kron(ring, one), np.kron(one, ring)]))
    assert np.array_equal(TORIC.hz, np.hstack([np.kron(one, ring.T), np.kron(ring.T, one)]))
    assert repr(TORIC) == 'Mirrored((3, 3), "1 + x", "1 + y")'
    assert {pickle.loads(pickle.dumps(TORIC))} == {TORIC}


@pytest.mark.parametrize("code", [TORIC, EXCHANGED])
def test_distances_use_the_symmetry(code):
    assert len(Problem.of_code(code, "Z").translations) == 9
    assert {*map(bytes, code.hx[:, code.translation(1)])} == {*map(bytes, code.hx)}
    for basis in "XZ":
        found = tl.distance(code, basis, workers=1)
        without = tl.distance(tl.CssCode(code.hx, code.hz), basis, workers=1)
        assert found.lower == found.upper == without.lower == without.upper >= 3


@pytest.mark.parametrize("code", [TORIC, EXCHANGED])
@pytest.mark.parametrize("schedule", [None, "five-stage", "coloration"])
def test_a_memory_has_a_deterministic_detector_for_every_check(code, schedule):
    for basis, checks in (("X", code.hx), ("Z", code.hz)):
        circuit = tl.memory_circuit(code, rounds=2, p=1e-3, basis=basis, schedule=schedule)
        model = circuit.detector_error_model()  # stim refuses a detector that is random
        assert (model.num_detectors, model.num_observables) == (3 * len(checks), code.k)


def test_a_store_tells_it_from_the_bicycle_code_of_the_same_polynomials(tmp_path):
    codes = [TORIC, tl.BicycleCode((3, 3), "1 + x", "1 + y")]
    assert codes[0] != codes[1]
    assert codes[0].to_dict() != codes[1].to_dict()
    memories = [tl.MemoryExperiment(code, rounds=2, p=0.01, decoder="bplsd") for code in codes]
    store = tmp_path / "counts.csv"
    first = tl.collect(memories, max_shots=100, workers=1, store=store)
    assert len({memory.id for memory in memories}) == 2
    stored = store.read_bytes()
    again = tl.collect(memories, max_shots=100, workers=1, store=store)
    assert [counts.errors for counts in again] == [counts.errors for counts in first]
    assert store.read_bytes() == stored


def test_a_table_refuses_what_it_would_read_back_as_another_family(tmp_path):
    with pytest.raises(ValueError, match="not a Mirrored"):
        tl.write_codes(tmp_path / "codes.csv", {"toric": TORIC})


def test_blocks_that_do_not_commute_are_refused():
    class Faulty(GroupCode):
        def blocks(self):
            return [[self.a, self.b]], [[self.b, self.a]]

    with pytest.raises(ValueError, match="do not commute"):
        tl.distance(Faulty((3, 3), "1 + x", "1 + y"), "Z")


def test_a_code_cannot_be_changed():
    with pytest.raises(AttributeError, match="never changes"):
        TORIC.a = TORIC.b


def test_ccz_gates_are_checked_on_every_sector_of_checks():
    """Translations shorten the check of a circuit, and must not change what it finds."""
    plain = tl.CssCode(EXCHANGED.hx, EXCHANGED.hz)
    found = set()
    # The first sector of X checks does not meet these qubits.
    for gate in np.random.default_rng(0).integers(9, 18, size=(20, 3)):
        orbit = np.array([EXCHANGED.translation(element)[gate] for element in range(9)])
        found.add(invariance_violation(EXCHANGED, orbit))
        assert invariance_violation(EXCHANGED, orbit) == invariance_violation(plain, orbit)
    assert any(check >= 9 for _, check in found - {None})


def test_codes_from_matrices_are_equal_if_their_matrices_are():
    tricycle = tl.published_codes["27-3"]
    code = tl.CssCode(tricycle.hx, tricycle.hz)
    assert {code: "found"}[tl.CssCode(tricycle.hx.tolist(), tricycle.hz)] == "found"
    assert code != tl.CssCode(tricycle.hx[::-1], tricycle.hz)
    assert code != tricycle != code


@pytest.mark.filterwarnings("ignore:.*cancelled")
@pytest.mark.parametrize(
    ("family", "count"), [(tl.BicycleCode, 2), (tl.TricycleCode, 3), (tl.QuadcycleCode, 4)]
)
def test_the_checks_of_our_families_commute_for_any_polynomials(family, count):
    for exponents in np.random.default_rng(0).integers(12, size=(10, count, 3, 2)):
        texts = [" + ".join(f"x^{i} y^{j}" for i, j in terms) for terms in exponents]
        code = family((3, 4), *texts)
        assert not (code.hx @ code.hz.T % 2).any()
