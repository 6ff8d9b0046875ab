"""Sets of schools to close, in words and figures that a board may read."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from spatial_ops.closing.closure import Closure
from spatial_ops.findings import count, listed, some
from spatial_ops.plans.measure import BRIEFLY
from spatial_ops.plans.measures import utilisation_range
from spatial_ops.plans.plan import Plan
from spatial_ops.privacy import is_small, rounded, step_for
from spatial_ops.report.content import set_label


def side_by_side(closures: Sequence[Closure]) -> pd.DataFrame:
    """A column for today and for each set, and a row for each figure."""
    columns = {"Today": _of_plan(closures[0].today)} | {set_label(one.name): _of_closure(one) for one in closures}
    rows = dict.fromkeys(label for column in reversed(columns.values()) for label in column)
    return pd.DataFrame(columns).reindex(list(rows)).fillna("–")


def _of_closure(closure: Closure) -> dict[str, str]:
    problem = closure.problem
    lines = {"Displaced": f"{closure.students_displaced:,.0f}"}
    if problem.reopened.enrolment.transfers.any():
        lines["Of them, from outside the zone"] = f"{problem.transfers_displaced:,.0f}"
    lines["Others moved"] = f"{closure.others_moved:,.0f}"
    if trips := closure.displaced_trips:
        for when, trip in zip(("today", "after"), trips, strict=True):
            lines[f"Mean trip of the displaced, {when}"] = problem.travel_words(trip)
    if problem.reopened.schools["cost"].notna().any():
        lines["Saves in a year"] = "not known" if closure.savings is None else f"{closure.savings:,.0f}"
    return lines | _of_plan(closure)


def _of_plan(plan: Plan) -> dict[str, str]:
    lines = plan.summary(BRIEFLY)
    for year, later in plan.measures["forecasts"].items():
        lines[f"Utilisation in {year}"] = utilisation_range(plan.problem, later)
    return lines | {"Rules broken": str(len(plan.broken))}


def headline(closure: Closure) -> str:
    others = f"moves {closure.others_moved:,.0f} more" if closure.others_moved >= 0.5 else "moves nobody else"
    text = f"{_closing(closure)} displaces {count(round(closure.students_displaced), 'student')} and {others}"
    text += f", and saves {closure.savings:,.0f} a year." if closure.savings is not None else "."
    if closure.broken:
        details = some((one.detail for one in closure.rarest_first), 2, "; ")
        return f"{text} Its plan does not meet every rule: {details}."
    return f"{text} Its plan meets every rule."


def _closing(closure: Closure) -> str:
    return closure.title.replace("Close", "Closing", 1)


def details(closure: Closure, burden: pd.DataFrame) -> list[str]:
    """`burden` is the public one."""
    return [_receivers_in_words(closure), *_burden_in_words(burden), *closure.problem.notes]


def _receivers_in_words(closure: Closure) -> str:
    full = closure.problem.how_full
    taken = (
        f"{row.students:,.0f} to {row.name} ({full(row.utilisation_today)} to {full(row.utilisation)} full)"
        for row in closure.receivers.itertuples()
        if row.students >= 0.5
    )
    return f"The displaced go: {listed(taken, 12) or 'nowhere, as there are none'}."


def public_burden(closure: Closure, todays_shares: pd.DataFrame | None = None) -> pd.DataFrame:
    """Rounded, and without small counts. Beside a table of today's shares, it must not give a hidden one away."""
    burden = closure.burden.drop(columns="students")
    if burden.empty:
        return burden
    threshold = closure.problem.settings.report.suppress_below
    residents = closure.students_displaced - closure.problem.transfers_displaced
    step = step_for(residents, threshold)
    is_shown = ~is_small(closure.burden["students"].to_numpy(), np.array(residents), threshold) & ~np.isnan(step)
    if todays_shares is not None:
        zones = todays_shares.loc[todays_shares.index.intersection(closure.close)]
        is_shown &= burden["group"].map(zones.notna().all()).to_numpy()
    return burden.assign(
        share=np.where(is_shown, rounded(burden["share"], step), np.nan),
        district_share=burden["district_share"].round(2).where(is_shown),
        percentile=burden["percentile"].round().where(is_shown),
    )


def _burden_in_words(burden: pd.DataFrame) -> Iterator[str]:
    for row in burden.itertuples():
        name = row.group[:1].upper() + row.group[1:]
        if pd.isna(row.share):
            yield f"{name}: withheld, as the figures would tell of too few students."
            continue
        text = f"{name}: {row.share:.0%} of the closed zones' students, and {row.district_share:.0%} of the district's."
        if pd.notna(row.percentile):
            side, share = ("higher", row.percentile) if row.percentile >= 50 else ("lower", 100 - row.percentile)
            text += f" That is {side} than in {min(share, 99):.0f}% of {row.among}."
        yield text
