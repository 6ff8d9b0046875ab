"""What a year's report is made from."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import pandas as pd

from spatial_ops.closing.finding import Closures
from spatial_ops.inputs.forecasts import SHARED_OUT
from spatial_ops.plans.names import CLOSURE, OPTION, RECOMMENDED, SCENARIO, meant_by
from spatial_ops.plans.plan import Plan
from spatial_ops.plans.problem import Problem

_LEVEL_TITLES = {"es": "Elementary schools", "ms": "Middle schools", "hs": "High schools"}
_PLAN_TITLES = {"existing": "Today", "recommended": "Recommended"}
_OPTION_TITLES = {"headroom": "More headroom", "feeders": "Cleaner feeders"}


def level_title(level: str) -> str:
    return _LEVEL_TITLES.get(level, f"Level {level}" if level else "Every level")


def option_title(name: str) -> str:
    """Of a row of `choices`."""
    option = name.removeprefix(OPTION).removesuffix("*")
    return _PLAN_TITLES.get(name) or _OPTION_TITLES.get(option) or option.replace("-", " ").capitalize()


def set_label(name: str) -> str:
    """Of a closure's plan. As "2a": the number closed, and its place."""
    return name.removeprefix(CLOSURE).replace("-", ", ")


def plan_title(name: str) -> str:
    if name.startswith(OPTION):
        return f"Option: {option_title(name)}"
    if name.startswith(CLOSURE):
        return f"Closure {set_label(name)}"
    if name.startswith(SCENARIO):
        return f"Scenario “{name.removeprefix(SCENARIO)}”"
    return _PLAN_TITLES.get(name) or (name.upper() if name.rstrip("*") == "spatial" else f"Proposal “{name}”")


@dataclass(frozen=True)
class LevelResults:
    problem: Problem
    plans: dict[str, Plan]
    tables: Mapping[str, pd.DataFrame]
    closures: Closures | None = None
    shares: Mapping[str, pd.DataFrame] = field(default_factory=dict)  # Of the groups, by plan.

    def rows(self, table: str, plan: str) -> pd.DataFrame:
        return self.tables[table][self.tables[table]["plan"] == plan]

    @property
    def has_school_forecasts(self) -> bool:
        return bool((self.tables["input_warnings"]["cause"] == SHARED_OUT).any())

    @property
    def board_plans(self) -> list[Plan]:
        """Those that get a full map. The options have their own section, and the rest are for researchers."""
        metrics = self.tables["plan_metrics"]
        kinds = ("existing", "recommended", "proposal", "scenario")
        return [self.plans[name] for kind in kinds for name in metrics["plan"][metrics["kind"] == kind]]

    @property
    def shown_plans(self) -> list[Plan]:
        """Those about which groups' figures are published. The first lose the fewest to privacy."""
        closures = (self.plans[name] for name in self.tables["closures"]["plan"])
        return list(dict.fromkeys([*self.board_plans[:1], self.lead, *self.board_plans, *closures]))

    @property
    def lead(self) -> Plan:
        """The plan that the packet puts to the board."""
        stated = self.problem.settings.packet.lead.get(self.problem.level, "")
        return self.plans[meant_by(stated, self.plans) or next(iter(self.tables["closures"]["plan"]), RECOMMENDED)]


class Left(NamedTuple):
    """A level whose tables are not current."""

    level: str
    reason: str
    errors: list[str]


@dataclass(frozen=True)
class YearResults:
    name: str
    year: str
    levels: list[LevelResults]
    left_out: list[Left]
