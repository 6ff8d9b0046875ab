"""Drafts district.toml from the files in a folder. Every guess is marked for the user to confirm."""

import json
import re
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

import numpy as np

from spatial_ops.findings import Findings, some
from spatial_ops.formats import layers
from spatial_ops.formats.files import DATASETS, Files, data_files, reading
from spatial_ops.formats.table import Table
from spatial_ops.formats.text import fold
from spatial_ops.inputs.district import years_in
from spatial_ops.inputs.ids import whole_form
from spatial_ops.inputs.level_names import STANDARD_LEVELS, standard_level
from spatial_ops.inputs.settings_file import SETTINGS_FILE
from spatial_ops.settings import Input

_HEADERS = ("unit", "school", "name", "level", "capacity", "longitude", "latitude", "grade")
# What a column's name may look like, best first.
_UNIT_ID = ("^unit$", "unit|geoid|spa|stdy|block|^pb|grid", r"(?<!object)(?<!f)id$|code")
_SCHOOL_COLUMNS = {
    "id": ("^school$", "sch.*(id|code|num|no)", r"^id$|code", "sch|name"),
    "name": ("^name$", "name"),
    "level": ("^level$", "level|type|tier"),
    "capacity": ("^capacity$", "capac|seats", "cap"),
}
_POINT_COLUMNS = {"longitude": ("^lon", "^lng$|^x$"), "latitude": ("^lat", "^y$")}
_LEVEL_HINTS = {
    "es": "(^|_)es(_|$|\\d)|elem|k_?5",
    "ms": "(^|_)ms(_|$|\\d)|mid|6_?8",
    "hs": "(^|_)hs(_|$|\\d)|high|9_?12",
}
_NOT_A_COUNT = "area|leng|shape|id$|perim|code"
_TAIL = """
# [objective]
# balance = 1.0               # Weights of the planner objective; docs/settings.md lists every key.
# moved = 0.5

# [rules]
# utilisation = [0.8, 1.2]
# max_moved = 0.10
"""


@dataclass(frozen=True)
class _Source:
    file: str
    layer: str | None
    table: Table

    def column(self, patterns: tuple[str, ...], among: list[str] | None = None) -> str | None:
        columns = [str(name) for name in self.table.frame.columns if name] if among is None else among
        return next((name for pattern in patterns for name in columns if re.search(pattern, fold(name))), None)

    def values(self, column: str) -> list[str | None]:
        return [text and whole_form(text) for text in self.table.text(column, "")]

    def file_lines(self, role: str) -> list[str]:
        lines = [] if self.file.lower().split(".")[0] == role and role != "counts" else [_line("file", self.file)]
        return lines + ([_line("layer", self.layer)] if self.layer else [])


def _line(key: str, value: object, note: str = "") -> str:
    if value is None:
        return f'# {key} = ""  # FILL IN: {note}'
    return f"{key} = {json.dumps(value, ensure_ascii=False)}" + (f"  # {note}" if note else "")


def draft_settings(folder: Path) -> dict[Path, str]:
    """One file for the district and, where the years' files differ, one for each year."""
    years = years_in(folder)
    drafts = {year: _draft_year(_sources(folder / year)) for year in years}
    if not years:  # Loose files stay where they are, and a folder for this school year points at them.
        began = date.today().year - (date.today().month < 7)
        loose = [replace(source, file=f"../{source.file}") for source in _sources(folder)]
        drafts = {f"{began}-{(began + 1) % 100:02}": _draft_year(loose)}
    name = _line("name", folder.resolve().name, "As the report should show it.")
    head = f"# Drafted by `rezone init` from the files here. `rezone check` tests it.\n{name}\n"
    if years and len(set(drafts.values())) == 1:
        return {folder / SETTINGS_FILE: head + drafts[years[-1]] + _TAIL}
    own = {folder / year / SETTINGS_FILE: "# This year's files and columns.\n" + text for year, text in drafts.items()}
    return {
        folder / SETTINGS_FILE: head + "# Each year's own district.toml names its files and columns.\n" + _TAIL
    } | own


def _sources(folder: Path) -> list[_Source]:
    files = Files(folder, Input(), Findings())
    found = []
    for path in data_files(folder):
        with files.findings.collecting():
            with reading(files.label(path)):
                names = list(layers.layer_names(path, files.label(path))) if path.suffix.lower() in DATASETS else []
            for layer in names if len(names) > 1 else [None]:
                found.append(_Source(path.name, layer, files.read(path, "units", layer, _HEADERS)))
    if not any(map(_is_units, found)):
        files.findings.error(folder.name, "", "no file holds polygons or a GerryChain graph", "Add the planning units.")
        files.findings.raise_errors()
    return found


def _is_units(source: _Source) -> bool:
    geometry = source.table.geometry
    return source.table.adjacency is not None or (
        geometry is not None and geometry.geom_type.str.contains("Polygon").any()
    )


def _draft_year(sources: list[_Source]) -> str:
    units = max(filter(_is_units, sources), key=lambda source: len(source.table))
    others = [source for source in sources if not _is_units(source)]
    unique = [
        str(name) for name in units.table.frame.columns if name and len(set(units.values(name))) == len(units.table)
    ]
    unit_id = "id" if units.table.adjacency is not None else units.column(_UNIT_ID, unique) or next(iter(unique), None)
    lines = ["", "[units]", *units.file_lines("units")]
    if units.table.adjacency is None:
        lines.append(_line("id", unit_id, f"CHECK: the unit's id. Unique columns: {some(map(json.dumps, unique))}"))
        if units.table.geometry.crs is None:
            lines.append(_line("crs", None, "the file has none, such as EPSG:2248"))
    schools = next((source for source in others if source.column(_SCHOOL_COLUMNS["capacity"])), None)
    counts = units
    for source in others:
        if source is not schools and source.column(("^grade",)):
            lines += ["", "# [students]  # CHECK: one row a student? Then use this, and drop `students` below."]
            lines += [f"# {_line('file', source.file)}", f"# {_line('grade', source.column(('^grade',)))}"]
        elif (
            source is not schools
            and unit_id
            and source.table.has(unit_id)
            and counts is units
            and not source.table.has("school")
        ):
            counts = source
            lines = [*lines, "", "[counts]  # CHECK: counts keyed by unit.", *source.file_lines("counts")]
    if schools is None:
        return "\n".join(
            [*lines, "", "[schools]", _line("file", None, "a table with id, level, capacity and place"), ""]
        )
    columns = {key: schools.column(patterns) for key, patterns in _SCHOOL_COLUMNS.items()}
    lines += ["", "[schools]", *schools.file_lines("schools")]
    if schools.table.geometry is None and not schools.table.has("unit"):
        columns |= {key: schools.column(patterns) for key, patterns in _POINT_COLUMNS.items()}
    choices = some(map(json.dumps, map(str, schools.table.frame.columns)), 12)
    lines += [
        _line(key, name, "CHECK" if name else f"one of {choices}")
        for key, name in columns.items()
        if name or key != "name"
    ]
    if columns["id"] and columns["level"]:
        pairs = list(zip(schools.values(columns["id"]), schools.values(columns["level"]), strict=True))
        for level in STANDARD_LEVELS:
            if ids := {school for school, text in pairs if school and standard_level(text or "") == level}:
                lines += _level_lines(level, ids, units, counts, unit_id)
    return "\n".join([*lines, ""])


def _level_lines(level: str, ids: set[str], units: _Source, counts: _Source, unit_id: str | None) -> list[str]:
    """A level is commented out where no column looks like its students."""
    plans = [
        str(name)
        for name in units.table.frame.columns
        if name and np.mean([text in ids for text in units.values(name)]) > 0.8
    ]
    numeric = []
    for name in map(str, counts.table.frame.columns):
        with Findings().collecting():
            if (
                name not in (*plans, unit_id)
                and not re.search(_NOT_A_COUNT, fold(name))
                and np.nansum(counts.table.numbers(name, "")) > 0
            ):
                numeric.append(name)
    students = counts.column((f"^students_{level}$", _LEVEL_HINTS[level]), numeric)
    today = units.column((f"^school_{level}$", _LEVEL_HINTS[level], "."), plans[::-1])
    lines = [
        f"[levels.{level}]",
        _line("students", students, f"{'CHECK: ' * bool(students)}one of {some(map(json.dumps, numeric), 12)}"),
    ]
    if today:
        lines.append(_line("school", today, "CHECK: today's plan"))
    if len(plans) > 1:
        lines.append("# " + _line("proposals", [name for name in plans if name != today]))
    return ["", *(line if students or line.startswith("#") else f"# {line}" for line in lines)]
