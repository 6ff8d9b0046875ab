"""What the audit says of each move, in words that a board may read: a group's share is rounded, or withheld."""

from typing import Any

import numpy as np
import pandas as pd

from spatial_ops.auditing.moves.effects import EFFECTS, SHARE
from spatial_ops.findings import count, some
from spatial_ops.plans.problem import Problem
from spatial_ops.privacy import is_small, rounded, step_for

FLOW = ["from_school", "to_school"]
QUESTION = "Of all the ways to make each move, why these units?"
_FIGURES = ["value", "others_q05", "others_q95"]
_FEWEST_FOR_SHARES = 10  # Other ways. Of fewer, the range would tell of the units by which two differ.


def public(problem: Problem, moves: pd.DataFrame, measures: pd.DataFrame) -> pd.DataFrame:
    """The measures, without unconverged figures, and with each group's share rounded or left out."""
    threshold = problem.settings.report.suppress_below
    about = measures[FLOW].merge(moves, on=FLOW).set_axis(measures.index)
    table = measures.astype(dict.fromkeys([*_FIGURES, "percentile"], float))
    table.loc[~about["converged"].astype(bool), ["percentile", *_FIGURES[1:]]] = np.nan
    is_share = table["measure"].astype(str).str.startswith(SHARE)
    students = about["students"][is_share].astype(float)
    steps = students.map(lambda size: step_for(size, threshold))
    for column in _FIGURES:
        shares = table[column][is_share]
        table.loc[is_share, column] = rounded(shares.mask(is_small(shares * students, students, threshold)), steps)
    table.loc[is_share] = table[is_share].round({"percentile": 0, "p_raw": 3, "p_value": 3, "rhat": 3, "ess": 0})
    return table[~is_share | (table["value"].notna() & (about["other_ways"] >= _FEWEST_FOR_SHARES))]


def with_answers(problem: Problem, moves: pd.DataFrame, shown: pd.DataFrame) -> pd.DataFrame:
    """The moves, each with its `answer` and whether it `is_unusual`, from those of its measures that may be shown."""
    by_flow = dict(list(shown.groupby(FLOW)))
    answers = [
        _answer(problem, move, by_flow.get((move.from_school, move.to_school), shown[:0]))
        for move in moves.itertuples()
    ]
    is_unusual = moves.set_index(FLOW).index.isin(shown[shown["unusual"].astype(bool)].set_index(FLOW).index)
    return moves.assign(answer=answers, is_unusual=is_unusual)


def overall(problem: Problem, moves: pd.DataFrame, shown: pd.DataFrame) -> str:
    if moves.empty:
        return "It has no move of ten students or more."
    text = f"It has {count(len(moves), 'move')} of ten students or more."
    if forced := int((moves["only_way"] & moves["listed"]).sum()):
        text += f" For {forced}, there was no other way."
    unusual = shown[shown["unusual"].astype(bool)].drop_duplicates(FLOW)
    if len(unusual):
        flows = (
            f"{_name(problem, row.from_school)} to {_name(problem, row.to_school)}" for row in unusual.itertuples()
        )
        return f"{text} The choice of units is unusual in {len(unusual)}: {some(flows, between='; ')}."
    return text if forced == len(moves) else f"{text} No choice of units was found to be unusual."


def _name(problem: Problem, school: str) -> str:
    return problem.school_names.get(school, school)


def _answer(problem: Problem, move: Any, rows: pd.DataFrame) -> str:
    sender = _name(problem, move.from_school)
    parts = [f"{sender} sends {move.students:,.0f} to {_name(problem, move.to_school)}."]
    alike = f"to send {move.fewest:,.0f} to {move.most:,.0f} of them, within the rules and with a border about as short"
    if pd.isna(move.fewest):
        why = "has no zone under this plan" if move.from_school in problem.school_ids else "closes"
        return f"{parts[0]} It {why}, so they cannot stay."
    if not move.other_ways:
        found = "There is no other way" if move.listed else "The audit found no other way"
        return f"{parts[0]} {found} {alike}{'' if move.listed else ', which does not prove that there is none'}."
    ways = count(move.other_ways, "other way")
    parts.append(f"There {'is' if move.other_ways == 1 else 'are'} {'' if move.listed else 'at least '}{ways} {alike}.")
    is_unusual = rows["unusual"].astype(bool)
    always_told = (rows["measure"] == "trip_change") | rows["measure"].str.startswith(SHARE)
    for row in rows[is_unusual if is_unusual.any() else always_told].itertuples():
        parts += _compared(problem, move, row)
    if not move.tested:
        parts.append("With so few ways, none can be called unusual.")
    elif not is_unusual.any():
        parts.append("In what is shown, this choice of units is not unusual.")
    if move.other_ways >= _FEWEST_FOR_SHARES and rows["measure"].str.startswith(SHARE).sum() < len(problem.groups):
        parts.append("A group's share is withheld where it would tell of too few students.")
    return " ".join(parts)


def _compared(problem: Problem, move: Any, row: Any) -> list[str]:
    kind, _, group = row.measure.partition(":")
    effect = EFFECTS[kind]
    own, low, high = (
        None if pd.isna(one := getattr(row, name)) else effect.unit.write(problem, one) for name in _FIGURES
    )
    parts = [effect.claim.format(own, group=group, students=f"{move.students:,.0f}") + "."]
    if low or high:
        span = _span(low, high)
        which = "the other way" if move.other_ways == 1 else "most other ways"
        parts.append(f"In {which} to make this move, {effect.others.format(span)}.")
    if row.unusual:
        parts.append(f"That is unusual (p = {max(row.p_value, 0.001):.3f}).")
    return parts


def _span(low: str | None, high: str | None) -> str:
    """An end is None where it is withheld."""
    if low is None or high is None:
        return f"at least {low}" if low else f"at most {high}"
    return low if low == high else f"{low.removesuffix('%')} to {high}"
