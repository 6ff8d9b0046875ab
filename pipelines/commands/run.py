import time
from argparse import Namespace

import pandas as pd

from assets.compute.workers import Workers
from assets.storage.district_folder import DistrictFolder
from assets.storage.freshness import Freshness
from assets.storage.history import History
from assets.storage.partitions import Part
from assets.storage.report_folder import ReportFolder
from assets.storage.store import Store
from pipelines.commands.common import solver_quiet, tell
from pipelines.embedded import Failure, Runner, holding_lock, output_store
from spatial_ops.findings import InputError, count
from spatial_ops.inputs.district import District
from spatial_ops.report.content import level_title


def main(args: Namespace) -> int:
    district = District(args.district.resolve())
    began = time.perf_counter()
    folder = DistrictFolder(path=str(district.folder), effort=args.effort, seed=args.seed)
    years = district.chosen_years(args.year)
    store = output_store(district, args.out)
    runner = Runner(folder, store, Workers(count=args.workers, scheduler=args.scheduler))
    failures: dict[str, Failure] = {}
    with holding_lock(store), runner:
        for year in years:
            try:
                failures |= _refresh_levels(runner, folder, district, year, args.level)
            except InputError as error:
                failures[year] = Failure(str(error), 2)
            if year == years[-1]:
                runner.workers.rest()
            if not Freshness(store, district, year).report_is_current() and (failure := runner.report(year)):
                failures[f"{year} report"] = failure
            else:
                print(f"{year} report: {store.report_path(year)}\n", flush=True)
    for name, failure in failures.items():
        tell([f"FAILED {name}; any earlier tables are kept.", failure.message])
    tell(filter(None, (ReportFolder(store, year).notice() for year in years)))
    print(f"{len(failures) or 'Nothing'} failed. Tables are in {store.folder} ({time.perf_counter() - began:.0f} s).")
    return max((failure.exit_code for failure in failures.values()), default=0)


def _refresh_levels(
    runner: Runner, folder: DistrictFolder, district: District, year: str, only: str | None
) -> dict[str, Failure]:
    store = runner.store
    source = district.year(year)
    freshness = Freshness(store, district, year, folder.run_settings(source.settings.run).model_dump(mode="json"))
    failures = {}
    for level in [district.level_named(source, only)] if only else source.levels:
        part = Part(year, level)
        if (reason := freshness.why_stale(level)) is None:
            _print_level(store, part, "up to date")
            continue
        tell([f"{year} {level}: running"])
        # In case this run is killed. Building the report removes the notice.
        ReportFolder(store, year).set_notice([f"{level_title(level)}: {reason}. A run has begun, and not finished."])
        with solver_quiet():
            failure = runner.refresh(freshness, level)
        if failure:
            failures[f"{year} {level}"] = failure
        else:
            _print_level(store, part, "done")
            _print_change(store, part)
    return failures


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
