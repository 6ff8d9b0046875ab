"""Drafts district.toml from the values in a folder's files."""

from datetime import date
from pathlib import Path

import numpy as np

from spatial_ops.arrays import Flags
from spatial_ops.findings import Findings
from spatial_ops.formats import geometry
from spatial_ops.formats.osm import OSM
from spatial_ops.formats.year_names import first_year, school_year
from spatial_ops.inputs.district import years_in
from spatial_ops.inputs.plans.zone_layers import INSIDE, covered_shares
from spatial_ops.onboarding.draft_addresses import addresses_lines
from spatial_ops.onboarding.draft_figures import FiguresDraft
from spatial_ops.onboarding.draft_levels import FoundPlan, LevelsDraft
from spatial_ops.onboarding.draft_schools import SchoolsDraft, coordinate_columns, crs_lines, is_students
from spatial_ops.onboarding.draft_streets import streets_lines
from spatial_ops.onboarding.draft_units import UnitsDraft, is_areas
from spatial_ops.onboarding.name_matching import NO_SCHOOL_CODE
from spatial_ops.onboarding.survey import Sheet, files_in, named_like, survey
from spatial_ops.onboarding.toml_lines import CHECK, as_toml, blank, choices, comment, line
from spatial_ops.settings import SETTINGS_FILE

_MOST_ASKED = 10
_BARE_HEADINGS = (["[units]"], ["[schools]"])
_TAIL = """
[phase_in]
first_year = "{next_year}"        # When a new plan would start.

# [rules]                     # docs/settings.md lists every key.
# utilisation = [0.8, 1.2]
# max_moved = 0.10
"""


def draft_settings(folder: Path) -> dict[Path, str]:
    """One file for the district and, where the years' files differ, one for each year."""
    years = years_in(folder)
    drafts = {year: _draft_year(folder / year, year, "") for year in years}
    if not years:  # Loose files stay where they are, and a folder for this school year points at them.
        year = school_year(date.today().year - (date.today().month < 7))
        drafts = {year: _draft_year(folder, year, "../")}
    name = line("name", folder.resolve().name)
    head = f"# Drafted by `rezone init` from the files here. `rezone check` tests it.\n{name}\n"
    tail = _TAIL.format(next_year=school_year(first_year(max(drafts)) + 1))
    if years and len(set(drafts.values())) == 1:
        return {folder / SETTINGS_FILE: head + drafts[years[-1]] + tail}
    own = {folder / year / SETTINGS_FILE: "# This year's files and columns.\n" + text for year, text in drafts.items()}
    return {
        folder / SETTINGS_FILE: head + "# Each year's own district.toml names its files and columns.\n" + tail
    } | own


def _draft_year(folder: Path, year: str, prefix: str) -> str:
    findings = Findings()
    extracts = [path for path in files_in(folder) if path.suffix.lower() in OSM]
    sheets = survey(folder, [path for path in files_in(folder) if path not in extracts], year, findings, prefix)
    if not any(map(is_areas, sheets)):
        findings.error(folder.name, "", "no file holds polygons or a GerryChain graph", "Add the planning units.")
        findings.raise_errors()
    units = UnitsDraft.among(sheets)
    schools = SchoolsDraft.among(units)
    schools = schools if schools and schools.id_columns else None
    levels = LevelsDraft(units, schools)
    figures = FiguresDraft(schools) if schools else None
    points = None if levels.has_named_counts else next(filter(is_students, units.others), None)
    sections = [
        [comment(f"Not read: {fault}") for fault in findings.errors],
        ["[units]", *units.lines(), *_no_school_lines(levels), *_outside_lines(units, levels)],
        *_schools_sections(figures, levels),
        _students_lines(points, units) if points else [],
        streets_lines([prefix + path.relative_to(folder).as_posix() for path in extracts], sheets),
        addresses_lines([sheet for sheet in units.others if not (schools and sheet is schools.sheet)]),
        *(levels.lines(level, points is not None, figures) for level in levels.levels),
    ]
    return "".join("\n" + "\n".join(lines) + "\n" for lines in sections if lines and lines not in _BARE_HEADINGS)


def _no_school_lines(levels: LevelsDraft) -> list[str]:
    unknown = {text for plan in levels.plans for text, match in plan.spellings.items() if match is None}
    codes = sorted(filter(NO_SCHOOL_CODE.fullmatch, unknown))
    return [line("no_school", codes)] if codes else []


def _outside_lines(units: UnitsDraft, levels: LevelsDraft) -> list[str]:
    plans = [plan for level in levels.levels if (plan := levels.todays_plan(level))]
    if not plans or units.shapes is None:
        return []
    outside = ~units.shapes.is_empty.to_numpy()
    with Findings().collecting():
        for plan in plans:
            outside &= ~_covered(units, plan, levels)
        if outside.any():
            doubt = f'no current plan covers {outside.sum():,} units. If they are in the district: "keep"'
            return [line("without_school", "leave_out", doubt)]
    return []


def _covered(units: UnitsDraft, plan: FoundPlan, levels: LevelsDraft) -> Flags:
    named = np.array([text is not None for text in plan.sheet.texts[plan.column]])
    if plan.is_column:
        return named
    if plan.sheet in levels.keyed:
        return np.ones(len(units.shapes), bool)  # `check` names any that it lacks.
    table = plan.sheet.table.where(named)
    zones = geometry.polygons(table, "zones", [""] * len(table), Findings(), units.shapes.crs)
    return covered_shares(units.shapes.to_numpy(), zones.to_numpy()) >= INSIDE


def _schools_sections(figures: FiguresDraft | None, levels: LevelsDraft) -> list[list[str]]:
    if figures is None:
        return [["[schools]", blank("file", "a table of the schools, with a point, coordinates or a unit for each")]]
    schools = figures.schools
    spelt = {text: plan.level for plan in levels.plans for text in plan.spellings}
    in_seats = figures.forecast_spellings()
    lines = ["[schools]", *schools.column_lines(), *figures.seat_lines(in_seats), *figures.enrolment_lines(in_seats)]
    matches = {text: schools.matcher.match(text, level) for text, level in (in_seats | spelt).items()}
    zoned = {row for text in spelt if (match := matches[text]) for row in match.rows}
    lines += schools.leaving_out_lines(zoned, {plan.level for plan in levels.plans})
    aliases = []
    for text, match in sorted(matches.items()):
        if match and match.is_alias:
            row = match.rows[0]
            doubt = f"is this {schools.names[row]}?" if match.is_doubtful else ""
            aliases.append(line(as_toml(text), schools.ids[row], doubt))
    unknown = [text for text in sorted(spelt) if not matches[text] and not NO_SCHOOL_CODE.fullmatch(text)]
    if len(unknown) > _MOST_ASKED:
        lines.append(comment(f"{CHECK}: the plans name many schools that this file lacks: {choices(unknown)}"))
    else:
        aliases += [blank(as_toml(text), "a plan names this. Which school is it?") for text in unknown]
    return [lines, ["[schools.aliases]", *aliases] if aliases else []]


def _students_lines(sheet: Sheet, units: UnitsDraft) -> list[str]:
    keys = sheet.where_to_find() | {"grade": named_like(("^grade|^grd",), list(sheet.values))[0]}
    if sheet.table.geometry is None:
        keys |= coordinate_columns(sheet)
    return ["[students]", *(line(key, value) for key, value in keys.items()), *crs_lines(sheet, units)]
