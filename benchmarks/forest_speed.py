"""Independent draws a processor-second: the forest walk and GerryChain's ReCom, within today's band."""

import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import spatial_ops
from benchmarks.blocks import fairfax_blocks
from benchmarks.common import instance, parser, publish
from spatial_ops.auditing.audited_measures import SCHOOL, measured
from spatial_ops.auditing.diagnostics import bulk_ess
from spatial_ops.auditing.reference import uncapped_holding
from spatial_ops.chains.gerrychain_chains import ReCom
from spatial_ops.chains.walkers import ForestWalk, Walker
from spatial_ops.kernel.space import Space
from tests.districts import ROOT

DRAWS = 1000
WARM_UP = 100  # Draws.
SWEEPS = 2  # Of the forest walk, between two draws.


def levels(districts: Path) -> Iterator[tuple[str, spatial_ops.Problem, int]]:
    """Each with ReCom's steps between two draws."""
    yield "sample es", spatial_ops.load(ROOT / "data/sample", level="es"), 5
    yield "loudoun hs", instance(districts, "loudoun", "hs"), 5
    yield "fairfax-blocks hs", fairfax_blocks(districts, "hs"), 1


def speed(problem: spatial_ops.Problem, space: Space, walker: Walker, steps: int) -> dict[str, float]:
    walker.advance(WARM_UP * steps)
    began = time.process_time()
    zones = []
    for _ in range(DRAWS):
        walker.advance(steps)
        zones.append(walker.current())
    seconds = time.process_time() - began
    sizes = measured(problem, space.to_units(np.array(zones))).apply(lambda one: bulk_ess(one.to_numpy()[None]))
    # A school that never changes has one draw.
    of_schools = sizes[sizes.index.str.startswith(SCHOOL)].fillna(1).median()
    return {
        "steps": DRAWS * steps,
        "processor_seconds": seconds,
        "compactness_ess": sizes["compactness"],
        "median_school_ess": of_schools,
        "compactness_a_second": sizes["compactness"] / seconds,
        "median_school_a_second": of_schools / seconds,
    }


def main() -> None:
    args = parser(__doc__).parse_args()
    rows = []
    for name, problem, recom_steps in levels(args.districts):
        space = uncapped_holding(spatial_ops.read_plan(problem)).space
        chains: dict[str, tuple[Walker, int]] = {
            "forest": (ForestWalk(problem, space, 0), SWEEPS * len(space.model.links)),
            "recom": (ReCom(problem, space, 0, ()), recom_steps),
        }
        for chain, (walker, steps) in chains.items():
            rows.append({"level": name, "chain": chain} | speed(problem, space, walker, steps))
            print(rows[-1], flush=True)
    publish(pd.DataFrame(rows), args.out, "forest_speed")


if __name__ == "__main__":
    main()
