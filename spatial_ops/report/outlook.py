"""The forecast years, and who attends, for the page."""

from typing import Any

import pandas as pd

from spatial_ops.findings import count, some
from spatial_ops.plans.plan import Plan
from spatial_ops.plans.problem import Problem


def first_outside(plan: Plan) -> pd.DataFrame:
    """For each school that is ever outside the band: its row of the first such year."""
    return plan.loads[plan.loads["band"] != "within"].drop_duplicates("school").set_index("school")


def outlook(plans: list[Plan]) -> list[dict[str, Any]]:
    """A row a school, with each plan's years."""
    sides = [(plan.loads, first_outside(plan)["forecast_year"]) for plan in plans]
    return [
        {
            "name": name,
            "plans": [
                {"years": years[years["school"] == school].to_dict("records"), "leaves": first.get(school)}
                for years, first in sides
            ],
        }
        for school, name in zip(plans[0].problem.school_ids, plans[0].problem.names, strict=True)
    ]


def outlook_finding(today: Plan | None, best: Plan) -> str:
    sentences = [] if today is None else [outlook_sentence(today, "today's plan")]
    if today is None or (best.zone != today.zone).any():
        sentences.append(outlook_sentence(best, "the recommended plan"))
    return " ".join(sentences)


def outlook_sentence(plan: Plan, subject: str) -> str:
    """Of the last forecast year, and then of the schools that are outside only before it."""
    last = plan.problem.enrolment.years[-1]
    outside = plan.forecasts[plan.forecasts["band"] != "within"]
    if outside.empty:
        return f"Under {subject}, every school is in the band in each forecast year up to {last}."
    then = outside[outside["forecast_year"] == last]
    named = some((f"{row.name}, at {plan.problem.how_full(row.utilisation)}" for row in then.itertuples()), 3, "; ")
    text = f"{count(len(then), 'school')} will be outside the band in {last} ({named})."
    text = f"Under {subject}, " + (text if len(then) else f"every school will be in the band in {last}.")
    if len(before := outside[~outside["school"].isin(then["school"])].drop_duplicates("school")):
        earlier = some((f"{row.name} in {row.forecast_year}" for row in before.itertuples()), 3)
        text += f" Outside it in an earlier year only: {earlier}."
    return text


def attendance_sentence(problem: Problem) -> str:
    if not problem.follows_attendance:
        return ""
    low, high = (f"{rate:.0%}" for rate in (problem.capture_rates.min(), problem.capture_rates.max()))
    return (
        f"Utilisation counts who attends. Each unit sends the same share of its students as today's school draws "
        f"({low if low == high else f'{low} to {high}'}), wherever it goes, and each school keeps those who come from "
        f"outside its zone ({problem.enrolment.transfers.sum():,.0f} in all). So no plan changes the district's total."
    )
