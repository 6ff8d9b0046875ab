"""What a goal is. Each is a figure to bring down, and has its term in the least-change search."""

from dataclasses import dataclass

import numpy as np

from spatial_ops.arrays import Floats, at_own_school
from spatial_ops.measures_of_travel import SECONDS_IN
from spatial_ops.notes import Note
from spatial_ops.plans.enrolment import TOLERANCE
from spatial_ops.plans.problem import CLOSED_SCHOOL, Problem
from spatial_ops.plans.rule import FREE, Constraints
from spatial_ops.plans.tallies import Tallies


@dataclass(frozen=True)
class Goal:
    problem: Problem
    group: str = ""

    name = ""  # The notes that word it are NAME_goal, which names it, and NAME_reason.
    figure_code = "as_count"

    @property
    def lack(self) -> str | None:
        """Why this level's data cannot support it."""
        return None

    def value(self, plan: Tallies) -> float:
        raise NotImplementedError

    def is_served(self, plan: Tallies, without: Tallies) -> bool:
        """By the move that `without` lacks."""
        return self.value(without) > self.value(plan) + TOLERANCE

    @property
    def worth(self) -> float:
        """The most students that are moved to take 1 off the value. More would be moved for next to nothing."""
        raise NotImplementedError

    def prices(self, worth: float) -> dict[str, float]:
        """Fields of `Prices`, at which the search's cost has `worth` times the value in it."""
        raise NotImplementedError

    def best_possible(self, constraints: Constraints) -> float | None:
        """No plan that meets the rules has a lower value. None where that is not cheap to know."""
        return None

    @property
    def subject(self) -> Note:
        return Note(f"{self.name}_goal", group=self.group, travel=Note(self._travel_code))

    @property
    def _travel_code(self) -> str:
        return "travel_time" if self.problem.travel_measure in SECONDS_IN else "travel_distance"

    @property
    def reason(self) -> Note:
        return Note(f"{self.name}_reason", group=self.group)

    def figure(self, value: float) -> Note:
        return Note(self.figure_code, value=value)


def least_sum(constraints: Constraints, costs: Floats) -> float:
    """Of `costs`, by unit and school, if any part of a unit could go to any school that it may attend.

    Seats and shapes are set aside, so the cap goes to the units that gain the most for each student.
    """
    problem = constraints.problem
    locked = constraints.locked[:, None]
    may_attend = ~constraints.forbidden & ((locked == FREE) | (locked == np.arange(len(problem.schools))))
    least = np.where(may_attend | ~may_attend.any(axis=1, keepdims=True), costs, np.inf).min(axis=1)
    stays = np.where(problem.today >= 0, at_own_school(costs, problem.today), least)
    is_worth_moving = stays > least
    gains, students = (stays - least)[is_worth_moving], problem.students[is_worth_moving]
    forced = problem.students[problem.today == CLOSED_SCHOOL].sum() + problem.transfers.moved
    order = np.argsort(-gains / students)
    moved, gained = (np.append(0, values[order].cumsum()) for values in (students, gains))
    return float(stays.sum() - np.interp(constraints.max_moved * problem.everyone - forced, moved, gained))
