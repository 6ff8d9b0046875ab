"""In a real browser: what is saved is what the page showed, and the command line agrees."""

import json
import tomllib

import pytest
from playwright.sync_api import expect

from pipelines.cli import main
from spatial_ops.inputs.district import District
from tests.districts import YEAR, square, with_middle_schools, write
from tests.editor.steps import A_COMPILE_MS, move, save, save_with_limits, score_cell, set_limits, status, switch_to

pytestmark = pytest.mark.long
SETTINGS = """
[run]
effort = 0.02
[scenarios.annex]
level = "es"
capacity = { "Alder ES" = 300 }
[scenarios.theirs]
level = "ms"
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
        expect(page.locator("#verdict dd").nth(2)).to_contain_text("That cannot be judged while it leaves 201 students")
        move(page, "U33", "Birch")
        expect(score_cell(page, "Students moved")).to_have_text("201 (24.4%)")
        page.click("#save")
        expect(page.locator("#save-cautions")).to_contain_text("It leaves 181 students with no school.")
        page.fill("#save-name", "half")
        page.get_by_role("button", name="Save anyway").click()
        status(page).to_contain_text("It leaves 181 students with no school.")
    assert scored("--scenario", "half", "--plan", "scenario:half")["students_moved"] == 201


def test_a_scenario_keeps_its_name_is_replaced_only_when_asked_and_is_listed_at_once(district, editor, scored):
    name = "Escola São João"
    with editor(district) as page:
        move(page, "U02", "Birch")
        save(page, "Annex")
        expect(page.locator("#save-error")).to_contain_text("A scenario is called “Annex”.")
        page.keyboard.press("Escape")
        save(page, "mine")
        status(page).to_contain_text("Saved as")
        switch_to(page, "Scenario “annex”")
        page.click("#cancel")
        save(page, "theirs")
        expect(page.locator("#save-error")).to_contain_text("another level's")
        page.fill("#save-name", "mine")
        page.keyboard.press("Enter")
        expect(page.locator("#save-error")).to_contain_text("A proposal is called “mine”.")
        page.fill("#save-name", "annex")
        page.keyboard.press("Enter")
        page.click("#save-replace")
        status(page).to_contain_text("Saved as the scenario “annex”.")
        save(page, name)
        status(page).to_contain_text(f"Saved as the scenario “{name}”.")
        move(page, "U02", "Birch")
        save(page, name.lower())
        expect(page.locator("#save-error")).to_contain_text(f"The scenario “{name}” exists already.")
        page.click("#save-replace")
        status(page).to_contain_text("The old one is")
        switch_to(page, f"Scenario “{name}”")
        expect(score_cell(page, "Students moved")).to_have_text("22 (2.7%)")
        switch_to(page, "The schools as they are")
        expect(page.locator("#start")).to_contain_text("Proposal “mine”")
    assert list(tomllib.loads((district / YEAR / "district.toml").read_text("utf-8"))["scenarios"]) == ["annex", name]
    assert len(list((district / YEAR / "plans/.replaced").iterdir())) == 1
    assert scored("--scenario", name, "--plan", f"scenario:{name}")["students_moved"] == 22


def test_a_band_and_a_cap_hold_for_other_schools_and_saving_offers_to_keep_them(district, editor, scored):
    with editor(district) as page:
        limits = expect(page.locator("#limits summary"))
        set_limits(page, high="130", cap="5")
        switch_to(page, "Close Damson ES")
        status(page).to_contain_text("Your cap of 5% is set aside for these schools, since 24.4% of students must move")
        limits.to_contain_text("80–130%, 34.36% may move")
        page.click("#cancel")
        save(page, "shut")
        status(page).to_contain_text("Saved as")
        switch_to(page, "The schools as they are")
        limits.to_contain_text("80–130%, 5% may move (changed here)")
        save(page, "loose")
        status(page).to_contain_text("so it is judged by the settings. It breaks the rules in 1 place.")
        assert not scored("--plan", "loose")["rules_met"]

        save_with_limits(page, "kept")
        expect(page.locator("#save-error")).to_contain_text("in “shut”, the cap is 5.00%, but closures alone move")
        page.keyboard.press("Escape")
        set_limits(page, cap="30")
        save_with_limits(page, "kept")
        status(page).to_contain_text("The settings now have a band of 80–130% and a cap of 30%, in")
        status(page).to_contain_text(f"{YEAR}/district.toml under [levels.es.rules], which overrides [rules].")
        expect(page.locator("#broken-title")).to_have_text("Every rule is met")
    assert scored("--plan", "kept")["rules_met"]
    assert District(district).load(level="ms").settings.rules.utilisation is None


def test_a_scenario_keeps_its_cap_to_itself_and_its_band_for_the_level(district, editor):
    (district / YEAR / "district.toml").write_text("[levels.ES.rules]\nwalk_m = 9  # Ours\n[levels.ms]\n")
    with editor(district, "--scenario", "annex") as page:
        page.click("#cancel")
        set_limits(page, low="60", cap="5")
        save_with_limits(page, "annex")
        page.click("#save-replace")
        expect(page.locator("#limits summary")).to_have_text("Band and cap: 60–120%, 5% may move")
        status(page).to_contain_text(f"a band of 60–120%, in {YEAR}/district.toml under [levels.ES.rules]")
        status(page).to_contain_text(f"a cap of 5%, in {YEAR}/district.toml under [scenarios.annex]")
    settings = District(district).load(level="es").settings
    assert settings.rules.model_dump(exclude_unset=True) == {"utilisation": (0.6, 1.2), "walk_m": 9}
    assert settings.scenarios["annex"].max_moved == 0.05
