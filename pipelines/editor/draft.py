"""The plan being edited. Each step is on disk before it counts, so a closed tab or a killed server loses none."""

import hashlib
import json
import os
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from spatial_ops.arrays import Flags, Ints
from spatial_ops.findings import refusal
from spatial_ops.notes import Note
from spatial_ops.plans.problem import NO_SCHOOL, Problem
from spatial_ops.plans.rule_set import rule_set

FORMAT_VERSION = 1


def draft_name(level: str, scenario: str | None) -> str:
    """A scenario's name may hold anything, so its hash stands for it."""
    own = f"-{hashlib.sha256(scenario.encode()).hexdigest()[:10]}" if scenario else ""
    return f".rezone-draft-{level}{own}.jsonl"


def as_saved(zone: Ints) -> Ints:
    """A unit whose school closes has none, as in a file of the plan. Its students then count as moved."""
    return zone.clip(min=NO_SCHOOL)


class Step(NamedTuple):
    """Only the units that it changes."""

    label: str
    units: Ints
    before: Ints
    after: Ints
    was_locked: Flags
    is_locked: Flags


class EditedPlan:
    """Its file has a line for each step, undo and redo. They use ids, so as to outlast a change of data."""

    def __init__(self, problem: Problem, path: Path) -> None:
        self.problem = problem
        self.path = path
        self.zone = as_saved(problem.today)
        if not problem.has_today:
            self.zone[rule_set(problem).constraints.anchors] = np.arange(len(problem.schools))
        self.locked = np.zeros(len(self.zone), bool)
        self.done: list[Step] = []
        self.undone: list[Step] = []
        self.version = 0
        self.notes: list[Note] = []
        if path.is_file():
            self._replay()

    def change(self, label: str, zone: Ints, locked: Flags, even_if_empty: bool = False) -> None:
        zone = as_saved(zone)
        units = np.flatnonzero((zone != self.zone) | (locked != self.locked))
        if len(units) or even_if_empty:
            schools = [self.problem.school_ids[school] if school >= 0 else None for school in zone[units]]
            ids = self.problem.unit_ids[units].tolist()
            self._write({"label": label, "units": ids, "schools": schools, "locked": locked[units].tolist()})
            self._do(label, units, zone[units], locked[units])

    def undo(self) -> None:
        if self.done:
            self._write({"go": "back"})
            self._go("back")

    def redo(self) -> None:
        if self.undone:
            self._write({"go": "forward"})
            self._go("forward")

    def after(self, steps: int) -> tuple[Ints, Flags]:
        """The zones and locks as they were when so many steps were done."""
        zone, locked = self.zone.copy(), self.locked.copy()
        for step in reversed(self.done[steps:]):
            zone[step.units], locked[step.units] = step.before, step.was_locked
        return zone, locked

    def _do(self, label: str, units: Ints, schools: Ints, locked: Flags) -> None:
        self.undone = [Step(label, units, self.zone[units], schools, self.locked[units], locked)]
        self._go("forward")

    def _go(self, way: str) -> None:
        source, target = (self.done, self.undone) if way == "back" else (self.undone, self.done)
        if source:
            step = source.pop()
            target.append(step)
            self.zone[step.units] = step.before if way == "back" else step.after
            self.locked[step.units] = step.was_locked if way == "back" else step.is_locked
            self.version += 1

    def _write(self, entry: dict[str, Any]) -> None:
        with self.path.open("a", encoding="ascii") as file:
            # The line break comes first, so that a line cut short by a kill spoils no other.
            file.write("\n" + json.dumps(entry | {"format_version": FORMAT_VERSION}))
            file.flush()
            os.fsync(file.fileno())

    def _replay(self) -> None:
        unread = 0
        gone: set[str] = set()
        for line in filter(None, self.path.read_text(encoding="ascii", errors="replace").splitlines()):
            try:
                entry = json.loads(line)
                is_newer = entry["format_version"] > FORMAT_VERSION
                if not is_newer:
                    gone |= self._again(entry)
            except (ValueError, KeyError, TypeError, IndexError):
                unread += 1
                continue
            if is_newer:
                raise refusal(
                    str(self.path), "", "a later release wrote this draft", "Upgrade rezone, or move it away."
                )
        if self.done:
            self.notes.append(Note("draft_is_back", steps=len(self.done)))
        if unread:
            self.notes.append(Note("draft_is_torn", steps=unread))
        if gone:
            self.notes.append(Note("draft_is_outdated", units=len(gone)))

    def _again(self, entry: dict[str, Any]) -> set[str]:
        """Returns the units that are gone, or whose school is."""
        if "go" in entry:
            self._go(entry["go"])
            return set()
        units = self.problem.unit_ids.get_indexer(entry["units"])
        schools = self.problem.school_ids.get_indexer([school or "" for school in entry["schools"]])
        known = (units >= 0) & ((schools != NO_SCHOOL) | np.array([not school for school in entry["schools"]], bool))
        self._do(entry["label"], units[known], schools[known], np.array(entry["locked"], bool)[known])
        return {unit for unit, is_known in zip(entry["units"], known, strict=True) if not is_known}
