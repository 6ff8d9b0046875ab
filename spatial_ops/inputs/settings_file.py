"""Reads district.toml, with a year's own file laid over it."""

import re
import tomllib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, get_args

from pydantic import ValidationError

from spatial_ops.findings import Finding, Findings, InputError, did_you_mean, refusal, some
from spatial_ops.formats import limits
from spatial_ops.formats.files import reading
from spatial_ops.formats.text import decode
from spatial_ops.formats.year_names import YEAR_NAME
from spatial_ops.settings import SETTINGS_FILE, Section, Settings

LEVEL_NAME = re.compile(r"[a-z0-9][a-z0-9_-]*")  # It becomes part of a path.


def read_settings(folder: Path, year: str | None, findings: Findings) -> Settings:
    documents: dict[str, dict[str, Any]] = {}
    for label in [SETTINGS_FILE] + ([f"{year}/{SETTINGS_FILE}"] if year else []):
        if (folder / label).is_file():
            documents[label] = _document(folder / label, label, documents, findings)
    merged: dict[str, Any] = {}
    for document in documents.values():
        merged = overlay(merged, document)
    try:
        settings = Settings.model_validate(merged | {"name": merged.get("name") or folder.resolve().name})
    except ValidationError as error:
        raise InputError([_finding(dict(detail), documents) for detail in error.errors()]) from None
    _check_years(settings)
    return settings


def _check_years(settings: Settings) -> None:
    stated = {f"[levels.{name}] forecasts": list(level.forecasts) for name, level in settings.levels.items()}
    forecast = sorted({year for years in stated.values() for year in years})
    first = settings.phase_in.first_year
    stated["[phase_in] first_year"] = list(first.values()) if isinstance(first, dict) else list(filter(None, [first]))
    for place, years in (stated | {"[schools] capacity_by_year": list(settings.schools.capacity_by_year)}).items():
        if odd := [year for year in years if not YEAR_NAME.fullmatch(year)]:
            raise refusal(SETTINGS_FILE, place, f'"{odd[0]}" is no year', 'Write it like "2027-28".')
    sources = ((one.school_forecasts, one.unit_forecasts, one.counts) for one in settings.levels.values())
    are_in_files = settings.counts.file or any(map(any, sources))
    for rules in (settings.rules, *(level.rules for level in settings.levels.values())):
        if not are_in_files or not all(map(YEAR_NAME.fullmatch, rules.forecast_years or ())):  # Or else once read.
            check_forecast_years(rules.forecast_years or [], forecast)


def check_forecast_years(wanted: list[str], forecast: list[str]) -> None:
    if unknown := [year for year in wanted if year not in forecast]:
        remedy = f"The forecasts are for {some(forecast) or 'no year'}."
        raise refusal(SETTINGS_FILE, "[rules] forecast_years", f'there is no forecast for "{unknown[0]}"', remedy)


def overlay(base: dict[str, Any], over: dict[str, Any]) -> dict[str, Any]:
    merged = dict(base)
    for key, value in over.items():
        nested = isinstance(value, dict) and isinstance(base.get(key), dict)
        merged[key] = overlay(base[key], value) if nested else value
    return merged


def parsed(text: str) -> dict[str, Any]:
    """Text that is pasted from a web page may have no-break spaces around its keys."""
    return tomllib.loads(re.sub(r"(?m)(^|(?<==))\xa0+|\xa0+(?==|$)", " ", text))


def _document(path: Path, label: str, above: dict[str, dict[str, Any]], findings: Findings) -> dict[str, Any]:
    with reading(label):
        limits.check(label, path.stat().st_size, limits.MAX_SETTINGS_BYTES, "bytes")
        data = path.read_bytes()
        text = decode(data, label, _stated_encoding(data, above.get(SETTINGS_FILE, {})), findings)
    limits.check_nesting(text, label)
    try:
        document = parsed(text)
    except tomllib.TOMLDecodeError as error:
        remedy = "Text needs straight quotes, paths need /, and numbers are written like 0.1."
        raise refusal(label, "", f"it is not valid TOML: {error}", remedy) from None
    if isinstance(document.get("levels"), dict):
        document["levels"] = {name.lower(): level for name, level in document["levels"].items()}
        for name in document["levels"]:
            if not LEVEL_NAME.fullmatch(name):
                remedy = "Use letters, digits, - and _; put the schools file's own word in `names`."
                raise refusal(label, f"[levels.{name}]", "this cannot name a level", remedy)
    return document


def _stated_encoding(data: bytes, district: dict[str, Any]) -> str | None:
    """The file must be decoded before it can be parsed, so its own word is looked for in the bytes."""
    if own := re.search(rb"""(?m)^[^#\n]*\bencoding\s*=\s*["']([\w-]+)["']""", data):
        return own[1].decode()
    stated = district.get("input")
    return stated.get("encoding") if isinstance(stated, dict) else None


def _finding(detail: dict[str, Any], documents: dict[str, dict[str, Any]]) -> Finding:
    keys = [key for key in detail["loc"] if isinstance(key, str)]
    label = max(reversed(documents), key=lambda name: _depth(documents[name], keys))
    place = f"[{'.'.join(keys[:-1])}] {keys[-1]}" if len(keys) > 1 else keys[-1]
    if detail["type"] == "extra_forbidden":
        known = list(_section_at(keys[:-1]).keys_by_name())
        homes = [name for name, field in Settings.model_fields.items() if keys[-1] in _keys_of(field.annotation)]
        hint = f"It belongs under [{homes[0]}]. " if homes else did_you_mean(keys[-1], known)
        return Finding(label, place, "unknown key", f"{hint}The keys here are {some(known, 14)}.")
    cause = detail["msg"].removeprefix("Value error, ")
    given = "" if detail["type"] == "missing" else f" (found {detail['input']!r})"
    return Finding(label, place, cause[0].lower() + cause[1:] + given, "Correct it; docs/settings.md lists every key.")


def _depth(document: Any, keys: Sequence[str]) -> int:
    return 1 + _depth(document[keys[0]], keys[1:]) if keys and isinstance(document, dict) and keys[0] in document else 0


def sections_in(annotation: Any) -> Iterator[type[Section]]:
    if isinstance(annotation, type) and issubclass(annotation, Section):
        yield annotation
    for argument in get_args(annotation):
        yield from sections_in(argument)


def _keys_of(annotation: Any) -> list[str]:
    return [key for section in sections_in(annotation) for key in section.keys_by_name()]


def _section_at(keys: Sequence[str]) -> type[Section]:
    section: type[Section] = Settings
    for key in keys:
        if key in section.model_fields:
            section = next(sections_in(section.model_fields[key].annotation), section)
    return section
