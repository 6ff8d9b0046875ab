"""A plan against one set of alternatives: its p-values, its percentiles, and how far they can be trusted."""

from concurrent.futures import Executor
from typing import NamedTuple

import numpy as np
import pandas as pd

from spatial_ops.arrays import Floats, Ints
from spatial_ops.auditing import diagnostics, significance
from spatial_ops.auditing.audited_measures import MATCHED, NO_MORE_MOVED, badness, measured, plan_wide, published
from spatial_ops.auditing.convergence import Chains
from spatial_ops.auditing.reference import Reference
from spatial_ops.auditing.verdict import SIGNIFICANT
from spatial_ops.kernel.rng import derive
from spatial_ops.kernel.state import total
from spatial_ops.plans.plan import Plan
from spatial_ops.plans.problem import Problem
from spatial_ops.recommending.headline import score_better
from spatial_ops.search.job import Job

# At effort 1, the most steps of each set's chains. What the first leaves passes to the second.
_BUDGETS = {MATCHED: 700e6, NO_MORE_MOVED: 250e6}
_QUICK_UNITS = 1000  # With more, a step takes longer, as contiguity is searched for in larger zones.
_SPOKE_SWEEPS = 20  # A spoke's steps for each flip that it has to choose from.
_FEWEST_FLIPS = 250  # Smaller districts do not mix any faster.
_SPOKES_A_TEST = 60
_BATCH = 60
_ENOUGH = 4  # Times as many spokes as bad as the plan as an unusual result may have.
_EXAMPLES = 3
_KEPT_DRAWS = 400


class Comparison(NamedTuple):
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
    """By measure: value, p_raw and p_value. Bonferroni corrects for every plan-wide measure, and the schools as one."""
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
    return ranked.assign(p_value=np.minimum(1, ranked["p_value"] * tests))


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
    flips = max(_FEWEST_FLIPS, 2 * total(reference.space.state(0), "cut_count"))
    return max(1, round(_SPOKE_SWEEPS * flips * effort))


def compare(
    plan: Plan, reference: Reference, chosen: list[str], job: Job, pool: Executor, spare_steps: float = 0.0
) -> Comparison:
    problem = plan.problem
    tests = tested(problem, reference, spoke_steps(reference, job.effort), derive(job.seed, "test"), pool)
    budget = _BUDGETS[reference.name] * job.effort / max(1.0, len(plan.zone) / _QUICK_UNITS)
    chains = Chains(problem, reference, budget + spare_steps, job.seed, pool)
    own = badness(measured(problem, plan.zone[None])[chosen]).to_numpy()
    agreeing = np.zeros(len(plan.zone))
    beaten = 0
    better: dict[bytes, Ints] = {}
    while not chains.should_stop():
        plans, scores = chains.run_round()
        agreeing += (plans == plan.zone).sum(axis=0)
        beating = plans[score_better(plan, scores) & (badness(scores[chosen]).to_numpy() < own).all(axis=1)]
        beaten += len(beating)
        if len(better) < _EXAMPLES:
            better |= {zone.tobytes(): zone for zone in beating[:: len(beating) // _EXAMPLES or 1]}
        job.report(0.0, chains.spent / chains.budget)
    job.report(0.0, 1.0)
    described = pd.DataFrame([_described(chains.draws(name), value) for name, value in tests["value"].items()])
    described = described.set_axis(tests.index).join(chains.diagnosed())
    described["row_converged"] &= not chains.summary()["stuck"].any()
    wide = {name: chains.draws(name).ravel() for name in plan_wide(problem, reference.name)}
    samples = len(next(iter(wide.values())))
    ensemble = {
        "ensemble": reference.name,
        "description": reference.description,
        "tested_among": reference.test_description,
        "least_p_value": 1 / _SPOKES_A_TEST,
        "converged": bool(described["row_converged"].all()),
        "samples": samples,
        "mean_moved_share": chains.draws("moved_share").mean() if problem.has_today else np.nan,
        "better_samples": beaten,
        "better_on": ", ".join(chosen),
    }
    return Comparison(
        tests.join(described).reset_index(names="measure").assign(ensemble=reference.name, exact=reference.exact),
        ensemble,
        chains.summary(),
        agreeing / samples,
        pd.DataFrame(wide)[:: -(-samples // _KEPT_DRAWS)].melt(var_name="measure"),
        list(better.values())[:_EXAMPLES],
        max(0.0, chains.budget - chains.spent) if ensemble["converged"] else 0.0,
    )


def _described(draws: Floats, value: float) -> dict[str, float]:
    percentile, error = diagnostics.percentile(draws, value)
    return {"percentile": percentile, "percentile_error": error} | diagnostics.quantiles(draws)
