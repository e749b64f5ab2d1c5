"""The depth-first walk that counts bases, by deletion and contraction.

A node's taken rows are contracted. It branches on the first live column that a basis holds: the
columns before it are deleted, and it is contracted. A column with no entry outside the taken rows
is a loop, and leaves the walk undecided. Deleting every live column leaves the rows as the only
basis, so each node stands for exactly one basis.

The walk counts bases by the elements that were contracted and deleted on the way to them. Each
spanning set is one such basis with some of its undecided loops, so the same histogram gives the
number of spanning sets of every size. The rows that were never pivoted on are coloops. If they are
counted too, the histogram is the Tutte polynomial: the sum over bases of x^coloops·y^loops.
"""

from typing import Any, NamedTuple

import numpy as np

from toricdesign.matroid.kernels.pivoting import (
    BRANCHES,
    FINISHED,
    INEXACT,
    KEY,
    LIVE,
    NEXT,
    START,
    Stack,
    pivot,
    undo_pivot,
)
from toricdesign.matroid.kernels.vectors import (
    LANES,
    ahead,
    bit_count,
    eliminate_modulo,
    line,
    lowest_bit,
    not_parallel,
)
from toricdesign.runtime.compiler import inline, kernel


class BasisTally(NamedTuple):
    """A histogram of bases, by a key that adds up along the path.

    The commonest kind of element is *ordinary*: deleting one adds 1 to the key, and contracting one
    adds 0, since the rank tells how many were. One that ends as a coloop adds `stride`, which is 0
    unless the Tutte polynomial is wanted.
    """

    steps: np.ndarray  # the histogram's differences, so that a run of keys takes two additions
    contracted: np.ndarray  # what each element adds to the key when it is contracted
    deleted: np.ndarray  # and when it is deleted
    coloop: np.ndarray  # and when it ends as a coloop
    stride: int
    spare: np.ndarray  # for each level, how many more deletions matter
    points: np.ndarray  # scratch: two lines of coordinates for each layer, and one line more


@inline
def _count(tally: BasisTally, key: int, run: int, times: int) -> None:
    """Add `times` bases at each of `run` keys from `key` on."""
    steps = line(tally.steps, 0)
    steps[key] += times
    steps[key + run] -= times


@inline
def _count_by_coloops(tally: BasisTally, key: int, run: int) -> None:
    """Add one basis at `key`, one with a coloop more, and so on: `run` bases in all."""
    if not tally.stride:
        _count(tally, key, 1, run)
        return
    for k in range(run):
        _count(tally, key + k * tally.stride, 1, 1)


@inline
def _drop_loops(stack: Stack, level: int, total: int, words: int) -> int:
    """List the columns that are not loops as the live ones, and count them."""
    masks, taken, live = line(stack.masks, level), line(stack.taken, level), line(stack.live, level)
    kept = 0
    for j in range(total):
        outside = 0
        for w in range(words):
            outside |= masks[j * words + w] & ~taken[w]
        live[kept] = j
        kept += outside != 0
    return kept


@inline
def _free_row(stack: Stack, level: int, j: int, words: int) -> int:
    """The first row that is not taken and has an entry in a live column j."""
    mask, taken, w = ahead(line(stack.masks, level), j * words), line(stack.taken, level), 0
    while w < words - 1 and mask[w] & ~taken[w] == 0:
        w += 1
    return 64 * w + lowest_bit(mask[w] & ~taken[w])


@inline
def _free_rows(
    stack: Stack, level: int, tally: BasisTally, free: Any, rank: int, words: int
) -> int:
    """List the rows that are not taken. Gives what they add to the key as coloops."""
    taken, rows, key, n = line(stack.taken, level), line(stack.rows, 0), 0, 0
    for w in range(words):
        rest = ~taken[w]
        while rest and n < rank:
            free[n] = 64 * w + lowest_bit(rest)
            key += line(tally.coloop, 0)[rows[free[n]]]
            rest, n = rest & (rest - 1), n + 1
    return key


@inline
def _all_ordinary(stack: Stack, level: int, tally: BasisTally, total: int) -> bool:
    live, columns, key = line(stack.live, level), line(stack.columns, level), 0
    for t in range(total):
        key |= line(tally.contracted, 0)[columns[live[t]]]
    return key == 0


@inline
def _rows_reached(stack: Stack, level: int, total: int, words: int) -> int:
    """How many of the rows that are not taken have an entry in some live column."""
    masks, live, rows = line(stack.masks, level), line(stack.live, level), 0
    for w in range(words):
        reached = 0
        for t in range(total):
            reached |= masks[live[t] * words + w]
        rows += bit_count(reached & ~line(stack.taken, level)[w])
    return rows


@inline
def _off_line(stack: Stack, tally: BasisTally, t: int, total: int) -> int:
    """How many of the points after point t are not parallel to it, in some layer."""
    others, k = 0, t + 1
    while k < total:
        xs, ys = line(tally.points, 0), line(tally.points, 1)
        lanes = 0 if len(stack.primes) else not_parallel(ahead(xs, k), ahead(ys, k), xs[t], ys[t])
        for layer in range(len(stack.primes)):
            xs, ys = line(tally.points, 2 * layer), line(tally.points, 2 * layer + 1)
            waste, prime = line(tally.points, len(tally.points) - 1), line(stack.primes, 0)[layer]
            lanes |= eliminate_modulo(
                waste, ahead(ys, k), ahead(xs, k), xs[t], ys[t], prime, -1, 0.0
            )
        others += bit_count(lanes & ((1 << min(total - k, LANES)) - 1))
        k += LANES
    return others


@inline
def _column(stack: Stack, level: int, t: int, layer: int) -> Any:
    """One layer of the live column t."""
    j = line(stack.live, level)[t]
    return ahead(line(stack.entries, level), (j * stack.scales.shape[1] + layer) * len(stack.rows))


@inline
def _rank_two(stack: Stack, level: int, tally: BasisTally, free: Any, total: int, key: int) -> None:
    """The last two levels at once. The elements are points of a plane, and a basis is two of them.

    The bases whose first point is t have t deletions before it, and 0, 1, … after it. In the
    last of them the second point is a coloop, and in the very last basis both points are.
    """
    for layer in range(stack.scales.shape[1]):
        xs, ys = line(tally.points, 2 * layer), line(tally.points, 2 * layer + 1)
        for t in range(total):
            column = _column(stack, level, t, layer)
            xs[t], ys[t] = column[free[0]], column[free[1]]
        xs[total], ys[total], xs[total + 1], ys[total + 1] = 1.0, 0.0, 0.0, 1.0
    for t in range(total + 1):
        bases = _off_line(stack, tally, t, total + 2)
        _count(tally, key + t, bases - (tally.stride > 0), 1)
        if tally.stride:
            _count(tally, key + t + bases - 1 + tally.stride * (1 + (t == total)), 1, 1)


@inline
def _corank_two(
    stack: Stack, level: int, tally: BasisTally, free: Any, rank: int, key: int
) -> None:
    """The same in the dual, where the rows are the points, and a basis leaves out two of them.

    One basis takes no deletion, one for each non-zero row takes one, and the rest take two.
    The bases that leave out point t first contract the t points before it, and 0, 1, … after it.
    The other rows are coloops.
    """
    total = 0
    for layer in range(stack.scales.shape[1]):
        xs, ys = line(tally.points, 2 * layer), line(tally.points, 2 * layer + 1)
        first, second, total = _column(stack, level, 0, layer), _column(stack, level, 1, layer), 0
        for t in range(rank):
            xs[total], ys[total] = first[free[t]], second[free[t]]
            total += (xs[total] != 0) | (ys[total] != 0)
        xs[total], ys[total], xs[total + 1], ys[total + 1] = 1.0, 0.0, 0.0, 1.0
    _count(tally, key + (rank - total) * tally.stride, 1, 1)
    all_bases = 0
    for t in range(total):
        bases = _off_line(stack, tally, t, total + 2)
        all_bases += bases
        if tally.stride:
            last = key + (rank - t - bases + 1) * tally.stride
            _count(tally, last + 1, 1, 1)
            _count_by_coloops(tally, last + 2 + tally.stride, bases - 1)
    if not tally.stride:
        _count(tally, key + 1, 1, total)
        _count(tally, key + 2, 1, all_bases - total)


@inline
def _enter(
    stack: Stack, level: int, tally: BasisTally, free: Any, total: int, rank: int, words: int
) -> None:
    """Count a node's own basis and set up its branches, or count all its bases at once."""
    frame = line(stack.frames, level)
    total = frame[LIVE] = _drop_loops(stack, level, total, words)
    frame[NEXT] = frame[BRANCHES] = 0
    own = _free_rows(stack, level, tally, free, rank, words)
    spare = line(tally.spare, 0)[level]
    one_deletion = total == 1 or spare == 1
    small = one_deletion or rank == 2 or total == 2
    rows_ordinary = own == rank * tally.stride
    if small and rows_ordinary and _all_ordinary(stack, level, tally, total):
        if one_deletion:  # It can fall on any row that a live column reaches.
            reached = _rows_reached(stack, level, total, words)
            key = frame[KEY] + (rank - reached) * tally.stride
            _count(tally, key, 1, 1)
            _count_by_coloops(tally, key + 1 + tally.stride, reached)
        elif rank == 2:
            _rank_two(stack, level, tally, free, total, frame[KEY])
        else:
            _corank_two(stack, level, tally, free, rank, frame[KEY])
        return
    # A path that has used up its deletions ends: all that is left of it counts as one basis.
    frame[BRANCHES] = min(total, spare)
    live, columns = line(stack.live, level), line(stack.columns, level)
    for t in range(frame[BRANCHES]):
        own += line(tally.deleted, 0)[columns[live[t]]]
    _count(tally, frame[KEY] + own, 1, 1)


@kernel
def walk(
    stack: Stack, wide: Any, rank: int, tally: BasisTally, free: np.ndarray, level: int, budget: int
) -> int:
    """Go on from `level` until `budget` columns are made.

    Gives the level to go on from, FINISHED or INEXACT.
    """
    words = 1 if wide is None else wide
    total = stack.columns.shape[1] if level == START else 0
    level = max(level, 0)
    while True:
        frame = line(stack.frames, level)
        if total:
            _enter(stack, level, tally, line(free, 0), total, rank - level, words)
            total = 0
        elif budget < 0:
            return level
        elif frame[NEXT] == frame[BRANCHES]:
            if level == 0:
                return FINISHED
            level -= 1
            undo_pivot(stack, level)
        else:
            first = frame[NEXT]
            j = line(stack.live, level)[first]
            if not pivot(stack, level, first, _free_row(stack, level, j, words), words):
                return INEXACT
            element = line(stack.columns, level)[j]
            line(stack.frames, level + 1)[KEY] = frame[KEY] + line(tally.contracted, 0)[element]
            line(tally.spare, 0)[level + 1] = line(tally.spare, 0)[level] - first
            frame[KEY] += line(tally.deleted, 0)[element]
            frame[NEXT] = first + 1
            level, total = level + 1, frame[LIVE] - first
            budget -= total
