"""A walk on spanning forests whose roots are the schools, so that zones are in one piece without a test.

    Draw each zone's spanning tree afresh, uniformly (Wilson, 1996).
    For as many steps as there are links, which is a *sweep*:
        Pick a link uniformly. If it joins two zones, it completes a path from one school to the other.
        Cut that path at one link, chosen in proportion to exp(-energy). What hung below the cut changes school.

Both parts leave a forest's chance in proportion to exp(-energy). So a plan's chance is that, times the product of its
zones' numbers of spanning trees.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from spatial_ops.arrays import Flags, Floats, Ints, Records
from spatial_ops.chains.energy import Limits, Sums, band_overshoot, energy, misfit
from spatial_ops.chains.terrain import INDEX, Terrain
from spatial_ops.kernel.jit import inlined, outlined
from spatial_ops.kernel.model import record
from spatial_ops.kernel.rng import below, uniform

_OUT_OF_REACH = 30.0  # A rise in energy that is never chosen.
_FAR_OUTSIDE = 6.0  # Tolerances of the band that cost more than that.
_STEEPEST = 600.0  # A fall in energy whose weight is still a float.
_NONE = -1
_signed: Any = np.int64  # A node from an unsigned array, as the one type that compiled variables have.

# The first three are the `Sums`. `accepted` counts the steps that moved a patch.
TOTALS = record(burden="f8", misfit="f8", overshoot="f8", accepted="i8", random="u8")


class Forest(NamedTuple):
    zone: Ints
    parent: Ints  # A root is its own, and so is a node that is held.
    attending: Floats  # By school and banded year.
    totals: Records
    is_waiting: Flags  # Scratch, by node: it has yet to join the new tree.
    patch: Ints  # Scratch: the nodes below each cut of a path, from the lowest cut up.


class Cut(NamedTuple):
    """A place on the path: the link from `top` to its parent. The nodes below it are `patch[first:last]`."""

    top: int
    first: int
    last: int
    sums: Sums  # Of the plan that it would make.


def new_forest(terrain: Terrain, zone: Ints, seed: int) -> Forest:
    totals = np.zeros(1, TOTALS)
    totals["random"] = np.random.SeedSequence(seed).generate_state(1, np.uint64)
    return Forest(
        zone=np.array(zone, INDEX),
        parent=np.arange(len(zone), dtype=INDEX),
        attending=np.zeros(terrain.bands.shape),
        totals=totals,
        is_waiting=np.zeros(len(zone), bool),
        patch=np.zeros(len(zone) + 1, INDEX),
    )


@outlined
def walk(terrain: Terrain, forest: Forest, limits: Limits, steps: int) -> None:
    links = terrain.links
    _recount(terrain, forest)
    while steps > 0 and len(links):
        sweep = min(steps, len(links))
        _redraw_trees(terrain, forest)
        for _ in range(sweep):
            link = below(forest, len(links))
            if forest.zone[links[link, 0]] != forest.zone[links[link, 1]]:
                _recut(terrain, forest, limits, _signed(links[link, 0]), _signed(links[link, 1]))
        steps -= sweep


@inlined
def sums_of(forest: Forest) -> Sums:
    totals = forest.totals[0]
    return Sums(totals.burden, totals.misfit, totals.overshoot)


@inlined
def _recount(terrain: Terrain, forest: Forest) -> None:
    """Also clears the rounding that many steps leave."""
    totals = forest.totals[0]
    totals.burden = totals.misfit = totals.overshoot = 0.0
    schools, years = forest.attending.shape
    for school in range(schools):
        for year in range(years):
            forest.attending[school, year] = 0.0
    for node in range(len(forest.zone)):
        totals.burden += terrain.burdens[forest.zone[node], node]
        for year in range(years):
            forest.attending[forest.zone[node], year] += terrain.attending[node, year]
    for school in range(schools):
        totals.misfit += misfit(terrain.bands[school, 0], forest.attending[school, 0])
        for year in range(years):
            totals.overshoot += band_overshoot(terrain.bands[school, year], forest.attending[school, year])


@inlined
def _redraw_trees(terrain: Terrain, forest: Forest) -> None:
    """From each node, wander until the tree is met. Each node's last way out erases the loops."""
    for node in terrain.branches:
        forest.is_waiting[node] = True
    for start in terrain.branches:
        node = start
        while forest.is_waiting[node]:
            first = terrain.first_neighbour[node]
            onward = terrain.neighbours[first + below(forest, terrain.first_neighbour[node + 1] - first)]
            forest.parent[node] = onward
            node = onward if forest.zone[onward] == forest.zone[start] else node
        node = start
        while forest.is_waiting[node]:
            forest.is_waiting[node] = False
            node = forest.parent[node]


@inlined
def _recut(terrain: Terrain, forest: Forest, limits: Limits, one: int, other: int) -> None:
    """Heat bath along the path through this link."""
    chosen = Cut(_NONE, 0, 0, sums_of(forest))
    weight = 1.0
    for end, across in ((one, other), (other, one)):
        chosen, weight = _climb(terrain, forest, limits, end, forest.zone[across], chosen, weight)
    if chosen.top != _NONE:
        _hand_over(terrain, forest, chosen, one + other - forest.patch[chosen.first])


@inlined
def _climb(
    terrain: Terrain, forest: Forest, limits: Limits, end: int, target: int, chosen: Cut, weight: float
) -> tuple[Cut, float]:
    """Weigh each cut from `end` up to its school. Each replaces the choice by its share of the weight so far.

    To stop at a wall is fair, since the same wall is met from every cut before it.
    """
    source = forest.zone[end]
    level = energy(limits, sums_of(forest))
    room = _room(terrain, forest, source, target) + _FAR_OUTSIDE * limits.band_tolerance
    burden = forest.totals[0].burden
    students = 0.0
    first = last = counted = chosen.last
    below_top = top = _signed(end)
    while forest.parent[top] != top:
        forest.patch[last] = top
        last += 1
        while counted < last and students <= room:
            node = forest.patch[counted]
            burden += terrain.burdens[target, node] - terrain.burdens[source, node]
            students += terrain.attending[node, 0]
            last = _list_children(terrain, forest, node, below_top, last)
            counted += 1
        if students > room:
            break
        cut = Cut(top, first, last, _sums_after(terrain, forest, source, target, burden, students))
        if forest.attending.shape[1] > 1:
            cut = _with_forecasts(terrain, forest, source, target, cut)
        rise = energy(limits, cut.sums) - level
        if not rise < _OUT_OF_REACH:  # A barred node makes it infinite, or not a number.
            break
        own = math.exp(min(-rise, _STEEPEST)) if rise else 1.0
        weight += own
        if uniform(forest) * weight < own:
            chosen = cut
        below_top = top
        top = _signed(forest.parent[top])
    return chosen, weight


@inlined
def _room(terrain: Terrain, forest: Forest, source: int, target: int) -> float:
    """The students who can go this year before either school leaves its band."""
    surplus = forest.attending[source, 0] - terrain.bands[source, 0].fewest
    spare = terrain.bands[target, 0].most - forest.attending[target, 0]
    return max(0.0, min(surplus, spare))


@inlined
def _list_children(terrain: Terrain, forest: Forest, node: int, but_for: int, last: int) -> int:
    """Add them to `patch`, which ends at `last`. Returns its new end."""
    for arc in range(terrain.first_neighbour[node], terrain.first_neighbour[node + 1]):
        neighbour = terrain.neighbours[arc]
        forest.patch[last] = neighbour
        last += (forest.parent[neighbour] == node) & (neighbour != but_for)
    return last


@inlined
def _sums_after(terrain: Terrain, forest: Forest, source: int, target: int, burden: float, students: float) -> Sums:
    """If so many students went from the source to the target this year."""
    totals = forest.totals[0]
    uneven = _misfit_rise(terrain, forest, source, -students) + _misfit_rise(terrain, forest, target, students)
    outside = _overshoot_rise(terrain, forest, source, 0, -students)
    outside += _overshoot_rise(terrain, forest, target, 0, students)
    return Sums(burden, totals.misfit + uneven, totals.overshoot + outside)


@inlined
def _with_forecasts(terrain: Terrain, forest: Forest, source: int, target: int, cut: Cut) -> Cut:
    overshoot = cut.sums.overshoot
    for year in range(1, forest.attending.shape[1]):
        students = _students_below(terrain, forest, cut, year)
        overshoot += _overshoot_rise(terrain, forest, source, year, -students)
        overshoot += _overshoot_rise(terrain, forest, target, year, students)
    return Cut(cut.top, cut.first, cut.last, Sums(cut.sums.burden, cut.sums.misfit, overshoot))


@inlined
def _students_below(terrain: Terrain, forest: Forest, cut: Cut, year: int) -> float:
    students = 0.0
    for place in range(cut.first, cut.last):
        students += terrain.attending[forest.patch[place], year]
    return students


@inlined
def _misfit_rise(terrain: Terrain, forest: Forest, school: int, students: float) -> float:
    band = terrain.bands[school, 0]
    return misfit(band, forest.attending[school, 0] + students) - misfit(band, forest.attending[school, 0])


@inlined
def _overshoot_rise(terrain: Terrain, forest: Forest, school: int, year: int, students: float) -> float:
    band = terrain.bands[school, year]
    before = forest.attending[school, year]
    return band_overshoot(band, before + students) - band_overshoot(band, before)


@inlined
def _hand_over(terrain: Terrain, forest: Forest, cut: Cut, across: int) -> None:
    """The patch below the cut joins the zone of `across`, and hangs from it."""
    end = _signed(forest.patch[cut.first])
    source = forest.zone[end]
    target = forest.zone[across]
    for year in range(forest.attending.shape[1]):
        students = _students_below(terrain, forest, cut, year)
        forest.attending[source, year] -= students
        forest.attending[target, year] += students
    for place in range(cut.first, cut.last):
        forest.zone[forest.patch[place]] = target
    _turn_round(forest, end, cut.top, across)
    totals = forest.totals[0]
    totals.burden, totals.misfit, totals.overshoot = cut.sums
    totals.accepted += 1


@inlined
def _turn_round(forest: Forest, node: int, top: int, parent: int) -> None:
    """Give the node a new parent, and make each node above it, up to `top`, the child of the one below."""
    while parent != top:
        above = _signed(forest.parent[node])
        forest.parent[node] = parent
        parent = node
        node = above
