"""What the page shows of the audits, and of the paper's comparison."""

from typing import Any

import numpy as np
import pandas as pd

from spatial_ops.auditing.audited_measures import SCHOOL
from spatial_ops.auditing.moves.sentences import FLOW
from spatial_ops.auditing.verdict import caution
from spatial_ops.plans.names import Kind
from spatial_ops.plans.plan import Plan
from spatial_ops.report import charts
from spatial_ops.report.content import LevelResults
from spatial_ops.report.labels import Labeller, short_name
from spatial_ops.report.maps import LevelMap, colours
from spatial_ops.report.zoom import Zoom

CLOUD_WIDTH, CLOUD_HEIGHT = 280, 220
_MOST_MAPS = 4  # Of a plan's moves.
_CLOUD_TEXT = 9.5
_ON_CLOUDS = (Kind.EXISTING, Kind.RECOMMENDED, Kind.PROPOSAL)


def of_plan(level: LevelResults, name: str, drawing: LevelMap | None, zoom: Zoom | None) -> dict[str, Any]:
    account = level.accounts[name]
    rows = level.rows("audit", name)
    draws = level.rows("audit_draws", name)
    wide = rows[~rows["measure"].str.startswith(SCHOOL)].to_dict("records")
    chains = level.rows("audit_chains", name).groupby("ensemble")
    checks = chains.agg(chains=("chain", "size"), stuck=("stuck", "sum"), rungs=("rungs", "max"))
    (answers,) = level.rows("audit_answers", name).to_dict("records")
    moves = _moves(level, name, zoom)
    return {
        "account": account,
        "answers": [answers["rules"], answers["improvement"], answers["side_effects"]],
        "moves_answer": answers["moves"],
        "mapped_moves": [move for move in moves if move["map"]],
        "other_moves": [move for move in moves if not move["map"]],
        "maps": _beside_better(level, name, drawing) if answers["improvable"] and drawing else [],
        "caution": account.say.paragraph(caution(rows)),
        "measures": [
            row | charts.histogram(draws["value"][draws["measure"] == row["measure"]], [row["value"]]) for row in wide
        ],
        "ensembles": level.rows("audit_ensembles", name).join(checks, on="ensemble").to_dict("records"),
    }


def _moves(level: LevelResults, name: str, zoom: Zoom | None) -> list[dict[str, Any]]:
    """The unusual ones first, and then the largest. Those, and a few more that had a choice, get a map."""
    units = level.rows("audit_move_units", name).groupby(FLOW)
    moves = level.rows("audit_moves", name).to_dict("records")
    moves.sort(key=lambda move: (not move["is_unusual"], not move["other_ways"]))
    for place, move in enumerate(moves):
        rows = units.get_group((move["from_school"], move["to_school"])).set_index("unit")
        move |= {"has_other_way": rows["in_other_way"].any(), "map": None}
        if zoom and move["other_ways"] and move["converged"] and (place < _MOST_MAPS or move["is_unusual"]):
            moving = level.problem.unit_ids.isin(rows.index[rows["in_plan"]])
            picked = rows["picked"].reindex(level.problem.unit_ids, fill_value=0.0).to_numpy()
            move["map"] = zoom.on_ways(level.accounts[name].plan, move | {"moving": moving}, picked)
    return moves


def _beside_better(level: LevelResults, name: str, drawing: LevelMap) -> list[tuple[Plan, dict[str, Any]]]:
    problem = level.accounts[name].problem
    plans = [level.accounts[name].plan, Plan(problem, problem.zone_of(level.rows("audit_better", name)), "better")]
    return [(plan, drawing.of_zones(plan, palette)) for plan, palette in zip(plans, colours(plans), strict=True)]


def clouds(level: LevelResults) -> list[dict[str, Any]]:
    """For each of BAA, BCAA and AIO: its plans in balance and compactness, with the named plans among them."""
    samples = level.tables["ensemble_metrics"]
    metrics = level.tables["plan_metrics"].set_index("plan")
    metrics["balance"] = [level.accounts[name].figures["balance_all_schools"] for name in metrics.index]
    shared = metrics[metrics["kind"].isin(_ON_CLOUDS) | metrics.index.isin(level.tables["spatial_plans"]["plan"])]
    best = metrics.loc[samples["ensemble"].unique()]
    everything = pd.concat([samples, shared, best])
    x = charts.Scale(everything["balance"], 0.12)
    y = charts.Scale(everything["compactness"], 0.12)

    def on_chart(table: pd.DataFrame) -> np.ndarray:
        across = x(table["balance"].to_numpy(float)) * CLOUD_WIDTH / 100
        down = (100 - y(table["compactness"].to_numpy(float))) * CLOUD_HEIGHT / 100
        return np.column_stack([across, down]).round(1)

    found = []
    for ensemble, rows in samples.groupby("ensemble", sort=False):
        marked = pd.concat([best.loc[[ensemble]].assign(kind="best"), shared])
        names = [_cloud_name(name, kind) for name, kind in marked["kind"].items()]
        spots = on_chart(marked)
        labeller = Labeller(CLOUD_WIDTH, CLOUD_HEIGHT, _CLOUD_TEXT, [(across, down, 3) for across, down in spots])
        labels = [labeller.place(name, *spot) for name, spot in zip(names, spots, strict=True)]
        compared = level.tables["comparison"]
        rhats = compared[compared["ensemble"] == ensemble].drop_duplicates("measure").set_index("measure")["rhat"]
        found.append(
            {
                "name": ensemble,
                "x": x,
                "y": y,
                "samples": on_chart(rows).tolist(),
                "plans": list(zip(names, marked["kind"], spots.tolist(), strict=True)),
                "labels": [label for label in labels if label is not None],
                "rhat": rhats.to_dict(),
            }
        )
    return found


def _cloud_name(name: str, kind: str) -> str:
    names = {"best": "Its best", "existing": "Today", "recommended": "Recommended", "method": name.upper()}
    return names.get(kind) or short_name(name)
