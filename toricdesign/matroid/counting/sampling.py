"""Seeded random subsets of rows, each decided exactly."""

from typing import NamedTuple

import numpy as np

from toricdesign.matroid import linalg, planning
from toricdesign.matroid.subsets import random_subsets
from toricdesign.runtime.progress import progress
from toricdesign.runtime.work import charge, metered_map
from toricdesign.runtime.workers import LOCAL, Workers

# Each batch has its own random stream, so the result does not depend on the workers.
_BATCH, _MOST_BATCH_EFFORT = 2000, 0.25


class _Batch(NamedTuple):
    layers: np.ndarray
    primes: list[int]
    rank: int
    size: int
    samples: int
    seed: tuple[int, int]


def sample_seconds(rank: int) -> float:
    """About how long one sample takes. One that lacks full rank takes this for each prime."""
    return planning.in_seconds(planning.sample(rank))


def sample_spanning(
    rows: np.ndarray, size: int, samples: int, seed: int, *, workers: Workers = LOCAL
) -> int:
    """How many of `samples` uniformly random sets of `size` rows have the rank of all the rows."""
    rank = linalg.rank(rows)
    if size < rank or not rank:
        return 0 if rank else samples
    if rank < rows.shape[1]:
        rows = rows[:, list(linalg.independent_rows(rows.T))]
    layers, primes = linalg.modulo_primes(rows)
    layers = np.pad(layers, ((0, 0), (0, 0), (0, -rank % 8)))
    length = min(_BATCH, 1 + int(_MOST_BATCH_EFFORT / planning.sample(rank)))
    batches = (
        _Batch(layers, primes, rank, size, min(length, samples - done), (seed, done))
        for done in range(0, samples, length)
    )
    total = 0
    with progress("sampling", samples) as advance:
        for hits in metered_map(_count_batch, batches, workers):
            total += hits
            advance(length)
    return total


def _count_batch(batch: _Batch, stop: np.ndarray) -> int:
    from toricdesign.matroid.kernels.spanning import count_full_rank

    _, runs, width = batch.layers.shape
    subsets = random_subsets(runs, batch.size, batch.samples, np.random.default_rng(batch.seed))
    layers, primes = np.require(batch.layers, None, ["C", "W"]), np.array(batch.primes, np.float64)
    work, leads = np.empty((batch.rank, width)), np.empty(batch.rank, np.int64)
    hits = int(count_full_rank(layers, primes, batch.rank, subsets, work, leads, stop))
    charge((hits + (batch.samples - hits) * len(primes)) * sample_seconds(batch.rank))
    return hits
