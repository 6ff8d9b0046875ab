"""What a plan makes worse than it is today. These break no rule, but a board will be asked about them."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from spatial_ops.notes import Note
from spatial_ops.plans.enrolment import TOLERANCE, outside
from spatial_ops.plans.feeders import small_feeds
from spatial_ops.plans.necks import NECK_M, Necks
from spatial_ops.plans.plan import Plan, todays_plan
from spatial_ops.plans.tallies import SMALL_FLOW, Tallies

NOTABLE = 0.15  # A smaller change in a zone's compactness or mean travel is not named.


class Harm(NamedTuple):
    kind: str
    school: str
    amount: float
    note: Note


def harms(plan: Plan) -> list[Harm]:
    """The gravest kinds first."""
    checks = (
        (_of_magnets, _necks, _of_zones, _of_walkers, _of_trips, _of_flows, _of_feeds) if plan.problem.has_today else ()
    )
    return [harm for check in checks for harm in check(plan)]


def _harm(kind: str, school: str, amount: float, **values: object) -> Harm:
    return Harm(kind, school, amount, Note(f"harm_of_{kind}", school=school, amount=amount, **values))


def _necks(plan: Plan) -> Iterator[Harm]:
    problem = plan.problem
    necks = Necks(problem)
    for row, school in enumerate(problem.school_ids):
        if len(units := necks.newly_cut_off(row, np.flatnonzero(plan.zone == row))):
            students = float(problem.students[units].sum())
            yield _harm("neck", school, students, width=NECK_M, units=problem.unit_ids[units].tolist())


def _of_zones(plan: Plan) -> Iterator[Harm]:
    today = todays_plan(plan.problem).zones.query("units > 0")
    zones = plan.zones.merge(today, on="school", suffixes=("", "_today"))
    for zone in zones[zones["pieces"] > zones["pieces_today"]].itertuples():
        yield _harm("pieces", zone.school, zone.pieces - zone.pieces_today, before=zone.pieces_today, after=zone.pieces)
    band = zones["band_low"], zones["band_high"]
    zones["worsening"] = outside(zones["utilisation"], *band) - outside(zones["utilisation_today"], *band)
    for zone in zones[zones["worsening"] > TOLERANCE].itertuples():
        yield _harm("utilisation", zone.school, zone.worsening, before=zone.utilisation_today, after=zone.utilisation)
    zones["loss"] = 1 - zones["compactness"] / zones["compactness_today"]
    for zone in zones[zones["loss"] > NOTABLE].sort_values("loss", ascending=False).itertuples():
        yield _harm("compactness", zone.school, zone.loss, before=zone.compactness_today, after=zone.compactness)
    zones["gain"] = zones["mean_travel"] / zones["mean_travel_today"] - 1
    for zone in zones[zones["gain"] > NOTABLE].sort_values("gain", ascending=False).itertuples():
        yield _harm("travel", zone.school, zone.gain, before=zone.mean_travel_today, after=zone.mean_travel)


def _of_magnets(plan: Plan) -> Iterator[Harm]:
    """They have no band, but one that hosts others' transfers may come to have more students than seats."""
    before, after = (one.magnet_loads.drop_duplicates("school") for one in (plan.problem.reopened, plan.problem))
    for row in after.merge(before, on="school", suffixes=("", "_today")).itertuples():
        if (excess := row.utilisation - max(1, row.utilisation_today)) > TOLERANCE:
            yield _harm("magnet", row.school, excess, before=row.utilisation_today, after=row.utilisation)


def _of_walkers(plan: Plan) -> Iterator[Harm]:
    problem = plan.problem
    if problem.walkers.any():
        lost = pd.Series(plan.tallies.walkers_lost).groupby(problem.units["school"]).sum()
        for school, students in lost[lost > 0].items():
            yield _harm("walkers", school, students)


def _of_trips(plan: Plan) -> Iterator[Harm]:
    """A mean hides the few whose own trip more than doubles, and grows by more than a mean zone's radius."""
    problem = plan.problem
    if not problem.has_travel:
        return
    before, after = Tallies(problem, problem.today).trips, plan.tallies.trips
    is_long = after - before > np.maximum(before, problem.travel_scale)
    is_long &= (problem.today >= 0) & (problem.students > 0)
    for school in np.unique(plan.zone[is_long]):
        units = np.flatnonzero(is_long & (plan.zone == school))
        worst = units[(after - before)[units].argmax()]
        students = float(problem.students[units].sum())
        yield _harm("long_trip", problem.school_ids[school], students, before=before[worst], after=after[worst])


def _of_flows(plan: Plan) -> Iterator[Harm]:
    moves = plan.moves.dropna().query("units > 0")
    flows = {(flow.from_school, flow.to_school): flow.students for flow in moves.itertuples()}
    for (sender, receiver), students in flows.items():
        if students < SMALL_FLOW - TOLERANCE:
            yield _harm("small_flow", receiver, students, sender=sender)
        if sender < receiver and (receiver, sender) in flows:
            yield _harm("swap", receiver, students + flows[receiver, sender], sender=sender)


def _of_feeds(plan: Plan) -> Iterator[Harm]:
    for feed in small_feeds(plan.problem, plan.zone, only_new=True):
        yield _harm("small_feed", plan.problem.school_ids[feed.school], feed.students, feed=feed.note)
