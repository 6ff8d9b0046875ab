"""Writing a file whole or not at all."""

import os
import stat
import sys
import uuid
from collections.abc import Iterator
from contextlib import suppress
from itertools import count
from pathlib import Path

UNFINISHED = r"\.[0-9a-f]{32}\.tmp"  # The name of a file that is still being written.


def save(path: Path, data: bytes) -> None:
    """For a user's file. A link stays, and the file that it leads to is replaced."""
    if path.exists() and not path.is_file():  # A pipe or a device can be written to, but must not be replaced.
        path.write_bytes(data)
        return
    try:
        write_whole(Path(os.path.realpath(path)), data)
    except OSError as error:
        error.filename = str(path)  # And not the unfinished file, which the user never sees.
        raise


def write_whole(path: Path, data: bytes, scratch: Path | None = None) -> None:
    """Replaces what is at `path`, even a link, and keeps its permissions.

    `scratch` is where the unfinished file lies: by default beside the finished one, and always on the same disk.
    """
    scratch = scratch or path.parent
    scratch.mkdir(parents=True, exist_ok=True)
    path.parent.mkdir(parents=True, exist_ok=True)
    unfinished = scratch / f".{uuid.uuid4().hex}.tmp"
    try:
        with unfinished.open("wb") as file:
            _copy_permissions(path, unfinished)  # First, so that private data never lies open.
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        unfinished.replace(path)
    finally:
        unfinished.unlink(missing_ok=True)


def _copy_permissions(old: Path, new: Path) -> None:
    if sys.platform == "win32":  # There they come from the folder.
        return
    try:
        status = old.stat()
    except FileNotFoundError:
        return
    with suppress(OSError):  # A member may set the group, but only root the owner.
        os.chown(new, -1, status.st_gid)
        os.chown(new, status.st_uid, -1)
    with suppress(OSError):  # Some disks have no permissions.
        new.chmod(stat.S_IMODE(status.st_mode))


def numbered(stem: str) -> Iterator[str]:
    """The names to try in turn where one is taken: itself, and then with -2, -3 and so on."""
    return (f"{stem}-{number}" if number > 1 else stem for number in count(1))
