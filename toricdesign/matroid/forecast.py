"""A first guess at the number of circuits, so that a hopeless job is refused before any set-up.

It needs neither numba nor big integers. Rows are drawn one by one, each outside the span of those
before. If there were n₁, …, n_k choices, then n₁⋯n_k/k! estimates the independent k-sets, and the
rows that complete a circuit with this one give the circuits of size k + 1. The median of a few such
draws errs low, which is the safe side: a job that passes is estimated more closely later.
"""

from math import comb
from statistics import median_low

import numpy as np

from toricdesign.matroid.linalg import SMALL_PRIME

_MOST_STEPS = 25_000_000
_MOST_DRAWS = 15
# With this many circuits, no count by any method here would end.
HOPELESS = 1e22


def forecast(rows: np.ndarray, most: int | None, matters_from: float) -> tuple[float, float]:
    """The circuits of at most `most` rows, and their entries. Zero if too few to matter."""
    runs, width = rows.shape
    depth = min(most or runs, width + 1, runs)
    if comb(runs, min(depth, runs // 2)) < matters_from:
        return 0, 0
    draws = min(_MOST_STEPS // (depth * (rows.size + 4000)), _MOST_DRAWS)
    rng, residues = np.random.default_rng(0), (rows.T % SMALL_PRIME).astype(np.int64, order="C")
    if draws >= 3:
        return median_low(_draw(residues.copy(), depth, rng) for _ in range(draws))
    # One draw is a million times too high at most once in a million, by Markov's inequality.
    circuits, entries = _draw(residues, depth, rng)
    return circuits / 1e6, entries / 1e6


def _draw(work: np.ndarray, depth: int, rng: np.random.Generator) -> tuple[float, float]:
    """Gauss–Jordan elimination modulo a prime. Each column of `work` is a row of the matrix."""
    independent, circuits, entries = 1.0, 0.0, 0.0
    for k in range(depth):
        outside = work[k:].any(axis=0)
        found = independent * int((~outside & work[:k].all(axis=0)).sum()) / (k + 1)
        circuits, entries = circuits + found, entries + found * (k + 1)
        work = work[:, outside]
        if not work.size:
            break
        j = int(rng.integers(work.shape[1]))
        i = k + int(np.flatnonzero(work[k:, j])[0])
        independent = min(independent * work.shape[1] / (k + 1), 1e290)
        work[[k, i]] = work[[i, k]]
        column, work = work[:, j], np.delete(work, j, axis=1)
        lead = work[k] * pow(int(column[k]), -1, SMALL_PRIME) % SMALL_PRIME
        changed = np.flatnonzero(column)
        work[changed] = (work[changed] - np.outer(column[changed], lead)) % SMALL_PRIME
        work[k] = lead
    return circuits, entries


def hopeless_count(rows: np.ndarray, most: int | None = None) -> bool:
    """Whether exact counting is out of the question. Replicates cost nothing, and are ignored."""
    if comb(len(rows), min(rows.shape[1] + 1, len(rows) // 2)) < HOPELESS:
        return False
    distinct = np.unique((rows % SMALL_PRIME).astype(np.int64), axis=0)
    return forecast(distinct, most, HOPELESS)[0] > HOPELESS
