"""A plan's measures, in words or as JSON."""

from typing import Any

import pandas as pd

from pipelines.commands.common import print_json, tell
from spatial_ops.plans.measure import IN_FULL
from spatial_ops.plans.measures import absent_by_reason, in_words, utilisation_range, written
from spatial_ops.plans.plan import Plan


def plan_document(plan: Plan) -> dict[str, Any]:
    about = {"plan": plan.name, "year": plan.problem.year, "level": plan.problem.level, "absent": plan.absent}
    breaches = plan.breaches
    rules = {"rules_met": breaches.empty, "breaches": breaches.to_dict("records"), "least_cap": plan.least_cap}
    return about | plan.measures | rules | {"gap": plan.gap, "notes": plan.notes}


def print_table(table: pd.DataFrame) -> None:
    print(*(f"  {line}" for line in table.to_string().splitlines()), sep="\n")


def print_plan(plan: Plan, as_json: bool) -> None:
    if as_json:
        print_json(plan_document(plan))
        tell(plan.notes)
        return
    problem = plan.problem
    found = plan.measures
    lines = {"Objective (J)": f"{found['objective']:.4f}"} | plan.summary(IN_FULL)
    for name in ("schools_without_zone", "students_with_estimated_trip"):
        if found[name]:
            lines[in_words(problem, name).capitalize()] = written(problem, name, found[name])
    if found["schools_without_zone"]:
        lines["Balance"] += f"; {found['balance']:.1f} over the schools that have a zone"
    for year, later in found["forecasts"].items():
        outside = "{schools_under} under the band, {schools_over} over".format(**later)
        lines[f"In {year}"] = f"{utilisation_range(problem, later)}; {outside}"
    for group, index in (found["dissimilarity"] or {}).items():
        lines[f"Segregation, {group}"] = f"{index:.3f}"
    print(f"{plan.name}: {problem.settings.name}, {problem.year} {problem.level}")
    print(*(f"  {label:<{max(map(len, lines))}}  {value}" for label, value in lines.items()), sep="\n")
    for reason, names in absent_by_reason(problem).items():
        print(f"  Absent, as {reason}: {', '.join(names)}.")
    print("Rules that it breaks:" if plan.broken else "It meets every rule.")
    for line in [*(f"  {breach.rule}: {breach.detail}" for breach in plan.broken), *plan.notes]:
        print(line)
