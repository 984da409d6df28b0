import pickle

import numpy as np
import pytest

import tricycle_lib as tl
from tricycle_lib.algebra import gf2
from tricycle_lib.algebra.groups import AbelianGroup
from tricycle_lib.algebra.polynomials import Polynomial
from tricycle_lib.factory.gauge import Logicals

QUAD = tl.quadcycle_codes["54-6"]


@pytest.mark.parametrize("name", tl.quadcycle_codes)
def test_the_layer_of_cnots_is_a_logical_cnot(name):
    quad = tl.quadcycle_codes[name]
    small, sectors = quad.tricycle, slice(quad.tricycle.n)
    assert f"{quad.n}-{quad.k}" in name and not (quad.hx @ quad.hz.T % 2).any()
    assert not (quad.h_meta @ quad.hz % 2).any() and not (quad.h_meta_x @ quad.hx % 2).any()
    # X spreads from the tricycle code, and Z back into it. Checks must stay checks.
    assert not len(gf2.complement(quad.hx, np.pad(small.hx, ((0, 0), (0, small.n)))))
    assert not len(gf2.complement(small.hz, quad.hz[:, sectors]))
    logicals = Logicals(small.logical_x, small.logical_z, small.k).carried_into(quad)
    assert np.array_equal(logicals.z[:, sectors] @ small.logical_x.T % 2, np.eye(small.k))
    assert not (logicals.z @ quad.hx.T % 2).any() and not (logicals.x @ quad.hz.T % 2).any()


@pytest.mark.parametrize(("name", "published"), [("54-6", 6), ("72-6", 8), ("162-6", 14)])
def test_distances_are_the_published_ones(name, published):
    found = [tl.distance(tl.quadcycle_codes[name], basis, time_limit=None) for basis in "XZ"]
    assert [each.lower for each in found] == [published] * 2


@pytest.mark.parametrize(
    ("d", "message"), [("1", "carry only 0 of .* 3"), ("1+x+y", "carry only"), ("0", "d = 0")]
)
def test_a_fourth_polynomial_that_would_lose_the_state_is_refused_only_by_a_delivery(d, message):
    code = tl.QuadcycleCode((3, 3), "1+x", "1+y", "x+y", d)
    with pytest.raises(ValueError, match=message):
        tl.Factory(code.tricycle, p=1e-3, deliver=code)


def test_the_four_dimensional_toric_code(tricycle):
    words = "2x2x2x3", "1+x_1", "1+x_2", "1+x_3", "1+x_4"
    code = tl.QuadcycleCode(*words)
    assert (code.n, code.k) == (144, 6)  # a logical qubit for each plane
    assert tl.distance(code, "Z").upper == 4  # the smallest plane
    assert tricycle("code", *words)["k"] == 6


def test_the_fourth_polynomial_has_a_flag(tricycle):
    flags = "--orders 3x3 --a 1+x --b 1+y --c x+y --d 1+xy"
    assert tricycle("code", *flags.split()) == tricycle("code", "54-6")


@pytest.mark.parametrize("seed", range(12))
def test_any_four_polynomials_have_metachecks_logicals_and_a_schedule(seed):
    rng = np.random.default_rng(seed)
    group = AbelianGroup([(4,), (2, 2), (2, 3)][seed % 3])
    weights = rng.choice([0, 2, 2, 2, 4], 4)
    terms = [tuple(rng.choice(group.size, weight, replace=False)) for weight in weights]
    code = tl.QuadcycleCode(group.orders, *(Polynomial(group, own) for own in terms))
    for left, right in ((code.hx, code.hz.T), (code.h_meta, code.hz), (code.h_meta_x, code.hx)):
        assert not (left @ right % 2).any()
    assert np.array_equal(code.logical_x @ code.logical_z.T % 2, np.eye(code.k))
    for basis in "XZ":
        circuit = tl.memory_circuit(code, basis, 2, 1e-3, "five-stage", both_bases=True)
        # stim refuses a detector or an observable that is not deterministic.
        assert circuit.detector_error_model().num_observables == code.k > 0


def test_it_goes_through_tables_pickles_and_the_command(tmp_path, tricycle):
    codes = {"four": QUAD, "three": QUAD.tricycle}
    assert tl.read_codes(tl.write_codes(tmp_path / "codes.csv", codes)) == codes
    assert pickle.loads(pickle.dumps(QUAD)) == tl.QuadcycleCode(**QUAD.to_dict()) == QUAD
    assert tricycle("code", "3x3", "1+x", "1+y", "x+y", "1+xy") == tricycle("code", "54-6")


@pytest.mark.parametrize("basis", "XZ")
def test_one_polynomial_at_a_time_keeps_most_of_the_distance(basis):
    assert tl.circuit_distance(tl.memory_circuit(QUAD, basis, 2, 1e-3, "five-stage")).lower == 5
