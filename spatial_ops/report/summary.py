"""A level's findings in plain words."""

from collections.abc import Iterator

import pandas as pd

from spatial_ops.auditing.audited_measures import MATCHED
from spatial_ops.auditing.verdict import SIGNIFICANT
from spatial_ops.findings import children, count, some
from spatial_ops.plans.names import RECOMMENDED, SCENARIO
from spatial_ops.plans.plan import Plan
from spatial_ops.plans.scenario_words import what_it_does
from spatial_ops.recommending.recommendation import NO_CHANGE
from spatial_ops.report import closures
from spatial_ops.report.content import Left, LevelResults, plan_title
from spatial_ops.report.outlook import attendance_sentence, outlook_finding

_HARMS_SHOWN = 2
_VALIDITY = ("contiguity", "own_unit", "no_school")


def left_out_notice(left: Left) -> str:
    return f"{left.reason[0].upper()}{left.reason[1:]}. No figures are shown for it."


def findings(level: LevelResults) -> list[str]:
    return [*closure_findings(level), *recommendation_findings(level), *other_findings(level)]


def closure_findings(level: LevelResults) -> list[str]:
    """The best set of each number."""
    if level.closures is None:
        return []
    firsts = [closures.headline(one) for one in level.closures.sets if one.rank == 1]
    return firsts or [level.closures.choice.room_in_words()]


def recommendation_findings(level: LevelResults) -> list[str]:
    """The first is the headline."""
    return list(_of_recommendation(level, band_in_words(level.plans[RECOMMENDED])))


def feeder_finding(levels: list[LevelResults]) -> str | None:
    """Of all the levels together: today's plans, against the recommended ones."""
    feeds = pd.concat([level.tables["feeder_pattern"] for level in levels]) if levels else pd.DataFrame()
    if feeds.empty or feeds["plan"].nunique() < 2:
        return None
    small = feeds.groupby("plan")["small"].sum()
    splits = (feeds.groupby(["plan", "from_level", "from_school"]).size() > 1).groupby("plan").sum()
    return (
        f"With the recommended plans together, {count(splits[RECOMMENDED], 'school')} would send students on to more "
        f"than one school (today {splits['existing']}), with {count(small[RECOMMENDED], 'small feed')} "
        f"(today {small['existing']})."
    )


def other_findings(level: LevelResults) -> Iterator[str]:
    band = band_in_words(level.plans[RECOMMENDED])
    for plan in level.board_plans:
        if plan.name not in ("existing", RECOMMENDED):
            yield _of_other_plan(level, plan, band)
    yield from _of_audits(level)
    yield from filter(None, [attendance_sentence(level.problem)])
    if refused := level.tables["input_warnings"].get("proposal", pd.Series()).dropna().unique().tolist():
        yield f"These proposals could not be read, and are left out: {some(refused, 12)}. `rezone check` says why."
    if jumps := int(level.tables["year_changes"]["implausible"].sum()):
        yield f"Check the data first: it shows {count(jumps, 'implausible jump')} since last year."


def _of_audits(level: LevelResults) -> Iterator[str]:
    answers = level.tables["audit_answers"]
    if improvable := list(map(plan_title, answers["plan"][answers["improvable"]])):
        yield f"The audit found a better plan, that moves no more students, than: {some(improvable, 12)}."
    audit = level.tables["audit"]
    is_flagged = (audit["ensemble"] == MATCHED) & (audit["p_value"] <= SIGNIFICANT)
    if flagged := list(map(plan_title, audit["plan"][is_flagged].unique())):
        yield f"Among plans that do about as much, these are unusually poor on a measure: {some(flagged, 12)}."
    moves = level.tables["audit_moves"]
    if picked := list(map(plan_title, moves["plan"][moves["is_unusual"]].unique())):
        yield f"Among the ways to make the same move, these pick an unusual set of units: {some(picked, 12)}."
    if not (improvable or flagged or picked):
        audited = some(map(plan_title, answers["plan"]), 12)
        yield f"The audit found no better plan, and no unusual side effect, for: {audited}."
    audited_plans = {*answers["plan"]}
    if drawn := [f"“{name}”" for name in level.problem.settings.scenarios if SCENARIO + name not in audited_plans]:
        yield f"The plans drawn for these scenarios have not been audited: {some(drawn, 12)}."


def band_in_words(plan: Plan) -> str:
    low = plan.zones["band_low"]
    high = plan.zones["band_high"]
    is_shared = low.nunique() == high.nunique() == 1
    return f"{100 * low[0]:.0f}–{high[0]:.0%} of capacity" if is_shared else "their target range"


def _of_recommendation(level: LevelResults, band: str) -> Iterator[str]:
    today = level.plans.get("existing")
    best = level.plans[RECOMMENDED]
    note = level.rows("planner_notes", RECOMMENDED)["note"].iloc[0]
    broken = level.rows("breaches", RECOMMENDED)["detail"]
    if today is None:
        yield f"There is no current plan, so zones were drawn afresh, and {outside_in_words(best, band)}."
        note = ""
    elif (best.zone == today.zone).all():
        yield f"No change is recommended. Today {outside_in_words(today, band)}. The range is {extremes(today)}."
        note = note.replace(NO_CHANGE, "").strip()
    else:
        changed = f"{best.measures['schools_changed']} of {len(level.problem.schools)} schools"
        then = outside_in_words(best, band)
        yield f"The recommended plan moves {moved_in_words(best)} and changes {changed}. Then {then}."
        yield f"Today {outside_in_words(today, band)}. The range is {extremes(today)}."
    if len(best.forecasts):
        yield outlook_finding(today, best)
    if len(broken):
        yield f"The recommended plan does not meet every rule: {some(broken, 3, '; ')}."
    if note:
        yield note
    harms = level.rows("harms", RECOMMENDED)["detail"]
    if len(harms):
        more = f"; and {len(harms) - _HARMS_SHOWN} more, listed below" if len(harms) > _HARMS_SHOWN else ""
        yield f"Side effects: {'; '.join(harms[:_HARMS_SHOWN])}{more}."


def _of_other_plan(level: LevelResults, plan: Plan, band: str) -> str:
    text = plan_title(plan.name)
    does = what_it_does(level.problem, plan)
    text += f" {does}. Then {outside_in_words(plan, band)}." if does else f": {outside_in_words(plan, band)}."
    if level.problem.has_today:
        text += f" It moves {moved_in_words(plan)} and changes {count(plan.measures['schools_changed'], 'school')}."
    broken = level.rows("breaches", plan.name)
    if len(faults := broken["detail"][broken["rule"].isin(_VALIDITY)]):
        text += f" It is not a valid plan: {some(faults, 2, '; ')}."
    return text


def extremes(plan: Plan) -> str:
    loads = plan.loads[: len(plan.problem.schools)]
    ends = loads.loc[loads["utilisation"].agg(["idxmin", "idxmax"])].itertuples()
    return "from {} to {}".format(*(f"{row.name} at {plan.problem.how_full(row.utilisation)}" for row in ends))


def outside_in_words(plan: Plan, band: str) -> str:
    outside = plan.measures["schools_outside"]
    schools = len(plan.problem.schools)
    idle = plan.problem.schools["name"][plan.tallies.units == 0]
    but = f", and {some(idle, 3)} {'has' if len(idle) == 1 else 'have'} no zone" if len(idle) else ""
    if not outside:
        return f"all {schools} schools are within {band}{but}"
    return f"{outside} of {schools} schools {'is' if outside == 1 else 'are'} outside {band}{but}"


def moved_in_words(plan: Plan) -> str:
    return f"{children(plan.measures['students_moved'])} ({plan.measures['moved_share']:.1%})"
