"""Water units, which belong to a zone but join no two parts of it."""

import heapq

import numpy as np
import pandas as pd

from spatial_ops.arrays import Flags, Floats, Ints
from spatial_ops.findings import Findings, some
from spatial_ops.graph.components import components
from spatial_ops.inputs.units import UnitRows
from spatial_ops.settings import Settings


def water_units(rows: UnitRows, coded: Flags | bool, students: Floats, settings: Settings, findings: Findings) -> Flags:
    """`coded` units have a code for no school today."""
    stated = np.zeros(len(students), bool)
    if settings.units.water:
        stated[rows.unit_of[rows.table.matching(settings.units.water, "[units] water")]] = True
    if lived_in := [rows.ids.ids[unit] for unit in np.flatnonzero(stated & (students > 0))]:
        cause = f"water with students is taken for land: {some(lived_in)}"
        findings.warn(rows.table.label, "", cause, "Check [units] water.", lived_in)
    return (stated | coded) & (students == 0)


def moored(
    edges: pd.DataFrame, ids: pd.Index, water: Flags, sites: Ints, today: Ints, label: str, findings: Findings
) -> pd.DataFrame:
    """Each water unit keeps one border that joins it to the shore, and its others become barriers.

    It then follows its shore from zone to zone, and no path runs through it. Only land with no school is reached so.
    """
    a, b = (ids.get_indexer(edges[end]) for end in ("unit_a", "unit_b"))
    is_wet = (water[a] | water[b]) & (edges["kind"] == "border").to_numpy()
    is_dry = ~is_wet & (edges["kind"] != "barrier").to_numpy()
    piece = components(len(ids), a[is_dry], b[is_dry])
    lengths = edges["length"].round(2).to_numpy()
    leaving: dict[int, list[tuple[int, int, int]]] = {}
    for edge in np.flatnonzero(is_wet).tolist():
        for near, far in ((a[edge], b[edge]), (b[edge], a[edge])):
            leaving.setdefault(piece[near], []).append((edge, near, far))
    reached = set(piece[sites].tolist())
    queue: list[tuple[bool, int, float, str, str, int, int]] = []

    def reach_from(start: int, steps: int) -> None:
        for edge, near, far in leaving.get(start, ()):
            leaves_zone = today[far] < 0 or today[far] != today[near]
            heapq.heappush(queue, (leaves_zone, steps, -lengths[edge], ids[near], ids[far], edge, far))

    for start in reached:
        reach_from(start, 0)
    is_mooring = np.zeros(len(edges), bool)
    while queue:
        _, steps, *_, edge, unit = heapq.heappop(queue)
        if piece[unit] not in reached:
            reached.add(piece[unit])
            is_mooring[edge] = True
            reach_from(piece[unit], steps + 1)
    is_reached = np.isin(piece, list(reached))
    if marooned := sorted(ids[~water & is_reached & ~np.isin(piece, piece[sites])]):
        cause = f"only water leads to a school from {some(marooned)}"
        findings.warn(
            label, "", cause, "They are joined across it by one way; [rules] bridges names another.", marooned
        )
    return edges.assign(kind=edges["kind"].mask(is_wet & ~is_mooring & is_reached[a], "barrier"))
