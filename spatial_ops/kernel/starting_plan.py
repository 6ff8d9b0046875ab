"""The plan that searches and chains start from: today's, mended to meet the rules as far as the cap allows.

Locks come first, then zones in one piece, then bars and distances. The band is left to the search.
"""

from typing import NamedTuple

import numpy as np

from spatial_ops.arrays import Flags, Ints
from spatial_ops.findings import refusal, some
from spatial_ops.kernel.build import Layout, blocks, build_model
from spatial_ops.kernel.growth import UNZONED
from spatial_ops.kernel.mender import Mender
from spatial_ops.plans import measures
from spatial_ops.plans.locks import FREE
from spatial_ops.plans.problem import Problem
from spatial_ops.plans.rules import RuleSet
from spatial_ops.settings import SETTINGS_FILE


class FirstPlan(NamedTuple):
    zone: Ints
    layout: Layout


def first_plan(problem: Problem, rules: RuleSet, objective: str) -> FirstPlan:
    """A school for each unit, and a layout that holds in place whatever could not be joined up."""
    layout = Layout(blocks(problem, rules.together, rules.kept), rules.locked != FREE, rules.kept, problem.anchors)
    model = build_model(problem, rules, layout, objective)
    schools = [UNZONED if layout.locked[group[0]] else _favourite(problem, group) for group in rules.together]

    def mended(group_schools: list[int]) -> Mender:
        mender = Mender(model, corridors=objective != "paper")
        mender.begin(*_placed(problem, rules, layout, mender, group_schools))
        mender.join_pieces()
        mender.join_locks()
        mender.mend_bars()
        return mender

    best = mended(schools)
    # Units that share a school but do not touch cannot move in a search, so their school must be right from the start.
    for number, group in enumerate(rules.together):
        nodes = np.unique(layout.node_of[group])
        if len(nodes) == 1 or layout.locked[group[0]] or not _faults(best)[nodes].any():
            continue
        for school in dict.fromkeys(school for node in nodes for school in best.schools_near(node)):
            trial = [*schools[:number], school, *schools[number + 1 :]]
            other = mended(trial)
            if _rank(problem, rules, layout, other) < _rank(problem, rules, layout, best):
                best = other
                schools = trial
    held = best.stranded(best.zone)[layout.node_of]
    locked = best.locked[layout.node_of] | held
    return FirstPlan(best.zone[layout.node_of], layout._replace(locked=locked, held=held))


def _faults(mender: Mender) -> Ints:
    return mender.breaches(mender.zone) + mender.stranded(mender.zone)


def _rank(problem: Problem, rules: RuleSet, layout: Layout, mender: Mender) -> tuple[bool, int, float]:
    share = measures.moved_share(problem, mender.zone[layout.node_of])
    return share > rules.max_moved + measures.TOLERANCE, int(_faults(mender).sum()), share


def _placed(
    problem: Problem, rules: RuleSet, layout: Layout, mender: Mender, group_schools: list[int]
) -> tuple[Ints, Flags]:
    """By node: its school before any mending, and whether it is fixed."""
    wanted = np.where(layout.locked, rules.locked, np.maximum(problem.today, UNZONED))
    for group, school in zip(rules.together, group_schools, strict=True):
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
    for nodes in (np.unique(layout.node_of[group]) for group in rules.together):
        if len(nodes) > 1 and not locked[nodes[0]]:  # Apart, they cannot move as one node, so they stay.
            zone[nodes] = zone[nodes[0]]
            locked[nodes] = True
    return zone, locked


def _favourite(problem: Problem, group: Ints) -> int:
    placed = group[problem.today[group] >= 0]
    if not len(placed):
        return UNZONED
    return int(
        measures.sum_by(problem.today[None, placed], problem.students[placed] + 1e-12, len(problem.schools)).argmax()
    )
