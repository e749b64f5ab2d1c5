"""Counting the partitions of the runs into minimal blocks, drawing one, and merging its blocks.

A system is built by giving a block to the first run that has none, again and again. Many partial
systems leave the same runs over and have used the same block sizes, so only their number is kept.
"""

import random
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from toricdesign.analysis.randomisation.valid_blocks import (
    Block,
    cost_factor,
    first_run_bits,
    mask_array,
    mask_of,
)
from toricdesign.runtime import prices
from toricdesign.runtime.progress import progress
from toricdesign.runtime.work import charge

# The sizes of a system's blocks, from the largest down.
Shape = tuple[int, ...]


class _Partial(NamedTuple):
    """Partial systems: the mask of the runs left, the code of the sizes used, and how many."""

    left: np.ndarray
    codes: np.ndarray
    ways: np.ndarray

    def take(self, which: np.ndarray) -> "_Partial":
        return _Partial(self.left[which], self.codes[which], self.ways[which])


def _collected(parts: Sequence[_Partial]) -> _Partial:
    """One entry for each pair of runs left and sizes used, in order of the runs left."""
    joined = _Partial(*map(np.concatenate, zip(*parts, strict=True)))
    if not len(joined.left):
        return joined
    left, codes, ways = joined.take(np.lexsort((joined.codes, joined.left)))
    differs = (left[1:] != left[:-1]) | (codes[1:] != codes[:-1])
    starts = np.flatnonzero(np.append(True, differs))
    may_overflow = int(ways.max()) * len(ways) >= 1 << 63
    totals = np.add.reduceat(ways.astype(object) if may_overflow else ways, starts)
    return _Partial(left[starts], codes[starts], totals)


class Systems:
    """The randomisation systems that the minimal `blocks` form. `shapes` counts them by shape.

    >>> Systems([(0, 1), (0, 2), (1, 3), (2, 3)], 4).shapes
    {(2, 2): 2}
    """

    def __init__(self, blocks: Sequence[Block], runs: int) -> None:
        self._runs = runs
        # A run that is a block by itself is in no other minimal block, so every system has it.
        self._singles: list[Block] = [block for block in blocks if len(block) == 1]
        self._shared_out = (1 << runs) - 1 - sum(map(mask_of, self._singles))
        blocks = [block for block in blocks if len(block) > 1]
        self._starting_at: list[list[Block]] = [[] for _ in range(runs)]
        for block in blocks:
            self._starting_at[block[0]].append(block)
        # A code has one digit for each block size, which counts the blocks of that size.
        self._place_value, limit = {}, 1
        for size in sorted({len(block) for block in blocks}):
            self._place_value[size] = limit
            limit *= runs // size + 1
        codes = np.zeros(1, np.int64 if limit < 1 << 63 else object)
        waiting = _Partial(mask_array([self._shared_out], runs), codes, np.ones(1, np.int64))
        # For each run, the partial systems in which it is the first run left.
        self._stages: list[_Partial] = []
        with progress("counting systems", runs) as advance:
            for run in range(runs):
                is_due = first_run_bits(waiting.left) == 1 << run
                self._stages.append(_collected([waiting.take(is_due)]))
                parts = [waiting.take(~is_due), *self._extended(run)]
                waiting = _Partial(*map(np.concatenate, zip(*parts, strict=True)))
                advance(1)
        complete = _collected([waiting])
        counts = zip(map(self._shape, complete.codes.tolist()), complete.ways.tolist(), strict=True)
        self.shapes: dict[Shape, int] = dict(sorted(counts))

    def _extended(self, run: int) -> Iterator[_Partial]:
        """The partial systems of a run's stage, with each block that can be given to the run."""
        stage = self._stages[run]
        for block in self._starting_at[run]:
            mask = mask_of(block)
            left, codes, ways = stage.take(np.flatnonzero(stage.left & mask == mask))
            seconds = prices.BLOCK_MASK * len(stage.left) + prices.BLOCK_KEPT * len(left)
            charge(prices.SYSTEM_STEP + seconds * cost_factor(left))
            yield _Partial(left ^ mask, codes + self._place_value[len(block)], ways)

    def _shape(self, code: int) -> Shape:
        sizes = []
        for size, value in reversed(self._place_value.items()):
            count, code = divmod(code, value)
            sizes += [size] * count
        return tuple(sizes + [1] * len(self._singles))

    def _ways(self, first_run: int, left: int, code: int) -> int:
        """How many partial systems leave these runs, and have used these sizes."""
        stage = self._stages[first_run]
        key = mask_array([left], self._runs)[0]
        start, end = stage.left.searchsorted(key), stage.left.searchsorted(key, side="right")
        return int(stage.ways[start:end][stage.codes[start:end] == code].sum())

    def draw(self, shapes: Sequence[Shape], rng: random.Random) -> list[Block]:
        """One of the systems with these shapes, each as likely as any other.

        It is taken apart from its last block back. Each block is chosen in proportion to the
        number of partial systems that it could have been added to.
        """
        shape = shapes[_weighted_place([self.shapes[shape] for shape in shapes], rng)]
        code = sum(self._place_value[size] for size in shape if size > 1)
        system = list(self._singles)
        left, first_left = 0, self._runs
        while left != self._shared_out:
            options = [
                (block, left | mask, code - self._place_value[len(block)])
                for run in range(first_left)
                for block in self._starting_at[run]
                if not (mask := mask_of(block)) & left
            ]
            weights = [self._ways(block[0], *before) for block, *before in options]
            block, left, code = options[_weighted_place(weights, rng)]
            system.append(block)
            first_left = block[0]
        return sorted(system)


def _weighted_place(weights: Sequence[int], rng: random.Random) -> int:
    """A random position, in exact proportion to weights that may be too large for floats."""
    ticket = rng.randrange(sum(weights))
    return next(place for place, total in enumerate(accumulate(weights)) if ticket < total)


def some_system(blocks: Sequence[Block], rng: random.Random) -> list[Block]:
    """A random system, where they are too many to count. Some are likelier than others.

    The runs that are left always form a valid block, so they hold a minimal one: no choice fails.
    """
    system, used = [], set[int]()
    for block in rng.sample(blocks, len(blocks)):
        if used.isdisjoint(block):
            system.append(block)
            used.update(block)
    return system


def packing(shape: Shape, size: int) -> list[Shape] | None:
    """The sizes of a shape in groups that each add up to `size`, or None if that cannot be done.

    >>> packing((4, 3, 3, 1, 1), 6), packing((4, 4, 4), 6)
    ([(4, 1, 1), (3, 3)], None)
    """

    @cache
    def complete(group: Shape, rest: Shape, singles: int) -> list[Shape] | None:
        """Go on from a `group` that has been begun. Single runs only ever fill a group up."""
        if not group:
            if not rest:
                return [(1,) * size] * (singles // size)
            return complete(rest[:1], rest[1:], singles)
        room = size - sum(group)
        for added in dict.fromkeys(x for x in rest if x <= min(room, group[-1])):
            place = rest.index(added)
            if groups := complete((*group, added), rest[:place] + rest[place + 1 :], singles):
                return groups
        later = complete((), rest, singles - room) if 0 <= room <= singles else None
        return None if later is None else [group + (1,) * room, *later]

    if sum(shape) % size:
        return None
    return complete((), tuple(x for x in shape if x > 1), shape.count(1))


def merged(system: Sequence[Block], size: int, rng: random.Random) -> list[Block]:
    """Blocks of `size` runs, made at random from a system whose shape has a `packing`.

    A union of valid blocks is valid.
    """
    unused: dict[int, list[Block]] = {}
    for block in rng.sample(system, len(system)):
        unused.setdefault(len(block), []).append(block)
    groups = packing(tuple(sorted(map(len, system), reverse=True)), size)
    assert groups is not None
    return [tuple(sorted(run for x in group for run in unused[x].pop())) for group in groups]
