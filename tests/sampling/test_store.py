import csv
import os
import re
from concurrent.futures import ThreadPoolExecutor

import pytest
import sinter

import tricycle_lib as tl
from tricycle_lib.sampling.foreign import read_batches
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


@pytest.mark.parametrize(
    ("mark", "encoding"), [(";", "utf-8-sig"), ("\t", "utf-16"), (",", "utf-8")]
)
def test_a_store_that_a_spreadsheet_saved_merges_and_resumes(tmp_path, mark, encoding):
    whole = gather(tmp_path / "s.csv", 9000)
    rows = list(csv.reader((tmp_path / "s.csv").read_text().splitlines()))
    for row in rows[1:]:
        row[0], row[3] = f"{int(row[0]):,}", row[3].replace(".", ",")
    with (tmp_path / "saved.csv").open("w", encoding=encoding, newline="") as file:
        csv.writer(file, delimiter=mark, quoting=csv.QUOTE_ALL).writerows([*rows, [""] * 12])
    with pytest.raises(ValueError, match="tricycle merge"):
        gather(tmp_path / "saved.csv", 9000)
    tl.merge_stores(tmp_path / "new.csv", tmp_path / "saved.csv")
    assert gather(tmp_path / "new.csv", 9000) == whole
    assert tl.merge_stores(tmp_path / "new.csv", tmp_path / "s.csv") == 0


def test_plain_sinter_rows_merge_once(tmp_path):
    stats = sinter.TaskStats("ab" * 32, "pymatching", {"d": 3}, shots=100, errors=2, seconds=1)
    (tmp_path / "p.csv").write_text(f"{sinter.CSV_HEADER}\n{stats}\n{stats}\n")
    assert [tl.merge_stores(tmp_path / "s.csv", tmp_path / "p.csv") for _ in "12"] == [2, 0]
    assert sinter.read_stats_from_csv_files(tmp_path / "s.csv") == [stats + stats]


def test_counts_that_would_be_wrong_are_not_merged(tmp_path):
    gather(path := tmp_path / "s.csv", 4000)
    [combined] = sinter.read_stats_from_csv_files(path)
    (tmp_path / "c.csv").write_text(f"{sinter.CSV_HEADER}\n{combined}\n")
    with pytest.raises(ValueError, match="count twice"):
        tl.merge_stores(path, tmp_path / "c.csv")
    (tmp_path / "r.csv").write_text(path.read_text().replace("\n2000,", "\n2.00E+03,"))
    with pytest.raises(ValueError, match="rounded shots"):
        tl.merge_stores(tmp_path / "new.csv", tmp_path / "r.csv")


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("read", [read_batches, lambda path: Store(path).batches()])
def test_a_damaged_store_is_refused_or_writes_back_what_was_read(tmp_path, damaged, read):
    gather(path := tmp_path / "s.csv", 4000)
    for number, batches in enumerate(damaged(path, path.read_bytes(), read)[:40]):
        (copy := Store(tmp_path / f"{number}.csv")).add(batches)
        assert [b.counts for b in copy.batches()] == [b.counts for b in batches]


def test_null_seconds_in_a_journal_or_a_store_of_distances(tmp_path):
    calls = [
        lambda path: tl.search_codes("2-2-2", groups=[(3, 3)], workers=1, store=path),
        lambda path: tl.distance(tl.paper_codes["48-6"], "X", store=path),
    ]
    for name, call in zip("ab", calls, strict=True):
        call(path := tmp_path / name)
        path.write_text(re.sub(r'"seconds": ?[\d.e-]+', '"seconds": null', path.read_text()))
        with pytest.raises(ValueError, match="seconds = None"):
            call(path)
