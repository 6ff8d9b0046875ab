"""The report: one HTML file with no script and nothing to fetch."""

from typing import Any

from spatial_ops.closing.finding import Closures
from spatial_ops.plans.measure import BRIEFLY, IN_FULL
from spatial_ops.plans.measures import absent_by_reason, summary
from spatial_ops.plans.problem import Problem
from spatial_ops.report import audits, charts, closures, groups, phase_in
from spatial_ops.report.changes import changes
from spatial_ops.report.content import LevelResults, YearResults
from spatial_ops.report.labels import short_name
from spatial_ops.report.maps import LevelMap, colours
from spatial_ops.report.outlook import outlook
from spatial_ops.report.rendering import rendered
from spatial_ops.report.summary import (
    closure_findings,
    feeder_finding,
    other_findings,
    recommendation_findings,
)
from spatial_ops.report.zoom import Zoom


def page(results: YearResults) -> bytes:
    sections = list(map(_section, results.levels))
    return rendered("report.html", year=results, levels=sections, feeders=feeder_finding(results.levels))


def _section(level: LevelResults) -> dict[str, Any]:
    problem = level.problem
    today = level.plans.get("existing")
    best = level.plans["recommended"]
    plans = level.board_plans
    drawing = None if problem.shapes is None else LevelMap(problem)
    first = [plan for plan in (today, best) if plan is not None]
    palettes = dict(zip((plan.name for plan in level.shown_plans), colours(level.shown_plans), strict=True))
    zoom = None if problem.shapes is None else Zoom(problem, palettes)
    return {
        "id": problem.level,
        "results": level,
        "problem": problem,
        "tables": level.tables,
        "travel_source": _travel_source(problem),
        "closures": level.closures and _closures(level, level.closures, zoom),
        "findings": recommendation_findings(level),
        "other_findings": list(other_findings(level)),
        "plans": plans,
        "summaries": [plan.summary(IN_FULL) for plan in plans],
        "absent": absent_by_reason(problem),
        "names": problem.school_names,
        "drawing": drawing,
        "maps": [(plan, drawing.of(plan, palettes[plan.name])) for plan in plans] if drawing else [],
        "changes": changes(best, level.rows("reasons", best.name), zoom),
        "choices": _choices(level, drawing),
        "outlines": drawing.outlines(today) if drawing and today else "",
        "utilisation": charts.utilisation(today, best),
        "outlook": outlook(first),
        "has_school_forecasts": level.has_school_forecasts,
        "compared": first,
        "curves": charts.tradeoff(level.tables["tradeoff"], today),
        "groups": problem.groups and groups.by_school(level, first) | {"effects": groups.effects(level, best)},
        "phasing": phase_in.of_plan(level.lead),
        "audits": [audits.of_plan(level, name, drawing, zoom) for name in level.tables["audit_answers"]["plan"]],
        "clouds": audits.clouds(level),
    }


def _travel_source(problem: Problem) -> str:
    if len(problem.travel):
        return "by the district's own table of routes"
    if len(problem.trips):
        return "a drive along the streets, with no traffic"
    return "a straight line from the middle of a planning unit, not a route"


def _closures(level: LevelResults, found: Closures, zoom: Zoom | None) -> dict[str, Any]:
    sets = [
        {
            "plan": one,
            "map": zoom and zoom.on_closure(one),
            "headline": closures.headline(one),
            "lines": closures.details(one, level.rows("closure_groups", one.name)),
        }
        for one in found.shown
    ]
    return {
        "findings": closure_findings(level),
        "sets": sets,
        "tables": [closures.side_by_side(found.shown[first : first + 5]) for first in range(0, len(sets), 5)],
        "notes": [*found.notes, *(screen.in_words() for screen in found.screens.values())],
    }


def _choices(level: LevelResults, drawing: LevelMap | None) -> list[dict[str, Any]]:
    problem = level.problem
    rows = level.tables["choices"].to_dict("records")
    for row in rows:
        plan = level.plans[row["plan"]]
        row["summary"] = summary(problem, plan.measures | row, BRIEFLY)
        row["moved"] = drawing.path_of(plan.zone != problem.today) if drawing else ""
        row["changed"] = problem.schools["name"][plan.tallies.changed].map(short_name).tolist()
        row["harms"] = len(level.rows("harms", row["plan"]))
    return rows
