"""The breakdown number within a cap on work: a small fatal loss, and a proof that it is least."""

from dataclasses import dataclass, replace
from math import comb
from typing import Any

import numpy as np

from toricdesign.analysis.estimand import Estimand, as_estimand
from toricdesign.analysis.loss import critical
from toricdesign.analysis.loss.information import Information, information_seconds
from toricdesign.analysis.loss.loss_scores import LossScorer
from toricdesign.analysis.loss.units import Units
from toricdesign.matroid.subsets import all_subsets
from toricdesign.model.matrix import MatrixLike
from toricdesign.runtime.results import Result
from toricdesign.runtime.summary import INDICES, RunNumbers, Summary, listing
from toricdesign.runtime.workers import Workers

# In core-seconds by a fixed model, so that the result is the same on every machine.
QUICK_SECONDS = 0.3
_MOST_GREEDY_GUESSES = 50
_MOST_GREEDY_RUNS = 40
_SHOWN_RUNS = 30


@dataclass(frozen=True, repr=False)
class Breakdown(Result):
    """Losing these `units` is fatal to the `subject`, and no loss of under `at_least` units is."""

    units: tuple[int, ...]
    at_least: int
    lost_as: Units
    subject: str

    @classmethod
    def of(
        cls, estimand: Estimand, lost_as: Units, units: tuple[int, ...], at_least: int
    ) -> "Breakdown":
        return cls(units, min(at_least, len(units)), lost_as, estimand.subject)

    @property
    def runs(self) -> tuple[int, ...]:
        return self.lost_as.runs(self.units)

    @property
    def groups(self) -> tuple[str, ...] | None:
        return self.lost_as.named(self.units)

    @property
    def value(self) -> int:
        """The breakdown number if `exact`, and otherwise an upper bound. 0 if not estimable."""
        return len(self.units)

    @property
    def exact(self) -> bool:
        return self.at_least >= self.value

    def knowing(self, size: int, fatal: tuple[int, ...] | None, all_tried: bool) -> "Breakdown":
        """The bounds after a look at losses of `size` units, which met a `fatal` one or none."""
        if fatal is None:
            return replace(self, at_least=max(self.at_least, size + 1)) if all_tried else self
        if size >= self.value:
            return self
        return replace(self, units=tuple(np.unique(self.lost_as.of_runs()[list(fatal)]).tolist()))

    def headline(self) -> str:
        if not self.value:
            return f"breakdown 0: {self.subject} is not estimable even with every run"
        if self.value == 1:
            unit = self.lost_as.noun(1)
            return f"breakdown 1: losing one {unit} can make {self.subject} inestimable"
        safe = self.at_least - 1
        spare = f"{'one' if safe == 1 else f'{safe:,}'} {self.lost_as.noun(safe)}"
        if self.exact:
            return f"breakdown {self.value:,}: {self.subject} survives the loss of any {spare}"
        known = f"; any {spare} can be lost" if safe else ""
        return f"breakdown at most {self.value:,}: the worst loss found, not proved worst{known}"

    def summary(self, numbers: RunNumbers = INDICES) -> Summary:
        if self.groups:
            loss = f"{self.lost_as.column} {listing(self.groups, _SHOWN_RUNS)}"
        else:
            loss = listing((numbers[i] for i in self.runs), _SHOWN_RUNS)
        return Summary(self.headline(), [("a worst loss", loss)] if loss else [])

    def to_dict(self, numbers: RunNumbers = INDICES) -> dict[str, Any]:
        data = {
            "breakdown": self.value,
            "breakdown_exact": self.exact,
            "worst_runs": [numbers[i] for i in self.runs],
        }
        if self.groups is None:
            return data
        return data | {"lose_by": self.lost_as.column, "worst_groups": list(self.groups)}


def smallest_fatal_loss(
    matrix: MatrixLike | Estimand,
    units: Units | None = None,
    seconds: float = QUICK_SECONDS,
    workers: Workers | None = None,
) -> Breakdown:
    """The smallest fatal loss that about `seconds` of work find, by a fixed model of its cost.

    The compiled listing of cocircuits joins in the proof only if it is given `workers`.

    >>> import toricdesign as td
    >>> print(smallest_fatal_loss(td.full_factorial(2, 2, 2, 2)).headline())
    breakdown 8: the model survives the loss of any 7 runs
    """
    estimand = as_estimand(matrix)
    units = units or Units.single_runs(estimand.X.runs)
    if not estimand.estimable or not estimand.parameters:
        return Breakdown.of(estimand, units, (), 0)
    if units.column is None and not estimand.nuisance:
        found, at_least = critical.small_cocircuit(estimand.X.array, seconds / 2)
    else:
        found, at_least = _greedy_fatal_loss(estimand, units, seconds / 2), 1
    if at_least < len(found) and information_seconds(estimand) <= 2 * seconds:
        scorer = LossScorer(Information(estimand), units)
        if units.column is None and not estimand.nuisance:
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

    def affordable(size: int) -> bool:
        return comb(count, size) <= 2 * (seconds - scorer.spent) / scorer.seconds_each(size)

    while at_least < len(found):
        # If no loss of one size is fatal, no smaller one is. So the largest size is tried first.
        size = len(found) - 1 if affordable(len(found) - 1) else at_least
        if not affordable(size):
            break
        for losses in all_subsets(count, size, scorer.batch(size)):
            if scorer.spent > seconds:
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
