"""What a plan makes worse than it is today, in words. These break no rule, but a board will be asked about them."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from spatial_ops.findings import children, some
from spatial_ops.plans.enrolment import TOLERANCE, outside
from spatial_ops.plans.feeders import small_feeds
from spatial_ops.plans.necks import NECK_M, Necks
from spatial_ops.plans.places import place_in_words
from spatial_ops.plans.plan import Plan
from spatial_ops.plans.tallies import SMALL_FLOW

NOTABLE = 0.15  # A smaller change in a zone's compactness or mean travel is not named.


class Harm(NamedTuple):
    kind: str
    school: str
    amount: float
    detail: str


def harms(plan: Plan) -> pd.DataFrame:
    """The gravest kinds first."""
    checks = (_necks, _of_zones, _of_walkers, _of_flows, _of_feeds) if plan.problem.has_today else ()
    return pd.DataFrame([harm for check in checks for harm in check(plan)], columns=list(Harm._fields))


def _necks(plan: Plan) -> Iterator[Harm]:
    problem = plan.problem
    necks = Necks(problem)
    for school, name in enumerate(problem.names):
        units = necks.newly_cut_off(school, np.flatnonzero(plan.zone == school))
        if len(units):
            students = float(problem.students[units].sum())
            detail = f"{name} has {children(students)} linked to it only by a strip under {NECK_M:.0f} m wide"
            where = place_in_words(problem, units) or some(problem.unit_ids[units], 3)
            yield Harm("neck", problem.school_ids[school], students, f"{detail} ({where})")


def _of_zones(plan: Plan) -> Iterator[Harm]:
    today = Plan(plan.problem, plan.problem.today).zones.query("units > 0")
    zones = plan.zones.merge(today, on="school", suffixes=("", "_today"))
    for zone in zones[zones["pieces"] > zones["pieces_today"]].itertuples():
        detail = f"the zone of {zone.name} is in {zone.pieces} pieces, against {zone.pieces_today} today"
        yield Harm("pieces", zone.school, zone.pieces - zone.pieces_today, detail)
    band = zones["band_low"], zones["band_high"]
    zones["worsening"] = outside(zones["utilisation"], *band) - outside(zones["utilisation_today"], *band)
    for zone in zones[zones["worsening"] > TOLERANCE].itertuples():
        before, after = map(plan.problem.how_full, (zone.utilisation_today, zone.utilisation))
        detail = f"{zone.name} goes from {before} to {after}, outside the band"
        yield Harm("utilisation", zone.school, zone.worsening, detail)
    zones["loss"] = 1 - zones["compactness"] / zones["compactness_today"]
    for zone in zones[zones["loss"] > NOTABLE].sort_values("loss", ascending=False).itertuples():
        detail = f"the compactness of {zone.name} falls from {zone.compactness_today:.0f} to {zone.compactness:.0f}"
        yield Harm("compactness", zone.school, zone.loss, detail)
    zones["gain"] = zones["mean_travel"] / zones["mean_travel_today"] - 1
    words = plan.problem.travel_words
    for zone in zones[zones["gain"] > NOTABLE].sort_values("gain", ascending=False).itertuples():
        before = words(zone.mean_travel_today)
        after = words(zone.mean_travel)
        detail = f"the mean {words.noun} to {zone.name} grows from {before} to {after}"
        yield Harm("travel", zone.school, zone.gain, detail)


def _of_walkers(plan: Plan) -> Iterator[Harm]:
    problem = plan.problem
    if problem.walkers.any():
        lost = pd.Series(plan.tallies.walkers_lost).groupby(problem.units["school"]).sum()
        for school, students in lost[lost > 0].items():
            name = problem.school_names[school]
            yield Harm("walkers", school, students, f"{children(students)} who can walk to {name} could no longer walk")


def _of_flows(plan: Plan) -> Iterator[Harm]:
    names = plan.problem.school_names
    flows = {(flow.from_school, flow.to_school): flow.students for flow in plan.moves.dropna().itertuples()}
    for (sender, receiver), students in flows.items():
        if students < SMALL_FLOW - TOLERANCE:
            detail = f"a small move, of {children(students)}, from {names[sender]} to {names[receiver]}"
            yield Harm("small_flow", receiver, students, detail)
        if sender < receiver and (receiver, sender) in flows:
            both = students + flows[receiver, sender]
            yield Harm("swap", receiver, both, f"{names[sender]} and {names[receiver]} send each other students")


def _of_feeds(plan: Plan) -> Iterator[Harm]:
    for feed in small_feeds(plan.problem, plan.zone, only_new=True):
        yield Harm(
            "small_feed", plan.problem.school_ids[feed.school], feed.students, f"a new small feed: {feed.detail}"
        )
