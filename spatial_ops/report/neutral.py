"""What the page shows of today's plan among neutral zones."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from spatial_ops.accounts.account import Account
from spatial_ops.accounts.rounding import Rounded
from spatial_ops.auditing.neutral_telling import neutral_range
from spatial_ops.notes import Note
from spatial_ops.plans.measures import figure, heading
from spatial_ops.plans.names import Kind
from spatial_ops.plans.plan import Plan, todays_plan
from spatial_ops.report.charts import Scale
from spatial_ops.report.colours import COLOURS, colours
from spatial_ops.report.content import LevelResults, NeutralNotes
from spatial_ops.report.layers import Area
from spatial_ops.report.maps import Atlas, Map

_SURENESS = {0.9: 1.0, 0.6: 0.55, 0.0: 0.25}  # From each share of the neutral maps up: how strong a unit's colour is.


def section(level: LevelResults, notes: NeutralNotes) -> dict[str, Any]:
    rows = level.tables["neutral_measures"]
    is_drawn = (
        rows["row_converged"] & rows["school"].isna() & (rows["group"].notna() | (rows["measure"] == "compactness"))
    )
    marked = list(dict.fromkeys([*level.of_kind(Kind.EXISTING), level.lead]))
    (ensemble,) = level.tables["neutral_ensemble"].itertuples()
    return {
        "question": level.say(Note("ask_neutral")),
        "findings": level.say.each([*notes.segregation, *notes.schools, *notes.shape]),
        "marked": marked,
        "ranges": [_range(level, row, marked) for row in rows[is_drawn].itertuples()],
        "schools": _schools(level, rows[rows["school"].notna()]),
        "ensemble": ensemble,
        "map": level.atlas and _map(level, level.atlas),
    }


def _range(level: LevelResults, row: Any, marked: list[Account]) -> dict[str, Any]:
    marks = [_mark(level, row, account) for account in marked]
    return {
        "title": heading(level.problem, row.measure),
        "row": row,
        "range": level.say(neutral_range(row)),
        "marks": [(value, level.say(note)) for value, note in marks],
        "scale": Scale([row.ensemble_q05, row.ensemble_q95, *(value for value, _ in marks)], 0.25),
    }


def _mark(level: LevelResults, row: Any, account: Account) -> tuple[float, Note]:
    if level.groups is None or pd.isna(row.group):
        return account.figures[row.measure], figure(level.problem, row.measure, account.figures[row.measure])
    index = level.groups.segregation[account.plan.name].get(row.group, Rounded())
    return index.value, index.as_index


def _schools(level: LevelResults, rows: pd.DataFrame) -> list[dict[str, Any]]:
    say = level.say
    return [
        {
            "name": say.school(row.school),
            "group": row.group,
            "share": say(Rounded(row.value, row.rounded_to).as_share),
            "range": say(neutral_range(row)),
            "is_unusual": row.unusual,
        }
        for row in rows.itertuples()
    ]


def _map(level: LevelResults, atlas: Atlas) -> Map:
    """Each unit has the colour of the school that most neutral maps give it."""
    problem = level.problem
    sent = level.tables["neutral_units"].sort_values("share", ascending=False, kind="stable").drop_duplicates("unit")
    sent = sent.set_index("unit").reindex(problem.unit_ids)
    likeliest = Plan(problem, problem.school_ids.get_indexer(sent["school"]))
    palette, _ = colours([likeliest, todays_plan(problem)])
    strength = np.select([sent["share"] >= least for least in _SURENESS], list(_SURENESS.values()), np.nan)
    areas = sent.reset_index().assign(strength=strength).groupby(["school", "strength"]).indices
    in_order = np.arange(len(sent))
    shaded = [
        Area(atlas.path(np.isin(in_order, units)), COLOURS[palette[school]], opacity)
        for (school, opacity), units in areas.items()
    ]
    return replace(atlas.whole(todays_plan(problem), palette), areas=shaded, tethers=())
