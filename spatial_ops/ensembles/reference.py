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

_POINT = 0.01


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
    """Each window has a width that does not depend on the plan, and lies at a uniformly random offset around it.

    Every plan in such a window was equally likely to have produced it, so a plan drawn from the target is still a
    draw from the target given the window, and the test stays exact. A window centred on the plan would not be.
    """
    space, fixed, waived = space_holding(problem, rules, zone, "planner")
    state, random = space.state(0), np.random.default_rng(seed)
    schools, students = len(space.model.schools), problem.students.sum()
    unit_share = np.median(problem.students[problem.students > 0]) / students
    # At least a point wide, and wide enough for a few typical flips.
    widths = {
        "misfit": schools * max(_POINT, 4 * unit_share),
        "shape": schools * max(_POINT, 4 / len(zone)),
        "moved": students * max(_POINT / 2, 3 * unit_share),
    }
    low = {name: total(state, name) - random.uniform(0.001, 0.999) * width for name, width in widths.items()}
    high = {name: low[name] + widths[name] for name in widths}
    cap = float(space.model.terms["max_moved"][0])
    is_today = problem.has_today and bool((zone == problem.today).all())
    # A cap is measured from today's plan, so that plan is the centre of the space and not a draw from it.
    exact = not waived and not (is_today and np.isfinite(cap))
    caveats = f" Held fixed as in the audited plan ({'; '.join(fixed)})." if fixed else ""
    caveats += f" Waived, since the audited plan breaks them: {'; '.join(waived)}." if waived else ""
    capped = f"move at most {cap / students:.1%} of students" if np.isfinite(cap) else "may move any number of students"

    window = Window(low["misfit"], high["misfit"], low["shape"], high["shape"])
    matched = (
        f"Plans under the same rules that {capped}, with balance from {100 * (1 - high['misfit'] / schools):.1f} to "
        f"{100 * (1 - low['misfit'] / schools):.1f} and compactness from {100 * low['shape'] / schools:.1f} to "
        f"{100 * high['shape'] / schools:.1f}, all equally likely."
    )
    fewer = same = space
    same_window, fewer_text = Window(), f"Plans under the same rules that {capped}, all equally likely."
    if problem.has_today and not is_today:
        moved = total(state, "moved")
        fewer = space.reweighted(max_moved=moved + measures.TOLERANCE * students / 4)
        same, same_window = space.reweighted(max_moved=min(cap, high["moved"])), Window(moved_low=low["moved"])
        fewer_text = (
            f"Plans under the same rules that move at most {moved / students:.1%} of students, all equally likely; "
            f"p-values use those that move {max(low['moved'], 0) / students:.1%} "
            f"to {min(cap, high['moved']) / students:.1%}."
        )
    return [
        Reference(MATCHED, space, window, space, window, exact, matched + caveats),
        Reference(NO_MORE_MOVED, fewer, Window(), same, same_window, exact, fewer_text + caveats),
    ]
