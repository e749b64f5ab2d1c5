"""The tableau of a fraction, on which the compiled counts and estimates work.

A fraction F has n runs and rank p. Its *tableau* has a column for each run of F and then one for
each candidate, written in a basis B taken from F, with a row for each run of B. Entry (j, q) is
non-zero just when B − j + q is a basis. The runs of F outside B are its *spares*. Keeping run j in
a subset drops row j, at no cost, and leaving it out pivots a spare into its row. So the work
follows the number of bases, whether p is small or close to n.

Entries are residues modulo a prime below 1.3e8, held in doubles between ±prime/2, so a·b − c·d is
below 2^53 and exact. A minor that is non-zero modulo the prime is non-zero: a count made here is
never too high, and is the true count where `Problem.prime_is_safe` holds.

Kernels count their operations, and `counting.py` turns the count into core-seconds at a fixed
price, so that no result depends on the speed of the machine.
"""

from typing import NamedTuple

import numpy as np

from toricdesign.runtime.compiler import step

Array = np.ndarray


class TableauSpace(NamedTuple):
    """The memory of one task. Level d of a search is the tableau after d pivots."""

    rows: Array  # tableau rows; a row that a pivot leaves alone is shared between levels
    where: Array  # where[d, j]: the place in `rows` of row j
    label: Array  # label[d, j]: the column of the run that row j stands for
    spare: Array
    cursor: Array  # for each level, its first row and the row in hand
    sums: Array  # sums[0, q]: the (p−1)-subsets of F that column q completes to a basis
    through: Array  # through[i, q]: those of them that hold run i
    own: Array  # own[i, q]: in a sample, those that run i completes too
    # The same for plain counting, which needs the spares' columns only.
    minor: Array
    minor_label: Array
    minor_cursor: Array
    holding: Array  # holding[i]: the bases that hold run i
    state: Array  # of the random generator, and then the work done


def workspace(n: int, p: int, width: int, seed: int = 0, *, deep: bool = True) -> TableauSpace:
    """Room for fractions of up to n runs in `width` columns. Sampling does not need it `deep`."""
    spares = max(n - p, 0) + 1
    levels = spares + 1 if deep else 2
    return TableauSpace(
        np.zeros((levels * p + 1, width)),
        np.zeros((levels, p), np.int64),
        np.zeros((levels, p), np.int64),
        np.zeros(n, np.int64),
        np.zeros((levels, 2), np.int64),
        np.zeros((levels + 3, width)),
        np.zeros((n, width)),
        np.zeros((0 if deep else n, width)),
        np.zeros((levels, p, spares)),
        np.zeros((levels, p + spares), np.int64),
        np.zeros((levels, 3), np.int64),
        np.zeros(n),
        np.array([seed, 0], np.int64),
    )


@step
def reduced(value: float, prime: float, inverse: float) -> float:
    return value - prime * np.rint(value * inverse)


@step
def eliminate(rows: Array, target: int, source: int, lead: int, column: int, prime: float) -> None:
    """Row `target` becomes the combination of `source` and `lead` that is zero in `column`."""
    a, b, inverse = rows[lead, column], rows[source, column], 1.0 / prime
    for q in range(rows.shape[1]):
        rows[target, q] = reduced(rows[source, q] * a - rows[lead, q] * b, prime, inverse)


@step
def pivot(space: TableauSpace, j: int, column: int, scratch: int, prime: float) -> int:
    """Make row j of level 0 stand for `column`. Takes a free row, and returns another."""
    rows, where = space.rows, space.where
    for k in range(where.shape[1]):
        if k != j and rows[where[0, k], column] != 0:
            eliminate(rows, scratch, where[0, k], where[0, j], column, prime)
            where[0, k], scratch = scratch, where[0, k]
    space.label[0, j] = column
    space.state[1] += where.shape[1] * (8 + rows.shape[1] // 6)
    return scratch


@step
def load(space: TableauSpace, residues: Array, members: Array, n: int, prime: float) -> int:
    """Build the tableau of `members`, of which the first n are F, and return the rank of F."""
    rows, where, p = space.rows, space.where, residues.shape[1]
    for j in range(p):
        where[0, j] = j
        for q in range(rows.shape[1]):
            rows[j, q] = residues[members[q], j]
    rank, scratch = 0, p
    for column in range(n):
        j = rank
        while j < p and rows[where[0, j], column] == 0:
            j += 1
        if j == p:
            space.spare[column - rank] = column
        else:
            where[0, j], where[0, rank] = where[0, rank], where[0, j]
            scratch = pivot(space, rank, column, scratch, prime)
            rank += 1
    space.state[1] += p * rows.shape[1]
    return rank


@step
def add_marks(target: Array, i: int, rows: Array, row: int, weight: float) -> None:
    """Add `weight` to row i of `target` wherever the tableau row is non-zero."""
    for q in range(rows.shape[1]):
        target[i, q] += weight if rows[row, q] != 0 else 0.0


@step
def add(target: Array, i: int, source: Array, k: int) -> None:
    for q in range(target.shape[1]):
        target[i, q] += source[k, q]


@step
def clear(target: Array, first: int, end: int) -> None:
    for i in range(first, end):
        for q in range(target.shape[1]):
            target[i, q] = 0
