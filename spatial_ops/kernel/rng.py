"""Seeded random numbers (SplitMix64), kept in the state so that threads share nothing."""

import hashlib
from typing import Protocol

import numpy as np

from spatial_ops.arrays import Ints, Records
from spatial_ops.kernel.jit import inlined


class HasRandom(Protocol):
    """Any state whose one record of totals has the field `random`."""

    @property
    def totals(self) -> Records: ...


def derive(*parts: object) -> int:
    """A seed for one named piece of work, the same in every process."""
    return int.from_bytes(hashlib.sha256("/".join(map(str, parts)).encode()).digest()[:8]) >> 1


@inlined
def uniform_at(counter: np.uint64) -> float:
    """The number at one place in the stream: from 0 up to, but never, 1."""
    bits = counter * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float(np.int64((bits ^ (bits >> np.uint64(31))) >> np.uint64(11))) * 2.0**-53


@inlined
def uniform(state: HasRandom) -> float:
    state.totals[0].random += np.uint64(1)
    return uniform_at(state.totals[0].random)


@inlined
def below(state: HasRandom, bound: int) -> int:
    return int(uniform(state) * bound)


@inlined
def shuffle(state: HasRandom, items: Ints, length: int) -> None:
    for last in range(length - 1, 0, -1):
        other = below(state, last + 1)
        items[last], items[other] = items[other], items[last]
