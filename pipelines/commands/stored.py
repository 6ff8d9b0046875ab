"""The plans that `rezone run` left in an output folder, each with the schools and the counts that it was drawn for."""

from argparse import Namespace

from assets.storage.freshness import Freshness
from assets.storage.part import Part
from assets.storage.store import Store
from assets.storage.tables import PROBLEM_TABLES, stored_loader
from spatial_ops.findings import refusal
from spatial_ops.inputs.district import District
from spatial_ops.plans.plan import Plan
from spatial_ops.plans.problem import Problem

_TABLES = (*PROBLEM_TABLES, "shapes", "streets", "settings", "plans", "level_below", "planner_notes")


def stored_plans(args: Namespace, problem: Problem) -> dict[str, Plan]:
    """By name. Empty without --run."""
    if args.run is None:
        return {}
    store = Store(args.run)
    if reason := Freshness(store, District(args.district), problem.year).why_stale(problem.level):
        raise refusal(str(args.run), f"{problem.year} {problem.level}", reason, "Use `rezone run`, or leave --run out.")
    loader = stored_loader(store, Part(problem.year, problem.level), _TABLES)
    return {plan.name: plan for plan in loader.plans(loader.frames["plans"])}
