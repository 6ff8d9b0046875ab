"""Scores plans. Every table, command and page takes its numbers from here."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from spatial_ops.arrays import Flags, Floats, Ints
from spatial_ops.plans.problem import NO_SCHOOL, OtherLevel, Problem
from spatial_ops.settings import DEFAULT_BAND

TOLERANCE = 1e-9  # A school at exactly 120% is inside the band, whatever the rounding.
SMALL_FLOW = 10  # Students.
MISFIT_SCALE = 10.0  # At equal weights a school 10% off costs as much as ten points of its compactness.
DISSIMILARITY = "dissimilarity:"
_CELLS_AT_ONCE = 1_000_000


class ZoneTotals(NamedTuple):
    """One row a plan, one column a school. Ratios are NaN for a school with no zone."""

    units: Floats
    students: Floats
    area: Floats
    perimeter: Floats
    utilisation: Floats
    polsby_popper: Floats


def sum_by(labels: Ints, values: Floats | float, width: int) -> Floats:
    """For each row of labels, the sum of the values under each label; negative labels count nowhere."""
    rows = len(labels)
    cells = np.maximum(labels, -1) + 1 + (width + 1) * np.arange(rows)[:, None]
    sums = np.bincount(cells.ravel(), np.broadcast_to(values, labels.shape).ravel(), rows * (width + 1))
    return sums.reshape(rows, width + 1)[:, 1:]


def zone_totals(problem: Problem, zones: Ints) -> ZoneTotals:
    width = len(problem.schools)
    a, b, length, _ = problem.graph
    units, students, area, outlines = (
        sum_by(zones, values, width) for values in (1.0, problem.students, problem.area, problem.perimeter)
    )
    perimeter = outlines - 2 * sum_by(np.where(zones[:, a] == zones[:, b], zones[:, a], -1), length, width)
    zoned = np.where(units > 0, 1.0, np.nan)
    polsby_popper = 4 * np.pi * area / (zoned * perimeter) ** 2
    return ZoneTotals(units, students, area, perimeter, zoned * problem.seats.utilisation(students), polsby_popper)


def band(problem: Problem, default: tuple[float, float] = DEFAULT_BAND) -> tuple[Floats, Floats]:
    rules = problem.settings.rules
    limits = [rules.school_utilisation.get(school, rules.utilisation or default) for school in problem.school_ids]
    low, high = np.array(limits, dtype=float).T
    return low, high


def moved(problem: Problem, zones: Ints) -> Floats:
    """The students of each unit who change school. A unit with no school today moves none."""
    return problem.students * ((zones != problem.today) & (problem.today != NO_SCHOOL))


def moved_share(problem: Problem, zone: Ints) -> float:
    return float(moved(problem, zone).sum() / problem.students.sum())


def changed_schools(problem: Problem, zones: Ints) -> Flags:
    """By plan and school: whether it gains or loses a unit."""
    changed = np.zeros((len(zones), len(problem.schools)), bool)
    plan, unit = np.nonzero((zones != problem.today) & ((zones >= 0) | (problem.today >= 0)))
    for school in (zones[plan, unit], problem.today[unit]):
        changed[plan[school >= 0], school[school >= 0]] = True
    return changed


def _small_flows(problem: Problem, zones: Ints) -> Ints:
    plan, unit = np.nonzero((moved(problem, zones) > 0) & (zones >= 0))
    senders = problem.senders.max() + 1
    pairs = len(problem.schools) * senders
    flows, flow_of = np.unique(plan * pairs + zones[plan, unit] * senders + problem.senders[unit], return_inverse=True)
    students = np.bincount(flow_of, problem.students[unit])
    return np.bincount(flows[students < SMALL_FLOW - TOLERANCE] // pairs, minlength=len(zones))


def distances(problem: Problem, zones: Ints) -> Floats:
    """The straight line from each unit's centre to its school, in metres; 0 where it has none."""
    dx, dy = (problem.unit_xy[:, axis] - problem.school_xy[:, axis][np.maximum(zones, 0)] for axis in (0, 1))
    return np.where(zones >= 0, np.sqrt(dx * dx + dy * dy), 0.0)


def at_own_school(matrix: Any, zones: Ints) -> Any:
    """From a matrix by unit and school, each unit's value at its school; 0 or False where it has none."""
    return matrix[np.arange(len(matrix)), np.maximum(zones, 0)] * (zones >= 0)


def trips(problem: Problem, zones: Ints) -> Floats:
    """As `distances`, but by the district's travel table and in its measure, where there is one."""
    return distances(problem, zones) if problem.routes is None else at_own_school(problem.routes.trips, zones)


def travel_scale(problem: Problem) -> float:
    """The trip along the radius of a round zone of mean area, which frees the travel weight from size and measure."""
    radius = float(np.sqrt(problem.area.sum() / len(problem.schools) / np.pi))
    if problem.routes is None:
        return radius
    shortest = float(problem.routes.trips.min(axis=1) @ problem.students) or 1.0
    if not problem.has_coordinates:
        return 1.5 * shortest / problem.students.sum()  # In a round zone, the mean trip is two thirds of the radius.
    return radius * shortest / (float(problem.straight_lines.min(axis=1) @ problem.students) or 1.0)


def walkers_lost(problem: Problem, zones: Ints) -> Floats:
    """The students of each unit who can walk to today's school, and not to the plan's."""
    return problem.students * (problem.walkers & ~at_own_school(problem.can_walk, zones))


def forecast_utilisation(problem: Problem, zone: Ints) -> Floats:
    """By forecast year and school; NaN for a school with no zone."""
    width = len(problem.schools)
    zoned = np.where(sum_by(zone[None], 1.0, width)[0] > 0, 1.0, np.nan)
    rows = [year.seats.utilisation(sum_by(zone[None], year.students, width)[0]) for year in problem.forecasts]
    return zoned * np.array(rows).reshape(-1, width)


def feeds(problem: Problem, zones: Ints, other: OtherLevel) -> Floats:
    """Students of the lower level, by plan, lower school and upper school."""
    own = len(problem.schools)
    theirs = len(other.schools)
    if other.is_below:
        pairs = other.zone * own + zones
        students = other.students
        shape = (theirs, own)
    else:
        pairs = zones * theirs + other.zone
        students = problem.students
        shape = (own, theirs)
    pairs = np.where((zones >= 0) & (other.zone >= 0), pairs, -1)
    return sum_by(pairs, students, own * theirs).reshape(len(zones), *shape)


def feed_shares(problem: Problem, flows: Floats) -> Floats:
    """Each feed as a share of the school that `feed_share_of` names. The last two axes are lower and upper school."""
    whole = flows.sum(axis=-1 if problem.settings.rules.feed_share_of == "sending" else -2, keepdims=True)
    return flows / np.where(whole > 0, whole, 1)


def are_small_feeds(problem: Problem, flows: Floats) -> Flags:
    return (flows > 0) & (feed_shares(problem, flows) < problem.settings.rules.small_feed_share - TOLERANCE)


def absent_measures(problem: Problem) -> dict[str, str]:
    """The measures that this data cannot support, each with the reason."""
    absent: dict[str, str] = {}
    if not problem.has_today:
        absent |= dict.fromkeys(
            ["students_moved", "moved_share", "schools_changed", "small_flows"], "there is no current plan"
        )
    if not problem.has_coordinates:
        absent |= dict.fromkeys(["mean_distance_m", "longest_distance_m"], "the units have no coordinates")
    if not problem.has_travel:
        absent |= dict.fromkeys(["mean_travel", "longest_travel"], "the units have no coordinates")
    if not problem.walkers.any():
        absent["walkers_lost"] = "no walk zones are given for today's schools"
    if not problem.adjacent_levels:
        reason = "no level just below or above has a readable current plan"
        absent |= dict.fromkeys(["feeder_splits", "small_feeds"], reason)
    if not problem.groups:
        absent["dissimilarity"] = "no demographic groups are given for these counts"
    for name in problem.groups:
        if name not in problem.share_gaps:
            absent[DISSIMILARITY + name] = "the group holds all of the students or none"
    return absent


def score(problem: Problem, zones: Ints) -> pd.DataFrame:
    """Plan-wide measures, a row for each row of `zones`. A measure that the data cannot support has no column."""
    zones = np.atleast_2d(zones)
    rows = max(1, _CELLS_AT_ONCE // zones.shape[1])
    batches = [_score(problem, zones[start : start + rows].astype(np.int64)) for start in range(0, len(zones), rows)]
    return pd.concat(map(pd.DataFrame, batches), ignore_index=True)


def _score(problem: Problem, zones: Ints) -> dict[str, Floats]:
    totals = zone_totals(problem, zones)
    utilisation = totals.utilisation
    weights = problem.settings.objective
    schools = (totals.units > 0).sum(axis=1)
    misfit = np.nansum(np.abs(1 - utilisation), axis=1)
    raggedness = np.nansum(1 - totals.polsby_popper, axis=1)
    low, high = band(problem)
    under = (utilisation < low - TOLERANCE).sum(axis=1)
    over = (utilisation > high + TOLERANCE).sum(axis=1)
    found = {
        "objective": weights.balance_weight * misfit + (1 - weights.balance_weight) * raggedness,
        "balance": 100 * np.abs(1 - misfit / schools),
        "compactness": 100 * (1 - raggedness / schools),
        "min_utilisation": np.nanmin(utilisation, axis=1),
        "max_utilisation": np.nanmax(utilisation, axis=1),
        "schools_under": under,
        "schools_within": schools - under - over,
        "schools_over": over,
    }
    everyone = problem.students.sum()
    plan_wide = np.zeros(len(zones))
    if problem.has_today:
        found["students_moved"] = moved(problem, zones).sum(axis=1)
        found["moved_share"] = found["students_moved"] / everyone
        found["schools_changed"] = changed_schools(problem, zones).sum(axis=1)
        found["small_flows"] = _small_flows(problem, zones)
        plan_wide += weights.moved * found["moved_share"]
    if problem.has_coordinates:
        travel, longest = _total_and_longest(problem, distances(problem, zones))
        found["mean_distance_m"] = travel / totals.students.sum(axis=1)
        found["longest_distance_m"] = longest
    if problem.routes is not None:
        travel, longest = _total_and_longest(problem, trips(problem, zones))
    if problem.has_travel:
        found["mean_travel"] = travel / totals.students.sum(axis=1)
        found["longest_travel"] = longest
        plan_wide += weights.travel * travel / everyone / travel_scale(problem)
    if problem.walkers.any():
        found["walkers_lost"] = walkers_lost(problem, zones).sum(axis=1)
    for name, gap in problem.share_gaps.items():
        found[DISSIMILARITY + name] = np.abs(sum_by(zones, gap, len(problem.schools))).sum(axis=1) / 2
        plan_wide += weights.diversity * found[DISSIMILARITY + name] / len(problem.share_gaps)
    for other in problem.adjacent_levels:
        flows = feeds(problem, zones, other)
        small = are_small_feeds(problem, flows)
        found["feeder_splits"] = found.get("feeder_splits", 0) + ((flows > 0).sum(axis=2) > 1).sum(axis=1)
        found["small_feeds"] = found.get("small_feeds", 0) + small.sum(axis=(1, 2))
    squared_misfit = MISFIT_SCALE * np.nansum((1 - utilisation) ** 2, axis=1)
    found["planner_objective"] = (
        weights.balance * squared_misfit + weights.compactness * raggedness + schools * plan_wide
    )
    return found


def _total_and_longest(problem: Problem, lengths: Floats) -> tuple[Floats, Floats]:
    return (lengths * problem.students).sum(axis=1), (lengths * (problem.students > 0)).max(axis=1)


def students_by_school(problem: Problem, zone: Ints) -> Floats:
    return sum_by(zone[None], problem.students, len(problem.schools))[0]


def balance_of_all(problem: Problem, zone: Ints) -> float:
    """A school with no zone counts as empty. Only so can a plan that opens it be compared with one that does not."""
    utilisation = np.nan_to_num(zone_totals(problem, zone[None]).utilisation[0])
    return float(100 * abs(1 - np.abs(1 - utilisation).mean()))


def utilisation_of(problem: Problem, zone: Ints) -> Floats:
    """By school, also for one with no zone."""
    return problem.seats.utilisation(students_by_school(problem, zone))
