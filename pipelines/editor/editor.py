"""One level, with its schools as they are or as a scenario has them: what each request of the page does."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from pipelines.editor import locks, scores, tasks
from pipelines.editor.draft import EditedPlan, as_saved
from pipelines.editor.limits import BandAndCap, checked, shares_of
from pipelines.editor.refusals import ClashError, RefusedError
from spatial_ops.arrays import Flags, Ints
from spatial_ops.findings import count
from spatial_ops.inputs.district import read_plan
from spatial_ops.notes import Note
from spatial_ops.plans.names import EXISTING, OPTION_TITLES, RECOMMENDED, Kind, name_of, title_of
from spatial_ops.plans.plan import Plan, todays_plan
from spatial_ops.plans.problem import Problem
from spatial_ops.plans.rule_set import rule_set
from spatial_ops.plans.wording import wording

_DRAWN_ON_REQUEST = {RECOMMENDED: title_of(Kind.RECOMMENDED, "")}
_DRAWN_ON_REQUEST |= {name_of(Kind.OPTION, label): title_of(Kind.OPTION, label) for label in OPTION_TITLES}
_START = "start from "  # Begins the label of such a step.
_FEEDS_TOLD = 2


class Editor:
    def __init__(self, problem: Problem, draft: EditedPlan, limits: BandAndCap) -> None:
        self.judge_by(problem, limits)
        self.draft = draft
        self.plans: dict[str, Ints] = {EXISTING: problem.today} if problem.has_today else {}
        self.plans |= problem.proposals
        headings = _DRAWN_ON_REQUEST | {EXISTING: todays_plan(problem).heading}
        headings |= {name: read_plan(problem, name).heading for name in problem.proposals}
        self.titles = {name: wording(problem)(heading) for name, heading in headings.items()}
        self._from_audits: set[str] = set()
        self.compared = EXISTING if problem.has_today else None
        self.task: tasks.BackgroundTask | None = None
        self._awaited: str | None = None  # The plan that is being drawn, to compare with.
        self.preface = list(draft.notes)  # Said first in the next message, and again when any search ends.
        self.message = ""  # Every tab shows it, until there is another.
        self.is_refusal = False  # Of the message.
        self.offered: str | None = None  # A plan that was asked for, from which the draft has since moved on.
        self._verdict: tuple[int, dict[str, Any]] | None = None
        self._headlines: dict[str, dict[str, str]] = {}

    @property
    def plan(self) -> Plan:
        return Plan(self.problem, self.draft.zone.copy(), drawn_under=self.rules)

    def state(self) -> dict[str, Any]:
        draft = self.draft
        awaited = self._awaited if self.task and self.task.kind == "compare" else None
        return scores.of_plan(self.plan) | {
            "message": self.message,
            "isRefusal": self.is_refusal,
            "version": draft.version,
            "zone": draft.zone.tolist(),
            "locked": np.flatnonzero(draft.locked).tolist(),
            "undo": draft.done[-1].label if draft.done else None,
            "redo": draft.undone[-1].label if draft.undone else None,
            "limits": self._limits(),
            "plans": [{"name": name, "title": self._title(name)} for name in dict.fromkeys([*self.plans, RECOMMENDED])],
            "compared": self._comparison(self.compared) if self.compared and not awaited else None,
            "awaited": awaited,
            "offered": self.offered and {"name": self.offered, "title": self._title(self.offered)},
            "verdict": self._verdict[1] if self._verdict and self._verdict[0] == draft.version else None,
            "task": self.task and self.task.kind,
        }

    def tell(self, *notes: Note, is_refusal: bool = False) -> None:
        self.message = wording(self.problem).paragraph([*self.preface, *notes])
        self.is_refusal = is_refusal
        if not self.task:
            self.preface = []

    def _title(self, name: str) -> str:
        return self.titles.get(name) or wording(self.problem)(title_of(Kind.PROPOSAL, name))

    def _comparison(self, name: str) -> dict[str, Any]:
        plan = todays_plan(self.problem) if name == EXISTING else Plan(self.problem, self.plans[name])
        if name not in self._headlines:
            self._headlines[name] = scores.headline(plan)
        return {"name": name, "title": self._title(name), "zone": plan.zone.tolist(), "headline": self._headlines[name]}

    def _limits(self) -> dict[str, Any]:
        own = self.limits.notes
        in_words = wording(self.problem)(Note("limits_listed", limits=own)) if own else None
        return {"shares": shares_of(self.problem), "own": in_words}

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
        chosen = np.unique(np.array(units, int))
        moving = chosen[draft.zone[chosen] != school]
        free = moving[~draft.locked[moving]]
        before = draft.zone.copy()
        zone = before.copy()
        zone[free] = school
        self._change(f"{count(len(free), 'unit')} to {self.problem.names[school]}", zone)
        code = "units_were_moved" if len(free) else "none_was_moved" if len(moving) else "goes_there_already"
        told = [Note(code, units=len(free), school=self.problem.school_ids[school])]
        if len(free) < len(moving):
            told.append(Note("locked_units_stayed", units=len(moving) - len(free)))
        feeds = scores.feeds_made(self.problem, zone, before)[:_FEEDS_TOLD]
        self.tell(*told, *(Note("feed_is_new", feed=feed) for _, feed in feeds))

    def lock(self, units: list[int], locked: bool) -> None:
        flags = self._locks_with(units, locked)
        changed = int((flags != self.draft.locked).sum())
        self._change(f"{'lock' if locked else 'unlock'} {count(changed, 'unit')}", locked=flags)
        self.tell(Note("units_were_locked" if locked else "units_were_unlocked", units=changed))

    def _locks_with(self, units: list[int], locked: bool = True) -> Flags:
        flags = self.draft.locked.copy()
        flags[units] = locked
        return flags & (self.draft.zone >= 0)

    def undo(self) -> None:
        self._refuse_while_drawing()
        done = self.draft.done
        told = Note("step_undone", step=done[-1].label) if done else Note("nothing_to_undo")
        self.draft.undo()
        self.tell(told)

    def redo(self) -> None:
        self._refuse_while_drawing()
        undone = self.draft.undone
        told = Note("step_redone", step=undone[-1].label) if undone else Note("nothing_to_redo")
        self.draft.redo()
        self.tell(told)

    def offer(self, name: str) -> None:
        """To start over from a plan, where the draft has moved on from it. One with no edits follows its plan."""
        draft = self.draft
        is_the_same = name in self.plans and (self.plans[name] == draft.zone).all()
        if not is_the_same and self._is_rewritten(name):
            if draft.done[-1].label == _START + self._title(name) and not draft.undone:
                self._replace_welcome(Note("plan_is_read_again", plan=self._title(name)))
                return self.start(name)
            self.preface.append(Note("plan_has_changed", plan=self._title(name)))
        self.offered = None if is_the_same else name
        self.tell()

    def _is_rewritten(self, name: str) -> bool:
        """Since the draft last started from it."""
        starts = [at for at, step in enumerate(self.draft.done, 1) if step.label == _START + self._title(name)]
        if not starts or name not in self.plans:
            return False
        zone, locked = self.draft.after(starts[-1])
        return bool((zone != as_saved(self.plans[name]))[~locked].any())

    def _replace_welcome(self, note: Note) -> None:
        self.preface = [*(other for other in self.preface if other.code != "draft_is_back"), note]

    def begin_with(self, name: str) -> None:
        """For --plan. A draft that began from this plan is not hidden under it."""
        draft = self.draft
        starts = [step.label for step in draft.done if step.label.startswith(_START)] or [
            _START + self._title(EXISTING)
        ]
        if draft.done and starts[-1] == _START + self._title(name):
            return self.offer(name)
        if draft.done:
            self._replace_welcome(Note("draft_is_behind"))
        elif name == EXISTING:
            return self.tell()
        self.start(name)

    def start(self, name: str) -> None:
        """It is a step like any other, so the plan that it replaces can be had back. Locked units stay as they are."""
        if name not in self.plans:
            return self._draw("start", name, self.start)
        self._refuse_while_drawing()
        draft = self.draft
        differing = int((draft.locked & (draft.zone != self.plans[name])).sum())
        zone = np.where(draft.locked, draft.zone, self.plans[name])
        draft.change(_START + self._title(name), zone, draft.locked, even_if_empty=True)
        self.offered = None
        told = [Note("started_from", plan=self._title(name))]
        if draft.locked.any():
            told.append(Note("locks_are_kept"))
        if differing:
            told.append(Note("locks_differ", units=differing))
        self.tell(*told)

    def compare(self, name: str) -> None:
        if name in self.plans:
            self.compared = name
            self.tell(Note("comparing_with", plan=self._title(name)))
        else:
            self._draw("compare", name, self.compare)
            self._awaited = name

    def _draw(self, kind: str, name: str, use: Callable[[str], None]) -> None:
        if not is_drawn_on_request(name) or RECOMMENDED in self.plans:
            raise RefusedError(f"There is no plan called {name}.")

        def take(plans: dict[str, Ints]) -> None:
            self.plans |= plans
            use(name)

        self._begin(kind, tasks.recommendations, self.problem, then=take)

    def judge_by(self, stated: Problem, limits: BandAndCap) -> None:
        """`stated` is as the settings have it."""
        limits = limits.beyond(stated)
        problem = limits.on(stated)
        self.rules = rule_set(problem)
        self.problem = problem
        self._stated = stated
        self.limits = limits

    def set_limits(self, limits: BandAndCap) -> None:
        """Plans that were drawn under the old band and cap are dropped, as is the audit."""
        self.refuse_while_searching()
        checked(limits.beyond(self._stated).on(self._stated))
        self.judge_by(self._stated, limits)
        given = {EXISTING, *self.problem.proposals}
        drawn = {name for name in self.plans if is_drawn_on_request(name) or name in self._from_audits} - given
        self.plans = {name: zone for name, zone in self.plans.items() if name not in drawn}
        self.compared = self.compared if self.compared in self.plans else next(iter(self.plans), None)
        self._verdict = None
        self._headlines.clear()
        low, high, cap = shares_of(self.problem)
        self.tell(Note("limits_are", low=100 * low, high=100 * high, cap=round(100 * cap, 2)))

    def finish(self, lock: list[int], may_unlock: bool = False) -> None:
        """Units are locked or unlocked only once it has finished, so that to cancel changes nothing."""
        plan = self.plan
        locked = self._locks_with(lock)
        clashes = locks.clashing(plan, locked)
        freed = int(clashes.sum())
        if freed and not may_unlock:
            why = Note("locks_clash", units=freed, breaches=locks.breaches_at(plan, clashes))
            raise ClashError(wording(self.problem)(why))
        locked &= ~clashes
        problem = locks.with_locks(plan, locked)
        checked(problem, has_locks=bool(locked.any()))
        self._begin("finish", tasks.finish, problem, then=partial(self._take_finish, locked, freed))

    def finish_around(self, schools: Ints) -> None:
        """Locks each unit that is given a school, and draws the rest."""
        locked = schools >= 0
        self._change(f"keep {count(int(locked.sum()), 'lock')}", np.where(locked, schools, self.draft.zone), locked)
        try:
            self.finish([])
        except ClashError as error:
            self._tell_why_not(error, Note("finishing_can_unlock"))
        except RefusedError as error:
            self._tell_why_not(error)

    def audit(self) -> None:
        """Any plan can be audited, so a lock that is against the rules does not hold for it."""
        plan, draft = self.plan, self.draft
        held = locks.lawful_locks(plan, draft.locked)
        take = partial(self._take_audit, draft.version, held)
        self._begin("audit", tasks.audit, locks.with_locks(plan, held), plan.zone, then=take)

    def _begin(
        self, kind: str, work: tasks.Work, problem: Problem, *arguments: Any, then: Callable[[Any], None]
    ) -> None:
        self.refuse_while_searching()
        lighter = replace(problem, streets=problem.streets[:0])
        self.task = tasks.BackgroundTask(kind, work, (lighter, *arguments), then)
        self.tell()

    def cancel(self) -> None:
        if self.task:
            self.task.end()
            self.task = None
            self.tell(Note("search_cancelled"))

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
            if task.error:
                raise RefusedError(task.error)
            task.then(task.result)
        except RefusedError as error:
            self._tell_why_not(error)
        return None

    def _tell_why_not(self, error: RefusedError, *way_out: Note) -> None:
        self.tell(Note("as_it_is", text=str(error)), *way_out, is_refusal=True)

    def _take_finish(self, locked: Flags, freed: int, result: tuple[Ints, tuple[Note, ...]]) -> None:
        zone, notes = result
        self._change("finish for me", zone, locked)
        broken = len(self.plan.broken)
        told = Note("finished_with_breaches", number=broken) if broken else Note("finished_around_locks")
        unlocked = [Note("units_were_unlocked", units=freed)] if freed else []
        self.tell(told, *unlocked, *notes, is_refusal=bool(broken))

    def _take_audit(self, version: int, held: Flags, result: tuple[dict[str, Any], dict[str, Ints]]) -> None:
        verdict, offered = result
        self._verdict = (version, verdict)
        if version != self.draft.version:
            raise RefusedError("The plan changed during the audit. Audit it again.")
        told = [Note("audit_is_done")]
        if freed := int((self.draft.locked & ~held).sum()):
            told.append(Note("audit_freed_locks", units=freed))
        elif held.any():
            told.append(Note("audit_left_locks"))
        self.tell(*told)
        for title, zone in offered.items():
            name = f"audit:{title}"
            self.add_plan(name, zone, Note("as_it_is", text=title))
            self._from_audits.add(name)
            if title == tasks.BETTER:
                self.compared = name

    def add_plan(self, name: str, zone: Ints, title: Note) -> None:
        self.plans[name] = zone.copy()
        self.titles[name] = wording(self.problem)(title)
        self._headlines.pop(name, None)


def is_drawn_on_request(name: str) -> bool:
    return name in _DRAWN_ON_REQUEST
