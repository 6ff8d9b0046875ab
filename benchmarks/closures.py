"""`closures` against `recommend` on every set, against the emptiest schools and a p-median, and its time."""

import time
from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
import pulp
from scipy.cluster.vq import kmeans2
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra
from spopt.locate import PMedian

import spatial_ops
from benchmarks.common import instance, parser, publish
from spatial_ops.plans.scenarios import with_closed
from spatial_ops.recommending.recommendation import price_of_plan

_CUT = 0.85
_AMONG = 10
_DEMAND_POINTS = 250
_SOLVER_SECONDS = 60


def shrunk(problem: spatial_ops.Problem) -> spatial_ops.Problem:
    return replace(problem, units=problem.units.assign(students=problem.students * _CUT))


def measured(plan: spatial_ops.Plan) -> dict[str, Any]:
    return {
        "close": " ".join(plan.problem.closed["school"]),
        "students_moved": plan.measures["students_moved"],
        "rules_broken": len(plan.broken),
        "price": price_of_plan(plan),
    }


def redrawn(problem: spatial_ops.Problem, schools: list[str]) -> dict[str, Any]:
    return measured(spatial_ops.recommend(with_closed(problem, schools), options=False))


def first_and_emptiest(problem: spatial_ops.Problem, number: int, among: list[str] | None = None) -> list[dict]:
    began = time.perf_counter()
    found = spatial_ops.closures(problem, number, among=among)
    first = {"set": "first", "seconds": time.perf_counter() - began} | measured(found.sets[0])
    return [first, {"set": "emptiest"} | measured(found.emptiest[0])]


def against_every_set(problem: spatial_ops.Problem, number: int, among: list[str]) -> list[dict]:
    began = time.perf_counter()
    every = [redrawn(problem, list(schools)) for schools in combinations(among, number)]
    best = min(every, key=lambda row: (row["rules_broken"], row["price"]))
    best |= {"set": f"best of all {len(every)}", "seconds": time.perf_counter() - began}
    return [*first_and_emptiest(problem, number, among), best]


def over_the_graph(problem: spatial_ops.Problem) -> np.ndarray:
    """For units with no coordinates, each taken as a square."""
    a, b = problem.graph.a, problem.graph.b
    sides = np.sqrt(problem.units["area"].to_numpy())
    steps = csr_array(((sides[a] + sides[b]) / 2, (a, b)), shape=(len(sides), len(sides)))
    return dijkstra(steps, directed=False, indices=problem.sites).T


def p_median(problem: spatial_ops.Problem, number: int) -> list[str]:
    """The schools that spopt leaves out. Units are gathered into fewer points, or it would find nothing in its time."""
    inhabited = problem.students > 0
    students = problem.students[inhabited]
    trips = (problem.all_trips if problem.has_travel else over_the_graph(problem))[inhabited]
    point = kmeans2(trips, min(_DEMAND_POINTS, len(trips)), minit="++", rng=0)[1]
    totals = pd.DataFrame(trips * students[:, None]).groupby(point).sum().to_numpy()
    weights = pd.Series(students).groupby(point).sum().to_numpy()
    most = spatial_ops.read_plan(problem).rules.constraints.high[0] * problem.capacity
    staying = len(problem.schools) - number
    model = PMedian.from_cost_matrix(totals / weights[:, None], weights, staying, facility_capacities=most)
    model.problem.solve(pulp.HiGHS(msg=False, timeLimit=_SOLVER_SECONDS, gapRel=0.002))
    is_open = np.array([variable.value() for variable in model.fac_vars]) > 0.5
    assert is_open.sum() == staying
    return problem.school_ids[~is_open].tolist()


def against_peers(problem: spatial_ops.Problem, number: int) -> list[dict]:
    return [*first_and_emptiest(problem, number), {"set": "p-median"} | redrawn(problem, p_median(problem, number))]


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--parts", nargs="+", default=["time", "peers", "every"], choices=["time", "peers", "every"])
    args = arguments.parse_args()
    city = shrunk(instance(args.districts, "porto-alegre", "es"))
    county = shrunk(instance(args.districts, "loudoun", "es"))
    ids = city.school_ids.tolist()
    some = np.random.default_rng(0).choice(ids, _AMONG, replace=False).tolist()
    cases = {
        "time": [("fairfax", 5, first_and_emptiest, instance(args.districts, "fairfax", "es"))],
        "peers": [
            (name, number, against_peers, problem)
            for name, problem in (("loudoun", county), ("porto-alegre", city))
            for number in (3, 5)
        ],
        "every": [
            ("porto-alegre", 1, against_every_set, city, ids),
            ("porto-alegre", 2, against_every_set, city, some),
        ],
    }
    for part in args.parts:
        rows = []
        for name, number, run, problem, *more in cases[part]:
            rows += [{"district": name, "number": number} | row for row in run(problem, number, *more)]
            publish(pd.DataFrame(rows), args.out, f"closures_{part}")


if __name__ == "__main__":
    main()
