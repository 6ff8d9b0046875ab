"""The report: one HTML file with no script and nothing to fetch."""

from typing import Any

import jinja2
import pandas as pd

from spatial_ops.auditing.audited_measures import SCHOOL, in_words
from spatial_ops.auditing.verdict import SIGNIFICANT
from spatial_ops.report import charts
from spatial_ops.report.content import LevelResults, YearResults, level_title, plan_title
from spatial_ops.report.maps import LevelMap, colours
from spatial_ops.report.summary import findings, left_out_notice
from spatial_ops.report.suppression import group_shares

_FORMS = {
    "max_utilisation": ".0%",
    "mean_distance_m": ",.0f",
    "feeder_splits": ".0f",
    "balance": ".1f",
    "compactness": ".1f",
}


def page(results: YearResults) -> bytes:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "as": lambda value, form: "–" if pd.isna(value) else format(value, form),
        "rows": lambda frame: frame.to_dict("records"),
        "form": lambda measure: _FORMS.get(measure, ".3f"),
        "in_words": in_words,
        "level_title": level_title,
        "plan_title": plan_title,
        "notice": left_out_notice,
    }
    environment.tests["known"] = pd.notna
    environment.globals |= {"histogram": charts.histogram, "SIGNIFICANT": SIGNIFICANT}
    return (
        environment.get_template("report.html")
        .render(year=results, levels=list(map(_section, results.levels)))
        .encode()
    )


def _section(level: LevelResults) -> dict[str, Any]:
    problem = level.problem
    today = level.plans.get("existing")
    best = level.plans["recommended"]
    plans = level.board_plans
    drawing = None if problem.shapes is None else LevelMap(problem)
    first = [plan for plan in (today, best) if plan is not None]
    return {
        "id": problem.level,
        "results": level,
        "problem": problem,
        "tables": level.tables,
        "findings": findings(level),
        "plans": plans,
        "names": dict(zip(problem.school_ids, problem.schools["name"], strict=True)),
        "drawing": drawing,
        "maps": list(zip(plans, map(drawing.of, plans, colours(plans)), strict=True)) if drawing else [],
        "utilisation": charts.utilisation(today, best),
        "curves": charts.tradeoff(level.tables["tradeoff"], today),
        "shares": {plan.name: group_shares(plan) for plan in first} if problem.groups else {},
        "audits": [_audit(level, name) for name in level.tables["audit"]["plan"].unique()],
    }


def _audit(level: LevelResults, name: str) -> dict[str, Any]:
    rows = level.rows("audit", name)
    draws = level.rows("audit_draws", name)
    wide = rows[~rows["measure"].str.startswith(SCHOOL)].to_dict("records")
    chains = level.rows("audit_chains", name).groupby("ensemble")
    checks = chains.agg(
        chains=("chain", "size"),
        stuck=("stuck", "sum"),
        accepted=("acceptance_rate", "mean"),
        diversity=("diversity", "mean"),
    )
    return {
        "plan": name,
        "verdict": rows["verdict"].iloc[0],
        "measures": [
            row | charts.histogram(draws["value"][draws["measure"] == row["measure"]], [row["value"]]) for row in wide
        ],
        "ensembles": level.rows("audit_ensembles", name).join(checks, on="ensemble").to_dict("records"),
    }
