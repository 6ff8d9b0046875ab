"""A proven floor under the students that any plan must move to meet the rules.

It is the optimum of an easier problem, solved by HiGHS. Students pass between schools in any amounts, as if units could
be split. But a zone stays in one piece: a school that takes students from another must also take the students who live
on the way, and they are at least as many as on the cheapest path. Every plan that meets the rules is a solution.
"""

import math
from dataclasses import dataclass, field

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from spatial_ops.arrays import Floats, Ints
from spatial_ops.plans.breaches import least_share_for_band, seat_shortfall
from spatial_ops.plans.locks import FREE
from spatial_ops.plans.problem import NO_SCHOOL, Problem
from spatial_ops.plans.rules import RuleSet, forced_share

_NEAREST = 14  # Senders followed one by one, for each school. The rest share a pool.
_NODE_LIMIT = 200  # Of HiGHS's tree. Unlike a time limit, it gives the same bound on every run.
_MOST_SCHOOLS = 500  # Beyond this, seats are only counted.
_SLACK = 1e-4  # In students, for the solver's rounding.
_INFEASIBLE = 2


def fewest_possible(problem: Problem, rules: RuleSet, seconds: float | None = None) -> float:
    """Whatever the cap. Infinite where no plan at all can meet the rules."""
    if seat_shortfall(problem, rules):
        return math.inf
    shares = least_share_for_band(problem, rules), forced_share(problem, rules.locked, rules.together)
    floor = max(shares) * problem.students.sum()
    if len(problem.schools) <= _MOST_SCHOOLS:
        floor = max(floor, _relaxation(problem, rules).least_cost(seconds))
    if math.isinf(floor):
        return floor
    if (problem.students % 1 == 0).all():
        return float(max(0, math.ceil(floor - 100 * _SLACK)))
    return max(0.0, math.floor(100 * floor) / 100)


@dataclass
class _Program:
    """A mixed-integer program, built a variable and a row at a time."""

    costs: list[float] = field(default_factory=list)
    ranges: list[tuple[float, float]] = field(default_factory=list)
    is_whole: list[bool] = field(default_factory=list)
    entries: list[tuple[float, int, int]] = field(default_factory=list)
    limits: list[tuple[float, float]] = field(default_factory=list)

    def variable(self, cost: float, low: float = 0.0, high: float = math.inf, is_whole: bool = False) -> int:
        self.costs.append(cost)
        self.ranges.append((low, high))
        self.is_whole.append(is_whole)
        return len(self.costs) - 1

    def require(self, terms: dict[int, float], low: float, high: float = math.inf) -> None:
        self.entries += [(factor, len(self.limits), variable) for variable, factor in terms.items()]
        self.limits.append((low - _SLACK / 100, high + _SLACK / 100))

    def only_beside(self, flow: int, most: float, others: list[int], least: float) -> None:
        """The flow is nothing, unless the others add up to `least`."""
        if least > _SLACK:
            is_open = self.variable(0.0, high=1.0, is_whole=True)
            self.require({is_open: most, flow: -1.0}, 0.0)
            self.require(dict.fromkeys(others, 1.0) | {is_open: -least}, 0.0)

    def least_cost(self, seconds: float | None) -> float:
        factors, rows, columns = zip(*self.entries, strict=True)
        matrix = csr_array((factors, (rows, columns)), shape=(len(self.limits), len(self.costs)))
        result = milp(
            self.costs,
            constraints=LinearConstraint(matrix, *np.transpose(self.limits)),
            integrality=self.is_whole,
            bounds=Bounds(*np.transpose(self.ranges)),
            options={"node_limit": _NODE_LIMIT, "time_limit": seconds or math.inf},
        )
        if result.status == _INFEASIBLE:
            return math.inf
        if any(self.is_whole):
            return result.mip_dual_bound or 0.0
        return result.fun if result.success else 0.0


def _relaxation(problem: Problem, rules: RuleSet) -> _Program:
    """The senders are the schools, then the units with no school today, then those whose school closes."""
    schools = len(problem.schools)
    sender = np.where(problem.today >= 0, problem.today, schools - 1 - problem.today)
    supply = np.bincount(sender, problem.students, schools + 2)
    unzoned = schools - 1 - NO_SCHOOL
    emptiest, fullest = (problem.seats.residents_at(end) for end in (rules.low, rules.high))
    program = _Program()
    arriving: list[list[int]] = [[] for _ in supply]
    leaving = [[program.variable(float(one != unzoned))] for one in range(len(supply))]  # First, into the pool.
    pool = {flows[0]: 1.0 for flows in leaving}
    for school in range(schools):
        on_the_way = _students_on_the_way(problem, rules, school, sender)
        order = [int(one) for one in np.argsort(on_the_way, kind="stable") if np.isfinite(on_the_way[one])]
        locked = np.bincount(sender, problem.students * (rules.locked == school), len(supply))
        near = {one: program.variable(float(one != unzoned), locked[one]) for one in order[:_NEAREST]}
        for one, flow in near.items():
            leaving[one].append(flow)
            others = [other for other in near.values() if other != flow]
            program.only_beside(flow, supply[one], others, on_the_way[one])
        arriving[school] += near.values()
        if len(order) > _NEAREST:
            from_pool = program.variable(0.0)
            pool[from_pool] = -1.0
            arriving[school].append(from_pool)
            most = min(fullest[school], supply.sum())
            program.only_beside(from_pool, most, list(near.values()), on_the_way[order[_NEAREST]])
    program.require(pool, 0.0, 0.0)
    must_leave = np.bincount(sender, problem.students * _cannot_stay(problem, rules), len(supply))
    for one, flows in enumerate(leaving):
        program.require(dict.fromkeys(flows, 1.0), must_leave[one], supply[one])
    for school in range(schools):
        change = dict.fromkeys(arriving[school], 1.0) | dict.fromkeys(leaving[school], -1.0)
        program.require(change, emptiest[school] - supply[school], fullest[school] - supply[school])
    return program


def _students_on_the_way(problem: Problem, rules: RuleSet, school: int, sender: Ints) -> Floats:
    """By sender: the fewest students of others that the school must take to reach one of that sender's."""
    a, b, _, joins = problem.graph
    tail = np.concatenate([a[joins], b[joins]])
    head = np.concatenate([b[joins], a[joins]])
    is_open = np.isin(rules.locked[head], (FREE, school))
    taken = np.where(problem.today == school, 0.0, problem.students)
    roads = csr_array((taken[tail[is_open]], (tail[is_open], head[is_open])), shape=(len(taken), len(taken)))
    sources = np.flatnonzero((problem.today == school) | (rules.locked == school))
    distance = dijkstra(roads, indices=sources, min_only=True)
    has_students = problem.students > 0
    fewest = np.full(len(problem.schools) + 2, np.inf)
    np.minimum.at(fewest, sender[has_students], distance[has_students])
    fewest[school] = np.inf
    return fewest


def _cannot_stay(problem: Problem, rules: RuleSet) -> Floats:
    today = problem.today
    leaves = (today < 0) | ((rules.locked != FREE) & (rules.locked != today))
    leaves |= rules.are_off_limits(problem, today)
    for unit, school in rules.barred:
        leaves[unit] |= today[unit] == school
    return leaves
