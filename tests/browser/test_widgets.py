"""Each widget, in its own notebook."""

import ast
import re

import nbformat
from playwright.sync_api import expect

from tricycle_lib.runtime.files import bundled


def names_in(source):
    """The names that a cell reads, and those that it sets."""
    read, written = set(), set()
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Name):
            (read if isinstance(node.ctx, ast.Load) else written).add(node.id)
        elif isinstance(node, ast.alias):
            written.add(node.asname or node.name)
        elif isinstance(node, ast.FunctionDef):
            written.add(node.name)
    return read, written


def widgets_of(open_notebook, name):
    """Run the cells of a notebook that show its widgets, and those that they need."""
    notebook = nbformat.read(bundled("notebooks", f"{name}.ipynb"), 4)
    kept, needed = [], set()
    for cell in reversed([cell for cell in notebook.cells if cell.cell_type == "code"]):
        read, written = names_in(cell.source)
        if "paper.explore." in cell.source or written & needed:
            kept.insert(0, cell)
            needed = (needed | read) - written
    notebook.cells = kept
    page = open_notebook(f"{name}.ipynb", nbformat.writes(notebook))
    count = sum("paper.explore." in cell.source for cell in kept)
    errors = page.locator('.jp-OutputArea-output[data-mime-type$="stderr"]', has_text="Traceback")
    expect(page.locator(".widget-vbox").nth(count - 1).or_(errors)).to_be_visible()
    assert errors.all_inner_texts() == []  # or else each test would wait for minutes
    return [page.locator(".widget-vbox").nth(i) for i in range(count)]


def settled(widget):
    expect(widget.get_by_role("status")).to_have_count(0)
    return widget


def slide(widget, value, text):
    expect(widget.locator("img")).to_be_visible()
    expect(widget).not_to_contain_text(text)
    widget.locator(".widget-readout").fill(value)
    widget.locator(".widget-readout").press("Enter")
    expect(widget).to_contain_text(text)
    return settled(widget)


def test_typing_a_polynomial_changes_the_code(open_notebook, screenshot):
    [widget] = widgets_of(open_notebook, "01_codes")
    sizes = widget.locator("table").first.locator("tbody td")
    expect(widget).to_contain_text("2 (optimal)")
    assert sizes.all_inner_texts()[:2] == ["48", "6"]
    screenshot(settled(widget), "code")

    widget.get_by_label("c", exact=True).clear()
    widget.get_by_label("c", exact=True).press_sequentially("xy", delay=30)
    expect(sizes.nth(1)).to_have_text("0")
    expect(widget.get_by_role("alert")).to_contain_text("no logical qubits")

    widget.get_by_label("c", exact=True).fill("x+x")
    expect(widget.get_by_role("note")).to_contain_text("equal terms cancelled")

    widget.get_by_label("b", exact=True).fill("1 + w")
    expect(widget.get_by_role("alert")).to_contain_text('unknown variable "w" at column 5')
    screenshot(settled(widget), "code_message")
    widget.get_by_label("b", exact=True).fill("<i>y</i>")
    expect(widget.get_by_role("alert")).to_contain_text("<i>y</i>")

    for label, text in {"orders": "3x3", "a": "1 + x", "b": "1 + y", "c": "x + y"}.items():
        widget.get_by_label(label, exact=True).fill(text)
    expect(sizes.nth(1)).to_have_text("3")
    expect(widget).to_contain_text("3 (proven)")
    assert sizes.first.inner_text() == "27"


def test_choosing_preorientations(open_notebook, screenshot):
    [widget] = widgets_of(open_notebook, "03_ccz")
    menu, ranks = widget.get_by_label("a", exact=True), set()
    expect(widget.locator("img")).to_be_visible()
    for index in range(menu.locator("option").count()):
        unchanged = menu.evaluate("menu => menu.selectedIndex") == index
        picture = widget.locator("img").get_attribute("src")
        menu.select_option(index=index)
        if not unchanged:
            expect(widget.locator("img")).not_to_have_attribute("src", picture)
        ranks.add(settled(widget).locator("tbody td").nth(3).inner_text())
    assert "(3, 3, 3)" in ranks
    screenshot(widget, "preorientations")


def test_sliding_the_aborts(open_notebook, screenshot):
    [widget] = widgets_of(open_notebook, "05_circuit_noise")
    screenshot(slide(widget, "0.5", re.compile(r"0\.4\d+ \[")), "aborts")


def test_stepping_through_a_schedule(open_notebook, screenshot):
    [widget] = widgets_of(open_notebook, "06_scheduling")
    screenshot(slide(widget, "3", "Layer 3 of 8"), "layers")


def test_stepping_through_the_moves(open_notebook, screenshot):
    [widget] = widgets_of(open_notebook, "07_atom_layout")
    screenshot(slide(widget, "6", "Step 6 of"), "moves")


def test_misreading_checks(open_notebook, screenshot):
    [widget] = widgets_of(open_notebook, "04_single_shot")
    expect(widget).to_contain_text("The record is repaired.")
    widget.get_by_role("button", name="1", exact=True).click()  # two of a loop of three
    expect(widget.locator("tbody td").first).to_have_text("0, 1")
    expect(widget).to_contain_text("The repair is wrong")
    screenshot(settled(widget), "misreading")


def test_designing_a_factory(open_notebook, screenshot):
    [widget] = widgets_of(open_notebook, "09_factory")
    expect(widget).to_contain_text("The cheapest that meets 1e-06")
    screenshot(settled(widget), "designs")
    widget.get_by_label("qubits").fill("500")
    widget.get_by_label("qubits").press("Enter")
    expect(widget).to_contain_text("No factory that fits is shown to meet")
    widget.get_by_label("qubits").fill("1e4")
    widget.get_by_label("qubits").press("Enter")
    expect(widget).to_contain_text("The cheapest that meets 1e-06")
    for label, text in {"CCZ gate (%)": "0.05", "time limit (s)": "0"}.items():
        widget.get_by_label(label).fill(text)
        widget.get_by_label(label).press("Enter")
    expect(widget).to_contain_text("That takes up to 0 s")
    widget.get_by_role("button", name="Compute").click()
    expect(widget.locator("tbody tr").first).to_contain_text("upper limits")
    widget.get_by_label("reset (%)").fill("70")
    widget.get_by_label("reset (%)").press("Enter")
    expect(widget.get_by_role("alert")).to_contain_text("from 0 to 50%")


def test_filtering_the_claims(open_notebook, screenshot):
    [widget] = widgets_of(open_notebook, "10_claims")
    expect(widget).to_contain_text(re.compile(r"(?<!\d)(\d+) of \1 claims match"))
    widget.get_by_label("verdict").select_option("differs")
    expect(widget.locator("tbody tr", has_text="D_X of 480-6")).to_contain_text("than stated")
    expect(widget.locator("tbody tr", has_not_text="differs")).to_have_count(0)
    screenshot(settled(widget), "claims")
    widget.get_by_label("verdict").select_option("any")
    widget.get_by_label("words").fill("Fig. 3")
    expect(widget.locator("tbody td:first-child")).to_have_text(["Fig. 3", "Sec. 2.3, Fig. 3"])
    widget.get_by_label("words").fill("<b>unheard")
    expect(widget).to_contain_text(re.compile(r"(?<!\d)0 of "))


def test_make_lab_shows_the_notebooks_and_follows_their_links(lab, browser):
    _, url, token = lab
    page = browser.new_page(viewport={"width": 1400, "height": 1300})
    page.goto(f"{url}?token={token}")
    notebook = page.locator(".jp-DirListing-item", has_text="08_code_search.ipynb")
    expect(notebook).to_be_attached()
    if not notebook.is_visible():  # the other tests leave the side bar folded
        page.get_by_title(re.compile("^File Browser")).click()
    notebook.dblclick()
    page.get_by_role("link", name="glossary").click()
    expect(page.locator(".jp-MarkdownViewer h1")).to_contain_text("Glossary")
    page.close()


CALLBACK = """
import time
import ipywidgets
import tricycle_lib as tl
from tricycle_lib import paper
from tricycle_lib.runtime.progress import say, tracked

button, shown = ipywidgets.Button(description="explore"), ipywidgets.Output()

@button.on_click
@shown.capture()
def explore(_):
    display(paper.explore.misreading(tl.published_codes["27-3"]))

for _ in tracked(range(20), "waiting", 20):
    time.sleep(0.25)
say("good news")
display(button, shown)
"""


def test_progress_and_news_and_an_explorer_from_a_callback(open_notebook):
    notebook = nbformat.read(bundled("notebooks", "04_single_shot.ipynb"), 4)
    notebook.cells = [nbformat.v4.new_code_cell(CALLBACK)]
    page = open_notebook("callback.ipynb", nbformat.writes(notebook))
    outputs = page.locator(".jp-NotebookPanel:visible .jp-OutputArea").first
    expect(outputs.locator("progress")).to_be_visible()
    expect(outputs).to_contain_text("good news")
    expect(outputs.locator("progress")).to_have_count(0)
    expect(outputs.locator('[data-mime-type$="stderr"]')).to_have_count(0)

    outputs.get_by_role("button", name="explore").click()
    outputs.get_by_role("button", name="1", exact=True).click()
    expect(outputs).to_contain_text("The repair is wrong")
    expect(outputs.get_by_role("button", name="explore")).to_be_enabled()
    saved = page.evaluate("window.jupyterapp.shell.currentWidget.context.model.toString()")
    [cell] = nbformat.reads(saved, 4).cells
    assert sum("widget-view" in str(output) for output in cell.outputs) == 2  # none is the bar
