import csv
import os
import random
import re
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from unittest import mock

import pytest
import sinter

import tricycle_lib as tl
from tricycle_lib.decoders.counting import Counts
from tricycle_lib.runtime import files
from tricycle_lib.sampling import engine
from tricycle_lib.sampling.batch import HEADER, Batch
from tricycle_lib.sampling.curves import totals
from tricycle_lib.sampling.foreign import read_counts
from tricycle_lib.sampling.merging import all_batches
from tricycle_lib.sampling.store import Store

EXPERIMENT = tl.MemoryExperiment(tl.published_codes["27-3"], rounds=1, p=0.01, decoder=None)


def parts_of_at_most(shots):
    return mock.patch.object(engine._Stream, "_most_shots", lambda *_: shots)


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


def test_sinter_reads_a_store_that_had_a_line_of_spaces_once_it_is_added_to(tmp_path):
    path = tmp_path / "s.csv"
    gather(path, 4000)
    path.write_text(path.read_text() + "   \n")
    gather(path, 9000)
    assert sinter.read_stats_from_csv_files(path)[0].shots == 9000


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
    tl.merge_stores(tmp_path / "new.csv", tmp_path / "saved.csv")
    assert gather(tmp_path / "new.csv", 9000) == whole
    assert tl.merge_stores(tmp_path / "new.csv", tmp_path / "s.csv") == 0
    original = (tmp_path / "saved.csv").read_bytes()
    with pytest.warns(UserWarning, match="the original is kept"):
        more = gather(tmp_path / "saved.csv", 20_000)
    assert more == gather(tmp_path / "s.csv", 20_000)
    assert [copy.read_bytes() for copy in tmp_path.glob("saved.csv.*.bak")] == [original]
    assert tl.merge_stores(tmp_path / "saved.csv", tmp_path / "s.csv") == 0


@pytest.mark.parametrize("above", ["Counts of March\n\n", "sep=,\n", "# one\n# two,three\n"])
def test_a_store_with_rows_above_its_header_merges_and_resumes(tmp_path, above):
    gather(tmp_path / "s.csv", 9000)
    (tmp_path / "saved.csv").write_text(above + (tmp_path / "s.csv").read_text())
    assert tl.merge_stores(tmp_path / "s.csv", tmp_path / "saved.csv") == 0
    with pytest.warns(UserWarning, match="the original is kept"):
        assert gather(tmp_path / "saved.csv", 20_000) == gather(tmp_path / "s.csv", 20_000)


def sinter_file(path, *rows):
    path.write_text("".join(f"{row}\n" for row in (sinter.CSV_HEADER, *rows)))
    return path


def test_equal_rows_of_sinters_all_count_unless_it_is_the_very_same_file(tmp_path):
    stats = sinter.TaskStats("ab" * 32, "pymatching", {"d": 3}, shots=1000, seconds=0.002)
    jobs = [sinter_file(tmp_path / f"{number}.csv", stats, stats) for number in range(6)]
    store = tmp_path / "s.csv"
    assert [tl.merge_stores(store, *some) for some in (jobs[:4], jobs, jobs)] == [4, 2, 0]
    [merged], [theirs] = (sinter.read_stats_from_csv_files(*each) for each in ([store], jobs))
    assert merged.shots == theirs.shots == totals(jobs)[0].shots == 12_000
    assert totals([store, *jobs])[0].shots == 12_000


@pytest.mark.parametrize("mark", ",;")
def test_whatever_sinter_reads_we_read(tmp_path, mark):
    rows = [
        (10**20, 10, 0, 0, "estimated", "a", '{"p":0.001,"faults":2,"least":1}'),
        (50, 1, 0, 1.5, "bp", "", '{"p":0.002}'),
        (70, 2, 0, 1.5, "bp", "", '{"p":0.003}'),
        (0, 0, 0, 0, "bp", "b", "null"),
    ]
    with (path := tmp_path / "p.csv").open("w", newline="") as file:
        csv.writer(file, delimiter=mark).writerows([HEADER.split(",")[:7], *rows])
    tl.merge_stores(tmp_path / "s.csv", path)
    for source in (path, tmp_path / "s.csv"):
        found = {counts.metadata["p"]: counts.shots for counts in totals(source)}
        assert found == {0.001: 10**20, 0.002: 50, 0.003: 70}
    path.write_text(path.read_text().replace(f"bp{mark}{mark}", f"bp{mark}c{mark}"))
    with pytest.raises(ValueError, match="line 4 .* other metadata"):
        totals(path)


def test_shots_that_two_stores_cut_differently_count_once(tmp_path):
    memory = tl.MemoryExperiment(EXPERIMENT.code, rounds=1, p=0.02, decoder="bp")
    paths = [tmp_path / name for name in "abc"]
    [whole] = tl.collect(memory, max_shots=128, store=paths[0], workers=1)
    with parts_of_at_most(8):
        tl.collect(memory, max_shots=128, store=paths[1], workers=1)
    paths[2].write_text(paths[0].read_text() + paths[1].read_text())
    for order in (paths[:2], paths[1::-1], paths[2:]):
        assert totals(order) == [whole]
    assert Store(paths[2]).totals() == {memory.id: whole}
    assert tl.merge_stores(*paths[:2]) == 0


def test_adding_a_batch_reads_no_earlier_row_again(tmp_path, monkeypatch):
    gather(path := tmp_path / "s.csv", 30_000)
    [first, *rest], other = (store := Store(path)).batches(), Store(path)
    other.add([replace(first, seed=1)])
    with mock.patch.object(Batch, "from_row", wraps=Batch.from_row) as parse:
        monkeypatch.delattr(files, "read_bytes")
        assert store.add([replace(first, seed=seed) for seed in (0, 1, 2)]) == 1
    assert parse.call_count == 2 < len(rest)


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
@pytest.mark.parametrize(
    "read", [lambda path: all_batches([read_counts(path)]), lambda path: Store(path).batches()]
)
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


def kinds_of_experiment():
    code, factory = EXPERIMENT.code, tl.Factory(EXPERIMENT.code, p=0.002, ending="decode")
    for decoder in ("bposd", "bplsd", "mle"):
        yield tl.MemoryExperiment(code, rounds=1, p=0.03, decoder=decoder), 300
    yield tl.SingleShotExperiment(code, p=0.1), 100
    yield tl.FactoryExperiment(factory, "correct", decoder="bposd"), 60


@pytest.mark.parametrize(("experiment", "shots"), list(kinds_of_experiment()), ids=str)
def test_a_run_that_stops_within_a_batch_resumes_to_the_same_counts(tmp_path, experiment, shots):
    path, rng = tmp_path / "s.csv", random.Random(0)
    [whole] = tl.collect(experiment, max_shots=shots, workers=1)
    assert 0 < whole.errors < shots
    for most in (1, 16, 4):
        with parts_of_at_most(most):
            assert tl.collect(experiment, max_shots=shots, store=path, workers=1) == [whole]
        assert Store(path).totals() == {experiment.id: whole}
        header, *rows = path.read_text().splitlines(keepends=True)
        path.write_text(
            header + "".join(rng.sample(rows, len(rows) // 2))
        )  # jobs that were cut off


def test_a_job_fits_the_time_that_is_left_however_long_its_batch():
    memory = tl.MemoryExperiment(tl.paper_codes["240-6"], rounds=8, p=0.003, decoder="bposd")
    stored = Batch(memory.id, 0, 0, Counts(2048, 100, seconds=400.0), {}, "", "bposd")
    for seconds_left in (25, 4, 1e6):
        part = engine._Stream(memory, engine.Goal(), 0, [stored]).next_part(seconds_left)
        assert (part.origin, part.size, part.shots.start) == (2048, 2048, 0)
        assert 8 <= len(part.shots) <= max(8, min(seconds_left / 2, 40) / (400 / 2048))


def test_a_run_that_adds_nothing_says_so():
    with pytest.warns(UserWarning, match="before any shot was done"):
        tl.collect(EXPERIMENT, time_limit=0)
