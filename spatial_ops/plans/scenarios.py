"""What-ifs: open or close a school, change a capacity, use projected counts."""

from collections.abc import Collection, Iterator
from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from spatial_ops.arrays import Floats, Ints
from spatial_ops.findings import did_you_mean, refusal, some
from spatial_ops.notes import Note
from spatial_ops.plans.names import Kind, name_of
from spatial_ops.plans.problem import Problem, joined
from spatial_ops.plans.rule import FREE
from spatial_ops.plans.rule_set import rule_set
from spatial_ops.projection import DEGREES, reprojected
from spatial_ops.settings import HOME, SETTINGS_FILE, Opening, Scenario

_CANDIDATES = 600
_COUNTS = ("students", "attending", "transfers_in")


def with_scenario(problem: Problem, name: str) -> Problem:
    """The problem as the named scenario of district.toml changes it. Moves still count from today's plan."""
    scenarios = problem.settings.scenarios
    if name not in scenarios:
        remedy = f"{did_you_mean(name, scenarios)}Level {problem.level} has {some(scenarios) or 'none'}."
        raise refusal(SETTINGS_FILE, f"[scenarios.{name}]", "there is no such scenario", remedy)
    changed = replace(_changed_by(problem, scenarios[name], f"[scenarios.{name}]"), scenario=name)
    if scenarios[name].open and len(trips := problem.trips):
        changed = replace(changed, trips=trips.assign(scenario=trips["scenario"].mask(trips["scenario"] == name)))
    own = problem.scenario_plans.get(name)
    return changed if own is None else replace(changed, proposals={name_of(Kind.SCENARIO, name): own})


def closing(problem: Problem, schools: Collection[str]) -> Scenario:
    """The scenario that closes these schools. Paired schools close together."""
    buildings = problem.buildings["building"][problem.buildings["school"].isin(schools)]
    rows = problem.schools[problem.schools["school"].isin(schools)].reindex(columns=["school", "host_if_closed"])
    hosts = {school: host for school, host in rows.dropna().to_numpy() if host not in schools}
    return Scenario(level=problem.level, close=buildings.unique().tolist(), transfers=hosts)


def with_closed(problem: Problem, schools: Collection[str]) -> Problem:
    return _changed_by(problem, closing(problem, schools), "[closures]")


def _changed_by(problem: Problem, scenario: Scenario, place: str) -> Problem:
    changed = _with_buildings_changed(problem, scenario, place)
    if locked := [school for school in changed.closed["school"] if problem.settings.rules.locked.get(school)]:
        raise refusal(SETTINGS_FILE, place, f"it closes {some(locked)}, to which units are locked", "Drop the lock.")
    if changed.schools.empty and not scenario.open:
        raise refusal(SETTINGS_FILE, place, "it closes every school", "Leave one open.")
    if scenario.max_moved is not None:
        changed = changed.with_rules(max_moved=scenario.max_moved)
    changed = replace(changed, proposals={}, scenario_plans={})
    if scenario.students:  # The groups are today's counts, and would not add up to the projection.
        students = problem.counts_of("projection")[scenario.students]
        if not students.sum() > 0:
            raise refusal(SETTINGS_FILE, place, f"column {scenario.students} holds no students", "Check the counts.")
        changed = replace(changed, units=problem.units.assign(students=students), counts=problem.counts[:0])
    if scenario.scale != 1:
        changed = _scaled(changed, scenario.scale)
    sited = [_at_given_site(changed, opening, place) for opening in scenario.open if not _needs_site(opening)]
    changed = replace(changed, schools=joined(changed.schools, pd.DataFrame(sited)))
    unsited = [opening for opening in scenario.open if _needs_site(opening)]
    if len(changed.schools) + len(unsited) > len(problem.units):
        raise refusal(SETTINGS_FILE, place, "there are more schools than units", "Open fewer.")
    suggested = [
        _row(changed, *pair) for pair in zip(unsited, suggest_sites(changed, len(unsited), place), strict=True)
    ]
    changed = replace(changed, schools=joined(changed.schools, pd.DataFrame(suggested)))
    changed = replace(changed, hosts=_hosts(changed, scenario, place))
    assumptions = (*changed.assumptions, *_about_transfers(changed))
    if scenario.capacity or scenario.students or scenario.scale != 1:
        assumptions += (Note("today_under_scenario"),)
    return replace(changed, changes=tuple(_changes(problem, changed, scenario)), assumptions=assumptions)


def _changes(problem: Problem, changed: Problem, scenario: Scenario) -> Iterator[Note]:
    if len(changed.closed):
        yield Note("closes", schools=changed.closed["school"].tolist())
    for opening in scenario.open:
        site = changed.unit_ids[changed.sites[changed.school_ids.get_loc(opening.school)]]
        code = "opens_on_a_suggested_site" if _needs_site(opening) else "opens"
        yield Note(code, school=opening.school, seats=opening.capacity, site=[site])
    before, after = (joined(one.schools, one.magnets) for one in (problem, changed))
    seats = before.merge(after, on="school", suffixes=("", "_after"))
    for row in seats[~np.isclose(seats["capacity"], seats["capacity_after"])].itertuples():
        yield Note("changes_seats", school=row.school, before=row.capacity, after=row.capacity_after)
    for sender, host, students in changed.transfers.hosted:
        yield Note("sends_to_host", school=sender, host=host, students=students)
    for sender, by_unit in changed.transfers.spread.items():
        if sender in changed.hosts:
            yield Note("sends_home", school=sender, students=by_unit.sum())
    if scenario.students or scenario.scale != 1:
        yield Note("plans_for", students=changed.everyone, today=problem.everyone)


def _scaled(problem: Problem, scale: float) -> Problem:
    tables = {}
    for name in ("units", "counts", "other_levels", "schools", "magnets", "closed"):
        table = getattr(problem, name)
        tables[name] = table.assign(**{column: table[column] * scale for column in _COUNTS if column in table})
    return replace(problem, scale=scale, **tables)


def _hosts(problem: Problem, scenario: Scenario, place: str) -> dict[str, str]:
    """By the schools' ids. The scenario may name one building of a pair, or both."""
    school_of = {name: school for school, name in problem.school_names.items()}
    school_of |= {school: school for school in (*problem.school_names, HOME)}
    school_of |= dict(zip(problem.buildings["building"], problem.buildings["school"], strict=True))
    hosts = {school_of[sender]: school_of[host] for sender, host in scenario.transfers.items()}
    for sender, host in hosts.items():
        if host == sender or host in {*problem.closed["school"]}:
            why = "where they are already" if host == sender else "which it closes"
            cause = f"it sends the transfers of {problem.school_names[sender]} to {problem.school_names[host]}, {why}"
            raise refusal(SETTINGS_FILE, place, cause, f'Name another school that stays open, or "{HOME}".')
    return hosts


def _about_transfers(problem: Problem) -> Iterator[Note]:
    for school, by_unit in problem.transfers.spread.items():
        has_zone = (problem.units["school"] == school).any()
        unstated = "transfers_follow_zone" if has_zone else "transfers_follow_district"
        yield Note("transfers_go_home" if school in problem.hosts else unstated, students=by_unit.sum(), school=school)
    moving = {*problem.transfers.spread, *(one.sender for one in problem.transfers.hosted)}
    yield from (Note("no_transfers_to_send", school=school) for school in problem.hosts if school not in moving)


def seats_ahead(buildings: pd.DataFrame) -> pd.DataFrame:
    """The table `future_seats`."""
    return buildings.groupby(["school", "forecast_year"], sort=False, as_index=False)["capacity"].sum()


def _with_buildings_changed(problem: Problem, scenario: Scenario, place: str) -> Problem:
    """The schools are changed one by one, and only then paired, or shared with another level."""
    buildings = problem.buildings
    in_all = buildings.groupby(["school", "forecast_year"], dropna=False)["capacity"].transform("sum")
    pair = buildings["school"].map(problem.school_names).where(buildings["capacity"] < in_all)
    seats = (
        buildings["building"]
        .map(scenario.capacity)
        .fillna(pair.map(scenario.capacity) * buildings["capacity"] / in_all)
    )
    closes = buildings["building"].isin(scenario.close) | pair.isin(scenario.close)
    left = buildings.assign(capacity=(seats * buildings["share"]).fillna(buildings["capacity"]))[~closes]
    now = left[left["forecast_year"].isna()].groupby("school").agg({"name": " + ".join, "capacity": "sum"})
    notes = []
    for row in buildings[closes & buildings["school"].isin(now.index)].drop_duplicates("building").itertuples():
        rest = now["name"][row.school]
        if row.building == row.school:
            cause = f"it closes {row.name}, around which the zone that it shares with {rest} is drawn"
            raise refusal(SETTINGS_FILE, place, cause, f"Close both, or list {rest} first in [schools] paired.")
        notes.append(Note("building_closes", building=row.building, school=row.school))
    schools, closed = _left_open(problem.schools, now)
    magnets, closed_magnets = _left_open(problem.magnets, now) if len(problem.magnets) else (problem.magnets,) * 2
    return replace(
        problem,
        schools=schools,
        magnets=magnets,
        closed=joined(closed, closed_magnets).reindex(columns=closed.columns),
        future_seats=seats_ahead(left),
        assumptions=tuple(notes),
    )


def _left_open(schools: pd.DataFrame, now: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """With the names and seats that they have `now`; and then the others."""
    stays = schools["school"].isin(now.index)
    left = schools[stays].reset_index(drop=True)
    left[["name", "capacity"]] = now.reindex(left["school"]).reset_index(drop=True)
    return left, schools[~stays]


def _needs_site(opening: Opening) -> bool:
    return opening.unit is None and opening.longitude is None


def _row(problem: Problem, opening: Opening, unit: int, xy: Floats | None = None) -> dict[str, object]:
    x, y = problem.unit_xy[unit] if xy is None else xy
    school = opening.school
    return {
        "school": school,
        "name": school,
        "capacity": opening.capacity,
        "unit": problem.unit_ids[unit],
        "x_m": x,
        "y_m": y,
    }


def _at_given_site(problem: Problem, opening: Opening, place: str) -> dict[str, object]:
    if opening.unit is not None:
        return _row(problem, opening, problem.unit_ids.get_loc(opening.unit))
    if problem.shapes is None:
        raise refusal(SETTINGS_FILE, place, "a graph has no coordinates", "Give the new school's `unit`.")
    site = gpd.GeoSeries([shapely.Point(opening.longitude, opening.latitude)], crs=DEGREES)
    xy = reprojected(site, problem.shapes.crs).get_coordinates().to_numpy()[0]
    gaps = (
        shapely.distance(problem.shapes.to_numpy(), shapely.Point(xy)) if np.isfinite(xy).all() else np.array([np.inf])
    )
    if gaps.min() > problem.settings.geometry.school_outside_m:
        raise refusal(
            SETTINGS_FILE, place, f'"{opening.school}" lies outside every unit', "Check its longitude and latitude."
        )
    return _row(problem, opening, int(gaps.argmin()), xy)


def suggest_sites(problem: Problem, number: int, place: str) -> list[int]:
    """K-medoids with today's schools fixed: the units that most cut the students' total distance to a school."""
    if not number:
        return []
    free = _free_units(problem)
    if len(free) < number:
        raise refusal(
            SETTINGS_FILE, place, "the rules leave too few units free for its sites", "Give each school's `unit`."
        )
    candidates = free[:: -(-len(free) // _CANDIDATES)]
    distance = _distances_from(problem, candidates)
    nearest = _distances_from(problem, problem.sites).min(axis=0, initial=distance.max())

    def total_with_each(others: list[int]) -> Floats:
        totals = np.minimum(distance, np.min([nearest, *distance[others]], axis=0)) @ problem.students
        totals[others] = np.inf
        return totals

    chosen: list[int] = []
    while len(chosen) < number:
        chosen.append(int(total_with_each(chosen).argmin()))
    swapped = True
    while swapped:
        swapped = False
        for slot in range(number):
            totals = total_with_each(chosen[:slot] + chosen[slot + 1 :])
            if totals.min() < totals[chosen[slot]] * (1 - 1e-9):
                chosen[slot] = int(totals.argmin())
                swapped = True
    return candidates[chosen].tolist()


def _free_units(problem: Problem) -> Ints:
    """Those that a new school could take without contradicting a rule. Of units kept together, only one."""
    is_free = np.ones(len(problem.units), bool)
    if len(problem.schools):
        constraints = rule_set(problem, max_moved=1.0).constraints
        is_free = constraints.pinned == FREE
        for group in constraints.together:
            is_free[group[1:]] = False
    return np.flatnonzero(is_free)


def _distances_from(problem: Problem, units: Ints) -> Floats:
    """Straight lines or, without coordinates, paths through the graph, taking each unit's width from its area."""
    if np.isfinite(problem.unit_xy).all():
        return np.linalg.norm(problem.unit_xy[units, None] - problem.unit_xy, axis=2)
    a, b, _, _ = problem.graph
    width = np.sqrt(problem.area)
    roads = csr_array(((width[a] + width[b]) / 2, (a, b)), shape=(len(width), len(width)))
    return np.minimum(dijkstra(roads, directed=False, indices=units), width.sum())
