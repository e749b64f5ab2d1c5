"""Scoring many losses at once: doubles score them, and exact arithmetic settles the doubtful ones.

The figures are those of `Information` and its float view. The work is charged to the meter. In each
forecast here, the terms count the calls, the entries and the multiplications of one step, and their
weights are rounded from timings of that step. `benchmarks/probes/precision.py` measures the prices.
"""

from collections.abc import Sequence
from functools import cached_property
from math import inf

import numpy as np

from toricdesign.analysis.information import MOST_TABULATED_RUNS, Information
from toricdesign.analysis.loss.units import Units
from toricdesign.runtime import prices, work

_ENTRIES_AT_ONCE = 400_000
_SECONDS_A_BATCH = 0.5


class LossScorer:
    """Scores losses of `units` from an estimable design. A loss is a row of indices of units."""

    def __init__(self, information: Information, units: Units) -> None:
        self.information, self.units = information, units
        self._estimand, self._floats = information.estimand, information.floats
        self._sizes = units.sizes
        self._settled_runs: set[int] = set()

    @cached_property
    def leverages(self) -> np.ndarray:
        """The sum of each unit's diagonal entries of the hat matrix."""
        by_run = np.append((self._floats.rows**2).sum(axis=1), 0)
        return np.asarray(by_run[self.units.members].sum(axis=1))

    def fatal(self, losses: np.ndarray) -> np.ndarray:
        """Whether each loss is fatal, exactly."""
        if self._is_large(losses.shape[1]):
            return np.isinf(self.harms(losses)[0])
        work.charge(len(losses) * self.seconds_each(losses.shape[1]) / 2)
        sets = self._runs_of(losses)
        fatal = self._floats.doubtful(sets)
        if fatal.any():
            fatal[fatal] = self._settle(sets[fatal])[1]
        return fatal

    def harms(self, losses: np.ndarray) -> np.ndarray:
        """For each loss, a column of the logs of the factors by which four figures grow.

        They are 1/D, 1/A, I and the inflation. They are infinite just when the loss is fatal.
        """
        work.charge(prices.LOSS_BATCH + len(losses) * self.seconds_each(losses.shape[1]))
        if self._is_large(losses.shape[1]):
            harm = np.array([self._harm_of_large(self.units.runs(loss)) for loss in losses]).T
        else:
            harm = self._harms_of_small(self._runs_of(losses))
        runs = self.information.runs
        left = np.maximum(runs - self._sizes[losses].sum(axis=1), 1)
        harm[:2] += np.log(left / runs)  # D and A are figures per run.
        return harm

    def seconds_each(self, lost: int) -> float:
        """The core-seconds that one loss of `lost` units takes, if it is not doubtful."""
        information, size = self.information, self._size(lost)
        runs, width, blocks = information.runs, information.width, information.eliminated
        if self._is_large(lost):
            calls, gram, eigenvalues = (
                250_000 * (1 + blocks),
                runs * (250 + width**2),
                500 * width**2,
            )
            return (calls + gram + eigenvalues + 25 * runs * blocks**2) * prices.LARGE_LOSS_PRODUCT
        products = 0 if runs <= MOST_TABULATED_RUNS else 2 / 3 * size * width
        entries = 10 + size**2 + size**3 / 10 + products
        return entries * (2 if blocks else 1) * prices.SMALL_LOSS_ENTRY

    def figure_seconds(self, size: int) -> float:
        """The core-seconds that one exact figure takes for a loss of `size` runs."""
        if self.information.is_large(size):
            return 100_000 * prices.EXACT_LOSS_ENTRY + 4 * self.information.inverse_seconds
        width = self.information.width
        calls_and_rows = size * (2000 + width**2) * prices.EXACT_LOSS_ENTRY
        return calls_and_rows + size**2 * (size + width) * self._entry_seconds(size)

    def batch(self, lost: int) -> int:
        """How many losses to score at once: few enough that exact work on all would be short."""
        if self._is_large(lost):
            each = self.seconds_each(lost) + self._estimand.survival_seconds
            return int(_SECONDS_A_BATCH / each) + 1
        size, is_tabulated = self._size(lost), self.information.runs <= MOST_TABULATED_RUNS
        entries = size * (size if is_tabulated else size + self.information.width)
        affordable = int(_SECONDS_A_BATCH / self._settling_seconds(size))
        return min(_ENTRIES_AT_ONCE // entries, affordable) + 1

    @cached_property
    def _members(self) -> np.ndarray:
        """Each unit's runs, without any whose loss changes nothing once the others are lost."""
        is_grouped = self.units.column is not None
        return self.information.effective(self.units.members) if is_grouped else self.units.members

    def _runs_of(self, losses: np.ndarray) -> np.ndarray:
        return self._members[losses].reshape(len(losses), -1)

    def _size(self, lost: int) -> int:
        """The most runs that so many units hold."""
        return int(lost * self.units.members.shape[1])

    def _is_large(self, lost: int) -> bool:
        return self.information.is_large(self._size(lost))

    def _harm_of_large(self, lost: Sequence[int]) -> list[float]:
        is_kept = np.ones(self.information.runs, bool)
        is_kept[list(lost)] = False
        if is_kept.sum() < self._estimand.fewest_runs:
            return [inf] * 4
        if (harm := self._floats.harm_of_large(lost)) is not None:
            return harm
        work.charge(self._estimand.survival_seconds)
        return self._exact_harm(lost) if self._estimand.survives(is_kept[None])[0] else [inf] * 4

    def _harms_of_small(self, sets: np.ndarray) -> np.ndarray:
        harm, doubtful = self._floats.harms(sets)
        fatal = np.zeros(len(sets), bool)
        if doubtful.any():
            sets[doubtful], fatal[doubtful] = self._settle(sets[doubtful])
        if len(survived := np.flatnonzero(doubtful & ~fatal)):
            harm[:, survived], nearly_fatal = self._floats.harms(sets[survived])
            for i in survived[nearly_fatal]:
                harm[:, i] = self._exact_harm(sets[i][sets[i] >= 0].tolist())
        harm[:, fatal] = inf
        return harm

    def _exact_harm(self, runs: Sequence[int]) -> list[float]:
        work.charge(4 * self.figure_seconds(len(runs)))
        return self.information.harm(runs)

    def _settle(self, sets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The effective runs of each loss, and whether it is fatal."""
        new = set(np.unique(sets).tolist()) - self._settled_runs  # Each run is solved only once.
        self._settled_runs |= new
        solving = len(new) * self.information.width**2 * self._entry_seconds(0)
        work.charge(solving + len(sets) * self._settling_seconds(sets.shape[1]))
        effective = self.information.effective(sets)
        return effective, self.information.fatal(effective)

    def _settling_seconds(self, size: int) -> float:
        """The core-seconds of deciding exactly whether one loss of `size` runs is fatal."""
        eliminations = 2 if self._estimand.nuisance else 1
        filling = size * self.information.width * self._entry_seconds(0)
        return filling + eliminations * size**3 / 3 * self._entry_seconds(size)

    def _entry_seconds(self, size: int) -> float:
        """The core-seconds of updating one entry in an exact elimination of this size.

        Past about 800 bits, the products of the long numbers take most of the time.
        """
        length = size * self.information.bits / 800
        return self._estimand.slowdown * (1 + length**2) * prices.EXACT_LOSS_ENTRY
