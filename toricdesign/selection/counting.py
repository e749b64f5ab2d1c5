"""Counts modulo the candidates' prime: bases, those after each swap, and fatal losses."""

from math import comb
from typing import NamedTuple

import numpy as np

from toricdesign.analysis.loss.saturated_share import saturated_share
from toricdesign.model.matrix import raw_matrix
from toricdesign.runtime import prices
from toricdesign.runtime.work import affordable, cost
from toricdesign.runtime.workers import Workers
from toricdesign.selection.candidates import Candidates

# Rows of a tableau are worked on in blocks of this many columns.
BLOCK = 16
_FEWEST_HITS = 20
_LARGEST_SPACE = 2 * 10**7


def padded(width: int) -> int:
    return -(-width // BLOCK) * BLOCK


def counting_seconds(n: int, p: int, bases: int | None = None) -> float:
    """About the cost of counting the bases of n runs: at most, or if there are about `bases`."""
    subsets = comb(n, p) if bases is None else min(comb(n, p), 3 * bases)
    return cost(12 * subsets + n * p * p + _too_deep(n, p), prices.COUNTING_OPERATION)


def scoring_seconds(n: int, p: int, width: int, bases: int | None = None) -> float:
    """The same for scoring n runs in `width` columns."""
    subsets = comb(n, p - 1) if bases is None else min(comb(n, p - 1), bases * p)
    operations = (subsets * 7 + p * p) * (6 + width // 12) + 2 * n * width
    return cost(operations + _too_deep(n, p), prices.COUNTING_OPERATION)


def survival_seconds(n: int, p: int, lost: int) -> float:
    """The cost of counting one fraction's fatal losses."""
    eliminations = sum(comb(n - lost + k, k) for k in range(2, lost + 1))
    operations = p * p * (n // 4 + 8) + eliminations * (8 + (n - p) // 3) + 4 * comb(n, lost)
    return cost(operations, prices.COUNTING_OPERATION)


def _too_deep(n: int, p: int) -> int:
    """More operations than any search has, if a count would need too much memory."""
    return 10**15 if (n - p) ** 2 * p > _LARGEST_SPACE else 0


class SwapCounts(NamedTuple):
    """For each fraction F, its bases, and those that each column q would add.

    `through` has those of the added bases that hold each run i. For a run of F itself, `sums` has
    the bases that hold it.
    """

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
    def seconds(self) -> float:
        """The work done so far, which the kernels count."""
        return cost(int(self.space.state[1]), prices.COUNTING_OPERATION)

    def score(self, fractions: np.ndarray, pool: np.ndarray, stop: np.ndarray) -> SwapCounts:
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
        return SwapCounts(counts, sums[:, :end], through[:, :, :end])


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
    candidates: Candidates, fraction: np.ndarray, seconds: float, seed: int, stop: np.ndarray
) -> float:
    """A fraction's robustness modulo the prime: counted if `seconds` allow, or else sampled.

    Counting is cheap where a sample shows the bases to be few. Where they are too many to count
    and too rare to sample, the engine's estimate has a relative error that does not depend on that.
    """
    from toricdesign.selection.kernels.fraction_tableau import workspace
    from toricdesign.selection.kernels.swap_estimates import sample

    n, p = len(fraction), candidates.p
    if counting_seconds(n, p) > seconds:
        size = p * (n - p) // n + 1
        each = cost(8 * n + size * size * (size + 12) // 3, prices.COUNTING_OPERATION)
        samples = max(affordable(seconds, each), 20)
        space, rows = workspace(n, p, n, seed, deep=False), np.array(fraction, np.int64)
        hits = int(sample(space, candidates.residues, candidates.prime, rows, samples))
        if counting_seconds(n, p, (hits + 3) * comb(n, p) // samples) > seconds:
            if hits >= _FEWEST_HITS:
                return hits / samples
            return _rare_share(candidates, fraction, seconds, seed)
    return int(count_task((candidates, fraction[None]), stop)[0]) / comb(n, p)


def _rare_share(candidates: Candidates, fraction: np.ndarray, seconds: float, seed: int) -> float:
    from toricdesign.matroid.counting import sequential

    n, p, workers = len(fraction), candidates.p, Workers(1)
    if sequential.least_seconds(n, p) > 4 * seconds:
        return 0.0  # Then every fraction ties, and the determinant decides.
    X = raw_matrix(candidates.exact[fraction])
    if X.parameters < p:
        return 0.0
    return float(saturated_share(X, seconds=seconds, seed=seed, workers=workers, force=True).value)


def fatal_losses(
    candidates: Candidates, fractions: np.ndarray, lost: int, stop: np.ndarray
) -> np.ndarray:
    """For each fraction, its fatal losses of 1 ≤ `lost` ≤ n − p runs. A count of 0 is a proof."""
    from toricdesign.selection.kernels.fatal_losses import count_safe_losses
    from toricdesign.selection.kernels.fraction_tableau import workspace

    n, p = fractions.shape[1], candidates.p
    space, rows = workspace(n, p, n, deep=False), np.array(fractions, np.int64, order="C")
    dual, cursor = np.zeros((lost, n, n - p)), np.zeros(lost, np.int64)
    safe = np.zeros(len(rows), np.int64)
    count_safe_losses(space, candidates.residues, candidates.prime, rows, dual, cursor, safe, stop)
    return comb(n, lost) - safe
