"""In a real browser, on a laptop's screen: all can be read, found and reached by keyboard."""

import re
import shutil

import geopandas as gpd
import pytest
from playwright.sync_api import expect

from tests.districts import CRS, ROOT, YEAR
from tests.editor.steps import pick, status

pytestmark = pytest.mark.long


@pytest.fixture
def district(tmp_path):
    """Alder is crowded, and the streets have names."""
    return shutil.copytree(ROOT / "data/sample", tmp_path / "sample")


def search(page, text):
    page.fill("#search", text)
    page.keyboard.press("Enter")


def test_nothing_is_covered_or_cut_off_and_a_pane_says_when_it_has_more(district, editor):
    with editor(district) as page:
        assert page.locator("#chosen").bounding_box()["height"] < 60
        top = page.locator("#list").bounding_box()["y"]
        pick(page, "Alder")
        assert page.locator("#list").bounding_box()["y"] == top
        for part in ("#broken", "#headline"):
            expect(page.locator(part)).to_be_in_viewport(ratio=1)
        expect(page.locator("#relief small")).to_contain_text(["between"] * 3)
        for streets in page.locator("#relief small").all():
            expect(streets).to_be_in_viewport(ratio=1)
        assert page.eval_on_selector_all("#relief *", "(all) => all.every((one) => one.scrollWidth <= one.clientWidth)")

        expect(page.locator("#chosen > .more")).to_be_hidden()
        expect(page.locator("#list > .more")).to_be_in_viewport()
        more = page.locator("#findings > .more")
        page.click("text=Mouse, touch and keys")
        page.eval_on_selector("#findings", "(pane) => pane.scrollTo(0, 0)")
        expect(more).to_be_in_viewport()
        box = more.bounding_box()
        page.mouse.click(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)  # `click` would scroll it away.
        expect(page.locator("#limits")).to_be_in_viewport()
        page.eval_on_selector("#findings", "(pane) => pane.scrollTo(0, pane.scrollHeight)")
        expect(more).to_be_hidden()

        search(page, "a long message " * 30)
        status(page).to_contain_text("a long message")
        for floating in (".key", ".zoom"):
            box = page.locator(floating).bounding_box()
            assert box["y"] + box["height"] < page.locator("#status").bounding_box()["y"]


def test_the_focus_stays_nearby_when_a_control_goes(district, editor):
    with editor(district) as page:
        pick(page, "Alder")
        page.locator("#relief button").last.press("Enter")
        expect(page.locator("#chosen")).to_be_focused()
        page.wait_for_selector("#relief button")
        page.keyboard.press("Tab")
        expect(page.locator("#relief button").first).to_be_focused()

        page.press("#undo", "Enter")
        status(page).to_have_text("Undone: 1 unit to Cedar Elementary.")
        expect(page.locator("header")).to_be_focused()
        page.click("#audit")
        page.click("#cancel")
        status(page).to_be_focused()


def test_a_street_is_found_however_it_is_spelt(district, editor):
    streets = gpd.read_file(path := district / YEAR / "streets.geojson")
    streets.replace({"name": {"Chapel Street": "Rua São <b>João</b>"}}).to_file(path)
    units = gpd.read_file(district / YEAR / "units.geojson").set_index("unit").to_crs(CRS)
    streets = streets.to_crs(CRS)
    with editor(district) as page:
        for typed, name in {"otter rd.": "Otter Road", "close pond": "Pond Close"}.items():
            search(page, typed)
            status(page).to_have_text(f"Found {name}.")
            beside = units.index[units.dwithin(streets[streets["name"] == name].union_all(), 5)]
            expect(page.locator("#hover")).to_contain_text(re.compile("|".join(beside)))
        search(page, "r sao")
        status(page).to_have_text("Found Rua São <b>João</b>.")
        search(page, "alder")
        expect(page.locator("#chosen h2")).to_contain_text("Alder Elementary")
        search(page, "Nowhere Lane")
        status(page).to_contain_text("No school, unit or street matches")


def test_the_map_is_refitted_to_a_long_message_unless_it_was_moved(district, editor):
    scale = """async () => {
        await new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)));
        return (await import("./main.js")).map.scale;
    }"""
    with editor(district) as page:
        whole = page.evaluate(scale)
        search(page, "a long message " * 30)
        assert page.evaluate(scale) < whole
        page.click("#zoom-in")
        chosen = page.evaluate(scale)
        search(page, "short")
        assert page.evaluate(scale) == chosen
