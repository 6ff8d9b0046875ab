"""What never changes while a level is edited: its shapes, its schools and the user's reference layers."""

from functools import partial
from typing import Any

import numpy as np
import shapely

from pipelines.editor.desk import Desk
from pipelines.editor.refusals import RefusedError
from spatial_ops.addresses.vocabulary import DIRECTIONS, OTHER_WORDS, TYPES
from spatial_ops.arrays import Ints
from spatial_ops.findings import Findings, refusal
from spatial_ops.formats import geometry
from spatial_ops.inputs.year import Year
from spatial_ops.plans.places import street_map
from spatial_ops.plans.plan import Plan
from spatial_ops.plans.problem import Problem
from spatial_ops.projection import reprojected
from spatial_ops.report.colours import COLOURS, colours
from spatial_ops.report.content import level_title
from spatial_ops.report.labels import Labeller, short_name
from spatial_ops.report.maps import PICKED
from spatial_ops.report.street_layer import street_layer
from spatial_ops.settings import Layer, Source
from spatial_ops.streets.drawing import StreetMap

_DETAIL_M = 2.0
_STREET_TEXT = 11
_SHORT_FORMS = DIRECTIONS | TYPES | OTHER_WORDS


def _on_page(problem: Problem, xy: Any) -> Any:
    """Whole metres from the top left corner."""
    return ((xy - problem.shapes.total_bounds[[0, 3]]) * (1, -1)).round()


def scene(desk: Desk, layers: list[dict[str, Any]]) -> dict[str, Any]:
    problem = desk.editor.problem
    about = desk.choice.about(desk.problem)
    streets = street_map(problem)
    schools = _schools(problem, desk.problem)
    return {
        "title": problem.settings.name,
        "subtitle": ", ".join(filter(None, [level_title(problem.level), problem.year, about])),
        "key": desk.key,
        "savesScenario": bool(about),
        "scenario": None if desk.choice.close else desk.choice.scenario,
        "hasGroups": bool(problem.groups),
        "years": problem.enrolment.years,
        "streets": streets
        and {"credit": streets.credit, "names": _street_names(problem, streets), "shortForms": _SHORT_FORMS},
        "hasToday": problem.has_today,
        "pickedFills": sorted(PICKED.items(), reverse=True),
        "schools": schools[: len(problem.schools)],
        "closed": schools[len(problem.schools) :],
        "units": _units(problem),
        "layers": layers,
    }


def _schools(problem: Problem, level: Problem) -> list[dict[str, Any]]:
    """Those that close are last, and have no colour."""
    fills = {school: COLOURS[colour] for school, colour in _palette_after(problem, level).items()}
    spots = _on_page(problem, problem.reopened.school_xy).tolist()
    return [
        {
            "id": row.school,
            "name": row.name,
            "short": short_name(row.name),
            "seats": f"{row.capacity:,.0f}",
            "x": x,
            "y": y,
            "colour": fills.get(row.school),
        }
        for row, (x, y) in zip(problem.reopened.schools.itertuples(), spots, strict=True)
    ]


def _units(problem: Problem) -> dict[str, Any]:
    on_page = partial(_on_page, problem)
    shapes = problem.shapes.to_numpy()
    return {
        "ids": problem.unit_ids.tolist(),
        "students": problem.students.tolist(),
        "residents": problem.residents.tolist() if problem.follows_attendance else None,
        "today": problem.reopened.today.tolist(),
        "middles": on_page(shapely.get_coordinates(shapely.point_on_surface(shapes))).astype(int).tolist(),
        "rings": _outlines(shapely.transform(shapely.coverage_simplify(shapes, _DETAIL_M), on_page)),
    }


def streets_in_view(problem: Problem, left: float, top: float, scale: float, width: int, height: int) -> dict[str, Any]:
    """`left` and `top` are in the scene's metres, and the rest in pixels."""
    if (streets := street_map(problem)) is None:
        return {"paths": [], "names": []}
    corner = problem.shapes.total_bounds[[0, 3]] + (left, -top)
    dots = (problem.reopened.school_xy - corner) * (scale, -scale)
    labeller = Labeller(width, height, _STREET_TEXT, [(x, y - 12, 26) for x, y in dots])
    return street_layer(streets.view(corner, scale, width, height), labeller, _STREET_TEXT)


def _rows_in_district(problem: Problem, streets: StreetMap) -> Ints:
    """The file may reach far beyond the district, and have other streets of the same names there."""
    return np.unique(streets.tree.query(problem.shapes.to_numpy())[1])


def _street_names(problem: Problem, streets: StreetMap) -> list[str]:
    """The main ones first."""
    return list(dict.fromkeys(filter(None, streets.names[_rows_in_district(problem, streets)])))


def street(problem: Problem, name: str) -> dict[str, Any]:
    """Its lines, and the unit at the middle of the longest."""
    if (streets := street_map(problem)) is None or name not in _street_names(problem, streets):
        raise RefusedError(f"There is no street called {name}.")
    rows = _rows_in_district(problem, streets)
    lines = streets.lines[rows[streets.names[rows] == name]]
    middle = max(lines, key=shapely.length).interpolate(0.5, normalized=True)
    outlines = _outlines(shapely.transform(lines, partial(_on_page, problem)))
    return {"lines": [line for (line,) in outlines], "unit": int(problem.shapes.sindex.nearest(middle)[1, 0])}


def _palette_after(problem: Problem, level: Problem) -> dict[str, int]:
    """Each school keeps the colour that it has in `level`. One that opens takes the colour that is farthest off."""
    palette = _palette(level)
    spots = dict(zip(level.school_ids, level.school_xy, strict=True))
    for school, spot in zip(problem.school_ids, problem.school_xy, strict=True):
        if school not in palette:
            gaps = np.full(len(COLOURS), np.inf)
            np.minimum.at(gaps, list(palette.values()), [np.linalg.norm(spots[other] - spot) for other in palette])
            palette[school], spots[school] = int(gaps.argmax()), spot
    return {school: palette[school] for school in problem.school_ids}


def _palette(problem: Problem) -> dict[str, int]:
    """Colours never change during an edit, so they also differ between schools that might come to be neighbours."""
    if len(problem.schools) <= len(COLOURS):
        return {school: number for number, school in enumerate(problem.school_ids)}
    nearest = Plan(problem, problem.straight_lines.argmin(axis=1))
    return colours([Plan(problem, problem.today), nearest] if problem.has_today else [nearest])[0]


def _outlines(shapes: Any) -> list[list[list[int]]]:
    """For each shape, its rings, lines or points, each as x, y, x, y and so on."""
    parts, owners = shapely.get_parts(shapes, return_index=True)
    is_area = shapely.get_dimensions(parts) == 2
    rings, ring_parts = shapely.get_rings(parts[is_area], return_index=True)
    paths = np.concatenate([rings, parts[~is_area]])
    path_owners = np.concatenate([owners[is_area][ring_parts], owners[~is_area]])
    numbers = shapely.get_coordinates(paths).astype(int).ravel().tolist()
    ends = 2 * np.cumsum(shapely.get_num_coordinates(paths))
    found: list[list[list[int]]] = [[] for _ in shapes]
    for owner, start, end in zip(path_owners.tolist(), [0, *ends.tolist()], ends.tolist(), strict=False):
        found[owner].append(numbers[start:end])
    return found


def reference_layers(problem: Problem, year: Year, findings: Findings) -> list[dict[str, Any]]:
    """One that cannot be read is left out, with the reason in `findings`."""
    stated = {"walk_zones": year.level(problem.level).walk_zones, "barrier_lines": problem.settings.rules.barrier_lines}
    sources: dict[str, Source] = {role: source for role, source in stated.items() if source}
    found = []
    for name, source in (sources | problem.settings.edit.layers).items():
        with findings.collecting():
            table = year.public_table(name, f"[edit] layers.{name}", source, [], findings)
            if table.geometry is None:
                raise refusal(table.label, "", "a reference layer needs geometry", "Export it as a GeoPackage.")
            geometry.check_crs(table.geometry, table.label, f"layer {name}")
            shapes = reprojected(table.geometry.force_2d(), problem.shapes.crs).to_numpy()
            is_near = shapely.intersects(shapes, shapely.box(*problem.shapes.total_bounds))
            shapes = shapely.transform(shapely.simplify(shapes[is_near], _DETAIL_M), partial(_on_page, problem))
            column = source.label if isinstance(source, Layer) else None
            labels = table.where(is_near).text(column, "[edit] layers") if column else []
            title = name.replace("_", " ").capitalize() if name in sources else name
            found.append({"name": title, "shapes": _outlines(shapes), "labels": labels})
    return found
