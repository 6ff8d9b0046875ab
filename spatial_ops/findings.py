"""Errors and warnings about users' input: the file, the place, the cause and the way out."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from difflib import get_close_matches

_JOINTS = "and", "more"


@dataclass(frozen=True)
class Finding:
    file: str
    place: str
    cause: str
    remedy: str = ""
    is_error: bool = True
    units: tuple[str, ...] = ()
    lonlats: tuple[tuple[float, float], ...] = ()
    proposal: str | None = None  # The proposal that is left out for this fault; the rest of the level is read.
    is_guess: bool = False  # One that passed its cross-check, and so is no warning.

    @property
    def lonlat(self) -> tuple[float, float] | None:
        """The first of its points on the map."""
        return self.lonlats[0] if self.lonlats else None

    def __str__(self) -> str:
        where = ", ".join(part for part in (self.file, self.place) if part)
        return f"{where}: {self.cause}. {self.remedy}".strip()


class InputError(ValueError):
    """Input that cannot be used. `findings` lists every problem."""

    def __init__(self, findings: Sequence[Finding]) -> None:
        super().__init__(list(findings))
        self.findings = list(findings)

    def __str__(self) -> str:
        return "\n".join(map(str, self.findings))


def refusal(file: str, place: str, cause: str, remedy: str) -> InputError:
    return InputError([Finding(file, place, cause, remedy)])


class Findings:
    """Collects problems, so that a user sees them all at once."""

    def __init__(self) -> None:
        self._found: dict[Finding, None] = {}

    def __iter__(self) -> Iterator[Finding]:
        return iter(self._found)

    def extend(self, findings: Iterable[Finding]) -> None:
        self._found.update(dict.fromkeys(findings))

    def error(self, file: str, place: str, cause: str, remedy: str, units: Iterable[str] = ()) -> None:
        self.extend([Finding(file, place, cause, remedy, True, tuple(units))])

    def warn(self, file: str, place: str, cause: str, remedy: str = "", units: Iterable[str] = ()) -> None:
        self.extend([Finding(file, place, cause, remedy, False, tuple(units))])

    def guess(self, file: str, place: str, cause: str, remedy: str) -> None:
        self.extend([Finding(file, place, cause, remedy, False, is_guess=True)])

    @property
    def errors(self) -> list[Finding]:
        return [finding for finding in self if finding.is_error]

    @property
    def warnings(self) -> list[Finding]:
        return [finding for finding in self if not (finding.is_error or finding.is_guess)]

    @property
    def guesses(self) -> list[Finding]:
        return [finding for finding in self if finding.is_guess]

    @contextmanager
    def collecting(self) -> Iterator[None]:
        """Record the block's InputError and carry on after it."""
        try:
            yield
        except InputError as error:
            self.extend(error.findings)

    def raise_errors(self) -> None:
        if self.errors:
            raise InputError(self.errors)


def did_you_mean(word: str, choices: Iterable[str]) -> str:
    """A suggestion with a trailing space, or nothing where no choice is close."""
    by_folded = {choice.casefold(): choice for choice in choices}
    close = get_close_matches(word.casefold(), by_folded, n=1)
    return f'Did you mean "{by_folded[close[0]]}"? ' if close else ""


def some(items: Iterable[object], most: int = 6, between: str = ", ", joints: tuple[str, str] = _JOINTS) -> str:
    """A list cut short for a message: "a, b and 4 more"."""
    words = [str(item) for item in items]
    before = " " if between == ", " else between
    rest = f"{before}{joints[0]} {len(words) - most:,} {joints[1]}" if len(words) > most else ""
    return between.join(words[:most]) + rest


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def listed(items: Iterable[object], most: int = 6, joints: tuple[str, str] = _JOINTS) -> str:
    """For a sentence: "a, b and c", or as `some` where there are more."""
    words = [str(item) for item in items]
    if len(words) > most or len(words) < 2:
        return some(words, most, joints=joints)
    return f"{', '.join(words[:-1])} {joints[0]} {words[-1]}"
