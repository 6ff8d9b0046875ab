"""Who goes from which school to which."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from spatial_ops.arrays import Ints
from spatial_ops.notes import Note
from spatial_ops.plans.plan import Plan


@dataclass(frozen=True, eq=False)
class Flow:
    sender: str | None  # None for units that have no school today.
    receiver: str
    units: Ints
    unit_ids: list[str]
    students: float
    from_elsewhere: float  # Those of them who came to the sender from outside its zone. They live in no unit.
    residents: float
    is_hosted: bool  # Those from elsewhere go there by the district's choice, and not by assumption.

    @property
    def who(self) -> Note:
        ends = {"sender": self.sender, "receiver": self.receiver}
        if self.sender == self.receiver:
            return Note("flow_that_stays", students=self.students, school=self.sender)
        return Note("flow", students=self.students, **ends) if self.students else Note("flow_of_land", **ends)

    @property
    def in_brief(self) -> Note:
        others = round(self.students) - round(self.students - self.from_elsewhere)
        is_said = not others or self.sender == self.receiver
        if not is_said and others == round(self.students):
            return Note("flow_of_transfers", flow=self.who)
        return self.who if is_said else Note("flow_with_transfers", flow=self.who, others=others)

    @property
    def in_short(self) -> Note:
        """For a long list."""
        ends = {"sender": self.sender, "receiver": self.receiver}
        return self.in_brief if self.from_elsewhere else Note("short_flow", students=self.students, **ends)

    @property
    def whence(self) -> Note:
        local = self.students - self.from_elsewhere
        if not self.students:
            return Note("land_lies", units=self.unit_ids)
        if not self.residents:
            return Note("all_hosted" if self.is_hosted else "all_from_elsewhere")
        where = Note("at_place", units=self.unit_ids)
        if round(local) != round(self.residents):
            where = Note("among_residents", units=self.unit_ids, residents=self.residents)
        if others := round(self.students) - round(local):
            return Note(
                "some_hosted" if self.is_hosted else "some_from_elsewhere", local=local, where=where, others=others
            )
        return Note("they_live", where=where)


def flows(plan: Plan) -> list[Flow]:
    """One for each pair of schools between which students or land move. The largest is first."""
    problem = plan.problem
    if not problem.has_today:
        return []
    moves = plan.moves.dropna().query("from_elsewhere > 0")
    transfers = {(move.from_school, move.to_school): move.from_elsewhere for move in moves.itertuples()}
    by_pair = dict(units_by_pair(problem.units["school"], plan.assignment["school"]))
    found = []
    for pair in dict.fromkeys([*by_pair, *transfers]):
        units = by_pair.get(pair, np.zeros(0, int))
        from_elsewhere = transfers.get(pair, 0.0)
        students = float(problem.students[units].sum() + from_elsewhere)
        residents = float(problem.residents[units].sum())
        ids = problem.unit_ids[units].tolist()
        found.append(Flow(*pair, units, ids, students, from_elsewhere, residents, pair in problem.hosts.items()))
    return sorted(found, key=lambda flow: -flow.students)


def units_by_pair(before: pd.Series, after: pd.Series) -> Iterator[tuple[tuple[Any, Any], Ints]]:
    """The units whose school differs, but for those that have none after. A sender may be None."""
    moving = np.flatnonzero((before != after) & after.notna())
    for _, group in pd.Series(moving).groupby([pd.factorize(one)[0][moving] for one in (before, after)]):
        sender, receiver = before.iloc[group.iloc[0]], after.iloc[group.iloc[0]]
        yield (None if pd.isna(sender) else sender, receiver), group.to_numpy()
