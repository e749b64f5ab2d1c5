"""An order of runs for an experiment that may be stopped early."""

from dataclasses import dataclass
from fractions import Fraction
from math import comb
from typing import NamedTuple

import numpy as np

from toricdesign.analysis.shares import Share
from toricdesign.design.design import Design
from toricdesign.errors import InputError, TooLargeError
from toricdesign.model.labelling import shows_labels
from toricdesign.model.matrix import MatrixLike, ModelMatrix, as_model_matrix
from toricdesign.runtime import prices, work
from toricdesign.runtime.progress import progress
from toricdesign.runtime.results import Hidden, Key, Result, Runs
from toricdesign.runtime.summary import plural
from toricdesign.runtime.work import affordable, cost
from toricdesign.runtime.workers import Executor
from toricdesign.selection.candidates import Candidates
from toricdesign.selection.constraints import checked_request, problem_for
from toricdesign.selection.counting import BasisCounter, scoring_seconds
from toricdesign.selection.criteria.robustness import robustness_of
from toricdesign.selection.methods.tabu import TabuChains
from toricdesign.selection.pacing import DEFAULT_SECONDS, TASK_SECONDS, running
from toricdesign.selection.problem import Problem

MOST_ORDERED = 512
# One pass of a beam search, in core-seconds.
_PASS_SECONDS = DEFAULT_SECONDS / 16


@dataclass(frozen=True, repr=False, eq=False)
class RunOrder(Result, wording="search.order"):
    """The rows in the `order` to run them, and the model `matrix` in that order.

    `optimal` is true if it was proved that no order has a greater mean robustness of its prefixes.
    """

    order: Runs[tuple[int, ...]]
    matrix: Hidden[ModelMatrix]
    optimal: bool
    _shares: tuple[Share, ...]

    @property
    def robustness_by_prefix(self) -> Key[tuple[Fraction, ...]]:
        """Entry k − 1 is the robustness of the first k runs. It is 0 until there are p."""
        early = len(self.order) - len(self._shares)
        return (Fraction(0),) * early + tuple(share.value for share in self._shares)

    @property
    def exact_by_prefix(self) -> Key[tuple[bool, ...]]:
        early = len(self.order) - len(self._shares)
        return (True,) * early + tuple(share.exact for share in self._shares)

    @property
    def exact(self) -> Key[bool]:
        """Whether every prefix was counted. If not, the longer ones are estimates."""
        return all(share.exact for share in self._shares)

    @property
    def design(self) -> Design | None:
        """The runs in order, with their levels. None for a raw matrix."""
        return self.matrix.design


@shows_labels
def order(
    matrix: MatrixLike,
    *,
    seed: int = 0,
    jobs: int | None = None,
    executor: Executor | None = None,
    force: bool = False,
) -> RunOrder:
    """An order whose first p runs are saturated, with the greatest mean robustness of its prefixes.

    It is for an experiment that may be stopped early, and it replaces randomisation.

    >>> from toricdesign import full_factorial
    >>> result = order(full_factorial(2, 2, 2))
    >>> [str(value) for value in result.robustness_by_prefix[3:]], result.optimal
    (['1', '1', '13/15', '29/35', '29/35'], True)
    """
    X = as_model_matrix(matrix)
    n, p = X.runs, X.parameters
    request = checked_request(X, n, seed=seed, jobs=jobs, executor=executor, force=force)
    if n > MOST_ORDERED and not force:
        raise TooLargeError(
            f"ordering more than {MOST_ORDERED} runs is slow. Choose a fraction with search first,"
            " or use --force to go on"
        )
    if X.rank < p:
        raise InputError(
            f"the design cannot estimate the model in any order: it has rank {X.rank}, and the"
            f" model has {plural(p, 'parameter')}"
        )
    rows, proved = _best_order(problem_for(request))
    shares: list[Share] = []
    with progress("counting", n - p + 1) as advance:
        for k in range(p, n + 1):
            seconds = min(4 / (n - p + 1), 1)
            shares.append(robustness_of(X.take(rows[:k]), seconds, request.seed, request.workers))
            advance(1)
    perfect = all(share.exact and share.value == 1 for share in shares)
    return RunOrder(tuple(rows), X.take(rows), perfect or proved, tuple(shares))


def _best_order(problem: Problem) -> tuple[list[int], bool]:
    """An order of all the candidates, and whether it is proved the best."""
    n, p = problem.n, problem.p
    whole = sum(cost(comb(n, k), _set_seconds(k, p, k, n)) for k in range(p + 1, n + 1))
    safe = problem.with_safe_prime(DEFAULT_SECONDS) if whole <= DEFAULT_SECONDS else None
    planner = _Planner(problem, safe or problem.candidates)
    if safe is None:
        return planner.heuristic(), False
    return planner.down(list(range(n)), None).runs, True


def _set_seconds(k: int, p: int, width: int, n: int) -> float:
    """The cost of scoring one prefix of k runs, and of ranking the moves from it."""
    ranking = cost(200 * (k if width == k else n), prices.COUNTING_OPERATION)
    return scoring_seconds(k, p, width) + ranking


def _sums(task: tuple[Candidates, np.ndarray, np.ndarray], stop: np.ndarray) -> np.ndarray:
    """Each fraction's bases without each of its runs, and then with each run of a pool."""
    candidates, fractions, pool = task
    k = fractions.shape[1]
    counts, sums, _ = BasisCounter(candidates, k, k + len(pool)).score(fractions, pool, stop)
    return counts[:, None] + np.hstack([-sums[:, :k], sums[:, k:]])


def _extend(task: tuple[Candidates, list[int], float, int], stop: np.ndarray) -> int:
    """The run that seems to add the most bases to a prefix too long to count."""
    candidates, runs, seconds, seed = task
    n, k, p = len(candidates.points), len(runs), candidates.p
    pool = np.setdiff1d(np.arange(n), runs)
    pivots = max(affordable(seconds, cost(p * (2 * k + n // 3), prices.COUNTING_OPERATION)), 2 * p)
    scorer = BasisCounter(candidates, k, n, pivots=pivots, seed=seed)
    return int(pool[scorer.score(np.array([runs]), pool, stop).sums[0, k:].argmax()])


class _Plan(NamedTuple):
    """Runs in order, and the sum of the robustness of the prefixes that were chosen."""

    total: float
    runs: list[int]


class _Planner:
    """Beam searches over prefixes of the order. With a beam that drops nothing, it is a proof."""

    def __init__(self, problem: Problem, candidates: Candidates) -> None:
        self.problem, self.candidates = problem, candidates
        self.seed, self.workers = problem.request.seed, problem.request.workers
        self.n, self.p = n, p = problem.n, problem.p
        costly = (k for k in range(p, n) if scoring_seconds(k, p, k + n) > TASK_SECONDS)
        # The longest prefix that is chosen by counting.
        self.reach = next(costly, n)

    def _after(self, fractions: np.ndarray, pool: np.ndarray) -> np.ndarray:
        k = fractions.shape[1]
        size = max(affordable(TASK_SECONDS, _set_seconds(k, self.p, k + len(pool), self.n)), 1)
        chunks = (fractions[i : i + size] for i in range(0, len(fractions), size))
        tasks = ((self.candidates, chunk, pool) for chunk in chunks)
        return np.vstack(list(self.workers.map(_sums, tasks)))

    def _survivors(self, prefixes: np.ndarray, width: int | None) -> np.ndarray:
        """Of prefixes from the best to the worst, the first `width` that differ as sets."""
        masks = np.zeros((len(prefixes), self.n), bool)
        np.put_along_axis(masks, prefixes, True, axis=1)
        packed = np.packbits(masks, axis=1)
        _, first = np.unique(packed.view(f"V{packed.shape[1]}").ravel(), return_index=True)
        return np.sort(first)[:width]

    def _width(self, k: int, columns: int, levels: int) -> int:
        return max(affordable(_PASS_SECONDS / levels, _set_seconds(k, self.p, columns, self.n)), 1)

    def _best_moves(self, totals: np.ndarray, width: int | None) -> tuple[np.ndarray, ...]:
        ranked = np.argsort(-totals, axis=None, kind="stable")[: np.isfinite(totals).sum()]
        return np.unravel_index(ranked[: width and 8 * width], totals.shape)

    def down(self, runs: list[int], levels: int | None) -> _Plan:
        """The best order of these runs, built from the last place to the first.

        The total leaves out the longest prefix, which is the same for every order. `levels` is how
        many steps share a pass, or None to drop nothing.
        """
        orders, totals = np.array([runs], np.int32), np.zeros(1)
        for k in range(len(runs), self.p, -1):
            width = levels and self._width(k - 1, k - 1, levels)
            counts = self._after(orders[:, :k], orders[0, :0])
            sums = np.where(counts > 0, totals[:, None] + counts / comb(k - 1, self.p), -np.inf)
            parent, i = self._best_moves(sums, width)
            orders, totals, each = orders[parent], sums[parent, i], np.arange(len(parent))
            orders[each, i], orders[each, k - 1] = orders[each, k - 1], orders[each, i]
            kept = self._survivors(orders[:, : k - 1], width)
            orders, totals = orders[kept], totals[kept]
        best = orders[0].tolist()
        return _Plan(float(totals[0]), sorted(best[: self.p]) + best[self.p :])

    def up(self, orders: np.ndarray) -> _Plan:
        """The best continuation of any of these prefixes. The total is over it and longer ones."""
        pool, first = np.arange(self.n), orders.shape[1]
        totals = None
        for k in range(first, self.reach):
            width = self._width(k + 1, k + 1 + self.n, self.reach - first)
            counts = self._after(orders, pool)
            if totals is None:  # Each basis is missed by the removal of k − p of the runs.
                own = counts[:, :k].sum(axis=1) / (k - self.p) if k > self.p else 1
                totals = np.zeros(len(orders)) + own / comb(k, self.p)
            sums = totals[:, None] + counts[:, k:] / comb(k + 1, self.p)
            np.put_along_axis(sums, orders, -np.inf, axis=1)
            parent, run = self._best_moves(sums, width)
            orders, totals = np.column_stack([orders[parent], run]), sums[parent, run]
            kept = self._survivors(orders, width)
            orders, totals = orders[kept], totals[kept]
        return _Plan(1.0 if totals is None else float(totals[0]), orders[0].tolist())

    def through(self, prefix: list[int]) -> _Plan:
        """The best order found that has these runs first. They are fewer than `reach`."""
        before = self.down(prefix, len(prefix) - self.p)
        after = self.up(np.array([before.runs]))
        return _Plan(before.total + after.total, after.runs)

    def _robust(self, size: int) -> list[int]:
        meter = work.Meter(_PASS_SECONDS)
        chains = TabuChains(self.problem.resized(size), meter, self.seed)
        with running(meter):
            chains.run(meter.left, 300)
        return list(chains.front[0].fraction)

    def heuristic(self) -> list[int]:
        """Grow from random bases and through robust fractions, then rework around some prefixes."""
        rng, p, reach = np.random.default_rng(self.seed), self.p, self.reach
        starts = min(self._width(p, p + self.n, 1 + reach - p), 200)
        bases = [self.candidates.random_start(p, rng) for _ in range(starts)]
        sizes = [size for size in (p + 2, p + 4, p + 7) if size < reach]
        cuts = sorted({p + (reach - p) * part // 4 for part in (1, 2, 3)} - {p, reach})[::-1]
        with progress("ordering", 1 + len(sizes) + len(cuts)) as advance:
            best = self.up(np.array(bases))
            for size in sizes:
                advance(1)
                best = max(best, self.through(self._robust(size)))
            for size in cuts:
                advance(1)
                best = max(best, self.through(best.runs[:size]))
        runs = best.runs
        with progress("ordering", self.n - reach) as advance:
            for _ in range(reach, self.n):
                seconds = min(DEFAULT_SECONDS / 4 / (self.n - reach), TASK_SECONDS)
                task = (self.candidates, runs, seconds, int(rng.integers(1 << 62)))
                runs = [*runs, *self.workers.map(_extend, [task])]
                advance(1)
        return runs
