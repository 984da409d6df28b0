import csv

import tricycle_lib as tl
from tricycle_lib.report.tables import Table


def test_csv_has_one_plain_number_to_a_column():
    rows = [
        {"code": "48-6", "a": "1 + x", "kept": tl.binomial_rate(0, 1000), "D": "8 (proven)"},
        {"code": "84-6", "a": "1", "kept": "57% [41%, 73%]", "D": "1,034 to 1,040"},
        {"code": "=1", "a": "x", "kept": "not sampled", "D": "≥ 6"},
    ]
    first, second, third = csv.DictReader(Table.of(rows).csv().splitlines())
    assert (first["code"], first["a"], third["code"]) == ("48-6", "1 + x", "'=1")
    assert [first[f"kept {key}"] for key in ("upper", "events", "trials")] == [
        "0.00368208",
        "0",
        "1000",
    ]
    assert (second["kept"], second["kept lower"], third["kept note"]) == (
        "0.57",
        "0.41",
        "not sampled",
    )
    assert (first["D"], second["D"], second["D upper"], third["D lower"]) == ("8", "", "1040", "6")
