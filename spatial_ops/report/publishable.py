"""A level's tables as the public may see them. The page, the workbook and the GeoPackage are made from these alone."""

from dataclasses import replace

import numpy as np
import pandas as pd

from spatial_ops.auditing.audit import Audit
from spatial_ops.auditing.verdict import Answers, side_effects
from spatial_ops.plans.measures import DISSIMILARITY
from spatial_ops.report.content import LevelResults
from spatial_ops.report.suppression import group_shares, index_steps, rounded

_PRIVATE = ("counts", "zone_groups")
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
    steps = index_steps(list(dict.fromkeys([*level.board_plans, *level.plans.values()])))
    indices = tables["segregation"]
    index_step = np.array([steps.get(key, np.nan) for key in zip(indices["plan"], indices["group"], strict=True)])
    tables["segregation"] = indices.assign(dissimilarity=rounded(indices["dissimilarity"], index_step))
    tables["audit"] = _audit(tables["audit"], steps)
    tables["audit_answers"] = _answers(level, tables["audit"])
    tables["audit_draws"] = tables["audit_draws"][~_is_index(tables["audit_draws"])]
    return replace(level, tables=tables, shares=group_shares(level.board_plans))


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
