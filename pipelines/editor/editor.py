"""One level being edited: what each request of the page does."""

import re
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from pipelines.editor import scores, tasks
from pipelines.editor.draft import Draft
from pipelines.editor.scene import streets_in_view
from spatial_ops.arrays import Ints
from spatial_ops.findings import count
from spatial_ops.formats.files import data_files
from spatial_ops.inputs.plans.folder import named_plan_paths
from spatial_ops.inputs.plans.proposals import is_reserved
from spatial_ops.inputs.year import Year
from spatial_ops.onboarding.new_scenario import add_scenario
from spatial_ops.plans.names import OPTION, RECOMMENDED, SCENARIO
from spatial_ops.plans.places import place_in_words
from spatial_ops.plans.plan import Plan, todays_plan
from spatial_ops.plans.problem import Problem
from spatial_ops.plans.rule_set import rule_set
from spatial_ops.recommending.single_moves import relieving_moves
from spatial_ops.report.content import option_title, plan_title
from spatial_ops.report.plan_csv import plan_csv
from spatial_ops.saving import save

_AUDIT = "audit:"  # Begins the name of a plan that an audit offers.
_FILE_NAME = re.compile(r"\w[\w -]{0,59}")
_DEVICES = re.compile(r"con|prn|aux|nul|(com|lpt)\d", re.IGNORECASE)  # Windows has no files of these names.


class RefusedError(Exception):
    """For the page to show."""


class ExistsError(RefusedError):
    """The page asks before it tries again."""


class Editor:
    def __init__(self, problem: Problem, year: Year, draft: Draft, scenario: str | None = None) -> None:
        self.problem = problem
        self.scenario = scenario
        self.year = year
        self.draft = draft
        self.rules = rule_set(problem)
        self.plans: dict[str, Ints] = ({"existing": problem.today} if problem.has_today else {}) | problem.proposals
        self.compared = "existing" if problem.has_today else None
        self.task: tasks.Task | None = None
        self.message = " ".join(draft.notes)
        self._wanted = RECOMMENDED
        self._task_version = 0
        self._verdict: tuple[int, dict[str, Any]] | None = None
        self._headline_of = cache(lambda name: scores.headline(self._plan_called(name)))

    def state(self) -> dict[str, Any]:
        draft = self.draft
        plan = Plan(self.problem, draft.zone.copy(), drawn_under=self.rules)
        other = self.compared
        message, self.message = self.message, ""
        return {
            "version": draft.version,
            "zone": draft.zone.tolist(),
            "locked": np.flatnonzero(draft.locked).tolist(),
            "undo": draft.done[-1].label if draft.done else None,
            "redo": draft.undone[-1].label if draft.undone else None,
            "headline": scores.headline(plan),
            "schools": scores.by_school(plan),
            "broken": scores.broken_rules(plan),
            "brokenCount": len(plan.broken),
            "feeds": scores.new_small_feeds(plan),
            "plans": [{"name": name, "title": self._title(name)} for name in dict.fromkeys([*self.plans, RECOMMENDED])],
            "compared": other
            and {"name": other, "zone": self._plan_called(other).zone.tolist(), "headline": self._headline_of(other)},
            "verdict": self._verdict[1] if self._verdict and self._verdict[0] == draft.version else None,
            "task": self.task and self.task.kind,
            "message": message,
        }

    def _plan_called(self, name: str) -> Plan:
        return todays_plan(self.problem) if name == "existing" else Plan(self.problem, self.plans[name])

    def _title(self, name: str) -> str:
        if name.startswith(_AUDIT):
            return name.removeprefix(_AUDIT)
        return f"Option: {option_title(name)}" if name.startswith(OPTION) else plan_title(name)

    def _change(self, label: str, zone: Ints | None = None, locked: Any = None) -> None:
        self._refuse_while_drawing()
        draft = self.draft
        draft.change(label, draft.zone if zone is None else zone, draft.locked if locked is None else locked)

    def _refuse_while_drawing(self) -> None:
        if self.task and self.task.kind != "audit":
            raise RefusedError("A plan is being drawn. Wait for it, or cancel.")

    def move(self, units: list[int], school: int) -> None:
        draft = self.draft
        chosen = np.unique(np.array(units, int))
        moving = chosen[draft.zone[chosen] != school]
        free = moving[~draft.locked[moving]]
        zone = draft.zone.copy()
        zone[free] = school
        label = f"{count(len(free), 'unit')} to {self.problem.names[school]}"
        self._change(label, zone)
        self.message = f"Moved {label}." if len(free) else "Nothing moved."
        if len(free) < len(moving):
            self.message += f" {count(len(moving) - len(free), 'locked unit')} stayed."

    def lock(self, units: list[int], locked: bool) -> None:
        flags = self.draft.locked.copy()
        flags[units] = locked
        flags &= self.draft.zone >= 0
        changed = count(int((flags != self.draft.locked).sum()), "unit")
        self._change(f"{'lock' if locked else 'unlock'} {changed}", locked=flags)
        self.message = f"{'Locked' if locked else 'Unlocked'} {changed}."

    def undo(self) -> None:
        self._refuse_while_drawing()
        self.draft.undo()

    def redo(self) -> None:
        self._refuse_while_drawing()
        self.draft.redo()

    def start(self, name: str) -> None:
        """It is a step like any other, so the plan that it replaces can be had back."""
        if name in self.plans:
            self._change(f"start from {self._title(name)}", self.plans[name], np.zeros_like(self.draft.locked))
            self.message = f"Started from: {self._title(name)}."
        elif is_drawn_on_request(name) and RECOMMENDED not in self.plans:
            self._wanted = name
            self._begin("recommend", tasks.recommendations)
        else:
            self.message = f"There is no plan called {name}."

    def compare(self, name: str) -> None:
        if name not in self.plans:
            raise RefusedError("Start from the recommended plan first, so that it is drawn.")
        self.compared = name

    def relief(self, school: int) -> list[dict[str, Any]]:
        problem = self.problem
        found = []
        plan = Plan(problem, self.draft.zone, drawn_under=self.rules)
        for unit, moved in relieving_moves(plan, school, self.draft.locked):
            target = int(moved.zone[unit])
            ours, theirs = moved.tallies.utilisation[[school, target]]
            students = count(round(problem.students[unit]), "student")
            where = place_in_words(problem, np.array([unit])) or f"of {problem.unit_ids[unit]}"
            text = f"{students} {where}, to {problem.names[target]}: then {ours:.0%} here, {theirs:.0%} there"
            found.append({"unit": unit, "school": target, "text": text})
        return found

    def streets(self, **view: Any) -> dict[str, Any]:
        return streets_in_view(self.problem, **view)

    def finish(self) -> None:
        self._begin("finish", tasks.finish, self.draft.zone, self.draft.locked)

    def audit(self) -> None:
        self._begin("audit", tasks.audit, self.draft.zone)

    def _begin(self, kind: str, work: tasks.Work, *arguments: Any) -> None:
        if self.task:
            raise RefusedError("Another search is running. Wait for it, or cancel.")
        self._task_version = self.draft.version
        self.task = tasks.Task(kind, work, replace(self.problem, streets=self.problem.streets[:0]), *arguments)

    def cancel(self) -> None:
        if self.task:
            self.task.end()
            self.task = None
            self.message = "Cancelled. The plan is as it was."

    def progress(self) -> float | None:
        """None once the task is over, and its result has been taken in."""
        if (task := self.task) is None:
            return None
        task.poll()
        if not task.is_over:
            return task.progress
        task.end()
        self.task = None
        if task.error:
            self.message = task.error
        elif task.kind == "finish":
            zone, notes = task.result
            self._change("finish for me", zone)
            self.message = " ".join(["Finished around your locks.", *notes])
        elif task.kind == "recommend":
            self.plans |= task.result
            self.start(self._wanted)
        else:
            self._take_audit(*task.result)
        return None

    def _take_audit(self, verdict: dict[str, Any], offered: dict[str, Ints]) -> None:
        self._verdict = (self._task_version, verdict)
        is_current = self._task_version == self.draft.version
        self.message = "The audit is done." if is_current else "The plan changed during the audit. Audit it again."
        if is_current:
            for title, zone in offered.items():
                self._add_plan(_AUDIT + title, zone)
            if tasks.BETTER in offered:
                self.compared = _AUDIT + tasks.BETTER

    def _add_plan(self, name: str, zone: Ints) -> None:
        self.plans[name] = zone.copy()
        self._headline_of.cache_clear()

    def save(self, name: str, replace: bool) -> None:
        if self.scenario:
            return self._save_scenario(self.scenario, name.strip())
        path = self._path_for(name.strip().removesuffix(".csv"))
        if path.exists() and not replace:
            raise ExistsError(f"plans/{path.name} exists already.")
        save(path, plan_csv(Plan(self.problem, self.draft.zone)))
        self._add_plan(path.stem, self.draft.zone)
        self.message = f"Saved as {self.year.files.label(path)}. The next `rezone run` scores, audits and reports it."

    def _save_scenario(self, edited: str, wanted: str) -> None:
        """A proposal could not say which schools close or open."""
        scenario = self.problem.settings.scenarios[edited]
        plan = plan_csv(Plan(self.problem, self.draft.zone))
        name = add_scenario(
            self.year.files.folder.parent, self.year.name, wanted, scenario, plan, f"{edited}, with an edited plan"
        )
        self._add_plan(SCENARIO + name, self.draft.zone)
        self.message = f"Saved as the scenario {name}. The next `rezone run` scores, audits and reports it."

    def _path_for(self, name: str) -> Path:
        if not _FILE_NAME.fullmatch(name) or _DEVICES.fullmatch(name):
            raise RefusedError("Use up to 60 letters, digits, spaces, - and _.")
        level = self.problem.level
        others = [ids for other, ids in self.year.school_ids.items() if other != level]
        shares_its_ids = any((ids.positions(self.problem.school_ids) >= 0).all() for ids in others)
        if shares_its_ids and not name.endswith(f"_{level}"):
            name += f"_{level}"  # Its schools would not tell its level.
        path = self.draft.path.with_name(f"{name}.csv")
        stated = self.year.level(level)
        namesakes = [other for other in data_files(path.parent) if other.stem.casefold() == name.casefold()]
        is_in_settings = name in (*stated.proposals, *stated.proposal_files)
        is_other_input = path.resolve() in named_plan_paths(self.year)
        if is_reserved(name) or is_in_settings or is_other_input or {*namesakes} - {path}:
            raise RefusedError(f"Another plan is called {name}. Choose another name.")
        return path


def is_drawn_on_request(name: str) -> bool:
    return name == RECOMMENDED or name.startswith(OPTION)
