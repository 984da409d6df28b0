import pickle

import numpy as np
import pytest
import scipy.sparse
from scipy.sparse.csgraph import connected_components

import tricycle_lib as tl
from tricycle_lib.algebra.polynomials import Polynomial
from tricycle_lib.codes.random_codes import random_codes


@pytest.mark.parametrize("name", [*tl.paper_codes, *tl.published_codes])
def test_named_codes_have_their_published_n_and_k(name):
    code = {**tl.paper_codes, **tl.published_codes}[name]
    assert f"{code.n}-{code.k}" == name


@pytest.mark.parametrize(
    ("orders", "polynomials", "k"),
    [  # Jacob et al., arXiv:2508.08191, via the tests of QuantumClifford.jl
        ("4x3x2", "1+y+xy^2, 1+yz+x^2y^2, 1+xy^2z+x^2y", 6),
        ("6x6x4", "1+xyz^3+x^3y^4z^2, 1+x^3yz^2+x^3y^2z^3, 1+x^4y^3z^3+x^5z^2", 12),
        ("7x7x7", "1+y^2z^3+x^5y^5z, 1+x^2y^5z+x^4z^5, 1+x^4y^6+x^5y^4z^6", 18),
        ("4x3x3", "1+z+x^2+x^2z, 1+x^2yz^2+x^2+yz^2, 1+z^2+x^2+x^2z^2", 60),
    ],
)
def test_k_of_codes_from_other_papers(orders, polynomials, k):
    assert tl.TricycleCode(orders, *polynomials.split(",")).k == k


def test_index_convention():
    code = tl.TricycleCode((2, 3), "y", "x", "1")
    assert np.flatnonzero(code.hx[0]).tolist() == [1, 6 + 3, 12]
    assert np.flatnonzero(code.hz[0]).tolist() == [0, 12 + 2]


def test_structure_of_random_codes():
    for code in random_codes(60, least_k=0):
        hx, hz, lx, lz = (m.astype(int) for m in (code.hx, code.hz, code.logical_x, code.logical_z))
        for product in (hz @ hx.T, code.h_meta @ hz, hz @ lx.T, hx @ lz.T):
            assert not (product % 2).any()
        assert np.array_equal(lx @ lz.T % 2, np.eye(code.k))
        assert {*map(bytes, code.hz[:, code.translation(1)])} == {*map(bytes, code.hz)}
        assert pickle.loads(pickle.dumps(code)) == code == tl.TricycleCode(**code.to_dict())


def test_components_are_those_of_the_tanner_graph():
    counts = []
    for code in random_codes(80, (2, 2, 2)):
        count, _ = connected_components(scipy.sparse.csr_array(code.hx.T @ code.hx))
        parts = code.components()
        assert len(parts) == count
        assert code.is_connected == (count == 1)
        assert parts[0].is_connected
        assert (code.n, code.k) == (count * parts[0].n, count * parts[0].k)
        counts.append(count)
    assert max(counts) > 1


def kronecker(form, factor):
    """The product for one factor, in binary and in the order of `form.elements.ravel()`."""
    total = 0
    for element in range(form.ring.size):
        parts = [np.eye(size, dtype=np.uint8) for size in form.sizes]
        parts[factor] = form.factors[factor][:, :, element]
        shift = Polynomial(form.ring, (element,)).matrix()
        total ^= np.kron(np.kron(parts[0], parts[1]), np.kron(parts[2], shift))
    return total


def test_product_form_rebuilds_the_matrices():
    true_product = tl.TricycleCode((2, 3, 4, 3), "x_1 + x_4", "1 + x_2 + x_4", "x_3 + x_4^2")
    form = tl.product_form(true_product)
    assert (form.sizes, form.ring.size, form.over_intersection) == ((2, 3, 4), 3, True)
    for code in [true_product, *(c for c in random_codes(40, least_k=0) if c.is_connected)]:
        form = tl.product_form(code)
        order = form.elements.ravel()
        assert sorted(order) == list(range(code.group.size))
        for i, polynomial in enumerate(code.polynomials):
            assert np.array_equal(kronecker(form, i), polynomial.matrix()[np.ix_(order, order)])


def test_no_logical_qubits_is_a_valid_code():
    code = tl.TricycleCode((3, 3), "1", "1+y", "x+y")
    assert code.logical_x.shape == code.logical_z.shape == (0, 27)
    with pytest.raises(ValueError, match="no logical qubits"):
        tl.memory_circuit(code)


def test_css_code_names_a_pair_that_does_not_commute():
    with pytest.raises(ValueError, match="X check 1 and Z check 0"):
        tl.CssCode([[1, 1, 0], [0, 1, 1]], [[1, 1, 0]])
    with pytest.raises(ValueError, match="3 columns and hz has 2"):
        tl.CssCode([[1, 1, 0]], [[1, 1]])
    assert tl.CssCode([], [[1, 1, 0], [0, 1, 1]]).k == 1


def test_unknown_name_lists_the_known_ones():
    assert "1-1" not in tl.paper_codes
    with pytest.raises(ValueError, match="48-6, 84-6"):
        tl.paper_codes["1-1"]
