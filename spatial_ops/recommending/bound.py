"""A proven floor under the students that any plan must move to meet the rules.

It is the optimum of an easier problem. Students pass between schools in any amounts, as if units could be split, and
with them go those who will attend from the same units in each year. But a zone stays in one piece: a school that takes
students from another must also take the students who live on the way, and they are at least as many as on the cheapest
path. Every plan that meets the rules is a solution.
"""

import math

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from spatial_ops.arrays import Floats, Ints, at_own_school, sum_by
from spatial_ops.plans.counting import forced_share, least_share_for_band, obstacle
from spatial_ops.plans.problem import NO_SCHOOL
from spatial_ops.plans.rule import FREE, Constraints
from spatial_ops.recommending.integer_program import SLACK, Program

_NEAREST = 14  # Senders followed one by one, for each school. The rest share a pool.
_MOST_SCHOOLS = 500  # Beyond this, seats are only counted.
_POOL = -1


def fewest_possible(constraints: Constraints, seconds: float | None = None, by_counting: bool = False) -> float:
    """Whatever the cap. Infinite where no plan at all can meet the rules. `by_counting` is instant, and lower."""
    problem = constraints.problem
    if obstacle(constraints):
        return math.inf
    displaced = problem.transfers.moved
    floor = max(least_share_for_band(constraints), forced_share(constraints)) * problem.everyone - displaced
    if len(problem.schools) <= _MOST_SCHOOLS and not by_counting:
        floor = max(floor, _Relaxation(constraints).program.least_cost(seconds) or 0.0)
    if math.isinf(floor):
        return floor
    rounded = math.ceil(floor - 0.01) if (problem.students % 1 == 0).all() else math.floor(100 * floor) / 100
    return max(0.0, rounded) + displaced


class _Relaxation:
    """The senders are the schools, then the units with no school today, then those whose school closes.

    A flow has a variable for each row of `counts`: this year's students, and then the seats taken in each year.
    """

    def __init__(self, constraints: Constraints) -> None:
        self.constraints = constraints
        self.problem = problem = constraints.problem
        self.program = Program()
        schools = len(problem.schools)
        years = constraints.banded_years
        attending = problem.enrolment.attending[years]
        self.counts = np.array([problem.students, *(row for row in attending if (row != problem.students).any())])
        self.sender = np.where(problem.today >= 0, problem.today, schools - 1 - problem.today)
        self.supply = sum_by(self.sender, self.counts, schools + 2).T
        self.leaving = [[self._flow()] for _ in self.supply]  # First, into the pool.
        arriving = [self._flows_to(school) for school in range(schools)]
        from_pool = [flows[_POOL] for flows in arriving if _POOL in flows]
        for row in range(len(self.counts)):
            self.program.require(_net(from_pool, [flows[0] for flows in self.leaving], row), 0.0, 0.0, may_fail=True)
        for sender in range(len(self.supply)):
            self._send_parts_of_units(sender, is_a_move=sender != schools - 1 - NO_SCHOOL)
        fewest, most = (problem.enrolment.needed_for(end)[years] for end in (constraints.low, constraints.high))
        for (year, school), low in np.ndenumerate(fewest):
            row = int((self.counts == attending[year]).all(axis=1).argmax())
            today = self.supply[school, row]
            change = _net(list(arriving[school].values()), self.leaving[school], row)
            self.program.require(change, low - today, most[year, school] - today, may_fail=True)

    def _flow(self, least: Floats | float = 0.0) -> list[int]:
        return [self.program.variable(low=low) for low in np.broadcast_to(least, len(self.counts))]

    def _flows_to(self, school: int) -> dict[int, list[int]]:
        """By sender."""
        on_the_way = self._students_on_the_way(school)
        order = [int(one) for one in np.argsort(on_the_way, kind="stable") if np.isfinite(on_the_way[one])]
        locked = sum_by(self.sender, self.counts * (self.constraints.locked == school), len(self.supply)).T
        near = {one: self._flow(locked[one]) for one in order[:_NEAREST]}
        for one, flow in near.items():
            self.leaving[one].append(flow)
            self._only_beside(flow, self.supply[one], [near[other] for other in near if other != one], on_the_way[one])
        if len(order) <= _NEAREST:
            return near
        from_pool = self._flow()
        self._only_beside(from_pool, self.counts.sum(axis=1), list(near.values()), on_the_way[order[_NEAREST]])
        return near | {_POOL: from_pool}

    def _only_beside(self, flow: list[int], most: Floats, others: list[list[int]], least: float) -> None:
        """The flow is nothing, unless the others' students add up to `least`."""
        if least > 100 * SLACK:
            is_open = self.program.variable(high=1.0, is_whole=True)
            for variable, limit in zip(flow, most, strict=True):
                self.program.require({is_open: limit, variable: -1.0}, 0.0)
            self.program.require(_net(others, [], 0) | {is_open: -least}, 0.0, may_fail=True)

    def _send_parts_of_units(self, sender: int, is_a_move: bool) -> None:
        """What leaves is a share of each unit. Units alike in their rules and their growth are taken as one."""
        units = np.flatnonzero((self.sender == sender) & self.counts.any(axis=0))
        today = self.problem.today[units]
        locked = self.constraints.locked[units]
        must_stay = (locked == today) & (today >= 0)
        must_leave = (
            (today < 0) | (locked != FREE) & ~must_stay | at_own_school(self.constraints.forbidden[units], today)
        )
        counts = self.counts[:, units]
        traits = np.vstack([must_leave, ~must_stay, (counts / counts.sum(axis=0)).round(12)]).T
        kinds, kind_of = np.unique(traits, axis=0, return_inverse=True)
        sizes = sum_by(kind_of, counts, len(kinds))
        shares = [
            self.program.variable(size * is_a_move, *kind[:2]) for size, kind in zip(sizes[0], kinds, strict=True)
        ]
        for row, size in enumerate(sizes):
            sent = _net([], self.leaving[sender], row) | dict(zip(shares, size, strict=True))
            self.program.require(sent, 0.0, 0.0, may_fail=True)

    def _students_on_the_way(self, school: int) -> Floats:
        """By sender: the fewest students of others that the school must take to reach one of that sender's units."""
        problem = self.problem
        constraints = self.constraints
        a, b, _, joins = problem.graph
        may_attend = np.isin(constraints.locked, (FREE, school)) & ~constraints.forbidden[:, school]
        tail, head = np.concatenate([[a, b], [b, a]], axis=1)[:, np.tile(joins, 2)]
        tail, head = tail[may_attend[head]], head[may_attend[head]]
        taken = np.where(problem.today == school, 0.0, problem.students)
        roads = csr_array((taken[tail], (tail, head)), shape=(len(taken), len(taken)))
        distance = dijkstra(roads, indices=self._starts(school), min_only=True)
        is_wanted = problem.is_lived_in & may_attend & (self.sender != school)
        fewest = np.full(len(self.supply), np.inf)
        np.minimum.at(fewest, self.sender[is_wanted], distance[is_wanted])
        return fewest

    def _starts(self, school: int) -> Ints:
        """Every unit that a valid zone takes from others is joined, within the zone, to one of these."""
        problem = self.problem
        starts = (problem.today == school) | (self.constraints.locked == school)
        if (problem.sites == problem.sites[school]).sum() > 1:
            around = problem.around_site(school)
            starts[[problem.sites[school], *around]] = True
            # A detached piece of today's may hold the school, and leave the rest of the zone free to lie anywhere.
            starts |= (self.constraints.may_stay & (problem.today == school))[around].any()
        return np.flatnonzero(starts)


def _net(gained: list[list[int]], lost: list[list[int]], row: int) -> dict[int, float]:
    return {flow[row]: 1.0 for flow in gained} | {flow[row]: -1.0 for flow in lost}
