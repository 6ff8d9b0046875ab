"""Problems to tables, and back."""

import json
from collections.abc import Iterable, Mapping

import geopandas as gpd
import pandas as pd

from assets.storage.part import Part
from assets.storage.plans import Loader, plan_rows
from assets.storage.store import Store
from spatial_ops.plans.names import Kind
from spatial_ops.plans.plan import Plan
from spatial_ops.plans.problem import Problem
from spatial_ops.plans.scenarios import with_scenario
from spatial_ops.settings import SomeSettings

Frames = Mapping[str, pd.DataFrame]
PROBLEM_TABLES = (
    "units",
    "schools",
    "magnets",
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
    "recommend",
    "levels",
    "scenarios",
    "closures",
    "phase_in",
    "costs",
    "packet",
    "run",
    "audit",
    "show",
    "report",
)


def stack(frames: Iterable[pd.DataFrame]) -> pd.DataFrame:
    filled = [frame for frame in frames if len(frame)]
    return pd.concat(filled, ignore_index=True) if filled else pd.DataFrame()


def by_plan(plans: Iterable[Plan], table: str) -> pd.DataFrame:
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
        "proposals": plan_rows(Plan(problem, zone, name) for name, zone in problem.proposals.items()),
        "scenario_plans": plan_rows(
            Plan(with_scenario(problem, name), zone).called(Kind.SCENARIO, name)
            for name, zone in problem.scenario_plans.items()
        ),
        "settings": pd.DataFrame({"section": _SECTIONS, "value": [json.dumps(stated[name]) for name in _SECTIONS]}),
    }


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


def stored_loader(store: Store, part: Part, tables: Iterable[str]) -> Loader:
    frames = {table: found.frame for table in tables if (found := store.read(table, part))}
    return Loader(problem_from(part, frames, sections_of(frames["settings"])), frames)
