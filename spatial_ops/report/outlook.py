"""The forecast years, and who attends, for the page."""

from typing import Any

import pandas as pd

from spatial_ops.findings import count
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
    last = best.problem.enrolment.years[-1]
    sentences = []
    for plan, subject in ((today, "today's plan"), (best, "the recommended plan")):
        if plan is None or (plan is best and today is not None and (best.zone == today.zone).all()):
            continue
        later = plan.forecasts[plan.forecasts["band"] != "within"].drop_duplicates("school")
        if later.empty:
            sentences.append(f"Under {subject}, every school is in the band in each forecast year up to {last}.")
        else:
            first = first_outside(plan).loc[later["school"].iloc[0]]
            sentences.append(
                f"Under {subject}, {count(len(later), 'school')} will be outside the band by {last}, "
                f"starting with {first['name']} ({first['utilisation']:.0%} in {first['forecast_year']})."
            )
    return " ".join(sentences)


def attendance_sentence(problem: Problem) -> str:
    if not problem.follows_attendance:
        return ""
    low, high = (f"{rate:.0%}" for rate in (problem.capture_rates.min(), problem.capture_rates.max()))
    return (
        f"Utilisation counts who attends. Each unit sends the same share of its students as today's school draws "
        f"({low if low == high else f'{low} to {high}'}), wherever it goes, and each school keeps those who come from "
        f"outside its zone ({problem.enrolment.transfers.sum():,.0f} in all). So no plan changes the district's total."
    )
