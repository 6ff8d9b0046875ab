"""Places each flow of a plan among the other ways to make it."""

from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from spatial_ops.arrays import Flags
from spatial_ops.auditing.budgets import PercentileBudget
from spatial_ops.auditing.diagnostics import mid_ranks
from spatial_ops.auditing.moves.effects import effects
from spatial_ops.auditing.moves.move import Move, move_of
from spatial_ops.auditing.moves.sentences import FLOW, Telling
from spatial_ops.auditing.moves.ways import Ways, ways_of
from spatial_ops.auditing.verdict import SIGNIFICANT
from spatial_ops.kernel.rng import derive
from spatial_ops.plans.enrolment import TOLERANCE
from spatial_ops.plans.plan import Plan
from spatial_ops.plans.tallies import SMALL_FLOW
from spatial_ops.search.job import Job

_MOVES = [*FLOW, "students", "fewest", "most", "other_ways", "only_way", "listed", "converged", "tested", "instead"]
_MEASURES = [*FLOW, "measure", "value", "percentile", "others_q05", "others_q95", "p_raw", "rhat", "ess"]
_UNITS = [*FLOW, "unit", "picked", "in_plan", "in_other_way"]
_FEWEST_TESTED = round(1 / SIGNIFICANT)  # With fewer ways, none can be unusual.
_CANDIDATES = 10


class Moves(NamedTuple):
    """The tables audit_moves, audit_move_measures and audit_move_units; and a plan for each unusual move."""

    moves: pd.DataFrame
    measures: pd.DataFrame
    units: pd.DataFrame
    other_ways: dict[tuple[str, str], Plan]


def judged_moves(plan: Plan, job: Job, budget: PercentileBudget = PercentileBudget.FULL) -> Moves:
    """The largest first."""
    flows = plan.moves.dropna()
    flows = flows[(flows["students"] >= SMALL_FLOW - TOLERANCE) & (flows["units"] > 0)]
    rows = flows.sort_values("students", ascending=False, kind="stable")[[*FLOW, "students"]].to_dict("records")
    judged: list[_Judged] = []
    # The chains have a pool of their own, so that one hard move does not leave the other cores idle.
    with ThreadPoolExecutor(job.workers) as for_chains, ThreadPoolExecutor(job.workers) as for_moves:
        for one in for_moves.map(lambda row: _Judged(plan, row, job, for_chains, budget), rows):
            judged.append(one)
            job.report(0.0, len(judged) / len(rows))
    moves = pd.DataFrame([one.row for one in judged], columns=_MOVES)
    measures = _stacked([one.measures for one in judged], [*_MEASURES, "varies", "among_patches"])
    # Bonferroni, over every measure of every move that could be found unusual.
    is_tested = measures.pop("varies").astype(bool) & measures.merge(moves, on=FLOW)["tested"].astype(bool)
    corrected = (measures["p_raw"].astype(float) * is_tested.sum()).clip(measures.pop("among_patches").astype(float), 1)
    measures["p_value"] = corrected.where(is_tested, 1.0)
    measures["unusual"] = measures["p_value"] <= SIGNIFICANT
    unusual = measures[measures["unusual"]].groupby(FLOW)["measure"].agg(list)
    others = {one.flow: other for one in judged if (other := one.other_way(unusual.get(one.flow, [])))}
    units = _stacked([one.units(others.get(one.flow)) for one in judged], _UNITS)
    moves["answer"] = Telling.alone(plan, moves, measures).moves["answer"]
    return Moves(moves, measures, units, others)


def _stacked(tables: list[pd.DataFrame], columns: list[str]) -> pd.DataFrame:
    filled = [table for table in tables if len(table)]
    return pd.concat(filled, ignore_index=True).reindex(columns=columns) if filled else pd.DataFrame(columns=columns)


class _Judged:
    def __init__(self, plan: Plan, row: dict[str, Any], job: Job, pool: Executor, budget: PercentileBudget) -> None:
        self.plan = plan
        self.flow = row["from_school"], row["to_school"]
        self.ends = dict(zip(FLOW, self.flow, strict=True))
        self.row = row | {"other_ways": 0, "only_way": False, "listed": False, "converged": True, "tested": False}
        self.measures = pd.DataFrame()
        seed = derive(job.seed, *self.flow)
        sender, receiver = plan.problem.reopened.school_ids.get_indexer(self.flow).tolist()
        move = move_of(plan, sender, receiver, seed)
        self.row["instead"] = plan.problem.school_ids[move.keeper] if move and move.keeper != sender else None
        self.found = move and (move, ways_of(move, seed, job.effort, pool, budget))
        if self.found:
            self._describe(*self.found)

    def _describe(self, move: Move, ways: Ways) -> None:
        lived_in = move.by_free_node(move.plan.problem.is_lived_in) > 0
        # Ways that differ only in empty units move the same children.
        self.is_other: Flags = (ways.choices != move.own)[:, lived_in].any(axis=1)
        others = len({row.tobytes() for row in np.packbits(ways.choices[self.is_other][:, lived_in], axis=1)})
        checks = ways.diagnostics
        has_mixed = checks is None or (others > 0 and len(checks) > 0 and checks["row_converged"].all())
        self.row |= {
            "fewest": max(move.shown.fewest, 0.0),
            "most": move.shown.most,
            "other_ways": others,
            "only_way": not others and ways.all_chains_drew,
            "listed": checks is None,
            "converged": bool(has_mixed),
            "tested": others > 0 and len(ways.choices) >= _FEWEST_TESTED,
        }
        values = ways.effects.drop(columns="students")
        own = effects(move, move.own[None])[values.columns].iloc[0]
        table = pd.DataFrame({"value": own, "varies": values.nunique() > 1}).join(ways.p_values)
        table["percentile"] = 100 * np.average(mid_ranks(values, own), axis=0, weights=ways.weights)
        if others:
            table["others_q05"], table["others_q95"] = np.quantile(
                values[self.is_other], [0.05, 0.95], axis=0, weights=ways.weights[self.is_other], method="inverted_cdf"
            )
        table = table if checks is None else table.join(checks[["rhat", "ess"]])
        self.measures = table.reset_index(names="measure").assign(**self.ends)

    def other_way(self, unusual: list[str]) -> Plan | None:
        """One that is typical where the plan's is unusual, and otherwise near it in students and border."""
        if not self.found or not unusual:
            return None
        move, ways = self.found
        table = ways.effects
        distance = (table[unusual].rank(pct=True) - 0.5).abs().sum(axis=1)
        distance += (table["students"] / self.row["students"] - 1).abs() + table["border"].rank(pct=True) / 4
        for row in distance[self.is_other].nsmallest(_CANDIDATES).index:
            other = replace(self.plan, zone=move.zone_of(ways.choices[row]), name="other way")
            if len(other.broken) <= len(self.plan.broken):
                return other
        return None

    def units(self, other: Plan | None) -> pd.DataFrame:
        """Those that some way picks."""
        problem = self.plan.problem
        is_senders = (problem.units["school"] == self.flow[0]).to_numpy()
        in_plan, in_other = (
            is_senders & (one.assignment["school"] == self.flow[1]) for one in (self.plan, other or self.plan)
        )
        picked = in_plan.to_numpy(float, copy=True)
        if self.found:
            move, ways = self.found
            by_node = np.full(len(move.sides) + 1, np.nan)
            by_node[move.zones.free] = np.average(ways.choices, axis=0, weights=ways.weights)
            picked = np.where(np.isnan(by_node[move.node_of]), picked, by_node[move.node_of])
        table = pd.DataFrame({"unit": problem.unit_ids, "picked": picked, "in_plan": in_plan})
        return table.assign(in_other_way=in_other & (other is not None), **self.ends)[picked > 0]
