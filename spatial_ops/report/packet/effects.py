"""The end of the packet: the phase-in, the groups, the audit, and the terms."""

from collections.abc import Iterator

from spatial_ops.accounts import findings
from spatial_ops.accounts.versus import subject_of
from spatial_ops.auditing.audited_measures import MATCHED, SCHOOL
from spatial_ops.auditing.verdict import SIGNIFICANT
from spatial_ops.notes import Note
from spatial_ops.plans.measures import DISSIMILARITY
from spatial_ops.report import groups, phase_in
from spatial_ops.report.packet.blocks import SMALL, Block, Cell, TableBlock, TableRow, Text, heading, small
from spatial_ops.report.packet.voice import Voice
from spatial_ops.words.wording import capital


def phasing(voice: Voice, policies: int) -> Iterator[Block]:
    """With the table of the usual policies, or without."""
    lead = voice.level.lead
    if lead.phase_in is None or not lead.plan.tallies.moved.any():
        return
    yield Text(voice.paragraph(findings.phasing(lead.phase_in)), voice.say(Note("and_phasing")), above=1.6)
    if policies:
        table = phase_in.side_by_side(lead.phase_in, voice.say)
        chosen = lead.phase_in.policies["is_chosen"]
        rows = [
            TableRow(name, list(map(Cell, row)), mark)
            for (name, row), mark in zip(table.iterrows(), chosen, strict=True)
        ]
        yield TableBlock("policies", "", table.columns.tolist(), rows)
        yield small(voice.paragraph([Note("on_the_policies"), *lead.phase_in.noted]))


def who_bears_it(voice: Voice, most_groups: int) -> Iterator[Block]:
    level, say = voice.level, voice.say
    title = Note("heading_groups")
    if not (effects := groups.effects(level, level.lead)):
        why_not = Note("projection_has_no_groups" if level.groups else "files_have_no_groups")
        yield Text(say(why_not), say(Note("plainly", clause=title)), above=1.6)
        return
    shown = dict(list(effects.items())[:most_groups])
    letter = voice.letters[level.lead.plan.name]
    heads = say.each(groups.head(column, letter) for column in next(iter(shown.values())))
    rows = [TableRow(capital(say.name(group)), list(map(Cell, say.each(own.values())))) for group, own in shown.items()]
    yield from (heading(say(title)), TableBlock("effects", say(Note("head_group")), heads, rows))
    more = [Note("more_groups", groups=len(effects) - len(shown))] if len(shown) < len(effects) else []
    yield small(voice.paragraph([*groups.explained(shown), *level.lead.estimates(shown), *more]))


def audit(voice: Voice) -> Iterator[Block]:
    yield Text(voice.paragraph(_checks(voice)), voice.say(Note("and_checks")), above=1.6)


def _checks(voice: Voice) -> Iterator[Note]:
    level = voice.level
    name = level.lead.plan.name
    answers, moves, chains = (level.rows(table, name) for table in ("audit_answers", "audit_moves", "audit_chains"))
    if answers.empty:
        yield Note("not_checked")
        return
    yield Note("checks_found_better" if answers["improvable"].any() else "checks_found_no_better")
    tested = level.rows("audit", name).query("ensemble == @MATCHED")
    if poor := tested["measure"][tested["p_value"] <= SIGNIFICANT].tolist():
        subjects = [_subject(voice, measure) for measure in poor]
        yield Note("checks_found_poor", measures=list(dict.fromkeys(voice.say.each(subjects))))
    elif not chains["stuck"][chains["ensemble"] == MATCHED].all():
        yield Note("checks_found_usual")
    unusual = moves[moves["is_unusual"]].itertuples()
    if pairs := [Note("pair", sender=move.from_school, receiver=move.to_school) for move in unusual]:
        yield Note("checks_found_picked", flows=pairs)
    elif moves["tested"].any():
        yield Note("checks_found_unpicked")


def _subject(voice: Voice, measure: str) -> Note:
    if measure.startswith(SCHOOL):
        return Note("about_a_school", school=measure.removeprefix(SCHOOL))
    if measure.startswith(DISSIMILARITY):
        return Note("about_segregation", group=measure.removeprefix(DISSIMILARITY))
    return subject_of(measure if subject_of(measure).code in voice.words else "another_measure")


def terms(voice: Voice) -> Iterator[Block]:
    lead = voice.level.lead
    problem = lead.problem
    cap = lead.plan.rules.constraints.max_moved
    notes = [Note("term_rules"), *([Note("term_cap", cap=cap)] if cap < 1 else [])]
    notes += map(Note, ("term_side_effect", "term_holds", "term_balance", "term_compactness", "term_unit"))
    if problem.has_travel:
        notes.append(Note("term_trip", source=findings.travel_source(problem)))
    if problem.walkers.any():
        notes.append(Note("term_walkers"))
    if problem.adjacent_levels:
        notes.append(Note("term_feeds", share=problem.settings.rules.small_feed_share))
    yield Text(voice.paragraph(notes), voice.say(Note("and_terms")), SMALL, role="note", above=1.6)
