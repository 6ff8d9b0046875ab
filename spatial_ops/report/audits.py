"""What the page shows of the audits."""

from typing import Any

from spatial_ops.auditing.audited_measures import SCHOOL
from spatial_ops.auditing.moves.sentences import FLOW
from spatial_ops.auditing.verdict import caution
from spatial_ops.plans.plan import Plan
from spatial_ops.report import charts
from spatial_ops.report.colours import colours
from spatial_ops.report.content import LevelResults
from spatial_ops.report.maps import Atlas, Map

_MOST_MAPS = 4  # Of a plan's moves.


def of_plan(level: LevelResults, name: str) -> dict[str, Any]:
    atlas = level.atlas
    account = level.accounts[name]
    rows = level.rows("audit", name)
    draws = level.rows("audit_draws", name)
    wide = rows[~rows["measure"].str.startswith(SCHOOL)].to_dict("records")
    chains = level.rows("audit_chains", name).groupby("ensemble")
    checks = chains.agg(chains=("chain", "size"), stuck=("stuck", "sum"), rungs=("rungs", "max"))
    (answers,) = level.rows("audit_answers", name).to_dict("records")
    moves = _moves(level, name)
    return {
        "account": account,
        "answers": [answers["rules"], answers["improvement"], answers["side_effects"]],
        "moves_answer": answers["moves"],
        "mapped_moves": [move for move in moves if move["map"]],
        "other_moves": [move for move in moves if not move["map"]],
        "maps": _beside_better(level, name, atlas) if answers["improvable"] and atlas else [],
        "caution": account.say.paragraph(caution(rows, level.rows("audit_ensembles", name))),
        "has_percentiles": level.rows("audit_ensembles", name)["samples"].any(),
        "measures": [
            row | charts.histogram(draws["value"][draws["measure"] == row["measure"]], [row["value"]]) for row in wide
        ],
        "ensembles": level.rows("audit_ensembles", name).join(checks, on="ensemble").to_dict("records"),
    }


def _moves(level: LevelResults, name: str) -> list[dict[str, Any]]:
    """The unusual ones first, and then the largest. Those, and a few more that had a choice, get a map."""
    atlas = level.atlas
    units = level.rows("audit_move_units", name).groupby(FLOW)
    moves = level.rows("audit_moves", name).to_dict("records")
    moves.sort(key=lambda move: (not move["is_unusual"], not move["other_ways"]))
    for place, move in enumerate(moves):
        rows = units.get_group((move["from_school"], move["to_school"])).set_index("unit")
        move |= {"has_other_way": rows["in_other_way"].any(), "map": None}
        if atlas and move["other_ways"] and move["converged"] and (place < _MOST_MAPS or move["is_unusual"]):
            moving = level.problem.unit_ids.isin(rows.index[rows["in_plan"]])
            picked = rows["picked"].reindex(level.problem.unit_ids, fill_value=0.0).to_numpy()
            schools = [move["from_school"], move["to_school"]]
            move["map"] = atlas.of_ways(level.accounts[name].plan, level.palette(name), moving, schools, picked)
    return moves


def _beside_better(level: LevelResults, name: str, atlas: Atlas) -> list[tuple[Plan, Map]]:
    problem = level.accounts[name].problem
    plans = [level.accounts[name].plan, Plan(problem, problem.zone_of(level.rows("audit_better", name)), "better")]
    return [(plan, atlas.whole(plan, palette)) for plan, palette in zip(plans, colours(plans), strict=True)]
