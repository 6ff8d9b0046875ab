"""One level in one language: how it is worded, and what its plans are called."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from string import ascii_uppercase
from typing import Any

import numpy as np

from spatial_ops.accounts import findings
from spatial_ops.accounts.account import Account
from spatial_ops.notes import Note
from spatial_ops.plans.names import OPTION_TITLES, Kind
from spatial_ops.report.content import LevelResults
from spatial_ops.report.labels import plain_name
from spatial_ops.words.wording import Wording, capital

_MOST_NAMED = 3
_LONGEST_ID = 8
_AIMS_OF_OPTIONS = {"headroom": Note("aim_at_headroom"), "feeders": Note("aim_at_feeders")}


@dataclass(frozen=True, eq=False)
class Voice:
    level: LevelResults
    words: Mapping[str, Any]

    def of(self, account: Account) -> Wording:
        def place_of(units: Sequence[str]) -> Note | None:
            """A census block's long number tells a board nothing."""
            is_long = max(map(len, units), default=0) > _LONGEST_ID
            return account.say.place_of(units) or (Note("in_so_many_units", number=len(units)) if is_long else None)

        return replace(account.say, words=self.words, place_of=place_of)

    def briefly(self, account: Account) -> Wording:
        """With "Alder" for "Alder Elementary", where that is still the name of one school."""
        names = {school: plain_name(name) for school, name in account.say.names.items()}
        return replace(self.of(account), names=names) if len({*names.values()}) == len(names) else self.of(account)

    @cached_property
    def say(self) -> Wording:
        """It knows the lead's schools."""
        return self.of(self.level.lead)

    def paragraph(self, notes: Iterable[Note]) -> str:
        return self.say.paragraph(notes)

    @cached_property
    def plans(self) -> list[Account]:
        """The lead first, and no more than there are letters."""
        return self.level.contenders[: len(ascii_uppercase)]

    @cached_property
    def letters(self) -> dict[str, Note]:
        """By the plans' names."""
        lettered = zip(self.plans, ascii_uppercase, strict=False)
        return {one.plan.name: Note("plan_by_letter", letter=letter) for one, letter in lettered}

    def title(self, account: Account) -> str:
        """What the plan is for, in plain words."""
        aim = _aim(account)
        if len(self.level.lead.problem.closed) and not len(account.problem.closed):
            aim = Note("without_closure", aim=aim)
        if any(one.is_emptiest and one.account is account for one in self.level.sets):
            aim = Note("aim_at_the_emptiest", aim=aim)
        say = self.of(account) if account.problem.changes or first_zones(account) else self.briefly(account)
        return capital(say(aim))

    def lettered(self, account: Account) -> str:
        return self.say(Note("lettered_plan", plan=self.letters[account.plan.name], title=self.title(account)))


def _aim(account: Account) -> Note:
    plan = account.plan
    if aims := list(_aims_of_changes(account)):
        aim = Note("aims", aims=aims)
        counts = findings.other_counts(plan.problem)
        is_unsaid = counts and all(one.code != "aim_that_plans_for" for one in aims)
        return Note("aim_for_other_counts", aim=aim, **counts.values) if counts and is_unsaid else aim
    if plan.kind in (Kind.PROPOSAL, Kind.SCENARIO):
        return Note("aim_of_proposal", label=plan.label or plan.name)
    if plan.kind == Kind.OPTION:
        return _AIMS_OF_OPTIONS.get(plan.label, OPTION_TITLES[plan.label])
    if not plan.problem.has_today:
        return Note("aim_at_first_zones")
    if (plan.zone == plan.problem.today).all():
        return Note("aim_at_no_change")
    if opened := first_zones(account):
        return Note("aims", aims=[Note("aim_that_opens", school=school) for school in opened])
    changed = plan.problem.school_ids[plan.tallies.changed].tolist()
    is_short = 0 < len(changed) <= _MOST_NAMED
    return Note("aim_at_zones_of", schools=changed) if is_short else Note("aim_at_zones", schools=len(changed))


def first_zones(account: Account) -> list[str]:
    """The listed schools that have no zone today, and get one."""
    problem = account.problem
    if problem.changes or not problem.has_today:
        return []
    return problem.school_ids[np.setdiff1d(account.plan.zone[account.plan.zone >= 0], problem.today)].tolist()


def _aims_of_changes(account: Account) -> Iterator[Note]:
    """Schools that close or open say enough. A scenario's lesser changes are in its account."""
    changes = account.problem.changes
    weighty = [note for note in changes if note.code in ("closes", "opens", "opens_on_a_suggested_site")]
    for change in weighty or changes:
        yield Note(f"aim_that_{change.code}", **change.values)
