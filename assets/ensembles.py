"""BAA, BCAA and AIO, and where the plans stand in them."""

from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from assets.checks import drawn_plans_valid
from assets.compute.recipes import Inputs
from assets.compute.steps import step
from assets.schemas.columns import SCORES
from assets.storage.tables import Frames, by_plan, stack
from spatial_ops.auditing.diagnostics import mid_ranks, rhat
from spatial_ops.chains.flip_chains import FLIP_CHAINS
from spatial_ops.chains.sampling import run_chain
from spatial_ops.chains.start import Start, settled
from spatial_ops.kernel.rng import derive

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
    slow=True,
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
        "ensemble_best": by_plan(chains[row].best for row in best),
    }


@step(["comparison"], "ensembles", reads=["plan_metrics", "ensemble_metrics"])
def compare(inputs: Inputs) -> Frames:
    ensembles = inputs.frames["ensemble_metrics"]
    plans = inputs.frames["plan_metrics"]
    plans = plans[~plans["kind"].isin(["scenario", "option"]) & ~plans["plan"].isin(ensembles["ensemble"])]
    rhats = {
        (ensemble, measure): _rhat(samples, measure)
        for ensemble, samples in ensembles.groupby("ensemble")
        for measure in _COMPARED
    }
    rows = []
    for _, plan in plans.iterrows():
        for ensemble, samples in ensembles.groupby("ensemble", sort=False):
            for measure in _COMPARED:
                draws = samples[measure].to_numpy()
                value = plan[measure]
                percentile = 100 * mid_ranks(draws, value).mean()
                rows.append(
                    (
                        plan["plan"],
                        ensemble,
                        measure,
                        value,
                        percentile,
                        *np.quantile(draws, [0.05, 0.5, 0.95]),
                        rhats[ensemble, measure],
                    )
                )
    columns = [
        "plan",
        "ensemble",
        "measure",
        "value",
        "percentile",
        "ensemble_q05",
        "ensemble_median",
        "ensemble_q95",
        "rhat",
    ]
    return {"comparison": pd.DataFrame(rows, columns=columns).assign(standing="descriptive")}


def _rhat(samples: pd.DataFrame, measure: str) -> float:
    """A chain that got stuck is short, and cuts the others to its length."""
    draws = samples.pivot(index="chain", columns="sample", values=measure).dropna(axis=1).to_numpy()
    return rhat(draws.round(10)) if draws.shape[1] >= 4 else np.nan
