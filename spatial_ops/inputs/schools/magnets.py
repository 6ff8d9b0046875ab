"""The schools that get no zone, and whose students and seats count all the same."""

import pandas as pd

from spatial_ops.findings import Findings, some
from spatial_ops.inputs.schools.level import LevelSchools
from spatial_ops.inputs.schools.shared_seats import seats_for_level, share_of_students
from spatial_ops.inputs.year import Year


def magnet_frame(year: Year, level: str, magnets: LevelSchools, findings: Findings) -> pd.DataFrame:
    """All of a magnet's students come from elsewhere, so either figure gives them."""
    assert magnets.seats is not None
    given = magnets.figures.reindex(columns=["enrolment", "transfers_in"]).astype(float)
    students = given["enrolment"].fillna(given["transfers_in"]).to_numpy()
    frame = pd.DataFrame({"school": magnets.ids.ids, "name": magnets.ids.names})
    if (is_unknown := ~(students >= 0)).any():
        cause = f"no enrolment is given for {some(frame['name'][is_unknown])}, which [schools] no_zone names"
        remedy = "Give it in the column that [schools] enrolment or transfers_in names, or move it to leave_out."
        findings.error(magnets.table.label, "", cause, remedy)
    return frame.assign(
        capacity=seats_for_level(year, level, magnets, magnets.seats, findings),
        transfers_in=students * share_of_students(year, level, magnets),
    )
