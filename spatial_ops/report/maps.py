"""The maps of a level: which layers each has, and what it shows."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
import shapely

from spatial_ops.accounts.flows import Flow
from spatial_ops.arrays import Flags, Floats, Ints
from spatial_ops.graph.dissolving import Outlines
from spatial_ops.plans.places import street_map
from spatial_ops.plans.plan import Plan
from spatial_ops.plans.problem import CLOSED_SCHOOL, Problem
from spatial_ops.plans.wording import wording
from spatial_ops.report import layers
from spatial_ops.report.colours import COLOURS, Palette
from spatial_ops.report.labels import Label, Labeller
from spatial_ops.report.layers import Area, Badge, Bar, Dot, Tether
from spatial_ops.report.viewport import Viewport, svg_path

Numbered = Mapping[int, Flow]
PICKED = {0.01: "#fdebd3", 0.1: "#fbc98f", 0.3: "#f19a4b", 0.6: "#c9560e"}  # From each share of the ways up.
_MOST_DOTS = 45  # With more schools in view, a map is wide: its lines are fine, and few schools get a dot.
_MOST_UNITS = 2000  # With more in view, their borders would be a blur, and the page slow.
_MOST_TETHERS = 16
_NEARLY_ALL = 0.7
_FADED = 0.3
_MARGIN = 1.04


class Style(NamedTuple):
    """In pixels."""

    width: int
    height: int
    text: int
    pen: float  # Widens every line and dot.
    most_names: int


WHOLE = Style(2080, 2080, text=44, pen=1.7, most_names=_MOST_DOTS)
CLOSE = Style(900, 620, text=27, pen=1.0, most_names=16)


@dataclass(frozen=True)
class Map:
    """Its layers, from the bottom up."""

    view: Viewport
    style: Style
    is_wide: bool = False
    base: str | None = None  # The level whose units and streets the page has once, for all its whole maps.
    units: Sequence[dict[str, str]] = ()
    areas: Sequence[Area] = ()
    unit_borders: str = ""
    streets: Any = None
    moving: str = ""
    today: str = ""
    borders: str = ""
    tethers: Sequence[Tether] = ()
    dots: Sequence[Dot] = ()
    badges: Sequence[Badge] = ()
    labels: Sequence[Label] = ()
    bar: Bar | None = None
    credit: str = ""


@dataclass(frozen=True, eq=False)
class Atlas:
    """Of one level that has polygons."""

    problem: Problem
    outlines: Outlines

    @cached_property
    def view(self) -> Viewport:
        """Of the whole level, and of its shape."""
        middle, sides = self._extent(np.ones(len(self.problem.units), bool))
        width, height = np.ceil(WHOLE.width * sides / sides.max()).astype(int).tolist()
        return Viewport.around(middle, _MARGIN * sides, width, height)

    @cached_property
    def unit_paths(self) -> list[str]:
        """Empty where there are too many to point at."""
        if len(self.problem.units) > _MOST_UNITS:
            return []
        on_page = shapely.transform(self.outlines.shapes, self.view.points)
        return list(map(svg_path, shapely.coverage_simplify(on_page, 1.5)))

    @cached_property
    def streets(self) -> Any:
        return layers.streets(self.view, self.problem)

    @property
    def _credit(self) -> str:
        return streets.credit if (streets := street_map(self.problem)) else ""

    def path(self, units: Flags) -> str:
        return self.view.path([self.outlines.of(units)])

    def borders(self, plan: Plan) -> str:
        return self.view.path(self._zones(plan.problem, plan.zone))

    def whole(self, plan: Plan, palette: Palette, by_unit: bool = False) -> Map:
        """`by_unit` lets a reader point at each unit, where there are few enough."""
        view = self.view
        zones = view.shapes(self._zones(plan.problem, plan.zone))
        areas = _areas(plan.problem, zones, palette, plan.problem.school_ids)
        units = layers.unit_fills(plan, palette) if by_unit and self.unit_paths else []
        dots = layers.dots(view, plan)
        labeller = _labeller(view, WHOLE, dots, 9 * WHOLE.pen)
        named = [dot.school for dot in dots] if len(dots) <= WHOLE.most_names else []
        return Map(
            view,
            WHOLE if named else WHOLE._replace(pen=0.6 * WHOLE.pen),
            base=self.problem.level,
            units=units,
            areas=[] if units else areas,
            moving=self.path(plan.tallies.is_moved),
            borders="".join(area.path for area in areas),
            tethers=layers.tethers(view, plan),
            dots=dots,
            labels=list(layers.names(labeller, plan.problem, named, dots, zones)),
            credit=self._credit,
        )

    def of_flows(self, plan: Plan, palette: Palette, flows: Numbered) -> Map:
        moving = np.isin(range(len(plan.zone)), np.concatenate([flow.units for flow in flows.values()]))
        schools = _ends(flows)
        return self._close(self._around(plan, moving, schools), plan, palette, moving, schools, flows)

    def of_ways(self, plan: Plan, palette: Palette, moving: Flags, schools: list[str], picked: Floats) -> Map:
        """`picked` is how often the ways to make a flow pick each unit. It takes the place of colours."""
        shades = np.searchsorted(list(PICKED), picked, "right")
        view = self._around(plan, moving | (shades > 0), schools)
        drawn = self._close(view, plan, palette, moving, schools, {})
        areas = [area._replace(fill="#e3e7ec") for area in drawn.areas]
        for shade, colour in enumerate(PICKED.values(), 1):
            areas.append(Area(view.path(self.outlines.shapes[shades == shade]), colour))
        return replace(drawn, areas=areas)

    def of_closure(self, plan: Plan, palette: Palette) -> Map:
        problem = plan.problem
        closed = (problem.today == CLOSED_SCHOOL) | problem.unit_ids.isin(problem.closed["unit"])
        schools = [*problem.school_ids[plan.zone[closed]], *plan.moves["from_school"], *plan.moves["to_school"]]
        return self._close(self._around(plan, closed, schools), plan, palette, plan.zone != problem.today, schools, {})

    def of_plan(self, plan: Plan, palette: Palette, flows: Numbered, style: Style) -> Map:
        """All that changes or, if nothing does, the district. No zone is faded, so the colours can have a key."""
        problem = plan.problem
        moving = (plan.zone != problem.today) & problem.has_today
        schools = [*_ends(flows), *problem.school_ids[plan.tallies.changed | (not moving.any())]]
        middle, sides = self._extent(np.ones_like(moving))
        view = Viewport.around(middle, _MARGIN * sides, style.width, style.height)
        if moving.any():
            closer = self._around(plan, moving, schools, style, margin=1.15, least=1.6)
            view = closer if closer.scale * _NEARLY_ALL > view.scale else view
        drawn = self._close(view, plan, palette, moving, schools, flows, style)
        return replace(drawn, areas=[area._replace(opacity=1.0) for area in drawn.areas])

    def _zones(self, problem: Problem, zone: Ints) -> Any:
        """By school, with those that close last."""
        return self.outlines.of_zones(zone, len(problem.reopened.schools))

    def _extent(self, units: Flags) -> tuple[Floats, Floats]:
        """Their middle, and the sides of their box."""
        low, high = shapely.total_bounds(self.outlines.shapes[units]).reshape(2, 2)
        return (low + high) / 2, high - low

    def _around(
        self, plan: Plan, units: Flags, schools: list[str], style: Style = CLOSE, margin: float = 1.5, least: float = 1
    ) -> Viewport:
        """`least` times as wide as it takes to show some of each school's zone."""
        areas = shapely.area(self._zones(plan.problem, plan.zone))[plan.problem.reopened.school_ids.isin(schools)]
        usual_width = 2 * np.sqrt(self.problem.area.sum() / len(self.problem.schools) / np.pi)
        zone_width = np.sqrt(areas[areas > 0]).min(initial=usual_width)
        middle, sides = self._extent(units)
        return Viewport.around(middle, np.maximum(margin * sides, least * zone_width), style.width, style.height)

    def _close(
        self,
        view: Viewport,
        plan: Plan,
        palette: Palette,
        moving: Flags,
        schools: list[str],
        flows: Numbered,
        style: Style = CLOSE,
    ) -> Map:
        """`schools` are those that it is about, in the order in which they get their names."""
        problem = plan.problem
        everyone = problem.reopened
        involved = [row for row in dict.fromkeys(everyone.school_ids.get_indexer(schools).tolist()) if row >= 0]
        zones = view.shapes(self._zones(problem, plan.zone))
        areas = _areas(problem, zones, palette, schools)
        dots = layers.dots(view, plan)
        if is_wide := len(dots) > _MOST_DOTS:
            dots = [dot for dot in dots if dot.closes or dot.school in involved]
        bar = layers.scale_bar(view, wording(problem).in_miles)
        labeller = _labeller(view, style, dots, 9 * style.pen / (1 + is_wide))
        labeller.keep_clear(0, view.height - 2 * style.text, bar.length + 5 * style.text, view.height)
        moved = view.shapes([self.outlines.of(moving)])[0]
        tethers = layers.tethers(view, plan)
        tethers = [one for one in tethers if one.school in involved or len(tethers) <= _MOST_TETHERS]

        # Each takes its place in turn, so the first are the surest to have room.
        labels = list(layers.names(labeller, problem, (dot.school for dot in dots if dot.closes), dots, zones))
        badges = list(layers.badges(view, problem, flows, labeller, 0.68 * style.text))
        in_turn = dict.fromkeys(row for row in (*involved, *(dot.school for dot in dots)) if row < len(problem.schools))
        labels += islice(layers.names(labeller, problem, in_turn, dots, _staying(zones, moved)), style.most_names)
        labels += islice(layers.pointers(labeller, problem, tethers, dots), _MOST_TETHERS)
        streets = layers.streets(view, problem, labeller, 0.7 * style.text)
        return Map(
            view,
            style,
            is_wide,
            areas=areas,
            unit_borders="" if streets else layers.unit_borders(view, self.outlines.shapes, _MOST_UNITS),
            streets=streets,
            moving=svg_path(moved),
            today=view.path(self._zones(problem, everyone.today)[involved]),
            borders="".join(area.path for area in areas),
            tethers=tethers,
            dots=dots,
            badges=badges,
            labels=labels,
            bar=bar,
            credit=self._credit,
        )


def _labeller(view: Viewport, style: Style, dots: Sequence[Dot], radius: float) -> Labeller:
    return Labeller(view.width, view.height, style.text, [(dot.x, dot.y, radius) for dot in dots])


def _areas(problem: Problem, zones: Any, palette: Palette, in_full_colour: Collection[str]) -> list[Area]:
    return [
        Area(svg_path(zone), COLOURS[palette[school]], 1.0 if school in in_full_colour else _FADED)
        for school, zone in zip(problem.school_ids, zones, strict=False)
        if not zone.is_empty
    ]


def _staying(zones: Any, moved: Any) -> Any:
    """Each zone less what moves, unless that is all of it that is in view."""
    staying = shapely.difference(zones, moved)
    return np.where(shapely.area(staying) > 0.1 * shapely.area(zones), staying, zones)


def _ends(flows: Numbered) -> list[str]:
    return [school for flow in flows.values() for school in (flow.sender, flow.receiver) if school]
