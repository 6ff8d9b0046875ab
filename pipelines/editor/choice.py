"""Which schools a plan is for: today's, a scenario's, or those left when some of either close."""

from collections.abc import Collection, Iterator
from dataclasses import replace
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
        if self.scenario and self.close and self.is_in(level):
            settings = level.settings.model_copy(update={"scenarios": {self.scenario: self.as_scenario(level)}})
            return with_scenario(replace(level, settings=settings, scenario_plans={}), self.scenario)
        if self.scenario:
            return with_scenario(level, self.scenario)
        return with_closed(level, self.close) if self.close else level

    def as_scenario(self, level: Problem) -> Scenario:
        if not self.scenario:
            return closing(level, self.close)
        stated = level.settings.scenarios[self.scenario]
        return _with_closure(stated, closing(level, self.close)) if self.close else stated

    def about(self, level: Problem) -> str:
        scenario = f"scenario “{self.scenario}”" if self.scenario else ""
        closure = f"closing {listed(level.school_names[school] for school in self.close)}" if self.close else ""
        return ", also ".join(filter(None, [scenario, closure]))

    def draft_name(self, level: Problem) -> str:
        return draft_name(level.level, "\n".join(filter(None, [self.scenario, *self.close])))


def _with_closure(scenario: Scenario, closure: Scenario) -> Scenario:
    """Its plan is for other schools, and so is left out. No transfers are sent to a school that closes."""
    close = list(dict.fromkeys([*scenario.close, *closure.close]))
    hosts = {sender: host for sender, host in (closure.transfers | scenario.transfers).items() if host not in close}
    return scenario.model_copy(update={"close": close, "transfers": hosts, "plan": None})


AS_THEY_ARE = OpenSchools()


def other_choices(
    level: Problem, now: OpenSchools, still_open: Collection[str], drafted: list[OpenSchools]
) -> Iterator[tuple[str, OpenSchools]]:
    """Each with its title. `drafted` are the closures that have a draft."""
    if now != AS_THEY_ARE:
        yield "The schools as they are", AS_THEY_ARE
    for closure in drafted:
        if closure != now:
            yield f"Your draft, {closure.about(level)}", closure
    for name in level.settings.scenarios:
        if OpenSchools(name) != now:
            yield f"Scenario “{name}”", OpenSchools(name)
    for name, school in sorted(zip(level.names, level.school_ids, strict=True)):
        if level.has_today and school in still_open:
            yield (
                f"{'Close' if now == AS_THEY_ARE else 'Also close'} {name}",
                OpenSchools(now.scenario, tuple(sorted([*now.close, school]))),
            )
