"""The data files that nothing reads, and what each seems to be."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from spatial_ops.findings import Findings, InputError, count, some
from spatial_ops.formats.files import data_files, parts_of
from spatial_ops.formats.osm import OSM
from spatial_ops.formats.year_names import dated
from spatial_ops.inputs.district import District
from spatial_ops.inputs.ids import Ids
from spatial_ops.inputs.read_files import read_files
from spatial_ops.inputs.students.grades import grade_columns
from spatial_ops.inputs.year import Year
from spatial_ops.onboarding.draft_schools import SEAT_NAMES, is_students
from spatial_ops.onboarding.draft_streets import is_streets
from spatial_ops.onboarding.survey import Sheet, files_in, named_like, survey

_ROWS_LOOKED_AT = 300
_LARGEST_BYTES = 20_000_000  # Of a file that is opened only to be described.


def unused_files(district: District, years: list[str]) -> list[str]:
    """A line for each, in these years' folders or loose in the district's."""
    used = {path.resolve() for name in district.years for path in read_files(district.folder, name)}
    lines = []
    for name in years:
        with suppress(InputError):  # Settings that cannot be read name no files.
            year = district.year(name)
            drawn = [(year.files.folder / (layer.file or "")).resolve() for layer in year.settings.edit.layers.values()]
            paths = files_in(year.files.folder) + (data_files(district.folder) if name == years[-1] else [])
            for path in paths:
                is_used = path.resolve() in drawn or used.intersection(part.resolve() for part in parts_of(path))
                if not is_used and (seems := _file_seems(path, district.folder, year)):
                    lines.append(f"{path.relative_to(district.folder).as_posix()}: {seems}")
    return lines


def _file_seems(path: Path, folder: Path, year: Year) -> str | None:
    """None for the map that `check` writes."""
    if path.suffix.lower() in OSM:
        return "it seems to hold streets, for [streets]"
    if path.is_file() and path.stat().st_size > _LARGEST_BYTES:
        return "it is large, and was not opened"
    findings = Findings()
    sheets = survey(folder, [path], year.name, findings)
    if not sheets:
        return findings.errors[0].cause if findings.errors else None
    return "it seems to hold " + some(dict.fromkeys(_seems(sheet, year) for sheet in sheets), 3, "; ")


def _seems(whole: Sheet, year: Year) -> str:
    """No value is quoted, since the rows may be students."""
    table = whole.table
    sheet = replace(whole, table=table.where(np.arange(len(table)) % (len(table) // _ROWS_LOOKED_AT + 1) == 0))
    units = [year.units.ids] if year.units else []
    schools = list(year.school_ids.values())
    has_units, has_schools = (any(_names(texts, ids) for texts in sheet.texts.values()) for ids in (units, schools))
    if is_streets(whole):
        return "streets, for [streets]"
    if is_students(sheet):
        return "a point for each student, for [students]"
    if has_units and _names(list(table.columns), schools):
        return "trips from units to schools, for [levels.L] travel"
    if table.has_polygons and not has_units:
        return "zones, for [levels.L] zones, proposal_files or walk_zones" if has_schools else "other areas"
    if has_units and has_schools:
        is_pairs = any(len(set(texts)) < len(texts) and _names(texts, units) for texts in sheet.texts.values())
        return "trips from units to schools, for [levels.L] travel" if is_pairs else "a plan, for the folder plans/"
    if has_units:
        return (
            "counts by grade, for [levels.L] by_grade"
            if grade_columns(table.columns)
            else "counts by unit, for [counts]"
        )
    if has_schools and named_like(SEAT_NAMES, [*table.columns, whole.title]):
        return "seats by school, for [schools] seats"
    if has_schools and (any(map(dated, table.columns)) or named_like(("year",), table.columns)):
        return "students by school and year, for [levels.L] school_forecasts or [schools] enrolment_file"
    if has_schools:
        return "figures by school, for [schools] seats or enrolment_file"
    if table.geometry is not None:
        is_lines = table.geometry.geom_type.str.contains("Line").any()
        return (
            "lines, for [rules] barrier_lines or [edit] layers"
            if is_lines
            else "points, for [addresses] or [edit] layers"
        )
    return f"{count(len(table), 'row')} that name no unit and no school"


def _names(texts: list[str | None], among: list[Ids]) -> bool:
    distinct = set(filter(None, texts))
    return 2 * sum(any(ids.position(text) >= 0 for ids in among) for text in distinct) > len(distinct) > 1
