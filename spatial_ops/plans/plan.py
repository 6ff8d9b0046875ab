"""A plan, and the tables that describe it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from spatial_ops.arrays import Floats, Ints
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
        found["travel_measure"] = self.problem.travel_words.measure if self.problem.has_travel else None
        routes = self.problem.routes
        is_estimated = routes is not None and measures.at_own_school(routes.is_estimated, self.zone)
        found["students_with_estimated_trip"] = float((self.problem.students * is_estimated).sum())
        found["forecasts"] = {}
        if self.problem.forecasts:
            years = self.forecasts.groupby("forecast_year", sort=False)
            found["forecasts"] = {year: _of_forecast_year(rows) for year, rows in years}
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
        table = problem.schools[["school", "name", "capacity"]].assign(
            units=totals.units.astype(int),
            students=totals.students,
            utilisation=totals.utilisation,
            band_low=low,
            band_high=high,
            band=_sides(totals.utilisation, low, high),
            compactness=100 * totals.polsby_popper,
            pieces=piece_counts(problem, self.zone),
            **dict.fromkeys(["students_in", "students_out", "mean_distance_m", "longest_distance_m"], np.nan),
            **dict.fromkeys(["mean_travel", "longest_travel"], np.nan),
            attending=totals.students * problem.seats.capture + problem.seats.transfers,
        )
        if problem.has_today:
            moved = measures.moved(problem, self.zone)
            table["students_in"], table["students_out"] = measures.sum_by(
                np.stack([self.zone, problem.today]), moved, width
            )
        if problem.has_coordinates:
            table["mean_distance_m"], table["longest_distance_m"] = self._by_zone(
                measures.distances(problem, self.zone)
            )
        if problem.has_travel:
            table["mean_travel"], table["longest_travel"] = self._by_zone(measures.trips(problem, self.zone))
        return table[totals.units > 0].reset_index(drop=True)

    def _by_zone(self, lengths: Floats) -> tuple[Floats, Floats]:
        """The mean and the longest of its students' trips."""
        problem = self.problem
        width = len(problem.schools)
        students = measures.students_by_school(problem, self.zone)
        total = measures.sum_by(self.zone[None], lengths * problem.students, width)[0]
        longest = pd.Series(np.where(problem.students > 0, lengths, np.nan)).groupby(self.zone).max()
        return total / np.where(students > 0, students, np.nan), longest.reindex(range(width)).to_numpy()

    @cached_property
    def forecasts(self) -> pd.DataFrame:
        """A row for each forecast year and each school that has a zone."""
        problem = self.problem
        low, high = measures.band(problem)
        years = [
            problem.schools[["school", "name"]].assign(
                forecast_year=forecast.year,
                capacity=forecast.seats.capacity,
                students=measures.sum_by(self.zone[None], forecast.students, len(low))[0],
                utilisation=utilisation,
                band=_sides(utilisation, low, high),
            )
            for forecast, utilisation in zip(
                problem.forecasts, measures.forecast_utilisation(problem, self.zone), strict=True
            )
        ]
        if not years:
            return pd.DataFrame(
                columns=["school", "name", "forecast_year", "capacity", "students", "utilisation", "band"]
            )
        return pd.concat(years).dropna(subset="utilisation", ignore_index=True)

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


def _sides(utilisation: Floats, low: Floats, high: Floats) -> Any:
    sides = [utilisation < low - measures.TOLERANCE, utilisation > high + measures.TOLERANCE]
    return np.select(sides, ["under", "over"], "within")


def _of_forecast_year(zones: pd.DataFrame) -> dict[str, float]:
    utilisation = zones["utilisation"]
    return {
        "students": float(zones["students"].sum()),
        "balance": float(100 * abs(1 - (1 - utilisation).abs().mean())),
        "min_utilisation": float(utilisation.min()),
        "max_utilisation": float(utilisation.max()),
    } | {f"schools_{side}": int((zones["band"] == side).sum()) for side in ("under", "within", "over")}
