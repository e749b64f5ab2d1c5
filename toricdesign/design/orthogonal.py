"""Orthogonal arrays of strength 2, from finite fields, Hadamard matrices and difference schemes."""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cache

import numpy as np

from toricdesign.design.fields import directions, field, linear_array, points, prime_power
from toricdesign.design.hadamard import hadamard
from toricdesign.errors import InputError

MOST_RUNS = 1024

# The levels of Taguchi's arrays, by their number of runs.
TAGUCHI = {
    4: [2] * 3,
    8: [2] * 7,
    9: [3] * 4,
    12: [2] * 11,
    16: [2] * 15,
    18: [2] + [3] * 7,
    25: [5] * 6,
    27: [3] * 13,
    32: [2] * 31,
    36: [2] * 11 + [3] * 12,
    50: [2] + [5] * 11,
    54: [2] + [3] * 25,
    64: [2] * 63,
    81: [3] * 40,
}
# The square difference schemes, as (rows, symbols), that a short search finds.
_SEARCHED = ((6, 3), (8, 4), (10, 5), (12, 3))


def orthogonal_array(runs: int, levels: Sequence[int]) -> np.ndarray:
    """An array in which any two columns show each pair of symbols equally often.

    >>> orthogonal_array(4, [2, 2, 2]).tolist()
    [[0, 0, 0], [0, 1, 1], [1, 0, 1], [1, 1, 0]]
    """
    if not 2 <= runs <= MOST_RUNS:
        raise InputError(f"orthogonal arrays are built with 2 to {MOST_RUNS:,} runs, not {runs}")
    offered = []
    for array in _arrays(runs):
        sizes = (array.max(axis=0) + 1).tolist()
        if not Counter(levels) - Counter(sizes):
            pools = {s: iter([j for j, size in enumerate(sizes) if size == s]) for s in set(levels)}
            return array[:, [next(pools[s]) for s in levels]]
        offered.append(sizes)
    kinds = {frozenset(Counter(sizes).items()) for sizes in offered if len(sizes) > 2}
    known = sorted((spelt(sorted(Counter(dict(kind)).elements())) for kind in kinds), key=len)
    hint = f" With {runs} runs there are columns of {', '.join(known[:12])}" if known else ""
    raise InputError(f"no orthogonal array {spelt(levels)} in {runs} runs is built here.{hint}")


def spelt(levels: Sequence[int]) -> str:
    """Numbers of levels in the form 2x3^7."""
    return "x".join(f"{s}^{n}" if n > 1 else str(s) for s, n in Counter(levels).items())


def _arrays(runs: int, depth: int = 3) -> Iterator[np.ndarray]:
    """The arrays with this many runs, the best known first. Any of their columns are one too."""
    if power := prime_power(runs):
        prime, exponent = power
        for degree in range(1, exponent):
            if exponent % degree == 0:  # Rao and Hamming: every linear form over the field.
                order = prime**degree
                yield linear_array(order, directions(order, exponent // degree))
    elif (matrix := hadamard(runs)) is not None:
        yield (matrix[:, 1:] < 0).astype(np.intp)
    for symbols in range(2, runs if depth else 0):
        if runs % symbols == 0 and prime_power(symbols):
            scheme = _difference_scheme(runs // symbols, symbols)
            # Each row of the scheme is shifted by every symbol. Whatever is constant on those
            # groups of runs is orthogonal to the shifted columns.
            shifted = field(symbols).add[scheme[:, None], np.arange(symbols)[:, None]]
            for groups in _arrays(runs // symbols, depth - 1):
                yield np.hstack([np.repeat(groups, symbols, axis=0), shifted.reshape(runs, -1)])
    yield np.arange(runs)[:, None]


@cache
def _difference_scheme(rows: int, symbols: int) -> np.ndarray:
    """A matrix over the field in which any two columns differ by each symbol equally often."""
    add, multiply = field(symbols)
    if rows == symbols:
        return multiply
    if symbols == 2 and (matrix := hadamard(rows)) is not None:
        return (matrix < 0).astype(np.intp)
    if (rows, symbols) in _SEARCHED:
        return _search(rows, symbols)
    if rows % symbols:
        return np.zeros((rows, 1), np.intp)
    part = _difference_scheme(rows // symbols, symbols)
    return add[part[:, None, :, None], multiply[None, :, None, :]].reshape(rows, -1)


def _search(rows: int, symbols: int) -> np.ndarray:
    """The first square difference scheme in lexicographic order, by backtracking."""
    subtract = field(symbols).subtract.astype(np.int8)

    def even(vectors: np.ndarray) -> np.ndarray:
        counts = [(vectors == symbol).sum(axis=1) for symbol in range(symbols)]
        return np.asarray(np.max(counts, axis=0) <= rows // symbols)

    def extend(chosen: list[np.ndarray], rest: np.ndarray) -> list[np.ndarray] | None:
        if len(chosen) == rows:
            return chosen
        for i in range(len(rest) - (rows - len(chosen)) + 1):
            later = rest[i + 1 :]
            if found := extend([*chosen, rest[i]], later[even(subtract[later, rest[i]])]):
                return found
        return None

    balanced = np.zeros((1, 1), np.int8)
    for _ in range(rows - 1):
        last = np.tile(points(symbols, 1).astype(np.int8), (len(balanced), 1))
        balanced = np.hstack([np.repeat(balanced, symbols, axis=0), last])
        balanced = balanced[even(balanced)]
    return np.array(extend([np.zeros(rows, np.int8)], balanced), np.intp).T
