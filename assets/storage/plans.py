"""Plans to tables, and the one way back: each in the problem in which it was drawn."""

import json
from collections.abc import Iterable, Mapping
from functools import cache, cached_property

import pandas as pd

from spatial_ops.closing.choice import Choice
from spatial_ops.closing.finding import Closures, Searched
from spatial_ops.notes import Note, notes_from_json
from spatial_ops.plans.names import Kind
from spatial_ops.plans.plan import Plan, todays_plan
from spatial_ops.plans.problem import Problem
from spatial_ops.plans.scenarios import with_closed, with_scenario


def identity(plan: Plan) -> dict[str, str]:
    return {"plan": plan.name, "plan_kind": plan.kind.value, "label": plan.label or plan.name}


def plan_rows(plans: Iterable[Plan]) -> pd.DataFrame:
    tables = [
        plan.assignment.assign(
            **identity(plan),
            closes=json.dumps(plan.problem.closed["school"].tolist()) if plan.kind == Kind.CLOSURE else None,
            beside=next(iter(plan.problem.next_plans), None),
        )
        for plan in plans
    ]
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame()


class Loader:
    """`frames` needs `level_below` for plans that were drawn beside it. With `planner_notes`, they have their notes."""

    def __init__(self, problem: Problem, frames: Mapping[str, pd.DataFrame]) -> None:
        self.problem = problem
        self.frames = frames
        self._problem_of = cache(self._changed)

    @cached_property
    def beside(self) -> Problem:
        """With the recommended plan of the level below, if there is one, in place of today's."""
        below = self.frames["level_below"]
        return self.problem.beside(below["other_level"].iloc[0], below) if len(below) else self.problem

    def plans(self, rows: pd.DataFrame) -> list[Plan]:
        return [self._plan(own) for _, own in rows.groupby("plan", sort=False)] if len(rows) else []

    def given(self) -> list[Plan]:
        """Today's plan and the proposals."""
        return [*([todays_plan(self.problem)] if self.problem.has_today else []), *self.plans(self.frames["proposals"])]

    def closures(self) -> Closures | None:
        """None for a level that [closures] does not name."""
        if self.problem.settings.closures.level is None:
            return None
        zones = {plan.name: plan.zone for plan in self.plans(self.frames["closure_plans"])}
        searched = Searched(self.frames["closure_trials"], zones, self.frames["single_closures"])
        return Closures(Choice.of(self.beside), searched, self.problem.settings.run.seed)

    def _plan(self, rows: pd.DataFrame) -> Plan:
        about = rows.iloc[0].dropna()
        kind, label = Kind(about["plan_kind"]), about["label"]
        problem = self._problem_of("beside" in about, label if kind == Kind.SCENARIO else None, about.get("closes"))
        noted = self._notes.get((kind, label), ())
        return Plan(problem, problem.zone_of(rows), about["plan"], noted=noted, kind=kind, label=label)

    def _changed(self, is_beside: bool, scenario: str | None, closes: str | None) -> Problem:
        problem = self.beside if is_beside else self.problem
        if closes:
            return with_closed(problem, json.loads(closes))
        return problem if scenario is None else with_scenario(problem, scenario)

    @cached_property
    def _notes(self) -> dict[tuple[str, str], tuple[Note, ...]]:
        rows = self.frames.get("planner_notes", pd.DataFrame()).itertuples()
        return {(row.plan_kind, row.label): notes_from_json(row.noted) for row in rows}
