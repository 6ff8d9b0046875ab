"""A level as the public may see it. The page, the packet, the workbook and the GeoPackage are made from this alone.

Its problems have no counts of groups, so nothing that is laid out from it can tell of one. The figures about groups
are asked of one gate, in the order of a board's questions: today, the lead plan, and then the others.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd

from spatial_ops.accounts.account import Account
from spatial_ops.accounts.burden import PUBLIC_BURDEN
from spatial_ops.accounts.displacement import moved_to_make_room
from spatial_ops.accounts.frontier import Frontier, frontier_of, share_gap
from spatial_ops.accounts.gate import ByGroup, Gate
from spatial_ops.accounts.rounding import Rounded
from spatial_ops.auditing.audit import Audit
from spatial_ops.auditing.audited_measures import NEUTRAL
from spatial_ops.auditing.moves.sentences import FLOW, Telling
from spatial_ops.auditing.neutral_telling import NeutralTelling
from spatial_ops.auditing.rows import with_figure, without_unconverged
from spatial_ops.auditing.verdict import Answers, seeming_conflicts, side_effects
from spatial_ops.closing.finding import Closures
from spatial_ops.goals import goal_of
from spatial_ops.notes import Note
from spatial_ops.plans.measures import DISSIMILARITY, absent_by_reason
from spatial_ops.plans.names import EXISTING, Kind
from spatial_ops.plans.plan import Plan
from spatial_ops.plans.problem import CLOSED_SCHOOL, Problem
from spatial_ops.plans.rule import GROUP_SHARE
from spatial_ops.plans.wording import wording
from spatial_ops.report.content import Groups, LevelResults, NeutralNotes, Plans, ShownSet
from spatial_ops.report.groups import long_table

Tables = Mapping[str, pd.DataFrame]
_PRIVATE = ("counts", "zone_groups", "frontier")
_MOVE = ["plan", *FLOW]


def publishable(problem: Problem, plans: Sequence[Plan], tables: Tables, closures: Closures | None) -> LevelResults:
    private = Plans(problem, {plan.name: Account(plan) for plan in plans})
    gate = Gate(private.shown)
    burdens = closures.public_burdens(gate) if closures else {}
    groups = _groups(gate, private) if problem.groups else None
    indices = groups.segregation if groups else {}
    public = _without_counts(problem, tables) | _audits(private, tables, indices)
    public |= _moves(private, public, gate)
    public["segregation"] = long_table(indices, "plan", "dissimilarity")
    public["closure_groups"] = _stacked(burdens, PUBLIC_BURDEN)
    of_neutral, neutral = _neutral(private, tables, gate)
    public |= of_neutral
    without_groups = cache(_without_groups)
    accounts = {plan.name: Account(_for_the_public(plan, without_groups(plan.problem))) for plan in plans}
    sets = [
        ShownSet(accounts[one.name], one.rank, one.is_emptiest, burdens.get(one.name, public["closure_groups"]))
        for one in (closures.shown if closures else ())
    ]
    notes = [*closures.noted, *closures.screen_notes] if closures else None
    frontier = _frontier(private, tables["frontier"], groups)
    absent = absent_by_reason(problem)
    return LevelResults(without_groups(problem), accounts, public, absent, groups, sets, notes, neutral, frontier)


def _for_the_public(plan: Plan, without_groups: Problem) -> Plan:
    """A rule or a goal about a group must still be told of. Neither one's notes hold a figure."""
    goal = goal_of(plan.problem)
    is_asked = plan.problem.settings.rules.group_share or (goal and goal.group)
    return replace(plan, problem=without_groups, drawn_under=plan.rules if is_asked else plan.drawn_under)


def _frontier(level: Plans, table: pd.DataFrame, groups: Groups | None) -> Frontier | None:
    plan = level.recommended.plan
    if table.empty or (goal := goal_of(plan.problem)) is None:
        return None
    cap = plan.rules.constraints.max_moved
    if not (goal.group and groups):
        return frontier_of(goal, table, cap)
    found = frontier_of(goal, table, cap, lambda name: groups.segregation[name][goal.group])
    shares = ({school: own[goal.group] for school, own in groups.zones[name].items()} for name in (EXISTING, plan.name))
    return found._replace(notes=[*found.notes, *share_gap(goal.group, *shares)])


def _without_groups(problem: Problem) -> Problem:
    return replace(problem, counts=problem.counts[problem.counts["kind"] != "group"])


def _without_counts(problem: Problem, tables: Tables) -> dict[str, pd.DataFrame]:
    public = {name: table for name, table in tables.items() if name not in _PRIVATE}
    breaches = public["breaches"]
    public["breaches"] = breaches.assign(amount=breaches["amount"].mask(breaches["rule"] == GROUP_SHARE))
    if problem.settings.objective.diversity:  # It holds the index, to every digit.
        public |= {
            name: one.assign(planner_objective=np.nan) for name, one in public.items() if "planner_objective" in one
        }
    return public


def _groups(gate: Gate, level: Plans) -> Groups:
    groups = Groups(gate.district(), {}, {}, {}, {}, {})
    for plan in (plan for plan in level.shown if plan.problem.groups):
        groups.zones[plan.name] = gate.zones(plan, is_todays=plan.kind == Kind.EXISTING)
        if (plan.problem.today == CLOSED_SCHOOL).any():
            groups.displaced[plan.name] = gate.displaced(plan)
            if plan.tallies.moved @ moved_to_make_room(plan):
                groups.others_moved[plan.name] = gate.others_moved(plan)
        if plan.tallies.moved.any():
            groups.movers[plan.name] = gate.movers(plan)
        (groups.segregation[plan.name],) = gate.segregation([plan])
    rest = [one.plan for name, one in level.accounts.items() if name not in groups.segregation]
    groups.segregation.update(zip((plan.name for plan in rest), gate.segregation(rest), strict=True))
    return groups


def _stacked(by_plan: Tables, columns: Sequence[str]) -> pd.DataFrame:
    filled = [table.assign(plan=name) for name, table in by_plan.items() if len(table)]
    return pd.concat(filled)[["plan", *columns]] if filled else pd.DataFrame(columns=["plan", *columns])


def _audits(level: Plans, tables: Tables, indices: Mapping[str, ByGroup]) -> dict[str, pd.DataFrame]:
    """Without unconverged figures. An index has its range and its rank only where it is shown itself."""
    shown = {(name, DISSIMILARITY + group): one for name in indices for group, one in indices[name].items()}
    rows = without_unconverged(tables["audit"].drop(columns="verdict")).assign(rounded_to=np.nan)
    is_index = _is_index(rows)
    rounded = [
        with_figure(row, shown.get((row["plan"], row["measure"]), Rounded()))
        for row in rows[is_index].to_dict("records")
    ]
    audit = pd.concat([rows[~is_index], pd.DataFrame(rounded, rows.index[is_index], rows.columns).astype(rows.dtypes)])
    audit = _with_remarks(level, audit.sort_index())
    is_withheld = is_index & audit["value"].isna()
    answers = tables["audit_answers"].set_index("plan")
    for name in audit["plan"][is_withheld].unique():
        about = (rows[rows["plan"] == name] for rows in (tables["audit_ensembles"], tables["audit_chains"]))
        account = level.accounts[name]
        notes = side_effects(account.plan, audit[~is_withheld & (audit["plan"] == name)], *about)
        answers.loc[name, "side_effects"] = account.say.paragraph([*notes, Note("segregation_withheld")])
    draws = tables["audit_draws"]
    return {
        "audit": audit[~is_withheld],
        "audit_draws": draws[~_is_index(draws)],
        "audit_answers": answers.reset_index(),
    }


def _with_remarks(level: Plans, rows: pd.DataFrame) -> pd.DataFrame:
    say = wording(level.problem)
    return rows.assign(remark=seeming_conflicts(rows).map(lambda code: say(Note(code)), na_action="ignore"))


def _neutral(level: Plans, tables: Tables, gate: Gate) -> tuple[dict[str, pd.DataFrame], NeutralNotes | None]:
    if level.today is None:
        return {}, None
    told = NeutralTelling(level.today.plan, tables["neutral_measures"], tables["neutral_borders"], gate)
    notes = NeutralNotes(*map(list, (told.on_segregation(), told.on_schools(), told.on_shape())))
    measures = _with_remarks(level, told.measures.assign(ensemble=NEUTRAL)).drop(columns="ensemble")
    return {"neutral_measures": measures, "neutral_borders": told.borders}, notes


def _moves(level: Plans, tables: Tables, gate: Gate) -> dict[str, pd.DataFrame]:
    """Worded again from what may be shown. A move that is unusual only in what is withheld offers no other way."""
    moves, measures = tables["audit_moves"], tables["audit_move_measures"]
    told = [
        Telling(level.accounts[name].plan, moves[moves["plan"] == name], measures[measures["plan"] == name], gate)
        for name in tables["audit_answers"]["plan"]
    ]
    moves = pd.concat(one.moves for one in told)
    units = tables["audit_move_units"]
    is_told = units.set_index(_MOVE).index.isin(moves[moves["is_unusual"]].set_index(_MOVE).index)
    return {
        "audit_answers": tables["audit_answers"].assign(moves=[one.answer for one in told]),
        "audit_moves": moves,
        "audit_move_measures": pd.concat(one.measures for one in told),
        "audit_move_units": units.assign(in_other_way=units["in_other_way"] & is_told),
    }


def public_answers(audit: Audit) -> Answers:
    """For a plan that is edited in public. Plans a unit apart can be audited in turn, so segregation is left out."""
    is_index = _is_index(audit.measures)
    if not is_index.any():
        return audit.answers
    notes = side_effects(audit.plan, audit.measures[~is_index], audit.ensembles, audit.chains)
    text = wording(audit.plan.problem).paragraph([*notes, Note("segregation_left_to_report")])
    return audit.answers._replace(side_effects=text)


def _is_index(table: pd.DataFrame) -> pd.Series:
    return table["measure"].str.startswith(DISSIMILARITY)
