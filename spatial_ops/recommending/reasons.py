"""Why each flow of a plan is there: which school's problem it serves."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import networkx as nx
import numpy as np
import pandas as pd

from spatial_ops.arrays import Floats, Ints
from spatial_ops.findings import listed
from spatial_ops.plans.enrolment import TOLERANCE, outside
from spatial_ops.plans.places import place_in_words
from spatial_ops.plans.plan import Plan
from spatial_ops.plans.rule import BAND_RULES
from spatial_ops.plans.tallies import Tallies

COLUMNS = ["from_school", "to_school", "units", "students", "serves", "reason", "where"]
_EXPLAINED_ELSEWHERE = (*BAND_RULES, "max_moved", "contiguity", "no_school", "no_zone")


class Reason(NamedTuple):
    serves: int  # A school.
    words: str


def reasons(plan: Plan) -> pd.DataFrame:
    """A row for each pair of schools between which units move, those without students too. The largest is first."""
    problem = plan.problem
    if not problem.has_today:
        return pd.DataFrame(columns=COLUMNS)
    explainer = _Explainer(plan)
    moving = np.flatnonzero((plan.zone != problem.today) & (plan.zone >= 0))
    rows = []
    for _, group in pd.Series(moving).groupby([problem.senders[moving], plan.zone[moving]]):
        units = group.to_numpy()
        serves, words = next(explainer.reasons_for(units))
        sender = problem.units["school"].iloc[units[0]]
        receiver = problem.school_ids[plan.zone[units[0]]]
        students = (problem.students + problem.displaced.get(sender, 0))[units].sum()
        ids = ", ".join(problem.unit_ids[units])
        rows.append(
            (sender, receiver, ids, students, problem.school_ids[serves], words, place_in_words(problem, units))
        )
    return pd.DataFrame(rows, columns=COLUMNS).sort_values(
        "students", ascending=False, kind="stable", ignore_index=True
    )


class _Explainer:
    def __init__(self, plan: Plan) -> None:
        self.problem = problem = plan.problem
        self.plan = plan
        self.names = problem.names
        self.today = Tallies(problem, problem.today)
        self.is_over = self.today.side > 0
        self.is_under = self.today.side < 0
        self.broken = {(one.rule, one.place) for one in plan.broken}
        moves = (plan.tallies.moved > 0) & (problem.today >= 0)
        self.flows = nx.DiGraph(zip(problem.today[moves].tolist(), plan.zone[moves].tolist(), strict=True))
        self.flows.add_nodes_from(range(len(self.names)))

    def _nearest_problem(self, school: int) -> int:
        """The nearest school along the flows that is outside the band today; or else this one."""
        linked = nx.bfs_tree(self.flows.to_undirected(as_view=True), school)
        return next((one for one in linked if self.is_over[one] or self.is_under[one]), school)

    def _change(self, school: int) -> str:
        before, after = (plan.utilisation[school] for plan in (self.today, self.plan.tallies))
        return f"{self.names[school]} ({self.problem.how_full(before)} to {self.problem.how_full(after)})"

    def _others(self, school: int, own: str, other: str) -> str:
        """The schools at the `other` end of the moves that have this one at their `own`."""
        moves = self.plan.moves[self.plan.moves[own] == self.problem.school_ids[school]]
        return listed(moves[other].dropna().map(self.problem.school_names), 3)

    def reasons_for(self, units: Ints) -> Iterator[Reason]:
        """The plainest first. Most are found by asking what would go wrong if these units stayed."""
        problem = self.problem
        sender = int(problem.today[units[0]])
        receiver = int(self.plan.zone[units[0]])
        if sender < 0:
            was = problem.units["school"].iloc[units[0]]
            words = "These units have no school today" if pd.isna(was) else f"{problem.school_names[was]} closes"
            yield Reason(receiver, words)
        undone = replace(self.plan, zone=self.plan.zone.copy(), drawn_under=self.plan.rules)
        undone.zone[units] = sender
        broken = [one for one in undone.broken if (one.rule, one.place) not in self.broken]
        if not self.today.units[receiver]:
            full = problem.how_full(self.plan.tallies.utilisation[receiver])
            yield Reason(receiver, f"Opens {self.names[receiver]} ({full} full)")
        for breach in broken:
            if breach.rule == "own_unit":
                yield Reason(receiver, f"Puts {self.names[receiver]} inside its own zone")
            if breach.rule not in _EXPLAINED_ELSEWHERE:
                yield Reason(receiver, f"Meets a rule. Without it, {breach.detail}")
        if problem.students[units].sum() > 0:
            yield from self._for_the_band(sender, receiver, undone.tallies.side)
        yield from self._for_the_forecasts(sender, receiver, undone)
        pieces = undone.tallies.pieces
        for school in np.flatnonzero(pieces > self.plan.tallies.pieces).tolist():
            if pieces[school] > self.today.pieces[school]:
                served = self._nearest_problem(school)
                purpose = "" if served == school else f", through changes made for {self.names[served]}"
                yield Reason(served, f"Keeps the zone of {self.names[school]} connected{purpose}")
            yield Reason(school, f"Joins up a detached piece of the zone of {self.names[school]}")
        yield from self._for_side_effects(sender, receiver, undone)

    def _for_the_band(self, sender: int, receiver: int, side_without: Floats) -> Iterator[Reason]:
        if self.is_over[sender] and self.is_under[receiver]:
            yield Reason(sender, f"Relieves {self._change(sender)} and fills {self._change(receiver)}")
        if self.is_over[sender]:
            source = self._others(sender, "to_school", "from_school")
            yield Reason(
                sender, f"Relieves {self._change(sender)}" + f", which also takes students from {source}" * bool(source)
            )
        if self.is_under[receiver]:
            takers = self._others(receiver, "from_school", "to_school")
            yield Reason(
                receiver, f"Fills {self._change(receiver)}" + f", which also sends students to {takers}" * bool(takers)
            )
        crowded = [one for one in nx.bfs_tree(self.flows, sender, reverse=True) if self.is_over[one]]
        empty = [one for one in nx.bfs_tree(self.flows, receiver) if self.is_under[one]]
        if side_without[sender] > 0:
            room = f"Makes room at {self.names[sender]}"
            if crowded:
                yield Reason(crowded[0], f"{room}, which helps to relieve {self.names[crowded[0]]}")
            source = self._others(sender, "to_school", "from_school") or "units that have no school today"
            yield Reason(self._nearest_problem(sender), f"{room} for the students who come from {source}")
        if side_without[receiver] < 0:
            refill = f"Replaces students that {self.names[receiver]} gives up"
            if empty:
                yield Reason(empty[0], f"{refill} to help fill {self.names[empty[0]]}")
            takers = self._others(receiver, "from_school", "to_school")
            yield Reason(self._nearest_problem(receiver), f"{refill} to {takers}" if takers else refill)

    def _for_the_forecasts(self, sender: int, receiver: int, undone: Plan) -> Iterator[Reason]:
        planned, without = (self.problem.enrolment.utilisation(plan.zone) for plan in (self.plan, undone))
        band = self.plan.rules.constraints.low, self.plan.rules.constraints.high
        gain = outside(without, *band) - outside(planned, *band)
        for school in (sender, receiver):
            if (gain[1:, school] > TOLERANCE).any():
                year = 1 + int(gain[1:, school].argmax())
                when = f"Looks ahead to {self.problem.enrolment.years[year]}"
                shares = "at {}, and not {}".format(
                    *(self.problem.how_full(one[year, school]) for one in (planned, without))
                )
                yield Reason(school, f"{when}: {self.names[school]} will then be {shares}")

    def _for_side_effects(self, sender: int, receiver: int, undone: Plan) -> Iterator[Reason]:
        planned, without = self.plan.measures, undone.measures
        pair = f"{self.names[sender]} and {self.names[receiver]}"
        for measure, words in (("small_feeds", "small feeds"), ("feeder_splits", "split feeds")):
            if measure not in undone.absent and planned[measure] < without[measure]:
                yield Reason(sender, f"Leaves fewer {words} at {pair}")
        if planned["balance"] > without["balance"] + TOLERANCE:
            yield Reason(sender, f"Evens out {self._change(sender)} and {self._change(receiver)}")
        for school in (receiver, sender):
            if self.plan.tallies.polsby_popper[school] > undone.tallies.polsby_popper[school]:
                yield Reason(self._nearest_problem(school), f"Keeps the zone of {self.names[school]} compact")
        if self.problem.has_travel and planned["mean_travel"] < without["mean_travel"]:
            yield Reason(receiver, "Shortens these students' trips")
        yield Reason(receiver, f"Goes with the other changes to {pair}")
