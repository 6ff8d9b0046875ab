"""The tables of plans and their measures."""

from assets.schemas.columns import (
    CAPACITY,
    FROM_ELSEWHERE,
    GROUP,
    IDENTITY,
    KINDS,
    MEASURE,
    NAME,
    PLAN,
    RESIDENTS,
    SCHOOL,
    SCORES,
    STUDENTS,
    UNIT,
    WHOLE_PLAN,
    Schema,
    flag,
    measure_columns,
    number,
    text,
    whole,
)  # fmt: skip
from spatial_ops.plans.measures import MEASURES

_CAP = number("max_moved", "The cap on the share of students moved")
_BROKEN = whole("rules_broken", "The number of breaches")

SCHEMAS = [
    Schema("spatial_plans", "The best of SPATIAL*'s trials.", WHOLE_PLAN),
    Schema("level_below", "The recommended plan of the level below, against which this level's is drawn. Empty for "
                          "the lowest level, and where the one below is not up to date.", [
        text("other_level", "That level"), UNIT, SCHOOL,
    ]),
    Schema("planner_plans", "The recommended plan, its options, `planner`, and a plan for each scenario that names "
                            "none.", WHOLE_PLAN),
    Schema("planner_notes", "What the searches for those plans have to say.", [
        PLAN, _CAP, number("least_cap", "Where the cap is too low for the rules: the least found to work"),
        text("note", "In words; may be empty"),
        number("fewest_possible", "For all but `planner`: no plan that meets the rules moves fewer students."
                                  " Null where no plan can meet them"),
        *IDENTITY, text("noted", "JSON: the same notes, each as a code and its values. The codes may change"),
    ]),
    Schema("frontier", "What each cap buys toward `[recommend] goal`. Empty without one, and for `moves`.", [
        _CAP, text("plan", "Its plan, in `plans`. Null where the rules need more than this cap"),
        number("students_moved", "By that plan"), number("value", "The goal's figure, where lower is better"),
        number("best_possible", "No plan that meets the rules within this cap has less. Null where none is known"),
        _BROKEN,
    ]),
    Schema("tradeoff_plans", "The best plan found at each of several caps.", [_CAP, UNIT, SCHOOL]),
    Schema("tradeoff", "What each further move buys. Empty where there is no current plan.", [
        _CAP, *SCORES, _BROKEN, text("note", "Why a cap has no plan, and null measures"),
    ]),
    Schema("plans", "Every plan: `existing`, each proposal, `spatial*`, the best of `baa*`, `bcaa*` and `aio*`, "
                    "`recommended`, `option:NAME`, `planner`, `scenario:NAME` and `closure:SET`. With no current plan, "
                    "names have no star. Where a proposal is called `planner` or `option:NAME`, the drawn plan has "
                    "one.", WHOLE_PLAN),
    Schema("plan_metrics", "Each plan's measures. A null is explained in `absent_measures`.", [
        PLAN, text("kind", KINDS), *SCORES,
        *measure_columns(name for name, one in MEASURES.items() if not one.of_ensembles), _BROKEN,
        text("travel_measure", "Of `mean_travel` and `longest_travel`"),
        text("first_under", "Of the schools in the band in every year, the first to leave it as every count falls"),
        text("first_over", "The same, as every count rises"),
    ]),
    Schema("zone_metrics", "Each zone's measures. A school with no zone has a row only if it has transfers in.", [
        PLAN, SCHOOL, NAME, CAPACITY, whole("units", "Units in the zone"), STUDENTS,
        number("utilisation", "Students / capacity"), number("band_low", "The band's lower end"),
        number("band_high", "Its upper end"), text("band", "under, within or over; null for a magnet"),
        number("compactness", "100 x Polsby-Popper"), whole("pieces", "Connected pieces"),
        number("students_in", "Students moved in"), number("students_out", "Students moved out"),
        *measure_columns(["mean_distance_m", "longest_distance_m", "mean_travel", "longest_travel"]),
        number("attending", "As `students`: each unit's residents x its capture rate, + `transfers_in`"),
        RESIDENTS,
    ]),
    Schema("zone_forecasts", "Each zone in each forecast year.", [
        PLAN, SCHOOL, NAME, text("forecast_year", "The year"), CAPACITY, STUDENTS,
        number("utilisation", "As in `zone_metrics`"), text("band", "As there"), RESIDENTS,
    ]),
    Schema("phase_in", "Each school in each year under `[phase_in]`, until nobody is left who stayed. Empty where "
                       "there is no current plan, or the level's grades are not known.", [
        PLAN, whole("plan_year", "0 is the plan's first"), text("school_year", "Such as 2027-28"), SCHOOL, NAME,
        CAPACITY, number("students", "All who attend"), number("staying", "Those of them who have stayed on"),
        number("utilisation", "Students / capacity; 0 for a school that closes"),
        number("utilisation_if_none_stay", "At a take-up of 0"), number("utilisation_if_all_stay", "At a take-up of 1"),
        text("band", "under, within or over; null for a school that closes, or a magnet"),
        number("bus_riders", "Those beyond walking reach of it, who stayed or not; null where no reach is given"),
        number("bus_cost", "Those x `[costs] bus_rider`"),
    ]),
    Schema("moves", "Students who change school.", [
        PLAN, text("from_school", "Today's school"), text("to_school", "The plan's"),
        whole("units", "Units with students that move"), STUDENTS, RESIDENTS, FROM_ELSEWHERE,
    ]),
    Schema("feeders", "Feeds between each plan and the levels just below and above; see `beside` in `plans`.", [
        PLAN, text("from_level", "The lower level"), text("from_school", "Its school"),
        text("to_level", "The upper level"), text("to_school", "Its school"),
        number("students", "Students of the lower level"), number("share", "As a share of the lower school's"),
    ]),
    Schema("zone_groups", "Demographic groups by zone. Small counts are not suppressed here.", [
        PLAN, SCHOOL, GROUP, number("students", "Those who attend from the zone"), RESIDENTS,
    ]),
    Schema("segregation", "Each group's spread over the zones.", [
        PLAN, GROUP, number("dissimilarity", "The index against all other students, from 0 (even) to 1"),
    ]),
    Schema("breaches", "The district's rules, defaults included, that each plan breaks.", [
        PLAN, text("rule", "The rule's key, or forecast, contiguity, own_unit, no_zone or no_school"),
        text("place", "The school's or unit's id, or `plan`"),
        number("amount", "By how much: a share for the band and the cap, metres for distances, the table's measure "
                         "for travel, extra pieces or schools for contiguity and together, otherwise students"),
        text("detail", "In words"), text("school", "The school that it concerns, if one does"),
        text("units", "The ids of the units that it concerns, with commas between"),
    ]),
    Schema("choices", "Today's plan, the recommended one and its options, as in `plan_metrics`.", [
        PLAN, *SCORES, _BROKEN,
    ]),
    Schema("reasons", "Each flow of a plan, and what it does. The methods' plans and `planner` have none.", [
        PLAN, text("from_school", "Today's school; null for none"), text("to_school", "The plan's"),
        text("units", "The ids of the units that move, with commas between"), STUDENTS,
        text("serves", "The school whose problem it serves"), text("reason", "In words"),
        text("where", "The units, by the streets around and in them; empty without `[streets]`"),
        RESIDENTS, FROM_ELSEWHERE,
    ]),
    Schema("zone_streets", "The named streets in each zone of today's plan, the recommended plan and its options.", [
        PLAN, SCHOOL, text("street", "Its name"), flag("is_split", "Another zone has a part of a street of this name"),
    ]),
    Schema("harms", "What each of the same plans makes worse than today.", [
        PLAN, text("kind", "neck, pieces, utilisation, compactness, travel, magnet, walkers, long_trip, small_flow, "
                           "swap or small_feed"),
        SCHOOL,
        number("amount", "A share for utilisation, compactness, travel and magnet; new pieces; otherwise students"),
        text("detail", "In words"),
    ]),
    Schema("feeder_pattern", "Feeds into this level from the one below: with both as they are today, and with both "
                             "as recommended. The levels' rows together are the district's whole pattern.", [
        text("plan", "existing or recommended"), text("from_level", "The lower level"),
        text("from_school", "Its school"), text("to_school", "This level's school"),
        number("students", "Students of the lower level"),
        number("share", "As a share of the school that `feed_share_of` names"),
        flag("small", "It is under `small_feed_share`"),
    ]),
    Schema("absent_measures", "Measures that the data cannot support.", [PLAN, MEASURE, text("reason", "Why")]),
]  # fmt: skip
