"""Each school in each year, while the children who may stay grow out of it. See docs/families.md."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from spatial_ops.arrays import Floats, Ints, sum_by
from spatial_ops.findings import InputError, refusal
from spatial_ops.formats.year_names import first_year, school_year
from spatial_ops.notes import Note
from spatial_ops.phasing.policy import Policy, grade_note
from spatial_ops.plans.enrolment import OUTSIDE, SIDES, band_side, outside
from spatial_ops.plans.plan import Plan
from spatial_ops.plans.problem import Problem, joined
from spatial_ops.plans.scenarios import with_closed
from spatial_ops.plans.tallies import Tallies
from spatial_ops.plans.wording import wording

_CLEARLY = 0.01


@dataclass(frozen=True, eq=False, repr=False)
class PhaseIn:
    plan: Plan
    policy: Policy

    def __repr__(self) -> str:
        return f"<PhaseIn of {self.plan.name}: {wording(self._problem)(self.policy.title)}>"

    @property
    def _problem(self) -> Problem:
        return self.plan.problem

    @cached_property
    def _years(self) -> list[int]:
        """Up to the first in which nobody is left."""
        return [self.policy.first_year + year for year in range(self.policy.years + 1)]

    @cached_property
    def _known_years(self) -> list[int]:
        return list(map(first_year, self._problem.enrolment.years))

    @cached_property
    def _attending(self) -> Floats:
        """By year and unit. It runs straight between the forecasts, and level after the last."""
        shares = [np.interp(self._years, self._known_years, one) for one in np.eye(len(self._known_years))]
        return np.transpose(shares) @ self._problem.enrolment.attending

    @cached_property
    def _latest_known(self) -> Ints:
        return np.searchsorted(self._known_years, self._years, "right") - 1

    @cached_property
    def _seats(self) -> Floats:
        return self._problem.enrolment.capacity[self._latest_known]

    @cached_property
    def _cohorts(self) -> Floats:
        """By grade in the plan's first year, and unit. Each class that leaves is followed by one of its size."""
        problem = self._problem
        grades = self.policy.grades
        counts = problem.counts_of("grade")
        total = sum(counts.values(), np.zeros(len(problem.units)))
        by_grade = np.array([counts.get(grade, 0 * total) for grade in grades])
        shares = np.divide(by_grade, total, out=np.full_like(by_grade, 1 / len(grades)), where=total > 0)
        return np.roll(shares, self._years[0] - self._known_years[0], axis=0) * problem.students

    @cached_property
    def _may_stay(self) -> Floats:
        """By year and unit."""
        today, zone = self._problem.today, self.plan.zone
        grades = self.policy.grades
        left = [[grade in self.policy.stay and place + year < len(grades) for place, grade in enumerate(grades)]
                for year in range(len(self._years))]  # fmt: skip
        is_free = (zone != today) & (today >= 0) & np.isin(today, zone)
        return np.minimum(np.array(left) @ self._cohorts, self._attending) * is_free

    def _by_school(self, take_up: float) -> tuple[Floats, Floats]:
        """By year and school: all who attend, and those of them who have stayed."""
        schools = len(self._problem.schools)
        staying = sum_by(self._problem.today, take_up * self._may_stay, schools)
        zoned = sum_by(self.plan.zone, self._attending - take_up * self._may_stay, schools)
        return zoned + staying + self._problem.enrolment.transfers, staying

    def _riders(self) -> Floats:
        """By year and school. Those who stay ride if their old school is beyond reach."""
        problem = self._problem
        if problem.needs_a_bus is None:
            return np.full_like(self._seats, np.nan)
        staying = self.policy.take_up * self._may_stay
        zoned = self._attending - sum(problem.transfers.spread.values()) - staying
        today = Tallies(problem, problem.today)
        return today.by_school(staying * today.rides) + self.plan.tallies.by_school(zoned * self.plan.tallies.rides)

    @cached_property
    def schools(self) -> pd.DataFrame:
        """By year and school. A school that closes has no students or seats. Nor has it, or a magnet, a band."""
        problem = self._problem
        students, staying = self._by_school(self.policy.take_up)
        utilisation = students / self._seats
        figures = {
            "capacity": self._seats,
            "students": students,
            "staying": staying,
            "utilisation": utilisation,
            "utilisation_if_none_stay": self._by_school(0)[0] / self._seats,
            "utilisation_if_all_stay": self._by_school(1)[0] / self._seats,
            "bus_riders": self._riders(),
        }
        sides = SIDES[band_side(utilisation, *problem.band()).astype(int) + 1]
        years = []
        for row, year in enumerate(self._years):
            own = problem.schools[["school", "name"]].assign(**{name: one[row] for name, one in figures.items()})
            closed = problem.closed.reindex(columns=["school", "name"])
            closed = closed.assign(**{name: 0 * one.max() for name, one in figures.items()})  # Unknown stays unknown.
            magnets = self._magnets(row).assign(staying=0.0, bus_riders=0 * figures["bus_riders"].max())
            both = joined(own.assign(band=sides[row]), magnets, closed)
            years.append(both.assign(plan_year=row, school_year=school_year(year)))
        table = pd.concat(years, ignore_index=True)
        cost = problem.settings.costs.bus_rider
        return table.assign(bus_cost=table["bus_riders"] * (np.nan if cost is None else cost))

    def _magnets(self, year: int) -> pd.DataFrame:
        loads = self._problem.magnet_loads
        rows = loads[loads["forecast_year"] == self._problem.enrolment.years[self._latest_known[year]]]
        either_way = dict.fromkeys(("utilisation_if_none_stay", "utilisation_if_all_stay"), rows["utilisation"])
        return rows[["school", "name", "capacity", "students", "utilisation"]].assign(**either_way)

    @cached_property
    def buses(self) -> pd.DataFrame:
        """By school year: bus_riders and bus_cost. NaN where they are not known."""
        return self.schools.groupby("school_year")[["bus_riders", "bus_cost"]].sum(min_count=1)

    @cached_property
    def held_back(self) -> pd.DataFrame:
        """The rows of the schools that are outside the band, or clearly farther outside, because some children stay."""
        rows = self.schools[self.schools["band"].notna()]
        low, high = np.tile(self._problem.band(), len(self._years))
        phased, planned = (
            outside(rows[name].to_numpy(), low, high) for name in ("utilisation", "utilisation_if_none_stay")
        )
        return rows.assign(excess=phased)[phased > planned + _CLEARLY * (planned > 0)]

    @property
    def relief_year(self) -> int:
        """From this year on, 0 being the first, every school is as near its band as the plan brings it."""
        return int(self.held_back["plan_year"].max()) + 1 if len(self.held_back) else 0

    @cached_property
    def policies(self) -> pd.DataFrame:
        """The usual policies and this one, a row each, at the same take-up."""
        each = (self if policy == self.policy else replace(self, policy=policy) for policy in self.policy.usual())
        return pd.DataFrame([one._in_brief(self.policy) for one in each])

    def _in_brief(self, chosen: Policy) -> dict[str, object]:
        first = self.schools[self.schools["plan_year"] == 0]
        return {
            "policy": wording(self._problem)(self.policy.title),
            "stay": list(self.policy.stay),
            "is_chosen": self.policy == chosen,
            "staying": first["staying"].sum(),
            "years": self.schools["plan_year"][self.schools["staying"] > 0].nunique(),
            "max_utilisation": first["utilisation"][first["band"].notna()].max(),
            "schools_outside": int(first["band"].isin(OUTSIDE).sum()),
            "bus_riders": self.buses["bus_riders"].iloc[0],
            "relief_year": self.relief_year,
            "relief_school_year": school_year(self._years[0] + self.relief_year),
        }

    @property
    def noted(self) -> list[Note]:
        problem = self._problem
        forecasts = problem.enrolment.years[1:]
        notes = []
        if not (counted := problem.counts_of("grade")):
            notes.append(Note("grades_assumed_equal"))
        elif lacking := [grade_note(grade) for grade in self.policy.grades if grade not in counted]:
            notes.append(Note("grades_not_counted", grades=lacking))
        notes.append(Note("follows_forecasts", years=forecasts) if forecasts else Note("no_forecasts"))
        if len(problem.closed):
            notes.append(Note("nobody_stays_at", schools=problem.closed["school"].tolist()))
        return notes

    @property
    def notes(self) -> tuple[str, ...]:
        return wording(self._problem).each(self.noted)


def phase_in(plan: Plan, stay: Sequence[str | int] | None = None, take_up: float | None = None) -> PhaseIn:
    """Each school's students in each year, if children in the grades `stay` may finish where they are.

    `take_up` is the share of them who do. Both stand in for those keys of [phase_in].
    """
    problem = plan.problem
    if not problem.has_today:
        cause = f"level {problem.level} has no current plan, so nobody has a school to stay at"
        raise refusal("phase-in", "", cause, f"Name today's plan in [levels.{problem.level}] school or zones.")
    return PhaseIn(_with_closures(plan), Policy.of(problem, stay, take_up))


def _with_closures(plan: Plan) -> Plan:
    """A plan from a file closes a school by taking its whole zone away."""
    problem = plan.problem
    emptied = np.setdiff1d(problem.today[problem.today >= 0], plan.zone)
    if len(emptied) and problem.closed.empty:
        with suppress(InputError):  # A lock forbids it. Nobody stays there even so.
            closed = with_closed(problem, problem.school_ids[emptied])
            return replace(plan, problem=closed, zone=closed.zone_of(plan.assignment), drawn_under=None)
    return plan
