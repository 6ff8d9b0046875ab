"""What is slow to make, kept between runs. A cache is only ever a saving, and may be deleted at any time.

Each entry is a folder. The cache may share its home with anything, so it deletes only files that have one of its own
names and lie in a folder that has one too.
"""

import os
import pickle
import re
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple, TypeVar

from spatial_ops.findings import Findings
from spatial_ops.hashing import key_of
from spatial_ops.saving import UNFINISHED, write_whole

Result = TypeVar("Result")
COMPLETE = "complete"  # An empty file beside compiled code, once all of it is there.
_RESULT = "result.pickle"
_NUMBA_FILE = r".+\.nb[ic](\.tmp\.\w+)?"
_OWN_FILE = re.compile("|".join([COMPLETE, re.escape(_RESULT), _NUMBA_FILE, UNFINISHED]))
_OWN_FOLDER = re.compile(r"rezone-[0-9a-f]{32}")
_MOST_BYTES = 1_000_000_000
_MOST_ENTRIES = 200
_held: set[Path] = set()


class _Entry(NamedTuple):
    last_used: int
    folder: Path
    files: list[Path]
    size: int


def kept(key: str, make: Callable[[Findings], Result], findings: Findings) -> Result:
    """`key` must tell of all that `make` reads, its code too. Its warnings are given again each time."""
    folder = _folder_for(key)
    try:
        result, own = pickle.loads((folder / _RESULT).read_bytes())
    except Exception:  # A damaged pickle can raise anything.
        own = Findings()
        result = make(own)
        with suppress(OSError):
            write_whole(folder / _RESULT, pickle.dumps((result, own)))
        trim(folder)
    _note_use(folder)
    findings.extend(own)
    return result


def held_folder(key: str) -> Path:
    """An entry that this process uses for as long as it lives, and so never deletes."""
    folder = _folder_for(key)
    folder.mkdir(parents=True, exist_ok=True)
    _held.add(folder)
    _note_use(folder)
    return folder


def trim(*in_use: Path) -> None:
    """Deletes the entries that were used longest ago, until the rest are within the limits."""
    entries = sorted(_entries())
    size = sum(entry.size for entry in entries)
    number = len(entries)
    for entry in entries:
        if size <= _MOST_BYTES and number <= _MOST_ENTRIES:
            return
        if entry.folder not in {*_held, *in_use}:
            _delete(entry)
            size -= entry.size
            number -= 1


def _shelf() -> Path:
    caches = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return Path(os.environ.get("REZONE_CACHE") or Path(caches, "rezone"), "kept")


def _folder_for(key: str) -> Path:
    return _shelf() / f"rezone-{key_of(key)[:32]}"


def _note_use(folder: Path) -> None:
    with suppress(OSError):
        os.utime(folder)


def _entries() -> list[_Entry]:
    entries = []
    for folder in _own_in(_shelf(), _OWN_FOLDER):
        with suppress(OSError):  # Another process may be deleting it.
            files = _own_in(folder, _OWN_FILE)
            size = sum(path.stat().st_size for path in files)
            entries.append(_Entry(folder.stat().st_mtime_ns, folder, files, size))
    return entries


def _own_in(folder: Path, names: re.Pattern[str]) -> list[Path]:
    """The cache makes no links, so a link is someone else's."""
    try:
        return [path for path in folder.iterdir() if names.fullmatch(path.name) and not path.is_symlink()]
    except OSError:
        return []


def _delete(entry: _Entry) -> None:
    with suppress(OSError):
        for path in entry.files:
            path.unlink(missing_ok=True)
        entry.folder.rmdir()  # It stays if anything else is in it.
