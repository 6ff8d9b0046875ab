"""Options, reasons and feeders."""

import numpy as np
import pytest

import spatial_ops
from spatial_ops import InputError, Plan, recommend
from tests.districts import NO_CAP, load, wide_grid, with_middle_schools, write


@pytest.fixture(scope="module")
def recommended(sample_es):
    return recommend(sample_es, effort=0.5)


def changed_schools(plan):
    return {*plan.moves["from_school"], *plan.moves["to_school"]}


def test_it_disturbs_less_than_the_samples_committee(recommended, sample_es):
    ours, theirs = recommended.measures, spatial_ops.read_plan(sample_es, "committee").measures
    assert recommended.breaches.empty
    assert recommended.fewest_possible <= ours["students_moved"] < theirs["students_moved"]
    assert ours["schools_changed"] < theirs["schools_changed"]


def test_each_option_is_what_its_name_says_and_none_is_a_twin(recommended):
    options = dict(recommended.options)
    fewest = options.pop("fewest-moved")  # It alone may be a twin.
    assert fewest.breaches.empty and fewest.measures["students_moved"] < recommended.measures["students_moved"]
    assert list(options) == ["headroom", "feeders", "alternative-1", "alternative-2"]
    assert options["headroom"].measures["max_utilisation"] < 1.13 < recommended.measures["max_utilisation"]
    assert options["feeders"].measures["small_feeds"] < recommended.measures["small_feeds"]
    for name in ("alternative-1", "alternative-2"):
        assert changed_schools(recommended) - changed_schools(options[name])
    plans = [recommended, *options.values()]
    for number, plan in enumerate(plans):
        assert plan.breaches.empty
        for other in plans[:number]:
            assert plan.problem.students[plan.zone != other.zone].sum() > plan.measures["students_moved"] / 4


def test_reasons_cover_each_moved_unit_once(recommended):
    for plan in (recommended, *recommended.options.values()):
        listed = [unit for units in plan.reasons["units"] for unit in units.split(", ")]
        assert sorted(listed) == sorted(plan.problem.unit_ids[plan.zone != plan.problem.today])
        assert plan.reasons["students"].sum() == plan.measures["students_moved"]


def test_a_chain_of_moves_is_explained_by_the_school_at_its_end(tmp_path):
    units, schools = wide_grid(9, 1, [0, 4, 8])
    units = units.assign(school_es=list("AAABBBCCC"), students_es=[60, 50, 20, 50, 45, 20, 30, 30, 30])
    plan = recommend(load(tmp_path, units, schools.assign(capacity=100), NO_CAP), effort=0.2)
    assert plan.reasons[["units", "serves", "reason"]].to_numpy().tolist() == [
        ["u2", "A", "Relieves A (130% to 110%)"],
        ["u5", "A", "Makes room at B, which helps to relieve A"],
    ]
    assert (plan.fewest_possible, plan.measures["schools_changed"], plan.measures["small_flows"]) == (15, 3, 0)


def feeding_row():
    """A sends 100 to M and 12 to N. B sends 88 to N."""
    units, schools = with_middle_schools(*wide_grid(5, 1, [0, 4]), 2)
    return units.assign(school_es=list("AAABB"), students_es=[50, 50, 12, 44, 44]), schools.assign(capacity=100)


@pytest.mark.parametrize(
    ("settings", "small"),
    [
        ("", 1),
        ("small_feed_share = 0.11", 1),
        ("small_feed_share = 0.10", 0),
        ('small_feed_share = 0.11\nfeed_share_of = "receiving"', 0),
        ('small_feed_share = 0.13\nfeed_share_of = "receiving"', 1),
    ],
)
def test_the_threshold_and_whose_share_it_is_are_settings(tmp_path, settings, small):
    folder = write(tmp_path, *feeding_row(), f'[rules]\nsmall_feeds = "none"\n{settings}')
    for level in ("es", "ms"):
        plan = spatial_ops.read_plan(spatial_ops.load(folder, level=level))
        assert plan.measures["small_feeds"] == small == (plan.breaches["rule"] == "small_feeds").sum()
    plan = recommend(spatial_ops.load(folder, level="es"), effort=0.1)
    assert (plan.measures["students_moved"], plan.measures["small_feeds"]) == (12 * small, 0)


def test_no_new_allows_todays_small_feed_and_no_other(tmp_path):
    problem = load(tmp_path, *feeding_row(), '[rules]\nsmall_feeds = "no_new"\nutilisation = [0, 9]\nmax_moved = 1')
    assert recommend(problem, effort=0.1).measures["students_moved"] == 0
    units, schools = feeding_row()
    problem = load(tmp_path, units.assign(school_es=list("AABBB")), schools, NO_CAP + 'small_feeds = "no_new"')
    breaches = Plan(problem, np.array([0, 0, 0, 1, 1])).breaches
    assert breaches["detail"].tolist() == ["A sends 12 students on to N, 10.7% of its students"]


def test_a_level_is_drawn_against_the_new_plan_of_the_last(tmp_path):
    folder = write(tmp_path, *feeding_row(), NO_CAP + 'small_feeds = "none"\nutilisation = [0, 9]')
    lower, upper = (spatial_ops.load(folder, level=level) for level in ("es", "ms"))
    alone, after = (recommend(upper, after=plan, effort=0.1) for plan in (None, recommend(lower, effort=0.1)))
    assert (alone.measures["students_moved"], after.measures["students_moved"]) == (5, 0)
    with pytest.raises(InputError, match="not just below or above"):
        recommend(upper, after=alone)
