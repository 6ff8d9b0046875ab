"""What changed since the year before: enrolment, schools and units."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from spatial_ops.arrays import Ints
from spatial_ops.graph.overlap import overlaps
from spatial_ops.plans.problem import Problem
from spatial_ops.projection import reprojected

_SAME_SHAPE = 0.98
_SLIVER = 0.02
# A change is implausible if it passes both this share of last year's count and this many students.
_JUMPS = {"district": (0.15, 20), "zone": (0.3, 50), "unit": (2.0, 50), "capacity": (0.8, 200)}


class Change(NamedTuple):
    kind: str
    subject: str
    before: float
    after: float
    implausible: bool
    detail: str


def _overlaps(new: Problem, old: Problem) -> pd.DataFrame:
    """Pairs of units, with the share of the new one's area and of the old one's. Without shapes, ids pair them."""
    if new.shapes is None or old.shapes is None:
        other = old.unit_ids.get_indexer(new.unit_ids)
        pairs = pd.DataFrame({"own": np.arange(len(other)), "other": other})[other >= 0]
        ratio = new.area[pairs["own"]] / old.area[pairs["other"]]
        return pairs.assign(share=np.minimum(1 / ratio, 1), old_share=np.minimum(ratio, 1))
    pairs = overlaps(new.shapes.to_numpy(), reprojected(old.shapes, new.shapes.crs).to_numpy())
    pairs["old_share"] = pairs["share"] * new.area[pairs["own"]] / old.area[pairs["other"]]
    return pairs[pairs[["share", "old_share"]].max(axis=1) > _SLIVER]


def counterparts(new: Problem, old: Problem) -> Ints:
    """For each unit, the old one that covers the most of it, or -1."""
    best = _overlaps(new, old).drop_duplicates("own")
    found = np.full(len(new.units), -1)
    found[best["own"]] = best["other"]
    return found


def year_on_year(new: Problem, old: Problem) -> pd.DataFrame:
    rows = [
        _counted(new, "enrolment", "district", "the district", old.residents.sum(), new.residents.sum(), "district")
    ]
    return pd.DataFrame([*rows, *_of_schools(new, old), *_of_units(new, old)])


def _counted(new: Problem, kind: str, subject: str, name: str, before: float, after: float, scale: str) -> Change:
    share, students = _JUMPS[scale]
    base = min(before, after) if scale == "unit" else before
    jump = abs(after - before) > max(share * base, students)
    change = f" ({after / before - 1:+.1%})" if before else ""
    children = "residents" if new.follows_attendance else "students"
    detail = f"{name}: {before:,.0f} to {after:,.0f} {'seats' if scale == 'capacity' else children}{change}"
    return Change(kind, subject, before, after, bool(jump), detail)


def _of_schools(new: Problem, old: Problem) -> Iterator[Change]:
    before, after = (
        problem.schools.set_index("school").assign(students=problem.units.groupby("school")["students"].sum())
        for problem in (old, new)
    )
    for school, row in before.drop(after.index, errors="ignore").iterrows():
        yield Change("school_closed", school, row["capacity"], np.nan, False, f"{row['name']} closed")
    for school, row in after.iterrows():
        if school not in before.index:
            yield Change("school_opened", school, np.nan, row["capacity"], False, f"{row['name']} opened")
            continue
        was = before.loc[school]
        if was["capacity"] != row["capacity"]:
            yield _counted(new, "capacity", school, row["name"], was["capacity"], row["capacity"], "capacity")
        if not np.isnan(was["students"] + row["students"]):
            yield _counted(new, "zone_enrolment", school, row["name"], was["students"], row["students"], "zone")


def _of_units(new: Problem, old: Problem) -> Iterator[Change]:
    pairs = _overlaps(new, old).sort_values(["own", "other"])
    for unit in np.setdiff1d(np.arange(len(old.units)), pairs["other"]):
        name = old.unit_ids[unit]
        yield Change("unit_removed", name, old.residents[unit], np.nan, False, f"unit {name} is gone")
    for unit in np.setdiff1d(np.arange(len(new.units)), pairs["own"]):
        name = new.unit_ids[unit]
        yield Change("unit_added", name, np.nan, new.residents[unit], False, f"unit {name} is new")
    same = pairs[pairs[["share", "old_share"]].min(axis=1) >= _SAME_SHAPE]
    for unit, was in zip(same["own"], same["other"], strict=True):
        name = new.unit_ids[unit]
        old_name = old.unit_ids[was]
        change = _counted(new, "unit_enrolment", name, f"unit {name}", old.residents[was], new.residents[unit], "unit")
        if name != old_name:
            yield change._replace(kind="unit_renamed", implausible=False, detail=f"unit {name} was {old_name}")
        if change.implausible:
            yield change
    for unit, sources in pairs[~pairs["own"].isin(same["own"])].groupby("own"):
        name = new.unit_ids[unit]
        origins = ", ".join(old.unit_ids[sources["other"]])
        detail = "has a new outline" if origins == name else f"is cut from {origins}"
        yield Change("unit_recut", name, np.nan, new.residents[unit], False, f"unit {name} {detail}")
