"""The audits of today's plan, the plans that are given, the recommended plan, the closures and the packet's lead."""

from dataclasses import replace
from functools import partial

import pandas as pd

from assets.compute.recipes import Inputs
from assets.compute.steps import step
from assets.storage.stamps import content_hash
from assets.storage.tables import Frames, stack
from spatial_ops.accounts.account import Account
from spatial_ops.auditing import verdict
from spatial_ops.auditing.audit import Audit, audited
from spatial_ops.auditing.budgets import PercentileBudget
from spatial_ops.auditing.moves.sentences import Telling
from spatial_ops.hashing import key_of
from spatial_ops.plans.names import RECOMMENDED, Kind, meant_by
from spatial_ops.plans.plan import Plan
from spatial_ops.search.job import Job

_TABLES = [
    "audit",
    "audit_answers",
    "audit_better",
    "audit_ensembles",
    "audit_chains",
    "audit_units",
    "audit_draws",
    "audit_alternatives",
    "audit_moves",
    "audit_move_measures",
    "audit_move_units",
]


def _audited(inputs: Inputs) -> list[Plan]:
    frames = inputs.frames
    planned = frames["planner_plans"]
    lead = inputs.problem.settings.packet.lead.get(inputs.problem.level, RECOMMENDED)
    wanted = [RECOMMENDED, meant_by(lead, {*planned["plan"]}) if lead not in {*frames["proposals"]["plan"]} else None]
    drawn = stack([planned[planned["plan"].isin(wanted)], frames["scenario_plans"], frames["closure_plans"]])
    return inputs.loader.given() + inputs.loader.plans(drawn)


def _budget(plan: Plan) -> PercentileBudget:
    """The chains are dearest, and say least, for the plans that rezone drew."""
    if plan.problem.settings.audit.drawn_percentiles:
        return PercentileBudget.FULL
    return PercentileBudget.SMALL if Account(plan).is_given else PercentileBudget.NONE


def _content(inputs: Inputs, plan: Plan) -> str:
    """Of all that its audit depends on. Other plans' scenarios are no part of it."""
    sections = {name: keys for name, keys in inputs.sections.items() if name not in ("scenarios", "packet")}
    scenarios = inputs.sections["scenarios"] if plan.kind == Kind.SCENARIO else None
    feeds_with = (
        pd.DataFrame({"school": [*level.schools, None]}).iloc[level.zone] for level in plan.problem.adjacent_levels
    )
    own = (plan.assignment, plan.problem.schools, *feeds_with)
    base = replace(inputs, sections=sections).base_key
    return key_of(base, inputs.contents["shapes"], scenarios, *map(content_hash, own))


def _with_answers(inputs: Inputs, made: Frames) -> Frames:
    plans = _audited(inputs)
    worded = [
        _answered(plan, {table: rows[rows["plan"] == plan.name] for table, rows in made.items()}) for plan in plans
    ]
    return {table: stack(one[table] for one in worded) for table in worded[0]}


def _answered(plan: Plan, own: Frames) -> Frames:
    problem = plan.problem
    measures, moves = own["audit"], own["audit_moves"]
    better = replace(plan, zone=problem.zone_of(own["audit_better"])) if len(own["audit_better"]) else None
    answers = verdict.answers(plan, better, measures, own["audit_ensembles"], own["audit_chains"])
    cautions = verdict.caution(measures, own["audit_ensembles"])
    told = Telling.alone(plan, moves, own["audit_move_measures"])
    return {
        "audit": measures.assign(verdict=verdict.in_full(plan, answers, told.answer if len(moves) else "", cautions)),
        "audit_answers": own["audit_answers"].assign(moves=told.answer, **answers._asdict()),
        "audit_moves": told.moves,
    }


@step(
    _TABLES,
    "audit",
    with_shapes=True,
    settings=["run", "recommend", "audit", "report", "scenarios", "geometry", "packet"],
    is_search=True,
    in_words=_with_answers,
)
def audit_plans(
    inputs: Inputs,
    proposals: pd.DataFrame,
    planner_plans: pd.DataFrame,
    scenario_plans: pd.DataFrame,
    closure_plans: pd.DataFrame,
    level_below: pd.DataFrame,
) -> Frames:
    """A plan whose audit is already in the tables keeps it, so a new proposal costs one audit."""
    run = inputs.problem.settings.run
    plans = _audited(inputs)
    contents = {plan.name: _content(inputs, plan) for plan in plans}
    # `recommend` has sought a better plan than its own, and so than any that is the same.
    drawn = {contents[name] for name in (RECOMMENDED, *closure_plans["plan"].unique())}
    searched = {name for name, content in contents.items() if content in drawn}
    budgets = {contents[plan.name]: _budget(plan) for plan in sorted(plans, key=lambda plan: _budget(plan).value)}
    keys = {name: key_of(content, name in searched, budgets[content]) for name, content in contents.items()}
    inputs.remember["plans"] = keys
    old = {table: stored for table, stored in inputs.previous.items() if stored}
    rows: dict[str, Frames] = {
        name: {table: stored.frame[stored.frame["plan"] == name] for table, stored in old.items()}
        for name, key in keys.items()
        if len(old) == len(_TABLES) and all(stored.stamp["plans"].get(name) == key for stored in old.values())
    }
    job = Job(run.seed, effort=run.effort, workers=inputs.workers.threads)
    # Where no change is recommended, two plans are the same.
    due = {keys[plan.name]: plan for plan in plans if plan.name not in rows}
    tasks = [
        partial(audited, plan, job, is_recommended=plan.name in searched, budget=budgets[contents[plan.name]])
        for plan in due.values()
    ]
    results = inputs.workers.run(tasks)
    by_key = dict(zip(due, results, strict=True))
    rows |= {name: _tables_of(by_key[key], name) for name, key in keys.items() if name not in rows}
    return {table: stack(rows[name][table] for name in keys) for table in _TABLES}


def _tables_of(result: Audit, name: str) -> dict[str, pd.DataFrame]:
    answers = {"broken": ", ".join(result.broken), "improvable": result.improvable} | result.answers._asdict()
    answers["moves"] = result.moves_answer
    examples = (plan.assignment.assign(alternative=number) for number, plan in enumerate(result.better, 1))
    tables = {
        "audit": result.measures.assign(converged=result.converged, verdict=result.verdict),
        "audit_answers": pd.DataFrame([answers]),
        "audit_better": result.better_plan.assignment if result.better_plan else pd.DataFrame(),
        "audit_ensembles": result.ensembles,
        "audit_chains": result.chains,
        "audit_units": result.units,
        "audit_draws": result.draws,
        "audit_alternatives": stack(examples),
        "audit_moves": result.moves,
        "audit_move_measures": result.move_measures,
        "audit_move_units": result.move_units,
    }
    return {table: rows.assign(plan=name) for table, rows in tables.items()}
