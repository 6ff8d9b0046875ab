"""Which layer holds the planning units, and which tables are keyed by them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import shapely

from spatial_ops.findings import Findings
from spatial_ops.formats import geometry
from spatial_ops.formats.text import loose
from spatial_ops.onboarding.survey import Sheet, named_like
from spatial_ops.onboarding.toml_lines import blank, choices, line, one_of

_ID_NAMES = ("^unit$", "geoid", "unit|spa|stdy|block|^pb|^pu|grid", "id$|code|^name$")
_LAND_AREA = ("^aland",)  # As the US census calls it.


def is_areas(sheet: Sheet) -> bool:
    return sheet.table.adjacency is not None or sheet.table.has_polygons


def lacks_crs(sheet: Sheet) -> bool:
    """GeoJSON that states none counts as in degrees, whatever its coordinates."""
    shapes = sheet.table.geometry
    return shapes.crs is None or bool(shapes.crs.is_geographic and abs(shapes.total_bounds).min() > 360)


@dataclass(frozen=True)
class UnitsDraft:
    sheet: Sheet
    others: list[Sheet]

    @classmethod
    def among(cls, sheets: list[Sheet]) -> "UnitsDraft":
        """The layer called units, or else the one with the most areas."""
        own = max(filter(is_areas, sheets), key=lambda one: (one.title.casefold() == "units", len(one.table)))
        return cls(own, [sheet for sheet in sheets if sheet is not own])

    @cached_property
    def id_columns(self) -> list[str]:
        """Best first. A column that another table repeats is the id, whatever it is called."""
        table = self.sheet.table
        if table.adjacency is not None:
            return ["id"]
        drawn = int((~geometry.is_shapeless(table)).sum())
        distinct = {name: len(values) for name, values in self.sheet.values.items()}
        unique = [name for name in distinct if distinct[name] >= drawn]
        unique = unique or named_like(_ID_NAMES, [name for name in distinct if distinct[name] > 0.9 * drawn])
        tables = [sheet for sheet in self.others if sheet.table.geometry is None]
        shared = [name for name in unique if any(_key_of(sheet, self.sheet.values[name]) for sheet in tables)]
        keys = [name for name in table.columns if name not in distinct and table.frame[name].is_unique]
        return named_like(_ID_NAMES, shared) or shared or named_like(_ID_NAMES, unique) or unique or keys

    @cached_property
    def ids(self) -> set[str]:
        texts = self.sheet.table.text(self.id_columns[0], "") if self.id_columns else []
        return set(map(loose, filter(None, texts)))

    def key_of(self, sheet: Sheet) -> str | None:
        """The column by which a table is keyed to the units, if it is."""
        return _key_of(sheet, self.ids)

    @cached_property
    def shapes(self) -> Any:
        """In metres; None where there are none, or they cannot be placed."""
        table = self.sheet.table
        with Findings().collecting():
            return geometry.polygons(table, "units", [""] * len(table), Findings())
        return None

    @cached_property
    def tree(self) -> Any:
        return shapely.STRtree(self.shapes.to_numpy())

    def lines(self) -> list[str]:
        sheet = self.sheet
        lines = [line(key, value) for key, value in sheet.where_to_find("units").items()]
        if sheet.table.adjacency is not None:
            return lines
        lines += one_of("id", self.id_columns, "unit")
        if not self.id_columns:
            lines.append(blank("id", f"the units' ids. No column is unique, of {choices(sheet.table.columns)}"))
        if lacks_crs(sheet):
            lines.append(blank("crs", "the file states none that fits its coordinates. Write it as EPSG:2248"))
        for name in named_like(_LAND_AREA, list(sheet.values))[:1]:
            if "0" in sheet.values[name]:
                lines.append(line("water", {name: 0}))
        return lines


def _key_of(sheet: Sheet, ids: set[str]) -> str | None:
    """It lists most of the units or, if it lists only units, more than a list of schools would."""
    shared = {name: len(values & ids) for name, values in sheet.values.items()}
    best = [name for name in shared if shared[name] == max(shared.values())]
    for name in (named_like(_ID_NAMES, best) or best)[:1]:
        is_sparse = shared[name] == len(sheet.table) and 4 * shared[name] > len(ids)
        if 2 * shared[name] > len(ids) or is_sparse:
            return name
    return None
