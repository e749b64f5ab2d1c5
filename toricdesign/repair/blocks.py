"""The blocks of an experiment, and the new ones in which any further runs are made.

A day that has passed cannot take another run. So runs that are redone or added form new blocks. No
new block is larger than the largest old one, and a factor that had one setting in each old block
has one in each new block. A new fixed block costs a parameter, so its first run tells nothing.
"""

import re
from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from toricdesign.analysis.estimand import Estimand
from toricdesign.analysis.information import Information
from toricdesign.analysis.loss.units import units_of
from toricdesign.design.design import Design
from toricdesign.design.records import as_label

# The runs of each of some blocks.
Blocks = tuple[tuple[int, ...], ...]
# A run joins the last new block if it offers this share of the difference that a new pair would.
_WORTH_A_PLACE = 0.25
# A label such as 3, B3 or "day 3".
_NUMBERED = re.compile(r"([^0-9]*)([0-9]{1,18})(?:\.0)?")


@dataclass(frozen=True, eq=False)
class NewBlocking:
    """How the runs of `table` are grouped by its `fixed` columns and its `random` one."""

    estimand: Estimand
    table: Design
    fixed: tuple[str, ...]
    random: str | None

    @property
    def columns(self) -> tuple[str, ...]:
        return self.fixed if self.random is None else (*self.fixed, self.random)

    @cached_property
    def column(self) -> str:
        """The column that is meant by "a block": the random one, or else the finest."""
        return self.random or max(self.fixed, key=lambda name: len(set(self.codes(name))))

    def codes(self, column: str) -> list[int]:
        """Each run's block in one column, as a number."""
        if column not in self.table.names:
            return units_of(self.estimand.X, column).of_runs().tolist()
        j = self.table.names.index(column)
        factor, codes = self.table.factors[j], self.table.codes()[:, j]
        if factor.within in self.table.names:  # Block 1 of each replicate is a different block.
            codes = codes + len(factor.levels) * np.array(self.codes(str(factor.within)))
        return codes.tolist()

    @cached_property
    def members(self) -> Blocks:
        return _grouped(range(self.table.runs), self.codes(self.column))

    @property
    def size(self) -> int:
        """The most runs that a new block may hold."""
        return max(map(len, self.members))

    @cached_property
    def treatments(self) -> Design:
        """The table without its block columns."""
        return self.table.select([name for name in self.table.names if name not in self.columns])

    @cached_property
    def constant(self) -> tuple[str, ...]:
        """The factors that are hard to change: each varies, but never within a block."""
        names = self.treatments.names
        return tuple(x for x in names if self._is_constant(x) and len(set(self.codes(x))) > 1)

    @property
    def noun(self) -> str:
        return "whole plot" if self.random and self.constant else "block"

    @property
    def is_one_way(self) -> bool:
        """Whether these are random blocks alone, or plain fixed ones that other columns group."""
        if self.fixed and (self.random or self.constant):
            return False
        return all(map(self._is_constant, self.fixed))

    def _is_constant(self, column: str) -> bool:
        codes = self.codes(column)
        return all(codes[run] == codes[block[0]] for block in self.members for run in block)

    def sizes_for(self, count: int, fewest: int = 1) -> tuple[int, ...]:
        """The sizes of as few new blocks as can hold `count` runs, but at least `fewest`."""
        blocks = min(count, max(fewest, -(-count // self.size)))
        return tuple(len(range(i, count, blocks)) for i in range(blocks))

    def wholly(self, lost: Collection[int]) -> Blocks:
        """The blocks of which every run is lost."""
        return tuple(block for block in self.members if set(block) <= set(lost))

    def labels(self, blocks: Blocks) -> tuple[Any, ...]:
        """What the table calls some of its blocks."""
        cells = self.table.column(self.column)
        within = next((f.within for f in self.table.factors if f.name == self.column), None)
        if within is not None and within in self.table.names:
            pairs = zip(cells, self.table.column(within), strict=True)
            cells = tuple(f"{cell} in {within} {outer}" for cell, outer in pairs)
        return tuple(as_label(cells[block[0]]) for block in blocks)

    def new_places(self, sizes: Sequence[int]) -> Mapping[str, list[int]]:
        """For each column, the new block of each run of some new blocks, counted from 0.

        A coarser column, such as the replicate that holds the blocks, gets one new level for all.
        """
        places = [block for block, size in enumerate(sizes) for _ in range(size)]
        return {x: places if x == self.column else [0] * len(places) for x in self.columns}

    def new_labels(self, sizes: Sequence[int]) -> Mapping[str, list[Any]]:
        """`new_places` as cells of the table, which go on from its own numbers."""
        places = self.new_places(sizes)
        return {name: further_labels(self.table.column(name), places[name]) for name in places}

    def placed(self, terms: Estimand, old: Sequence[int], sizes: Sequence[int] = ()) -> Estimand:
        """`terms`, whose first rows are the table's runs `old`, and whose others fill new blocks.

        Any blocks that `terms` had are replaced.
        """
        if terms.nuisance:
            terms = replace(terms, nuisance_columns=np.ones((terms.X.runs, 1), np.int64))
        for column, new in self.new_places(sizes).items():
            codes = self.codes(column)
            places = [*(codes[run] for run in old), *(max(codes) + 1 + block for block in new)]
            if column in self.fixed:
                terms = terms.with_fixed_blocks(places)
            else:
                terms = terms.with_random_blocks(places, self.estimand.variance_ratio)
        return terms

    def redone(self, lost: Collection[int], blocks: Blocks) -> Information:
        """The information of the runs that are left, with some runs made again in new blocks."""
        kept = sorted(set(range(self.table.runs)).difference(lost))
        runs = self.estimand.take([*kept, *(run for block in blocks for run in block)])
        return Information(self.placed(runs, kept, [len(block) for block in blocks]))

    def blocks_to_redo(self, losses: Iterable[Collection[int]], redo: Sequence[int]) -> Blocks:
        """New blocks of the table's runs, with which none of the `losses` is fatal or weak.

        `redo` would do in the old blocks. So it does in new random ones, which cost no parameter.
        """
        if not self.fixed:
            return self._in_plots(redo)
        blocks: Blocks = ()
        for lost in losses:
            blocks = self._with_enough_runs(blocks, lost)
        return self._in_plots(blocks[0]) if self.random and blocks else blocks

    @cached_property
    def _settings(self) -> list[tuple[int, ...]]:
        """Each run's setting of the constant factors."""
        columns = [self.codes(name) for name in self.constant]
        return [tuple(codes[run] for codes in columns) for run in range(self.table.runs)]

    def _in_plots(self, runs: Iterable[int]) -> Blocks:
        """Some runs in as few blocks as their settings allow."""
        groups, size = _grouped(sorted(runs), self._settings), self.size
        return tuple(own[i : i + size] for own in groups for i in range(0, len(own), size))

    def _with_enough_runs(self, blocks: Blocks, lost: Collection[int]) -> Blocks:
        """Add runs to new fixed blocks, each time to tell most about the worst estimate.

        While that estimate does not exist, each step raises the rank by one. Random blocks within
        the fixed ones are ignored here: all the runs go in one block, which is divided later.
        """
        terms = replace(self.estimand, random_blocks=None)
        fixed = replace(self, estimand=terms, random=None)
        planned = Information(terms)
        size = 2 * self.table.runs if self.random else self.size
        settings = [()] * self.table.runs if self.random else self._settings
        # Where runs would tell as much as each other, a lost one is taken.
        order = sorted(range(self.table.runs), key=lambda run: run not in lost)
        for _ in range(2 * len(lost)):
            if not blocks and len(lost) == self.table.runs:
                values: np.ndarray | None = planned.floats.rows[:, -1]
            else:
                values = _worst_contrast(fixed.redone(lost, blocks), planned)
            if values is None:
                break
            blocks = _extended(blocks, values, order, settings, size)
        return tuple(tuple(sorted(block)) for block in blocks)


def blocking_of(estimand: Estimand) -> NewBlocking | None:
    """None unless the nuisance and the random effects are those of blocks, and nothing else."""
    random = estimand.random_column
    if not (estimand.nuisance_factors or random) or (table := estimand.X.design) is None:
        return None
    blocking = NewBlocking(estimand, table, estimand.nuisance_factors, random)
    if not all(f.block for f in table.factors if f.name in blocking.fixed):
        return None  # A covariate.
    if blocking.placed(estimand, range(table.runs)).nuisance != estimand.nuisance:
        return None  # The blocks interact with a factor.
    return blocking if blocking.size > 1 or random else None


def further_labels(cells: Iterable[Any], places: Iterable[int]) -> list[Any]:
    """Labels for new blocks or units, which `places` counts from 0.

    >>> further_labels([1, 2], [0, 0, 1]), further_labels(["B9"], [0]), further_labels("ab", [0])
    ([3, 3, 4], ['B10'], ['new 1'])
    """
    numbered = [found for cell in cells if (found := _NUMBERED.fullmatch(str(cell)))]
    stem = numbered[-1][1] if numbered else "new "
    first = max((int(found[2]) for found in numbered), default=0) + 1
    return [f"{stem}{first + i}" if stem else first + i for i in places]


def is_sound_beside(now: Information, planned: Information) -> bool:
    """Whether some runs estimate the terms, with no variance over 100 times what was planned."""
    return now.estimand.estimable and not now.is_weak_beside(planned)


def _grouped(runs: Iterable[int], keys: Sequence[Hashable]) -> Blocks:
    groups: dict[Hashable, list[int]] = {}
    for run in runs:
        groups.setdefault(keys[run], []).append(run)
    return tuple(map(tuple, groups.values()))


def _worst_contrast(now: Information, planned: Information) -> np.ndarray | None:
    """Each planned run's value on the contrast that has suffered most. None if none is weak."""
    if is_sound_beside(now, planned):
        return None
    rows = planned.estimand.array[:, planned.eliminated :].astype(float)
    own, whole = (np.array(C / scale, float) for C, scale in (now.matrix(), planned.matrix()))
    root = np.linalg.inv(np.linalg.cholesky(whole)).T
    return np.asarray(rows @ root @ np.linalg.eigh(root.T @ own @ root)[1][:, 0])


def _extended(
    blocks: Blocks, values: np.ndarray, order: Sequence[int], settings: Sequence[Any], size: int
) -> Blocks:
    """The blocks with the run that differs most from those of the last, or with a new pair."""
    values = values.round(9)
    pairs = [
        (min(runs, key=values.__getitem__), max(runs, key=values.__getitem__))
        for runs in _grouped(order, settings)
    ]
    low, high = max(pairs, key=lambda pair: values[pair[1]] - values[pair[0]])
    if blocks and len(last := blocks[-1]) < size:
        gaps = np.abs(values - values[list(last)].mean()).round(8)
        run = max((x for x in order if settings[x] == settings[last[0]]), key=gaps.__getitem__)
        if gaps[run] > _WORTH_A_PLACE * (values[high] - values[low]):
            return (*blocks[:-1], (*last, run))
    return (*blocks, (low, high))
