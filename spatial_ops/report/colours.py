"""Zones' colours. Neighbours differ in lightness, so that grey print and colour blindness keep them apart."""

from collections import Counter
from typing import NamedTuple

import networkx as nx

from spatial_ops.plans.plan import Plan

Palette = dict[str, int]  # By school: a place in COLOURS.
_BY_LIGHTNESS = (  # CIE L* 94, 85, 76, 67 and 58; each in blue, orange, green and pink.
    ("#E2EFFF", "#FFECCB", "#B9FDD9", "#FFE8F3"),
    ("#B2D8FF", "#F5D085", "#A0E3C0", "#FFC4E2"),
    ("#86C1F5", "#F4AB79", "#87C9A8", "#E7AAC9"),
    ("#6DA9DB", "#D99362", "#6FB090", "#CD92B1"),
    ("#5391C2", "#BE7C4C", "#589879", "#B47A99"),
)


class _Shade(NamedTuple):
    lightness: int
    hue: int


_SHADES = [_Shade(lightness=2 * turn % 5, hue=turn % 4) for turn in range(1, 21)]  # Each is far from the last.
COLOURS = [_BY_LIGHTNESS[shade.lightness][shade.hue] for shade in _SHADES]


def colours(plans: list[Plan]) -> list[Palette]:
    """For each plan. A school has one colour on every map, unless that would give two neighbours one lightness."""
    graphs = [_neighbouring_zones(plan) for plan in plans]
    together = nx.compose_all(graphs)
    shared = _coloured(together)
    if all(_SHADES[shared[one]].lightness != _SHADES[shared[other]].lightness for one, other in together.edges):
        return [shared] * len(plans)
    return list(map(_coloured, graphs))


def _neighbouring_zones(plan: Plan) -> nx.Graph:
    a = plan.zone[plan.problem.graph.a]
    b = plan.zone[plan.problem.graph.b]
    ids = plan.problem.school_ids
    between = (a != b) & (a >= 0) & (b >= 0)
    graph = nx.Graph()
    graph.add_nodes_from(ids)
    graph.add_edges_from(zip(ids[a[between]], ids[b[between]], strict=True))
    return graph


def _coloured(graph: nx.Graph) -> Palette:
    """In an order in which a zone in one piece meets at most five neighbours that have their colours."""
    schools = list(graph)
    numbered = nx.convert_node_labels_to_integers(graph)  # Sets of strings would order by PYTHONHASHSEED.
    chosen: dict[int, int] = {}
    for zone in nx.coloring.strategy_smallest_last(numbered, {}):
        beside = [_SHADES[chosen[other]] for other in numbered[zone] if other in chosen]
        chosen[zone] = _most_distinct(beside, Counter(chosen.values()))
    return {school: chosen[zone] for zone, school in enumerate(schools)}


def _most_distinct(beside: list[_Shade], uses: Counter[int]) -> int:
    def likeness(colour: int) -> tuple[int, ...]:
        shade = _SHADES[colour]
        steps = [abs(shade.lightness - other.lightness) for other in beside]
        hues = sum(shade.hue == other.hue for other in beside)
        return beside.count(shade), steps.count(0), uses[colour], steps.count(1) + hues

    return min(range(len(COLOURS)), key=likeness)
