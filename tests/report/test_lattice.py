import numpy as np
import pytest
from matplotlib.figure import Figure

import tricycle_lib as tl

CODES = [
    tl.paper_codes["48-6"],
    tl.published_codes["27-3"],
    tl.TricycleCode(18, "1+x", "1+x^3", "1+x^5"),
    tl.TricycleCode((2, 2, 2, 3), "1+x_1", "1+x_2x_4", "1+x_3"),
]


@pytest.mark.parametrize("code", CODES, ids=repr)
def test_the_marks_are_checks_and_a_logical(code):
    qubits, *marks = tl.plot.code(code, Figure().subplots()).collections
    places = [tuple(place) for place in qubits.get_offsets()]
    assert len(set(places)) == code.n
    x, z, logical = (
        np.array([place in set(map(tuple, mark.get_offsets())) for place in places], int)
        for mark in marks
    )
    assert x.tolist() in code.hx.tolist() and z.tolist() in code.hz.tolist()
    assert x @ z > 0 == x @ z % 2
    assert not (code.hx @ logical % 2).any() and (code.logical_x @ logical % 2).any()


def test_a_code_without_logical_qubits_shows_its_checks():
    ax = tl.plot.code(tl.TricycleCode((3, 3), "1", "1+y", "x+y"), Figure().subplots())
    assert len(ax.get_legend().get_texts()) == 3


@pytest.mark.parametrize("code", CODES, ids=repr)
def test_an_operator_and_the_others_are_drawn_on_their_qubits(code):
    rng = np.random.default_rng(0)
    ringed = rng.integers(2, size=code.n)
    numbers = rng.integers(4, size=code.n)
    others = [numbers == number for number in (1, 2, 3)]
    ax = tl.plot.operator(code, ringed, Figure().subplots(), others=others)
    places = tl.plot.code(code, Figure().subplots()).collections[0].get_offsets()
    assert ax.collections[1].get_offsets().tolist() == places[ringed == 1].tolist()
    written = {text.get_position(): text.get_text() for text in ax.texts}
    assert [int(written.get(tuple(place), 0)) for place in places] == numbers.tolist()


def test_operators_that_cannot_be_drawn_are_refused():
    code = CODES[0]
    with pytest.raises(ValueError, match="of length 48"):
        tl.plot.operator(code, [0, 1])
    with pytest.raises(ValueError, match="share a qubit"):
        tl.plot.operator(code, code.hx[0], others=code.hz)
