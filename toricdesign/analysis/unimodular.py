"""Total unimodularity, and robustness from one determinant where it holds (Proposition 1)."""

import random
from dataclasses import dataclass
from fractions import Fraction
from math import comb, inf
from typing import Annotated, NamedTuple

import numpy as np

from toricdesign.analysis.figures import d_from_determinant
from toricdesign.errors import InputError, TooLargeError
from toricdesign.matroid import linalg
from toricdesign.matroid.counting.bases import count_bases
from toricdesign.matroid.counting.network import connected_rows, is_network
from toricdesign.matroid.fields.arrays import field_of, has_radicals
from toricdesign.model.labelling import shows_labels
from toricdesign.model.matrix import MatrixLike, ModelMatrix, as_model_matrix
from toricdesign.runtime.arguments import flag
from toricdesign.runtime.results import Hidden, Key, Named, Record, Result, Runs, Written
from toricdesign.runtime.work import capped
from toricdesign.runtime.workers import Executor, Workers

# How many orders of random pivots are tried before all the minors are counted.
_ELIMINATIONS = 20
_MOST_SECONDS = 25


class BadMinor(NamedTuple):
    """A square submatrix whose determinant is not 0 or ±1, by its rows and its columns' names."""

    rows: tuple[int, ...]
    columns: tuple[str, ...]
    determinant: int


@dataclass(frozen=True)
class _MinorKeys(Record):
    """A `BadMinor` in JSON, where a tuple would have no keys."""

    runs: Runs[tuple[int, ...]]
    columns: tuple[str, ...]
    determinant: int


@dataclass(frozen=True, repr=False)
class Unimodularity(Result, wording="unimodular.summary"):
    """Whether every square submatrix of X has determinant 0 or ±1, with X in the 0/1 coding.

    If not, `minor` is one that does not. If so, `determinant` is det(XᵗX), which then counts the
    saturated subsets, and `robustness` and `d_efficiency` follow from it. The others are None.
    """

    runs: Hidden[int]
    parameters: Hidden[int]
    minor: Annotated[BadMinor | None, Written(lambda minor: _MinorKeys(*minor))]
    determinant: int | None

    @property
    def totally_unimodular(self) -> Key[bool]:
        return self.minor is None

    def __bool__(self) -> bool:
        return self.totally_unimodular

    @property
    def robustness(self) -> Fraction | None:
        if self.determinant is None:
            return None
        return Fraction(self.determinant, comb(self.runs, self.parameters) or 1)

    @property
    def d_efficiency(self) -> Annotated[float | None, Named("d_efficiency_01")]:
        if self.determinant is None:
            return None
        return d_from_determinant(Fraction(self.determinant), self.runs, self.parameters)


def is_totally_unimodular(
    matrix: MatrixLike,
    *,
    jobs: int | None = None,
    executor: Executor | None = None,
    force: bool = False,
) -> bool:
    """Whether every square submatrix has determinant 0 or ±1. A design is taken in the 0/1 coding.

    >>> import toricdesign as td
    >>> [is_totally_unimodular(td.full_factorial(*levels)) for levels in [(4, 6), (2, 2, 2)]]
    [True, False]
    """
    X = as_model_matrix(matrix, may_be_wide=True)  # The transpose has the same minors.
    return _violation(X, Workers(jobs, executor), flag("force", force)) is None


@shows_labels
def unimodularity(
    matrix: MatrixLike,
    *,
    jobs: int | None = None,
    executor: Executor | None = None,
    force: bool = False,
) -> Unimodularity:
    """Proposition 1 applied to a matrix, or the minor that shows why it does not apply.

    >>> import toricdesign as td
    >>> unimodularity(td.full_factorial(4, 6)).determinant
    221184
    >>> unimodularity([[1, 1], [1, -1]]).minor
    BadMinor(rows=(0, 1), columns=('c1', 'c2'), determinant=-2)
    """
    X = as_model_matrix(matrix)
    minor = _violation(X, Workers(jobs, executor), flag("force", force))
    if minor is not None:
        return Unimodularity(X.runs, X.parameters, minor, None)
    array = X.contrasts.array if X.design is None else X.array
    return Unimodularity(X.runs, X.parameters, None, linalg.determinant(linalg.gram(array)))


def _violation(X: ModelMatrix, workers: Workers, force: bool) -> BadMinor | None:
    """A minor that is not 0 or ±1, or None if the matrix is totally unimodular."""

    def minor(rows: np.ndarray, columns: np.ndarray) -> BadMinor:
        rows, columns = np.sort(rows), np.sort(columns)
        determinant = linalg.determinant(X.array[np.ix_(rows, columns)])
        return BadMinor(tuple(rows.tolist()), tuple(X.columns[j] for j in columns), determinant)

    if has_radicals(X.array):
        raise InputError(
            "total unimodularity is a property of integer matrices, but this one has irrational"
            f" entries, in {field_of(X.array)}. Robustness itself is exact without it"
        )
    large = np.argwhere(np.abs(X.array) > 1)
    if len(large):
        return minor(large[0, :1], large[0, 1:])
    array = X.array.astype(np.int8)
    kept, columns = _core(array)
    for group in connected_rows(array[np.ix_(kept, columns)]):
        rows = kept[group]
        used = columns[array[np.ix_(rows, columns)].any(axis=0)]
        block = array[np.ix_(rows, used)]
        try:
            with capped(inf if force else _MOST_SECONDS):
                found = _block_violation(block, workers, force)
        except TooLargeError:
            raise TooLargeError(
                f"total unimodularity is undecided: a {block.shape[0]} × {block.shape[1]} block is"
                " no network matrix, shows no bad minor at once, and has too many minors to try."
                " --force tries them all"
            ) from None
        if found is not None:
            return minor(rows[found[0]], used[found[1]])
    return None


def _core(array: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The rows and columns that decide total unimodularity.

    A line with at most one non-zero entry, or one that is ± an earlier line, adds no new minor.
    """
    rows, columns = np.arange(array.shape[0]), np.arange(array.shape[1])
    size = None
    while size != (len(rows), len(columns)):
        size = len(rows), len(columns)
        rows = rows[_distinct_lines(array[np.ix_(rows, columns)])]
        columns = columns[_distinct_lines(array[np.ix_(rows, columns)].T)]
    return rows, columns


def _distinct_lines(array: np.ndarray) -> list[int]:
    """The rows with two non-zero entries or more that are not ± an earlier row."""
    first: dict[bytes, int] = {}
    for i in np.flatnonzero(np.count_nonzero(array, axis=1) > 1).tolist():
        first.setdefault(min(array[i].tobytes(), (-array[i]).tobytes()), i)
    return list(first.values())


def _block_violation(
    block: np.ndarray, workers: Workers, force: bool
) -> tuple[list[int], list[int]] | None:
    """The rows and columns of a minor that is not 0 or ±1, in a connected block of 0 and ±1.

    Random pivots usually find one at once, and a network matrix has none. Only if neither settles
    the question are all the minors counted.
    """
    rng = random.Random(0)
    found = _eliminate(block, rng)
    if found or any(map(is_network, sorted((block, block.T), key=len))):
        return found
    for _ in range(_ELIMINATIONS):
        if found := _eliminate(block, rng):
            return found
    if _all_minors_small(block, workers, force):
        return None
    # A matrix that fails, and passes once any row or column goes, is itself the bad minor.
    rows, columns = list(range(block.shape[0])), list(range(block.shape[1]))
    for lines in (rows, columns):
        for line in list(lines):
            lines.remove(line)
            if _all_minors_small(block[np.ix_(rows, columns)], workers, force):
                lines.append(line)
    return rows, columns


def _eliminate(block: np.ndarray, rng: random.Random) -> tuple[list[int], list[int]] | None:
    """Look for a bad minor by pivoting at random.

    After pivots of ±1, each entry is ± the minor on its own row and column and those of the
    pivots. So an entry that is not 0 or ±1 names a bad minor.
    """
    work = block.astype(np.int64)
    rows: list[int] = []
    columns: list[int] = []
    for j in rng.sample(range(work.shape[1]), work.shape[1]):
        live = np.flatnonzero(work[:, j])
        if len(live):
            i = int(live[rng.randrange(len(live))])
            work[live] = linalg.eliminate(work[live], work[i], j, int(work[i, j]))
            rows.append(i)
            columns.append(j)
            large = np.argwhere(np.abs(work[live]) > 1)
            if len(large):
                return [*rows, int(live[large[0, 0]])], [*columns, int(large[0, 1])]
    return None


def _all_minors_small(block: np.ndarray, workers: Workers, force: bool) -> bool:
    """Whether every minor of a block B is 0 or ±1.

    The minors of B are the maximal minors of [I; B]. By Cauchy–Binet their squares sum to
    det(I + BᵗB), which is the number of non-zero ones just when each of those is ±1.
    """
    tall = block if len(block) >= block.shape[1] else block.T
    stacked = np.vstack([np.eye(tall.shape[1], dtype=np.int64), tall])
    count = count_bases(stacked, workers=workers, force=force)
    return count == linalg.determinant(linalg.gram(stacked))
