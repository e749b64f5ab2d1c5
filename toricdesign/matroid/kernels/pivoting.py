"""A stack of tableaux, one for each level of a depth-first walk, and the pivot between levels.

Each column is stored whole, padded to a multiple of eight rows, with a bit mask of its non-zero
rows. A walk reads only the masks, so it is the same in both kinds of arithmetic:

- Plain: the entries themselves, in doubles. A pivot reports any entry past 2⁴⁹.
- Modular: one layer of residues for each of some primes, whose product exceeds twice any minor. An
  entry is zero just when it is zero in every layer. A pivot reports any entry that is zero in some
  layers only, so every pivot can be inverted in every layer. Radicals are always held this
  way; `matroid.primes` says how.

After a report, `matroid.walking` starts again with (other) primes.
"""

from typing import Any, NamedTuple

import numpy as np

from toricdesign.matroid.kernels.vectors import (
    LANES,
    OVERFLOW,
    ahead,
    eliminate,
    eliminate_modulo,
    line,
    multiply_modulo,
)
from toricdesign.runtime.compiler import inline, step

# A walk takes the level to go on from, and returns the next. These stand in for levels.
START, FINISHED, INEXACT = -1, -2, -3

# The fields of a level's frame: how many columns are live, how many of those it branches on, the
# next branch, the row that the last branch pivoted on, and the histogram key of the path so far.
LIVE, BRANCHES, NEXT, ROW, KEY = range(5)
DIGITS = 5


class Stack(NamedTuple):
    """The arrays of a walk. All but `rows` and `primes` have one line a level."""

    entries: np.ndarray  # column by column, and within a column layer by layer
    scales: np.ndarray  # D in each layer
    masks: np.ndarray  # `words` words a column
    columns: np.ndarray  # the element of each column
    live: np.ndarray  # the columns still in play, those to branch on first
    taken: np.ndarray  # a mask of the rows that the path has put into its set
    digits: np.ndarray  # room for DIGITS more masks of rows
    frames: np.ndarray
    rows: np.ndarray  # the element of each row, restored on the way back up
    primes: np.ndarray  # none for plain arithmetic
    divide: bool  # whether residues must be of the true minors, or only zero where those are

    @property
    def wide(self) -> int | None:
        """The words in a mask, or None for one. Numba compiles that case with 1 as a constant."""
        return None if self.taken.shape[1] == 1 else int(self.taken.shape[1])


@inline
def pivot(stack: Stack, level: int, first: int, row: int, words: int) -> bool:
    """Fill the next level: delete the live columns before `first`, and take that one into `row`.

    The element that leaves the row becomes column 0, and the later live columns follow it. The new
    entries are T[i, j] in the pivot row i, and (P·T[k, j] − T[i, j]·T[k, c])/D elsewhere, where c
    is the pivot column and P = T[i, c] the new scale. Says whether the arithmetic was exact.
    """
    frame, live = line(stack.frames, level), ahead(line(stack.live, level), first)
    total = frame[LIVE] - first
    taken, now_taken = line(stack.taken, level), line(stack.taken, level + 1)
    for w in range(words):
        now_taken[w] = taken[w] | (w == row >> 6) << (row & 63)
    columns, new_columns = line(stack.columns, level), line(stack.columns, level + 1)
    rows = line(stack.rows, 0)
    new_columns[0], rows[row], frame[ROW] = rows[row], columns[live[0]], row
    if len(stack.primes):
        return _pivot_modulo(stack, level, live, total, row, words)

    height = len(stack.rows)
    old, new = line(stack.entries, level), line(stack.entries, level + 1)
    masks = line(stack.masks, level + 1)
    lead = ahead(old, live[0] * height)
    scale = line(stack.scales, level)[0]
    line(stack.scales, level + 1)[0] = lead[row]
    inverse, p = 1 / scale, lead[row]
    # With P = 0 and T[i, j] = D the same formula gives the column of the element that leaves.
    flags = _column(new, masks, lead, lead, 0.0, scale, inverse, row, height, words)
    for j in range(1, total):
        a, out, mask = ahead(old, live[j] * height), ahead(new, j * height), ahead(masks, j * words)
        flags |= _column(out, mask, a, lead, p, a[row], inverse, row, height, words)
        new_columns[j] = columns[live[j]]
    return flags < OVERFLOW


@inline
def undo_pivot(stack: Stack, level: int) -> None:
    """Give the last pivot row of a level its element back."""
    line(stack.rows, 0)[line(stack.frames, level)[ROW]] = line(stack.columns, level + 1)[0]


@inline
def _column(
    out: Any,
    mask: Any,
    a: Any,
    lead: Any,
    p: float,
    c: float,
    inverse: float,
    row: int,
    height: int,
    words: int,
) -> int:
    if height == LANES:
        flags = eliminate(out, a, lead, p, c, inverse, row)
        mask[0] = flags & (OVERFLOW - 1)
        return flags
    flags = 0
    for w in range(words):
        bits, k = 0, 64 * w
        while k < min(height, 64 * w + 64):
            part = eliminate(ahead(out, k), ahead(a, k), ahead(lead, k), p, c, inverse, row - k)
            bits |= (part & (OVERFLOW - 1)) << (k & 63)
            flags |= part
            k += LANES
        mask[w] = bits
    return flags


@step
def inverse_modulo(x: float, prime: float) -> float:
    """By Fermat's little theorem."""
    result, exponent = 1.0, int(prime) - 2
    while exponent:
        if exponent & 1:
            result = multiply_modulo(result, x, prime)
        x = multiply_modulo(x, x, prime)
        exponent >>= 1
    return result


@step
def _pivot_modulo(stack: Stack, level: int, live: Any, total: int, row: int, words: int) -> bool:
    """The arithmetic of `pivot`, in every layer.

    Unless `stack.divide` is set, D stays 1. That rescales rows and columns, which moves no zero.
    """
    height, layers = len(stack.rows), len(stack.primes)
    old, new = line(stack.entries, level), line(stack.entries, level + 1)
    masks = line(stack.masks, level + 1)
    for j in range(1, total):
        line(stack.columns, level + 1)[j] = line(stack.columns, level)[live[j]]
    for layer in range(layers):
        prime, scale = line(stack.primes, 0)[layer], line(stack.scales, level)[layer]
        lead = ahead(old, (live[0] * layers + layer) * height)
        inverse = inverse_modulo(scale, prime) if stack.divide else 1.0
        line(stack.scales, level + 1)[layer] = lead[row] if stack.divide else 1.0
        for j in range(total):
            a = ahead(old, (live[j] * layers + layer) * height)
            out = ahead(new, (j * layers + layer) * height)
            kept = a[row] if j else scale
            p = multiply_modulo(lead[row], inverse, prime) if j else 0.0
            c = multiply_modulo(kept, inverse, prime)
            for w in range(words):
                bits = 0
                for k in range(64 * w, min(height, 64 * w + 64), LANES):
                    bits |= eliminate_modulo(
                        ahead(out, k), ahead(a, k), ahead(lead, k), p, c, prime, row - k, kept
                    ) << (k & 63)
                if layer and masks[j * words + w] != bits:
                    return False
                masks[j * words + w] = bits
    return True
