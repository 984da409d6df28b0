"""The notebooks' cells declare their experiments, and work wherever they are copied."""

import csv
import subprocess
import sys
from dataclasses import replace

import nbformat
import pytest
import stim

import tricycle_lib as tl
from tricycle_lib import maintain, paper
from tricycle_lib.cli.main import main
from tricycle_lib.decoders.model import ErrorModel
from tricycle_lib.paper.audit.claims import paper_claims
from tricycle_lib.paper.audit.reproduce import select_notebooks
from tricycle_lib.paper.audit.stores import declared
from tricycle_lib.report.run import stored_path
from tricycle_lib.runtime.files import bundled
from tricycle_lib.sampling.resampling import FALSE_ALARM, audit
from tricycle_lib.sampling.store import Store


def cell(notebook, containing):
    cells = nbformat.read(select_notebooks([notebook])[0], 4).cells
    [source] = (c.source for c in cells if c.cell_type == "code" and containing in c.source)
    return source


def replaced(source, old, new):
    assert old in source
    return source.replace(old, new)


def points(path):
    rows = csv.DictReader(path.read_text(encoding="utf-8").splitlines())
    return [row for row in rows if row["y trials"]]


def experiment(decoder=None):
    return tl.MemoryExperiment(tl.published_codes["27-3"], rounds=1, p=0.01, decoder=decoder)


@pytest.fixture
def alone(monkeypatch):
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")


@pytest.mark.usefixtures("alone")
def test_the_cell_of_fig_4b_takes_another_code_and_rate_without_the_paper(tmp_path):
    source = cell("05", '"fig4b_threshold"')
    source = replaced(source, source.partition("\n")[0], 'family = {"mine": mine}')
    source = replaced(source, "0.001, 0.002, 0.003, 0.004, 0.005, 0.006, 0.007", "0.015")
    start = [
        "import sys; sys.modules['tricycle_lib.paper'] = None",
        "import tricycle_lib as tl",
        "run = tl.Run(out='mine', time_scale=100)",
        "mine = tl.TricycleCode((3, 3), '1 + x', '1 + y', 'x + y')",
    ]
    subprocess.run([sys.executable, "-c", "\n".join([*start, source])], cwd=tmp_path, check=True)
    [point] = points(tmp_path / "mine" / "fig4b_threshold.csv")
    assert (point["series"], point["x"]) == ("[[27,3]], mle", "0.015")
    assert int(point["y events"]) >= 200
    assert "Counts computed now" in (tmp_path / "mine" / "fig4b_threshold.md").read_text()


@pytest.mark.usefixtures("alone")
@pytest.mark.parametrize(
    ("notebook", "name", "p"), [("04", "fig3_single_shot", 0.05), ("05", "fig4b_threshold", 0.001)]
)
def test_other_parameters_sample_afresh_and_leave_figures_alone(tmp_path, notebook, name, p):
    variables = {}
    exec(cell(notebook, 'profile = "stored"'), variables)
    variables |= {"out": str(tmp_path / "figures"), "rates": p, "shots": 20, "decoder": "bplsd"}
    variables["time_scale"] = 100
    exec(cell(notebook, "paper.Run(").replace("plt.style.use", ""), variables)
    exec(cell(notebook, f'"{name}"'), variables)
    drawn = points(tmp_path / "build" / "adjusted" / f"{name}.csv")
    assert [(row["series"][-5:], row["y trials"]) for row in drawn] == [("bplsd", "20")] * 3
    assert not (tmp_path / "figures").exists()


@pytest.mark.parametrize(
    ("notebook", "name", "mark", "claim"),
    [
        ("04", "fig3_single_shot", "axvline(", "single_shot.threshold"),
        ("05", "fig4a_postselection", "plot(0.68, ", "noise.undetected.48-6"),
        ("05", "fig4b_threshold", "axvline(", "noise.threshold.422"),
        ("05", "fig4b_threshold", "plot(0.001, ", "noise.mle.108-6"),
        ("05", "fig6a_heavy_z", "axvline(", "noise.threshold.444"),
        ("05", "fig6b_heavy_x", "axvline(", "noise.threshold.444"),
    ],
)
def test_a_mark_in_a_cell_is_the_quoted_value(notebook, name, mark, claim):
    value = float(cell(notebook, f'"{name}"').split(mark)[1].partition(",")[0])
    quoted = paper_claims()[claim].paper
    assert f"{100 * value:g}%" in quoted or f"{value:.0e}".replace("e-0", "e-") in quoted


def test_a_store_has_exactly_the_experiments_that_its_notebook_declares():
    ids = {each.id for each in declared("single_shot")}  # `make notebooks` reads all the others
    assert ids == Store(stored_path("single_shot")).totals().keys()


def test_a_notebook_that_writes_figures_does_not_sample_what_the_store_lacks(tmp_path):
    run = paper.Run("05_circuit_noise", out=tmp_path)
    with pytest.raises(ValueError, match="run `python -m tricycle_lib.maintain counts detection`"):
        run.counts("detection", [experiment()])


def test_the_audit_passes_real_counts_and_catches_doctored_ones():
    [counts] = tl.collect([experiment()], max_shots=100_000, workers=1)
    assert audit({experiment(): counts}, 5, "") == {experiment(): 100_000}
    assert FALSE_ALARM * len(list(bundled("data", "counts").glob("*.csv"))) < 1e-3
    with pytest.raises(ValueError, match="disagree .*; recollect"):
        audit({experiment(): replace(counts, discards=int(0.95 * counts.discards))}, 5, "recollect")


def test_an_experiment_whose_package_is_missing_is_read_but_not_audited(monkeypatch):
    monkeypatch.setitem(sys.modules, "relay_bp", None)
    counts = tl.collect([experiment()], max_shots=100, workers=1)[0]
    assert audit({experiment(decoder="relay"): counts}, 5, "") == {}


def test_without_hooks_no_fault_is_worse_than_one_on_a_qubit():
    kinds = {"tl": tl, "stim": stim}
    exec(cell("05", "class WithoutHooks"), kinds)
    schedule = tl.found_schedules["stand-in-72-9 coloration"]

    def widest(kind):
        memory = kind(schedule.code, rounds=6, p=1e-3, schedule=schedule, decoder=None)
        model = ErrorModel.of(memory.circuit())
        return model.checks.sum(axis=0).max(), model.priors.sum()

    whole = widest(tl.MemoryExperiment)
    hookless, alone = widest(kinds["WithoutHooks"]), widest(kinds["WithoutZChecks"])
    assert whole[0] > 6 >= hookless[0] == alone[0]  # a qubit's four checks, and a misread one twice
    # The 72 qubits meet 8 Z checks in each of 6 rounds, and 8 of the 15 errors put a Z on them.
    assert hookless[1] - alone[1] == pytest.approx(72 * 8 * 6 * 1e-3 * 8 / 15, rel=0.02)


@pytest.mark.parametrize(
    ("program", "words", "message"),
    [
        (main, "reproduce --only 99", "01_codes"),
        (main, "reproduce --profile quick", "fresh or paper"),
        (maintain.main, "counts nothing", "detection"),
        (maintain.main, "counts trials --max-shots 9", "fixes its own shots and seed"),
    ],
)
def test_bad_requests_exit_with_2(capsys, program, words, message):
    assert program(words.split()) == 2
    assert message in capsys.readouterr().err
