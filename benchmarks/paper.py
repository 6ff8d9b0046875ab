"""Reruns the paper: its two comparison tables, its operator ablation, its population sweep and its scaling ideas."""

import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from tqdm import tqdm

import spatial_ops
from benchmarks.common import INSTANCES, instance, parser, publish
from spatial_ops.chains.flip_chains import FLIP_CHAINS
from spatial_ops.kernel.space import Space
from spatial_ops.plans.rule_set import rule_set
from spatial_ops.search import optimizing
from spatial_ops.search.job import Job, cores

SEARCHES = ("shc", "sa", "ts", "spatial", "grasp")
VARIANTS: dict[str, dict[str, dict[str, Any]]] = {
    "operators": {"local improvement only": {"recombine": False}, "recombination only": {"improve": False}},
    "population": {f"population {size}": {"population": size} for size in (20, 30, 40, 50)},
    "scaling_ideas": {"distance growth": {"growth": "distance"}, "3 swaps": {"swaps": 3}, "cut edges": {}},
}
PAPERS_TRIALS = {"population": 15}


class Trial(NamedTuple):
    study: str
    district: str
    level: str
    method: str
    seed: int


def run(trial: Trial, districts: Path, steps: int) -> dict[str, Any]:
    problem = instance(districts, trial.district, trial.level)
    name = trial.method.rstrip("*")
    seeded = not trial.method.endswith("*")
    if name in FLIP_CHAINS:
        start = "seeded" if seeded else "existing"
        spatial_ops.sample(problem, name, 1, engine="compiled", start=start)  # Compiles outside the clock.
        began = time.process_time()
        plan = spatial_ops.sample(problem, name, steps, engine="compiled", start=start, seed=trial.seed).best
        trace = []
    else:
        space = Space.of(rule_set(problem, "paper"), enclosed_as_one=False)
        if name == "cut edges":  # Weighted so that the term is as large as the one it replaces, on today's plan.
            totals = space.state(0).totals[0]
            weight = space.model.terms["raggedness"][0]
            per_cut = weight * (len(problem.schools) - totals["shape"]) / totals["cut_count"]
            space = space.reweighted(raggedness=0, cut_links=per_cut)
        search = optimizing.SEARCHES[name if name in SEARCHES else "spatial"]
        options = VARIANTS.get(trial.study, {}).get(name, {})
        search(space, Job(0, seeded, effort=1e-9), **options)  # Compiles outside the clock.
        job = Job(trial.seed, seeded)
        began = time.process_time()
        plan = spatial_ops.Plan(problem, space.to_units(search(space, job, **options).zone))
        trace = job.trace
    seconds = time.process_time() - began
    measures = {key: plan.measures[key] for key in ("objective", "balance", "compactness", "valid")}
    return trial._asdict() | measures | {"seconds": seconds, "trace": trace if trial.seed == 0 else []}


def trials(studies: list[str], most: int) -> list[Trial]:
    cases = [
        ("tables", *key, method + star) for key in INSTANCES for method in SEARCHES + FLIP_CHAINS for star in ("", "*")
    ]
    cases += [(study, *key, name) for study, names in VARIANTS.items() for key in INSTANCES[:3] for name in names]
    seeds = {study: range(min(most, PAPERS_TRIALS.get(study, most))) for study in studies}
    return [Trial(*case, seed) for case in cases for seed in seeds.get(case[0], ())]


def summary(runs: pd.DataFrame) -> pd.DataFrame:
    return runs.groupby(["study", "district", "level", "method"], sort=False, as_index=False).agg(
        runs=("seed", "size"),
        j_mean=("objective", "mean"),
        j_sd=("objective", "std"),
        j_best=("objective", "min"),
        balance_mean=("balance", "mean"),
        compactness_mean=("compactness", "mean"),
        seconds_mean=("seconds", "mean"),
        all_valid=("valid", "all"),
    )


def beside_published(ours: pd.DataFrame, published: pd.DataFrame) -> pd.DataFrame:
    keys = ["district", "level", "method"]
    table = ours.merge(published.set_index(keys).add_prefix("published_").reset_index(), on=keys, how="left")
    for measure in ("j", "balance", "compactness"):
        gap = table[f"{measure}_mean"] - table[f"published_{measure}_mean"]
        table[f"{measure}_sds_away"] = (gap / table[f"published_{measure}_sd"]).round(1)
    return table.drop(columns=["published_runs", "published_balance_sd", "published_compactness_sd"])


def plot_convergence(runs: pd.DataFrame, published: pd.DataFrame, path: Path) -> None:
    figure = Figure(figsize=(12, 6.5), layout="constrained")
    for axes, (district, level) in zip(figure.subplots(2, 3).flat, INSTANCES, strict=True):
        here = "district == @district and level == @level"
        for row in runs.query(here + " and study == 'tables' and seed == 0").itertuples():
            if row.trace:
                style = {"color": f"C{SEARCHES.index(row.method.rstrip('*'))}", "ls": "-" if "*" in row.method else ":"}
                axes.step(*np.array(row.trace).T, where="post", label=row.method, **style)
        best = published.query(here)["j_best"].min()
        axes.axhline(best, color="black", linewidth=0.8, label="best published")
        axes.set(
            title=f"{district} {level}", xscale="log", xlabel="seconds", ylabel="best J", ylim=(0.85 * best, 1.6 * best)
        )
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside right upper")
    figure.savefig(path, dpi=80)


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--trials", type=int, default=25)
    arguments.add_argument("--steps", type=int, default=10_000_000, help="of each BAA, BCAA and AIO chain")
    arguments.add_argument("--studies", nargs="+", default=["tables", *VARIANTS], choices=["tables", *VARIANTS])
    arguments.add_argument("--workers", type=int, default=cores())
    args = arguments.parse_args()
    work = trials(args.studies, args.trials)
    published = pd.read_csv(args.districts / "published.csv")
    with ProcessPoolExecutor(args.workers, get_context("spawn")) as pool:
        futures = [pool.submit(run, trial, args.districts, args.steps) for trial in work]
        runs = pd.DataFrame([future.result() for future in tqdm(futures, mininterval=10)])
    for study, table in summary(runs).groupby("study", sort=False):
        table = table.drop(columns="study")
        publish(beside_published(table, published) if study == "tables" else table, args.out, f"paper_{study}")
    if "tables" in args.studies:
        plot_convergence(runs, published, args.out / "convergence.png")
    print(f"{len(work):,} runs in {runs['seconds'].sum() / 60:.1f} minutes of processor time")


if __name__ == "__main__":
    main()
