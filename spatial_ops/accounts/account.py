"""The account of a plan, whoever drew it. Every table, command and page takes what it says of a plan from here."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from spatial_ops.accounts.differences import differing_loads
from spatial_ops.accounts.displacement import Displacement
from spatial_ops.accounts.flows import Flow, flows
from spatial_ops.accounts.harms import Harm, harms
from spatial_ops.accounts.reasons import Reason, reasons
from spatial_ops.goals import goal_notes, goal_of
from spatial_ops.notes import Note
from spatial_ops.phasing.policy import can_be_phased
from spatial_ops.phasing.years import PhaseIn, phase_in
from spatial_ops.plans.estimates import estimated
from spatial_ops.plans.names import LEAST_CHANGE, Kind
from spatial_ops.plans.places import place_in_words
from spatial_ops.plans.plan import Plan, todays_plan
from spatial_ops.plans.problem import Problem
from spatial_ops.plans.wording import wording
from spatial_ops.words.wording import Wording

_OF_A_REASON = [
    "from_school",
    "to_school",
    "units",
    "students",
    "serves",
    "reason",
    "where",
    "residents",
    "from_elsewhere",
]


@dataclass(frozen=True, eq=False)
class Account:
    """Each part is worked out when it is first asked for."""

    plan: Plan

    @property
    def problem(self) -> Problem:
        return self.plan.problem

    @cached_property
    def say(self) -> Wording:
        return wording(self.problem)

    @property
    def title(self) -> str:
        return self.say(self.plan.heading)

    @property
    def is_given(self) -> bool:
        """By the district, and not drawn by rezone."""
        if self.plan.kind == Kind.SCENARIO:
            return self.problem.settings.scenarios[self.plan.label].plan is not None
        return self.plan.kind in (Kind.EXISTING, Kind.PROPOSAL)

    @cached_property
    def figures(self) -> dict[str, Any]:
        return self.plan.measures | {"rules_broken": len(self.plan.broken)}

    @property
    def schools(self) -> pd.DataFrame:
        return self.plan.zones

    @cached_property
    def flows(self) -> list[Flow]:
        return flows(self.plan)

    @cached_property
    def reasons(self) -> dict[Flow, Reason]:
        goal = goal_of(self.plan.rules.constraints.problem) if self.follows_the_goal else None
        return dict(zip(self.flows, reasons(self.plan, self.flows, goal), strict=True))

    @cached_property
    def loads(self) -> list[Note]:
        """Each school whose load changes."""
        return differing_loads(todays_plan(self.problem), self.plan, with_closed=False)

    @cached_property
    def harms(self) -> list[Harm]:
        return harms(self.plan)

    @cached_property
    def notes(self) -> list[Note]:
        """What its scenario assumes and its rules come to, and then what its search or its reader had to say."""
        assumed = [*self.plan.rules.notes, *self.goal_notes]
        return assumed + [note for note in self.plan.noted if note not in assumed]

    @property
    def follows_the_goal(self) -> bool:
        return self.plan.kind in LEAST_CHANGE and not self.is_given

    @property
    def goal_notes(self) -> list[Note]:
        return goal_notes(self.plan.rules.constraints.problem) if self.follows_the_goal else []

    def estimates(self, groups: Iterable[str]) -> list[Note]:
        return estimated(self.problem, groups)

    @cached_property
    def displacement(self) -> Displacement | None:
        return Displacement(self.plan) if len(self.problem.closed) else None

    @cached_property
    def phase_in(self) -> PhaseIn | None:
        """None where there is no current plan, or the level's grades are not known."""
        return phase_in(self.plan) if can_be_phased(self.problem) else None

    def table_of_reasons(self) -> pd.DataFrame:
        rows = [
            {
                "from_school": flow.sender,
                "to_school": flow.receiver,
                "units": ", ".join(flow.unit_ids),
                "students": flow.students,
                "serves": list(self.problem.school_names)[reason.serves],
                "reason": self.say(reason.note),
                "where": place_in_words(self.problem, flow.units),
                "residents": flow.residents,
                "from_elsewhere": flow.from_elsewhere,
            }
            for flow, reason in self.reasons.items()
        ]
        return pd.DataFrame(rows, columns=_OF_A_REASON)

    def table_of_harms(self) -> pd.DataFrame:
        rows = [(harm.kind, harm.school, harm.amount, self.say(harm.note)) for harm in self.harms]
        return pd.DataFrame(rows, columns=["kind", "school", "amount", "detail"])
