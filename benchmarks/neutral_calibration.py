"""How often neutral zones call a map unusual: one drawn by their own law, and one with a line drawn around a group."""

from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd

import spatial_ops
from benchmarks.common import parser, publish
from spatial_ops.auditing.neutral import neutral_zones
from spatial_ops.search.job import Job
from tests.drawn_zones import invented, neutral_map, planted

ZONES_ACROSS = 3
CONTRASTS = (0.2, 0.4, 0.6)


def verdicts(plan: spatial_ops.Plan, seed: int) -> dict[str, Any]:
    found = neutral_zones(plan, Job(seed))
    unusual = found.borders[found.borders["unusual"]]
    is_planted = unusual["school"].isin(["A", "B"]) & unusual["other_school"].isin(["A", "B"])
    return {
        "drawn": 1,
        "converged": found.measures["row_converged"].all(),
        "called_unusual": found.measures["unusual"].any() or len(unusual) > 0,
        "for_the_group": found.measures["unusual"][found.measures["group"].notna()].any() or len(unusual) > 0,
        "planted_border_named": is_planted.any(),
    }


def main() -> None:
    arguments = parser(__doc__, needs_districts=False)
    arguments.add_argument("--neutral", type=int, default=200)
    arguments.add_argument("--planted", type=int, default=20)
    args = arguments.parse_args()
    rows = []
    for seed in range(max(args.neutral, args.planted)):
        with TemporaryDirectory() as folder:
            problem = invented(Path(folder), seed, ZONES_ACROSS)
        maps = {"neutral": neutral_map(problem, seed)} if seed < args.neutral else {}
        if seed < args.planted:
            maps |= {f"planted, {contrast:.0%} apart": planted(problem, seed, contrast) for contrast in CONTRASTS}
        rows += [{"maps": name} | verdicts(plan, seed) for name, plan in maps.items()]
    publish(pd.DataFrame(rows).groupby("maps", as_index=False).sum(), args.out, "neutral_calibration")


if __name__ == "__main__":
    main()
