"""No command replaces what it reads or keeps, and each reads a pipe like a file."""

import os
import shutil
from pathlib import Path

import pytest
import sinter
import stim

import tricycle_lib as tl
from tricycle_lib import maintain
from tricycle_lib.cli import guard, main
from tricycle_lib.runtime import files

CODE = tl.published_codes["27-3"]
CIRCUIT = stim.Circuit.generated(
    "repetition_code:memory", rounds=2, distance=3, after_clifford_depolarization=0.01
)
CCZ = "RX 0 1 2\nCCZ 0 1 2\nZ_ERROR(0.25) 0\nMX 0 1 2\nOBSERVABLE_INCLUDE(0) rec[-3]\n"
STORES = ["counts.csv", "sinter.csv", "distances.json", "search.jsonl", "wide.csv"]


@pytest.fixture(scope="module")
def originals(tmp_path_factory):
    folder = tmp_path_factory.mktemp("originals")
    tl.write_codes(folder / "codes.csv", {"mine": CODE})
    tl.write_matrix(folder / "x.mtx", CODE.hx)
    tl.write_matrix(folder / "z.mtx", CODE.hz)
    (folder / "saved.txt").write_text(tl.five_stage_schedule(CODE).to_text())
    (folder / "c.stim").write_text(str(CIRCUIT))
    (folder / "c.dem").write_text(str(CIRCUIT.detector_error_model()))
    (folder / "ccz.stim").write_text(CCZ)
    experiment = tl.CircuitExperiment(CIRCUIT, None)
    tl.collect(experiment, max_shots=100, store=folder / "counts.csv", workers=1)
    stats = sinter.TaskStats("ab", "pymatching", {"p": 0.1}, shots=10, errors=1)
    (folder / "sinter.csv").write_text(f"{sinter.CSV_HEADER}\n{stats}\n")
    (folder / "wide.csv").write_text((folder / "counts.csv").read_text(), encoding="utf-16")
    tl.distance(CODE, "Z", store=folder / "distances.json", workers=1)
    tl.search_codes("2-2-2", groups=[(3, 3)], store=folder / "search.jsonl", workers=1)
    return folder


@pytest.fixture
def here(originals, tmp_path, monkeypatch):
    shutil.copytree(originals, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path))
    Path("soft.html").symlink_to("codes.csv")
    Path("hard.csv").hardlink_to("codes.csv")
    Path("folder").symlink_to(".")
    Path("future").symlink_to("new.csv")
    Path("sinter.png").symlink_to("sinter.csv")
    return tmp_path


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


@pytest.mark.parametrize(
    "words",
    [
        "factory 27-3 --store new.csv --write-circuit new.csv",
        "factory 27-3 --store new.csv --write-circuit future",
        "factory codes.csv --write-circuit hard.csv",
        "schedule codes.csv --out codes.csv",
        "schedule --table codes.csv mine --out ./folder/codes.csv",
        "schedule x.mtx z.mtx --out z.mtx",
        "circuit --hx x.mtx --hz z.mtx --out ~/x.mtx",
        "circuit 27-3 --schedule saved.txt --out saved.txt",
        "ccz codes.csv --write-qasm soft.html",
        "ccz 27-3 --write-qasm new --write-json folder/new",
        "code 27-3 --write-hx new.mtx --write-hz new.mtx",
        "atoms hard.csv --out codes.csv",
        "report codes.csv --out soft.html",
        "search --group 3x3 --store new.csv --out new.csv",
        "collect --circuit c.dem c.stim --max-shots 1 --store c.stim",
        "distance codes.csv --store codes.csv",
        "plot counts.csv sinter.csv --out sinter.png",
        "plot sinter.csv",
    ],
)
def test_an_output_that_is_an_input_a_store_or_another_output(here, refusal, words):
    before = contents(here)
    assert "of this command; name another file" in refusal(*words.split())
    assert contents(here) == before


def test_every_path_argument_has_a_role_that_the_guard_knows():
    """A new output needs a name that the guard takes for one; a new input goes into this list."""
    inputs = {"table", "hx", "hz", "circuit", "file", "stores", "sources", "target"}
    app = main.program("tricycle", "", main.COMMANDS)
    paths = set()
    for command in main.COMMANDS:
        arguments = app[command.__name__].assemble_argument_collection()
        paths |= {each.field_info.name for each in arguments if "Path" in str(each.hint)}
    assert {name for name in paths if not guard._is_written(name)} == inputs


@pytest.mark.parametrize("store", STORES)
def test_no_output_replaces_a_store_that_was_not_named(here, refusal, store):
    before = contents(here)
    assert "is a store" in refusal("circuit", "27-3", "--out", store)
    with pytest.raises(ValueError, match="is a store"):
        tl.write_codes(store, {"mine": CODE})
    assert contents(here) == before


def test_what_loses_nothing_is_allowed(here, tricycle):
    for name in ("27-3", "five-stage") * 2:
        tricycle("circuit", "27-3", "--rounds", 1, "--schedule", "five-stage", "--out", name)
    tricycle("ccz", "27-3", "--write-qasm", os.devnull, "--write-json", os.devnull)
    assert tricycle("merge", "counts.csv", "counts.csv", "sinter.csv") == {"batches_added": 1}


def test_an_output_keeps_its_links(here):
    tl.write_codes("soft.html", {"other": CODE})
    assert Path("soft.html").is_symlink()
    assert list(tl.read_codes("hard.csv")) == list(tl.read_codes("codes.csv")) == ["other"]


def test_the_notebooks_are_not_replaced_by_their_runs(tmp_path, monkeypatch, refusal):
    monkeypatch.setattr(files, "checkout", lambda: tmp_path)
    assert "holds the notebooks" in refusal("reproduce", "--out", tmp_path)


@pytest.mark.parametrize(
    "words",
    [
        "counts trials_fig3 --time-limit 5",
        "searches 2-2-2 --workers 1",
        "accept claims.json",
        "distance 27-3 --store package/d.json",
        "code 27-3 --write-hx folder/package/x.mtx",
        "report 27-3 --out package",
        "merge package/_bundled/data/counts/mine.csv counts.csv",
    ],
)
def test_nothing_is_written_into_an_installed_package(here, monkeypatch, refusal, words):
    data = here / "package" / "_bundled" / "data"
    data.mkdir(parents=True)
    shutil.copy(files.bundled("data", "accepted_verdicts.json"), data)
    for table in files.bundled("data").glob("*.csv"):
        shutil.copy(table, data)
    Path("claims.json").write_text("[]")
    before = sorted(Path("package").rglob("*")), contents(data)
    monkeypatch.setattr(files, "_PACKAGE", here / "package")
    is_job = words.startswith(("counts", "searches", "accept"))
    program = maintain.main if is_job else main.main
    assert "installed package" in refusal(*words.split(), program=program)
    assert (sorted(Path("package").rglob("*")), contents(data)) == before


@pytest.mark.parametrize(
    ("words", "key"),
    [
        ("collect --circuit @c.stim --decoder bp bposd --max-shots 99 --workers 1", "errors"),
        ("collect --circuit @c.dem --decoder bp --max-shots 99 --workers 1", "errors"),
        ("collect --circuit @ccz.stim --max-shots 99 --workers 1", "errors"),
        ("code @codes.csv", "k"),
        ("code --table @codes.csv mine", "k"),
        ("distance --hx @x.mtx --hz @z.mtx --workers 1", "d_x"),
        ("distance @x.mtx @z.mtx --workers 1", "d_x"),
        ("circuit 27-3 --rounds 1 --schedule @saved.txt", "circuit"),
        ("plot @counts.csv @sinter.csv --out p.png", "curves"),
    ],
)
def test_a_pipe_is_read_like_its_file(here, tricycle, words, key):
    ends = []

    def piped(word):
        if not word.startswith("@"):
            return word
        reading, writing = os.pipe()
        os.write(writing, Path(word[1:]).read_bytes())
        os.close(writing)
        ends.append(reading)
        return f"/dev/fd/{reading}"

    def values(result):
        return [row[key] for row in result] if isinstance(result, list) else result[key]

    expected = values(tricycle(*words.replace("@", "").split()))
    assert values(tricycle(*map(piped, words.split()))) == expected
    for end in ends:
        os.close(end)
