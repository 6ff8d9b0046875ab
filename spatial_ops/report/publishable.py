"""A level's tables as the public may see them. The page, the workbook and the GeoPackage are made from these alone."""

from dataclasses import replace

import numpy as np
import pandas as pd

from spatial_ops.auditing.audit import Audit
from spatial_ops.auditing.moves import sentences
from spatial_ops.auditing.moves.effects import SHARE
from spatial_ops.auditing.verdict import Answers, side_effects
from spatial_ops.plans.measures import DISSIMILARITY
from spatial_ops.privacy import rounded
from spatial_ops.report.closures import public_burden
from spatial_ops.report.content import LevelResults
from spatial_ops.report.suppression import group_shares, index_steps, telling_moves

_PRIVATE = ("counts", "zone_groups")
_MOVE = ["plan", *sentences.FLOW]
_QUANTILES = ["ensemble_q05", "ensemble_median", "ensemble_q95"]
_SAMPLED = ["percentile", "percentile_error", *_QUANTILES]
_DIGITS = {"percentile": 0, "percentile_error": 1, "p_value": 3, "p_raw": 3, "rhat": 3, "ess": 0, "ess_tail": 0}
_WITHHELD = " Segregation is not reported where it would tell of too few students."


def publishable(level: LevelResults) -> LevelResults:
    tables = {name: table for name, table in level.tables.items() if name not in _PRIVATE}
    if level.problem.settings.objective.diversity:  # It holds the index, to every digit.
        for name, table in tables.items():
            if "planner_objective" in table:
                tables[name] = table.assign(planner_objective=np.nan)
    steps = index_steps(list(dict.fromkeys([*level.shown_plans, *level.plans.values()])))
    indices = tables["segregation"]
    index_step = np.array([steps.get(key, np.nan) for key in zip(indices["plan"], indices["group"], strict=True)])
    tables["segregation"] = indices.assign(dissimilarity=rounded(indices["dissimilarity"], index_step))
    tables["audit"] = _audit(tables["audit"], steps)
    tables["audit_answers"] = _answers(level, tables["audit"])
    tables["audit_draws"] = tables["audit_draws"][~_is_index(tables["audit_draws"])]
    shares = group_shares(level.shown_plans)
    tables["closure_groups"] = _burdens(level, shares)
    return replace(level, tables=tables | _moves(level, tables["audit_answers"], shares), shares=shares)


def _burdens(level: LevelResults, shares: dict[str, pd.DataFrame]) -> pd.DataFrame:
    sets = level.closures.shown if level.closures and shares else []
    burdens = [public_burden(one, shares["existing"]).assign(plan=one.name) for one in sets]
    columns = level.tables["closure_groups"].columns.drop("students")
    return pd.concat(burdens)[columns] if burdens else pd.DataFrame(columns=columns)


def _moves(level: LevelResults, answers: pd.DataFrame, shares: dict[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    """Worded again from the measures that may be shown. A move that is unusual only in others offers no other way."""
    problem = level.problem
    plans = [level.plans[name] for name in answers["plan"]]
    telling = telling_moves(plans, shares) if problem.has_today else set()
    moves, measures, overall = [], [], []
    for plan in plans:
        own = level.rows("audit_moves", plan.name)
        shown = sentences.public(problem, own, level.rows("audit_move_measures", plan.name))
        keys = shown[_MOVE].assign(group=shown["measure"].str.removeprefix(SHARE)).itertuples(index=False)
        shown = shown[~(shown["measure"].str.startswith(SHARE) & np.array([key in telling for key in keys], bool))]
        moves.append(sentences.with_answers(problem, own, shown))
        measures.append(shown)
        overall.append(sentences.overall(problem, own, shown))
    told = pd.concat(moves)
    units = level.tables["audit_move_units"]
    is_told = units.set_index(_MOVE).index.isin(told[told["is_unusual"]].set_index(_MOVE).index)
    return {
        "audit_answers": answers.assign(moves=overall),
        "audit_moves": told,
        "audit_move_measures": pd.concat(measures),
        "audit_move_units": units.assign(in_other_way=units["in_other_way"] & is_told),
    }


def public_moves(audit: Audit) -> tuple[str, pd.DataFrame]:
    """For a plan that is edited in public: the answer and the moves, with no group's share."""
    problem = replace(audit.plan.problem, counts=audit.plan.problem.counts.query("kind != 'group'"))
    shown = sentences.public(problem, audit.moves, audit.move_measures)
    shown = shown[~shown["measure"].astype(str).str.startswith(SHARE)]
    answer = sentences.overall(problem, audit.moves, shown)
    if audit.plan.problem.groups and len(audit.moves):
        answer += " Groups are left to the report."
    return answer, sentences.with_answers(problem, audit.moves, shown)


def public_answers(audit: Audit) -> Answers:
    """For a plan that is edited in public. Plans a unit apart can be audited in turn, so segregation is left out."""
    is_index = _is_index(audit.measures)
    if not is_index.any():
        return audit.answers
    text = side_effects(audit.plan, audit.measures[~is_index], audit.ensembles, audit.chains)
    return audit.answers._replace(side_effects=f"{text} Segregation is left to the report.")


def _is_index(table: pd.DataFrame) -> pd.Series:
    return table["measure"].str.startswith(DISSIMILARITY)


def _audit(audit: pd.DataFrame, steps: dict[tuple[str, str], float]) -> pd.DataFrame:
    """Also without unconverged figures."""
    audit = audit.copy()
    audit.loc[~audit["row_converged"], _SAMPLED] = np.nan
    indices = audit[_is_index(audit)].round(_DIGITS)
    groups = indices["measure"].str.removeprefix(DISSIMILARITY)
    step = np.array([steps.get(key, np.nan) for key in zip(indices["plan"], groups, strict=True)])
    for column in ["value", *_QUANTILES]:
        indices[column] = rounded(indices[column], step)
    return pd.concat([audit[~_is_index(audit)], indices[~np.isnan(step)]]).sort_index().drop(columns="verdict")


def _answers(level: LevelResults, audit: pd.DataFrame) -> pd.DataFrame:
    """Where a row is withheld, the third answer is worded again without it."""
    answers = level.tables["audit_answers"].copy()
    for row, name in answers["plan"].items():
        shown = audit[audit["plan"] == name]
        if len(shown) < len(level.rows("audit", name)):
            about = level.rows("audit_ensembles", name), level.rows("audit_chains", name)
            answers.loc[row, "side_effects"] = side_effects(level.plans[name], shown, *about) + _WITHHELD
    return answers
