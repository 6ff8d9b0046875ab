"""A phase-in, in words and figures that a board may read."""

from typing import Any

import pandas as pd

from spatial_ops.accounts import findings
from spatial_ops.accounts.account import Account
from spatial_ops.notes import Note
from spatial_ops.phasing.years import PhaseIn
from spatial_ops.plans.wording import wording
from spatial_ops.words.wording import Wording


def of_plan(account: Account) -> dict[str, Any] | None:
    """None where nobody moves, or the level's grades are not known."""
    if (found := account.phase_in) is None or not account.plan.tallies.moved.any():
        return None
    return {"finding": finding(found), "policies": side_by_side(found), "years": by_year(found), "notes": found.notes}


def finding(phasing: PhaseIn) -> str:
    return wording(phasing.plan.problem).paragraph(findings.phasing(phasing))


def side_by_side(phasing: PhaseIn, say: Wording | None = None) -> pd.DataFrame:
    """A row a policy."""
    table = phasing.policies
    say = say or wording(phasing.plan.problem)
    policies = say.each(policy.title for policy in phasing.policy.usual())
    columns = {
        "column_staying": table["staying"].map("{:,.0f}".format),
        "column_years": table["years"].astype(str),
        "column_fullest": table["max_utilisation"].map(say.full),
        "column_outside": table["schools_outside"].astype(str),
        "column_riders": table["bus_riders"].dropna().map("{:,.0f}".format),
        "column_relief": table["relief_school_year"],
    }
    columns = {code: cells for code, cells in columns.items() if len(cells)}
    return pd.DataFrame({say(Note(code)): cells for code, cells in columns.items()}).set_axis(policies)


def by_year(phasing: PhaseIn) -> pd.DataFrame:
    """A row for each school that the plan changes, and a column for each year."""
    plan = phasing.plan
    say = wording(plan.problem)
    rows = phasing.schools[phasing.schools["school"].isin(plan.problem.school_ids[plan.tallies.changed])]
    cells = []
    for row in rows.itertuples():
        low, high = sorted([row.utilisation_if_none_stay, row.utilisation_if_all_stay])
        cell = Note("year_cell", students=row.students, utilisation=row.utilisation)
        if say.full(low) != say.full(high):
            cell = Note("year_cell_and_range", cell=cell, low=low, high=high)
        cells.append(say(Note("year_cell_and_staying", cell=cell, staying=row.staying) if row.staying > 0.5 else cell))
    table = rows.assign(cell=cells).pivot(index="school", columns="school_year", values="cell")
    return table.rename(plan.problem.school_names).sort_index().rename_axis(index=None, columns=None)
