"""Compiled counts of the bases of a fraction, and of every fraction one run away."""

from toricdesign.runtime.compiler import kernel, step, stopped
from toricdesign.selection.kernels.fraction_tableau import (
    Array,
    TableauSpace,
    add,
    add_marks,
    clear,
    eliminate,
    load,
    reduced,
)


@step
def _count(
    space: TableauSpace, level: int, first: int, end: int, spares: int, prime: float, stop: Array
) -> int:
    """The bases among rows `first` to `end` of a level and its spares. Fills `holding` for them.

    A basis is the rows' own, or else leaves out a first row j, and then is a basis of the tableau
    from row j on with a spare pivoted into row j. So each is met once.
    """
    minor, label, cursor = space.minor, space.minor_label, space.minor_cursor
    holding, p, inverse = space.holding, minor.shape[1], 1.0 / prime
    for x in range(spares):
        label[0, p + x] = space.spare[x]
        holding[space.spare[x]] = 0
    for k in range(first, end):
        label[0, k] = space.label[level, k]
        holding[label[0, k]] = 0
        for x in range(spares):
            minor[0, k, x] = space.rows[space.where[level, k], space.spare[x]]
    d, low, j, found, work = 0, first, end - 1, 1, 30
    while not stopped(stop):
        left = spares - d
        work += 10
        if j < low:
            if d == 0:
                break
            d -= 1
            low, j, found = cursor[d, 0], cursor[d, 1] - 1, cursor[d, 2] + found
        elif left == 1:  # The last spare can stand in for each row where it is non-zero.
            for k in range(low, end):
                found += minor[d, k, 0] != 0
            for k in range(low, end):
                holding[label[d, k]] += found - (minor[d, k, 0] != 0)
            holding[label[d, p]] += found - 1
            j = low - 1
        elif j == end - 1:  # Each spare that is non-zero in the last row can stand in for it.
            holding[label[d, j]] += 1
            for x in range(left):
                found += minor[d, j, x] != 0
                holding[label[d, p + x]] += minor[d, j, x] != 0
            j -= 1
        else:
            holding[label[d, j]] += found
            x = left - 1
            while x >= 0 and minor[d, j, x] == 0:
                x -= 1
            if x < 0:
                j -= 1
                continue
            for k in range(j, end):
                label[d + 1, k] = label[d, k]
                a, b = minor[d, j, x], minor[d, k, x] if k > j else 0.0
                for y in range(left - 1):
                    z = y + (y >= x)
                    value = minor[d, k, z] * a - minor[d, j, z] * b
                    minor[d + 1, k, y] = reduced(value, prime, inverse)
            for y in range(left - 1):
                label[d + 1, p + y] = label[d, p + y + (y >= x)]
            label[d + 1, j] = label[d, p + x]
            work += 2 * (end - j) * left
            cursor[d, 0], cursor[d, 1], cursor[d, 2] = low, j, found
            d, low, j, found = d + 1, j, end - 1, 1
    space.state[1] += work
    return found


@step
def _score(space: TableauSpace, n: int, rank: int, prime: float, stop: Array) -> float:
    """Fill `sums[0]` and `through` for a loaded fraction of rank p or p − 1. Returns its bases.

    F − i + q then has bases − sums[0, i] + sums[0, q] − through[i, q] bases. The independent
    (p−1)-subsets are split by the first row that they leave out, from the last row back, so that
    whatever a level has summed on reaching row j holds run j.
    """
    rows, where, label, spare = space.rows, space.where, space.label, space.spare
    sums, through, cursor, p = space.sums, space.through, space.cursor, space.where.shape[1]
    clear(through, 0, n)
    clear(sums, 0, 1)
    d, low, j, loops = 0, 0, p - 1, n
    while not stopped(stop):
        left = n - rank - d
        if j < low:
            if d == 0:
                break
            d -= 1
            add(sums, d, sums, d + 1)
            low, j = cursor[d, 0], cursor[d, 1] - 1
            continue
        if left == 0 and rank == p:  # Each subset is all the rows but one.
            for k in range(low, p):
                add_marks(sums, d, rows, where[d, k], 1.0)
            for k in range(low, p):
                add(through, label[d, k], sums, d)
                add_marks(through, label[d, k], rows, where[d, k], -1.0)
            loops += 3 * (p - low)
            j = low - 1
            continue
        lead, x = where[d, j], left - 1
        if j < p - 1:
            add(through, label[d, j], sums, d)
        elif rank == p:
            add_marks(sums, d, rows, lead, 1.0)
            j -= 1
            continue
        while x >= 0 and rows[lead, spare[x]] == 0:
            x -= 1
        if x < 0:  # No spare can stand in: the candidate must, beside any basis of the rest.
            first = j + 1 if rank == p else 0
            found = _count(space, d, first, rank, left, prime, stop)
            add_marks(sums, d, rows, lead, float(found))
            for k in range(first, rank + left):
                i = label[d, k] if k < rank else spare[k - rank]
                add_marks(through, i, rows, lead, space.holding[i])
            loops += 2 + rank + left - first
            j = j - 1 if rank == p else -1
            continue
        column = spare[x]
        spare[x], spare[left - 1] = spare[left - 1], column
        where[d + 1, j], label[d + 1, j] = lead, column
        for k in range(j + 1, p):
            where[d + 1, k], label[d + 1, k] = where[d, k], label[d, k]
            if rows[where[d, k], column] != 0:
                where[d + 1, k] = (d + 1) * p + k
                eliminate(rows, where[d + 1, k], where[d, k], lead, column, prime)
        loops += 4 + 2 * (p - 1 - j)
        cursor[d, 0], cursor[d, 1] = low, j
        d, low, j = d + 1, j, p - 1
        clear(sums, d, d + 1)
    space.state[1] += loops * (6 + rows.shape[1] // 12)
    held = 0.0
    for i in range(n):
        held += sums[0, i]
    return held / p


@kernel
def score_fractions(
    space: TableauSpace,
    residues: Array,
    prime: float,
    members: Array,
    counts: Array,
    sums: Array,
    through: Array,
    stop: Array,
) -> None:
    """`_score` for each row of `members`: a fraction, then candidates. Lower ranks score zero."""
    n = through.shape[1]
    for f in range(len(members)):
        rank = load(space, residues, members[f], n, prime)
        if rank >= residues.shape[1] - 1:
            counts[f] = _score(space, n, rank, prime, stop)
            add(sums, f, space.sums, 0)
            for i in range(n):
                add(through[f], i, space.through, i)


@kernel
def count_fractions(
    space: TableauSpace, residues: Array, prime: float, fractions: Array, counts: Array, stop: Array
) -> None:
    """The bases of each fraction."""
    n, p = fractions.shape[1], residues.shape[1]
    for f in range(len(fractions)):
        if load(space, residues, fractions[f], n, prime) == p:
            counts[f] = _count(space, 0, 0, p, n - p, prime, stop)
