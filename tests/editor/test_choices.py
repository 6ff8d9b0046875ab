"""In a real browser: what holds, and what is said, on going from one choice of schools to another."""

import pytest
from playwright.sync_api import expect

from tests.districts import square, write
from tests.editor.steps import set_limits, status, switch_to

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
