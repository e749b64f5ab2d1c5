"""Deleting columns of the model matrix, as in the last section of the paper."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from hashlib import sha256
from itertools import chain, combinations, compress
from math import comb, factorial
from typing import Annotated

import numpy as np

from toricdesign.analysis.aliasing.aliased_effects import (
    AliasedEffects,
    ColumnCoding,
    aliased_effects,
)
from toricdesign.analysis.columns.nested import circuits_json, split_circuits
from toricdesign.analysis.loss.critical import check_elimination
from toricdesign.design.design import positions
from toricdesign.errors import InputError
from toricdesign.matroid import limits, linalg
from toricdesign.matroid.circuits.circuit_basis import CircuitBasis
from toricdesign.matroid.circuits.enumeration import list_circuits, plan_listing
from toricdesign.matroid.counting.bases import count_bases, counting_seconds
from toricdesign.matroid.fields.arrays import json_entries
from toricdesign.model.labelling import shows_labels
from toricdesign.model.matrix import MatrixLike, ModelMatrix, as_model_matrix, coding_of
from toricdesign.model.terms import term_factors, term_label
from toricdesign.runtime import prices
from toricdesign.runtime.arguments import as_tuple, flag, optional_count, whole_number
from toricdesign.runtime.progress import progress
from toricdesign.runtime.results import Hidden, Key, Record, Result, Runs, Written
from toricdesign.runtime.summary import plural
from toricdesign.runtime.workers import Executor, Workers

RunSets = tuple[tuple[int, ...], ...]

# Singular pairs are always counted. They are named too while there are at most this many pairs.
_MOST_NAMED = 1_000_000
# The limit for one deleted factor, where each sub-fraction takes a determinant of its own.
_MOST_NAMED_BY_RANK = 20_000
_INSTEAD = "--max-support K, --delete-factor NAME"


@dataclass(frozen=True)
class Deletion(Record):
    """The model without some `columns`, which the label `column` names together.

    It is tried on all the `subsets` of runs that have as many runs as it has parameters. `zeros`
    counts those that are singular, and `singular` names each by the runs that it leaves out. The
    name comes from deleting one column of a saturated design: that adds a single `circuit`, and
    the runs that cannot be left out are its zeros. `circuits` holds all the circuits that the
    deletion adds. `singular` and `circuits` are None where they were not listed.
    """

    column: str
    columns: tuple[str, ...]
    subsets: int
    zeros: int
    singular: Runs[RunSets | None]
    circuits: Annotated[CircuitBasis | None, Written(circuits_json)]

    @property
    def circuit(self) -> Annotated[tuple[int, ...] | None, Written(json_entries)]:
        """The circuit that the deletion adds, where it adds exactly one."""
        return self.circuits[0] if self.circuits is not None and len(self.circuits) == 1 else None


@dataclass(frozen=True, repr=False)
class ColumnDeletions(Result, wording="supersaturated.deletions"):
    """Each deletion in turn, and `index`, the share of (deletion, sub-fraction) pairs that work.

    For a saturated design, `best` holds the best sub-fractions, each as the runs to leave out.
    They estimate `best_estimable` of the reduced models. Both are None if the design has more runs
    than parameters, if the deletions differ in size, or if the sub-fractions are too many to name.
    """

    deletions: tuple[Deletion, ...]
    best: Runs[RunSets | None]
    best_estimable: int | None
    saturated: Hidden[bool]
    column_coding: Hidden[ColumnCoding]

    @property
    def zeros(self) -> Key[int]:
        return sum(deletion.zeros for deletion in self.deletions)

    @property
    def pairs(self) -> Key[int]:
        return sum(deletion.subsets for deletion in self.deletions)

    @property
    def index(self) -> Key[Fraction]:
        return 1 - Fraction(self.zeros, self.pairs)

    @property
    def coding(self) -> Key[str]:
        return self._words.CODINGS[self.column_coding]


@shows_labels
def supersaturated(
    matrix: MatrixLike,
    *,
    delete: int = 1,
    delete_factors: str | Iterable[str] = (),
    max_support: int | None = None,
    seed: int = 0,
    jobs: int | None = None,
    executor: Executor | None = None,
    force: bool = False,
) -> ColumnDeletions | AliasedEffects:
    """What a design can estimate once columns leave its model.

    Each set of `delete` columns goes in turn, or else each of `delete_factors`, with every term
    that holds it. A model that the runs cannot estimate gets its aliased effects instead. The
    results depend on the coding, which is that of `X.contrasts`: two-level factors are ±1.

    >>> import toricdesign as td
    >>> result = supersaturated(td.Design({"A": [-1, 1, -1], "B": [-1, -1, 1]}))
    >>> [(deletion.column, deletion.circuit) for deletion in result.deletions]
    [('(Intercept)', (0, 1, 1)), ('A', (1, -1, 0)), ('B', (1, 0, -1))]
    >>> result.zeros, result.index
    (3, Fraction(2, 3))
    >>> list(supersaturated(td.Design({"A": [0, 0, 1], "B": [0, 1, 0], "C": [1, 1, 0]})).sets())
    [('A', 'C')]
    """
    X, workers = as_model_matrix(matrix, may_be_wide=True), Workers(jobs, executor)
    delete, seed = whole_number("delete", delete, 1), whole_number("seed", seed, 0)
    most = optional_count("max_support", max_support)
    factors, force = as_tuple(delete_factors), flag("force", force)
    if factors and delete != 1:
        raise InputError("give --delete or --delete-factor, not both")
    limits.check_rows(X.runs, force)
    array, names = _coded(X)
    check_elimination(array, force)
    width = len(names)
    if X.rank < width:
        if delete != 1 or factors:
            raise InputError(
                f"deleting columns starts from an estimable model, but this one has rank {X.rank}"
                f" for {plural(width, 'column')}. Without --delete and --delete-factor you get its"
                " aliased effects"
            )
        return aliased_effects(array, names, _coding(X), most, seed, workers, force)
    if delete >= width:
        raise InputError(
            f"cannot delete {delete} of the model's {plural(width, 'column')}: one must stay"
        )
    if factors:
        groups = {name: _columns_of(X, name) for name in factors}
        return _one_by_one(X, iter(groups.items()), len(groups), most, workers, force)
    if X.runs == width:
        return _of_saturated(X, delete, workers, force)
    labelled = ((", ".join(names[j] for j in g), g) for g in combinations(range(width), delete))
    return _one_by_one(X, labelled, comb(width, delete), most, workers, force)


def _coded(X: ModelMatrix) -> tuple[np.ndarray, tuple[str, ...]]:
    """The columns and their names. A raw matrix keeps even those that are dependent."""
    return (X.array, X.columns) if X.design is None else (X.contrasts.array, X.contrasts.names)


def _coding(X: ModelMatrix) -> ColumnCoding:
    if X.design is None:
        return ColumnCoding.AS_GIVEN
    has_more_levels = any(len(factor.levels) > 2 for factor in X.design.factors)
    return ColumnCoding.MORE_LEVELS if has_more_levels else ColumnCoding.TWO_LEVELS


def _columns_of(X: ModelMatrix, factor: str) -> tuple[int, ...]:
    """The columns of every term that holds a factor."""
    coding = coding_of(X)
    if coding is None:
        raise InputError("a raw matrix has no factors to delete; use --delete K")
    (position,) = positions([factor], coding.design.names)
    holding = {term_label(term) for term in coding.terms if position in term_factors(term)}
    group = tuple(j for j, term in enumerate(X.contrasts.terms) if term in holding)
    if not group:
        raise InputError(f"factor {factor!r} is not in the model")
    if len(group) == X.parameters:
        raise InputError(f"deleting factor {factor!r} would leave no model")
    return group


def _one_by_one(
    X: ModelMatrix,
    groups: Iterator[tuple[str, tuple[int, ...]]],
    count: int,
    most: int | None,
    workers: Workers,
    force: bool,
) -> ColumnDeletions:
    """Enumerate each reduced model: its circuits, and its saturated subsets."""
    array, names = _coded(X)
    saturated = X.runs == len(names)
    first = next(groups)
    _check_all(np.delete(array, first[1], axis=1), count, most, workers, force)
    before = list_circuits(array, most, workers=workers, force=force)
    deletions = []
    # In a symmetric design, many reduced models have the same rows in another order.
    bases_of: dict[bytes, int] = {}
    with (
        limits.time_limited(0, workers, force, "deleting columns", _INSTEAD),
        progress("deleting columns", count) as advance,
    ):
        for label, group in chain([first], groups):
            reduced = np.delete(array, group, axis=1)
            after = list_circuits(reduced, most, workers=workers, force=force)
            subsets = comb(*reduced.shape)
            if (rows := _digest_of_rows(reduced)) not in bases_of:
                bases_of[rows] = count_bases(reduced, workers=workers, force=force)
            zeros = subsets - bases_of[rows]
            singular = _singular_without(array, group) if saturated else None
            columns = tuple(names[j] for j in group)
            added = split_circuits(after, before)[1]
            deletions.append(Deletion(label, columns, subsets, zeros, singular, added))
            advance(1)
    return ColumnDeletions(tuple(deletions), *_best(deletions, X.runs), saturated, _coding(X))


def _singular_without(array: np.ndarray, group: tuple[int, ...]) -> RunSets | None:
    """The sets of runs that cannot leave a saturated design along with the columns `group`."""
    if comb(len(array), len(group)) > _MOST_NAMED_BY_RANK:
        return None
    kernel = linalg.relations(np.delete(array, group, axis=1))
    sets = combinations(range(len(array)), len(group))
    return tuple(runs for runs in sets if not linalg.determinant(kernel[:, runs]))


def _digest_of_rows(matrix: np.ndarray) -> bytes:
    """A name for the rows of a matrix, whatever their order."""
    return sha256("\n".join(sorted(map(str, matrix.tolist()))).encode()).digest()


def _best(deletions: list[Deletion], runs: int) -> tuple[RunSets | None, int | None]:
    """The sets of runs to leave out that keep the most reduced models estimable, and how many.

    Both are None unless every deletion has the same size and names its singular sub-fractions.
    """
    size = len(deletions[0].columns)
    if any(d.singular is None or len(d.columns) != size for d in deletions):
        return None, None
    failures = Counter(chain.from_iterable(d.singular or () for d in deletions))
    sets = list(combinations(range(runs), size))
    fewest = min(failures[left_out] for left_out in sets)
    return tuple(s for s in sets if failures[s] == fewest), len(deletions) - fewest


def _check_all(
    reduced: np.ndarray, count: int, most: int | None, workers: Workers, force: bool
) -> None:
    """Refuse the work if `count` reduced models like this one would be too much."""
    count, work = min(count, 10**100), f"the circuits of {plural(count, 'deletion')}"
    plan = plan_listing(reduced, most, force)
    seconds = plan.seconds + prices.DELETION
    limits.check_seconds(count * seconds, workers, force, work, _INSTEAD)
    limits.check_bytes(count * plan.bytes, limits.memory_limit(), force, work, _INSTEAD)
    work = "counting the saturated subsets of each reduced model"
    limits.check_seconds(count * counting_seconds(reduced), workers, force, work, "fewer --runs")


def _of_saturated(X: ModelMatrix, size: int, workers: Workers, force: bool) -> ColumnDeletions:
    """Every deletion of `size` columns from a square X, from its inverse alone.

    Row j of X⁻¹ is orthogonal to every column but j, so it is the circuit of that deletion. By
    Jacobi's identity, X without the runs R and the columns C is singular just when the minor of
    X⁻¹ on rows C and columns R is zero.
    """
    (array, names), p = _coded(X), X.runs
    inverse = linalg.primitive_rows(linalg.inverse(array)[0])
    # If more than half of the columns go, the minors of X on those that stay are smaller than
    # the minors of X⁻¹. They are indexed by the complementary sets, which come in reverse order.
    source, order, step = (inverse, size, 1) if 2 * size <= p else (array.T, p - size, -1)
    count = comb(p, size)
    what = f"deleting {size} columns and {size} runs in every way"
    limits.check_seconds(
        _zero_minors_seconds(source, order), workers, force, what, "a smaller --delete"
    )
    sets = list(combinations(range(p), size))[::step]
    failures = np.zeros(count, np.int64)
    deletions = []
    with progress("deleting columns", count) as advance:
        for group, zero in zip(sets, _zero_minors(source, order, workers), strict=True):
            failures += zero
            named = size == 1 or count**2 <= _MOST_NAMED
            singular = tuple(sets[i] for i in np.flatnonzero(zero)[::step]) if named else None
            circuits = None
            if size == 1:
                circuits = CircuitBasis.from_vectors(inverse[list(group)].tolist(), p)
            columns = tuple(names[j] for j in group)
            zeros = int(np.count_nonzero(zero))
            deletions.append(
                Deletion(", ".join(columns), columns, count, zeros, singular, circuits)
            )
            advance(1)
    fewest = int(failures.min())
    best = tuple(compress(sets, failures == fewest))[::step]
    return ColumnDeletions(tuple(deletions[::step]), best, count - fewest, True, _coding(X))


def _zero_minors_seconds(matrix: np.ndarray, size: int) -> float:
    """An estimate of the core-seconds that `_zero_minors` takes."""
    in_words = factorial(size) * linalg.largest(matrix) ** size < 1 << 63
    sets = min(comb(len(matrix), size), 10**100)
    return sets**2 * size * (prices.DELETION_TERM if in_words else prices.DELETION_LONG_TERM)


def _zero_minors(matrix: np.ndarray, size: int, workers: Workers) -> Iterator[np.ndarray]:
    """For each set of `size` rows in turn: which sets of `size` columns give a zero minor.

    Both kinds of set come in lexicographic order.
    """
    sets = comb(len(matrix), size)
    heads = combinations(range(len(matrix) - 1), size - 1)
    for packed in workers.map(partial(_after_head, matrix), heads):
        yield from (np.unpackbits(row, count=sets).view(bool) for row in packed)


def _after_head(matrix: np.ndarray, head: tuple[int, ...], stop: np.ndarray) -> list[np.ndarray]:
    """The zero minors, as packed bits, of each set of rows that is `head` and one later row."""
    minors = np.ones(1, np.int64)
    for size, row in enumerate(head, 1):
        minors = linalg.expand_minors(minors, matrix[row], size)
    later = matrix[head[-1] + 1 if head else 0 :]
    return [
        np.packbits(linalg.expand_minors(minors, row, len(head) + 1) == 0)
        for row in later
        if not stop[0]
    ]
