"""Where today's plan is, and what can be told from it before the schools are known."""

from dataclasses import dataclass

import numpy as np

from spatial_ops.arrays import Flags
from spatial_ops.findings import Findings, count, refusal, some
from spatial_ops.formats import geometry
from spatial_ops.formats.table import Table
from spatial_ops.formats.text import loose
from spatial_ops.inputs.plans import plan_columns, zone_layers
from spatial_ops.inputs.plans.reader import is_drawn
from spatial_ops.inputs.units.rows import UnitRows
from spatial_ops.settings import SETTINGS_FILE, Settings, Zones


@dataclass(frozen=True)
class TodaysFile:
    table: Table
    columns: list[str]  # Empty where the values must tell.
    is_column: bool  # Of the units file or a counts table.

    @property
    def _likely_columns(self) -> list[str]:
        return self.columns or (["school"] if self.table.has("school") else plan_columns.searchable(self.table))

    def texts(self) -> set[str]:
        return {text for column in self._likely_columns for text in self.table.text(column, "") if text}

    def covers(self, units: UnitRows, settings: Settings) -> Flags:
        """By row of the units file: whether the plan gives it anything that could be a school."""
        codes = plan_columns.no_school_codes(settings)
        table = self.table
        drawn = not self.is_column and is_drawn(table, units.ids, settings)
        keys = None if drawn else plan_columns.unit_column(table, units.ids, settings)
        named = np.zeros(len(table), bool)
        for column in set(self._likely_columns) - {keys}:
            named |= np.array([bool(text) and loose(text or "") not in codes for text in table.text(column, "")], bool)
        if keys is not None:
            return np.isin(units.unit_of, units.ids.positions(table.where(named).text(keys, "")))
        shapes = geometry.polygons(units.table, "units", units.row_ids, Findings())
        polygons = geometry.polygons(table.where(named), "zones", [""] * len(table), Findings(), shapes.crs)
        return zone_layers.covered_shares(shapes.to_numpy(), polygons.to_numpy()) >= zone_layers.INSIDE - 1e-6


def stated_columns(source: Zones) -> list[str]:
    return [source.school] if "school" in source.model_fields_set else []


def zoned_rows(units: UnitRows, plans: list[TodaysFile], settings: Settings, findings: Findings) -> UnitRows:
    """Without the units that no plan gives a school. Water stays, or its banks would be bridged as islands."""
    keep = np.zeros(len(units.table), bool)
    for plan in plans:
        keep |= plan.covers(units, settings)
    if not keep.any():
        cause = "no current plan gives any unit a school"
        raise refusal(SETTINGS_FILE, "[units] without_school", cause, "Name today's plan, or remove this key.")
    if settings.units.water:
        keep |= units.table.matching(settings.units.water, "[units] water")
    keep = np.isin(units.unit_of, units.unit_of[keep])
    if dropped := sorted(set(np.array(units.row_ids)[~keep].tolist())):
        cause = f"left out {count(len(dropped), 'unit')} that no current plan gives a school: {some(dropped, 3)}"
        findings.warn(units.table.label, "", cause, "[units] without_school asks for this.")
    return units.only(keep)
