"""The tables of the descriptive ensembles and of the audit."""

from assets.schemas.columns import (
    ASSIGNMENT,
    GROUP,
    MEASURE,
    PLAN,
    SCHOOL,
    SCORES,
    UNIT,
    WHOLE_PLAN,
    Schema,
    flag,
    number,
    text,
    whole,
)

_CHAIN = whole("chain", "The chain's number")
_DESCRIPTIVE = text("ensemble", "baa*, bcaa* or aio*")
_ENGINE = text("engine", "What ran the chain: `gerrychain` or `compiled`")
_SAMPLE = [_DESCRIPTIVE, _CHAIN, whole("sample", "The sample's number in its chain")]
_REFERENCE = text("ensemble", "The alternatives: matched or no_more_moved")
_STEPS = whole("steps", "Steps taken")
_VALUE = number("value", "The plan's own value")
_PERCENTILE = number("percentile", "Percentage of the ensemble with a lower value, ties counting half")
_QUANTILES = [
    number("ensemble_q05", "The ensemble's 5% quantile"),
    number("ensemble_median", "Its median"),
    number("ensemble_q95", "Its 95% quantile"),
]
_VERDICT = [flag("converged", "Every row of this plan converged"), text("verdict", "The audit in plain words")]

_LEAST_P = number("least_p_value", "No corrected p-value can be smaller")
_TOLERANCE = number("band_tolerance", "In students: a plan with a school so far outside its band is a third as likely")
_DIAGNOSTICS = [
    number("rhat", "Rank-normalised split R-hat; null if the measure never varies"),
    number("ess", "Bulk effective sample size"),
    number("ess_tail", "Tail effective sample size"),
]
_AMONG_NEUTRAL = [
    *_QUANTILES,
    number("p_value", "Corrected for the number of measures, schools and borders; null unless the row converged"),
    flag("unusual", "`p_value` is 0.05 or less"),
    flag("row_converged", "This row's range and p-value may be quoted"),
]

_MOVE = [PLAN, text("from_school", "Today's school"), text("to_school", "The plan's")]

SCHEMAS = [
    Schema("ensemble_plans", "The thinned plans of BAA, BCAA and AIO.", [*_SAMPLE, UNIT, SCHOOL]),
    Schema("ensemble_metrics", "Their measures.", [
        *_SAMPLE, whole("step", "The step at which it was kept"), *SCORES, _ENGINE,
    ]),
    Schema("ensemble_chains", "How each chain went.", [
        _DESCRIPTIVE, _CHAIN, whole("seed", "For `rezone sample --seed`"), _STEPS,
        flag("stuck", "It stopped for want of a valid move"), number("best_objective", "The lowest J that it visited"),
        text("note", "In words"), _ENGINE,
    ]),
    Schema("ensemble_best", "The best plan that each kind of chain visited.", WHOLE_PLAN),
    Schema("comparison", "Plans placed within BAA, BCAA and AIO. Descriptive: these sample no stated distribution.", [
        PLAN, _DESCRIPTIVE, MEASURE, _VALUE, _PERCENTILE, *_QUANTILES, text("standing", "Always `descriptive`"),
        number("rhat", "Of the measure over the ensemble's chains; null if it never varies, or with under 4 samples"),
    ]),
    Schema("audit_answers", "The audit of today's plan, each proposal and the recommended plan, in plain words.", [
        PLAN, text("broken", "The rules that it breaks, with commas between"),
        flag("improvable", "A better plan was found"), text("rules", "Whether it meets the rules, and what it changes"),
        text("improvement", "Whether the same could be had for less, or more for the same"),
        text("side_effects", "Whether its side effects are unusual"),
        text("moves", "Whether any move's choice of units is"),
    ]),
    Schema("audit_better", "The better plan, for each audited plan that has one.", ASSIGNMENT),
    Schema("audit", "Each audited plan's measures, against the alternatives.", [
        PLAN, MEASURE, _REFERENCE, _VALUE, _PERCENTILE,
        number("percentile_error", "Its Monte Carlo standard error"), *_QUANTILES,
        number("p_value", "Besag-Clifford, corrected for the number of measures; small means unusually poor"),
        number("p_raw", "Before the correction"), flag("exact", "The p-value's error rate is guaranteed"),
        *_DIAGNOSTICS, *_VERDICT,
        flag("row_converged", "This row's percentile and quantiles may be quoted. Its p-values stand either way"),
    ]),
    Schema("audit_ensembles", "What each plan was compared with.", [
        PLAN, _REFERENCE, text("description", "What was matched, held fixed and waived"),
        flag("converged", "Its chains converged"), whole("samples", "Plans drawn"),
        number("mean_moved_share", "The share of students that they move, on average"),
        whole("better_samples", "Those whose measures are better, and beat the plan on every chosen one too"),
        text("better_on", "The chosen measures"),
        text("tested_among", "The plans that the p-values compare it with"),
        _LEAST_P, _TOLERANCE,
    ]),
    Schema("audit_chains", "Each chain's diagnostics.", [
        PLAN, _REFERENCE, _CHAIN, whole("steps", "Steps taken on each rung"),
        number("acceptance_rate", "Share of steps accepted, over all rungs"),
        number("diversity", "Mean share of units whose school differs from that in another chain"),
        flag("stuck", "It hardly moved, or never left the plan; its draws are still counted"),
        whole("rungs", "Of its tempering ladder"), whole("arrivals", "Plans that came all the way up the ladder"),
    ]),
    Schema("audit_units", "Where the matched alternatives differ from the plan.", [
        *ASSIGNMENT, number("agreement", "Share of them that give the unit this school"),
    ]),
    Schema("audit_draws", "Up to 400 evenly spaced draws of each plan-wide measure.", [
        PLAN, MEASURE, number("value", "The measure in one alternative"),
    ]),
    Schema("audit_alternatives", "A few better plans that beat the plan on every chosen measure too.", [
        PLAN, whole("alternative", "Its number"), UNIT, SCHOOL,
    ]),
    Schema("audit_moves", "Each flow of ten students or more, among the other ways to make it.", [
        *_MOVE, number("students", "Students moved, a closed school's transfers included"),
        number("fewest", "The fewest that another way may move from the zone, and so without transfers"),
        number("most", "The most"), whole("other_ways", "Other sets of children that were listed, or drawn"),
        flag("only_way", "No other was found; if `listed`, there is none"), flag("listed", "Every way was listed"),
        flag("converged", "They were listed, or the chains converged: the percentiles may be quoted"),
        flag("tested", "There are ways enough for one to be unusual"), text("answer", "In words"),
        text("instead", "For a closed zone: the other school that its units could go to"),
    ]),
    Schema("audit_move_measures", "What each move's choice of units does. Small counts are not suppressed here.", [
        *_MOVE, text("measure", "trip_change, new_trip, walkers_lost, share:GROUP, small_feeds or border"), _VALUE,
        number("percentile", "Percentage of the ways with a lower value, ties counting half"),
        number("others_q05", "The other ways' 5% quantile"), number("others_q95", "Their 95% quantile"),
        number("p_value", "Corrected for all the plan's moves and measures, and for blind patches"),
        number("p_raw", "Among all ways, uncorrected; two-sided for a share"),
        flag("unusual", "`p_value` is 0.05 or less"),
        number("rhat", "As in `audit`; null where the ways are listed"), number("ess", "Likewise"),
    ]),
    Schema("audit_move_units", "The units that some way of making a move picks.", [
        *_MOVE, UNIT, number("picked", "The share of the ways that do"), flag("in_plan", "The plan does"),
        flag("in_other_way", "For an unusual move: the other way that the audit offers does"),
    ]),
    Schema("neutral_measures", "Today's plan among neutral zones. Small counts are not suppressed here.", [
        text("measure", "dissimilarity:GROUP, mean_travel, compactness or share:GROUP:SCHOOL"),
        text("group", "The group, if the row is of one"), text("school", "The school, if it is of one"), _VALUE,
        _PERCENTILE, number("percentile_error", "Its Monte Carlo standard error"), *_AMONG_NEUTRAL,
        number("p_raw", "Before the correction"), *_DIAGNOSTICS,
    ]),
    Schema("neutral_borders", "The gap in each group's share between two zones that meet today.", [
        text("school", "The one with the higher share"), text("other_school", "The other"), GROUP,
        number("value", "Today's gap"), *_AMONG_NEUTRAL,
    ]),
    Schema("neutral_units", "Where neutral zones send each unit.", [
        UNIT, SCHOOL, number("share", "The share of them that send it there"),
    ]),
    Schema("neutral_ensemble", "What the neutral zones are. Empty where there is no current plan.", [
        text("description", "What was matched, held fixed and waived"),
        flag("converged", "The plan-wide rows converged"), whole("samples", "Maps drawn"),
        number("mean_moved_share", "The share of students that they move, on average"), _LEAST_P, _TOLERANCE,
        number("trip_margin", "The share by which their mean trip may pass today's"),
    ]),
]  # fmt: skip
