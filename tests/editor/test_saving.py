"""In a real browser: what is saved is what the page showed, and the command line agrees."""

import json

import pytest
from playwright.sync_api import expect

from pipelines.cli import main
from tests.districts import square, with_middle_schools, write
from tests.editor.steps import A_COMPILE_MS, move, score_cell, status, switch_to

pytestmark = pytest.mark.long
SETTINGS = """
[run]
effort = 0.02
"""


@pytest.fixture
def district(tmp_path):
    """Alder has 201 students in 160 seats, which is 126%. No level is named in the settings."""
    units, schools = square()
    return write(tmp_path, *with_middle_schools(units, schools.assign(capacity=[160, 240, 240, 220]), 18), SETTINGS)


@pytest.fixture
def scored(district, capsys):
    def score(*flags):
        capsys.readouterr()
        assert main(["score", str(district), "--level", "es", "--json", *flags]) == 0
        return json.loads(capsys.readouterr().out)

    return score


def test_children_with_no_school_are_counted_as_moved_and_saving_warns_of_them(district, editor, scored):
    with editor(district) as page:
        switch_to(page, "Close Damson ES")
        page.click("#cancel")
        page.click("#audit")
        expect(page.locator("#verdict")).to_contain_text("201 students", timeout=A_COMPILE_MS)
        expect(page.locator("#verdict")).not_to_contain_text("changes nothing")
        move(page, "U33", "Birch")
        expect(score_cell(page, "Students moved")).to_have_text("201 (24.4%)")
        page.click("#save")
        expect(page.locator("#save-cautions")).to_contain_text("It leaves 181 students with no school.")
        page.fill("#save-name", "half")
        page.get_by_role("button", name="Save anyway").click()
        status(page).to_contain_text("It leaves 181 students with no school.")
    assert scored("--scenario", "half", "--plan", "scenario:half")["students_moved"] == 201
