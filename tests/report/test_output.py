import html
import re

import numpy as np

from tricycle_lib.distances.problem import Distance
from tricycle_lib.report.tables import Table


def test_users_text_is_escaped_in_every_format():
    table = Table.of([{"name": r"=<b>|\input{x}_%"}])
    assert "<b>" not in table._repr_html_() + table.markdown()
    assert r"\textbackslash{}input\{x\}\_\%" in table.latex()
    assert table.csv().splitlines()[1].startswith("'=")


def test_html_keeps_a_number_on_one_line_and_leaves_the_text_as_it_is():
    cell = "stand-in-72-9 <fails> 4.3e-05 [3.9e-05, 4.8e-05] of a-b"
    markup = Table.of([{"x": cell}])._repr_html_()
    whole = re.findall('nowrap">([^<]*)', markup)
    assert whole == ["stand-in-72-9", "4.3e-05", "[3.9e-05, 4.8e-05]"]
    assert html.unescape(re.sub("<[^>]*>", "", markup)) == f"x{cell}"


def test_a_distance_goes_into_csv_as_numbers():
    rows = [{"D": Distance(lower, np.ones(4, int), "", "")} for lower in (4, 3)]
    assert Table.of(rows).csv().splitlines() == ["D,D lower,D upper", "4,,", ",3,4"]
