"""A level's plans as SVG geometry, with colours that differ between neighbouring zones."""

from typing import Any

import networkx as nx
import numpy as np
import shapely

from spatial_ops.plans import measures
from spatial_ops.plans.plan import Plan
from spatial_ops.plans.problem import Problem

# Paul Tol's "light" scheme, which readers with the common kinds of colour blindness can tell apart.
COLOURS = ["#77AADD", "#EE8866", "#EEDD88", "#44BB99", "#FFAABB", "#99DDFF", "#AAAA00", "#BBCC33", "#DDDDDD"]
_SIZE, _MARGIN = 2000, 40
_MOST_LABELS = 40


def colours(plan: Plan, earlier: dict[str, int]) -> dict[str, int]:
    """By school. Each keeps its `earlier` colour where it can, so that the maps can be compared."""
    a, b = plan.zone[plan.problem.graph.a], plan.zone[plan.problem.graph.b]
    between, ids = (a != b) & (a >= 0) & (b >= 0), plan.problem.school_ids
    graph = nx.Graph(zip(a[between].tolist(), b[between].tolist(), strict=True))
    graph.add_nodes_from(range(len(ids)))
    chosen: dict[str, int] = {}
    for school in nx.coloring.strategy_smallest_last(graph, {}):
        taken = {chosen.get(ids[other]) for other in graph[school]}
        reserved = {earlier.get(ids[other]) for other in graph[school]}
        options = [colour for colour in range(len(taken) + len(COLOURS)) if colour not in taken]
        own = earlier.get(ids[school])
        used = list(chosen.values())
        chosen[ids[school]] = min(
            options, key=lambda c: (c != own, c >= len(COLOURS), c in reserved, c > 5, used.count(c))
        )
    return chosen


def _fill(colour: int) -> str:
    """Zones in pieces can need more colours than the scheme has."""
    return COLOURS[colour] if colour < len(COLOURS) else f"hsl(0 0% {max(30, 150 - 8 * colour)}%)"


class LevelMap:
    def __init__(self, problem: Problem) -> None:
        left, bottom, right, top = problem.shapes.total_bounds
        self._scale, self._corner = _SIZE / max(right - left, top - bottom), np.array([left, top])
        self.width, self.height = (self._on_page(np.array([[right, bottom]]))[0] + _MARGIN).round().astype(int)
        self._shapes = shapely.coverage_simplify(shapely.transform(problem.shapes.to_numpy(), self._on_page), 1.5)
        self.unit_paths = [_path(shape) for shape in self._shapes]
        self._colours: dict[str, int] = {}

    def _on_page(self, xy: Any) -> Any:
        return (xy - self._corner) * (self._scale, -self._scale) + _MARGIN

    def of(self, plan: Plan) -> dict[str, Any]:
        problem, zones = plan.problem, plan.zones.set_index("school")
        chosen = colours(plan, self._colours)
        self._colours = chosen | self._colours
        names = dict(zip(problem.school_ids, problem.schools["name"], strict=True))
        changed = (plan.zone != problem.today) & (problem.today != -1)
        units = []
        for unit, (school, was) in enumerate(zip(plan.assignment["school"], problem.units["school"], strict=True)):
            note = f"Unit {problem.unit_ids[unit]}: {problem.students[unit]:,.0f} students\n{names.get(school, 'No school')}"
            note += f" ({zones['utilisation'][school]:.0%} full)" if school in names else ""
            note += f"\nMoved from {names.get(was, was)}" if changed[unit] else ""
            units.append({"fill": _fill(chosen[school]) if school in names else "#fff", "note": note})
        in_use = problem.school_ids.get_indexer(zones.index)
        spots = self._on_page(problem.school_xy[in_use]).round().astype(int)
        return {
            "units": units,
            "moved": np.flatnonzero(changed).tolist(),
            "students_moved": measures.moved(problem, plan.zone).sum(),
            "outlines": "".join(
                _path(shapely.union_all(shapely.make_valid(self._shapes[plan.zone == z]))) for z in in_use
            ),
            "schools": [
                {
                    "x": x,
                    "y": y,
                    "name": name,
                    "utilisation": full,
                    "label": _short(name) if len(zones) <= _MOST_LABELS else "",
                }
                for (x, y), name, full in zip(spots, zones["name"], zones["utilisation"], strict=True)
            ],
        }


def _short(name: str) -> str:
    for ending in (" School", " Elementary", " Middle", " High", " ES", " MS", " HS"):
        name = name.removesuffix(ending)
    return name[:20]


def _path(shape: Any) -> str:
    rings = (shapely.get_coordinates(ring).round().astype(int) for ring in shapely.get_rings(shapely.get_parts(shape)))
    return "".join("M" + " ".join(map(str, ring[:-1].ravel())) + "Z" for ring in rings)
