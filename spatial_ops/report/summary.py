"""A level's findings."""

from collections.abc import Iterable, Iterator

import pandas as pd

from spatial_ops.accounts import findings as of_plan
from spatial_ops.accounts.account import Account
from spatial_ops.auditing.audited_measures import MATCHED
from spatial_ops.auditing.verdict import SIGNIFICANT
from spatial_ops.notes import Note
from spatial_ops.plans.names import EXISTING, RECOMMENDED, Kind
from spatial_ops.report import closures
from spatial_ops.report.content import Left, LevelResults
from spatial_ops.words.wording import capital

_VALIDITY = ("contiguity", "own_unit", "no_school")
_SAID_IN_THE_HEADLINE = ("no_change_needed", "drawn_afresh")


def left_out_notice(left: Left) -> str:
    return f"{capital(left.reason)}. No figures are shown for it."


def findings(level: LevelResults) -> list[str]:
    return [*closure_findings(level), *recommendation_findings(level), *other_findings(level)]


def closure_findings(level: LevelResults) -> list[str]:
    """The best set of each number."""
    if level.closure_notes is None:
        return []
    return [closures.headline(one) for one in level.sets if one.rank == 1] or [level.say(level.closure_notes[0])]


def recommendation_findings(level: LevelResults) -> list[str]:
    """The first is the headline."""
    return [text for notes in _of_recommendation(level) if (text := level.say.paragraph(notes))]


def feeder_finding(levels: list[LevelResults]) -> str | None:
    """Of all the levels together: today's plans, against the recommended ones."""
    feeds = pd.concat([level.tables["feeder_pattern"] for level in levels]) if levels else pd.DataFrame()
    if feeds.empty or feeds["plan"].nunique() < 2:
        return None
    small = feeds.groupby("plan")["small"].sum()
    splits = (feeds.groupby(["plan", "from_level", "from_school"]).size() > 1).groupby("plan").sum()
    today = {"splits_today": splits[EXISTING], "small_today": small[EXISTING]}
    return levels[0].say(Note("feeders_together", splits=splits[RECOMMENDED], small=small[RECOMMENDED], **today))


def other_findings(level: LevelResults) -> Iterator[str]:
    for account in level.of_kind(Kind.PROPOSAL, Kind.SCENARIO):
        yield account.say.paragraph(_of_other_plan(account))
    if level.neutral:
        yield from level.say.each([*level.neutral.segregation, *level.neutral.schools])
    yield from level.say.each(_of_audits(level))
    yield from level.say.each(_of_the_data(level))


def _of_the_data(level: LevelResults) -> Iterator[Note]:
    if level.problem.follows_attendance:
        yield of_plan.attendance(level.problem)
    if refused := level.tables["input_warnings"].get("proposal", pd.Series()).dropna().unique().tolist():
        yield Note("proposals_unread", names=refused)
    if jumps := int(level.tables["year_changes"]["implausible"].sum()):
        yield Note("implausible_jumps", jumps=jumps)


def _of_audits(level: LevelResults) -> Iterator[Note]:
    answers, audit, moves = (level.tables[name] for name in ("audit_answers", "audit", "audit_moves"))
    found = {
        "audit_found_better": answers["plan"][answers["improvable"]],
        "audit_found_poor": audit["plan"][(audit["ensemble"] == MATCHED) & (audit["p_value"] <= SIGNIFICANT)],
        "audit_found_picked": moves["plan"][moves["is_unusual"]],
    }
    if not any(map(len, found.values())):
        found["audit_found_nothing"] = answers["plan"]
    found["not_audited"] = [one.plan.name for one in level.for_the_board if one.plan.name not in {*answers["plan"]}]
    for code, names in found.items():
        if len(names):
            yield Note(code, plans=[level.accounts[name].plan.heading for name in dict.fromkeys(names)])


def _of_recommendation(level: LevelResults) -> Iterator[Iterable[Note]]:
    """A paragraph at a time."""
    today = level.today.plan if level.today else None
    account = level.recommended
    best = account.plan
    band = of_plan.band(level.problem)
    is_unchanged = today is not None and (best.zone == today.zone).all()
    if today is None:
        yield [Note("zones_drawn_afresh", standing=of_plan.standing(best, band))]
    elif is_unchanged:
        yield [Note("no_change_recommended"), of_plan.today(today, band)]
    else:
        changed = {"changed": best.measures["schools_changed"], "schools": len(level.problem.schools)}
        headline = Note(
            "recommended_moves", moved=of_plan.moved(best), standing=of_plan.standing(best, band), **changed
        )
        yield [headline, *of_plan.beside_the_moved(best)]
        yield [of_plan.today(today, band)]
    yield [
        *(of_plan.outlook(today, Note("todays_plan")) if today else ()),
        *(() if is_unchanged else of_plan.outlook(best, Note("the_recommended_plan"))),
    ]
    yield of_plan.lasting(best)
    yield of_plan.buses(best, account.phase_in)
    if best.broken:
        yield [Note("recommended_breaks", breaches=of_plan.breaches(best))]
    yield [note for note in account.notes if note.code not in _SAID_IN_THE_HEADLINE]
    yield level.frontier.notes if level.frontier else ()
    yield of_plan.side_effects(account)


def _of_other_plan(account: Account) -> Iterator[Note]:
    plan = account.plan
    problem = plan.problem
    standing = of_plan.standing(plan, of_plan.band(problem))
    if problem.changes:
        yield Note("plan_does", plan=plan.heading, changes=problem.changes)
        yield Note("then_stands", standing=standing)
    else:
        yield Note("plan_stands", plan=plan.heading, standing=standing)
    if problem.has_today:
        yield from of_plan.change(plan)
    if faults := [breach.note for breach in plan.broken if breach.rule in _VALIDITY]:
        yield Note("not_valid", breaches=faults)
    yield from of_plan.side_effects(account)
