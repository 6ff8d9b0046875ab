"""Runs one chain and keeps its thinned plans."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from spatial_ops.arrays import Ints
from spatial_ops.chains.flip_chains import FLIP_CHAINS
from spatial_ops.chains.start import Start, settled, space_at
from spatial_ops.chains.walkers import CompiledFlips, ForestWalk, Reversible, Walker
from spatial_ops.findings import refusal, some
from spatial_ops.kernel.rng import derive
from spatial_ops.kernel.space import Space
from spatial_ops.notes import Note
from spatial_ops.plans.measures import score
from spatial_ops.plans.names import Kind
from spatial_ops.plans.plan import Plan
from spatial_ops.plans.problem import Problem
from spatial_ops.plans.rule_set import rule_set
from spatial_ops.plans.wording import wording
from spatial_ops.search.job import Progress
from spatial_ops.search.optimizing import is_seeded, starred

CHAINS = (*FLIP_CHAINS, "reversible", "forest", "recom")
DEFAULT_SAMPLES = 100
MAX_ROWS = 200_000_000
_ONE_ENGINE = {"reversible": ["compiled"], "forest": ["compiled"], "recom": ["gerrychain"]}
_KINDS = {
    "reversible": Note("chain_is_exact"),
    "forest": Note("chain_of_forests"),
    "recom": Note("chain_is_not_exact"),
    **dict.fromkeys(FLIP_CHAINS, Note("chain_is_descriptive")),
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
    noted: tuple[Note, ...]

    @property
    def notes(self) -> tuple[str, ...]:
        return wording(self.problem).each(self.noted)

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
    first = settled(problem, Start(objective, max_moved, is_seeded(problem, start), chain in FLIP_CHAINS, seed))
    return run_chain(problem, chain, engine, first, space_at(problem, first), steps, thin, beta, constraints, progress)


def flip_chains(problem: Problem, engine: str, start: Start, steps: int, thin: int) -> list[Ensemble]:
    """BAA, BCAA and AIO, from one start."""
    first = settled(problem, start, workers=1)
    laid_out = space_at(problem, first)
    return [run_chain(problem, chain, engine, first, laid_out, steps, thin) for chain in FLIP_CHAINS]


def of_the_long_chains(samples: pd.DataFrame) -> pd.DataFrame:
    """Rows of `ensemble_metrics`. Beside compiled chains, one on GerryChain is short, and shows only its start."""
    is_compiled = samples["engine"] == "compiled"
    return samples[is_compiled] if is_compiled.any() else samples


def run_chain(
    problem: Problem,
    chain: str,
    engine: str,
    start: Start,
    laid_out: tuple[Space, list[Note]],
    steps: int,
    thin: int,
    beta: float = 0.0,
    constraints: Sequence[Callable[[Any], bool]] = (),
    progress: Progress | None = None,
) -> Ensemble:
    space, notes = laid_out[0], list(laid_out[1])
    walker = _walker(problem, space, chain, engine, derive(start.seed, chain), beta, constraints)
    walker.advance(0)  # Compiles outside the clock.
    zones = []
    at_step = []
    taken = 0
    stuck = False
    seconds = 0.0
    while taken < steps and not stuck:
        wanted = min(thin, steps - taken)
        began = time.perf_counter()
        got = walker.advance(wanted)
        seconds += time.perf_counter() - began
        taken = taken + got
        stuck = got < wanted
        zones.append(walker.current())
        at_step.append(taken)
        if progress is not None:
            progress(taken / steps)
    if stuck:
        notes.append(Note("chain_stuck", taken=taken, steps=steps))
    elif (np.array(zones) == space.start).all():
        notes.append(Note("chain_never_moved"))
    rules = rule_set(problem, start.objective, start.max_moved)
    best = Plan(problem, space.to_units(walker.best()), starred(chain, start.seeded), rules, kind=Kind.METHOD)
    return Ensemble(
        problem, space.to_units(np.array(zones)), np.array(at_step), best, seconds, stuck, (_KINDS[chain], *notes)
    )


def _engine(problem: Problem, chain: str, engine: str | None, has_constraints: bool) -> str:
    if chain not in CHAINS:
        raise refusal("chain", "", f'"{chain}" is unknown', f"Choose from {some(CHAINS)}.")
    engines = _ONE_ENGINE.get(chain, ["gerrychain", "compiled"])
    stated = problem.settings.run.engine if len(engines) > 1 and not has_constraints else None
    engine = engine or stated or engines[0]
    if engine not in engines:
        raise refusal("engine", "", f'{chain} does not run on "{engine}"', f"Choose {' or '.join(engines)}.")
    if has_constraints and engine == "compiled":
        raise refusal("constraints", "", "a compiled chain cannot call Python", "Use a chain on GerryChain.")
    return engine


def _walker(
    problem: Problem, space: Space, chain: str, engine: str, seed: int, beta: float, constraints: Sequence[Any]
) -> Walker:
    if chain == "forest":
        return ForestWalk(problem, space, seed)
    if engine == "compiled":
        return Reversible(space, seed, beta) if chain == "reversible" else CompiledFlips(space, seed, chain)
    from spatial_ops.chains.gerrychain_chains import GerryChainFlips, ReCom  # Slow to import.

    if chain == "recom":
        return ReCom(problem, space, seed, constraints)
    return GerryChainFlips(problem, space, seed, chain, constraints)
