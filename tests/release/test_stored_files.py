"""What users stored with a release opens, whole. A folder here was written by its commit."""

import json
import runpy
import shutil
from pathlib import Path

import numpy as np
import pytest
import sinter

import tricycle_lib as tl
from tricycle_lib.runtime.files import bundled
from tricycle_lib.sampling import curves

HERE = Path(__file__).parent
WRITER = runpy.run_path(str(HERE / "0327b6d" / "write.py"))
CODES = WRITER["CODES"]
STORES = ["memories", "circuits", "factories", "trials", "deliveries"]
# Beside their old rows: single-shot preparation, which breaks ties otherwise, and each factory that
# has a decoder.
STARTED_ANEW = {"circuits": 1, "factories": 4}


@pytest.fixture
def old(tmp_path):
    return shutil.copytree(HERE / "0327b6d", tmp_path / "old")


@pytest.fixture
def older(tmp_path):
    return shutil.copytree(HERE / "70586b1", tmp_path / "older")


@pytest.fixture(scope="module")
def runs():
    return WRITER["runs"](schedule="five-stage", ending="detect")


def totals(path):
    """Each experiment's counts, as sinter adds them up."""
    return {
        stats.strong_id: (stats.shots, stats.errors, stats.discards, stats.custom_counts)
        for stats in sinter.read_stats_from_csv_files(path)
    }


@pytest.mark.parametrize(
    "store",
    [*(f"0327b6d/{name}.csv" for name in STORES), "70586b1/counts.csv", "4fa209b/counts.csv"],
)
def test_a_store_of_counts_merges_whole_and_only_once(store, tmp_path):
    source = shutil.copy(HERE / store, tmp_path)
    for _ in range(2):
        tl.merge_stores(tmp_path / "merged.csv", source)
        assert totals(tmp_path / "merged.csv") == totals(HERE / store) != {}


@pytest.mark.parametrize("name", STORES[:-1])
def test_counts_resume_under_their_ids(name, old, runs):
    path = old / f"{name}.csv"
    before = totals(path)
    enough = max(counts[0] for counts in before.values())
    for shots in (20, 30):
        runs[name](path, shots)
        after = totals(path)
        assert len(after.keys() - before.keys()) == STARTED_ANEW.get(name, 0)
        assert all(after[key][0] >= before[key][0] for key in before)
        # The stored shots count towards the goal, which was 20 when they were drawn.
        assert max(counts[0] for counts in after.values()) == enough * shots // 20


def test_an_estimate_keeps_the_rows_of_splitting_and_does_not_use_them(old, runs):
    path = old / "deliveries.csv"
    before = totals(path)
    found = runs["deliveries"](path, 1)
    assert found.acceptance.trials == 100
    assert totals(path).items() > before.items()


def test_chains_of_splitting_are_not_read_as_shots(old):
    with pytest.warns(UserWarning, match="weighted trials were left out"):
        [plain] = curves.totals(old / "deliveries.csv")
    assert plain.metadata["experiment"] == "deliveries" and not plain.metadata.get("boosted")


def test_stored_counts_are_returned_and_drawn(old, runs, tricycle):
    path = old / "memories.csv"
    stored = sorted(counts[:3] for counts in totals(path).values())
    assert sorted((c.shots, c.errors, c.discards) for c in runs["memories"](path, 20)) == stored
    curves = tricycle("plot", path, "--where", "decoder=bposd", "--out", old / "p.png")["curves"]
    assert len(curves) == len(CODES)


def test_counts_without_labels_resume(older):
    path = older / "counts.csv"
    memories = [
        tl.MemoryExperiment(
            CODES["tricycle"], rounds=1, p=0.01, decoder=decoder, schedule="five-stage"
        )
        for decoder in (None, "bposd", "windowed", "bplsd")
    ]
    before = totals(path)
    tl.collect(memories, max_shots=4, store=path, workers=1)
    assert totals(path) == before
    assert {c.shots for c in tl.collect(memories, max_shots=10, store=path, workers=1)} == {10}
    assert totals(path).keys() == before.keys()


def test_distances_are_found_in_their_store(old):
    code = tl.paper_codes["48-6"]
    circuit = tl.memory_circuit(CODES["bicycle"], "Z", 2, 0.01, "five-stage")
    path = old / "distances.json"
    before = json.loads(path.read_text())["distances"]
    found = [tl.distance(code, basis, store=path, time_limit=0) for basis in "XZ"]
    found.append(tl.circuit_distance(circuit, store=path, time_limit=0))
    assert [(each.lower, each.upper) for each in found] == [(8, 8), (4, 4), (3, 3)]
    after = json.loads(path.read_text())["distances"]
    for key, entry in before.items():  # another version of numba adds an origin
        del after[key]["made_by"][len(entry["made_by"]) :]
    assert after == before


def test_a_proof_resumes(older):
    code = tl.paper_codes["240-6"]
    path = older / "distances.json"
    [entry] = json.loads(path.read_text())["distances"].values()
    assert 2 < tl.distance(code, "X", store=path, time_limit=0).lower == entry["lower"] < 22
    assert tl.distance(code, "X", store=path, time_limit=None).lower == 22


@pytest.mark.parametrize("store", ["0327b6d/certified.json", "4fa209b/distances.json"])
def test_a_store_with_a_certificate_opens(store, tmp_path):
    path = shutil.copy(HERE / store, tmp_path)
    found = tl.distance(tl.paper_codes["48-6"], "X", store=path, time_limit=0)
    assert found.lower == 8
    assert found.certificate


def test_a_certificate_passes_its_checker(old):
    check = runpy.run_path(str(bundled("data", "certificates", "check.py")))["check"]
    assert check(json.loads((old / "certificate.json").read_text())) == "D_X of [[48,6]] = 8"


def test_a_finished_search_gives_its_front_again(old):
    path = old / "search.jsonl"
    result = tl.search_codes(store=path, time_limit=0, **WRITER["SEARCH"])
    front = {name: find.code for name, find in result.front.items()}
    assert front == tl.read_codes(old / "front.csv") != {}
    assert not result.unfinished


def test_a_search_resumes(older):
    path = older / "search.jsonl"
    options = {"max_order": 22, "min_k": 4, "min_distance": 4}
    before = path.read_text()
    assert 0 < len(tl.search_codes(store=path, time_limit=0, **options).exhausted) < 32
    result = tl.search_codes(store=path, workers=1, **options)
    assert "48-6-4" in result.front
    assert not result.unfinished
    assert path.read_text().startswith(before)
    units = [str(e["unit"]) for e in map(json.loads, path.read_text().splitlines()) if "unit" in e]
    assert len(units) == len(set(units))


def test_tables_of_codes_open(old, older):
    assert tl.read_codes(old / "codes.csv") == WRITER["TABLE"]
    assert tl.read_codes(older / "codes.csv") == dict(tl.published_codes)


@pytest.mark.parametrize(
    "name",
    [
        *(f"{kind}-best" for kind in CODES),
        "tricycle-staggered",
        "tricycle-coloration",
        "tricycle-hooks",
    ],
)
def test_a_saved_schedule_opens(name, old):
    code = CODES[name.partition("-")[0]]
    text = (old / "schedules" / f"{name}.txt").read_text()
    schedule = tl.Schedule.from_text(code, text)
    assert schedule.to_text() == text
    assert tl.memory_circuit(code, "Z", 2, 0.01, schedule).detector_error_model().num_errors


def test_exports_still_say_the_same(old, tricycle):
    words = WRITER["EXPORTED"]
    tricycle("ccz", *words, "--write-json", old / "new_ccz.json")
    tricycle(
        "atoms", *words, "--plain", "--schedule", "five-stage", "--out", old / "new_atoms.json"
    )
    for name in ("ccz.json", "atoms.json"):
        before, after = (
            json.loads((old / each).read_text(), parse_float=lambda x: round(float(x), 6))
            for each in (name, f"new_{name}")
        )
        assert after == before
    stored = json.loads((old / "ccz.json").read_text())
    gate = tl.ccz_from_gates(tl.TricycleCode(**stored["code"]), np.vstack(stored["layers"]))
    assert gate.depth == len(stored["layers"]) == 2
