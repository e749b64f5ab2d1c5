"""The compiled count of the losses that leave a fraction unable to estimate the model.

A loss is fatal when its runs are dependent in the dual matroid, whose vectors the tableau holds.
The count is modulo a prime, so it is never too low, and is right where the prime hides no basis.
"""

import numpy as np

from toricdesign.runtime.compiler import kernel, step, stopped
from toricdesign.selection.kernels.fraction_tableau import Array, TableauSpace, load, reduced


@step
def _independent_sets(dual: Array, cursor: Array, prime: float, stop: Array) -> int:
    """How many sets of `len(dual)` vectors of `dual[0]` are independent.

    Level d holds the vectors after the last one chosen, reduced by the d that were chosen.
    """
    size, n, width = dual.shape
    found, depth, inverse = 0, 0, 1.0 / prime
    cursor[0] = 0
    while depth >= 0 and not stopped(stop):
        j = cursor[depth]
        if j > n - (size - depth):
            depth -= 1
            continue
        cursor[depth] = j + 1
        lead, x = dual[depth, j], 0
        while x < width and lead[x] == 0:
            x += 1
        if x < width and depth == size - 1:
            found += 1
        elif x < width:
            for k in range(j + 1, n):
                row, after, a, b = dual[depth, k], dual[depth + 1, k], lead[x], dual[depth, k, x]
                for y in range(width):
                    after[y] = reduced(row[y] * a - lead[y] * b, prime, inverse)
            depth += 1
            cursor[depth] = j + 1
    return found


@kernel
def count_safe_losses(
    space: TableauSpace,
    residues: Array,
    prime: float,
    fractions: Array,
    dual: Array,
    cursor: Array,
    counts: Array,
    stop: Array,
) -> None:
    """For each fraction, the losses of `len(dual)` runs that are not fatal."""
    n, p = fractions.shape[1], residues.shape[1]
    for f in range(len(fractions)):
        if load(space, residues, fractions[f], n, prime) < p:
            continue
        for x in range(n - p):
            for j in range(p):
                dual[0, j, x] = space.rows[space.where[0, j], space.spare[x]]
            for y in range(n - p):
                dual[0, p + y, x] = np.float64(x == y)
        counts[f] = _independent_sets(dual, cursor, prime, stop)
