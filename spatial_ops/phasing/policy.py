"""Who may finish at their old school."""

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

from spatial_ops.findings import InputError, listed, refusal
from spatial_ops.formats.year_names import first_year, school_year
from spatial_ops.inputs.students.grades import IN_TURN, KNOWN_GRADES, grade_named, grades_of
from spatial_ops.notes import Note
from spatial_ops.plans.problem import Problem
from spatial_ops.settings import SETTINGS_FILE, of_level

_UNGRADED = "UG"


class Policy(NamedTuple):
    grades: tuple[str, ...]  # The level's, the youngest first.
    stay: tuple[str, ...]
    take_up: float
    first_year: int

    @classmethod
    def of(cls, problem: Problem, stay: Sequence[str | int] | None = None, take_up: float | None = None) -> "Policy":
        """Each argument stands in for its setting."""
        settings = problem.settings
        grades = level_grades(problem)
        named = [grade_named(str(grade)) for grade in (settings.phase_in.stay if stay is None else stay)]
        if odd := [
            grade for grade in named if grade not in (*grades, *(_every_grade(problem) if stay is None else ()))
        ]:
            where = (SETTINGS_FILE, "[phase_in] stay") if stay is None else ("phase-in", "stay")
            raise refusal(*where, f'there is no grade "{odd[0]}"', f"Level {problem.level} has {listed(grades, 20)}.")
        take_up = settings.phase_in.take_up if take_up is None else take_up
        if not 0 <= take_up <= 1:
            raise refusal("phase-in", "take_up", f"{take_up} is no share", "Give one from 0 to 1, such as 0.8.")
        return cls(grades, tuple(grade for grade in grades if grade in named), take_up, plans_first_year(problem))

    @property
    def years(self) -> int:
        """For how many years some may stay."""
        return len(self.grades) - self.grades.index(self.stay[0]) if self.stay else 0

    @property
    def first_school_year(self) -> str:
        return school_year(self.first_year)

    @property
    def title(self) -> Note:
        if not self.stay:
            return Note("everyone_at_once")
        if self.stay == self.grades[1:] and len(self.stay) > 1:
            return Note("start_with", grade=grade_note(self.grades[0]))
        return Note("grades_may_stay", number=len(self.stay), grades=self.stay)

    def usual(self) -> list["Policy"]:
        """Nobody, the oldest grade, the oldest two, and all but the entry grade; and this one."""
        older = self.grades[1:]
        stays = dict.fromkeys([(), older[-1:], older[-2:], older, self.stay])
        return [self._replace(stay=stay) for stay in sorted(stays, key=len)]


def plans_first_year(problem: Problem) -> int:
    """In a later year's folder, the plan has begun."""
    own = of_level(problem.settings.phase_in.first_year, problem.level)
    return max(first_year(own or problem.year), first_year(problem.year))


def grade_note(grade: str) -> Note:
    return {"K": Note("kindergarten"), "PK": Note("pre_kindergarten")}.get(grade, Note("numbered_grade", grade=grade))


def level_grades(problem: Problem) -> tuple[str, ...]:
    """Children pass through them a year at a time, which those with no grade do not. They skip none between."""
    grades = [grade for grade in grades_of(problem.level, problem.settings) if grade != _UNGRADED]
    if not {*grades} <= {*KNOWN_GRADES}:
        return tuple(grades)
    places = [IN_TURN.index(grade) for grade in grades if grade in IN_TURN]
    between = IN_TURN[min(places, default=0) : max(places, default=0)]
    return tuple(sorted({*grades, *between}, key=KNOWN_GRADES.index))


def has_grades(problem: Problem) -> bool:
    with suppress(InputError):
        return bool(level_grades(problem))
    return False


def can_be_phased(problem: Problem) -> bool:
    return problem.has_today and has_grades(problem)


def _every_grade(problem: Problem) -> set[str]:
    stated = {grade for level in problem.settings.levels.values() for grade in (*level.grades, *level.by_grade)}
    return {*map(grade_named, stated), *IN_TURN}
