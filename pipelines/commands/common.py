"""What the commands on one level share: loading it, a progress bar, and printing a plan."""

import json
import math
import sys
from argparse import Namespace
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from tqdm import tqdm

import spatial_ops
from spatial_ops.findings import refusal
from spatial_ops.plans.plan import Plan
from spatial_ops.plans.problem import Problem


def tell(lines: Iterable[object], prefix: str = "") -> None:
    for line in lines:
        print(f"{prefix}{line}", file=sys.stderr, flush=True)


def load(args: Namespace) -> Problem:
    problem = spatial_ops.load(args.district, args.year, args.level)
    tell(problem.warnings, "warning: ")
    return spatial_ops.with_scenario(problem, args.scenario) if args.scenario else problem


def run_options(args: Namespace, problem: Problem, *names: str) -> dict[str, Any]:
    """Each of these flags, or else its setting in [run]."""
    return {
        name: getattr(problem.settings.run, name) if getattr(args, name) is None else getattr(args, name)
        for name in names
    }


def check_output(path: Path, suffix: str) -> None:
    if path.is_dir() or path.suffix.lower() != suffix:
        raise refusal(str(path), "--out", f"it must be a {suffix} file", "Give another name.")


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float], None]]:
    with tqdm(desc=label, total=1.0, bar_format="{l_bar}{bar}| {elapsed}", leave=False, disable=None) as bar:
        yield lambda share: bar.update(max(0.0, min(share, 0.999) - bar.n))


def print_json(document: dict[str, Any]) -> None:
    def plain(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: plain(item) for key, item in value.items()}
        if isinstance(value, list | tuple):
            return list(map(plain, value))
        value = value.item() if hasattr(value, "item") else value
        return None if isinstance(value, float) and not math.isfinite(value) else value

    print(json.dumps(plain(document), indent=1))


def print_plan(plan: Plan, as_json: bool) -> None:
    found = plan.measures
    breaches = plan.breaches
    if as_json:
        about = {"plan": plan.name, "year": plan.problem.year, "level": plan.problem.level, "absent": plan.absent}
        rules = {"rules_met": breaches.empty, "breaches": breaches.to_dict("records"), "least_cap": plan.least_cap}
        print_json(about | found | rules | {"gap": plan.gap, "notes": plan.notes})
        tell(plan.notes)
        return
    lines = {
        "objective (J)": f"{found['objective']:.4f}",
        "balance": f"{found['balance']:.2f}",
        "compactness": f"{found['compactness']:.2f}",
        "utilisation": f"{found['min_utilisation']:.0%} to {found['max_utilisation']:.0%}",
        "schools": "{schools_under} under the band, {schools_within} within, {schools_over} over".format(**found),
        "zones in pieces": found["zones_in_pieces"],
    }
    optional = {
        "moved_share": ("students moved", "{students_moved:,.0f} ({moved_share:.1%})"),
        "mean_distance_m": ("distance", "mean {mean_distance_m:,.0f} m, longest {longest_distance_m:,.0f} m"),
        "feeder_splits": ("feeder splits", "{feeder_splits}, with {small_feeds} feeds under 15%"),
    }
    for measure, (label, form) in optional.items():
        lines[label] = f"absent: {plan.absent[measure]}" if measure in plan.absent else form.format(**found)
    indices = ", ".join(f"{group} {index:.3f}" for group, index in (found["dissimilarity"] or {}).items())
    lines["dissimilarity"] = indices or f"absent: {plan.absent.get('dissimilarity', 'no group varies')}"
    print(f"{plan.name}: {plan.problem.settings.name}, {plan.problem.year} {plan.problem.level}")
    print(*(f"  {label:<16}{value}" for label, value in lines.items()), sep="\n")
    print("It meets every rule." if breaches.empty else "Rules that it breaks:")
    for line in [*(f"  {row.rule}: {row.detail}" for row in breaches.itertuples()), *plan.notes]:
        print(line)
