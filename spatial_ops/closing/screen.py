"""What is known of every set of one size: which are proven out, and which might work."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from spatial_ops.arrays import Flags, Floats, Ints
from spatial_ops.closing.choice import Choice
from spatial_ops.notes import Note

TOO_FEW_SEATS = "too few seats"
TOO_MANY_SEATS = "too many seats"
OVER_THE_CAP = "over the cap"
CANNOT = "cannot meet the rules"
MOVES_MORE = "moves more"
MET = "met the rules"
NOT_FOUND = "no plan found"
OUT_OF_TIME = "ran out of time"
NOT_TRIED = "not tried"
_CANNOT_WORK = {  # Each with the code of its note.
    TOO_FEW_SEATS: "out_for_few_seats",
    TOO_MANY_SEATS: "out_for_many_seats",
    OVER_THE_CAP: "out_for_the_cap",
    CANNOT: "out_for_the_rules",
}
PROVEN_OUT = _CANNOT_WORK | {MOVES_MORE: "out_for_moves"}
_MOST_NAMED = 4


@dataclass(frozen=True, eq=False)
class Screen:
    choice: Choice
    number: int
    trials: pd.DataFrame  # Of this number: schools, as a tuple of rows; fewest_possible; rules_broken.
    most_moved: float  # By one of the best sets that meets the rules. Infinite if none does.
    seed: int
    is_on_the_clock: bool  # A plan that breaks a rule then says little of its set.

    @cached_property
    def sets(self) -> Ints:
        return self.choice.sets(self.number, self.seed)

    @cached_property
    def total(self) -> int:
        return math.comb(len(self.choice.schools), self.number)

    @property
    def is_sampled(self) -> bool:
        return len(self.sets) < self.total

    @cached_property
    def _tried(self) -> pd.DataFrame:
        """A row for each of `sets`."""
        tried = self.trials.set_axis(pd.MultiIndex.from_tuples(self.trials["schools"]))
        tried = tried.assign(fewest_possible=tried["fewest_possible"].astype(float).fillna(np.inf))
        return tried.reindex(pd.MultiIndex.from_arrays(self.sets.T))

    @cached_property
    def floors(self) -> Floats:
        return np.fmax(self.choice.displaced[self.sets].sum(axis=1), self._tried["fewest_possible"].to_numpy(float))

    @cached_property
    def verdicts(self) -> np.ndarray:
        broken = self._tried["rules_broken"].to_numpy(float)
        cases = {
            TOO_FEW_SEATS: ~self.choice.leave_room(self.sets),
            TOO_MANY_SEATS: ~self.choice.leave_few_enough(self.sets),
            OVER_THE_CAP: ~self.choice.keep_the_cap(self.sets),
            CANNOT: np.isinf(self.floors),
            OUT_OF_TIME if self.is_on_the_clock else NOT_FOUND: broken > 0,
            MOVES_MORE: self.floors > self.most_moved + 1e-6,
            MET: broken == 0,
        }
        return np.select(list(cases.values()), list(cases), NOT_TRIED)

    @cached_property
    def might_work(self) -> Flags:
        return ~np.isin(self.verdicts, [*_CANNOT_WORK, NOT_FOUND])

    @cached_property
    def peers(self) -> tuple[Ints, Note]:
        """The sets among which one is placed, and what they are."""
        kinds = {"peers_might_work": self.might_work, "peers_with_seats": self.verdicts != TOO_FEW_SEATS}
        code, chosen = next(((code, flags) for code, flags in kinds.items() if flags.any()), ("peers_all", slice(None)))
        sets = self.sets[chosen]
        return sets, Note(code, sets=Note("sample_of_sets" if self.is_sampled else "the_sets", number=len(sets)))

    @cached_property
    def table(self) -> pd.DataFrame:
        """Every set or, where there are too many, the sample."""
        ids = self.choice.problem.school_ids.to_numpy(object)
        fewest = np.where(np.isin(self.verdicts, list(_CANNOT_WORK)), np.nan, self.floors)
        return pd.DataFrame({"close": ids[self.sets].tolist(), "verdict": self.verdicts, "fewest_possible": fewest})

    def notes(self) -> Iterator[Note]:
        drawn = int(self.trials["rules_broken"].notna().sum())
        code = "sets_and_drafts" if self.total < 10**12 else "countless_sets_and_drafts"
        yield Note(code, sets=self.total, size=self.number, drawn=drawn)
        if out := [self._how_many(verdict) for verdict in PROVEN_OUT if (self.verdicts == verdict).any()]:
            yield Note("proven_out_in_sample" if self.is_sampled else "proven_out", sample=len(self.sets), out=out)
        if (schools := self._schools_out()) and self.number > 1 and len(schools) < len(self.choice.schools):
            yield Note("schools_proven_out", schools=schools)
        if (self.verdicts == NOT_TRIED).any():
            yield Note("rest_not_reached" if self.is_on_the_clock else "rest_passed_over")

    def _how_many(self, verdict: str) -> Note:
        sets = self.sets[self.verdicts == verdict]
        many = Note("all_sets") if len(sets) == len(self.sets) > 1 else Note("as_count", value=len(sets))
        if len(sets) <= _MOST_NAMED and not self.is_sampled:
            ids = self.choice.problem.school_ids
            many = Note("named_sets", many=many, sets=[Note("one_set", schools=ids[one].tolist()) for one in sets])
        return Note(PROVEN_OUT[verdict], sets=many)

    def _schools_out(self) -> list[str]:
        """Those that fail even beside the smallest of the others."""
        choice = self.choice

        def is_out(school: int) -> bool:
            displaced = choice.displaced[choice.least(choice.displaced, self.number, school)].sum()
            return displaced > min(choice.cap, self.most_moved + 1e-6) or choice.lacks_room(self.number, school)

        return [choice.problem.school_ids[school] for school in choice.schools if is_out(school)]
