"""The board's packet: two printed pages a level. Every list has a limit, so that the pages never run over."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from spatial_ops.auditing.moves.sentences import QUESTION
from spatial_ops.auditing.verdict import QUESTIONS
from spatial_ops.findings import children, count
from spatial_ops.plans.measures import in_words, written
from spatial_ops.plans.names import RECOMMENDED, is_choice, meant_by
from spatial_ops.plans.plan import Plan, todays_plan
from spatial_ops.plans.scenario_words import what_it_does
from spatial_ops.recommending.reasons import reasons
from spatial_ops.recommending.recommendation import passes_cap
from spatial_ops.report import groups, phase_in
from spatial_ops.report.changes import units_of
from spatial_ops.report.content import LevelResults, YearResults, plan_title
from spatial_ops.report.labels import short_name
from spatial_ops.report.maps import colours
from spatial_ops.report.outlook import outlook_sentence
from spatial_ops.report.rendering import rendered
from spatial_ops.report.summary import band_in_words, extremes, moved_in_words, outside_in_words
from spatial_ops.report.zoom import Zoom

_MOST_FLOWS = 10
_FIRST_SHEET_LETTERS = 2400  # Beside the map, in the size of the flows. The rest of its text is half as large again.
_MOST_PLANS = 6
_MOST_GROUPS = 6
_MOST_SCHOOLS = 75
_SCHOOLS_IN = {1: 6, 2: 30, 3: _MOST_SCHOOLS}  # By the number of columns: the most that they hold.
_SHEET_MM, _HEADINGS_MM, _LINE_MM = 250, 92, 3.75
_LETTERS_A_LINE, _LETTERS_A_CELL = 110, 42
_LETTERS_A_NAME = (80, 28, 19)  # By the number of columns.
_COMPARED = ("students_moved", "schools_changed", "schools_outside", "max_utilisation", "mean_travel")


def packet(results: YearResults) -> bytes:
    return rendered("packet.html", year=results, levels=list(map(_pages, results.levels)))


def _pages(level: LevelResults) -> dict[str, Any]:
    plan = level.lead
    problem = plan.problem
    flows = level.rows("reasons", plan.name) if is_choice(plan.name) else reasons(plan)
    flows = flows[flows["students"] > 0]
    the_problem, the_plan = " ".join(_the_problem(level)), " ".join(_the_plan(level, plan))
    told = _told(plan, flows, _FIRST_SHEET_LETTERS - 1.5 * len(the_problem + the_plan))
    zoom = None if problem.shapes is None else Zoom(level.problem, {plan.name: colours([plan])[0]}, lettering=0.65)
    answers = level.rows("audit_answers", plan.name)[["rules", "improvement", "side_effects", "moves"]]
    content = {
        "id": problem.level,
        "title": plan_title(plan.name),
        "problem": the_problem,
        "plan": the_plan,
        "map": zoom and zoom.on_plan(plan, told),
        "flows": told,
        "other_flows": _the_rest(flows[len(told) :]),
        **_schools(level, plan),
        "options": _options(level, plan),
        "phasing": phase_in.of_plan(plan),
        "answers": answers.iloc[0].tolist() if len(answers) else [],
        "effects": groups.effects(level, plan)[:_MOST_GROUPS] if problem.groups else None,
        "other_groups": max(0, len(problem.groups) - _MOST_GROUPS),
        "lacks_groups": bool(level.problem.groups) and not problem.groups,
    }
    return content | {"second_sheet_scale": min(1.0, round(_SHEET_MM / _second_sheet_mm(content), 2))}


def _second_sheet_mm(content: dict[str, Any]) -> float:
    """An estimate, on the high side, at full size and in a wide font. The page has no script to measure it."""
    phasing = content["phasing"] or {"finding": "", "notes": (), "policies": ()}
    options = content["options"]["rows"]
    columns = content["school_columns"]
    letters = _LETTERS_A_NAME[len(columns) - 1]
    rows = max(sum(1 + len(row["name"]) // letters for row in column) for column in columns) + len(phasing["policies"])
    rows += 0 if content["effects"] is None else len(content["effects"])
    rows += sum(1 + len(row["title"] + row["does"]) // _LETTERS_A_CELL for row in options)
    texts = [phasing["finding"], " ".join(phasing["notes"]), content["other_schools"]]
    texts += [question + answer for question, answer in zip([*QUESTIONS, QUESTION], content["answers"], strict=False)]
    return _HEADINGS_MM + _LINE_MM * (rows + sum(1 + len(text) // _LETTERS_A_LINE for text in texts))


def _the_problem(level: LevelResults) -> Iterator[str]:
    problem = level.problem
    yield f"There are {children(problem.students.sum())}, and {problem.capacity.sum():,.0f} seats."
    if not problem.has_today:
        yield "There is no current plan."
        return
    today = level.plans["existing"]
    band = band_in_words(today)
    yield f"The band that the board aims for is {band}." if band[0].isdigit() else "Each school has a band to aim for."
    yield f"Today {outside_in_words(today, 'it')}. The schools range {extremes(today)}."
    if len(today.forecasts):
        yield outlook_sentence(today, "today's plan")


def _the_plan(level: LevelResults, plan: Plan) -> Iterator[str]:
    problem = plan.problem
    stated = problem.settings.packet.lead.get(problem.level)
    if stated and not meant_by(stated, level.plans):
        yield f"The board asked for “{stated}”, but this run found no such plan. This one is shown in its place."
    if does := what_it_does(level.problem, plan):
        yield f"It {does}."
    outside = outside_in_words(plan, "the band")
    if not problem.has_today:
        yield f"The zones are drawn afresh, and {outside}."
    elif not plan.measures["schools_changed"]:
        yield "No school changes."
    else:
        changed = count(plan.measures["schools_changed"], "school")
        yield f"It moves {moved_in_words(plan)} and changes {changed}. Then {outside}."
    if len(plan.forecasts) and plan.measures["schools_changed"] != 0:
        yield outlook_sentence(plan, "this plan")
    if plan.broken:
        yield from (_why_not(plan, floor) for floor in level.rows("planner_notes", plan.name)["fewest_possible"])
    for savings in level.rows("closures", plan.name)["savings"].dropna():
        yield f"It saves {savings:,.0f} a year."


def _why_not(plan: Plan, fewest_possible: float) -> str:
    """Of a plan that `recommend` drew, and that breaks a rule."""
    if pd.isna(fewest_possible):
        return "No plan can meet every rule." * plan.problem.has_today
    if passes_cap(plan.rules, fewest_possible):
        return f"To meet every rule, at least {children(fewest_possible)} would have to move, which the cap forbids."
    return "The search found no plan that meets every rule."


def _told(plan: Plan, flows: pd.DataFrame, room: float) -> list[dict[str, Any]]:
    """The largest flows, as many as there is room for."""
    names = plan.problem.school_names
    told: list[dict[str, Any]] = []
    for number, flow in enumerate(flows[:_MOST_FLOWS].to_dict("records"), 1):
        sender = "no school" if pd.isna(flow["from_school"]) else names[flow["from_school"]]
        who = f"{children(flow['students']).capitalize()} from {sender} to {names[flow['to_school']]}."
        why = f"{flow['reason']}." + f" They live {flow['where']}." * bool(flow["where"])
        told.append(flow | {"number": number, "who": who, "why": why, "moving": units_of(plan, flow)})
    letters = np.cumsum([len(flow["who"] + flow["why"]) + _LETTERS_A_LINE / 2 for flow in told])
    return told[: max(1, int((letters <= room).sum()))]


def _the_rest(flows: pd.DataFrame) -> str:
    if flows.empty:
        return ""
    moves = count(len(flows), "smaller move")
    return f"The full report lists {moves}, of {children(flows['students'].sum())} in all."


def _schools(level: LevelResults, plan: Plan) -> dict[str, Any]:
    """Where there are too many, those that change come first, and then those outside the band."""
    problem = plan.problem
    before = level.plans.get("existing", todays_plan(problem)).zones.set_index("school")
    after = plan.zones.set_index("school")
    changed = {*problem.school_ids[plan.tallies.changed], *problem.closed.get("school", ())}
    rows: list[dict[str, Any]] = []
    for school, name in problem.school_names.items():
        cells = [_load(plan, zones.loc[school]) if school in zones.index else None for zones in (before, after)]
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
        "other_schools": _unlisted([row for row in rows if not any(row is one for one in kept)]),
    }


def _load(plan: Plan, zone: pd.Series) -> dict[str, Any]:
    full = plan.problem.how_full(zone["utilisation"])
    return {"students": f"{zone['attending']:,.0f}", "full": full, "is_outside": zone["band"] != "within"}


def _unlisted(rows: list[dict[str, Any]]) -> str:
    if not rows:
        return ""
    if any(row["matters"] for row in rows):
        return f"The workbook has the other {count(len(rows), 'school')}."
    return f"Not listed, as the plan leaves them as they are, within the band: {count(len(rows), 'school')}."


def _options(level: LevelResults, lead: Plan) -> dict[str, Any]:
    names = ["existing", lead.name, RECOMMENDED, *level.tables["closures"]["plan"]]
    names += [*(plan.name for plan in level.board_plans), *level.tables["choices"]["plan"]]
    plans = [level.plans[name] for name in dict.fromkeys(names) if name in level.plans]
    measures = [name for name in _COMPARED if name not in lead.absent]
    rows = [
        {
            "title": plan_title(plan.name),
            "does": what_it_does(level.problem, plan),
            "is_lead": plan is lead,
            "cells": [
                *(written(plan.problem, name, plan.measures[name]) for name in measures),
                len(level.rows("breaches", plan.name)),
            ],
        }
        for plan in plans[:_MOST_PLANS]
    ]
    heads = [in_words(lead.problem, name).removeprefix("the ").capitalize() for name in measures]
    others = count(len(plans) - _MOST_PLANS, "more plan") if plans[_MOST_PLANS:] else ""
    return {"heads": [*heads, "Rules broken"], "rows": rows, "others": others}
