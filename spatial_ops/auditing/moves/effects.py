"""What a way's choice of units does, and whether it keeps the rules that the chain does not know."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from spatial_ops.arrays import Flags, Floats, sum_by
from spatial_ops.auditing.moves.move import Move, room
from spatial_ops.plans.enrolment import TOLERANCE
from spatial_ops.plans.feeders import are_small
from spatial_ops.plans.tallies import Tallies

SHARE = "share:"


def effects(move: Move, ways: Flags) -> pd.DataFrame:
    """A row a way: its `students`, each measure, and whether it `is_lawful`. Higher is worse, but for a share."""
    problem = move.plan.problem
    ways = ways.astype(float)
    students = move.sent(ways, problem.students)
    least, most = room(move.plan, move.keeper, move.receiver)
    growth = move.changes(ways, problem.enrolment.attending)
    is_lawful = ((least <= growth) & (growth <= most))[:, 1:].all(axis=1) & _keep_the_shares(move, ways)
    today = Tallies(problem.reopened, problem.reopened.today)
    at_receiver = Tallies(problem, np.full(len(problem.units), move.receiver))
    found = {}
    if problem.has_travel:
        found["trip_change"] = move.sent(ways, problem.students * (at_receiver.trips - today.trips)) / students
        found["new_trip"] = move.sent(ways, problem.students * at_receiver.trips) / students
    if problem.walkers.any():
        found["walkers_lost"] = move.sent(ways, at_receiver.walkers_lost)
    for name, group in problem.groups.items():
        found[SHARE + name] = move.sent(ways, group) / students
    if problem.adjacent_levels:
        small = np.concatenate(list(_small_feeds(move, np.vstack([move.own, ways]))), axis=-1)
        found["small_feeds"] = small[1:].sum(axis=(1, 2))
        is_forbidden = np.broadcast_to(
            move.plan.rules.constraints.forbidden_feeds, (len(problem.schools), small.shape[-1])
        )
        is_lawful &= ~(small[1:] & is_forbidden[[move.keeper, move.receiver]] & ~small[0]).any(axis=(1, 2))
    found["border"] = _border(move, ways)
    # Sums in another order differ in the last bits, which would break ties.
    return pd.DataFrame({"students": students} | found).astype(float).round(7).assign(is_lawful=is_lawful)


def _keep_the_shares(move: Move, ways: Floats) -> Flags:
    """A school that the plan leaves outside a group's band may be as far outside."""
    problem = move.plan.problem
    constraints = move.plan.rules.constraints.taking_in(move.plan.zone)
    surplus = sum_by(move.plan.zone, constraints.surpluses, len(problem.schools))
    spare = constraints.most_surplus + TOLERANCE * problem.capacity - surplus
    sent = move.changes(ways, constraints.surpluses)
    return np.all((sent <= spare[:, move.receiver]) & (-sent <= spare[:, move.keeper]), axis=1)


def lawful(move: Move, ways: Flags) -> tuple[Flags, pd.DataFrame]:
    """Those that keep the forecasts' band, the groups' and the feeder rule, and their effects."""
    table = effects(move, ways)
    is_lawful = table.pop("is_lawful").to_numpy()
    return ways[is_lawful], table[is_lawful].reset_index(drop=True)


def _small_feeds(move: Move, ways: Floats) -> Iterator[Flags]:
    """For each adjacent level: by way, by the keeper and the receiver, and by that level's school."""
    problem = move.plan.problem
    for other, flows in zip(problem.adjacent_levels, move.plan.tallies.feeds, strict=True):
        flows = flows.T if other.is_below else flows
        students = other.students if other.is_below else problem.students
        shift = move.changes(ways, students * (other.zone == np.arange(len(other.schools))[:, None]))
        keeper, receiver = flows[move.keeper] - shift, flows[move.receiver] + shift
        own = np.stack([keeper, receiver, flows.sum(axis=0) - keeper - receiver], axis=1).round(7)
        yield (are_small(problem, own.mT).mT if other.is_below else are_small(problem, own))[:, :2]


def _border(move: Move, ways: Floats) -> Floats:
    nodes = move.zones.model.nodes
    arcs = move.zones.model.arcs
    sides = np.tile(move.sides.astype(bool)[:, None], len(ways))
    sides[move.zones.free] = ways.T
    tails = np.repeat(np.arange(len(nodes)), nodes["end_arc"] - nodes["first_arc"])
    once = tails < arcs["head"]
    return arcs["length"][once] @ (sides[tails[once]] != sides[arcs["head"][once]])
