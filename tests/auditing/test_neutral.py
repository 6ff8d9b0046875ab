"""A plan among neutral zones."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import spatial_ops
from spatial_ops import Plan
from spatial_ops.accounts.gate import Gate
from spatial_ops.auditing.neutral import neutral_zones
from spatial_ops.auditing.neutral_telling import NeutralTelling
from spatial_ops.auditing.significance import family_p_values
from spatial_ops.search.job import Job
from tests.districts import grid, load, strip
from tests.drawn_moves import with_group
from tests.drawn_zones import invented, neutral_map, planted
from tests.oracle import Oracle


@pytest.fixture(scope="module")
def district(tmp_path_factory):
    return invented(tmp_path_factory.mktemp("invented"), 0)


def test_the_percentiles_gaps_and_map_are_those_of_enumeration(tmp_path):
    units, schools = grid(4, 3, [0, 3, 9], seed=1)
    group = np.random.default_rng(0).random(12)
    problem = with_group(load(tmp_path, units, schools, "[rules]\nutilisation = [0, 9]"), group)
    oracle = Oracle(units, schools)
    students = oracle.students
    by_trip = sorted(oracle.valid_plans(), key=lambda plan: oracle.distances(plan) @ students)
    own = by_trip[len(by_trip) // 3]
    longest = 1.01 * oracle.distances(own) @ students
    plans = np.array([plan for plan in by_trip if oracle.distances(plan) @ students <= longest])
    weights = np.array([oracle.forests(plan) for plan in plans])
    shares = np.array([np.bincount(plan, students * group) / np.bincount(plan, students) for plan in [own, *plans]])
    found = neutral_zones(Plan(problem, np.array(own)), Job(0))

    rows = found.measures.dropna(subset="school")
    below = (shares[1:] < shares[0] - 1e-9) + np.isclose(shares[1:], shares[0]) / 2
    assert rows["measure"].tolist() == [f"share:low income:{school}" for school in "ABC"]
    assert rows["value"].tolist() == pytest.approx(shares[0])
    assert (abs(rows["percentile"] - 100 * np.average(below, 0, weights)) < 4 * rows["percentile_error"]).all()
    sent = found.units.pivot(index="unit", columns="school", values="share").fillna(0).loc[units["unit"]]
    assert sent.to_numpy() == pytest.approx(np.average(plans[..., None] == np.arange(3), 0, weights), abs=0.06)
    assert len(found.borders) == len({frozenset((own[a], own[b])) for a, b in oracle.graph.edges if own[a] != own[b]})
    for border in found.borders.itertuples():
        gaps = shares[:, "ABC".index(border.school)] - shares[:, "ABC".index(border.other_school)]
        assert border.value == pytest.approx(gaps[0])
        low, high = np.quantile(abs(gaps[1:]), [0.43, 0.57], weights=weights, method="inverted_cdf")
        assert low - 1e-9 <= border.ensemble_median <= high + 1e-9


def test_a_line_drawn_around_a_group_is_found(district):
    even = with_group(district, 0.4)
    for seed in range(3):
        found = neutral_zones(planted(even, seed, 0.5), Job(seed))
        worst = found.borders.loc[found.borders["p_value"].idxmin()]
        assert (worst["school"], worst["other_school"], worst["unusual"]) == ("A", "B", True)
        assert worst["value"] > worst["ensemble_q95"]


@pytest.mark.long
def test_maps_drawn_by_the_neutral_law_are_seldom_called_unusual(district):
    results = [neutral_zones(neutral_map(district, seed), Job(seed)) for seed in range(20)]
    assert all(found.converged for found in results)
    assert sum(found.measures["unusual"].any() or found.borders["unusual"].any() for found in results) <= 2
    assert pd.concat(found.measures for found in results)["p_raw"].min() < 0.05  # The test can reject.


def test_rows_that_have_not_converged_have_no_p_value(district):
    found = neutral_zones(planted(district, 0, 0.8), Job(0, effort=1e-4))
    assert not found.converged
    assert found.measures["p_value"].isna().all()
    assert not found.borders["unusual"].any()


def test_a_plan_with_the_shortest_possible_trips_still_has_neutral_zones(district):
    plan = Plan(district, district.straight_lines.argmin(axis=1))
    found = neutral_zones(plan, Job(0))
    trips = found.draws.query("measure == 'mean_travel'")["value"] / plan.measures["mean_travel"]
    assert found.converged
    assert 1.001 < trips.median() < trips.max() <= 1.01


def test_with_no_coordinates_or_groups_zones_still_stay_near_their_schools(tmp_path):
    problem = load(tmp_path, *grid(9, 9, [38, 42]))
    bare = replace(problem, units=problem.units.assign(x_m=np.nan, y_m=np.nan), shapes=None)
    found = neutral_zones(Plan(bare, bare.today), Job(0))
    assert found.measures["measure"].tolist() == ["compactness"]
    assert found.converged
    assert found.borders.empty
    assert found.units.set_index(["unit", "school"])["share"]["u0", "A"] > 0.95


def test_an_audit_draws_them_for_todays_plan_or_when_asked(district):
    today, other = Plan(district, district.today), planted(district, 0, 0.0)
    options = {"effort": 0.002, "workers": 1}
    result = spatial_ops.audit(district, today, **options)
    assert set(result.measures) < set(result.neutral.measures)
    assert set(result.ensembles) < set(result.neutral.ensemble)
    assert result.neutral.measures.equals(neutral_zones(today, Job(0, effort=0.002, workers=3)).measures)
    assert spatial_ops.audit(district, today, neutral=False, **options).neutral is None
    assert spatial_ops.audit(district, other, **options).neutral is None
    assert spatial_ops.audit(district, other, neutral=True, **options).neutral is not None


def told(plan):
    found = neutral_zones(plan, Job(0))
    return {
        note.code: note.values for note in NeutralTelling(plan, found.measures, found.borders, Gate([plan])).notes()
    }


def test_segregation_is_put_down_to_the_lines_only_where_they_were_drawn_for_it(district):
    drawn = told(planted(with_group(district, 0.4), 0, 0.6))
    assert drawn["neutral_gives"]["so"].code in ("lines_add_some", "lines_add_most")
    assert [one.values["school"] for one in drawn["border_is_wide"]["schools"]] in (["A", "B"], ["A", "C"], ["D", "B"])
    blind = told(neutral_map(district, 0))
    assert blind["neutral_gives"]["so"].code == "from_housing"
    assert "no_school_is_unusual" in blind


def test_a_hidden_share_has_no_neutral_range_and_no_border(district):
    problem = with_group(district, np.where(district.today == 0, 0.002, 0.4))
    plan = Plan(problem, problem.today)
    found = neutral_zones(plan, Job(0, effort=0.02))
    telling = NeutralTelling(plan, found.measures, found.borders, Gate([plan]))
    assert "A" in {*found.measures["school"]} & {*found.borders["other_school"]}
    assert "A" not in {*telling.measures["school"], *telling.borders["school"], *telling.borders["other_school"]}
    assert telling.measures["school"].notna().any()


def test_where_there_is_no_other_map_nobody_is_told_to_raise_the_effort(tmp_path):
    problem = load(tmp_path, *strip([50, 50], "AB", A=(50, 0), B=(50, 1)))
    assert told(Plan(problem, problem.today)).keys() == {"no_groups_to_compare", "no_neutral_map"}


def test_what_the_lines_add_is_not_given_more_finely_than_its_rounding_allows(district):
    plan = planted(with_group(district, 0.4), 0, 0.6)
    for scale, code in ((1, "lines_add_most"), (0.04, "lines_add_little")):
        fewer = replace(
            plan, problem=with_group(district, scale * plan.problem.groups["low income"] / district.students)
        )
        found = neutral_zones(fewer, Job(0))
        (row,) = found.measures[found.measures["measure"] == "dissimilarity:low income"].itertuples()
        cause = told(fewer)["neutral_gives"]["so"]
        assert cause.code == code
        assert row.value - row.ensemble_median <= cause.values.get("most", 1)


def test_detached_pieces_are_said_not_to_be_tested(district):
    zone = district.today.copy()
    zone[0] = 3
    assert told(Plan(district, zone))["pieces_not_tested"]["students"] == district.students[0]


def test_a_share_that_hardly_varies_does_not_drown_one_that_is_far_out():
    rng = np.random.default_rng(0)
    shares = np.column_stack([rng.normal(0.5, 0.05, 1000), 0.001 * (rng.random((1000, 40)) < 0.01)])
    shares[0] = [0.75] + [0] * 40
    assert family_p_values(shares, is_pooled=True)[1][0] < 0.005 < 0.2 < family_p_values(shares)[1][0]
