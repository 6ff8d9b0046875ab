"""The board's rules as arrays, refused where they contradict each other."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from spatial_ops.arrays import Flags, Floats, Ints
from spatial_ops.findings import Findings, refusal, some
from spatial_ops.graph.components import components
from spatial_ops.plans import limits, measures
from spatial_ops.plans.loads import Forecast
from spatial_ops.plans.locks import FREE, OWN_UNIT, Locks
from spatial_ops.plans.pieces import detached
from spatial_ops.plans.problem import CLOSED_SCHOOL, Problem
from spatial_ops.settings import DEFAULT_BAND, DEFAULT_MAX_MOVED, SETTINGS_FILE

OBJECTIVES = ("planner", "paper")


@dataclass(frozen=True)
class RuleSet:
    low: Floats  # Per school.
    high: Floats
    max_moved: float  # 1 where there is no cap.
    locked: Ints  # Per unit: its school, or FREE.
    lock_reasons: dict[int, str]
    barred: frozenset[tuple[int, int]]  # (unit, school)
    reach: Floats  # Per unit: the farthest that its school may be.
    together: list[Ints]
    kept: Flags  # Detached pieces that stay as they are.
    may_stay: Flags  # Detached pieces that break no rule while they attend today's school: those kept, and maybe more.
    small_feeds: str  # As the setting.
    limits: dict[str, Flags]  # By rule: the pairs of unit and school that it forbids.
    later_low: Floats  # By forecast year and school.
    later_high: Floats
    notes: tuple[str, ...] = ()

    @property
    def has_limits(self) -> bool:
        return bool(self.limits or np.isfinite(self.reach).any())

    def by_year(self, problem: Problem) -> Iterator[tuple[Forecast, Floats, Floats]]:
        """This year and then each forecast, with the low and high ends of its band."""
        yield Forecast(problem.year, problem.students, problem.seats), self.low, self.high
        yield from zip(problem.forecasts, self.later_low, self.later_high, strict=True)

    def are_off_limits(self, problem: Problem, zone: Ints) -> Flags:
        """The units whose school is out of reach, or breaks one of the `limits`."""
        found = measures.distances(problem, zone) > self.reach
        for pairs in self.limits.values():
            found |= measures.at_own_school(pairs, zone)
        return found


def rule_set(problem: Problem, objective: str = "planner", max_moved: float | None = None) -> RuleSet:
    """The rules in force. Those that the district states always are; the default band and cap only for `planner`."""
    if objective not in OBJECTIVES:
        raise refusal("objective", "", f'"{objective}" is unknown', f"Choose from {some(OBJECTIVES)}.")
    stated = problem.settings.rules
    findings = Findings()
    barred = frozenset(
        (problem.unit_ids.get_loc(unit), problem.school_ids.get_loc(school))
        for school, units in stated.barred.items()
        for unit in units
    )
    together = _merged_groups(problem)
    reach = limits.reach(problem)
    forbidden = limits.limits(problem)
    locks = Locks(problem, findings)
    for school, unit in enumerate(problem.anchors.tolist()):
        locks.add(unit, school, OWN_UNIT)
    for school_id, unit_ids in stated.locked.items():
        for unit in problem.unit_ids.get_indexer(unit_ids).tolist():
            locks.add(unit, problem.school_ids.get_loc(school_id), "locked")
    off_limits = {"walk_m or max_distance_m": measures.distances(problem, locks.school) > reach}
    off_limits |= {rule: measures.at_own_school(pairs, locks.school) for rule, pairs in forbidden.items()}
    notes = locks.add_recent_moves()
    kept = np.zeros(len(problem.units), bool)
    if stated.detached == "keep" and problem.has_today:
        kept = detached(problem, problem.today) & ((locks.school == FREE) | (locks.school == problem.today))
        for unit in np.flatnonzero(kept).tolist():
            locks.add(unit, problem.today[unit], "a detached piece that is kept")
    locks.spread_over(together)
    locks.check_against(barred, off_limits)
    _check_somewhere_to_go(problem, barred, together, findings)
    findings.raise_errors()
    low, high = measures.band(problem, DEFAULT_BAND if objective == "planner" else (0.0, np.inf))
    cap = _cap(problem, objective, stated.max_moved if max_moved is None else max_moved, locks.school, together, notes)
    later_low, later_high = _later_band(problem, low, high)
    return RuleSet(
        low=low,
        high=high,
        max_moved=cap,
        locked=locks.school,
        lock_reasons=locks.reasons,
        barred=barred,
        reach=reach,
        together=together,
        kept=kept,
        may_stay=kept,
        small_feeds=stated.small_feeds,
        limits=forbidden,
        later_low=later_low,
        later_high=later_high,
        notes=tuple(notes),
    )


def board_rules(problem: Problem, max_moved: float | None = None) -> RuleSet:
    """The rules that plans are judged by. Unless the district says otherwise, today's detached pieces may stay."""
    rules = rule_set(problem, max_moved=max_moved)
    if problem.settings.rules.detached is None and problem.has_today:
        return replace(rules, may_stay=detached(problem, problem.today))
    return rules


def forced_share(problem: Problem, locked: Ints, together: list[Ints]) -> float:
    """The share of students that must move, whatever the plan."""
    moves = measures.moved(problem, np.where(locked == FREE, np.maximum(problem.today, -1), locked))
    total = moves.sum()
    for group in together:
        placed = group[problem.today[group] >= 0]
        if locked[group[0]] == FREE and len(placed):
            by_school = np.bincount(problem.today[placed], problem.students[placed])
            total += by_school.sum() - by_school.max()
    return float(total / problem.students.sum())


def _cap(
    problem: Problem, objective: str, stated: float | None, locked: Ints, together: list[Ints], notes: list[str]
) -> float:
    if stated is not None and not 0 <= stated <= 1:
        raise refusal("max_moved", "", f"{stated} is not a share", "Give 0 to 1, such as 0.1 for 10%.")
    if not problem.has_today:
        if stated is not None:
            notes.append("The cap on students moved does not apply, as there is no current plan.")
        return 1.0
    cap = 1.0 if stated is None else stated
    if stated is None and objective == "planner":
        displaced = problem.students[problem.today == CLOSED_SCHOOL].sum() / problem.students.sum()
        cap = min(1.0, DEFAULT_MAX_MOVED + float(displaced))
        if displaced:
            notes.append(f"The cap is {cap:.1%}: the default, plus the {displaced:.1%} whose school closes.")
    forced = forced_share(problem, locked, together)
    if forced > cap + measures.TOLERANCE:
        cause = (
            f"the cap is {cap:.2%}, but locks, units kept together, schools' own units and closures "
            f"alone move {forced:.2%} of students"
        )
        raise refusal(
            SETTINGS_FILE, "[rules] max_moved", cause, f"Raise it to {round_up(forced)} or more, or drop a rule."
        )
    return cap


def round_up(share: float) -> float:
    """To the next tenth of a percent."""
    return float(np.ceil(share * 1000 - 1e-7) / 1000)


def _merged_groups(problem: Problem) -> list[Ints]:
    """The units kept together; lists that share a unit are one group."""
    pairs = [(group[0], unit) for group in problem.settings.rules.together for unit in group[1:]]
    if not pairs:
        return []
    a, b = (problem.unit_ids.get_indexer(ends) for ends in zip(*pairs, strict=True))
    labels = components(len(problem.units), a, b)
    return [np.flatnonzero(labels == label) for label in np.unique(labels[a])]


def _later_band(problem: Problem, low: Floats, high: Floats) -> tuple[Floats, Floats]:
    years = [forecast.year for forecast in problem.forecasts]
    chosen = problem.settings.rules.forecast_years
    is_chosen = np.isin(years, years if chosen is None else chosen)[:, None]
    return np.where(is_chosen, low, 0.0), np.where(is_chosen, high, np.inf)


def _check_somewhere_to_go(
    problem: Problem, barred: frozenset[tuple[int, int]], together: list[Ints], findings: Findings
) -> None:
    bars: dict[int, set[int]] = {}
    for unit, school in sorted(barred):
        bars.setdefault(unit, set()).add(school)
    for group in [[unit] for unit in bars] + [group.tolist() for group in together]:
        if len(set().union(*(bars.get(unit, set()) for unit in group))) == len(problem.schools):
            cause = f"every school is barred to {some(problem.unit_ids[group])}"
            findings.error(SETTINGS_FILE, "[rules] barred", cause, "Leave them one school.")
