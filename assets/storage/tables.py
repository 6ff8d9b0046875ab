"""Problems and plans to tables, and back."""

import json
from collections.abc import Iterable, Mapping

import geopandas as gpd
import pandas as pd

from assets.storage.partitions import Part
from spatial_ops.closing.choice import Choice
from spatial_ops.closing.finding import Closures, Searched
from spatial_ops.plans.names import SCENARIO
from spatial_ops.plans.plan import Plan
from spatial_ops.plans.problem import Problem
from spatial_ops.plans.scenarios import with_closed, with_scenario
from spatial_ops.settings import SomeSettings

Frames = Mapping[str, pd.DataFrame]
PROBLEM_TABLES = (
    "units",
    "schools",
    "buildings",
    "edges",
    "counts",
    "other_levels",
    "other_schools",
    "future_seats",
    "travel",
    "trips",
    "walk_zones",
)
_SECTIONS = (
    "name",
    "geometry",
    "objective",
    "rules",
    "levels",
    "scenarios",
    "closures",
    "phase_in",
    "packet",
    "run",
    "audit",
    "show",
    "report",
)


def stack(frames: Iterable[pd.DataFrame]) -> pd.DataFrame:
    filled = [frame for frame in frames if len(frame)]
    return pd.concat(filled, ignore_index=True) if filled else pd.DataFrame()


def by_plan(plans: Iterable[Plan], table: str = "assignment") -> pd.DataFrame:
    """One of each plan's tables, stacked under its name."""
    return stack(getattr(plan, table).assign(plan=plan.name) for plan in plans)


def problem_tables(problem: Problem) -> dict[str, pd.DataFrame]:
    stated = problem.settings.model_dump(mode="json")
    shapes = pd.DataFrame()
    if problem.shapes is not None:
        crs = {"crs": problem.shapes.crs.to_string(), "source_crs": problem.source_crs}
        shapes = pd.DataFrame({"unit": problem.unit_ids, "wkb": problem.shapes.to_wkb().to_numpy(), **crs})
    return {table: getattr(problem, table) for table in PROBLEM_TABLES} | {
        "shapes": shapes,
        "streets": problem.streets,
        "proposals": by_plan(Plan(problem, zone, name) for name, zone in problem.proposals.items()),
        "scenario_plans": by_plan(_scenario_plans(problem)),
        "settings": pd.DataFrame({"section": _SECTIONS, "value": [json.dumps(stated[name]) for name in _SECTIONS]}),
    }


def _scenario_plans(problem: Problem) -> list[Plan]:
    given = problem.scenario_plans.items()
    return [Plan(with_scenario(problem, name), zone, SCENARIO + name) for name, zone in given]


def sections_of(settings: pd.DataFrame) -> dict[str, object]:
    return {row.section: json.loads(row.value) for row in settings.itertuples()}


def problem_from(part: Part, frames: Frames, sections: Mapping[str, object]) -> Problem:
    shapes = None
    source_crs = None
    if len(stored := frames.get("shapes", ())):
        shapes = gpd.GeoSeries.from_wkb(stored["wkb"], crs=stored["crs"][0])
        source_crs = stored["source_crs"][0]
    tables = {table: frames.get(table, pd.DataFrame()) for table in (*PROBLEM_TABLES, "streets")}
    settings = SomeSettings.model_validate(sections)
    return Problem(*part, **tables, settings=settings, shapes=shapes, source_crs=source_crs)


def problem_of(problem: Problem, plan: str, closure_trials: pd.DataFrame | None = None) -> Problem:
    """The plan of a scenario or a closure belongs to the problem as that changes it."""
    if closure_trials is not None and len(closed := closure_trials["close"][closure_trials["plan"] == plan]):
        return with_closed(problem, json.loads(closed.iloc[0]))
    return with_scenario(problem, plan.removeprefix(SCENARIO)) if plan.startswith(SCENARIO) else problem


def plans_from(problem: Problem, rows: pd.DataFrame, closure_trials: pd.DataFrame | None = None) -> list[Plan]:
    plans = []
    for name, assigned in rows.groupby("plan", sort=False):
        own = problem_of(problem, name, closure_trials)
        plans.append(Plan(own, own.zone_of(assigned), name))
    return plans


def closures_from(problem: Problem, frames: Frames) -> Closures | None:
    """None for a level that [closures] does not name."""
    if problem.settings.closures.level is None:
        return None
    trials = frames["closure_trials"]
    zones = {plan.name: plan.zone for plan in plans_from(problem, frames["closure_plans"], trials)}
    return Closures(Choice.of(problem), Searched(trials, zones), problem.settings.run.seed)


def beside_level_below(problem: Problem, level_below: pd.DataFrame) -> Problem:
    """The problem with the new plan of the level below, if there is one, in place of today's."""
    return problem.beside(level_below["other_level"].iloc[0], level_below) if len(level_below) else problem


def given_plans(problem: Problem, proposals: pd.DataFrame) -> list[Plan]:
    """Today's plan and the proposals."""
    plans = plans_from(problem, proposals)
    if problem.has_today:
        plans.insert(0, Plan(problem, problem.today, "existing"))
    return plans
