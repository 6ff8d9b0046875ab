import io
from argparse import Namespace

import pyarrow as pa
import pyarrow.parquet as pq

import spatial_ops
from assets.schemas import FORMAT_VERSION
from pipelines.commands.common import check_output, load, print_json, run_options, tell
from pipelines.commands.progress import progress_bar
from spatial_ops.saving import save

_PASSED_ON = ("engine", "objective", "beta", "thin", "start", "max_moved")


def main(args: Namespace) -> int:
    check_output(args, ".parquet")
    problem = load(args)
    options = run_options(args, problem, "seed") | {name: getattr(args, name) for name in _PASSED_ON}
    with progress_bar(args.chain) as progress:
        ensemble = spatial_ops.sample(problem, args.chain, args.steps, progress=progress, **options)
    table = pa.Table.from_pandas(ensemble.assignments, preserve_index=False)
    file = io.BytesIO()
    pq.write_table(table.replace_schema_metadata({"rezone": f'{{"format_version": {FORMAT_VERSION}}}'}), file)
    save(args.out, file.getvalue())
    tell(ensemble.notes)
    best = ensemble.best.measures["objective"]
    samples = len(ensemble.zones)
    if args.json:
        about = {
            "chain": args.chain,
            "exact": args.chain in ("reversible", "forest"),
            "stuck": ensemble.stuck,
            "notes": ensemble.notes,
        }
        print_json(
            {"steps": ensemble.steps, "seconds": ensemble.seconds, "best_objective": best, "samples": samples} | about
        )
    else:
        print(
            f"{ensemble.steps:,} steps in {ensemble.seconds:.1f} s; best J {best:.4f}. "
            f"Wrote {samples:,} plans to {args.out}"
        )
    return 0
