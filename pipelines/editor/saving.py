"""Saves the plan on screen, as a proposal or as a scenario. Nothing is replaced unasked, or without a copy."""

import unicodedata
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from pipelines.editor.choice import OpenSchools
from pipelines.editor.limits import BandAndCap
from pipelines.editor.plan_files import keep_copy, proposal_path
from pipelines.editor.refusals import ExistsError, RefusedError
from spatial_ops.findings import InputError
from spatial_ops.inputs.year import Year
from spatial_ops.notes import Note
from spatial_ops.onboarding.new_scenario import LONGEST_NAME, put_scenario, save_with_plan
from spatial_ops.onboarding.settings_edits import SettingsEdit, header_of
from spatial_ops.plans.names import Kind
from spatial_ops.plans.plan import Plan
from spatial_ops.plans.problem import Problem
from spatial_ops.plans.rule_set import rule_set
from spatial_ops.plans.scenarios import with_scenario
from spatial_ops.report.plan_csv import plan_csv
from spatial_ops.saving import save
from spatial_ops.settings import Scenario

_ABOUT = "Saved by the editor"


class Request(NamedTuple):
    level: Problem  # With its schools as they are.
    year: Year
    plan: Plan
    typed: str
    may_replace: bool
    limits: BandAndCap  # To keep in the settings.

    @property
    def name(self) -> str:
        return unicodedata.normalize("NFC", self.typed.strip())


class Saved(NamedTuple):
    """The level and the plan as a command would now read them."""

    level: Problem
    plan: Plan
    notes: list[Note]


def as_proposal(request: Request) -> Saved:
    level, year, plan = request.level, request.year, request.plan
    path = proposal_path(plan, year, request.name.removesuffix(".csv"))
    if path.exists() and not request.may_replace:
        raise ExistsError(f"plans/{path.name} exists already. If you replace it, a copy is kept.")
    level = replace(request.limits.on(level), proposals=level.proposals | {path.stem: plan.zone})
    edit = None
    kept = []
    if request.limits.as_rules:
        edit = SettingsEdit(year.files.folder.parent, year.name)
        kept.append(_put_limits(edit, request, request.limits))
    if request.limits.max_moved is not None:
        _check_cap(level, level.settings.scenarios, "Save without the cap, or give that scenario its own `max_moved`.")
    notes = [Note("saved_as_proposal", file=year.files.label(path)), *keep_copy(path, year), *kept]
    if edit:
        save_with_plan(edit, path, plan_csv(plan))
    else:
        save(path, plan_csv(plan))
    return Saved(level, Plan(level, plan.zone, path.stem), notes)


def as_scenario(request: Request, choice: OpenSchools) -> Saved:
    """A cap is kept as the scenario's own. A scenario has no band, so that is kept for the level."""
    level, year, plan = request.level, request.year, request.plan
    edit = SettingsEdit(year.files.folder.parent, year.name)
    name = _scenario_name(request, edit)
    scenario = choice.as_scenario(level)
    if request.limits.max_moved is not None:
        scenario = scenario.model_copy(update={"max_moved": request.limits.max_moved})
    old = level.settings.scenarios.get(name)
    is_redefined = old is not None and _changes(old) != _changes(scenario)
    if old and not request.may_replace:
        differs = ", with other changes to the schools" if is_redefined else ""
        raise ExistsError(f"The scenario “{name}” exists already{differs}. If you replace it, a copy is kept.")
    # One that stays the same keeps the settings' own spelling of its schools.
    written = scenario if is_redefined else edit.settings.scenarios.get(name, scenario)
    path = put_scenario(edit, name, written.model_copy(update={"max_moved": scenario.max_moved}), _ABOUT)
    band = request.limits.without("max_moved")
    kept = [_put_limits(edit, request, band)] if band.as_rules else []
    if (cap := request.limits.without("utilisation")).as_rules:
        kept.append(_where_kept(cap, edit, ("scenarios", name)))
    level = _with_saved(band.on(level), name, scenario, plan, choice)
    _check_cap(level, [name], "Keep the cap that you set, too.")
    notes = [Note("saved_as_scenario", name=name), *keep_copy(path, year)]
    if is_redefined:
        notes += keep_copy(edit.path, year)
    save_with_plan(edit, path, plan_csv(plan))
    return Saved(level, Plan(with_scenario(level, name), plan.zone).called(Kind.SCENARIO, name), notes + kept)


def _put_limits(edit: SettingsEdit, request: Request, limits: BandAndCap) -> Note:
    if not edit.settings.levels:  # Once one level is named, those that are not are left out.
        for level in request.year.levels:
            edit.put(("levels", level), {})
    level = request.level.level
    path = "levels", next((one for one in edit.table("levels") if one.lower() == level), level), "rules"
    edit.put(path, edit.table(*path) | limits.model_dump(mode="json", exclude_none=True), _ABOUT)
    return _where_kept(limits, edit, path)


def _where_kept(limits: BandAndCap, edit: SettingsEdit, path: tuple[str, ...]) -> Note:
    return Note("limits_are_saved", limits=limits.notes, file=edit.label, table=header_of(path))


def _check_cap(level: Problem, scenarios: Iterable[str], remedy: str) -> None:
    """No scenario is left with a cap that its closures alone pass, for which `rezone run` would refuse it."""
    for name in scenarios:
        try:
            rule_set(with_scenario(level, name))
        except InputError as error:
            raise RefusedError(f"That was not saved: in “{name}”, {error.findings[0].cause}. {remedy}") from None


def _scenario_name(request: Request, edit: SettingsEdit) -> str:
    """As it was typed, unless a scenario has it in other capitals."""
    typed = request.name
    if not (0 < len(typed) <= LONGEST_NAME and typed.isprintable()):
        raise RefusedError(f"Give it a name, of up to {LONGEST_NAME} letters.")
    stated = edit.settings.scenarios
    name = next((one for one in stated if typed not in stated and one.casefold() == typed.casefold()), typed)
    if name in stated and name not in request.level.settings.scenarios:
        raise RefusedError(f"A scenario that is not open here, such as another level's, is called “{name}”.")
    if name not in stated and name.casefold() in map(str.casefold, request.level.proposals):
        raise RefusedError(f"A proposal is called “{name}”. Choose another name.")
    return name


def _changes(scenario: Scenario) -> dict[str, object]:
    return scenario.model_dump(exclude={"level", "plan", "max_moved"}) | {"close": sorted(scenario.close)}


def _with_saved(level: Problem, name: str, scenario: Scenario, plan: Plan, choice: OpenSchools) -> Problem:
    trips = level.trips
    if len(trips):  # Those to a school that opens go by its scenario's name.
        own = trips[trips["scenario"].isin([choice.scenario or ""])].assign(scenario=name)
        trips = pd.concat([trips[~trips["scenario"].isin([name])], own], ignore_index=True)
    settings = level.settings.model_copy(update={"scenarios": level.settings.scenarios | {name: scenario}})
    return replace(level, settings=settings, trips=trips, scenario_plans=level.scenario_plans | {name: plan.zone})
