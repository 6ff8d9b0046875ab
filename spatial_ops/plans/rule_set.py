"""The one function that builds a problem's rules."""

import pkgutil
from dataclasses import dataclass, replace
from importlib import import_module
from typing import Any

import numpy as np

from spatial_ops.findings import refusal, some
from spatial_ops.notes import Note
from spatial_ops.plans import rules
from spatial_ops.plans.anchors import anchored_like
from spatial_ops.plans.enrolment import TOLERANCE
from spatial_ops.plans.problem import Problem
from spatial_ops.plans.rule import FREE, Breach, Constraints, Rule
from spatial_ops.plans.tallies import Tallies

OBJECTIVES = ("planner", "paper")
_KINDS: list[type[Rule]] = [
    kind
    for module in pkgutil.iter_modules(rules.__path__)
    for kind in import_module(f"{rules.__name__}.{module.name}").RULES
]


@dataclass(frozen=True, eq=False)
class RuleSet:
    rules: list[Rule]
    constraints: Constraints
    objective: str
    stated_cap: float | None

    @property
    def notes(self) -> tuple[Note, ...]:
        return (*self.constraints.problem.assumptions, *self.constraints.notes)

    def breaches(self, plan: Tallies) -> list[Breach]:
        return [breach for rule in self.rules for breach in rule.breaches(plan)]

    def is_over_cap(self, students: float) -> bool:
        """Infinitely many stand for no plan at all."""
        cap = self.constraints.max_moved
        return bool(
            np.isinf(students) or (cap < 1 and students > (cap + TOLERANCE) * self.constraints.problem.everyone)
        )

    def uncapped(self) -> "RuleSet":
        lifted = rule_set(self.constraints.problem, self.objective, 1.0)
        return replace(lifted, constraints=replace(self.constraints, max_moved=1.0))

    def __reduce__(self) -> Any:
        """Quicker to build again than to send between processes."""
        return rule_set, (self.constraints.problem, self.objective, self.stated_cap)


def rule_set(problem: Problem, objective: str = "planner", max_moved: float | None = None) -> RuleSet:
    """The rules that every command judges by, refused where they contradict each other.

    `max_moved` stands in for that setting. The paper's objective has no default band or cap.
    """
    if objective not in OBJECTIVES:
        raise refusal("objective", "", f'"{objective}" is unknown', f"Choose from {some(OBJECTIVES)}.")
    if max_moved is not None and not 0 <= max_moved <= 1:
        raise refusal("max_moved", "", f"{max_moved} is not a share", "Give 0 to 1, such as 0.1 for 10%.")
    stated = problem.settings.rules
    if max_moved is not None:
        stated = stated.model_copy(update={"max_moved": max_moved})
    if objective == "paper":
        lifted = {"utilisation": (0.0, np.inf), "max_moved": 1.0}
        stated = stated.model_copy(update={key: end for key, end in lifted.items() if getattr(stated, key) is None})
    made = [kind(problem, stated) for kind in _KINDS]
    constraints = Constraints.none(problem)
    for rule in made:
        rule.constrain(constraints)
    _spread_locks(constraints)
    for rule in made:
        rule.check(constraints)
    constraints.findings.raise_errors()
    return RuleSet(made, anchored_like(constraints, problem.today), objective, max_moved)


def _spread_locks(constraints: Constraints) -> None:
    for group in constraints.together:
        for leader in group[constraints.locked[group] != FREE][:1]:
            reason = Note("kept_together", unit=constraints.problem.unit_ids[leader])
            for unit in group.tolist():
                constraints.lock(unit, constraints.locked[leader], reason)
