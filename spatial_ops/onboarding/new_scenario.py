"""Adds a scenario, with its plan, to a year's settings. What the file holds already is left as it is."""

import re
import tomllib
from pathlib import Path

from spatial_ops.findings import Findings, refusal, some
from spatial_ops.formats.text import unicode_codec
from spatial_ops.inputs.district import years_in
from spatial_ops.inputs.settings_file import read_settings
from spatial_ops.onboarding.toml_lines import comment, line
from spatial_ops.saving import save
from spatial_ops.settings import SETTINGS_FILE, Scenario

_LONGEST_NAME = 60


def add_scenario(district: Path, year: str, wanted: str, scenario: Scenario, plan: bytes, about: str) -> str:
    """Returns its name: the nearest to `wanted` that no other scenario or file has."""
    refuse_shared_settings(district, year)
    folder = district / year
    taken = {name.casefold() for name in read_settings(district, year, Findings()).scenarios}
    name = stem = re.sub(r"[^A-Za-z0-9]+", "-", wanted).strip("-")[:_LONGEST_NAME] or "scenario"
    number = 1
    while name.casefold() in taken or (folder / plan_file(name)).exists():
        number += 1
        name = f"{stem}-{number}"
    keys = scenario.model_dump(exclude_defaults=True) | {"plan": {"file": plan_file(name)}}
    lines = [comment(about), f"[scenarios.{name}]", *(line(key, value) for key, value in keys.items())]
    settings = _with_lines(folder / SETTINGS_FILE, f"{year}/{SETTINGS_FILE}", lines)
    save(folder / plan_file(name), plan)
    try:
        save(folder / SETTINGS_FILE, settings)
    except OSError:
        (folder / plan_file(name)).unlink()
        raise
    return name


def refuse_shared_settings(district: Path, year: str) -> None:
    """A scenario names a plan in its year's folder, which another year that reads the same settings would lack."""
    real = (district / year / SETTINGS_FILE).resolve()
    others = [other for other in years_in(district) if not (district / other).samefile(district / year)]
    if real != (district / SETTINGS_FILE).resolve():
        others = [other for other in others if (district / other / SETTINGS_FILE).resolve() == real]
    if others:
        cause = f"through a link it also serves {some(others)}, where the scenario would have no plan"
        remedy = f"Give {year} a copy of its own, and try again. Nothing was changed."
        raise refusal(f"{year}/{SETTINGS_FILE}", "--save", cause, remedy)


def plan_file(name: str) -> str:
    return f"scenarios/{name}.csv"


def _with_lines(path: Path, label: str, lines: list[str]) -> bytes:
    """They are written in ASCII, which suits whatever code page the file has."""
    old = path.read_bytes() if path.is_file() else b""
    encoding = unicode_codec(old) or "latin-1"
    text = old.decode(encoding)
    newline = "\r\n" if "\r\n" in text else "\n"
    added = re.sub(r"[^\0-\x7f]", lambda found: f"\\U{ord(found[0]):08x}", newline.join(lines))
    added = 2 * newline * bool(old) + added + newline
    try:
        tomllib.loads(re.sub(r"[^\0-\x7f]", "x", text.lstrip("\ufeff")) + added)
    except tomllib.TOMLDecodeError:
        remedy = "Write its scenarios as [scenarios.NAME], each on lines of its own, and try again."
        raise refusal(label, "scenarios", "another scenario cannot be added at its end", remedy) from None
    return old + added.encode(encoding)
