"""Work on a group of neighbouring zones at a time: anneal it afresh, or take it whole from another plan."""

from spatial_ops.arrays import Ints
from spatial_ops.kernel.growth import transplant
from spatial_ops.kernel.jit import compiled, outlined
from spatial_ops.kernel.model import Model
from spatial_ops.kernel.proposals import random_cut_end
from spatial_ops.kernel.state import State, copy_plan, keep_if_best, recount


@outlined
def _pick_region(model: Model, state: State, size: int, region: Ints) -> None:
    """Flag up to `size` neighbouring zones of the best plan, which becomes the current one."""
    copy_plan(state.best, state.zone)
    for school in range(len(region)):
        region[school] = 0
        state.zones[school].active = True
    recount(model, state)
    if state.totals[0].cut_count == 0:
        return
    region[random_cut_end(model, state)[1]] = 1
    found = 1
    for _ in range(4 * size * len(region)):
        node, school = random_cut_end(model, state)
        if region[state.zone[node]] and not region[school] and found < size:
            region[school] = 1
            found += 1
        if found == size:
            break


@compiled
def focus(model: Model, state: State, size: int, region: Ints) -> None:
    """Leave only a random region active."""
    _pick_region(model, state, size, region)
    for school in range(len(region)):
        state.zones[school].active = region[school] != 0
    recount(model, state)


@compiled
def graft(model: Model, state: State, donor: Ints, size: int, region: Ints) -> bool:
    """Take a random region's zones from the donor, and leave active every zone that this changed."""
    _pick_region(model, state, size, region)
    if not transplant(model, state, donor, region):
        return False
    for school in range(len(region)):
        state.zones[school].active = False
    for node in range(len(donor)):
        if state.zone[node] != state.best[node]:
            state.zones[state.zone[node]].active = state.zones[state.best[node]].active = True
    recount(model, state)
    keep_if_best(model, state)
    return True
