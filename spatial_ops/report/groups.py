"""The tables of demographic groups. A table that is mostly hidden tells nothing, so such a group gets a sentence."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from spatial_ops.accounts.account import Account
from spatial_ops.accounts.gate import ByGroup
from spatial_ops.auditing.neutral_telling import neutral_range
from spatial_ops.notes import Note
from spatial_ops.plans.names import EXISTING
from spatial_ops.report.content import Groups, LevelResults

_LEAST_SHOWN = 0.5


def by_school(groups: Groups, accounts: list[Account]) -> dict[str, Any]:
    """A column for each group and plan, and a row for each school. A cell is None where the school has no zone."""

    def is_mostly_shown(group: str, account: Account) -> bool:
        zones = groups.zones[account.plan.name].values()
        return sum(zone[group].is_shown for zone in zones) >= _LEAST_SHOWN * len(zones)

    telling = [group for group in groups.district if any(is_mostly_shown(group, account) for account in accounts)]
    columns = [(group, account) for group in telling for account in accounts]
    names = {school: account.say.school(school) for account in accounts for school in groups.zones[account.plan.name]}
    rows = [
        (name, [groups.zones[account.plan.name].get(school, {}).get(group) for group, account in columns])
        for school, name in names.items()
    ]
    shown = [(name, cells) for name, cells in rows if any(cell and cell.is_shown for cell in cells)]
    return {
        "columns": columns,
        "rows": shown,
        "groups_left_out": [group for group in groups.district if group not in telling],
        "schools_left_out": len(rows) - len(shown) if columns else 0,
    }


def effects(level: LevelResults, account: Account) -> dict[str, dict[str, Note]]:
    """By group, the largest first: its share of the district and of those who move, and its segregation."""
    groups = level.groups
    name = account.plan.name
    if groups is None or name not in groups.zones:
        return {}
    neutral = level.tables["neutral_measures"]
    columns = {
        "district": {group: one.as_share for group, one in groups.district.items()},
        "moved": {group: one.as_share for group, one in groups.movers.get(name, {}).items()},
        "displaced": {group: one.as_share for group, one in groups.displaced.get(name, {}).items()},
        "others": {group: one.as_share for group, one in groups.others_moved.get(name, {}).items()},
        "today": {group: one.as_index for group, one in groups.segregation.get(EXISTING, {}).items()},
        "planned": {group: one.as_index for group, one in groups.segregation[name].items()},
        "neutral": {
            row.group: Note("todays_is_unusual", range=neutral_range(row)) if row.unusual else neutral_range(row)
            for row in neutral[neutral["school"].isna()].dropna(subset="group").itertuples()
        },
    }
    order = sorted(groups.district, key=lambda group: -np.nan_to_num(groups.district[group].value))
    return {group: {key: one.get(group, Note("withheld")) for key, one in columns.items() if one} for group in order}


def head(column: str, plan: Note) -> Note:
    """Of a column of `effects`."""
    return Note(f"groups_by_{column}", plan=plan)


def explained(effects: Mapping[str, Mapping[str, Note]]) -> Iterator[Note]:
    cells = [cell for row in effects.values() for cell in row.values()]
    yield Note("term_segregation")
    if any("neutral" in row for row in effects.values()):
        yield Note("term_neutral")
    if any(cell.code in ("withheld", "group_share_range", "group_index_range") for cell in cells):
        yield Note("term_withheld")


def long_table(figures: Mapping[str, ByGroup], key: str, value: str) -> pd.DataFrame:
    rows = [(name, group, *one) for name, by_group in figures.items() for group, one in by_group.items()]
    return pd.DataFrame(rows, columns=[key, "group", value, "rounded_to"])
