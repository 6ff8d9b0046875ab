"""A level's findings in plain words."""

from collections.abc import Iterator

import numpy as np

from spatial_ops.auditing.audited_measures import SCHOOL
from spatial_ops.auditing.verdict import SIGNIFICANT
from spatial_ops.findings import count, some
from spatial_ops.plans.plan import Plan
from spatial_ops.report.content import Left, LevelResults, plan_title


def left_out_notice(left: Left) -> str:
    return f"{left.reason[0].upper()}{left.reason[1:]}. No figures are shown for it."


def findings(level: LevelResults) -> list[str]:
    return list(_findings(level))


def _findings(level: LevelResults) -> Iterator[str]:
    problem = level.problem
    today = level.plans.get("existing")
    best = level.plans["recommended"]
    low = best.zones["band_low"]
    high = best.zones["band_high"]
    band = (
        f"{100 * low[0]:.0f}–{high[0]:.0%} of capacity"
        if low.nunique() == high.nunique() == 1
        else "their target range"
    )
    if today is None:
        yield f"There is no current plan, so zones were drawn afresh for {problem.students.sum():,.0f} students."
    else:
        fullest = today.zones.loc[today.zones["utilisation"].idxmax()]
        yield f"Today {_outside(today, band)}. The fullest is {fullest['name']}, at {fullest['utilisation']:.0%}."
    text = f"Under the recommended plan {_outside(best, band)}, "
    text += f"and the fullest is at {best.measures['max_utilisation']:.0%}."
    if today is not None:
        text += f" It moves {_moved(best)}."
        change = best.measures["compactness"] - today.measures["compactness"]
        text += f" Its zones are {'about as' if abs(change) < 1 else 'more' if change > 0 else 'less'} compact"
        if problem.has_coordinates:
            metres = best.measures["mean_distance_m"] - today.measures["mean_distance_m"]
            direction = "farther from" if metres > 0 else "nearer to"
            text += f", and the average student lives {abs(metres):,.0f} m {direction} school"
        text += "."
    yield text
    if len(broken := level.rows("breaches", "recommended")):
        notes = level.rows("planner_notes", "recommended")["note"].iloc[0]
        yield f"It does not meet every rule: {some(broken['detail'], 3)}. {notes}".strip()
    curve = level.tables["tradeoff"]
    enough = curve[curve["rules_broken"] == 0]
    if (
        len(enough)
        and today is not None
        and enough["max_moved"].min() < best.measures["moved_share"]
        and _number_outside(today)
    ):
        yield f"A cap of {100 * enough['max_moved'].min():g}% on students moved would be enough to meet every rule."
    for plan in level.board_plans:
        if plan.name not in ("existing", "recommended"):
            is_projected = not np.array_equal(plan.problem.students, problem.students)
            title = plan_title(plan.name) + (", with projected counts" if is_projected else "")
            moved = f" It moves {_moved(plan)}." if problem.has_today else ""
            invalid = "" if plan.measures["valid"] else " It is not a valid plan."
            yield f"{title}: {_outside(plan, band)}.{moved}{invalid}"
    audit = level.tables["audit"]
    wide = audit[~audit["measure"].str.startswith(SCHOOL)]
    flagged = [plan_title(name) for name in wide["plan"][wide["p_value"] <= SIGNIFICANT].unique()]
    if flagged:
        yield f"Compared with similar plans, these are unusually poor on some measure: {some(flagged)}."
    else:
        yield "The audit finds no plan unusually poor on a district-wide measure, compared with similar plans."
    if jumps := int(level.tables["year_changes"]["implausible"].sum()):
        yield f"Check the data first: it shows {count(jumps, 'implausible jump')} since last year."


def _number_outside(plan: Plan) -> int:
    return int(plan.measures["schools_under"] + plan.measures["schools_over"])


def _outside(plan: Plan, band: str) -> str:
    outside = _number_outside(plan)
    schools = len(plan.zones)
    if not outside:
        return f"all {schools} schools are within {band}"
    return f"{outside} of {schools} schools {'is' if outside == 1 else 'are'} outside {band}"


def _moved(plan: Plan) -> str:
    return f"{plan.measures['students_moved']:,.0f} students ({plan.measures['moved_share']:.1%})"
