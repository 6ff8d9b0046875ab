"""The sets of alternatives that a plan is compared with. The plan itself always lies in them."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from spatial_ops.arrays import Ints
from spatial_ops.auditing.audited_measures import MATCHED, NO_MORE_MOVED
from spatial_ops.chains.reversible import Window
from spatial_ops.kernel.holding import space_holding
from spatial_ops.kernel.space import Space
from spatial_ops.kernel.state import total
from spatial_ops.plans import measures
from spatial_ops.plans.problem import Problem
from spatial_ops.plans.rules import RuleSet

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


class _Totals(NamedTuple):
    misfit: float
    shape: float
    moved: float


def _between(low: _Totals, high: _Totals) -> Window:
    return Window(low.misfit, high.misfit, low.shape, high.shape)


def references(problem: Problem, rules: RuleSet, zone: Ints, seed: int) -> list[Reference]:
    """Percentiles use sets that are centred on the plan, or end at it. That would bias a test.

    So p-values use windows whose width does not depend on the plan, at a uniformly random offset around it. Every
    plan in such a window was equally likely to have produced it, so a draw from the target is still a draw from the
    target given the window.
    """
    space, fixed, waived = space_holding(problem, rules, zone, "planner")
    schools = len(space.model.schools)
    students = problem.students.sum()
    state = space.state(0)
    own = _Totals(*(total(state, name) for name in _Totals._fields))
    unit_share = np.median(problem.students[problem.students > 0]) / students
    # Where units are few, the widths grow to hold a few typical flips.
    shares = _Totals(max(_MATCH, 4 * unit_share), max(_MATCH, 4 / len(zone)), max(_MATCH / 4, 3 * unit_share))
    width = np.array(shares) * [schools, schools, students]
    offset = np.random.default_rng(seed).uniform(0.001, 0.999, 3) * width
    low = _Totals(*(own - offset))
    high = _Totals(*(low + width))
    near = _between(_Totals(*(own - width)), _Totals(*(own + width)))
    random = _between(low, high)

    cap = float(space.model.terms["max_moved"][0])
    is_today = problem.has_today and bool((zone == problem.today).all())
    # A cap is measured from today's plan, so that plan is the centre of the space and not a draw from it.
    exact = not waived and not (is_today and np.isfinite(cap))
    caveats = f" Held fixed as in the audited plan ({'; '.join(fixed)})." if fixed else ""
    caveats += f" Waived, since the audited plan breaks them: {'; '.join(waived)}." if waived else ""

    def described(most_moved: float, condition: str = "") -> str:
        share = f"at most {most_moved / students:.1%}" if np.isfinite(most_moved) else "any number"
        return f"Plans under the same rules that move {share} of students{condition}, all equally likely.{caveats}"

    alike = f", within {100 * shares.misfit:.1f} points of this plan's balance"
    alike += f" and {100 * shares.shape:.1f} of its compactness"
    matched = Reference(MATCHED, space, near, space, random, exact, described(cap, alike))
    if is_today or not problem.has_today:
        return [matched, Reference(NO_MORE_MOVED, space, Window(), space, Window(), exact, described(cap))]
    fewer = space.reweighted(max_moved=own.moved + measures.TOLERANCE * students / 4)
    as_many = space.reweighted(max_moved=min(cap, high.moved)), Window(moved_low=low.moved)
    return [matched, Reference(NO_MORE_MOVED, fewer, Window(), *as_many, exact, described(own.moved))]
