"""The same school under another id in an earlier year."""

from dataclasses import replace

from spatial_ops.findings import Findings, some
from spatial_ops.inputs.ids import Ids
from spatial_ops.plans.problem import Problem


def with_school_ids_of(new: Problem, old: Problem, findings: Findings) -> Problem:
    """An id that has gone is one that has come, if they differ only in zeros or case, or the names are the same."""
    gone = old.schools[~old.schools["school"].isin(new.school_ids)]
    come = new.schools[~new.schools["school"].isin(old.school_ids)]
    known = Ids(list(come["school"]), "school", new.year, list(come["name"]))
    renamed: dict[str, str] = {}
    for column in ("school", "name"):
        for school, text in zip(gone["school"], gone[column], strict=True):
            position = known.position(text)
            if position >= 0 and school not in renamed and known.ids[position] not in renamed.values():
                renamed[school] = known.ids[position]
    if not renamed:
        return old
    pairs = some(f'"{was}" as "{now}"' for was, now in renamed.items())
    findings.warn(old.year, f"level {old.level}", f"to compare with {new.year}, read school {pairs}")
    return replace(old, units=old.units.replace({"school": renamed}), schools=old.schools.replace({"school": renamed}))
