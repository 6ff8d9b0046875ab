"""In a real browser: what holds, and what is said, on going from one choice of schools to another."""

import pytest
from playwright.sync_api import expect

import spatial_ops
from tests.districts import square, write
from tests.editor.steps import save, set_limits, start_from, status, switch_to

pytestmark = pytest.mark.long
SETTINGS = """
[scenarios.annex]
level = "es"
capacity = { A = 300 }
max_moved = 0.15
[scenarios.shut]
level = "es"
close = ["B"]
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


def test_a_closure_in_a_scenario_adds_to_it(district, editor):
    with editor(district, "--scenario", "shut") as page:
        page.click("#cancel")
        expect(page.locator("#start")).not_to_contain_text("Birch")
        switch_to(page, "Also close Damson ES")
        page.click("#cancel")
        expect(page.locator("#subtitle")).to_contain_text("scenario “shut”, also closing Damson ES")
        expect(page.locator("#schools td button")).to_have_text(["Alder ES", "Cedar ES"])
        expect(page.locator("#save-name")).to_have_value("")
        save(page, "both")
        status(page).to_contain_text("Saved as the scenario “both”.")
    scenarios = spatial_ops.load(district).settings.scenarios
    assert (scenarios["shut"].close, scenarios["both"].close) == (["B"], ["B", "D"])


def test_a_closure_that_passes_the_settings_cap_points_to_a_way_out_that_works(tmp_path, editor):
    with editor(write(tmp_path, *square(), "[levels.es.rules]\nmax_moved = 0.05")) as page:
        start_from(page, "Close Damson ES")
        status(page).to_contain_text("Raise the cap to 24.4% or more, under “Band and cap”.")
        set_limits(page, cap="24.4")
        switch_to(page, "Close Damson ES")
        expect(page.locator("#subtitle")).to_contain_text("closing Damson ES")


def test_a_school_keeps_its_colour_and_one_that_opens_has_its_own(tmp_path, editor):
    swap = '[scenarios.swap]\nlevel = "es"\nclose = ["A"]\nopen = [{ school = "Elm", capacity = 200, unit = "U00" }]'
    fills = "(all) => all.map((one) => one.style.background)"
    with editor(write(tmp_path, *square(), swap)) as page:
        before = page.eval_on_selector_all("#schools .swatch", fills)
        switch_to(page, "Scenario “swap”")
        *kept, new = page.eval_on_selector_all("#schools .swatch", fills)
        assert kept == before[1:] and new not in before
