"""The board's packet: two printed pages a level. Every list has a limit, so that the pages never run over."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from spatial_ops.accounts import findings
from spatial_ops.accounts.account import Account
from spatial_ops.accounts.flows import Flow
from spatial_ops.auditing.verdict import QUESTIONS
from spatial_ops.notes import Note
from spatial_ops.plans.measures import heading, written
from spatial_ops.plans.names import Kind, meant_by
from spatial_ops.report import groups, phase_in
from spatial_ops.report.changes import Told
from spatial_ops.report.content import LevelResults, YearResults
from spatial_ops.report.labels import short_name
from spatial_ops.report.maps import colours
from spatial_ops.report.rendering import rendered
from spatial_ops.report.zoom import Zoom

_MOST_FLOWS = 10
_FIRST_SHEET_LETTERS = 2400  # Beside the map, in the size of the flows. The rest of its text is half as large again.
_MOST_PLANS = 6
_MOST_GROUPS = 6
_MOST_SCHOOLS = 75
_SCHOOLS_IN = {1: 6, 2: 30, 3: _MOST_SCHOOLS}  # By the number of columns: the most that they hold.
_SHEET_MM, _HEADINGS_MM, _LINE_MM = 250, 96, 3.75
_LETTERS_A_LINE, _LETTERS_A_CELL = 110, 42
_LETTERS_A_NAME = (80, 28, 19)  # By the number of columns.
_COMPARED = ("students_moved", "schools_changed", "schools_outside", "max_utilisation", "mean_travel")
_WHY_NOT = {  # From what `recommend` claims, to the shorter words for a board.
    "proven_impossible": "board_impossible",
    "proven_cap_too_low": "board_cap_too_low",
    "none_found": "board_none_found",
}


def packet(results: YearResults) -> bytes:
    return rendered("packet.html", year=results, levels=list(map(_pages, results.levels)))


def _pages(level: LevelResults) -> dict[str, Any]:
    lead = level.lead
    plan = lead.plan
    flows = [flow for flow in lead.flows if flow.students > 0]
    the_problem = level.say.paragraph(_the_problem(level))
    the_plan = lead.say.paragraph(_the_plan(level, lead))
    told = _told(lead, flows, _FIRST_SHEET_LETTERS - 1.5 * len(the_problem + the_plan))
    has_map = level.problem.shapes is not None
    zoom = Zoom(level, {plan.name: colours([plan])[0]}, lettering=0.65) if has_map else None
    answers = level.rows("audit_answers", plan.name)[["rules", "improvement", "side_effects", "moves"]]
    effects = groups.effects(level, lead)
    content = {
        "id": level.problem.level,
        "account": lead,
        "problem": the_problem,
        "plan": the_plan,
        "map": zoom and zoom.on_plan(plan, {one.number: one.flow for one in told}),
        "flows": told,
        "other_flows": lead.say.paragraph(_the_rest(lead, flows[len(told) :])),
        **_schools(level, lead),
        "options": _options(level, lead),
        "phasing": phase_in.of_plan(lead),
        "answers": answers.iloc[0].tolist() if len(answers) else [],
        "effects": dict(list(effects.items())[:_MOST_GROUPS]),
        "other_groups": max(0, len(effects) - _MOST_GROUPS),
        "lacks_groups": bool(level.groups),
    }
    return content | {"second_sheet_scale": min(1.0, round(_SHEET_MM / _second_sheet_mm(content), 2))}


def _second_sheet_mm(content: dict[str, Any]) -> float:
    """An estimate, on the high side, at full size and in a wide font. The page has no script to measure it."""
    phasing = content["phasing"] or {"finding": "", "notes": (), "policies": ()}
    options = content["options"]["rows"]
    columns = content["school_columns"]
    letters = _LETTERS_A_NAME[len(columns) - 1]
    rows = max(sum(1 + len(row["name"]) // letters for row in column) for column in columns) + len(phasing["policies"])
    rows += len(content["effects"])
    rows += sum(1 + len(row["title"] + row["does"]) // _LETTERS_A_CELL for row in options)
    texts = [phasing["finding"], " ".join(phasing["notes"]), content["other_schools"]]
    texts += [question + answer for question, answer in zip(QUESTIONS, content["answers"], strict=False)]
    return _HEADINGS_MM + _LINE_MM * (rows + sum(1 + len(text) // _LETTERS_A_LINE for text in texts))


def _the_problem(level: LevelResults) -> Iterator[Note]:
    problem = level.problem
    yield from findings.size(problem)
    if level.today is None:
        yield Note("no_current_plan")
        return
    band = findings.shared_band(problem)
    yield Note("band_aimed_for", band=band) if band else Note("bands_aimed_for")
    yield findings.today(level.today.plan, Note("that_band"))
    yield from findings.outlook(level.today.plan, Note("todays_plan"))


def _the_plan(level: LevelResults, account: Account) -> Iterator[Note]:
    plan = account.plan
    problem = plan.problem
    stated = problem.settings.packet.lead.get(problem.level)
    if stated and not meant_by(stated, level.accounts):
        yield Note("lead_not_found", name=stated)
    if problem.changes:
        yield Note("it_does", changes=problem.changes)
    if problem.has_today:
        yield from findings.change(plan)
    if not problem.has_today or problem.changes or plan.measures["schools_changed"]:
        standing = findings.standing(plan, Note("the_band"))
        yield Note("then_stands" if problem.has_today else "zones_drawn_afresh", standing=standing)
        yield from findings.outlook(plan, Note("this_plan"))
    yield from (Note(_WHY_NOT[note.code], **note.values) for note in account.notes if note.code in _WHY_NOT)
    yield from account.goal_notes
    yield from (note for note in plan.rules.notes if note.code == "rule_looks_at_groups")
    if level.frontier and account is level.recommended:
        yield from level.frontier.notes
    if account.displacement and account.displacement.savings is not None:
        yield Note("it_saves", savings=account.displacement.savings)
    yield from findings.side_effects(account)


def _told(account: Account, flows: list[Flow], room: float) -> list[Told]:
    """The largest flows, as many as there is room for."""
    told = [Told.of(account, flow, number) for number, flow in enumerate(flows[:_MOST_FLOWS], 1)]
    letters = np.cumsum([len(one.who + one.why + one.whence) + _LETTERS_A_LINE / 2 for one in told])
    return told[: max(1, int((letters <= room).sum()))]


def _the_rest(account: Account, flows: list[Flow]) -> Iterator[Note]:
    if account.is_given:
        yield Note("reasons_are_inferred")
    if flows:
        yield Note("smaller_moves", moves=len(flows), students=sum(flow.students for flow in flows))


def _schools(level: LevelResults, account: Account) -> dict[str, Any]:
    """Where there are too many, those that change come first, and then those outside the band."""
    plan = account.plan
    problem = plan.problem
    before = (level.today.schools if level.today else account.schools[:0]).set_index("school")
    after = account.schools.set_index("school")
    changed = {*problem.school_ids[plan.tallies.changed], *problem.closed.get("school", ())}
    rows: list[dict[str, Any]] = []
    for school, name in problem.school_names.items():
        cells = [_load(account, zones.loc[school]) if school in zones.index else None for zones in (before, after)]
        is_outside = bool(cells[1] and cells[1]["is_outside"])
        row = {"name": name, "loads": cells, "closes": school not in problem.school_ids, "changes": school in changed}
        rows.append(row | {"matters": 2 * (school in changed) + is_outside})
    kept = sorted(rows, key=lambda row: -row["matters"])[:_MOST_SCHOOLS]
    kept = [row for row in kept if row["matters"] or len(rows) <= _MOST_SCHOOLS]
    columns = next(number for number, most in _SCHOOLS_IN.items() if len(kept) <= most)
    shown = [row | {"name": short_name(row["name"])} if columns > 2 else row for row in kept]
    shown.sort(key=lambda row: row["name"].casefold())
    return {
        "school_columns": [list(part) for part in np.array_split(np.array(shown), columns) if len(part)],
        "other_schools": account.say.paragraph(_unlisted([row for row in rows if not any(row is one for one in kept)])),
    }


def _load(account: Account, zone: pd.Series) -> dict[str, Any]:
    full = account.say.full(zone["utilisation"])
    return {"students": f"{zone['students']:,.0f}", "full": full, "is_outside": zone["band"] != "within"}


def _unlisted(rows: list[dict[str, Any]]) -> Iterator[Note]:
    if rows:
        yield Note(
            "schools_in_workbook" if any(row["matters"] for row in rows) else "schools_unlisted", schools=len(rows)
        )


def _options(level: LevelResults, lead: Account) -> dict[str, Any]:
    others = level.of_kind(Kind.RECOMMENDED, Kind.CLOSURE, Kind.PROPOSAL, Kind.SCENARIO, Kind.OPTION)
    accounts = list(dict.fromkeys([*level.of_kind(Kind.EXISTING), lead, *others]))
    measures = [name for name in _COMPARED if name not in lead.plan.absent]
    rows = [
        {
            "title": one.title,
            "does": one.say(Note("what_it_does", changes=one.problem.changes)),
            "is_lead": one is lead,
            "cells": [
                *(written(one.problem, name, one.figures[name]) for name in measures),
                one.figures["rules_broken"],
            ],
        }
        for one in accounts[:_MOST_PLANS]
    ]
    heads = [*(heading(lead.problem, name) for name in measures), lead.say(Note("row_rules_broken"))]
    more = len(accounts) - len(rows)
    return {"heads": heads, "rows": rows, "others": lead.say(Note("more_plans", plans=more)) if more else ""}
