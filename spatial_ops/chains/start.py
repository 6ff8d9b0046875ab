"""Where a chain starts: at today's plan or grown zones or, if that breaks a rule, at a plan that a search finds."""

from dataclasses import replace
from typing import NamedTuple

from spatial_ops.arrays import Ints
from spatial_ops.kernel.holding import space_holding
from spatial_ops.kernel.space import Space
from spatial_ops.kernel.state import total
from spatial_ops.notes import Note
from spatial_ops.plans.plan import Plan
from spatial_ops.plans.problem import Problem
from spatial_ops.plans.rule_set import rule_set
from spatial_ops.search.job import Job, cores
from spatial_ops.search.least_cap import fewest_moves
from spatial_ops.search.optimizing import optimize
from spatial_ops.search.seeding import starting_state


class Start(NamedTuple):
    """Small enough to send to a worker, so that several chains can share one search."""

    objective: str
    max_moved: float | None
    seeded: bool
    single_units: bool  # The paper's chains flip single units; the others move a unit with all that it encloses.
    seed: int
    searched: Ints | None = None


def settled(problem: Problem, start: Start, workers: int | None = None) -> Start:
    """The same start, with a searched plan if it needs one."""
    space, _ = space_at(problem, start)
    state = space.state(0)
    if not total(state, "excess") and not total(state, "breaches"):
        return start
    rules = rule_set(problem, start.objective, start.max_moved)
    effort = 0.1 if start.single_units else 0.5  # The pipeline starts many of the first kind.
    plan = fewest_moves(rules, Job(start.seed, effort=effort, workers=workers or cores()))
    if plan is None or plan.tallies.moved_share > rules.constraints.max_moved:
        plan = optimize(
            problem,
            objective=start.objective,
            max_moved=start.max_moved,
            seed=start.seed,
            effort=effort,
            workers=workers,
        )
    return start._replace(searched=plan.zone)


def space_at(problem: Problem, start: Start) -> tuple[Space, list[Note]]:
    """The chain's space, and what its user should know about it."""
    rules = rule_set(problem, start.objective, start.max_moved)
    notes = list(rules.notes)
    if start.searched is None:
        space = Space.of(rules, enclosed_as_one=not start.single_units)
        space = replace(space, start=starting_state(space, start.seed, start.seeded).zone)
    else:
        space, _, waived = space_holding(Plan(problem, start.searched, drawn_under=rules), not start.single_units)
        notes.append(Note("chain_starts_elsewhere"))
        if waived:
            notes.append(Note("chain_waives", waived=waived))
    if space.holds_pieces(rules):
        notes.append(Note("chain_holds_pieces"))
    return space, notes
