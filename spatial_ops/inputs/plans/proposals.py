"""A level's proposals: columns, files that the settings name, and all that is in plans/. A bad one fails alone."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

from spatial_ops.arrays import Floats, Ints
from spatial_ops.findings import Finding, Findings, refusal, some
from spatial_ops.formats.table import Table
from spatial_ops.inputs.ids import Ids
from spatial_ops.inputs.level_names import mentions_level, rows_of_level
from spatial_ops.inputs.plans import plan_columns
from spatial_ops.inputs.plans.folder import unnamed_plan_paths, unread_files
from spatial_ops.inputs.plans.reader import PlanReader, Reading, is_drawn
from spatial_ops.inputs.plans.today import stated_columns
from spatial_ops.inputs.year import Year
from spatial_ops.plans.names import Kind, name_of
from spatial_ops.settings import Settings, Zones

_LEFT_OUT = " The proposal is left out."
CLOSURE_NAME = re.compile(name_of(Kind.CLOSURE, r"\d+([a-z]|-emptiest)"))
_RESERVED = re.compile(rf"existing|recommended|spatial|baa|bcaa|aio|{Kind.SCENARIO}:.*|{CLOSURE_NAME.pattern}|.*\*")

Read = Callable[[PlanReader], Reading | None]  # None for a plan of another level.


def read_proposals(year: Year, reader: PlanReader, today: Ints | None, students: Floats) -> dict[str, Ints]:
    found: dict[str, Ints] = {}
    is_today_in_doubt = today is None and bool(reader.findings.errors)  # A list of changes cannot then be judged.
    for name, read in _sources(year, reader.level, today):
        own = replace(reader, findings=Findings())
        with own.findings.collecting():
            if (reading := read(own)) is None:
                continue
            if name in found or is_reserved(name):
                raise refusal(reading.label, "", f'another plan is called "{name}"', "Rename this proposal.")
            zone = reading.zone if is_today_in_doubt else own.proposal(reading, today, students)
            own.findings.raise_errors()
            found[name] = zone
        faults = [
            replace(fault, is_error=False, proposal=name, remedy=fault.remedy + _LEFT_OUT)
            for fault in own.findings.errors
        ]
        reader.findings.extend(faults or own.findings)
    reader.findings.extend(unread_files(year))
    return found


def is_reserved(name: str) -> bool:
    return bool(_RESERVED.fullmatch(name))


def as_error(finding: Finding) -> Finding:
    """To a user who checks the district, or asks for that proposal, its fault is an error."""
    return finding if finding.proposal is None else replace(finding, is_error=True)


def _sources(year: Year, level: str, today: Ints | None) -> Iterator[tuple[str, Read]]:
    stated = year.level(level)
    for column in stated.proposals:
        yield column, partial(_from_column, year, column)
    for name, source in stated.proposal_files.items():
        yield name, partial(_from_named_file, year, name, source, today)
    for path in unnamed_plan_paths(year):
        yield path.stem, partial(_from_plans_folder, year, path, today)


def _from_column(year: Year, column: str, reader: PlanReader) -> Reading:
    holder = year.holder_of(column, reader.level)
    return reader.column(holder.table, holder.unit_of, column, f"[levels.{reader.level}] proposals")


def _from_named_file(year: Year, name: str, source: Zones, today: Ints | None, reader: PlanReader) -> Reading:
    files = replace(year.files, findings=reader.findings)
    table = files.open(name, source, [source.school, *plan_columns.usual_headers(year.settings)])
    return reader.file(table, stated_columns(source), f"[levels.{reader.level}] proposal_files", today)


def _from_plans_folder(year: Year, path: Path, today: Ints | None, reader: PlanReader) -> Reading | None:
    table = plan_columns.with_every_row(year.plan_table(path, reader.findings), [reader.units])
    columns = _columns_by_level(table, path.stem, reader.units, year.school_ids, year.settings)
    if reader.level not in columns:
        return None
    return reader.file(table, columns[reader.level], f"[levels.{reader.level}] proposal_files", today)


def _columns_by_level(
    table: Table, name: str, units: Ids, schools: dict[str, Ids], settings: Settings
) -> dict[str, list[str]]:
    """A column is of the level whose schools it names. Where levels share their ids, its name or the file's decides."""
    drawn = is_drawn(table, units, settings)
    keys = None if drawn else plan_columns.unit_column(table, units, settings)
    tables = {level: rows_of_level(table, level, settings) for level in schools}
    if any(len(own) < len(table) for own in tables.values()):
        return {level: [] for level, own in tables.items() if len(own)}
    if len(schools) == 1:
        return {level: [] for level in schools}
    found: dict[str, list[str]] = {}
    columns = [column for ids in schools.values() for column in plan_columns.school_columns(table, ids, keys)]
    for column in dict.fromkeys(columns):
        texts = set(table.text(column, "")) - {None}
        named = {level: {text for text in texts if ids.position(text) >= 0} for level, ids in schools.items()}
        most = max(map(len, named.values()))
        levels = [level for level in named if len(named[level]) == most > 0]
        for hint in (column, name):
            levels = [level for level in levels if mentions_level(hint, level, settings)] or levels
        if len(levels) > 1:
            cause = f"its schools ({some(sorted(map(str, texts)))}) could be of any of the levels {some(levels)}"
            raise refusal(table.label, f"column {column}", cause, "End the file's name with _LEVEL.")
        if drawn and levels:  # One layer may hold the zones of every level.
            levels += [level for level in named if named[level] - named[levels[0]]]
        for level in levels:
            found.setdefault(level, []).append(column)
    if not found:
        for column in table.columns:
            table.cells(column, "")  # Formulas with no result are the likelier cause.
        cause = "it names no school of the schools file"
        raise refusal(table.label, "", cause, "Use that file's ids or names, or add others to [schools] aliases.")
    return found
