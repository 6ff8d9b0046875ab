"""What a board may ask of `recommend` beyond the rules. `moves` is no `Goal`: it only takes the prices away."""

from dataclasses import replace

from spatial_ops.findings import did_you_mean, refusal
from spatial_ops.goals.detached import Detached
from spatial_ops.goals.feeders import Feeders
from spatial_ops.goals.goal import Goal as Goal
from spatial_ops.goals.segregation import Segregation
from spatial_ops.goals.travel import Travel
from spatial_ops.notes import Note
from spatial_ops.plans.problem import Problem
from spatial_ops.settings import SETTINGS_FILE, of_level

MOVES = "moves"
GOALS: dict[str, type[Goal]] = {kind.name: kind for kind in (Travel, Feeders, Detached, Segregation)}


def stated_goal(problem: Problem) -> str | None:
    return of_level(problem.settings.recommend.goal, problem.level)


def with_goal(problem: Problem, goal: str) -> Problem:
    stated = problem.settings.recommend.model_copy(update={"goal": goal})
    return replace(problem, settings=problem.settings.model_copy(update={"recommend": stated}))


def _named(problem: Problem) -> Goal | None:
    name, _, group = (stated_goal(problem) or "").partition(":")
    return GOALS[name](problem, group.strip()) if name in GOALS else None


def goal_of(problem: Problem) -> Goal | None:
    """None, too, where it cannot apply: with no current plan, or in a scenario whose counts have no groups."""
    goal = _named(problem)
    return goal if goal and problem.has_today and not goal.lack else None


def check_goal(problem: Problem, place: tuple[str, str] = (SETTINGS_FILE, "[recommend] goal")) -> None:
    stated = stated_goal(problem)
    if stated in (None, MOVES):
        return
    goal = _named(problem)
    if goal is None or bool(goal.group) != isinstance(goal, Segregation):
        names = [MOVES, *(f"{name}:GROUP" if kind is Segregation else name for name, kind in GOALS.items())]
        remedy = f"{did_you_mean(str(stated), names)}The goals are {', '.join(names)}."
        raise refusal(*place, f'there is no goal "{stated}"', remedy)
    if goal.lack and not (problem.scenario and isinstance(goal, Segregation) and not problem.groups):
        remedy = 'Choose another, or give each level its own: [recommend] goal = { es = "travel" }.'
        raise refusal(*place, f"level {problem.level} cannot have this goal, as {goal.lack}", remedy)


def goal_notes(problem: Problem) -> list[Note]:
    """What every output says of a plan that `recommend` drew."""
    stated, goal = stated_goal(problem), goal_of(problem)
    if stated == MOVES and problem.has_today:
        return [Note("drawn_for_moves")]
    if goal is None:
        return [Note("goal_does_not_apply", goal=stated)] if stated else []
    of_group = [Note("goal_looks_at_group", group=goal.group)] if goal.group else []
    return [Note("drawn_for_goal", goal=goal.subject), *of_group]
