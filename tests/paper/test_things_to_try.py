"""The exercises that close the notebooks, done in the notebooks' own cells."""

import re
from pathlib import Path

import nbformat
import numpy as np

import tricycle_lib as tl
from tricycle_lib.paper.audit.reproduce import select_notebooks


class Reader:
    """Runs a notebook's parameters and imports, and then any of its cells, edited."""

    def __init__(self, number):
        cells = nbformat.read(select_notebooks([number])[0], 4).cells
        self.sources = [cell.source for cell in cells if cell.cell_type == "code"]
        self.exercises = cells[-1].source
        self.names = {}
        self.tried = []
        self.run("profile =")
        self.run("paper.Run(")

    def run(self, containing, edits=None):
        [source] = (source for source in self.sources if containing in source)
        for old, new in (edits or {}).items():
            assert old in source
            source = source.replace(old, new)
        exec(source, self.names)
        self.tried.append(source)
        return self.names

    def give(self, **parameters):
        self.names |= parameters
        self.tried += parameters.values()

    def type(self, quoted):
        """The value of code that an exercise quotes."""
        assert f"`{quoted}`" in self.exercises
        self.tried.append(quoted)
        return eval(quoted, self.names)

    def untried(self):
        """The code in the exercises that has not been run."""
        quoted = re.findall(r"`([^`]+)`", self.exercises)
        return {code for code in quoted if not any(code in each for each in self.tried)}


def test_every_notebook_has_its_test():
    tested = re.findall(r'Reader\("(\d+)"\)', Path(__file__).read_text(encoding="utf-8"))
    assert sorted(tested) == [path.name[:2] for path in select_notebooks()]


def test_codes():
    reader = Reader("01")
    reader.give(orders="3x3", a="1 + x", b="x (1 + y)", c="x + y")
    assert reader.run("mine =")["mine"].k == 3
    reader.give(orders="4x4", b="1 + x + y")
    assert reader.run("mine =")["mine"].k == 0
    assert reader.type('tl.BicycleCode((6, 6), "x^3+y+y^2", "y^3+x+x^2")').k == 12
    assert not reader.untried()


def test_distances():
    reader = Reader("02")
    reader.run("mine =", {"basis, time_limit=20": '"Z"'})
    assert not reader.type("mine.hx @ found.witness % 2").any()
    assert reader.type("mine.logical_x @ found.witness % 2").any()
    assert (
        len(reader.type("tl.plot.operator(mine, found.witness)").collections[1].get_offsets()) == 4
    )
    swapped = {"code.hx": "code.hz", "min(light": "least = min(light", "logical_x": "logical_z"}
    assert reader.run("def lightest_by_program", swapped)["least"] == 6
    swapped['tl.published_codes["27-3"]'] = 'tl.paper_codes["48-6"]'
    swapped["in code.logical_z"] = "in code.logical_z[:1]"
    assert reader.run("def lightest_by_program", swapped)["least"] >= 8
    assert not reader.untried()


def test_ccz(capsys):
    reader = Reader("03")
    reader.run("sympy.symbols", {"v[(g + 1) % 3]": "v[(1, 2, 2)[g]]"})
    reader.run(
        "def path", {"term_in =": "term_to =", "term_out =": "term_in =", "term_to": "term_out"}
    )
    reader.run("def f_ccz")
    assert "leaves the code space: False" in capsys.readouterr().out
    assert reader.type("tl.ccz_from_gates(code, gates)").depth == 2
    reader.names["gates"] = reader.type("gates[1:]")
    reader.run("def f_ccz")
    assert "leaves the code space: True" in capsys.readouterr().out
    reader.names["mine"] = reader.type('tl.TricycleCode(3, *["1 + x + x^2"] * 3)')
    assert any(reader.type('tl.ccz_circuit(mine, "leibniz")').ranks)
    assert not reader.untried()


def test_single_shot():
    reader = Reader("04")
    mine = reader.run("mine =", {"max_shots=300": "max_shots=2"})["mine"]
    explorer = reader.type("paper.explore.misreading")(mine)
    explorer.update()
    assert "The record is repaired" in explorer.output.value
    experiments = [tl.SingleShotExperiment(mine, p=p) for p in (0.1, 0.12, 0.14)]
    ax = reader.type("tl.plot.error_rates")(tl.collect(experiments, max_shots=20, workers=1))
    assert np.isfinite(ax.dataLim.bounds).all()
    assert not reader.untried()


def test_circuit_noise(capsys):
    reader = Reader("05")
    quick = {"max_shots=500": "max_shots=5", "(0.002, 0.004, 0.006)": "(0.002,)"}
    quick["rounds=4"] = "rounds=1"
    ids = set()
    for option in (
        'p=p, schedule="coloration"',
        'p=p, schedule="five-stage"',
        "noise=tl.NoiseModel(gate=p, measurement=p, idle=p)",
        'p=p, basis="Z"',
    ):
        ids |= {each.id for each in reader.run("mine =", quick | {"p=p": option})["memories"]}
        assert "10 shots" in capsys.readouterr().out
    assert len(ids) == 8
    assert not reader.untried()


def test_scheduling(capsys):
    reader = Reader("06")
    reader.run("remaining =", {"CX 2 4 3 4": "CX 1 4 2 4 3 4"})
    reader.run("remaining =", {"CX 2 4 3 4": "CX 3 4"})
    assert capsys.readouterr().out.split() == ["+_ZZZZ", "+___ZZ"]
    general = {"(mine, time_limit=20)": '(mine, family="general", depth=9, steps=2)'}
    assert reader.run("mine =", general | {"rounds=4": "rounds=1"})["schedule"].depth <= 9
    assert reader.type("tl.coloration_schedule(mine)").depth > 9
    assert not reader.untried()


def test_atoms():
    reader = Reader("07")
    usual = tl.Hardware()
    durations = [
        reader.run("mine =", {"(False, True)": "(False,)", "d_iso=10": change})["program"].duration
        for change in (
            "",
            f"transfer_time={usual.transfer_time / 2}",
            f"acceleration={usual.acceleration * 2}",
        )
    ]
    assert max(durations[1:]) < durations[0]
    assert reader.type("tl.plot.atoms(program, step=5)").collections
    assert not reader.untried()


def test_code_search(capsys):
    reader = Reader("08")
    found = reader.run("found = {}", {"12": "9"})["found"]
    assert max(found.values()) == (3, 3)
    reader.run("mine =", {"time_limit=30": "ccz=False"})
    assert "1 exhausted" in capsys.readouterr().out
    assert not reader.untried()


def test_claims():
    reader = Reader("10")
    reader.run("def monomial")
    names = reader.run("def schedules", {"[family[962]]": "family[:20][:1]"})
    assert names["rate"] > 4.9e-13
    assert reader.type('paper.summary.claims_table(entries, "reproduced")').rows
    # test_claims_filter.py makes that edit.
    assert reader.untried() == {"value", "data/paper_claims.toml"}


def test_tour():
    reader = Reader("00")
    assert "`qubits=2000`" in reader.exercises
    designs = reader.run("tl.design_factory", {"qubits=500": "qubits=2000"})["designs"]
    assert (
        min(each.infidelity.upper for each in designs.choices) < designs[0].infidelity.lower / 1000
    )
    assert not reader.untried()


def test_factory(capsys):
    reader = Reader("09")
    reader.give(orders="3x3", a="1 + x", b="1 + y", c="x + y")
    for option in ('rounds=["Z", "Z"]', 'ending="decode"'):
        reader.run("mine =", {"shots=20_000": f"shots=500, {option}", "_ = run.finish()": ""})
        assert "acceptance" in capsys.readouterr().out
    assert reader.type("tl.output_codes(mine)")[0].n == 54
    assert not reader.untried()
