"""A map zoomed to the units that some flows move."""

from functools import cache
from typing import Any

import numpy as np
import shapely

from spatial_ops.arrays import Flags, Floats, Ints
from spatial_ops.plans.plan import Plan
from spatial_ops.plans.problem import CLOSED_SCHOOL, Problem
from spatial_ops.plans.travel import METRES_IN
from spatial_ops.report.labels import Labeller, short_name
from spatial_ops.report.maps import fill, svg_path
from spatial_ops.report.street_layer import street_layer

WIDTH, HEIGHT = 900, 620
_TEXT = 27
_STREET_TEXT = 19
_STREET_SPACING = 16
_DOT = 9
_BADGE = 19
_MOST_LABELS = 16
_MOST_UNITS = 1500  # With more in view, their borders would be a blur.
PICKED = {0.01: "#fdebd3", 0.1: "#fbc98f", 0.3: "#f19a4b", 0.6: "#c9560e"}  # From each share of the ways up.
_SCALE_BARS = (0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 50)  # In kilometres or miles.


class Zoom:
    def __init__(self, problem: Problem, colours: dict[str, dict[str, int]]) -> None:
        """`colours` is by plan and school."""
        self.problem = problem
        self.colours = colours
        self.shapes = problem.shapes.to_numpy()
        self.tree = shapely.STRtree(self.shapes)
        self._dissolved = cache(lambda units: shapely.union_all(self.shapes[list(units)]))

    def _zones(self, problem: Problem, zone: Ints) -> Any:
        """Most are the same in most plans."""
        return np.array([self._dissolved(tuple(np.flatnonzero(zone == one))) for one in range(len(problem.schools))])

    def on_flows(self, plan: Plan, flows: list[dict[str, Any]]) -> dict[str, Any]:
        """Each flow has its number on its units."""
        moving = np.any([flow["moving"] for flow in flows], axis=0)
        schools = {flow[end] for flow in flows for end in ("from_school", "to_school")}
        self._frame(plan, moving, schools)
        return self._drawn(plan, moving, schools, self._badges(flows))

    def on_ways(self, plan: Plan, flow: dict[str, Any], picked: Floats) -> dict[str, Any]:
        """`picked` is how often the ways to make the flow pick each unit. It takes the place of colours."""
        shades = np.searchsorted(list(PICKED), picked, "right")
        schools = {flow["from_school"], flow["to_school"]}
        self._frame(plan, flow["moving"] | (shades > 0), schools)
        drawn = self._drawn(plan, flow["moving"], schools, [])
        return drawn | {
            "zones": [zone | {"fill": "#e3e7ec"} for zone in drawn["zones"]],
            "picked": [(self._path(shades == shade), colour) for shade, colour in enumerate(PICKED.values(), 1)],
        }

    def on_closure(self, plan: Plan) -> dict[str, Any]:
        problem = plan.problem
        closed = (problem.today == CLOSED_SCHOOL) | problem.unit_ids.isin(problem.closed["unit"])
        schools = {*plan.moves["from_school"], *plan.moves["to_school"], *problem.school_ids[plan.zone[closed]]}
        self._frame(plan, closed, schools)
        return self._drawn(plan, plan.zone != problem.today, schools, [])

    def _drawn(self, plan: Plan, moving: Flags, schools: set[str], badges: list[dict[str, int]]) -> dict[str, Any]:
        problem = plan.problem
        everyone = problem.reopened
        involved = np.flatnonzero(everyone.school_ids.isin(schools))
        zones = self._on_page(self._zones(everyone, plan.zone))
        spots = self._points_on_page(everyone.school_xy)
        in_view = np.flatnonzero(((spots > _DOT) & (spots < (WIDTH - _DOT, HEIGHT - _DOT))).all(axis=1))
        closed = in_view[in_view >= len(problem.schools)]
        units = self.tree.query(self.view)
        bar, bar_text = scale_bar(WIDTH / 4 / self.scale, problem.travel_words.in_miles)
        markers = [(x, y, _DOT) for x, y in spots[in_view]] + [(one["x"], one["y"], _BADGE) for one in badges]
        markers += [(x, HEIGHT - 30, 28) for x in range(20, int(bar * self.scale) + 130, 40)]
        labeller = Labeller(WIDTH, HEIGHT, _TEXT, markers)
        patch = shapely.union_all(self._on_page(self.shapes[moving]))
        labels = []
        for school in dict.fromkeys([*closed, *involved, *in_view]):
            if school in closed or not zones[school].is_empty:
                # A school that is out of view is named in its zone, away from the units that move.
                staying = zones[school].difference(patch)
                x, y = spots[school] if school in in_view else _middle(zones[school] if staying.is_empty else staying)
                labels.append(labeller.place(short_name(everyone.names[school]), x, y))
            if len(labels) >= _MOST_LABELS:
                break
        colours = self.colours[plan.name]
        streets = self.problem.street_map
        view = streets and streets.view(self.corner, self.scale, WIDTH, HEIGHT, _STREET_SPACING)
        return {
            "streets": view and street_layer(view, labeller, _STREET_TEXT),
            "credit": streets and streets.credit,
            "zones": [
                {"path": svg_path(zone), "fill": fill(colours[school]), "is_involved": school in schools}
                for school, zone in zip(everyone.school_ids, zones, strict=True)
                if not zone.is_empty
            ],
            "units": self._path(units) if len(units) <= _MOST_UNITS and not streets else "",
            "today": "".join(map(svg_path, self._on_page(self._zones(everyone, everyone.today)[involved]))),
            "picked": [],
            "moving": self._path(moving),
            "schools": spots[np.setdiff1d(in_view, closed)].round().astype(int).tolist(),
            "closed": spots[closed].round().astype(int).tolist(),
            "badges": badges,
            "labels": [label for label in labels if label is not None],
            "bar": {"length": round(bar * self.scale), "text": bar_text},
        }

    def _path(self, units: Flags | Ints) -> str:
        return "".join(map(svg_path, self._on_page(self.shapes[units])))

    def _frame(self, plan: Plan, units: Flags, schools: set[str]) -> None:
        """Around the units, and wide enough to show some of each school's zone."""
        bounds = shapely.total_bounds(self.shapes[units]).reshape(2, 2)
        zones = self._zones(plan.problem, plan.zone)[plan.problem.school_ids.isin(schools)]
        zone_width = np.sqrt(np.min(shapely.area(zones)))
        sides = np.maximum(1.5 * (bounds[1] - bounds[0]), min(zone_width, 2 * self.problem.travel_scale))
        self.scale = float(min(WIDTH / sides[0], HEIGHT / sides[1]))
        half = np.array([WIDTH, HEIGHT]) / self.scale / 2
        middle = bounds.mean(axis=0)
        self.corner = middle + half * (-1, 1)
        self.view = shapely.box(*(middle - 1.05 * half), *(middle + 1.05 * half))

    def _points_on_page(self, xy: Floats) -> Floats:
        return (xy - self.corner) * (self.scale, -self.scale)

    def _on_page(self, shapes: Any) -> Any:
        clipped = shapely.transform(shapely.intersection(shapes, self.view), self._points_on_page)
        return shapely.simplify(clipped, 0.7)

    def _badges(self, flows: list[dict[str, Any]]) -> list[dict[str, int]]:
        """Each flow's number, on its units or, where they are too small to show under it, beside them."""
        badges: list[dict[str, int]] = []
        for flow in flows:
            patch = shapely.union_all(self._on_page(self.shapes[flow["moving"]]))
            x, y = _middle(patch)
            if patch.area < 12 * _BADGE**2:
                y -= _BADGE + np.sqrt(patch.area)
            while any(max(abs(x - other["x"]), abs(y - other["y"])) < 2 * _BADGE for other in badges):
                x += _BADGE
            badges.append({"number": flow["number"], "x": round(x), "y": round(y)})
        return badges


def scale_bar(longest_m: float, in_miles: bool) -> tuple[float, str]:
    """A round length: in metres, and in words."""
    metres = METRES_IN["miles" if in_miles else "kilometres"]
    length = max((one for one in _SCALE_BARS if one * metres < longest_m), default=_SCALE_BARS[0])
    if in_miles:
        return length * metres, f"{length:g} mi"
    return length * metres, f"{length:g} km" if length >= 1 else f"{length * metres:.0f} m"


def _middle(shape: Any) -> Floats:
    return shapely.get_coordinates(shapely.maximum_inscribed_circle(shapely.buffer(shape, 1.0), 2.0))[0]
