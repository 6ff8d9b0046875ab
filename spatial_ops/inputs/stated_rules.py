"""The rules, scenarios and closures of one level, with their ids spelt as the files spell them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from spatial_ops.findings import Findings, did_you_mean, some
from spatial_ops.inputs.ids import Ids
from spatial_ops.inputs.level_names import is_level
from spatial_ops.inputs.settings_file import overlay
from spatial_ops.settings import HOME, SETTINGS_FILE, Closures, Level, Opening, Rules, Scenario, Settings

# Given "unit" or "school" and an id: the first later year that has it, if any.
LaterYear = Callable[[str, str], str | None]


@dataclass(frozen=True)
class StatedRules:
    level: str
    settings: Settings
    units: Ids
    schools: dict[str, Ids]  # By level.
    later_year: LaterYear
    findings: Findings

    def rules(self) -> Rules:
        """[rules] under the level's own."""
        own = self.settings.levels.get(self.level, Level()).rules
        shared = self._spelt_rules(self.settings.rules, is_shared=True)
        return Rules.model_validate(overlay(shared, self._spelt_rules(own, is_shared=False)))

    def _spelt_rules(self, rules: Rules, is_shared: bool) -> dict[str, Any]:
        """Shared rules on other levels' schools are left out."""
        stated = rules.model_dump(exclude_unset=True)
        key: str
        for key in [key for key in ("school_utilisation", "locked", "barred") if key in stated]:
            place = f"[rules] {key}"
            own = {name: value for name, value in stated[key].items() if not (is_shared and self._is_elsewhere(name))}
            if key == "school_utilisation":
                stated[key] = self._one_a_school(self.schools[self.level], own, place)
            else:
                by_school = self._by_school(self.schools[self.level], own, place).items()
                stated[key] = {
                    school: self._spelt(self.units, [unit for units in lists for unit in units], place)
                    for school, lists in by_school
                }
        for key in [key for key in ("together", "barriers", "bridges") if key in stated]:
            groups = [self._spelt(self.units, group, f"[rules] {key}") for group in stated[key]]
            stated[key] = [group for group in groups if len(set(group)) > 1]
        return stated

    def _is_elsewhere(self, school: str) -> bool:
        levels = [level for level, ids in self.schools.items() if ids.position(school) >= 0]
        return bool(levels) and self.level not in levels

    def _by_school(self, schools: Ids, stated: dict[str, Any], place: str) -> dict[str, list[Any]]:
        """A school may be named more than once, as by its id and by its name."""
        values: dict[str, list[Any]] = {}
        for name, value in stated.items():
            for school in self._spelt(schools, [name], place):
                values.setdefault(school, []).append(value)
        return values

    def _one_a_school(self, schools: Ids, stated: dict[str, Any], place: str) -> dict[str, Any]:
        by_school = self._by_school(schools, stated, place)
        for school, values in by_school.items():
            if len(set(values)) > 1:
                cause = f'school "{school}" is named twice, with different values: {some(values)}'
                self.findings.error(SETTINGS_FILE, place, cause, "Keep one.")
        return {school: values[0] for school, values in by_school.items()}

    def scenarios(self, levels: list[str], buildings: Ids) -> dict[str, Scenario]:
        found = {}
        for name, scenario in self.settings.scenarios.items():
            place = f"[scenarios.{name}]"
            if self._is_own_level(scenario.level, levels, place) and not self._is_for_later(scenario, buildings, place):
                new = [opening.school for opening in scenario.open]
                spelt = {
                    "open": self._openings(scenario, buildings, place),
                    "close": self._spelt(buildings, scenario.close, place),
                    "capacity": self._one_a_school(buildings, scenario.capacity, place),
                    "transfers": self._hosts(buildings, buildings, scenario.transfers, place, new),
                }
                found[name] = scenario.model_copy(update=spelt)
        return found

    def closures(self, levels: list[str], buildings: Ids) -> Closures:
        """Empty for the other levels."""
        stated = self.settings.closures
        if not stated.model_fields_set or not self._is_own_level(stated.level, levels, "[closures]"):
            return Closures()
        schools = self.schools[self.level]
        spelt = {key: self._spelt(schools, getattr(stated, key), f"[closures] {key}") for key in ("among", "keep")}
        hosts = stated.transfers
        hosts = hosts if isinstance(hosts, str) else self._hosts(schools, buildings, hosts, "[closures] transfers")
        return stated.model_copy(update=spelt | {"level": self.level, "transfers": hosts})

    def _hosts(
        self, senders: Ids, hosts: Ids, stated: dict[str, str], place: str, new: Sequence[str] = ()
    ) -> dict[str, str]:
        spelt = {}
        for sender, host in stated.items():
            if host in new or host.casefold() == HOME:
                spelt[sender] = host if host in new else HOME
            else:
                for found in self._spelt(hosts, [host], place):
                    spelt[sender] = found
        return self._one_a_school(senders, spelt, place)

    def _is_own_level(self, named: str | None, levels: list[str], place: str) -> bool:
        if named is None:
            if len(levels) > 1:
                self.findings.error(SETTINGS_FILE, place, "it names no `level`", f"The levels are {some(levels)}.")
            return len(levels) == 1
        if not any(is_level(named, known, self.settings) for known in levels):
            remedy = f"{did_you_mean(named, levels)}The levels are {some(levels)}."
            self.findings.error(SETTINGS_FILE, place, f'there is no level "{named}"', remedy)
        return is_level(named, self.level, self.settings)

    def _is_for_later(self, scenario: Scenario, buildings: Ids, place: str) -> bool:
        named = [(self.units, opening.unit) for opening in scenario.open if opening.unit]
        named += [(buildings, school) for school in [*scenario.close, *scenario.capacity]]
        return any(self._comes_later(known, text, place, "The scenario") for known, text in named)

    def _openings(self, scenario: Scenario, buildings: Ids, place: str) -> list[Opening]:
        openings: list[Opening] = []
        for opening in scenario.open:
            if opening.school in buildings.ids + [earlier.school for earlier in openings]:
                cause = f'school "{opening.school}" exists already'
                self.findings.error(SETTINGS_FILE, place, cause, "Give it a new id.")
            if (opening.longitude is None) != (opening.latitude is None):
                cause = "a site needs both longitude and latitude"
                self.findings.error(SETTINGS_FILE, place, cause, "Give both, or neither.")
            site = self._spelt(self.units, [opening.unit], place) if opening.unit else []
            openings.append(opening.model_copy(update={"unit": next(iter(site), None)}))
        return openings

    def _spelt(self, known: Ids, texts: Sequence[str], place: str) -> list[str]:
        present = [text for text in texts if not self._comes_later(known, text, place, "It")]
        positions = known.match(present, SETTINGS_FILE, place, self.findings)
        return [known.ids[position] for position in positions if position >= 0]

    def _comes_later(self, known: Ids, text: str, place: str, subject: str) -> bool:
        """One district.toml serves every year, so it may name what an earlier year does not have yet."""
        year = self.later_year(known.noun, text) if known.position(text) < 0 else None
        if year is not None:
            cause = f'{known.noun} "{text}" is new in {year}'
            self.findings.warn(SETTINGS_FILE, place, cause, f"{subject} is left out here for the years before.")
        return year is not None
