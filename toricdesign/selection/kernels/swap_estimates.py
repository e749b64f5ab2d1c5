"""Compiled estimates that guide a search where the subsets are too many to count."""

import numpy as np

from toricdesign.runtime.compiler import kernel, step, stopped
from toricdesign.selection.kernels.fraction_tableau import (
    Array,
    TableauSpace,
    add,
    add_marks,
    clear,
    load,
    pivot,
    reduced,
)

# The rows of `sums` that a walk uses beside the first.
_LATEST, _INSIDE, _OUTSIDE, _ODDS = 1, 2, 3, 4


@step
def _below(state: Array, bound: int) -> int:
    """A pseudo-random integer in [0, bound), from the high bits of Knuth's 64-bit generator."""
    state[0] = np.uint64(state[0]) * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return (((state[0] >> 33) & 0x7FFFFFFF) * bound) >> 31


@step
def _observe(space: TableauSpace, n: int) -> int:
    """Add the present basis B to the sums of `walk`, and return how many swaps it has."""
    rows, where, label, spare = space.rows, space.where, space.label, space.spare
    sums, others, p, swaps = space.sums, space.minor_label, space.where.shape[1], 0
    for j in range(p):
        others[0, j] = 0
        for x in range(n - p):
            others[0, j] += rows[where[0, j], spare[x]] != 0
        swaps += others[0, j]
    weight = 1 / swaps if swaps else 1.0
    clear(sums, _LATEST, _LATEST + 1)
    for j in range(p):
        add_marks(sums, _LATEST, rows, where[0, j], weight / (1 + others[0, j]))
        add_marks(space.own, label[0, j], rows, where[0, j], weight / (1 + others[0, j]))
        each = weight / others[0, j] if others[0, j] else 0.0
        for x in range(n - p):
            sums[_ODDS, spare[x]] += each if rows[where[0, j], spare[x]] != 0 else 0.0
    add(sums, 0, sums, _LATEST)
    for j in range(p):
        add(space.through, label[0, j], sums, _LATEST)
        sums[_INSIDE, label[0, j]] += weight
    for x in range(n - p):
        sums[_OUTSIDE, spare[x]] += weight
    return swaps


@kernel
def walk(
    space: TableauSpace,
    residues: Array,
    prime: float,
    members: Array,
    n: int,
    pivots: int,
    stop: Array,
) -> bool:
    """What scoring gives, as shares of the bases of F, from a random walk among those bases.

    The walk makes any swap that keeps the rank, so it works however rare the bases are. It meets a
    basis in proportion to its swaps, and a subset B − j from each of the runs that complete it;
    weights undo both. How long run i happens to stay in B would be the chief noise, so means are
    taken with i inside and outside apart, and mixed by the odds that the swaps into B give for i.
    Returns whether it got to the end, which needs F to have a basis.
    """
    rows, where, spare = space.rows, space.where, space.spare
    sums, through, p = space.sums, space.through, space.where.shape[1]
    if load(space, residues, members, n, prime) < p:
        return False
    clear(through, 0, n)
    clear(space.own, 0, n)
    clear(sums, 0, _ODDS + 1)
    scratch = p * (p + 1) // 2
    for j in range(p):
        scratch -= where[0, j]
    for _ in range(pivots):
        if stopped(stop):
            return False
        swaps = _observe(space, n)
        if not swaps:
            break
        choice, j, x = _below(space.state, swaps), 0, -1
        while choice >= space.minor_label[0, j]:
            choice, j = choice - space.minor_label[0, j], j + 1
        while choice >= 0:
            x += 1
            choice -= rows[where[0, j], spare[x]] != 0
        column, spare[x] = spare[x], space.label[0, j]
        scratch = pivot(space, j, column, scratch, prime)
    time = sums[_INSIDE, 0] + sums[_OUTSIDE, 0]
    for i in range(n):
        inside, outside = sums[_INSIDE, i] + 1e-300, sums[_OUTSIDE, i] + 1e-300
        held = sums[_ODDS, i] / (outside + sums[_ODDS, i]) if sums[_OUTSIDE, i] else 1.0
        for q in range(n, rows.shape[1]):
            without = (sums[0, q] - through[i, q]) * (1 - held) / outside
            through[i, q] = sums[0, q] / time - without - space.own[i, q] * held / inside
        sums[_ODDS, i] = held
    for q in range(rows.shape[1]):
        sums[0, q] = sums[_ODDS, q] if q < n else sums[0, q] / time
    space.state[1] += pivots * p * (2 * (n - p) + 18 + rows.shape[1] // 5)
    return True


@kernel
def sample(
    space: TableauSpace, residues: Array, prime: float, fraction: Array, samples: int
) -> int:
    """How many random p-subsets are bases. Each is a square minor of the tableau."""
    minor, picked, p = space.minor, space.minor_label, space.where.shape[1]
    n, found, inverse = len(fraction), 0, 1.0 / prime
    if load(space, residues, fraction, n, prime) < p:
        return 0
    for _ in range(samples):
        wanted, size, columns = p, 0, 0
        for i in range(n):
            taken = _below(space.state, n - i) < wanted
            wanted -= taken
            if i < p and not taken:
                picked[0, size] = space.where[0, i]
                size += 1
            elif i >= p and taken:
                picked[1, columns] = space.spare[i - p]
                columns += 1
        for k in range(size):
            for x in range(size):
                minor[0, k, x] = space.rows[picked[0, k], picked[1, x]]
        space.state[1] += 8 * n + size * size * (size + 12) // 3
        while size:
            last, j = size - 1, size - 1
            while j >= 0 and minor[0, j, last] == 0:
                j -= 1
            if j < 0:
                break
            for x in range(size):
                minor[1, 0, x], minor[0, j, x] = minor[0, j, x], minor[0, last, x]
            for k in range(last):
                for x in range(last):
                    value = minor[0, k, x] * minor[1, 0, last] - minor[1, 0, x] * minor[0, k, last]
                    minor[0, k, x] = reduced(value, prime, inverse)
            size = last
        found += size == 0
    return found
