"""DIR/history/YEAR/TIME_LEVEL_HASH: what a level's tables, or a report, were before they were replaced."""

import json
from collections.abc import Iterator, Mapping
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from assets.schemas import FORMAT_VERSION, SCHEMAS
from assets.storage.part import Part
from assets.storage.store import Store, read_table
from spatial_ops.findings import refusal
from spatial_ops.hashing import file_hash
from spatial_ops.plans.enrolment import capture_rates
from spatial_ops.plans.names import RECOMMENDED
from spatial_ops.report.plan_csv import drawn_plan_files

_ABOUT = "about.json"
_BULKY = (
    "shapes",
    "edges",
    "streets",
    "trips",
    "ensemble_plans",
    "audit_units",
    "audit_move_units",
    "audit_draws",
    "neutral_units",
)
_ENTRY_HASH = 10


class Entry(NamedTuple):
    year: str
    level: str | None  # None for a report.
    made: str  # In UTC.
    folder: Path


class History:
    def __init__(self, store: Store) -> None:
        self.store = store
        self.folder = store.folder / "history"

    def keep_tables(self, part: Part) -> None:
        """Called before any table changes. The lineage names the last complete run, which is kept only once."""
        store = self.store
        lineage = store.path("lineage", part)
        if not lineage.is_file() or self._has(part.year, file_hash(lineage)):
            return
        paths = {table: store.path(table, part) for table in SCHEMAS if table not in _BULKY}
        files = {f"tables/{table}.parquet": path.read_bytes() for table, path in paths.items() if path.is_file()}
        plans = store.read("plans", part)
        proposals = store.read("proposals", part)
        if plans and proposals:
            drawn = drawn_plan_files(plans.frame, proposals.frame, part.level)
            files |= {f"plans/{name}": data for name, data in drawn.items()}
        self._keep(part.year, part.level, file_hash(lineage), lineage, files)

    def keep_report(self, year: str, files: Mapping[str, Path], key: str) -> None:
        if not self._has(year, key):
            oldest = min(files.values(), key=lambda path: path.stat().st_mtime)
            self._keep(year, None, key, oldest, {name: path.read_bytes() for name, path in files.items()})

    def _has(self, year: str, key: str) -> bool:
        return any((self.folder / year).glob(f"*_{key[:_ENTRY_HASH]}"))

    def _keep(self, year: str, level: str | None, key: str, dated: Path, files: dict[str, bytes]) -> None:
        made = datetime.fromtimestamp(dated.stat().st_mtime, UTC)
        about = {"format_version": FORMAT_VERSION, "year": year, "level": level, "made": made.isoformat()}
        name = f"{made:%Y%m%d-%H%M%S}_{level or 'report'}_{key[:_ENTRY_HASH]}"
        self.store.save_folder(self.folder / year / name, files | {_ABOUT: json.dumps(about).encode()})

    def entries(self) -> list[Entry]:
        """Oldest first."""
        return sorted(map(_entry, self.folder.glob(f"*/*/{_ABOUT}")), key=lambda entry: (entry.year, entry.made))

    def rows(self) -> Iterator[dict[str, Any]]:
        """Each entry. A level's says how many students the next recommendation places differently."""
        entries = self.entries()
        for place, entry in enumerate(entries):
            row = entry._asdict() | {"folder": str(entry.folder)}
            if entry.level is not None:
                later = [
                    other for other in entries[place + 1 :] if (other.year, other.level) == (entry.year, entry.level)
                ]
                row |= self._described(entry, Part(entry.year, entry.level), next(iter(later), None))
            yield row

    def latest(self, part: Part) -> dict[str, Any] | None:
        entries = [entry for entry in self.entries() if (entry.year, entry.level) == part]
        return {"folder": entries[-1].folder} | self._described(entries[-1], part, None) if entries else None

    def _described(self, entry: Entry, part: Part, successor: Entry | None) -> dict[str, Any]:
        def table(of: Entry | None, name: str) -> pd.DataFrame | None:
            stored = read_table(of.folder / "tables" / f"{name}.parquet" if of else self.store.path(name, part))
            return stored and stored.frame

        described: dict[str, Any] = {}
        if (lineage := table(entry, "lineage")) is not None:
            run = json.loads(lineage.set_index("table")["settings"]["settings"])["run"]
            described = {"code_version": lineage["code_version"][0], "seed": run["seed"], "effort": run["effort"]}
        old = table(entry, "planner_plans")
        new = table(successor, "planner_plans")
        units = table(successor, "units")
        schools = table(successor, "schools")
        is_known = all(one is not None for one in (old, new, units, schools))
        apart = _placed_differently(old, new, units, schools) if is_known else None
        return described | {"students_placed_differently": apart}


def _entry(path: Path) -> Entry:
    try:
        about = json.loads(path.read_bytes())
        return Entry(about["year"], about["level"], about["made"], path.parent)
    except (ValueError, KeyError, TypeError):
        raise refusal(str(path), "", "it is damaged", "Move its folder out of history.") from None


def _placed_differently(old: pd.DataFrame, new: pd.DataFrame, units: pd.DataFrame, schools: pd.DataFrame) -> float:
    """By the newer counts, over the units that both plans have."""
    both = old[old["plan"] == RECOMMENDED].merge(new[new["plan"] == RECOMMENDED], on="unit")
    differing = both["unit"][both["school_x"] != both["school_y"]]
    rates = capture_rates(units, schools.set_index("school").reindex(columns=["capture_rate"])["capture_rate"])
    return float((units["students"] * rates)[units["unit"].isin(differing)].sum())
