"""The breakdown number within a cap on work: a small fatal loss, and a proof that it is least."""

from dataclasses import dataclass, replace
from math import comb, inf
from typing import Annotated

import numpy as np

from toricdesign.analysis.estimand import Estimand, unplanned_estimand
from toricdesign.analysis.information import Information
from toricdesign.analysis.loss import critical
from toricdesign.analysis.loss.loss_scores import LossScorer
from toricdesign.analysis.loss.units import Units
from toricdesign.matroid.subsets import all_subsets
from toricdesign.model.matrix import MatrixLike
from toricdesign.runtime import work
from toricdesign.runtime.results import Hidden, Named, Result, Runs, UnlessNone
from toricdesign.runtime.workers import Workers

QUICK_SECONDS = 0.3
_MOST_GREEDY_GUESSES = 50
_MOST_GREEDY_RUNS = 40


@dataclass(frozen=True, repr=False)
class Breakdown(Result, wording="breakdown.summary"):
    """Losing these `units` is fatal, and no loss of under `at_least` units is.

    The terms of the `nuisance` factors need not be estimated.
    """

    units: Hidden[tuple[int, ...]]
    at_least: Hidden[int]
    lost_as: Hidden[Units]
    nuisance: Hidden[tuple[str, ...]]

    @classmethod
    def of(
        cls, estimand: Estimand, lost_as: Units, units: tuple[int, ...], at_least: int
    ) -> "Breakdown":
        return cls(units, min(at_least, len(units)), lost_as, estimand.nuisance_factors)

    @property
    def runs(self) -> Annotated[Runs[tuple[int, ...]], Named("worst_runs")]:
        return self.lost_as.runs(self.units)

    @property
    def lose_by(self) -> UnlessNone[str | None]:
        return self.lost_as.column

    @property
    def groups(self) -> Annotated[UnlessNone[tuple[str, ...] | None], Named("worst_groups")]:
        return self.lost_as.named(self.units)

    @property
    def value(self) -> Annotated[int, Named("breakdown")]:
        """The breakdown number if `exact`, and otherwise an upper bound. 0 if not estimable."""
        return len(self.units)

    @property
    def exact(self) -> Annotated[bool, Named("breakdown_exact")]:
        return self.at_least >= self.value

    def knowing(self, size: int, fatal: tuple[int, ...] | None, all_tried: bool) -> "Breakdown":
        """The bounds after a look at losses of `size` units, which met a `fatal` one or none."""
        if fatal is None:
            return replace(self, at_least=max(self.at_least, size + 1)) if all_tried else self
        if size >= self.value:
            return self
        return replace(self, units=tuple(np.unique(self.lost_as.of_runs()[list(fatal)]).tolist()))


def smallest_fatal_loss(
    matrix: MatrixLike | Estimand,
    units: Units | None = None,
    seconds: float = QUICK_SECONDS,
    workers: Workers | None = None,
) -> Breakdown:
    """The smallest fatal loss that about `seconds` of work find.

    The compiled listing of cocircuits joins in the proof only if it is given `workers`.

    >>> import toricdesign as td
    >>> found = smallest_fatal_loss(td.full_factorial(2, 2, 2, 2))
    >>> found.value, found.exact
    (8, True)
    """
    estimand = unplanned_estimand(matrix)
    units = units or Units.single_runs(estimand.X.runs)
    if not estimand.estimable or not estimand.parameters:
        return Breakdown.of(estimand, units, (), 0)
    if critical.rank_decides(estimand, units):
        found, at_least = critical.small_cocircuit(estimand.X.array, seconds / 2)
    else:
        found, at_least = _greedy_fatal_loss(estimand, units, seconds / 2), 1
    information = Information(estimand)
    if at_least < len(found) and information.inverse_seconds <= 2 * seconds:
        scorer = LossScorer(information, units)
        if critical.rank_decides(estimand, units):
            guess = _by_residuals(estimand.basis.rows, min(len(found) - 1, _MOST_GREEDY_RUNS))
            found = guess if guess and scorer.fatal(np.array([guess]))[0] else found
        found, at_least = _try_smaller(scorer, found, at_least, seconds / 2)
    if at_least < len(found) and units.column is None and workers is not None:
        smaller = critical.fatal_cocircuits(estimand, len(found) - 1, seconds, workers)
        if smaller is not None:
            found = smaller[0] if smaller else found
            at_least = len(found)
    return Breakdown.of(estimand, units, found, at_least)


def _by_residuals(basis: np.ndarray, most: int) -> tuple[int, ...]:
    """A guess at a fatal loss of at most `most` runs, or (), from an orthonormal basis in doubles.

    Each step loses the run that the remaining design leans on most, which is a pivoted Cholesky
    factorisation of I − H. A pivot of zero is a fatal loss, and its null vector holds a cocircuit.
    """
    residuals, factor = 1 - (basis**2).sum(axis=1), np.zeros((len(basis), most))
    lost: list[int] = []
    for step in range(most):
        lost.append(run := int(residuals.round(9).argmin()))
        if residuals[run] < 1e-9:
            null_vector = np.linalg.eigh(basis[lost] @ basis[lost].T)[1][:, -1]
            return tuple(sorted(np.array(lost)[np.abs(null_vector) > 1e-7].tolist()))
        factor[:, step] = (-basis @ basis[run] - factor @ factor[run]) / residuals[run] ** 0.5
        residuals -= factor[:, step] ** 2
        residuals[lost] = np.inf
    return ()


def _try_smaller(
    scorer: LossScorer, found: tuple[int, ...], at_least: int, seconds: float
) -> tuple[tuple[int, ...], int]:
    """Raise the lower bound by trying every loss of a size, or meet a smaller fatal loss."""
    count = len(scorer.units)
    # A fatal loss has an eigenvalue of 1 in its block of the hat matrix, so a trace of at least 1.
    traces = np.cumsum(np.sort(scorer.leverages)[::-1])
    at_least = max(at_least, int((traces < 1 - 1e-6).sum()) + 1)

    with work.capped(inf) as meter:  # A batch that has been begun is finished, and not cut off.

        def affordable(size: int) -> bool:
            # Whether a loss is fatal takes half the work of all its figures.
            return comb(count, size) <= 2 * (seconds - meter.spent) / scorer.seconds_each(size)

        while at_least < len(found):
            # If no loss of one size is fatal, no smaller one is. So the largest is tried first.
            size = len(found) - 1 if affordable(len(found) - 1) else at_least
            if not affordable(size):
                break
            for losses in all_subsets(count, size, scorer.batch(size)):
                if meter.spent > seconds:
                    return found, at_least
                if (fatal := scorer.fatal(losses)).any():
                    found = tuple(losses[fatal.argmax()].tolist())
                    break
            else:
                at_least = size + 1
    return found, at_least


def _greedy_fatal_loss(estimand: Estimand, units: Units, seconds: float) -> tuple[int, ...]:
    """From a fatal loss, give back units in random order so long as it stays fatal."""
    start = _units_that_show_a_column(estimand, units)
    each = len(start) * estimand.survival_seconds
    guesses = min(int(seconds / each), _MOST_GREEDY_GUESSES)
    if not guesses:
        return start
    rng, everyone = np.random.default_rng(0), np.arange(guesses)
    lost = np.zeros((guesses, len(units)), bool)
    lost[:, start] = True
    unit_of_run = units.of_runs()
    for step in rng.permuted(np.tile(start, (guesses, 1)), axis=1).T:
        lost[everyone, step] = False
        lost[everyone, step] = estimand.survives(~lost[:, unit_of_run])
    return tuple(np.flatnonzero(lost[lost.sum(axis=1).argmin()]).tolist())


def _units_that_show_a_column(estimand: Estimand, units: Units) -> tuple[int, ...]:
    """The fewest units without which a judged column is zero, or with nuisance, constant."""
    unit_of_run, losses = units.of_runs(), []
    for column in estimand.array[:, estimand.nuisance :].T:
        values, counts = np.unique(column, return_counts=True)
        unseen = values[counts.argmax()] if estimand.nuisance else 0
        losses.append(np.unique(unit_of_run[column != unseen]))
    return tuple(min(losses, key=len).tolist())
