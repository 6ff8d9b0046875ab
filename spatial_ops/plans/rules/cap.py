"""No more than a share of the students change school."""

from collections.abc import Iterator
from functools import cached_property

from spatial_ops.findings import listed
from spatial_ops.notes import Note
from spatial_ops.plans.counting import forced_share, round_up
from spatial_ops.plans.enrolment import TOLERANCE
from spatial_ops.plans.rule import Breach, Constraints, Rule
from spatial_ops.plans.tallies import Tallies
from spatial_ops.settings import DEFAULT_MAX_MOVED, SETTINGS_FILE


class Cap(Rule):
    name = "max_moved"

    @cached_property
    def closing(self) -> float:
        """The share whose school closes. The default cap grows by it."""
        return float(Tallies(self.problem, self.problem.today.clip(min=-1)).moved_share)

    @cached_property
    def share(self) -> float:
        if not self.problem.has_today:
            return 1.0
        return min(1.0, DEFAULT_MAX_MOVED + self.closing) if self.stated.max_moved is None else self.stated.max_moved

    def is_passed_by(self, moved: float) -> bool:
        return self.share < 1 and moved > self.share + TOLERANCE

    def constrain(self, constraints: Constraints) -> None:
        constraints.max_moved = self.share
        if self.stated.max_moved not in (None, self.share):
            constraints.notes.append(Note("cap_does_not_apply"))
        if self.stated.max_moved is None and self.closing:
            constraints.notes.append(Note("cap_grown", cap=self.share, closing=self.closing))

    def check(self, constraints: Constraints) -> None:
        if self.is_passed_by(forced := forced_share(constraints)):
            movers = _movers(constraints)
            cause = f"the cap is {self.share:.2%}, but {listed(movers)} alone move {forced:.2%} of students"
            ending = ", or drop a rule." if {"locks", "units kept together"} & {*movers} else "."
            remedy = f"Raise [rules] max_moved to {min(1.0, round_up(forced))} or more{ending}"
            constraints.findings.error(SETTINGS_FILE, "[rules] max_moved", cause, remedy)

    def breaches(self, plan: Tallies) -> Iterator[Breach]:
        if self.is_passed_by(moved := float(plan.moved_share)):
            yield Breach(self.name, "plan", moved - self.share, Note("over_the_cap", moved=moved, cap=self.share))

    def waiver(self, breaches: list[Breach]) -> Note:
        return Note("cap_raised", cap=self.share + breaches[0].amount)


def _movers(constraints: Constraints) -> list[str]:
    """What moves students under every plan."""
    problem = constraints.problem
    is_moved = (constraints.locked >= 0) & (constraints.locked != problem.today) & (problem.today >= 0)
    at_sites = is_moved[problem.sites].sum()
    kinds = {
        "locks": is_moved.sum() > at_sites,
        "units kept together": any(len({*problem.today[group]}) > 1 for group in constraints.together),
        "schools' own units": at_sites,
        "closures": len(problem.closed),
        "transfers sent elsewhere": problem.hosts,
    }
    return [kind for kind, applies in kinds.items() if applies]


RULES = [Cap]
