"""The sums that the rules and the measures are made from."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from spatial_ops.arrays import Flags, Floats, Ints, at_own_school, sum_by
from spatial_ops.plans.enrolment import band_side
from spatial_ops.plans.feeders import feeds
from spatial_ops.plans.pieces import piece_counts
from spatial_ops.plans.problem import NO_SCHOOL, Problem

SMALL_FLOW = 10  # Students.


@dataclass(frozen=True, eq=False)
class Tallies:
    """Of one plan, or of a row each of several. The last axis is the schools, unless it is said to be the units."""

    problem: Problem
    zone: Ints
    year: int = 0  # For students and seats: a row of `Problem.enrolment`.

    def by_school(self, values: Floats | float) -> Floats:
        return sum_by(self.zone, values, len(self.problem.schools))

    @cached_property
    def units(self) -> Floats:
        return self.by_school(1.0)

    @cached_property
    def residents(self) -> Floats:
        return self.by_school(self.problem.enrolment.residents[self.year])

    @cached_property
    def zoned(self) -> Floats:
        """This year's students who live in the zone. Only their trips and groups are known."""
        return self.by_school(self.problem.students)

    @cached_property
    def attending(self) -> Floats:
        return self.by_school(self.problem.enrolment.attending[self.year]) + self.problem.enrolment.transfers

    @cached_property
    def utilisation(self) -> Floats:
        return self.attending / self.problem.enrolment.capacity[self.year]

    @cached_property
    def side(self) -> Floats:
        return band_side(self.utilisation, *self.problem.band())

    @cached_property
    def misfit(self) -> Floats:
        """NaN for a school with no zone."""
        return np.where(self.units > 0, np.abs(1 - self.utilisation), np.nan)

    @cached_property
    def polsby_popper(self) -> Floats:
        """NaN for a school with no zone."""
        problem = self.problem
        one, other = self.zone[..., problem.graph.a], self.zone[..., problem.graph.b]
        inner = sum_by(np.where(one == other, one, -1), problem.graph.length, len(problem.schools))
        perimeter = np.where(self.units > 0, self.by_school(problem.perimeter) - 2 * inner, np.nan)
        return 4 * np.pi * self.by_school(problem.area) / perimeter**2

    @cached_property
    def pieces(self) -> Ints:
        """Of one plan only."""
        return piece_counts(self.problem, self.zone)

    @cached_property
    def changed(self) -> Flags:
        """Whether the school gains or loses a unit. Empty land that has no school, before or after, is none."""
        today = self.problem.today
        is_spare = ~self.problem.is_lived_in & ((self.zone == NO_SCHOOL) | (today == NO_SCHOOL))
        differs = (self.zone != today) & ~is_spare
        return self.by_school(differs) + sum_by(today, differs, len(self.problem.schools)) > 0

    @cached_property
    def is_moved(self) -> Flags:
        """By unit: whether it changes school. One with no school today does not."""
        today = self.problem.today
        return (self.zone != today) & (today != NO_SCHOOL)

    @cached_property
    def moved(self) -> Floats:
        """By unit: the students who change school."""
        return self.problem.students * self.is_moved

    @cached_property
    def transfers_arriving(self) -> dict[str, Floats]:
        """By the school that they leave. Those whom a magnet takes in are not here."""
        problem = self.problem
        found = {sender: self.by_school(by_unit) for sender, by_unit in problem.transfers.spread.items()}
        for sender, host, students in problem.transfers.hosted:
            found[sender] = 0 * self.units + students * (problem.school_ids == host)
        return found

    @property
    def students_moved(self) -> Floats:
        return self.moved.sum(axis=-1) + self.problem.transfers.moved

    @property
    def moved_share(self) -> Floats:
        return self.students_moved / self.problem.everyone

    @cached_property
    def distances(self) -> Floats:
        """By unit: the straight line from its centre to its school, in metres; 0 where it has none."""
        problem = self.problem
        dx, dy = (problem.unit_xy[:, axis] - problem.school_xy[:, axis][np.maximum(self.zone, 0)] for axis in (0, 1))
        return np.where(self.zone >= 0, np.sqrt(dx * dx + dy * dy), 0.0)

    @cached_property
    def trips(self) -> Floats:
        """As `distances`, but by the district's travel table and in its measure, where there is one."""
        routes = self.problem.routes
        return self.distances if routes is None else at_own_school(routes.trips, self.zone)

    def mean_by_school(self, values: Floats) -> Floats:
        """Over the zone's students; NaN where it has none."""
        return self.by_school(values * self.problem.students) / np.where(self.zoned > 0, self.zoned, np.nan)

    @cached_property
    def feeds(self) -> list[Floats]:
        """For each of `Problem.adjacent_levels`: students, by lower and upper school."""
        return [feeds(self.problem, self.zone, other) for other in self.problem.adjacent_levels]

    @cached_property
    def rides(self) -> Flags:
        """By unit: whether its school is beyond walking reach."""
        return at_own_school(self.problem.needs_a_bus, self.zone)

    @cached_property
    def margins(self) -> tuple[Floats, Floats]:
        """Of one plan, by year and school: the change in all counts that takes it to each end of its band."""
        utilisation = self.problem.enrolment.utilisation(self.zone)
        low, high = self.problem.band_by_year()
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.where(low > 0, low / utilisation, 0.0) - 1, high / utilisation - 1

    @property
    def walkers_lost(self) -> Floats:
        """By unit: the students who can walk to today's school, and not to the plan's."""
        return self.problem.students * (self.problem.walkers & ~at_own_school(self.problem.can_walk, self.zone))
