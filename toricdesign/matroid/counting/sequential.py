"""Estimating the number of bases with a relative error, however rare they are among the subsets.

Let I(k) count the independent sets of k elements. Then (k + 1)·I(k + 1) is I(k) times the mean
number of elements that can be added to such a set. The down-up walk samples those sets, and mixes
quickly on every matroid (Anari, Liu, Oveis Gharan and Vinzant, arXiv:1811.01816). A *climb*
estimates each mean in turn, and starts each walk from a set of the last, drawn so that the product
of the means is unbiased. Independent climbs then give an interval.

Ranks are taken modulo one prime near 2⁴⁹, chosen by the seed. So a basis is missed only if that
prime divides its determinant. Importing this imports numba.
"""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import count
from math import inf, lgamma, log, log1p, sqrt
from typing import NamedTuple

import numpy as np

from toricdesign.matroid import linalg
from toricdesign.matroid.counting.minors import Minor
from toricdesign.matroid.kernels.down_up import Walker, climb, take_a_basis
from toricdesign.matroid.kernels.vectors import LANES
from toricdesign.matroid.primes import WORD_BITS
from toricdesign.matroid.walking import packed
from toricdesign.runtime import prices
from toricdesign.runtime.progress import progress
from toricdesign.runtime.work import charge, metered_map
from toricdesign.runtime.workers import Workers

# A pilot of a few climbs shows at which sizes the means vary, and so where steps are best spent.
_PILOT_CLIMBS, _MOST_PILOT_STEPS, _PILOT_SHARE = 8, 40, 0.1
_FEWEST_CLIMBS, _PLANNED_CLIMBS = 12, 40
# This share of the steps is spread evenly, in case the pilot missed something rare.
_EVEN_SHARE = 0.15
_ROUNDING = 1e-9
# Past this standard deviation of the climbs' logarithms, their mean rests on values not yet seen.
_WILD_SPREAD = 1.5
_STEEP_FALL = 10
_UNSEEN_VISITS = 2
# Starting a climb, a step and the update of a column take as long as updating this many entries.
_CLIMB_ENTRIES, _STEP_ENTRIES, _COLUMN_ENTRIES = 250_000, 125, 10


class LogEstimate(NamedTuple):
    """The natural logarithms of an estimate and of the ends of its 95% interval."""

    value: float
    low: float
    high: float
    climbs: int


class Part(NamedTuple):
    """A matroid with a tableau modulo a prime, one line a column. The rows' elements come first.

    A basis has the product of its elements' `weights`, times exp(`log_factor`).
    """

    entries: np.ndarray
    prime: int
    weights: np.ndarray
    log_factor: float

    @property
    def rank(self) -> int:
        return int(self.entries.shape[1])

    def seconds(self, steps: float, updates: float) -> float:
        """The work of some steps, whose pivots change `updates` columns in all."""
        choosing = _STEP_ENTRIES + 5 * len(self.weights) * (2 + self.rank // 64)
        return (steps * choosing + updates * (_COLUMN_ENTRIES + self.rank)) * prices.CLIMB_ENTRY


def _walker(columns: np.ndarray, prime: int, weights: np.ndarray) -> Walker:
    (corank, rank), words = columns.shape, -(-columns.shape[1] // 64)
    return Walker(
        entries=np.ascontiguousarray(np.pad(columns, ((0, 0), (0, -rank % LANES))), float),
        masks=packed(columns != 0, words),
        taken=np.zeros(words, np.int64),
        elements=np.arange(rank + corank),
        weights=np.array(weights, float),
        sums=np.empty(rank + corank),
        updates=np.zeros(1, np.int64),
        rank=rank,
        prime=float(prime),
    )


def part_of_rows(rows: np.ndarray, weights: Sequence[tuple[int, int]], seed: int) -> Part:
    """The part for a matrix of independent columns, with each row's weights if kept and if lost."""
    rng, part = np.random.default_rng(seed), None
    while part is None:
        below = (1 << WORD_BITS) - int(rng.integers(1 << 40))
        part = part_modulo(*linalg.modulo_one_prime(rows, below), weights)
    return part


def part_modulo(
    residues: np.ndarray, prime: int, weights: Sequence[tuple[int, int]]
) -> Part | None:
    """The same from the rows' residues. None if the columns are dependent modulo the prime."""
    # The tableau starts with unit vectors as its rows, and those are pivoted out.
    rank, walker = residues.shape[1], _walker(residues, prime, np.zeros(0))
    take_a_basis(walker)
    if walker.elements[:rank].min() < rank:
        return None
    entries = walker.entries[walker.elements[rank:] >= rank, :rank]
    order = walker.elements[walker.elements >= rank] - rank
    kept, lost = np.array([[log(w) for w in weights[e]] for e in order]).T
    if rank > len(entries):  # The dual has the same count, and is climbed in fewer sizes.
        entries, kept, lost = entries.T, np.roll(lost, -rank), np.roll(kept, -rank)
    return Part(entries, prime, np.exp(kept - lost), float(lost.sum()))


def part_of_core(core: Minor, seed: int) -> Part:
    weights = [core.weights[element] for element in core.tableau.elements]
    return part_of_rows(core.tableau.vectors(), weights, seed)


def _climb(
    parts: Sequence[Part], steps: np.ndarray, seed: tuple[int, ...], stop: np.ndarray
) -> tuple[np.ndarray, float]:
    """The logarithms of the means, for one part after another, and the work that they took."""
    rng, means, seconds, first = np.random.default_rng(seed), np.ones(len(steps)), 0.0, 0
    for part in parts:
        own, walker = (
            slice(first, first + part.rank),
            _walker(part.entries, part.prime, part.weights),
        )
        chances, (rows, saved) = (
            rng.random((steps[own].sum(), 3)),
            np.empty((2, part.rank), np.int64),
        )
        wanted = np.zeros(len(part.weights), bool)
        climb(walker, steps[own], chances, rows, saved, wanted, means[own], stop)
        seconds += _CLIMB_ENTRIES * prices.CLIMB_ENTRY
        seconds += part.seconds(len(chances), int(walker.updates[0]))
        first += part.rank
    charge(seconds)
    return np.log(means), seconds


def _dense_seconds(parts: Sequence[Part]) -> float:
    """The work of one step at every size, were no entry zero."""
    return sum(part.seconds(part.rank, part.rank * len(part.entries)) for part in parts)


def least_seconds(runs: int, rank: int) -> float:
    """About the least work that an estimate takes."""
    entries = rank * (runs - rank) * min(rank, runs - rank)  # One pivot at every size.
    return (_PILOT_CLIMBS + _FEWEST_CLIMBS) * entries * prices.CLIMB_ENTRY


def _steps(spread: np.ndarray, total: float, parts: Sequence[Part]) -> np.ndarray:
    """Share out steps among the sizes, in proportion to their spread. The empty set needs one."""
    shares = _EVEN_SHARE / len(spread) + (1 - _EVEN_SHARE) * spread / (spread.sum() or 1)
    steps = 1 + (total * shares).astype(np.int64)
    steps[np.cumsum([0, *(part.rank for part in parts[:-1])])] = 1
    return steps


def _student_quantile(freedom: int) -> float:
    """The 97.5th percentile of Student's t, to 0.002 from 7 degrees of freedom.

    This is its expansion in 1/freedom (Abramowitz and Stegun, 26.7.5).
    """
    return 1.959964 + 2.3723 / freedom + 2.8225 / freedom**2 + 2.556 / freedom**3


def _unseen_share(log_means: np.ndarray, steps: np.ndarray, parts: Sequence[Part]) -> float:
    """By what share the estimate could rise through sets so rare that no walk has met them.

    A set that lacks a much repeated run is rare, but can take far more elements than the others.
    Climbs that miss such sets are low and yet agree, so their spread does not show the error. As
    Wilson's interval in effect adds two hits to a sample, we add two visits at each size k to the
    best set possible. That can take every element but the k lightest.

    `log_means` has one row per climb.
    """
    best = [np.cumsum(np.sort(part.weights)[::-1])[::-1][: part.rank] for part in parts]
    excess = np.maximum(np.concatenate(best) / np.exp(log_means).mean(axis=0) - 1, 0)
    visits = len(log_means) * steps
    return float((_UNSEEN_VISITS * excess / visits).sum())


def _combined(logs: np.ndarray, haste: float, hidden_variance: float, unseen: float) -> LogEstimate:
    """The mean of the climbs, given by their logarithms.

    The interval holds Student's, and also Cox's for a log-normal mean, which is the wider one when
    the climbs differ so much that their sample is likely to lack the largest values. Its upper end
    is raised by the `unseen` share.

    Walks too short to mix fall low far more often than high, by more than a sample shows. So the
    upper end is raised by the climbs' standard deviation times `haste`, the share of the steps for
    mixing that the budget did not allow. This is a rule of thumb, tried on fold-overs.

    Climbs that differ wildly, or would if they met the rare sets behind `hidden_variance`, can all
    be low by many orders of magnitude. They give no upper end. The lower end is then Markov's: an
    unbiased estimate is 20 times too high at most once in 20.
    """
    n, top, t = len(logs), float(logs.max()), _student_quantile(len(logs) - 1)
    values, variance = np.exp(logs - top), float(logs.var(ddof=1))
    value, error = top + log(values.mean()), t * float(values.std(ddof=1) / values.mean()) / sqrt(n)
    middle = float(logs.mean()) + variance / 2
    reach = t * sqrt(variance / n + variance**2 / (2 * n - 2))
    low = min(middle - reach, value + log1p(-error) if error < 0.5 else value - log(2))
    high = max(middle + reach, value + log1p(error)) + log1p(unseen) + haste * sqrt(variance)
    if max(variance, hidden_variance) > _WILD_SPREAD**2:
        low, high = value - log(20), inf
    elif variance < _ROUNDING**2:  # Equal climbs do not rule out an event that n trials would miss.
        low = value + log1p(-3 / n)
    return LogEstimate(value, low - _ROUNDING, high + _ROUNDING, n)


def _hidden_spread(pilot: np.ndarray, parts: Sequence[Part]) -> np.ndarray:
    """The spread at each size that comes from sets too rare for the pilot to meet.

    Where the means fall R-fold at once, the set has come to span most of the elements, as the
    corners of a composite design. Sets that do not span them can take R times as many elements, and
    the walk comes upon one about once in R steps. So from there on a step has a variance near R.
    """
    spreads = []
    for logs in np.split(pilot, np.cumsum([part.rank for part in parts[:-1]], dtype=int), axis=1):
        falls = -np.diff(logs, axis=1, prepend=logs[:, :1])
        steepest = np.exp(np.median(np.maximum.accumulate(falls, axis=1), axis=0))
        spreads.append(np.where(steepest > _STEEP_FALL, np.sqrt(steepest), 0))
    return np.concatenate(spreads)


def _steps_a_climb(
    pilot: np.ndarray,
    pilot_steps: np.ndarray,
    hidden: np.ndarray,
    error: float,
    affordable: float,
    mixing: float,
) -> tuple[np.ndarray, float]:
    """Each size's spread, and the steps of one climb, given the steps `affordable` in all."""
    variance = np.var(pilot, axis=0, ddof=1)
    spread = np.sqrt(np.convolve(variance * pilot_steps, np.ones(3) / 3)[1:-1])
    spread = np.maximum(spread, hidden)
    # Short walks barely forget their start, so their errors at different sizes add up in step.
    in_step = np.var(pilot.sum(axis=1), ddof=1) / (variance.sum() or 1)
    needed = max(in_step, 2) * (spread.sum() / error) ** 2
    planned = min(needed, affordable) / _PLANNED_CLIMBS
    return spread, max(planned, min(mixing, affordable / _FEWEST_CLIMBS))


def estimate_bases(
    parts: Sequence[Part], error: float, seconds: float, seed: int, workers: Workers
) -> LogEstimate:
    """The product of the parts' sums, to a relative standard `error` if `seconds` of work allow."""
    sizes, dense = sum(part.rank for part in parts), _dense_seconds(parts)
    each = min(_PILOT_SHARE * seconds / (_PILOT_CLIMBS * dense), _MOST_PILOT_STEPS)
    pilot_steps, spent = _steps(np.ones(sizes), sizes * each, parts), 0.0
    # The walk on sets of k elements forgets its start in about k steps.
    mixing = sum(part.rank**2 / 2 for part in parts)

    def climbs(stage: int, steps: np.ndarray, numbers: Iterable[int]) -> Iterator[np.ndarray]:
        nonlocal spent
        seeds = ((seed, stage, k) for k in numbers)
        for means, work in metered_map(partial(_climb, parts, steps), seeds, workers):
            spent += work
            advance(work)
            yield means

    logs: list[float] = []
    by_size: list[np.ndarray] = []
    with progress("estimating", max(seconds, (_PILOT_CLIMBS + _FEWEST_CLIMBS) * dense)) as advance:
        pilot = np.array(list(climbs(0, pilot_steps, range(_PILOT_CLIMBS))))
        affordable = max(seconds / spent - 1, 0) * _PILOT_CLIMBS * pilot_steps.sum()
        hidden = _hidden_spread(pilot, parts)
        spread, total = _steps_a_climb(pilot, pilot_steps, hidden, error, affordable, mixing)
        steps = _steps(spread, total, parts)
        for means in climbs(1, steps, count()):
            logs.append(float(means.sum()))
            by_size.append(means)
            precise = len(logs) >= _PLANNED_CLIMBS and np.var(logs) < len(logs) * error**2
            if precise or (len(logs) >= _FEWEST_CLIMBS and spent >= seconds):
                break
    constant = sum(part.log_factor - lgamma(part.rank + 1) for part in parts)
    haste = max(1 - total / mixing, 0)
    unseen = _unseen_share(np.array(by_size), steps, parts)
    return _combined(np.array(logs) + constant, haste, float((hidden**2 / steps).sum()), unseen)
