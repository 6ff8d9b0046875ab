"""The tables that hold a level's checked input."""

import pyarrow as pa

from assets.schemas.columns import (
    CAPACITY,
    COUNTED,
    NAME,
    SCHOOL,
    UNIT,
    WHOLE_PLAN,
    XY,
    Column,
    Schema,
    flag,
    number,
    text,
    whole,
)  # fmt: skip

_COST = number("cost", "What closing it saves in a year; null where none is given")

SCHEMAS = [
    Schema("units", "The planning units.", [
        UNIT, COUNTED, text("school", "Today's school; null for none"),
        number("area", "In square metres, or a graph's own units"),
        number("perimeter", "In metres, or a graph's own units"),
        *XY, flag("recently_moved", "Changed school within `stay_years`"),
        flag("water", "It has no students, and joins no two parts of a zone"),
    ]),
    Schema("schools", "The level's schools.", [
        SCHOOL, NAME, CAPACITY, text("unit", "The unit where it stands"), *XY,
        number("capture_rate", "The share of today's zone's residents who attend; null without attendance"),
        number("transfers_in", "Students who attend from elsewhere"),
        text("span", "Its grades, or else the levels that it serves"),
        _COST, text("host_if_closed", "From `[closures] transfers`: a school's id, or home; null where none is given"),
    ]),
    Schema("magnets", "The schools of `[schools] no_zone`. They are not in `schools`.", [
        SCHOOL, NAME, CAPACITY, number("transfers_in", "Its students, who all come from elsewhere"), _COST,
    ]),
    Schema("future_seats", "Seats in the forecast years; empty if they are as today.", [
        SCHOOL, text("forecast_year", "The year"), CAPACITY,
    ]),
    Schema("buildings", "Each school before any pairing, this year and in each forecast. Scenarios change these.", [
        text("school", "The school whose zone it serves: itself, or the first of its pair"),
        text("building", "Its own id"), NAME, text("forecast_year", "The year; null for this one"),
        number("capacity", "The seats that this level has of it"), number("share", "The same, as a share of all"),
        text("span", "Its own grades, such as K-2; null where they are not given"),
    ]),
    Schema("travel", "The trips that the district's table gives; empty without one.", [
        UNIT, SCHOOL, number("trip", "Its time or length"), text("measure", "Such as seconds, or miles"),
    ]),
    Schema("trips", "Each unit's trips to each school along `[streets]`; empty without them.", [
        UNIT, SCHOOL, text("scenario", "For a school that a scenario opens: that scenario"),
        number("drive_seconds", "By car, with no traffic"), number("walk_m", "On foot"),
        flag("drive_seconds_is_estimated", "The streets give no drive, so it is from the straight line"),
        flag("walk_m_is_estimated", "The same, for the walk"),
    ]),
    Schema("streets", "The streets that maps draw, the main ones first.", [
        text("name", "Empty where it has none"), whole("rank", "From 0 for a main road to 4 for a path"),
        Column("wkb", pa.binary(), "The line, as WKB in the CRS of `shapes`"), text("credit", "Written under each map"),
    ]),
    Schema("walk_zones", "The schools to which each unit can walk.", [UNIT, SCHOOL]),
    Schema("edges", "Pairs of neighbouring units.", [
        text("unit_a", "One unit"), text("unit_b", "The other"),
        number("length", "Of the shared border, in the units of `perimeter`"),
        text("kind", "border, bridge or barrier"),
    ]),
    Schema("counts", "Further counts by unit. Small counts are not suppressed here.", [
        UNIT, text("kind", "group, grade, projection or forecast"),
        text("name", "The group, the grade, the projection's column, or the forecast's year"), COUNTED,
    ]),
    Schema("other_levels", "Today's plans of the levels just below and above, for feeder measures.", [
        UNIT, text("other_level", "That level"), text("side", "below or above"), SCHOOL, COUNTED,
        number("attending", "Those of them who attend that school. Feeds count these"),
    ]),
    Schema("other_schools", "The schools of those levels.", [text("other_level", "The level"), SCHOOL, NAME]),
    Schema("shapes", "The cleaned polygons; empty for a graph.", [
        UNIT, Column("wkb", pa.binary(), "The polygon, as WKB"), text("crs", "Its CRS"),
        text("source_crs", "The units file's CRS"),
    ]),
    Schema("proposals", "The proposed plans.", WHOLE_PLAN),
    Schema("scenario_plans", "The plans that scenarios name as their own, each as `scenario:NAME`.", WHOLE_PLAN),
    Schema("settings", "The settings in force for this level.", [
        text("section", "A section of district.toml"), text("value", "Its keys, as JSON"),
    ]),
    Schema("input_files", "The files that the level may depend on.", [
        text("file", "The path within the district folder"), text("sha256", "Of its bytes"), whole("bytes", "Its size"),
    ]),
    Schema("input_warnings", "What was repaired, left out or found odd in the input.", [
        text("file", "The file"), text("place", "Where in it"), text("cause", "What was found"),
        text("remedy", "What was done, or can be"), text("proposal", "The proposal that is left out for this, if any"),
    ]),
    Schema("year_changes", "Changes since the year before; empty for the first year.", [
        text("kind", "enrolment, zone_enrolment, unit_enrolment, capacity, school_opened, school_closed, unit_added, "
                     "unit_removed, unit_recut, unit_renamed, or unavailable where last year cannot be read"),
        text("subject", "The school's or unit's id"), number("before", "Residents or seats last year"),
        number("after", "The same this year"), flag("implausible", "A jump large enough to check the data"),
        text("detail", "In words"),
    ]),
]  # fmt: skip
