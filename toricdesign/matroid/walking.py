"""Running a compiled walk on a tableau: in which arithmetic, on which arrays, and for how long.

`kernels.pivoting` describes the stack and its two kinds of arithmetic. This is the part in Python,
and stands apart so that changing it compiles nothing again. Importing this imports numba.
"""

from collections.abc import Callable, Iterator, Sequence
from itertools import count
from typing import TypeVar

import numpy as np

from toricdesign.matroid import linalg, planning
from toricdesign.matroid.kernels.pivoting import (
    BRANCHES,
    DIGITS,
    FINISHED,
    INEXACT,
    KEY,
    LIVE,
    NEXT,
    START,
    Stack,
)
from toricdesign.matroid.kernels.vectors import LANES
from toricdesign.matroid.primes import WORD_BITS, primes_past, residues
from toricdesign.matroid.tableau import Tableau
from toricdesign.runtime.progress import Overrun

R = TypeVar("R")

_EFFORT_BETWEEN_PAUSES, _PAUSES_BETWEEN_REPORTS = 0.004, 100


class InexactError(ArithmeticError):
    """The arithmetic in use cannot be trusted with this tableau."""


def make_stack(tableau: Tableau, levels: int, primes: Sequence[int], *, divide: bool) -> Stack:
    """A stack with the tableau at level 0, and all its columns live."""
    rank, corank = tableau.rank, tableau.corank
    height, layers = max(-(-rank // LANES), 1) * LANES, len(primes) or 1
    words = -(-height // 64)
    stack = Stack(
        entries=_aligned(levels, corank * layers * height),
        scales=np.ones((levels, layers)),
        masks=np.empty((levels, corank * words), np.int64),
        columns=np.empty((levels, corank), np.int64),
        live=np.empty((levels, corank + 1), np.int64),
        taken=np.zeros((levels, words), np.int64),
        digits=np.empty((levels, DIGITS * words), np.int64),
        frames=np.zeros((levels, KEY + 1), np.int64),
        rows=np.full(height, -1),
        primes=np.array(primes, np.float64),
        divide=divide,
    )
    values = residues(tableau.entries, primes) if primes else tableau.entries[None]
    scales = residues(np.array([tableau.scale], object), primes)[:, 0] if primes else tableau.scale
    if primes and (not scales.all() or ((values != 0) != (tableau.entries != 0)).any()):
        raise InexactError
    top = stack.entries[0].reshape(corank, layers, height)
    top[:, :, :rank], top[:, :, rank:] = values.transpose(2, 0, 1), 0
    if divide or not primes:
        stack.scales[0] = scales
    stack.masks[0] = packed(top[:, 0] != 0, words).ravel()
    stack.columns[0], stack.rows[:rank] = tableau.others, tableau.basic
    return stack


def _aligned(lines: int, length: int) -> np.ndarray:
    """An array that starts on a cache line, so that no vector straddles two."""
    raw = np.empty(lines * length + LANES)
    start = -raw.ctypes.data // 8 % LANES
    return raw[start : start + lines * length].reshape(lines, length)


def packed(flags: np.ndarray, words: int) -> np.ndarray:
    """The last axis of a Boolean array as bit masks."""
    padded = np.zeros((*flags.shape[:-1], 64 * words), bool)
    padded[..., : flags.shape[-1]] = flags
    return np.packbits(padded, axis=-1, bitorder="little").view("<i8")


def exactly(tableau: Tableau, job: Callable[[Sequence[int]], R]) -> R:
    """`job(primes)` in the cheapest arithmetic in which it raises no InexactError."""
    for primes in _arithmetics(tableau):
        try:
            return job(primes)
        except InexactError:
            continue
    raise AssertionError("only finitely many primes divide a minor")


def fits_plain(tableau: Tableau) -> bool:
    """Whether doubles hold the entries themselves."""
    if not tableau.is_rational:
        return False
    return bool(max(linalg.largest(tableau.entries), abs(tableau.scale)) <= 1 << WORD_BITS)


def _arithmetics(tableau: Tableau) -> Iterator[Sequence[int]]:
    if fits_plain(tableau):
        yield ()
    bound = tableau.minor_bound()
    for attempt in count():
        yield primes_past(bound, attempt, tableau.field)


def advance(walk: Callable[[int, int], int], stack: Stack, stop: np.ndarray) -> Iterator[None]:
    """Run `walk(level, budget)` to its end, pausing every few milliseconds to heed `stop`.

    The work up to each pause is charged to the caps of `runtime.work`. A task should be short, so
    one that is not reports its own progress.
    """
    column = planning.walked_column(len(stack.rows), len(stack.primes))
    budget = 1 + int(_EFFORT_BETWEEN_PAUSES / column)
    level, pauses, overrun = START, 0, Overrun("one branch of the search")
    while level != FINISHED and not stop[0]:
        level = walk(level, budget)
        if level == INEXACT:
            raise InexactError
        if level != FINISHED:
            planning.spend(_EFFORT_BETWEEN_PAUSES)
            pauses += 1
            if pauses % _PAUSES_BETWEEN_REPORTS == 0:
                overrun.reach(_share_done(stack.frames[:level].tolist()))
        yield


def _share_done(frames: list[list[int]]) -> float:
    """About what share of a walk is done, from the frames above the node in hand.

    Early branches are the largest: a random set of d more columns avoids the first t of n with a
    chance of about (1 − t/n)^d.
    """
    done, share = 0.0, 1.0
    for level, frame in enumerate(frames):
        columns, deeper = max(frame[LIVE], frame[BRANCHES]), len(frames) - level
        before, after, end = (
            1 - (1 - t / columns) ** deeper for t in (frame[NEXT] - 1, frame[NEXT], frame[BRANCHES])
        )
        done, share = done + share * before / end, share * (after - before) / end
    return done + share / 2
