"""Who attends: each school's capture rate and transfers in, from whichever of the three figures are given."""

import re

import numpy as np
import pandas as pd

from spatial_ops.arrays import Floats
from spatial_ops.findings import Findings, some

FIGURES = ("enrolment", "transfers_in", "capture_rate")
ENROLMENT_WORDS = re.compile(r"enrol|member|(^|_)(enr|adm)(_|$)|students|pupils")


def attendance(
    given: pd.DataFrame, residents: Floats, names: pd.Series, label: str, findings: Findings
) -> pd.DataFrame:
    """Columns capture_rate and transfers_in. Where enrolment is given, today's plan then reproduces it."""
    enrolled, transfers, rate = (given.reindex(columns=list(FIGURES))[name].to_numpy(float) for name in FIGURES)
    if np.nanmax(rate, initial=0) > 1.5:  # A column of percentages.
        rate = rate / 100
    with np.errstate(divide="ignore", invalid="ignore"):
        implied = np.where(residents > 0, (enrolled - np.nan_to_num(transfers)) / residents, np.nan)
    is_wrong = (enrolled < 0) | (transfers < 0) | (rate <= 0) | (rate > 1) | (implied <= 0)
    if is_wrong.any():
        cause = f"the attendance figures cannot be right for {some(names[is_wrong])}"
        remedy = "Enrolment must be above the transfers in, and a capture rate above 0 and at most 1."
        findings.error(label, "", cause, remedy)
    is_unknown = np.isnan(enrolled) & np.isnan(transfers) & np.isnan(rate) & (residents > 0)
    if is_unknown.any():
        cause = f"no attendance is given for {some(names[is_unknown])}"
        findings.warn(label, "", cause, "All who live in the zone are counted, and no one else.")
    capture = np.where(np.isnan(transfers), np.fmin(rate, implied), np.where(np.isnan(implied), rate, implied))
    capture = np.minimum(capture, 1)
    is_zoned = ~np.isnan(capture) & (residents > 0)
    usual = np.average(capture[is_zoned], weights=residents[is_zoned]) if is_zoned.any() else 1.0
    capture = np.where(np.isnan(capture), np.where(residents > 0, 1.0, usual), capture)
    transfers = np.where(np.isnan(enrolled), np.nan_to_num(transfers), np.maximum(enrolled - capture * residents, 0))
    return pd.DataFrame({"capture_rate": capture, "transfers_in": transfers})
