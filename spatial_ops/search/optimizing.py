"""One call for every search method."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from spatial_ops.arrays import Ints
from spatial_ops.findings import refusal, some
from spatial_ops.kernel.rng import derive
from spatial_ops.kernel.space import Space
from spatial_ops.kernel.state import total
from spatial_ops.notes import Note
from spatial_ops.plans.anchors import other_anchors
from spatial_ops.plans.counting import obstacle
from spatial_ops.plans.names import Kind
from spatial_ops.plans.plan import Plan
from spatial_ops.plans.problem import Problem
from spatial_ops.plans.rule_set import RuleSet, rule_set
from spatial_ops.search import spatial_plus
from spatial_ops.search.job import Found, Job, Progress, check_above_zero, cores
from spatial_ops.search.least_cap import BUDGET_SHARE, fewest_moves, meets_searched_rules, with_least_cap
from spatial_ops.search.paper import grasp, milp, sa, shc, spatial, ts
from spatial_ops.search.seeding import starting_state

SEARCHES: dict[str, Callable[..., Found]] = {
    "spatial-plus": spatial_plus.search,
    "spatial": spatial.search,
    "shc": shc.search,
    "sa": sa.search,
    "ts": ts.search,
    "grasp": grasp.search,
    "milp": milp.search,
}
METHODS = tuple(SEARCHES)
_TRIAL_EFFORT = 0.05


def optimize(
    problem: Problem,
    method: str = "spatial-plus",
    *,
    objective: str = "planner",
    start: str | None = None,
    max_moved: float | None = None,
    seed: int = 0,
    seconds: float | None = None,
    effort: float = 1.0,
    workers: int | None = None,
    progress: Progress | None = None,
    population: int | None = None,
    growth: str | None = None,
    swaps: int | None = None,
) -> Plan:
    """The best plan found under the rules or, where they cannot all be met, the closest; see its `breaches`.

    `start` is "existing" (the default where there is a current plan) or "seeded". With `seconds` the clock bounds
    the search. Without, work is counted in steps, scaled by `effort`, and a seed gives the same plan whatever the
    number of workers. `population`, `growth` and `swaps` are options of the method "spatial".
    """
    given = {"population": population, "growth": growth, "swaps": swaps}
    options = {name: value for name, value in given.items() if value is not None}
    if method not in METHODS:
        raise refusal("method", "", f'"{method}" is unknown', f"Choose from {some(METHODS, 9)}.")
    if options and method != "spatial":
        raise refusal("method", method, f"it takes no {some(options)}", "These are options of the method spatial.")
    check_above_zero("optimize", seconds=seconds, effort=effort, workers=workers, population=population, swaps=swaps)
    rules = rule_set(problem, objective, max_moved)
    job = Job(derive(seed, method), is_seeded(problem, start), seconds, effort, workers or cores(), progress)
    if method == "spatial-plus":
        return _from_the_best_anchors(rules, job)
    space = Space.of(rules, enclosed_as_one=False)
    search = SEARCHES[method]
    if seconds is not None and method != "milp":  # Compiles outside the clock.
        search(space, Job(0, job.seeded, effort=1e-9), **options)
    found = search(space, job.restarted(), **options)
    return _plan(rules, space, found, starred(method, job.seeded))


def starred(method: str, seeded: bool) -> str:
    """As in the paper, a star marks a start from today's plan."""
    return method if seeded else f"{method}*"


def is_seeded(problem: Problem, start: str | None) -> bool:
    if start not in (None, "existing", "seeded"):
        raise refusal("start", "", f'"{start}" is unknown', "Choose existing or seeded.")
    if start == "existing" and not problem.has_today:
        raise refusal(problem.year, f"level {problem.level}", "there is no current plan to start from", "Start seeded.")
    return start == "seeded" or not problem.has_today


def _from_the_best_anchors(rules: RuleSet, job: Job) -> Plan:
    plan = _with_spatial_plus(rules, job)
    if job.seconds is None and not obstacle(rules.constraints):
        short = replace(job, effort=job.effort * _TRIAL_EFFORT, progress=None)
        for constraints in other_anchors(rules.constraints, plan.broken):
            trial = replace(rules, constraints=constraints)
            if len(_with_spatial_plus(trial, short).broken) < len(plan.broken):
                plan = min(plan, _with_spatial_plus(trial, job), key=lambda one: len(one.broken))
    return plan


def _with_spatial_plus(rules: RuleSet, job: Job) -> Plan:
    """Where the band is broken and there is a cap, first find how few moves would mend it."""
    space = Space.of(rules)
    cap = rules.constraints.max_moved
    if job.seconds is not None:
        spatial_plus.warm_up(space)
        starting_state(space, 0, job.seeded)
    job = job.restarted()
    state = space.state(0)
    holds_pieces = space.holds_pieces(rules)
    is_short = total(state, "excess") or total(state, "breaches") or holds_pieces
    leanest = None
    if cap < 1 and is_short and not obstacle(rules.constraints):
        leanest = fewest_moves(rules, job)
        job = replace(job, effort=job.effort * (1 - BUDGET_SHARE))
    also_from: list[Ints] = []
    if leanest is not None and leanest.tallies.moved_share <= cap:
        if holds_pieces:  # They can be joined up within the cap after all.
            space = Space.around(rules.constraints, rules.objective, leanest.zone, Space.of(leanest.rules).layout)
        also_from = [space.to_nodes(leanest.zone)]
    found = spatial_plus.search(space, job.remainder(), also_from=also_from)
    plan = _plan(rules, space, found, starred("spatial-plus", job.seeded))
    return plan if leanest is None or meets_searched_rules(plan) else with_least_cap(plan, leanest)


def _pieces_left(rules: RuleSet) -> Note:
    """With those of the limits on joining pieces that this district has."""
    constraints = rules.constraints
    problem = constraints.problem
    applies = {
        "the_locks": (np.delete(constraints.locked, problem.sites) >= 0).any() or constraints.together,
        "the_barriers": not problem.graph.joins.all(),
        "the_cap": constraints.max_moved < 1,
    }
    limits = [Note(code) for code in applies if applies[code]]
    return Note("pieces_left_within", limits=limits) if limits else Note("pieces_left")


def _plan(rules: RuleSet, space: Space, found: Found, name: str) -> Plan:
    plan = Plan(rules.constraints.problem, space.to_units(found.zone), name, rules, kind=Kind.METHOD)
    broken = {breach.rule for breach in plan.broken}
    notes = [*rules.notes, found.note, obstacle(rules.constraints)]
    if "contiguity" in broken:
        notes.append(_pieces_left(rules))
    if "small_feeds" in broken:
        notes.append(Note("blind_to_feeders"))
    if rules.objective == "paper":
        notes.append(Note("paper_has_no_band"))
    elif plan.problem.settings.objective.diversity and plan.problem.share_gaps:
        notes.append(Note("objective_looks_at_groups"))
    return replace(plan, noted=tuple(filter(None, notes)), gap=found.gap)
