"""Where the students go who attend a school from outside its zone, if it closes or no longer hosts them."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from spatial_ops.arrays import Floats
from spatial_ops.settings import HOME


class Hosted(NamedTuple):
    sender: str
    host: str
    students: float


class Transfers(NamedTuple):
    by_school: pd.Series  # By id: those whom it hosts, once these have moved.
    hosted: list[Hosted]  # Those who go to another host together.
    spread: dict[str, Floats]  # By sender and unit: those who go to the unit's school, whichever that is.
    moved: float


def transfers(today: pd.Series, hosts: Mapping[str, str | None], units: pd.DataFrame, students: Floats) -> Transfers:
    """`today` is by school. In `hosts`, None sends them where the school's zone goes. `students` attend, by unit."""
    by_school = today.mask(today.index.isin(list(hosts)), 0.0)
    hosted = []
    spread = {}
    for school, host in hosts.items():
        if not (number := float(today[school])):
            continue
        is_own = (units["school"] == school).to_numpy()
        if host is None:
            spread[school] = _shared(number, students * is_own, students)
        elif host == HOME:
            spread[school] = _at_home(number, units["students"].to_numpy(float), students, ~is_own)
        else:
            hosted.append(Hosted(school, host, number))
            by_school[host] += number
    return Transfers(by_school, hosted, spread, float(today[list(hosts)].sum()))


def _at_home(number: float, residents: Floats, students: Floats, is_elsewhere: Floats) -> Floats:
    """They are among the children who do not attend their zone's school, if the figures leave enough of those."""
    absent = (residents - students) * is_elsewhere
    return _shared(number, absent * (absent.sum() >= number), residents * is_elsewhere, residents)


def _shared(number: float, *weights: Floats) -> Floats:
    """In proportion to the first of these that counts anybody."""
    chosen = next(one for one in weights if np.any(one))
    return number * chosen / chosen.sum()
