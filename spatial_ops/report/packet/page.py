"""The packet's sections, in order, and how much of each list a board needs."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from spatial_ops.notes import Note
from spatial_ops.plans.names import Kind
from spatial_ops.report import groups
from spatial_ops.report.content import LevelResults, YearResults, level_heading
from spatial_ops.report.maps import Style
from spatial_ops.report.packet import blocks, effects, lead
from spatial_ops.report.packet.choices import choices
from spatial_ops.report.packet.fitting import SHEET_MM, Fitter, Lengths, MapRoom, Passage, Wants
from spatial_ops.report.packet.schools import SchoolTable
from spatial_ops.report.packet.voice import Voice
from spatial_ops.report.rendering import rendered
from spatial_ops.words.wording import Wording

_MAP = Style(width=1000, height=0, text=16, pen=0.75, most_names=60), MapRoom(72, 100, 165)
_COUNTY_MAP = Style(width=1000, height=0, text=11, pen=0.6, most_names=60), MapRoom(115, 130, 165)
_MANY_CHANGES = 20  # Schools. With more, the map needs more room, and finer lettering.
_ABOVE_MAP_MM = 2
_MOST_DETAIL = 20  # Items in each list about a plan other than the lead.


def packet(results: YearResults, words: Mapping[str, Any]) -> bytes:
    say = Wording(words=words)
    notices = [say(Note("level_left_out", level=level_heading(left.level))) for left in results.left_out]
    return rendered(
        "packet.html",
        year=results,
        words=words,
        title=say(Note("packet_title", district=results.name, year=results.year)),
        levels=[_sheets(level, words) for level in results.levels],
        notices=notices,
        sizes=blocks,
        sheet_mm=SHEET_MM,
    )


def _sheets(level: LevelResults, words: Mapping[str, Any]) -> dict[str, Any]:
    voice = Voice(level, words)
    schools = SchoolTable(voice)
    sections = [
        Passage(lead.the_problem),
        Passage(lead.the_plan),
        Passage(lead.who_moves, ["told", "flows"], follows_the_map=True),
        Passage(lead.drawbacks, ["harms"]),
        Passage(effects.phasing, ["policies"], opens_the_second_sheet=True),
        Passage(effects.who_bears_it, ["groups"]),
        Passage(effects.audit),
        Passage(schools.section, ["schools"]),
        Passage(choices, ["plans", "detail"]),
        Passage(effects.terms),
    ]
    spoken = [one._replace(blocks=partial(one.blocks, voice)) for one in sections]
    style, room = _COUNTY_MAP if schools.mattering > _MANY_CHANGES else _MAP
    head = lead.running_head(voice)
    legend = lead.legend(voice, None) if level.atlas else blocks.small(voice.say(Note("no_map")))
    layout = Fitter(spoken, head, legend, room if level.atlas else MapRoom()).fitted(_wants(voice, schools))
    drawn = None
    if level.atlas:
        plan = level.lead.plan
        style = style._replace(height=int((layout.map_mm - _ABOVE_MAP_MM) * style.width / blocks.WIDTH_MM))
        drawn = level.atlas.of_plan(plan, level.palette(plan.name), dict(enumerate(level.lead.flows, 1)), style)
        legend = lead.legend(voice, drawn)
    return {"id": level.problem.level, "head": head, "layout": layout, "map": drawn, "legend": legend}


def _wants(voice: Voice, schools: SchoolTable) -> Wants:
    account = voice.level.lead
    everything = {
        "plans": len(voice.plans),
        "flows": len(account.flows),
        "harms": max(1, len(account.harms), len(account.plan.broken)),
        "schools": len(schools.rows),
        "detail": _MOST_DETAIL,
        "told": len(account.flows),
        "groups": max(1, len(groups.effects(voice.level, account))),
        "policies": 1,
    }
    given = sum(one.plan.kind != Kind.OPTION for one in voice.plans)
    winners = voice.level.verdicts[account.plan.name].beaten_by
    to_a_winner = next((place for place, one in enumerate(voice.plans, 1) if one.plan.name in winners), 0)
    least = {"plans": max(min(given, 8), 3, to_a_winner), "schools": min(max(schools.mattering, 24), 54)}
    least |= {"flows": 12, "harms": 3, "detail": 2, "told": 2, "groups": 2, "policies": 0}
    needed = everything | {"harms": 12, "schools": max(schools.mattering, 30), "detail": 3}
    needed |= {"told": 5, "groups": 4, "policies": 0}

    def within_reach(lengths: Lengths) -> Lengths:
        return {name: min(most, lengths[name]) for name, most in everything.items()}

    return Wants(within_reach(least), within_reach(needed), everything)
