"""Putting a buffer of circuits in the standard order, and packing it into narrow types.

The sort is by radix, from the last entries of the supports to their sizes. It works on words that
hold a line's number in their low bits, and as many entries of its support as fit above that.
"""

from typing import Any

import numpy as np

from toricdesign.matroid.kernels.vectors import get_word, line, put_word
from toricdesign.runtime.compiler import inline, kernel

_DIGIT_BITS = 11
BUCKETS = 1 << _DIGIT_BITS


@inline
def _sort_words(old: Any, new: Any, lines: int, shift: int, starts: Any) -> tuple[Any, Any]:
    """Sort stably by the bits from `shift` up. Gives the array with the result, and the other."""
    varying = 0
    for n in range(lines):
        varying |= old[n] ^ old[0]
    while shift < 63 and varying >> shift:
        for digit in range(BUCKETS):
            starts[digit] = 0
        for n in range(lines):
            starts[old[n] >> shift & BUCKETS - 1] += 1
        total = 0
        for digit in range(BUCKETS):
            starts[digit], total = total, total + starts[digit]
        for n in range(lines):
            digit = old[n] >> shift & BUCKETS - 1
            new[starts[digit]] = old[n]
            starts[digit] += 1
        old, new, shift = new, old, shift + _DIGIT_BITS
    return old, new


@inline
def _pack(source: Any, size_of: Any, order: Any, width: int, spare: Any, out: Any) -> None:
    """Keep `width` bytes of each entry. Each word written covers the excess of the one before.

    The lines are narrowed as they lie, so that they fit the cache when they are fetched in order.
    """
    stride, end = source.shape[-1] * width, 0
    for n in range(len(source)):
        for k in range(source.shape[-1]):
            put_word(spare, n * stride + k * width, line(source, n)[k])
    for place in range(len(source)):
        n, k = order[place], 0
        while k < size_of[n] * width:
            put_word(out, end + k, get_word(spare, n * stride + k))
            k += 8
        end += size_of[n] * width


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

    The supports go to `packed[0]`, and the first layer of values to `packed[1]`, by way of
    `packed[2]`. Gives the bytes that each value took.
    """
    lines, size_of, words, spare = len(sizes), line(sizes, 0), line(work, 0), line(work, 1)
    end = largest = low = 0
    while lines >> low:
        low += 1
    number = (1 << low) - 1
    for n in range(lines):
        words[n], end = n, max(end, size_of[n])
    while end > 0:
        start = max(end - (63 - low) // bits, 0)
        for place in range(lines):
            n, key = words[place] & number, 0
            for k in range(start, end):
                key = key << bits | line(supports, n)[k] * (k < size_of[n])
                largest |= abs(line(values, n)[k]) * (k < size_of[n])
            words[place] = key << low | n
        words, spare = _sort_words(words, spare, lines, low, line(starts, 0))
        end = start
    for place in range(lines):
        words[place] = size_of[words[place] & number] << low | words[place] & number
    words, spare = _sort_words(words, spare, lines, low, line(starts, 0))
    width = 1
    while largest >> (8 * width - 1):
        width *= 2
    for place in range(lines):
        line(work, 0)[place] = words[place] & number
    _pack(supports, size_of, line(work, 0), index_width, line(packed, 2), line(packed, 0))
    _pack(values, size_of, line(work, 0), width, line(packed, 2), line(packed, 1))
    return width
