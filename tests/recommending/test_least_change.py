"""Against full enumeration, priced by code that shares nothing with the search."""

from collections import Counter
from dataclasses import replace
from itertools import pairwise, product

import networkx as nx
import numpy as np
import pytest
import shapely

import spatial_ops
from spatial_ops import recommend
from spatial_ops.notes import Note
from spatial_ops.plans.rule_set import rule_set
from spatial_ops.recommending import listing
from spatial_ops.recommending.bound import fewest_possible
from spatial_ops.recommending.headline import is_better
from spatial_ops.recommending.neck_guard import NeckGuard
from spatial_ops.recommending.priced_model import PricedSpace
from spatial_ops.recommending.pricing import new_ledger, price_of, relabel
from spatial_ops.recommending.search import search
from spatial_ops.search.job import Job
from tests.districts import NO_CAP, box, grid, load, wide_grid, with_middle_schools
from tests.oracle import Oracle, beyond_a_neck


def in_band(oracle, plan):
    return (abs(oracle.utilisation(plan) - 1) <= 0.2 + 1e-9).all()


def moved(oracle, plan):
    return oracle.students[np.array(plan) != oracle.today].sum()


def has_no_new_piece(oracle, plan):
    """Each of today's detached pieces may stay, whole or as one part. Nothing else may be detached."""
    for school, site in enumerate(oracle.sites):
        today, new = (
            [
                piece
                for piece in nx.connected_components(oracle.graph.subgraph(oracle.zones(one)[school]))
                if site not in piece
            ]
            for one in (oracle.today, plan)
        )
        homes = [[number for number, old in enumerate(today) if piece <= old] for piece in new]
        if plan[site] != school or [] in homes or len({home[0] for home in homes}) < len(homes):
            return False
    return True


def every_plan(oracle):
    schools = range(len(oracle.sites))
    choices = [[oracle.sites.index(unit)] if unit in oracle.sites else schools for unit in oracle.graph]
    return product(*choices)


def documented_price(oracle, plan, upper):
    """As docs/recommend.md gives it. Infinite for a grave harm."""
    plan, students, today = np.array(plan), oracle.students, oracle.today
    typical_unit, moving = max(20, students[students > 0].mean()), plan != today
    flows = Counter()
    for unit in np.flatnonzero(moving & (students > 0)):
        flows[today[unit], plan[unit]] += students[unit]
    total = sum(flows.values()) + 0.3 * moving.sum() + 1.2 * (moving & (students == 0)).sum()
    total += sum(3 + 15 * (size < 10) + 10 * (pair[::-1] in flows) for pair, size in flows.items())
    metres, before = oracle.distances(plan), oracle.distances(today)
    radius = np.sqrt(shapely.area(oracle.shapes).sum() / len(oracle.sites) / np.pi)
    total += 0.15 * students @ np.maximum(metres - before, 0) / radius
    shapes, old_shapes = oracle.shapes_of(plan), oracle.shapes_of(today)
    for school in {*plan[moving], *today[moving]}:
        loss = max(0, 1 - shapes[school] / old_shapes[school])
        mean, old_mean = (
            np.average(d[z == school], weights=students[z == school]) for d, z in ((metres, plan), (before, today))
        )
        gain = np.clip(mean / old_mean - 1, 0, 1) if old_mean else 0
        total += 0.6 * typical_unit + 300 * loss**2 + 30 * (old_shapes[school] - shapes[school]) + 1500 * gain**2
        total += np.inf if loss > 0.3 else 0
    for school, other in product(range(len(oracle.sites)), set(upper)):
        if feed := students[(plan == school) & (upper == other)].sum():
            total += 1 + 0.5 * typical_unit * (feed < 0.15 * students[plan == school].sum() - 1e-9)
    return total


def crowded_grid(seed):
    """Uneven seats, an empty unit and, for odd seeds, a unit that attends a school at random."""
    random = np.random.default_rng(seed)
    units, schools = wide_grid(4, 3, [0, 3, 9], seed)
    units.loc[random.choice([1, 2, 5, 6]), "students_es"] = 0
    if seed % 2:
        units.loc[random.choice([7, 8, 11]), "school_es"] = "A"
    shares = random.dirichlet([12, 12, 12])
    return units, schools.assign(capacity=(shares * units["students_es"].sum()).round())


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.long
def test_it_finds_the_enumerated_optimum_and_the_bound_is_below_the_fewest_moves(tmp_path, monkeypatch, seed):
    if seed % 2:  # By the anneal alone, as in any larger district.
        monkeypatch.setattr(listing, "MOST_NODES", 0)
    units, schools = crowded_grid(seed)
    oracle = Oracle(units, schools)
    units, both = with_middle_schools(units, schools, 6)
    upper = units["school_ms"].to_numpy()
    lawful = [plan for plan in every_plan(oracle) if in_band(oracle, plan) and has_no_new_piece(oracle, plan)]
    plan = recommend(load(tmp_path, units, both, NO_CAP), options=False, seed=seed)
    assert has_no_new_piece(oracle, plan.zone)
    assert plan.breaches.empty == bool(lawful)
    assert lawful
    assert plan.fewest_possible <= min(moved(oracle, one) for one in lawful)
    least, cheapest = min((documented_price(oracle, one, upper), one) for one in lawful)
    if in_band(oracle, oracle.today):
        assert (plan.zone == oracle.today).all()
    elif np.isfinite(least):
        is_cheapest = documented_price(oracle, plan.zone, upper) == pytest.approx(least)
        assert is_cheapest or is_better(plan, spatial_ops.Plan(plan.problem, np.array(cheapest)))
    else:
        assert plan.harms.query("kind == 'compactness'")["amount"].max() > 0.3


@pytest.mark.parametrize("seed", [0, 6])
def test_where_the_cheapest_plan_is_improvable_the_recommended_one_is_not(tmp_path, seed):
    oracle = Oracle(*crowded_grid(seed))
    units, schools = with_middle_schools(*crowded_grid(seed), 6)
    problem = load(tmp_path, units, schools, NO_CAP)
    recommended = recommend(problem, options=False)
    lawful = (plan for plan in oracle.valid_plans() if in_band(oracle, plan))
    zone = min(lawful, key=lambda plan: documented_price(oracle, plan, units["school_ms"].to_numpy()))
    cheapest = spatial_ops.Plan(problem, np.array(zone))
    assert recommended.breaches.empty
    assert recommended.measures["students_moved"] <= cheapest.measures["students_moved"]
    assert [spatial_ops.audit(problem, plan, effort=0.05).improvable for plan in (cheapest, recommended)] == [
        True,
        False,
    ]


def test_the_bound_never_passes_the_fewest_moves_and_often_passes_the_count_of_seats(tmp_path, monkeypatch):
    """Strips of five schools, so that students must pass through zones. Some senders go through the pool."""
    beats_seats = 0
    for seed in range(40):
        random = np.random.default_rng(seed)
        monkeypatch.setattr("spatial_ops.recommending.bound._NEAREST", [14, 2, 1][seed % 3])
        sites = [1, 5, 8, 12, 16]
        units, schools = grid(18, 1, sites, seed)
        units["students_es"] *= random.random(18) > 0.15
        load_today = units.groupby("school_es")["students_es"].sum().to_numpy()
        schools["capacity"] = np.maximum(10, load_today * random.permutation([0.65, 0.9, 1, 1.2, 1.5])).round()
        oracle = Oracle(units, schools)
        cuts = product(*(range(left + 1, right + 1) for left, right in pairwise(sites)))
        plans = [np.searchsorted(cut, np.arange(18), side="right") for cut in cuts]
        fewest = min((moved(oracle, plan) for plan in plans if in_band(oracle, plan)), default=np.inf)
        problem = load(tmp_path, units, schools, NO_CAP)
        bound = fewest_possible(rule_set(problem).constraints)
        assert bound <= fewest, seed
        gaps = load_today - 1.2 * oracle.capacity, 0.8 * oracle.capacity - load_today
        beats_seats += np.isfinite(fewest) and bound > max(gap.clip(0).sum() for gap in gaps) + 1
    assert beats_seats >= 3


def test_running_totals_equal_a_fresh_count_after_any_changes(tmp_path):
    units, schools = with_middle_schools(*wide_grid(6, 5, [0, 5, 27]), 13)
    units.loc[[17, 24], "school_es"] = ["A", None]
    problem = load(tmp_path, units, schools, NO_CAP + 'small_feeds = "none"\nbarred = { B = ["u8"] }')
    priced = PricedSpace.of(rule_set(problem).constraints).priced
    ledger, random = new_ledger(priced, priced.first_labels, 0), np.random.default_rng(0)
    for _ in range(50):
        relabel(priced, ledger, random.choice(np.arange(6, 26), 5), random.integers(0, 3, 30))
        assert price_of(priced, ledger) == pytest.approx(price_of(priced, new_ledger(priced, ledger.label, 0)))


def test_a_plan_that_meets_the_rules_is_left_alone_with_its_detached_piece(tmp_path):
    units, schools = wide_grid(6, 4, [0, 21])
    units.loc[[3, 4, 5], "school_es"] = ["B", "B", "A"]
    rules = "[rules]\nutilisation = [0, 9]\n"
    plan = recommend(load(tmp_path, units, schools, rules), effort=0.1)
    assert (plan.measures["students_moved"], plan.measures["zones_in_pieces"], plan.fewest_possible) == (0, 1, 0)
    assert plan.breaches.empty
    assert plan.noted == (Note("no_change_needed"),)
    repaired = recommend(load(tmp_path, units, schools, rules + 'detached = "repair"'), effort=0.1)
    assert repaired.measures["valid"]
    assert repaired.reasons["reason"].tolist() == ["Joins up a detached piece of the zone of A"]


def test_a_detached_piece_may_stay_in_a_graph_with_no_coordinates(tmp_path):
    units, schools = wide_grid(6, 4, [0, 21])
    units.loc[[3, 4, 5], "school_es"] = ["B", "B", "A"]
    problem = load(tmp_path, units, schools, "[rules]\nutilisation = [0, 9]\n")
    problem = replace(problem, shapes=None, units=problem.units.assign(x_m=np.nan, y_m=np.nan))
    assert not problem.has_coordinates
    plan = recommend(problem, effort=0.1)
    assert (plan.measures["students_moved"], plan.measures["zones_in_pieces"]) == (0, 1)


@pytest.mark.parametrize(("rule", "zone"), [("", "AABBBB"), ('detached = "keep"', "ABBBBA")])
def test_a_detached_piece_joins_its_neighbour_if_that_is_the_least_change(tmp_path, rule, zone):
    units, schools = wide_grid(6, 1, [0, 3])
    units = units.assign(school_es=list("AABBBA"), students_es=[100, 20, 30, 30, 30, 12])
    plan = recommend(load(tmp_path, units, schools.assign(capacity=100), NO_CAP + rule), effort=0.2)
    assert "".join(plan.assignment["school"]) == zone
    assert plan.breaches.empty


def district_of(shapes, sites, today, students):
    """Units of any shape, in metres."""
    units, schools = grid(len(shapes), 1, sites)
    units["geometry"] = shapes
    units = units.set_crs(32618, allow_override=True)
    return units.assign(school_es=list(today), students_es=students), schools


def two_ways_across(is_the_wide_way_open):
    """A must shed 30 students. The cheapest 30 touch B's zone along 40 m; the next cheapest, along 400 m."""
    shapes = [
        box(0, 0, 1000, 2000),
        box(1000, 1260, 1400, 1660),
        box(1000, 0, 1400, 400),
        box(1000, 400, 1400, 1260),
        box(1400, 0, 3400, 1300),
    ]
    units, schools = district_of(shapes, sites=[0, 4], today="AAAAB", students=[200, 30, 60, 10, 170])
    locked = '["u3"]' if is_the_wide_way_open else '["u2", "u3"]'
    return units, schools.assign(capacity=[226, 200]), NO_CAP + f"locked = {{ A = {locked} }}"


def test_it_moves_more_students_rather_than_make_a_neck(tmp_path):
    units, schools, rules = two_ways_across(True)
    plan = recommend(load(tmp_path, units, schools, rules), effort=0.3)
    assert plan.zone.tolist() == [0, 0, 1, 0, 1]
    assert beyond_a_neck(units.geometry.to_numpy(), np.array([0, 1, 0, 0, 1]), [0, 4]).tolist() == [0, 1, 0, 0, 0]
    assert not beyond_a_neck(units.geometry.to_numpy(), plan.zone, [0, 4]).any()


def test_a_neck_in_the_first_plan_is_undone_though_the_other_way_is_dearer(tmp_path):
    """u1 must leave A. It touches the zone of B along 40 m, and that of C, which is farther, along 400 m."""
    shapes = [
        box(0, 0, 1000, 1000),
        box(1000, 600, 1400, 1000),
        box(1400, 0, 4400, 640),
        box(1000, 1000, 4000, 5000),
        box(1000, 5000, 4000, 9000),
        box(1400, -2400, 4400, 0),
    ]
    units, schools = district_of(shapes, sites=[0, 5, 4], today="AABCCB", students=[100, 30, 0, 120, 100, 100])
    problem = load(tmp_path, units, schools.assign(capacity=[115, 115, 235]), NO_CAP + 'barred = { A = ["u1"] }')
    space = PricedSpace.of(rule_set(problem).constraints)
    assert beyond_a_neck(units.geometry.to_numpy(), space.zone_of(space.priced.first_labels), [0, 5, 4]).any()
    plan = recommend(problem, effort=0.3, options=False)
    assert plan.zone.tolist() == [0, 2, 1, 2, 2, 1]
    assert plan.breaches.empty


def test_a_neck_that_is_the_only_way_to_meet_the_rules_is_made_and_named(tmp_path):
    plan = recommend(load(tmp_path, *two_ways_across(False)), effort=0.3)
    assert plan.breaches.empty
    assert plan.harms["detail"][0] == "B has 30 students linked to it only by a strip under 100 m wide (in unit u1)"


def test_a_neck_is_not_made_for_rules_that_it_would_not_meet(tmp_path):
    units, schools, rules = two_ways_across(False)
    plan = recommend(load(tmp_path, units, schools.assign(capacity=[200, 200]), rules), effort=0.3)
    assert plan.measures["students_moved"] == 0


def test_what_is_proven_is_told_apart_from_what_was_not_found(tmp_path):
    units, schools = wide_grid(4, 1, [0, 3])
    units = units.assign(students_es=[70, 60, 10, 60], school_es=list("AABB"))

    def notes(capacity, max_moved):
        plan = recommend(load(tmp_path, units, schools.assign(capacity=capacity)), max_moved=max_moved, effort=0.05)
        assert len(plan.breaches)
        assert plan.measures["moved_share"] <= max_moved
        return plan.fewest_possible, plan.noted

    cause = Note("obstacle_now", obstacle=Note("too_few_seats", students=200, seats=120))
    assert notes(50, 1) == (None, (Note("proven_impossible", cause=cause),))
    assert notes(100, 0.02) == (10, (Note("proven_cap_too_low", students=10, cap=0.02, least=0.05),))
    assert notes(100, 1)[1][0] == Note("none_found")


def test_a_seed_gives_one_result_on_any_number_of_workers(sample_es):
    one, three = (recommend(sample_es, seed=4, effort=0.05, workers=workers) for workers in (1, 3))
    assert one.fewest_possible == three.fewest_possible
    assert [plan.zone.tolist() for plan in (one, *one.options.values())] == [
        plan.zone.tolist() for plan in (three, *three.options.values())
    ]


def test_on_the_clock_it_reports_progress_to_the_end(sample_es):
    shares = []
    assert recommend(sample_es, seconds=0.5, progress=shares.append).breaches.empty
    assert shares == sorted(shares)
    assert shares[-1] == 1


def test_a_search_never_ends_worse_than_it_began(sample_es):
    space = PricedSpace.of(rule_set(sample_es).constraints)
    guard = NeckGuard(sample_es)
    good = search(space, guard, space.priced.first_labels, Job(0, effort=0.2)).labels
    again = search(space, guard, good, Job(1, effort=0.001)).labels
    prices = [
        price_of(space.priced, new_ledger(space.priced, labels, 0))
        for labels in (space.priced.first_labels, good, again)
    ]
    assert prices[0] > prices[1] >= prices[2]


def test_with_no_current_plan_the_zones_are_drawn_afresh(tmp_path):
    units, schools = grid(5, 4, [0, 19])
    plan = recommend(load(tmp_path, units.drop(columns="school_es"), schools), effort=0.02)
    assert plan.measures["valid"]
    assert (plan.fewest_possible, plan.options, len(plan.reasons), len(plan.harms)) == (None, {}, 0, 0)


def test_a_closed_schools_students_and_a_unit_with_no_school_get_one(tmp_path):
    units, schools = wide_grid(6, 3, [6, 8, 11])
    units.loc[0, "school_es"] = None
    settings = '[scenarios.shut]\nlevel = "es"\nclose = ["B"]\ncapacity = { A = 220, C = 220 }'
    plan = recommend(spatial_ops.with_scenario(load(tmp_path, units, schools, settings), "shut"), effort=0.2)
    assert plan.breaches.empty
    assert (
        plan.fewest_possible == plan.measures["students_moved"] == units.query("school_es == 'B'")["students_es"].sum()
    )
    assert set(plan.reasons["reason"]) == {"B closes", "These units have no school today"}
