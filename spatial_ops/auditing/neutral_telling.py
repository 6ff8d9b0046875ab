"""What is said of a plan among neutral zones. Each group's figures have passed the gate of privacy."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from spatial_ops.accounts.gate import ByGroup, Gate
from spatial_ops.accounts.rounding import Rounded, is_small
from spatial_ops.auditing.rows import QUANTILES, with_figure, without_unconverged
from spatial_ops.notes import Note
from spatial_ops.plans.names import Kind
from spatial_ops.plans.plan import Plan, todays_plan

_MOST_NAMED = 6


def neutral_range(row: Any) -> Note:
    """Where nine in ten neutral maps lie, for a row that `NeutralTelling` gives."""
    if pd.isna(row.ensemble_q05) or pd.isna(row.ensemble_q95):
        return Note("withheld" if row.row_converged else "no_figure")
    if pd.isna(row.rounded_to):
        return Note("range_of_points", low=row.ensemble_q05, high=row.ensemble_q95)
    low = Rounded(row.ensemble_q05, row.rounded_to).written_ends[0]
    high = Rounded(row.ensemble_q95, row.rounded_to).written_ends[1]
    kind = "index" if pd.isna(row.school) else "share"
    return Note(f"group_{kind}", value=low) if low == high else Note(f"range_of_{kind}", low=low, high=high)


@dataclass(frozen=True, eq=False)
class NeutralTelling:
    plan: Plan
    all_measures: pd.DataFrame
    all_borders: pd.DataFrame
    gate: Gate

    @cached_property
    def _zones(self) -> dict[str, ByGroup]:
        if self.plan.problem.has_today:
            self.gate.zones(todays_plan(self.plan.problem), is_todays=True)
        return self.gate.zones(self.plan)

    @cached_property
    def measures(self) -> pd.DataFrame:
        """A group's row is there only if the plan's own figure may be shown, and is rounded as that is."""
        zones = self._zones
        (indices,) = self.gate.segregation([self.plan])
        students = dict(zip(self.plan.problem.school_ids, self.plan.tallies.zoned, strict=True))
        rows = []
        for row in without_unconverged(self.all_measures).to_dict("records"):
            if pd.isna(row["group"]):
                rows.append(row)
            elif pd.isna(row["school"]):
                rows.append(with_figure(row, indices[row["group"]]))
            else:
                size = students[row["school"]]
                small = {name: np.nan for name in QUANTILES if is_small(row[name] * size, size, self.gate.threshold)}
                rows.append(with_figure(row | small, zones[row["school"]][row["group"]]))
        return pd.DataFrame(rows, columns=[*self.all_measures, "rounded_to"]).dropna(subset="value")

    @cached_property
    def borders(self) -> pd.DataFrame:
        """Those between two schools whose shares may both be shown. The gap is that between the shares as shown."""
        rows = []
        for row in without_unconverged(self.all_borders).to_dict("records"):
            higher, lower = (self._zones[row[end]][row["group"]] for end in ("school", "other_school"))
            rows.append(with_figure(row, Rounded(round(higher.value - lower.value, 2), max(higher.step, lower.step))))
        return pd.DataFrame(rows, columns=[*self.all_borders, "rounded_to"]).dropna(subset="value")

    def notes(self) -> Iterator[Note]:
        yield from self.on_segregation()
        yield from self.on_schools()
        yield from self.on_shape()

    @property
    def _whose(self) -> Note:
        return Note("todays" if self.plan.kind == Kind.EXISTING else "this_plans")

    def _uncompared(self, own: Note) -> Note:
        """More effort is no help where the walk finds no other map."""
        (shape,) = self.all_measures[self.all_measures["measure"] == "compactness"].itertuples()
        is_alone = np.allclose([shape.ensemble_q05, shape.ensemble_q95], shape.value)
        return Note("no_neutral_map" if is_alone else "neutral_unsettled", own=own)

    def on_segregation(self) -> Iterator[Note]:
        """How large, and then how rare."""
        rows = self.measures[self.measures["group"].notna() & self.measures["school"].isna()]
        for row in rows.itertuples():
            own = Note(
                "segregation_is", whose=self._whose, group=row.group, value=Rounded(row.value, row.rounded_to).as_index
            )
            if row.row_converged:
                yield Note("neutral_gives", own=own, range=neutral_range(row), so=_cause(row))
            else:
                yield self._uncompared(own)
        if len(rows) < len(self.plan.problem.share_gaps):
            yield Note("segregation_withheld")

    def on_schools(self) -> Iterator[Note]:
        schools = self.measures[self.measures["school"].notna()]
        if schools.empty:
            return
        odd = schools[schools["unusual"]].sort_values("p_value", kind="stable")
        wide = self.borders[self.borders["unusual"].astype(bool)].sort_values("p_value", kind="stable")
        for row in odd[:_MOST_NAMED].itertuples():
            share = Rounded(row.value, row.rounded_to).as_share
            is_ranged = pd.notna(row.ensemble_q05) and pd.notna(row.ensemble_q95)
            code = "school_is_unusual" if is_ranged else "school_is_unusual_alone"
            yield Note(code, school=row.school, share=share, group=row.group, range=neutral_range(row))
        for row in wide[:_MOST_NAMED].itertuples():
            shares = [
                Note("school_with_share", school=one, share=self._zones[one][row.group].as_share)
                for one in (row.school, row.other_school)
            ]
            yield Note("border_is_wide", schools=shares, group=row.group, most=100 * row.ensemble_q95)
        if more := len(odd[_MOST_NAMED:]) + len(wide[_MOST_NAMED:]):
            yield Note("more_are_unusual", number=more)
        if odd.empty and wide.empty and schools["row_converged"].any():
            yield Note("no_school_is_unusual")
        untold = len(self.all_measures[self.all_measures["school"].notna()]) - schools["row_converged"].sum()
        if untold:
            yield Note("shares_untold", number=untold)

    def on_shape(self) -> Iterator[Note]:
        (row,) = self.measures[self.measures["measure"] == "compactness"].itertuples()
        own = Note("compactness_is", whose=self._whose, value=row.value)
        if not row.row_converged:
            yield self._uncompared(own)
            return
        yield Note("shape_is_unusual" if row.unusual else "shape_is_usual", own=own, range=neutral_range(row))


def _cause(row: Any) -> Note:
    """From the figures as they are shown."""
    is_mostly_housing = row.ensemble_median >= row.value / 2
    if row.unusual:
        added = max(row.value - row.ensemble_median, row.rounded_to)
        return Note("lines_add_some" if is_mostly_housing else "lines_add_most", added=added, p=max(row.p_value, 0.001))
    if row.value < row.ensemble_q05:
        return Note("lines_mix")
    if not is_mostly_housing:
        return Note("lines_may_add")
    return Note("above_but_usual" if row.value > row.ensemble_q95 else "from_housing")
