"""A problem and its rules, laid out as the kernel's model."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import networkx as nx
import numpy as np

from spatial_ops.arrays import Flags, Floats, Ints, Records, sum_by
from spatial_ops.graph.components import components
from spatial_ops.kernel.model import ARC, BAND, MEMBER, NODE, SCHOOL, TERMS, Model, fill_rings
from spatial_ops.plans.enrolment import TOLERANCE
from spatial_ops.plans.measures.objectives import MISFIT_SCALE
from spatial_ops.plans.problem import CLOSED_SCHOOL, Problem
from spatial_ops.plans.rule import Banded, Constraints

# Broken rules cost this many times the objective's own scale, so a search mends them first.
_EXCESS = 12.0
_OUTSIDE = 1.0
_BREACH = 1000.0


class Layout(NamedTuple):
    """How units make nodes."""

    node_of: Ints  # Per unit; -1 leaves it out.
    locked: Flags  # Per unit: it keeps the school that it starts with.
    held: Flags  # Per unit: a locked, detached unit that connects nothing.
    anchors: Ints  # Per school: its unit; -1 leaves the school out.


def blocks(problem: Problem, together: list[Ints], held: Flags) -> Ints:
    """Label the units so that those kept together, and touching, share a label."""
    group = np.full(len(problem.units), -1)
    for number, units in enumerate(together):
        group[units] = number
    a, b, _, joins = problem.graph
    merged = joins & (group[a] >= 0) & (group[a] == group[b]) & (held[a] == held[b])
    return components(len(group), a[merged], b[merged])


def merge_enclosed(problem: Problem, layout: Layout, also_roots: Iterable[int] = ()) -> Layout:
    """Merge each node with all that reaches a school, or one of the units `also_roots`, only through it.

    They share a school in every valid plan, and no single flip could move either.
    """
    a, b = (layout.node_of[end[_links(problem, layout)]] for end in problem.graph[:2])
    source = int(layout.node_of.max()) + 1
    graph = nx.Graph(zip(a.tolist(), b.tolist(), strict=True))
    roots = [*layout.anchors[layout.anchors >= 0], *also_roots]
    graph.add_edges_from((source, int(node)) for node in layout.node_of[roots])
    pairs = [edge for part in nx.biconnected_component_edges(graph) if not _touches(part, source) for edge in part]
    ends = np.array(pairs, int).reshape(-1, 2)
    merged = components(source, ends[:, 0], ends[:, 1])
    return layout._replace(node_of=np.where(layout.node_of >= 0, merged[layout.node_of], -1))


def _touches(edges: list[tuple[int, int]], node: int) -> bool:
    return any(node in edge for edge in edges)


def _links(problem: Problem, layout: Layout) -> Flags:
    a, b, _, joins = problem.graph
    usable = ~layout.held & (layout.node_of >= 0)
    return joins & usable[a] & usable[b] & (layout.node_of[a] != layout.node_of[b])


def build_model(constraints: Constraints, layout: Layout, objective: str) -> Model:
    problem = constraints.problem
    units = np.flatnonzero(layout.node_of >= 0)
    units = units[np.argsort(layout.node_of[units], kind="stable")]
    in_use = layout.anchors >= 0
    nodes = np.zeros(layout.node_of.max() + 1, NODE)

    def by_node(values: Floats) -> Floats:
        return sum_by(layout.node_of, values, len(nodes)).T.copy()

    def by_member(matrix: Any, is_used: bool, kind: type) -> Any:
        return matrix[np.ix_(units, in_use)].astype(kind) if is_used else np.zeros((0, 0), kind)

    banded = constraints.banded
    attending = by_node(banded.by_unit)
    nodes["attending"] = attending[:, 0]
    nodes["area"] = by_node(problem.area)
    nodes["perimeter"] = by_node(problem.perimeter)
    nodes["locked"] = by_node(layout.locked) > 0
    nodes["first_member"], nodes["end_member"] = _spans(layout.node_of[units], len(nodes))
    arcs, links = _arcs(problem, layout, nodes)
    terms = _terms(constraints, objective, int(in_use.sum()))
    gaps = list(problem.share_gaps.values()) if terms["diversity"][0] else []
    bands = _bands(banded)[in_use]
    schools = np.zeros(len(bands), SCHOOL)
    schools[list(BAND.names or ())] = bands[:, 0]
    schools["target"] = 1.0
    schools["x"], schools["y"] = problem.school_xy[in_use].T
    schools["anchor"] = layout.node_of[layout.anchors[in_use]]
    return Model(
        nodes,
        arcs,
        links,
        members=_members(problem, units, np.where(in_use, np.cumsum(in_use) - 1, CLOSED_SCHOOL)),
        forbidden=by_member(constraints.forbidden, bool(constraints.forbidden.any()), bool),
        share_gaps=by_node(np.reshape(gaps, (-1, len(problem.units)))),
        schools=schools,
        trips=by_member(problem.routes and problem.routes.trips, problem.routes is not None, float),
        later=attending[:, 1:].copy(),
        later_bands=bands[:, 1:].copy(),
        terms=terms,
    )


def _bands(banded: Banded) -> Records:
    bands = np.zeros(banded.seats.shape, BAND)
    bands["per_seat"] = 1 / banded.seats
    bands["base"] = banded.base
    bands["low"] = banded.low
    bands["high"] = banded.high
    return bands.T


def _spans(sorted_labels: Ints, size: int) -> tuple[Ints, Ints]:
    bounds = np.searchsorted(sorted_labels, np.arange(size + 1))
    return bounds[:-1], bounds[1:]


def _arcs(problem: Problem, layout: Layout, nodes: Records) -> tuple[Records, Ints]:
    """The arcs and links. Also fills in the nodes' spans, and takes inner borders off their perimeters."""
    size = len(nodes)
    lengths = problem.graph.length
    a, b = np.sort([layout.node_of[problem.graph.a], layout.node_of[problem.graph.b]], axis=0).astype(np.int64)
    inner = (a == b) & (a >= 0)
    between = (a != b) & (a >= 0)
    nodes["perimeter"] -= 2 * np.bincount(a[inner], lengths[inner], size)
    pairs, pair_of = np.unique((a * size + b)[between], return_inverse=True)
    length = np.bincount(pair_of, lengths[between], len(pairs))
    is_link = np.bincount(pair_of, _links(problem, layout)[between], len(pairs)) > 0
    a, b = np.divmod(pairs, size)
    tail = np.concatenate([a, b])
    link = np.tile(np.where(is_link, np.cumsum(is_link) - 1, -1), 2)
    order = np.lexsort((link < 0, tail))
    arcs = np.zeros(len(tail), ARC)
    arcs["head"] = np.concatenate([b, a])[order]
    arcs["link"] = link[order]
    arcs["length"] = np.tile(length, 2)[order]
    nodes["first_arc"], nodes["end_arc"] = _spans(tail[order], size)
    nodes["end_link"] = nodes["first_arc"] + np.bincount(tail[link >= 0], minlength=size)
    fill_rings(nodes, arcs, np.full(size, -1))
    return arcs, np.column_stack([a, b])[is_link].astype(np.int32)


def _members(problem: Problem, units: Ints, school_number: Ints) -> Records:
    members = np.zeros(len(units), MEMBER)
    members["students"] = problem.students[units]
    members["x"], members["y"] = problem.unit_xy[units].T
    today = problem.today[units]
    members["home"] = np.where(today >= 0, school_number[np.maximum(today, 0)], today)
    return members


def most_moved(problem: Problem, cap: float) -> float:
    return (cap + TOLERANCE / 4) * problem.everyone if cap < 1 else np.inf


def _terms(constraints: Constraints, objective: str, schools: int) -> Records:
    problem = constraints.problem
    cap = constraints.max_moved
    terms = np.zeros(1, TERMS)
    weights = problem.settings.objective
    scale = 1.0
    if objective == "paper":
        terms["misfit"] = weights.balance_weight
        terms["raggedness"] = 1 - weights.balance_weight
    else:
        terms["squared_misfit"] = MISFIT_SCALE * weights.balance
        terms["raggedness"] = weights.compactness
        terms["moved"] = weights.moved * schools / problem.everyone * problem.has_today
        terms["diversity"] = weights.diversity * schools / 2 / len(problem.share_gaps) if problem.share_gaps else 0.0
        if problem.has_travel:
            terms["travel"] = weights.travel * schools / problem.students.sum() / problem.travel_scale
        scale = max(weights.balance, weights.compactness, weights.moved, weights.travel, weights.diversity) or 1.0
    terms["excess"] = _EXCESS * scale
    terms["outside"] = _OUTSIDE * scale
    terms["breach"] = _BREACH * scale
    terms["max_moved"] = most_moved(problem, cap)
    terms["displaced"] = problem.transfers.moved
    terms["uses_distance"] = terms["travel"] > 0
    terms["uses_members"] = objective != "paper" or cap < 1 or constraints.forbidden.any()
    return terms
