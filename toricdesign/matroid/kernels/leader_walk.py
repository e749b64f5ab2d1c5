"""The walk that counts circuits under a group without testing any set for being canonical.

It grows independent sets from given *starts*, which stand for the orbits of sets of one size.

1. Every set has *leaders*: its elements of highest score, for a score that symmetries keep. So a
   sum over the sets of k + 1 elements is a sum over the sets I of k, and over the x that lead
   I + x, with each term divided by the number of leaders.
2. That inner sum is the same for all I in one orbit. So only one I of each orbit is needed, with
   the orbit's length for its weight, and the sets below it are again grown by leaders alone.
3. A column that fills exactly the taken rows makes a circuit with I. A circuit of s elements is
   met in this way s times.

Most sets have one leader, so a set is reached in one order only. Weights are fractions whose sums
are whole numbers, and they are held modulo primes. Every element is a column here, the rows start
as copies of a basis, and column 0 is never an element.
"""

from typing import NamedTuple

import numpy as np

from toricdesign.matroid.kernels.pivoting import (
    BRANCHES,
    FINISHED,
    INEXACT,
    LIVE,
    NEXT,
    START,
    Stack,
    pivot,
)
from toricdesign.matroid.kernels.vectors import (
    LANES,
    ahead,
    bit_count,
    line,
    lowest_bit,
    multiply_modulo,
    not_parallel,
)
from toricdesign.runtime.compiler import inline, kernel, step


class Leaders(NamedTuple):
    """What decides who leads. An element's score in a set is the sum of its `links` to the set."""

    links: np.ndarray  # a symmetric matrix that symmetries keep
    members: np.ndarray  # the set, in the order that it grew
    scores: np.ndarray  # for each level, the score that each element has, or would have if added
    rivals: np.ndarray  # for each element, the members' best score if it were added


class LeaderTally(NamedTuple):
    """The starts, the branches of each level, and the weights and sums, with one column a prime."""

    starts: np.ndarray
    lengths: np.ndarray
    branches: np.ndarray  # for each level, the places of its branches among the live columns
    ties: np.ndarray  # and how many leaders each branch's set has
    weights: np.ndarray  # one line a level
    inverses: np.ndarray  # line k holds 1/k
    primes: np.ndarray
    sums: np.ndarray  # line k is for the circuits met at sets of k elements
    across: np.ndarray  # scratch: the live columns of a node, row by row. Empty if modular
    work: np.ndarray  # one number: the columns made so far


@step
def _score(
    links: np.ndarray, members: np.ndarray, scores: np.ndarray, rivals: np.ndarray, size: int
) -> None:
    """Bring the scores up to date with the last member. These loops are left to be vectorised."""
    last = members[size - 1]
    for x in range(len(rivals)):
        scores[size, x] = scores[size - 1, x] + links[last, x]
        rivals[x] = 0
    for k in range(size):
        member = members[k]
        score = np.int32(scores[size, member] - links[member, member])
        for x in range(len(rivals)):
            rivals[x] = max(rivals[x], np.int32(score + links[member, x]))


@inline
def _score_with(leaders: Leaders, size: int, x: int, element: int) -> int:
    """The score of x or of a member, once x is added."""
    links = line(leaders.links, element)
    return line(leaders.scores, size)[element] - links[element] + links[x]


@inline
def _second_score(leaders: Leaders, size: int, x: int, element: int) -> int:
    """For ties: the links to the set, each times the score at its other end."""
    links, members = line(leaders.links, element), line(leaders.members, 0)
    total = links[x] * _score_with(leaders, size, x, x)
    for k in range(size):
        total += links[members[k]] * _score_with(leaders, size, x, members[k])
    return total


@step
def _count_leaders(leaders: Leaders, size: int, x: int) -> int:
    """How many elements lead the set with x added, where x ties for first. 0 if x is not one."""
    score, second, ties = line(leaders.scores, size)[x], _second_score(leaders, size, x, x), 1
    for k in range(size):
        member = line(leaders.members, 0)[k]
        if _score_with(leaders, size, x, member) == score:
            other = _second_score(leaders, size, x, member)
            if other > second:
                return 0
            ties += other == second
    return ties


@inline
def _add(tally: LeaderTally, size: int, level: int, ties: int, circuits: int) -> None:
    """Add circuits met at a set of `size`, whose weight is that of `level` divided by `ties`."""
    for k in range(len(tally.primes)):
        prime, weight = line(tally.primes, 0)[k], line(tally.weights, level)[k]
        if ties > 1:
            weight = multiply_modulo(weight, line(tally.inverses, ties)[k], prime)
        total = line(tally.sums, size)[k] + multiply_modulo(weight, float(circuits), prime)
        line(tally.sums, size)[k] = total - prime * ((total >= prime) - (total <= -prime))


@inline
def _sort_columns(stack: Stack, level: int, total: int) -> int:
    """List the columns outside the set's span as live, from place 1 on. Counts those of fact 3."""
    masks, live = line(stack.masks, level), line(stack.live, level)
    taken, kept, circuits = line(stack.taken, level)[0], 1, 0
    for j in range(1, total):
        live[kept] = j
        kept += masks[j] & ~taken != 0
        circuits += masks[j] == taken
    line(stack.frames, level)[LIVE] = kept
    return circuits


@inline
def _plan_branches(stack: Stack, level: int, leaders: Leaders, tally: LeaderTally) -> int:
    """List the live columns that would lead, or the one that the start has next. Counts them."""
    live, columns, count = line(stack.live, level), line(stack.columns, level), 0
    branches, ties = line(tally.branches, level), line(tally.ties, level)
    if level < tally.starts.shape[1]:
        wanted = line(tally.starts, line(stack.frames, 0)[NEXT] - 1)[level]
        for t in range(1, line(stack.frames, level)[LIVE]):
            branches[count], ties[count] = t, 1
            count += columns[live[t]] == wanted
        return count
    scores, rivals = line(leaders.scores, level), line(leaders.rivals, 0)
    for t in range(1, line(stack.frames, level)[LIVE]):
        branches[count] = t
        count += scores[columns[live[t]]] >= rivals[columns[live[t]]]
    kept = 0
    for k in range(count):
        x = columns[live[branches[k]]]
        branches[kept] = branches[k]
        ties[kept] = 1 if scores[x] > rivals[x] else _count_leaders(leaders, level, x)
        kept += ties[kept] > 0
    return kept


@inline
def _last_level(stack: Stack, level: int, tally: LeaderTally, branches: int) -> None:
    """Count the circuits of each branch from 2 × 2 minors, eight columns at a time, with no pivot.

    A pivot would leave a circuit's column zero in the other free rows, and in no taken row.
    """
    live, entries, rank = line(stack.live, level), line(stack.entries, level), len(tally.across)
    total, taken = line(stack.frames, level)[LIVE], line(stack.taken, level)[0]
    for t in range(1, total):
        column = ahead(entries, live[t] * len(stack.rows))
        for i in range(rank):
            line(tally.across, i)[t] = column[i]
    for b in range(branches):
        t, circuits = line(tally.branches, level)[b], 0
        row = lowest_bit(line(stack.masks, level)[live[t]] & ~taken)
        xs = line(tally.across, row)
        for k in range(1, total, LANES):
            lanes = (1 << min(total - k, LANES)) - 1
            for i in range(rank):
                ys = line(tally.across, i)
                crossing = not_parallel(ahead(xs, k), ahead(ys, k), xs[t], ys[t])
                lanes &= crossing ^ ((taken >> i & 1) - 1)
            circuits += bit_count(lanes)
        _add(tally, level + 1, level, line(tally.ties, level)[b], circuits)


@kernel
def walk(stack: Stack, leaders: Leaders, tally: LeaderTally, level: int, budget: int) -> int:
    """Go on from `level` until `budget` columns are made. Sets grow to the last line of `sums`.

    Gives the level to go on from, FINISHED or INEXACT.
    """
    depth, deepest = tally.starts.shape[1], len(tally.sums) - 1
    if level == START:
        level = 0
        _sort_columns(stack, 0, stack.columns.shape[1])
        line(stack.frames, 0)[BRANCHES] = len(tally.starts)
    while budget >= 0:
        frame, live = line(stack.frames, level), line(stack.live, level)
        if frame[NEXT] == frame[BRANCHES]:
            if level == 0:
                return FINISHED
            level -= 1
            continue
        b, frame[NEXT] = frame[NEXT], frame[NEXT] + 1
        j = live[0] = live[line(tally.branches, level)[b]] if level else tally.starts[b, 0] + 1
        for k in range(len(tally.primes)):
            if level:
                inverse = line(tally.inverses, line(tally.ties, level)[b])[k]
                weight = multiply_modulo(line(tally.weights, level)[k], inverse, tally.primes[k])
            else:
                weight = tally.lengths[b, k]
            line(tally.weights, level + 1)[k] = weight
        line(leaders.members, 0)[level] = line(stack.columns, level)[j]
        row = lowest_bit(line(stack.masks, level)[j] & ~line(stack.taken, level)[0])
        if not pivot(stack, level, 0, row, 1):
            return INEXACT
        level, work = level + 1, frame[LIVE]
        circuits, branches = _sort_columns(stack, level, frame[LIVE]), 0
        if level >= depth:
            _add(tally, level, level, 1, circuits)
        if level < deepest:
            _score(leaders.links, leaders.members, leaders.scores, leaders.rivals, level)
            branches = _plan_branches(stack, level, leaders, tally)
        if depth <= level == deepest - 1 and len(tally.across) and branches:
            _last_level(stack, level, tally, branches)
            work, branches = work + branches * work * len(tally.across) // 128, 0
        line(stack.frames, level)[NEXT], line(stack.frames, level)[BRANCHES] = 0, branches
        budget, line(tally.work, 0)[0] = budget - work, line(tally.work, 0)[0] + work
    return level
