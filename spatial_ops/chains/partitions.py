"""Plans as GerryChain partitions, and back. Nodes are unit ids and parts are school ids."""

from typing import Any

import networkx as nx
import numpy as np
from gerrychain import GeographicPartition, Graph, Partition
from gerrychain.updaters import Tally

from spatial_ops.arrays import Ints, sum_by
from spatial_ops.findings import refusal, some
from spatial_ops.kernel.space import Space
from spatial_ops.plans.dual import to_networkx
from spatial_ops.plans.plan import Plan
from spatial_ops.plans.problem import Problem


def to_partition(plan: Plan) -> Partition:
    """With the updaters students, area and perimeter."""
    if (plan.zone < 0).any():
        cause = f"a partition needs a school for {some(plan.problem.unit_ids[plan.zone < 0])}"
        raise refusal(plan.name, "", cause, "Give these units one.")
    assignment = dict(zip(plan.assignment["unit"], plan.assignment["school"], strict=True))
    graph = to_networkx(plan.problem)
    nx.set_node_attributes(graph, dict(zip(plan.problem.unit_ids, plan.problem.students, strict=True)), "students")
    return GeographicPartition(Graph.from_networkx(graph), assignment, {"students": Tally("students")})


def from_partition(problem: Problem, partition: Partition, name: str = "plan") -> Plan:
    school_of = {
        str(partition.graph.original_nx_node_id_for_internal_node_id(node)): str(school)
        for node, school in partition.assignment.mapping.items()
    }
    zone = problem.school_ids.get_indexer([school_of.get(unit, "") for unit in problem.unit_ids])
    if (zone < 0).any():
        cause = f"it gives no school of this level to {some(problem.unit_ids[zone < 0])}"
        raise refusal("partition", "", cause, "Its nodes must be unit ids, and its parts school ids.")
    return Plan(problem, zone, name)


class SpaceGraph:
    """A space for GerryChain's chains. A node of several units takes the id of its first."""

    def __init__(self, problem: Problem, space: Space, without_held: bool = False) -> None:
        self.space = space
        nodes = space.model.nodes
        arcs = space.model.arcs
        labels, first_unit = np.unique(space.layout.node_of, return_index=True)
        names = problem.unit_ids[first_unit[labels >= 0]].tolist()
        self.schools: list[str] = problem.school_ids[space.layout.anchors >= 0].tolist()
        self._school_number = {school: number for number, school in enumerate(self.schools)}
        counts = {
            "students": sum_by(space.layout.node_of, problem.students, len(nodes)),
            "attending": nodes["attending"].copy(),
        }
        anchors = space.model.schools["anchor"]
        left_out = (nodes["end_link"] == nodes["first_arc"]) & without_held
        left_out[anchors] = False
        for values in counts.values():
            np.add.at(values, anchors[space.start[left_out]], values[left_out])
        graph = nx.Graph()
        unlinked = []
        for index in np.flatnonzero(~left_out):
            node = nodes[index]
            outer = node["perimeter"] - arcs["length"][node["first_arc"] : node["end_link"]].sum()
            data = {name: values[index] for name, values in counts.items()} | {
                "area": node["area"],
                "boundary_perim": outer,
            }
            graph.add_node(names[index], index=int(index), boundary_node=True, **{k: float(v) for k, v in data.items()})
        for index in np.flatnonzero(~left_out):
            for arc in arcs[nodes[index]["first_arc"] : nodes[index]["end_arc"]]:
                if arc["link"] >= 0:
                    graph.add_edge(names[index], names[arc["head"]], shared_perim=float(arc["length"]))
                elif not without_held:
                    unlinked.append((names[index], names[arc["head"]], float(arc["length"])))
        self._graph = graph
        self._names = names
        self._unlinked = unlinked

    def partition(self, zone: Ints, updaters: dict[str, Any]) -> Partition:
        assignment = {name: self.schools[zone[index]] for name, index in self._graph.nodes(data="index")}
        updaters = {"students": Tally("students"), "attending": Tally("attending"), **updaters}
        partition = GeographicPartition(Graph.from_networkx(self._graph), assignment, updaters)
        # GerryChain's own lookup in this direction builds the whole mapping anew at each call.
        original = partition.graph.original_nx_node_id_for_internal_node_id
        internal = {original(node): node for node in partition.graph.node_indices}
        self.index = {internal[name]: index for name, index in self._graph.nodes(data="index")}
        # Borders that are no edge, such as barriers: GerryChain counts them as perimeter even inside a zone.
        self.unlinked = [(internal[tail], internal[head], length) for tail, head, length in self._unlinked]
        return partition

    def zone(self, partition: Partition) -> Ints:
        zone = self.space.start.copy()
        mapping = partition.assignment.mapping
        zone[list(self.index.values())] = [self._school_number[str(mapping[node])] for node in self.index]
        return zone
