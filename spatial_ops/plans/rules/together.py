"""Units that share a school."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from spatial_ops.arrays import Ints
from spatial_ops.graph.components import components
from spatial_ops.notes import Note
from spatial_ops.plans.rule import Breach, Constraints, Rule
from spatial_ops.plans.tallies import Tallies


class Together(Rule):
    name = "together"

    @cached_property
    def groups(self) -> list[Ints]:
        """Lists that share a unit are one group."""
        pairs = [(group[0], unit) for group in self.stated.together for unit in group[1:]]
        if not pairs:
            return []
        a, b = (self.problem.unit_ids.get_indexer(ends) for ends in zip(*pairs, strict=True))
        labels = components(len(self.problem.units), a, b)
        return [np.flatnonzero(labels == label) for label in np.unique(labels[a])]

    def constrain(self, constraints: Constraints) -> None:
        constraints.together = self.groups

    def breaches(self, plan: Tallies) -> Iterator[Breach]:
        ids = self.problem.unit_ids
        for group in self.groups:
            if (split := len(set(plan.zone[group]))) > 1:
                note = Note("not_together", units=ids[group].tolist(), schools=split)
                yield Breach(self.name, ids[group[0]], split - 1.0, note, units=group.tolist())


RULES = [Together]
