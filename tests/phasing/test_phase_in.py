"""Against a simulation that follows each child."""

import json
from collections import Counter
from typing import NamedTuple

import numpy as np
import pytest

import spatial_ops
from pipelines.cli import main
from spatial_ops import InputError, Plan, phase_in
from spatial_ops.report.phase_in import finding
from tests.districts import load, square, strip

GRADES = list("K12345")
BY_GRADE = "[levels.es]\nby_grade = { " + ", ".join(f'{grade} = "g{grade}"' for grade in GRADES) + " }\n"


class Child(NamedTuple):
    unit: int
    grade: int
    school: str


def simulated(counts, today, planned, stay, stays_every):
    """Each year: the children, by school and by whether it is their zone's. One who leaves is followed by a new one."""
    closed = set(today) - set(planned)
    children = []
    for (unit, grade), number in np.ndenumerate(counts):
        may_stay = GRADES[grade] in stay and today[unit] not in closed
        schools = [today[unit] if may_stay and child % stays_every == 0 else planned[unit] for child in range(number)]
        children += [Child(unit, grade, school) for school in schools]
    while True:
        yield Counter((child.school, child.school != planned[child.unit]) for child in children)
        older = (child._replace(grade=child.grade + 1) for child in children)
        children = [Child(one.unit, 0, planned[one.unit]) if one.grade == len(GRADES) else one for one in older]


@pytest.mark.parametrize("seed", range(6))
def test_it_equals_following_each_child(tmp_path, seed):
    random = np.random.default_rng(seed)
    units, schools = square()
    counts = 2 * random.integers(0, 5, (len(units), len(GRADES)))
    units = units.drop(columns="students_es").assign(**{f"g{one}": counts[:, at] for at, one in enumerate(GRADES)})
    problem = load(tmp_path, units, schools, BY_GRADE)
    zone = np.where(random.random(len(units)) < 0.3, random.integers(0, 4, len(units)), problem.today)
    if seed % 2:
        zone[zone == 3] = 0
    stay = [grade for grade in GRADES[:-1] if random.random() < 0.4] + ["5"]
    stays_every = 1 + seed // 3
    plan = Plan(problem, zone)
    found = phase_in(plan, stay, 1 / stays_every)
    years = found.schools.groupby("plan_year")
    expected = simulated(counts, list(units["school_es"]), list(plan.assignment["school"]), stay, stays_every)
    for (_, rows), children in zip(years, expected, strict=False):
        assert rows["staying"].tolist() == pytest.approx([children[one, True] for one in rows["school"]])
        assert (rows["students"] - rows["staying"]).tolist() == pytest.approx(
            [children[one, False] for one in rows["school"]]
        )
        assert rows["students"].sum() == pytest.approx(counts.sum())
    assert (years["staying"].sum() > 0).tolist() == [True] * (6 - GRADES.index(stay[0])) + [False]
    planned = dict(zip(plan.zones["school"], plan.zones["utilisation"], strict=True))
    assert found.schools["utilisation_if_none_stay"].tolist() == [
        planned.get(one, 0) for one in found.schools["school"]
    ]


def crowded(folder, settings=""):
    """A has 150 in 100 seats, and the plan takes 60 of them to B."""
    units, schools = strip([90, 60, 60], "AAB", A=(100, 0), B=(120, 2))
    return Plan(load(folder, units.assign(later=[120, 60, 30]), schools, settings), np.array([0, 1, 1]))


def test_children_pass_through_a_grade_that_the_counts_lack(tmp_path):
    units, schools = strip([50] * 3, "AAB", A=(50, 0), B=(100, 2))
    units = units.drop(columns="students_es").assign(**{f"g{grade}": 10 for grade in "K1245"})
    problem = load(
        tmp_path, units, schools, '[levels.es]\nby_grade = { K = "gK", 1 = "g1", 2 = "g2", 4 = "g4", 5 = "g5" }'
    )
    years = phase_in(Plan(problem, np.array([0, 1, 1])), [2]).schools
    assert years.query("school == 'A'")["staying"].tolist() == pytest.approx([10, 10, 10, 10, 0])


def test_relief_is_real_once_the_school_is_in_its_band_and_the_policies_are_compared(tmp_path):
    found = phase_in(crowded(tmp_path), [1, 2, 3, 4, 5])
    assert found.schools.query("school == 'A'")["students"].tolist() == pytest.approx([140, 130, 120, 110, 100, 90])
    assert found.relief_year == 3  # B has 70, 80, 90 and then 100 of its 120 seats.
    assert found.policies["relief_year"].tolist() == [0, 0, 0, 3]
    assert found.policies["staying"].tolist() == pytest.approx([0, 10, 20, 50])
    assert found.noted[0].code == "grades_assumed_equal"
    assert finding(found).endswith(
        "Before 2028-29, they leave some schools outside the band, or farther outside than the plan would: B from"
        " 2025-26 to 2027-28, at worst 58% in 2025-26; A from 2025-26 to 2026-27, at worst 140% in 2025-26."
    )


def test_forecasts_attendance_and_a_later_start_are_followed(tmp_path):
    settings = '[levels.es]\nforecasts = { "2028-29" = "later" }\n[schools]\ncapture_rate = 0.5\n'
    found = phase_in(crowded(tmp_path, settings + '[phase_in]\nstay = [4, 5, 12]\nfirst_year = "2027-28"'))
    rows = found.schools.query("school == 'A'")
    assert rows["school_year"].tolist() == ["2027-28", "2028-29", "2029-30"]
    assert rows["students"].tolist() == pytest.approx([(110 + 20) / 2, (120 + 10) / 2, 120 / 2])
    assert found.schools.groupby("plan_year")["students"].sum().tolist() == pytest.approx([105] * 3)


def test_the_command_gives_each_year_and_refuses_a_grade_that_the_level_lacks(tmp_path, capsys):
    plan = crowded(tmp_path / "d")
    plan.assignment.to_csv(tmp_path / "plan.csv", index=False)
    arguments = ["phase-in", str(tmp_path / "d"), "--plan", str(tmp_path / "plan.csv"), "--stay", "Grade 5"]
    assert main([*arguments, "--take-up", "0.5", "--json"]) == 0
    first, last = json.loads(capsys.readouterr().out)["years"]
    assert (first["year"], last["year"], last["schools"]["A"]["students"]) == (0, 1, 90)
    assert [first["schools"]["A"][key] for key in ("students", "utilisation", "staying")] == pytest.approx(
        [95, 0.95, 5]
    )
    assert main(arguments) == 0
    assert "10 students will attend from outside their zone in 2025-26." in capsys.readouterr().out
    with pytest.raises(InputError, match=r'no grade "8"\. Level es has K, 1, 2, 3, 4 and 5'):
        spatial_ops.phase_in(plan, [8])
