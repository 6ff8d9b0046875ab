from argparse import Namespace

from assets.report import report_path, staleness
from assets.resources import DistrictFolder
from assets.workers import Workers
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
    runner, troubles = Runner(DistrictFolder(path=str(district.folder)), store, Workers()), []
    with holding_lock(store):
        for year in years:
            if failure := runner.report(year):
                troubles.append(failure.message)
                continue
            print(report_path(store, year))
            stale = {level: reason for level, reason in staleness(store, district, year).items() if reason}
            troubles += [
                f"{year} {level} is left out, as {reason}. Use `rezone run`." for level, reason in stale.items()
            ]
    tell(troubles)
    return 1 if troubles else 0
