"""The plan that searches and chains start from: today's, mended to meet the rules as far as the cap allows.

Locks come first, then zones in one piece, then forbidden pairs. The band is left to the search.
"""

from typing import NamedTuple

import numpy as np

from spatial_ops.arrays import Flags, Ints, sum_by
from spatial_ops.findings import refusal, some
from spatial_ops.kernel.build import Layout, blocks, build_model
from spatial_ops.kernel.growth import UNZONED
from spatial_ops.kernel.mender import Mender
from spatial_ops.plans.enrolment import TOLERANCE
from spatial_ops.plans.problem import Problem
from spatial_ops.plans.rule import FREE, Constraints
from spatial_ops.plans.tallies import Tallies
from spatial_ops.settings import SETTINGS_FILE


class FirstPlan(NamedTuple):
    zone: Ints
    layout: Layout


def first_plan(constraints: Constraints, objective: str, base: Ints | None = None) -> FirstPlan:
    """A school for each unit, and a layout that holds in place whatever could not be joined up.

    `base` is a plan to mend in place of today's.
    """
    problem = constraints.problem
    unmended = problem.today if base is None else base
    kept = constraints.kept
    layout = Layout(blocks(problem, constraints.together, kept), constraints.pinned != FREE, kept, constraints.anchors)
    model = build_model(constraints, layout, objective)
    schools = [UNZONED if layout.locked[group[0]] else _favourite(problem, group) for group in constraints.together]

    def mended(group_schools: list[int]) -> Mender:
        mender = Mender(model, corridors=objective != "paper")
        mender.begin(*_placed(constraints, layout, mender, unmended, group_schools))
        mender.join_pieces()
        mender.join_locks()
        mender.mend_forbidden()
        return mender

    best = mended(schools)
    # Units that share a school but do not touch cannot move in a search, so their school must be right from the start.
    for number, group in enumerate(constraints.together):
        nodes = np.unique(layout.node_of[group])
        if len(nodes) == 1 or layout.locked[group[0]] or not _faults(best)[nodes].any():
            continue
        for school in dict.fromkeys(school for node in nodes for school in best.schools_near(node)):
            trial = [*schools[:number], school, *schools[number + 1 :]]
            other = mended(trial)
            if _rank(constraints, layout, other) < _rank(constraints, layout, best):
                best = other
                schools = trial
    held = best.stranded(best.zone)[layout.node_of]
    locked = best.locked[layout.node_of] | held
    return FirstPlan(best.zone[layout.node_of], layout._replace(locked=locked, held=held))


def _faults(mender: Mender) -> Ints:
    return mender.breaches(mender.zone) + mender.stranded(mender.zone)


def _rank(constraints: Constraints, layout: Layout, mender: Mender) -> tuple[bool, int, float]:
    share = float(Tallies(constraints.problem, mender.zone[layout.node_of]).moved_share)
    return share > constraints.max_moved + TOLERANCE, int(_faults(mender).sum()), share


def _placed(
    constraints: Constraints, layout: Layout, mender: Mender, base: Ints, group_schools: list[int]
) -> tuple[Ints, Flags]:
    """By node: its school before any mending, and whether it is fixed."""
    problem = constraints.problem
    wanted = np.where(layout.locked, constraints.pinned, np.maximum(base, UNZONED))
    for group, school in zip(constraints.together, group_schools, strict=True):
        if not layout.locked[group[0]]:
            wanted[group] = school
    zone = np.empty(len(mender.model.nodes), np.int32)
    zone[layout.node_of] = wanted
    zone = mender.absorbed(zone)
    locked = mender.model.nodes["locked"].copy()
    if (marooned := zone[layout.node_of] == UNZONED).any():
        if not problem.has_coordinates:
            cause = f"no school can be reached from {some(problem.unit_ids[marooned])}"
            raise refusal(SETTINGS_FILE, "[rules] bridges", cause, "Add a bridge to a unit that has one.")
        for unit in np.flatnonzero(marooned):
            zone[layout.node_of[unit]] = np.linalg.norm(problem.school_xy - problem.unit_xy[unit], axis=1).argmin()
    for nodes in (np.unique(layout.node_of[group]) for group in constraints.together):
        if len(nodes) > 1 and not locked[nodes[0]]:  # Apart, they cannot move as one node, so they stay.
            zone[nodes] = zone[nodes[0]]
            locked[nodes] = True
    return zone, locked


def _favourite(problem: Problem, group: Ints) -> int:
    placed = group[problem.today[group] >= 0]
    if not len(placed):
        return UNZONED
    return int(sum_by(problem.today[placed], problem.students[placed] + 1e-12, len(problem.schools)).argmax())
