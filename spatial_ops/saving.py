"""Writing a file whole or not at all."""

import os
import uuid
from pathlib import Path


def save(path: Path, data: bytes, scratch: Path | None = None) -> None:
    """`scratch` is where the unfinished file lies: by default beside the finished one, and always on the same disk."""
    scratch = scratch or path.parent
    scratch.mkdir(parents=True, exist_ok=True)
    path.parent.mkdir(parents=True, exist_ok=True)
    unfinished = scratch / f".{uuid.uuid4().hex}.tmp"
    try:
        with unfinished.open("wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        unfinished.replace(path)
    finally:
        unfinished.unlink(missing_ok=True)
