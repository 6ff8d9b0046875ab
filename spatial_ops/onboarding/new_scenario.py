"""Puts a scenario, with its plan, in a year's settings."""

import unicodedata
from collections.abc import Callable
from pathlib import Path

from spatial_ops.findings import Findings, refusal
from spatial_ops.inputs.settings_file import overlay, read_settings
from spatial_ops.onboarding.settings_edits import SettingsEdit
from spatial_ops.onboarding.settings_edits import refuse_shared_settings as refuse_shared_settings
from spatial_ops.saving import numbered, save
from spatial_ops.settings import SETTINGS_FILE, Scenario

LONGEST_NAME = 60


def add_scenario(district: Path, year: str, wanted: str, scenario: Scenario, plan: bytes, about: str) -> str:
    """Returns its name: the nearest to `wanted` that no other scenario or file has."""
    edit = SettingsEdit(district, year)
    taken = {name.casefold() for name in edit.settings.scenarios}
    name = _nearest(wanted, lambda one: one.casefold() not in taken and not (district / year / plan_file(one)).exists())
    save_with_plan(edit, put_scenario(edit, name, scenario, about), plan)
    return name


def put_scenario(edit: SettingsEdit, name: str, scenario: Scenario, about: str) -> Path:
    """In place of any of that name. Returns where its plan is to go, which is over no file but its own."""
    folder = edit.path.parent
    files = {other: one.plan.file for other, one in edit.settings.scenarios.items() if one.plan}
    own = files.pop(name, None)

    def is_free(stem: str) -> bool:
        file = plan_file(stem)
        return file not in files.values() and (file == own or not (folder / file).exists())

    file = plan_file(_nearest(name, is_free))
    keys = scenario.model_dump(mode="json", exclude_defaults=True) | {"plan": {"file": file}}
    if name in edit.settings.scenarios and (
        shared := read_settings(edit.district, None, Findings()).scenarios.get(name)
    ):
        inherited = shared.model_dump(mode="json", exclude_defaults=True)
        if overlay(inherited, keys) != keys:
            cause = f"the scenario “{name}” is set otherwise, for every year, in the district's own {SETTINGS_FILE}"
            raise refusal(SETTINGS_FILE, f"[scenarios.{name}]", cause, "Choose another name.")
        keys = {key: value for key, value in keys.items() if inherited.get(key) != value}
    edit.put(("scenarios", name), keys, about)
    return folder / file


def save_with_plan(edit: SettingsEdit, path: Path, plan: bytes) -> None:
    """Both, or neither."""
    old = path.read_bytes() if path.exists() else None
    save(path, plan)
    try:
        edit.save()
    except OSError:
        if old is None:
            path.unlink()
        else:
            save(path, old)
        raise


def plan_file(name: str) -> str:
    return f"scenarios/{name}.csv"


def _nearest(wanted: str, is_free: Callable[[str], bool]) -> str:
    return next(filter(is_free, numbered(_as_a_name(wanted))))


def _as_a_name(wanted: str) -> str:
    """Its letters, marks and digits, in any script. It also names a file."""
    kept = (
        letter if unicodedata.category(letter)[0] in "LMN" else " " for letter in unicodedata.normalize("NFC", wanted)
    )
    return "-".join("".join(kept).split())[:LONGEST_NAME] or "scenario"
