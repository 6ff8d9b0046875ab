"""How each step of `rezone run` grows from 2,000 units to 20,000, with 25 units a zone."""

import tempfile
from pathlib import Path

import pandas as pd

from assets.compute.workers import Workers
from assets.storage.district_folder import DistrictFolder
from assets.storage.freshness import Freshness
from assets.storage.store import Store
from benchmarks.common import parser, publish
from benchmarks.scaling import write_district
from pipelines.embedded import Runner, holding_lock
from spatial_ops.inputs.district import District

SMALL, LARGE = 2_000, 20_000


def seconds_by_step(size: int) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as district, tempfile.TemporaryDirectory() as out:
        write_district(Path(district), size)
        source = District(Path(district))
        year = source.years[-1]
        runner = Runner(DistrictFolder(path=district), Store(out), Workers())
        with holding_lock(runner.store), runner.instance as instance:
            if failure := runner.refresh(Freshness(runner.store, source, year), "es") or runner.report(year):
                raise SystemExit(failure.message)
            steps = [step for run in instance.get_runs()[::-1] for step in instance.get_run_step_stats(run.run_id)]
    return {step.step_key: step.end_time - step.start_time for step in steps}


def main() -> None:
    args = parser(__doc__, needs_districts=False).parse_args()
    table = pd.DataFrame({"seconds_small": seconds_by_step(SMALL), "seconds_large": seconds_by_step(LARGE)})
    table.loc["all"] = table.sum()
    table["growth"] = table["seconds_large"] / table["seconds_small"]
    publish(table.reset_index(names="step"), args.out, "growth")


if __name__ == "__main__":
    main()
