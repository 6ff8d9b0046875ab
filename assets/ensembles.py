"""BAA, BCAA and AIO, and where the plans stand in them."""

from functools import partial

import numpy as np
import pandas as pd

from assets.checks import drawn_plans_valid
from assets.schemas.columns import SCORES
from assets.steps import Inputs, step
from assets.tables import Frames, by_plan, stack
from spatial_ops.ensembles.flip_chains import FLIP_CHAINS
from spatial_ops.ensembles.sampling import sample
from spatial_ops.kernel.rng import derive

_STEPS = {"gerrychain": 2_500, "compiled": 2_500_000}  # For each chain, at effort 1.
_SAMPLES = 25
_COMPARED = ("objective", "balance", "compactness")


@step(
    ["ensemble_plans", "ensemble_metrics", "ensemble_chains", "ensemble_best"],
    "ensembles",
    settings=["run"],
    checks=[drawn_plans_valid],
)
def run_chains(inputs: Inputs) -> Frames:
    run = inputs.problem.settings.run
    samples = max(2, min(_SAMPLES, round(_SAMPLES * 4 * run.effort)))
    thin = max(1, round(_STEPS[run.engine] * run.effort / samples))
    jobs = [(kind, number, derive(run.seed, number) % 2**31) for kind in FLIP_CHAINS for number in range(run.chains)]
    tasks = [partial(sample, inputs.problem, kind, thin * samples, thin=thin, seed=seed) for kind, _, seed in jobs]
    chains = inputs.workers.run("chains", tasks)
    labels = [{"ensemble": chain.best.name, "chain": job[1]} for chain, job in zip(chains, jobs, strict=True)]
    summary = pd.DataFrame(labels).assign(
        seed=[job[2] for job in jobs],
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
    ensembles, plans = inputs.frames["ensemble_metrics"], inputs.frames["plan_metrics"]
    plans = plans[(plans["kind"] != "scenario") & ~plans["plan"].isin(ensembles["ensemble"])]
    rows = []
    for _, plan in plans.iterrows():
        for ensemble, samples in ensembles.groupby("ensemble", sort=False):
            for measure in _COMPARED:
                draws, value = samples[measure].to_numpy(), plan[measure]
                percentile = 100 * np.mean((draws < value) + (draws == value) / 2)
                rows.append(
                    (plan["plan"], ensemble, measure, value, percentile, *np.quantile(draws, [0.05, 0.5, 0.95]))
                )
    columns = ["plan", "ensemble", "measure", "value", "percentile", "ensemble_q05", "ensemble_median", "ensemble_q95"]
    return {"comparison": pd.DataFrame(rows, columns=columns).assign(standing="descriptive")}
