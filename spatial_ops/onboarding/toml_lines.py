"""Lines of a drafted district.toml. Only a real doubt is marked, so that it is seen."""

from collections.abc import Iterable

import tomlkit

from spatial_ops.findings import some

CHECK = "CHECK"
FILL_IN = "FILL IN"


def as_key(key: str) -> str:
    return tomlkit.key(key).as_string()


def as_toml(value: object) -> str:
    """On one line, and spaced as the manual's examples are."""
    if isinstance(value, dict):
        pairs = (f"{as_key(key)} = {as_toml(inner)}" for key, inner in value.items())
        return f"{{ {', '.join(pairs)} }}" if value else "{}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(as_toml, value))}]"
    return tomlkit.item(value).as_string()


def comment(text: str) -> str:
    """A file's or a column's name cannot end the comment."""
    return "# " + "".join(letter if letter.isprintable() else " " for letter in text)


def choices(names: Iterable[str]) -> str:
    return some(map(as_toml, names), 12)


def line(key: str, value: object, doubt: str = "") -> str:
    return f"{key} = {as_toml(value)}" + (f"  {comment(f'{CHECK}: {doubt}')}" if doubt else "")


def blank(key: str, what: str, example: object = "") -> str:
    return comment(f"{key} = {as_toml(example)}  # {FILL_IN}: {what}")


def one_of(key: str, found: list[str], usual: str | None = None) -> list[str]:
    """The first, in doubt if there are others. A name that is the default needs no line."""
    if not found or found == [usual]:
        return []
    return [line(key, found[0], f"or {choices(found[1:])}" if found[1:] else "")]
