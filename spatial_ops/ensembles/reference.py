"""The sets of alternatives that a plan is compared with. The plan itself always lies in them."""

from dataclasses import dataclass, replace

import numpy as np

from spatial_ops.arrays import Ints
from spatial_ops.ensembles.audited_measures import MATCHED, NO_MORE_MOVED
from spatial_ops.ensembles.reversible import Window
from spatial_ops.findings import count
from spatial_ops.kernel.build import Layout, blocks, merge_enclosed
from spatial_ops.kernel.state import total
from spatial_ops.plans import measures
from spatial_ops.plans.locks import FREE
from spatial_ops.plans.pieces import detached, holds_school, roots
from spatial_ops.plans.problem import Problem
from spatial_ops.plans.rules import RuleSet
from spatial_ops.search.space import Space

_MATCH = 0.02  # Two points of balance, and of compactness.


@dataclass(frozen=True, eq=False)
class Reference:
    name: str
    space: Space
    window: Window
    test_space: Space  # The p-values' chain runs here.
    test_window: Window
    exact: bool  # Whether the p-values' error rate is guaranteed.
    description: str


def space_holding(problem: Problem, rules: RuleSet, zone: Ints, objective: str) -> tuple[Space, list[str], list[str]]:
    """The plans that meet the rules that this one meets; what was held fixed, and which rules were waived."""
    held, main = detached(problem, zone), roots(problem, zone)
    locked = held | ((rules.locked == zone) & (zone >= 0))
    locked[main[main >= 0]] = True
    together = [group for group in rules.together if len(set(zone[group])) == 1]
    labels = blocks(problem, together, held)
    for group in together:
        locked[group] |= len(set(labels[group])) > 1
    node_of = np.full(len(zone), -1)
    node_of[zone >= 0] = np.unique(labels[zone >= 0], return_inverse=True)[1]
    utilisation = measures.zone_totals(problem, zone[None]).utilisation[0]
    under, over = utilisation < rules.low - measures.TOLERANCE, utilisation > rules.high + measures.TOLERANCE
    metres = measures.distances(problem, zone)
    relaxed = replace(
        rules,
        low=np.where(under, 0.0, rules.low),
        high=np.where(over, np.inf, rules.high),
        max_moved=max(rules.max_moved, float(measures.moved(problem, zone).sum() / problem.students.sum())),
        barred=frozenset(pair for pair in rules.barred if zone[pair[0]] != pair[1]),
        reach=np.maximum(rules.reach, metres * (1 + 1e-12) * (metres > rules.reach)),
    )
    unlocked = (rules.locked != FREE) & (rules.locked != zone)
    unlocked[problem.anchors] = False
    fixed = {
        "detached units": held.sum(),
        "units without a school": (zone < 0).sum(),
        "zones that lack their school": ((main >= 0) & ~holds_school(problem, zone)).sum(),
    }
    waived = {
        f"the band, on one side, for {count(int((under | over).sum()), 'school')}": (under | over).any(),
        f"the cap, raised to {relaxed.max_moved:.1%}": relaxed.max_moved > rules.max_moved + measures.TOLERANCE,
        "the locks that it breaks": unlocked.any(),
        "the bars that it breaks": relaxed.barred != rules.barred,
        "the distances that it exceeds": (metres > rules.reach).any(),
        "the groups that it splits": len(together) < len(rules.together),
    }
    layout = merge_enclosed(problem, Layout(node_of, locked, held, main))
    return (
        Space.around(problem, relaxed, objective, zone, layout),
        [f"{noun}: {number}" for noun, number in fixed.items() if number],
        [rule for rule, is_waived in waived.items() if is_waived],
    )


def references(problem: Problem, rules: RuleSet, zone: Ints, seed: int) -> list[Reference]:
    """Percentiles use sets that are centred on the plan, or end at it. That would bias a test.

    So p-values use windows whose width does not depend on the plan, at a uniformly random offset around it. Every
    plan in such a window was equally likely to have produced it, so a draw from the target is still a draw from the
    target given the window.
    """
    space, fixed, waived = space_holding(problem, rules, zone, "planner")
    schools, students, state = len(space.model.schools), problem.students.sum(), space.state(0)
    own = np.array([total(state, name) for name in ("misfit", "shape", "moved")])
    unit_share = np.median(problem.students[problem.students > 0]) / students
    # Where units are few, the widths grow to hold a few typical flips.
    shares = np.maximum([_MATCH, _MATCH, _MATCH / 4], [4 * unit_share, 4 / len(zone), 3 * unit_share])
    width = shares * [schools, schools, students]
    low = own - np.random.default_rng(seed).uniform(0.001, 0.999, 3) * width
    near, random = (Window(a[0], b[0], a[1], b[1]) for a, b in ((own - width, own + width), (low, low + width)))

    cap = float(space.model.terms["max_moved"][0])
    is_today = problem.has_today and bool((zone == problem.today).all())
    # A cap is measured from today's plan, so that plan is the centre of the space and not a draw from it.
    exact = not waived and not (is_today and np.isfinite(cap))
    caveats = f" Held fixed as in the audited plan ({'; '.join(fixed)})." if fixed else ""
    caveats += f" Waived, since the audited plan breaks them: {'; '.join(waived)}." if waived else ""

    def described(most_moved: float, condition: str = "") -> str:
        share = f"at most {most_moved / students:.1%}" if np.isfinite(most_moved) else "any number"
        return f"Plans under the same rules that move {share} of students{condition}, all equally likely.{caveats}"

    alike = f", within {100 * shares[0]:.1f} points of this plan's balance and {100 * shares[1]:.1f} of its compactness"
    matched = Reference(MATCHED, space, near, space, random, exact, described(cap, alike))
    if is_today or not problem.has_today:
        return [matched, Reference(NO_MORE_MOVED, space, Window(), space, Window(), exact, described(cap))]
    fewer = space.reweighted(max_moved=own[2] + measures.TOLERANCE * students / 4)
    as_many = space.reweighted(max_moved=min(cap, low[2] + width[2])), Window(moved_low=low[2])
    return [matched, Reference(NO_MORE_MOVED, fewer, Window(), *as_many, exact, described(own[2]))]
