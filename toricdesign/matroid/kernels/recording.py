"""Recording the circuits that the walk finds: as counts, or as lines of a buffer."""

from typing import Any, NamedTuple

import numpy as np

from toricdesign.matroid.kernels.pivoting import KEY, Stack
from toricdesign.matroid.kernels.vectors import ahead, line, lowest_bit
from toricdesign.runtime.compiler import inline


class Output(NamedTuple):
    """Where circuits go: into `histogram` if it has entries, and otherwise into the buffers."""

    histogram: np.ndarray  # counts, by the sum of `increments` over the support
    increments: np.ndarray
    supports: np.ndarray  # one line a circuit, increasing
    values: np.ndarray  # the same lines, in one layer for each prime; normalised if there is none
    sizes: np.ndarray
    used: np.ndarray  # one number: the lines filled
    order: np.ndarray  # scratch: the rows by element
    found: np.ndarray  # scratch: the columns that are circuits
    across: np.ndarray  # scratch: the live columns of a node, row by row


@inline
def tally(stack: Stack, level: int, out: Output, circuits: int, words: int) -> None:
    """Count the circuits in `found`."""
    found, increments = line(out.found, 0), line(out.increments, 0)
    masks, taken, rows = line(stack.masks, level), line(stack.taken, level), line(stack.rows, 0)
    for t in range(circuits):
        key = line(stack.frames, level)[KEY] + increments[line(stack.columns, level)[found[t]]]
        for w in range(words):
            rest = masks[found[t] * words + w] & ~taken[w]
            while rest:
                key += increments[rows[64 * w + lowest_bit(rest)]]
                rest &= rest - 1
        line(out.histogram, 0)[key] += 1


@inline
def _gcd(a: int, b: int) -> int:
    """Stein's algorithm, for positive numbers."""
    twos = lowest_bit(a | b)
    a >>= lowest_bit(a)
    while b:
        b >>= lowest_bit(b)
        a, b = min(a, b), abs(b - a)
    return a << twos


@inline
def _normalise(values: Any, size: int) -> None:
    """Make the entries coprime and the first positive. Doubles divide exactly at these sizes."""
    divisor = abs(values[0])
    for k in range(1, size):
        divisor = min(divisor, abs(values[k]))
    k = 0
    while divisor > 1 and k < size:
        rest = abs(values[k] - divisor * int(values[k] / divisor))
        if rest:
            divisor = _gcd(divisor, rest)
        k += 1
    if divisor > 1:
        for k in range(size):
            values[k] = int(values[k] / divisor)
    sign = 1 if values[0] > 0 else -1
    for k in range(size):
        values[k] *= sign


@inline
def _sort_rows(order: Any, rows: Any, rank: int) -> None:
    """Insertion sort: few rows change their element between one circuit and the next."""
    for k in range(1, rank):
        i = order[k]
        while k and rows[order[k - 1]] > rows[i]:
            order[k] = order[k - 1]
            k -= 1
        order[k] = i


@inline
def write(stack: Stack, level: int, out: Output, circuits: int) -> None:
    """Append the circuits in `found`: the column's entries, and −D for its own element."""
    rows, order, rank = line(stack.rows, 0), line(out.order, 0), len(out.order)
    layers, width = stack.scales.shape[1], out.supports.shape[1]
    _sort_rows(order, rows, rank)
    for t in range(circuits):
        j, n = line(out.found, 0)[t], line(out.used, 0)[0]
        element, support = line(stack.columns, level)[j], line(out.supports, n)
        for layer in range(layers):
            column = ahead(line(stack.entries, level), (j * layers + layer) * len(stack.rows))
            values = ahead(line(out.values, n), layer * width)
            size = before = 0
            for k in range(rank):  # A zero is written too, and then written over.
                i = order[k]
                later, value = rows[i] > element, int(column[i])
                support[size + later], values[size + later] = rows[i], value
                size += value != 0
                before += (value != 0) & (not later)
            support[before], values[before] = element, -int(line(stack.scales, level)[layer])
            line(out.sizes, 0)[n] = size + 1
        if not len(stack.primes):
            _normalise(line(out.values, n), line(out.sizes, 0)[n])
        line(out.used, 0)[0] = n + 1
