"""The Excel workbook."""

import io
from typing import Any

import pandas as pd
from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter

from spatial_ops.accounts.gate import ByGroup
from spatial_ops.plans.places import street_map
from spatial_ops.report.content import Groups, LevelResults, YearResults, level_title
from spatial_ops.report.groups import long_table
from spatial_ops.report.summary import feeder_finding, findings, left_out_notice

_SHEETS = {
    "Closures": "closures",
    "Closures, groups": "closure_groups",
    "Single closures": "single_closures",
    "Choices": "choices",
    "Reasons": "reasons",
    "Side effects": "harms",
    "Plans": "plan_metrics",
    "Zones": "zone_metrics",
    "Forecasts": "zone_forecasts",
    "Phase-in": "phase_in",
    "Streets": "zone_streets",
    "Moves": "moves",
    "Trade-off": "tradeoff",
    "Broken rules": "breaches",
    "Feeders": "feeders",
    "Feeder pattern": "feeder_pattern",
    "Segregation": "segregation",
    "Audit answers": "audit_answers",
    "Audit of moves": "audit_moves",
    "Audit of moves, measures": "audit_move_measures",
    "Audit": "audit",
    "Audit ensembles": "audit_ensembles",
    "Neutral zones": "neutral_measures",
    "Neutral zones, borders": "neutral_borders",
    "Since last year": "year_changes",
    "Absent measures": "absent_measures",
    "Warnings": "input_warnings",
    "Input files": "input_files",
}
_MOST_ROWS = 1_048_575  # Excel's limit, less the header.
_LONGEST_TEXT = 32_767
_LONGEST_TITLE = 31
_CUT = " … (cut short)"
_SHARES = ("utilisation", "_stay", "share", "band_low", "band_high", "max_moved")


def workbook(results: YearResults) -> bytes:
    book = Workbook(write_only=True)
    notices = [(level_title(left.level), f"Left out: {left_out_notice(left)}") for left in results.left_out]
    found = [(level_title(level.problem.level), text) for level in results.levels for text in findings(level)]
    if feeders := feeder_finding(results.levels):
        found.append(("Feeders", feeders))
    credits = {streets.credit for level in results.levels if (streets := street_map(level.problem))}
    found += [("Streets", credit) for credit in sorted(credits - {""})]
    _add_sheet(
        book, "Findings", pd.DataFrame([(results.name, results.year), *notices, *found], columns=["about", "finding"])
    )
    by_level = {title: [level.tables[table] for level in results.levels] for title, table in _SHEETS.items()}
    by_level["Frontier"] = [_frontier(level) for level in results.levels]
    by_level["Groups"] = [_groups_by_school(level.groups) for level in results.levels]
    by_level["Groups that move"] = [
        _shares(level.groups.movers if level.groups else {}, "plan") for level in results.levels
    ]
    by_level["Who bears it"] = [_who_bears_it(level.groups) for level in results.levels]
    by_level["Comparison"] = [_comparison(level) for level in results.levels]
    for title, frames in by_level.items():
        filled = {level.problem.level: frame for level, frame in zip(results.levels, frames, strict=True) if len(frame)}
        if filled:
            _add_sheet(book, title, pd.concat(filled, names=["level", None]).reset_index("level"))
    for level in results.levels:
        schools = {f"school: {name}": one.plan.assignment["school"].to_numpy() for name, one in level.accounts.items()}
        for name, rows in level.tables["audit_better"].groupby("plan", sort=False):
            schools[f"better than: {name}"] = rows["school"].to_numpy()
        _add_sheet(book, f"Units {level.problem.level}", level.units.assign(**schools))
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def _frontier(level: LevelResults) -> pd.DataFrame:
    steps = level.frontier.steps if level.frontier else []
    rows = [(step.cap, step.plan, step.students_moved, step.figure.value, step.rules_broken) for step in steps]
    return pd.DataFrame(rows, columns=["max_moved", "plan", "students_moved", "value", "rules_broken"])


def _groups_by_school(groups: Groups | None) -> pd.DataFrame:
    if groups is None:
        return pd.DataFrame()
    by_plan = {name: _shares(zones, "school") for name, zones in groups.zones.items()}
    return pd.concat(by_plan, names=["plan", None]).reset_index("plan")


def _who_bears_it(groups: Groups | None) -> pd.DataFrame:
    if groups is None:
        return pd.DataFrame()
    parts = {"displaced": _shares(groups.displaced, "plan"), "others moved": _shares(groups.others_moved, "plan")}
    return pd.concat(parts, names=["among", None]).reset_index("among")


def _comparison(level: LevelResults) -> pd.DataFrame:
    rows = [(one.plan.name, one.say.paragraph(level.against_the_lead(one))) for one in level.contenders]
    return pd.DataFrame(rows, columns=["plan", "against_the_lead"])


def _shares(figures: dict[str, ByGroup], key: str) -> pd.DataFrame:
    table = long_table(figures, key, "share")
    return table.assign(share=table["share"].astype(object).where(table["share"].notna(), "suppressed"))


def _add_sheet(book: Workbook, title: str, frame: pd.DataFrame) -> None:
    """A table too long for one sheet goes on in "TITLE (2)"."""
    for page, start in enumerate(range(0, len(frame), _MOST_ROWS), 1):
        suffix = f" ({page})" if page > 1 else ""
        _add_page(book, title[: _LONGEST_TITLE - len(suffix)] + suffix, frame.iloc[start : start + _MOST_ROWS])


def _add_page(book: Workbook, title: str, frame: pd.DataFrame) -> None:
    sheet = book.create_sheet(title)
    sheet.freeze_panes = "A2"
    for place, name in enumerate(frame.columns, 1):
        texts = [name, *(value for value in frame[name].head(200) if isinstance(value, str))]
        sheet.column_dimensions[get_column_letter(place)].width = min(120, max(10, *map(len, texts)) + 2)
    header = [_cell(sheet, name, "General") for name in frame.columns]
    for cell in header:
        cell.font = Font(bold=True)
    sheet.append(header)
    formats = [_format_of(name, frame) for name in frame.columns]
    for row in frame.astype(object).itertuples(index=False):
        sheet.append([_cell(sheet, value, form) for value, form in zip(row, formats, strict=True)])


def _format_of(column: str, frame: pd.DataFrame) -> str:
    """A share that is rounded gets no decimal place, which would make it look exact."""
    if "rounded_to" in frame and "share" in frame and column.endswith(("share", "rounded_to")):
        return "0%"
    return "0.0%" if column.endswith(_SHARES) else "#,##0.00#"


def _cell(sheet: Any, value: Any, number_format: str) -> Any:
    if isinstance(value, str):
        if len(value) > _LONGEST_TEXT:
            value = value[: _LONGEST_TEXT - len(_CUT)] + _CUT
        cell = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub("\ufffd", value))
        cell.data_type = "s"  # Or text that starts with = would be stored as a formula.
        cell.quotePrefix = value.startswith(("=", "+", "-", "@"))
        return cell
    if pd.isna(value):
        return None
    cell = WriteOnlyCell(sheet, str(value) if abs(value) == float("inf") else value)
    if isinstance(value, float) and (number_format.endswith("%") or not value.is_integer()):
        cell.number_format = number_format
    return cell
