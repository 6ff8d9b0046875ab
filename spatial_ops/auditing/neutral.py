"""A plan among neutral zones: whole maps drawn with no regard to today's lines or to any group. See docs/audit.md."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra

from spatial_ops.arrays import Floats, at_own_school
from spatial_ops.auditing import diagnostics
from spatial_ops.auditing.audited_measures import NEUTRAL
from spatial_ops.auditing.budgets import neutral_steps
from spatial_ops.auditing.convergence import Chains
from spatial_ops.auditing.law import Law, typical_unit
from spatial_ops.auditing.neutral_measures import borders_of, gaps, plan_wide, school_rows, scored
from spatial_ops.auditing.neutral_tests import p_values
from spatial_ops.auditing.reference import neutral_description, uncapped_holding
from spatial_ops.auditing.rows import ensemble_row, measure_rows, some_draws
from spatial_ops.auditing.verdict import SIGNIFICANT
from spatial_ops.kernel.rng import derive
from spatial_ops.kernel.space import Space
from spatial_ops.notes import Note
from spatial_ops.plans.measures import DISSIMILARITY
from spatial_ops.plans.plan import Plan
from spatial_ops.plans.problem import Problem
from spatial_ops.plans.wording import wording
from spatial_ops.search.job import Job

TRIP_MARGIN = 0.01  # Without one, a plan with the shortest possible trips would have no neutral zones but itself.
_UNIT_DETOUR = 0.3  # A unit that changes school changes its trip by about this share of the mean.
_FORGETTING_ROOM = 0.1  # Of all trips.
_BORDER_COLUMNS = [
    "school", "other_school", "group", "value", "ensemble_q05", "ensemble_median", "ensemble_q95", "p_value",
    "unusual", "row_converged",
]  # fmt: skip


@dataclass(frozen=True, eq=False, repr=False)
class Neutral:
    measures: pd.DataFrame  # As the audit's, with `group`, `school` and `unusual` too.
    borders: pd.DataFrame  # For each group, and two zones that meet: `value` is `school`'s share less the other's.
    units: pd.DataFrame  # The `share` of the neutral zones that send a `unit` to a `school`, where there are any.
    draws: pd.DataFrame  # An even subsample of each plan-wide measure.
    chains: pd.DataFrame
    ensemble: pd.DataFrame  # One row, as the audit's, with `trip_margin` too.

    @property
    def converged(self) -> bool:
        """Of the plan-wide rows. Each school and border has its own `row_converged`."""
        return bool(self.ensemble["converged"].iloc[0])


def neutral_zones(plan: Plan, job: Job) -> Neutral:
    """The result depends on the job's seed and effort, and not on its workers."""
    problem = plan.problem
    holding = uncapped_holding(plan)
    law = neutral_law(plan, holding.space)
    schools = school_rows(plan)
    score = partial(scored, problem, schools)
    own = score(plan.zone[None])
    watched = [*plan_wide(problem), *schools.index]
    own_job = replace(job, seed=derive(job.seed, NEUTRAL))
    with ThreadPoolExecutor(job.workers) as pool:
        chains = Chains(law, score, watched, neutral_steps(law, job.effort), own_job, pool)
        chains.run()
    scores = chains.scores
    measures = chains.described(own[watched].iloc[0]).assign(value=own.iloc[0])
    borders = _described_borders(borders_of(plan, schools, own), own, chains)
    tests = p_values(problem, pd.concat([own, scores], ignore_index=True), measures, borders)
    about = ensemble_row(NEUTRAL, neutral_description(law, holding, TRIP_MARGIN), law) | {
        "tested_among": wording(problem)(Note("among_neutral")),
        "least_p_value": tests.least,
        "converged": bool(measures["row_converged"][plan_wide(problem)].all()),
        "samples": len(scores),
        "mean_moved_share": scores["moved_share"].mean() if problem.has_today else np.nan,
        "trip_margin": TRIP_MARGIN,
    }
    return Neutral(
        _measure_table(problem, measures.join(tests.measures), schools),
        _with_verdict(borders.assign(p_value=tests.borders)).reindex(columns=_BORDER_COLUMNS),
        _unit_table(problem, chains.shares()),
        some_draws(scores[plan_wide(problem)]),
        chains.summary(NEUTRAL),
        pd.DataFrame([about]),
    )


def neutral_law(plan: Plan, space: Space) -> Law:
    problem = plan.problem
    trips = problem.all_trips if problem.has_travel else _paths(problem)
    total = float(problem.students @ at_own_school(trips, plan.zone)) or 1.0
    unit_burden = _UNIT_DETOUR * typical_unit(problem) * total / problem.students.sum()
    ceiling = total * (1 + TRIP_MARGIN)
    return Law(
        problem,
        space,
        lambda school: problem.students * trips[:, school],
        ceiling,
        unit_burden,
        _FORGETTING_ROOM * total,
    )


def _paths(problem: Problem) -> Floats:
    """By unit and school, without coordinates: the shortest way from unit to unit, each taken as a square."""
    a, b, _, _ = problem.graph
    widths = np.sqrt(problem.area)
    steps = coo_array(((widths[a] + widths[b]) / 2, (a, b)), shape=(len(widths), len(widths)))
    return np.nan_to_num(dijkstra(steps.tocsr(), directed=False, indices=problem.sites).T, posinf=0.0)


def _described_borders(borders: pd.DataFrame, own: pd.DataFrame, chains: Chains) -> pd.DataFrame:
    by_border = np.array([gaps(borders, table) for table in chains.tables]).transpose(2, 0, 1)
    ranges = pd.DataFrame(map(diagnostics.quantiles, by_border))
    checks = chains.diagnosed(dict(enumerate(by_border)))
    return borders.assign(value=gaps(borders, own)[0]).join([ranges, checks])


def _measure_table(problem: Problem, by_measure: pd.DataFrame, schools: pd.DataFrame) -> pd.DataFrame:
    table = measure_rows(by_measure.assign(ensemble=NEUTRAL, exact=False))
    groups = {DISSIMILARITY + group: group for group in problem.share_gaps} | schools["group"].to_dict()
    return _with_verdict(
        table.assign(group=table["measure"].map(groups), school=table["measure"].map(schools["school"]))
    )


def _with_verdict(table: pd.DataFrame) -> pd.DataFrame:
    return table.assign(unusual=table["p_value"] <= SIGNIFICANT)


def _unit_table(problem: Problem, shares: Floats) -> pd.DataFrame:
    unit, school = np.nonzero(shares)
    return pd.DataFrame(
        {"unit": problem.unit_ids[unit], "school": problem.school_ids[school], "share": shares[unit, school]}
    )
