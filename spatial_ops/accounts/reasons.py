"""Why each flow of a plan is there: which school's problem it serves."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import networkx as nx
import numpy as np

from spatial_ops.accounts.flows import Flow
from spatial_ops.arrays import Floats
from spatial_ops.goals import Goal
from spatial_ops.notes import Note
from spatial_ops.plans.enrolment import TOLERANCE, outside
from spatial_ops.plans.plan import Plan
from spatial_ops.plans.rule import BAND_RULES
from spatial_ops.plans.tallies import Tallies

_EXPLAINED_ELSEWHERE = (*BAND_RULES, "max_moved", "contiguity", "no_school", "no_zone")
_CLEAR_CHANGE = 0.02  # Of a school's seats. If it stays outside the band with less, a goal is the better reason.


class Reason(NamedTuple):
    serves: int  # A school, by its place in `school_names`.
    note: Note


def reasons(plan: Plan, flows: list[Flow], goal: Goal | None) -> list[Reason]:
    explainer = _Explainer(plan, goal)
    return [next(explainer.reasons_for(flow)) for flow in flows]


class _Explainer:
    def __init__(self, plan: Plan, goal: Goal | None) -> None:
        self.goal = goal
        self.problem = problem = plan.problem
        self.plan = plan
        self.ids = problem.school_ids
        self.today = Tallies(problem, problem.today)
        self.is_over = self.today.side > 0
        self.is_under = self.today.side < 0
        change = abs(plan.tallies.utilisation - self.today.utilisation)
        self.is_helped = (plan.tallies.side == 0) | (change >= _CLEAR_CHANGE)
        self.broken = {(one.rule, one.place) for one in plan.broken}
        moves = (plan.tallies.moved > 0) & (problem.today >= 0) & (plan.zone >= 0)
        self.flows = nx.DiGraph(zip(problem.today[moves].tolist(), plan.zone[moves].tolist(), strict=True))
        self.flows.add_nodes_from(range(len(self.ids)))

    def _nearest_problem(self, school: int) -> int:
        """The nearest school along the flows that is outside the band today; or else this one."""
        linked = nx.bfs_tree(self.flows.to_undirected(as_view=True), school)
        return next((one for one in linked if self.is_over[one] or self.is_under[one]), school)

    def _change(self, school: int) -> Note:
        before, after = (plan.utilisation[school] for plan in (self.today, self.plan.tallies))
        return Note("school_and_change", school=self.ids[school], before=before, after=after)

    def _others(self, school: int, own: str, other: str) -> list[str]:
        """The schools at the `other` end of the moves that have this one at their `own`."""
        return self.plan.moves[other][self.plan.moves[own] == self.ids[school]].dropna().tolist()

    def reasons_for(self, flow: Flow) -> Iterator[Reason]:
        """The plainest first. Most are found by asking what would go wrong if its units stayed."""
        receiver = list(self.problem.school_names).index(flow.receiver)
        if flow.sender is None:
            yield Reason(receiver, Note("had_no_school"))
        if flow.sender not in self.ids:
            closes = flow.sender in {*self.problem.closed["school"]}
            yield Reason(receiver, Note("school_closes" if closes else "stops_hosting", school=flow.sender))
        if not len(flow.units):
            yield Reason(receiver, Note("stops_hosting", school=flow.sender))
        sender = self.ids.get_loc(flow.sender)
        undone = replace(self.plan, zone=self.plan.zone.copy(), drawn_under=self.plan.rules)
        undone.zone[flow.units] = sender
        if not self.today.units[receiver]:
            utilisation = self.plan.tallies.utilisation[receiver]
            yield Reason(receiver, Note("opens_school", school=flow.receiver, utilisation=utilisation))
        for breach in (one for one in undone.broken if (one.rule, one.place) not in self.broken):
            if breach.rule == "own_unit":
                yield Reason(receiver, Note("puts_school_inside", school=flow.receiver))
            if breach.rule not in _EXPLAINED_ELSEWHERE:
                yield Reason(receiver, Note("meets_a_rule", breach=breach.note))
        if not ((self.is_over & self.is_helped)[sender] or (self.is_under & self.is_helped)[receiver]):
            yield from self._for_the_goal(sender, undone)
        if flow.students:
            yield from self._for_the_band(sender, receiver, undone.tallies.side)
        yield from self._for_the_forecasts(sender, receiver, undone)
        yield from self._for_the_goal(sender, undone)
        yield from self._for_contiguity(undone)
        yield from self._for_side_effects(sender, receiver, undone)

    def _for_the_goal(self, sender: int, undone: Plan) -> Iterator[Reason]:
        if self.goal and self.goal.is_served(self.plan.tallies, undone.tallies):
            yield Reason(sender, self.goal.reason)

    def _for_the_band(self, sender: int, receiver: int, side_without: Floats) -> Iterator[Reason]:
        ids = self.ids
        sources = self._others(sender, "to_school", "from_school")
        takers = self._others(receiver, "from_school", "to_school")
        gain = self.plan.tallies.utilisation - self.today.utilisation
        relieves = self.is_over[sender] and gain[sender] < 0
        fills = self.is_under[receiver] and gain[receiver] > 0
        if relieves and fills:
            yield Reason(
                sender, Note("relieves_and_fills", sender=self._change(sender), receiver=self._change(receiver))
            )
        if relieves:
            code = "relieves_a_taker" if sources else "relieves"
            yield Reason(sender, Note(code, school=self._change(sender), others=sources))
        if fills:
            code = "fills_a_sender" if takers else "fills"
            yield Reason(receiver, Note(code, school=self._change(receiver), others=takers))
        if side_without[sender] > 0:
            for crowded in (
                one for one in nx.bfs_tree(self.flows, sender, reverse=True) if self.is_over[one] and gain[one] < 0
            ):
                yield Reason(crowded, Note("makes_room_to_relieve", school=ids[sender], crowded=ids[crowded]))
            code = "makes_room" if sources else "makes_room_for_unzoned"
            yield Reason(self._nearest_problem(sender), Note(code, school=ids[sender], others=sources))
        if side_without[receiver] < 0:
            for empty in (one for one in nx.bfs_tree(self.flows, receiver) if self.is_under[one] and gain[one] > 0):
                yield Reason(empty, Note("refills_to_fill", school=ids[receiver], empty=ids[empty]))
            code = "refills_a_sender" if takers else "refills"
            yield Reason(self._nearest_problem(receiver), Note(code, school=ids[receiver], others=takers))

    def _for_the_forecasts(self, sender: int, receiver: int, undone: Plan) -> Iterator[Reason]:
        planned, without = (self.problem.enrolment.utilisation(plan.zone) for plan in (self.plan, undone))
        band = self.plan.rules.constraints.low, self.plan.rules.constraints.high
        gain = outside(without, *band) - outside(planned, *band)
        for school in (sender, receiver):
            if (gain[1:, school] > TOLERANCE).any():
                year = 1 + int(gain[1:, school].argmax())
                about = {"year": self.problem.enrolment.years[year], "school": self.ids[school]}
                yield Reason(
                    school, Note("looks_ahead", planned=planned[year, school], without=without[year, school], **about)
                )

    def _for_contiguity(self, undone: Plan) -> Iterator[Reason]:
        pieces = undone.tallies.pieces
        for school in np.flatnonzero(pieces > self.plan.tallies.pieces).tolist():
            if pieces[school] > self.today.pieces[school]:
                served = self._nearest_problem(school)
                code = "keeps_connected" if served == school else "keeps_connected_for"
                yield Reason(served, Note(code, school=self.ids[school], served=self.ids[served]))
            yield Reason(school, Note("joins_a_piece", school=self.ids[school]))

    def _for_side_effects(self, sender: int, receiver: int, undone: Plan) -> Iterator[Reason]:
        planned, without = self.plan.measures, undone.measures
        pair = self.ids[[sender, receiver]].tolist()
        for measure, code in (("small_feeds", "fewer_small_feeds"), ("feeder_splits", "fewer_split_feeds")):
            if measure not in undone.absent and planned[measure] < without[measure]:
                yield Reason(sender, Note(code, pair=pair))
        if planned["balance"] > without["balance"] + TOLERANCE:
            yield Reason(sender, Note("evens_out", sender=self._change(sender), receiver=self._change(receiver)))
        for school in (receiver, sender):
            if self.plan.tallies.polsby_popper[school] > undone.tallies.polsby_popper[school]:
                yield Reason(self._nearest_problem(school), Note("keeps_compact", school=self.ids[school]))
        if self.problem.has_travel and planned["mean_travel"] < without["mean_travel"]:
            yield Reason(receiver, Note("shortens_trips"))
        yield Reason(receiver, Note("goes_with_the_rest", pair=pair))
