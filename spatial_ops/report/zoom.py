"""A map zoomed to the units that some flows move."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely

from spatial_ops.accounts.flows import Flow
from spatial_ops.arrays import Flags, Floats, Ints
from spatial_ops.measures_of_travel import METRES_IN
from spatial_ops.plans.places import street_map
from spatial_ops.plans.plan import Plan
from spatial_ops.plans.problem import CLOSED_SCHOOL, Problem
from spatial_ops.plans.wording import wording
from spatial_ops.report.content import LevelResults
from spatial_ops.report.labels import Labeller, short_name
from spatial_ops.report.maps import fill, svg_path, tethers
from spatial_ops.report.street_layer import street_layer

Numbered = dict[int, Flow]
WIDTH, HEIGHT = 900, 620
_TEXT = 27
_STREET_TEXT = 19
_STREET_SPACING = 16
_DOT = 9
_BADGE = 19
_MOST_DOTS = 45
_NEARLY_ALL = 0.7
_MOST_LABELS = 16
_MOST_UNITS = 1500  # With more in view, their borders would be a blur.
PICKED = {0.01: "#fdebd3", 0.1: "#fbc98f", 0.3: "#f19a4b", 0.6: "#c9560e"}  # From each share of the ways up.
_SCALE_BARS = (0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 50)  # In kilometres or miles.


class Zoom:
    def __init__(self, level: LevelResults, colours: dict[str, dict[str, int]], lettering: float = 1.0) -> None:
        """`colours` is by plan and school. A map that is shown large needs smaller `lettering`."""
        self.text, self.street_text = round(_TEXT * lettering), round(_STREET_TEXT * lettering)
        self.badge = _BADGE * lettering
        self.problem = level.problem
        self.outlines = level.outlines
        self.colours = colours
        self.shapes = level.outlines.shapes
        self.tree = shapely.STRtree(self.shapes)

    def _zones(self, problem: Problem, zone: Ints) -> Any:
        return self.outlines.of_zones(zone, len(problem.schools))

    def on_flows(self, plan: Plan, flows: Numbered) -> dict[str, Any]:
        """Each flow has its number on its units."""
        moving = np.isin(range(len(plan.zone)), np.concatenate([flow.units for flow in flows.values()]))
        schools = {*_ends(flows)}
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

    def on_plan(self, plan: Plan, flows: Numbered) -> dict[str, Any]:
        """All that changes or, if nothing does, the district. These flows have their numbers on them."""
        problem = plan.problem
        moving = plan.tallies.is_moved
        everything = np.ones_like(moving)
        schools = {*problem.school_ids[plan.tallies.changed | (not moving.any())], *problem.closed.get("school", ())}
        self._frame(plan, moving if moving.any() else everything, schools, margin=1.12, least=1.6)
        if len(self.tree.query(self.view)) > _NEARLY_ALL * len(moving):
            self._frame(plan, everything, schools, margin=1.04)
        return self._drawn(plan, moving, schools, self._badges(flows), _ends(flows))

    def _drawn(
        self, plan: Plan, moving: Flags, schools: set[str], badges: list[dict[str, Any]], first: Sequence[str] = ()
    ) -> dict[str, Any]:
        """The schools in `first` are the first to get a name. Among many schools, only `schools` get a dot."""
        problem = plan.problem
        everyone = problem.reopened
        involved = np.flatnonzero(everyone.school_ids.isin(schools))
        zones = self._on_page(self._zones(everyone, plan.zone))
        spots = self._points_on_page(everyone.school_xy)
        in_view = np.flatnonzero(list(map(_is_on_page, spots)))
        if is_wide := len(in_view) > _MOST_DOTS:
            in_view = np.intersect1d(in_view, involved)
        closed = in_view[in_view >= len(problem.schools)]
        units = self.tree.query(self.view)
        bar, bar_text = scale_bar(WIDTH / 4 / self.scale, wording(problem).in_miles)
        markers = [(x, y, _DOT / (1 + is_wide)) for x, y in spots[in_view]] + [
            (one["x"], one["y"], self.badge) for one in badges
        ]
        markers += [(x, HEIGHT - 30, 28) for x in range(20, int(bar * self.scale) + 130, 40)]
        labeller = Labeller(WIDTH, HEIGHT, self.text, markers)
        patch = shapely.union_all(self._on_page(self.shapes[moving]))
        labels = []
        for school in dict.fromkeys(
            [*closed, *(row for row in everyone.school_ids.get_indexer(first) if row >= 0), *involved, *in_view]
        ):
            if school in closed or not zones[school].is_empty:
                # A school that is out of view is named in its zone, away from the units that move.
                staying = zones[school].difference(patch)
                x, y = spots[school] if school in in_view else _middle(zones[school] if staying.is_empty else staying)
                labels.append(labeller.place(short_name(everyone.names[school]), x, y))
            if len(labels) >= _MOST_LABELS * (_TEXT / self.text) ** 2:
                break
        pieces = [one for one in tethers(plan, self._points_on_page) if _is_on_page(one["line"][:2])]
        pieces = [one for one in pieces if one["school"] in involved or len(pieces) <= _MOST_LABELS]
        for piece in [one for one in pieces if one["school"] not in in_view][:_MOST_LABELS]:
            labels.append(labeller.place(f"to {short_name(problem.names[piece['school']])}", *piece["line"][:2]))
        colours = self.colours[plan.name]
        streets = street_map(self.problem)
        view = streets and streets.view(self.corner, self.scale, WIDTH, HEIGHT, _STREET_SPACING)
        return {
            "streets": view and street_layer(view, labeller, self.street_text),
            "text": self.text,
            "street_text": self.street_text,
            "is_wide": is_wide,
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
            "tethers": pieces,
            "badges": badges,
            "labels": [label for label in labels if label is not None],
            "bar": {"length": round(bar * self.scale), "text": bar_text},
        }

    def _path(self, units: Flags | Ints) -> str:
        return "".join(map(svg_path, self._on_page(self.shapes[units])))

    def _frame(self, plan: Plan, units: Flags, schools: set[str], margin: float = 1.5, least: float = 1) -> None:
        """Around the units, and `least` times as wide as it takes to show some of each school's zone."""
        bounds = shapely.total_bounds(self.shapes[units]).reshape(2, 2)
        zones = self._zones(plan.problem, plan.zone)[plan.problem.school_ids.isin(schools)]
        zone_width = np.sqrt(np.min(shapely.area(zones[~shapely.is_empty(zones)])))
        usual_width = 2 * np.sqrt(self.problem.area.sum() / len(self.problem.schools) / np.pi)
        sides = np.maximum(margin * (bounds[1] - bounds[0]), least * min(zone_width, usual_width))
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

    def _badges(self, flows: Numbered) -> list[dict[str, Any]]:
        """Each flow's number, on its units or, where they are too small to show under it, beside them."""
        badges: list[dict[str, Any]] = []
        for number, flow in flows.items():
            if not len(flow.units):  # Transfers alone.
                continue
            patch = shapely.union_all(self._on_page(self.shapes[flow.units]))
            x, y = spot = _middle(patch)
            if patch.area < 12 * self.badge**2:
                y += (self.badge + np.sqrt(patch.area)) * (-1 if y > HEIGHT / 4 else 1)
            while any(max(abs(x - other["x"]), abs(y - other["y"])) < 2 * self.badge for other in badges):
                x += self.badge
            badges.append({"number": number, "x": round(x), "y": round(y), "to": spot.round().tolist()})
        return badges


def _ends(flows: Numbered) -> list[str]:
    return [school for flow in flows.values() for school in (flow.sender, flow.receiver) if school]


def _is_on_page(spot: Any) -> bool:
    return bool(_DOT < spot[0] < WIDTH - _DOT and _DOT < spot[1] < HEIGHT - _DOT)


def scale_bar(longest_m: float, in_miles: bool) -> tuple[float, str]:
    """A round length: in metres, and in words."""
    metres = METRES_IN["miles" if in_miles else "kilometres"]
    length = max((one for one in _SCALE_BARS if one * metres < longest_m), default=_SCALE_BARS[0])
    if in_miles:
        return length * metres, f"{length:g} mi"
    return length * metres, f"{length:g} km" if length >= 1 else f"{length * metres:.0f} m"


def _middle(shape: Any) -> Floats:
    return shapely.get_coordinates(shapely.maximum_inscribed_circle(shapely.buffer(shape, 1.0), 2.0))[0]
