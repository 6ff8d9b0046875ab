"""The plans from which the board may choose: side by side, and then what each does."""

from collections.abc import Iterator
from itertools import islice

from spatial_ops.accounts import findings
from spatial_ops.accounts.account import Account
from spatial_ops.accounts.comparison import faults, moves_and_loads
from spatial_ops.accounts.rounding import Rounded
from spatial_ops.accounts.versus import have_the_same_neighbours
from spatial_ops.notes import Note
from spatial_ops.plans.measures import figure
from spatial_ops.plans.names import Kind
from spatial_ops.report.content import Groups
from spatial_ops.report.packet.blocks import SMALL, Block, Cell, TableBlock, TableRow, Text, heading, small
from spatial_ops.report.packet.voice import Voice

_COMPARED = ["students_moved", "schools_changed", "schools_outside", "max_utilisation", "mean_travel"]
_COMPARED += ["bus_riders", "feeder_splits", "small_feeds"]
_SIZE = 1.05 * SMALL


def choices(voice: Voice, plans: int, detail: int) -> Iterator[Block]:
    """So many plans, the lead among them, each with lists of up to `detail` items."""
    lead, *others = shown = voice.plans[:plans]
    yield heading(voice.say(Note("heading_choices")))
    yield _side_by_side(voice, shown)
    names = {one.plan.name: voice.letters[one.plan.name] for one in shown}
    if verdict := voice.paragraph(voice.level.verdicts[lead.plan.name].notes(names)):
        yield Text(verdict, voice.say(Note("plainly", clause=voice.lettered(lead))), _SIZE)
    for one in others:
        verdict_notes = voice.level.verdicts[one.plan.name].notes(names, detail + 1)
        say = voice.briefly(one)
        title = voice.say(Note("plainly", clause=voice.lettered(one)))
        yield Text(say.paragraph(verdict_notes), title, _SIZE, above=1.3)
        if does := say.paragraph(_what_it_does(voice, one, detail)):
            yield Text(does, size=SMALL, role="note", above=0.2)
    if remarks := voice.paragraph(_remarks(voice, shown)):
        yield small(remarks)


def _what_it_does(voice: Voice, account: Account, most: int) -> Iterator[Note]:
    """Its totals are in the table."""
    changes = account.problem.changes
    if any(note.code != "closes" for note in changes):  # Its title names the schools that close.
        yield Note("it_does", changes=changes)
    for earlier in voice.plans[: voice.plans.index(account)]:
        if changes == earlier.problem.changes and account.plan.assignment.equals(earlier.plan.assignment):
            yield Note("same_zones_as", lead=voice.letters[earlier.plan.name])
            return
    yield from moves_and_loads(account, most)
    yield from faults(account, most)
    yield from islice(_who_bears_it(voice.level.groups, account.plan.name), most)


def _who_bears_it(groups: Groups | None, plan: str) -> Iterator[Note]:
    if groups is None:
        return
    for group, displaced in groups.displaced.get(plan, {}).items():
        others = groups.others_moved.get(plan, {}).get(group, Rounded())
        if note := findings.borne(group, displaced, others, groups.district[group]):
            yield note


def _remarks(voice: Voice, shown: list[Account]) -> Iterator[Note]:
    if more := len(voice.level.contenders) - len(shown):
        yield Note("more_plans", plans=more)
    compared = [*voice.level.of_kind(Kind.EXISTING), *shown]
    if not all(have_the_same_neighbours(shown[0].plan, one.plan) for one in compared):
        yield Note("feeds_differ_in_base")


def _side_by_side(voice: Voice, shown: list[Account]) -> TableBlock:
    lead = shown[0]
    accounts = list(dict.fromkeys([*voice.level.of_kind(Kind.EXISTING), *shown]))
    figures = [_figures(one) for one in accounts]
    columns = [name for name in figures[0] if any(own[name] for own in figures)]
    rows = [
        TableRow(
            voice.lettered(one) if one in shown else voice.say(Note("title_of_existing")),
            [Cell(voice.of(one)(own[name] or Note("no_figure"))) for name in columns],
            is_marked=one is lead,
        )
        for one, own in zip(accounts, figures, strict=True)
    ]
    return TableBlock("compared", "", voice.say.each(Note(f"head_of_{name}") for name in columns), rows)


def _figures(account: Account) -> dict[str, Note | None]:
    """None where it has no such figure."""
    own = account.figures
    found = {name: None if own[name] is None else figure(account.problem, name, own[name]) for name in _COMPARED}
    low, high = own["holds_from"], own["holds_to"]
    savings = account.displacement and account.displacement.savings
    has_harms = account.problem.has_today and account.plan.kind != Kind.EXISTING
    return found | {
        "holds": Note("holds_never") if low is None else Note("holds_range", low=low, high=high),
        "savings": Note("as_count", value=savings) if savings else None,
        "side_effects": Note("as_count", value=len(account.harms)) if has_harms else None,
        "rules_broken": Note("as_count", value=own["rules_broken"]),
    }
