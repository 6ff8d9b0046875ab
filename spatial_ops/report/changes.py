"""The recommended plan's changes, by the school that they serve, each with a map zoomed to it."""

from typing import Any, NamedTuple

import numpy as np

from spatial_ops.accounts.account import Account
from spatial_ops.accounts.flows import Flow
from spatial_ops.notes import Note
from spatial_ops.report.colours import Palette
from spatial_ops.report.maps import Atlas
from spatial_ops.words.wording import Wording


class Told(NamedTuple):
    """A flow in words, with the number that it has on a map."""

    number: int
    flow: Flow
    who: str
    why: str
    whence: str

    @classmethod
    def of(cls, account: Account, flow: Flow, number: int, say: Wording | None = None) -> "Told":
        sentences = (Note("plainly", clause=clause) for clause in (flow.who, account.reasons[flow].note))
        return cls(number, flow, *(say or account.say).each([*sentences, flow.whence]))


def changes(account: Account, atlas: Atlas | None, palette: Palette) -> list[dict[str, Any]]:
    """The one with the most students is first. Flows are numbered through the level."""
    by_school: dict[int, list[Flow]] = {}
    for flow, reason in account.reasons.items():
        by_school.setdefault(reason.serves, []).append(flow)
    found: list[dict[str, Any]] = []
    first = 1
    for school, flows in sorted(by_school.items(), key=lambda pair: -np.sum([flow.students for flow in pair[1]])):
        told = [Told.of(account, flow, number) for number, flow in enumerate(flows, first)]
        numbered = {one.number: one.flow for one in told}
        has_land = any(len(flow.units) for flow in flows)
        drawn = atlas.of_flows(account.plan, palette, numbered) if atlas and has_land else None
        found.append({"school": list(account.problem.school_names.values())[school], "flows": told, "map": drawn})
        first += len(flows)
    return found
