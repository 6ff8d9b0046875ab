"""Hides small counts of demographic groups."""

import numpy as np
import pandas as pd

from spatial_ops.plans.plan import Plan


def group_shares(plan: Plan) -> pd.DataFrame:
    """Each group's share of each zone, to a whole percent; NaN where it is hidden.

    A cell is hidden if the group, or the rest of the zone, is under the threshold. A lone hidden cell could be worked
    out from its row's or column's total, so the next smallest there is hidden with it.
    """
    counts = plan.groups.pivot(index="school", columns="group", values="students").reindex(plan.zones["school"])
    values = counts.to_numpy(float)
    students = plan.zones["students"].to_numpy()[:, None]
    hidden = np.minimum(values, students - values) < plan.problem.settings.report.suppress_below
    lines = list(zip(hidden.T, values.T, strict=True))
    if np.allclose(values.sum(axis=1), students[:, 0]):  # The groups add up to the zone.
        lines += zip(hidden, values, strict=True)
    before = -1
    while hidden.sum() != before:
        before = hidden.sum()
        for flags, cells in lines:
            if flags.sum() == 1 < len(flags):
                flags[np.where(flags, np.inf, cells).argmin()] = True
    return (counts / np.where(students > 0, students, np.nan)).round(2).mask(hidden)
