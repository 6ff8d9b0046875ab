"""BAA, BCAA and AIO, and where the plans stand in them."""

from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd

from assets.checks import drawn_plans_valid
from assets.compute.recipes import Inputs
from assets.compute.steps import step
from assets.schemas.columns import SCORES
from assets.storage.plans import plan_rows
from assets.storage.tables import Frames, stack
from spatial_ops.auditing.diagnostics import mid_ranks, quantiles, rhat
from spatial_ops.chains.flip_chains import FLIP_CHAINS
from spatial_ops.chains.sampling import run_chain
from spatial_ops.chains.start import Start, settled
from spatial_ops.kernel.rng import derive
from spatial_ops.plans.names import Kind

_STEPS = {"gerrychain": 2_500, "compiled": 2_500_000}  # For each chain, at effort 1.
_SAMPLES = 25
_COMPARED = ("objective", "balance", "compactness")


class _Chain(NamedTuple):
    kind: str
    number: int
    start: Start


@step(
    ["ensemble_plans", "ensemble_metrics", "ensemble_chains", "ensemble_best"],
    "ensembles",
    settings=["run"],
    checks=[drawn_plans_valid],
    is_search=True,
)
def run_chains(inputs: Inputs) -> Frames:
    run = inputs.problem.settings.run
    samples = max(2, min(_SAMPLES, round(_SAMPLES * 4 * run.effort)))
    thin = max(1, round(_STEPS[run.engine] * run.effort / samples))
    problem = inputs.problem
    workers = inputs.workers
    seeds = [derive(run.seed, number) % 2**31 for number in range(run.chains)]
    wanted = [Start("paper", None, seeded=not problem.has_today, single_units=True, seed=seed) for seed in seeds]
    starts = workers.run("starting plans", [partial(settled, problem, start, workers=1) for start in wanted])
    jobs = [_Chain(kind, number, start) for kind in FLIP_CHAINS for number, start in enumerate(starts)]
    tasks = [partial(run_chain, problem, job.kind, run.engine, job.start, thin * samples, thin) for job in jobs]
    chains = workers.run("chains", tasks)
    labels = [{"ensemble": chain.best.name, "chain": job.number} for chain, job in zip(chains, jobs, strict=True)]
    summary = pd.DataFrame(labels).assign(
        seed=[job.start.seed for job in jobs],
        steps=[chain.steps for chain in chains],
        stuck=[chain.stuck for chain in chains],
        best_objective=[chain.best.measures["objective"] for chain in chains],
        note=[" ".join(chain.notes) for chain in chains],
    )
    scores = [chain.measures.reindex(columns=["sample", "step", *(score.name for score in SCORES)]) for chain in chains]
    best = summary.groupby("ensemble", sort=False)["best_objective"].idxmin()
    return {
        "ensemble_plans": stack(chain.assignments.assign(**label) for chain, label in zip(chains, labels, strict=True)),
        "ensemble_metrics": stack(table.assign(**label) for table, label in zip(scores, labels, strict=True)),
        "ensemble_chains": summary,
        "ensemble_best": plan_rows(chains[row].best for row in best),
    }


@step(["comparison"], "ensembles")
def compare(inputs: Inputs, plan_metrics: pd.DataFrame, ensemble_metrics: pd.DataFrame) -> Frames:
    is_compared = ~plan_metrics["kind"].isin([Kind.SCENARIO, Kind.CLOSURE, Kind.OPTION])
    plans = plan_metrics[is_compared & ~plan_metrics["plan"].isin(ensemble_metrics["ensemble"])]
    parts = []
    for (ensemble, samples), measure in product(ensemble_metrics.groupby("ensemble", sort=False), _COMPARED):
        draws = samples[measure].to_numpy()
        percentiles = [100 * mid_ranks(draws, value).mean() for value in plans[measure]]
        about = {"ensemble": ensemble, "measure": measure, "rhat": _rhat(samples, measure)} | quantiles(draws)
        parts.append(plans[["plan"]].assign(value=plans[measure], percentile=percentiles, **about))
    return {"comparison": pd.concat(parts).sort_index(kind="stable").assign(standing="descriptive")}


def _rhat(samples: pd.DataFrame, measure: str) -> float:
    """A chain that got stuck is short, and cuts the others to its length."""
    draws = samples.pivot(index="chain", columns="sample", values=measure).dropna(axis=1).to_numpy()
    return rhat(draws.round(10)) if draws.shape[1] >= 4 else np.nan
