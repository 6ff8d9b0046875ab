"""A demographic group's share of each unit: from a column, or from other polygons by overlap."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from spatial_ops.arrays import Floats, Ints
from spatial_ops.findings import Findings, count, refusal, some
from spatial_ops.formats import geometry
from spatial_ops.formats.table import Table
from spatial_ops.graph.overlap import overlaps
from spatial_ops.settings import GroupShare

_WELL_COVERED = 0.5


def shares_in(table: Table, source: GroupShare, key: str, findings: Findings) -> Floats:
    """By row, from 0 to 1. NaN where there is none."""
    texts = table.text(source.share, key)
    has_sign = any(text and text.endswith("%") for text in texts)
    if has_sign:
        bare = {source.share: [text and text.rstrip("% ") for text in texts]}
        table = replace(table, frame=pd.DataFrame(bare, table.frame.index, dtype=object))
    shares = table.amounts(source.share, key, findings)
    out_of = source.out_of or (100 if has_sign or (shares > 1 + 1e-6).any() else 1)
    if len(rows := np.flatnonzero((shares < 0) | (shares > out_of * (1 + 1e-6)))):
        cause = f"{shares[rows[0]]:g} is no share of {out_of}"
        raise refusal(
            table.label, table.place(source.share, rows), cause, "For a column of counts, give its name alone."
        )
    if not (source.out_of or has_sign):
        cause = f"read the shares as {'per cent' if out_of == 100 else 'fractions of 1'}"
        findings.guess(table.label, f"column {source.share}", cause, f"If not, set out_of in {key}.")
    return np.minimum(shares / out_of, 1)


def by_rows(shares: Floats, unit_of: Ints, units: int) -> Floats:
    """A unit with several rows takes their mean."""
    return pd.Series(shares).groupby(unit_of).mean().reindex(range(units)).to_numpy()


def by_overlap(table: Table, shares: Floats, shapes: Any, findings: Findings) -> tuple[Floats, Floats]:
    """The mean over each unit's area, of the polygons that have a share; and how much of it they cover."""
    is_known = ~np.isnan(shares)
    known = table.where(is_known)
    areas = geometry.polygons(known, "groups", [""] * len(known), findings, shapes.crs)
    pairs = overlaps(shapes.to_numpy(), areas.to_numpy())
    covered = np.bincount(pairs["own"], pairs["share"], len(shapes))
    total = np.bincount(pairs["own"], pairs["share"] * shares[is_known][pairs["other"]], len(shapes))
    return total / np.where(covered > 0, covered, np.nan), covered


def group_counts(
    shares: Floats,
    covered: Floats | float,
    students: Floats,
    ids: list[str],
    place: tuple[str, str],
    findings: Findings,
) -> Floats:
    """`place` is the file and the column. A unit with no students needs no share."""
    units = np.array(ids, object)
    if len(lacking := units[np.isnan(shares) & (students > 0)]):
        cause = f"there is no share for {count(len(lacking), 'unit')} with students: {some(lacking)}"
        findings.error(*place, cause, "Fill them in, or give a file that covers the district.", lacking)
    if len(thin := units[~np.isnan(shares) & (covered < _WELL_COVERED) & (students > 0)]):
        cause = f"shares cover under half of {count(len(thin), 'unit')}: {some(thin)}"
        findings.warn(*place, cause, "Each takes the share of the part that is covered.", thin)
    return students * np.nan_to_num(shares)
