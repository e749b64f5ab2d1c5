"""Putting a buffer of circuits in the standard order, and packing it into narrow types."""

from typing import Any

import numpy as np

from toricdesign.matroid.kernels.vectors import line, put_word
from toricdesign.runtime.compiler import inline, kernel

DIGIT_BITS = 12


@inline
def _sort_by_digit(digits: Any, old: Any, new: Any, lines: int, starts: Any, buckets: int) -> None:
    """One stable pass of a radix sort."""
    for digit in range(buckets + 1):
        starts[digit] = 0
    for n in range(lines):
        starts[digits[n] + 1] += 1
    for digit in range(buckets):
        starts[digit + 1] += starts[digit]
    for n in range(lines):
        digit = digits[old[n]]
        new[starts[digit]] = old[n]
        starts[digit] += 1


@inline
def _pack(source: Any, sizes: Any, order: Any, lines: int, width: int, out: Any) -> None:
    """Keep the low `width` bytes of each entry. Each word written covers the excess of the last."""
    end = 0
    for n in range(lines):
        entries = line(source, order[n])
        for k in range(sizes[order[n]]):
            put_word(out, end, entries[k])
            end += width


@kernel
def arrange(
    supports: np.ndarray,
    values: np.ndarray,
    sizes: np.ndarray,
    bits: int,
    index_width: int,
    work: np.ndarray,
    starts: np.ndarray,
    packed: np.ndarray,
) -> int:
    """Sort by size and then by support, whose entries have `bits` bits, into `work[0]`.

    The supports go to `packed[0]`, and the first layer of values to `packed[1]`. Gives the bytes
    that each value took.
    """
    lines, longest, largest = len(sizes), 0, 0
    old, new, digits = line(work, 0), line(work, 1), line(work, 2)
    for n in range(lines):
        old[n], longest = n, max(longest, sizes[n])
        for k in range(sizes[n]):
            largest |= abs(line(values, n)[k])
    together = max(DIGIT_BITS // bits, 1)
    end = longest
    while end > 0:
        start, differ = max(end - together, 0), 0
        for n in range(lines):
            digit = 0
            for k in range(start, end):
                digit = digit << bits | line(supports, n)[k] * (k < sizes[n])
            digits[n] = digit
            differ |= digit ^ digits[0]
        if differ:
            _sort_by_digit(digits, old, new, lines, line(starts, 0), 1 << bits * (end - start))
            old, new = new, old
        end = start
    _sort_by_digit(line(sizes, 0), old, digits, lines, line(starts, 0), longest + 1)
    for n in range(lines):
        line(work, 0)[n] = digits[n]
    width = 1
    while largest >> (8 * width - 1):
        width *= 2
    _pack(supports, line(sizes, 0), digits, lines, index_width, line(packed, 0))
    _pack(values, line(sizes, 0), digits, lines, width, line(packed, 1))
    return width
