"""The plans that a search or chain may visit."""

from dataclasses import dataclass, replace

import numpy as np

from spatial_ops.arrays import Flags, Ints
from spatial_ops.kernel.build import Layout, build_model, merge_enclosed
from spatial_ops.kernel.model import Model
from spatial_ops.kernel.proposals import LARGE
from spatial_ops.kernel.starting_plan import first_plan
from spatial_ops.kernel.state import State, new_state
from spatial_ops.plans.rule import Constraints
from spatial_ops.plans.rule_set import RuleSet


@dataclass(frozen=True, eq=False)
class Space:
    model: Model
    layout: Layout
    start: Ints  # A zone for each node.
    active: Flags | None = None  # The zones that may change, if not all.

    @classmethod
    def around(cls, constraints: Constraints, objective: str, zone: Ints, layout: Layout) -> "Space":
        if len(zone) >= LARGE:
            layout = _in_zone_order(layout, zone)
        space = cls(build_model(constraints, layout, objective), layout, zone)
        return replace(space, start=space.to_nodes(zone))

    @classmethod
    def of(cls, rules: RuleSet, enclosed_as_one: bool = True) -> "Space":
        """The paper's methods flip single units, so for them enclosed units are not merged."""
        zone, layout = first_plan(rules.constraints, rules.objective)
        if enclosed_as_one:
            layout = merge_enclosed(rules.constraints.problem, layout)
        return cls.around(rules.constraints, rules.objective, zone, layout)

    def holds_pieces(self, rules: RuleSet) -> bool:
        """Whether the start has detached pieces that a redrawing would join up, and that no flip can move."""
        return bool((self.layout.held & ~rules.constraints.kept).any())

    def state(self, seed: int, zone: Ints | None = None) -> State:
        return new_state(self.model, self.start if zone is None else zone, seed, self.active)

    def within(self, schools: Flags | None) -> "Space":
        """Where only the zones of these schools of the problem change."""
        return replace(self, active=None if schools is None else schools[self.layout.anchors >= 0])

    def reweighted(self, **terms: float) -> "Space":
        changed = self.model.terms.copy()
        for name, value in terms.items():
            changed[name] = value
        return replace(self, model=self.model._replace(terms=changed))

    def to_nodes(self, zone: Ints) -> Ints:
        nodes = np.empty(len(self.model.nodes), np.int32)
        inside = self.layout.node_of >= 0
        nodes[self.layout.node_of[inside]] = (np.cumsum(self.layout.anchors >= 0) - 1)[zone[inside]]
        return nodes

    def to_units(self, zones: Ints) -> Ints:
        """One plan of nodes, or a row each of several, as plans of units."""
        schools = np.flatnonzero(self.layout.anchors >= 0).astype(np.int32)
        return np.where(self.layout.node_of >= 0, schools[zones[..., self.layout.node_of]], -1)


def _in_zone_order(layout: Layout, zone: Ints) -> Layout:
    """Neighbours then lie near each other in memory, however the file was sorted."""
    inside = layout.node_of >= 0
    node_zone = np.empty(layout.node_of.max() + 1, int)
    node_zone[layout.node_of[inside]] = zone[inside]
    place = np.argsort(np.argsort(node_zone, kind="stable"))
    return layout._replace(node_of=np.where(inside, place[layout.node_of], -1))
