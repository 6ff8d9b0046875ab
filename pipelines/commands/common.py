"""What the commands on one level share: loading it, and JSON."""

import json
import math
import sys
from argparse import Namespace
from collections.abc import Iterable
from functools import lru_cache
from pathlib import Path
from typing import Any

import spatial_ops
from pipelines.commands.progress import printing, progress_bar
from spatial_ops.findings import refusal, some
from spatial_ops.inputs.read_files import is_input
from spatial_ops.plans.names import EXISTING, OPTION_TITLES, RECOMMENDED, Kind, name_of
from spatial_ops.plans.plan import Plan
from spatial_ops.plans.problem import Problem


def tell(lines: Iterable[object], prefix: str = "") -> None:
    for line in lines:
        with printing():
            print(f"{prefix}{line}", file=sys.stderr, flush=True)


def load(args: Namespace) -> Problem:
    problem = spatial_ops.load(args.district, args.year, args.level)
    tell(problem.warnings, "warning: ")
    args.without_scenario = problem
    return spatial_ops.with_scenario(problem, args.scenario) if getattr(args, "scenario", None) else problem


def chosen_plan(args: Namespace, problem: Problem) -> Plan:
    """Of --plan; or else the scenario's own, if it has one; or else today's."""
    own = next(iter(problem.proposals), None) if getattr(args, "scenario", None) else None
    return typed_plan(args, problem, args.plan or own or EXISTING)


def typed_plan(args: Namespace, problem: Problem, name: str) -> Plan:
    """A scenario has no proposal but its own. The district's can be tried under it all the same."""
    if name in problem.proposals or name not in args.without_scenario.proposals:
        return named_plan(problem, name)
    return Plan(problem, problem.zone_of(spatial_ops.read_plan(args.without_scenario, name).assignment), name)


def named_plan(problem: Problem, name: str) -> Plan:
    """A file or a proposal; a scenario, which has or is given a plan; or else `recommended` or an option."""
    scenario = next((one for one in problem.settings.scenarios if name in (one, name_of(Kind.SCENARIO, one))), None)
    if scenario and name not in problem.proposals and not Path(name).exists():
        problem = spatial_ops.with_scenario(problem, scenario)
        name = next(iter(problem.proposals), RECOMMENDED)
    options = {name_of(Kind.OPTION, label): label for label in OPTION_TITLES}
    if name not in (RECOMMENDED, *options) or name in problem.proposals or Path(name).exists():
        return spatial_ops.read_plan(problem, name)
    recommended = _recommended(problem)
    return option_of(recommended, options[name]) if name in options else recommended


@lru_cache(1)
def _recommended(problem: Problem) -> "spatial_ops.Recommendation":
    tell(["The plan is drawn now, and may differ from a report's. For that one, give its file in the report's plans/."])
    run = problem.settings.run
    with progress_bar("recommend") as progress:
        return spatial_ops.recommend(problem, seed=run.seed, effort=run.effort, progress=progress)


def option_of(recommended: "spatial_ops.Recommendation", option: str) -> "spatial_ops.Recommendation":
    if option not in recommended.options:
        cause = "the search found no such plan that meets the rules as well, and differs enough from the others"
        others = f"choose from {some(recommended.options)}, or " if recommended.options else ""
        raise refusal("--option", option, cause, f"Nothing was written: {others}take the recommended plan.")
    return recommended.options[option]


def run_options(args: Namespace, problem: Problem, *names: str) -> dict[str, Any]:
    """Each of these flags, or else its setting in [run]."""
    return {
        name: getattr(problem.settings.run, name) if getattr(args, name) is None else getattr(args, name)
        for name in names
    }


def check_output(args: Namespace, suffix: str, *read: str) -> None:
    """`read` are further plans that the command reads, which may be files."""
    if args.out.is_dir() or args.out.suffix.lower() != suffix:
        raise refusal(str(args.out), "--out", f"it must be a {suffix} file", "Give another name.")
    refuse_input(args.district, args.out, "--out", *read)


def refuse_input(district: Path, path: Path, flag: str, *read: str) -> None:
    is_read = path.is_file() and any(Path(other).is_file() and path.samefile(other) for other in read)
    if is_read or is_input(district, path):
        raise refusal(str(path), flag, "it is an input file, and is left as it is", "Give another name.")


def print_json(document: dict[str, Any]) -> None:
    def plain(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: plain(item) for key, item in value.items()}
        if isinstance(value, list | tuple):
            return list(map(plain, value))
        value = value.item() if hasattr(value, "item") else value
        return None if isinstance(value, float) and not math.isfinite(value) else value

    print(json.dumps(plain(document), indent=1))
