"""Which rules a plan breaks, where, by how much and, where it is simple, why."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from spatial_ops.arrays import Ints
from spatial_ops.findings import count, some
from spatial_ops.plans import limits, measures
from spatial_ops.plans.feeders import small_feeds
from spatial_ops.plans.loads import outside
from spatial_ops.plans.locks import FREE, OWN_UNIT
from spatial_ops.plans.measures import TOLERANCE
from spatial_ops.plans.pieces import holds_school, piece_counts
from spatial_ops.plans.problem import NO_SCHOOL, Problem
from spatial_ops.plans.rules import RuleSet

BAND_RULES = ("utilisation", "forecast")


class Breach(NamedTuple):
    rule: str
    place: str
    amount: float
    detail: str


def breaches(problem: Problem, rules: RuleSet, zone: Ints) -> list[Breach]:
    checks = (_of_band, _of_forecasts, _of_cap, _of_validity, _of_units, _of_feeds)
    return [breach for check in checks for breach in check(problem, rules, zone)]


def _of_band(problem: Problem, rules: RuleSet, zone: Ints) -> Iterator[Breach]:
    utilisation = measures.zone_totals(problem, zone[None]).utilisation[0]
    excess = outside(utilisation, rules.low, rules.high)
    for school in np.flatnonzero(excess > TOLERANCE):
        side, limit = ("under", rules.low) if utilisation[school] < rules.low[school] else ("over", rules.high)
        detail = (
            f"{problem.schools['name'].iloc[school]} is at {utilisation[school]:.1%}, "
            f"{excess[school] * problem.capacity[school]:,.0f} students {side} {limit[school]:.0%}"
        )
        yield Breach("utilisation", problem.school_ids[school], float(excess[school]), detail)


def _of_forecasts(problem: Problem, rules: RuleSet, zone: Ints) -> Iterator[Breach]:
    """One for each school, at its worst."""
    utilisation = measures.forecast_utilisation(problem, zone)
    excess = outside(utilisation, rules.later_low, rules.later_high)
    for school in np.flatnonzero((excess > TOLERANCE).any(axis=0)):
        worst = int(excess[:, school].argmax())
        share = utilisation[worst, school]
        low = rules.later_low[worst, school]
        high = rules.later_high[worst, school]
        side = f"under {low:.0%}" if share < low else f"over {high:.0%}"
        detail = (
            f"{problem.schools['name'].iloc[school]} will be at {share:.1%} in {problem.forecasts[worst].year}, {side}"
        )
        yield Breach("forecast", problem.school_ids[school], float(excess[worst, school]), detail)


def _of_cap(problem: Problem, rules: RuleSet, zone: Ints) -> Iterator[Breach]:
    share = measures.moved_share(problem, zone)
    if share > rules.max_moved + TOLERANCE:
        detail = f"{share:.1%} of students move, and the cap is {rules.max_moved:.1%}"
        yield Breach("max_moved", "plan", share - rules.max_moved, detail)


def _of_validity(problem: Problem, rules: RuleSet, zone: Ints) -> Iterator[Breach]:
    names = problem.schools["name"]
    all_pieces = piece_counts(problem, zone)
    pieces = piece_counts(problem, zone, among=~(rules.may_stay & (zone == problem.today)))
    for school in np.flatnonzero(pieces > 1):
        detail = f"the zone of {names.iloc[school]} is in {all_pieces[school]} pieces"
        yield Breach("contiguity", problem.school_ids[school], float(pieces[school] - 1), detail)
    for school in np.flatnonzero((pieces > 0) & ~holds_school(problem, zone)):
        yield Breach("own_unit", problem.school_ids[school], 1.0, f"{names.iloc[school]} stands outside its zone")
    if (unzoned := (zone < 0) & ~problem.water).any():
        detail = f"no school is given to {count(int(unzoned.sum()), 'unit')}: {some(problem.unit_ids[unzoned])}"
        yield Breach("no_school", "plan", float(problem.students[unzoned].sum()), detail)


def _of_units(problem: Problem, rules: RuleSet, zone: Ints) -> Iterator[Breach]:
    ids = problem.unit_ids
    schools = problem.school_ids
    for unit in np.flatnonzero((rules.locked != FREE) & (rules.locked != zone)).tolist():
        reason = rules.lock_reasons[unit]
        if reason != OWN_UNIT:
            detail = f"unit {ids[unit]} should attend {schools[rules.locked[unit]]} ({reason})"
            yield Breach("locked", ids[unit], float(problem.students[unit]), detail)
    for unit, school in sorted(rules.barred):
        if zone[unit] == school:
            detail = f"unit {ids[unit]} is barred from {schools[school]}"
            yield Breach("barred", ids[unit], float(problem.students[unit]), detail)
    for group in rules.together:
        if (split := len(set(zone[group]))) > 1:
            yield Breach("together", ids[group[0]], split - 1.0, f"units {some(ids[group])} attend {split} schools")
    metres = measures.distances(problem, zone)
    for unit in np.flatnonzero(metres > rules.reach).tolist():
        rule = "walk_m" if rules.reach[unit] == problem.settings.rules.walk_m else "max_distance_m"
        far, limit = map(problem.travel_words.distance, (metres[unit], rules.reach[unit]))
        detail = f"unit {ids[unit]} is {far} from its school; the limit is {limit}"
        if np.linalg.norm(problem.school_xy - problem.unit_xy[unit], axis=1).min() > rules.reach[unit]:
            detail += ", and no school is that near"
        yield Breach(rule, ids[unit], float(metres[unit] - rules.reach[unit]), detail)
    for rule, pairs in rules.limits.items():
        for unit in np.flatnonzero(measures.at_own_school(pairs, zone)).tolist():
            yield Breach(rule, ids[unit], *limits.in_words(problem, rule, unit, zone[unit]))


def _of_feeds(problem: Problem, rules: RuleSet, zone: Ints) -> Iterator[Breach]:
    if rules.small_feeds != "avoid":
        for feed in small_feeds(problem, zone, only_new=rules.small_feeds == "no_new"):
            yield Breach("small_feeds", feed.school, feed.students, feed.detail)


def seat_shortfall(problem: Problem, rules: RuleSet) -> str | None:
    """Why no plan at all can put every school in the band, where counting seats shows it."""
    for (year, by_unit, seats), low, high in rules.by_year(problem):
        when = "" if year == problem.year else f" in {year}"
        students = by_unit.sum()
        fewest = np.maximum(seats.residents_at(low), 0).sum()
        most = seats.residents_at(high).sum()
        if students > most * (1 + TOLERANCE):
            return f"There are more students ({students:,.0f}) than seats in the band ({most:,.0f}){when}."
        if students < fewest * (1 - TOLERANCE):
            return f"There are fewer students ({students:,.0f}) than the band needs ({fewest:,.0f}){when}."
    if (overfull := measures.utilisation_of(problem, rules.locked) > rules.high + TOLERANCE).any():
        own = "Its own unit, transfers" if problem.follows_attendance else "Its own unit"
        return f"{own} and locked units alone overfill {some(problem.schools['name'][overfull])}."
    return None


def least_share_for_band(problem: Problem, rules: RuleSet) -> float:
    """No plan that meets the band moves fewer: every surplus student must leave, and every needed seat be filled."""
    today = measures.students_by_school(problem, problem.today)
    surplus = np.maximum(today - problem.seats.residents_at(rules.high), 0).sum()
    unzoned = problem.students[problem.today == NO_SCHOOL].sum()
    needed = np.maximum(problem.seats.residents_at(rules.low) - today, 0).sum() - unzoned
    return float(max(surplus, needed) / problem.students.sum())


def band_last(table: pd.DataFrame) -> pd.DataFrame:
    """There may be many schools outside the band, and they must not crowd a rarer fault out of a short list."""
    return table.sort_values("rule", key=lambda rule: rule.isin(BAND_RULES), kind="stable")
