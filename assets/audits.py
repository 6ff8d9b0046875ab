"""The audits of today's plan, each proposal and the recommended plan."""

from functools import partial

import pandas as pd

from assets.compute.steps import Inputs, step
from assets.storage.stamps import content_hash, key_of
from assets.storage.tables import Frames, given_plans, plans_from, stack
from spatial_ops.auditing.audit import Audit, audit

_TABLES = ["audit", "audit_ensembles", "audit_chains", "audit_units", "audit_draws", "audit_alternatives"]


@step(_TABLES, "audit", reads=["proposals", "planner_plans"], settings=["run", "audit"])
def audit_plans(inputs: Inputs) -> Frames:
    """A plan whose audit is already in the tables keeps it, so a new proposal costs one audit."""
    problem = inputs.problem
    run = inputs.problem.settings.run
    drawn = inputs.frames["planner_plans"]
    plans = given_plans(problem, inputs.frames["proposals"]) + plans_from(
        problem, drawn[drawn["plan"] == "recommended"]
    )
    keys = inputs.remember["plans"] = {
        plan.name: key_of(inputs.base_key, content_hash(plan.assignment)) for plan in plans
    }
    old = {table: stored for table, stored in inputs.previous.items() if stored}
    rows: dict[str, Frames] = {
        name: {table: stored.frame[stored.frame["plan"] == name] for table, stored in old.items()}
        for name, key in keys.items()
        if len(old) == len(_TABLES) and all(stored.stamp["plans"].get(name) == key for stored in old.values())
    }
    audit_one = partial(audit, problem, seed=run.seed, effort=run.effort, workers=inputs.workers.threads)
    tasks = [partial(audit_one, plan) for plan in plans if plan.name not in rows]
    rows |= {result.plan.name: _tables_of(result) for result in inputs.workers.run("audits", tasks)}
    return {table: stack(rows[name][table] for name in keys) for table in _TABLES}


def _tables_of(result: Audit) -> dict[str, pd.DataFrame]:
    tables = [
        result.measures.assign(converged=result.converged, verdict=result.verdict),
        result.ensembles,
        result.chains,
        result.units,
        result.draws,
        stack(plan.assignment.assign(alternative=number) for number, plan in enumerate(result.better, 1)),
    ]
    return {name: table.assign(plan=result.plan.name) for name, table in zip(_TABLES, tables, strict=True)}
