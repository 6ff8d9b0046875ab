"""In a real browser: the editor loses no work, says nothing that is not so, and keeps its answers in sight."""

import pandas as pd
import pytest
from playwright.sync_api import expect

from tests.browser import editing, opened, place_of, swipe
from tests.districts import YEAR, grid, square, with_middle_schools, write
from tests.editor.steps import A_COMPILE_MS, hover, move, pick, save, score_cell, set_limits, status

SETTINGS = """
[run]
effort = 0.02
[levels.es]
groups = { poor = "poor" }
[levels.ms]
[scenarios.annex]
level = "es"
capacity = { A = 300 }
"""


@pytest.fixture
def district(tmp_path):
    """Alder has 261 students in 200 seats, which is 130.5%."""
    units, schools = square()
    units.loc[0, "students_es"] += 60
    units["poor"] = 3 + 7 * (units.index % 6 == 2)
    schools["capacity"] = [200, 240, 240, 220]
    write(tmp_path, *with_middle_schools(units, schools, 18), SETTINGS)
    (tmp_path / YEAR / "plans").mkdir()
    (tmp_path / YEAR / "plans/committee.csv").write_text("unit,school\nU20,C")
    return tmp_path


@pytest.mark.long
def test_saving_and_a_second_tab_and_a_second_start_lose_nothing(district, browser):
    plans = district / YEAR / "plans"
    (plans / "my plan.csv").write_text(middle := "unit,school\nU00,M\nU30,M")
    with editing(district, "--level", "es", "--plan", "committee") as (_, url):
        page, other = opened(browser, url), opened(browser, url)
        move(page, "U02", "Birch")
        other.click("#save")
        other.fill("#save-name", "my plan")
        move(page, "U12", "Birch")
        other.evaluate("[1, 2].forEach(() => document.getElementById('save-form').requestSubmit())")  # A quick hand.
        status(other).to_contain_text("changed in another tab")
        other.keyboard.press("Enter")  # And a slow one.
        expect(other.locator("#save-dialog")).to_be_hidden()
        expect(score_cell(other, "Students moved")).to_have_text(score_cell(page, "Students moved").inner_text())
        assert not (plans / "my plan_es.csv").exists()
        other.click("#save")
        other.dblclick("#save-confirm", delay=150)
        status(other).to_contain_text("Saved as 2025-26/plans/my plan_es.csv")
        first = (plans / "my plan_es.csv").read_text()
        move(page, "U22", "Birch")
        save(page, "my plan")
        page.dblclick("#save-replace", delay=150)
        status(page).to_contain_text("The old one is")
        expect(page.locator("body")).to_have_attribute("data-version", "4")  # No unit under the dialog moved.
        moved = score_cell(page, "Students moved").inner_text()
    assert (plans / "my plan.csv").read_text() == middle
    assert [path.read_text() for path in (plans / ".replaced").iterdir()] == [first]
    assert pd.read_csv(plans / "my plan_es.csv", index_col=0)["school"]["U22"] == "B"
    with editing(district, "--level", "es", "--plan", "committee") as (_, url):
        page = opened(browser, url)
        expect(score_cell(page, "Students moved")).to_have_text(moved)
        page.get_by_role("button", name="Start over from: Proposal “committee”").click()
        expect(score_cell(page, "Students moved")).to_have_text("25 (2.8%)")


@pytest.mark.slow
@pytest.mark.long
def test_comparing_cancelling_and_auditing_leave_the_draft_and_its_locks_alone(district, browser):
    held = []
    with editing(district, "--level", "es") as (_, url):
        page = opened(browser, url)
        expect(score_cell(page, "Fullest school")).to_have_text(f"{261 / 200:.0%}")
        expect(page.locator("#schools tr", has_text="Alder")).to_contain_text(f"{261 / 200:.0%}")
        page.select_option("#compare", "recommended")
        expect(score_cell(page, "Students moved", 2)).to_have_text("…")
        expect(score_cell(page, "Outside the band", 2)).to_have_text("0 of 4", timeout=A_COMPILE_MS)
        expect(page.locator("body")).to_have_attribute("data-version", "0")
        page.get_by_text("Change", exact=True).click()
        hover(page, "U00").to_contain_text("Recommended: Alder ES")

        move(page, "U32", "Damson")
        move(page, "U02", "Birch")
        page.click("#finish")
        page.click("#finish-lock")
        page.click("#cancel")
        status(page).to_contain_text("The plan is as it was")
        hover(page, "U32").not_to_contain_text("locked")

        page.keyboard.press("Escape")
        page.focus("#map")
        page.keyboard.press("l")
        hover(page, "U32").to_contain_text("Damson ES (locked)")
        move(page, "U23", "Damson")
        page.route("**/progress", lambda route: held.append(route))  # So that the other tab hears first.
        page.dblclick("#audit")
        expect(page.locator("#task")).to_be_visible()
        status(opened(browser, url)).to_contain_text("The audit is done", timeout=A_COMPILE_MS)
        held[0].continue_()
        status(page).to_contain_text("The audit is done")
        expect(page.locator("#verdict")).to_be_in_viewport()
        expect(page.locator("#status.fault")).to_have_count(0)
        page.select_option("#start", label="The audit's better plan")
        page.click("#start-go")
        status(page).to_have_text("Started from: The audit's better plan. Your locks are kept.")
        hover(page, "U32").to_contain_text("Damson ES (locked)")


@pytest.mark.long
def test_a_committee_sets_the_band_and_cap_sees_groups_and_feeds_and_closes_a_school(district, browser):
    faults = []
    with editing(district, "--level", "es") as (_, url):
        page = opened(browser, url, faults)
        set_limits(page, high="135", cap="2")
        expect(page.locator("#broken-title")).to_contain_text("Every rule is met, with a band of 80–135% and a cap")
        move(page, "U20", "Cedar")
        status(page).to_contain_text("Now Cedar ES sends 25 students on to M, 10.4% of its students: a small feed.")
        expect(page.locator("#feeds")).to_contain_text("Cedar ES sends 25")
        page.click("#finish")
        page.click("#finish-lock")
        expect(page.locator("#status.fault")).to_contain_text("Raise the cap to 2.9% or more, under “Band and cap”")

        page.click("#groups summary")
        expect(page.locator("#groups tr", has_text="Alder")).to_contain_text("17–19% → 18–22%")  # Only 3 of them moved.
        page.click("#undo")
        status(page).to_have_text("Undone: 1 unit to Cedar ES.")
        move(page, "U02", "Birch")
        expect(page.locator("#groups tr", has_text="Birch")).to_contain_text("13–17%")  # 37 of 229, in steps of 5%.

        page.select_option("#start", label="Close Damson ES")
        page.click("#start-go")
        expect(page.locator("#subtitle")).to_contain_text("closing Damson ES")
        page.click("#cancel")
        expect(page.locator("#schools")).not_to_contain_text("Damson")
        page.select_option("#start", label="The schools as they are")
        page.click("#start-go")
        expect(page.locator("#schools")).to_contain_text("Damson")
        expect(score_cell(page, "Students moved")).to_have_text("22 (2.5%)")
    assert faults == []


@pytest.mark.long
def test_among_many_schools_answers_stay_in_sight_and_fingers_work(tmp_path, browser):
    units, schools = grid(30, 30, range(31, 900, 36))
    with editing(write(tmp_path, units, schools)) as (_, url):
        page = opened(browser, url, has_touch=True)
        page.get_by_title("Sort by utilisation").click()
        shares = page.locator("#schools tbody td:last-child").all_inner_texts()
        shares = [float(text.strip("▲▼ %")) for text in shares]
        assert shares == sorted(shares, reverse=True)
        fullest = page.locator("#schools td button").first
        name = fullest.inner_text()
        fullest.dblclick()
        expect(page.locator("#chosen h2")).to_have_text(f"Moving units to {name}")
        expect(page.locator("#relief li").first).to_be_in_viewport()

        rule = page.locator("#broken button").last
        rule.click()
        expect(page.locator("#chosen h2")).to_have_text(f"Moving units to {rule.inner_text().split()[0]}")
        for text in ("u0", "u899"):
            page.keyboard.press("/")
            page.keyboard.type(text)
            expect(page.locator("#search")).to_have_value(text)
            page.keyboard.press("Enter")
        pick(page, "A")
        x, y = place_of(page, "u31")
        assert 0 < x < 990 and 100 < y < 860

        page.touchscreen.tap(*place_of(page, "u33"))
        page.get_by_text("Brush", exact=True).tap()
        status(page).to_contain_text("to A")
        swipe(page, [place_of(page, "u5"), place_of(page, "u65")])
        status(page).to_contain_text("units to A")
        version = page.get_attribute("body", "data-version")
        width = place_of(page, "u33")[0] - place_of(page, "u31")[0]
        swipe(page, [(400, 400), (300, 400)], [(500, 400), (600, 400)])
        assert place_of(page, "u33")[0] - place_of(page, "u31")[0] == pytest.approx(3 * width, rel=0.1)
        assert page.get_attribute("body", "data-version") == version
