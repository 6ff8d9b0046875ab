"""One level of one year: the tables that define it, and the same as arrays."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from spatial_ops.arrays import Flags, Floats, Ints
from spatial_ops.findings import Finding, refusal
from spatial_ops.plans.loads import Forecast, Seats
from spatial_ops.plans.travel import Routes, TravelWords
from spatial_ops.settings import Settings

NO_SCHOOL = -1
CLOSED_SCHOOL = -2


class Edges(NamedTuple):
    a: Ints
    b: Ints
    length: Floats
    joins: Flags  # False across a barrier: the border is shared, but connects no zone.


class OtherLevel(NamedTuple):
    """Today's plan of the level just below or above."""

    name: str
    is_below: bool
    schools: list[str]
    zone: Ints
    students: Floats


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
    walk_zones: pd.DataFrame = field(default_factory=pd.DataFrame)
    future_seats: pd.DataFrame = field(default_factory=pd.DataFrame)

    def __repr__(self) -> str:
        return f"<Problem {self.year} {self.level}: {len(self.units):,} units, {len(self.schools)} schools>"

    @cached_property
    def unit_ids(self) -> pd.Index:
        return pd.Index(self.units["unit"])

    @cached_property
    def school_ids(self) -> pd.Index:
        return pd.Index(self.schools["school"])

    @cached_property
    def school_names(self) -> dict[str, str]:
        return dict(zip(self.school_ids, self.schools["name"], strict=True))

    @cached_property
    def students(self) -> Floats:
        return self.units["students"].to_numpy(float)

    @cached_property
    def water(self) -> Flags:
        return self.units["water"].to_numpy(bool) if "water" in self.units else np.zeros(len(self.units), bool)

    @cached_property
    def is_lived_in(self) -> Flags:
        """The units with students, this year or in a forecast."""
        return np.any([self.students > 0, *(year.students > 0 for year in self.forecasts)], axis=0)

    @cached_property
    def area(self) -> Floats:
        return self.units["area"].to_numpy(float)

    @cached_property
    def perimeter(self) -> Floats:
        return self.units["perimeter"].to_numpy(float)

    @cached_property
    def capacity(self) -> Floats:
        return self.schools["capacity"].to_numpy(float)

    @cached_property
    def seats(self) -> Seats:
        stated = self.schools.reindex(columns=["capture_rate", "transfers_in"]).astype(float)
        return Seats(
            self.capacity, stated["capture_rate"].fillna(1).to_numpy(), stated["transfers_in"].fillna(0).to_numpy()
        )

    @cached_property
    def follows_attendance(self) -> bool:
        return bool((self.seats.capture != 1).any() or self.seats.transfers.any())

    @cached_property
    def forecasts(self) -> list[Forecast]:
        """Earliest first."""
        found = []
        for year, students in self.counts_of("forecast").items():
            capacity = self.schools["capacity"]
            if len(self.future_seats):
                stated = self.future_seats[self.future_seats["forecast_year"] == year].set_index("school")["capacity"]
                capacity = self.schools["school"].map(stated).fillna(capacity)
            found.append(Forecast(year, students, self.seats._replace(capacity=capacity.to_numpy(float))))
        return found

    def by_pair(self, table: pd.DataFrame, values: Floats | float) -> Floats:
        """A table of units and schools as a matrix, with NaN where it has no row."""
        matrix = np.full((len(self.units), len(self.schools) + 1), np.nan)  # The last column takes closed schools.
        matrix[self.unit_ids.get_indexer(table["unit"]), self.school_ids.get_indexer(table["school"])] = values
        return matrix[:, :-1]

    @property
    def straight_lines(self) -> Floats:
        """By unit and school, in metres."""
        dx, dy = (self.unit_xy[:, axis, None] - self.school_xy[:, axis] for axis in (0, 1))
        return np.sqrt(dx * dx + dy * dy)

    @cached_property
    def routes(self) -> Routes | None:
        if not len(self.travel):
            return None
        given = self.by_pair(self.travel, self.travel["trip"].to_numpy(float))
        return Routes.filled(self.travel["measure"].iloc[0], given, self.straight_lines)

    @property
    def has_travel(self) -> bool:
        return self.has_coordinates or len(self.travel) > 0

    @cached_property
    def travel_words(self) -> TravelWords:
        measure = self.travel["measure"].iloc[0] if len(self.travel) else "metres"
        return TravelWords(measure, measure == "miles" or self.settings.show.distance == "miles")

    @cached_property
    def can_walk(self) -> Flags | None:
        """By unit and school."""
        return self.by_pair(self.walk_zones, 1.0) > 0 if len(self.walk_zones) else None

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

    def neighbours(self, unit: int) -> Ints:
        a, b, _, joins = self.graph
        return np.concatenate([b[joins & (a == unit)], a[joins & (b == unit)]])

    @cached_property
    def anchors(self) -> Ints:
        """The unit that each zone grows from: the school's own or, for a second school there, one beside it."""
        anchors = self.sites.copy()
        taken = set(anchors.tolist())
        claimed = set()
        for school in np.argsort(self.today[anchors] != np.arange(len(anchors)), kind="stable"):
            site = int(self.sites[school])
            if site in claimed:
                free = [unit for unit in self.neighbours(site).tolist() if unit not in taken]
                if not free:
                    cause = f'it shares unit "{self.unit_ids[site]}", and no unit beside that is free for its zone'
                    raise refusal("schools", f'school "{self.school_ids[school]}"', cause, "Split the unit.")
                anchors[school] = min((self.today[unit] != school, self.students[unit], unit) for unit in free)[2]
                taken.add(int(anchors[school]))
            claimed.add(site)
        return anchors

    def beside(self, level: str, assignment: pd.DataFrame) -> "Problem":
        """The same problem, with another plan than today's at the level just below or above."""
        rows = self.other_levels["other_level"] == level
        if not rows.any():
            cause = f"level {level} is not just below or above {self.level}, or has no current plan"
            raise refusal("after", "", cause, "Give a plan of a neighbouring level.")
        if set(assignment["unit"]) != set(self.unit_ids):
            raise refusal("after", "", "its units are not this level's", "Give a plan of the same district and year.")
        schools = self.other_levels["unit"].map(assignment.set_index("unit")["school"])
        return replace(
            self, other_levels=self.other_levels.assign(school=schools.where(rows, self.other_levels["school"]))
        )

    def counts_of(self, kind: str) -> dict[str, Floats]:
        rows = self.counts[self.counts["kind"] == kind]
        return {
            str(name): part.set_index("unit")["students"].reindex(self.unit_ids).to_numpy(float)
            for name, part in rows.groupby("name", sort=False)
        }

    @cached_property
    def groups(self) -> dict[str, Floats]:
        return self.counts_of("group")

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
            zone, schools = pd.factorize(rows["school"])
            levels.append(OtherLevel(name, side == "below", list(schools), zone, rows["students"].to_numpy(float)))
        return levels
