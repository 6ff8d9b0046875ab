"""A year's planning units: their rows in the file, and their geography."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import shapely

from spatial_ops.arrays import Floats, Ints
from spatial_ops.findings import Findings
from spatial_ops.formats import limits
from spatial_ops.formats.table import Table
from spatial_ops.inputs.ids import Ids
from spatial_ops.settings import Settings


@dataclass(frozen=True, eq=False)
class UnitRows:
    """The units file before its geometry is read. A unit may lie over several rows."""

    table: Table
    column: str
    row_ids: list[str]

    @cached_property
    def unit_of(self) -> Ints:
        return pd.factorize(pd.Index(self.row_ids))[0]

    @cached_property
    def ids(self) -> Ids:
        return Ids(list(dict.fromkeys(self.row_ids)), "unit", self.table.label)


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
    rows = UnitRows(table, column, table.ids(column, "[units] id", findings))
    if table.geometry is None:
        table.report_duplicates(column, rows.row_ids, "Give each unit its own.", findings)
    return rows
