"""Which counts are drawn and printed: those asked for, and never weighted trials as shots."""

import math

import pytest

import tricycle_lib as tl
from tricycle_lib.cli.counts import row_of
from tricycle_lib.decoders.counting import Counts
from tricycle_lib.sampling import curves
from tricycle_lib.sampling.batch import Batch
from tricycle_lib.sampling.rare import DecodedFaults, Enumeration, FaultCounts
from tricycle_lib.sampling.store import Store
from tricycle_lib.simulator.mistakes import Mistakes

CODE = tl.published_codes["27-3"]


def memory(decoder="bp", **noise):
    noise = tl.NoiseModel(**{"gate": 1e-3} | noise)
    return tl.MemoryExperiment(CODE, rounds=1, noise=noise, decoder=decoder, schedule="five-stage")


def stored(path, *experiments):
    """A store in which the first experiment has 1 error, the second 2, and so on."""
    Store(path).add(
        Batch(each.id, 0, 0, Counts(100, errors), each.metadata, "", each.metadata["decoder"])
        for errors, each in enumerate(experiments, 1)
    )
    return path


@pytest.fixture(scope="module")
def found(tmp_path_factory):
    experiments = [
        memory(),
        memory(bias=9),
        memory(bias=math.inf),
        memory(gate=0.1 + 0.2, idle=1e-4),
        memory(tl.Decoder("bp", engine="ldpc", iterations=5)),
    ]
    return curves.totals(stored(tmp_path_factory.mktemp("store") / "s.csv", *experiments))


@pytest.mark.parametrize(
    ("key", "value", "expected"),
    [
        ("bias", "1", [1, 4, 5]),
        ("bias", 1.0, [1, 4, 5]),
        ("bias", ["9.0", "inf"], [2, 3]),
        ("idle", "0", [1, 2, 3, 5]),
        ("measurement", 0, [1, 2, 3, 4, 5]),
        ("p", "0.3", [4]),
        ("p", "0.1%", [1, 2, 3, 5]),
        ("idle", "1E-4", [4]),
        ("engine", "lanes", [1, 2, 3, 4]),
        ("iterations", "None", [1, 2, 3, 4]),
        ("basis", "x", [1, 2, 3, 4, 5]),
    ],
)
def test_where_finds_defaults_and_other_spellings(found, key, value, expected):
    assert [counts.errors for counts in curves.selected(found, {key: value})] == expected


def test_a_default_has_its_place_on_the_x_axis(found):
    [curve] = curves.curves_of(found[:2], "bias", None)
    assert {x: counts.errors for x, counts in curve.points.items()} == {1: 1, 9: 2}


def test_labels_of_others_get_no_defaults_and_keep_their_spelling():
    found = [Counts(9, errors, metadata={"v": v}) for errors, v in enumerate(["1.1", "1.10"])]
    assert [counts.errors for counts in curves.selected(found, {"v": "1.10"})] == [1]
    with pytest.raises(ValueError, match="no such key"):
        curves.selected(found, {"bias": 1})


@pytest.mark.parametrize(
    "weighted",
    [
        lambda plain: Mistakes(plain, "Z"),
        lambda plain: FaultCounts(DecodedFaults(plain), 1),
        lambda plain: Enumeration(FaultCounts(DecodedFaults(plain), 1)),
    ],
)
def test_weighted_trials_are_not_drawn_or_printed_as_shots(tmp_path, weighted):
    trials = weighted(memory())
    with pytest.raises(ValueError, match="weighted trials"):
        curves.totals(stored(tmp_path / "alone.csv", trials))
    tl.merge_stores(tmp_path / "merged.csv", stored(tmp_path / "both.csv", memory(), trials))
    with pytest.warns(UserWarning, match="weighted trials were left out"):
        assert curves.totals(tmp_path / "merged.csv") == [Counts(100, 1)]
    for as_json in (True, False):
        row = row_of(trials, Counts(100, 2), as_json)
        assert row["rate"] is None
        assert not row.keys() & {"shots", "errors", "interval"}


def test_the_rounds_of_a_factory_do_not_divide_its_rate():
    for kind in ("factory", "deliveries"):
        counts = Counts(9, 1, metadata={"experiment": kind, "rounds": 2, "k": 3})
        assert curves.unit_of([counts], None) == curves.PER_BLOCK


def test_a_number_is_found_also_where_another_job_wrote_it_as_text():
    found = [Counts(9, errors, metadata={"p": p}) for errors, p in enumerate([1e-3, "0.001", 0.1])]
    assert [counts.errors for counts in curves.selected(found, {"p": "1e-3"})] == [0, 1]
