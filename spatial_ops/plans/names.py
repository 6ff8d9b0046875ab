"""What the plans that rezone makes are called."""

from collections.abc import Container

RECOMMENDED = "recommended"
PLANNER = "planner"
OPTION = "option:"  # These three begin a name.
SCENARIO = "scenario:"
CLOSURE = "closure:"


def is_choice(name: str) -> bool:
    """Whether a drawn plan of this name is the recommended one, or one of its options."""
    return name == RECOMMENDED or name.startswith(OPTION)


def is_least_change(name: str) -> bool:
    return is_choice(name) or name.startswith((SCENARIO, CLOSURE))


def clear_of(proposals: Container[str], name: str) -> str:
    """A proposal may be called `planner` or `option:NAME`. The drawn plan then takes a star, which no proposal may."""
    return f"{name}*" if name in proposals else name


def meant_by(name: str, plans: Container[str]) -> str | None:
    """Users may leave off what a name begins with."""
    return next((one for start in ("", SCENARIO, OPTION, CLOSURE) if (one := start + name) in plans), None)
