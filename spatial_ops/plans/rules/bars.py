"""Units that the district bars from a school."""

import numpy as np

from spatial_ops.arrays import Flags
from spatial_ops.findings import some
from spatial_ops.notes import Note
from spatial_ops.plans.rule import Constraints, PairRule
from spatial_ops.settings import SETTINGS_FILE


class Bars(PairRule):
    name = "barred"
    binds_empty_units = True
    against_a_lock = "is barred from it"

    def pairs(self) -> Flags | None:
        if not (listed := self.problem.pairs_in(self.stated.barred)):
            return None
        barred = np.zeros((len(self.problem.units), len(self.problem.schools)), bool)
        barred[tuple(np.transpose(listed))] = True
        return barred

    def fault(self, unit: int, school: int) -> tuple[float, Note]:
        return self.problem.students[unit], Note("is_barred", school=self.problem.school_ids[school])

    def check(self, constraints: Constraints) -> None:
        super().check(constraints)
        if (barred := self.forbidden) is not None:
            for group in [*np.flatnonzero(barred.all(axis=1))[:, None], *constraints.together]:
                if barred[group].any(axis=0).all():
                    cause = f"every school is barred to {some(self.problem.unit_ids[group])}"
                    constraints.findings.error(SETTINGS_FILE, "[rules] barred", cause, "Leave them one school.")


RULES = [Bars]
