"""Scoring many losses at once. Doubles score them, and exact arithmetic settles the doubtful ones.

The formulas are those of `information`. The projections R and Q come from an orthonormal basis that
is right to about 10⁻¹¹, so a singular R_SS shows as a computed tr R_SS⁻¹ far above `_DOUBTFUL`.
"""

from collections.abc import Sequence
from functools import cached_property
from math import inf, log
from typing import NamedTuple

import numpy as np

from toricdesign.analysis.efficiency import logarithm
from toricdesign.analysis.loss.information import Information, information_seconds
from toricdesign.analysis.loss.units import Units

_DOUBTFUL = 1e7
# Up to this many runs, whole n × n matrices are kept, from which a loss's entries are picked.
_MOST_TABULATED_RUNS = 1500
_ENTRIES_AT_ONCE = 400_000
_SECONDS_A_BATCH = 0.5


class Scores(NamedTuple):
    """`harm` has four rows: the logs of the factors by which 1/D, 1/A, I and any variance grow.

    Each column is a loss. Where it is `fatal`, the harm is infinite.
    """

    harm: np.ndarray
    fatal: np.ndarray


class _Kernel:
    """The matrix `identity`·I + left·rightᵗ over the runs. Index −1 is a run that is not there."""

    def __init__(self, identity: int, left: np.ndarray, right: np.ndarray) -> None:
        self.identity = identity
        self.left, self.right = (np.pad(side, ((0, 1), (0, 0))) for side in (left, right))
        self.table = self.left @ self.right.T if len(left) <= _MOST_TABULATED_RUNS else None

    def blocks(self, sets: np.ndarray) -> np.ndarray:
        """The principal submatrix on each row of `sets`, with the sets along the last axis."""
        if self.table is None:
            blocks = np.moveaxis(self.left[sets] @ self.right[sets].mT, 0, -1).copy()
        else:
            runs = np.ascontiguousarray(sets.T)
            blocks = self.table[runs[:, None, :], runs[None, :, :]]
        blocks[np.diag_indices(sets.shape[1])] += self.identity
        return blocks


def _inverses(blocks: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Inverses and log determinants by Gauss–Jordan sweeps, and which blocks are near singular."""
    work, log_det = blocks.copy(), np.zeros(blocks.shape[-1])
    doubtful = np.zeros(len(log_det), bool)
    for j in range(len(work)):
        doubtful |= work[j, j] < 1 / _DOUBTFUL
        pivot = np.where(doubtful, 1.0, work[j, j])
        row = np.where(doubtful, 0.0, work[j])
        work -= row[:, None] * (row / pivot)
        work[j] = work[:, j] = row / pivot
        work[j, j] = -1 / pivot
        log_det += np.log(pivot)
    return -work, log_det, doubtful | (np.trace(work) < -_DOUBTFUL)


class LossScorer:
    """Scores losses of `units` from an estimable design. `spent` counts its core-seconds so far."""

    def __init__(self, information: Information, units: Units) -> None:
        self.information, self.units = information, units
        self.estimand = estimand = information.estimand
        self.runs, self.parameters = estimand.X.runs, estimand.parameters
        self.width, self.nuisance = estimand.array.shape[1], estimand.nuisance
        self._rows = rows = estimand.basis.rows
        self._residual = _Kernel(1, -rows, rows)
        nuisance_rows = rows[:, : self.nuisance]
        self._after_nuisance = _Kernel(1, -nuisance_rows, nuisance_rows) if self.nuisance else None
        self._sizes = units.sizes
        self._settled_runs: set[int] = set()
        self.spent = 0.0

    @cached_property
    def _members(self) -> np.ndarray:
        """Each unit's runs, without any whose loss changes nothing once the others are lost."""
        is_grouped = self.units.column is not None
        return self.information.effective(self.units.members) if is_grouped else self.units.members

    @cached_property
    def _forms(self) -> list[np.ndarray]:
        """For A and for I, the matrix W in the orthonormal basis, scaled to a trace of 1."""
        forms = []
        for judged_form in (self.estimand.unit_variances, self.estimand.moments):
            whole = np.zeros((self.width, self.width), object)
            whole[self.nuisance :, self.nuisance :] = judged_form
            form = self.estimand.basis.quadratic_form(whole)
            forms.append(form / (np.trace(form) or 1))
        return forms

    @cached_property
    def _variance_kernels(self) -> list[_Kernel]:
        """For A and for I, U·W·Uᵗ as a share of tr W·C⁻¹."""
        return [_Kernel(0, self._rows @ form, self._rows) for form in self._forms]

    @cached_property
    def leverages(self) -> np.ndarray:
        """The sum of each unit's diagonal entries of the hat matrix."""
        by_run = np.append((self._rows**2).sum(axis=1), 0)
        return np.asarray(by_run[self.units.members].sum(axis=1))

    def seconds_each(self, lost: int) -> float:
        """The core-seconds that one loss of `lost` units takes, if it is not doubtful."""
        size = self._size(lost)
        if self.information.is_large(size):
            adjusting = 1e-4 * self.nuisance + 1e-8 * self.runs * self.nuisance**2
            return (
                1e-4 + self.runs * (1e-7 + 4e-10 * self.width**2) + 2e-7 * self.width**2 + adjusting
            )
        products = 0 if self.runs <= _MOST_TABULATED_RUNS else 2e-8 * size * self.width
        return (3e-7 + 3e-8 * size**2 + 3e-9 * size**3 + products) * (1 + bool(self.nuisance))

    def batch(self, lost: int) -> int:
        """How many losses to score at once: few enough that exact work on all would be short."""
        size = self._size(lost)
        if self.information.is_large(size):
            return (
                int(_SECONDS_A_BATCH / (self.seconds_each(lost) + self.estimand.survival_seconds))
                + 1
            )
        entries = size * (size if self.runs <= _MOST_TABULATED_RUNS else size + self.width)
        return (
            min(_ENTRIES_AT_ONCE // entries, int(_SECONDS_A_BATCH / self._exact_seconds(size))) + 1
        )

    def figure_seconds(self, size: int) -> float:
        """The core-seconds that one exact figure takes for a loss of `size` runs."""
        if self.information.is_large(size):
            return 0.01 + 4 * information_seconds(self.estimand)
        each = self._entry_seconds(size)
        return 2e-4 * size + (size**3 + size**2 * self.width) * each + 1e-7 * size * self.width**2

    def fatal(self, losses: np.ndarray) -> np.ndarray:
        """Whether each row of lost units is fatal, exactly."""
        if self.information.is_large(self._size(losses.shape[1])):
            return self.scores(losses).fatal
        sets = self._members[losses].reshape(len(losses), -1)
        self.spent += len(losses) * self.seconds_each(losses.shape[1]) / 2
        fatal = _inverses(self._residual.blocks(sets))[2]
        if fatal.any():
            fatal[fatal] = self._settle(sets[fatal])[1]
        return fatal

    def scores(self, losses: np.ndarray) -> Scores:
        """The harm that each row of lost units does."""
        self.spent += 3e-4 + len(losses) * self.seconds_each(losses.shape[1])
        if self.information.is_large(self._size(losses.shape[1])):
            harm = np.array([self._harm_of_large(self.units.runs(loss)) for loss in losses]).T
        else:
            harm = self._harm_of_small(self._members[losses].reshape(len(losses), -1))
        left = np.maximum(self.runs - self._sizes[losses].sum(axis=1), 1)
        harm[:2] += np.log(left / self.runs)  # D and A are figures per run.
        return Scores(harm, np.isinf(harm[0]))

    def _size(self, lost: int) -> int:
        """The most runs that so many units hold."""
        return int(lost * self.units.members.shape[1])

    def _harm_of_large(self, lost: Sequence[int]) -> list[float]:
        """From the eigenvalues of the information that is left, where the whole design has I."""
        is_kept = np.ones(self.runs, bool)
        is_kept[list(lost)] = False
        if is_kept.sum() < self.estimand.fewest_runs:
            return [inf] * 4
        rows = self.estimand.adjusted_rows(np.flatnonzero(is_kept).tolist())[is_kept]
        values, vectors = np.linalg.eigh(rows.T @ rows)
        if values[0] < 1 / _DOUBTFUL:
            self.spent += self.estimand.survival_seconds
            return self._exact_harm(lost) if self.estimand.survives(is_kept[None])[0] else [inf] * 4
        inverse, own = (vectors / values) @ vectors.T, slice(self.nuisance, None)
        a, i = (log(max((form[own, own] * inverse).sum(), 1)) for form in self._forms)
        return [-np.log(values).mean(), a, i, -log(values[0])]

    def _harm_of_small(self, sets: np.ndarray) -> np.ndarray:
        harm, doubtful = self._harm(sets)
        fatal = np.zeros(len(sets), bool)
        if doubtful.any():
            sets[doubtful], fatal[doubtful] = self._settle(sets[doubtful])
        if len(survived := np.flatnonzero(doubtful & ~fatal)):
            harm[:, survived], nearly_fatal = self._harm(sets[survived])
            for i in survived[nearly_fatal]:
                harm[:, i] = self._exact_harm(sets[i][sets[i] >= 0].tolist())
        harm[:, fatal] = inf
        return harm

    def _entry_seconds(self, size: int) -> float:
        """The core-seconds of updating one entry in an exact elimination of this size."""
        return self.estimand.slowdown * (1e-7 + 1.5e-13 * (size * self.information.bits) ** 2)

    def _exact_seconds(self, size: int) -> float:
        each = self._entry_seconds(size)
        return 1e-7 * self.estimand.slowdown * size * self.width + size**3 / 3 * each * (
            1 + bool(self.nuisance)
        )

    def _settle(self, sets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The effective runs of each loss, and whether it is fatal."""
        new = set(np.unique(sets).tolist()) - self._settled_runs
        self._settled_runs |= new
        self.spent += len(new) * 1e-7 * self.estimand.slowdown * self.width**2
        self.spent += len(sets) * self._exact_seconds(sets.shape[1])
        effective = self.information.effective(sets)
        return effective, self.information.fatal(effective)

    def _harm(self, sets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The harm of each set of lost runs in doubles, and whether it is not to be trusted."""
        ratio, log_det, doubtful = _inverses(self._residual.blocks(sets))
        a, i = ((ratio * kernel.blocks(sets)).sum(axis=(0, 1)) for kernel in self._variance_kernels)
        if self._after_nuisance is not None:
            blocks = self._after_nuisance.blocks(sets)
            log_det -= _inverses(blocks)[1]
            ratio = np.einsum("ijn,jkn->ikn", ratio, blocks)
        growth = np.maximum([1 + a, 1 + i, self._largest_eigenvalues(ratio, ~doubtful)], 1)
        return np.vstack([-log_det / self.parameters, np.log(growth)]), doubtful

    def _exact_harm(self, runs: Sequence[int]) -> list[float]:
        information = self.information
        self.spent += 4 * self.figure_seconds(len(runs))
        harm = [logarithm(information.determinant() / information.determinant(runs))]
        harm[0] /= self.parameters
        for trace in (information.variance_sum, information.mean_variance):
            before, after = trace(), trace(runs)
            harm.append(logarithm(after / before) if before and after else 0.0)
        return [*harm, log(min(information.inflation(runs), 1e308))]

    def _largest_eigenvalues(self, blocks: np.ndarray, wanted: np.ndarray) -> np.ndarray:
        """Each block's largest eigenvalue where it may be the greatest, and else a lower bound.

        The eigenvalues are real, so their mean and variance bound the largest on both sides.
        """
        size = len(blocks)
        mean = np.trace(blocks) / size
        variance = np.maximum(np.einsum("ijn,jin->n", blocks, blocks) / size - mean**2, 0)
        largest = mean + np.sqrt(variance / max(size - 1, 1))
        at_most = mean + np.sqrt(variance * (size - 1))
        contenders = wanted & (at_most >= (1 - 1e-7) * largest.max(where=wanted, initial=0))
        if size > 2 and contenders.any():
            solve = np.linalg.eigvals if self.nuisance else np.linalg.eigvalsh
            eigenvalues = solve(np.moveaxis(blocks[:, :, contenders], -1, 0))
            largest[contenders] = eigenvalues.real.max(axis=1)
            self.spent += len(eigenvalues) * size**2 * (4e-7 if self.nuisance else 1.5e-7)
        return np.asarray(largest)
