"""The candidate runs in the form that search tasks take."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np


class Candidates(NamedTuple):
    """The candidates as plain arrays, which pickle."""

    residues: np.ndarray  # the model matrix modulo `prime`
    points: np.ndarray  # the same in doubles, each column scaled, for determinants
    prime: float
    allowed: np.ndarray  # those that may be chosen
    order: np.ndarray  # the kept ones, and then allowed ones that bring the rank to p
    kept: int
    replicates: bool

    @property
    def p(self) -> int:
        return int(self.points.shape[1])

    def spans(self, fraction: np.ndarray) -> bool:
        return len(independent(self.residues[fraction], self.prime)) == self.p

    def random_start(
        self, n: int, rng: np.random.Generator, near: Sequence[int] | None = None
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
        taken[independent(self.residues[offered], self.prime)] = True
        taken[np.flatnonzero(~taken)[: n - taken.sum()]] = True
        return offered[taken]


def independent(residues: np.ndarray, prime: float) -> list[int]:
    """The first rows that span the others modulo the prime. They are truly independent too."""
    runs, p = residues.shape
    for head in (p + 16, 4 * p + 64):  # Most often the first few will do.
        if 2 * head <= runs and len(found := _eliminated(residues[:head], prime)) == p:
            return found
    return _eliminated(residues, prime)


def _eliminated(work: np.ndarray, prime: float) -> list[int]:
    found = []
    while work.shape[1] and (alive := work.any(axis=1)).any():
        found.append(int(alive.argmax()))
        lead = work[found[-1]]
        j = int(np.flatnonzero(lead)[0])
        work = np.delete(work * lead[j] - np.outer(work[:, j], lead), j, axis=1)
        work -= prime * np.rint(work / prime)
    return found
