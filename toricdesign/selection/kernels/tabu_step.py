"""One compiled step of tabu search, given the merit of every swap. It knows no criterion."""

import numpy as np

from toricdesign.runtime.compiler import inline, kernel
from toricdesign.selection.position import NEVER, Position

Array = np.ndarray


@inline
def _below(draws: Array, counters: Array, bound: int) -> int:
    """A random integer in [0, bound)."""
    counters[1] += bound > 1
    return int(np.int64(draws[counters[1] - 1]) * bound) >> 32


@inline
def _rank_swaps(at: Position, merits: Array, ratios: Array, needed: float, record: float) -> int:
    """Adjust the merits, and put the best swaps in `at.ties`. Returns how many there are.

    A swap that multiplies the determinant by less than is `needed` comes after all that do not,
    the nearest first. A forbidden swap gets −infinity. One that is tabu is allowed all the same if
    its merit reaches the `record`.
    """
    fraction, pool, ties, least_for_entry = at.fraction, at.pool, at.ties, at.promise
    now, best, count = at.counters[0], -1e300, 0
    for q in range(len(pool)):
        wait = at.may_enter_at[pool[q]]
        least_for_entry[q] = np.inf if wait == NEVER else record if wait > now else -np.inf
    for i in range(len(fraction)):
        run, row, ratio, wait = fraction[i], merits[i], ratios[i], at.may_leave_at[i]
        least = np.inf if wait == NEVER else record if wait > now else -np.inf
        for q in range(len(pool) if needed else 0):
            if ratio[q] < needed and row[q] > -np.inf:
                row[q] = ratio[q] / needed - 1
        contenders = 0
        for q in range(len(pool)):
            is_open = (row[q] >= least) & (row[q] >= least_for_entry[q]) & (pool[q] != run)
            row[q] = row[q] if is_open else -np.inf
            contenders += row[q] >= best
        for q in range(len(pool) if contenders else 0):
            if row[q] >= best:
                count = count if row[q] == best else 0
                best, ties[count], count = row[q], i * len(pool) + q, count + 1
    return count


@inline
def _neighbour(at: Position) -> int:
    """A random candidate one factor away from a run of the fraction, or failing that, the run."""
    members, first, length = at.lines
    run = at.fraction[_below(at.draws, at.counters, len(at.fraction))]
    factor = _below(at.draws, at.counters, len(members))
    others = length[factor, run] - 1
    other = members[factor, first[factor, run] + _below(at.draws, at.counters, others)]
    return other if other != run else members[factor, first[factor, run] + others]


@inline
def _refill_pool(at: Position, merits: Array) -> None:
    """Replace the worse half of the pool, mostly by neighbours if there are `lines`."""
    pool, promise, by_rank = at.pool, at.promise, at.ties
    for q in range(len(pool)):
        promise[q] = -np.inf
    for i in range(len(merits)):
        for q in range(len(pool)):
            promise[q] = max(promise[q], merits[i, q])
    for q in range(len(pool)):
        rank, own = 0, promise[q]
        for other in range(len(pool)):
            rank += (promise[other] < own) | ((promise[other] == own) & (other < q))
        by_rank[rank] = q
    for rank in range((len(pool) + 1) // 2):
        chosen, is_new = -1, False
        if len(at.lines.members) and rank % 8:
            chosen, copies = _neighbour(at), 0
            for q in range(len(pool)):
                copies += pool[q] == chosen
            is_new = not copies and at.may_enter_at[chosen] != NEVER
        if not is_new:
            chosen = at.allowed[_below(at.draws, at.counters, len(at.allowed))]
        pool[by_rank[rank]] = chosen


@inline
def move(at: Position, merits: Array, ratios: Array, needed: float, record: float) -> None:
    """Make one of the best swaps that are allowed, if there is any."""
    draws, counters, now = at.draws, at.counters, at.counters[0]
    ties = _rank_swaps(at, merits, ratios, needed, record)
    if ties:
        swap = at.ties[_below(draws, counters, ties)]
        i, entering = swap // len(at.pool), at.pool[swap % len(at.pool)]
        at.may_enter_at[at.fraction[i]] = now + 2 + _below(draws, counters, at.longest_out + 1)
        at.may_leave_at[i] = now + 1 + _below(draws, counters, at.longest_in + 1)
        at.fraction[i] = entering
        if not at.replicates:
            at.may_enter_at[entering] = NEVER
    if len(at.pool) < len(at.allowed):
        _refill_pool(at, merits)
    counters[0] += 1


@kernel
def take_step(
    at: Position, merits: Array, ratios: Array, needed: float, record: float, only_rank: bool
) -> None:
    """`move`, for a search whose loop is in Python. With `only_rank`, just adjust the merits."""
    if only_rank:
        _rank_swaps(at, merits, ratios, needed, record)
    else:
        move(at, merits, ratios, needed, record)
