"""Who bears a closure: each group's share of the closed zones and of the others moved, and its place among sets."""

import numpy as np
import pandas as pd

from spatial_ops.accounts.displacement import moved_to_make_room
from spatial_ops.accounts.gate import ByGroup, Gate
from spatial_ops.accounts.rounding import Rounded
from spatial_ops.arrays import Floats, Ints
from spatial_ops.plans.plan import Plan
from spatial_ops.plans.problem import Problem
from spatial_ops.plans.tallies import Tallies

BURDEN = ["group", "students", "share", "district_share", "percentile", "among", "others_moved", "others_share"]
PUBLIC_BURDEN = [
    "group",
    "share",
    "rounded_to",
    "district_share",
    "district_rounded_to",
    "percentile",
    "sets_higher",
    "sets_lower",
    "among",
    "others_share",
    "others_rounded_to",
]
_ROUNDING = 1e-9


def exact_burden(problem: Problem, closure: Plan, peers: Ints, among: str) -> pd.DataFrame:
    """`problem` has the schools open. Each row of `peers` is a set of them."""
    schools = problem.school_ids.get_indexer(closure.problem.closed["school"])
    others = moved_to_make_room(closure)
    today = Tallies(problem, problem.today)
    rows = []
    for group, counts in problem.groups.items() if today.zoned[schools].any() else ():
        by_school = today.by_school(counts)
        students = by_school[schools].sum()
        percentile = _percentile(by_school, today.zoned, schools, peers)
        district = counts.sum() / problem.students.sum()
        of_others = counts @ others, counts @ others / (problem.students @ others or np.nan)
        rows.append((group, students, students / today.zoned[schools].sum(), district, percentile, among, *of_others))
    return pd.DataFrame(rows, columns=BURDEN)


def public_burden(gate: Gate, today: Plan, closure: Plan, peers: Ints, among: str) -> pd.DataFrame:
    """An exact place would narrow other sets' shares, so it is from published ranges. Those that overlap tie."""
    schools = today.problem.school_ids.get_indexer(closure.problem.closed["school"])
    zoned = today.tallies.zoned
    peers = peers[zoned[peers].sum(axis=1) > 0]
    district = gate.district()
    zones = gate.zones(today, is_todays=True)
    displaced = gate.displaced(closure) if zoned[schools].any() else {}
    others = gate.others_moved(closure)
    rows = []
    for group, share in displaced.items():
        least, most = (_published_ends(today, zones, group) * zoned)[:, peers].sum(axis=2) / zoned[peers].sum(axis=1)
        higher = int((least >= share.ends[1] - _ROUNDING).sum())
        lower = int((most <= share.ends[0] + _ROUNDING).sum())
        place = [np.nan] * 3
        if share.is_shown and len(peers) > 1:
            place = [round(50 + 50 * (lower - higher) / len(peers)), higher, lower]
        rows.append((group, *share, *district[group], *place, among, *others[group]))
    return pd.DataFrame(rows, columns=PUBLIC_BURDEN)


def _published_ends(today: Plan, zones: dict[str, ByGroup], group: str) -> Floats:
    """The least and the greatest share that each school's zone could have."""
    shares = (zones.get(school, {}).get(group, Rounded()) for school in today.problem.school_ids)
    return np.transpose([share.ends if share.is_shown else (0.0, 1.0) for share in shares])


def _percentile(members: Floats, students: Floats, schools: Ints, peers: Ints) -> float:
    """Ties count half."""
    peers = peers[students[peers].sum(axis=1) > 0]
    share, others = (members[sets].sum(axis=-1) / students[sets].sum(axis=-1) for sets in (schools, peers))
    return 100 * np.mean(np.where(np.isclose(others, share, rtol=0), 0.5, others < share)) if len(peers) > 1 else np.nan
