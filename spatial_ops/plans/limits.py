"""The rules on which schools a unit may attend, other than locks and bars: distance, travel, walking and grades."""

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from spatial_ops.arrays import Flags, Floats
from spatial_ops.findings import refusal
from spatial_ops.plans.problem import Problem
from spatial_ops.plans.travel import METRES_IN
from spatial_ops.settings import SETTINGS_FILE


def road_metres(problem: Problem) -> Floats | None:
    """By unit and school, where the travel table gives distances."""
    routes = problem.routes
    return routes.trips * METRES_IN[routes.measure] if routes and routes.measure in METRES_IN else None


def reach(problem: Problem) -> Floats:
    """By unit: the longest straight line to its school. Distances by road are among the `limits`."""
    stated = problem.settings.rules
    found = np.full(len(problem.units), np.inf)
    if not (stated.walk_m or stated.max_distance_m) or road_metres(problem) is not None:
        return found
    if not problem.has_coordinates:
        cause = "distances need coordinates, and these units have none"
        raise refusal(
            SETTINGS_FILE, "[rules] walk_m, max_distance_m", cause, "Give polygons, or list the units in `locked`."
        )
    found[:] = stated.max_distance_m or np.inf
    if stated.walk_m:
        walkers = KDTree(problem.school_xy).query(problem.unit_xy)[0] <= stated.walk_m
        found[walkers] = np.minimum(found[walkers], stated.walk_m)
    found[problem.students == 0] = np.inf
    return found


def limits(problem: Problem) -> dict[str, Flags]:
    """By the rule's key: the pairs of unit and school that it forbids. A unit with no students may go anywhere."""
    stated = problem.settings.rules
    found = {}
    if stated.max_travel:
        if problem.routes is None:
            remedy = f"Name one in [levels.{problem.level}] travel, or use max_distance_m."
            raise refusal(SETTINGS_FILE, "[rules] max_travel", f"level {problem.level} has no travel table", remedy)
        found["max_travel"] = problem.routes.trips > stated.max_travel
    if (stated.walk_m or stated.max_distance_m) and (metres := road_metres(problem)) is not None:
        found["max_distance_m"] = metres > (stated.max_distance_m or np.inf)
        is_far = metres > (stated.walk_m or np.inf)
        found["walk_m"] = is_far & ~is_far.all(axis=1, keepdims=True)
    may_stay = problem.today >= 0
    may_stay[problem.anchors] = False  # A school takes its own unit, whatever it attends today.
    if stated.keep_walkers and problem.can_walk is not None:
        found["keep_walkers"] = (problem.walkers & may_stay)[:, None] & ~problem.can_walk
    if not stated.mix_spans and "span" in problem.schools and problem.schools["span"].nunique() > 1:
        span = pd.factorize(problem.schools["span"])[0]
        own = np.where(may_stay, span[np.maximum(problem.today, 0)], -1)[:, None]
        found["mix_spans"] = (own != span) & (own >= 0) & (span >= 0)
    found = {rule: pairs & problem.is_lived_in[:, None] for rule, pairs in found.items()}
    return {rule: pairs for rule, pairs in found.items() if pairs.any()}


def in_words(problem: Problem, rule: str, unit: int, school: int) -> tuple[float, str]:
    """By how much a unit at this school breaks a limit, and how."""
    stated = problem.settings.rules
    words = problem.travel_words
    names = problem.schools["name"]
    subject = f"unit {problem.unit_ids[unit]}"
    students = float(problem.students[unit])
    if rule == "keep_walkers":
        return students, f"{subject} can walk to {names.iloc[problem.today[unit]]}, and not to {names.iloc[school]}"
    if rule == "mix_spans":
        spans = problem.schools["span"].iloc[[problem.today[unit], school]].tolist()
        return students, f"{subject} goes from a school of {spans[0]} to {names.iloc[school]}, of {spans[1]}"
    assert problem.routes is not None
    trips = problem.routes.trips[unit]
    scale = 1.0 if rule == "max_travel" else METRES_IN[problem.routes.measure]
    limit = getattr(stated, rule) / scale
    detail = f"{subject} is {words(trips[school])} from its school; the limit is {words(limit)}"
    if trips.min() > limit:
        detail += ", and no school is that near"
    return float(trips[school] - limit) * scale, detail
