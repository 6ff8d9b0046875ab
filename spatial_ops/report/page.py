"""The report: one HTML file with no script and nothing to fetch."""

from typing import Any

from spatial_ops.accounts import findings
from spatial_ops.notes import Note
from spatial_ops.plans.measure import BRIEFLY, IN_FULL
from spatial_ops.plans.names import CHOICES, Kind
from spatial_ops.plans.problem import Problem
from spatial_ops.report import audits, charts, closures, groups, methods, neutral, phase_in
from spatial_ops.report.changes import changes
from spatial_ops.report.content import Groups, LevelResults, YearResults
from spatial_ops.report.labels import short_name
from spatial_ops.report.maps import LevelMap, colours
from spatial_ops.report.outlook import outlook
from spatial_ops.report.rendering import rendered
from spatial_ops.report.summary import closure_findings, feeder_finding, other_findings, recommendation_findings
from spatial_ops.report.zoom import Zoom

_SETS_A_TABLE = 5


def page(results: YearResults) -> bytes:
    sections = list(map(_section, results.levels))
    return rendered("report.html", year=results, levels=sections, feeders=feeder_finding(results.levels))


def _section(level: LevelResults) -> dict[str, Any]:
    problem = level.problem
    today = level.today.plan if level.today else None
    best = level.recommended.plan
    accounts = level.for_the_board
    drawing = None if problem.shapes is None else LevelMap(level)
    first = level.of_kind(Kind.EXISTING, Kind.RECOMMENDED)
    palettes = dict(zip((plan.name for plan in level.shown), colours(level.shown), strict=True))
    zoom = None if problem.shapes is None else Zoom(level, palettes)
    return {
        "id": problem.level,
        "results": level,
        "problem": problem,
        "say": level.say,
        "tables": level.tables,
        "size": level.say.paragraph(findings.size(problem)),
        "travel_source": level.say(_travel_source(problem)),
        "feeds_note": level.say(Note("feeds_beside")) if best.problem.next_plans else "",
        "closures": level.closure_notes and _closures(level, zoom),
        "findings": recommendation_findings(level),
        "other_findings": list(other_findings(level)),
        "accounts": accounts,
        "summaries": [one.plan.summary(IN_FULL) for one in accounts],
        "drawing": drawing,
        "maps": [(one, drawing.of(one.plan, palettes[one.plan.name])) for one in accounts] if drawing else [],
        "changes": changes(level.recommended, zoom),
        "choices": _choices(level, drawing),
        "outlines": drawing.outlines(today) if drawing and today else "",
        "utilisation": charts.utilisation(today, best),
        "outlook": outlook([one.plan for one in first]),
        "compared": first,
        "curves": charts.tradeoff(level.tables["tradeoff"], today),
        "frontier": level.frontier and charts.frontier(level.frontier),
        "groups": level.groups and _groups(level, level.groups),
        "phasing": phase_in.of_plan(level.lead),
        "audits": [audits.of_plan(level, name, drawing, zoom) for name in level.tables["audit_answers"]["plan"]],
        "neutral": level.neutral and neutral.section(level, level.neutral, drawing),
        "methods": methods.section(level),
    }


def _travel_source(problem: Problem) -> Note:
    return Note(
        "travel_by_table" if len(problem.travel) else "travel_by_streets" if len(problem.trips) else "travel_in_lines"
    )


def _groups(level: LevelResults, figures: Groups) -> dict[str, Any]:
    """By school for the plan that the board is asked about; and in brief for the recommended one too."""
    accounts = [one for one in dict.fromkeys([level.lead, level.recommended]) if one.plan.name in figures.zones]
    by_school = groups.by_school(figures, list(dict.fromkeys([*level.of_kind(Kind.EXISTING), accounts[0]])))
    return by_school | {"effects": [(one, groups.effects(level, one)) for one in accounts]}


def _closures(level: LevelResults, zoom: Zoom | None) -> dict[str, Any]:
    sets = [
        {
            "title": level.say(closures.title(one, one.account.plan.heading)),
            "closes": level.say(Note("close", schools=one.account.problem.closed["school"].tolist())),
            "map": zoom and zoom.on_closure(one.account.plan),
            "headline": closures.headline(one),
            "lines": closures.details(one),
        }
        for one in level.sets
    ]
    firsts = range(0, len(sets), _SETS_A_TABLE)
    return {
        "findings": closure_findings(level),
        "sets": sets,
        "tables": [closures.side_by_side(level.sets[first : first + _SETS_A_TABLE]) for first in firsts],
        "notes": level.say.paragraph(level.closure_notes or ()),
    }


def _choices(level: LevelResults, drawing: LevelMap | None) -> list[dict[str, Any]]:
    problem = level.problem
    return [
        {
            "account": account,
            "summary": account.plan.summary(BRIEFLY),
            "moved": drawing.path_of(account.plan.zone != problem.today) if drawing else "",
            "changed": problem.schools["name"][account.plan.tallies.changed].map(short_name).tolist(),
        }
        for account in level.of_kind(Kind.EXISTING, *CHOICES)
    ]
