"""What is known of every set of one size: which are proven out, and which might work."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from spatial_ops.arrays import Flags, Floats, Ints
from spatial_ops.closing.choice import Choice
from spatial_ops.findings import count, some

TOO_FEW_SEATS = "too few seats"
TOO_MANY_SEATS = "too many seats"
OVER_THE_CAP = "over the cap"
CANNOT = "cannot meet the rules"
MOVES_MORE = "moves more"
MET = "met the rules"
NOT_FOUND = "no plan found"
NOT_TRIED = "not tried"
_CANNOT_WORK = {
    TOO_FEW_SEATS: "would leave too few seats",
    TOO_MANY_SEATS: "would still leave too many seats",
    OVER_THE_CAP: "would displace more students than the cap allows",
    CANNOT: "could not meet the rules however the zones were drawn",
}
PROVEN_OUT = _CANNOT_WORK | {MOVES_MORE: "would move more students than any set shown"}
_MOST_NAMED = 4


@dataclass(frozen=True, eq=False)
class Screen:
    choice: Choice
    number: int
    trials: pd.DataFrame  # Of this number: schools, as a tuple of rows; fewest_possible; rules_broken.
    most_moved: float  # By a set that is shown, the emptiest schools aside.
    seed: int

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
            NOT_FOUND: broken > 0,
            MOVES_MORE: self.floors > self.most_moved + 1e-6,
            MET: broken == 0,
        }
        return np.select(list(cases.values()), list(cases), NOT_TRIED)

    @cached_property
    def might_work(self) -> Flags:
        return ~np.isin(self.verdicts, [*_CANNOT_WORK, NOT_FOUND])

    @cached_property
    def peers(self) -> tuple[Ints, str]:
        """The sets among which one is placed, and what they are."""
        kinds = {"that might work": self.might_work, "that leave seats enough": self.verdicts != TOO_FEW_SEATS}
        words, chosen = next(((words, flags) for words, flags in kinds.items() if flags.any()), ("", slice(None)))
        sets = self.sets[chosen]
        which = f"a sample of {len(sets):,} sets" if self.is_sampled else f"the {count(len(sets), 'set')}"
        return sets, f"{which} {words}".strip()

    @cached_property
    def table(self) -> pd.DataFrame:
        """Every set or, where there are too many, the sample."""
        ids = self.choice.problem.school_ids.to_numpy(object)
        fewest = np.where(np.isin(self.verdicts, list(_CANNOT_WORK)), np.nan, self.floors)
        return pd.DataFrame({"close": ids[self.sets].tolist(), "verdict": self.verdicts, "fewest_possible": fewest})

    def in_words(self) -> str:
        drawn = int(self.trials["rules_broken"].notna().sum())
        sets = f"{self.total:,}" if self.total < 10**12 else "over a trillion"
        there = "is 1 set" if self.total == 1 else f"are {sets} sets"
        parts = [f"There {there} of {count(self.number, 'school')}, and {drawn} had zones drawn."]
        if out := [self._how_many(verdict) for verdict in PROVEN_OUT if (self.verdicts == verdict).any()]:
            lead = f"Proven out, in a sample of {len(self.sets):,}" if self.is_sampled else "Proven out"
            parts.append(f"{lead}: {'; '.join(out)}.")
        if len(names := self._schools_out()) and self.number > 1 and len(names) < len(self.choice.schools):
            parts.append(f"Any set with one of these is proven out: {some(names, 12)}.")
        if (self.verdicts == NOT_TRIED).any():
            parts.append("The rest were passed over on an estimate, which does not prove that none is better.")
        return " ".join(parts)

    def _how_many(self, verdict: str) -> str:
        sets = self.sets[self.verdicts == verdict]
        names = np.array(self.choice.problem.names, object)
        is_few = len(sets) <= _MOST_NAMED and not self.is_sampled
        named = f" ({', '.join(' with '.join(names[one]) for one in sets)})" if is_few else ""
        return f"{'all' if len(sets) == len(self.sets) > 1 else f'{len(sets):,}'}{named} {PROVEN_OUT[verdict]}"

    def _schools_out(self) -> list[str]:
        """Those that fail even beside the smallest of the others."""
        choice = self.choice

        def is_out(school: int) -> bool:
            displaced = choice.displaced[choice.least(choice.displaced, self.number, school)].sum()
            return displaced > min(choice.cap, self.most_moved + 1e-6) or choice.lacks_room(self.number, school)

        return [choice.problem.names[school] for school in choice.schools if is_out(school)]
