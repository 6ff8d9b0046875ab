"""The rules and scenarios of one level, with their ids checked, and the edges that they change."""

from typing import Any

import numpy as np
import pandas as pd

from spatial_ops.findings import Findings, did_you_mean, some
from spatial_ops.graph.islands import bridges, islands
from spatial_ops.inputs.ids import Ids
from spatial_ops.inputs.level_names import is_level
from spatial_ops.inputs.settings_file import SETTINGS_FILE, overlay
from spatial_ops.inputs.units import Geography
from spatial_ops.settings import Level, Opening, Rules, Scenario, Settings


def rules_of(level: str, settings: Settings, units: Ids, schools: dict[str, Ids], findings: Findings) -> Rules:
    """[rules] under the level's own, with ids as the files spell them. Rules on other levels' schools are left out."""
    own = settings.levels.get(level, Level()).rules
    stated = overlay(settings.rules.model_dump(exclude_unset=True), own.model_dump(exclude_unset=True))
    for key in ("school_utilisation", "locked", "barred"):
        by_school: dict[str, Any] = {}
        for school, value in stated.get(key, {}).items():
            elsewhere = any(ids.position(school) >= 0 for ids in schools.values())
            if schools[level].position(school) < 0 and elsewhere and school not in getattr(own, key):
                continue
            for name in _spelt(schools[level], [school], f"[rules] {key}", findings):
                by_school[name] = (
                    value if key == "school_utilisation" else _spelt(units, value, f"[rules] {key}", findings)
                )
        stated[key] = by_school
    for key in ("together", "barriers", "bridges"):
        groups = [_spelt(units, group, f"[rules] {key}", findings) for group in stated.get(key, [])]
        stated[key] = [group for group in groups if len(set(group)) > 1]
    return Rules.model_validate(stated)


def scenarios_of(
    level: str, levels: list[str], settings: Settings, units: Ids, schools: Ids, findings: Findings
) -> dict[str, Scenario]:
    found = {}
    for name, scenario in settings.scenarios.items():
        place = f"[scenarios.{name}]"
        if not any(is_level(scenario.level, known, settings) for known in levels):
            remedy = f"{did_you_mean(scenario.level, levels)}The levels are {some(levels)}."
            findings.error(SETTINGS_FILE, place, f'there is no level "{scenario.level}"', remedy)
        if not is_level(scenario.level, level, settings):
            continue
        openings: list[Opening] = []
        for opening in scenario.open:
            if opening.school in schools.ids + [earlier.school for earlier in openings]:
                findings.error(SETTINGS_FILE, place, f'school "{opening.school}" exists already', "Give it a new id.")
            if (opening.longitude is None) != (opening.latitude is None):
                findings.error(
                    SETTINGS_FILE, place, "a site needs both longitude and latitude", "Give both, or neither."
                )
            site = _spelt(units, [opening.unit], place, findings) if opening.unit else []
            openings.append(opening.model_copy(update={"unit": next(iter(site), None)}))
        capacity = {
            spelt: seats
            for school, seats in scenario.capacity.items()
            for spelt in _spelt(schools, [school], place, findings)
        }
        close = _spelt(schools, scenario.close, place, findings)
        found[name] = scenario.model_copy(update={"open": openings, "close": close, "capacity": capacity})
    return found


def _spelt(known: Ids, texts: list[str], place: str, findings: Findings) -> list[str]:
    return [known.ids[position] for position in known.match(texts, SETTINGS_FILE, place, findings) if position >= 0]


def edges_of(place: Geography, units: Ids, rules: Rules, settings: Settings, findings: Findings) -> pd.DataFrame:
    """The borders, with barriers marked, the user's bridges, and a bridge to each island that has none."""
    ids = np.array(units.ids, object)
    edges = {(a, b): (length, kind) for a, b, length, kind in place.edges.itertuples(index=False)}

    def pair(one: int, other: int) -> tuple[int, int]:
        return min(one, other), max(one, other)

    for ends in rules.bridges:
        edges.setdefault(pair(*map(units.position, ends)), (0.0, "bridge"))
    a, b = np.array(list(edges), int).reshape(-1, 2).T
    if cut_off := islands(len(ids), a, b):
        members = ids[np.concatenate(cut_off)]
        remedy = "Join them with [rules] bridges."
        if place.shapes is not None and settings.geometry.bridge_islands:
            built = bridges(place.shapes.to_numpy(), a, b)
            edges |= {pair(*ends): (0.0, "bridge") for ends in built}
            remedy = f"Bridged {some(f'{ids[own]} to {ids[near]}' for own, near in built)}; [rules] bridges overrides."
        findings.warn(units.source, "", f"islands: {some(members)}", remedy, members)
    for ends in rules.barriers:
        key = pair(*map(units.position, ends))
        if key not in edges or {*ends} in map(set, rules.bridges):
            cause = f"units {ends[0]} and {ends[1]} " + ("are also bridged" if key in edges else "share no border")
            findings.error(SETTINGS_FILE, "[rules] barriers", cause, "Remove the pair.", ends)
        else:
            edges[key] = (edges[key][0], "barrier")
    rows = [(ids[one], ids[other], *edges[one, other]) for one, other in sorted(edges)]
    return pd.DataFrame(rows, columns=["unit_a", "unit_b", "length", "kind"])
