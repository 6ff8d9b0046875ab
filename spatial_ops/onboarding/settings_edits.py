"""Changes a year's district.toml. Its comments, its newlines, its encoding and all its other keys stay as they are."""

import tomllib
from collections.abc import Callable
from contextlib import suppress
from functools import reduce
from pathlib import Path
from typing import Any

import tomlkit
from tomlkit.exceptions import TOMLKitError
from tomlkit.items import InlineTable, Table

from spatial_ops.findings import Findings, refusal, some
from spatial_ops.formats.text import decode, unicode_codec
from spatial_ops.inputs.district import years_in
from spatial_ops.inputs.settings_file import parsed, read_settings
from spatial_ops.onboarding.toml_lines import as_key, as_toml, comment, line
from spatial_ops.saving import save
from spatial_ops.settings import SETTINGS_FILE


def refuse_shared_settings(district: Path, year: str) -> None:
    """A scenario names a plan in its year's folder, which another year that reads the same settings would lack."""
    real = (district / year / SETTINGS_FILE).resolve()
    others = [other for other in years_in(district) if not (district / other).samefile(district / year)]
    if real != (district / SETTINGS_FILE).resolve():
        others = [other for other in others if (district / other / SETTINGS_FILE).resolve() == real]
    if others:
        cause = f"through a link it also serves {some(others)}, which the change is not for"
        remedy = f"Give {year} a copy of its own, and try again. Nothing was changed."
        raise refusal(f"{year}/{SETTINGS_FILE}", "--save", cause, remedy)


def header_of(path: tuple[str, ...]) -> str:
    return f"[{'.'.join(map(as_key, path))}]"


class SettingsEdit:
    """Nothing is written until `save`."""

    def __init__(self, district: Path, year: str) -> None:
        refuse_shared_settings(district, year)
        self.district = district
        self.path = district / year / SETTINGS_FILE
        self.label = f"{year}/{SETTINGS_FILE}"
        self.settings = read_settings(district, year, Findings())
        old = self.path.read_bytes() if self.path.is_file() else b""
        self.encoding = (unicode_codec(old) or self.settings.input.encoding or "cp1252") if old else "utf-8"
        text = old.decode(self.encoding)
        self.mark = "\ufeff" if text.startswith("\ufeff") else ""
        self.newline = "\r\n" if text.count("\r\n") == text.count("\n") > 0 else "\n"
        self.text = text.removeprefix(self.mark).replace(self.newline, "\n")

    def table(self, *path: str) -> dict[str, Any]:
        """As this file has it, without what the district's own file adds."""
        return reduce(lambda table, key: table.get(key, {}), path, self._parsed(self.text))

    def put(self, path: tuple[str, ...], keys: dict[str, Any], about: str = "") -> None:
        """Leaves the table with just these keys. `about` goes above one that is new."""
        wanted = self.table()
        reduce(lambda table, key: table.setdefault(key, {}), path[:-1], wanted)[path[-1]] = keys
        # The library would put a new table between another and the comment above that, so the end is tried first.
        ways: list[Callable[[], str]] = [
            lambda: self._at_the_end(path, keys, about),
            lambda: self._in_place(path, keys),
        ]
        for way in ways:
            with suppress(tomllib.TOMLDecodeError, TOMLKitError):
                if self._parsed(text := way()) == wanted:
                    self.text = text
                    return
        header = header_of(path)
        cause = f"{header} cannot be changed as {self.label} has it"
        raise refusal(self.label, header, cause, "Write it under that header, a key to a line, and try again.")

    def save(self) -> None:
        save(self.path, self._encoded(self.text))

    def _at_the_end(self, path: tuple[str, ...], keys: dict[str, Any], about: str) -> str:
        lines = [comment(about)] if about else []
        lines.append(header_of(path))
        lines += [line(as_key(key), value) for key, value in keys.items()]
        gap = "" if not self.text else "\n" if self.text.endswith("\n") else "\n\n"
        return self.text + gap + "\n".join(lines) + "\n"

    def _in_place(self, path: tuple[str, ...], keys: dict[str, Any]) -> str:
        document = tomlkit.parse(self.text)
        table: Any = document
        for key in path:
            if key not in table:
                table[key] = tomlkit.inline_table() if isinstance(table, InlineTable) else tomlkit.table()
            table = table[key]
        # The comments at its end are about what follows, so a new key goes above them.
        body = table.value.body if isinstance(table, Table) else []
        ending = []
        while body and body[-1][0] is None:
            ending.append(body.pop())
        for key in [key for key in table if key not in keys]:
            del table[key]
        for key, value in keys.items():
            if table.get(key) != value:
                table[key] = tomlkit.value(as_toml(value))
        body.extend(reversed(ending))
        return document.as_string()

    def _encoded(self, text: str) -> bytes:
        """A letter that the file's code page lacks is written as an escape."""
        lacking = {ord(one): f"\\U{ord(one):08x}" for one in set(text) if not one.encode(self.encoding, "ignore")}
        return (self.mark + text.translate(lacking).replace("\n", self.newline)).encode(self.encoding)

    def _parsed(self, text: str) -> dict[str, Any]:
        return parsed(decode(self._encoded(text), self.label, self.encoding, Findings()) if text else "")
