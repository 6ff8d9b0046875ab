"""What a level may have beyond units, schools and counts: attendance, future seats, water, barriers, roads, walks."""

from dataclasses import replace

import numpy as np
import pandas as pd

from spatial_ops.arrays import Floats, sum_by
from spatial_ops.findings import Findings, refusal, some
from spatial_ops.formats.year_names import first_year, year_order
from spatial_ops.inputs.forecasts import with_school_forecasts
from spatial_ops.inputs.schools.attendance import FIGURES, attendance
from spatial_ops.inputs.schools.level import LevelSchools
from spatial_ops.inputs.schools.magnets import magnet_frame
from spatial_ops.inputs.schools.shared_seats import share_of_students, spans_by_level
from spatial_ops.inputs.settings_file import check_forecast_years
from spatial_ops.inputs.travel.street_trips import Homes, street_trips
from spatial_ops.inputs.travel.table import read_travel
from spatial_ops.inputs.travel.walk_zones import read_walk_zones
from spatial_ops.inputs.units.barrier_lines import Severed, severed_by
from spatial_ops.inputs.units.rows import UnitRows
from spatial_ops.inputs.units.water import moored, water_units
from spatial_ops.inputs.year import Year
from spatial_ops.plans.problem import NO_SCHOOL, Problem, joined
from spatial_ops.plans.scenarios import seats_ahead
from spatial_ops.settings import SETTINGS_FILE

_FEWEST_SECONDS = 100


def with_school_figures(problem: Problem, year: Year, schools: LevelSchools, findings: Findings) -> Problem:
    figures = schools.figures
    spans = figures["span"] if "span" in figures else spans_by_level(year, schools)
    table = problem.schools.assign(capture_rate=np.nan, transfers_in=np.nan, span=pd.Series(spans, dtype="str"))
    table["cost"] = _costs(problem.level, year, schools, findings)
    rates = level_attendance(year, problem.level, schools, problem.residents, findings)
    table[list(rates)] = rates.to_numpy()
    hosts = problem.settings.closures.transfers
    table["host_if_closed"] = pd.Series(
        hosts if isinstance(hosts, str) else table["school"].map(hosts), table.index, "str"
    )
    problem = with_school_forecasts(replace(problem, schools=table), year, schools, findings)
    _check_forecast_years(problem, year)
    buildings = _buildings(problem, problem.schools, schools, findings)
    if own := schools.magnets:
        magnets = magnet_frame(year, problem.level, own, findings)
        problem = replace(problem, magnets=magnets.assign(cost=_costs(problem.level, year, own, findings)))
        buildings = joined(buildings, _buildings(problem, magnets, own, findings))
    future_seats = seats_ahead(buildings) if problem.settings.schools.capacity_by_year else pd.DataFrame()
    return replace(problem, buildings=buildings, future_seats=future_seats)


def level_attendance(
    year: Year, level: str, schools: LevelSchools, residents: Floats, findings: Findings
) -> pd.DataFrame:
    """As `attendance`, by the schools' ids, and NaN where none is given. `residents` are by unit."""
    ids = pd.Index(schools.ids.ids)
    if not (stated := [name for name in FIGURES if name in schools.figures]):
        return pd.DataFrame(np.nan, ids, ["capture_rate", "transfers_in"])
    today = np.full(len(residents), NO_SCHOOL) if schools.today is None else schools.today
    if "enrolment" in stated and (today == NO_SCHOOL).all():
        cause = f"enrolment is compared with today's zones, and level {level} has no current plan"
        raise refusal(SETTINGS_FILE, "[schools] enrolment", cause, "Give transfers_in and capture_rate instead.")
    given = schools.figures[stated].copy()
    for name in set(stated) - {"capture_rate"}:
        given[name] *= share_of_students(year, level, schools)
    names = pd.Series(schools.ids.names)
    return attendance(given, sum_by(today, residents, len(ids)), names, schools.table.label, findings).set_axis(ids)


def _costs(level: str, year: Year, schools: LevelSchools, findings: Findings) -> Floats:
    """A level has its share of the cost of a school that serves several."""
    names = np.array(schools.ids.names)
    if "cost" not in schools.figures:
        return np.full(len(names), np.nan)
    costs = schools.figures["cost"].to_numpy(float) * share_of_students(year, level, schools)
    if (costs < 0).any():
        cause = f"the cost is negative for {some(names[costs < 0])}"
        findings.error(schools.table.label, "[schools] cost", cause, "Give what closing saves, or leave it blank.")
    if np.isnan(costs).any():
        cause = f"no cost is given, as a plain number, for {some(names[np.isnan(costs)])}"
        findings.warn(schools.table.label, "[schools] cost", cause, "A set that closes one shows no savings.")
    return costs


def _check_forecast_years(problem: Problem, year: Year) -> None:
    """A year may be another level's, where this one has no forecasts and the other's are in a file."""
    own = list(problem.counts_of("forecast"))
    levels = year.settings.levels.values()
    if own or not any(level.school_forecasts or level.unit_forecasts for level in levels):
        named = [name for level in levels for name in level.forecasts]
        wanted = [one for one in problem.settings.rules.forecast_years or () if first_year(one) > first_year(year.name)]
        check_forecast_years(wanted, sorted({*own, *named}))


def _buildings(problem: Problem, frame: pd.DataFrame, schools: LevelSchools, findings: Findings) -> pd.DataFrame:
    """A level that has a part of a school's seats keeps that share of them."""
    own = schools.unpaired or schools
    assert own.seats is not None
    pool = schools.ids.positions(own.ids.ids)
    share = (frame["capacity"].to_numpy() / schools.seats)[pool]
    table = pd.DataFrame({"school": frame["school"].array[pool], "building": own.ids.ids, "name": own.ids.names})
    table["span"] = pd.Series(own.figures.get("span"), table.index, "str")
    stated = sorted(problem.settings.schools.capacity_by_year, key=year_order)
    forecasts = list(problem.counts_of("forecast"))
    rows = [table.assign(forecast_year=None, capacity=own.seats * share, share=share)]
    for forecast in forecasts:
        begun = [year for year in stated if year_order(year)[0] <= year_order(forecast)[0]]
        seats = own.figures[begun[-1]] if begun else own.seats
        if (lacking := sum_by(pool, seats, len(frame)) <= 0).any():
            cause = f"there are no seats in {forecast} at {some(frame['name'][lacking])}"
            findings.error(schools.table.label, "", cause, "Leave the cell blank, and close it in a scenario.")
        rows.append(table.assign(forecast_year=forecast, capacity=seats * share, share=share))
    if stated and not forecasts:
        cause = f"level {problem.level} has no forecasts, so its later seats have no effect"
        findings.warn(SETTINGS_FILE, "[schools] capacity_by_year", cause, f"Give [levels.{problem.level}] forecasts.")
    return pd.concat(rows, ignore_index=True)


def with_water_and_barriers(
    problem: Problem, year: Year, rows: UnitRows, schools: LevelSchools, findings: Findings
) -> Problem:
    severed = Severed(np.zeros(len(problem.edges), bool), np.zeros(len(problem.units), bool))
    if source := problem.settings.rules.barrier_lines:
        severed = severed_by(year.table("barrier_lines", source, [], findings), problem, findings)
    water = water_units(rows, schools.coded, problem, findings) | severed.strip
    water[problem.sites] = False
    problem = replace(problem, units=problem.units.assign(water=water))
    if not (water.any() or severed.edges.any()):
        return problem
    return replace(problem, edges=moored(problem, severed.edges, rows.table.label, findings))


def with_streets(problem: Problem, year: Year, findings: Findings) -> Problem:
    if (streets := year.streets(findings)) is None:
        findings.raise_errors()
        return problem
    points = year.student_points if year.settings.students.file else None
    homes = Homes(*points.homes(problem.level, year.settings)) if points else None
    limit = problem.settings.rules.max_travel
    if limit and limit < _FEWEST_SECONDS and not len(problem.travel):
        cause = f"trips along the streets are in seconds, so the limit is {limit:g} s"
        findings.warn(SETTINGS_FILE, "[rules] max_travel", cause, f"For minutes, write {60 * limit:g}.")
    return replace(problem, trips=street_trips(problem, streets, homes, findings), streets=streets.drawn)


def with_routes(problem: Problem, year: Year, rows: UnitRows, schools: LevelSchools, findings: Findings) -> Problem:
    stated = year.level(problem.level)
    with findings.collecting():
        if stated.travel:
            table = year.table("travel", stated.travel, ["unit"], findings)
            if rows.ids.position(str(table.frame.columns[0])) >= 0:  # A blank corner made a row look like the header.
                table = year.table("travel", stated.travel, [*schools.ids.ids, *schools.ids.names], findings)
            problem = replace(
                problem, travel=read_travel(table, stated.travel, problem, schools.ids, rows.ids, findings)
            )
    with findings.collecting():
        if stated.walk_zones:
            table = year.table("walk_zones", stated.walk_zones, [], findings)
            problem = replace(
                problem, walk_zones=read_walk_zones(table, stated.walk_zones, problem, schools.ids, findings)
            )
    return problem
