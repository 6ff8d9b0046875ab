"""A phase-in, in words and figures that a board may read."""

from typing import Any

import pandas as pd

from spatial_ops.findings import children, count, some
from spatial_ops.formats.year_names import school_year
from spatial_ops.phasing.policy import can_be_phased
from spatial_ops.phasing.years import PhaseIn, phase_in
from spatial_ops.plans.plan import Plan


def of_plan(plan: Plan) -> dict[str, Any] | None:
    """None where nobody moves, or the level's grades are not known."""
    if not (can_be_phased(plan.problem) and plan.tallies.moved.any()):
        return None
    found = phase_in(plan)
    return {"finding": finding(found), "policies": side_by_side(found), "years": by_year(found), "notes": found.notes}


def finding(phasing: PhaseIn) -> str:
    (own,) = phasing.policies[phasing.policies["is_chosen"]].itertuples()
    policy = phasing.policy
    first = school_year(policy.first_year)
    if not own.staying:
        return f"{policy.title}, in {first}." if not policy.stay else f"{policy.title}, but nobody would."
    text = f"{policy.title}. If {'all' if policy.take_up == 1 else f'{policy.take_up:.0%}'} of those who may stay do,"
    text += f" {children(own.staying)} will attend from outside their zone in {first}"
    text += f", and some will for {count(own.years, 'year')}." if own.years > 1 else "."
    if phasing.held_back.empty:
        return f"{text} They hold back no school's relief."
    worst = phasing.held_back.drop_duplicates("school").sort_values("utilisation", ascending=False)
    full = phasing.plan.problem.how_full
    named = some(
        (f"{row.name} is at {full(row.utilisation)} in {row.school_year}" for row in worst.itertuples()), 2, "; "
    )
    return f"{text} The plan's relief is real from {own.relief_school_year}. Before that, {named}."


def side_by_side(phasing: PhaseIn) -> pd.DataFrame:
    """A row a policy. The first four figures are of the first year."""
    table = phasing.policies
    columns = {
        "Stay at first": table["staying"].map("{:,.0f}".format),
        "Years of a second bus": table["years"].astype(str),
        "Fullest at first": table["max_utilisation"].map(phasing.plan.problem.how_full),
        "Outside the band at first": table["schools_outside"].astype(str),
        "Relief is real from": table["relief_school_year"],
    }
    return pd.DataFrame(columns).set_axis(table["policy"].tolist())


def by_year(phasing: PhaseIn) -> pd.DataFrame:
    """A row for each school that the plan changes, and a column for each year."""
    plan = phasing.plan
    full = plan.problem.how_full
    rows = phasing.schools[phasing.schools["school"].isin(plan.problem.school_ids[plan.tallies.changed])]
    cells = []
    for row in rows.itertuples():
        low, high = map(full, sorted([row.utilisation_if_none_stay, row.utilisation_if_all_stay]))
        span = f" ({low.removesuffix('%')}–{high})" if low != high else ""
        cells.append(
            f"{row.students:,.0f}, {full(row.utilisation)}{span}" + f", {row.staying:,.0f} stay" * (row.staying > 0.5)
        )
    table = rows.assign(cell=cells).pivot(index="school", columns="school_year", values="cell")
    return table.rename(plan.problem.school_names).sort_index().rename_axis(index=None, columns=None)
