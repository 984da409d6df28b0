"""The search for output codes, against exact distances and against trying every polynomial."""

from itertools import combinations

import numpy as np
import pytest

import tricycle_lib as tl
from tricycle_lib.algebra.polynomials import Polynomial
from tricycle_lib.factory import outputs

SMALLEST = tl.published_codes["27-3"]


def exact(quad, basis="X"):
    found = tl.distance(quad, basis, time_limit=None, workers=1)
    assert found.exact
    return found.upper


def delivers(code, terms):
    try:
        tl.QuadcycleCode(
            code.group, *code.polynomials, Polynomial(code.group, terms)
        ).require_delivery()
    except ValueError:
        return False
    return True


def least_translate(group, terms):
    return min(tuple(sorted(group.subtract(terms, term).tolist())) for term in terms)


@pytest.mark.parametrize(
    ("code", "least"),
    [
        (SMALLEST, 6),
        (tl.published_codes["36-3"], 8),
        (tl.TricycleCode(19, "1+x", "1+x^3", "1+x^7"), 11),
    ],
)
def test_the_best_output_is_as_good_as_the_known_one(code, least):
    best = tl.output_codes(code)[0]
    assert best.tricycle == code
    assert exact(best, "X") == exact(best, "Z") >= least


def test_a_named_code_wins_among_equals():
    assert tl.output_codes(SMALLEST)[0] == tl.quadcycle_codes["54-6"]


def test_the_order_is_by_exact_distance_and_then_by_terms():
    ranks = [(-exact(quad), quad.d.weight) for quad in tl.output_codes(tl.published_codes["36-3"])]
    assert ranks == sorted(ranks)
    assert {terms for _, terms in ranks} == {2, 4}


@pytest.mark.parametrize(
    "code",
    [
        tl.TricycleCode((2, 4), "1+y^2", "1+xy", "1+x+y+xy^3"),
        tl.TricycleCode(7, "1+x+x^3", "1+x^2+x^6", "1+x+x^2+x^5"),  # not the same under inversion
        tl.TricycleCode(9, "1+x+x^2", "1+x^2+x^4", "1+x^3"),
    ],
)
def test_the_candidates_are_all_short_polynomials_that_deliver(code):
    others = range(1, code.group.size)
    short = [(0, *rest) for count in (1, 2, 3) for rest in combinations(others, count)]
    expected = {least_translate(code.group, terms) for terms in short if delivers(code, terms)}
    listed = [least_translate(code.group, terms) for terms in outputs._candidates(code, [])]
    assert len(expected) < len({least_translate(code.group, terms) for terms in short})
    assert sorted(terms for terms in listed if len(terms) <= 4) == sorted(expected)


def test_every_output_of_a_random_code_delivers_and_has_equal_distances():
    rng = np.random.default_rng(0)
    group = tl.TricycleCode((2, 6), "1", "1", "1").group
    tested = 0
    while tested < 6:
        terms = [rng.choice(12, rng.integers(2, 6), replace=False) for _ in range(3)]
        code = tl.TricycleCode(group, *(Polynomial(group, tuple(own)) for own in terms))
        if code.k:
            found = tl.output_codes(code, candidates=4)
            for quad in found:
                quad.require_delivery()
            assert exact(found[0], "X") == exact(found[0], "Z")
            tested += 1


def test_a_code_that_no_short_polynomial_suits_gets_one_of_its_own():
    golay = "1+x+x^5+x^6+x^7+x^9+x^11"  # no multiple of it has fewer than seven terms
    [quad] = tl.output_codes(tl.TricycleCode(23, golay, golay, golay))
    quad.require_delivery()


def test_the_search_repeats_itself_and_a_longer_one_includes_it():
    code = tl.paper_codes["48-6"]
    short = tl.output_codes(code, candidates=5)
    assert short == outputs._ranked.__wrapped__(code, 5)
    assert set(short) < set(tl.output_codes(code, candidates=20))


@pytest.mark.parametrize(
    ("code", "message"),
    [
        (tl.quadcycle_codes["54-6"], "needs a TricycleCode"),
        (tl.TricycleCode(3, "1", "1+x", "1+x"), "no logical qubits"),
        (tl.TricycleCode(3, "0", "0", "0"), "no output code"),
    ],
)
def test_a_code_without_an_output_is_refused(code, message):
    with pytest.raises(ValueError, match=message):
        tl.output_codes(code)
