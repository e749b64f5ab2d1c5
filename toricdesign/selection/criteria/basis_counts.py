"""The kernels as Python calls them: a fraction's value, and the values of its neighbours."""

from math import comb, exp, log
from typing import NamedTuple

import numpy as np

from toricdesign.analysis.loss.saturated_share import saturated_share
from toricdesign.model.matrix import raw_matrix
from toricdesign.runtime.workers import Workers
from toricdesign.selection.budget import WORK_PER_SECOND
from toricdesign.selection.candidates import Candidates

# Rows of a tableau are worked on in blocks of this many columns.
BLOCK = 16
_FEWEST_HITS = 20
# The relative error at which an estimate that only steers may stop.
_ERROR = 0.05
_LARGEST_SPACE = 2 * 10**7


def padded(width: int) -> int:
    return -(-width // BLOCK) * BLOCK


def counting_work(n: int, p: int, bases: int | None = None) -> int:
    """About the work of counting the bases of n runs: at most, or if there are about `bases`."""
    return (
        12 * (comb(n, p) if bases is None else min(comb(n, p), 3 * bases))
        + n * p * p
        + _too_deep(n, p)
    )


def scoring_work(n: int, p: int, width: int, bases: int | None = None) -> int:
    """The same for scoring n runs in `width` columns."""
    subsets = comb(n, p - 1) if bases is None else min(comb(n, p - 1), bases * p)
    return (subsets * 7 + p * p) * (6 + width // 12) + 2 * n * width + _too_deep(n, p)


def _too_deep(n: int, p: int) -> int:
    return 10**15 if (n - p) ** 2 * p > _LARGEST_SPACE else 0


class Scores(NamedTuple):
    """For each fraction F: its bases, those that each column q would add, and of these, those that
    hold each run i. For a run of F itself, `sums` has the bases that hold it."""

    counts: np.ndarray
    sums: np.ndarray
    through: np.ndarray

    def after_swaps(self) -> np.ndarray:
        """The bases of F − i + q for the first fraction, by run i and candidate q."""
        n, sums = self.through.shape[1], self.sums[0]
        return (self.counts[0] - sums[:n, None]) + (sums[n:] - self.through[0, :, n:])


class BasisCounter:
    """Scores fractions of n runs in `width` columns: by counting, or by a walk of some `pivots`.

    A walk gives figures relative to the fraction's own count, which it puts at 1.
    """

    def __init__(
        self, candidates: Candidates, n: int, width: int, *, pivots: int = 0, seed: int = 0
    ) -> None:
        from toricdesign.selection.kernels.fraction_tableau import workspace

        self.candidates, self.n, self.pivots = candidates, n, pivots
        self.space = workspace(n, candidates.p, padded(width), seed, deep=not pivots)

    @property
    def work(self) -> int:
        return int(self.space.state[1])

    def score(self, fractions: np.ndarray, pool: np.ndarray, stop: np.ndarray) -> Scores:
        """Score each row of `fractions` against the candidates in `pool`."""
        from toricdesign.selection.kernels import swap_counts, swap_estimates

        space, n, end = self.space, self.n, self.n + len(pool)
        matrix = self.candidates.residues, self.candidates.prime
        members = np.zeros((len(fractions), space.rows.shape[1]), np.int64)
        members[:, :n], members[:, n:end] = fractions, pool
        counts, sums = np.zeros(len(members)), np.zeros(members.shape)
        through = np.zeros((len(members), *space.through.shape))
        if not self.pivots:
            swap_counts.score_fractions(space, *matrix, members, counts, sums, through, stop)
        for f in range(len(members) if self.pivots else 0):
            if swap_estimates.walk(space, *matrix, members[f], n, self.pivots, stop):
                counts[f], sums[f], through[f] = 1, space.sums[0], space.through
        return Scores(counts, sums[:, :end], through[:, :, :end])


def count_task(task: tuple[Candidates, np.ndarray], stop: np.ndarray) -> np.ndarray:
    """The bases of each of some fractions, modulo the prime."""
    from toricdesign.selection.kernels.fraction_tableau import workspace
    from toricdesign.selection.kernels.swap_counts import count_fractions

    candidates, fractions = task
    n, counts = fractions.shape[1], np.zeros(len(fractions), np.int64)
    space, rows = workspace(n, candidates.p, n), np.array(fractions, np.int64, order="C")
    count_fractions(space, candidates.residues, candidates.prime, rows, counts, stop)
    return counts


def share(
    candidates: Candidates, fraction: np.ndarray, work: int, seed: int, stop: np.ndarray
) -> float:
    """A fraction's robustness modulo the prime: counted if `work` allows, or else sampled.

    Counting is cheap where a sample shows the bases to be few. Where they are too many to count
    and too rare to sample, the engine's estimate has a relative error that does not depend on that.
    """
    from toricdesign.selection.kernels.fraction_tableau import workspace
    from toricdesign.selection.kernels.swap_estimates import sample

    n, p = len(fraction), candidates.p
    if counting_work(n, p) > work:
        size = p * (n - p) // n + 1
        samples = max(work // (8 * n + size * size * (size + 12) // 3), 20)
        space, rows = workspace(n, p, n, seed, deep=False), np.array(fraction, np.int64)
        hits = int(sample(space, candidates.residues, candidates.prime, rows, samples))
        if counting_work(n, p, (hits + 3) * comb(n, p) // samples) > work:
            if hits >= _FEWEST_HITS:
                return hits / samples
            return _rare_share(candidates, fraction, work / WORK_PER_SECOND, seed)
    return int(count_task((candidates, fraction[None]), stop)[0]) / comb(n, p)


def _rare_share(candidates: Candidates, fraction: np.ndarray, seconds: float, seed: int) -> float:
    from toricdesign.matroid.counting import sequential

    n, p, workers = len(fraction), candidates.p, Workers(1)
    if sequential.least_seconds(n, p) > 4 * seconds:
        return 0.0  # Then every fraction ties, and the determinant decides.
    if candidates.exact.dtype == object:  # Looking for an exact count would outlast the estimate.
        residues, prime = candidates.residues[fraction], int(candidates.prime)
        if (part := sequential.part_modulo(residues, prime, [(1, 1)] * n)) is None:
            return 0.0
        bases = sequential.estimate_bases([part], _ERROR, seconds, seed, workers)
        return exp(min(bases.value - log(comb(n, p)), 0))
    X = raw_matrix(candidates.exact[fraction])
    if X.parameters < p:
        return 0.0
    return float(saturated_share(X, seconds=seconds, seed=seed, workers=workers, force=True).value)
