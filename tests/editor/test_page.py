"""In a real browser."""

import json

import pandas as pd
import pytest
from playwright.sync_api import expect

from pipelines.cli import main
from tests.browser import editing, opened, place_of
from tests.districts import YEAR, square, write
from tests.editor.steps import A_COMPILE_MS, score_cell

MARKUP = "<img src=x onerror=alert(1)>"
SETTINGS = '[run]\neffort = 0.05\n[levels.es]\nforecasts = { "2030-31" = "later" }\ngroups = { few = "few" }'


@pytest.fixture
def district(tmp_path):
    units, schools = square()
    schools = schools.assign(capacity=[140, 240, 240, 220]).replace({"Damson ES": MARKUP})
    return write(tmp_path, units.assign(later=units["students_es"] * 1.02, few=1), schools, SETTINGS)


def drag(page, points):
    page.mouse.move(*points[0])
    page.mouse.down()
    for point in points[1:]:
        page.mouse.move(*point, steps=3)
    page.mouse.up()


@pytest.mark.slow
@pytest.mark.long
def test_move_undo_lock_finish_and_save_then_score_equals_the_page(district, browser, capsys):
    faults = []
    with editing(district) as (_, url):
        page = opened(browser, url, faults)
        moved = score_cell(page, "Students moved")
        page.locator("#schools button", has_text="Alder ES").click()
        expect(page.locator("#relief button").first).to_contain_text("students) to")
        page.locator("#schools button", has_text="Birch ES").click()
        page.mouse.click(*place_of(page, "U02"))
        expect(moved).to_have_text("22 (2.7%)")

        page.get_by_text("Brush", exact=True).click()
        drag(page, [place_of(page, "U12"), place_of(page, "U22")])
        expect(moved).to_have_text("63 (7.6%)")
        page.keyboard.press("Control+z")
        expect(moved).to_have_text("22 (2.7%)")

        page.get_by_text("Lasso", exact=True).click()
        x, y = place_of(page, "U00")
        drag(page, [(x - 40, y - 60), (x + 40, y - 60), (x + 40, y + 20), (x - 40, y + 20)])
        expect(page.locator("#broken")).to_contain_text("The zone of Birch ES is in 2 pieces")
        page.click("#undo")
        expect(moved).to_have_text("22 (2.7%)")

        page.get_by_text("Lock", exact=True).click()
        page.mouse.click(*place_of(page, "U20"))
        page.click("#finish")
        page.click("#finish-lock")
        page.click("#cancel")
        expect(page.locator("#status")).to_contain_text("Cancelled")
        page.click("#finish")
        page.click("#finish-lock")
        expect(page.locator("#status")).to_contain_text("Finished around your locks", timeout=A_COMPILE_MS)
        expect(page.locator("#broken-title")).to_have_text("Every rule is met")

        page.click("#save")
        page.fill("#save-name", "Board night")
        page.keyboard.press("Enter")
        expect(page.locator("#status")).to_contain_text("Saved as")
        path = district / YEAR / "plans/Board night.csv"
        assert pd.read_csv(path).set_index("unit")["school"][["U02", "U20"]].tolist() == ["B", "A"]
        assert main(["score", str(district), "--plan", str(path), "--json"]) == 0
        scored = json.loads(capsys.readouterr().out)
        assert scored["rules_met"]
        assert scored["students_moved"] > 22
        for name, form in {
            "Students moved": "{students_moved:,.0f} ({moved_share:.1%})",
            "Fullest school": "{max_utilisation:.0%}",
            "Mean distance": "{mean_travel:,.0f} m",
            "Compactness": "{compactness:.1f}",
        }.items():
            expect(score_cell(page, name)).to_have_text(form.format(**scored))

        page.click("#audit")
        expect(page.locator("#verdict")).to_contain_text("It meets every rule", timeout=A_COMPILE_MS)
        page.locator("#verdict li button", has_text="Alder ES sends").first.click()
        expect(page.locator("#legend")).to_contain_text("Picked by 60% of ways")
        assert "few students" not in page.inner_text("#verdict")
        assert MARKUP in page.inner_text("#schools")
        assert (page.locator("img").count(), faults) == (0, [])


@pytest.mark.long
def test_the_keyboard_alone_edits_and_a_killed_server_loses_nothing(district, browser):
    with editing(district) as (_, url):
        page = opened(browser, url)
        page.keyboard.press("/")
        page.keyboard.type("U03")
        for key in ("Enter", "s", "ArrowLeft", "Enter", "l", "ArrowUp", "Enter", "Control+z"):
            page.keyboard.press(key)
        expect(page.locator("body")).to_have_attribute("data-version", "4")
    page.keyboard.press("Control+y")
    expect(page.locator("#status")).to_contain_text("The editor has stopped")
    with editing(district) as (_, url):
        page = opened(browser, url)
        expect(score_cell(page, "Students moved")).to_have_text("22 (2.7%)")
        page.mouse.move(*place_of(page, "U02"))
        expect(page.locator("#hover")).to_contain_text("Birch ES (locked)")
        page.click("#redo")
        expect(score_cell(page, "Students moved")).to_have_text("43 (5.2%)")
        expect(score_cell(page, "Students moved", 2)).to_have_text("0 (0.0%)")
