"""Randomisation in blocks: count the valid ways, and choose one."""

import random
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from math import inf
from typing import TypeVar

import numpy as np

from toricdesign.analysis.loss.critical import check_elimination
from toricdesign.analysis.randomisation.choosing import Blocking, Why, choose
from toricdesign.analysis.randomisation.systems import Shape, Systems
from toricdesign.analysis.randomisation.valid_blocks import Block, centred, minimal_blocks
from toricdesign.errors import InputError, TooLargeError
from toricdesign.matroid import limits, linalg
from toricdesign.matroid.fields.arrays import has_radicals
from toricdesign.model.labelling import shows_labels
from toricdesign.model.matrix import MatrixLike, as_model_matrix
from toricdesign.runtime import prices
from toricdesign.runtime.arguments import flag, optional_count, whole_number
from toricdesign.runtime.results import Hidden, Inline, Key, Record, Result, Runs
from toricdesign.runtime.work import attempt, capped, charge, expect

T = TypeVar("T")

# The seconds of work allowed for the minimal blocks, the binary circuits and the systems.
_LISTING_SECONDS, _CIRCUIT_SECONDS, _COUNTING_SECONDS = 8, 5, 10
_INSTEAD = "Without --count, one system is still found; --force goes on counting"


@dataclass(frozen=True)
class _Choice(Record):
    """The keys that the JSON has only if blocks were asked for."""

    blocks: Runs[tuple[Block, ...] | None]
    exists: bool | None
    error_df: int | None
    seed: int
    minimal: Runs[tuple[Block, ...] | None]


@dataclass(frozen=True, repr=False, kw_only=True)
class Randomisation(Result, wording="randomisation.summary"):
    """The minimal valid blocks of a design, the systems that they form, and one set of `blocks`.

    `minimal` lists the minimal blocks, and `minimal_blocks` counts them. `binary_circuits` counts
    those that are circuits of the centred columns. `shapes` counts the `systems` by their block
    sizes, under keys such as "4+2+2". Each is None where there were too many.

    `blocks` is None if only counts were asked for, or if no partition has the block size asked
    for. Then `exists` is False where that is proved, and None where a search gave up.
    """

    minimal: Hidden[tuple[Block, ...] | None]
    binary_circuits: int | None
    seed: Hidden[int]
    by_shape: Hidden[dict[Shape, int] | None]
    blocking: Hidden[Blocking | None]
    block_size: Hidden[int | None]
    runs: Hidden[int]
    parameters: Hidden[int]
    rank: Hidden[int]
    # The degrees of freedom that are left for blocks and error, after the model and the mean.
    spare_df: Hidden[int]

    @property
    def minimal_blocks(self) -> Key[int | None]:
        return None if self.minimal is None else len(self.minimal)

    @property
    def systems(self) -> Key[int | None]:
        return None if self.by_shape is None else sum(self.by_shape.values())

    @property
    def shapes(self) -> Key[dict[str, int] | None]:
        if self.by_shape is None:
            return None
        return {"+".join(map(str, shape)): count for shape, count in self.by_shape.items()}

    @property
    def blocks(self) -> tuple[Block, ...] | None:
        return self.blocking.blocks if self.blocking else None

    @property
    def labels(self) -> tuple[int, ...] | None:
        """Each run's block, numbered from 1, as `write_run_sheet` takes them."""
        if self.blocks is None:
            return None
        label = {run: number for number, block in enumerate(self.blocks, 1) for run in block}
        return tuple(label[run] for run in range(self.runs))

    @property
    def exists(self) -> bool | None:
        if self.blocking is None or self.blocks is not None:
            return True
        return None if self.blocking.why is Why.GAVE_UP else False

    @property
    def error_df(self) -> int | None:
        """The degrees of freedom for error, with the model and the blocks fitted."""
        return None if self.blocks is None else self.spare_df - (len(self.blocks) - 1)

    @property
    def _choice(self) -> Inline[_Choice | None]:
        if self.blocking is None:
            return None
        return _Choice(self.blocks, self.exists, self.error_df, self.seed, self.minimal)


@shows_labels
def randomise(
    matrix: MatrixLike,
    *,
    count: bool = False,
    block_size: int | None = None,
    seed: int = 0,
    force: bool = False,
) -> Randomisation:
    """The ways to part the runs into blocks that bias no estimate, and one of them at random.

    A block is valid if each column of the model has its overall mean on it. A system is a
    partition into minimal valid blocks. With `block_size`, every block has that many runs, and
    minimal blocks are merged if need be. With `count`, nothing is drawn, and counts that would
    take too long are refused unless `force` is given.

    >>> import toricdesign as td
    >>> cube = td.full_factorial(2, 2, 2)
    >>> randomise(cube, count=True).shapes
    {'2+2+2+2': 1, '4+4': 1}
    >>> randomise(cube, block_size=4).blocks
    ((0, 3, 5, 6), (1, 2, 4, 7))
    """
    X = as_model_matrix(matrix)
    count, force = flag("count", count), flag("force", force)
    size, seed = optional_count("block_size", block_size), whole_number("seed", seed, 0)
    if count and size is not None:
        raise InputError("--count counts the systems of every shape, so leave out --block-size")
    limits.check_rows(X.runs, force)
    check_elimination(X.array, force)
    rows = centred(X.array)
    affine = np.hstack([np.ones((X.runs, 1), np.int64), X.array])
    rank = linalg.rank(affine)

    def counted(seconds: float, step: Callable[[], T], refusal: str) -> T | None:
        """A count that was asked for is given or refused. A draw can do without it."""
        if not count:
            return _if_affordable(seconds, step)
        with capped(inf if force else seconds, f"{refusal}. {_INSTEAD}"):
            return step()

    too_many = "there are too many sets of runs to try"
    minimal = counted(_LISTING_SECONDS, lambda: tuple(minimal_blocks(rows)), too_many)
    circuits = systems = None
    if minimal is not None:
        seconds = inf if count and force else _CIRCUIT_SECONDS
        circuits = attempt(seconds, partial(_count_circuits, affine, rank, minimal))
        too_many = f"the {len(minimal):,} minimal blocks form too many systems to count"
        systems = counted(_COUNTING_SECONDS, partial(Systems, minimal, X.runs), too_many)
    spare, rng = X.runs - rank, random.Random(seed)
    return Randomisation(
        minimal=minimal,
        binary_circuits=circuits,
        seed=seed,
        by_shape=None if systems is None else systems.shapes,
        blocking=None if count else choose(rows, X.design, spare, minimal, systems, size, rng),
        block_size=size,
        runs=X.runs,
        parameters=X.parameters,
        rank=X.rank,
        spare_df=spare,
    )


randomize = randomise


def _if_affordable(seconds: float, step: Callable[[], T]) -> T | None:
    """`attempt`, for a step that may also be refused for the memory that it needs."""
    try:
        return attempt(seconds, step)
    except TooLargeError:
        expect(0)  # A cap of the caller's still holds.
        return None


def _count_circuits(affine: np.ndarray, rank: int, minimal: Sequence[Block]) -> int:
    """How many minimal blocks are circuits of the centred columns.

    A valid block is one just when its rows are affinely independent, that is, independent in
    `affine`, which is X with a column of ones and has the given `rank`.
    """
    small = [block for block in minimal if len(block) <= rank]
    each_row = prices.BLOCK_RADICAL_RANK_ROW if has_radicals(affine) else prices.BLOCK_RANK_ROW
    charge(each_row * sum(map(len, small)))
    return sum(linalg.rank(affine[list(block)]) == len(block) for block in small)
