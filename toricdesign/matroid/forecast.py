"""A first guess at the number of circuits, so that a hopeless job is refused before any set-up.

It needs neither numba nor big integers. Rows are drawn one by one, each outside the span of those
before. If there were n₁, …, n_k choices, then n₁⋯n_k/k! estimates the independent k-sets, and the
rows that complete a circuit with this one give the circuits of size k + 1. The median of a few such
draws errs low, which is the safe side: a job that passes is estimated more closely later.
"""

from math import comb

import numpy as np

from toricdesign.matroid.interpreted import kernels_loaded
from toricdesign.matroid.linalg import (
    PRIME_LIMIT,
    modulo_one_prime,
    product,
    reduce_modulo,
    reductions,
)

_MOST_STEPS = 25_000_000
_MOST_DRAWS = 15
_QUICK_ENTRIES = 3000
_QUICK_RANK = 300
# With this many circuits, no count by any method here would end.
HOPELESS = 1e22


def _may_matter(rows: np.ndarray, depth: int, circuits: float) -> bool:
    """Whether a forecast is worth making.

    It is not if there are fewer subsets than `circuits`, or if the matrix is small and the kernels
    are loaded, since their closer estimate then comes as quickly.
    """
    runs, width = rows.shape
    if comb(runs, depth if depth > width else min(depth, runs // 2)) < circuits:
        return False
    if min(runs, width) > _QUICK_RANK:  # A draw is slow, and a small kernel has few circuits.
        nullity = runs - len(next(reductions(rows))[1].pivots)
        if comb(runs, min(max(nullity - 1, 0), runs // 2)) < circuits:
            return False
    return not kernels_loaded() or int(np.count_nonzero(rows)) > _QUICK_ENTRIES


def _depth(rows: np.ndarray, most: int | None) -> int:
    return min(most or len(rows), rows.shape[1] + 1, len(rows))


def forecast(rows: np.ndarray, most: int | None, matters_from: float) -> tuple[float, float]:
    """The circuits of at most `most` rows, and their entries. Zero if too few to matter."""
    depth = _depth(rows, most)
    if not _may_matter(rows, depth, matters_from):
        return 0, 0
    draws = min(_MOST_STEPS // (depth * (rows.size + 4000)), _MOST_DRAWS)
    rng, (residues, prime) = np.random.default_rng(0), modulo_one_prime(rows.T, PRIME_LIMIT)
    if len(residues) > depth + 1:  # A random projection keeps the circuits that are looked for.
        residues = product(rng.integers(prime, size=(depth + 1, len(residues))), residues) % prime
    circuits, entries = first = _draw(residues, prime, depth, rng)
    if draws < 3:
        # Too few for a median. By Markov's inequality, a single draw is a million times too high
        # at most once in a million, so dividing by that makes it safe to refuse on.
        return circuits / 1e6, entries / 1e6
    found = [first, _draw(residues, prime, depth, rng)]
    if max(found)[0] >= matters_from:
        found += [_draw(residues, prime, depth, rng) for _ in range(draws - 2)]
    return sorted(found)[(len(found) - 1) // 2]


def independent_sets(rows: np.ndarray, size: int) -> float:
    """About how many sets of `size` rows are independent, for a size up to the rank."""
    rng, (residues, prime) = np.random.default_rng(0), modulo_one_prime(rows.T, PRIME_LIMIT)
    return sorted(_levels(residues, prime, rng)[size][0] for _ in range(5))[2]


def _draw(
    residues: np.ndarray, prime: int, depth: int, rng: "np.random.Generator"
) -> tuple[float, float]:
    """One estimate of the circuits with at most `depth` elements, and of their entries."""
    found = [circuits for _, circuits in _levels(residues, prime, rng)[:depth]]
    return sum(found), sum(size * circuits for size, circuits in enumerate(found, 1))


def _levels(
    residues: np.ndarray, prime: int, rng: "np.random.Generator"
) -> list[tuple[float, float]]:
    """For each k, the independent k-sets and the circuits of k + 1, as one draw estimates them.

    The columns of `residues` are the matrix's rows modulo a prime, and the pivots of an elimination
    in a random order are such a draw. A column lies in the span of the first k pivots if its
    coordinates end by the kth, and closes a circuit with them if none is 0.
    """
    shuffled = residues[:, rng.permutation(residues.shape[1])]
    form = reduce_modulo(shuffled[None].astype(np.float64), prime)
    assert form is not None
    rank, uses = len(form.pivots), form.entries[0] != 0
    ends = (uses * np.arange(1, rank + 1, dtype=np.int32)[:, None]).max(axis=0, initial=0)
    spanned = np.bincount(ends, minlength=rank + 1).cumsum().tolist()
    closing = np.bincount(ends[uses.sum(axis=0) == ends], minlength=rank + 1).tolist()
    independent, levels = 1.0, []
    for k in range(rank + 1):
        levels.append((independent, independent * closing[k] / (k + 1)))
        choices = residues.shape[1] - k - spanned[k]
        independent = min(independent * choices / (k + 1), 1e290)
    return levels


def hopeless_count(rows: np.ndarray, most: int | None = None) -> bool:
    """Whether exact counting is out of the question. Replicates cost nothing, and are ignored."""
    if not _may_matter(rows, _depth(rows, most), HOPELESS):
        return False
    distinct = np.unique(modulo_one_prime(rows)[0], axis=0, return_index=True)[1]
    return forecast(rows[distinct], most, HOPELESS)[0] > HOPELESS
