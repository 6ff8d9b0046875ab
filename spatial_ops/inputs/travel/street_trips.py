"""Each unit's drive and walk to each school, along the streets."""

from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist

from spatial_ops.arrays import Flags, Floats, Ints
from spatial_ops.caching import kept
from spatial_ops.findings import Findings, count, refusal, some
from spatial_ops.hashing import code_hash, key_of, with_imports
from spatial_ops.inputs.travel.street_file import StreetFile
from spatial_ops.plans.problem import Problem
from spatial_ops.plans.scenarios import with_scenario
from spatial_ops.plans.travel import Routes
from spatial_ops.streets.network import Network, Spots

_FAR_M = 500  # From a school, or from the edge of a round unit of the same area.
_FEWEST_EXACT = 5  # With fewer homes, a unit's trips would tell where one is.
_ONE_HOME_M = 10
_ROUNDED_M = 100
_LEAST = {"drive_seconds": 0.03, "walk_m": 1.0}  # For each metre of the straight line.
_USERS = {"drive_seconds": "a car", "walk_m": "a walker"}
_TOO_MANY_SHORT = 0.05


class Homes(NamedTuple):
    """Of students. They stay in here: only each unit's mean trip comes out."""

    unit: Ints
    xy: Floats


class Routed(NamedTuple):
    trips: Floats  # By unit and school; NaN where the streets give none.
    is_far: Flags  # By unit, and then by school.
    is_cut_off: Flags  # Likewise: there are streets beside it, but they lead nowhere.


def street_trips(problem: Problem, streets: StreetFile, homes: Homes | None, findings: Findings) -> pd.DataFrame:
    """The table `trips`."""
    schools = pd.concat([problem.schools.assign(scenario=None), *_opened(problem)], ignore_index=True)
    sites = schools[["x_m", "y_m"]].to_numpy(float)
    starts = _starts(problem, homes)
    reach = _FAR_M + np.sqrt(problem.area / np.pi)
    key = key_of(_code(), streets.key, *(array.tobytes() for array in (*starts, sites, reach)))
    found = kept(
        key, lambda _: {name: _over(one, starts, sites, reach) for name, one in streets.networks.items()}, findings
    )
    straight = _mean_by_unit(starts, cdist(starts.xy, sites))
    table = pd.DataFrame({"unit": problem.unit_ids.repeat(len(sites))})
    for name in ("school", "scenario"):
        table[name] = pd.Index(schools[name], dtype="str").take(np.tile(range(len(sites)), len(problem.units)))
    for name, one in found.items():
        if np.isnan(one.trips).all():
            cause = f"it has no street near the units and schools that {_USERS[name]} may use"
            raise refusal(streets.label, "", cause, "Check that it covers the district, and `class` in [streets].")
        routes = Routes.filled(name, np.maximum(one.trips, _LEAST[name] * straight), straight)
        table[name] = routes.trips.round(1).ravel()
        table[f"{name}_is_estimated"] = routes.is_estimated.ravel()
    _report(problem, schools["name"], found, streets.label, findings)
    return table


@cache
def _code() -> str:
    return code_hash(with_imports(Path(__file__)))


def _opened(problem: Problem) -> list[pd.DataFrame]:
    found = []
    for name in [name for name, scenario in problem.settings.scenarios.items() if scenario.open]:
        with Findings().collecting():  # Its faults are reported where it is used.
            schools = with_scenario(problem, name).schools
            found.append(schools[-len(problem.settings.scenarios[name].open) :].assign(scenario=name))
    return found


def _starts(problem: Problem, homes: Homes | None) -> Homes:
    """The homes, and the middle of each unit that has none."""
    unit, xy = homes or Homes(np.zeros(0, int), np.zeros((0, 2)))
    places = pd.DataFrame(xy // _ONE_HOME_M).assign(unit=unit).drop_duplicates()
    number = np.bincount(places["unit"], minlength=len(problem.units))
    xy = np.where((number < _FEWEST_EXACT)[unit, None], (xy / _ROUNDED_M).round() * _ROUNDED_M, xy)
    empty = np.flatnonzero(number == 0)
    return Homes(np.concatenate([unit, empty]), np.concatenate([xy, problem.unit_xy[empty]]))


def _mean_by_unit(starts: Homes, values: Floats) -> Floats:
    return pd.DataFrame(values).groupby(starts.unit).mean().to_numpy()


def _over(network: Network, starts: Homes, sites: Floats, reach: Floats) -> Routed:
    if (spots := network.spots(np.concatenate([starts.xy, sites]))) is None:
        nowhere = np.ones(len(reach) + len(sites), bool)
        return Routed(np.full((len(reach), len(sites)), np.nan), nowhere, nowhere)
    first_site = len(starts.xy)
    trips = np.hstack([_trips_to(network, spots, starts, first_site + site) for site in range(len(sites))])
    limits = np.concatenate([reach, np.full(len(sites), _FAR_M)])
    is_far, is_far_from_all = (
        np.concatenate([_mean_by_unit(starts, gap[:first_site])[:, 0], gap[first_site:]]) > limits
        for gap in (spots.gap, spots.gap_to_any)
    )
    trips[is_far[: len(reach), None] | is_far[len(reach) :]] = np.nan
    return Routed(trips, is_far_from_all, is_far & ~is_far_from_all)


def _trips_to(network: Network, spots: Spots, starts: Homes, end: int) -> Floats:
    return _mean_by_unit(starts, network.trips_to(end, spots)[: len(starts.xy)])


def _report(problem: Problem, schools: pd.Series, found: dict[str, Routed], label: str, findings: Findings) -> None:
    warn = partial(findings.warn, label, f"level {problem.level}")
    estimated = "Their trips are estimated from straight lines, at the pace of the slowest tenth."
    units = len(problem.units)
    has_students = problem.students > 0

    def places(flags: Flags) -> tuple[str, pd.Index]:
        ids = problem.unit_ids[flags[:units] & has_students]
        named = [f"{count(len(ids), 'unit')} with students ({some(ids)})"] if len(ids) else []
        return " and ".join(named + ([some(schools[flags[units:]])] if flags[units:].any() else [])), ids

    is_far = np.any([one.is_far for one in found.values()], axis=0)
    text, ids = places(is_far)
    if text:
        stops_short = len(ids) > _TOO_MANY_SHORT * has_students.sum()
        lead = "the streets stop short of the district: " if stops_short else ""
        warn(f"{lead}no usable street is within {_FAR_M} m of {text}", f"{estimated} Check the file's extent.", ids)
    is_cut_off = np.any([one.is_cut_off for one in found.values()], axis=0) & ~is_far
    is_sound = ~(is_far | is_cut_off)
    for one in found.values():
        lacking = np.isnan(one.trips) & is_sound[:units, None] & is_sound[units:]
        # The main piece is that of the school which the most units reach.
        main = np.where(is_sound[units:], lacking.sum(axis=0), units + 1).argmin()
        is_cut_off |= np.concatenate([lacking[:, main], lacking[~lacking[:, main]].any(axis=0)])
    text, ids = places(is_cut_off)
    if text:
        remedy = "Trips between the pieces are estimated from straight lines. Lines join where they share a point."
        warn(f"the network is in pieces: no street joins the rest to {text}", remedy, ids)
