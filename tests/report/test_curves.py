import re
import shlex
import shutil
from pathlib import Path

import pytest
import sinter
import stim
from matplotlib.figure import Figure

import tricycle_lib as tl

ROOT = Path(__file__).parents[2]
CODE = tl.published_codes["27-3"]


def drawn(source, **options):
    ax = tl.plot.error_rates(source, Figure().subplots(), **options)
    labels = [text.get_text() for text in ax.get_legend().get_texts()]
    points = [
        c.lines[0].get_xydata().tolist() for c in ax.containers if c.lines[0].get_marker() != "None"
    ]
    return dict(zip(labels, points, strict=True)), ax.get_ylabel()


def test_the_manuals_three_commands_lead_from_matrices_to_a_plot(tricycle, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("hx", "hz"):
        tl.write_matrix(f"{name}.mtx", getattr(CODE, name))
    manual = (ROOT / "docs" / "your-code.md").read_text(encoding="utf-8")
    commands = re.search(r"```sh\n(tricycle distance --hx.*?)```", manual, re.DOTALL)[1]
    lines = commands.replace("\\\n", "").splitlines()
    _, _, plotted = (tricycle(*shlex.split(line, comments=True)[1:]) for line in lines)
    assert plotted["curves"] == ["my code, bposd"]
    assert Path(plotted["file"]).read_bytes().startswith(b"\x89PNG")


def test_curves_have_the_stored_rates_and_say_how_they_differ(tmp_path):
    memories = [
        tl.MemoryExperiment(CODE, rounds=r, p=p, decoder="bp") for r in (1, 2) for p in (0.01, 0.02)
    ]
    counts = tl.collect(memories, max_shots=200, workers=1, store=tmp_path / "s.csv")
    curves, axis = drawn(counts)
    assert (curves, axis) == drawn(tmp_path / "s.csv")
    assert list(curves) == ["[[27,3]], bp, rounds 1", "[[27,3]], bp, rounds 2"]
    assert "per round and logical qubit" in axis
    assert curves["[[27,3]], bp, rounds 2"][1] == pytest.approx([0.02, counts[3].errors / 200 / 6])
    blocks, axis = drawn(counts, per="block")
    assert "per block" in axis
    assert blocks["[[27,3]], bp, rounds 1"][0] == [0.01, counts[0].errors / 200]


def test_labels_are_text_and_stay_outside_the_id(tricycle, tmp_path):
    store, name = tmp_path / "s.csv", r"_$\frac$ =1"
    for shots, labels in ((64, {"name": name, "batch": 7}), (128, {"name": "other"})):
        memory = tl.MemoryExperiment(CODE, rounds=1, p=0.02, decoder="bp", metadata=labels)
        tl.collect(memory, max_shots=shots, workers=1, store=store)
    [stats] = sinter.read_stats_from_csv_files(store)
    assert stats.shots == 128
    assert [stats.json_metadata[key] for key in ("name", "n", "k", "batch")] == [name, 27, 3, 7]
    assert tricycle("plot", store, "--out", tmp_path / "p.svg")["curves"] == [f"{name}, bp"]
    with pytest.raises(ValueError, match="cannot set rounds"):
        tl.MemoryExperiment(CODE, rounds=1, decoder=None, metadata={"rounds": 2})


def test_circuit_files_of_one_family_form_one_curve(tricycle, tmp_path):
    files = []
    for distance, p in ((3, 0.05), (3, 0.1), (5, 0.1)):
        files.append(tmp_path / f"d{distance}_p{p}.stim")
        stim.Circuit.generated(
            "repetition_code:memory", distance=distance, rounds=2, after_clifford_depolarization=p
        ).to_file(files[-1])
    store = tmp_path / "s.csv"
    tricycle("collect", "--circuit", *files, "--max-shots", 300, "--workers", 1, "--store", store)
    curves, axis = drawn(store)
    assert {label: len(points) for label, points in curves.items()} == {
        "d3, mle": 2,
        "d5_p0.1.stim, mle": 1,
    }
    assert "per block" in axis


def test_released_stores_and_abort_curves_plot(tricycle, tmp_path):
    store = shutil.copy(ROOT / "data" / "counts" / "postselection.csv", tmp_path)
    for flags, label in (([], "[[48,6]], bplsd"), (["--aborts"], "[[48,6]], bplsd, p = 0.1%")):
        assert tricycle("plot", store, *flags, "--out", tmp_path / "p.png")["curves"] == [label]
