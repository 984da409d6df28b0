import math
from types import SimpleNamespace

import pytest
from matplotlib.figure import Figure

import tricycle_lib as tl
from tricycle_lib.plot.rates import drawn_points
from tricycle_lib.sampling.statistics import Rate


def design(code, cost, *rate):
    return SimpleNamespace(code=code, qubit_layers=cost, infidelity=Rate(*rate))


def test_a_front_has_every_design_and_shows_a_limit_as_one():
    designs = [
        design("a$b", 1e3, 1e-4, 5e-5, 2e-4),
        design("a$b", 1e3, 1e-5, 5e-6, 2e-5),
        design("other", 2e3, 1e-3, 5e-4, 2e-3),
        design("other", 1e4, math.nan, 1e-9, 1e-7),
        design("other", 1e5, math.nan, 0, 1),
    ]
    figure = Figure()
    ax = tl.plot.front(iter(designs), figure.subplots())
    figure.draw_without_rendering()
    assert (ax.get_xscale(), ax.get_yscale()) == ("log", "log")
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["a$b", "other"]
    marks = [list(each[0].get_ydata()) for each in ax.containers]
    assert marks == [[1e-4, 1e-5], [1e-3], [1e-7]]
    assert ax.containers[-1][0].get_marker() == "None"  # only its arrow is seen
    assert ax.lines[-1].get_xydata().tolist() == [[1e3, 1e-5], [1e4, 1e-7]]
    assert len(drawn_points(figure)) == len(designs)


def test_what_is_no_design_is_refused():
    with pytest.raises(ValueError, match="has no code, qubit_layers and infidelity"):
        tl.plot.front([tl.paper_codes["48-6"]], Figure().subplots())
