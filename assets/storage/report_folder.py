"""A year's report on disk. A good one is only ever replaced by one as good, and is then kept in the history."""

import re
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from assets.storage.history import History
from assets.storage.store import Store
from spatial_ops.hashing import file_hash, key_of

PAGE, PACKET, WORKBOOK, GEOPACKAGE = "report.html", "packet.html", "report.xlsx", "zones.gpkg"
TRANSLATED_PACKET = "translations/packet-{}.html"
NOTICE = "OUT-OF-DATE.txt"
_SECTION = re.compile(r'<section class="level" id="level-([a-z0-9_-]+)"')


class ReportFolder:
    def __init__(self, store: Store, year: str) -> None:
        self.store = store
        self.year = year
        self.folder = store.report_path(year).parent

    def files(self) -> dict[str, Path]:
        """By name. Whatever else users put in the folder is theirs."""
        paths = [
            *(self.folder / name for name in (PAGE, PACKET, WORKBOOK, GEOPACKAGE)),
            *self.folder.glob("plans/*.csv"),
            *self.folder.glob(TRANSLATED_PACKET.format("*")),
        ]
        return {path.relative_to(self.folder).as_posix(): path for path in sorted(paths) if path.is_file()}

    def key(self) -> str:
        return key_of({name: file_hash(path) for name, path in self.files().items()})

    def levels_shown(self) -> list[str]:
        """Read from the page, which every release writes alike. Without it, any level may be in the other files."""
        if (self.folder / PAGE).is_file():
            return _SECTION.findall((self.folder / PAGE).read_text("utf-8", "replace"))
        return self.store.levels(self.year) if self.files() else []

    def replace(self, files: Mapping[str, bytes]) -> list[str]:
        """Returns a sentence for each file that another program would not let go of."""
        old = self.files()
        if self.levels_shown():
            History(self.store).keep_report(self.year, old, self.key())
        troubles = []
        for name in sorted({*old, *files}):
            path = self.folder / name
            spare = path.with_suffix(f".new{path.suffix}")
            try:
                if name in files:
                    self.store.save(path, files[name])
                else:
                    path.unlink(missing_ok=True)
            except PermissionError:  # Windows cannot replace a file that Excel or ArcGIS has open.
                troubles.append(f"{name} is open in another program, or read-only, and so is still the old one.")
                if name in files:
                    self.store.save(spare, files[name])
                    troubles[-1] += f" The new one is {spare.name}."
            else:
                with suppress(PermissionError):
                    spare.unlink(missing_ok=True)
        return troubles

    def set_notice(self, lines: list[str]) -> None:
        """Says, beside the report, why it is out of date. With no lines, it is not."""
        if lines and self.files():
            text = "\n".join([f"The report for {self.year} is out of date.", *lines, ""])
            self.store.save(self.folder / NOTICE, text.encode())
        else:
            (self.folder / NOTICE).unlink(missing_ok=True)

    def notice(self) -> str | None:
        path = self.folder / NOTICE
        return path.read_text("utf-8").strip() if path.is_file() else None
