"""A lock blocks nothing without a way out, and is never dropped in silence."""

import itertools

import geopandas as gpd
import numpy as np
import pytest
from playwright.sync_api import expect

import spatial_ops
from pipelines.editor.locks import clashing, lawful_locks, with_locks
from spatial_ops.findings import InputError
from spatial_ops.plans.rule_set import rule_set
from tests.districts import CRS, YEAR, blocks, load, square, write
from tests.editor.steps import A_COMPILE_MS, hover, move, status, switch_to

SETTINGS = """
[run]
effort = 0.02
[levels.es]
walk_zones = { file = "walks.gpkg" }
"""
RULES = """
[rules]
max_moved = 0.06
locked = { A = ["U00"] }
barred = { B = ["U22"] }
together = [["U12", "U22"], ["U20", "U21"]]
"""


@pytest.fixture
def district(tmp_path):
    """U02 can walk to Alder."""
    write(tmp_path, *square(), SETTINGS)
    gpd.GeoDataFrame({"school": ["A"]}, geometry=[blocks(0, 0, 3, 1)], crs=CRS).to_file(tmp_path / YEAR / "walks.gpkg")
    return tmp_path


def lock(page, unit):
    hover(page, unit).to_contain_text(unit)
    page.focus("#map")
    page.keyboard.press("l")
    hover(page, unit).to_contain_text("(locked)")


@pytest.mark.long
def test_a_lock_that_breaks_a_walk_zone_is_audited_and_finishing_offers_to_unlock_it(district, editor):
    breach = "unit U02 can walk to Alder ES, and not to Birch ES"
    with editor(district) as page:
        move(page, "U02", "Birch")
        lock(page, "U02")
        lock(page, "U50")
        page.click("#audit")
        expect(page.locator("#verdict")).to_contain_text(breach, timeout=A_COMPILE_MS)
        status(page).to_contain_text("It treated 1 locked unit as unlocked")
        page.click("#finish")
        expect(page.locator("#unlock-text")).to_contain_text(breach)
        page.click("#unlock-confirm")
        status(page).to_contain_text("Finished around your locks. Unlocked 1 unit.", timeout=A_COMPILE_MS)
        expect(page.locator("#broken-title")).to_have_text("Every rule is met")
        hover(page, "U50").to_contain_text("Cedar ES (locked)")


@pytest.mark.long
def test_locks_come_along_to_a_closure_and_those_that_cannot_are_named(district, editor):
    with editor(district) as page:
        move(page, "U22", "Birch")
        lock(page, "U22")
        lock(page, "U55")
        switch_to(page, "Close Damson ES")
        status(page).to_contain_text("1 lock of yours holds here too. 1 lock stays with the draft that you left")
        expect(page.locator("#task-name")).to_contain_text("Finishing around your locks")
        hover(page, "U22").to_contain_text("Birch ES (locked)")
        page.click("#cancel")
        move(page, "U02", "Birch")
        lock(page, "U02")
        switch_to(page, "Also close Cedar ES")
        status(page).to_contain_text("and not to Birch ES. “Finish for me” offers to unlock")


def test_the_locks_that_clash_are_those_that_the_rules_refuse(tmp_path):
    today = spatial_ops.read_plan(load(tmp_path, *square(), RULES))
    units = today.problem.unit_ids.get_indexer(["U00", "U11", "U12", "U20", "U21"])
    for pair, schools in itertools.product(itertools.combinations(units, 2), [(0, 0), (0, 1), (1, 1), (2, 2)]):
        plan = spatial_ops.Plan(today.problem, today.zone.copy(), drawn_under=today.rules)
        plan.zone[list(pair)] = schools
        locked = np.isin(range(36), pair)
        if clashing(plan, locked).any():
            with pytest.raises(InputError):
                rule_set(with_locks(plan, locked), max_moved=1.0)
        else:
            assert rule_set(with_locks(plan, locked), max_moved=1.0)
        assert rule_set(with_locks(plan, lawful_locks(plan, locked)))


@pytest.mark.long
def test_finishing_pursues_the_goal_of_the_settings_around_the_locks(tmp_path, editor):
    """Today meets every rule, but two units of Alder's zone are nearer to Birch."""
    units, schools = square()
    units.loc[units["unit"].isin(["U03", "U23"]), "school_es"] = "A"
    settings = '[run]\neffort = 0.02\n[rules]\nutilisation = [0.5, 1.5]\n[recommend]\ngoal = "travel"'
    with editor(write(tmp_path, units, schools, settings)) as page:
        lock(page, "U03")
        page.click("#finish")
        status(page).to_contain_text("and then to bring down the mean distance", timeout=A_COMPILE_MS)
        hover(page, "U23").to_contain_text("Birch ES\nToday: Alder ES")
        hover(page, "U03").to_contain_text("Alder ES (locked)")
