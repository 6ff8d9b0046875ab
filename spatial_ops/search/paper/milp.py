"""A mixed-integer program on HiGHS, for small cases. A flow from the schools keeps each zone in one piece.

Polsby-Popper is not linear, so the length of the borders between zones stands in for it, priced by its slope at
the starting plan. The gap is that of this linear objective, which also leaves out the diversity term.
"""

from itertools import pairwise
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint

from spatial_ops.arrays import Floats, Records
from spatial_ops.findings import refusal
from spatial_ops.kernel.cost import placement
from spatial_ops.kernel.jit import compiled
from spatial_ops.kernel.model import Model
from spatial_ops.kernel.space import Space
from spatial_ops.notes import Note
from spatial_ops.search.job import Found, Job
from spatial_ops.solving import milp

DEFAULT_SECONDS = 60.0
MAX_CHOICES = 40_000


def search(space: Space, job: Job) -> Found:
    model = space.model
    nodes = len(model.nodes)
    schools = len(model.schools)
    links = len(model.links)
    if nodes * schools > MAX_CHOICES:
        cause = f"units x schools is {nodes * schools:,}, and the MILP takes up to {MAX_CHOICES:,}"
        raise refusal("method", "milp", cause, "Use spatial-plus.")
    placements = np.zeros((nodes, schools, 3))
    _tabulate(model, placements)
    moved, breaches, placement_cost = placements.transpose(2, 0, 1)
    at_start = np.arange(schools) == space.start[:, None]
    may_attend = at_start | (~model.nodes["locked"][:, None] & (breaches <= breaches[at_start][:, None]))
    # The variables: node attends school; link is cut; flow along a link, either way; a school's cost, by year.
    costs = schools * (1 + model.later.shape[1])
    objective = np.concatenate([placement_cost.ravel(), _border_costs(space), np.zeros(links), np.ones(costs)])
    lower = np.concatenate([np.zeros(nodes * schools + links), np.full(links, -nodes), np.zeros(costs)])
    upper = np.concatenate([may_attend.ravel(), np.ones(links), np.full(links, nodes), np.full(costs, np.inf)])
    result = milp(
        objective,
        constraints=_constraints(model, moved),
        integrality=np.arange(len(objective)) < nodes * schools,
        bounds=Bounds(lower, upper),
        options={"time_limit": job.seconds or DEFAULT_SECONDS * job.effort},
    )
    if result.x is None:
        return Found(space.start, note=Note("milp_found_none"))
    zone = result.x[: nodes * schools].reshape(nodes, schools).argmax(axis=1)
    return Found(zone, float(result.mip_gap), Note("milp_gap", gap=result.mip_gap))


@compiled
def _tabulate(model: Model, table: Floats) -> None:
    for node in range(table.shape[0]):
        for school in range(table.shape[1]):
            table[node, school, 0], table[node, school, 1], table[node, school, 2] = placement(model, node, school)


def _border_costs(space: Space) -> Floats:
    arcs = space.model.arcs
    zones = space.state(0).zones
    lengths = np.zeros(len(space.model.links))
    lengths[arcs["link"][arcs["link"] >= 0]] = arcs["length"][arcs["link"] >= 0]
    slope = np.mean(2 * zones["shape"] / zones["perimeter"])
    return 2 * lengths * slope * space.model.terms["raggedness"][0]


def _constraints(model: Model, moved: Floats) -> LinearConstraint:
    nodes = len(model.nodes)
    schools = len(model.schools)
    links = len(model.links)
    ends = (np.repeat(np.arange(links), 2), model.links.ravel())
    incidence = sparse.csr_array((np.tile([1.0, -1.0], links), ends), shape=(links, nodes))
    per_link = sparse.eye_array(links)
    per_school = sparse.eye_array(schools)
    demands = model.nodes["end_link"] > model.nodes["first_arc"]
    demands[model.schools["anchor"]] = False
    most_moved = model.terms["max_moved"][0] - model.terms["displaced"][0]
    rows: list[tuple[Any, ...]] = [
        ([sparse.kron(sparse.eye_array(nodes), np.ones((1, schools))), None, None, None], 1, 1),
        ([sparse.kron(incidence, per_school), -sparse.kron(per_link, np.ones((schools, 1))), None, None], -np.inf, 0),
        ([None, nodes * per_link, per_link, None], -np.inf, nodes),
        ([None, nodes * per_link, -per_link, None], -np.inf, nodes),
        ([None, None, incidence.T.tocsr()[demands], None], 1, 1),
        ([sparse.csr_array(moved.reshape(1, -1)), None, None, None], -np.inf, most_moved),
    ]
    years = [(model.nodes["attending"], model.schools, _misfit_lines(model))]
    for students, bands in zip(model.later.T, model.later_bands.T, strict=True):
        years.append((students, bands, _band_lines(bands, model.terms["excess"][0])))
    for year, (students, seats, lines) in enumerate(years):
        utilisation = sparse.kron(students[None], sparse.diags_array(seats["per_seat"]))
        cost = sparse.eye_array(schools, schools * len(years), k=schools * year)
        for slope, intercept in lines:
            most = -intercept - slope * seats["base"]
            rows.append(([sparse.diags_array(slope) @ utilisation, None, None, -cost], -np.inf, most))
    heights = [next(block for block in blocks if block is not None).shape[0] for blocks, _, _ in rows]
    low, high = (
        np.concatenate([np.broadcast_to(row[side], height) for row, height in zip(rows, heights, strict=True)])
        for side in (1, 2)
    )
    return LinearConstraint(sparse.block_array([blocks for blocks, _, _ in rows]), low, high)


def _band_lines(bands: Records, weight: float) -> list[tuple[Floats, Floats]]:
    slope = np.full(len(bands), weight)
    return [(-slope, weight * bands["low"]), (slope, -weight * bands["high"])]


def _misfit_lines(model: Model) -> list[tuple[Floats, Floats]]:
    """Chords of each school's convex cost of utilisation; the cost is the highest of them."""
    terms = model.terms[0]
    low = model.schools["low"]
    high = model.schools["high"]
    steps = np.linspace(0, 2, 21) if terms["squared_misfit"] else np.arange(3.0)
    knots = np.sort(
        [*np.broadcast_to(steps[:, None], (len(steps), len(low))), low, np.minimum(high, 2.5), low * 0 + 3], 0
    )

    def cost(u: Floats) -> Floats:
        excess = np.maximum(np.maximum(low - u, u - high), 0)
        return terms["misfit"] * np.abs(1 - u) + terms["squared_misfit"] * (1 - u) ** 2 + terms["excess"] * excess

    lines = []
    for left, right in pairwise(knots):
        wide = right - left > 1e-6
        slope = np.where(wide, (cost(right) - cost(left)) / np.where(wide, right - left, 1), 0)
        lines.append((slope, np.where(wide, cost(left) - slope * left, 0)))
    return lines
