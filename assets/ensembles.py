"""BAA, BCAA and AIO, and where the plans stand in them."""

from functools import partial
from itertools import cycle, product

import numpy as np
import pandas as pd

from assets.checks import drawn_plans_valid
from assets.compute.recipes import Inputs
from assets.compute.steps import step
from assets.schemas.columns import SCORES
from assets.storage.plans import plan_rows
from assets.storage.tables import Frames, stack
from spatial_ops.auditing.diagnostics import mid_ranks, quantiles, rhat
from spatial_ops.chains.sampling import flip_chains, of_the_long_chains
from spatial_ops.chains.start import Start
from spatial_ops.kernel.rng import derive
from spatial_ops.plans.names import Kind
from spatial_ops.plans.problem import Problem

# A chain's steps, at effort 1. Those who name an engine get longer chains.
_STEPS = {"gerrychain": 2_500, "compiled": 2_500_000}
_USUAL_STEPS_ON_GERRYCHAIN = 250
_USUAL_STEPS_A_UNIT, _MOST_USUAL_STEPS = 400, 500_000
_SAMPLES = 25
_COMPARED = ("objective", "balance", "compactness")


def _engine_and_steps(problem: Problem, chain: int) -> tuple[str, int]:
    if engine := problem.settings.run.engine:
        return engine, _STEPS[engine]
    if chain == 0:
        return "gerrychain", _USUAL_STEPS_ON_GERRYCHAIN
    return "compiled", min(_MOST_USUAL_STEPS, _USUAL_STEPS_A_UNIT * len(problem.units))


@step(
    ["ensemble_plans", "ensemble_metrics", "ensemble_chains", "ensemble_best"],
    "ensembles",
    settings=["run"],
    checks=[drawn_plans_valid],
    is_search=True,
)
def run_chains(inputs: Inputs) -> Frames:
    problem = inputs.problem
    run = problem.settings.run
    samples = max(2, min(_SAMPLES, round(_SAMPLES * 4 * run.effort)))
    tasks, about = [], []
    for number in range(run.chains):
        engine, steps = _engine_and_steps(problem, number)
        thin = max(1, round(steps * run.effort / samples))
        seed = derive(run.seed, number) % 2**31
        start = Start("paper", None, seeded=not problem.has_today, single_units=True, seed=seed)
        tasks.append(partial(flip_chains, problem, engine, start, thin * samples, thin))
        about.append({"chain": number, "engine": engine, "seed": seed})
    by_kind = zip(*inputs.workers.run(tasks), strict=True)
    chains = [chain for of_a_kind in by_kind for chain in of_a_kind]
    labels = [{"ensemble": chain.best.name} | one for chain, one in zip(chains, cycle(about))]
    summary = pd.DataFrame(labels).assign(
        steps=[chain.steps for chain in chains],
        stuck=[chain.stuck for chain in chains],
        best_objective=[chain.best.measures["objective"] for chain in chains],
        note=[" ".join(chain.notes) for chain in chains],
    )
    scores = [chain.measures.reindex(columns=["sample", "step", *(score.name for score in SCORES)]) for chain in chains]
    best = summary.groupby("ensemble", sort=False)["best_objective"].idxmin()
    return {
        "ensemble_plans": stack(
            chain.assignments.assign(ensemble=label["ensemble"], chain=label["chain"])
            for chain, label in zip(chains, labels, strict=True)
        ),
        "ensemble_metrics": stack(table.assign(**label) for table, label in zip(scores, labels, strict=True)),
        "ensemble_chains": summary,
        "ensemble_best": plan_rows(chains[row].best for row in best),
    }


@step(["comparison"], "ensembles")
def compare(inputs: Inputs, plan_metrics: pd.DataFrame, ensemble_metrics: pd.DataFrame) -> Frames:
    is_compared = ~plan_metrics["kind"].isin([Kind.SCENARIO, Kind.CLOSURE, Kind.OPTION])
    plans = plan_metrics[is_compared & ~plan_metrics["plan"].isin(ensemble_metrics["ensemble"])]
    parts = []
    by_ensemble = of_the_long_chains(ensemble_metrics).groupby("ensemble", sort=False)
    for (ensemble, samples), measure in product(by_ensemble, _COMPARED):
        draws = samples[measure].to_numpy()
        percentiles = [100 * mid_ranks(draws, value).mean() for value in plans[measure]]
        about = {"ensemble": ensemble, "measure": measure, "rhat": _rhat(samples, measure)} | quantiles(draws)
        parts.append(plans[["plan"]].assign(value=plans[measure], percentile=percentiles, **about))
    return {"comparison": pd.concat(parts).sort_index(kind="stable").assign(standing="descriptive")}


def _rhat(samples: pd.DataFrame, measure: str) -> float:
    """A chain that got stuck is short, and cuts the others to its length."""
    draws = samples.pivot(index="chain", columns="sample", values=measure).dropna(axis=1).to_numpy()
    return rhat(draws.round(10)) if draws.shape[1] >= 4 else np.nan
