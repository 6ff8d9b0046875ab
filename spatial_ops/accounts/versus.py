"""What one plan gains and costs against another, and whether another beats it on everything."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from spatial_ops.accounts.account import Account
from spatial_ops.accounts.findings import other_counts
from spatial_ops.accounts.gate import ByGroup
from spatial_ops.notes import Note
from spatial_ops.plans.measure import HIGHER, LOWER
from spatial_ops.plans.measures import DISSIMILARITY, MEASURES, figure
from spatial_ops.plans.plan import Plan
from spatial_ops.plans.tallies import Tallies

# What is compared, each with a difference that a board would weigh about as much as the others'.
_STEPS = {"schools_outside": 0.3, "schools_changed": 1.5, "zones_in_pieces": 1.0, "compactness": 1.5}
_STEPS |= {"max_utilisation": 0.02, "min_utilisation": 0.02, "holds_to": 0.03, "holds_from": 0.03}
_STEPS |= {"balance_all_schools": 1.5, "small_feeds": 1.0, "feeder_splits": 1.5}
_SHARES_OF_EVERYONE = {"students_moved": 0.003, "bus_riders": 0.005, "walkers_lost": 0.003}
_SHARE_OF_A_TRIP = 0.02
_SHARE_OF_SAVINGS = 0.05
_RULE_STEP, _HARM_STEP, _INDEX_STEP = 0.1, 3.0, 0.02
_FREE_OF_COUNTS = ("compactness", "zones_in_pieces", "schools_changed", "savings")
_OF_FEEDS = ("small_feeds", "feeder_splits")


class Measured(NamedTuple):
    subject: Note
    written: Note
    badness: float  # The higher, the worse.
    step: float


class Gap(NamedTuple):
    """A figure in which two plans differ, as it is written."""

    name: str
    size: float  # In steps. Above 0 it is a cost, and below a gain.
    note: Note


@dataclass(frozen=True, eq=False)
class Contender:
    account: Account
    segregation: ByGroup  # As the gate gives it.

    @cached_property
    def figures(self) -> dict[str, Measured]:
        account = self.account
        problem = account.problem
        steps = _STEPS | {name: share * problem.everyone for name, share in _SHARES_OF_EVERYONE.items()}
        steps["mean_travel"] = _SHARE_OF_A_TRIP * (account.figures["mean_travel"] or 1.0)
        found = {"rules_broken": _counted("rules_broken", len(account.plan.broken), LOWER, _RULE_STEP)}
        for name, step in steps.items():
            if account.figures[name] is not None:
                found[name] = _measured(account.plan, name, account.figures[name], step)
        if problem.has_today:
            found["side_effects"] = _counted("side_effects", len(account.harms), LOWER, _HARM_STEP)
        if (savings := account.displacement.savings if account.displacement else 0.0) is not None:
            found["savings"] = _counted("savings", savings, HIGHER, _SHARE_OF_SAVINGS * (savings or 1.0))
        return found

    @cached_property
    def feeds_beside_today(self) -> dict[str, Measured]:
        plan = self.account.plan
        tallies = Tallies(replace(plan.problem, next_plans={}), plan.tallies.zone)
        found = {name: _measured(plan, name, MEASURES[name].of(tallies), _STEPS[name]) for name in _OF_FEEDS}
        return {name: one._replace(subject=Note("beside_today", subject=one.subject)) for name, one in found.items()}

    def gaps(self, other: "Contender") -> list[Gap]:
        """The largest first. Feeds that were counted beside different plans are counted again, beside today's."""
        ours, theirs = self.figures, other.figures
        if _OF_FEEDS[0] in ours and not have_the_same_neighbours(self.account.plan, other.account.plan):
            ours, theirs = ours | self.feeds_beside_today, theirs | other.feeds_beside_today
        say = self.account.say
        found = [
            _gap(name, own, theirs[name])
            for name, own in ours.items()
            if name in theirs and say(own.written) != say(theirs[name].written)
        ]
        found += self._gaps_in_segregation(other)
        if not self.has_the_counts_of(other):
            found = [gap for gap in found if gap.name in _FREE_OF_COUNTS]
        return sorted(found, key=lambda gap: -abs(gap.size))

    def has_the_counts_of(self, other: "Contender") -> bool:
        return other_counts(self.account.problem) == other_counts(other.account.problem)

    def _gaps_in_segregation(self, other: "Contender") -> Iterator[Gap]:
        """Rounded figures whose ranges overlap are a tie."""
        for group, own in self.segregation.items():
            theirs = other.segregation.get(group)
            if theirs and abs(own.value - theirs.value) >= (own.step + theirs.step) / 2 - 1e-9:
                subject = Note("about_segregation", group=group)
                figures = (Measured(subject, one.as_index, one.value, _INDEX_STEP) for one in (own, theirs))
                yield _gap(DISSIMILARITY + group, *figures)

    def beats(self, other: "Contender") -> bool:
        if not _do_the_same_job(self.account.plan, other.account.plan):
            return False
        gaps = self.gaps(other)
        return bool(gaps) and all(gap.size < 0 for gap in gaps)


def subject_of(name: str) -> Note:
    """A board's word for a figure."""
    return Note(f"about_{name}")


def _measured(plan: Plan, name: str, value: float, step: float) -> Measured:
    written = Note("as_count", value=value) if name.startswith("schools_") else figure(plan.problem, name, value)
    return Measured(subject_of(name), written, MEASURES[name].better * value, step)


def _counted(name: str, value: float, better: int, step: float) -> Measured:
    return Measured(subject_of(name), Note("as_count", value=value), better * value, step)


def _gap(name: str, own: Measured, other: Measured) -> Gap:
    note = Note("own_against_other", subject=own.subject, own=own.written, other=other.written)
    return Gap(name, (own.badness - other.badness) / max(own.step, other.step), note)


def have_the_same_neighbours(plan: Plan, other: Plan) -> bool:
    levels = zip(plan.problem.adjacent_levels, other.problem.adjacent_levels, strict=True)
    return all(one.schools == two.schools and (one.zone == two.zone).all() for one, two in levels)


def _do_the_same_job(plan: Plan, other: Plan) -> bool:
    """A plan that opens a school, or is drawn for more students, is not beaten by one that does not."""

    def job(one: Plan) -> tuple[int, list[Note]]:
        closed = {*one.problem.closed.get("school", ())}
        others = [
            note for note in one.problem.changes if note.code != "closes" and note.values.get("school") not in closed
        ]
        return len(closed), others

    return job(plan) == job(other)


class Verdict(NamedTuple):
    """Of one plan, among several."""

    lead: str | None  # None for the lead itself.
    gains: list[Gap]  # Against the lead.
    costs: list[Gap]
    beaten_by: list[str]  # Plans, by name.
    has_the_leads_counts: bool

    def notes(self, names: Mapping[str, Note], most: int | None = None) -> Iterator[Note]:
        """`names` is what to call each plan. `most` limits the gains that are listed, and the costs."""
        if self.lead is not None:
            if not self.has_the_leads_counts:
                yield Note("counts_differ", lead=names[self.lead])
            gains, costs = (cut_short([gap.note for gap in gaps], most) for gaps in (self.gains, self.costs))
            with_costs, without = ("gains_and_costs", "only_gains") if self.gains else ("only_costs", "no_gain_or_cost")
            yield Note(with_costs if self.costs else without, lead=names[self.lead], gains=gains, costs=costs)
        if winners := [names[name] for name in self.beaten_by if name in names]:
            yield Note("beaten", plans=winners, number=len(winners))


def cut_short(notes: Sequence[Note], most: int | None) -> list[Note]:
    """With a last item that counts the rest."""
    if most is None or len(notes) <= most:
        return list(notes)
    return [*notes[:most], Note("so_many_more", number=len(notes) - most)]


def verdicts(contenders: Sequence[Contender]) -> dict[str, Verdict]:
    """By the plans' names. The first is the lead."""
    found = {}
    for one in contenders:
        gaps = one.gaps(contenders[0])
        winners = [other.account.plan.name for other in contenders if other.beats(one)]
        gains, costs = [gap for gap in gaps if gap.size < 0], [gap for gap in gaps if gap.size > 0]
        lead = None if one is contenders[0] else contenders[0].account.plan.name
        found[one.account.plan.name] = Verdict(lead, gains, costs, winners, one.has_the_counts_of(contenders[0]))
    return found
