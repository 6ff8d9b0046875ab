"""The tables of sets of schools to close. They are empty for a level that [closures] does not name."""

from assets.schemas.columns import GROUP, PLAN, SCORES, WHOLE_PLAN, Schema, flag, number, text, whole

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
    Schema("closure_groups", "Who bears each set. Small counts are not suppressed here.", [
        PLAN, GROUP, number("students", "Of the group, in the closed zones"),
        number("share", "As a share of all who attend from there"),
        number("district_share", "The group's, of the district"),
        number("percentile", "The place of `share` among other sets, from 0 to 100"), text("among", "Which sets"),
    ]),
]  # fmt: skip
