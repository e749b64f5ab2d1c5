"""Spelling out sparse circuits as dense lines of text."""

from typing import Any

import numpy as np

from toricdesign.matroid.kernels.vectors import line
from toricdesign.runtime.compiler import inline, kernel

_ZERO, _MINUS = b"0-"


@inline
def _put_number(out: Any, end: int, value: int) -> int:
    out[end] = _MINUS
    end += value < 0
    value, last = abs(value), end
    rest = value
    while rest >= 10:
        rest, last = rest // 10, last + 1
    for k in range(last, end, -1):
        value, out[k] = value // 10, _ZERO + value % 10
    out[end] = _ZERO + value
    return last + 1


@kernel
def spell(
    supports: np.ndarray,
    values: np.ndarray,
    runs: int,
    opening: np.ndarray,
    separator: int,
    closing: int,
    buffer: np.ndarray,
) -> int:
    """Write one line a circuit into a buffer that has room for them. Gives the bytes used."""
    out, end = line(buffer, 0), 0
    for n in range(len(supports)):
        for byte in opening:
            out[end], end = byte, end + 1
        support, entries, run = line(supports, n), line(values, n), 0
        for k in range(supports.shape[1] + 1):
            until = support[k] if k < supports.shape[1] else runs
            while run < until:
                out[end], out[end + 1], end, run = _ZERO, separator, end + 2, run + 1
            if run < runs:
                end = _put_number(out, end, entries[k])
                out[end], end, run = separator, end + 1, run + 1
        out[end - 1] = closing
    return end
