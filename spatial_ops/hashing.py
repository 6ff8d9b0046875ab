"""Hashes that tell whether work can be used again: of bytes, of files, of plain values, and of our own code."""

import hashlib
import json
import re
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path

PACKAGE = Path(__file__).parent
_SOURCE_SUFFIXES = (".py", ".toml", ".html", ".css", ".js")
# A parser would delay each start by a quarter of a second. A test holds that this finds all that one does.
_IMPORT = re.compile(rb"\n *(?:from (spatial_ops[\w.]*) import (\([^)]*\)|.*)|import (spatial_ops[\w.]*))")


def bytes_hash(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def file_hash(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def key_of(*parts: object) -> str:
    """Of what JSON can hold. Bytes stand for their content, and anything else, such as a path, for its text."""
    return bytes_hash(json.dumps(parts, sort_keys=True, default=_as_text).encode())


def _as_text(part: object) -> str:
    return bytes_hash(part) if isinstance(part, bytes) else str(part)


def code_hash(sources: Iterable[Path]) -> str:
    """The same wherever the code is installed."""
    return key_of({path.relative_to(PACKAGE.parent).as_posix(): file_hash(path) for path in sources})


def sources_in(folder: Path) -> list[Path]:
    """Modules, and the words and templates beside them. An editor's lock or backup is none."""
    return [path for path in folder.rglob("[!.]*") if path.suffix in _SOURCE_SUFFIXES]


def with_imports(*modules: Path) -> set[Path]:
    """These modules of `spatial_ops`, and every one from which they can get a function or a constant."""
    found = set(modules)
    waiting = list(modules)
    while waiting:
        new = imports_of(waiting.pop()) - found
        found |= new
        waiting += new
    return found


@cache
def imports_of(module: Path) -> frozenset[Path]:
    """The modules of `spatial_ops` that it imports itself."""
    return frozenset(path for name in _imported_names(module) for path in _modules_behind(name))


def _imported_names(module: Path) -> Iterator[str]:
    for source, names, whole in _IMPORT.findall(b"\n" + module.read_bytes()):
        if whole:
            yield whole.decode()
        for name in re.findall(rb"(\w+)(?: as \w+)?", re.sub(rb"#.*", b"", names)):
            yield f"{source.decode()}.{name.decode()}"


@cache
def _modules_behind(name: str) -> list[Path]:
    """A package counts whole, since it may load its modules by name, as that of the measures does."""
    path = PACKAGE.parent.joinpath(*name.split("."))
    if (path / "__init__.py").is_file():
        return [source for source in sources_in(path) if source.suffix == ".py"]
    if path.with_suffix(".py").is_file():
        return [path.with_suffix(".py")]
    return _modules_behind(name.rpartition(".")[0])
