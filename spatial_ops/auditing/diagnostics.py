"""Convergence diagnostics, after Vehtari, Gelman, Simpson, Carpenter and Bürkner (2021). Draws are chains x time."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from spatial_ops.arrays import Floats

MAX_RHAT = 1.01
MIN_ESS = 400


def _split(draws: Floats) -> Floats:
    half = draws.shape[1] // 2
    return np.concatenate([draws[:, :half], draws[:, -half:]]).astype(float)


def _rank_normalised(draws: Floats) -> Floats:
    ranks = pd.Series(draws.ravel()).rank().to_numpy().reshape(draws.shape)
    return ndtri((ranks - 3 / 8) / (draws.size + 1 / 4))


def _variances(draws: Floats) -> tuple[float, float]:
    """Within chains, and overall."""
    within = draws.var(axis=1, ddof=1).mean()
    return within, within * (1 - 1 / draws.shape[1]) + draws.mean(axis=1).var(ddof=1)


def rhat(draws: Floats) -> float:
    """Rank-normalised split R-hat, the larger of bulk and folded. NaN if nothing varies; inf if only chains differ."""
    halves = _split(draws)
    values = []
    for version in (halves, np.abs(halves - np.median(halves))):
        if np.ptp(version) > 0:
            within, overall = _variances(_rank_normalised(version))
            values.append(np.sqrt(overall / within) if within > 1e-20 else np.inf)
    return float(max(values, default=np.nan))


def ess(draws: Floats) -> float:
    """Effective sample size for the mean, by Geyer's initial monotone sequence. NaN if nothing varies."""
    halves = _split(draws)
    if np.ptp(halves) == 0:
        return np.nan
    length = halves.shape[1]
    spectrum = np.fft.rfft(halves - halves.mean(axis=1, keepdims=True), 2 * length)
    covariance = np.fft.irfft(np.abs(spectrum) ** 2)[:, :length].mean(axis=0) / length
    within, overall = _variances(halves)
    correlation = 1 - (within - covariance) / overall
    correlation[0] = 1
    pairs = correlation[: length // 2 * 2].reshape(-1, 2).sum(axis=1)
    positive = pairs[: np.argmax(np.append(pairs, -1) < 0)]
    time = 2 * np.minimum.accumulate(positive).sum() - 1
    return float(halves.size / max(time, 1 / np.log10(halves.size)))


def bulk_ess(draws: Floats) -> float:
    return ess(_rank_normalised(draws))


def tail_ess(draws: Floats) -> float:
    """The smaller of the sizes for the 5% and 95% quantiles. A quantile at the maximum cuts just below it."""
    low, high = (ess(draws <= cut if cut < draws.max() else draws < cut) for cut in np.quantile(draws, [0.05, 0.95]))
    return float(np.fmin(low, high))


def diagnosed(draws: Mapping[Any, Floats]) -> pd.DataFrame:
    """By measure: R-hat, the two ESS, and whether they pass. A constant measure has none, and passes."""
    rows = [(rhat(chains), bulk_ess(chains), tail_ess(chains)) for chains in draws.values()]
    table = pd.DataFrame(rows, index=list(draws), columns=["rhat", "ess", "ess_tail"], dtype=float)
    is_doubtful = (table["rhat"] >= MAX_RHAT) | (table[["ess", "ess_tail"]] < MIN_ESS).any(axis=1)
    return table.assign(row_converged=~is_doubtful)


def ess_in_reach(table: pd.DataFrame, done: float) -> float:
    """With this share of the budget spent: the least ESS that all of it would give, as a share of what is needed."""
    return float(table[["ess", "ess_tail"]].min(axis=None) / done / MIN_ESS)


def mid_ranks(draws: Floats, value: float) -> Floats:
    """1 for each draw below the value, and a half for a tie."""
    return (draws < value) + (draws == value) / 2


def quantiles(draws: Floats) -> dict[str, float]:
    return dict(
        zip(("ensemble_q05", "ensemble_median", "ensemble_q95"), np.quantile(draws, [0.05, 0.5, 0.95]), strict=True)
    )


def percentile(draws: Floats, value: float) -> tuple[float, float]:
    """The percentage of draws below the value, ties counting half, and its Monte Carlo standard error."""
    below = mid_ranks(draws, value)
    size = ess(below)
    if np.isnan(size):  # Beyond every draw: all that is known is one part in the effective size.
        size = bulk_ess(draws)
        return float(100 * below.mean()), 0.0 if np.isnan(size) else 100 / size
    return float(100 * below.mean()), float(100 * below.std() / np.sqrt(size))


def described(draws: Floats, value: float) -> dict[str, float]:
    place, error = percentile(draws, value)
    return {"percentile": place, "percentile_error": error} | quantiles(draws)
