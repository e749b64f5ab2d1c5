"""Whole plots: the random blocks that a result allows for, and those that a table only hints at."""

import shlex
from collections.abc import Iterator
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from toricdesign.analysis.estimand import Estimand
from toricdesign.design.factor import Factor, is_missing
from toricdesign.design.tables.request import formula_columns
from toricdesign.model.coding import Coding
from toricdesign.model.matrix import coding_of, source_rows
from toricdesign.model.terms import term_factors
from toricdesign.runtime.results import Result, UnlessNone
from toricdesign.runtime.summary import listing

_MOST_FACTORS_TRIED = 50


class BlockedResult(Result):
    """A result that says which random blocks it allows for."""

    _estimand: Estimand | None

    @property
    def random(self) -> UnlessNone[str | None]:
        """The column of the random blocks, if there is one."""
        return None if self._estimand is None else self._estimand.random_column

    @property
    def variance_ratio(self) -> UnlessNone[Fraction | None]:
        """The variance between the random blocks over that between runs, as it was assumed."""
        estimand = self._estimand
        return None if estimand is None or self.random is None else estimand.variance_ratio

    @cached_property
    def _plot_warnings(self) -> tuple[str, ...]:
        return () if self._estimand is None else plot_warnings(self._estimand)


class _Plots(NamedTuple):
    """A column whose groups look like whole plots, and the factors that are `held` in each."""

    is_named_so: bool
    groups: int
    column: str
    held: list[str]


def plot_warnings(estimand: Estimand) -> tuple[str, ...]:
    """A warning if the table looks like a split plot, but is judged as fully randomised."""
    coding = coding_of(estimand.X)
    if coding is None or estimand.random_column is not None or estimand.random_blocks is not None:
        return ()
    design = coding.design
    if not coding.candidates.is_listed or (design.is_full_factorial and not design.bookkeeping):
        return ()
    if (plots := max(_possible_plots(estimand, coding), default=None)) is None:
        return ()
    subject = f"{listing(plots.held)} {'are' if plots.held[1:] else 'is'}"
    return (
        f"{subject} constant within each {plots.column}, as in a split plot, but these figures"
        " take the runs as fully randomised, and so may overstate the precision. To allow for the"
        f" plots, add --random {shlex.quote(plots.column)}",
    )


def _possible_plots(estimand: Estimand, coding: Coding) -> Iterator[_Plots]:
    names, rows = coding.design.names, source_rows(estimand.X)
    codes = coding.design.codes(rows)
    varying = np.flatnonzero((codes != codes[0]).any(axis=0)).tolist()
    formulas = coding.formulas(contrasts=True)
    judged = {j for k in estimand.judged for j in term_factors(formulas[k].term)}
    for name, cells in _grouping_columns(estimand, coding, codes):
        _, first, group = np.unique([str(cell) for cell in cells], True, True)
        if not 1 < len(first) <= 2 * len(cells) / 3 or any(map(is_missing, cells)):
            continue
        is_held = (codes == codes[first[group]]).all(axis=0)
        others = [j for j in varying if names[j] != name]
        held = [j for j in others if is_held[j]]
        shown = [names[j] for j in held if j in judged and _is_treatment(coding.design.factors[j])]
        if not shown:
            continue
        is_named_so = _is_named_as_plots(name)
        if is_named_so is None:
            is_split = len(held) < len(others)
            if not (is_split and _are_plots(group, codes[:, held], is_factor=name in names)):
                continue
        elif not is_named_so:
            continue
        yield _Plots(bool(is_named_so), len(first), name, shown)


def _grouping_columns(
    estimand: Estimand, coding: Coding, codes: np.ndarray
) -> Iterator[tuple[str, list[Any]]]:
    """Each column that could be taken as random blocks, with a cell for each run."""
    design, rows = coding.design, source_rows(estimand.X)
    for name, cells in design.bookkeeping.items():
        yield name, [cells[i] for i in rows or range(len(cells))]
    in_formula = formula_columns(estimand.X.model, design.names)[1]
    for j, factor in enumerate(design.factors[:_MOST_FACTORS_TRIED]):
        is_spoken_for = j in in_formula or factor.name in estimand.nuisance_factors
        if len(factor.levels) > 2 and not is_spoken_for and j not in coding.components:
            yield factor.name, codes[:, j].tolist()


def _is_treatment(factor: Factor) -> bool:
    """Whether a factor is something that was set, and no block or coordinate of a field."""
    from toricdesign.design.tables import by_name
    from toricdesign.design.tables.column import Column

    return not (factor.block or by_name.is_place(Column(factor.name, []), []))


def _is_named_as_plots(name: str) -> bool | None:
    """True for the name of a block or a whole plot, False for that of an order, and else None."""
    from toricdesign.design.tables import by_name
    from toricdesign.design.tables.column import Column

    column = Column(name, [])
    if by_name.is_block(column) or by_name.is_whole_plot(column):
        return True
    return False if by_name.counts_runs(column) else None


def _are_plots(group: np.ndarray, held: np.ndarray, *, is_factor: bool) -> bool:
    """Whether groups are more than another name for a held factor, or for the settings of several.

    Plots stand together in the table, or else a setting has several of them. A factor must show
    both, since in a small fraction one factor may fix another by chance.
    """
    groups = int(group.max()) + 1
    stand_together = np.count_nonzero(np.diff(group)) + 1 == groups
    repeat_a_setting = groups > len(np.unique(held, axis=0))
    if is_factor:
        return bool(stand_together and repeat_a_setting and len(group) >= 2 * groups)
    renames_a_factor = any(len(np.unique(levels)) == groups for levels in held.T)
    return bool(repeat_a_setting or (stand_together and not renames_a_factor))
