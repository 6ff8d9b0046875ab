"""The rows that every set of alternatives gives, whether it is of matched plans or of neutral zones."""

from typing import Any

import numpy as np
import pandas as pd

from spatial_ops.accounts.rounding import Rounded
from spatial_ops.auditing.law import Law

_MEASURE_COLUMNS = [
    "measure", "value", "p_raw", "p_value", "percentile", "percentile_error", "ensemble_q05", "ensemble_median",
    "ensemble_q95", "rhat", "ess", "ess_tail", "row_converged", "ensemble", "exact",
]  # fmt: skip
_KEPT_DRAWS = 400
QUANTILES = ["ensemble_q05", "ensemble_median", "ensemble_q95"]
_SAMPLED = ["percentile", "percentile_error", *QUANTILES]
_DIGITS = {"percentile": 0, "percentile_error": 1, "p_value": 3, "p_raw": 3, "rhat": 3, "ess": 0, "ess_tail": 0}


def measure_rows(by_measure: pd.DataFrame) -> pd.DataFrame:
    """With every column, in order. One that it lacks is null."""
    return by_measure.reset_index(names="measure").reindex(columns=_MEASURE_COLUMNS)


def without_unconverged(rows: pd.DataFrame) -> pd.DataFrame:
    """The figures that may not be quoted become null."""
    return rows.assign(**{name: rows[name].where(rows["row_converged"]) for name in _SAMPLED if name in rows})


def with_figure(row: dict[str, Any], own: Rounded) -> dict[str, Any]:
    """A row about a group, with the figure that the gate gave for its value. Its range is rounded in the same way."""
    ends = {name: Rounded.of(row[name], own.step).value for name in QUANTILES}
    statistics = {name: np.round(row[name], digits) for name, digits in _DIGITS.items() if name in row}
    return row | ends | statistics | {"value": own.value, "rounded_to": own.step}


def ensemble_row(name: str, description: str, law: Law) -> dict[str, object]:
    """As it is before anything has been drawn."""
    return {
        "ensemble": name,
        "description": description,
        "tested_among": "",
        "least_p_value": np.nan,
        "converged": False,
        "samples": 0,
        "mean_moved_share": np.nan,
        "better_samples": 0,
        "better_on": "",
        "band_tolerance": law.band_tolerance,
    }


def some_draws(scores: pd.DataFrame) -> pd.DataFrame:
    """Evenly spaced, with the columns measure and value."""
    return scores[:: -(-len(scores) // _KEPT_DRAWS) or 1].melt(var_name="measure")
