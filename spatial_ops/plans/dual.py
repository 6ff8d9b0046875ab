"""The dual graph in the forms that networkx and GerryChain take."""

import json

import networkx as nx
import numpy as np

from spatial_ops.arrays import sum_by
from spatial_ops.plans.problem import Problem

_NOISE = 1e-6


def to_networkx(problem: Problem) -> nx.Graph:
    """Nodes are unit ids. A barrier is no edge, so its length counts with the outer boundary."""
    a, b, length, joins = problem.graph
    size = len(problem.units)
    outer = problem.perimeter - sum_by(np.stack([a, b]), length * joins, size).sum(axis=0)
    graph = nx.Graph()
    for row, unit in enumerate(problem.unit_ids):
        on_boundary = bool(outer[row] > _NOISE * problem.perimeter[row])
        data = {"area": float(problem.area[row]), "boundary_node": on_boundary}
        data |= {"boundary_perim": float(outer[row])} if on_boundary else {}
        data[f"students_{problem.level}"] = float(problem.residents[row])
        graph.add_node(unit, **data)
        if problem.today[row] >= 0:
            graph.nodes[unit][f"school_{problem.level}"] = problem.school_ids[problem.today[row]]
    for edge in problem.edges[joins].itertuples():
        graph.add_edge(edge.unit_a, edge.unit_b, shared_perim=float(edge.length), kind=edge.kind)
    return graph


def to_json(problem: Problem) -> bytes:
    return json.dumps(nx.adjacency_data(to_networkx(problem))).encode()
