"""The paper's criterion: the number of saturated subsets, which are the bases of the fraction."""

from bisect import bisect_right
from dataclasses import dataclass
from fractions import Fraction
from math import comb, inf, isnan

import numpy as np

from toricdesign.analysis.loss.saturated_share import rough_saturated_share, saturated_share
from toricdesign.analysis.shares import Share
from toricdesign.matroid import linalg
from toricdesign.matroid.subsets import every_subset
from toricdesign.model.matrix import ModelMatrix
from toricdesign.runtime import prices
from toricdesign.runtime.work import affordable, cost
from toricdesign.runtime.workers import Workers
from toricdesign.selection.candidates import Candidates
from toricdesign.selection.counting import (
    BasisCounter,
    count_task,
    counting_seconds,
    padded,
    scoring_seconds,
    share,
)
from toricdesign.selection.criteria import determinant
from toricdesign.selection.criteria.protocol import (
    Bound,
    Criterion,
    Effort,
    Evidence,
    Extensions,
    Found,
    Judge,
    Outlook,
    Rated,
    Scorer,
    Swaps,
)
from toricdesign.selection.position import Position
from toricdesign.selection.problem import Problem
from toricdesign.selection.request import METHODS, Goal

EFFORT = Effort()
# A step is counted if that takes no more core-seconds than this, and is sampled otherwise.
_COUNTED_STEP = 0.024
_STRETCH = 0.1
_WARM_UP_PER_RUN = 0.001
_POOLS = (256, 128, 64, 32)
# What a count may take when a proof needs a sure target.
_TARGET_SECONDS = 3.0
# Every subset of this many candidates is tried, if their bases take few enough products to find.
_MOST_TABULATED, _MOST_PRODUCTS = 16, 3_000_000


def robustness_of(X: ModelMatrix, seconds: float, seed: int, workers: Workers) -> Share:
    """Count the saturated subsets if that takes at most about `seconds` of a core, or estimate.

    With no seconds, as after Ctrl-C, the estimate is rough and needs no compiled code.
    """
    if not seconds:
        return rough_saturated_share(X, seed)
    return saturated_share(X, seconds=seconds, seed=seed, workers=workers, force=True)


class RobustnessRating(Rated):
    robustness: Share
    most_saturated: int

    def __init__(self, robustness: Share, most_saturated: int) -> None:
        self.robustness, self.most_saturated = robustness, most_saturated
        self.value, self.exact = robustness.value, robustness.exact
        self.optimal = robustness.exact and robustness.count == most_saturated


class RobustnessCriterion(Criterion):
    """Tabu search values a fraction by its share of saturated subsets; the proof, by the count."""

    methods = METHODS

    def __init__(self, problem: Problem, goal: Goal, seed: int) -> None:
        super().__init__(problem, goal, seed)
        n, p, allowed = problem.n, problem.p, len(problem.candidates.allowed)
        for pool in _POOLS:  # The largest pool that leaves a step cheap enough to count.
            self._pool = min(padded(n + pool) - n, allowed)
            self._step_seconds = scoring_seconds(n, p, n + self._pool)
            if self._step_seconds <= _COUNTED_STEP / 2:
                break
        sampled = self._step_seconds > _COUNTED_STEP and n > p
        if sampled:
            self._pool = min(padded(n + _POOLS[1]) - n, allowed)
        self.effort = EFFORT._replace(sampled=sampled, may_be_unbeatable=problem.subsets <= 1000)

    def judge(self, round_number: int, chain: int, seconds: float) -> Judge:
        n, p, pivots = self.problem.n, self.problem.p, 0
        if self.effort.sampled:
            # Sampling noise stands in for temperature. It falls round by round, as steps get fewer.
            stepping, valuing = _STRETCH * 3 / 4, _STRETCH / 4
            pivot = cost(p * (2 * (n - p) + 20 + (n + self._pool) // 3), prices.COUNTING_OPERATION)
            steps = max(n * 2 // (round_number + 1), 3)
            pivots = max(affordable(stepping / steps, pivot), min(2 * p, 40))
        else:
            some_steps = min(self._step_seconds * (4 + 2 * round_number), 2 * _STRETCH)
            stepping, valuing = max(seconds, some_steps), seconds / 4
        return _CountJudge(
            candidates=self.problem.candidates,
            n=n,
            pool=self._pool,
            seconds=stepping,
            valuing_seconds=valuing,
            pivots=pivots,
        )

    def warm_up(self, round_number: int, seconds: float) -> Judge:
        n, p = self.problem.n, self.problem.p
        least = min(_WARM_UP_PER_RUN * n, _STRETCH)
        stretch = _STRETCH if self.effort.sampled else max(seconds, least)
        # A step that is begun is finished, so one is kept back.
        stepping = stretch * 3 / 4 - determinant.step_seconds(n, p, self._pool)
        return determinant.DeterminantJudge(
            candidates=self.problem.candidates, n=n, pool=self._pool, seconds=stepping
        )

    def is_unbeatable(self, found: Found) -> bool:
        return not found.estimated and found.value == 1

    def rate(self, found: Found, evidence: Evidence, seconds: float) -> RobustnessRating:
        subsets = self.problem.subsets
        if evidence.value is None:
            robustness = self._robustness(found, seconds)
        else:
            robustness = Share.counted(int(evidence.value), subsets)
        most = robustness.count if evidence.is_best and robustness.exact else subsets
        return RobustnessRating(robustness, int(min(most, evidence.upper_bound)))

    def _robustness(self, found: Found, seconds: float) -> Share:
        problem, subsets = self.problem, self.problem.subsets
        if not isnan(found.value):
            count = round(Fraction(found.value) * subsets)
            if not found.estimated and (count == subsets or problem.prime_is_safe):
                return Share.counted(count, subsets)
            if not seconds:
                value = Fraction(found.value) if found.estimated else Fraction(count, subsets)
                return Share.rough(value, subsets)
        fraction = problem.take(found.fraction)
        return robustness_of(fraction, seconds, self.seed, problem.request.workers)

    def bound(self) -> Bound:
        problem, kept = self.problem, len(self.problem.keep)
        rank = linalg.rank(problem.take(problem.keep).array) if kept else 0
        choices = len(problem.candidates.allowed)
        return _CountBound(problem.n, problem.p, kept, choices, max(problem.p - 1 - rank, 0))

    def target(self, found: Found | None, *, sure: bool) -> int:
        if found is None:
            return 1 if sure else self.problem.most_bases()
        if sure and found.estimated:
            robustness = self._robustness(found, _TARGET_SECONDS)
            return robustness.count if robustness.exact else 1
        return max(self._robustness(found, 0).count, 1)  # A count modulo a prime is never too high.

    def values_of_all(self) -> tuple[np.ndarray, np.ndarray] | None:
        problem, candidates = self.problem, self.problem.candidates
        rows = problem.offered.contrasts.array
        repeats = problem.replicates or len(set(problem.keep)) < len(problem.keep)
        if repeats or problem.n == candidates.kept or not _suits_table(rows):
            return None
        free = candidates.allowed[
            every_subset(len(candidates.allowed), problem.n - candidates.kept)
        ]
        fractions = candidates.with_kept(free)
        return fractions, bases_of_every_subset(rows)[(1 << fractions).sum(axis=1)]


def _suits_table(rows: np.ndarray) -> bool:
    runs, p = rows.shape
    small_entries = rows.dtype != object and linalg.largest(rows) < 1 << 10
    return runs <= _MOST_TABULATED and small_entries and comb(runs, p) * p**3 <= _MOST_PRODUCTS


def bases_of_every_subset(rows: np.ndarray) -> np.ndarray:
    """Entry m counts the bases among the rows whose bits are set in m. It needs no kernel.

    >>> bases_of_every_subset(np.array([[1, 0], [2, 0], [0, 1]])).tolist()
    [0, 0, 0, 0, 0, 1, 1, 2]
    """
    runs, p = rows.shape
    subsets, products = every_subset(runs, p), linalg.product(rows, rows.T)
    grams = products[subsets[:, :, None], subsets[:, None, :]]
    is_basis = linalg.independent_pivots(grams).all(axis=1)
    counts = np.zeros(1 << runs, np.int64)
    counts[(1 << subsets[is_basis]).sum(axis=1)] = 1
    for run in range(runs):  # A set with this run has the bases of the set without it, too.
        halves = counts.reshape(-1, 2, 1 << run)
        halves[:, 1] += halves[:, 0]
    return counts


@dataclass(frozen=True, eq=False, kw_only=True)
class _CountJudge(Judge):
    pivots: int  # 0 if every step is counted. Otherwise, the length of the walk that samples it.

    def value(self, fraction: np.ndarray, seed: int, stop: np.ndarray) -> Found:
        candidates, n = self.candidates, self.n
        if self.pivots:
            value = share(candidates, fraction, self.valuing_seconds, seed, stop)
        else:
            scores = BasisCounter(candidates, n, n).score(fraction[None], fraction[:0], stop)
            value = int(scores.counts[0]) / comb(n, candidates.p)
        log_determinant = determinant.log_determinant(candidates, fraction)
        return Found(value, log_determinant, tuple(fraction.tolist()), self.pivots > 0)

    def scorer(self, rng: np.random.Generator) -> Scorer:
        n, p, sampled = self.n, self.candidates.p, self.pivots > 0
        seed = int(rng.integers(1 << 62))
        counter = BasisCounter(self.candidates, n, n + self.pool, pivots=self.pivots, seed=seed)
        subsets, in_python = comb(n, p), determinant.step_seconds(n, p, self.pool)
        record = inf if sampled else 1.0

        def score(position: Position, stop: np.ndarray) -> Swaps | None:
            nonlocal record
            before = counter.seconds
            log_determinant, ratios = determinant.swap_ratios(self.candidates, position)
            scores = counter.score(position.fraction[None], position.pool, stop)
            if not (count := int(scores.counts[0])):
                return None
            if log_determinant >= position.floor:
                record = max(record, count + 1)
            merits = _merits(scores.after_swaps(), ratios, sampled=sampled)
            value = None if sampled else count / subsets
            seconds = counter.seconds - before + in_python
            return Swaps(value, log_determinant, ratios, merits, record, seconds)

        return score


def _merits(bases: np.ndarray, ratios: np.ndarray, *, sampled: bool) -> np.ndarray:
    """Rank swaps by their bases, and then by their determinant.

    Among counts, the determinant only breaks ties. Among estimates it has a say in proportion to
    their spread, since it is free of noise and tends to go with robustness.
    """
    say = 0.9
    if sampled and bases.size:
        say = 2 * float(np.median(np.abs(bases - np.median(bases)))) + 1e-7
    merits = bases + say * ratios / (1 + ratios)
    merits[bases < 1e-9] = -inf
    return merits


@dataclass(frozen=True, eq=False)
class _CountBound(Bound):
    """A fraction's weight is its number of bases, which is also its value."""

    too_few: int  # with no more free runs than this, a fraction has no basis yet

    def least_weight(self, target: float, size: int) -> int:
        if size <= self.too_few:
            return 0
        bases = int(target)
        for free in range(self.n - self.kept, size, -1):
            through_one_run = comb(self.kept + free - 1, self.p - 1)
            bases -= min(bases * min(self.p, free) // free, through_one_run)
        return max(bases, 1)

    def extensions(
        self, candidates: Candidates, parents: np.ndarray, least: float, stop: np.ndarray
    ) -> Extensions:
        """A child is also dropped unless the new run is in the fewest bases, as the chain's is."""
        kept, k = self.kept, parents.shape[1]
        counter = BasisCounter(candidates, k, k + self.choices)
        counts, sums, through = counter.score(parents, candidates.allowed, stop)
        added = sums[:, k:]
        fewest = (sums[:, kept:k, None] + through[:, kept:, k:]).min(axis=1, initial=np.inf)
        totals = counts[:, None] + added
        promising = (totals >= least) & (added <= fewest) & candidates.addable(parents)
        heaviest = int(totals[promising].max(initial=0))
        seconds = counter.seconds + cost(2 * through.size, prices.COUNTING_OPERATION)
        return Extensions(promising, heaviest, seconds)

    def ceilings(
        self, candidates: Candidates, fractions: np.ndarray, target: float, stop: np.ndarray
    ) -> np.ndarray:
        return count_task((candidates, fractions), stop)

    def outlook(self, target: float, size: int) -> Outlook:
        runs, bases = self.kept + size, int(target)
        return Outlook(
            extension_seconds=scoring_seconds(runs, self.p, runs + self.choices, bases),
            promising=1 if size == self.too_few else 1 / (size + 1),
            thinning=50 if size > self.too_few + 1 and not self.kept else 1,
            ceiling_seconds=counting_seconds(self.n, self.p, bases),
        )

    def greatest_value(self, size: int, heaviest: float) -> float:
        counts = range(min(comb(self.n, self.p) + 1, 1 << 62))
        reached = bisect_right(counts, heaviest, key=lambda bases: self.least_weight(bases, size))
        return max(reached - 1, 0) if reached < len(counts) else comb(self.n, self.p)
