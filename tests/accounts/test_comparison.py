import json
from itertools import permutations

import pytest

from pipelines.cli import main
from spatial_ops import InputError, compare, read_plan
from tests.districts import NO_CAP, load, strip

STUDENTS = [50, 45, 35, 20, 30, 30, 40, 50]
DRAFTS = {"mild": "AAABBBCC", "far": "AAABBCCC", "wild": "AABBBBBC"}


@pytest.fixture
def problem(tmp_path):
    units, schools = strip(STUDENTS, "AAAABBCC", A=(120, 0), B=(80, 4), C=(100, 7))
    settings = f"[levels.es]\nproposals = {list(DRAFTS)}\n{NO_CAP}[scenarios.fewer]\nlevel = 'es'\nscale = 0.8"
    return load(tmp_path, units.assign(**{name: list(plan) for name, plan in DRAFTS.items()}), schools, settings)


def test_gains_and_costs_are_the_figures_that_differ_and_turn_about_with_the_lead(problem):
    for lead, other in permutations([read_plan(problem, name) for name in ("existing", *DRAFTS)], 2):
        row, back = compare([lead, other]).iloc[1], compare([other, lead]).iloc[1]
        assert ({*row["gains"]}, {*row["costs"]}) == ({*back["costs"]}, {*back["gains"]})
        for name in ("students_moved", "schools_outside", "schools_changed"):
            assert (name in row["gains"]) == (other.measures[name] < lead.measures[name])
        assert (lead.name in row["beaten_by"]) == (not row["gains"])
        assert row["students_differ"] == problem.students @ (lead.zone != other.zone)


def test_a_plan_that_another_beats_on_everything_is_said_to_be_so(problem):
    table = compare([read_plan(problem, name) for name in ("far", "mild", "wild")])
    assert table["beaten_by"]["mild"] == [] and table["beaten_by"]["far"] == ["mild"]
    assert "students moved (20 against 50)" in table["sentence"]["mild"]
    assert table["sentence"]["far"] == "“mild” beats it: no worse on any measure, and better on some."


def test_two_drafts_of_one_name_are_told_apart_and_what_changed_is_listed(problem, tmp_path, capsys):
    for folder, rows in {"old": "u3,B", "new": "u3,B\nu5,C"}.items():
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "draft.csv").write_text(f"unit,school\n{rows}")
    old, new = (str(tmp_path / folder / "draft.csv") for folder in ("old", "new"))
    assert main(["compare", str(tmp_path), "--plan", old, "--plan", new, "--json"]) == 0
    first, second = json.loads(capsys.readouterr().out)["plans"]
    assert (first["plan"], first["differences"]) == (old, [])
    assert second["differences"] == [{"school_in_lead": "B", "school": "C", "students": 30, "units": ["u5"]}]
    assert main(["compare", str(tmp_path), "--plan", old, new]) == 0
    printed = capsys.readouterr().out
    assert "30 students to C in place of B, in unit u5" in printed and "B 100% to 62%" in printed


def test_one_plan_or_one_twice_is_refused(problem):
    today = read_plan(problem)
    for plans, cause in (([today], "two plans or more"), ([today, today], "two plans have this name")):
        with pytest.raises(InputError, match=cause):
            compare(plans)


def test_a_scenario_goes_by_its_name_and_is_not_called_better_for_having_fewer_students(problem, tmp_path, capsys):
    assert main(["compare", str(tmp_path), "--plan", "wild", "fewer", "--json"]) == 0
    _, scenario = json.loads(capsys.readouterr().out)["plans"]
    assert scenario["plan"] == "fewer" and "other counts of students" in scenario["sentence"]
    assert {*scenario["gains"], *scenario["costs"]} <= {"compactness", "schools_changed"}


def test_a_proposal_can_be_tried_under_a_scenario(problem, tmp_path, capsys):
    assert main(["score", str(tmp_path), "--scenario", "fewer", "--plan", "far", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["students_moved"] == pytest.approx(0.8 * 50)
