"""One level of one year: the tables that define it, and the same as arrays."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist

from spatial_ops.arrays import Flags, Floats, Ints
from spatial_ops.findings import Finding, refusal
from spatial_ops.measures_of_travel import METRES_IN
from spatial_ops.notes import Note
from spatial_ops.plans.enrolment import Enrolment, capture_rates
from spatial_ops.plans.transfers import Transfers, transfers
from spatial_ops.plans.travel import Routes
from spatial_ops.settings import DEFAULT_BAND, Settings, of_level

NO_SCHOOL = -1
CLOSED_SCHOOL = -2


class Edges(NamedTuple):
    a: Ints
    b: Ints
    length: Floats
    joins: Flags  # False across a barrier: the border is shared, but connects no zone.


class OtherLevel(NamedTuple):
    """The plan of the level just below or above: today's, unless the problem is `beside` another."""

    name: str
    is_below: bool
    schools: list[str]
    names: list[str]
    zone: Ints
    students: Floats


def joined(first: pd.DataFrame, *others: pd.DataFrame) -> pd.DataFrame:
    """A table with no rows is left out, or it would change the columns' types."""
    filled = [table for table in (first, *others) if len(table)]
    return pd.concat(filled, ignore_index=True) if filled else first


@dataclass(frozen=True, eq=False, repr=False)
class Problem:
    """A level to zone. Its tables have the columns that the data dictionary gives under the same names.

    Inside the library a plan is an array, `zone`, of each unit's row in `schools`.
    """

    year: str
    level: str
    units: pd.DataFrame
    schools: pd.DataFrame
    edges: pd.DataFrame
    counts: pd.DataFrame
    other_levels: pd.DataFrame
    settings: Settings
    proposals: dict[str, Ints] = field(default_factory=dict)
    warnings: tuple[Finding, ...] = ()
    shapes: Any = None  # A GeoSeries in metres, in the order of `units`.
    source_crs: str | None = None
    travel: pd.DataFrame = field(default_factory=pd.DataFrame)
    trips: pd.DataFrame = field(default_factory=pd.DataFrame)
    streets: pd.DataFrame = field(default_factory=pd.DataFrame)
    walk_zones: pd.DataFrame = field(default_factory=pd.DataFrame)
    other_schools: pd.DataFrame = field(default_factory=pd.DataFrame)
    future_seats: pd.DataFrame = field(default_factory=pd.DataFrame)
    buildings: pd.DataFrame = field(default_factory=pd.DataFrame)
    magnets: pd.DataFrame = field(default_factory=pd.DataFrame)  # Schools that get no zone. They are not in `schools`.
    closed: pd.DataFrame = field(default_factory=pd.DataFrame)  # The rows that a scenario takes out of those two.
    hosts: dict[str, str] = field(default_factory=dict)  # By school: where a scenario sends its transfers in.
    scale: float = 1.0  # By which it has multiplied the counts.
    scenario: str | None = None  # The name of the one that has changed it.
    changes: tuple[Note, ...] = ()  # What that, or a closure, does.
    assumptions: tuple[Note, ...] = ()  # And what it assumes.
    next_plans: dict[str, pd.Series] = field(default_factory=dict)  # By level, in place of today's: each unit's school.
    scenario_plans: dict[str, Ints] = field(default_factory=dict)  # Those given, each in its scenario's own schools.

    def __repr__(self) -> str:
        return f"<Problem {self.year} {self.level}: {len(self.units):,} units, {len(self.schools)} schools>"

    @cached_property
    def unit_ids(self) -> pd.Index:
        return pd.Index(self.units["unit"])

    @cached_property
    def school_ids(self) -> pd.Index:
        return pd.Index(self.schools["school"])

    @cached_property
    def names(self) -> list[str]:
        """Of the schools, in order."""
        return self.schools["name"].tolist()

    @cached_property
    def school_names(self) -> dict[str, str]:
        """By id: of `schools` first, and then of the closed ones and the magnets."""
        return dict(zip(self._every_school["school"], self._every_school["name"], strict=True))

    @cached_property
    def building_names(self) -> dict[str, str]:
        return dict(zip(self.buildings.get("building", ()), self.buildings.get("name", ()), strict=True))

    @cached_property
    def _every_school(self) -> pd.DataFrame:
        return joined(self.schools, self.closed, self.magnets)

    @cached_property
    def reopened(self) -> "Problem":
        """With the schools that a scenario closes, and each one's own transfers, so that today's plan can be scored."""
        if not len(self.closed):
            return replace(self, hosts={}) if self.hosts else self
        has_site = self.closed["unit"].notna()
        schools = joined(self.schools, self.closed[has_site])
        magnets = joined(self.magnets, self.closed[~has_site])
        return replace(self, schools=schools, magnets=magnets, closed=self.closed[:0], hosts={})

    @cached_property
    def as_today(self) -> "Problem":
        """Reopened, and beside today's plans of the other levels."""
        return replace(self.reopened, next_plans={}) if self.next_plans else self.reopened

    @cached_property
    def residents(self) -> Floats:
        """By unit: the children who live there, as the district's files count them."""
        return self.units["students"].to_numpy(float)

    @cached_property
    def students(self) -> Floats:
        """By unit: those of its residents who attend its school. Without attendance, all of them."""
        return self.residents * self.capture_rates

    @cached_property
    def everyone(self) -> float:
        """All who attend, those who come from outside a zone too. The cap is a share of these."""
        return float(self.students.sum() + self._attendance["transfers_in"].sum())

    @cached_property
    def water(self) -> Flags:
        return self.units["water"].to_numpy(bool) if "water" in self.units else np.zeros(len(self.units), bool)

    @cached_property
    def is_lived_in(self) -> Flags:
        """The units with students, this year or in a forecast."""
        return self.enrolment.residents.max(axis=0) > 0

    @cached_property
    def area(self) -> Floats:
        return self.units["area"].to_numpy(float)

    @cached_property
    def perimeter(self) -> Floats:
        return self.units["perimeter"].to_numpy(float)

    @cached_property
    def capacity(self) -> Floats:
        return self.schools["capacity"].to_numpy(float)

    def band(self, usual: tuple[float, float] | None = None) -> Floats:
        """The low and the high end, by school. `usual` stands in for the setting `utilisation`."""
        stated = self.settings.rules
        usual = usual or stated.utilisation or DEFAULT_BAND
        return np.array([stated.school_utilisation.get(school, usual) for school in self.school_ids], float).T

    def band_by_year(self, usual: tuple[float, float] | None = None) -> tuple[Floats, Floats]:
        """By year and school. A forecast year that the rules leave out has none."""
        chosen = self.settings.rules.forecast_years
        holds = [[chosen is None or year in (self.year, *chosen)] for year in self.enrolment.years]
        low, high = self.band(usual)
        return np.where(holds, low, 0.0), np.where(holds, high, np.inf)

    @cached_property
    def _attendance(self) -> pd.DataFrame:
        """By id, as it is today."""
        schools = self._every_school.set_index("school")
        return schools.reindex(columns=["capture_rate", "transfers_in"]).astype(float).fillna({"transfers_in": 0.0})

    @cached_property
    def capture_rates(self) -> Floats:
        return capture_rates(self.units, self._attendance["capture_rate"])

    @cached_property
    def transfers(self) -> Transfers:
        hosts = dict.fromkeys(self.closed.get("school", ())) | self.hosts
        return transfers(self._attendance["transfers_in"], hosts, self.units, self.students)

    @cached_property
    def enrolment(self) -> Enrolment:
        by_year = {self.year: self.residents} | self.counts_of("forecast")
        residents = np.array(list(by_year.values()))
        attending = residents * self.capture_rates + sum(self.transfers.spread.values())
        hosted = self.transfers.by_school[self.school_ids].to_numpy()
        return Enrolment(list(by_year), residents, attending, self._seats(self.schools, list(by_year)), hosted)

    def _seats(self, schools: pd.DataFrame, years: list[str]) -> Floats:
        """By year and school."""
        ids = pd.Index(schools["school"])
        seats = np.tile(schools["capacity"].to_numpy(float), (len(years), 1))
        for row in self.future_seats.itertuples():
            if row.forecast_year in years and row.school in ids:
                seats[years.index(row.forecast_year), ids.get_loc(row.school)] = row.capacity
        return seats

    @cached_property
    def magnet_loads(self) -> pd.DataFrame:
        """As `Plan.loads`, and the same under every plan. No boundary changes a magnet, so it has no band."""
        magnets = self.magnets.reindex(columns=["school", "name", "capacity"])
        years = self.enrolment.years
        rows = pd.DataFrame({"forecast_year": years}).merge(magnets, how="cross")
        seats = self._seats(magnets, years).ravel()
        students = rows["school"].map(self.transfers.by_school).to_numpy(float)
        return rows.assign(
            capacity=seats, students=students, attending=students, residents=0.0, utilisation=students / seats
        )

    @property
    def magnets_this_year(self) -> pd.DataFrame:
        return self.magnet_loads[: len(self.magnets)]

    @property
    def seats(self) -> float:
        """Of the whole level, the magnets' too."""
        return float(self.capacity.sum() + sum(self.magnets.get("capacity", ())))

    @cached_property
    def follows_attendance(self) -> bool:
        return bool((self.capture_rates != 1).any() or self._attendance["transfers_in"].any())

    def pairs_in(self, by_school: dict[str, list[str]]) -> list[tuple[int, int]]:
        """A rule's lists of ids, as pairs of unit and school. Those of closed schools are left out."""
        lists = [(self.school_ids.get_loc(one), units) for one, units in by_school.items() if one in self.school_ids]
        return [(self.unit_ids.get_loc(unit), school) for school, units in lists for unit in units]

    def by_pair(self, table: pd.DataFrame, values: Floats | float) -> Floats:
        """A table of units and schools as a matrix, with NaN where it has no row."""
        matrix = np.full((len(self.units), len(self.schools) + 1), np.nan)  # The last column takes closed schools.
        (unit, units), (school, schools) = (pd.factorize(table[name]) for name in ("unit", "school"))  # Of millions.
        matrix[self.unit_ids.get_indexer(units)[unit], self.school_ids.get_indexer(schools)[school]] = values
        return matrix[:, :-1]

    @property
    def straight_lines(self) -> Floats:
        """By unit and school, in metres."""
        return cdist(self.unit_xy, self.school_xy)

    @cached_property
    def routes(self) -> Routes | None:
        """By the district's own table, or else by car along the streets."""
        drives = self._along_streets("drive_seconds", "seconds")
        if not len(self.travel):
            return drives
        given = self.by_pair(self.travel, self.travel["trip"].to_numpy(float))
        return Routes.filled(self.travel["measure"].iloc[0], given, drives.trips if drives else self.straight_lines)

    @cached_property
    def walks(self) -> Routes | None:
        return self._along_streets("walk_m", "metres")

    def _along_streets(self, column: str, measure: str) -> Routes | None:
        if not len(self.trips):
            return None
        own = self.trips[self.trips["scenario"].isna()]
        trips, is_estimated = (
            self.by_pair(own, own[name].to_numpy(float)) for name in (column, f"{column}_is_estimated")
        )
        return Routes(measure, Routes.filled(measure, trips, self.straight_lines).trips, is_estimated != 0)

    @cached_property
    def all_trips(self) -> Floats:
        """By unit and school: by road where that is known, and else the straight line."""
        return self.straight_lines if self.routes is None else self.routes.trips

    @cached_property
    def metres(self) -> Floats | None:
        """By unit and school: by a travel table of distances, or on foot, or else the straight line."""
        if self.routes is not None and self.routes.measure in METRES_IN:
            return self.routes.trips * METRES_IN[self.routes.measure]
        if self.walks:
            return self.walks.trips
        return self.straight_lines if self.has_coordinates else None

    @property
    def has_travel(self) -> bool:
        return self.has_coordinates or len(self.travel) > 0

    @cached_property
    def travel_measure(self) -> str:
        return self.travel["measure"].iloc[0] if len(self.travel) else "seconds" if len(self.trips) else "metres"

    @cached_property
    def travel_scale(self) -> float:
        """The trip along the radius of a round zone of mean area. It frees the travel weight from size and measure."""
        radius = float(np.sqrt(self.area.sum() / len(self.schools) / np.pi))
        if self.routes is None:
            return radius
        shortest = float(self.routes.trips.min(axis=1) @ self.students) or 1.0
        if not self.has_coordinates:
            return 1.5 * shortest / self.students.sum()  # In a round zone, the mean trip is two thirds of the radius.
        return radius * shortest / (float(self.straight_lines.min(axis=1) @ self.students) or 1.0)

    @cached_property
    def can_walk(self) -> Flags | None:
        """By unit and school."""
        return self.by_pair(self.walk_zones, 1.0) > 0 if len(self.walk_zones) else None

    @property
    def reach_m(self) -> float | None:
        """How far children walk. Unless it is stated for the buses, a school's walk zone wins over it."""
        return of_level(self.settings.costs.bus_beyond_m, self.level) or self.settings.rules.walk_m

    @property
    def reach_is_by_walk_zones(self) -> bool:
        return len(self.walk_zones) > 0 and not of_level(self.settings.costs.bus_beyond_m, self.level)

    @cached_property
    def needs_a_bus(self) -> Flags | None:
        """By unit and school. None where the district states no walking reach."""
        is_far = None if self.reach_m is None or self.metres is None else self.metres > self.reach_m
        if self.can_walk is None or not self.reach_is_by_walk_zones:
            return is_far
        return ~self.can_walk if is_far is None else np.where(self.can_walk.any(axis=0), ~self.can_walk, is_far)

    @cached_property
    def walkers(self) -> Flags:
        """The units in the walk zone of today's school, even if it closes."""
        if not len(self.walk_zones):
            return np.zeros(len(self.units), bool)
        return self.unit_ids.isin(self.walk_zones.merge(self.units, on=["unit", "school"])["unit"])

    @cached_property
    def unit_xy(self) -> Floats:
        return self.units[["x_m", "y_m"]].to_numpy(float)

    @cached_property
    def school_xy(self) -> Floats:
        return self.schools[["x_m", "y_m"]].to_numpy(float)

    @cached_property
    def has_coordinates(self) -> bool:
        return bool(np.isfinite(self.unit_xy).all() and np.isfinite(self.school_xy).all())

    @cached_property
    def today(self) -> Ints:
        zone = self.school_ids.get_indexer(self.units["school"])
        zone[(zone < 0) & self.units["school"].notna().to_numpy()] = CLOSED_SCHOOL
        return zone

    @cached_property
    def senders(self) -> Ints:
        """A number for each unit's school today. Unlike `today`, it tells one closed school from another."""
        return pd.factorize(self.units["school"])[0]

    @cached_property
    def has_today(self) -> bool:
        return bool((self.today != NO_SCHOOL).any())

    @cached_property
    def sites(self) -> Ints:
        """The unit where each school stands."""
        return self.unit_ids.get_indexer(self.schools["unit"])

    @cached_property
    def graph(self) -> Edges:
        a, b = (self.unit_ids.get_indexer(self.edges[end]) for end in ("unit_a", "unit_b"))
        return Edges(a, b, self.edges["length"].to_numpy(float), (self.edges["kind"] != "barrier").to_numpy())

    @cached_property
    def must_move(self) -> Flags:
        """The units whose school closes, and those where other schools than their own stand."""
        found = self.today == CLOSED_SCHOOL
        found[self.sites] = ~np.isin(self.sites, self.sites[self.today[self.sites] == np.arange(len(self.sites))])
        return found

    def around_site(self, school: int) -> list[int]:
        """The units linked to the school's own: first those that attend it today, and then the emptiest."""
        a, b, _, joins = self.graph
        site = self.sites[school]
        units = np.concatenate([b[joins & (a == site)], a[joins & (b == site)]]).tolist()
        return sorted(units, key=lambda unit: (self.today[unit] != school, self.residents[unit], unit))

    def beside(self, level: str, assignment: pd.DataFrame) -> "Problem":
        """The same problem, with another plan than today's at the level just below or above."""
        if not (self.other_levels["other_level"] == level).any():
            cause = f"level {level} is not just below or above {self.level}, or has no current plan"
            raise refusal("after", "", cause, "Give a plan of a neighbouring level.")
        if set(assignment["unit"]) != set(self.unit_ids):
            raise refusal("after", "", "its units are not this level's", "Give a plan of the same district and year.")
        return replace(self, next_plans=self.next_plans | {level: assignment.set_index("unit")["school"]})

    def zone_of(self, assignment: pd.DataFrame) -> Ints:
        """From a table of `unit` and `school`."""
        return self.school_ids.get_indexer(assignment.set_index("unit")["school"].reindex(self.unit_ids))

    def with_rules(self, **rules: object) -> "Problem":
        """The same problem, with these keys of [rules] changed."""
        stated = self.settings.rules.model_copy(update=rules)
        return replace(self, settings=self.settings.model_copy(update={"rules": stated}))

    def counts_of(self, kind: str) -> dict[str, Floats]:
        rows = self.counts[self.counts["kind"] == kind]
        return {
            str(name): part.set_index("unit")["students"].reindex(self.unit_ids).to_numpy(float)
            for name, part in rows.groupby("name", sort=False)
        }

    @cached_property
    def groups(self) -> dict[str, Floats]:
        """By group and unit: those who attend. Each group is taken to do so at its unit's rate."""
        return {name: residents * self.capture_rates for name, residents in self.counts_of("group").items()}

    @cached_property
    def share_gaps(self) -> dict[str, Floats]:
        """Per group: each unit's share of the group less its share of all other students."""
        rests = {name: self.students - group for name, group in self.groups.items()}
        return {
            name: group / group.sum() - rests[name] / rests[name].sum()
            for name, group in self.groups.items()
            if group.sum() > 0 and rests[name].sum() > 0
        }

    @cached_property
    def adjacent_levels(self) -> list[OtherLevel]:
        levels = []
        for (name, side), rows in self.other_levels.groupby(["other_level", "side"], sort=False):
            rows = rows.set_index("unit").reindex(self.unit_ids)
            zone, schools = pd.factorize(self.next_plans.get(name, rows["school"]).reindex(self.unit_ids))
            known = {row.school: row.name for row in self.other_schools.itertuples() if row.other_level == name}
            names = [known.get(school, school) for school in schools]
            students = rows["attending"].to_numpy(float)
            levels.append(OtherLevel(name, side == "below", list(schools), names, zone, students))
        return levels
