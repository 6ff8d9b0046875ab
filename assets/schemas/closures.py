"""The tables of sets of schools to close. They are empty for a level that [closures] does not name."""

from assets.schemas.columns import (
    CAPACITY,
    GROUP,
    NAME,
    PLAN,
    SCHOOL,
    SCORES,
    WHOLE_PLAN,
    Schema,
    flag,
    measure_columns,
    number,
    text,
    whole,
)

_NUMBER = whole("number", "How many schools close")
_RANK = whole("rank", "1 for the best set of this number; null for one that is not among the best")
_FEWEST = number("fewest_possible", "No plan that meets the rules moves fewer students. Null where none meets them")
_PRICE = number("price", "The plan's price, as `recommend` counts it, in students moved")

SCHEMAS = [
    Schema("closure_plans", "The plan of each set that is shown.", WHOLE_PLAN),
    Schema("closure_trials", "Each set that the search took up.", [
        _NUMBER, text("close", "JSON: the schools' ids"), text("plan", "Its plan's name, if it is shown"), _RANK,
        _FEWEST, whole("rules_broken", "By its plan; null where the bound made one needless"), _PRICE,
        text("label", "Its plan's label, if it is shown"),
    ]),
    Schema("closures", "The best sets of each number, and the emptiest schools. `plan_metrics`, `moves` and the "
                       "audit's tables have their plans too.", [
        PLAN, _NUMBER, _RANK, flag("is_emptiest", "These are the emptiest schools"),
        text("close", "The schools' ids, with commas between"), text("title", "Their names, in words"),
        number("students_displaced", "Those who attend the closed schools, `transfers_displaced` among them"),
        number("transfers_displaced", "Those who attend a closed school from outside its zone"),
        number("others_moved", "The rest of `students_moved`"),
        number("displaced_travel_today", "The mean trip today of those who attend from the closed zones"),
        number("displaced_travel", "The same under the plan"),
        number("savings", "The schools' costs together; null unless each has one"),
        _PRICE, _FEWEST, *SCORES, flag("rules_met", "Its plan meets every rule"),
        number("residents_displaced", "The children who live in the closed zones, whether they attend or not"),
    ]),
    Schema("single_closures", "Each school, closed by itself. One that may not close has no plan's figures.", [
        SCHOOL, NAME, flag("may_close", "Nothing in the settings keeps it open"), CAPACITY,
        number("students_displaced", "Those who attend it"), number("savings", "Its cost, if it has one"),
        number("others_moved", "The rest of `students_moved`, with any whom the rules need moved in any case"),
        number("displaced_travel_today", "The mean trip today of those who attend from its zone"),
        number("displaced_travel", "The same under the plan"),
        *measure_columns(["students_moved", "schools_changed", "schools_outside", "max_utilisation"]),
        whole("rules_broken", "By its plan"), flag("is_impossible", "It is proven that no plan meets the rules"),
        flag("is_draft", "Its plan is a quick draft, which `closures --among` may better"),
    ]),
    Schema("closure_groups", "Who bears each set. Small counts are not suppressed here.", [
        PLAN, GROUP, number("students", "Of the group, in the closed zones"),
        number("share", "As a share of all who attend from there"),
        number("district_share", "The group's, of the district"),
        number("percentile", "The place of `share` among other sets, from 0 to 100"), text("among", "Which sets"),
        number("others_moved", "Of the group, those who move though their school stays open"),
        number("others_share", "As a share of all who do; null where nobody does"),
    ]),
]  # fmt: skip
