"""The paper's methods on the page: what their plans ask of the district, and where its own plans stand among them."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from spatial_ops.accounts.account import Account
from spatial_ops.auditing.diagnostics import MAX_RHAT, mid_ranks
from spatial_ops.chains.sampling import of_the_long_chains
from spatial_ops.notes import Note
from spatial_ops.plans.names import Kind
from spatial_ops.report.charts import Scale
from spatial_ops.report.content import LevelResults
from spatial_ops.report.labels import Labeller, short_name

WIDTH, HEIGHT = 560, 240
_TEXT = 9.5
_AXES = ("balance", "compactness")
_COLOURS = ("#77AADD", "#EE8866", "#44BB99")


def section(level: LevelResults) -> dict[str, Any]:
    samples = dict(list(of_the_long_chains(level.tables["ensemble_metrics"]).groupby("ensemble", sort=False)))
    best = level.accounts[level.tables["spatial_plans"]["plan"].iloc[0]]
    own = level.of_kind(Kind.EXISTING, Kind.RECOMMENDED, Kind.PROPOSAL)
    return {
        "findings": level.say.each([*_moves(level, best, samples), *_standing(own, samples), *_caution(level)]),
        "chart": _chart([best, *own], samples),
    }


def _point(account: Account) -> np.ndarray:
    """The methods give every school a zone, so a school with none counts against a plan's balance."""
    return np.array([account.figures["balance_all_schools"], account.figures["compactness"]])


def _moves(level: LevelResults, best: Account, samples: dict[str, pd.DataFrame]) -> Iterator[Note]:
    balance, compactness = _point(best)
    yield Note("best_of_method", method=best.plan.name.upper(), balance=balance, compactness=compactness)
    if level.problem.has_today:
        moved = {name: rows["students_moved"] for name, rows in samples.items()}
        chains = [_range_moved(name.upper(), round(one.min()), round(one.max())) for name, one in moved.items()]
        students, share = best.figures["students_moved"], best.figures["moved_share"]
        ours = level.recommended.figures["students_moved"]
        yield Note("methods_move", students=students, share=share, chains=chains, recommended=ours)


def _range_moved(method: str, low: int, high: int) -> Note:
    return Note("chain_moves" if low < high else "chain_moves_alike", method=method, low=low, high=high)


def _standing(accounts: list[Account], samples: dict[str, pd.DataFrame]) -> Iterator[Note]:
    for account in accounts:
        point = _point(account)
        balanced, compact = (
            [
                Note("place_in_chain", method=name.upper(), share=mid_ranks(rows[axis].to_numpy(), own).mean())
                for name, rows in samples.items()
            ]
            for axis, own in zip(_AXES, point, strict=True)
        )
        figures = dict(zip(_AXES, point, strict=True))
        yield Note("stands_among", plan=account.plan.heading, balanced=balanced, compact=compact, **figures)


def _caution(level: LevelResults) -> Iterator[Note]:
    compared = level.tables["comparison"]
    yield Note("methods_describe", plans=len(of_the_long_chains(level.tables["ensemble_metrics"])))
    chains = level.tables["ensemble_chains"]
    if stuck := chains["ensemble"][chains["stuck"]].str.upper().unique().tolist():
        yield Note("chains_were_stuck", methods=stuck)
    if apart := compared["ensemble"][compared["rhat"] >= MAX_RHAT].str.upper().unique().tolist():
        yield Note("chains_disagree", methods=apart)


def _chart(accounts: list[Account], samples: dict[str, pd.DataFrame]) -> dict[str, Any]:
    points = np.array(list(map(_point, accounts)))
    clouds = [rows[list(_AXES)].to_numpy(float) for rows in samples.values()]
    x, y = (Scale(values, 0.1) for values in np.vstack([points, *clouds]).T)

    def on_chart(pairs: np.ndarray) -> list[list[float]]:
        return np.column_stack([x(pairs[:, 0]) * WIDTH / 100, (100 - y(pairs[:, 1])) * HEIGHT / 100]).round(1).tolist()

    spots = on_chart(points)
    names = [_name(account) for account in accounts]
    labeller = Labeller(WIDTH, HEIGHT, _TEXT, [(across, down, 3) for across, down in spots])
    labels = [labeller.place(name, *spot) for name, spot in zip(names, spots, strict=True)]
    return {
        "x": x,
        "y": y,
        "clouds": list(zip(map(str.upper, samples), _COLOURS, map(on_chart, clouds), strict=True)),
        "plans": list(zip(names, spots, strict=True)),
        "labels": [label for label in labels if label is not None],
    }


def _name(account: Account) -> str:
    plan = account.plan
    return {Kind.METHOD: plan.name.upper(), Kind.PROPOSAL: short_name(plan.name)}.get(plan.kind, account.title)
