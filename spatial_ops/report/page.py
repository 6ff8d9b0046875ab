"""The report: one HTML file with no script and nothing to fetch."""

from typing import Any

from spatial_ops.accounts import findings
from spatial_ops.accounts.account import Account
from spatial_ops.accounts.comparison import what_it_does
from spatial_ops.notes import Note
from spatial_ops.plans.measure import BRIEFLY, IN_FULL
from spatial_ops.plans.names import CHOICES, Kind
from spatial_ops.report import audits, charts, closures, groups, methods, neutral, phase_in
from spatial_ops.report.changes import changes
from spatial_ops.report.content import Groups, LevelResults, YearResults
from spatial_ops.report.labels import short_name
from spatial_ops.report.outlook import outlook
from spatial_ops.report.rendering import rendered
from spatial_ops.report.summary import closure_findings, feeder_finding, other_findings, recommendation_findings

_SETS_A_TABLE = 5
_MOST_LISTED = 30


def page(results: YearResults) -> bytes:
    sections = list(map(_section, results.levels))
    return rendered("report.html", year=results, levels=sections, feeders=feeder_finding(results.levels))


def _section(level: LevelResults) -> dict[str, Any]:
    problem = level.problem
    today = level.today.plan if level.today else None
    best = level.recommended.plan
    accounts = level.for_the_board
    atlas = level.atlas
    first = level.of_kind(Kind.EXISTING, Kind.RECOMMENDED)
    return {
        "id": problem.level,
        "results": level,
        "problem": problem,
        "say": level.say,
        "tables": level.tables,
        "size": level.say.paragraph(findings.size(problem)),
        "travel_source": level.say(findings.travel_source(problem)),
        "feeds_note": level.say(Note("feeds_beside")) if best.problem.next_plans else "",
        "closures": level.closure_notes and _closures(level),
        "findings": recommendation_findings(level),
        "other_findings": list(other_findings(level)),
        "accounts": accounts,
        "each_plan": [{"title": one.title, "lines": _account(level, one)} for one in level.contenders],
        "on_riders": list(findings.what_riders_are(problem)),
        "summaries": [one.plan.summary(IN_FULL) for one in accounts],
        "atlas": atlas,
        "maps": [(one, atlas.whole(one.plan, level.palette(one.plan.name), by_unit=True)) for one in accounts if atlas],
        "changes": changes(level.recommended, atlas, level.palette(best.name)),
        "choices": _choices(level),
        "outlines": atlas.borders(today) if atlas and today else "",
        "utilisation": charts.utilisation(today, best),
        "outlook": outlook([one.plan for one in first]),
        "compared": first,
        "curves": charts.tradeoff(level.tables["tradeoff"], today),
        "frontier": level.frontier and charts.frontier(level.frontier),
        "groups": level.groups and _groups(level, level.groups),
        "phasing": phase_in.of_plan(level.lead),
        "audits": [audits.of_plan(level, name) for name in level.tables["audit_answers"]["plan"]],
        "neutral": level.neutral and neutral.section(level, level.neutral),
        "methods": methods.section(level),
    }


def _account(level: LevelResults, account: Account) -> list[str]:
    plan = account.plan
    paragraphs = [
        *([note] for note in what_it_does(account, _MOST_LISTED)),
        account.notes if plan.kind == Kind.SCENARIO else [],
        findings.lasting(plan),
        findings.riders(plan),
        level.against_the_lead(account),
    ]
    return list(filter(None, map(account.say.paragraph, paragraphs)))


def _groups(level: LevelResults, figures: Groups) -> dict[str, Any]:
    """By school for the plan that the board is asked about; and in brief for the recommended one too."""
    accounts = [one for one in dict.fromkeys([level.lead, level.recommended]) if one.plan.name in figures.zones]
    by_school = groups.by_school(figures, list(dict.fromkeys([*level.of_kind(Kind.EXISTING), accounts[0]])))
    return by_school | {"effects": [(one, groups.effects(level, one)) for one in accounts]}


def _closures(level: LevelResults) -> dict[str, Any]:
    sets = [
        {
            "title": level.say(closures.title(one, one.account.plan.heading)),
            "closes": level.say(Note("close", schools=one.account.problem.closed["school"].tolist())),
            "map": level.atlas and level.atlas.of_closure(one.account.plan, level.palette(one.account.plan.name)),
            "headline": closures.headline(one),
            "lines": closures.details(one),
        }
        for one in level.sets
    ]
    firsts = range(0, len(sets), _SETS_A_TABLE)
    return {
        "findings": closure_findings(level),
        "sets": sets,
        "each": closures.each_school(level.tables["single_closures"], level.say),
        "each_title": level.say(Note("each_school_closed")),
        "each_note": level.say(Note("singles_are_drafts")),
        "tables": [closures.side_by_side(level.sets[first : first + _SETS_A_TABLE]) for first in firsts],
        "notes": level.say.paragraph(level.closure_notes or ()),
    }


def _choices(level: LevelResults) -> list[dict[str, Any]]:
    problem = level.problem
    return [
        {
            "account": account,
            "summary": account.plan.summary(BRIEFLY),
            "moved": level.atlas.path(account.plan.zone != problem.today) if level.atlas else "",
            "changed": problem.schools["name"][account.plan.tallies.changed].map(short_name).tolist(),
        }
        for account in level.of_kind(Kind.EXISTING, *CHOICES)
    ]
