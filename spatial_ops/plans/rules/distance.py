"""How far a unit's school may be. Distances are those of the travel table, or else on foot, or straight lines."""

from functools import cached_property

from spatial_ops.arrays import Flags, Floats
from spatial_ops.findings import refusal
from spatial_ops.notes import Note
from spatial_ops.plans.measure import METRES, TRIP
from spatial_ops.plans.rule import PairRule
from spatial_ops.settings import SETTINGS_FILE


class MaxDistance(PairRule):
    name = "max_distance_m"
    unit = METRES
    against_a_lock = "that is farther than {} allows"

    @property
    def limit(self) -> float:
        return getattr(self.stated, self.name)

    @cached_property
    def lengths(self) -> Floats:
        """By unit and school."""
        if self.problem.metres is None:
            cause = "distances need coordinates, and these units have none"
            raise refusal(SETTINGS_FILE, f"[rules] {self.name}", cause, "Give polygons, or list the units in `locked`.")
        return self.problem.metres

    def pairs(self) -> Flags | None:
        return self.lengths > self.limit if self.limit else None

    def fault(self, unit: int, school: int) -> tuple[float, Note]:
        lengths = self.lengths[unit]
        length, limit = (Note(self.unit.code, value=one) for one in (lengths[school], self.limit))
        code = "too_far_from_all" if lengths.min() > self.limit else "too_far"
        return lengths[school] - self.limit, Note(code, length=length, limit=limit)


class WalkingDistance(MaxDistance):
    """Only for the units that have a school so near."""

    name = "walk_m"

    def pairs(self) -> Flags | None:
        is_far = super().pairs()
        return None if is_far is None else is_far & ~is_far.all(axis=1, keepdims=True)


class MaxTravel(MaxDistance):
    """In the travel table's own measure."""

    name = "max_travel"
    unit = TRIP

    @cached_property
    def lengths(self) -> Floats:
        level = self.problem.level
        if self.problem.routes is None:
            remedy = f"Name one in [levels.{level}] travel, or give [streets], or use max_distance_m."
            raise refusal(SETTINGS_FILE, "[rules] max_travel", f"level {level} has no travel table", remedy)
        return self.problem.routes.trips


RULES = [MaxDistance, WalkingDistance, MaxTravel]
