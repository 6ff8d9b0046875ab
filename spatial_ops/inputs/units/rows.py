"""A year's planning units: their rows in the file, and their geography."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import shapely

from spatial_ops.arrays import Flags, Floats, Ints
from spatial_ops.findings import Findings, count, some
from spatial_ops.formats import geometry, limits
from spatial_ops.formats.table import Table
from spatial_ops.inputs.ids import Ids
from spatial_ops.settings import Settings


@dataclass(frozen=True, eq=False)
class UnitRows:
    """The units file before its geometry is read. A unit may lie over several rows."""

    table: Table
    column: str
    row_ids: list[str]
    left_out: tuple[str, ...] = ()  # By the settings.
    shapeless: Table | None = None  # Rows with no geometry, which are no units.

    @cached_property
    def unit_of(self) -> Ints:
        return pd.factorize(pd.Index(self.row_ids))[0]

    @cached_property
    def ids(self) -> Ids:
        kept = dict.fromkeys(self.row_ids)
        others = [text for text in (*self.left_out, *self.shapeless_ids) if text not in kept]
        return Ids(list(kept), "unit", self.table.label, left_out=others)

    @property
    def shapeless_ids(self) -> list[str]:
        return [] if self.shapeless is None else list(filter(None, self.shapeless.text(self.column, "")))

    def only(self, keep: Flags) -> "UnitRows":
        ids = np.array(self.row_ids, object)
        left_out = (*self.left_out, *ids[~keep])
        return replace(self, table=self.table.where(keep), row_ids=ids[keep].tolist(), left_out=left_out)


@dataclass(frozen=True, eq=False)
class Geography:
    area: Floats
    perimeter: Floats
    edges: pd.DataFrame  # Columns a, b, length and kind.
    shapes: Any = None
    source_crs: str | None = None

    @property
    def centres(self) -> Floats:
        if self.shapes is None:
            return np.full((len(self.area), 2), np.nan)
        return shapely.get_coordinates(shapely.centroid(self.shapes.to_numpy()))


def unit_rows(table: Table, settings: Settings, findings: Findings) -> UnitRows:
    limits.check(table.label, len(table), limits.MAX_UNITS, "units")
    is_graph = table.adjacency is not None
    column = "id" if is_graph and "id" not in settings.units.model_fields_set else settings.units.id
    left_out = () if table.left_out is None else tuple(filter(None, table.left_out.text(column, "[units] id")))
    shapeless = None
    if table.geometry is not None and (is_null := geometry.is_shapeless(table)).any() and not is_null.all():
        shapeless = table.where(is_null)
        names = [text or "no id" for text in shapeless.text(column, "[units] id")]
        cause = f"left out {count(len(names), 'row')} with no geometry ({some(names)})"
        findings.warn(table.label, table.place("", np.flatnonzero(is_null)), cause, "Draw any that is a real unit.")
        table = table.where(~is_null)
    rows = UnitRows(table, column, table.ids(column, "[units] id", findings), left_out, shapeless)
    if table.geometry is None:
        table.report_duplicates(column, rows.row_ids, "Give each unit its own.", findings)
    return rows
