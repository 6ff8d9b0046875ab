"""An audit's three answers, in plain words."""

from typing import NamedTuple

import pandas as pd

from spatial_ops.auditing.audited_measures import MATCHED, SCHOOL
from spatial_ops.auditing.moves.sentences import QUESTION
from spatial_ops.findings import count, listed, some
from spatial_ops.plans.measures import in_words, written
from spatial_ops.plans.plan import Plan, todays_plan
from spatial_ops.recommending.headline import are_clearly_better, gains_of

SIGNIFICANT = 0.05


class Answers(NamedTuple):
    rules: str
    improvement: str
    side_effects: str


QUESTIONS = Answers(
    "Does it meet the rules, and what does it change?",
    "Could the same be had for less, or more for the same?",
    "Are its side effects unusual?",
)


def answers(
    plan: Plan, better: Plan | None, measures: pd.DataFrame, ensembles: pd.DataFrame, chains: pd.DataFrame
) -> Answers:
    return Answers(rules_and_changes(plan), improvement(plan, better), side_effects(plan, measures, ensembles, chains))


def in_full(said: Answers, of_moves: str, measures: pd.DataFrame) -> str:
    asked = [f"{question} {answer}" for question, answer in zip(QUESTIONS, said, strict=True)]
    asked += [QUESTION, of_moves] if of_moves else []
    return " ".join([*asked, caution(measures)]).strip()


def rules_and_changes(plan: Plan) -> str:
    problem = plan.problem
    text = "It meets every rule."
    if broken := [breach.detail for breach in plan.rarest_first]:
        text = f"It breaks the rules in {count(len(broken), 'place')}: {some(broken, 3, '; ')}."
    if not problem.has_today:
        return f"{text} There is no current plan to compare it with."
    ours = plan.measures
    if not ours["schools_changed"]:
        return f"{text} It changes nothing."
    today = todays_plan(problem)
    text += f" It moves {count(round(ours['students_moved']), 'student')} ({ours['moved_share']:.1%}),"
    text += f" and changes {_figure('schools_changed', plan)} schools."
    for name in ("small_feeds", "mean_travel"):
        if name not in plan.absent:
            words = in_words(problem, name).capitalize()
            text += f" {words}: {_figure(name, plan)}, against {_figure(name, today)} today."
    if "walkers_lost" not in plan.absent:
        text += f" Walkers lost: {ours['walkers_lost']:,.0f}."
    return text


def improvement(plan: Plan, better: Plan | None) -> str:
    if better is None and plan.measures["schools_changed"] == 0:
        return "It moves nobody, so no plan could move fewer."
    if better is None:
        return "No better plan was found, which does not prove that there is none."
    clear = are_clearly_better(gains_of(better, plan)).iloc[0]
    points = [_side_by_side(name, better, plan) for name in clear.index[clear]]
    text = "Yes. A plan was found that"
    if plan.problem.has_today:
        moved, own = (f"{one.measures['students_moved']:,.0f}" for one in (better, plan))
        text += f" moves {moved} students, against {own}, and"
    text += f" is clearly better on {', '.join(points[:-1])}{' and ' if points[:-1] else ''}{points[-1]}."
    rules = f"breaks the rules in {count(len(better.broken), 'place')}" if len(better.broken) else "meets every rule"
    return f"{text} It is no worse on the other headline measures, and {rules}."


def _side_by_side(name: str, better: Plan, plan: Plan) -> str:
    return f"{in_words(plan.problem, name)} ({_figure(name, better)}, against {_figure(name, plan)})"


def _figure(name: str, plan: Plan) -> str:
    return written(plan.problem, name, plan.measures[name])


def side_effects(plan: Plan, measures: pd.DataFrame, ensembles: pd.DataFrame, chains: pd.DataFrame) -> str:
    """Only the matched tests speak here. Whether balance and compactness could be bettered is the second question."""
    if chains["stuck"][chains["ensemble"] == MATCHED].all():
        return "No chain found another plan like this one, so there is nothing to compare it with."
    matched = ensembles.set_index("ensemble").loc[MATCHED]
    tested = measures[measures["ensemble"] == MATCHED]
    flagged = tested[tested["p_value"] <= SIGNIFICANT]
    by_school = flagged["measure"].str.startswith(SCHOOL)
    findings = [
        f"is unusually poor on {in_words(plan.problem, row.measure)} ({_p(row.p_value, matched)})"
        for row in flagged[~by_school].itertuples()
    ]
    if by_school.any():
        names = flagged["measure"][by_school].str.removeprefix(SCHOOL).map(plan.problem.school_names)
        findings.append(f"leaves {listed(names)} unusually full or empty")
    if findings:
        text = f"Yes. Among {matched['tested_among']}, it {'; and it '.join(findings)}."
    else:
        judged = [in_words(plan.problem, name) for name in tested["measure"] if not name.startswith(SCHOOL)]
        text = (
            f"No. Among {matched['tested_among']}, it is not unusually poor on {', '.join(judged)}, or any one school."
        )
    if not tested["exact"].all():
        text += " The alternatives were defined around this plan, so this is a guide, not exact."
    return text


def _p(value: float, ensemble: pd.Series) -> str:
    is_floor = value <= ensemble["least_p_value"] + 1e-12
    return f"p = {value:.3f}, the least that this test can give" if is_floor else f"p = {value:.3f}"


def caution(measures: pd.DataFrame) -> str:
    if measures["row_converged"].all():
        return ""
    return (
        f"The chains did not converge on {(~measures['row_converged']).sum()} of {len(measures)} measures. The answers "
        "stand, but raise the effort before quoting those percentiles."
    )
