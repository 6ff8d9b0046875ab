"""The one gate of privacy. Every figure about a demographic group that may be published is asked of it.

A figure that it has given never changes, so those that are asked for first are the finest. See docs/privacy.md.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import combinations
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.optimize import LinearConstraint

from spatial_ops.accounts.displacement import moved_to_make_room
from spatial_ops.accounts.doubt import Doubt, Figure, Secret
from spatial_ops.accounts.rounding import Rounded, is_small, step_for
from spatial_ops.arrays import Flags, Floats, Ints, sum_by
from spatial_ops.plans.plan import Plan
from spatial_ops.plans.problem import CLOSED_SCHOOL
from spatial_ops.solving import milp

ByGroup = dict[str, Rounded]
_ROUNDING = 1e-4


class _Key(NamedTuple):
    """The same students give the same figure, whichever plan or table they are asked for."""

    group: str
    is_index: bool
    students: bytes


class Gate:
    def __init__(self, plans: Sequence[Plan], given: dict[_Key, Figure] | None = None) -> None:
        """`plans` are all those whose zones and moves may be asked for. `given` is an earlier gate's."""
        self.plans = [plan for plan in plans if plan.problem.groups]
        self.problem = problem = (self.plans or plans)[0].problem
        self.threshold = problem.settings.report.suppress_below * problem.scale
        self.given = {} if given is None else given
        self._unknown_to_doubts = list(self.given)
        self._is_closed = False

    def close(self) -> None:
        """From now on, it withholds whatever it has not given already."""
        self._is_closed = True

    def district(self) -> ByGroup:
        return self._shares([np.ones(len(self.problem.units), bool)])[0]

    def zones(self, plan: Plan, is_todays: bool = False) -> dict[str, ByGroup]:
        """By school. Every report gives today's zones, and two roundings of one would narrow it, so they have one."""
        schools = plan.problem.school_ids[plan.tallies.zoned > 0]
        zones = [plan.zone == plan.problem.school_ids.get_loc(school) for school in schools]
        return dict(zip(schools, self._shares(zones, may_be_coarser=not is_todays), strict=True))

    def movers(self, plan: Plan) -> ByGroup:
        return self._shares([plan.tallies.is_moved])[0]

    def displaced(self, plan: Plan) -> ByGroup:
        return self._shares([plan.problem.today == CLOSED_SCHOOL])[0]

    def others_moved(self, plan: Plan) -> ByGroup:
        return self._shares([moved_to_make_room(plan)])[0]

    def flows(self, plan: Plan, pairs: Sequence[tuple[str, str]]) -> list[ByGroup]:
        today, planned = plan.problem.units["school"], plan.assignment["school"]
        return self._shares([((today == sender) & (planned == receiver)).to_numpy() for sender, receiver in pairs])

    def segregation(self, plans: Sequence[Plan]) -> list[ByGroup]:
        """Of any plans of the level. Where they cannot all be as fine, the first are."""
        asked = []
        for plan in plans:
            students = pd.factorize(plan.zone[self._is_lived_in])[0].tobytes() + self._packed(plan.zone < 0)
            groups = self.problem.share_gaps if plan.problem.groups else ()
            asked.append({group: _Key(group, True, students) for group in groups})
        new = {
            key: self._index(key.group, plan)
            for plan, keys in zip(plans, asked, strict=True)
            for key in keys.values()
            if key not in self.given
        }
        return self._answers(asked, new)

    @cached_property
    def _is_lived_in(self) -> Flags:
        return self.problem.students > 0

    def _packed(self, units: Flags) -> bytes:
        return np.packbits(units & self._is_lived_in).tobytes()

    def _shares(self, sets: list[Flags], may_be_coarser: bool = True) -> list[ByGroup]:
        """Where they cannot all be as fine, the largest counts are."""
        asked = [{group: _Key(group, False, self._packed(units)) for group in self.problem.groups} for units in sets]
        new = {
            key: self._share(key.group, units, may_be_coarser)
            for units, keys in zip(sets, asked, strict=True)
            for key in keys.values()
            if key not in self.given
        }
        return self._answers(asked, dict(sorted(new.items(), key=lambda pair: -pair[1].exact * pair[1].students)))

    def _answers(self, asked: list[dict[str, _Key]], new: dict[_Key, Figure]) -> list[ByGroup]:
        if self._is_closed:
            new = {key: replace(figure, step=np.nan) for key, figure in new.items()}
        if not all(np.isnan(figure.step) for figure in new.values()):
            earlier, self._unknown_to_doubts = self._unknown_to_doubts, []
            for family, doubt in zip(self._families, self._doubts, strict=True):
                settled = [self.given[key] for key in earlier if key.group in family]
                doubt.admit([figure for key, figure in new.items() if key.group in family], settled)
        self.given |= new
        return [{group: self.given[key].rounded for group, key in keys.items()} for keys in asked]

    def _row_of(self, group: str) -> int:
        return next(family.index(group) for family in self._families if group in family)

    def _share(self, group: str, units: Flags, may_be_coarser: bool) -> Figure:
        students = max(float(self.problem.students @ units), 1e-9)
        count = float(self.problem.groups[group] @ units)
        step = np.nan if is_small(count, students, self.threshold) else step_for(students, self.threshold)
        known = self.threshold / students, 1 - self.threshold / students
        weights = sparse.csr_array(units[None] / students)
        return Figure(
            self._row_of(group), weights, np.zeros(1), count / students, students, step, known, may_be_coarser
        )

    def _index(self, group: str, plan: Plan) -> Figure:
        """Half the sum, over the zones, of the gap between their shares of the group and of the rest."""
        members = self.problem.groups[group].sum()
        rest = self.problem.students.sum() - members
        units = np.flatnonzero(plan.zone >= 0)
        in_zone = sparse.csr_array(
            (np.ones(len(units)), (plan.zone[units], units)), (plan.zone.max() + 1, len(plan.zone))
        )
        weights = in_zone * (1 / members + 1 / rest) / 2
        offsets = -(in_zone @ self.problem.students) / rest / 2
        exact = float(np.abs(weights @ self.problem.groups[group] + offsets).sum())
        students = min(members, rest)
        return Figure(self._row_of(group), weights, offsets, exact, students, step_for(students, self.threshold))

    @cached_property
    def _families(self) -> list[list[str]]:
        """Groups that add up to all the students, such as races, are one family. Each of the others is its own."""
        left = dict(self.problem.groups)
        students = self.problem.students
        found = []
        while len(left) > 1:
            add_up = LinearConstraint(np.column_stack(list(left.values())), students - _ROUNDING, students + _ROUNDING)
            if (is_in := milp(-np.ones(len(left)), constraints=add_up, integrality=1, bounds=(0, 1)).x) is None:
                break
            found.append([group for group, belongs in zip(left, is_in, strict=True) if belongs > 0.5])
            left = {group: one for group, one in left.items() if group not in found[-1]}
        return found + [[group] for group in left]

    @cached_property
    def _doubts(self) -> list[Doubt]:
        problem = self.problem
        schools = [problem.units["school"], *(plan.assignment["school"] for plan in self.plans)]
        labels, cell_of = np.unique([pd.factorize(one)[0] for one in schools], axis=1, return_inverse=True)
        areas = self._areas(labels, cell_of)
        students = sum_by(cell_of, problem.students, labels.shape[1])
        doubts = []
        for family in self._families:
            counts = np.array([problem.groups[group] for group in family])
            secrets = list(self._secrets(areas, sum_by(cell_of, counts, len(students)), students))
            doubts.append(Doubt(counts, problem.students, cell_of, secrets))
        return doubts

    def _areas(self, labels: Ints, cell_of: Ints) -> dict[tuple[int, ...], bool]:
        """Each area that the plans mark out, as its cells, and whether it is a whole zone."""
        is_lived_in = np.bincount(cell_of, self._is_lived_in) > 0
        cells = pd.Series(np.flatnonzero(is_lived_in))

        def parts(*keys: Ints) -> list[tuple[int, ...]]:
            return [tuple(rows) for _, rows in cells.groupby([key[is_lived_in] for key in keys])]

        areas: list[tuple[int, ...]] = [(cell,) for cell in cells]
        areas += [area for one, other in combinations(labels, 2) for area in parts(one, other)]
        for plan in self.plans:
            for units in (plan.tallies.is_moved, plan.problem.today == CLOSED_SCHOOL, moved_to_make_room(plan)):
                areas += parts(np.bincount(cell_of, units) > 0)
        return dict.fromkeys(areas, False) | {zone: True for one in labels for zone in parts(one)}

    def _secrets(self, areas: dict[tuple[int, ...], bool], counts: Floats, by_cell: Floats) -> Iterator[Secret]:
        """Of a zone's small count a reader learns nothing. Any other stays as uncertain as a rounded figure."""
        threshold = self.threshold
        for area, is_zone in areas.items():
            cells = np.array(area)
            students = by_cell[cells].sum()
            for group, count in enumerate(counts[:, cells].sum(axis=1)):
                if not is_small(count, students, threshold):
                    continue
                if is_zone:
                    low = 0 if count < threshold else students - threshold
                    high = students if students - count < threshold else threshold
                    yield Secret(group, cells, count - low, high - count, high - low)
                else:
                    width = min(threshold / 2, students)
                    yield Secret(group, cells, min(width, count), min(width, students - count), width)
