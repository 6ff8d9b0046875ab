"""What is slow to make, kept between runs. A cache is only ever a saving, and may be deleted at any time."""

import hashlib
import os
import pickle
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

from spatial_ops.findings import Findings
from spatial_ops.saving import save

Result = TypeVar("Result")
_MOST_KEPT = 40


def cache_home() -> Path:
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return Path(os.environ.get("REZONE_CACHE") or Path(home, "rezone"))


def digest(*parts: bytes | str | Path) -> str:
    """A path stands for its content."""
    total = hashlib.sha256()
    for part in parts:
        if isinstance(part, Path):
            with part.open("rb") as file:
                total.update(hashlib.file_digest(file, "sha256").digest())
        else:
            total.update(hashlib.sha256(part.encode() if isinstance(part, str) else part).digest())
    return total.hexdigest()


def kept(key: str, make: Callable[[Findings], Result], findings: Findings) -> Result:
    """`key` must tell of all that `make` reads, its code too. Its warnings are given again each time."""
    path = cache_home() / "results" / key
    try:
        result, own = pickle.loads(path.read_bytes())
    except Exception:  # A damaged pickle can raise anything.
        own = Findings()
        result = make(own)
        with suppress(OSError):
            save(path, pickle.dumps((result, own)))
    with suppress(OSError):
        os.utime(path)
        for old in sorted(path.parent.iterdir(), key=os.path.getmtime)[:-_MOST_KEPT]:
            old.unlink()
    findings.extend(own)
    return result
