"""Rounds or hides each figure about a demographic group, so that no small count can be worked out from them."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations

import numpy as np
import pandas as pd

from spatial_ops.arrays import Flags, Floats
from spatial_ops.plans.plan import Plan
from spatial_ops.privacy import is_small, rounded, step_for

_FLOWS_THAT_BLUR = 4  # The rounding of so many flows' shares hides any small count that is left.


def group_shares(plans: Sequence[Plan]) -> dict[str, pd.DataFrame]:
    """By plan: each group's share of each zone, and NaN where it is hidden. Earlier plans lose the least."""
    plans = [plan for plan in plans if plan.problem.groups]
    if not plans:
        return {}
    zones = _Zones(plans)
    steps = np.array([step_for(students, zones.threshold) for students in zones.students])[:, None]
    hidden = zones.are_small(zones.counts, zones.students) | np.isnan(steps)
    zones.hide_small_differences(hidden)
    zones.hide_complements(hidden)
    shares = rounded(zones.counts / np.maximum(zones.students, 1e-9)[:, None], steps)
    shares[hidden] = np.nan
    columns = pd.Index(zones.groups, name="group")
    return {
        plan.name: pd.DataFrame(shares[list(rows.values())], pd.Index(list(rows), name="school"), columns)
        for plan, rows in zip(plans, zones.rows, strict=True)
    }


def index_steps(plans: Sequence[Plan]) -> dict[tuple[str, str], float]:
    """By plan and group: how the segregation index is rounded. Those that must be withheld are absent.

    Between two plans that place only a few students differently, the index's change tells of those few.
    """
    steps = {}
    shown: list[Plan] = []
    for plan in plans:
        problem = plan.problem
        threshold = problem.settings.report.suppress_below
        if not problem.groups or any(0 < _students_apart(plan, other) < 2 * threshold for other in shown):
            continue
        shown.append(plan)
        for group, counts in problem.groups.items():
            step = step_for(min(counts.sum(), (problem.students - counts).sum()), threshold)
            if not np.isnan(step):
                steps[plan.name, group] = step
    return steps


def telling_moves(plans: Sequence[Plan], shares: Mapping[str, pd.DataFrame]) -> set[tuple[str, str, str, str]]:
    """The plans, senders, receivers and groups whose share of a move, beside what else is shown, gives a count away.

    That is where it would fill in a hidden share of either zone, or differs by a small count from an earlier move.
    """
    found = set()
    earlier: dict[tuple[str, str], list[Flags]] = {}
    for plan in plans:
        problem = plan.problem
        threshold = problem.settings.report.suppress_below
        for flow in plan.moves.dropna().itertuples():
            ends = flow.from_school, flow.to_school
            goes = ((problem.units["school"] == ends[0]) & (_schools(plan) == ends[1])).to_numpy()
            apart = [part for other in earlier.get(ends, []) for part in (goes & ~other, other & ~goes)]
            apart = [part for part in apart if problem.students @ part > 0]
            earlier.setdefault(ends, []).append(goes)
            for group, counts in problem.groups.items():
                before, after = (shares[name][group].reindex(ends).isna() for name in ("existing", plan.name))
                is_near = any(is_small(counts @ part, problem.students @ part, threshold) for part in apart)
                if is_near or (before != after).any():
                    found.add((plan.name, *ends, group))
    return found


def shares_of_the_moved(plan: Plan) -> pd.Series:
    """By group; NaN where it is small, or where it would tell of a small flow once the others are taken from it."""
    problem = plan.problem
    threshold = problem.settings.report.suppress_below
    moved = plan.tallies.moved
    found = {}
    for group, counts in problem.groups.items():
        flows = pd.DataFrame({"group": counts, "students": moved})[moved > 0]
        flows = flows.groupby([problem.senders[moved > 0], plan.zone[moved > 0]]).sum()
        small = flows[is_small(flows["group"], flows["students"], threshold)]
        parts = [flows, small] if len(small) and len(flows) - len(small) < _FLOWS_THAT_BLUR else [flows]
        is_shown = not any(is_small(part["group"].sum(), part["students"].sum(), threshold) for part in parts)
        found[group] = (
            rounded(flows["group"].sum() / moved.sum(), step_for(moved.sum(), threshold)) if is_shown else np.nan
        )
    return pd.Series(found, dtype=float)


def _schools(plan: Plan) -> pd.Series:
    return plan.assignment["school"].fillna("")


def _students_apart(plan: Plan, other: Plan) -> float:
    return float(plan.problem.students[(_schools(plan) != _schools(other)).to_numpy()].sum())


class _Zones:
    """The distinct zones of some plans, in order of first appearance. What is hidden in one plan is hidden in all."""

    def __init__(self, plans: list[Plan]) -> None:
        self.plans = plans
        problem = plans[0].problem
        self.threshold = problem.settings.report.suppress_below
        self.groups = sorted(problem.groups)
        self._by_unit = pd.DataFrame(np.stack([problem.students, *(problem.groups[name] for name in self.groups)]).T)
        known: dict[bytes, int] = {}
        totals: list[Floats] = []
        self.rows: list[dict[str, int]] = []  # For each plan: its schools' rows here.
        for plan in plans:
            self.rows.append({})
            schools = _schools(plan).to_numpy()
            for school in plan.zones["school"]:
                units = np.flatnonzero((schools == school) & (problem.students > 0))
                row = known.setdefault(units.tobytes(), len(known))
                self.rows[-1][school] = row
                if row == len(totals):
                    totals.append(self._by_unit.iloc[units].sum().to_numpy())
        self.students = np.array(totals)[:, 0]
        self.counts = np.array(totals)[:, 1:]

    def are_small(self, counts: Floats, students: Floats) -> Flags:
        return is_small(counts, students[:, None], self.threshold)

    def hide_small_differences(self, hidden: Flags) -> None:
        """Where a flow between two plans holds a small count, its two schools are not shown in both plans."""
        for first, second in combinations(range(len(self.plans)), 2):
            flows = self._by_unit.groupby([_schools(self.plans[first]), _schools(self.plans[second])]).sum()
            flows = flows[(flows[0] > 0) & (flows.index.get_level_values(0) != flows.index.get_level_values(1))]
            small = self.are_small(flows.to_numpy()[:, 1:], flows[0].to_numpy())
            for schools, groups in zip(flows.index, small, strict=True):
                for school in schools:
                    rows = sorted(self.rows[plan][school] for plan in (first, second) if school in self.rows[plan])
                    if len(rows) == 1:  # It closes or opens, and its flows add up to its zone.
                        hidden[self._partners(flows.index, school, first, second)] |= groups & ~hidden[rows[0]]
                    elif rows:
                        hidden[rows[-1]] |= groups & ~hidden[rows[0]]

    def _partners(self, flows: pd.Index, school: str, first: int, second: int) -> list[int]:
        """The later rows of the schools with which this one has flows, and its own if that is the later plan's."""
        schools = {one for flow in flows if school in flow for one in flow}
        rows = {self.rows[second][one] for one in schools if one in self.rows[second]}
        return sorted(rows - {*self.rows[0].values()} or rows)

    def hide_complements(self, hidden: Flags) -> None:
        """A lone hidden cell follows from its line's total, so the latest plan's smallest goes with it."""
        first_plan = {row: place for place, rows in reversed(list(enumerate(self.rows))) for row in rows.values()}
        lines = list(self._lines())
        before = -1
        while hidden.sum() != before:
            before = hidden.sum()
            for line in lines:
                shown = [cell for cell in line if not hidden[cell]]
                if shown and len(line) - len(shown) == 1:
                    hidden[min(shown, key=lambda cell: (-first_plan[cell[0]], self.counts[cell]))] = True

    def _lines(self) -> Iterator[list[tuple[int, int]]]:
        columns = range(len(self.groups))
        for rows in self.rows:
            for column in columns:
                yield [(row, column) for row in set(rows.values()) if self.students[row] > 0]
        if np.allclose(self.counts.sum(axis=1), self.students):  # The groups add up to the zone.
            for row in range(len(self.students)):
                yield [(row, column) for column in columns]
