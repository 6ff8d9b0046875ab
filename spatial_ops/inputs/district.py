"""A district folder: its years, their levels, and each level as a checked Problem."""

from dataclasses import replace
from functools import partial
from itertools import pairwise
from pathlib import Path

import numpy as np

from spatial_ops.arrays import Flags, Ints
from spatial_ops.findings import Findings, InputError, did_you_mean, refusal, some
from spatial_ops.formats.files import Files
from spatial_ops.formats.table import Table
from spatial_ops.formats.year_names import YEAR_NAME, year_order
from spatial_ops.inputs.additions import with_streets
from spatial_ops.inputs.assembly import read_level
from spatial_ops.inputs.ids import Ids
from spatial_ops.inputs.level_names import is_level
from spatial_ops.inputs.plans.plan_columns import usual_headers
from spatial_ops.inputs.plans.proposals import as_error
from spatial_ops.inputs.plans.reader import PlanReader
from spatial_ops.inputs.plans.today import stated_columns
from spatial_ops.inputs.schools.renamed import with_school_ids_of
from spatial_ops.inputs.year import Year
from spatial_ops.notes import Note
from spatial_ops.plans.changes import counterparts
from spatial_ops.plans.names import EXISTING, Kind
from spatial_ops.plans.plan import Plan
from spatial_ops.plans.problem import Problem
from spatial_ops.plans.scenarios import with_scenario
from spatial_ops.settings import SETTINGS_FILE


def years_in(folder: Path) -> list[str]:
    """Oldest first."""
    if not folder.is_dir():
        raise refusal(str(folder), "", "there is no such folder", "`rezone init FOLDER --sample` makes an example.")
    names = [path.name for path in folder.iterdir() if path.is_dir() and YEAR_NAME.fullmatch(path.name)]
    return sorted(names, key=year_order)


class District:
    """Reads each file at most once, so make a new one to see changes."""

    def __init__(self, folder: str | Path) -> None:
        self.folder = Path(folder)
        self.years = years_in(self.folder)
        if not self.years:
            remedy = "Put each year's units and schools in a folder named like 2025-26."
            raise refusal(str(folder), "", "it has no folder for a year", remedy)
        self._years: dict[str, Year] = {}

    def chosen_years(self, name: str | None) -> list[str]:
        """The one named, or else all."""
        if name is not None and name not in self.years:
            raise refusal(str(self.folder), f'year "{name}"', "there is none", f"The years are {some(self.years)}.")
        return [name] if name else self.years

    def year(self, name: str | None = None) -> Year:
        name = self.chosen_years(name)[-1]
        if name not in self._years:
            self._years[name] = Year(self.folder, name)
        return self._years[name]

    def level_named(self, year: Year, name: str | None) -> str:
        if name is None and len(year.levels) > 1:
            raise refusal(year.name, "", f"it has the levels {some(year.levels)}", "Choose one with --level.")
        found = [level for level in year.levels if name is None or is_level(name, level, year.settings)]
        if not found:
            remedy = f"{did_you_mean(name or '', year.levels)}The levels are {some(year.levels)}."
            raise refusal(year.name, f'level "{name}"', "there is none", remedy)
        return found[0]

    def load(self, year: str | None = None, level: str | None = None, findings: Findings | None = None) -> Problem:
        source = self.year(year)
        findings = findings or Findings()
        problem = self._read(source, self.level_named(source, level), findings)
        _check_levels_named(source)
        if problem.settings.rules.stay_years:
            problem = replace(
                problem, units=problem.units.assign(recently_moved=self._recently_moved(problem, findings))
            )
        problem = with_streets(problem, source, findings)
        given = _scenario_plans(problem, source, findings)
        return replace(problem, scenario_plans=given, warnings=tuple(findings.warnings))

    def earlier(self, problem: Problem, most: int, findings: Findings) -> list[Problem]:
        """The same level in up to `most` earlier years that have it, latest first, with this year's school ids."""
        years = [self.year(name) for name in self.years[: self.years.index(problem.year)][::-1][:most]]
        found = [
            self._read(year, problem.level, Findings(), in_full=False) for year in years if problem.level in year.levels
        ]
        return [with_school_ids_of(problem, old, findings) for old in found]

    def _read(self, source: Year, level: str, findings: Findings, in_full: bool = True) -> Problem:
        return read_level(source, level, partial(self._first_later_year, source.name), findings, in_full)

    def _first_later_year(self, after: str, noun: str, text: str) -> str | None:
        for name in self.years[self.years.index(after) + 1 :]:
            with Findings().collecting():  # That year reports its own problems.
                year = self.year(name)
                units = [year.units.ids] if year.units else []
                if any(ids.position(text) >= 0 for ids in (units if noun == "unit" else year.school_ids.values())):
                    return name
        return None

    def _recently_moved(self, problem: Problem, findings: Findings) -> Flags:
        wanted = problem.settings.rules.stay_years
        place = "[rules] stay_years"
        try:
            earlier = self.earlier(problem, wanted, findings)
        except InputError as error:
            findings.error(SETTINGS_FILE, place, "it needs the earlier years, which cannot be read", "Mend them first:")
            raise InputError(findings.errors + error.findings) from None
        if len(earlier) < wanted:
            cause = f"it looks back {wanted}, and {problem.year} has only {len(earlier)} before it"
            findings.warn(SETTINGS_FILE, place, cause, "Add the earlier years' folders.")
        history = [problem.units["school"].fillna("").to_numpy(object)]
        for old in earlier:
            same = counterparts(problem, old)
            history.append(np.where(same >= 0, old.units["school"].fillna("").to_numpy(object)[same], ""))
        moved = np.zeros(len(problem.units), bool)
        for new, old_schools in pairwise(history):
            moved |= (new != old_schools) & (new != "") & (old_schools != "")
        return moved


def _check_levels_named(year: Year) -> None:
    settings = year.settings
    by_place = {
        "[phase_in] first_year": settings.phase_in.first_year,
        "[recommend] goal": settings.recommend.goal,
        "[costs] bus_beyond_m": settings.costs.bus_beyond_m,
    }
    for place, stated in by_place.items():
        if isinstance(stated, dict) and (unknown := [level for level in stated if level not in year.levels]):
            raise refusal(SETTINGS_FILE, place, f'{year.name} has no level "{unknown[0]}"', f"Use {some(year.levels)}.")


def load(folder: str | Path, year: str | None = None, level: str | None = None) -> Problem:
    """One level of a district folder, by default in its latest year. An InputError lists every problem."""
    return District(folder).load(year, level)


def read_plan(problem: Problem, plan: str | Path = "existing") -> Plan:
    """Today's plan ("existing"), a proposal by name, or a file: a table of units and schools, or zones."""
    if plan == EXISTING:
        if not problem.has_today:
            remedy = f"Name its column in [levels.{problem.level}] school, or give --plan."
            raise refusal(problem.year, f"level {problem.level}", "there is no current plan", remedy)
        return Plan(problem, problem.today).called(Kind.EXISTING)
    if plan in problem.proposals:
        given = Plan(problem, problem.proposals[str(plan)], str(plan))
        return given.called(Kind.SCENARIO, problem.scenario) if problem.scenario else given
    if faults := [as_error(found) for found in problem.warnings if found.proposal == plan]:
        raise InputError(faults)
    path = Path(plan)
    findings = Findings()
    known = [EXISTING, *problem.proposals]
    if not (path.is_file() or (path.is_dir() and path.suffix.lower() == ".gdb")):
        remedy = f"{did_you_mean(str(plan), known)}The plans are {some(known, 12)}."
        raise refusal(str(plan), "", "there is no such file or plan", remedy)
    files = Files(path.parent, problem.settings.input, findings)
    table = files.read(path, "plan", None, usual_headers(problem.settings), label=str(plan))
    zone = _zone_in(table, [], f"[levels.{problem.level}] proposal_files", problem, findings)
    return Plan(problem, zone, path.stem, noted=tuple(Note("warning", finding=str(one)) for one in findings.warnings))


def school_ids_of(problem: Problem) -> Ids:
    aliases = problem.settings.schools.aliases
    return Ids(list(problem.school_ids), "school", f"level {problem.level}", problem.names, aliases)


def _zone_in(table: Table, columns: list[str], key: str, problem: Problem, findings: Findings) -> Ints:
    units = Ids(list(problem.unit_ids), "unit", "the units file")
    reader = PlanReader(problem.level, units, problem.shapes, school_ids_of(problem), problem.settings, findings)
    today = problem.today if problem.has_today else None
    zone = reader.proposal(reader.file(table, columns, key, today), today, problem.residents)
    findings.raise_errors()
    return zone


def _scenario_plans(problem: Problem, year: Year, findings: Findings) -> dict[str, Ints]:
    found = {}
    for name, scenario in problem.settings.scenarios.items():
        if source := scenario.plan:
            table = year.table("plan", source, [source.school, *usual_headers(year.settings)], findings)
            key = f"[scenarios.{name}] plan"
            found[name] = _zone_in(table, stated_columns(source), key, with_scenario(problem, name), findings)
    return found
