import numpy as np
import pandas as pd
import pytest

import spatial_ops
from spatial_ops import Plan
from tests.districts import box, grid, load, strip
from tests.oracle import Oracle


@pytest.mark.parametrize("seed", range(5))
def test_any_plan_scores_as_its_dissolved_zones_do(tmp_path, seed):
    units, schools = grid(5, 4, [0, 9, 17], seed)
    oracle, zone = Oracle(units, schools), np.random.default_rng(seed).integers(0, 3, 20)
    found = Plan(load(tmp_path, units, schools), zone).measures
    assert found["objective"] == pytest.approx(oracle.j(zone))
    assert found["balance"] == pytest.approx(100 * abs(1 - oracle.misfit(zone) / 3))
    assert found["compactness"] == pytest.approx(100 * oracle.shapes_of(zone).mean())
    assert found["moved_share"] == pytest.approx(oracle.moved_share(zone))
    assert found["mean_distance_m"] == pytest.approx(np.average(oracle.distances(zone), weights=oracle.students))
    assert found["longest_distance_m"] == pytest.approx(oracle.distances(zone).max())
    assert found["zones_in_pieces"] == sum(not oracle.connected(members) for members in oracle.zones(zone))


@pytest.fixture
def row_of_four(tmp_path):
    units, schools = grid(4, 1, [0, 3])
    units.geometry = [box(100 * n, 0, 100 * n + 100, 100) for n in range(4)]
    units = units.assign(students_es=[90, 10, 20, 80], poor=[45, 5, 0, 10], students_ms=10, school_ms=list("MNNN"))
    middle = pd.DataFrame({"school": ["M", "N"], "level": "ms", "capacity": 20, "unit": ["u0", "u3"]})
    settings = '[levels.es]\ngroups = { poor = "poor" }\n[levels.ms]'
    return load(tmp_path, units, pd.concat([schools.assign(capacity=100), middle]), settings)


def test_planners_measures_on_a_worked_example(row_of_four):
    today, plan = spatial_ops.read_plan(row_of_four), Plan(row_of_four, np.array([0, 0, 0, 1]))
    assert today.measures["dissimilarity"] == {"poor": pytest.approx(50 / 60 - 50 / 140)}
    assert (today.measures["feeder_splits"], today.measures["small_feeds"]) == (1, 1)  # A sends 10% to N.
    assert (plan.measures["feeder_splits"], plan.measures["small_feeds"]) == (1, 0)
    assert plan.feeders["share"].tolist() == [0.75, 0.25, 1.0]
    assert plan.moves.to_numpy().tolist() == [["B", "A", 1, 20.0, 20.0, 0.0]]
    assert plan.zones["band"].tolist() == ["within", "within"]  # At exactly 120% and 80%.
    assert plan.zones[["students_in", "students_out"]].to_numpy().tolist() == [[20, 0], [0, 20]]
    assert plan.zones["mean_distance_m"].tolist() == pytest.approx([(10 * 100 + 20 * 200) / 120, 0])
    assert plan.groups["students"].tolist() == [50, 10]


def test_a_measure_without_data_is_absent_with_a_reason(tmp_path):
    units, schools = grid(3, 3, [0, 8])
    plan = Plan(load(tmp_path, units.drop(columns="school_es"), schools), np.array([0] * 4 + [1] * 5))
    for measure in ("moved_share", "feeder_splits", "dissimilarity"):
        assert plan.measures[measure] is None
    assert plan.absent["moved_share"] == "there is no current plan"
    assert plan.zones["students_in"].isna().all()


def test_a_unit_with_students_only_in_a_forecast_is_bound_by_distance(tmp_path):
    units, schools = strip([30, 30, 0, 60], "AAAB", A=(60, 0), B=(60, 3))
    settings = '[levels.es]\nforecasts.2030 = "later"\n[rules]\nmax_distance_m = 1500'
    plan = spatial_ops.read_plan(load(tmp_path, units.assign(later=[30, 30, 9, 60]), schools, settings))
    (breach,) = plan.breaches.itertuples()
    assert (breach.rule, breach.school, breach.units, round(breach.amount)) == ("max_distance_m", "A", "u2", 500)


def test_a_plan_goes_to_a_gerrychain_partition_and_back(sample_es):
    plan = spatial_ops.read_plan(sample_es, "committee")
    partition = spatial_ops.to_partition(plan)
    for zone in plan.zones.itertuples():
        assert partition["students"][zone.school] == zone.students
        polsby_popper = 4 * np.pi * partition["area"][zone.school] / partition["perimeter"][zone.school] ** 2
        assert 100 * polsby_popper == pytest.approx(zone.compactness)
    assert (spatial_ops.from_partition(sample_es, partition).zone == plan.zone).all()
