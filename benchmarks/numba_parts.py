"""What each use of Numba's private parts buys: seconds to compile the kernel, and to search the sample."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import pandas as pd

import spatial_ops
from benchmarks.common import parser, publish

VARIANTS = ["all", "without linking", "with reference counts", "without widened integers", "all, from the cache"]


def timed(variant: str) -> dict[str, float]:
    """In a new process, before the kernel is imported."""
    from numba.core.compiler import Compiler

    from spatial_ops.kernel import jit

    if variant == "without linking":
        jit.EntryCompiler = jit.HelperCompiler = Compiler  # type: ignore[misc, assignment]
    if variant == "with reference counts":
        del jit._SHARED["_nrt"]
    if variant == "without widened integers":
        jit._widened = lambda kind: kind
    from assets.compute.compiling import HALVES

    def seconds(work: Callable[[], object]) -> float:
        began = time.process_time()
        work()
        return time.process_time() - began

    search = partial(spatial_ops.optimize, spatial_ops.load("data/sample", level="es"), workers=1)
    return {"compile_seconds": sum(map(seconds, HALVES)), "search_seconds": seconds(search)}


def main() -> None:
    arguments = parser(__doc__, needs_districts=False)
    arguments.add_argument("--variant", choices=VARIANTS, help="time only this one, here")
    args = arguments.parse_args()
    if args.variant:
        return print(json.dumps(timed(args.variant)))
    with tempfile.TemporaryDirectory() as scratch, ThreadPoolExecutor(2) as pool:

        def row(variant: str) -> dict[str, object]:
            cache = {"REZONE_CACHE": f"{scratch}/{variant.partition(',')[0]}"}
            command = [sys.executable, "-m", "benchmarks.numba_parts", "--variant", variant]
            return {"variant": variant} | json.loads(subprocess.check_output(command, env=os.environ | cache))

        rows = [*pool.map(row, VARIANTS[:-1]), row(VARIANTS[-1])]
    publish(pd.DataFrame(rows), args.out, "numba_parts")


if __name__ == "__main__":
    main()
