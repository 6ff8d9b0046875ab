"""What is said of a plan among neutral zones. Each group's figures have passed the gate of privacy."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from spatial_ops.accounts.gate import ByGroup, Gate
from spatial_ops.accounts.rounding import Rounded, is_small
from spatial_ops.auditing.neutral_measures import TRIP
from spatial_ops.auditing.rows import QUANTILES, with_figure, without_unconverged
from spatial_ops.notes import Note
from spatial_ops.plans.names import Kind
from spatial_ops.plans.pieces import detached
from spatial_ops.plans.plan import Plan, todays_plan

_MOST_NAMED = 6
_FEWEST_STEPS = 3  # Of rounding, in a difference between two rounded figures that is worth giving.
_MUCH_SHORTER = 0.03  # Of the mean trip.
_FAR_OUT = 0.01  # An uncorrected p-value.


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
        """Those between two schools whose shares may both be shown. The gap and the order are of those as shown."""
        rows = []
        for row in without_unconverged(self.all_borders).to_dict("records"):
            shown = {
                school: self._zones[school][row["group"]] for school in sorted([row["school"], row["other_school"]])
            }
            row["school"], row["other_school"] = sorted(shown, key=lambda school: -shown[school].value)
            higher, lower = shown[row["school"]], shown[row["other_school"]]
            rows.append(with_figure(row, Rounded(round(higher.value - lower.value, 2), max(higher.step, lower.step))))
        return pd.DataFrame(rows, columns=[*self.all_borders, "rounded_to"]).dropna(subset="value")

    def notes(self) -> Iterator[Note]:
        yield from self.on_segregation()
        yield from self.on_schools()
        yield from self.on_shape()

    @property
    def _whose(self) -> Note:
        is_todays = self.plan.kind == Kind.EXISTING and self.plan.problem.closed.empty
        return Note("todays" if is_todays else "this_plans")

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
        problem = self.plan.problem
        if withheld := [group for group in problem.share_gaps if group not in {*rows["group"]}]:
            yield Note("group_is_withheld", groups=withheld)
        in_pieces = problem.students[detached(problem, self.plan.zone)].sum()
        if round(in_pieces) and rows["row_converged"].any():
            yield Note("pieces_not_tested", students=in_pieces)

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
            yield from _farthest(schools)
        every = self.all_measures["school"].notna().sum()
        if withheld := every - len(schools):
            yield Note("shares_withheld", number=withheld, all=every)
        if unsettled := (~schools["row_converged"]).sum():
            yield Note("shares_unsettled", number=unsettled, all=every)

    def on_shape(self) -> Iterator[Note]:
        if not self.plan.problem.share_gaps:
            yield Note("no_groups_to_compare")
        for trip in self.measures[self.measures["measure"] == TRIP].itertuples():
            if trip.ensemble_median < (1 - _MUCH_SHORTER) * trip.value:
                yield Note("trips_are_shorter", share=1 - trip.ensemble_median / trip.value)
        (row,) = self.measures[self.measures["measure"] == "compactness"].itertuples()
        own = Note("compactness_is", whose=self._whose, value=row.value)
        if not row.row_converged:
            yield self._uncompared(own)
            return
        yield Note("shape_is_unusual" if row.unusual else "shape_is_usual", own=own, range=neutral_range(row))


def _farthest(schools: pd.DataFrame) -> Iterator[Note]:
    """Of those that would be unusual alone, by the figures as they are shown."""
    beyond = np.maximum(schools["value"] - schools["ensemble_q95"], schools["ensemble_q05"] - schools["value"])
    far = beyond[(schools["p_raw"] <= _FAR_OUT) & (beyond > schools["rounded_to"])]
    for row in schools.loc[far.nlargest(1).index].itertuples():
        share = Rounded(row.value, row.rounded_to).as_share
        yield Note("farthest_school", school=row.school, share=share, group=row.group, range=neutral_range(row))


def _cause(row: Any) -> Note:
    """From the figures as they are shown."""
    is_mostly_housing = row.ensemble_median >= row.value / 2
    if row.unusual:
        added = row.value - row.ensemble_median
        p_value = max(row.p_value, 0.001)
        if round(added / row.rounded_to) < _FEWEST_STEPS:
            return Note("lines_add_little", most=added + row.rounded_to, p=p_value)
        return Note("lines_add_some" if is_mostly_housing else "lines_add_most", added=added, p=p_value)
    if row.value < row.ensemble_q05:
        return Note("lines_mix")
    if not is_mostly_housing:
        return Note("lines_may_add")
    return Note("above_but_usual" if row.value > row.ensemble_q95 else "from_housing")
