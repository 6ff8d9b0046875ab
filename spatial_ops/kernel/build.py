"""A problem and its rules, laid out as the kernel's model."""

from typing import NamedTuple

import networkx as nx
import numpy as np

from spatial_ops.arrays import Flags, Floats, Ints, Records
from spatial_ops.graph.components import components
from spatial_ops.kernel.model import ARC, BAND, MEMBER, NODE, PAIR, SCHOOL, TERMS, Model, fill_rings
from spatial_ops.plans.measures import MISFIT_SCALE, TOLERANCE, travel_scale
from spatial_ops.plans.problem import CLOSED_SCHOOL, NO_SCHOOL, Problem
from spatial_ops.plans.rules import RuleSet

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


def merge_enclosed(problem: Problem, layout: Layout) -> Layout:
    """Merge each node with all that reaches a school only through it.

    They share a school in every valid plan, and no single flip could move either.
    """
    a, b = (layout.node_of[end[_links(problem, layout)]] for end in problem.graph[:2])
    source = int(layout.node_of.max()) + 1
    graph = nx.Graph(zip(a.tolist(), b.tolist(), strict=True))
    graph.add_edges_from((source, int(node)) for node in layout.node_of[layout.anchors[layout.anchors >= 0]])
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


def build_model(problem: Problem, rules: RuleSet, layout: Layout, objective: str) -> Model:
    units = np.flatnonzero(layout.node_of >= 0)
    units = units[np.argsort(layout.node_of[units], kind="stable")]
    node_of = layout.node_of[units]
    nodes = np.zeros(node_of[-1] + 1, NODE)
    for name in ("students", "area", "perimeter"):
        nodes[name] = np.bincount(node_of, getattr(problem, name)[units])
    nodes["locked"] = np.bincount(node_of, layout.locked[units]) > 0
    nodes["first_member"], nodes["end_member"] = _spans(node_of, len(nodes))
    arcs, links = _arcs(problem, layout, nodes)
    in_use = layout.anchors >= 0
    members, bars = _members(problem, rules, units, np.where(in_use, np.cumsum(in_use) - 1, CLOSED_SCHOOL))
    terms = _terms(problem, rules, objective, int(in_use.sum()))
    share_gaps = [np.bincount(node_of, gap[units]) for gap in problem.share_gaps.values() if terms["diversity"][0]]
    schools = np.zeros(len(in_use), SCHOOL)
    schools["per_seat"] = 1 / problem.seats.in_residents
    schools["base"] = problem.seats.base
    schools["target"] = 1.0
    schools["low"] = rules.low
    schools["high"] = rules.high
    schools["x"], schools["y"] = problem.school_xy.T
    schools["anchor"] = layout.node_of[layout.anchors]
    gap_table = np.array(share_gaps).T.reshape(len(nodes), len(share_gaps)).copy(order="C")
    pairs = _pairs(problem, rules, units, in_use) if terms["uses_pairs"][0] else np.zeros((0, 0), PAIR)
    later, later_bands = _forecasts(problem, rules, units, node_of, in_use)
    return Model(nodes, arcs, links, members, bars, gap_table, schools[in_use], pairs, later, later_bands, terms)


def binding_years(rules: RuleSet) -> Ints:
    """The forecast years that have a band."""
    return np.flatnonzero(((rules.later_low > 0) | np.isfinite(rules.later_high)).any(axis=1))


def _forecasts(problem: Problem, rules: RuleSet, units: Ints, node_of: Ints, in_use: Flags) -> tuple[Floats, Records]:
    years = binding_years(rules)
    students = np.zeros((node_of[-1] + 1, len(years)))
    bands = np.zeros((int(in_use.sum()), len(years)), BAND)
    for column, year in enumerate(years):
        forecast = problem.forecasts[year]
        students[:, column] = np.bincount(node_of, forecast.students[units])
        bands["per_seat"][:, column] = 1 / forecast.seats.in_residents[in_use]
        bands["base"][:, column] = forecast.seats.base[in_use]
        bands["low"][:, column] = rules.later_low[year, in_use]
        bands["high"][:, column] = rules.later_high[year, in_use]
    return students, bands


def _pairs(problem: Problem, rules: RuleSet, units: Ints, in_use: Flags) -> Records:
    straight = np.nan_to_num(problem.straight_lines)
    trips = straight if problem.routes is None else problem.routes.trips
    is_forbidden = np.any([straight > rules.reach[:, None], *rules.limits.values()], axis=0)
    pairs = np.zeros((len(units), int(in_use.sum())), PAIR)
    pairs["trip"] = trips[np.ix_(units, in_use)]
    pairs["is_forbidden"] = is_forbidden[np.ix_(units, in_use)]
    return pairs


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


def _members(problem: Problem, rules: RuleSet, units: Ints, school_number: Ints) -> tuple[Records, Ints]:
    members = np.zeros(len(units), MEMBER)
    members["students"] = problem.students[units]
    members["reach"] = rules.reach[units]
    members["x"], members["y"] = problem.unit_xy[units].T
    today = problem.today[units]
    members["home"] = np.where(today >= 0, school_number[np.maximum(today, 0)], today)
    barred = np.array(sorted(rules.barred), int).reshape(-1, 2)
    first, end = _spans(barred[:, 0], len(problem.units))
    members["first_bar"] = first[units]
    members["end_bar"] = end[units]
    return members, school_number[barred[:, 1]].astype(np.int32)


def _terms(problem: Problem, rules: RuleSet, objective: str, schools: int) -> Records:
    terms = np.zeros(1, TERMS)
    weights = problem.settings.objective
    students = problem.students.sum()
    scale = 1.0
    if objective == "paper":
        terms["misfit"] = weights.balance_weight
        terms["raggedness"] = 1 - weights.balance_weight
    else:
        terms["squared_misfit"] = MISFIT_SCALE * weights.balance
        terms["raggedness"] = weights.compactness
        terms["moved"] = weights.moved * schools / students * (problem.today != NO_SCHOOL).any()
        terms["diversity"] = weights.diversity * schools / 2 / len(problem.share_gaps) if problem.share_gaps else 0.0
        if problem.has_travel:
            terms["travel"] = weights.travel * schools / students / travel_scale(problem)
        scale = max(weights.balance, weights.compactness, weights.moved, weights.travel, weights.diversity) or 1.0
    terms["excess"] = _EXCESS * scale
    terms["outside"] = _OUTSIDE * scale
    terms["breach"] = _BREACH * scale
    terms["max_moved"] = (rules.max_moved + TOLERANCE / 4) * students if rules.max_moved < 1 else np.inf
    terms["uses_distance"] = (terms["travel"] > 0) | rules.has_limits
    terms["uses_pairs"] = problem.routes is not None or bool(rules.limits)
    terms["uses_members"] = terms["uses_distance"] | (objective != "paper" or rules.max_moved < 1 or bool(rules.barred))
    return terms
