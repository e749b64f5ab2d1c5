"""The candidate runs in the form that search tasks take."""

from collections.abc import Sequence
from math import inf
from typing import NamedTuple

import numpy as np

from toricdesign.matroid.linalg import independent_rows_modulo
from toricdesign.selection.position import NEVER, Lines, Position

_NO_LINES = Lines(*np.zeros((3, 0, 0), np.int32))


class Candidates(NamedTuple):
    """The candidates as plain arrays, which pickle."""

    exact: np.ndarray  # the model matrix
    residues: np.ndarray  # the same modulo `prime`
    points: np.ndarray  # the same in doubles, with each column scaled to at most 1 in size
    prime: float
    allowed: np.ndarray  # those that may be chosen
    order: np.ndarray  # the kept ones, and then allowed ones that bring the rank to p
    kept: int
    replicates: bool

    @property
    def p(self) -> int:
        return int(self.points.shape[1])

    def spans(self, fraction: np.ndarray) -> bool:
        return len(independent_rows_modulo(self.residues[fraction], self.prime)) == self.p

    def with_kept(self, sets: np.ndarray) -> np.ndarray:
        """Each row of free runs, after the kept runs."""
        return np.hstack([np.tile(self.order[: self.kept], (len(sets), 1)), sets])

    def addable(self, fractions: np.ndarray) -> np.ndarray:
        """For each fraction, which of the allowed candidates may join it."""
        addable = np.ones((len(fractions), len(self.allowed)), bool)
        if not self.replicates:
            places = np.searchsorted(self.allowed, fractions[:, self.kept :])
            np.put_along_axis(addable, places, False, axis=1)
        return addable

    def random_start(
        self, n: int, rng: "np.random.Generator", near: Sequence[int] | None = None
    ) -> np.ndarray:
        """A random fraction of rank p with the kept runs first, or `near` mended to rank p."""
        kept, size = self.kept, min(len(self.allowed), 2 * n)
        if near is None:
            drawn = rng.choice(self.allowed, size, replace=False)
            drawn = np.resize(drawn, max(size, n)) if self.replicates else drawn
        else:
            drawn = np.array(near[kept:], np.int64)
        offered = np.concatenate([self.order[:kept], drawn, self.order[kept:]])
        taken = np.arange(len(offered)) < kept
        taken[independent_rows_modulo(self.residues[offered], self.prime)] = True
        taken[np.flatnonzero(~taken)[: n - taken.sum()]] = True
        return offered[taken]

    def position(
        self,
        fraction: np.ndarray,
        pool: np.ndarray,
        floor: float = -inf,
        lines: Lines | None = None,
    ) -> Position:
        """The start of a tabu search at this fraction, with these candidates in view."""
        n, allowed = len(fraction), self.allowed
        may_leave_at = np.where(np.arange(n) < self.kept, NEVER, 0)
        may_enter_at = np.full(len(self.points), NEVER)
        may_enter_at[allowed] = 0
        if not self.replicates:
            may_enter_at[fraction] = NEVER
        return Position(
            np.array(fraction, np.int64),
            np.array(pool, np.int64),
            float(floor),
            may_leave_at,
            may_enter_at,
            min((n - self.kept) // 3, 6) + 1,
            min(len(allowed) // 4, 12),
            allowed,
            self.replicates,
            _NO_LINES if lines is None else lines,
            np.zeros(2, np.int64),
            np.zeros(0, np.uint32),
            np.zeros(max(n, 2) * len(pool), np.int64),
            np.zeros(len(pool)),
        )
