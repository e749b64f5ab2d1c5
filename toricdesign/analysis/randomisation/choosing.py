"""Choosing one partition into valid blocks: by a draw among the systems, or else by a search."""

import random
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from functools import partial
from itertools import islice

import numpy as np

from toricdesign.analysis.randomisation.proposals import by_confounding, by_swapping
from toricdesign.analysis.randomisation.systems import Systems, merged, packing, some_system
from toricdesign.analysis.randomisation.valid_blocks import (
    Block,
    centred,
    is_valid,
    minimal_blocks,
    size_unit,
)
from toricdesign.design.design import Design
from toricdesign.runtime.work import attempt

# The seconds of work that each method of search is allowed.
_CONFOUNDING_SECONDS, _SWAPPING_SECONDS = 4.0, 8.0
# A method gets this share of them if valid blocks are in hand, and only minimal ones are sought.
_SHARE_FOR_MINIMAL = 0.05
# Up to this block size, so many partitions of each method are examined for minimal blocks.
_LARGEST_SOUGHT, _TRIES_FOR_MINIMAL = 16, 30


class Why(Enum):
    """How blocks were chosen, or why there are none."""

    # A uniform draw among the systems:
    DRAWN = auto()  # all of them,
    DRAWN_OF_SHAPE = auto()  # those whose minimal blocks have the size asked for,
    DRAWN_AND_MERGED = auto()  # or those whose blocks can be merged to that size.
    # Other ways to several blocks.
    UNEVEN_DRAW = auto()
    CONFOUNDING = auto()
    SWAPPING = auto()
    # All the runs make one block.
    ASKED_FOR_ONE = auto()
    NONE_SMALLER = auto()
    NONE_SMALLER_FOUND = auto()  # A search gave up, so smaller blocks may exist.
    # It is proved that no partition has the size asked for.
    NOT_A_DIVISOR = auto()
    NOT_A_MULTIPLE = auto()
    TOO_MANY_BLOCKS = auto()
    NOT_MERGEABLE = auto()
    # No partition was found, but one may exist.
    GAVE_UP = auto()


@dataclass(frozen=True)
class Blocking:
    """A partition into valid `blocks`, or None, with the reason and the figures that go with it."""

    why: Why
    blocks: tuple[Block, ...] | None = None
    # For a uniform draw, the number of systems that it chose among.
    among: int = 0
    # For NOT_A_MULTIPLE, a number that divides the size of every valid block.
    unit: int = 1
    # For NOT_MERGEABLE, the block sizes that would work.
    sizes: tuple[int, ...] = ()


def choose(
    rows: np.ndarray,
    design: Design | None,
    spare: int,
    minimal: Sequence[Block] | None,
    systems: Systems | None,
    size: int | None,
    rng: random.Random,
) -> Blocking:
    """Valid blocks, all of one `size` if that is given, in the best way that the counts allow.

    `rows` are the centred rows, and `spare` the degrees of freedom that the model leaves. The
    `minimal` blocks and the `systems` are None where there were too many.
    """
    runs = len(rows)
    if size is not None and runs % size:
        return Blocking(Why.NOT_A_DIVISOR)
    if size == runs:
        return _one_block(Why.ASKED_FOR_ONE, runs)
    if systems is not None:
        return _drawn(systems, runs, size, rng)
    if size is None and minimal is not None:
        return Blocking(Why.UNEVEN_DRAW, tuple(sorted(some_system(minimal, rng))))
    search = _BlockSearch(rows, design, spare, rng)
    return search.of_least_size() if size is None else search.of_size(size)


def _one_block(why: Why, runs: int) -> Blocking:
    return Blocking(why, (tuple(range(runs)),))


def _divisors(runs: int) -> list[int]:
    """The block sizes that part the runs evenly into two blocks or more."""
    return [size for size in range(1, runs // 2 + 1) if runs % size == 0]


def _drawn(systems: Systems, runs: int, size: int | None, rng: random.Random) -> Blocking:
    """A uniform draw among the systems that suit `size`.

    Those whose minimal blocks all have that size come first. If there are none, any system serves
    whose blocks can be merged to that size. Every partition into valid blocks arises in that way.
    """
    every = list(systems.shapes)
    if size is None:
        if every == [(runs,)]:
            return _one_block(Why.NONE_SMALLER, runs)
        why, shapes = Why.DRAWN, every
    elif shapes := [shape for shape in every if set(shape) == {size}]:
        why = Why.DRAWN_OF_SHAPE
    elif shapes := [shape for shape in every if packing(shape, size)]:
        why = Why.DRAWN_AND_MERGED
    else:
        sizes = [s for s in _divisors(runs) if any(packing(shape, s) for shape in every)]
        return Blocking(Why.NOT_MERGEABLE, sizes=tuple(sizes))
    system = systems.draw(shapes, rng)
    blocks = system if size is None else merged(system, size, rng)
    return Blocking(why, tuple(sorted(blocks)), among=sum(systems.shapes[s] for s in shapes))


class _BlockSearch:
    """A capped search for valid blocks of one size."""

    def __init__(
        self, rows: np.ndarray, design: Design | None, spare: int, rng: random.Random
    ) -> None:
        self.rows, self.design, self.spare = rows, design, spare
        self.unit = size_unit(rows)
        self.generator = np.random.default_rng(rng.getrandbits(64))

    def of_least_size(self) -> Blocking:
        """The smallest blocks of one size that the search finds."""
        sizes = [size for size in _divisors(len(self.rows)) if not self._obstacle(size)]
        for size in sizes:
            if (blocking := self.of_size(size, 1 / len(sizes))).blocks:
                return blocking
        return _one_block(Why.NONE_SMALLER_FOUND, len(self.rows))

    def of_size(self, size: int, share: float = 1) -> Blocking:
        """Blocks of a size that divides the runs, found with a `share` of the usual work.

        As in a draw, minimal blocks come first. Failing those, the first valid ones serve.
        """
        if obstacle := self._obstacle(size):
            return obstacle
        methods = [(Why.SWAPPING, _SWAPPING_SECONDS, by_swapping(self.rows, size, self.generator))]
        if self.design is not None:
            proposals = by_confounding(self.rows, self.design, size, self.generator)
            methods.insert(0, (Why.CONFOUNDING, _CONFOUNDING_SECONDS, proposals))
        valid: list[Blocking] = []

        def first_preferred(why: Why, proposals: Iterator[np.ndarray]) -> Blocking | None:
            for blocks in islice(self._checked(proposals, size), _TRIES_FOR_MINIMAL):
                valid.append(Blocking(why, blocks))
                if self._is_preferred(blocks):
                    return valid[-1]
            return None

        for why, seconds, proposals in methods:
            allowed = seconds * (_SHARE_FOR_MINIMAL if valid else share)
            if preferred := attempt(allowed, partial(first_preferred, why, proposals)):
                return preferred
        return valid[0] if valid else Blocking(Why.GAVE_UP)

    def _obstacle(self, size: int) -> Blocking | None:
        """A plain reason why blocks of this size cannot be valid, if there is one."""
        if size % self.unit:
            return Blocking(Why.NOT_A_MULTIPLE, unit=self.unit)
        if len(self.rows) // size - 1 > self.spare:
            return Blocking(Why.TOO_MANY_BLOCKS)
        return None

    def _checked(self, proposals: Iterator[np.ndarray], size: int) -> Iterator[tuple[Block, ...]]:
        """The proposals that pass the exact check."""
        for labels in proposals:
            members = np.argsort(labels, kind="stable").reshape(-1, size)
            if all(is_valid(self.rows, block) for block in members):
                yield tuple(sorted(map(tuple, members.tolist())))

    def _is_preferred(self, blocks: Sequence[Block]) -> bool:
        """Whether the blocks are all minimal, or too large for minimal ones to be worth seeking.

        A block with more runs than the model has parameters is seldom minimal.
        """
        if len(blocks[0]) > min(len(self.rows) - self.spare, _LARGEST_SOUGHT):
            return True
        return all(len(minimal_blocks(centred(self.rows[list(block)]))) == 1 for block in blocks)
