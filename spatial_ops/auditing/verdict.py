"""An audit's first three answers."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import pandas as pd

from spatial_ops.accounts.findings import beside_the_moved, breaches, moved
from spatial_ops.accounts.flows import flows
from spatial_ops.auditing.audited_measures import MATCHED, NEUTRAL, NO_MORE_MOVED, SCHOOL
from spatial_ops.notes import Note
from spatial_ops.plans.measures import MEASURES, figure, in_words
from spatial_ops.plans.plan import Plan, todays_plan
from spatial_ops.plans.wording import wording
from spatial_ops.recommending.headline import are_clearly_better, gains_of
from spatial_ops.words.wording import sentences

SIGNIFICANT = 0.05
_FAR_OUT = 5  # Percentiles, from the end.
QUESTIONS = [sentences()[code] for code in ("ask_rules", "ask_improvement", "ask_side_effects", "ask_moves")]


class Answers(NamedTuple):
    rules: str
    improvement: str
    side_effects: str


def answers(
    plan: Plan, better: Plan | None, measures: pd.DataFrame, ensembles: pd.DataFrame, chains: pd.DataFrame
) -> Answers:
    notes = rules_and_changes(plan), improvement(plan, better), side_effects(plan, measures, ensembles, chains)
    return Answers(*map(wording(plan.problem).paragraph, notes))


def in_full(plan: Plan, said: Answers, of_moves: str, cautions: Iterable[Note]) -> str:
    asked = [f"{question} {answer}" for question, answer in zip(QUESTIONS, [*said, of_moves], strict=True) if answer]
    return " ".join([*asked, *wording(plan.problem).each(cautions)])


def rules_and_changes(plan: Plan) -> Iterator[Note]:
    problem = plan.problem
    broken = breaches(plan)
    yield Note("breaks_rules", number=len(broken), breaches=broken) if broken else Note("meets_rules")
    if not problem.has_today:
        yield Note("nothing_to_compare")
    elif not plan.measures["schools_changed"] and not plan.measures["students_moved"]:
        yield Note("changes_nothing")
    else:
        yield Note("moves_and_changes", moved=moved(plan), changed=_figure("schools_changed", plan))
        yield from beside_the_moved(plan)
        for name in ("small_feeds", "mean_travel"):
            if name not in plan.absent:
                yield Note("against_today", **_compared(name, plan, todays_plan(problem)))
        if "walkers_lost" not in plan.absent:
            yield Note("walkers_lost", students=plan.measures["walkers_lost"])


def improvement(plan: Plan, better: Plan | None) -> Iterator[Note]:
    if better is None:
        yield Note("moves_nobody" if plan.measures["students_moved"] == 0 else "no_better_found")
        return
    clear = are_clearly_better(gains_of(better, plan)).iloc[0]
    gains = [Note("gain", **_compared(name, better, plan)) for name in clear.index[clear]]
    if plan.problem.has_today:
        yield Note("better_and_moves", gains=gains, **_compared("students_moved", better, plan))
    else:
        yield Note("better_found", gains=gains)
    yield Note("better_breaks", number=len(better.broken)) if better.broken else Note("better_is_lawful")
    moves = [flow for flow in flows(better) if flow.students]
    told = [one.in_short for one in moves]
    apart = plan.problem.enrolment.attending[0] @ (better.zone != plan.zone)
    yield Note("better_changes" if told else "better_differs", students=apart, flows=told)


def _compared(name: str, plan: Plan, other: Plan) -> dict[str, object]:
    return {"measure": in_words(plan.problem, name), "own": _figure(name, plan), "other": _figure(name, other)}


def _figure(name: str, plan: Plan) -> Note:
    return figure(plan.problem, name, plan.measures[name])


def side_effects(plan: Plan, measures: pd.DataFrame, ensembles: pd.DataFrame, chains: pd.DataFrame) -> Iterator[Note]:
    """Only the matched tests speak here. Whether balance and compactness could be bettered is the second question."""
    if chains["stuck"][chains["ensemble"] == MATCHED].all():
        yield Note("no_other_plan")
        return
    matched = ensembles.set_index("ensemble").loc[MATCHED]
    tested = measures[measures["ensemble"] == MATCHED]
    schools = tested["measure"].map({SCHOOL + school: school for school in plan.problem.school_ids})
    is_flagged = tested["p_value"] <= SIGNIFICANT
    findings = [
        Note("unusually_poor", measure=in_words(plan.problem, row.measure), p=_p(row.p_value, matched))
        for row in tested[is_flagged & schools.isna()].itertuples()
    ]
    if flagged := schools[is_flagged].dropna().tolist():
        findings.append(Note("unusually_full", schools=flagged))
    if findings:
        yield Note("side_effects_unusual", among=matched["tested_among"], findings=findings)
    else:
        judged = [in_words(plan.problem, name) for name in tested["measure"][schools.isna()]]
        yield Note("side_effects_usual", among=matched["tested_among"], measures=judged)
    if not tested["exact"].all():
        yield Note("not_exact")


def _p(value: float, ensemble: pd.Series) -> Note:
    return Note("least_p" if value <= ensemble["least_p_value"] + 1e-12 else "p_value", p=value)


def caution(measures: pd.DataFrame, ensembles: pd.DataFrame) -> Iterator[Note]:
    """For those who read the statistics."""
    if not ensembles["samples"].any():
        yield Note("no_percentiles")
    elif not measures["row_converged"].all():
        yield Note("not_converged", number=(~measures["row_converged"]).sum(), measures=len(measures))
    yield from map(Note, seeming_conflicts(measures).dropna().unique())


def seeming_conflicts(measures: pd.DataFrame) -> pd.Series:
    """By row: the code of the note that says why its percentile and its p-value seem to disagree, where they do."""
    better = measures["measure"].map(lambda name: getattr(MEASURES.get(name.partition(":")[0]), "better", 0))
    from_the_middle = measures["percentile"].where(measures["row_converged"].astype(bool)) - 50
    how_poor = (better * from_the_middle).where(better != 0, from_the_middle.abs())  # A school's row is two-sided.
    codes = pd.Series(None, measures.index, object)
    is_usual = measures["p_value"] > SIGNIFICANT
    is_unusual = measures["p_value"] <= SIGNIFICANT
    is_far_out = how_poor >= 50 - _FAR_OUT
    codes[is_usual & is_far_out] = "far_out_but_usual"
    codes[is_usual & is_far_out & (measures["ensemble"] == NEUTRAL)] = "far_from_neutral"
    codes[is_usual & (how_poor <= _FAR_OUT - 50)] = "far_out_but_good"
    codes[is_unusual & (how_poor < 50 - _FAR_OUT)] = "unusual_but_inside"
    codes[is_unusual & (measures["ensemble"] == NO_MORE_MOVED)] = "not_a_side_effect"
    return codes
