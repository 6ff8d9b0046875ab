"""Runs one chain and keeps its thinned plans."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from spatial_ops.arrays import Ints
from spatial_ops.ensembles.flip_chains import FLIP_CHAINS
from spatial_ops.ensembles.reference import space_holding
from spatial_ops.ensembles.walkers import CompiledFlips, Reversible, Walker
from spatial_ops.findings import refusal, some
from spatial_ops.kernel.rng import derive
from spatial_ops.kernel.state import total
from spatial_ops.plans.measures import score
from spatial_ops.plans.plan import Plan
from spatial_ops.plans.problem import Problem
from spatial_ops.plans.rules import RuleSet, rule_set
from spatial_ops.search.job import Job, Progress, cores
from spatial_ops.search.least_cap import fewest_moves
from spatial_ops.search.optimizing import is_seeded, optimize
from spatial_ops.search.seeding import starting_state
from spatial_ops.search.space import Space

CHAINS = (*FLIP_CHAINS, "reversible", "recom")
DEFAULT_SAMPLES = 100
MAX_ROWS = 200_000_000
_KINDS = {
    "reversible": "Exact: in the long run a plan's probability is proportional to exp(-beta x objective).",
    "recom": "Not exact: ReCom is not reversible, and its distribution is not known.",
    **dict.fromkeys(FLIP_CHAINS, "Descriptive: this chain samples no stated distribution."),
}


@dataclass(frozen=True, eq=False, repr=False)
class Ensemble:
    """The thinned plans of one chain."""

    problem: Problem
    zones: Ints  # A row a sample.
    at_step: Ints
    best: Plan
    seconds: float  # In the chain alone.
    stuck: bool
    notes: tuple[str, ...]

    @property
    def steps(self) -> int:
        return int(self.at_step[-1])

    def plan(self, sample: int) -> Plan:
        return Plan(self.problem, self.zones[sample], f"sample {sample}", self.best.rules)

    @cached_property
    def measures(self) -> pd.DataFrame:
        """A row a sample."""
        return score(self.problem, self.zones).assign(sample=range(len(self.zones)), step=self.at_step)

    @property
    def assignments(self) -> pd.DataFrame:
        """Columns sample, unit and school."""
        samples, units = self.zones.shape
        return pd.DataFrame(
            {
                "sample": np.repeat(np.arange(samples), units),
                "unit": self.problem.unit_ids.take(np.tile(np.arange(units), samples)),
                "school": self.problem.school_ids.take(self.zones.ravel()),
            }
        )


def sample(
    problem: Problem,
    chain: str,
    steps: int,
    *,
    engine: str | None = None,
    objective: str | None = None,
    beta: float = 0.0,
    thin: int | None = None,
    start: str | None = None,
    max_moved: float | None = None,
    seed: int = 0,
    constraints: Sequence[Callable[[Any], bool]] = (),
    progress: Progress | None = None,
) -> Ensemble:
    """Run one chain, and keep every `thin`-th plan (by default, 100 in all).

    The objective, which also decides the default rules, is the paper's for BAA, BCAA and AIO and the planner's for
    the others. `constraints` are functions of a GerryChain Partition, for the chains that run on GerryChain.
    """
    engine = _engine(problem, chain, engine, bool(constraints))
    thin = max(1, steps // DEFAULT_SAMPLES) if thin is None else thin
    if steps < 1 or thin < 1 or not 0 <= beta < np.inf or (beta and chain != "reversible"):
        raise refusal(
            "sample", "", "steps and thin must be 1 or more, and beta 0 or more", "Only reversible takes a beta."
        )
    if steps // thin * len(problem.units) > MAX_ROWS:
        raise refusal("sample", "thin", f"this would keep over {MAX_ROWS:,} rows", "Raise it.")
    objective = objective or ("paper" if chain in FLIP_CHAINS else "planner")
    rules, seeded = rule_set(problem, objective, max_moved), is_seeded(problem, start)
    space, notes = _space(problem, rules, chain, objective, max_moved, seeded, seed)
    walker = _walker(problem, space, chain, engine, derive(seed, chain), beta, constraints)
    walker.advance(0)  # Compiles outside the clock.
    zones, at_step, taken, stuck, seconds = [], [], 0, False, 0.0
    while taken < steps and not stuck:
        wanted, began = min(thin, steps - taken), time.perf_counter()
        got = walker.advance(wanted)
        seconds += time.perf_counter() - began
        taken, stuck = taken + got, got < wanted
        zones.append(walker.current())
        at_step.append(taken)
        if progress is not None:
            progress(taken / steps)
    if stuck:
        notes.append(f"The chain stopped after {taken:,} of {steps:,} steps: it has no valid move.")
    elif (np.array(zones) == space.start).all():
        notes.append("Every sample is the starting plan: the chain found no move to accept.")
    best = Plan(problem, space.to_units(walker.best()), chain + "*" * (not seeded), rules)
    return Ensemble(
        problem, space.to_units(np.array(zones)), np.array(at_step), best, seconds, stuck, (_KINDS[chain], *notes)
    )


def _engine(problem: Problem, chain: str, engine: str | None, has_constraints: bool) -> str:
    if chain not in CHAINS:
        raise refusal("chain", "", f'"{chain}" is unknown', f"Choose from {some(CHAINS)}.")
    engines = {"reversible": ["compiled"], "recom": ["gerrychain"]}.get(chain, ["gerrychain", "compiled"])
    engine = engine or (problem.settings.run.engine if len(engines) > 1 and not has_constraints else engines[0])
    if engine not in engines:
        raise refusal("engine", "", f'{chain} does not run on "{engine}"', f"Choose {' or '.join(engines)}.")
    if has_constraints and engine == "compiled":
        raise refusal("constraints", "", "a compiled chain cannot call Python", "Use a chain on GerryChain.")
    return engine


def _space(
    problem: Problem, rules: RuleSet, chain: str, objective: str, max_moved: float | None, seeded: bool, seed: int
) -> tuple[Space, list[str]]:
    """A space whose start meets the rules, if a search can find such a plan."""
    space, notes = Space.of(problem, rules, objective, enclosed_as_one=chain not in FLIP_CHAINS), list(rules.notes)
    state = starting_state(space, seed, seeded)
    space = replace(space, start=state.zone)
    if total(state, "excess") or total(state, "breaches"):
        effort = 0.1 if chain in FLIP_CHAINS else 0.5  # The pipeline starts many of the first kind.
        plan = fewest_moves(problem, rules, objective, Job(seed, effort=effort, workers=cores()))
        if (
            plan is None
            or (plan.measures["moved_share"] or 0) > rules.max_moved
            or (space.layout.held & ~rules.kept).any()
        ):
            plan = optimize(problem, objective=objective, max_moved=max_moved, seed=seed, effort=effort)
        space = replace(space, start=space.to_nodes(plan.zone))
        notes.append("The starting plan breaks a rule, so the chain starts from a searched one near today's.")
        if len(plan.breaches) or (space.layout.held & ~rules.kept).any():
            space, _, waived = space_holding(problem, rules, plan.zone, objective)
            notes += [f"No plan found meets every rule. Waived: {'; '.join(waived)}."] if waived else []
    if (space.layout.held & ~rules.kept).any():
        notes.append("Some detached pieces cannot be joined up within the rules, and are held fixed.")
    return space, notes


def _walker(
    problem: Problem, space: Space, chain: str, engine: str, seed: int, beta: float, constraints: Sequence[Any]
) -> Walker:
    if engine == "compiled":
        return Reversible(space, seed, beta) if chain == "reversible" else CompiledFlips(space, seed, chain)
    from spatial_ops.ensembles.gerrychain_chains import GerryChainFlips, ReCom  # Slow to import.

    if chain == "recom":
        return ReCom(problem, space, seed, constraints)
    return GerryChainFlips(problem, space, seed, chain, constraints)
