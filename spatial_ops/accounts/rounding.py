"""How a figure about a demographic group is rounded, and when a count is too small to show."""

from typing import NamedTuple

import numpy as np

from spatial_ops.notes import Note

STEPS = (0.01, 0.02, 0.05, 0.1, 0.2)


class Rounded(NamedTuple):
    """Both are NaN for a figure that is withheld."""

    value: float = np.nan
    step: float = np.nan

    @classmethod
    def of(cls, exact: float, step: float) -> "Rounded":
        return cls(float(np.round(np.round(exact / step) * step, 2)), step)

    @property
    def is_shown(self) -> bool:
        return not np.isnan(self.value)

    @property
    def ends(self) -> tuple[float, float]:
        """All that a reader knows of the exact figure."""
        low, high = np.clip([self.value - self.step / 2, self.value + self.step / 2], 0, 1)
        return low, high

    @property
    def written_ends(self) -> tuple[float, float]:
        """The least and the greatest that the exact figure could be, to two places."""
        low, high = np.round(100 * np.array(self.ends), 6)
        return np.ceil(low) / 100, np.floor(high) / 100

    @property
    def as_share(self) -> Note:
        return self._note("group_share", "group_share_range", 100)

    @property
    def as_index(self) -> Note:
        return self._note("group_index", "group_index_range", 1)

    def _note(self, plain: str, ranged: str, scale: int) -> Note:
        if not self.is_shown:
            return Note("withheld")
        if self.step == STEPS[0]:
            return Note(plain, value=self.value)
        low, high = self.written_ends
        return Note(ranged, low=scale * low, high=scale * high)


def step_for(students: float, threshold: float) -> float:
    """The finest rounding of a share at which one step is half the threshold in students. NaN if none is."""
    return next((step for step in STEPS if step * students >= threshold / 2), np.nan)


def coarser(step: float) -> float:
    return next((one for one in STEPS if one > step), np.nan)


def is_small(group: float, students: float, threshold: float) -> bool:
    """Whether the group, or the rest, is under the threshold."""
    return round(min(group, students - group), 6) < threshold
