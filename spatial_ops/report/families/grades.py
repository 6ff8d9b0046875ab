"""Grades as the page counts them: each by its place in the order in which a child passes through them."""

from typing import Any

from spatial_ops.inputs.schools.spans import grades_in
from spatial_ops.inputs.students.grades import IN_TURN, KNOWN_GRADES
from spatial_ops.phasing.policy import Policy, has_grades, level_grades, plans_first_year
from spatial_ops.plans.problem import Problem


def grades_in_turn(problems: list[Problem]) -> list[str]:
    """Up to the last that these levels teach. It has those of any level between, or below, that is not among them."""
    taught = list(dict.fromkeys(grade for one in problems if has_grades(one) for grade in level_grades(one)))
    if not taught or not {*taught} <= {*KNOWN_GRADES}:
        return taught
    every = sorted({*taught, *IN_TURN}, key=KNOWN_GRADES.index)
    return every[: max(map(every.index, taught)) + 1]


def years_of(problem: Problem, in_turn: list[str]) -> dict[str, Any]:
    policy = Policy.of(problem) if has_grades(problem) else None
    grades, stay = (list(map(in_turn.index, own)) for own in ((policy.grades, policy.stay) if policy else ((), ())))
    return {"firstYear": plans_first_year(problem), "grades": grades, "stay": stay}


def buildings_of(problem: Problem, in_turn: list[str]) -> dict[str, list[dict[str, Any]]]:
    """By the id of paired schools: each one's name and grades, and whether a scenario closes it alone."""
    rows = problem.buildings[problem.buildings["forecast_year"].isna()]
    closing = {note.values["building"] for note in problem.assumptions if note.code == "building_closes"}
    numbers = [int(grade) if grade.isdigit() else 0 for grade in in_turn]
    found: dict[str, list[dict[str, Any]]] = {}
    for row in rows[rows["school"].duplicated(keep=False)].fillna({"span": ""}).itertuples():
        low, high = grades_in(row.span) or (1, 0)
        grades = [place for place, number in enumerate(numbers) if low <= number <= high]
        found.setdefault(row.school, []).append({"name": row.name, "grades": grades, "closes": row.building in closing})
    return found
