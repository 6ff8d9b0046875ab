"""The first sheet: the problem, and the plan that is put to the board."""

from collections.abc import Iterator

from spatial_ops.accounts import findings
from spatial_ops.accounts.comparison import faults
from spatial_ops.notes import Note
from spatial_ops.plans.names import meant_by
from spatial_ops.report.changes import Told
from spatial_ops.report.content import level_heading
from spatial_ops.report.maps import Map
from spatial_ops.report.packet.blocks import SMALL, TITLE, Block, Text, heading, small
from spatial_ops.report.packet.voice import Voice, first_zones

_WHY_NOT = {  # From what `recommend` claims, to the shorter words for a board.
    "proven_impossible": "board_impossible",
    "proven_cap_too_low": "board_cap_too_low",
    "none_found": "board_none_found",
}


def running_head(voice: Voice) -> Text:
    problem = voice.level.problem
    about = Note("running_head", district=problem.settings.name, level=level_heading(problem.level), year=problem.year)
    return Text(voice.say(Note("notice")), voice.say(about), SMALL, role="running", above=0)


def the_problem(voice: Voice) -> Iterator[Block]:
    yield Text("", voice.title(voice.level.lead), TITLE, role="title")
    yield heading(voice.say(Note("heading_today")))
    yield Text(voice.paragraph(_today(voice)))


def _today(voice: Voice) -> Iterator[Note]:
    problem, today = voice.level.problem, voice.level.today
    yield from findings.size(problem)
    band = findings.shared_band(problem)
    yield Note("band_aimed_for", band=band) if band else Note("bands_aimed_for")
    if today is None:
        yield Note("no_current_plan")
        return
    yield findings.today(today.plan, Note("that_band"))
    yield from findings.outlook(today.plan, Note("todays_plan"))


def the_plan(voice: Voice) -> Iterator[Block]:
    lead = voice.level.lead
    yield heading(voice.say(Note("heading_plan", plan=voice.letters[lead.plan.name])))
    yield Text(voice.paragraph(_its_claims(voice)), voice.paragraph(_what_it_does(voice)))
    outlook = findings.outlook(lead.plan, Note("this_plan"))
    yield Text(voice.paragraph([*outlook, *findings.lasting(lead.plan)]), voice.say(Note("will_it_last")))
    if buses := findings.buses(lead.plan, lead.phase_in if lead.plan.tallies.moved.any() else None):
        yield Text(voice.paragraph(buses), voice.say(Note("and_buses")))


def _what_it_does(voice: Voice) -> Iterator[Note]:
    lead = voice.level.lead
    plan, problem = lead.plan, lead.problem
    stated = problem.settings.packet.lead.get(problem.level)
    if stated and not meant_by(stated, voice.level.accounts):
        yield Note("lead_not_found", name=stated)
    if problem.changes:
        yield Note("it_does", changes=problem.changes)
    if opened := first_zones(lead):
        yield Note("opens_listed", schools=opened)
    if problem.has_today:
        yield from findings.change(plan)
    if not problem.has_today or problem.changes or plan.measures["schools_changed"]:
        standing = findings.standing(plan, Note("the_band"))
        yield Note("then_stands" if problem.has_today else "zones_drawn_afresh", standing=standing)
        yield from (Note("plainly", clause=harm.note) for harm in lead.harms if harm.kind == "magnet")
        yield findings.start(problem)
    if lead.displacement and lead.displacement.savings is not None:
        yield Note("it_saves", savings=lead.displacement.savings)


def _its_claims(voice: Voice) -> Iterator[Note]:
    level = voice.level
    lead = level.lead
    yield from (Note(_WHY_NOT[note.code], **note.values) for note in lead.notes if note.code in _WHY_NOT)
    if findings.other_counts(lead.problem):
        yield Note("figures_are_planned")
    if level.verdicts[lead.plan.name].beaten_by:
        yield Note("lead_is_beaten")
    yield from lead.goal_notes
    yield from (note for note in lead.plan.rules.notes if note.code == "rule_looks_at_groups")
    if level.frontier and lead is level.recommended:
        yield from level.frontier.notes


def legend(voice: Voice, drawn: Map | None) -> Text:
    """With no map given, all that it might have to say."""
    closes = any(dot.closes for dot in drawn.dots) if drawn else len(voice.level.lead.problem.closed)
    codes = ["map_colours", *(["map_crosses"] if closes else [])]
    if drawn is None or drawn.moving:
        codes += ["map_dark_areas" if drawn and drawn.is_wide else "map_hatching", "map_numbers"]
    if any(not len(flow.units) for flow in voice.level.lead.flows):
        codes.append("map_lacks_transfers")
    if drawn is None or drawn.tethers:
        codes.append("map_tethers")
    return small(voice.paragraph(map(Note, codes)))


def who_moves(voice: Voice, told: int, flows: int) -> Iterator[Block]:
    """So many flows in all, and the largest so many with their reasons and their streets."""
    lead = voice.level.lead
    if not lead.flows:
        return
    yield heading(voice.say(Note("heading_moves")))
    brief = []
    for number, flow in enumerate(lead.flows[:flows], 1):
        if number <= told:
            one = Told.of(lead, flow, number, voice.say)
            yield Text(f"{one.why} {one.whence}", one.who, number=number, above=0.3)
        else:
            brief.append(Note("numbered_flow", number=number, flow=flow.in_brief))
    if brief:
        yield Text(voice.say(Note("other_flows", flows=brief)))
    if remarks := voice.paragraph(_on_the_flows(voice, flows)):
        yield small(remarks)


def _on_the_flows(voice: Voice, listed: int) -> Iterator[Note]:
    lead = voice.level.lead
    if rest := lead.flows[listed:]:
        yield Note("smaller_moves", moves=len(rest), students=sum(flow.students for flow in rest))
    if lead.is_given:
        yield Note("reasons_are_inferred")
    yield from (note for note in lead.problem.assumptions if note.code != "today_under_scenario")


def drawbacks(voice: Voice, harms: int) -> Iterator[Block]:
    lead = voice.level.lead
    said = list(faults(lead, harms))
    if said or lead.flows:
        yield heading(voice.say(Note("heading_drawbacks")))
        met = [] if lead.plan.broken else [Note("meets_rules")]
        yield Text(voice.paragraph([*met, *said, *([] if lead.harms or not lead.flows else [Note("no_harms")])]))
