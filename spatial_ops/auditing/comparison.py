"""A plan against one set of alternatives: its p-values, its percentiles, and how far they can be trusted."""

from concurrent.futures import Executor
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from spatial_ops.arrays import Floats, Ints
from spatial_ops.auditing import significance
from spatial_ops.auditing.audited_measures import MATCHED, NO_MORE_MOVED, badness, measured, plan_wide, published
from spatial_ops.auditing.convergence import Chains
from spatial_ops.auditing.reference import Reference
from spatial_ops.auditing.rows import ensemble_row, measure_rows, some_draws
from spatial_ops.auditing.verdict import SIGNIFICANT
from spatial_ops.kernel.rng import derive
from spatial_ops.kernel.state import total
from spatial_ops.plans.plan import Plan
from spatial_ops.plans.problem import Problem
from spatial_ops.recommending.headline import score_better
from spatial_ops.search.job import Job

_SPOKE_SWEEPS = 20  # A spoke's steps for each flip that it has to choose from.
_FEWEST_FLIPS = 250  # Smaller districts do not mix any faster.
_SPOKES_A_TEST = 60
_BATCH = 60
_ENOUGH = 4  # Times as many spokes as bad as the plan as an unusual result may have.
_EXAMPLES = 3


class Ranking(NamedTuple):
    measures: pd.DataFrame
    ensemble: dict[str, object]
    chains: pd.DataFrame
    agreement: Floats
    draws: pd.DataFrame
    better: list[Ints]  # A few draws whose measures are better.
    spare_steps: float


def beats(other: Plan, plan: Plan, chosen: list[str]) -> bool:
    theirs, own = badness(measured(plan.problem, np.stack([other.zone, plan.zone]))[chosen]).to_numpy()
    return bool((theirs < own).all())


def tested(
    problem: Problem,
    reference: Reference,
    steps: int,
    seed: int,
    pool: Executor | None = None,
    spokes_a_test: int = _SPOKES_A_TEST,
) -> pd.DataFrame:
    """By measure: value, p_raw, p_value, and whether it varies among the spokes.

    Bonferroni corrects for every plan-wide measure, and the schools as one.
    """
    tests = len(plan_wide(problem, MATCHED)) + len(plan_wide(problem, NO_MORE_MOVED)) + 1
    spokes = spokes_a_test * tests - 1
    space = reference.test_space
    batches = [range(spokes)[first : first + _BATCH] for first in range(0, spokes, _BATCH)]
    tables = [measured(problem, space.to_units(space.start[None]))]
    for ends in significance.spoke_ends(space, reference.test_window, batches, steps, seed, pool):
        tables.append(measured(problem, ends))
        table = pd.concat(tables, ignore_index=True)
        ranked = _ranked(problem, reference, table)
        # Besag and Clifford's (1991) early stop: further spokes could no longer make any measure unusual.
        if ranked["p_value"].min() * len(table) >= _ENOUGH * SIGNIFICANT * spokes_a_test:
            break
    return ranked.assign(p_value=np.minimum(1, ranked["p_value"] * tests), varies=table[ranked.index].nunique() > 1)


def _ranked(problem: Problem, reference: Reference, table: pd.DataFrame) -> pd.DataFrame:
    """The first row among all, with `p_value` corrected for the schools alone."""
    wide = plan_wide(problem, reference.name)
    raw = family = significance.p_values(badness(table[wide]).to_numpy())
    schools = published(problem, reference.name, table)[len(wide) :]
    if schools:
        alone, together = significance.family_p_values(table[schools].to_numpy())
        raw = np.concatenate([raw, alone])
        family = np.concatenate([family, together])
    return pd.DataFrame({"value": table[wide + schools].iloc[0], "p_raw": raw, "p_value": family})


def spoke_steps(reference: Reference, effort: float = 1.0) -> int:
    flips = max(_FEWEST_FLIPS, 2 * total(reference.test_space.state(0), "cut_count"))
    return max(1, round(_SPOKE_SWEEPS * flips * effort))


def compare(plan: Plan, reference: Reference, chosen: list[str], job: Job, pool: Executor, budget: float) -> Ranking:
    """`budget` is the most steps for the percentiles. With none, there are only the p-values."""
    problem = plan.problem
    tests = tested(problem, reference, spoke_steps(reference, job.effort), derive(job.seed, "test"), pool)
    has_others = tests.pop("varies").any()
    rows = tests.assign(ensemble=reference.name, exact=reference.exact)
    about = ensemble_row(reference.name, reference.description, reference.law) | {
        "tested_among": reference.test_description,
        "least_p_value": 1 / _SPOKES_A_TEST,
        "better_on": ", ".join(chosen),
    }
    if not budget:
        return _without_percentiles(plan, rows, about, has_others)
    chains = alternatives(plan, reference, job, pool, budget)
    rows = rows.join(chains.described(tests["value"]))
    scores = chains.scores
    own = badness(measured(problem, plan.zone[None])[chosen]).to_numpy()
    beating = np.flatnonzero(score_better(plan, scores) & (badness(scores[chosen]).to_numpy() < own).all(axis=1))
    examples = np.unique(chains.plans(beating[:: len(beating) // _EXAMPLES or 1]), axis=0)
    about |= {
        "converged": bool(rows["row_converged"].all()),
        "samples": len(scores),
        "mean_moved_share": scores["moved_share"].mean() if problem.has_today else np.nan,
        "better_samples": len(beating),
    }
    return Ranking(
        measure_rows(rows),
        about,
        chains.summary(reference.name),
        chains.agreement(),
        some_draws(scores[plan_wide(problem, reference.name)]),
        list(examples[:_EXAMPLES]),
        chains.spare_steps,
    )


def alternatives(plan: Plan, reference: Reference, job: Job, pool: Executor, budget: float) -> Chains:
    """The chains, once they have run."""
    score = partial(measured, plan.problem)
    chains = Chains(
        reference.law, score, published(plan.problem, reference.name, score(plan.zone[None])), budget, job, pool
    )
    chains.run()
    return chains


def _without_percentiles(plan: Plan, rows: pd.DataFrame, about: dict[str, object], has_others: bool) -> Ranking:
    """The one row of `chains` says whether the p-values' chain found another plan."""
    chain = {"ensemble": about["ensemble"], "chain": 0, "steps": 0, "acceptance_rate": np.nan, "diversity": np.nan}
    chains = pd.DataFrame([chain | {"stuck": not has_others, "rungs": 0, "arrivals": 0}])
    nothing = some_draws(pd.DataFrame(columns=rows.index, dtype=float))
    unknown = np.full(len(plan.zone), np.nan)
    return Ranking(measure_rows(rows.assign(row_converged=False)), about, chains, unknown, nothing, [], 0.0)
