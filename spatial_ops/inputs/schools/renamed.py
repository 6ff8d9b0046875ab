"""The same school under another id in an earlier year."""

import math
from dataclasses import replace

from spatial_ops.findings import Findings, some
from spatial_ops.formats.text import loose
from spatial_ops.inputs.ids import Ids
from spatial_ops.plans.problem import Problem


def with_school_ids_of(new: Problem, old: Problem, findings: Findings) -> Problem:
    renamed = _by_name(new, old)
    renamed |= _gone_and_come(new, old, renamed)
    if not renamed:
        return old
    pairs = some(f'"{was}" as "{now}"' for was, now in renamed.items())
    findings.warn(old.year, f"level {old.level}", f"to compare with {new.year}, read school {pairs}")
    reused = [school for school in old.school_ids if school in renamed.values() and school not in renamed]
    ids = {school: school for school in old.school_ids} | renamed | {one: f"{one} ({old.year})" for one in reused}
    units, schools = (table.assign(school=table["school"].map(ids)) for table in (old.units, old.schools))
    return replace(old, units=units, schools=schools)


def _by_name(new: Problem, old: Problem) -> dict[str, str]:
    """Even where its id has gone to another school; unless that one stands nearer, and so the name has moved."""
    now, then = (one.schools.assign(key=one.schools["name"].map(loose)) for one in (new, old))
    pairs = then.drop_duplicates("key", keep=False).merge(now.drop_duplicates("key", keep=False), on="key")
    sites = dict(zip(new.school_ids, new.school_xy, strict=True))
    old_sites = dict(zip(old.school_ids, old.school_xy, strict=True))

    def is_the_same(was: str, now: str) -> bool:
        return was not in sites or math.dist(old_sites[was], sites[now]) < math.dist(old_sites[was], sites[was])

    named = zip(pairs["school_x"], pairs["school_y"], strict=True)
    return {was: now for was, now in named if was != now and is_the_same(was, now)}


def _gone_and_come(new: Problem, old: Problem, settled: dict[str, str]) -> dict[str, str]:
    """An id that has gone is one that has come, if they differ only in zeros or case, or a name stands for it."""
    gone = old.schools[~old.schools["school"].isin([*new.school_ids, *settled])]
    come = new.schools[~new.schools["school"].isin([*old.school_ids, *settled.values()])]
    known = Ids(list(come["school"]), "school", new.year, list(come["name"]))
    renamed: dict[str, str] = {}
    for column in ("school", "name"):
        for school, text in zip(gone["school"], gone[column], strict=True):
            position = known.position(text)
            if position >= 0 and school not in renamed and known.ids[position] not in renamed.values():
                renamed[school] = known.ids[position]
    return renamed
