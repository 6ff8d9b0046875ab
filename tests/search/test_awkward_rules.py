"""Rules that can all be met, or read, though not in the first way that comes to hand."""

import numpy as np
import pytest

import spatial_ops
from spatial_ops import InputError, optimize, recommend, with_scenario
from spatial_ops.inputs.district import District
from spatial_ops.notes import Note
from spatial_ops.onboarding.checking import check_level
from tests.districts import YEAR, grid, load, warnings_of, write
from tests.oracle import Oracle

OPEN = "[rules]\nmax_moved = 1\nutilisation = [0, 9]\n"
EARLIER = "2024-25"


def named_grid():
    units, schools = grid(4, 3, [0, 11])
    return units, schools.assign(name=["Ash", "Birch"])


@pytest.mark.parametrize("key", ["locked", "barred"])
def test_a_school_named_two_ways_keeps_both_lists(tmp_path, key):
    problem = load(tmp_path, *named_grid(), f'[rules]\n{key} = {{ A = ["u1"], Ash = ["u4"] }}')
    assert getattr(problem.settings.rules, key) == {"A": ["u1", "u4"]}


@pytest.mark.parametrize(
    "settings",
    [
        "[rules]\nschool_utilisation = { A = [0.5, 1], Ash = [0.6, 1] }",
        '[scenarios.s]\nlevel = "es"\ncapacity = { A = 100, Ash = 200 }',
    ],
)
def test_a_school_named_two_ways_with_two_values_is_refused(tmp_path, settings):
    with pytest.raises(InputError, match='"A" is named twice'):
        load(tmp_path, *named_grid(), settings)


def test_a_levels_rule_overrides_the_districts_however_the_school_is_named(tmp_path):
    settings = (
        "[rules]\nschool_utilisation = { Ash = [0.5, 1] }\n[levels.es.rules]\nschool_utilisation = { A = [0.6, 1] }"
    )
    assert load(tmp_path, *named_grid(), settings).settings.rules.school_utilisation == {"A": (0.6, 1)}


@pytest.mark.parametrize("draw", [optimize, recommend])
def test_locks_whose_shortest_corridors_cross_are_all_joined(tmp_path, draw):
    """Each school's lock lies straight across the other's way, so one corridor must go round."""
    for seed in range(6):
        units, schools = grid(7, 7, [22, 10], seed)
        plan = draw(load(tmp_path, units, schools, OPEN + 'locked = { A = ["u27"], B = ["u45"] }'), effort=0.02)
        assert (plan.zone[27], plan.zone[45]) == (0, 1)
        assert Oracle(units, schools).is_valid(plan.zone), seed


def test_locks_that_no_way_was_found_to_join_are_not_called_impossible(tmp_path):
    plan = optimize(load(tmp_path, *grid(5, 1, [0, 2]), OPEN + 'locked = { A = ["u4"] }'), effort=0.02)
    assert plan.noted == (Note("pieces_left_within", limits=[Note("the_locks")]),)


@pytest.mark.parametrize("draw", [optimize, recommend])
@pytest.mark.parametrize("rule", ['barred = { A = ["u2", "u14"] }', 'barred = { A = ["u14"] }'])
def test_units_apart_that_share_a_school_leave_one_that_is_barred(tmp_path, draw, rule):
    units, schools = grid(6, 3, [6, 11])
    plan = draw(load(tmp_path, units, schools, OPEN + f'together = [["u2", "u14"]]\n{rule}'), effort=0.02)
    assert plan.zone[[2, 14]].tolist() == [1, 1]
    assert Oracle(units, schools).is_valid(plan.zone)


@pytest.mark.parametrize("old_ids", [{"A": "0101", "B": "0102"}, {"A": "7", "B": "8"}])
def test_a_school_with_a_new_id_has_not_closed_and_its_units_have_not_moved(tmp_path, old_ids):
    units, schools = named_grid()
    old_units = units.assign(school_es=units["school_es"].where(units.index != 1, "B"))
    write(tmp_path, old_units.replace({"school_es": old_ids}), schools.replace({"school": old_ids}), year=EARLIER)
    new_ids = {"A": "101", "B": "102"}
    write(
        tmp_path, units.replace({"school_es": new_ids}), schools.replace({"school": new_ids}), "[rules]\nstay_years = 1"
    )
    problem, changes = check_level(District(tmp_path), YEAR, "es")
    assert np.flatnonzero(problem.units["recently_moved"]).tolist() == [1]
    assert not changes["kind"].isin(["school_opened", "school_closed"]).any()
    assert f'read school "{old_ids["A"]}" as "101"' in warnings_of(problem)


def test_a_rule_may_name_what_is_new_this_year(tmp_path):
    units, schools = grid(4, 3, [0, 11, 3])
    write(tmp_path, units.drop(8).replace({"school_es": {"C": "B"}}), schools[:2], year=EARLIER)
    settings = """
    [rules]
    stay_years = 1
    max_moved = 1
    locked = { A = ["u8", "u4"], C = ["u2"] }
    together = [["u8", "u9"]]
    [scenarios.s]
    level = "es"
    capacity = { C = 500 }
    """
    write(tmp_path, units, schools, settings)
    old, new = (spatial_ops.load(tmp_path, year) for year in (EARLIER, YEAR))
    assert (old.settings.rules.locked, old.settings.scenarios) == ({"A": ["u4"]}, {})
    assert (new.settings.rules.locked, list(new.settings.scenarios)) == ({"A": ["u8", "u4"], "C": ["u2"]}, ["s"])
    assert f'unit "u8" is new in {YEAR}' in warnings_of(old)
    write(tmp_path, None, None, '[rules]\nlocked = { A = ["u88"] }')
    with pytest.raises(InputError, match='unknown unit "u88"'):
        spatial_ops.load(tmp_path, EARLIER)


@pytest.mark.parametrize("rule", ['locked = {{ A = ["{}"] }}', 'together = [["u0", "{}"]]'])
def test_a_suggested_site_is_one_that_the_rules_leave_free(tmp_path, rule):
    scenario = '[scenarios.s]\nlevel = "es"\nopen = [{ school = "N", capacity = 200 }]\n'

    def site(rules):
        problem = with_scenario(load(tmp_path, *grid(6, 3, [0]), scenario + OPEN + rules), "s")
        assert optimize(problem, effort=0.02).breaches.empty
        return problem.schools["unit"].iloc[-1]

    best = site("")
    assert site(rule.format(best)) != best
