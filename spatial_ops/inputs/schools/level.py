"""The schools of one level that get a zone, with their seats and today's plan."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from spatial_ops.arrays import Flags, Floats, Ints
from spatial_ops.findings import Findings, count, refusal, some
from spatial_ops.formats.table import Table
from spatial_ops.formats.year_names import year_order
from spatial_ops.inputs.ids import Ids
from spatial_ops.inputs.plans.reader import Reading
from spatial_ops.inputs.schools.listing import SchoolList
from spatial_ops.inputs.schools.spans import joint_span
from spatial_ops.plans.problem import NO_SCHOOL
from spatial_ops.settings import SETTINGS_FILE, Settings

_ONE_ROW = "Give each school of a level one row, or choose the rows with [schools] where."


@dataclass(frozen=True, eq=False)
class LevelSchools:
    table: Table  # A row a school.
    ids: Ids
    seats: Floats | None = None
    today: Ints | None = None  # None also where it cannot be read.
    coded: Flags | bool = False  # The units that have a code for no school today.
    figures: pd.DataFrame = field(default_factory=pd.DataFrame)  # Attendance, seats by year, and span; where stated.
    unpaired: "LevelSchools | None" = None  # The same schools, before any were pooled.
    magnets: "LevelSchools | None" = None  # The level's schools that get no zone. They are not among these.
    are_magnets: bool = False

    @classmethod
    def listed(cls, schools: SchoolList, level: str, rows: Flags, findings: Findings) -> "LevelSchools":
        """Rows of other levels are never looked at, so they may lack a place or a capacity."""
        source = schools.settings.schools
        unwanted = schools.named(source.leave_out)
        own = rows & ~unwanted
        table = schools.table.where(own)
        if not len(table):
            words = schools.table.text(source.level, "") if schools.table.has(source.level) else []
            remedy = f"It has {some(dict.fromkeys(filter(None, words)))}: put the right word in [levels.{level}] names."
            place = f"column {source.level}" if words else ""
            cause = f'no school has the level "{level}"'
            raise refusal(table.label, place, cause, remedy if words else "Give the levels in [schools] levels.")
        table.ids(source.id, "[schools] id", findings)
        ids, names = (np.array(texts, object) for texts in (schools.ids, schools.names))
        table.report_duplicates(source.id, ids[own].tolist(), _ONE_ROW, findings)
        known = Ids(
            ids[own].tolist(),
            "school",
            table.label,
            names[own].tolist(),
            source.aliases,
            left_out=[*ids[unwanted], *names[unwanted], *schools.unread],
            elsewhere=[*ids[~rows], *names[~rows]],
        )
        return cls(table, replace(known, left_out=[text for text in known.left_out if text not in known.names]))

    def with_figures(self, figures: pd.DataFrame, settings: Settings) -> "LevelSchools":
        """Seats hold from their year on, so each year's gaps are filled from the year before."""
        source = settings.schools
        earlier = pd.Series(self.seats)
        for year in sorted(source.capacity_by_year, key=year_order):
            earlier = figures[year] = figures[year].fillna(earlier)
        if source.grades:
            figures["span"] = [joint_span([text]) for text in self.table.text(source.grades, "[schools] grades")]
        return replace(self, figures=figures)

    @property
    def zoned(self) -> Flags:
        return np.isin(np.arange(len(self.table)), [] if self.today is None else self.today)

    def without(self, dropped: Flags) -> "LevelSchools":
        ids, names = (np.array(texts, object) for texts in (self.ids.ids, self.ids.names))
        left_out = [*self.ids.left_out, *ids[dropped], *names[dropped]]
        known = replace(self.ids, ids=ids[~dropped].tolist(), names=names[~dropped].tolist(), left_out=left_out)
        seats = None if self.seats is None else self.seats[~dropped]
        today = self.today
        if today is not None:
            today = np.where(today >= 0, (np.cumsum(~dropped) - 1)[today], NO_SCHOOL)
        figures = self.figures.reindex(range(len(dropped)))[~dropped].reset_index(drop=True)
        return replace(self, table=self.table.where(~dropped), ids=known, seats=seats, today=today, figures=figures)

    def apart_from(self, is_magnet: Flags, settings: Settings, findings: Findings) -> "LevelSchools":
        if not is_magnet.any():
            return self
        magnets = replace(self.without(~is_magnet), are_magnets=True)
        if magnets.seats is not None and len(lacking := np.flatnonzero(~(magnets.seats > 0))):
            _report_no_seats(magnets, lacking, settings, findings)
        if is_magnet.all():
            raise refusal(SETTINGS_FILE, "[schools] no_zone", "it names every school of a level", "Leave one a zone.")
        return replace(self.without(is_magnet), magnets=magnets)

    def pooled(self, groups: list[list[int]]) -> "LevelSchools":
        """Each group becomes its first school, with the seats of all. The others' ids and names then stand for it."""
        ids = self.ids.ids
        names = list(self.ids.names)
        aliases = dict(self.ids.aliases)
        seats = None if self.seats is None else self.seats.copy()
        figures = self.figures.copy()
        becomes = np.arange(len(ids))
        for group in groups:
            first = group[0]
            becomes[group] = first
            members = [text for school in group for text in (ids[school], names[school]) if text != ids[first]]
            aliases |= {
                alias: ids[first] for alias in [*aliases, *aliases.values()] if self.ids.position(alias) in group
            }
            aliases |= dict.fromkeys(members, ids[first])
            names[first] = " + ".join(names[school] for school in group)
            if seats is not None:
                seats[first] = seats[group].sum()
            for name, values in figures.loc[group].items():
                figures.loc[first, name] = _of_both(str(name), values)
        today = None if self.today is None else np.where(self.today >= 0, becomes[self.today], NO_SCHOOL)
        merged = replace(
            self, ids=replace(self.ids, names=names, aliases=aliases), seats=seats, today=today, figures=figures
        )
        return replace(merged.without(becomes != np.arange(len(ids))), unpaired=self)

    @property
    def building_ids(self) -> Ids:
        """For a scenario, which changes one of a pair by its own id, and both by their joint name."""
        own = (self.unpaired or self).ids
        joint = [name for name in self.ids.names if name not in own.names]
        ids, names = (self.magnets.ids.ids, self.magnets.ids.names) if self.magnets else ([], [])
        return replace(own, ids=own.ids + joint + ids, names=own.names + joint + names)


def _of_both(figure: str, values: pd.Series) -> object:
    if figure == "span":
        return joint_span(values.dropna().tolist() or [None])
    return values.mean() if figure == "capture_rate" else values.sum(skipna=False)


def settled(schools: LevelSchools, today: Reading | None, settings: Settings, findings: Findings) -> LevelSchools:
    """With today's plan, with paired schools as one, and without the schools that get no zone."""
    label = schools.table.label
    pairs = _stated_pairs(schools.ids, settings.schools.paired)
    if today is not None and (today.zone >= 0).any():
        schools = replace(schools, today=today.zone, coded=today.coded)
        stated = {school for pair in pairs for school in pair}
        if found := [pair for pair in today.pairs if stated.isdisjoint(pair)]:
            names = some((" and ".join(schools.ids.names[school] for school in pair) for pair in found), between="; ")
            remedy = "They are read as paired: one zone, with the seats of both. If not, see [schools] leave_out."
            findings.warn(today.label, "", f"{names} have the same polygon", remedy)
            pairs += found
    lacks_seats = np.zeros(len(schools.table), bool) if schools.seats is None else ~(schools.seats > 0)
    is_idle = ~schools.zoned & (schools.today is not None)
    is_idle[[school for pair in pairs for school in pair]] = False
    dropped = is_idle & (lacks_seats | (settings.schools.without_zone == "leave_out"))
    if (lacks_seats & ~dropped).any():
        _report_no_seats(schools, np.flatnonzero(lacks_seats & ~dropped), settings, findings)
    if names_dropped := sorted(schools.ids.names[school] for school in np.flatnonzero(dropped)):
        why = "no zone today" if settings.schools.without_zone == "leave_out" else "no zone today and no seats"
        findings.warn(label, "", f"left out {count(len(names_dropped), 'school')} with {why}: {some(names_dropped)}")
    position = np.cumsum(~dropped) - 1
    return schools.without(dropped).pooled([position[pair].tolist() for pair in pairs])


def _report_no_seats(schools: LevelSchools, rows: Ints, settings: Settings, findings: Findings) -> None:
    table = schools.table
    column = settings.schools.capacity if table.has(settings.schools.capacity) else ""
    texts = table.text(column, "") if column else None
    shown = some(schools.ids.names[row] + (f' ("{texts[row] or ""}")' if texts else "") for row in rows)
    remedy = "Give the seats there or in [schools] capacities. A closed school goes in [schools] leave_out."
    if settings.schools.seats:
        remedy = f"The table of seats has no number under this name: another goes in [schools] aliases. {remedy}"
    findings.error(table.label, table.place(column, rows), f"capacity is zero, negative or missing: {shown}", remedy)


def _stated_pairs(schools: Ids, paired: list[list[str]]) -> list[list[int]]:
    groups = [list(dict.fromkeys(school for school in map(schools.position, pair) if school >= 0)) for pair in paired]
    groups = [group for group in groups if len(group) > 1]
    members = [school for group in groups for school in group]
    if twice := sorted({schools.names[school] for school in members if members.count(school) > 1}):
        raise refusal(SETTINGS_FILE, "[schools] paired", f"{some(twice)} is in two lists", "Make them one list.")
    return groups
