"""A scenario changes buildings, and neither makes nor loses a child."""

import numpy as np
import pandas as pd
import pytest

import spatial_ops
from spatial_ops import InputError, Plan, closures, read_plan, recommend, with_scenario
from spatial_ops.accounts.account import Account
from spatial_ops.notes import Note
from tests.districts import NO_CAP, load, strip, with_middle_schools

SCENARIO = '[scenarios.s]\nlevel = "es"\n'


def test_a_closed_schools_transfers_still_attend_and_count_as_moved(tmp_path):
    units, schools = strip([40] * 6, "AABBCC", A=(170, 0), B=(150, 2), C=(170, 5))
    settings = f'[schools]\nenrolment = "real"\n{SCENARIO}close = ["B"]'
    plan = recommend(with_scenario(load(tmp_path, units, schools.assign(real=[60, 150, 80]), settings), "s"))
    assert plan.zones["attending"].tolist() == pytest.approx([135, 155])
    assert plan.measures["students_moved"] == plan.fewest_possible == 80 + 70
    assert plan.moves["students"].tolist() == plan.reasons["students"].tolist() == [75, 75]
    assert plan.noted[0] == Note("transfers_follow_zone", students=70, school="B")
    assert plan.reasons[["residents", "from_elsewhere"]].to_numpy().tolist() == [[40, 35], [40, 35]]
    assert Account(plan).flows[0].whence.values["local"] == 40


def test_a_student_is_a_pupil_who_attends_and_residents_are_given_beside(tmp_path):
    units, schools = strip([100, 100, 200, 200, 100, 100], "AABBCC", A=(300, 0), B=(420, 2), C=(300, 5))
    units, schools = with_middle_schools(units.assign(poor=units["students_es"] / 2), schools, 3)
    settings = f'[schools]\nenrolment = "real"\n[levels.es]\ngroups = {{ poor = "poor" }}\n[levels.ms]\n{NO_CAP}'
    problem = load(tmp_path, units, schools.assign(real=[200, 120, 230, 15, 15]), settings + "utilisation = [0.4, 1]")
    plan = Plan(problem, np.array([0, 0, 1, 2, 2, 2]))
    assert [plan.measures[name] for name in ("students_moved", "residents_moved", "moved_share")] == pytest.approx(
        [60, 200, 60 / 550]
    )
    assert plan.zones[["students", "residents"]].to_numpy() == pytest.approx(
        np.array([[200, 200], [60, 200], [290, 400]])
    )
    assert plan.groups["students"].tolist() == pytest.approx([100, 30, 130])
    assert plan.measures["mean_travel"] == pytest.approx((100 * 1000 + 60 * 2000 + 100 * 1000) / 520, rel=0.01)
    from_above = read_plan(spatial_ops.load(tmp_path, level="ms")).feeders
    assert from_above["students"].tolist() == pytest.approx([200, 60, 60, 200])
    first = closures(problem, 1, effort=0.05).sets[0]
    assert (first.close, first.students_displaced) == (["B"], pytest.approx(120))


def test_empty_land_with_no_school_changes_none(tmp_path):
    problem = load(tmp_path, *strip([30, 30, 30, 30, 0], "AABCC", A=(30, 0), B=(60, 2), C=(30, 3)), NO_CAP)
    assert Plan(problem, np.array([0, 1, 1, 2, -1])).measures["schools_changed"] == 2


def paired(tmp_path, change):
    units, schools = strip([45] * 6, "AAAACC", A=(90, 0), B=(110, 1), C=(100, 5))
    settings = f"""
    [schools]
    paired = [["A", "B"]]
    capacity_by_year = {{ "2028-29" = {{ A = 120 }} }}
    [levels.es]
    forecasts = {{ "2028-29" = "students_es" }}
    {SCENARIO}{change}
    """
    return read_plan(with_scenario(load(tmp_path, units, schools, settings), "s"))


@pytest.mark.parametrize(
    ("change", "name", "seats"),
    [
        ("capacity = { B = 130 }", "A + B", [220, 250]),
        ("capacity = { A = 70 }", "A + B", [180, 180]),
        ('capacity = { "A + B" = 300 }', "A + B", [300, 300]),
        ('close = ["B"]', "A", [90, 120]),
        ('close = ["A", "B"]', "C", []),
    ],
)
def test_a_scenario_changes_one_building_of_a_pair(tmp_path, change, name, seats):
    plan = paired(tmp_path, change)
    assert plan.zones["name"][0] == name
    assert pd.concat([plan.zones, plan.forecasts]).query("school == 'A'")["capacity"].tolist() == pytest.approx(seats)


def test_closing_the_building_that_a_pairs_zone_is_drawn_around_is_refused(tmp_path):
    with pytest.raises(InputError, match="list B first in"):
        paired(tmp_path, 'close = ["A"]')


def test_a_level_keeps_its_share_of_a_shared_schools_new_seats(tmp_path):
    units, schools = strip([60] * 4, "KKAA", K=(180, 0), A=(120, 3), M=(60, 3))
    units = units.assign(students_ms=30, school_ms=list("KKMM"))
    settings = f'[levels.es]\nnames = ["K-8"]\n[levels.ms]\nnames = ["K-8"]\n{SCENARIO}capacity = {{ K = 360 }}'
    problem = load(tmp_path, units, schools.assign(level=["K-8", "es", "ms"]), settings)
    assert with_scenario(problem, "s").schools["capacity"].tolist() == [240, 120]
