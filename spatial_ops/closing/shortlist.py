"""Picks the next set to try, where there are too many to try them all.

It solves an easier problem, in which neighbouring zones pass each other students in any amounts. That knows nothing
of shapes, so each school's closing also bears a surcharge, fitted to how far off the estimates have been so far.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from copy import deepcopy

import numpy as np

from spatial_ops.arrays import Floats, sum_by
from spatial_ops.closing.choice import Choice
from spatial_ops.recommending.integer_program import Program
from spatial_ops.recommending.prices import BAND_PRICE, fault_price
from spatial_ops.settings import DEFAULT_MAX_MOVED

Set = tuple[int, ...]
_SOLVER: dict[str, float] = {"node_limit": 30, "mip_rel_gap": 0.02}  # No time limit, so every run agrees.
_FARTHER = 0.5  # The price of a student, for each zone's radius that their trip grows.
_STRANDED = 3.0  # The price of a displaced student who finds no seat next door.
_NOWHERE = -1
_RIDGE = 1.0


class Shortlist:
    def __init__(self, choice: Choice, number: int) -> None:
        self.choice = choice
        self.problem = problem = choice.problem
        self.program = program = Program()
        # Counting the schools under the band makes the solver slow, and matters only where some must be.
        self.counts_faults = choice.has_seats_to_spare(number)
        self.likely = 2 * number + 8
        self.estimates: dict[Set, float] = {}
        schools = range(len(problem.schools))
        self.closes = [program.variable(high=float(school in choice.schools), is_whole=True) for school in schools]
        program.require(dict.fromkeys(self.closes, 1.0), number, number)
        self.attending = sum_by(problem.today, problem.enrolment.attending, len(schools))
        self.attending = self.attending[choice.constraints.banded_years]
        self.sent: dict[int, dict[int, int]] = defaultdict(dict)  # By sender and receiver: the share of the zone.
        for (sender, receiver), price in self._neighbours().items():
            self.sent[sender][receiver] = program.variable(price * choice.displaced[sender], high=1.0)
        for school in schools:
            self._empty_if_closed(school)
            self._hold_to_band(school)
        self._hold_to_cap()
        if not choice.lacks_room(number):
            for most, students in zip(choice.most, choice.students, strict=True):
                program.require(dict(zip(self.closes, -most, strict=True)), students - most.sum())

    def next(self, prices: Mapping[Set, float], tried: Iterable[Set], unlike: Iterable[Set]) -> Set | None:
        """The most promising set that is not `tried`, and shares at most half its schools with each of `unlike`."""
        program = deepcopy(self.program)
        surcharges = self._surcharges(prices)
        for variable, surcharge in zip(self.closes, surcharges, strict=True):
            program.costs[variable] = surcharge
        shared = {one: len(one) - 1 for one in tried} | {one: len(one) // 2 for one in unlike}
        for schools, most in shared.items():
            program.require({self.closes[school]: 1.0 for school in schools}, 0, most)
        if (solution := self._solved(program)) is None:
            return None
        values, cost = solution
        found = tuple(np.flatnonzero(values[self.closes] > 0.5).tolist())
        self.estimates[found] = cost - surcharges[list(found)].sum()
        return found

    def _solved(self, program: Program) -> tuple[Floats, float] | None:
        """First among the schools that come nearest to closing when a part of one may close, which is far quicker."""
        if (relaxed := program.good_solution(None)) is None:
            return None
        unlikely = np.array(self.closes)[np.argsort(-relaxed[0][self.closes], kind="stable")][self.likely :]
        return program.good_solution(_SOLVER, unlikely.tolist()) or program.good_solution(_SOLVER)

    def _surcharges(self, prices: Mapping[Set, float]) -> Floats:
        """A ridge regression of the errors. A school that has not been tried gets the benefit of the doubt."""
        known = [one for one in prices if one in self.estimates]
        if not known:
            return np.zeros(len(self.closes))
        members = np.array([np.isin(range(len(self.closes)), one) for one in known], float)
        errors = np.array([prices[one] - self.estimates[one] for one in known])
        errors = np.minimum(errors - errors.min(), fault_price(self.problem))
        return np.linalg.solve(members.T @ members + _RIDGE * np.eye(len(self.closes)), members.T @ errors)

    def _neighbours(self) -> dict[tuple[int, int], float]:
        """By sender and receiver: the price of a student. A school with no zone borders the one where it stands."""
        problem = self.problem
        a, b, _, joins = problem.graph
        zone = problem.today.copy()
        zone[problem.sites] = np.arange(len(problem.sites))
        ends = np.concatenate([[a, b], [b, a]], axis=1)[:, np.tile(joins, 2)]
        pairs = {*zip(*zone[ends].tolist(), strict=True)}
        pairs |= {*zip(problem.today[problem.sites].tolist(), range(len(problem.sites)), strict=True)}
        pairs = {pair for pair in pairs if min(pair) >= 0 and pair[0] != pair[1]}
        if not problem.has_travel:
            return dict.fromkeys(sorted(pairs), 1.0)
        return {pair: 1 + _FARTHER * self._farther(*pair) for pair in sorted(pairs)}

    def _farther(self, sender: int, receiver: int) -> float:
        """For the nearer half of the sender's units."""
        problem = self.problem
        trips = problem.all_trips[problem.today == sender]
        extra = np.maximum(trips[:, receiver] - trips[:, sender], 0)
        return float(np.quantile(extra, 0.25)) / problem.travel_scale if len(extra) else 0.0

    def _empty_if_closed(self, school: int) -> None:
        program = self.program
        closes = self.closes[school]
        stranded = program.variable(_STRANDED * self.choice.displaced[school], high=1.0)
        leaving = dict.fromkeys([*self.sent[school].values(), stranded], 1.0)
        program.require(leaving | {closes: -1.0}, 0.0)
        program.require(leaving, 0.0, 1.0)
        program.require({closes: 1.0, stranded: -1.0}, 0.0)
        self.sent[school][_NOWHERE] = stranded

    def _hold_to_band(self, school: int) -> None:
        """A closed school has a band of nobody. An open one may leave its band, at `recommend`'s price for that."""
        program = self.program
        choice = self.choice
        closes = self.closes[school]
        is_under = program.variable(fault_price(self.problem), high=1.0, is_whole=True) if self.counts_faults else None
        transfers = self.problem.enrolment.transfers
        for attending, low, high in zip(self.attending, choice.fewest[:, school], choice.most[:, school], strict=True):
            pupils = attending + transfers
            arriving = {to[school]: pupils[sender] for sender, to in self.sent.items() if school in to}
            change = arriving | dict.fromkeys(self.sent[school].values(), -pupils[school])
            under, over = (program.variable(BAND_PRICE) for _ in range(2))
            program.require(change | {closes: low, under: 1.0}, low - pupils[school])
            program.require(change | {closes: high, over: -1.0}, -np.inf, high - pupils[school])
            if is_under is not None:
                program.require({is_under: max(low - pupils[school], 0.0), under: -1.0}, 0.0)

    def _hold_to_cap(self) -> None:
        choice = self.choice
        moved = {share: choice.displaced[sender] for sender, to in self.sent.items() for share in to.values()}
        if self.problem.settings.rules.max_moved is None:
            beyond = moved | dict(zip(self.closes, -choice.displaced, strict=True))
            self.program.require(beyond, 0.0, DEFAULT_MAX_MOVED * self.problem.everyone)
        else:
            self.program.require(moved, 0.0, choice.cap)
