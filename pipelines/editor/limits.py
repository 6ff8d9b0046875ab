"""A band and a cap that are set on the page, in place of those of the settings."""

from typing import Any

import numpy as np
from pydantic import BaseModel

from pipelines.editor.refusals import RefusedError, in_sentences
from spatial_ops.findings import InputError
from spatial_ops.notes import Note
from spatial_ops.plans.counting import forced_share, round_up
from spatial_ops.plans.enrolment import TOLERANCE
from spatial_ops.plans.problem import Problem
from spatial_ops.plans.rule_set import RuleSet, rule_set
from spatial_ops.plans.rules.cap import Cap
from spatial_ops.settings import DEFAULT_BAND, Band, Share

_ROUNDING = 1e-6  # Of the page's figures.


class BandAndCap(BaseModel, frozen=True):
    """Keys of [rules]. One that is None is left to the settings, so that a default cap still grows with a closure."""

    utilisation: Band | None = None
    max_moved: Share | None = None

    @property
    def as_rules(self) -> dict[str, Any]:
        return self.model_dump(exclude_none=True)

    @property
    def notes(self) -> list[Note]:
        """Each is a phrase."""
        found = []
        if self.utilisation:
            found.append(Note("a_band", low=100 * self.utilisation[0], high=100 * self.utilisation[1]))
        if self.max_moved is not None:
            found.append(Note("a_cap", cap=100 * self.max_moved))
        return found

    def on(self, problem: Problem) -> Problem:
        return problem.with_rules(**self.as_rules) if self.as_rules else problem

    def without(self, *keys: str) -> "BandAndCap":
        return self.model_copy(update=dict.fromkeys(keys))

    def beyond(self, problem: Problem) -> "BandAndCap":
        """Those that would change it."""
        is_same = np.isclose(shares_of(self.on(problem)), shares_of(problem), rtol=0, atol=_ROUNDING)
        by_key = {"utilisation": is_same[:2].all(), "max_moved": is_same[2]}
        return self.without(*(key for key in by_key if by_key[key]))

    def held_in(self, problem: Problem) -> tuple["BandAndCap", list[Note]]:
        """On coming to other schools, and what is said. A cap that their closures alone would pass is set aside."""
        held = self.beyond(problem)
        notes = []
        if held.max_moved is not None and (forced := least_cap(problem)) > held.max_moved + TOLERANCE:
            notes.append(Note("cap_is_set_aside", cap=100 * held.max_moved, forced=forced))
            held = held.without("max_moved")
        if held.notes:
            notes.append(Note("limits_still_hold", limits=held.notes))
        return held, notes


def shares_of(problem: Problem) -> list[float]:
    """The band's ends, and the cap."""
    stated = problem.settings.rules
    return [*(stated.utilisation or DEFAULT_BAND), Cap(problem, stated).share]


def least_cap(problem: Problem) -> float:
    """What closures and locks alone move."""
    return forced_share(rule_set(problem, max_moved=1.0).constraints)


def checked(problem: Problem, has_locks: bool = False) -> RuleSet:
    """Refuses rules that contradict each other, in words about the page."""
    try:
        return rule_set(problem)
    except InputError as error:
        if any(found.place != "[rules] max_moved" for found in error.findings):
            raise RefusedError(in_sentences(error)) from None
        least = min(1.0, round_up(least_cap(problem)))
        ending = ", or unlock some units." if has_locks else "."
        remedy = f"Raise the cap to {least:.1%} or more, under “Band and cap”{ending}"
        raise RefusedError(f"That was not done: {error.findings[0].cause}. {remedy}") from None
