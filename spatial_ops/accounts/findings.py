"""What there is to say of a plan, as notes. The terminal, the report and the packet choose among these."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from spatial_ops.accounts.account import Account
from spatial_ops.accounts.displacement import Displacement
from spatial_ops.accounts.rounding import Rounded
from spatial_ops.formats.year_names import school_year
from spatial_ops.notes import Note
from spatial_ops.phasing.policy import plans_first_year
from spatial_ops.phasing.years import PhaseIn
from spatial_ops.plans.enrolment import OUTSIDE, TOLERANCE
from spatial_ops.plans.names import Kind
from spatial_ops.plans.plan import Plan, todays_plan
from spatial_ops.plans.problem import Problem
from spatial_ops.plans.years import when
from spatial_ops.settings import of_level


def size(problem: Problem) -> Iterator[Note]:
    yield Note("students_and_seats", students=problem.everyone, seats=problem.seats)
    yield from magnets(problem)
    if problem.follows_attendance:
        yield Note("residents_beside", residents=problem.residents.sum())
    if problem.has_today and (unzoned := problem.students[problem.units["school"].isna()].sum()):
        yield Note("unzoned_today", students=unzoned)


def magnets(problem: Problem) -> Iterator[Note]:
    for row in problem.magnets_this_year.itertuples():
        yield Note("magnet_counts", school=row.school, students=row.students, seats=row.capacity)


def attendance(problem: Problem) -> Note:
    low, high = problem.capture_rates.min(), problem.capture_rates.max()
    is_one_rate = round(low, 2) == round(high, 2)
    rates = Note("one_rate", rate=low) if is_one_rate else Note("range_of_rates", low=low, high=high)
    return Note("who_attends", rates=rates, transfers=problem.enrolment.transfers.sum())


def travel_source(problem: Problem) -> Note:
    if len(problem.travel):
        return Note("travel_by_table")
    return Note("travel_by_streets" if len(problem.trips) else "travel_in_lines")


def shared_band(problem: Problem) -> Note | None:
    """None where the schools' bands differ."""
    lows, highs = ({*ends.tolist()} for ends in problem.band())
    return Note("band_of_all", low=100 * lows.pop(), high=highs.pop()) if len(lows) == len(highs) == 1 else None


def band(problem: Problem) -> Note:
    return shared_band(problem) or Note("band_of_each")


def moved(plan: Plan) -> Note:
    return Note("students_and_share", students=plan.measures["students_moved"], share=plan.measures["moved_share"])


def beside_the_moved(plan: Plan) -> Iterator[Note]:
    """Those of them who live in no unit that moves, and those who live there."""
    if transfers := plan.problem.transfers.moved:
        yield Note("moved_from_elsewhere", students=transfers)
    if plan.problem.follows_attendance and plan.measures["residents_moved"]:
        yield Note("moved_residents", residents=plan.measures["residents_moved"])


def standing(plan: Plan, band: Note) -> Note:
    """How many schools are outside the band."""
    schools = len(plan.problem.schools)
    outside = plan.measures["schools_outside"]
    note = Note("some_outside" if outside else "all_within", outside=outside, schools=schools, band=band)
    idle = plan.problem.school_ids[plan.tallies.units == 0].tolist()
    return Note("and_without_zone", standing=note, idle=idle, number=len(idle)) if idle else note


def today(plan: Plan, band: Note) -> Note:
    utilisation = plan.tallies.utilisation
    emptiest, fullest = plan.problem.school_ids[[utilisation.argmin(), utilisation.argmax()]]
    ends = {"emptiest": emptiest, "low": utilisation.min(), "fullest": fullest, "high": utilisation.max()}
    return Note("today_stands", standing=standing(plan, band), **ends)


def change(plan: Plan) -> Iterator[Note]:
    if not plan.measures["schools_changed"] and not plan.measures["students_moved"]:
        yield Note("no_school_changes")
        return
    yield Note("it_moves", moved=moved(plan), changed=plan.measures["schools_changed"])
    yield from beside_the_moved(plan)


def side_effects(account: Account) -> Iterator[Note]:
    if account.harms:
        yield Note("side_effects", harms=[harm.note for harm in account.harms])


def outlook(plan: Plan, subject: Note) -> Iterator[Note]:
    """Of the last forecast year, and then of the schools that are outside only before it."""
    if plan.forecasts.empty:
        return
    years = plan.problem.enrolment.years
    now = plan.zones.set_index("school")["band"]
    then, before = [], []
    for school, rows in plan.forecasts.groupby("school", sort=False):
        is_outside = [band in OUTSIDE for band in (now[school], *rows["band"])]
        if is_outside[-1]:
            code = "school_long_at" if sum(is_outside) > 1 else "school_at"
            utilisation = rows["utilisation"].iloc[-1]
            then.append(Note(code, school=school, utilisation=utilisation, when=when(years, is_outside)))
        elif any(is_outside[1:]):
            before.append(Note("school_when", school=school, when=when(years, is_outside)))
    if then:
        yield Note("outside_at_last", subject=subject, year=years[-1], number=len(then), schools=then)
    else:
        yield Note("within_at_last" if before else "always_within", subject=subject, year=years[-1])
    if before:
        yield Note("outside_earlier", schools=before)


def lasting(plan: Plan) -> Iterator[Note]:
    """The range of enrolment over which it holds, and the schools at its ends."""
    low, high = plan.measures["holds_from"], plan.measures["holds_to"]
    counts = Note("counts_and_forecasts" if plan.measures["forecasts"] else "todays_counts")
    counts = Note("planned_counts") if other_counts(plan.problem) else counts
    holds = low is not None and low <= TOLERANCE and high >= -TOLERANCE
    if holds:
        yield Note("holds" if round(low, 3) or round(high, 3) else "barely_holds", low=low, high=high, counts=counts)
    else:
        yield Note("never_holds") if low is None else Note("holds_elsewhere", low=low, high=high, counts=counts)
    under, over = plan.limits
    for limit, with_room, without in ((over, "first_over", "at_the_top"), (under, "first_under", "at_the_bottom")):
        if limit:
            code = with_room if limit.students else without
            yield Note(code, first=Note("the_first" if holds else "the_first_inside"), **limit._asdict())


def other_counts(problem: Problem) -> Note | None:
    """Where a scenario does not have today's students."""
    return next((note for note in problem.changes if note.code == "plans_for"), None)


def buses(plan: Plan, phased: PhaseIn | None = None) -> list[Note]:
    return [*riders(plan, phased), *what_riders_are(plan.problem)]


def riders(plan: Plan, phased: PhaseIn | None = None) -> Iterator[Note]:
    """Nothing where the district states no walking reach."""
    problem = plan.problem
    if "bus_riders" in plan.absent:
        return
    reach = (
        Note("beyond_walk_zones") if problem.reach_is_by_walk_zones else Note("beyond_metres", reach=problem.reach_m)
    )
    if problem.has_today and plan.kind != Kind.EXISTING:
        yield Note(
            "riders_and_today", reach=reach, own=_riders(plan.measures), today=_riders(todays_plan(problem).measures)
        )
    else:
        yield Note("riders", reach=reach, own=_riders(plan.measures))
    if phased and (phased.buses["bus_riders"].round() != round(plan.measures["bus_riders"])).any():
        unchanged = replace(phased, plan=todays_plan(problem)).buses["bus_riders"]
        rows = phased.buses.iterrows()
        years = [Note("riders_in_year", year=year, riders=_riders(row), today=unchanged[year]) for year, row in rows]
        yield Note("riders_by_year", years=years)


def what_riders_are(problem: Problem) -> Iterator[Note]:
    if problem.needs_a_bus is None:
        return
    yield Note("riders_are_a_count")
    if problem.reopened.transfers.by_school.any():
        yield Note("riders_leave_out_transfers")


def _riders(figures: Mapping[str, Any]) -> Note:
    cost = figures["bus_cost"]
    return Note("as_count" if pd.isna(cost) else "riders_at_a_cost", value=figures["bus_riders"], cost=cost)


def start(problem: Problem) -> Note:
    is_stated = of_level(problem.settings.phase_in.first_year, problem.level) is not None
    return Note("starts_in" if is_stated else "no_start_is_set", year=school_year(plans_first_year(problem)))


def breaches(plan: Plan) -> list[Note]:
    return [breach.note for breach in plan.rarest_first]


def closure(account: Account, displaced: Displacement) -> Iterator[Note]:
    """Its headline."""
    others = Note("moves_others", students=displaced.others_moved)
    note = Note(
        "closing_displaces",
        schools=displaced.schools,
        students=displaced.students,
        others=others if displaced.others_moved >= 0.5 else Note("moves_nobody_else"),
    )
    yield (
        Note("plainly", clause=note)
        if displaced.savings is None
        else Note("and_saves", clause=note, savings=displaced.savings)
    )
    broken = breaches(account.plan)
    yield Note("its_plan_breaks", breaches=broken) if broken else Note("its_plan_is_lawful")


def receivers(displaced: Displacement) -> Note:
    taken = [
        Note("taken_by", students=row.students, school=row.school, before=row.utilisation_today, after=row.utilisation)
        for row in displaced.receivers.itertuples()
        if row.students >= 0.5
    ]
    return Note("displaced_go", taken=taken) if taken else Note("none_displaced")


def borne(group: str, displaced: Rounded, others: Rounded, district: Rounded) -> Note | None:
    """A group's share of a closure. None where neither part may be shown."""
    parts = {"of_closed_zones": displaced, "of_others_moved": others}
    shares = [Note(code, share=one.as_share) for code, one in parts.items() if one.is_shown]
    return Note("burden", group=group, shares=shares, district=district.as_share) if shares else None


def burden(public: pd.DataFrame) -> Iterator[Note]:
    for row in public.itertuples():
        share, district = Rounded(row.share, row.rounded_to), Rounded(row.district_share, row.district_rounded_to)
        others = Rounded(row.others_share, row.others_rounded_to)
        if (note := borne(row.group, share, others, district)) is None:
            yield Note("burden_withheld", group=row.group)
            continue
        if pd.notna(row.percentile):
            note = Note("burden_among", burden=note, among=row.among, higher=row.sets_higher, lower=row.sets_lower)
        yield note


def phasing(found: PhaseIn) -> Iterator[Note]:
    (own,) = found.policies[found.policies["is_chosen"]].itertuples()
    policy = found.policy
    if not own.staying:
        yield Note(
            "nobody_would_stay" if policy.stay else "at_once_in", policy=policy.title, year=policy.first_school_year
        )
        return
    who = Note("all_who_may") if policy.take_up == 1 else Note("share_who_may", share=policy.take_up)
    about = {"policy": policy.title, "who": who, "students": own.staying, "year": policy.first_school_year}
    yield Note("staying_for_years" if own.years > 1 else "staying_for_a_year", years=own.years, **about)
    if found.held_back.empty:
        yield Note("relief_at_once")
        return
    years = found.buses.index.tolist()
    schools = []
    for row in (
        found.held_back.sort_values("excess", ascending=False, kind="stable").drop_duplicates("school").itertuples()
    ):
        own_years = {*found.held_back["school_year"][found.held_back["school"] == row.school]}
        about = {"school": row.school, "utilisation": row.utilisation, "year": row.school_year}
        span = when(years, [year in own_years for year in years])
        schools.append(Note("long_held_back" if len(own_years) > 1 else "held_back", when=span, **about))
    yield Note("relief_later", year=own.relief_school_year, schools=schools)
