"""What a map is made of: a function for each layer, over a viewport. `templates/map.html` draws them."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely

from spatial_ops.accounts.flows import Flow
from spatial_ops.arrays import Floats
from spatial_ops.measures_of_travel import METRES_IN
from spatial_ops.notes import Note
from spatial_ops.plans.pieces import detached, piece_labels
from spatial_ops.plans.places import patches_of, street_map
from spatial_ops.plans.plan import Plan
from spatial_ops.plans.problem import Problem
from spatial_ops.plans.wording import wording
from spatial_ops.report.colours import COLOURS, Palette
from spatial_ops.report.labels import Label, Labeller, short_name
from spatial_ops.report.street_layer import street_layer
from spatial_ops.report.viewport import Viewport
from spatial_ops.streets.drawing import View

_SCALE_BARS = (0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 50)  # In kilometres or miles.
_PIXELS_A_STREET = 56  # A view is this many streets wide, where it has as many as it can take.
_EDGE = 9  # A dot that is nearer the edge than this would be cut off.
_ROOMY_PATCH = 12  # In squares of a badge's radius. A smaller one would be hidden under its number.


class Area(NamedTuple):
    path: str
    fill: str
    opacity: float = 1.0


class Dot(NamedTuple):
    school: int  # A row of the schools, with those that close last.
    x: int
    y: int
    closes: bool
    note: str


class Badge(NamedTuple):
    number: int
    x: int
    y: int
    to: list[int]  # Its patch.


class Tether(NamedTuple):
    school: int
    line: list[int]  # From the piece to the school.


class Bar(NamedTuple):
    length: int
    text: str


def dots(view: Viewport, plan: Plan) -> list[Dot]:
    """The schools in view, but for those that are open and have no students."""
    problem = plan.problem
    everyone = problem.reopened
    say = wording(problem)
    utilisation = plan.zones.set_index("school")["utilisation"]
    spots = view.points(everyone.school_xy).round().astype(int)
    found = []
    for row in np.flatnonzero(view.holds(spots, _EDGE)).tolist():
        school = everyone.school_ids[row]
        x, y = spots[row].tolist()
        if school in utilisation:
            note = Note("unit_school", school=school, utilisation=utilisation[school])
            found.append(Dot(row, x, y, closes=False, note=say(note)))
        elif school not in problem.school_ids:
            found.append(Dot(row, x, y, closes=True, note=say(Note("school_closes", school=school))))
    return found


def names(
    labeller: Labeller, problem: Problem, schools: Iterable[int], shown: Sequence[Dot], zones: Any
) -> Iterator[Label]:
    """In turn, for as long as there is room. A school with no dot is named in its zone, which is on the page."""
    spots = {dot.school: (dot.x, dot.y) for dot in shown}
    for school in schools:
        if school in spots or not zones[school].is_empty:
            x, y = spots[school] if school in spots else middle(zones[school])
            if label := labeller.place(short_name(problem.reopened.names[school]), x, y):
                yield label


def tethers(view: Viewport, plan: Plan) -> list[Tether]:
    """A line from each detached piece with students to its school, so that it shows whose it is. The fullest first."""
    problem = plan.problem
    units = pd.DataFrame(
        {"piece": piece_labels(problem, plan.zone), "students": problem.students, "area": problem.area}
    )
    pieces = units[detached(problem, plan.zone) & (problem.students > 0)].groupby("piece")
    fullest_first = pieces["students"].sum().sort_values(ascending=False, kind="stable").index
    largest = pieces["area"].idxmax()[fullest_first].to_numpy(int)
    starts = view.points(shapely.get_coordinates(shapely.point_on_surface(problem.shapes.to_numpy()[largest])))
    lines = np.hstack([starts, view.points(problem.school_xy[plan.zone[largest]])]).round().astype(int)
    in_view = view.holds(starts, _EDGE)
    return list(map(Tether, plan.zone[largest][in_view].tolist(), lines[in_view].tolist()))


def pointers(labeller: Labeller, problem: Problem, pieces: Iterable[Tether], shown: Sequence[Dot]) -> Iterator[Label]:
    """Names the school of each detached piece whose line leaves the map."""
    for piece in pieces:
        is_named = any(dot.school == piece.school for dot in shown)
        if not is_named and (label := labeller.place(f"→ {short_name(problem.names[piece.school])}", *piece.line[:2])):
            yield label


def unit_borders(view: Viewport, shapes: Any, most: int) -> str:
    in_view = shapes[view.shows(shapes)]
    return view.path(in_view) if len(in_view) <= most else ""


def badges(
    view: Viewport, problem: Problem, numbered: Mapping[int, Flow], labeller: Labeller, radius: float
) -> Iterator[Badge]:
    """Each flow's number on each patch of its units or, where the patch would be hidden, beside it."""
    shapes = problem.shapes.to_numpy()
    for number, flow in numbered.items():
        for patch in patches_of(problem, flow.units) if len(flow.units) else ():
            shape = shapely.union_all(view.shapes(shapes[patch]))
            if not shape.is_empty:
                x, y = middle(shape)
                clear = 0 if shape.area > _ROOMY_PATCH * radius**2 else radius + np.sqrt(shape.area) / 2 + 3
                yield Badge(number, *labeller.mark(x, y, radius, clear), [round(x), round(y)])


def streets(view: Viewport, problem: Problem, labeller: Labeller | None = None, size: float = 0) -> Any:
    """None without streets. With no labeller they have no names, and those outside the district are left out."""
    if not (known := street_map(problem)):
        return None
    seen = known.view(
        view.corner, view.scale, view.width, view.height, view.width / _PIXELS_A_STREET * (1 if labeller else 2)
    )
    if labeller is None:
        units = shapely.transform(problem.shapes.to_numpy(), view.points)
        inside = np.unique(shapely.STRtree(units).query(seen.lines, "intersects")[0])
        seen = View(*(part[inside] for part in seen))
    return street_layer(seen, labeller, size)


def unit_fills(plan: Plan, palette: Palette) -> list[dict[str, str]]:
    """Each unit's colour, and what pointing at it tells."""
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
        fill = COLOURS[palette[school]] if school in utilisation else "#fff"
        units.append({"fill": fill, "note": "\n".join(say.each(notes))})
    return units


def scale_bar(view: Viewport, in_miles: bool) -> Bar:
    """A round length, of under a quarter of the view."""
    pixels = METRES_IN["miles" if in_miles else "kilometres"] * view.scale
    length = max((one for one in _SCALE_BARS if one * pixels < view.width / 4), default=_SCALE_BARS[0])
    text = f"{length:g} mi" if in_miles else f"{length:g} km" if length >= 1 else f"{1000 * length:.0f} m"
    return Bar(round(length * pixels), text)


def middle(shape: Any) -> Floats:
    return shapely.get_coordinates(shapely.maximum_inscribed_circle(shapely.buffer(shape, 1.0), 2.0))[0]
