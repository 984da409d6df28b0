import csv

import pytest
from matplotlib.colors import same_color
from matplotlib.figure import Figure

import tricycle_lib as tl
from tricycle_lib.plot.style import PALETTE
from tricycle_lib.report import run as module


def memory(p):
    code = tl.published_codes["27-3"]
    return tl.MemoryExperiment(code, rounds=1, p=p, schedule="five-stage", decoder=None)


@pytest.fixture(autouse=True)
def stored(tmp_path, monkeypatch):
    """The project's store "any" has 3,000 shots at p = 0.01. Sampling stays in this process."""
    monkeypatch.setattr(module, "stored_path", lambda name: tmp_path / f"{name}.csv")
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")
    monkeypatch.chdir(tmp_path)
    tl.collect(memory(0.01), max_shots=3000, store=tmp_path / "any.csv", workers=1)


def shots(run, rates=(0.01,), **options):
    counts = run.counts("any", map(memory, rates), max_shots=100, **options)
    assert [each.metadata["p"] for each in counts] == list(rates)
    return [each.shots for each in counts]


def test_the_profile_decides_whether_counts_are_read_or_collected(tmp_path):
    run = tl.Run()
    assert (shots(run), run.source) == ([3000], "stored")
    assert shots(run, [0.02, 0.01]) == [100, 3000]
    assert run.source == "partly stored and partly computed now"
    for profile, expected in (("fresh", 100), ("paper", 1000)):
        run = tl.Run(profile, profile)
        assert (shots(run), run.source) == ([expected], "computed now")
        assert (tmp_path / profile / "data" / "any.csv").exists()


def test_only_the_fresh_profile_skips_what_is_too_slow():
    slow = {"too_slow": [memory(0.02)]}
    assert shots(tl.Run("fresh", "a"), [0.01, 0.02], **slow) == [100, 0]
    assert shots(tl.Run("paper", "b"), [0.01, 0.02], **slow) == [1000, 1000]


def test_other_values_sample_the_adjustable_experiments_afresh():
    assert shots(tl.Run(shots=70), adjustable=True) == [70]
    assert shots(tl.Run(rates=0.01), adjustable=True) == [100]
    assert shots(tl.Run(shots=70)) == [3000]


@pytest.mark.parametrize("given", [[0.02, 0.01], "0.01,0.02", "[0.01, 2e-2]", "0.01 0.02"])
def test_rates_are_read_however_papermill_passes_them(given):
    assert tl.Run(rates=given).rates == [0.01, 0.02]


@pytest.mark.parametrize("given", ["", [], "1%", "__import__('os')", [2]])
def test_bad_rates_are_refused(given):
    with pytest.raises(ValueError, match="expected"):
        tl.Run(rates=given)


def test_a_figure_is_written_with_its_caption_and_its_points(tmp_path):
    run = tl.Run(out="out")
    counts = run.counts("any", [memory(0.01)])
    run.figure("mine", tl.plot.error_rates(counts, Figure().subplots()), caption="Two\n  lines.")
    assert (tmp_path / "out" / "mine.md").read_text().startswith("Two lines. Bars are 95%")
    [point] = csv.DictReader((tmp_path / "out" / "mine.csv").read_text().splitlines())
    assert int(point["y trials"]) == counts[0].accepted
    assert (tmp_path / "out" / "mine.pdf").stat().st_size > 1000
    with pytest.raises(ValueError, match="without a folder"):
        run.table("../mine", [{"a": 1}])


def test_a_run_without_time_still_gives_a_figure(capsys):
    run = tl.Run("fresh", "out", time_scale=0)
    ax = tl.plot.error_rates(run.counts("any", [memory(0.01)]), Figure().subplots())
    run.figure("empty", ax)
    assert ax.texts[0].get_text() == "no result in the time given"
    assert "1 of 1 experiments got no shot" in capsys.readouterr().err


def test_a_curve_without_shots_keeps_its_colour():
    other = tl.MemoryExperiment(tl.paper_codes["48-6"], rounds=1, p=0.02, decoder=None)
    counts = tl.Run("fresh", "out").counts(
        "any", [memory(0.01), other], max_shots=100, too_slow=[memory(0.01)]
    )
    ax = tl.plot.error_rates(counts, Figure().subplots())
    assert same_color([each.get_color() for each in ax.get_legend().legend_handles], PALETTE[:2])
    assert ax.get_xlim()[0] < 0.01
