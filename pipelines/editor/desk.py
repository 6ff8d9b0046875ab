"""The level that is open, with an editor for the choice of schools on screen. Each choice has its own draft."""

import secrets
from contextlib import suppress
from pathlib import Path
from typing import Any

from pipelines.editor import saving, scores
from pipelines.editor.bookmark import Asked, Bookmark, bookmark_name, read_bookmark
from pipelines.editor.choice import AS_THEY_ARE, OpenSchools, other_choices
from pipelines.editor.draft import EditedPlan
from pipelines.editor.editor import Editor
from pipelines.editor.limits import BandAndCap, checked
from pipelines.editor.locks import locked_schools
from pipelines.editor.refusals import RefusedError
from spatial_ops.arrays import Flags
from spatial_ops.findings import InputError
from spatial_ops.inputs.year import Year
from spatial_ops.notes import Note
from spatial_ops.plans.names import RECOMMENDED
from spatial_ops.plans.problem import Problem


class Desk:
    def __init__(self, problem: Problem, year: Year, folder: Path, asked: Asked) -> None:
        """With the same flags as last time, or none, it opens what was last on screen."""
        self.problem = problem  # With all that has been saved since it was read.
        self.year = year
        self.folder = folder
        self.group_shares = scores.GroupShares(problem)
        self._bookmark_path = folder / bookmark_name(problem.level)
        last, notes = read_bookmark(self._bookmark_path)
        self._asked = asked
        self._closures = [closure for closure in last.closures if closure.is_in(problem)]
        self.limits = last.limits
        self.is_resumed = asked in (last.asked, Asked())
        wanted = OpenSchools(asked.scenario)
        if self.is_resumed and last.shown != wanted:
            notes.append(self._reopen(last.shown, wanted))
        else:
            self._open(wanted)
        self.editor.preface[:0] = notes

    def _reopen(self, shown: OpenSchools, otherwise: OpenSchools) -> Note:
        if shown.is_in(self.problem):
            with suppress(InputError):
                self._open(shown)
                return Note("left_off_at", choice=shown.about(self.problem) or Note("schools_as_they_are"))
        self._open(otherwise)
        self.is_resumed = False
        return Note("last_choice_is_gone")

    def mark(self) -> None:
        """For the next start."""
        bookmark = Bookmark(asked=self._asked, shown=self.choice, closures=self._closures, limits=self.limits)
        bookmark.write(self._bookmark_path)

    def _open(self, choice: OpenSchools) -> None:
        problem = choice.problem(self.problem)
        limits, notes = self.limits.held_in(problem)
        self.editor = Editor(problem, EditedPlan(problem, self.folder / choice.draft_name(self.problem)), limits)
        self.editor.preface += notes
        self.choice = choice
        if choice.close and choice not in self._closures:
            self._closures.append(choice)
        self.key = secrets.token_hex(4)  # A page that has another must load its map again.

    def begin(self, left: EditedPlan | None = None) -> None:
        """Today's plan will not do where the schools differ. `left` is the draft that was on screen."""
        editor = self.editor
        own = next(iter(editor.problem.proposals), None) if self.choice.scenario else None
        is_blank = self.choice != AS_THEY_ARE and not editor.draft.version
        if left:
            schools = locked_schools(left, editor.problem)
            if is_blank and not own and (schools >= 0).any():
                self._tell_of_locks(left, schools >= 0)
                return editor.finish_around(schools)
            self._tell_of_locks(left, editor.draft.locked & (editor.draft.zone == schools))
        if is_blank:
            editor.start(own or RECOMMENDED)
        elif own:
            editor.offer(own)
        else:
            editor.tell()

    def _tell_of_locks(self, left: EditedPlan, held_here: Flags) -> None:
        if held_here.any():
            self.editor.preface.append(Note("locks_hold_here", units=int(held_here.sum())))
        if behind := int((left.locked & ~held_here).sum()):
            self.editor.preface.append(Note("locks_stay_behind", units=behind))

    def switch(self, scenario: str | None, close: list[str]) -> None:
        self.editor.refuse_while_searching()
        if unknown := [school for school in close if school not in self.problem.school_ids]:
            raise RefusedError(f"There is no school {unknown[0]}.")
        left = self.editor.draft
        choice = OpenSchools(scenario, tuple(sorted(close)))
        problem = choice.problem(self.problem)
        checked(self.limits.held_in(problem)[0].on(problem))
        self._open(choice)
        self.mark()
        self.begin(left)

    def set_limits(self, low: float, high: float, cap: float) -> None:
        if low >= high:
            raise RefusedError("The band's lower end must be under its upper end.")
        typed = BandAndCap(utilisation=(low, high), max_moved=cap)
        changed = typed.beyond(self.editor.problem)  # What is left as the form showed it says nothing of other schools.
        self.editor.set_limits(typed)
        self.limits = self.limits.model_copy(update=changed.as_rules)
        self._leave_to_settings(changed)

    def reset_limits(self) -> None:
        self.editor.set_limits(BandAndCap())
        self.limits = BandAndCap()
        self.mark()

    def _leave_to_settings(self, limits: BandAndCap) -> None:
        """Those of them that the settings have anyway, both for these schools and for the schools as they are."""
        differing = limits.beyond(self.problem).as_rules | self.editor.limits.as_rules
        self.limits = self.limits.without(*(limits.as_rules.keys() - differing.keys()))
        self.mark()

    def save(self, name: str, replace: bool, keep_limits: bool) -> None:
        """Where schools close or open it is saved as a scenario, since a proposal could not say so."""
        editor = self.editor
        kept = editor.limits if keep_limits else BandAndCap()
        request = saving.Request(self.problem, self.year, editor.plan, name, replace, kept)
        saved = saving.as_proposal(request) if self.choice == AS_THEY_ARE else saving.as_scenario(request, self.choice)
        self.problem = saved.level
        if saved.plan.problem.scenario == self.choice.scenario:  # Another scenario is among the choices instead.
            editor.add_plan(saved.plan.name, saved.plan.zone, saved.plan.heading)
            editor.offered = None
        notes = saved.notes
        if editor.limits.notes and not keep_limits:
            notes.append(Note("limits_are_not_saved", limits=editor.limits.notes))
        editor.judge_by(self.choice.problem(self.problem), editor.limits)
        self._leave_to_settings(kept)
        editor.tell(*notes, *scores.cautions(saved.plan), Note("next_run_reports_it"))

    @property
    def stamp(self) -> str:
        """A page that has not seen this may change nothing."""
        rules = self.editor.problem.settings.rules
        return f"{self.key} {self.editor.draft.version} {rules.utilisation} {rules.max_moved}"

    def state(self) -> dict[str, Any]:
        drafted = [one for one in self._closures if (self.folder / one.draft_name(self.problem)).exists()]
        others = other_choices(self.problem, self.choice, self.editor.problem.school_ids, drafted)
        choices = [{"title": title, **one._asdict()} for title, one in others]
        own = {"key": self.key, "stamp": self.stamp, "choices": choices, "canReset": bool(self.limits.as_rules)}
        return self.editor.state() | own

    def groups(self) -> dict[str, Any]:
        plan = self.editor.plan
        return self.group_shares.of(plan) if plan.problem.groups else {"groups": [], "rows": []}
