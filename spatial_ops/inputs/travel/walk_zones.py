"""Which units can walk to which schools."""

import numpy as np
import pandas as pd
import shapely

from spatial_ops.findings import Findings, refusal, some
from spatial_ops.formats.table import Table
from spatial_ops.graph.overlap import overlaps
from spatial_ops.inputs.ids import Ids
from spatial_ops.inputs.level_names import rows_of_level
from spatial_ops.inputs.plans import plan_columns, zone_layers
from spatial_ops.inputs.plans.today import stated_columns
from spatial_ops.plans.problem import Problem
from spatial_ops.settings import Zones


def read_walk_zones(table: Table, source: Zones, problem: Problem, schools: Ids, findings: Findings) -> pd.DataFrame:
    """A unit is in each walk zone that covers half of it or more. Walk zones may overlap."""
    key = f"[levels.{problem.level}] walk_zones.school"
    table = rows_of_level(table, problem.level, problem.settings)
    (column,) = stated_columns(source) or [plan_columns.school_column(table, schools, key, findings)]
    zones = zone_layers.by_school(table, column, problem.shapes, schools, set(), findings)
    shares = overlaps(problem.shapes.to_numpy(), zones)
    inside = shares[shares["share"] >= zone_layers.INSIDE - 1e-6].sort_values(["own", "other"])
    if inside.empty:
        raise refusal(table.label, "", "no walk zone covers half of any unit", "Check the layer, or use smaller units.")
    has_no_walkers = ~shapely.is_empty(zones) & ~np.isin(range(len(zones)), inside["other"])
    if idle := problem.schools["name"][has_no_walkers].tolist():
        findings.warn(table.label, "", f"no unit lies half within the walk zone of {some(idle)}", "It has no walkers.")
    return pd.DataFrame(
        {"unit": problem.unit_ids.take(inside["own"]), "school": problem.school_ids.take(inside["other"])}
    )
