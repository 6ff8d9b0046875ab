"""What `recommend` claims, and what it does where the band cannot be met."""

import math

import numpy as np
import pytest
from scipy.optimize import OptimizeResult

import spatial_ops
from spatial_ops import Plan, optimize, recommend
from spatial_ops.recommending import integer_program
from tests.districts import NO_CAP, load, strip


@pytest.mark.parametrize("draw", [recommend, optimize])
def test_a_second_school_in_a_unit_may_start_on_either_side(tmp_path, draw):
    problem = load(tmp_path, *strip([25, 25, 25, 35, 10], "AAAAB", A=(45, 3), B=(75, 3)), NO_CAP)
    plan = draw(problem, effort=0.1)
    assert "".join(plan.assignment["school"]) == "BBBAA"
    assert plan.breaches.empty


def test_a_school_with_no_zone_breaks_a_rule_whatever_the_band(tmp_path):
    units, schools = strip([20] * 4, "AAAA", A=(80, 0), B=(30, 3))
    today = spatial_ops.read_plan(load(tmp_path, units, schools, NO_CAP))
    assert today.breaches[["rule", "school"]].to_numpy().tolist() == [["utilisation", "B"], ["no_zone", "B"]]
    assert (today.measures["schools_under"], today.measures["min_utilisation"]) == (1, 0)
    problem = load(tmp_path, units, schools, NO_CAP + "utilisation = [0, 2]")
    assert Plan(problem, problem.today).breaches["rule"].tolist() == ["no_zone"]
    assert recommend(problem, effort=0.05).fewest_possible == 20


def test_the_bound_counts_the_forecasts(tmp_path):
    """A must shed 30 of those to come. They are cheapest in u2, where 10 live now and 30 will."""
    units, schools = strip([50, 40, 10, 40, 40], "AAABB", A=(100, 0), B=(100, 4))
    problem = load(tmp_path, units.assign(later=[70, 50, 30, 40, 40]), schools, '[levels.es]\nforecasts.2030 = "later"')
    plan = recommend(problem, effort=0.05)
    assert plan.fewest_possible == plan.measures["students_moved"] == 10


@pytest.mark.parametrize("status", [1, 2, 4])
def test_a_solve_that_is_not_optimal_proves_nothing(monkeypatch, status):
    program = integer_program.Program()
    program.require({program.variable(1.0, high=9.0, is_whole=True): 2.0}, 5.0, may_fail=True)
    assert program.least_cost(None) == pytest.approx(3)
    program.require({0: 1.0}, 0.0, 2.0)
    assert math.isinf(program.least_cost(None))
    monkeypatch.setattr(
        integer_program, "milp", lambda *_, **__: OptimizeResult(status=status, fun=7, mip_dual_bound=7)
    )
    assert program.least_cost(None) is None


@pytest.mark.parametrize(
    ("students", "moved"),
    [
        ([180, 60, 30, 90, 90, 90, 90], 0),  # B would only be less empty.
        ([180, 60, 30, 110, 110, 90, 90], 30),  # B enters the band.
        ([420, 60, 30, 200, 130, 200, 200], 30),  # A is clearly less crowded, though still over.
        ([420, 60, 3, 200, 130, 200, 200], 0),  # It would hardly be.
    ],
)
def test_where_the_band_cannot_be_met_only_a_real_gain_moves_anyone(tmp_path, students, moved):
    problem = load(tmp_path, *strip(students, "AAABBCC", A=(300, 0), B=(300, 4), C=(300, 6)))
    plan = recommend(problem, effort=0.2)
    assert plan.measures["students_moved"] == moved
    obstacle = plan.noted[0].values["cause"].values["obstacle"]
    assert obstacle.code == ("too_many_seats" if np.sum(students) < 720 else "too_few_seats")
