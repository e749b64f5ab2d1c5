"""The criteria D, A and I after a loss: how they steer, how they are bounded, and their figures.

A and I are both a trace tr(W·M⁻¹). For A, W is the identity in the coding of D-efficiency, and for
I it holds the moments of the region. Under the worst loss, a fraction that has fatal losses is
valued at minus their number, so that the search finds the fewest where it cannot avoid them.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import comb, exp, inf, log

import numpy as np

from toricdesign.runtime import prices
from toricdesign.runtime.work import affordable, cost
from toricdesign.selection.candidates import Candidates
from toricdesign.selection.counting import fatal_losses, survival_seconds
from toricdesign.selection.criteria.determinant import log_determinant
from toricdesign.selection.criteria.exact_scale import ExactScale, ExactValue
from toricdesign.selection.criteria.protocol import (
    Bound,
    Criterion,
    Effort,
    Evidence,
    Extensions,
    Found,
    Judge,
    Outlook,
    Scorer,
    Swaps,
)
from toricdesign.selection.position import Position
from toricdesign.selection.problem import Problem
from toricdesign.selection.request import TABU_METHODS, Goal
from toricdesign.selection.results.chosen import Chosen
from toricdesign.selection.results.rating import PrecisionRating

# With more losses than this to try for each swap, the search steers by losses of fewer runs.
_MOST_LOSSES = 200_000
# With a loss, stop after this many steps with no improvement for each run of the fraction.
_PATIENCE_PER_RUN = 12_000
# How much say luck has in each chain. The chains with the best fractions come first, and are the
# coldest. None marks a chain that steers as if nothing were lost.
_HEAT = (0.03, 0.1, 0.3, 0.6, None, 0.7, 0.9, None)
_LONGEST_STRETCH = 0.225  # core-seconds
# A step looks at every candidate if that takes at most this many products, or else at a pool.
_MOST_PRODUCTS = 400_000
_POOL = 256
# The operations that the last stage of the funnel aims at, and the fewest swaps that it tries.
_FUNNEL_OPERATIONS = 60_000
_NARROWEST = 6
_PYTHON_STEP_OPERATIONS = 30_000
# Quantiles of Gumbel's distribution. Multiply each merit by exp(temperature·draw) and take the
# greatest: a swap is then chosen with a chance proportional to merit^(1/temperature).
_GUMBEL = -np.log(-np.log((np.arange(1024) + 0.5) / 1024))
# Covers the rounding in a target, and in the few operations that make a least weight of it.
_SHORT_OF = 1 - 1e-9


def _effort(problem: Problem, criterion: str, lose: int) -> Effort:
    """With no loss, the criterion is smooth and a short search does. A worst case is far harder."""
    n, p = problem.n, problem.p
    exact_operations = comb(n, lose) * (60_000 + 300 * p * p) + 1000 * p**3
    effort = Effort(
        seconds=5.4,
        patience=15 * n,
        patience_before_proof=10 * n,
        proof_seconds=0.045,
        proof_optimism=1.5,
        exact_seconds=cost(exact_operations, prices.PROOF_OPERATION),
        may_be_unbeatable=lose == 0 or (lose == 1 and criterion == "D"),
        stop_if_unbeatable=True,
    )
    if not lose:
        return effort
    free = n - len(problem.keep)
    fractions = comb(len(problem.candidates.allowed) + free * problem.replicates, free)
    patience = min(_PATIENCE_PER_RUN * n, 500 + fractions // 4)
    return effort._replace(
        seconds=9.9, patience=patience, patience_before_proof=1000, proof_seconds=5.4
    )


def affordable_loss(n: int, lose: int, most: int) -> int:
    """`lose` if its losses are few enough to try for each swap, or else the most runs that are."""
    if comb(n, lose) <= most:
        return lose
    lost = 1
    while lost < lose and comb(n, lost + 1) <= most:
        lost += 1
    return lost


class AfterLoss(Criterion):
    """What D, A and I share, whether or not the runs have places."""

    methods = (*TABU_METHODS, "exact")
    after_loss = True
    steered_lose: int  # the size of the losses that the search tries

    def rate(self, found: Found, evidence: Evidence, seconds: float) -> PrecisionRating:
        value = found.value
        if evidence.value is not None:  # A proof has tried every loss, so the figure can too.
            value, seconds = float(evidence.value), 3 + self.effort.exact_seconds
        chosen, steered = Chosen.of(self.problem, found.fraction), self.steered_lose
        return PrecisionRating(chosen, evidence.is_best, value < 0, steered, self.seed, seconds)


class PrecisionCriterion(AfterLoss):
    def __init__(self, problem: Problem, goal: Goal, seed: int) -> None:
        super().__init__(problem, goal, seed)
        # Every loss of more than n − p runs is fatal, so fractions differ only up to there.
        self.lose = min(goal.lose or 0, problem.n - problem.p)
        self.steered_lose = affordable_loss(problem.n, self.lose, _MOST_LOSSES)
        self.average = goal.average and self.lose > 0
        self.effort = _effort(problem, goal.criterion, self.lose)
        if goal.criterion != "D":  # W is for the candidates' integer contrasts.
            estimand = problem.information.estimand
            self.moments = estimand.unit_variances if goal.criterion == "A" else estimand.moments

    @cached_property
    def _judge(self) -> "_PrecisionJudge":
        """The candidates are made orthonormal, so that their units cost no accuracy."""
        candidates, n, p = self.problem.candidates, self.problem.n, self.problem.p
        basis = self.problem.information.floats
        points = np.ascontiguousarray(basis.rows * np.sqrt(len(basis.rows) / n))
        root = np.zeros((0, p))
        if self.moments is not None:
            sizes, directions = np.linalg.eigh(basis.form(self.moments))
            root = np.ascontiguousarray((directions * np.sqrt(np.abs(sizes / sizes.max()))).T)
        shift = log_determinant(candidates, np.arange(len(points))) - p * np.log(len(points) / n)
        pool = _pool_size(n, p, len(candidates.allowed))
        widths = _funnel(n, p, pool, self.steered_lose, by_roots=self.average and not len(root))
        return _PrecisionJudge(
            candidates=candidates,
            n=n,
            pool=pool,
            points=points,
            root=root,
            shift=float(shift),
            lose=self.steered_lose,
            average=self.average,
            widths=widths,
        )

    def judge(self, round_number: int, chain: int, seconds: float) -> "_PrecisionJudge":
        """Some chains steer as if nothing were lost, and only value what they meet after the loss.

        The best fraction is often orthogonal, or nearly so. The neighbours of such a fraction can
        be poor after a loss, so that steering by the loss would never come upon it.
        """
        heat, judge = _HEAT[chain % len(_HEAT)], self._judge
        if heat is None or not self.lose:
            shorter = seconds / (2 if self.lose else 4)
            return replace(judge, widths=()).for_round(round_number, shorter)
        # A swap changes a determinant by a share of about 1/n, and a trace by less.
        temperature = (
            heat * 3 / self.problem.n * (1 if self.moments is None else 2 / self.problem.p)
        )
        sharpness = 2 + (round_number + chain) % 2 + (self.moments is not None)
        # The funnel's early stages would keep a hot chain from the swaps that it is meant to try.
        widths = judge.widths[-1:] if heat > 0.5 else judge.widths
        judge = replace(judge, sharpness=sharpness, temperature=temperature, widths=widths)
        return judge.for_round(round_number, seconds)

    def is_unbeatable(self, found: Found) -> bool:
        """By the equivalence theorem, if no weighting of the candidates would do better.

        A D-optimal weighting gives all its runs one leverage, so it is best after one loss too.
        """
        return (
            self.effort.may_be_unbeatable
            and self.problem.complete
            and self._judge.looks_optimal(found.fraction)
            and self._scale.is_optimal_weighting(found.fraction)
        )

    @cached_property
    def _scale(self) -> ExactScale:
        return ExactScale(self.problem, self.goal.criterion, self.lose, self.average)

    def bound(self) -> Bound:
        problem, root = self.problem, self._scale.root_below()
        kept, choices = len(problem.keep), len(problem.candidates.allowed)
        return _PrecisionBound(problem.n, problem.p, kept, choices, self.lose, self.average, root)

    def target(self, found: Found | None, *, sure: bool) -> float:
        if not sure:  # Only its sign matters to the estimates of work.
            return 1.0 if found is None else found.value
        if found is None:
            return 0.0 if self.average or not self.lose else -comb(self.problem.n, self.lose)
        return float(self._scale.value(found.fraction))

    def exact_values(self, fractions: np.ndarray, ceiling: float) -> list[ExactValue]:
        return [self._scale.value(fraction) for fraction in fractions.tolist()]


# Tabu search, in floating point on the compiled kernel


def _pool_size(n: int, p: int, allowed: int) -> int:
    return (
        allowed if allowed * (p * (n + p // 2) + 30 * n) <= _MOST_PRODUCTS else min(_POOL, allowed)
    )


def _swap_operations(n: int, lose: int, by_roots: bool) -> int:
    """The operations of trying every loss of `lose` runs for one swap."""
    matrices = n * n // 4 + 40 * comb(n, lose - 1) if lose > 1 else 0
    return 100 + 2 * n + matrices + comb(n, lose) * (10 if by_roots else 3) // 2


def _funnel(n: int, p: int, pool: int, lose: int, *, by_roots: bool) -> tuple[int, ...]:
    """How many swaps each stage of the kernel's funnel tries. `by_roots` is for the mean of D."""
    if not lose:
        return ()
    aim = max(_FUNNEL_OPERATIONS, pool * p * (n + p) // 8)
    widths = [max(aim // _swap_operations(n, lose, by_roots), _NARROWEST)]
    for lost in range(min(lose - 1, 2), 0, -1):
        widths.insert(0, max(aim // _swap_operations(n, lost, by_roots), 2 * widths[0]))
    if widths[-1] >= n * pool:
        widths = widths[-1:]
    return tuple(max(min(width, n * pool), 1) for width in widths)


@dataclass(frozen=True, eq=False, kw_only=True)
class _PrecisionJudge(Judge):
    points: np.ndarray  # the candidates in an orthonormal coding
    root: np.ndarray  # rows whose outer products add up to W in that coding; none for D
    shift: float  # what to add to a log determinant, to have it for the candidates' own points
    lose: int
    average: bool
    widths: tuple[int, ...]  # of the funnel; with none, the search steers as if nothing were lost
    sharpness: int = 2
    temperature: float = 0.0
    prefers_neighbours = True

    @property
    def step_operations(self) -> int:
        n, p, by_trace = self.n, self.candidates.p, bool(len(self.root))
        by_roots = self.average and not by_trace
        products = (n + self.pool) * p * (n + p) // 30 * (2 if by_trace else 1)
        losses = [*range(1, len(self.widths)), self.lose]
        counts = [*self.widths[:-1], sum(self.widths[-1:]) + (self.lose > 0)]
        tries = sum(
            k * _swap_operations(n, lost, by_roots) for k, lost in zip(counts, losses, strict=True)
        )
        refilling = self.pool**2 // 2 if self.pool < len(self.candidates.allowed) else 0
        return 500 + n * self.pool + refilling + products + tries * (4 if by_trace else 3) // 3

    @property
    def step_seconds(self) -> float:
        return cost(self.step_operations, prices.SWAP_OPERATION)

    def for_round(self, round_number: int, seconds: float) -> "_PrecisionJudge":
        """The judge of a stretch of `seconds`, or of more if that is too short for a few steps."""
        steps = min(self.n, 4 + 4 * round_number) if self.widths else 2 * self.n + round_number
        seconds = max(seconds, min(steps * self.step_seconds, _LONGEST_STRETCH))
        return replace(self, seconds=seconds, valuing_seconds=self.step_seconds / 4)

    def value(self, fraction: np.ndarray, seed: int, stop: np.ndarray) -> Found:
        alone = self.candidates.position(fraction, fraction[:0])
        (found,) = _Kernel(replace(self, pool=0), seed).run(alone, 1, False, stop)
        return found._replace(fraction=tuple(fraction.tolist()))

    def scorer(self, rng: np.random.Generator) -> Scorer:
        return _Kernel(self, int(rng.integers(1 << 62)))

    def walk(
        self, position: Position, rng: np.random.Generator, stop: np.ndarray
    ) -> tuple[list[Found], float]:
        kernel = _Kernel(self, int(rng.integers(1 << 62)))
        steps = max(affordable(self.seconds, self.step_seconds), 2)
        met = kernel.run(position.with_draws(steps, rng), steps, True, stop)
        return met, steps * self.step_seconds

    def looks_optimal(self, fraction: Sequence[int]) -> bool:
        """The equivalence theorem in floats: no candidate gains more than the fraction's runs."""
        own = self.points[list(fraction)]
        solved = self.points @ np.linalg.pinv(own.T @ own, hermitian=True)
        gains = (solved @ self.root.T) ** 2 if len(self.root) else solved * self.points
        gains = gains.sum(axis=1)
        return bool(gains.max() <= gains[list(fraction)].mean() * (1 + 1e-7))


class _Kernel:
    """The kernel with its workspace. Calling it scores one step."""

    def __init__(self, judge: _PrecisionJudge, seed: int) -> None:
        from toricdesign.selection.kernels.swap_precision import Aim, workspace

        n, p, lose = judge.n, judge.candidates.p, judge.lose
        losses = max(comb(n, lost) for lost in (lose, min(lose, 1), min(lose, 2)))
        self.judge, self.seed = judge, seed
        self.ratios, self.merits = np.zeros((2, n, judge.pool))
        self.setting = (
            workspace(n, p, judge.pool, lose, losses, max(judge.widths, default=0)),
            Aim(lose, bool(len(judge.root)), judge.average, judge.sharpness),
            np.array(judge.widths, np.int64),
            np.exp(judge.temperature * _GUMBEL),
            judge.points,
            judge.root,
            self.ratios,
            self.merits,
        )
        self.log_record, self.record = -inf, inf
        self.operations = judge.step_operations + _PYTHON_STEP_OPERATIONS

    def __call__(self, position: Position, stop: np.ndarray) -> Swaps:
        (found,) = self.run(position, 1, False, stop)
        self.seed += self.operations  # Any change gives the next step other luck.
        seconds = cost(self.operations, prices.SWAP_OPERATION)
        return Swaps(*found[:2], self.ratios, self.merits, self.record, seconds)

    def run(self, position: Position, steps: int, moving: bool, stop: np.ndarray) -> list[Found]:
        from toricdesign.selection.kernels.precision_walk import walk

        judge = self.judge
        fractions, figures = np.zeros((steps, judge.n), np.int64), np.zeros((steps, 3))
        state = position, position.floor - judge.shift, self.log_record, self.seed
        self.log_record, self.record = walk(*self.setting, *state, moving, fractions, figures, stop)
        log_determinants, fatal = (figures[:, 0] + judge.shift).round(9), figures[:, 1]
        # Rounding lets equally good fractions tie, so that the determinant decides between them.
        root_taken = 1 if len(judge.root) else judge.candidates.p
        values = np.where(fatal > 0, -fatal, np.exp((figures[:, 2] / root_taken).round(9)))
        ranked = np.lexsort((log_determinants, values))[::-1]
        _, unbeaten = np.unique(np.maximum.accumulate(log_determinants[ranked]), return_index=True)
        return [
            Found(float(values[k]), float(log_determinants[k]), tuple(fractions[k].tolist()))
            for k in ranked[unbeaten]
        ]


# The proof


@dataclass(frozen=True, eq=False)
class _PrecisionBound(Bound):
    """Values are the *goodness* of `kernels/precision_ceilings.py`, and a weight is det(M)^(1/p).

    A fraction that is good after a loss of k runs, at the worst or on average, is heavy:

    1. By the inequality of means, 1/tr(W·M⁻¹) ≤ (det M/det W)^(1/p)/p. So a good trace needs a
       great determinant too.
    2. Over all losses of k runs, the mean of det M is that of the whole times C(n − p, k)/C(n, k).
       The least p-th root is at most the mean one, which is at most the root of that mean.
    """

    lose: int
    average: bool
    root: np.ndarray  # Bᵗ, for a triangular B with B·Bᵗ at most W; no rows for D

    def needs_safe_prime(self, target: float) -> bool:
        """Fatal losses are counted only if the fraction to beat has some."""
        return target < 0

    def least_weight(self, target: float, size: int) -> float:
        n, p, free = self.n, self.p, self.n - self.kept
        if target <= 0 or size < min(p, free) or not self.root.diagonal().all():
            return 0.0
        if len(self.root):  # Fact 1.
            target *= p * exp(2 * np.log(self.root.diagonal()).mean())
        before_loss = log(comb(n, self.lose)) - log(comb(n - p, self.lose))  # Fact 2.
        taken_apart = sum(log(1 - p / runs) for runs in range(size + 1, free + 1))
        return target * exp((before_loss + taken_apart) / p) * _SHORT_OF

    def extensions(
        self, candidates: Candidates, parents: np.ndarray, least: float, stop: np.ndarray
    ) -> Extensions:
        from toricdesign.selection.kernels.precision_ceilings import extension_weights

        rows, weights = np.array(parents, np.int64), np.zeros((len(parents), self.choices))
        if parents.shape[1]:
            grams = np.zeros((3, self.p, self.p))
            extension_weights(candidates.points, rows, candidates.allowed, grams, weights, stop)
        else:
            weights[:] = inf
        promising = (weights >= least) & candidates.addable(parents)
        return Extensions(promising, inf, len(parents) * self._weighing_seconds)

    def ceilings(
        self, candidates: Candidates, fractions: np.ndarray, target: float, stop: np.ndarray
    ) -> np.ndarray:
        from toricdesign.selection.kernels.precision_ceilings import Yardstick

        ceilings = np.zeros(len(fractions))
        if self.needs_safe_prime(target):
            ceilings -= fatal_losses(candidates, fractions, self.lose, stop)
        losses = np.arange(self.n)[:, None], np.ones(self.n + 1), self.lose, self.average
        yardstick = Yardstick(candidates.points, self.root, 0, *losses)
        least, safe = self.least_weight(target, self.n - self.kept), ceilings == 0
        ceilings[safe] = yardstick.ceilings(fractions[safe], least, target, stop)
        return ceilings

    @property
    def _weighing_seconds(self) -> float:
        p = self.p
        operations = self.choices * (30 + p**2 // 2) + self.n * p**2 // 4 + p**3 // 6
        return cost(operations, prices.PROOF_OPERATION)

    def outlook(self, target: float, size: int) -> Outlook:
        n, p, by_trace = self.n, self.p, bool(len(self.root))
        if self.needs_safe_prime(target):
            ceiling = survival_seconds(n, p, self.lose)
        else:
            losses = comb(n, self.lose)
            tried = losses if self.average else losses // 8 + 1  # A worst case mostly ends early.
            each = 60 + p**3 // (2 if by_trace else 6)
            ceiling = cost((tried + 3) * each, prices.PROOF_OPERATION)
        # A trace says little of the determinant, so its bound drops few fractions.
        return Outlook(self._weighing_seconds, 1 / 4, 1 if size < p or by_trace else 6, ceiling)
