"""Adds a scenario, with its plan, to a year's settings. What the file holds already is left as it is."""

import re
import tomllib
import unicodedata
from pathlib import Path

from spatial_ops.findings import Findings, refusal, some
from spatial_ops.formats.text import unicode_codec
from spatial_ops.inputs.district import years_in
from spatial_ops.inputs.settings_file import read_settings
from spatial_ops.onboarding.toml_lines import as_key, comment, line
from spatial_ops.saving import save
from spatial_ops.settings import SETTINGS_FILE, Scenario

_LONGEST_NAME = 60
_ANY_BYTES = "latin-1"
_BEYOND_ASCII = re.compile(r"[^\0-\x7f]")


def add_scenario(district: Path, year: str, wanted: str, scenario: Scenario, plan: bytes, about: str) -> str:
    """Returns its name: the nearest to `wanted` that no other scenario or file has."""
    refuse_shared_settings(district, year)
    folder = district / year
    taken = {name.casefold() for name in read_settings(district, year, Findings()).scenarios}
    name = stem = _as_a_name(wanted)
    number = 1
    while name.casefold() in taken or (folder / plan_file(name)).exists():
        number += 1
        name = f"{stem}-{number}"
    keys = scenario.model_dump(exclude_defaults=True) | {"plan": {"file": plan_file(name)}}
    lines = [comment(about), f"[scenarios.{as_key(name)}]", *(line(key, value) for key, value in keys.items())]
    settings = _with_lines(folder / SETTINGS_FILE, f"{year}/{SETTINGS_FILE}", lines)
    save(folder / plan_file(name), plan)
    try:
        save(folder / SETTINGS_FILE, settings)
    except OSError:
        (folder / plan_file(name)).unlink()
        raise
    return name


def _as_a_name(wanted: str) -> str:
    """Its letters, marks and digits, in any script. It also names a file."""
    kept = (
        letter if unicodedata.category(letter)[0] in "LMN" else " " for letter in unicodedata.normalize("NFC", wanted)
    )
    return "-".join("".join(kept).split())[:_LONGEST_NAME] or "scenario"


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
    """In a file that is not Unicode they are written in ASCII, which suits whatever code page it has."""
    old = path.read_bytes() if path.is_file() else b""
    encoding = (unicode_codec(old) or _ANY_BYTES) if old else "utf-8"
    text = old.decode(encoding)
    newline = "\r\n" if "\r\n" in text else "\n"
    added = newline.join(lines)
    if encoding == _ANY_BYTES:
        added = _BEYOND_ASCII.sub(lambda found: f"\\U{ord(found[0]):08x}", added)
    added = 2 * newline * bool(old) + added + newline
    try:
        tomllib.loads(_BEYOND_ASCII.sub(lambda found: f"x{ord(found[0])}", text.lstrip("\ufeff")) + added)
    except tomllib.TOMLDecodeError:
        remedy = "Write its scenarios as [scenarios.NAME], each on lines of its own, and try again."
        raise refusal(label, "scenarios", "another scenario cannot be added at its end", remedy) from None
    return old + added.encode(encoding)
