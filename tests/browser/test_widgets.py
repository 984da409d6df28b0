import re

import nbformat
from playwright.sync_api import expect

from tricycle_lib.paper.campaigns.plans import campaign
from tricycle_lib.runtime.files import bundled

CELLS = """
import tricycle_lib as tl
from tricycle_lib.paper.campaigns.plans import campaign
from tricycle_lib.paper.figures.explorers import explore_aborts, explore_noise
from tricycle_lib.report import explorers
code = tl.paper_codes["48-6"]

explorers.explore_preorientations(code)

explorers.explore_schedule(tl.five_stage_schedule(code))

explorers.explore_moves(tl.atom_program(tl.published_codes["27-3"], optimize=False))

explore_aborts(campaign("postselection").stored_counts(), "stored")

counts = campaign("threshold").stored_counts() | campaign("decoders").stored_counts()
explore_noise(counts, "stored")
"""


def settled(widget):
    expect(widget.get_by_role("status")).to_have_count(0)
    return widget


def test_typing_a_polynomial_changes_the_code(open_notebook, screenshot):
    page = open_notebook("codes.ipynb", bundled("notebooks", "01_codes.ipynb").read_text("utf-8"))
    widget = page.locator(".widget-vbox")
    sizes = widget.locator("table").first.locator("tbody td")
    expect(widget).to_contain_text("2 (optimal)")
    assert sizes.all_inner_texts()[:2] == ["48", "6"]
    screenshot(settled(widget), "code")

    widget.get_by_label("c", exact=True).clear()
    widget.get_by_label("c", exact=True).press_sequentially("xy", delay=30)
    expect(sizes.nth(1)).to_have_text("0")
    expect(widget.get_by_role("alert")).to_contain_text("no logical qubits")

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


def test_every_other_widget_follows_its_controls(open_notebook, screenshot):
    cells = list(map(nbformat.v4.new_code_cell, CELLS.strip().split("\n\n")))
    kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3"}}
    notebook = nbformat.v4.new_notebook(cells=cells, metadata=kernel)
    page = open_notebook("widgets.ipynb", nbformat.writes(notebook))
    splits, layers, moves, aborts, noise = (page.locator(".widget-vbox").nth(i) for i in range(5))
    points = len(campaign("threshold").experiments())
    expect(noise).to_contain_text(f"{points} points")

    ranks = set()
    for index in range(splits.get_by_label("a", exact=True).locator("option").count()):
        menu = splits.get_by_label("a", exact=True)
        unchanged = menu.evaluate("menu => menu.selectedIndex") == index
        picture = splits.locator("img").get_attribute("src")
        menu.select_option(index=index)
        if not unchanged:
            expect(splits.locator("img")).not_to_have_attribute("src", picture)
        ranks.add(settled(splits).locator("tbody td").nth(2).inner_text())
    assert "(3, 3, 3)" in ranks
    screenshot(splits, "preorientations")

    for name, widget, value, text in (
        ("layers", layers, "3", "Layer 3 of 8"),
        ("moves", moves, "6", "Step 6 of"),
        ("aborts", aborts, "0.5", re.compile(r"0\.4\d+ \[")),
    ):
        expect(widget).not_to_contain_text(text)
        widget.locator(".widget-readout").fill(value)
        widget.locator(".widget-readout").press("Enter")
        expect(widget).to_contain_text(text)
        screenshot(settled(widget), name)

    noise.get_by_label("decoders").select_option(["mle", "bposd"])
    expect(noise).to_contain_text(f"{points + 1} points")
    screenshot(settled(noise), "noise")
    noise.get_by_label("decoders").select_option(["bposd"])
    noise.get_by_label("codes").select_option(["48-6"])
    expect(noise.get_by_role("alert")).to_contain_text("nothing was collected")
