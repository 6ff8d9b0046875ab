"""Which schools a plan is for: today's, a scenario's, or those left when some close."""

from collections.abc import Iterator
from typing import NamedTuple

from pipelines.editor.draft import draft_name
from spatial_ops.findings import listed
from spatial_ops.plans.problem import Problem
from spatial_ops.plans.scenarios import closing, with_closed, with_scenario
from spatial_ops.settings import Scenario


class OpenSchools(NamedTuple):
    """Each method takes the level with its schools as they are."""

    scenario: str | None = None
    close: tuple[str, ...] = ()  # Sorted.

    def is_in(self, level: Problem) -> bool:
        return self.scenario in (None, *level.settings.scenarios) and set(self.close) <= set(level.school_ids)

    def problem(self, level: Problem) -> Problem:
        if self.scenario:
            return with_scenario(level, self.scenario)
        return with_closed(level, self.close) if self.close else level

    def as_scenario(self, level: Problem) -> Scenario:
        return level.settings.scenarios[self.scenario] if self.scenario else closing(level, self.close)

    def about(self, level: Problem) -> str:
        if self.scenario:
            return f"scenario “{self.scenario}”"
        return f"closing {listed(level.school_names[school] for school in self.close)}" if self.close else ""

    def draft_name(self, level: Problem) -> str:
        return draft_name(level.level, self.scenario or "\n".join(self.close))


AS_THEY_ARE = OpenSchools()


def other_choices(level: Problem, now: OpenSchools, drafted: list[OpenSchools]) -> Iterator[tuple[str, OpenSchools]]:
    """Each with its title. `drafted` are the closures that have a draft."""
    if now != AS_THEY_ARE:
        yield "The schools as they are", AS_THEY_ARE
    for closure in drafted:
        if closure != now:
            yield f"Your draft, {closure.about(level)}", closure
    for name in level.settings.scenarios:
        if name != now.scenario:
            yield f"Scenario “{name}”", OpenSchools(name)
    for name, school in sorted(zip(level.names, level.school_ids, strict=True)):
        if level.has_today and school not in now.close:
            yield (
                f"{'Also close' if now.close else 'Close'} {name}",
                OpenSchools(close=tuple(sorted([*now.close, school]))),
            )
