"""How often the audit flags segregation: in plans drawn blind to it, and in plans drawn to raise it. All move 2%."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pandas as pd

import spatial_ops
from benchmarks.common import parser, publish
from spatial_ops.arrays import Ints
from spatial_ops.auditing.comparison import spoke_steps, tested
from spatial_ops.auditing.reference import references
from spatial_ops.kernel.space import Space
from spatial_ops.plans.rule_set import rule_set
from spatial_ops.search import spatial_plus
from spatial_ops.search.job import Job, cores
from spatial_ops.settings import Objective
from tests.districts import ROOT

MOVED = 0.02


def blind(problem: spatial_ops.Problem, seed: int) -> Ints:
    return spatial_ops.sample(problem, "reversible", 500_000, thin=500_000, beta=10, max_moved=MOVED, seed=seed).zones[
        0
    ]


def planted(problem: spatial_ops.Problem, seed: int) -> Ints:
    """A short search under the planner objective, with one group's segregation as a gain."""
    group = list(problem.groups)[seed % 2]
    settings = problem.settings.model_copy(update={"objective": Objective(diversity=10 + seed)})
    problem = replace(problem, settings=settings, counts=problem.counts[problem.counts["name"] == group])
    space = Space.of(rule_set(problem, max_moved=MOVED))
    space = space.reweighted(diversity=-space.model.terms["diversity"][0])
    return space.to_units(spatial_plus.search(space, Job(seed, effort=0.02)).zone)


def main() -> None:
    arguments = parser(__doc__, needs_districts=False)
    arguments.add_argument("--blind", type=int, default=200)
    arguments.add_argument("--planted", type=int, default=30)
    args = arguments.parse_args()
    problem = spatial_ops.load(ROOT / "data/sample", "2024-25", "es")
    rows = []
    with ThreadPoolExecutor(cores()) as pool:
        for draw, plans in ((blind, args.blind), (planted, args.planted)):
            tables = []
            for seed in range(plans):
                matched = references(spatial_ops.Plan(problem, draw(problem, seed)), seed)[0]
                tables.append(tested(problem, matched, spoke_steps(matched), seed, pool).assign(seed=seed))
            table = pd.concat(tables)
            segregation = table[table.index.str.startswith("dissimilarity:")]
            rows.append(
                {
                    "plans": draw.__name__,
                    "drawn": plans,
                    "segregation_tests": len(segregation),
                    "raw_alarms": (segregation["p_raw"] <= 0.05).sum(),
                    "flagged_for_segregation": segregation["seed"][segregation["p_value"] <= 0.05].nunique(),
                    "flagged_for_anything": table["seed"][table["p_value"] <= 0.05].nunique(),
                }
            )
    publish(pd.DataFrame(rows), args.out, "calibration")


if __name__ == "__main__":
    main()
