"""Who goes from which school to which."""

from collections.abc import Iterator
from dataclasses import dataclass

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
    from_elsewhere: float  # Those of them who came to a closed school from outside its zone. They live in no unit.
    residents: float

    @property
    def who(self) -> Note:
        ends = {"sender": self.sender, "receiver": self.receiver}
        return Note("flow", students=self.students, **ends) if self.students else Note("flow_of_land", **ends)

    @property
    def in_brief(self) -> Note:
        others = round(self.students) - round(self.students - self.from_elsewhere)
        return Note("flow_with_transfers", flow=self.who, others=others) if others else self.who

    @property
    def whence(self) -> Note:
        local = self.students - self.from_elsewhere
        if not self.students:
            return Note("land_lies", units=self.unit_ids)
        if not self.residents:
            return Note("all_from_elsewhere")
        where = Note("at_place", units=self.unit_ids)
        if round(local) != round(self.residents):
            where = Note("among_residents", units=self.unit_ids, residents=self.residents)
        if others := round(self.students) - round(local):
            return Note("some_from_elsewhere", local=local, where=where, others=others)
        return Note("they_live", where=where)


def flows(plan: Plan) -> list[Flow]:
    """One for each pair of schools between which students or land move. The largest is first."""
    found = [*_of_units(plan), *_of_transfers_alone(plan)] if plan.problem.has_today else []
    return sorted(found, key=lambda flow: -flow.students)


def _of_units(plan: Plan) -> Iterator[Flow]:
    problem = plan.problem
    moving = np.flatnonzero((plan.zone != problem.today) & (plan.zone >= 0))
    for _, group in pd.Series(moving).groupby([problem.senders[moving], plan.zone[moving]]):
        units = group.to_numpy()
        sender = problem.units["school"].iloc[units[0]]
        transfers = float((problem.carried - problem.students)[units].sum())
        yield Flow(
            None if pd.isna(sender) else sender,
            problem.school_ids[plan.zone[units[0]]],
            units,
            problem.unit_ids[units].tolist(),
            students=float(problem.carried[units].sum()),
            from_elsewhere=transfers,
            residents=float(problem.residents[units].sum()),
        )


def _of_transfers_alone(plan: Plan) -> Iterator[Flow]:
    """From a closed school in whose zone nobody lives, such as a magnet."""
    for move in plan.moves.dropna().query("units == 0").itertuples():
        yield Flow(move.from_school, move.to_school, np.zeros(0, int), [], move.students, move.students, 0.0)
