"""The kinds of plan, and what each is called. A name is made from a kind and a label, and is never taken apart."""

from collections.abc import Container
from enum import StrEnum

from spatial_ops.notes import Note


class Kind(StrEnum):
    EXISTING = "existing"
    PROPOSAL = "proposal"
    METHOD = "method"
    RECOMMENDED = "recommended"
    OPTION = "option"
    PLANNER = "planner"
    SCENARIO = "scenario"
    CLOSURE = "closure"


EXISTING, RECOMMENDED, PLANNER = Kind.EXISTING.value, Kind.RECOMMENDED.value, Kind.PLANNER.value  # As names.
CHOICES = (Kind.RECOMMENDED, Kind.OPTION)
LEAST_CHANGE = (*CHOICES, Kind.SCENARIO, Kind.CLOSURE)
_WITH_A_LABEL = (Kind.SCENARIO, Kind.OPTION, Kind.CLOSURE)
CAPS = (0.01, 0.025, 0.05, 0.10, 0.20)  # At which a trade-off, or a goal's frontier, has a plan.
AT_CAP = {cap: f"moving-{100 * cap:g}" for cap in CAPS}
OPTION_TITLES = {
    "headroom": Note("more_headroom"),
    "feeders": Note("cleaner_feeders"),
    "alternative-1": Note("alternative", number=1),
    "alternative-2": Note("alternative", number=2),
    "fewest-moved": Note("fewest_moved"),
    **{label: Note("moving_up_to", cap=100 * cap) for cap, label in AT_CAP.items()},
}


def name_of(kind: Kind, label: str = "") -> str:
    return f"{kind}:{label}" if kind in _WITH_A_LABEL else label or kind.value


def title_of(kind: Kind, label: str) -> Note:
    return Note(f"title_of_{kind}", label=OPTION_TITLES[label] if kind == Kind.OPTION else label)


def clear_of(proposals: Container[str], name: str) -> str:
    """A proposal may be called `planner` or `option:NAME`. The drawn plan then takes a star, which no proposal may."""
    return f"{name}*" if name in proposals else name


def meant_by(typed: str, plans: Container[str]) -> str | None:
    """Users may give a label for a name."""
    names = [typed, *(name_of(kind, typed) for kind in _WITH_A_LABEL)]
    return next((name for name in names if name in plans), None)
