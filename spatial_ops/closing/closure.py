"""One set of schools to close, with its plan: what it costs, and who bears it."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from spatial_ops.accounts.burden import BURDEN
from spatial_ops.accounts.displacement import Displacement
from spatial_ops.notes import Note
from spatial_ops.plans.wording import wording
from spatial_ops.recommending.recommendation import Recommendation


@dataclass(frozen=True, eq=False, repr=False)
class Closure(Recommendation):
    is_emptiest: bool = False
    rank: int | None = None  # None for the emptiest schools, where they are not among the best sets.
    price: float = np.nan
    burden: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=BURDEN))

    @cached_property
    def displacement(self) -> Displacement:
        return Displacement(self)

    @property
    def close(self) -> list[str]:
        return self.displacement.schools

    @property
    def title(self) -> str:
        return wording(self.problem)(Note("close", schools=self.close))

    @property
    def students_displaced(self) -> float:
        return self.displacement.students

    @property
    def others_moved(self) -> float:
        return self.displacement.others_moved

    @property
    def savings(self) -> float | None:
        return self.displacement.savings

    @property
    def receivers(self) -> pd.DataFrame:
        return self.displacement.receivers

    @property
    def figures(self) -> dict[str, float | None]:
        """Those that `measures` lacks."""
        return self.displacement.figures | {"price": self.price, "fewest_possible": self.fewest_possible}
