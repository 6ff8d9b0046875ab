"""The units that must attend a given school."""

import numpy as np

from spatial_ops.arrays import Flags, Ints
from spatial_ops.findings import Findings, count
from spatial_ops.plans.problem import CLOSED_SCHOOL, Problem
from spatial_ops.settings import SETTINGS_FILE

FREE = -1
OWN_UNIT = "the school's own unit"


class Locks:
    """Each unit's lock and the reason for it. A second, different lock is a contradiction."""

    def __init__(self, problem: Problem, findings: Findings) -> None:
        self.problem = problem
        self.findings = findings
        self.school = np.full(len(problem.units), FREE)
        self.reasons: dict[int, str] = {}

    def add(self, unit: int, school: int, reason: str) -> None:
        if self.school[unit] == FREE:
            self.school[unit] = school
            self.reasons[unit] = reason
        elif self.school[unit] != school:
            self._contradict(unit, f'also "{self.problem.school_ids[school]}" ({reason})')

    def add_recent_moves(self) -> list[str]:
        problem = self.problem
        recent = problem.units["recently_moved"].to_numpy(bool)
        must_move = problem.today == CLOSED_SCHOOL
        must_move[problem.anchors] |= problem.today[problem.anchors] != np.arange(len(problem.schools))
        for unit in np.flatnonzero(recent & ~must_move & (problem.today >= 0)).tolist():
            self.add(unit, problem.today[unit], "moved recently")
        released = int((recent & must_move).sum())
        note = f"{count(released, 'unit')} moved recently must move again, for a school that opens or closes."
        return [note] if released else []

    def spread_over(self, together: list[Ints]) -> None:
        for group in together:
            for leader in group[self.school[group] != FREE][:1]:
                for unit in group.tolist():
                    self.add(unit, self.school[leader], f'kept together with "{self.problem.unit_ids[leader]}"')

    def check_against(self, barred: frozenset[tuple[int, int]], off_limits: dict[str, Flags]) -> None:
        for unit, school in sorted(barred):
            if self.school[unit] == school:
                self._contradict(unit, "is barred from it")
        for rule, units in off_limits.items():
            for unit in np.flatnonzero(units).tolist():
                if self.reasons[unit] == "locked":
                    is_distance = rule not in ("keep_walkers", "mix_spans")
                    self._contradict(
                        unit, f"that is farther than {rule} allows" if is_distance else f"{rule} forbids it"
                    )

    def _contradict(self, unit: int, other: str) -> None:
        name = self.problem.unit_ids[unit]
        school = self.problem.school_ids[self.school[unit]]
        cause = f'unit "{name}" must attend "{school}" ({self.reasons[unit]}), but {other}'
        self.findings.error(SETTINGS_FILE, "[rules]", cause, "Drop one of the two rules.", [name])
