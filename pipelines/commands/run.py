import gc
import time
from argparse import Namespace
from collections.abc import Callable
from functools import partial

import pandas as pd
import pyarrow.parquet as pq

from assets.audits import audit_plans
from assets.compute import pool
from assets.compute.workers import Workers
from assets.recommendation import recommend
from assets.storage.district_folder import DistrictFolder
from assets.storage.freshness import Freshness
from assets.storage.history import History
from assets.storage.part import Part
from assets.storage.report_folder import ReportFolder
from assets.storage.store import Store, forget_tables
from pipelines.commands.common import tell
from pipelines.commands.progress import printing, progress_bar
from pipelines.embedded import Failure, Runner, holding_lock, output_store
from pipelines.lanes import Signal, Task, run_in_lanes
from spatial_ops.findings import InputError, count
from spatial_ops.inputs.district import District
from spatial_ops.report.content import level_title
from spatial_ops.search.job import Progress

_LANES = 3  # Levels at once. They share one interpreter, and each holds its tables in memory.
_MOST_UNITS_BESIDE = 5_000  # A larger level runs alone, since its tables and searches take a gigabyte.
_LEVEL_STEPS, _REPORT_STEPS = 14, 6  # For the progress bar.


def main(args: Namespace) -> int:
    district = District(args.district.resolve())
    began = time.perf_counter()
    folder = DistrictFolder(path=str(district.folder), effort=args.effort, seed=args.seed)
    years = district.chosen_years(args.year)
    store = output_store(district, args.out)
    runner = Runner(folder, store, Workers(count=args.workers, scheduler=args.scheduler))
    with holding_lock(store), runner, progress_bar("run") as progress:
        failures = _Run(runner, folder, district, progress).up_to_date(years, args.level)
    for name, failure in failures.items():
        tell([f"FAILED {name}; any earlier tables are kept.", failure.message])
    tell(filter(None, (ReportFolder(store, year).notice() for year in years)))
    print(f"{len(failures) or 'Nothing'} failed. Tables are in {store.folder} ({time.perf_counter() - began:.0f} s).")
    return max((failure.exit_code for failure in failures.values()), default=0)


class _Run:
    def __init__(self, runner: Runner, folder: DistrictFolder, district: District, progress: Progress) -> None:
        self.runner = runner
        self.store = runner.store
        self.folder = folder
        self.district = district
        self.progress = progress
        self.failures: dict[str, Failure] = {}
        self.steps_left: dict[Part | str, int] = {}  # By level, and by year for its report.
        self.steps = 0

    def up_to_date(self, years: list[str], only: str | None) -> dict[str, Failure]:
        """The latest year first, and its levels from the lowest up. Each waits for the plan before it.

        Until a year's report is done, the next year runs one level only: enough for both cores, and little delay.
        """
        tasks: list[Task] = []
        levels: list[Task] = []
        report: list[Task] = []
        for year in reversed(years):
            own: list[Task] = []
            for work in self._levels_of(year, only):
                own.append(Task(work, follows=(own or levels)[-1:], needs=report if own else levels[:-1]))
            self.steps_left[year] = _REPORT_STEPS
            levels, report = own, [Task(partial(self._report, year), needs=own, takes_a_lane=False)]
            tasks += levels + report
        self.steps = sum(self.steps_left.values())
        workers = self.runner.workers
        run_in_lanes(tasks, _LANES if workers.processes > 1 or workers.scheduler else 1, pool.stop)
        return dict(sorted(self.failures.items()))

    def _levels_of(self, year: str, only: str | None) -> list[Callable[[Signal], None]]:
        try:
            source = self.district.year(year)
            levels = [self.district.level_named(source, only)] if only else source.levels
        except InputError as error:
            self.failures[year] = Failure(str(error), 2)
            return []
        run = self.folder.run_settings(source.settings.run).model_dump(mode="json")
        freshness = Freshness(self.store, self.district, year, run)
        self.steps_left |= {Part(year, level): _LEVEL_STEPS for level in levels}
        return [partial(self._level, freshness, Part(year, level)) for level in levels]

    def _level(self, freshness: Freshness, part: Part, has_its_plan: Signal) -> None:
        def on_step(name: str) -> None:
            self._advance(part, max(1, self.steps_left[part] - 1))
            if name == recommend.op.name and not self._is_large(part):
                has_its_plan()
            if name == audit_plans.op.name and self._is_large(part):
                pool.rest()

        name = " ".join(part)
        try:
            if (reason := freshness.why_stale(part.level)) is None:
                with printing():
                    _print_level(self.store, part, "up to date")
                return
            tell([f"{name}: running"])
            # In case this run is killed. Building the report removes the notice.
            notice = f"{level_title(part.level)}: {reason}. A run has begun, and not finished."
            ReportFolder(self.store, part.year).set_notice([notice])
            if failure := self.runner.refresh(freshness, part.level, on_step):
                self.failures[name] = failure
                return
            with printing():
                _print_level(self.store, part, "done")
                _print_change(self.store, part)
            if self._is_large(part):
                forget_tables()
                gc.collect()
        except InputError as error:
            self.failures[part.year] = Failure(str(error), 2)
        finally:
            self._advance(part, 0)

    def _is_large(self, part: Part) -> bool:
        return pq.read_metadata(self.store.path("units", part)).num_rows > _MOST_UNITS_BESIDE

    def _report(self, year: str, _: Signal) -> None:
        if sum(map(bool, self.steps_left.values())) == 1:
            pool.rest()
        is_current = Freshness(self.store, self.district, year).report_is_current()
        if not is_current and (failure := self.runner.report(year)):
            self.failures[f"{year} report"] = failure
        else:
            with printing():
                print(f"{year} report: {self.store.report_path(year)}\n", flush=True)
        self._advance(year, 0)

    def _advance(self, task: Part | str, steps_left: int) -> None:
        self.steps_left[task] = steps_left
        self.progress(1 - sum(self.steps_left.values()) / self.steps)


def _print_change(store: Store, part: Part) -> None:
    last = History(store).latest(part)
    if last and (students := last["students_placed_differently"]) is not None:
        placed = f"{count(round(students), 'student')} differently from" if students else "every student as did"
        print(f"  The recommended plan places {placed} the last one.")
        print(f"  The last is kept in {last['folder']}", flush=True)


def _print_level(store: Store, part: Part, status: str) -> None:
    tables = ("plan_metrics", "planner_notes", "input_warnings", "ensemble_chains")
    metrics, notes, warnings, chains = (pd.read_parquet(store.path(table, part)) for table in tables)
    shown = metrics[~metrics["plan"].isin(chains["ensemble"])]
    table = shown[["plan", "objective", "balance", "compactness"]].assign(balance=shown["balance_all_schools"]).round(2)
    table["outside band"] = shown["schools_outside"]
    table["schools changed"] = shown["schools_changed"].map(lambda number: "-" if pd.isna(number) else f"{number:.0f}")
    table["moved"] = shown["moved_share"].map(lambda share: "-" if pd.isna(share) else f"{share:.1%}")
    print(f"{part.year} {part.level}: {status}")
    print(*(f"  {line}" for line in table.to_string(index=False).splitlines()), sep="\n", flush=True)
    if shown["schools_without_zone"].any():
        print("  In balance and the band, a school with no zone counts too.")
    for row in notes[notes["note"] != ""].itertuples():
        print(f"  {row.plan}: {row.note}", flush=True)
    refused = warnings["proposal"].notna()
    tell((f"{row.file}: {row.cause}. {row.remedy}" for row in warnings[refused].itertuples()), "  warning: ")
    if status == "done":
        tell((f"{row.file}: {row.cause}" for row in warnings[~refused].itertuples()), "  warning: ")
