"""Everything that can be known to be wrong before a search, and a map of where."""

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import shapely

from spatial_ops.auditing.audited_measures import chosen_measures
from spatial_ops.closing.choice import Choice
from spatial_ops.findings import Finding, Findings, InputError, did_you_mean, refusal, some
from spatial_ops.formats.files import reading
from spatial_ops.formats.geopackage import geopackage
from spatial_ops.formats.layers import layer_names
from spatial_ops.goals import check_goal
from spatial_ops.inputs.addresses.book import read_addresses
from spatial_ops.inputs.district import District
from spatial_ops.inputs.own_words import packet_words
from spatial_ops.inputs.plans.proposals import CLOSURE_NAME, as_error
from spatial_ops.inputs.travel.street_file import Usage
from spatial_ops.inputs.year import Year
from spatial_ops.phasing.policy import Policy
from spatial_ops.plans.changes import Change, year_on_year
from spatial_ops.plans.counting import obstacle
from spatial_ops.plans.names import EXISTING, OPTION_TITLES, RECOMMENDED, Kind, meant_by, name_of
from spatial_ops.plans.problem import Problem
from spatial_ops.plans.rule_set import rule_set
from spatial_ops.plans.scenarios import with_scenario
from spatial_ops.plans.wording import wording
from spatial_ops.projection import DEGREES, reprojected
from spatial_ops.settings import SETTINGS_FILE


class CheckedLevel(NamedTuple):
    problem: Problem
    changes: pd.DataFrame


class CheckedYear(NamedTuple):
    findings: Findings
    problems: list[Problem]
    streets: Usage | None = None


def check_level(district: District, year: str, level: str, findings: Findings | None = None) -> CheckedLevel:
    """The problem, its rules and scenarios checked, and its changes since the year before."""
    findings = findings or Findings()
    problem = district.load(year, level, findings)
    with findings.collecting():
        chosen_measures(problem)
    with findings.collecting():
        check_goal(problem)
    with findings.collecting():
        _check_lead(problem, district.year(year).levels, is_latest=year == district.year(None).name)
    with findings.collecting():
        packet_words(district.folder, problem.settings, findings)
    with findings.collecting():
        if problem.settings.phase_in.stay:
            Policy.of(problem)
    for number in problem.settings.closures.close:
        with findings.collecting():
            Choice.of(problem).check(number)
    with findings.collecting():
        if note := obstacle(rule_set(problem).constraints):
            findings.warn(year, f"level {level}", "no plan can meet every rule", wording(problem)(note))
        for name in problem.settings.scenarios:
            changed = with_scenario(problem, name)
            try:
                rule_set(changed)
            except InputError as error:
                findings.extend(
                    replace(found, place=f"[scenarios.{name}] with {found.place}") for found in error.findings
                )
    findings.raise_errors()
    changes = _changes(district, problem, findings)
    if len(changes) and changes["implausible"].any():
        jumps = changes[changes["implausible"]]
        cause = f"implausible jumps since last year: {some(jumps['detail'], 4)}"
        findings.warn(
            year,
            f"level {level}",
            cause,
            "Check both years' files.",
            jumps["subject"][jumps["kind"] == "unit_enrolment"],
        )
    return CheckedLevel(replace(problem, warnings=tuple(findings.warnings)), changes)


def _changes(district: District, problem: Problem, findings: Findings) -> pd.DataFrame:
    try:
        earlier = district.earlier(problem, 1, findings)
    except InputError:
        detail = "last year's files cannot be read; `rezone check` says why"
        return pd.DataFrame([Change("unavailable", "district", np.nan, np.nan, False, detail)])
    return year_on_year(problem, earlier[0]) if earlier else pd.DataFrame()


def _check_lead(problem: Problem, levels: list[str], is_latest: bool) -> None:
    """An earlier year may lack the plan, and its packet then says so."""
    settings = problem.settings
    if unknown := [level for level in settings.packet.lead if level not in levels]:
        raise refusal(SETTINGS_FILE, "[packet] lead", f'there is no level "{unknown[0]}"', f"Use {some(levels)}.")
    if (lead := settings.packet.lead.get(problem.level)) is None or not is_latest:
        return
    plans = [RECOMMENDED, *([EXISTING] if problem.has_today else []), *problem.proposals]
    plans += [name_of(Kind.SCENARIO, name) for name in settings.scenarios]
    plans += [name_of(Kind.OPTION, name) for name in OPTION_TITLES]
    is_closure = settings.closures.level and any(map(CLOSURE_NAME.fullmatch, (lead, name_of(Kind.CLOSURE, lead))))
    if not (meant_by(lead, plans) or is_closure):
        remedy = f"{did_you_mean(lead, plans)}In {problem.year}, level {problem.level} has {some(plans, 20)}."
        raise refusal(SETTINGS_FILE, "[packet] lead", f'there is no plan "{lead}"', remedy)


def check_year(district: District, year: str, level: str | None = None) -> CheckedYear:
    """All that is found in a year, and its sound levels."""
    everything = Findings()
    problems = []
    streets = None
    with everything.collecting():
        source = district.year(year)
        for name in [district.level_named(source, level)] if level else source.levels:
            findings = Findings()
            with findings.collecting():
                problems.append(check_level(district, year, name, findings).problem)
            everything.extend(map(as_error, findings))
        if problems and (shapes := problems[0].shapes) is not None:
            streets = source.streets(everything)
            read_addresses(source, shapes.crs, everything)
    return CheckedYear(everything, problems, streets.usage if streets else None)


def troubled_places(district: District, findings: dict[str, Findings]) -> bytes | None:
    """A GeoPackage with the layers `units` and `points`, or None if no finding has a place on the map."""
    layers: dict[str, list[gpd.GeoDataFrame]] = {"units": [], "points": []}
    for year, found in findings.items():
        for finding in found:
            about = {"year": year, "severity": "error" if finding.is_error else "warning", "message": str(finding)}
            if finding.lonlats:
                points = gpd.GeoDataFrame(geometry=shapely.points(finding.lonlats), crs=DEGREES)
                layers["points"].append(points.assign(**about))
            if finding.units and len(shapes := _shapes_of(district.year(year), finding)):
                layers["units"].append(shapes.assign(**about))
    return geopackage({name: pd.concat(frames) for name, frames in layers.items() if frames})


def is_troubled_places(path: Path) -> bool:
    with Findings().collecting(), reading(path.name):
        names = layer_names(path, path.name) if path.suffix.lower() == ".gpkg" else {}
        return bool(names) and all("severity" in pyogrio.read_info(path, layer=name)["fields"] for name in names)
    return False


def _shapes_of(year: Year, finding: Finding) -> gpd.GeoDataFrame:
    rows = year.units
    if rows is None or rows.table.geometry is None or rows.table.geometry.crs is None:
        return gpd.GeoDataFrame()
    shapes = gpd.GeoDataFrame({"unit": rows.row_ids}, geometry=rows.table.geometry.force_2d().reset_index(drop=True))
    return reprojected(shapes[shapes["unit"].isin(finding.units) & ~shapes.geometry.isna()], DEGREES)
