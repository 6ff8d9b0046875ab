"""Audits a plan: its rules and changes, a better one, its side effects, and each move. See docs/audit.md."""

from collections.abc import Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import cached_property

import pandas as pd

from spatial_ops.accounts.gate import Gate
from spatial_ops.auditing import verdict
from spatial_ops.auditing.audited_measures import MATCHED, chosen_measures
from spatial_ops.auditing.budgets import PercentileBudget, steps_for
from spatial_ops.auditing.comparison import Ranking, beats, compare
from spatial_ops.auditing.moves.judging import judged_moves
from spatial_ops.auditing.moves.sentences import Telling
from spatial_ops.auditing.neutral import Neutral, neutral_zones
from spatial_ops.auditing.neutral_telling import NeutralTelling
from spatial_ops.auditing.reference import references
from spatial_ops.auditing.verdict import Answers
from spatial_ops.kernel.rng import derive
from spatial_ops.plans.plan import Plan
from spatial_ops.plans.problem import Problem
from spatial_ops.plans.rule_set import rule_set
from spatial_ops.plans.wording import wording
from spatial_ops.recommending.better import better_plan
from spatial_ops.recommending.headline import is_better
from spatial_ops.search.job import Job, Progress, cores

_EXAMPLES = 3
_STAGES = 3  # The moves, and each set of alternatives.


@dataclass(frozen=True, eq=False, repr=False)
class Audit:
    plan: Plan
    answers: Answers
    better_plan: Plan | None
    measures: pd.DataFrame  # A row a measure: value, percentile, p_value, rhat, ess and more.
    ensembles: pd.DataFrame  # What each set of alternatives is.
    chains: pd.DataFrame
    units: pd.DataFrame  # How often the matched alternatives give each unit the audited school.
    draws: pd.DataFrame  # An even subsample of each plan-wide measure.
    better: list[Plan]  # A few better plans that also beat this one on every measure that the user names.
    moves: pd.DataFrame  # A row for each flow of ten students or more, with its answer in words.
    move_measures: pd.DataFrame
    move_units: pd.DataFrame  # How often the ways to make a move pick each unit.
    other_ways: dict[tuple[str, str], Plan]  # By the two schools of an unusual move: the plan, with another way.
    neutral: Neutral | None = None  # The plan among neutral zones, where they were drawn.

    @property
    def broken(self) -> list[str]:
        """The names of the rules that the plan breaks."""
        return self.plan.breaches["rule"].unique().tolist()

    @property
    def improvable(self) -> bool:
        return self.better_plan is not None

    @property
    def converged(self) -> bool:
        return bool(self.measures["row_converged"].all())

    @cached_property
    def moves_answer(self) -> str:
        return Telling.alone(self.plan, self.moves, self.move_measures).answer

    @property
    def verdict(self) -> str:
        of_moves = self.moves_answer if len(self.moves) else ""
        return verdict.in_full(self.plan, self.answers, of_moves, verdict.caution(self.measures, self.ensembles))

    @cached_property
    def neutral_answer(self) -> str | None:
        if self.neutral is None:
            return None
        told = NeutralTelling(self.plan, self.neutral.measures, self.neutral.borders, Gate([self.plan]))
        return wording(self.plan.problem).paragraph(told.notes())

    def __repr__(self) -> str:
        return f"<Audit of {self.plan.name}: {self.verdict}>"


def audit(
    problem: Problem,
    plan: Plan,
    *,
    measures: Sequence[str] | None = None,
    neutral: bool | None = None,
    seed: int = 0,
    effort: float = 1.0,
    workers: int | None = None,
    progress: Progress | None = None,
) -> Audit:
    """Audit a plan as it is, valid or not.

    The plans in `better` must also beat it on all of `measures`. The result depends on the seed and the effort, not on
    the number of workers. `neutral` also places it among neutral zones; by default, only today's plan is.
    """
    rules = rule_set(problem, plan.rules.objective, plan.rules.stated_cap)
    plan = Plan(problem, plan.zone, plan.name, rules, kind=plan.kind, label=plan.label)
    job = Job(seed, effort=effort, workers=workers or cores(), progress=progress)
    if neutral is None:
        neutral = problem.has_today and bool((plan.zone == problem.today).all())
    if not neutral:
        return audited(plan, job, measures)
    return replace(audited(plan, job.stage(0, 2), measures), neutral=neutral_zones(plan, job.stage(1, 2)))


def audited(
    plan: Plan,
    job: Job,
    measures: Sequence[str] | None = None,
    is_recommended: bool = False,
    budget: PercentileBudget = PercentileBudget.FULL,
) -> Audit:
    """With `is_recommended`, the second answer is that of the search which `recommend` ended with."""
    chosen = chosen_measures(plan.problem, measures)
    found = None if is_recommended else better_plan(plan, job)
    moves = judged_moves(plan, job.stage(0, _STAGES), budget)
    with ThreadPoolExecutor(job.workers) as pool:
        parts = _comparisons(plan, chosen, job, pool, budget)
    drawn = [] if is_recommended else [zone for part in parts.values() for zone in part.better]
    others = (replace(plan, zone=zone, name="better") for zone in drawn)
    candidates = ([found] if found else []) + [other for other in others if is_better(other, plan)]
    examples = [other for other in candidates if beats(other, plan, chosen)][:_EXAMPLES]
    table = pd.concat([part.measures for part in parts.values()], ignore_index=True)
    chains = pd.concat([part.chains for part in parts.values()], ignore_index=True)
    ensembles = pd.DataFrame([part.ensemble for part in parts.values()])
    best = next(iter(candidates), None)
    return Audit(
        plan,
        verdict.answers(plan, best, table, ensembles, chains),
        best,
        table,
        ensembles,
        chains,
        plan.assignment.assign(agreement=parts[MATCHED].agreement),
        pd.concat([part.draws for part in parts.values()], ignore_index=True),
        [replace(other, name=f"alternative {number}") for number, other in enumerate(examples, 1)],
        *moves,
    )


def _comparisons(
    plan: Plan, chosen: list[str], job: Job, pool: Executor, budget: PercentileBudget
) -> dict[str, Ranking]:
    parts: dict[str, Ranking] = {}
    for stage, reference in enumerate(references(plan, job.seed), 1):
        own = replace(job.stage(stage, _STAGES), seed=derive(job.seed, reference.name))
        steps = steps_for(reference, budget, job.effort) + sum(part.spare_steps for part in parts.values())
        parts[reference.name] = compare(plan, reference, chosen, own, pool, steps)
    return parts
