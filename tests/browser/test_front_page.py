"""figures/index.html, as a reader with a screen of 1,280 pixels gets it."""

import pytest
from playwright.sync_api import expect

from tricycle_lib.runtime.files import bundled

SOON = 10_000  # milliseconds; this page waits for no kernel
TOO_WIDE = """elements => elements
    .filter(each => each.scrollWidth > each.clientWidth + 1)
    .map(each => each.closest('[id]')?.id ?? each.tagName)"""
# The numbers such as 1e-7 that stand on two lines.
BROKEN = """() => {
    const broken = [];
    const texts = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT);
    while (texts.nextNode()) {
        if (!texts.currentNode.parentElement.closest('td')) continue;
        for (const found of texts.currentNode.data.matchAll(/\\de-\\d/g)) {
            const range = new Range();
            range.setStart(texts.currentNode, found.index);
            range.setEnd(texts.currentNode, found.index + found[0].length);
            if (range.getClientRects().length > 1) broken.push(texts.currentNode.data);
        }
    }
    return broken;
}"""


@pytest.fixture
def page(browser):
    page = browser.new_page(viewport={"width": 1280, "height": 900})
    page.goto(bundled("figures", "index.html").resolve().as_uri())
    yield page
    page.close()


def test_the_first_screen_leads_to_a_figure_and_its_cell(page, screenshot):
    expect(page.get_by_role("link", name="Magic tricycles")).to_be_in_viewport(timeout=SOON)
    expect(page.get_by_role("link", name="Our additions")).to_be_in_viewport(timeout=SOON)
    page.get_by_role("link", name="Fig. 4").click()
    figure = page.locator("#fig4 figure").first
    expect(figure.locator("img")).to_be_in_viewport(timeout=SOON)
    figure.get_by_text("The cell that made it").click()
    expect(figure.locator("pre")).to_be_visible(timeout=SOON)
    screenshot(page.locator("#fig4"), "front_page")


def test_every_table_fits_and_every_picture_shows(page):
    page.locator("details").evaluate_all("all => all.forEach(each => each.open = true)")
    assert page.locator("table").count() > 30
    assert page.locator("html, table, td, pre").evaluate_all(TOO_WIDE) == []
    assert page.evaluate(BROKEN) == []
    assert page.locator("img").evaluate_all("all => all.every(each => each.naturalWidth)")
    text = page.locator("body").inner_text()
    assert not any(entity in text for entity in ("&lt;", "&gt;", "&amp;", "&#"))
