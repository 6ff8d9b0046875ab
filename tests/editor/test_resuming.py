"""In a real browser: a second start shows the work that was last on screen."""

import pytest
from playwright.sync_api import expect

import spatial_ops
from tests.districts import YEAR, square, write
from tests.editor.steps import move, score_cell, set_limits, start_from, status, switch_to

pytestmark = pytest.mark.long


@pytest.fixture
def district(tmp_path):
    return write(tmp_path, *square(), '[scenarios.annex]\nlevel = "es"\ncapacity = { A = 300 }')


def moved(page):
    return expect(score_cell(page, "Students moved"))


def test_the_same_command_shows_the_last_draft_whatever_it_began_from(district, editor):
    with editor(district, "--plan", "recommended") as page:
        page.click("#cancel")
        start_from(page, "Today")
        status(page).to_contain_text("Started from")
        move(page, "U02", "Birch")
    with editor(district, "--plan", "recommended") as page:
        moved(page).to_have_text("22 (2.7%)")
        expect(page.locator("#task")).to_be_hidden()
        expect(page.locator("#start-over")).to_have_text("Start over from: Recommended")
        set_limits(page, high="170")
        for title in ("Close Damson ES", "Also close Cedar ES"):
            switch_to(page, title)
            page.click("#cancel")
        move(page, "U33", "Birch")
    with editor(district, "--plan", "recommended") as page:
        status(page).to_contain_text("This is where you left off: closing Cedar ES and Damson ES. Your draft is back")
        status(page).to_contain_text("still holds: a band of 80–170%")
    with editor(district, "--plan", "existing") as page:
        moved(page).to_have_text("22 (2.7%)")
        switch_to(page, "Your draft, closing Cedar ES and Damson ES")
        expect(page.locator("#undo")).to_have_attribute("title", "1 unit to Birch ES")
    assert spatial_ops.load(district).warnings == ()


def test_what_cannot_be_resumed_is_said(district, editor):
    with editor(district, "--scenario", "annex") as page:
        page.click("#cancel")
    (district / "district.toml").write_text("")
    with editor(district) as page:
        status(page).to_contain_text("that you last had open cannot be opened")
    (district / YEAR / "plans/.rezone-draft-es.json").write_text("{")
    with editor(district) as page:
        status(page).to_contain_text("What you last had open could not be read")


def test_a_rewritten_file_is_shown_unless_there_are_edits_and_then_that_is_said(district, editor):
    path = district / "w.csv"
    path.write_text("unit,school\nU20,C")
    with editor(district, "--plan", str(path)) as page:
        moved(page).to_contain_text("25 (")
    path.write_text("unit,school\nU02,B")
    with editor(district, "--plan", str(path)) as page:
        moved(page).to_have_text("22 (2.7%)")
        expect(page.locator("#offer")).to_be_hidden()
        move(page, "U20", "Cedar")
    path.write_text("unit,school\nU12,B")
    with editor(district, "--plan", str(path)) as page:
        moved(page).to_contain_text("47 (")
        status(page).to_contain_text("“w.csv” has changed since your draft began from it.")
        expect(page.locator("#start-over")).to_be_visible()
