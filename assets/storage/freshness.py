"""Whether a year's tables and report were made from the files as they are now."""

import json
from collections.abc import Mapping
from functools import cached_property

import pandas as pd

from assets.storage.part import Part
from assets.storage.report_folder import ReportFolder
from assets.storage.stamps import code_version, hashes_as_json, input_hashes, is_made_from, report_version
from assets.storage.store import Store
from assets.storage.tables import sections_of
from spatial_ops.findings import Findings
from spatial_ops.hashing import file_hash, key_of
from spatial_ops.inputs.district import District
from spatial_ops.plans.names import RECOMMENDED


class Freshness:
    """Hashes the year's input once, so make a new one to see changes."""

    def __init__(self, store: Store, district: District, year: str, run: Mapping[str, object] | None = None) -> None:
        """`run` has the [run] settings that the tables must have been made with."""
        self.run = run or {}
        self.store = store
        self.district = district
        self.year = year

    @cached_property
    def _input_files(self) -> str:
        return hashes_as_json(input_hashes(self.district.folder, self.year))

    @property
    def input_version(self) -> str:
        """What Dagster is told of the input, so that its page agrees with `why_stale`."""
        return key_of(self._input_files)

    def why_stale(self, level: str) -> str | None:
        """None where the level's tables are whole, and made from today's files and code."""
        part = Part(self.year, level)
        stored = self.store.read("lineage", part)
        if stored is None:
            return "it has not been run to the end"
        lineage = stored.frame.set_index("table")
        if lineage["input_files"].iloc[0] != self._input_files:
            return "its input files have changed since its tables were made"
        if lineage["code_version"].iloc[0] != code_version():
            return "its tables were made by another version of rezone"
        if not self.run.items() <= json.loads(lineage["settings"]["settings"])["run"].items():
            return "its tables were made with other [run] settings"
        for table, sha256 in lineage["sha256"].items():
            path = self.store.path(table, part)
            if not path.is_file() or file_hash(path) != sha256:
                return f"its table {table} has changed since the last complete run"
        used = self.store.read("level_below", part)
        if used is None or used.frame.to_numpy().tolist() != self.plan_below(level).to_numpy().tolist():
            return "the recommended plan of the level below has changed since its tables were made"
        return None

    def plan_below(self, level: str) -> pd.DataFrame:
        """The `level_below` table as it should be now: empty, unless that level was run on today's files."""
        nothing = pd.DataFrame(columns=["other_level", "unit", "school"])
        others = self.store.read("other_levels", Part(self.year, level))
        below = [] if others is None else others.frame["other_level"][others.frame["side"] == "below"].tolist()
        if not below:
            return nothing
        if (plans := self._current_plans(Part(self.year, below[0]))) is None:
            return nothing
        rows = plans[plans["plan"] == RECOMMENDED]
        return rows.assign(other_level=below[0])[nothing.columns].reset_index(drop=True)

    def _current_plans(self, part: Part) -> pd.DataFrame | None:
        """Its `planner_plans`, if made from today's files. The rest of that level may still be running."""
        files, settings, plans = (self.store.read(one, part) for one in ("input_files", "settings", "planner_plans"))
        if not (files and settings and plans) or hashes_as_json(files.frame) != self._input_files:
            return None
        upstream = {table: self.store.read(table, part) for table in plans.stamp["upstream"]}
        contents = {table: stored.stamp["content"] for table, stored in upstream.items() if stored}
        return plans.frame if is_made_from(plans.stamp, contents, sections_of(settings.frame)) else None

    @cached_property
    def by_level(self) -> dict[str, str | None]:
        """Why each level is stale. Where the files cannot say which levels there are, those that have tables."""
        levels = self.store.levels(self.year)
        with Findings().collecting():
            levels = self.district.year(self.year).levels
        return {level: self.why_stale(level) for level in levels}

    def report_is_current(self) -> bool:
        path = self.store.private / "reports" / self.year
        is_stamped = path.is_file() and path.read_bytes() == self._report_key()
        return is_stamped and ReportFolder(self.store, self.year).notice() is None

    def stamp_report(self) -> None:
        self.store.save(self.store.private / "reports" / self.year, self._report_key())

    def _report_key(self) -> bytes:
        """Of all that the report is made from, and of the report itself."""
        files = [self.store.path("lineage", Part(self.year, level)) for level in self.by_level]
        hashes = [file_hash(path) if path.is_file() else None for path in files]
        report = ReportFolder(self.store, self.year).key()
        return key_of(report_version(), self.by_level, hashes, report, self._input_files).encode()
