"""Which schools the plan is for: today's, a scenario's, or those left when some close. Each has its own draft."""

import secrets
from pathlib import Path
from typing import Any

from pipelines.editor.draft import Draft, draft_name
from pipelines.editor.editor import Editor
from pipelines.editor.refusals import RefusedError, in_sentences
from pipelines.editor.scores import GroupShares
from spatial_ops.findings import InputError, listed
from spatial_ops.inputs.year import Year
from spatial_ops.plans.names import RECOMMENDED
from spatial_ops.plans.problem import Problem
from spatial_ops.plans.scenarios import closing, with_closed, with_scenario


class Desk:
    def __init__(self, problem: Problem, year: Year, folder: Path, scenario: str | None) -> None:
        self.problem = problem
        self.year = year
        self.folder = folder
        self.group_shares = GroupShares(problem)
        self._open(scenario, [])

    def _open(self, scenario: str | None, close: list[str]) -> None:
        problem = self.problem
        changed, stated, about = problem, None, ""
        if scenario:
            changed, stated = with_scenario(problem, scenario), problem.settings.scenarios[scenario]
            about = f"scenario “{scenario}”"
        elif close:
            changed, stated = with_closed(problem, close), closing(problem, close)
            about = f"closing {listed(changed.closed['name'])}"
        path = self.folder / draft_name(problem.level, scenario or "\n".join(sorted(close)))
        self.editor = Editor(changed, self.year, Draft(changed, path), stated)
        self.about = about
        self.scenario = scenario
        self.key = secrets.token_hex(4)  # A page that has another must load its map again.

    def begin(self) -> None:
        """Today's plan will not do where the schools differ."""
        editor = self.editor
        if editor.scenario and not editor.draft.version:
            editor.start(next(iter(editor.problem.proposals), RECOMMENDED))
        else:
            editor.tell()

    def switch(self, scenario: str | None, close: list[str]) -> None:
        self.editor.refuse_while_searching()
        if unknown := [school for school in close if school not in self.problem.school_ids]:
            raise RefusedError(f"There is no school {unknown[0]}.")
        try:
            self._open(scenario, close)
        except InputError as error:
            raise RefusedError(in_sentences(error)) from None
        self.begin()

    def choices(self) -> list[dict[str, Any]]:
        """What the page may `switch` to."""
        problem = self.problem
        closed = [] if self.scenario else list(self.editor.problem.closed.get("school", ()))
        back: list[dict[str, Any]] = []
        if self.about:
            back.append({"title": "The schools as they are", "scenario": None, "close": []})
        scenarios = [name for name in problem.settings.scenarios if name != self.scenario]
        closures = [
            {"title": f"{'Also close' if closed else 'Close'} {name}", "scenario": None, "close": [*closed, school]}
            for school, name in sorted(problem.school_names.items(), key=lambda pair: pair[1])
            if school not in closed and problem.has_today
        ]
        return back + [{"title": f"Scenario “{name}”", "scenario": name, "close": []} for name in scenarios] + closures

    @property
    def stamp(self) -> str:
        """A page that has not seen this may change nothing."""
        rules = self.editor.problem.settings.rules
        return f"{self.key} {self.editor.draft.version} {rules.utilisation} {rules.max_moved}"

    def state(self) -> dict[str, Any]:
        return self.editor.state() | {"key": self.key, "stamp": self.stamp}

    def groups(self) -> dict[str, Any]:
        plan = self.editor.plan
        return self.group_shares.of(plan) if plan.problem.groups else {"groups": [], "rows": []}
