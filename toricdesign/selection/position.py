"""Where a tabu search stands, as plain arrays that both Python and the kernels can change.

Kernels import this module, and are compiled again whenever a module that it imports changes.
"""

from typing import NamedTuple

import numpy as np

# A step that never comes: for a kept run to leave, or for a run of the fraction to enter again.
NEVER = 1 << 62


class Lines(NamedTuple):
    """For each factor, the candidates sorted into lines along which only that factor changes."""

    members: np.ndarray  # [factor, place]
    first: np.ndarray  # [factor, candidate]: the place where its line begins
    length: np.ndarray

    @classmethod
    def of(cls, codes: np.ndarray) -> "Lines":
        """From each candidate's levels. A clash of hashes would only join two lines."""
        terms = codes * np.random.default_rng(0).integers(1 << 62, size=codes.shape[1])
        members, first, length = np.zeros((3, *codes.T.shape), np.int32)
        for factor, others in enumerate(terms.sum(axis=1) - terms.T):
            _, line, sizes = np.unique(others, return_inverse=True, return_counts=True)
            members[factor] = np.argsort(line, kind="stable")
            first[factor], length[factor] = (np.cumsum(sizes) - sizes)[line], sizes[line]
        return cls(members, first, length)


class Position(NamedTuple):
    """The fraction in hand, the candidates in view, and the search's memory.

    A run that has just left may not return, nor one that has just entered leave, for a random few
    steps: those swaps are *tabu*.
    """

    fraction: np.ndarray
    pool: np.ndarray  # the candidates that the next step looks at
    floor: float  # the least log determinant wanted
    may_leave_at: np.ndarray  # for each run of the fraction, a step
    may_enter_at: np.ndarray  # for each candidate, a step
    longest_in: int
    longest_out: int
    allowed: np.ndarray
    replicates: bool
    lines: Lines  # with no factors, the pool is refilled at random
    counters: np.ndarray  # the steps made, and the `draws` used
    draws: np.ndarray  # random numbers below 2³²
    ties: np.ndarray  # scratch
    promise: np.ndarray  # scratch

    @property
    def steps(self) -> int:
        return int(self.counters[0])

    def with_draws(self, steps: int, rng: "np.random.Generator") -> "Position":
        """The same position, with random numbers enough for some more steps."""
        refilled = len(self.pool) + 1 if len(self.pool) < len(self.allowed) else 0
        needed, unused = steps * (3 + 2 * refilled), self.draws[self.counters[1] :]
        if len(unused) >= needed:
            return self
        self.counters[1] = 0
        more = rng.integers(1 << 32, size=max(needed, 1000), dtype=np.uint32)
        return self._replace(draws=np.concatenate([unused, more]))
