"""The rows that every set of alternatives gives, whether it is of matched plans or of neutral zones."""

import numpy as np
import pandas as pd

from spatial_ops.auditing.law import Law

_MEASURE_COLUMNS = [
    "measure", "value", "p_raw", "p_value", "percentile", "percentile_error", "ensemble_q05", "ensemble_median",
    "ensemble_q95", "rhat", "ess", "ess_tail", "row_converged", "ensemble", "exact",
]  # fmt: skip
_KEPT_DRAWS = 400


def measure_rows(by_measure: pd.DataFrame) -> pd.DataFrame:
    """With every column, in order. One that it lacks is null."""
    return by_measure.reset_index(names="measure").reindex(columns=_MEASURE_COLUMNS)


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
