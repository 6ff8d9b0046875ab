"""Keeps a reader in doubt of each small count, however they combine the published figures.

The reader is taken to know each unit's students and each group's total. A *witness* is another table of counts that
gives all the same published figures. A count is safe while it has two witnesses, with values far enough apart. A linear
program finds them. Where it cannot, its prices name the figures in the way, and one is rounded more coarsely.
"""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from spatial_ops.accounts.rounding import Rounded, coarser
from spatial_ops.arrays import Floats, Ints, sum_by

_CHANGE_COST = 1e-4  # For each student changed, so that a witness differs in few places and lasts.
_IN_THE_WAY = 0.02  # The least price of a figure that blocks a witness.
_SLACK = 1e-5


@dataclass(eq=False)
class Figure:
    """The sum of the absolute values of `weights @ counts + offsets`. A share has one row; an index, one a zone."""

    group: int
    weights: Any  # Sparse, by row and unit.
    offsets: Floats
    exact: float
    students: float  # How many a change of 1 stands for.
    step: float
    known: tuple[float, float] = (0.0, 1.0)  # What its being shown at all tells of it.
    may_be_coarser: bool = True  # If not, it is withheld when it is in the way.

    @property
    def rounded(self) -> Rounded:
        return Rounded.of(self.exact, self.step)

    @property
    def ends(self) -> tuple[float, float]:
        """In students."""
        if np.isnan(self.step):
            return -np.inf, np.inf
        low, high = self.rounded.ends
        return max(low, self.known[0]) * self.students, min(high, self.known[1]) * self.students


@dataclass(eq=False)
class Secret:
    """A group's count in some cells. Witnesses may seek it `down` and `up` by so much, and must span `width`."""

    group: int
    cells: Ints
    down: float
    up: float
    width: float
    witnesses: dict[int, Floats] = field(default_factory=dict)  # By direction.


class _Sought(NamedTuple):
    witness: Floats
    in_the_way: set[int]


class Doubt:
    """For one group, or for several that add up to all the students.

    A cell is units that no plan parts. A witness says how many of each group each cell gains, and then how many it
    loses; they are spread over its units as far as each has room.
    """

    def __init__(self, counts: Floats, students: Floats, cell_of: Ints, secrets: list[Secret]) -> None:
        self.counts = counts
        self.secrets = secrets
        self.figures: list[Figure] = []
        groups = len(counts)
        self.cells = cells = int(cell_of.max()) + 1
        rooms = np.maximum([students - counts, counts], 0)
        self.most = sum_by(cell_of, rooms, cells).ravel()
        columns = cell_of + cells * np.arange(2 * groups).reshape(2, groups, 1)
        rows = np.broadcast_to(np.arange(counts.size).reshape(counts.shape), columns.shape)
        parts = rooms / np.maximum(self.most[columns], _SLACK) * np.reshape([1, -1], (2, 1, 1))
        self.spread = sparse.csr_array((parts.ravel(), (rows.ravel(), columns.ravel())), (counts.size, len(self.most)))
        totals = [sparse.kron(sparse.eye_array(groups), np.ones((1, cells)))]
        if groups > 1:
            totals.append(sparse.kron(np.ones((1, groups)), sparse.eye_array(cells)))
        self.unchanged = sparse.hstack([sparse.vstack(totals), -sparse.vstack(totals)])

    def admit(self, new: list[Figure], settled: list[Figure]) -> None:
        """Makes the `new` figures coarser, the last first, until each secret is safe. No other figure changes."""
        self.figures += [figure for figure in settled if not np.isnan(figure.step)]
        first_new = len(self.figures)
        self.figures += [figure for figure in new if not np.isnan(figure.step)]
        if len(self.figures) == first_new or not self.secrets:
            return
        self._lay_out()
        while sum(self._made_safe(secret, first_new) for secret in self.secrets):
            pass

    def _lay_out(self) -> None:
        """Every figure's rows, in students, as they are and as a witness changes them."""
        figures = self.figures
        groups = np.eye(len(self.counts))
        weights = sparse.vstack([sparse.kron(groups[[one.group]], one.weights * one.students) for one in figures])
        self.rows = weights @ self.counts.ravel() + np.concatenate([one.offsets * one.students for one in figures])
        self.change = (weights @ self.spread).tocsr()
        self.owner = np.repeat(range(len(figures)), [len(one.offsets) for one in figures])
        self.ends = np.array([one.ends for one in figures]).T
        self.slopes, self.levels = self._tangents(self.rows)
        self.limits = [(self.slopes, self.levels, np.arange(len(figures)))]

    def _tangents(self, at: Floats) -> tuple[Any, Floats]:
        """Each figure as a straight line, while its rows keep these signs. It is never less than that."""
        signs = sparse.csr_array((np.where(at < 0, -1.0, 1.0), (self.owner, np.arange(len(at)))))
        return signs @ self.change, signs @ self.rows

    def _values(self, witness: Floats) -> Floats:
        return np.bincount(self.owner, np.abs(self.rows + self.change @ witness))

    def _fits(self, witness: Floats) -> bool:
        values = self._values(witness)
        return bool(((self.ends[0] - _SLACK <= values) & (values <= self.ends[1] + _SLACK)).all())

    def _aim(self, secret: Secret) -> Floats:
        """Times a witness: how much it adds to the secret count."""
        aim = np.zeros((2, len(self.counts), self.cells))
        aim[:, secret.group, secret.cells] = [[1], [-1]]
        return aim.ravel()

    def _is_safe(self, secret: Secret) -> bool:
        spanned = sum(way * self._aim(secret) @ one for way, one in secret.witnesses.items() if self._fits(one))
        return spanned >= secret.width - _SLACK

    def _made_safe(self, secret: Secret, first_new: int) -> bool:
        """Returns whether a figure had to change, which may have undone another secret's witness."""
        has_changed = False
        while not self._is_safe(secret):
            in_the_way: set[int] = set()
            for way, most in ((1, secret.up), (-1, secret.down)):
                secret.witnesses[way], blocking = self._seek(way * self._aim(secret), most)
                in_the_way |= blocking
                if self._is_safe(secret):
                    return has_changed
            if (last := max(in_the_way, default=-1)) < first_new:  # It is no better known than it was.
                secret.width = 0.0
                break
            figure = self.figures[last]
            figure.step = coarser(figure.step) if figure.may_be_coarser else np.nan
            self.ends[:, last] = figure.ends
            has_changed = True
        return has_changed

    def _seek(self, aim: Floats, most: float) -> _Sought:
        """An index bends where a zone crosses the district's share, so each bend that is met becomes a limit."""
        while True:
            sought = self._solve(aim, most)
            passed = np.flatnonzero(self._values(sought.witness) > self.ends[1] + _SLACK)
            if not len(passed):
                return sought
            slopes, levels = self._tangents(self.rows + self.change @ sought.witness)
            self.limits.append((slopes[passed], levels[passed], passed))

    def _solve(self, aim: Floats, most: float) -> _Sought:
        slopes, levels, owners = zip(*self.limits, strict=True)
        owner = np.concatenate([np.arange(len(self.figures)), *owners])
        room = np.concatenate(
            [self.levels - self.ends[0], self.ends[1][np.concatenate(owners)] - np.concatenate(levels)]
        )
        binds = np.flatnonzero(np.isfinite(room))
        limits = sparse.vstack([sparse.vstack([-self.slopes, *slopes]).tocsr()[binds], aim[None]])
        found = linprog(
            _CHANGE_COST - aim,
            A_ub=limits,
            b_ub=np.append(np.maximum(room[binds], 0), most),
            A_eq=self.unchanged,
            b_eq=np.zeros(self.unchanged.shape[0]),
            bounds=np.column_stack([0 * self.most, self.most]),
        )
        prices = np.bincount(owner[binds], -found.ineqlin.marginals[:-1], len(self.figures))
        return _Sought(found.x, {*np.flatnonzero(prices > _IN_THE_WAY).tolist()})
