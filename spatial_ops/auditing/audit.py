"""Is this plan unusual among the reasonable alternatives? docs/audit.md gives the method."""

from collections.abc import Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from spatial_ops.arrays import Floats, Ints
from spatial_ops.auditing import diagnostics, significance
from spatial_ops.auditing.audited_measures import (
    MATCHED,
    NO_MORE_MOVED,
    SCHOOL,
    badness,
    chosen_measures,
    measured,
    plan_wide,
)
from spatial_ops.auditing.convergence import DRAWS_A_ROUND, MIN_ROUNDS, Chains
from spatial_ops.auditing.reference import Reference, references
from spatial_ops.auditing.verdict import verdict
from spatial_ops.kernel.rng import derive
from spatial_ops.plans.plan import Plan
from spatial_ops.plans.problem import Problem
from spatial_ops.plans.rules import rule_set
from spatial_ops.search.job import Progress, cores

_STEPS_A_DRAW = 24  # For each node, at effort 1.
_STEPS_A_SPOKE = 24
_FEWEST_NODES = 200  # Smaller districts do not mix any faster.
_MAX_ROUNDS = 40
_EXAMPLES = 3
_KEPT_DRAWS = 400


@dataclass(frozen=True, eq=False, repr=False)
class Audit:
    plan: Plan
    converged: bool
    verdict: str
    measures: pd.DataFrame  # A row a measure: value, percentile, p_value, rhat, ess and more.
    ensembles: pd.DataFrame  # What each set of alternatives is.
    chains: pd.DataFrame
    units: pd.DataFrame  # How often the matched alternatives give each unit the audited school.
    draws: pd.DataFrame  # An even subsample of each plan-wide measure.
    better: list[Plan]  # A few matched alternatives that beat the plan on every chosen measure.

    def __repr__(self) -> str:
        return f"<Audit of {self.plan.name}: {self.verdict}>"


class _Part(NamedTuple):
    measures: pd.DataFrame
    ensemble: dict[str, object]
    chains: pd.DataFrame
    agreement: Floats
    draws: pd.DataFrame
    better: list[Ints]


def audit(
    problem: Problem,
    plan: Plan,
    *,
    measures: Sequence[str] | None = None,
    seed: int = 0,
    effort: float = 1.0,
    workers: int | None = None,
    progress: Progress | None = None,
) -> Audit:
    """Compare a plan, as it is, with alternatives under the same rules.

    `measures` are those on which an alternative must beat the plan to count as better; by default, the matched
    ensemble's plan-wide ones. The result depends on the seed and the effort, not on the number of workers.
    """
    chosen = chosen_measures(problem, measures)
    rules = plan.rules or rule_set(problem)
    parts: list[_Part] = []

    def report(share: float) -> None:
        if progress is not None:
            progress((len(parts) + share) / 2)

    with ThreadPoolExecutor(workers or cores()) as pool:
        for reference in references(problem, rules, plan.zone, seed):
            parts.append(
                _against(problem, plan.zone, reference, chosen, derive(seed, reference.name), effort, pool, report)
            )
    table, chains = (
        pd.concat([getattr(part, name) for part in parts], ignore_index=True) for name in ("measures", "chains")
    )
    ensembles = pd.DataFrame([part.ensemble for part in parts])
    matched = next(part for part in parts if part.ensemble["ensemble"] == MATCHED)
    converged = bool(ensembles["converged"].all())
    return Audit(
        plan,
        converged,
        verdict(table, chains, converged),
        table,
        ensembles,
        chains,
        plan.assignment.assign(agreement=matched.agreement),
        pd.concat([part.draws for part in parts], ignore_index=True),
        [Plan(problem, zone, f"alternative {number}", rules) for number, zone in enumerate(matched.better, 1)],
    )


def tested(
    problem: Problem, reference: Reference, steps: int, seed: int, pool: Executor | None = None, spokes_a_test: int = 60
) -> pd.DataFrame:
    """By measure: value, p_raw and p_value. Bonferroni corrects for every plan-wide measure, and the schools as one."""
    tests = len(plan_wide(problem, MATCHED)) + len(plan_wide(problem, NO_MORE_MOVED)) + 1
    ends = significance.spoke_ends(
        reference.test_space, reference.test_window, spokes_a_test * tests - 1, steps, seed, pool
    )
    table = measured(problem, ends)
    wide = plan_wide(problem, reference.name)
    raw = family = significance.p_values(badness(table[wide]).to_numpy())
    schools = [name for name in table.columns if name.startswith(SCHOOL) and reference.name == MATCHED]
    if schools:
        alone, together = significance.family_p_values(table[schools].to_numpy())
        raw = np.concatenate([raw, alone])
        family = np.concatenate([family, together])
    return pd.DataFrame(
        {"value": table[wide + schools].iloc[0], "p_raw": raw, "p_value": np.minimum(1, family * tests)}
    )


def _against(
    problem: Problem,
    zone: Ints,
    reference: Reference,
    chosen: list[str],
    seed: int,
    effort: float,
    pool: Executor,
    progress: Progress,
) -> _Part:
    work = max(_FEWEST_NODES, len(reference.space.start)) * effort
    tests = tested(problem, reference, max(1, round(_STEPS_A_SPOKE * work)), derive(seed, "test"), pool)
    chains = Chains(problem, reference, max(1, round(_STEPS_A_DRAW * work)), seed, pool)
    own = badness(measured(problem, zone[None])[chosen]).to_numpy()
    agreeing = np.zeros(len(zone))
    beaten = 0
    moved_share = []
    better: dict[bytes, Ints] = {}
    rounds = max(MIN_ROUNDS, round(_MAX_ROUNDS * min(1, 4 * effort)))
    for done in range(rounds):
        plans, scores = chains.run_round()
        agreeing += (plans == zone).sum(axis=0)
        beating = plans[(badness(scores[chosen]).to_numpy() < own).all(axis=1)]
        beaten += len(beating)
        better |= {
            plan.tobytes(): plan for plan in beating[:: len(beating) // _EXAMPLES or 1] if len(better) < _EXAMPLES
        }
        moved_share.append(scores["moved_share"].mean() if problem.has_today else np.nan)
        if chains.should_stop(rounds):
            break
        progress((done + 1) / rounds)
    progress(1.0)
    total_draws = len(chains.states) * len(chains.tables) * DRAWS_A_ROUND
    described = pd.DataFrame([_described(chains.draws(name), value) for name, value in tests["value"].items()])
    ensemble = {
        "ensemble": reference.name,
        "description": reference.description,
        "converged": chains.converged,
        "samples": total_draws,
        "mean_moved_share": np.mean(moved_share),
        "better_samples": beaten,
        "better_on": ", ".join(chosen),
    }
    wide = {
        name: chains.draws(name).ravel()[:: -(-total_draws // _KEPT_DRAWS)]
        for name in plan_wide(problem, reference.name)
    }
    return _Part(
        tests.reset_index(names="measure").join(described).assign(ensemble=reference.name, exact=reference.exact),
        ensemble,
        chains.summary(),
        agreeing / total_draws,
        pd.DataFrame(wide).melt(var_name="measure"),
        list(better.values())[:_EXAMPLES],
    )


def _described(draws: Floats, value: float) -> dict[str, float]:
    percentile, error = diagnostics.percentile(draws, value)
    low, median, high = np.quantile(draws, [0.05, 0.5, 0.95])
    return {
        "percentile": percentile,
        "percentile_error": error,
        "ensemble_q05": low,
        "ensemble_median": median,
        "ensemble_q95": high,
        "rhat": diagnostics.rhat(draws),
        "ess": diagnostics.bulk_ess(draws),
        "ess_tail": diagnostics.tail_ess(draws),
    }
