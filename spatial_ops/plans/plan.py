"""A plan, and the tables that describe it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from spatial_ops.arrays import Ints
from spatial_ops.plans import measures
from spatial_ops.plans.breaches import Breach, breaches
from spatial_ops.plans.pieces import holds_school, piece_counts
from spatial_ops.plans.problem import Problem
from spatial_ops.plans.rules import RuleSet, board_rules


@dataclass(frozen=True, eq=False, repr=False)
class Plan:
    """A school for each unit of a problem, scored as it is, valid or not."""

    problem: Problem
    zone: Ints
    name: str = "plan"
    rules: RuleSet | None = None  # The rules that it was drawn under; None for the district's own.
    notes: tuple[str, ...] = ()
    least_cap: float | None = None  # Where the cap is what keeps it from the band: the least one found to work.
    gap: float | None = None  # The MILP's relative gap.

    def __repr__(self) -> str:
        return f"<Plan {self.name}: balance {self.measures['balance']:.2f}, {self.measures['compactness']:.2f} compact>"

    @cached_property
    def assignment(self) -> pd.DataFrame:
        """Columns unit and school."""
        schools = self.problem.school_ids.take(np.maximum(self.zone, 0)).where(self.zone >= 0)
        return pd.DataFrame({"unit": self.problem.unit_ids, "school": schools})

    @cached_property
    def measures(self) -> dict[str, Any]:
        """Plan-wide measures. Those in `absent` are None."""
        found: dict[str, Any] = measures.score(self.problem, self.zone).to_dict("records")[0]
        indices = [name for name in found if name.startswith(measures.DISSIMILARITY)]
        found["dissimilarity"] = {name.removeprefix(measures.DISSIMILARITY): found.pop(name) for name in indices}
        pieces = piece_counts(self.problem, self.zone)
        found["zones_in_pieces"] = int((pieces > 1).sum())
        found["contiguous"] = found["zones_in_pieces"] == 0
        in_place = holds_school(self.problem, self.zone)[pieces > 0].all()
        found["valid"] = bool(found["contiguous"] and in_place and ((self.zone >= 0) | self.problem.water).all())
        found["schools_without_zone"] = len(self.problem.schools) - len(self.zones)
        found["balance_all_schools"] = measures.balance_of_all(self.problem, self.zone)
        found["students_unassigned"] = float(self.problem.students[self.zone < 0].sum())
        return found | {name: None for name in self.absent if not name.startswith(measures.DISSIMILARITY)}

    @property
    def absent(self) -> dict[str, str]:
        """Why each absent measure is absent."""
        return measures.absent_measures(self.problem)

    @cached_property
    def breaches(self) -> pd.DataFrame:
        """The rules that it breaks: rule, place, amount and detail."""
        found = breaches(self.problem, self.rules or board_rules(self.problem), self.zone)
        return pd.DataFrame(found, columns=list(Breach._fields))

    @cached_property
    def zones(self) -> pd.DataFrame:
        """A row for each school that has a zone."""
        problem = self.problem
        width = len(self.problem.schools)
        totals = measures.ZoneTotals(*(row[0] for row in measures.zone_totals(problem, self.zone[None])))
        low, high = measures.band(problem)
        sides = [totals.utilisation < low - measures.TOLERANCE, totals.utilisation > high + measures.TOLERANCE]
        table = problem.schools[["school", "name", "capacity"]].assign(
            units=totals.units.astype(int),
            students=totals.students,
            utilisation=totals.utilisation,
            band_low=low,
            band_high=high,
            band=np.select(sides, ["under", "over"], "within"),
            compactness=100 * totals.polsby_popper,
            pieces=piece_counts(problem, self.zone),
            **dict.fromkeys(["students_in", "students_out", "mean_distance_m", "longest_distance_m"], np.nan),
        )
        if problem.has_today:
            moved = measures.moved(problem, self.zone)
            table["students_in"], table["students_out"] = measures.sum_by(
                np.stack([self.zone, problem.today]), moved, width
            )
        if problem.has_coordinates:
            metres = measures.distances(problem, self.zone)
            travel = measures.sum_by(self.zone[None], metres * problem.students, width)[0]
            table["mean_distance_m"] = travel / np.where(totals.students > 0, totals.students, np.nan)
            longest = pd.Series(np.where(problem.students > 0, metres, np.nan)).groupby(self.zone).max()
            table["longest_distance_m"] = longest.reindex(range(width)).to_numpy()
        return table[totals.units > 0].reset_index(drop=True)

    @cached_property
    def moves(self) -> pd.DataFrame:
        """Students who change school, from which to which."""
        rows = pd.DataFrame(
            {
                "from_school": self.problem.units["school"].to_numpy(),
                "to_school": self.assignment["school"].to_numpy(),
                "units": 1,
                "students": measures.moved(self.problem, self.zone),
            }
        )
        return rows[rows["students"] > 0].groupby(["from_school", "to_school"], as_index=False, dropna=False).sum()

    @cached_property
    def feeders(self) -> pd.DataFrame:
        """Feeds between this plan and today's plans of the levels just below and above."""
        rows = []
        for other in self.problem.adjacent_levels:
            flows = measures.feeds(self.problem, self.zone[None], other)[0]
            sides = [(self.problem.level, list(self.problem.school_ids)), (other.name, other.schools)]
            (lower, lower_ids), (upper, upper_ids) = sides[::-1] if other.is_below else sides
            for i, j in zip(*np.nonzero(flows), strict=True):
                rows.append((lower, lower_ids[i], upper, upper_ids[j], flows[i, j], flows[i, j] / flows[i].sum()))
        return pd.DataFrame(rows, columns=["from_level", "from_school", "to_level", "to_school", "students", "share"])

    @cached_property
    def groups(self) -> pd.DataFrame:
        """Students of each demographic group in each zone."""
        parts = [
            self.assignment.assign(group=name, students=students) for name, students in self.problem.groups.items()
        ]
        if not parts:
            return pd.DataFrame(columns=["school", "group", "students"])
        return pd.concat(parts).groupby(["school", "group"], as_index=False)["students"].sum()
