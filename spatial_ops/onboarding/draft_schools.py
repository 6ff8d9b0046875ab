"""Which table lists the schools, and where it keeps their ids, names, levels, places and seats."""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from spatial_ops.arrays import Flags
from spatial_ops.findings import Findings
from spatial_ops.formats import geometry
from spatial_ops.formats.text import whole_form
from spatial_ops.inputs.level_names import level_ending, standard_level
from spatial_ops.onboarding.draft_units import UnitsDraft, is_areas, lacks_crs
from spatial_ops.onboarding.name_matching import NameMatcher, levels_meant
from spatial_ops.onboarding.survey import Sheet, named_like
from spatial_ops.onboarding.toml_lines import blank, choices, line, one_of
from spatial_ops.settings import Geometry, PointSource

_ID_NAMES = ("^school$", "sch.*(id|code|num|no)", "^id$|code|_id$|_no$|num")
_NAME_NAMES = ("^name$", "sch.*name|name.*sch", "name", "sch|facility|site|campus|building")
SEAT_NAMES = ("^capacity$", "capac|seats", "(^|_)(cap|src|lrc)(_|$)")
_LONGITUDE = ("^lon|_lon|^lng$", "(^|_)x(_|$)|^east|xcoord")
_LATITUDE = ("^lat|_lat", "(^|_)y(_|$)|^north|ycoord")
_CLOSED = re.compile(r"closed|inactive|demolished|former|vacant|surplus|retired", re.IGNORECASE)
_MOST_SCHOOLS = 5_000


def is_students(sheet: Sheet) -> bool:
    """One row a student: with a place, and with single grades that repeat."""
    grades = named_like(("^grade(_level)?$|^grd",), list(sheet.values))
    has_place = sheet.table.geometry is not None or bool(named_like(_LONGITUDE, list(sheet.values)))
    are_single = any(not any("-" in text for text in sheet.values[name]) for name in grades)
    return has_place and are_single and not is_areas(sheet) and not named_like(SEAT_NAMES, list(sheet.values))


def coordinate_columns(sheet: Sheet) -> dict[str, str]:
    numeric = [name for name in sheet.texts if any(map(str.isdigit, "".join(sheet.values[name])))]
    found = {"longitude": named_like(_LONGITUDE, numeric), "latitude": named_like(_LATITUDE, numeric)}
    return {key: names[0] for key, names in found.items()} if all(found.values()) else {}


def _are_no_degrees(sheet: Sheet) -> bool:
    if sheet.table.geometry is not None:
        return lacks_crs(sheet)
    columns = [sheet.numbers(name) for name in coordinate_columns(sheet).values()]
    return any(one is not None and np.nanmedian(np.abs(one)) > 360 for one in columns)


def _assumed_crs(sheet: Sheet, units: UnitsDraft) -> str | None:
    """Coordinates that are no degrees are most likely in the units' own CRS, if that is not in degrees either."""
    shapes = units.sheet.table.geometry
    is_projected = shapes is not None and shapes.crs is not None and shapes.crs.is_projected
    return shapes.crs.to_string() if is_projected and _are_no_degrees(sheet) else None


def crs_lines(sheet: Sheet, units: UnitsDraft) -> list[str]:
    if crs := _assumed_crs(sheet, units):
        return [line("crs", crs, "the coordinates are no degrees, so the units' CRS is assumed")]
    return [blank("crs", "the coordinates are no degrees. Write their CRS as EPSG:2248")] * _are_no_degrees(sheet)


def _site_column(sheet: Sheet, units: UnitsDraft) -> str | None:
    sites = [name for name, values in sheet.values.items() if values and values <= units.ids]
    return next(
        iter(named_like(("unit|block|geoid",), sites) or [name for name in sites if name in units.id_columns]), None
    )


@dataclass(frozen=True)
class SchoolsDraft:
    sheet: Sheet
    units: UnitsDraft
    rivals: list[Sheet]

    @classmethod
    def among(cls, units: UnitsDraft) -> "SchoolsDraft | None":
        """A table with places. Of several, the one called schools, or else the one that the plans name most."""

        def has_places(sheet: Sheet) -> bool:
            if sheet.table.geometry is not None:
                return bool(sheet.table.geometry.geom_type.str.contains("Point").any())
            is_list = not units.key_of(sheet) or bool(named_like(SEAT_NAMES, list(sheet.values)))
            return bool(coordinate_columns(sheet) or _site_column(sheet, units)) and is_list

        def rank(sheet: Sheet) -> tuple[bool, int]:
            own = set().union(*sheet.values.values())
            named = (
                len(own & values)
                for other in (units.sheet, *units.others)
                if is_areas(other)
                for values in other.values.values()
            )
            return "school" in sheet.title.casefold(), max(named, default=0)

        placed = [one for one in units.others if len(one.table) <= _MOST_SCHOOLS and one.values and has_places(one)]
        ranked = sorted((sheet for sheet in placed if not is_students(sheet)), key=rank, reverse=True)
        if not ranked:
            return None
        return cls(ranked[0], units, [sheet for sheet in ranked[1:] if rank(sheet)[0] == rank(ranked[0])[0]])

    @cached_property
    def _distinct_columns(self) -> list[str]:
        """Those that tell nearly every school from the others, and are no measurement."""
        sheet = self.sheet
        taken = [*coordinate_columns(sheet).values(), *named_like(SEAT_NAMES, list(sheet.values)), self.level_column]
        taken.append(_site_column(sheet, self.units))
        others = [name for name in sheet.values if name not in taken]
        most = max((len(sheet.values[name]) for name in others), default=0)
        return [name for name in others if len(sheet.values[name]) >= 0.75 * most > 0]

    @cached_property
    def name_column(self) -> str | None:
        worded = [name for name in self._distinct_columns if self.sheet.numbers(name) is None]
        by_ending = [
            name
            for name in worded
            if np.mean([bool(level_ending(text or "")) for text in self.sheet.texts[name]]) > 0.5
        ]
        named = [name for name in named_like(_NAME_NAMES, worded) if not named_like(_ID_NAMES, [name])]
        return next(iter(named_like(_NAME_NAMES, by_ending) or by_ending or named), None)

    @cached_property
    def id_columns(self) -> list[str]:
        """Best first: the one that the plans use, if they use a code."""
        codes = [name for name in self._distinct_columns if name != self.name_column]
        others = [
            sheet for sheet in (self.units.sheet, *self.units.others) if is_areas(sheet) or self.units.key_of(sheet)
        ]
        plans = [
            values for sheet in others if sheet is not self.sheet for values in sheet.values.values() if len(values) > 1
        ]
        used = [name for name in codes if any(len(own & self.sheet.values[name]) >= 0.75 * len(own) for own in plans)]
        complete = [name for name in codes if all(self.sheet.texts[name])]
        by_name = [self.name_column] if self.name_column else []
        return named_like(_ID_NAMES, used) or used or named_like(_ID_NAMES, complete)[:1] or by_name or codes

    @cached_property
    def level_column(self) -> str | None:
        shares = {
            name: np.mean([bool(levels_meant(text)) for text in texts]) for name, texts in self.sheet.texts.items()
        }
        best = sorted((name for name in shares if shares[name] > 0.4), key=lambda name: -shares[name])
        is_usual = self.sheet.table.has("level")
        return "level" if is_usual else next(iter(named_like(("level|type",), best) or best), None)

    @cached_property
    def ids(self) -> list[str]:
        return [whole_form(text or "") for text in self.sheet.texts[self.id_columns[0]]]

    @cached_property
    def names(self) -> list[str]:
        texts = self.sheet.texts[self.name_column] if self.name_column else self.ids
        return [text or school for text, school in zip(texts, self.ids, strict=True)]

    @cached_property
    def level_words(self) -> list[str | None]:
        return self.sheet.table.text(self.level_column, "") if self.level_column else [None] * len(self.ids)

    @cached_property
    def levels(self) -> list[list[str]]:
        """Of each school, as far as its own row tells."""
        if self.level_column:
            return [levels_meant(text) for text in self.level_words]
        return [list(filter(None, [level_ending(name)])) for name in self.names]

    def other_words_for(self, level: str, zoned: set[int]) -> list[str]:
        """Of the schools that the level's plans name or, with no plan, of the spans that take in the level."""
        rows = zoned or [row for row, levels in enumerate(self.levels) if level in levels]
        words = set(filter(None, (self.level_words[row] for row in rows)))
        words = {text for text in words if level in (levels_meant(text) or [level])}
        return sorted(text for text in words if standard_level(text) != level)

    @cached_property
    def matcher(self) -> NameMatcher:
        return NameMatcher(self.ids, self.names, self.levels)

    @cached_property
    def _point_source(self) -> PointSource:
        columns = {} if self.sheet.table.geometry is not None else coordinate_columns(self.sheet)
        return PointSource.model_validate(columns | {"crs": _assumed_crs(self.sheet, self.units)})

    @cached_property
    def are_outside(self) -> Flags:
        outside = np.zeros(len(self.ids), bool)
        with Findings().collecting():
            if self.units.shapes is not None and geometry.has_points(self.sheet.table, self._point_source):
                points = geometry.points(self.sheet.table, self._point_source, "schools")
                spots = geometry.projected(points, self.units.shapes.crs)
                near = self.units.tree.query(spots, predicate="dwithin", distance=Geometry().school_outside_m)[0]
                outside = ~np.isin(np.arange(len(spots)), near) & points.notna().to_numpy()
        return outside & ~outside.all()

    def column_lines(self) -> list[str]:
        sheet = self.sheet
        doubt = f"or {choices(one.title for one in self.rivals)}" if self.rivals else ""
        lines = [line(key, value, doubt) for key, value in sheet.where_to_find("schools").items()]
        lines += one_of("id", self.id_columns, "school")
        lines += one_of("name", [name for name in [self.name_column] if name and name != self.id_columns[0]], "name")
        lines += one_of("level", [self.level_column] if self.level_column else [], "level")
        source = self._point_source
        lines += one_of("longitude", [source.longitude], "longitude")
        lines += one_of("latitude", [source.latitude], "latitude")
        lines += crs_lines(sheet, self.units)
        if site := _site_column(sheet, self.units):
            lines += one_of("unit", [site], "unit")
        return lines

    def leaving_out_lines(self, zoned: set[int], planned: set[str]) -> list[str]:
        """Of closed schools, and those outside the units. One that a plan names is never left out."""
        texts = self.sheet.texts
        is_zoned = np.isin(np.arange(len(self.ids)), list(zoned))
        is_closed = np.zeros(len(self.ids), bool)
        for values in texts.values():
            is_closed |= [bool(_CLOSED.fullmatch(text or "")) for text in values]
        unwanted = (is_closed | self.are_outside) & ~is_zoned
        where = {}
        left = unwanted.copy()
        for name in sorted(texts, key=lambda name: len(self.sheet.values[name])):
            column = np.array([text or "" for text in texts[name]])
            kept = sorted(set(column[~unwanted].tolist()))
            dropped = ~np.isin(column, kept)
            if len(kept) <= 2 and (dropped & left).any() and name not in (*self._distinct_columns, self.level_column):
                is_measure = self.sheet.numbers(name) is not None and len(kept) > 1
                if not is_measure:
                    where[name] = kept[0] if len(kept) == 1 else kept
                    left &= ~dropped
        lines = [line("where", where)] if where else []
        if left.any():
            names = [self.names[row] for row in np.flatnonzero(left)]
            lines.append(line("leave_out", names, "these are closed, or lie outside the units"))
        idle = ~unwanted & ~is_zoned & [not planned.isdisjoint(levels) for levels in self.levels]
        if idle.any():
            names = [self.names[row] for row in np.flatnonzero(idle)]
            lines.append(
                line("without_zone", "open", f'no plan names {choices(names)}. If they get no zone: "leave_out"')
            )
        return lines
