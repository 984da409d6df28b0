"""The exercises that close the notebooks, done in JupyterLab with the notebooks' own cells."""

import re

import nbformat
from playwright.sync_api import expect

from tricycle_lib.paper.audit.reproduce import select_notebooks


class Reader:
    """Takes a notebook's parameters and imports, and then any of its cells, edited.

    Attributes:
        cells: The source of each cell that the reader runs, and a text that its output must have.
    """

    def __init__(self, notebook):
        cells = nbformat.read(notebook, 4).cells
        self.sources = [cell.source for cell in cells if cell.cell_type == "code"]
        self.exercises = cells[-1].source
        self.cells = [("%reset -f\nimport numpy as np", "")]
        self.run("profile =")
        self.run("paper.Run(")

    def run(self, containing, edits=None, shows=""):
        [source] = (source for source in self.sources if containing in source)
        for old, new in (edits or {}).items():
            assert old in source
            source = source.replace(old, new)
        self.type(source, shows)

    def type(self, source, shows=""):
        self.cells.append((source, shows))

    def check(self, condition):
        self.type(f"assert {condition}")

    def untried(self):
        """The code in the exercises that no cell has."""
        quoted = re.findall(r"`([^`]+)`", self.exercises)
        return {code for code in quoted if not any(code in source for source, _ in self.cells)}


def tour(reader):
    reader.run("tl.design_factory", {"qubits=500": "qubits=2000"})
    reader.check("min(x.infidelity.upper for x in designs) < designs[0].infidelity.lower / 1000")


def codes(reader):
    reader.type('orders, a, b, c = "3x3", "1 + x", "x (1 + y)", "x + y"')
    reader.run("mine =")
    reader.check("mine.k == 3")
    reader.type('orders, b = "4x4", "1 + x + y"')
    reader.run("mine =")
    reader.check("mine.k == 0")
    reader.check('tl.BicycleCode((6, 6), "x^3+y+y^2", "y^3+x+x^2").k == 12')


def distances(reader):
    reader.run("mine =", {"basis, time_limit=20": '"Z"'})
    reader.check("not (mine.hx @ found.witness % 2).any()")
    reader.check("(mine.logical_x @ found.witness % 2).any()")
    reader.check("len(tl.plot.operator(mine, found.witness).collections[1].get_offsets()) == 4")
    swapped = {"code.hx": "code.hz", "min(light": "least = min(light", "logical_x": "logical_z"}
    reader.run("def lightest_by_program", swapped)
    reader.check("least == 6")
    swapped['tl.published_codes["27-3"]'] = 'tl.paper_codes["48-6"]'
    swapped["in code.logical_z"] = "in code.logical_z[:1]"
    reader.run("def lightest_by_program", swapped)
    reader.check("least >= 8")


def ccz(reader):
    reader.run("sympy.symbols", {"v[(g + 1) % 3]": "v[(1, 2, 2)[g]]"})
    reader.run(
        "def path", {"term_in =": "term_to =", "term_out =": "term_in =", "term_to": "term_out"}
    )
    reader.run("def f_ccz", shows="leaves the code space: False")
    reader.check("tl.ccz_from_gates(code, gates).depth == 2")
    reader.type("gates = gates[1:]")
    reader.run("def f_ccz", shows="leaves the code space: True")
    reader.type('mine = tl.TricycleCode(3, *["1 + x + x^2"] * 3)')
    reader.check('any(tl.ccz_circuit(mine, "leibniz").ranks)')


def single_shot(reader):
    reader.run("mine =", {"max_shots=300": "max_shots=2"})
    reader.type("paper.explore.misreading(mine)", shows="The record is repaired")
    reader.type("experiments = [tl.SingleShotExperiment(mine, p=p) for p in (0.1, 0.12, 0.14)]")
    reader.type("ax = tl.plot.error_rates(tl.collect(experiments, max_shots=20, workers=1))")
    reader.check("np.isfinite(ax.dataLim.bounds).all()")


def circuit_noise(reader):
    quick = {"max_shots=500": "max_shots=5", "(0.002, 0.004, 0.006)": "(0.002,)"}
    quick["rounds=4"] = "rounds=1"
    reader.type("ids = set()")
    for option in (
        'p=p, schedule="coloration"',
        'p=p, schedule="five-stage"',
        "noise=tl.NoiseModel(gate=p, measurement=p, idle=p)",
        'p=p, basis="Z"',
    ):
        reader.run("mine =", quick | {"p=p": option}, shows="10 shots")
        reader.type("ids |= {each.id for each in memories}")
    reader.check("len(ids) == 8")


def scheduling(reader):
    reader.run("remaining =", {"CX 2 4 3 4": "CX 1 4 2 4 3 4"}, shows="+_ZZZZ")
    reader.run("remaining =", {"CX 2 4 3 4": "CX 3 4"}, shows="+___ZZ")
    general = {"(mine, time_limit=20)": '(mine, family="general", depth=9, steps=2)'}
    reader.run("mine =", general | {"rounds=4": "rounds=1"})
    reader.check("schedule.depth <= 9 < tl.coloration_schedule(mine).depth")


def atom_layout(reader):
    reader.type("usual = tl.Hardware()\ndurations = []")
    for change in (
        "",
        "transfer_time=usual.transfer_time / 2",
        "acceleration=usual.acceleration * 2",
    ):
        reader.run("mine =", {"(False, True)": "(False,)", "d_iso=10": change})
        reader.type("durations.append(program.duration)")
    reader.check("max(durations[1:]) < durations[0]")
    reader.check("tl.plot.atoms(program, step=5).collections")


def code_search(reader):
    reader.run("found = {}", {"12": "9"})
    reader.check("max(found.values()) == (3, 3)")
    reader.run("mine =", {"time_limit=30": "ccz=False"}, shows="1 exhausted")


def factory(reader):
    reader.type('orders, a, b, c = "3x3", "1 + x", "1 + y", "x + y"')
    for option in ('rounds=["Z", "Z"]', 'ending="decode"'):
        edits = {"shots=20_000": f"shots=500, {option}", "_ = run.finish()": ""}
        reader.run("mine =", edits, shows="acceptance")
    reader.check("tl.output_codes(mine)[0].n == 54")


def claims(reader):
    reader.run("def monomial")
    reader.run("def schedules", {"[family[962]]": "family[:20][:1]"})
    reader.check("rate > 4.9e-13")
    reader.type('paper.summary.claims_table(entries, "reproduced")', shows="Table 1")


EXERCISES = [tour, codes, distances, ccz, single_shot, circuit_noise, scheduling, atom_layout]
EXERCISES += [code_search, factory, claims]
# tests/paper/test_claims_filter.py makes this edit of a file.
NO_CODE = {"value", "data/paper_claims.toml"}


def test_every_thing_to_try(open_notebook):
    cells = []
    for path, exercises in zip(select_notebooks(), EXERCISES, strict=True):
        reader = Reader(path)
        exercises(reader)
        assert reader.untried() <= NO_CODE, path.name
        cells += reader.cells
    cells.append(("print('all', 'done')", "all done"))
    notebook = nbformat.read(select_notebooks()[0], 4)
    notebook.cells = [nbformat.v4.new_code_cell(source) for source, _ in cells]
    page = open_notebook("exercises.ipynb", nbformat.writes(notebook))

    outputs = page.locator(".jp-NotebookPanel:visible .jp-CodeCell .jp-Cell-outputArea")
    errors = page.locator('.jp-OutputArea-output[data-mime-type$="stderr"]', has_text="Traceback")
    expect(outputs.last.get_by_text("all done").or_(errors)).to_be_attached(timeout=600_000)
    assert errors.all_inner_texts() == []
    for place, (_, text) in enumerate(cells):
        expect(outputs.nth(place)).to_contain_text(text, timeout=10_000)
