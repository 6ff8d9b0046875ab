"""The sets of alternatives that a plan is compared with. The plan itself always lies in them."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from spatial_ops.arrays import Flags
from spatial_ops.auditing.audited_measures import MATCHED, NO_MORE_MOVED
from spatial_ops.auditing.law import Law, typical_unit
from spatial_ops.chains.reversible import Window
from spatial_ops.chains.terrain import moves
from spatial_ops.kernel.holding import Holding, space_holding
from spatial_ops.kernel.space import Space
from spatial_ops.kernel.state import total
from spatial_ops.notes import Note
from spatial_ops.plans.enrolment import TOLERANCE
from spatial_ops.plans.plan import Plan
from spatial_ops.plans.wording import wording

_MATCH = 0.01  # One point of balance, and of compactness.
_MATCH_MOVED = 0.1  # A tenth more students.
_MORE_MOVED = 0.05  # The matched plans may move this share more, or a unit, which lets them trade patches.
_TODAYS_MOVED = 0.02  # Today's plan moves nobody, so it is compared with small changes.
_MOVED_OFFSET_UNITS = 15  # Windows on moves are even in log(moved + this many units), so never under a unit or two.
_SHAPE_FLIP = 0.12  # A flip changes Polsby-Popper by about this, over the zone's width in units.
_MOST_SCHOOLS, _MOST_UNITS = 30, 2000  # A larger district is sampled only around the plan's changes.


@dataclass(frozen=True, eq=False)
class Reference:
    name: str
    law: Law  # Of the percentiles' chains.
    description: str
    test_space: Space  # The p-values' chain runs here,
    test_window: Window  # within this.
    test_description: str
    exact: bool  # Whether the p-values' error rate is guaranteed.


class _Totals(NamedTuple):
    misfit: float
    shape: float
    moved: float


def references(plan: Plan, seed: int) -> list[Reference]:
    """Percentiles use sets that end at the plan. That would bias a test.

    So p-values use windows whose width does not depend on the plan, at a uniformly random offset around it. Every
    plan in such a window was equally likely to have produced it, so a draw from the target is still a draw from the
    target given the window.
    """
    around = _Around(plan)
    window, most_moved = around.random_window(seed)
    return [around.matched(window, most_moved), around.no_more_moved(window, most_moved)]


def uncapped_holding(plan: Plan) -> Holding:
    """The cap would cut off a set on one side of the plan. Those that limit moves have their own bounds."""
    return space_holding(replace(plan, drawn_under=plan.rules.uncapped()))


def neutral_description(law: Law, holding: Holding, trip_margin: float) -> str:
    trip = Note("the_mean_trip" if law.problem.has_travel else "the_mean_path")
    notes = [Note("set_neutral", trip=trip, margin=trip_margin), _shapes_and_band(law), *_held_and_waived(holding)]
    if law.problem.settings.rules.group_share and law.problem.groups:
        notes.insert(1, Note("neutral_keeps_shares"))
    return wording(law.problem).paragraph(notes)


def _shapes_and_band(law: Law) -> Note:
    return Note("shapes_and_band", students=math.ceil(2 * law.band_tolerance))


def _held_and_waived(holding: Holding) -> Iterator[Note]:
    if holding.fixed:
        yield Note("held_fixed", fixed=holding.fixed)
    if holding.waived:
        yield Note("waived", waived=holding.waived)


class _Around:
    def __init__(self, plan: Plan) -> None:
        self.problem = problem = plan.problem
        self.cap = plan.rules.constraints.max_moved
        self.students = problem.everyone
        self.is_today = problem.has_today and not plan.tallies.students_moved
        holding = uncapped_holding(plan)
        local = None if self.is_today else _near_the_changes(plan)
        self.space = holding.space.reweighted(uses_distance=False, uses_members=True).within(local)
        self.schools = len(holding.space.model.schools) if local is None else int(local.sum())
        self.exact = not holding.waived and not self.is_today and local is None
        self.say = wording(problem)
        self.caveats = [] if local is None else [Note("only_some_vary", varying=self.schools, zones=len(local))]
        self.caveats += _held_and_waived(holding)
        state = self.space.state(0)
        self.own = _Totals(*(total(state, name) for name in _Totals._fields))
        # What one flip typically changes. It depends on the district and not on the plan.
        unit = typical_unit(problem)
        self.flip = _Totals(
            unit / problem.capacity.mean(), _SHAPE_FLIP * np.sqrt(len(problem.schools) / len(plan.zone)), unit
        )

    def random_window(self, seed: int) -> tuple[Window, float]:
        """And the most students that its plans move."""
        offsets = _Totals(*np.random.default_rng(seed).uniform(0.001, 0.999, 3))
        misfit_width = max(_MATCH * self.schools, 4 * self.flip.misfit)
        shape_width = max(_MATCH * self.schools, 4 * self.flip.shape)
        misfit = self.own.misfit - offsets.misfit * misfit_width
        shape = self.own.shape - offsets.shape * shape_width
        shift = _MOVED_OFFSET_UNITS * self.flip.moved
        fewest = (self.own.moved + shift) * (1 + _MATCH_MOVED) ** -offsets.moved
        moved = (fewest - shift, fewest * (1 + _MATCH_MOVED) - shift)
        if self.is_today or not self.problem.has_today:
            moved = (-np.inf, self._moved_limit())
        return Window(misfit, misfit + misfit_width, shape, shape + shape_width, moved[0]), moved[1]

    def _moved_limit(self) -> float:
        if not self.problem.has_today:
            return np.inf
        if self.is_today:
            return min(self.cap, max(_TODAYS_MOVED, 4 * self.flip.moved / self.students)) * self.students
        return self.own.moved

    def _law(self, moved: float) -> Law:
        problem = self.problem
        most = moved - problem.transfers.moved + TOLERANCE * self.students / 4
        return Law(problem, self.space, moves(problem), most, self.flip.moved, room=min(moved, self.students))

    def matched(self, window: Window, most_moved: float) -> Reference:
        moved = self._moved_limit()
        if not self.is_today:
            moved += max(_MORE_MOVED * moved, self.flip.moved)
        # Draws then tend to pass the plan's misfit by about the match, and by no less than a flip.
        tolerance = math.sqrt(self.flip.misfit * max(self.flip.misfit, _MATCH * self.schools))
        law = replace(self._law(moved), misfit=self.own.misfit, misfit_tolerance=tolerance)
        which = Note("set_matched" if self.problem.has_today else "set_as_balanced", moved=moved)
        description = self.say.paragraph([which, _shapes_and_band(law), *self.caveats])
        points = 100 * (window.misfit_high - window.misfit_low) / len(self.space.model.schools)
        shape_points = 100 * (window.shape_high - window.shape_low) / len(self.space.model.schools)
        among = self._moving(window, most_moved)
        tested = self.say(Note("among_matched", among=among, balance=points, compactness=shape_points))
        test_space = self.space.reweighted(max_moved=most_moved)
        return Reference(MATCHED, law, description, test_space, window, tested, self.exact)

    def no_more_moved(self, window: Window, most_moved: float) -> Reference:
        moved = self._moved_limit()
        law = self._law(moved)
        which = Note("set_no_more_moved" if self.problem.has_today else "set_of_all", moved=moved)
        description = self.say.paragraph([which, _shapes_and_band(law), *self.caveats])
        test_space = self.space.reweighted(max_moved=most_moved)
        as_many = Window(moved_low=window.moved_low)
        tested = self.say(self._moving(window, most_moved))
        return Reference(NO_MORE_MOVED, law, description, test_space, as_many, tested, self.exact)

    def _moving(self, window: Window, most_moved: float) -> Note:
        if not self.problem.has_today:
            return Note("among_all")
        return Note(
            "among_moving" if window.moved_low > 0 else "among_at_most", fewest=window.moved_low, most=most_moved
        )


def _near_the_changes(plan: Plan) -> Flags | None:
    """In a large district, the schools that the plan changes and their neighbours. None for all schools."""
    problem = plan.problem
    zone = plan.zone
    if not problem.has_today or (len(problem.schools) <= _MOST_SCHOOLS and len(zone) <= _MOST_UNITS):
        return None
    changed = plan.tallies.changed
    ends = np.stack([zone[problem.graph.a], zone[problem.graph.b]])
    ends = ends[:, (ends >= 0).all(axis=0)]
    near = np.isin(np.arange(len(changed)), ends[:, changed[ends].any(axis=0)])
    return None if near.all() else near
