"""A level's plans as SVG geometry, with colours that differ between neighbouring zones."""

from collections.abc import Callable
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd
import shapely

from spatial_ops.arrays import Flags, Floats
from spatial_ops.notes import Note
from spatial_ops.plans.pieces import detached, piece_labels
from spatial_ops.plans.places import street_map
from spatial_ops.plans.plan import Plan
from spatial_ops.plans.wording import wording
from spatial_ops.report.content import LevelResults
from spatial_ops.report.labels import Label, Labeller, short_name
from spatial_ops.report.street_layer import street_layer
from spatial_ops.streets.drawing import View

# Paul Tol's "light" scheme, which readers with the common kinds of colour blindness can tell apart.
COLOURS = ["#77AADD", "#EE8866", "#EEDD88", "#44BB99", "#DDDDDD", "#FFAABB", "#99DDFF", "#AAAA00", "#BBCC33"]
_SIZE = 2000
_MARGIN = 40
_MOST_LABELS = 40
_MOST_UNITS = 2000
_OUTLINE_DETAIL = 0.7
_DOT = 15
_STREET_SPACING = 70
LABEL_SIZE = 44


def colours(plans: list[Plan]) -> list[dict[str, int]]:
    """For each plan, by school. A school has one colour on every map, if the scheme has enough for that."""
    graphs = [_neighbouring_zones(plan) for plan in plans]
    shared = _coloured(nx.compose_all(graphs))
    return [shared] * len(plans) if max(shared.values()) < len(COLOURS) else list(map(_coloured, graphs))


def _neighbouring_zones(plan: Plan) -> nx.Graph:
    a = plan.zone[plan.problem.graph.a]
    b = plan.zone[plan.problem.graph.b]
    ids = plan.problem.school_ids
    between = (a != b) & (a >= 0) & (b >= 0)
    graph = nx.Graph()
    graph.add_nodes_from(ids)
    graph.add_edges_from(zip(ids[a[between]], ids[b[between]], strict=True))
    return graph


def _coloured(graph: nx.Graph) -> dict[str, int]:
    numbered = nx.convert_node_labels_to_integers(graph)  # Sets of strings would order by PYTHONHASHSEED.
    chosen = nx.greedy_color(numbered, "smallest_last")
    return {school: chosen[number] for number, school in enumerate(graph)}


def fill(colour: int) -> str:
    """Zones in pieces can need more colours than the scheme has."""
    return COLOURS[colour] if colour < len(COLOURS) else f"hsl(0 0% {max(30, 150 - 8 * colour)}%)"


class LevelMap:
    def __init__(self, level: LevelResults) -> None:
        problem = level.problem
        left, bottom, right, top = problem.shapes.total_bounds
        self._scale = _SIZE / max(right - left, top - bottom)
        self._corner = np.array([left, top])
        self.width, self.height = (self._on_page(np.array([[right, bottom]]))[0] + _MARGIN).round().astype(int)
        self._shapes = shapely.coverage_simplify(shapely.transform(problem.shapes.to_numpy(), self._on_page), 1.5)
        self._unit_paths = np.array([svg_path(shape) for shape in self._shapes], object)
        # In a larger district a unit is too small to point at, and so many shapes would make the page slow.
        self.shows_units = len(self._shapes) <= _MOST_UNITS
        self.unit_paths = self._unit_paths.tolist() if self.shows_units else []
        self.streets = None
        if streets := street_map(problem):
            corner = self._corner + np.array([-_MARGIN, _MARGIN]) / self._scale
            view = streets.view(corner, self._scale, self.width, self.height, _STREET_SPACING)
            inside = shapely.STRtree(self._shapes).query(view.lines, "intersects")[0]
            self.streets = street_layer(View(*(part[np.unique(inside)] for part in view))) | {"credit": streets.credit}
        self._zones_dissolved = level.outlines
        self._outlines: dict[bytes, str] = {}

    def path_of(self, units: Flags) -> str:
        return "".join(self._unit_paths[units])

    def _on_page(self, xy: Any) -> Any:
        return (xy - self._corner) * (self._scale, -self._scale) + _MARGIN

    def of(self, plan: Plan, chosen: dict[str, int]) -> dict[str, Any]:
        problem = plan.problem
        zones = plan.zones.dropna(subset="band").set_index("school")
        in_use = problem.school_ids.get_indexer(zones.index)
        spots = self._on_page(problem.school_xy[in_use]).round().astype(int)
        say = wording(problem)
        return {
            "units": _units(plan, chosen) if self.shows_units else [],
            "zones": [] if self.shows_units else self._zones(plan, chosen),
            "moved": self.path_of(plan.tallies.is_moved),
            "outlines": self.outlines(plan) if self.shows_units else "",
            "schools": [
                {"x": x, "y": y, "name": name, "utilisation": say.full(full)}
                for (x, y), name, full in zip(spots, zones["name"], zones["utilisation"], strict=True)
            ],
            "tethers": tethers(plan, self._on_page),
            "dot": _DOT if len(zones) <= _MOST_LABELS else _DOT * 0.6,
            "labels": self._labels(zones["name"].tolist(), spots) if len(zones) <= _MOST_LABELS else [],
        }

    def of_zones(self, plan: Plan, chosen: dict[str, int]) -> dict[str, Any]:
        """A lighter map: whole zones, and the units that move."""
        problem = plan.problem
        schools = np.unique(plan.zone[plan.zone >= 0])
        spots = self._on_page(problem.school_xy[schools]).round().astype(int)
        names = problem.schools["name"][schools].tolist()
        return {
            "zones": self._zones(plan, chosen),
            "moved": self.path_of(plan.tallies.is_moved),
            "schools": spots.tolist(),
            "labels": self._labels(names, spots) if len(schools) <= _MOST_LABELS else [],
        }

    def _zones(self, plan: Plan, chosen: dict[str, int]) -> list[tuple[str, str]]:
        ids = plan.problem.school_ids
        schools = np.unique(plan.zone[plan.zone >= 0])
        return [(self.outline(plan.zone == school), fill(chosen[ids[school]])) for school in schools]

    def outline(self, units: Flags) -> str:
        """Most zones are the same in most plans."""
        key = np.packbits(units).tobytes()
        if key not in self._outlines:
            on_page = shapely.transform(self._zones_dissolved.of(units), self._on_page)
            self._outlines[key] = svg_path(shapely.simplify(on_page, _OUTLINE_DETAIL))
        return self._outlines[key]

    def outlines(self, plan: Plan) -> str:
        return "".join(self.outline(plan.zone == school) for school in np.unique(plan.zone[plan.zone >= 0]))

    def _labels(self, names: list[str], spots: Any) -> list[Label]:
        labeller = Labeller(self.width, self.height, LABEL_SIZE, [(x, y, _DOT) for x, y in spots])
        placed = (labeller.place(short_name(name), x, y) for name, (x, y) in zip(names, spots, strict=True))
        return [label for label in placed if label is not None]


def tethers(plan: Plan, on_page: Callable[[Floats], Floats]) -> list[dict[str, Any]]:
    """A line from each detached piece with students to its school, so that it shows whose it is. The fullest first."""
    problem = plan.problem
    units = pd.DataFrame(
        {"piece": piece_labels(problem, plan.zone), "students": problem.students, "area": problem.area}
    )
    pieces = units[detached(problem, plan.zone) & (problem.students > 0)].groupby("piece")
    largest = (
        pieces["area"].idxmax()[pieces["students"].sum().sort_values(ascending=False, kind="stable").index].to_numpy()
    )
    starts = shapely.get_coordinates(shapely.point_on_surface(problem.shapes.to_numpy()[largest]))
    ends = np.hstack([on_page(starts), on_page(problem.school_xy[plan.zone[largest]])]).round().astype(int)
    return [{"school": school, "line": line} for school, line in zip(plan.zone[largest], ends.tolist(), strict=True)]


def _units(plan: Plan, chosen: dict[str, int]) -> list[dict[str, str]]:
    problem = plan.problem
    say = wording(problem)
    utilisation = plan.zones.set_index("school")["utilisation"].to_dict()
    holds = "unit_holds_residents" if problem.follows_attendance else "unit_holds"
    units = []
    for unit, (school, was) in enumerate(zip(plan.assignment["school"], problem.units["school"], strict=True)):
        counts = {"students": problem.students[unit], "residents": problem.residents[unit]}
        notes = [Note(holds, unit=problem.unit_ids[unit], **counts), Note("no_school_name")]
        if school in utilisation:
            notes[1] = Note("unit_school", school=school, utilisation=utilisation[school])
        if plan.tallies.is_moved[unit]:
            notes.append(Note("unit_moved_from", school=was))
        units.append(
            {"fill": fill(chosen[school]) if school in utilisation else "#fff", "note": "\n".join(say.each(notes))}
        )
    return units


def svg_path(shape: Any) -> str:
    rings = (shapely.get_coordinates(ring).round().astype(int) for ring in shapely.get_rings(shapely.get_parts(shape)))
    return "".join("M" + " ".join(map(str, ring[:-1].ravel())) + "Z" for ring in rings)
