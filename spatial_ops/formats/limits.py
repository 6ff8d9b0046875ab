"""Limits on size, far above any real district, checked before the work that they guard."""

import zipfile
from pathlib import Path

from spatial_ops.findings import refusal

MAX_FILE_BYTES = 1_000_000_000
MAX_SETTINGS_BYTES = 10_000_000
MAX_ROWS = 5_000_000
MAX_UNITS = 500_000
MAX_ZIP_ENTRIES = 10_000
MAX_ZIP_RATIO = 200
_SMALL_ZIP_BYTES = 50_000_000


def check(label: str, found: int, limit: int, what: str) -> None:
    if found > limit:
        cause = f"it has {found:,} {what}, and the limit is {limit:,}"
        raise refusal(label, "", cause, "Check that it is the right file, and cut it down to this district.")


def check_file(path: Path, label: str, limit: int = MAX_FILE_BYTES) -> None:
    size = sum(part.stat().st_size for part in path.iterdir()) if path.is_dir() else path.stat().st_size
    check(label, size, limit, "bytes")
    if size == 0:
        raise refusal(label, "", "it is empty", "Save or copy it again.")


def check_zip(path: Path, label: str) -> None:
    """The stated sizes can be trusted, since zipfile never unpacks more than an entry states."""
    with zipfile.ZipFile(path) as archive:
        entries = archive.infolist()
    check(label, len(entries), MAX_ZIP_ENTRIES, "entries")
    limit = min(MAX_FILE_BYTES, max(_SMALL_ZIP_BYTES, MAX_ZIP_RATIO * path.stat().st_size))
    check(label, sum(entry.file_size for entry in entries), limit, "bytes when unpacked")
