import os
from concurrent.futures import ThreadPoolExecutor

import pytest
import sinter

import tricycle_lib as tl
from tricycle_lib.sampling.store import Store

EXPERIMENT = tl.MemoryExperiment(tl.published_codes["27-3"], rounds=1, p=0.01, decoder=None)


def gather(path, shots, seed=0):
    return tl.collect([EXPERIMENT], max_shots=shots, store=path, seed=seed, workers=1)[0]


def test_sinter_reads_the_store(tmp_path):
    total = gather(tmp_path / "s.csv", 9000)
    [stats] = sinter.read_stats_from_csv_files(tmp_path / "s.csv")
    assert (stats.shots, stats.errors, stats.discards) == (9000, total.errors, total.discards)
    assert stats.json_metadata["p"] == 0.01


@pytest.mark.parametrize("kept", [0, 10, 300, -200, -5, -1])
def test_a_store_torn_anywhere_resumes_to_the_same_counts(tmp_path, kept):
    path = tmp_path / "s.csv"
    whole = gather(path, 9000)
    path.write_bytes(path.read_bytes()[:kept])
    assert gather(path, 9000) == whole
    assert gather(path, 9001).shots == Store(path).totals()[EXPERIMENT.id].shots == 9001
    assert sinter.read_stats_from_csv_files(path)[0].shots == 9001


def test_two_runs_at_once_count_nothing_twice(tmp_path):
    with ThreadPoolExecutor(2) as pool:
        first, second = pool.map(gather, [tmp_path / "s.csv"] * 2, [30_000] * 2)
    assert first == second == Store(tmp_path / "s.csv").totals()[EXPERIMENT.id]
    assert sinter.read_stats_from_csv_files(tmp_path / "s.csv")[0].shots == 30_000


def test_a_full_disk_loses_nothing(tmp_path, monkeypatch):
    path = tmp_path / "s.csv"
    gather(path, 4000)
    before = path.read_bytes()

    def full(_):
        raise OSError(28, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", full)
        with pytest.raises(ValueError, match="No space left"):
            gather(path, 9000)
    assert path.read_bytes() == before
    assert gather(path, 9000) == gather(None, 9000)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda text: "my notes", "not a store"),
        (lambda text: text.replace("counts-1", "counts-2"), "tricycle-counts-2"),
        (lambda text: text.replace("\n2000,", "\n2,"), "line 2"),
    ],
)
def test_a_foreign_or_damaged_file_is_refused_and_left_alone(tmp_path, change, message):
    path = tmp_path / "s.csv"
    gather(path, 4000)
    path.write_text(text := change(path.read_text()))
    with pytest.raises(ValueError, match=message):
        gather(path, 9000)
    assert path.read_text() == text
