"""Water units, which belong to a zone but join no two parts of it."""

import heapq

import numpy as np
import pandas as pd

from spatial_ops.arrays import Flags
from spatial_ops.findings import Findings, some
from spatial_ops.graph.components import components
from spatial_ops.inputs.units.rows import UnitRows
from spatial_ops.plans.problem import Problem


def water_units(rows: UnitRows, coded: Flags | bool, problem: Problem, findings: Findings) -> Flags:
    """`coded` units have a code for no school today."""
    settings = problem.settings
    stated = np.zeros(len(problem.units), bool)
    if settings.units.water:
        stated[rows.unit_of[rows.table.matching(settings.units.water, "[units] water")]] = True
    if lived_in := [rows.ids.ids[unit] for unit in np.flatnonzero(stated & problem.is_lived_in)]:
        cause = f"water with students is taken for land: {some(lived_in)}"
        findings.warn(rows.table.label, "", cause, "Check [units] water.", lived_in)
    return (stated | coded) & ~problem.is_lived_in


def moored(problem: Problem, severed: Flags, label: str, findings: Findings) -> pd.DataFrame:
    """The edges, with barriers at the `severed` ones and at all of a water unit's but one, which joins it to the shore.

    It then follows its shore from zone to zone, and no path runs through it. Only land with no school is reached so.
    """
    edges = problem.edges
    ids = problem.unit_ids
    water = problem.water
    sites = problem.sites
    today = problem.today
    a, b, _, _ = problem.graph
    bridged = {frozenset(pair) for pair in problem.settings.rules.bridges}
    is_crossing = np.array([frozenset(pair) in bridged for pair in zip(ids[a], ids[b], strict=True)], bool)
    is_wet = (water[a] | water[b] | severed) & (edges["kind"] == "border").to_numpy() & ~is_crossing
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
    if marooned := sorted(ids[problem.is_lived_in & is_reached & ~np.isin(piece, piece[sites])]):
        cause = f"no school can be reached from {some(marooned)} but across water or a barrier line"
        findings.warn(label, "", cause, "They are joined by one way; [rules] bridges names another.", marooned)
    return edges.assign(kind=edges["kind"].mask(is_wet & ~is_mooring & is_reached[a], "barrier"))
