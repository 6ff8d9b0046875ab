"""Invented districts with a group, and maps of them: drawn around the group, or by the neutral law."""

from dataclasses import replace

import numpy as np

from spatial_ops import Plan
from spatial_ops.auditing.neutral import neutral_law
from spatial_ops.auditing.reference import uncapped_holding
from spatial_ops.chains.ladder import new_ladder
from tests.districts import grid, load
from tests.drawn_moves import neighbourhood_shares, with_group

ZONE_WIDTH = 7  # In units.
_REACH = 2  # The columns on each side of a border in which a planted line wanders.


def invented(folder, seed, zones_across=2):
    """A square of square zones, each with its school in the middle, and a group that lives in neighbourhoods."""
    width = ZONE_WIDTH * zones_across
    middles = range(ZONE_WIDTH // 2, width, ZONE_WIDTH)
    units, schools = grid(width, width, [row * width + column for row in middles for column in middles], seed)
    problem = load(folder, units, schools)
    return with_group(problem, neighbourhood_shares(problem, np.random.default_rng(seed), 400))


def planted(problem, seed, contrast):
    """Today's plan with a wandering line between A and B, and more of the group on A's side of it than on B's.

    The group's share differs by `contrast` across the line, and is as it was farther off.
    """
    row, column = np.divmod(np.arange(len(problem.units)), round(len(problem.units) ** 0.5))
    bends = np.random.default_rng(seed).permutation([-_REACH, -_REACH, -1, 0, 1, _REACH, _REACH])
    is_near = (row < ZONE_WIDTH) & (column >= ZONE_WIDTH - _REACH) & (column < ZONE_WIDTH + _REACH)
    is_as = column < ZONE_WIDTH + bends[row % ZONE_WIDTH]
    shares = problem.groups["low income"] / problem.students + is_near * np.where(is_as, contrast, -contrast) / 2
    zone = np.where(is_near, np.where(is_as, 0, 1), problem.today)
    return Plan(with_group(problem, shares.clip(0, 1)), zone)


def neutral_map(problem, seed):
    today = Plan(problem, problem.today)
    law = neutral_law(today, uncapped_holding(today).space)
    ladder = new_ladder(law.terrain, [law.limits()], law.space.start[None], seed)
    return replace(today, zone=law.space.to_units(law.draw(ladder, 1, 500)[0]))
