"""What there is to say of a plan, as notes. The terminal, the report and the packet choose among these."""

from collections.abc import Iterator

import pandas as pd

from spatial_ops.accounts.account import Account
from spatial_ops.accounts.displacement import Displacement
from spatial_ops.accounts.rounding import Rounded
from spatial_ops.notes import Note
from spatial_ops.phasing.years import PhaseIn
from spatial_ops.plans.plan import Plan
from spatial_ops.plans.problem import Problem


def size(problem: Problem) -> Iterator[Note]:
    yield Note("students_and_seats", students=problem.everyone, seats=problem.seats)
    yield from magnets(problem)
    if problem.follows_attendance:
        yield Note("residents_beside", residents=problem.residents.sum())
    if problem.has_today and (unzoned := problem.students[problem.units["school"].isna()].sum()):
        yield Note("unzoned_today", students=unzoned)


def magnets(problem: Problem) -> Iterator[Note]:
    for row in problem.magnet_loads[: len(problem.magnets)].itertuples():
        yield Note("magnet_counts", school=row.school, students=row.students, seats=row.capacity)


def attendance(problem: Problem) -> Note:
    low, high = problem.capture_rates.min(), problem.capture_rates.max()
    is_one_rate = round(low, 2) == round(high, 2)
    rates = Note("one_rate", rate=low) if is_one_rate else Note("range_of_rates", low=low, high=high)
    return Note("who_attends", rates=rates, transfers=problem.enrolment.transfers.sum())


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
    last = plan.problem.enrolment.years[-1]
    outside = plan.forecasts[plan.forecasts["band"].isin(["under", "over"])]
    then = outside[outside["forecast_year"] == last]
    before = outside[~outside["school"].isin(then["school"])].drop_duplicates("school")
    if len(then):
        schools = [Note("school_at", school=row.school, utilisation=row.utilisation) for row in then.itertuples()]
        yield Note("outside_at_last", subject=subject, year=last, number=len(then), schools=schools)
    else:
        yield Note("within_at_last" if len(before) else "always_within", subject=subject, year=last)
    if len(before):
        schools = [Note("school_in_year", school=row.school, year=row.forecast_year) for row in before.itertuples()]
        yield Note("outside_earlier", schools=schools)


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


def burden(public: pd.DataFrame) -> Iterator[Note]:
    for row in public.itertuples():
        share, district = Rounded(row.share, row.rounded_to), Rounded(row.district_share, row.district_rounded_to)
        if not share.is_shown:
            yield Note("burden_withheld", group=row.group)
            continue
        note = Note("burden", group=row.group, share=share.as_share, district=district.as_share)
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
    worst = found.held_back.drop_duplicates("school").sort_values("utilisation", ascending=False)
    schools = [
        Note("held_back", school=row.school, utilisation=row.utilisation, year=row.school_year)
        for row in worst.itertuples()
    ]
    yield Note("relief_later", year=own.relief_school_year, schools=schools)
