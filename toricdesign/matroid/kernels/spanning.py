"""Deciding whether sets of rows have full rank, by elimination modulo primes."""

from typing import Any

import numpy as np

from toricdesign.matroid.kernels.vectors import LANES, ahead, eliminate_modulo, line
from toricdesign.runtime.compiler import inline, kernel, stopped


@inline
def _full_rank(rows: Any, subset: Any, rank: int, prime: float, work: Any, leads: Any) -> bool:
    """Reduce each row by those kept before it. Row k of `work` is first non-zero at `leads[k]`."""
    kept, width = 0, work.shape[1]
    for t in range(len(subset)):
        if kept + len(subset) - t < rank:
            return False
        row, given = line(work, kept), line(rows, subset[t])
        for j in range(width):
            row[j] = given[j]
        for k in range(kept):
            lead = line(work, k)
            p, c = lead[leads[k]], row[leads[k]]
            for j in range(0, width if c else 0, LANES):
                eliminate_modulo(ahead(row, j), ahead(row, j), ahead(lead, j), p, c, prime, -1, 0.0)
        j = 0
        while j < rank and row[j] == 0:
            j += 1
        leads[kept] = j
        kept += j < rank
        if kept == rank:
            return True
    return False


@kernel
def count_full_rank(
    layers: np.ndarray,
    primes: np.ndarray,
    rank: int,
    subsets: np.ndarray,
    work: np.ndarray,
    leads: np.ndarray,
    stop: np.ndarray,
) -> int:
    """How many subsets have full rank, given the rows modulo each prime.

    The primes' product exceeds every minor, so a non-zero minor is non-zero modulo one of them.
    """
    total = 0
    for subset in subsets:
        for k in range(len(primes)):
            if not stopped(stop) and _full_rank(layers[k], subset, rank, primes[k], work, leads):
                total += 1
                break
    return total
