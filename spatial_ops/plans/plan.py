"""A plan, and the tables that describe it."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from spatial_ops.arrays import Floats, Ints
from spatial_ops.notes import Note
from spatial_ops.plans.enrolment import SIDES
from spatial_ops.plans.limits import FirstToLeave, limits
from spatial_ops.plans.measures import MEASURES, absent_measures, summary
from spatial_ops.plans.names import Kind, name_of, title_of
from spatial_ops.plans.places import zone_streets
from spatial_ops.plans.problem import Problem, joined
from spatial_ops.plans.rule import BAND_RULES, Breach
from spatial_ops.plans.rule_set import RuleSet, rule_set
from spatial_ops.plans.tallies import Tallies
from spatial_ops.plans.wording import wording

_OF_EACH_YEAR = ("balance", "min_utilisation", "max_utilisation", "schools_under", "schools_within", "schools_over")


@dataclass(frozen=True, eq=False, repr=False)
class Plan:
    """A school for each unit of a problem, scored as it is, valid or not."""

    problem: Problem
    zone: Ints
    name: str = "plan"
    drawn_under: RuleSet | None = None  # None for the district's own rules.
    noted: tuple[Note, ...] = ()  # By whatever drew it or read it.
    least_cap: float | None = None  # Where the cap is what keeps it from the band: the least one found to work.
    gap: float | None = None  # The MILP's relative gap.
    kind: Kind = Kind.PROPOSAL
    label: str = ""  # Among those of its kind: a scenario's name, an option's, or a set's. By default, its name.

    def __repr__(self) -> str:
        return f"<Plan {self.name}: balance {self.measures['balance']:.2f}, {self.measures['compactness']:.2f} compact>"

    def called(self, kind: Kind, label: str = "") -> Self:
        return replace(self, name=name_of(kind, label), kind=kind, label=label)

    @property
    def heading(self) -> Note:
        return title_of(self.kind, self.label or self.name)

    @property
    def notes(self) -> tuple[str, ...]:
        # Released programs take any note here for a fault of the search. The outputs tell of this one.
        return wording(self.problem).each(note for note in self.noted if note.code != "objective_looks_at_groups")

    @cached_property
    def assignment(self) -> pd.DataFrame:
        """Columns unit and school."""
        schools = self.problem.school_ids.take(np.maximum(self.zone, 0)).where(self.zone >= 0)
        return pd.DataFrame({"unit": self.problem.unit_ids, "school": schools})

    @cached_property
    def rules(self) -> RuleSet:
        return self.drawn_under or rule_set(self.problem)

    @cached_property
    def by_year(self) -> list[Tallies]:
        zone = self.zone.astype(np.int64)
        return [Tallies(self.problem, zone, year) for year in range(len(self.problem.enrolment.years))]

    @property
    def tallies(self) -> Tallies:
        return self.by_year[0]

    @cached_property
    def measures(self) -> dict[str, Any]:
        """Plan-wide measures. Those in `absent` are None."""
        problem = self.problem
        found = {name: None if name in self.absent else _value(name, self.tallies) for name in MEASURES}
        found["travel_measure"] = problem.travel_measure if problem.has_travel else None
        found["first_under"], found["first_over"] = (limit and limit.school for limit in self.limits)
        at_magnets = problem.transfers.by_school[list(problem.magnets.get("school", ()))].sum()
        found["forecasts"] = {
            year: {"students": float(later.attending.sum() + at_magnets), "residents": float(later.residents.sum())}
            | {name: _value(name, later) for name in _OF_EACH_YEAR}
            for year, later in zip(problem.enrolment.years[1:], self.by_year[1:], strict=True)
        }
        return found

    @cached_property
    def limits(self) -> FirstToLeave:
        return limits(self.tallies)

    @cached_property
    def absent(self) -> dict[str, str]:
        """Why each absent measure is absent."""
        return absent_measures(self.problem)

    def summary(self, length: int) -> dict[str, str]:
        return summary(self.problem, self.measures, length)

    @cached_property
    def broken(self) -> list[Breach]:
        return self.rules.breaches(self.tallies)

    @property
    def rarest_first(self) -> list[Breach]:
        """There may be many schools outside the band, and they must not crowd a rarer fault out of a short list."""
        return sorted(self.broken, key=lambda breach: breach.rule in BAND_RULES)

    @cached_property
    def breaches(self) -> pd.DataFrame:
        """The rules that it breaks: rule, place, amount, detail, school and units."""
        ids = self.problem.school_ids
        table = pd.DataFrame(self.broken, columns=list(Breach._fields)).rename(columns={"note": "detail"})
        return table.assign(
            detail=wording(self.problem).each(one.note for one in self.broken),
            school=[None if one.school is None else ids[one.school] for one in self.broken],
            units=[", ".join(self.problem.unit_ids[list(one.units)]) for one in self.broken],
        )

    @cached_property
    def streets(self) -> pd.DataFrame:
        """Each zone's named streets: school, street and is_split."""
        return zone_streets(self.problem, self.zone)

    @cached_property
    def loads(self) -> pd.DataFrame:
        """A row for each year, this one first, and each school."""
        enrolment = self.problem.enrolment
        years = [
            self.problem.schools[["school", "name"]].assign(
                forecast_year=enrolment.years[year.year],
                capacity=enrolment.capacity[year.year],
                students=year.attending,
                attending=year.attending,
                residents=year.residents,
                utilisation=year.utilisation,
                band=SIDES[year.side.astype(int) + 1],
            )
            for year in self.by_year
        ]
        return pd.concat(years)

    def _in_use(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Those of the schools that have a zone, or else students from elsewhere."""
        in_use = self.tallies.units + self.tallies.attending > 0
        return rows[in_use[rows.index]].reset_index(drop=True)

    @cached_property
    def zones(self) -> pd.DataFrame:
        """A row for each school in use, and for each magnet."""
        problem = self.problem
        tallies = self.tallies
        low, high = problem.band()
        table = self.loads[: len(low)].assign(
            units=tallies.units.astype(int),
            band_low=low,
            band_high=high,
            compactness=100 * tallies.polsby_popper,
            pieces=tallies.pieces,
            mean_distance_m=tallies.mean_by_school(tallies.distances),
            longest_distance_m=self._longest(tallies.distances),
            mean_travel=tallies.mean_by_school(tallies.trips),
            longest_travel=self._longest(tallies.trips),
        )
        magnets = problem.magnets_this_year.assign(units=0, pieces=0)
        table = joined(self._in_use(table), magnets).drop(columns="forecast_year")
        for column, end in (("students_in", "to_school"), ("students_out", "from_school")):
            moved = table["school"].map(self.moves.groupby(end)["students"].sum()).astype(float).fillna(0.0)
            table.insert(table.columns.get_loc("mean_distance_m"), column, moved if problem.has_today else np.nan)
        return table

    def _longest(self, lengths: Floats) -> pd.Series:
        return pd.Series(np.where(self.problem.students > 0, lengths, np.nan)).groupby(self.zone).max()

    @cached_property
    def forecasts(self) -> pd.DataFrame:
        """A row for each forecast year and each school in use."""
        problem = self.problem
        return joined(self._in_use(self.loads[len(problem.schools) :]), problem.magnet_loads[len(problem.magnets) :])

    @cached_property
    def moves(self) -> pd.DataFrame:
        """Students who change school, from which to which. Transfers in who move are `from_elsewhere`."""
        problem = self.problem
        moved = self.tallies.moved
        to = pd.DataFrame({"to_school": self.assignment["school"]})
        local = {"units": 1, "students": moved, "residents": problem.residents, "from_elsewhere": 0.0}
        parts = [to.assign(from_school=problem.units["school"], **local)]
        for school, transfers in problem.transfers.spread.items():
            parts.append(
                to.assign(from_school=school, units=0, students=transfers, residents=0.0, from_elsewhere=transfers)
            )
        for sender, host, students in problem.transfers.hosted:
            together = {"units": 0, "students": students, "residents": 0.0, "from_elsewhere": students}
            parts.append(pd.DataFrame([{"from_school": sender, "to_school": host} | together]))
        rows = pd.concat(parts)
        return rows[rows["students"] > 0].groupby(["from_school", "to_school"], as_index=False, dropna=False).sum()

    @cached_property
    def feeders(self) -> pd.DataFrame:
        """Feeds between this plan and those of the levels just below and above."""
        rows = []
        for other, flows in zip(self.problem.adjacent_levels, self.tallies.feeds, strict=True):
            sides = [(self.problem.level, list(self.problem.school_ids)), (other.name, other.schools)]
            (lower, lower_ids), (upper, upper_ids) = sides[::-1] if other.is_below else sides
            for i, j in zip(*np.nonzero(flows), strict=True):
                rows.append((lower, lower_ids[i], upper, upper_ids[j], flows[i, j], flows[i, j] / flows[i].sum()))
        return pd.DataFrame(rows, columns=["from_level", "from_school", "to_level", "to_school", "students", "share"])

    @cached_property
    def groups(self) -> pd.DataFrame:
        """Students of each demographic group in each zone."""
        parts = [
            self.assignment.assign(group=name, students=self.problem.groups[name], residents=residents)
            for name, residents in self.problem.counts_of("group").items()
        ]
        if not parts:
            return pd.DataFrame(columns=["school", "group", "students", "residents"])
        return pd.concat(parts).groupby(["school", "group"], as_index=False)[["students", "residents"]].sum()


def todays_plan(problem: Problem) -> Plan:
    """To compare with: the schools that a scenario closes are still open, and the other levels are as today."""
    return Plan(problem.as_today, problem.as_today.today).called(Kind.EXISTING)


def _value(name: str, plan: Tallies) -> Any:
    """As Python's own type, for JSON."""
    measure = MEASURES[name]
    if (value := measure.of(plan)) is None:
        return None
    return {group: float(value[group]) for group in value} if measure.by_group else measure.unit.type(value)
