from argparse import Namespace

from assets.compute.workers import Workers
from assets.storage.district_folder import DistrictFolder
from assets.storage.freshness import Freshness
from assets.storage.report_folder import ReportFolder
from pipelines.commands.common import tell
from pipelines.embedded import Runner, holding_lock, output_store
from spatial_ops.findings import refusal
from spatial_ops.inputs.district import District


def main(args: Namespace) -> int:
    district = District(args.district.resolve())
    store = output_store(district, args.out)
    years = [year for year in district.chosen_years(args.year) if store.levels(year)]
    if not years:
        raise refusal(str(args.out), "", "it has no tables to report on", "Make them with `rezone run`.")
    runner = Runner(DistrictFolder(path=str(district.folder)), store, Workers())
    troubles = []
    with holding_lock(store), runner:
        for year in years:
            if failure := runner.report(year):
                troubles.append(failure.message)
                continue
            print(store.report_path(year))
            if notice := ReportFolder(store, year).notice():
                troubles.append(notice)
                continue
            for level, reason in Freshness(store, district, year).by_level.items():
                if reason:
                    troubles.append(f"{year} {level} is left out, as {reason}. Use `rezone run`.")
    tell(troubles)
    return 1 if troubles else 0
