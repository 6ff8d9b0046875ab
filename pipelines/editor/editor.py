"""One level, with its schools as they are or as a scenario has them: what each request of the page does."""

from dataclasses import replace
from typing import Any

import numpy as np

from pipelines.editor import scores, tasks
from pipelines.editor.draft import Draft
from pipelines.editor.proposal_files import save_proposal
from pipelines.editor.refusals import RefusedError, in_sentences
from spatial_ops.arrays import Flags, Ints
from spatial_ops.findings import InputError, count
from spatial_ops.inputs.district import read_plan
from spatial_ops.inputs.year import Year
from spatial_ops.onboarding.new_scenario import add_scenario
from spatial_ops.plans.counting import forced_share, round_up
from spatial_ops.plans.names import EXISTING, OPTION_TITLES, RECOMMENDED, Kind, name_of, title_of
from spatial_ops.plans.places import place_in_words
from spatial_ops.plans.plan import Plan, todays_plan
from spatial_ops.plans.problem import Problem
from spatial_ops.plans.rule_set import RuleSet, rule_set
from spatial_ops.plans.wording import wording
from spatial_ops.recommending.single_moves import relieving_moves
from spatial_ops.report.labels import short_name
from spatial_ops.report.plan_csv import plan_csv
from spatial_ops.settings import DEFAULT_BAND, Scenario

_DRAWN_ON_REQUEST = {RECOMMENDED: title_of(Kind.RECOMMENDED, "")}
_DRAWN_ON_REQUEST |= {name_of(Kind.OPTION, label): title_of(Kind.OPTION, label) for label in OPTION_TITLES}
_START = "start from "  # Begins the label of such a step.
_FEEDS_TOLD = 2


class Editor:
    def __init__(self, problem: Problem, year: Year, draft: Draft, scenario: Scenario | None = None) -> None:
        self.problem = problem
        self.year = year
        self.draft = draft
        self.scenario = scenario
        self.rules = self._stated = rule_set(problem)
        self.plans: dict[str, Ints] = ({EXISTING: problem.today} if problem.has_today else {}) | problem.proposals
        headings = _DRAWN_ON_REQUEST | {EXISTING: todays_plan(problem).heading}
        headings |= {name: read_plan(problem, name).heading for name in problem.proposals}
        self.titles = {name: wording(problem)(heading) for name, heading in headings.items()}
        self._from_audits: set[str] = set()
        self.compared = EXISTING if problem.has_today else None
        self.task: tasks.Task | None = None
        self.message = " ".join(draft.notes)
        self.is_refusal = False  # Of the message.
        self.offered: str | None = None  # A plan that was asked for, from which the draft has since moved on.
        self._verdict: tuple[int, dict[str, Any]] | None = None
        self._headlines: dict[str, dict[str, str]] = {}

    @property
    def plan(self) -> Plan:
        return Plan(self.problem, self.draft.zone.copy(), drawn_under=self.rules)

    def state(self) -> dict[str, Any]:
        draft = self.draft
        plan = self.plan
        awaited = self.task.plan if self.task and self.task.kind == "compare" else None
        told = {"message": self.message, "isRefusal": self.is_refusal}
        self.message, self.is_refusal = "", False
        return told | {
            "version": draft.version,
            "zone": draft.zone.tolist(),
            "locked": np.flatnonzero(draft.locked).tolist(),
            "undo": draft.done[-1].label if draft.done else None,
            "redo": draft.undone[-1].label if draft.undone else None,
            "headline": scores.headline(plan),
            "schools": scores.by_school(plan),
            "broken": scores.broken_rules(plan),
            "brokenCount": len(plan.broken),
            "feeds": scores.feeds_made(self.problem, plan.zone, self.problem.today) if self.problem.has_today else [],
            "limits": self._limits(),
            "plans": [{"name": name, "title": self._title(name)} for name in dict.fromkeys([*self.plans, RECOMMENDED])],
            "compared": self._comparison(self.compared) if self.compared and not awaited else None,
            "awaited": awaited,
            "offered": self.offered and {"name": self.offered, "title": self._title(self.offered)},
            "verdict": self._verdict[1] if self._verdict and self._verdict[0] == draft.version else None,
            "task": self.task and self.task.kind,
        }

    def _title(self, name: str) -> str:
        return self.titles.get(name) or wording(self.problem)(title_of(Kind.PROPOSAL, name))

    def _comparison(self, name: str) -> dict[str, Any]:
        plan = todays_plan(self.problem) if name == EXISTING else Plan(self.problem, self.plans[name])
        if name not in self._headlines:
            self._headlines[name] = scores.headline(plan)
        return {"name": name, "title": self._title(name), "zone": plan.zone.tolist(), "headline": self._headlines[name]}

    def _limits(self) -> dict[str, Any]:
        now, stated = (
            [*(one.constraints.problem.settings.rules.utilisation or DEFAULT_BAND), one.constraints.max_moved]
            for one in (self.rules, self._stated)
        )
        return {"shares": now, "stated": stated}

    def _change(self, label: str, zone: Ints | None = None, locked: Flags | None = None) -> None:
        self._refuse_while_drawing()
        draft = self.draft
        draft.change(label, draft.zone if zone is None else zone, draft.locked if locked is None else locked)
        self.offered = None

    def _refuse_while_drawing(self) -> None:
        if self.task and self.task.kind in ("finish", "start"):
            raise RefusedError("A plan is being drawn. Wait for it, or cancel.")

    def refuse_while_searching(self) -> None:
        if self.task:
            raise RefusedError("A search is running. Wait for it, or cancel.")

    def move(self, units: list[int], school: int) -> None:
        draft = self.draft
        name = self.problem.names[school]
        chosen = np.unique(np.array(units, int))
        moving = chosen[draft.zone[chosen] != school]
        free = moving[~draft.locked[moving]]
        before = draft.zone.copy()
        zone = before.copy()
        zone[free] = school
        label = f"{count(len(free), 'unit')} to {name}"
        self._change(label, zone)
        told = [
            f"Moved {label}." if len(free) else "Nothing moved." if len(moving) else f"That goes to {name} already."
        ]
        if len(free) < len(moving):
            told.append(f"{count(len(moving) - len(free), 'locked unit')} stayed.")
        told += [f"Now {feed['text']}" for feed in scores.feeds_made(self.problem, zone, before)[:_FEEDS_TOLD]]
        self.message = " ".join(told)

    def lock(self, units: list[int], locked: bool) -> None:
        flags = self._locks_with(units, locked)
        changed = count(int((flags != self.draft.locked).sum()), "unit")
        self._change(f"{'lock' if locked else 'unlock'} {changed}", locked=flags)
        self.message = f"{'Locked' if locked else 'Unlocked'} {changed}."

    def _locks_with(self, units: list[int], locked: bool = True) -> Flags:
        flags = self.draft.locked.copy()
        flags[units] = locked
        return flags & (self.draft.zone >= 0)

    def undo(self) -> None:
        self._refuse_while_drawing()
        self.draft.undo()

    def redo(self) -> None:
        self._refuse_while_drawing()
        self.draft.redo()

    def begin_with(self, name: str) -> None:
        """For --plan. A draft that began from this plan is not hidden under it."""
        draft = self.draft
        starts = [step.label for step in draft.done if step.label.startswith(_START)] or [
            _START + self._title(EXISTING)
        ]
        if draft.done and starts[-1] == _START + self._title(name):
            is_the_same = name in self.plans and (self.plans[name] == draft.zone).all()
            self.offered = None if is_the_same else name
            return
        had_draft = bool(draft.done)
        if had_draft or name != EXISTING:
            self.start(name)
        self.message += " Your earlier draft is one Undo away." * had_draft

    def start(self, name: str) -> None:
        """It is a step like any other, so the plan that it replaces can be had back. Locked units stay as they are."""
        if name not in self.plans:
            return self._draw("start", name)
        self._refuse_while_drawing()
        draft = self.draft
        differing = int((draft.locked & (draft.zone != self.plans[name])).sum())
        zone = np.where(draft.locked, draft.zone, self.plans[name])
        draft.change(_START + self._title(name), zone, draft.locked, even_if_empty=True)
        self.offered = None
        self.message = f"Started from: {self._title(name)}." + " Your locks are kept." * bool(draft.locked.any())
        if differing:
            self.message += f" So it differs from that plan in {count(differing, 'locked unit')}."

    def compare(self, name: str) -> None:
        if name in self.plans:
            self.compared = name
        else:
            self._draw("compare", name)

    def _draw(self, kind: str, name: str) -> None:
        if not is_drawn_on_request(name) or RECOMMENDED in self.plans:
            raise RefusedError(f"There is no plan called {name}.")
        self._begin(kind, tasks.recommendations, self.problem, plan=name)

    def limits(self, low: float, high: float, cap: float) -> None:
        """Plans that were drawn under the old band and cap are dropped, as is the audit."""
        self.refuse_while_searching()
        if low >= high:
            raise RefusedError("The band's lower end must be under its upper end.")
        stated = self._stated.constraints
        is_stated = np.allclose([low, high, cap], self._limits()["stated"])
        problem = stated.problem if is_stated else stated.problem.with_rules(utilisation=(low, high), max_moved=cap)
        self.rules = _checked(problem)
        self.problem = problem
        given = {EXISTING, *stated.problem.proposals}
        drawn = {name for name in self.plans if is_drawn_on_request(name) or name in self._from_audits} - given
        self.plans = {name: zone for name, zone in self.plans.items() if name not in drawn}
        self.compared = self.compared if self.compared in self.plans else next(iter(self.plans), None)
        self._verdict = None
        self._headlines.clear()
        self.message = f"The band is {100 * low:g}–{100 * high:g}%, and the cap {100 * cap:g}%."

    def relief(self, school: int) -> list[dict[str, Any]]:
        problem = self.problem
        found = []
        for unit, moved in relieving_moves(self.plan, school, self.draft.locked):
            target = int(moved.zone[unit])
            ours, theirs = map(wording(problem).full, moved.tallies.utilisation[[school, target]])
            students = wording(problem).children(problem.students[unit])
            where = place_in_words(problem, np.array([unit]))
            who = students.capitalize() if where else f"{problem.unit_ids[unit]} ({students})"
            text = (
                f"{who} to {short_name(problem.names[target])}: then {ours} here, {theirs} there"
                + f" ({where})" * bool(where)
            )
            found.append({"unit": unit, "school": target, "text": text})
        return found

    def finish(self, lock: list[int]) -> None:
        """The units in `lock` are locked only once it has finished, so that to cancel changes nothing."""
        self._begin("finish", tasks.finish, self._with_locks(self._locks_with(lock)), lock=lock)

    def audit(self) -> None:
        self._begin("audit", tasks.audit, self._with_locks(self.draft.locked), self.draft.zone)

    def _with_locks(self, locked: Flags) -> Problem:
        problem = self.problem
        locks = {school: list(units) for school, units in problem.settings.rules.locked.items()}
        for unit in np.flatnonzero(locked):
            locks.setdefault(problem.school_ids[self.draft.zone[unit]], []).append(problem.unit_ids[unit])
        return _checked(problem.with_rules(locked=locks)).constraints.problem

    def _begin(self, kind: str, work: tasks.Work, problem: Problem, *arguments: Any, **about: Any) -> None:
        self.refuse_while_searching()
        lighter = replace(problem, streets=problem.streets[:0])
        self.task = tasks.Task(kind, self.draft.version, work, (lighter, *arguments), **about)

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
        try:
            self._take_result(task)
        except RefusedError as error:
            self.message, self.is_refusal = str(error), True
        return None

    def _take_result(self, task: tasks.Task) -> None:
        if task.error:
            raise RefusedError(task.error)
        if task.kind == "finish":
            zone, notes = task.result
            self._change("finish for me", zone, self._locks_with(task.lock))
            broken = len(self.plan.broken)
            but = f", but the plan breaks the rules in {count(broken, 'place')}" if broken else ""
            self.message, self.is_refusal = " ".join([f"Finished around your locks{but}.", *notes]), bool(broken)
        elif task.kind == "audit":
            self._take_audit(task.version, *task.result)
        else:
            self.plans |= task.result
            (self.start if task.kind == "start" else self.compare)(task.plan)

    def _take_audit(self, version: int, verdict: dict[str, Any], offered: dict[str, Ints]) -> None:
        self._verdict = (version, verdict)
        if version != self.draft.version:
            raise RefusedError("The plan changed during the audit. Audit it again.")
        self.message = "The audit is done." + " It left your locked units where they are." * bool(
            self.draft.locked.any()
        )
        for title, zone in offered.items():
            name = f"audit:{title}"
            self._add_plan(name, zone)
            self.titles[name] = title
            self._from_audits.add(name)
            if title == tasks.BETTER:
                self.compared = name

    def _add_plan(self, name: str, zone: Ints) -> None:
        self.plans[name] = zone.copy()
        self._headlines.pop(name, None)

    def save(self, name: str, replace: bool) -> None:
        """Where schools close or open it is saved as a scenario, since a proposal could not say so."""
        year = self.year
        if self.scenario:
            district = year.files.folder.parent
            name = add_scenario(district, year.name, name, self.scenario, plan_csv(self.plan), "Saved by the editor")
            plan = self.plan.called(Kind.SCENARIO, name)
            self._add_plan(plan.name, plan.zone)
            self.titles[plan.name] = wording(self.problem)(plan.heading)
            saved = f"Saved as the scenario {name}."
        else:
            path, kept = save_proposal(self.plan, year, name, replace)
            self._add_plan(path.stem, self.draft.zone)
            saved = f"Saved as {year.files.label(path)}." + (
                f" The old one is {year.files.label(kept)}." if kept else ""
            )
        self.message = f"{saved} The next `rezone run` scores, audits and reports it."


def _checked(problem: Problem) -> RuleSet:
    """Refuses rules that contradict each other, in words about the page."""
    try:
        return rule_set(problem)
    except InputError as error:
        if any(found.place != "[rules] max_moved" for found in error.findings):
            raise RefusedError(in_sentences(error)) from None
        least = min(1.0, round_up(forced_share(rule_set(problem, max_moved=1.0).constraints)))
        remedy = f"Raise the cap to {least:.1%} or more, under “Band and cap”, or unlock some units."
        raise RefusedError(f"That was not done: {error.findings[0].cause}. {remedy}") from None


def is_drawn_on_request(name: str) -> bool:
    return name in _DRAWN_ON_REQUEST
