"""What `recommend --goal` adds: the frontier, each of its plans, and a group's share at each school."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from pipelines.commands.printing import print_table
from spatial_ops.accounts.frontier import frontier_of, share_gap
from spatial_ops.accounts.rounding import STEPS, Rounded
from spatial_ops.goals import Goal
from spatial_ops.plans.estimates import estimated
from spatial_ops.plans.names import AT_CAP
from spatial_ops.plans.plan import Plan, todays_plan
from spatial_ops.plans.wording import wording
from spatial_ops.recommending.recommendation import Recommendation
from spatial_ops.words.wording import capital

_LONGEST_BAR = 40


def frontier_paths(folder: Path) -> dict[float, Path]:
    return {cap: folder / f"{label}.csv" for cap, label in AT_CAP.items()}


def frontier_plans(recommended: Recommendation, folder: Path) -> Iterator[tuple[Path, Plan]]:
    plans = {plan.name: plan for plan in (recommended, *recommended.options.values())}
    paths = frontier_paths(folder)
    for row in recommended.frontier.dropna(subset="plan").itertuples():
        if row.max_moved in paths:
            yield paths[row.max_moved], plans[row.plan]


def _shares(goal: Goal, plan: Plan) -> pd.DataFrame:
    """school, name, before and after."""

    def of(one: Plan) -> pd.Series:
        students = pd.Series(one.tallies.zoned, one.problem.school_ids)
        return one.tallies.by_school(one.problem.groups[goal.group]) / students.where(students > 0)

    table = pd.DataFrame({"before": of(todays_plan(plan.problem)), "after": of(plan)}).rename_axis("school")
    table = table.dropna(how="all").sort_values("before", ascending=False).reset_index()
    return table.assign(name=table["school"].map(plan.problem.school_names))


def goal_document(goal: Goal, plan: Plan) -> dict[str, Any]:
    values = {"value": goal.value(plan.tallies), "value_today": goal.value(todays_plan(plan.problem).tallies)}
    if not goal.group:
        return values
    shares = _shares(goal, plan)
    gaps = {f"gap_{when}": shares[when].max() - shares[when].min() for when in ("before", "after")}
    return values | gaps | {"shares": shares.to_dict("records")}


def print_frontier(goal: Goal, recommended: Recommendation) -> None:
    say = wording(recommended.problem)
    found = frontier_of(goal, recommended.frontier, recommended.rules.constraints.max_moved)
    labels = {plan.name: label for label, plan in recommended.options.items()}
    longest = max(step.figure.value for step in found.steps) or 1.0
    rows = {
        f"{100 * step.cap:.3g}%" if place else "today": {
            "moved": f"{step.students_moved:,.0f}",
            "rules broken": step.rules_broken,
            "value": say(step.figure.note),
            "": ("#" * round(_LONGEST_BAR * step.figure.value / longest)).ljust(_LONGEST_BAR),
            "plan": labels.get(step.plan, step.plan),
        }
        for place, step in enumerate(found.steps)
    }
    print(f"\nWhat each cap buys. {capital(say(found.subject))}:")
    print_table(pd.DataFrame.from_dict(rows, "index"))
    print(say.paragraph(found.notes))


def print_shares(goal: Goal, plan: Plan) -> None:
    shares = _shares(goal, plan).set_index("name")[["before", "after"]].rename_axis(None)
    print(f"\nEach school's share of {goal.group} students:")
    print_table(shares.map(lambda share: "-" if pd.isna(share) else f"{share:.1%}"))
    ends = ({name: Rounded.of(share, STEPS[0]) for name, share in shares[when].dropna().items()} for when in shares)
    print(wording(plan.problem).paragraph([*share_gap(goal.group, *ends), *estimated(plan.problem, [goal.group])]))
