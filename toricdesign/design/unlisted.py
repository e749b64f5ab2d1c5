"""Designs other than full factorials that compute their runs, having too many to store."""

from collections.abc import Sequence
from math import comb, prod

import numpy as np

from toricdesign.design.design import MOST_RUNS, Design, check_runs
from toricdesign.design.factor import Factor


class _Computed(Design):
    """A subclass gives `runs`, and `_computed`, which turns row indices into codes."""

    def __init__(self, factors: Sequence[Factor], notes: Sequence[str]) -> None:
        vars(self).update(vars(Design.from_codes(factors, None, notes=notes)))

    def _computed(self, rows: np.ndarray) -> np.ndarray:
        raise NotImplementedError

    def codes(self, rows: Sequence[int] | None = None) -> np.ndarray:
        if rows is None:
            check_runs(self.runs)
            return self._computed(np.arange(self.runs))
        return self._computed(np.array(rows, _index_type(self.runs)))

    def stored_if_small(self) -> Design:
        if self.runs > MOST_RUNS or self.runs * len(self.factors) > 20 * MOST_RUNS:
            return self
        return Design.from_codes(self.factors, self.codes(), notes=self.notes)


class Lattice(_Computed):
    """A simplex lattice, crossed with the full factorial of any further factors.

    The first `components` factors each have the levels 0 to m, in some unit, and sum to m. Runs are
    in lexicographic order.
    """

    components: int

    def __init__(self, factors: Sequence[Factor], components: int, notes: Sequence[str]) -> None:
        super().__init__(factors, notes)
        vars(self)["components"] = components

    @property
    def steps(self) -> int:
        return len(self.factors[0].levels) - 1

    @property
    def _process_runs(self) -> int:
        return prod(len(factor.levels) for factor in self.factors[self.components :])

    @property
    def runs(self) -> int:
        return comb(self.steps + self.components - 1, self.steps) * self._process_runs

    def _blends(self, first: int) -> np.ndarray:
        """For each amount from 0 to m, the ways to share it among the components from `first`."""
        dividers = self.components - first - 1
        counts = [comb(amount + dividers, dividers) for amount in range(self.steps + 1)]
        return np.array(counts, _index_type(self.runs))

    def _computed(self, rows: np.ndarray) -> np.ndarray:
        codes = np.empty((len(rows), len(self.factors)), np.int32)
        if process := self.factors[self.components :]:
            within = (rows % self._process_runs).tolist()
            codes[:, self.components :] = Design.from_codes(process, None).codes(within)
        index, amount = rows // self._process_runs, np.full(len(rows), self.steps)
        for j in range(self.components - 1):
            # Before the first blend that leaves `rest` come blends[amount] − blends[rest] others.
            blends = self._blends(j)
            rest = np.searchsorted(blends, blends[amount] - index)
            codes[:, j] = amount - rest
            index, amount = index - (blends[amount] - blends[rest]), rest
        codes[:, self.components - 1] = amount
        return codes

    def _projected(self, kept: Sequence[int]) -> Design:
        if set(range(self.components)) <= set(kept):
            return Lattice([self.factors[j] for j in kept], self.components, ())
        return super()._projected(kept)

    def rows_of(self, codes: np.ndarray) -> np.ndarray:
        index: np.ndarray = np.zeros(len(codes), _index_type(self.runs))
        amount = np.full(len(codes), self.steps)
        for j in range(self.components - 1):
            blends, rest = self._blends(j), amount - codes[:, j]
            index, amount = index + blends[amount] - blends[rest], rest
        within = _factorial_rows(self.factors[self.components :], codes[:, self.components :])
        return index * self._process_runs + within.astype(index.dtype)


class Extended(_Computed):
    """A design followed by further runs. `factors` have its levels first, and then any new ones."""

    first: Design
    further: np.ndarray

    def __init__(self, first: Design, factors: Sequence[Factor], further: np.ndarray) -> None:
        super().__init__(factors, first.notes)
        vars(self).update(first=first, further=further)

    @property
    def runs(self) -> int:
        return self.first.runs + len(self.further)

    def _computed(self, rows: np.ndarray) -> np.ndarray:
        codes = np.empty((len(rows), len(self.factors)), np.int32)
        is_first = rows < self.first.runs
        codes[is_first] = self.first.codes(rows[is_first].tolist())
        codes[~is_first] = self.further[(rows[~is_first] - self.first.runs).astype(np.intp)]
        return codes


def grid_rows(design: Design, codes: np.ndarray) -> list[int]:
    """The row of each of some runs in a full factorial or a lattice."""
    if isinstance(design, Lattice):
        return [int(row) for row in design.rows_of(codes)]
    return [int(row) for row in _factorial_rows(design.factors, codes)]


def _factorial_rows(factors: Sequence[Factor], codes: np.ndarray) -> np.ndarray:
    kind = _index_type(prod(len(factor.levels) for factor in factors))
    rows: np.ndarray = np.zeros(len(codes), kind)
    for factor, column in zip(factors, codes.T, strict=True):
        rows = rows * len(factor.levels) + column.astype(kind)
    return rows


def _index_type(runs: int) -> type:
    return np.int64 if runs < 1 << 62 else object
