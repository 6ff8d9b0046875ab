"""New necks of the zones that a search tries, remembered, with the moves that made them."""

from typing import NamedTuple

import numpy as np
import shapely

from spatial_ops.arrays import Ints
from spatial_ops.plans.necks import NECK_M, Necks
from spatial_ops.plans.problem import Problem


class Neck(NamedTuple):
    students: float  # 0 where there is no new neck.
    culprits: Ints  # The moved units nearest to it.


_NO_NECK = Neck(0.0, np.zeros(0, int))


class NeckGuard:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.necks = Necks(problem)
        self._known: dict[tuple[int, bytes], Neck] = {}

    def neck_of(self, school: int, zone: Ints) -> Neck:
        shapes = self.necks.shapes
        if shapes is None:
            return _NO_NECK
        changed = np.flatnonzero((zone == school) != (self.problem.today == school))
        key = (int(school), changed.tobytes())
        if key not in self._known:
            cut_off = self.necks.newly_cut_off(school, np.flatnonzero(zone == school))
            neck = _NO_NECK
            if len(cut_off):
                gaps = shapely.distance(shapes[changed], shapely.geometrycollections(shapes[cut_off]))
                neck = Neck(float(self.problem.students[cut_off].sum()), changed[gaps <= gaps.min() + NECK_M / 2])
            self._known[key] = neck
        return self._known[key]
