"""Compiled estimates that guide a search where the subsets are too many to count."""

import numpy as np

from toricdesign.runtime.compiler import kernel, step
from toricdesign.selection.tableau import (
    ZERO,
    Array,
    Space,
    add,
    add_marks,
    clear,
    load,
    pivot,
    reduced,
)


@step
def _below(state: Array, bound: int) -> int:
    """A pseudo-random integer in [0, bound), from the high bits of Knuth's 64-bit generator."""
    state[0] = np.uint64(state[0]) * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return (((state[0] >> 33) & 0x7FFFFFFF) * bound) >> 31


@kernel
def walk(space: Space, residues: Array, prime: float, members: Array, n: int, pivots: int) -> bool:
    """What scoring gives, roughly and as shares of the bases of F, from a walk among those bases.

    The walk drops a random run and adds a random one that restores the rank, so it is uniform
    however rare the bases are. A subset B − j that d runs of F complete is met from d bases, and
    so has weight 1/d. The figures for run i are means over the time that i spends outside B.
    Returns whether F has a basis at all.
    """
    rows, where, label, spare = space.rows, space.where, space.label, space.spare
    sums, through, odds, p = space.sums, space.through, space.holding, space.where.shape[1]
    if load(space, residues, members, n, prime) < p:
        return False
    total, latest, outside = ZERO, ZERO + 1, ZERO + 2  # rows of `sums`
    clear(through, ZERO, n)
    clear(sums, total, outside + 1)
    scratch = p * (p + 1) // 2
    for j in range(p):
        scratch -= where[0, j]
    for i in range(n):
        odds[i] = 0
    for _ in range(pivots):
        clear(sums, latest, outside)
        for j in range(p):
            others = 0
            for x in range(n - p):
                others += rows[where[0, j], spare[x]] != 0
            share = 1 / max(others, 1)
            for x in range(n - p):
                odds[spare[x]] += share if rows[where[0, j], spare[x]] != 0 else 0.0
            add_marks(sums, latest, rows, where[0, j], 1 / (1 + others - others / (n - p)))
        add(sums, total, sums, latest)
        for j in range(p):
            add(through, label[0, j], sums, latest)
        for x in range(n - p):
            sums[outside, spare[x]] += 1
        for _ in range(n):
            j, x = _below(space.state, p), _below(space.state, n - p)
            if rows[where[0, j], spare[x]] != 0:
                column, spare[x] = spare[x], label[0, j]
                scratch = pivot(space, j, column, scratch, prime)
                break
    for i in range(n):
        time = max(sums[outside, i], 1.0)
        odds[i] = odds[i] / (time + odds[i]) if sums[outside, i] else 1.0
        for q in range(n, rows.shape[1]):
            without = (sums[0, q] - through[i, q]) / time
            through[i, q] = sums[0, q] / pivots - (1 - odds[i]) * without
    for q in range(rows.shape[1]):
        sums[0, q] = odds[q] if q < n else sums[0, q] / pivots
    space.state[1] += pivots * p * (2 * (n - p) + 12 + rows.shape[1] // 6)
    return True


@kernel
def sample(space: Space, residues: Array, prime: float, fraction: Array, samples: int) -> int:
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
