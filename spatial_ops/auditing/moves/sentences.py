"""What the audit says of each move, as a board may read it: each group's figures have passed the gate of privacy."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from spatial_ops.accounts.gate import Gate
from spatial_ops.accounts.rounding import Rounded, is_small
from spatial_ops.auditing.moves.effects import SHARE
from spatial_ops.notes import Note
from spatial_ops.plans.plan import Plan, todays_plan
from spatial_ops.plans.wording import wording

FLOW = ["from_school", "to_school"]
_RANGE = ["others_q05", "others_q95"]
_FEWEST_FOR_SHARES = 10  # Other ways. Of fewer, the range would tell of the units by which two differ.
_DIGITS = {"percentile": 0, "p_raw": 3, "p_value": 3, "rhat": 3, "ess": 0}
_FORMS = {"new_trip": "as_trip", "walkers_lost": "as_count", "small_feeds": "as_count"}


@dataclass(frozen=True, eq=False)
class Telling:
    plan: Plan
    all_moves: pd.DataFrame
    all_measures: pd.DataFrame
    gate: Gate | None  # None leaves the groups out.

    @classmethod
    def alone(cls, plan: Plan, moves: pd.DataFrame, measures: pd.DataFrame) -> "Telling":
        """Of a plan that is shown beside no other."""
        return cls(plan, moves, measures, Gate([plan]))

    @cached_property
    def measures(self) -> pd.DataFrame:
        """Without unconverged figures, and with each group's share rounded or left out."""
        table = self.all_measures.astype(dict.fromkeys(["value", *_RANGE, "percentile"], float))
        about = table[FLOW].merge(self.all_moves, on=FLOW).set_axis(table.index)
        table.loc[~about["converged"].astype(bool), ["percentile", *_RANGE]] = np.nan
        groups = table["measure"].map({SHARE + group: group for group in self.plan.problem.groups})
        table = table.assign(group=groups, rounded_to=np.nan)
        is_share = groups.notna()
        may_be_told = is_share & (about["other_ways"] >= _FEWEST_FOR_SHARES)
        shares = self._shares(table[may_be_told], self.gate) if self.gate and may_be_told.any() else table[:0]
        return pd.concat([table[~is_share], shares]).sort_index()

    @cached_property
    def _from_the_zone(self) -> pd.Series:
        """By flow: its students, less a closed school's transfers, who are in no way's figures."""
        moves = self.plan.moves.set_index(FLOW)
        return moves["students"] - moves["from_elsewhere"]

    def _shares(self, rows: pd.DataFrame, gate: Gate) -> pd.DataFrame:
        """The other ways are drawn from the sender's zone, so their range and rank are told only where that is."""
        plan = self.plan
        zones = gate.zones(todays_plan(plan.problem), is_todays=True), gate.zones(plan)
        pairs = list(dict.fromkeys(rows[FLOW].itertuples(index=False, name=None)))
        shares = dict(zip(pairs, gate.flows(plan, pairs), strict=True))
        told = {}
        for place, row in rows.round(_DIGITS).to_dict("index").items():
            sender, group = row["from_school"], row["group"]
            flow = sender, row["to_school"]
            own = shares[flow][group]
            if own.is_shown and all(one[sender][group].is_shown for one in zones if sender in one):
                students = self._from_the_zone[flow]
                ends = {
                    name: row[name] for name in _RANGE if not is_small(row[name] * students, students, gate.threshold)
                }
                ends = {name: Rounded.of(ends.get(name, np.nan), own.step).value for name in _RANGE}
                told[place] = row | ends | {"value": own.value, "rounded_to": own.step}
        return pd.DataFrame(told.values(), list(told), rows.columns).astype(rows.dtypes)

    @cached_property
    def moves(self) -> pd.DataFrame:
        """Each with its `answer`, and whether it `is_unusual` in what may be shown."""
        say = wording(self.plan.problem)
        answers = [say.paragraph(self.notes_on(move)) for move in self.all_moves.itertuples()]
        is_unusual = self.all_moves.set_index(FLOW).index.isin(self._unusual.set_index(FLOW).index)
        return self.all_moves.assign(answer=answers, is_unusual=is_unusual)

    @cached_property
    def _unusual(self) -> pd.DataFrame:
        return self.measures[self.measures["unusual"].astype(bool)].drop_duplicates(FLOW)

    @property
    def answer(self) -> str:
        return wording(self.plan.problem).paragraph(self.notes())

    def notes(self) -> Iterator[Note]:
        moves = self.all_moves
        if moves.empty:
            yield Note("no_moves")
            return
        yield Note("has_moves", number=len(moves))
        if forced := int((moves["only_way"] & moves["listed"]).sum()):
            yield Note("forced_moves", number=forced)
        if flows := [
            Note("pair", sender=row.from_school, receiver=row.to_school) for row in self._unusual.itertuples()
        ]:
            yield Note("unusual_moves", number=len(flows), flows=flows)
        elif forced < moves["fewest"].count():
            yield Note("no_unusual_move")
        if self.gate is None and self.plan.problem.groups:
            yield Note("groups_left_to_report")

    def notes_on(self, move: Any) -> Iterator[Note]:
        problem = self.plan.problem
        flow = move.from_school, move.to_school
        local = self._from_the_zone[flow]
        code = "sends" if np.isclose(local, move.students) else "sends_from_its_zone"
        yield Note(code, sender=move.from_school, students=local, receiver=move.to_school)
        if pd.isna(move.fewest):
            yield Note("whole_zone_goes")
            return
        if pd.notna(move.instead):
            yield Note("could_go_instead", school=move.instead)
        alike = Note("alike", fewest=move.fewest, most=move.most)
        if not move.other_ways:
            yield Note("no_other_way" if move.listed else "no_other_way_found", alike=alike)
            return
        yield Note("other_ways" if move.listed else "at_least_other_ways", number=move.other_ways, alike=alike)
        rows = self.measures[(self.measures[FLOW] == list(flow)).all(axis=1)]
        is_unusual = rows["unusual"].astype(bool)
        always_told = (rows["measure"] == "trip_change") | rows["group"].notna()
        for row in rows[is_unusual if is_unusual.any() else always_told].itertuples():
            yield from self._compared(move, row)
        if not move.tested:
            yield Note("too_few_ways")
        elif not is_unusual.any():
            yield Note("choice_is_usual")
        if self.gate and move.other_ways >= _FEWEST_FOR_SHARES and rows["group"].count() < len(problem.groups):
            yield Note("share_withheld")

    def _compared(self, move: Any, row: Any) -> Iterator[Note]:
        is_share = pd.notna(row.group)
        kind = "share" if is_share else row.measure
        own = Rounded(row.value, row.rounded_to).as_share if is_share else self._figure(kind, row.value)
        yield Note(f"way_{kind}", value=own, group=row.group)
        ends = [row.others_q05, row.others_q95]
        if is_share:  # Each end is as far out as its rounding allows.
            ends = [Rounded(end, row.rounded_to).written_ends[side] for side, end in enumerate(ends)]
        low, high = (None if pd.isna(end) else self._figure(kind, end) for end in ends)
        if low or high:
            ways = Note("the_other_way" if move.other_ways == 1 else "most_other_ways")
            yield Note(f"others_{kind}", ways=ways, span=self._span(low, high))
        if row.unusual:
            yield Note("that_is_unusual", p=max(row.p_value, 0.001))

    def _figure(self, kind: str, value: float) -> Note:
        if kind == "trip_change":
            return Note("as_gain" if value >= 0 else "as_loss", value=abs(value))
        if kind == "border":
            return Note("as_count" if self.plan.problem.shapes is None else "as_distance", value=value)
        return Note(_FORMS.get(kind, "group_share"), value=value)

    def _span(self, low: Note | None, high: Note | None) -> Note:
        """An end is None where it is withheld."""
        if low is None or high is None:
            return Note("at_least", end=low) if low else Note("at_most", end=high)
        say = wording(self.plan.problem)
        return low if say(low) == say(high) else Note("from_to", low=low, high=high)
