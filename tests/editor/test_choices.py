"""In a real browser: what holds, and what is said, on going from one choice of schools to another."""

import pytest
from playwright.sync_api import expect

import spatial_ops
from tests.districts import square, write
from tests.editor.steps import save_with_limits, set_limits, start_from, status, switch_to

pytestmark = pytest.mark.long
SETTINGS = """
[scenarios.annex]
level = "es"
capacity = { A = 300 }
max_moved = 0.15
[scenarios.shut]
level = "es"
close = ["B"]
open = [{ school = "Elm", capacity = 200, unit = "U02" }]
max_moved = 0.4
"""


@pytest.fixture
def district(tmp_path):
    return write(tmp_path, *square(), SETTINGS)


def test_a_cap_holds_until_reset_even_where_it_is_set_aside_or_is_the_scenarios_own(district, editor):
    with editor(district) as page:
        limits = expect(page.locator("#limits summary"))
        set_limits(page, cap="15")
        for title, high, cap in [("Close Damson ES", "130", "34.36"), ("Scenario “annex”", "140", "15")]:
            switch_to(page, title)
            page.click("#cancel")
            set_limits(page, high=high)
            status(page).to_contain_text(f"and the cap {cap}%.")
        switch_to(page, "The schools as they are")
        limits.to_contain_text("80–140%, 15% may move (changed here)")
        page.click("#limits summary")
        page.click("#limits-reset")
        limits.to_have_text("Band and cap: 80–120%, 10% may move")
        expect(page.locator("#limits-reset")).to_be_disabled()


def test_a_closure_adds_to_a_scenario_once_the_cap_allows_and_changes_no_colour(district, editor):
    fills = "#schools .swatch", "(all) => all.map((one) => one.style.background)"
    with editor(district, "--scenario", "shut") as page:
        page.click("#cancel")
        expect(page.locator("#start")).not_to_contain_text("Birch")
        alder, cedar, damson, elm = page.eval_on_selector_all(*fills)
        assert elm not in (alder, cedar, damson)
        start_from(page, "Also close Cedar ES")
        status(page).to_contain_text("or more, under “Band and cap”.")
        set_limits(page, cap="60")
        switch_to(page, "Also close Cedar ES")
        assert page.eval_on_selector_all(*fills) == [alder, damson, elm]
        page.click("#cancel")
        expect(page.locator("#subtitle")).to_contain_text("scenario “shut”, also closing Cedar ES")
        expect(page.locator("#schools td button")).to_have_text(["Alder ES", "Damson ES", "Elm"])
        expect(page.locator("#save-name")).to_have_value("")
        save_with_limits(page, "both")
        status(page).to_contain_text("Saved as the scenario “both”.")
    scenarios = spatial_ops.load(district).settings.scenarios
    assert (scenarios["shut"].close, scenarios["both"].close) == (["B"], ["B", "C"])
