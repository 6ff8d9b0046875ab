"""What a year's report is made from. `publishable` makes it, and it holds nothing that may not be published."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import pandas as pd

from spatial_ops.accounts.account import Account
from spatial_ops.accounts.frontier import Frontier
from spatial_ops.accounts.gate import ByGroup
from spatial_ops.accounts.versus import Contender, Verdict, verdicts
from spatial_ops.graph.dissolving import Outlines
from spatial_ops.notes import Note
from spatial_ops.plans.names import EXISTING, RECOMMENDED, Kind, meant_by
from spatial_ops.plans.plan import Plan
from spatial_ops.plans.problem import Problem
from spatial_ops.plans.wording import wording
from spatial_ops.report.colours import Palette, colours
from spatial_ops.report.maps import Atlas
from spatial_ops.words.wording import Wording

_FOR_THE_BOARD = (Kind.EXISTING, Kind.RECOMMENDED, Kind.PROPOSAL, Kind.SCENARIO)


def level_heading(level: str) -> Note:
    usual = {"es": "elementary_schools", "ms": "middle_schools", "hs": "high_schools", "": "every_level"}
    return Note(usual.get(level, "another_level"), level=level)


def level_title(level: str) -> str:
    return Wording()(level_heading(level))


class ShownSet(NamedTuple):
    """Schools to close."""

    account: Account
    rank: int | None
    is_emptiest: bool
    burden: pd.DataFrame


class Groups(NamedTuple):
    """The demographic figures, each rounded or withheld. All but the first are by plan."""

    district: ByGroup
    zones: dict[str, dict[str, ByGroup]]
    movers: dict[str, ByGroup]
    segregation: dict[str, ByGroup]
    displaced: dict[str, ByGroup]  # Of the plans that close a school.
    others_moved: dict[str, ByGroup]


class NeutralNotes(NamedTuple):
    """On today's plan among neutral zones."""

    segregation: list[Note]
    schools: list[Note]
    shape: list[Note]


@dataclass(frozen=True, eq=False)
class Plans:
    """A level's plans, and which of them are shown where."""

    problem: Problem
    accounts: dict[str, Account]

    def of_kind(self, *kinds: Kind) -> list[Account]:
        return [one for kind in kinds for one in self.accounts.values() if one.plan.kind == kind]

    @property
    def today(self) -> Account | None:
        return self.accounts.get(EXISTING)

    @property
    def recommended(self) -> Account:
        return self.accounts[RECOMMENDED]

    @property
    def for_the_board(self) -> list[Account]:
        """Those that get a full map. The options and closures have their own sections."""
        return self.of_kind(*_FOR_THE_BOARD)

    @property
    def lead(self) -> Account:
        """The plan that the packet puts to the board."""
        stated = meant_by(self.problem.settings.packet.lead.get(self.problem.level, ""), self.accounts)
        return self.accounts[stated] if stated else self.of_kind(Kind.CLOSURE, Kind.RECOMMENDED)[0]

    @property
    def contenders(self) -> list[Account]:
        """All from which a board may choose, the lead first."""
        others = self.of_kind(Kind.RECOMMENDED, Kind.PROPOSAL, Kind.SCENARIO, Kind.CLOSURE, Kind.OPTION)
        return list(dict.fromkeys([self.lead, *others]))

    @property
    def shown(self) -> list[Plan]:
        """Those whose groups are given by school, in the order in which a board needs them."""
        accounts = [*self.of_kind(Kind.EXISTING), self.lead, *self.for_the_board, *self.of_kind(Kind.CLOSURE)]
        return [account.plan for account in dict.fromkeys(accounts)]


@dataclass(frozen=True, eq=False)
class LevelResults(Plans):
    tables: Mapping[str, pd.DataFrame]
    absent: dict[str, list[str]]  # Measures, by the reason.
    groups: Groups | None
    sets: list[ShownSet]
    closure_notes: list[Note] | None  # None where no closures were sought. The first is on how many the seats allow.
    neutral: NeutralNotes | None  # None where there is no current plan.
    frontier: Frontier | None  # None without a goal.

    @cached_property
    def say(self) -> Wording:
        return wording(self.problem)

    @cached_property
    def outlines(self) -> Outlines:
        """For every map and layer of a level that has polygons."""
        return Outlines(self.problem.shapes.to_numpy())

    @cached_property
    def verdicts(self) -> dict[str, Verdict]:
        indices = self.groups.segregation if self.groups else {}
        return verdicts([Contender(one, indices.get(one.plan.name, {})) for one in self.contenders])

    def against_the_lead(self, account: Account) -> Iterator[Note]:
        names = {one.plan.name: one.plan.heading for one in self.contenders}
        return self.verdicts[account.plan.name].notes(names)

    @cached_property
    def atlas(self) -> Atlas | None:
        return None if self.problem.shapes is None else Atlas(self.problem, self.outlines)

    @cached_property
    def _palettes(self) -> dict[str, Palette]:
        return dict(zip((plan.name for plan in self.shown), colours(self.shown), strict=True))

    def palette(self, plan: str) -> Palette:
        return self._palettes[plan]

    def rows(self, table: str, plan: str) -> pd.DataFrame:
        return self.tables[table][self.tables[table]["plan"] == plan]

    @property
    def units(self) -> pd.DataFrame:
        problem = self.problem
        return pd.DataFrame({"unit": problem.unit_ids, "students": problem.students, "residents": problem.residents})

    @property
    def has_school_forecasts(self) -> bool:
        stated = self.problem.settings.levels.get(self.problem.level)
        return bool(stated and stated.school_forecasts)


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
