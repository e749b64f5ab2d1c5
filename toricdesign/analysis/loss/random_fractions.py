"""Random fractions of a design's size, rated as the design is, to set its figures in scale."""

import random
import warnings
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from toricdesign.analysis.estimand import as_estimand
from toricdesign.analysis.information import Information
from toricdesign.analysis.loss.precision import PrecisionRow, precision_after_loss
from toricdesign.analysis.loss.robustness import Robustness, robustness
from toricdesign.design.design import Design
from toricdesign.errors import DesignWarning, InputError, TooLargeError
from toricdesign.matroid.counting.bases import counting_seconds
from toricdesign.matroid.counting.sampling import sample_seconds
from toricdesign.matroid.linalg import elimination_seconds
from toricdesign.model.exploring import sample_rows
from toricdesign.model.joined import matching_rows
from toricdesign.model.matrix import ModelMatrix, mixture_of, model_matrix, plan_candidates, plan_of
from toricdesign.runtime import prices, work
from toricdesign.runtime.progress import progress
from toricdesign.runtime.workers import Workers

# The work that is aimed at, and the most that is allowed, in core-seconds.
_SECONDS = 5
_MOST_SECONDS = 15
_FEWEST_FRACTIONS, _MOST_FRACTIONS = 30, 200
_SAMPLES = 2000


class Source(Enum):
    """The candidates that random fractions are drawn from."""

    FEASIBLE = auto()  # the runs that meet the design's constraints
    WHOLE = auto()  # the larger design that it was taken from
    GRID = auto()  # every combination of its levels
    GRID_WITH_REPEATS = auto()  # the same, where there are too few combinations


@dataclass(frozen=True)
class RandomFractions:
    """The rating of each fraction, its precision after one loss, and where they were drawn from.

    With no run to spare, the precision is that before any loss.
    """

    ratings: tuple[Robustness, ...]
    after_one_loss: tuple[PrecisionRow, ...]
    source: Source

    @property
    def exact(self) -> bool:
        return all(rating.exact for rating in self.ratings)

    @property
    def robustness(self) -> np.ndarray:
        return np.array([float(rating) for rating in self.ratings])

    @property
    def d_efficiency(self) -> np.ndarray:
        return np.array([rating.d_efficiency for rating in self.ratings])


def comparable_fractions(X: ModelMatrix, seed: int, workers: Workers) -> RandomFractions:
    """Rate as many random fractions as a few seconds allow.

    They come from the candidates of X's plan, or the design that X was taken from, or else every
    combination of its levels.
    """
    n, p = X.runs, X.parameters
    if n < p:
        raise InputError(f"no design of {n:,} runs can estimate {p:,} parameters")
    X = _among_candidates(X)
    candidates, source = _candidates(X)
    rng = random.Random(seed)

    def draw() -> ModelMatrix:
        if X.constraints:
            rows = sample_rows(candidates, n, np.random.default_rng(rng.getrandbits(62)))
            return candidates.take(rows + rng.choices(rows, k=n - len(rows)))
        return candidates.take(_random_runs(candidates.runs, n, rng))

    too_slow = "rating enough random fractions of this size would take too long"
    estimand = as_estimand(X)
    overhead = 4 * elimination_seconds(X.array) + 2 * Information(estimand).inverse_seconds
    overhead += prices.RATED_FRACTION + prices.RATED_FRACTION_ARITHMETIC * estimand.slowdown
    sampling = _SAMPLES * sample_seconds(p)
    if _FEWEST_FRACTIONS * (overhead + sampling) > _MOST_SECONDS:
        raise TooLargeError(too_slow)
    counting = max(counting_seconds(draw().array) for _ in range(3))
    exact = counting <= _SECONDS / _FEWEST_FRACTIONS
    each = overhead + (counting if exact else sampling)
    count = min(max(int(_SECONDS / each), _FEWEST_FRACTIONS), _MOST_FRACTIONS)
    ratings, precision = [], []
    with (
        progress("rating random fractions", count) as advance,
        work.capped(2 * _MOST_SECONDS, too_slow),  # The forecast may be somewhat low.
    ):
        for _ in range(count):
            fraction, seed = draw(), rng.getrandbits(62)
            ratings.append(
                robustness(fraction, exact=exact, samples=_SAMPLES, seed=seed, jobs=workers.jobs)
            )
            precision.append(precision_after_loss(fraction, 1)[-1])
            advance(1)
    return RandomFractions(tuple(ratings), tuple(precision), source)


def _among_candidates(X: ModelMatrix) -> ModelMatrix:
    """The runs as a fraction of their plan's candidates, so that random ones come from there."""
    if X.plan is not None and X.design is not None:
        pool = plan_candidates(plan_of(X), X.model)
        rows = matching_rows(pool, X.design)
        if None in rows:
            raise InputError("some runs are not among the plan's candidates")
        X = pool.take(row for row in rows if row is not None)
    if X.region and X.whole.runs <= X.runs:
        raise InputError("they would not be judged on this design's region")
    return X


def _candidates(X: ModelMatrix) -> tuple[ModelMatrix, Source]:
    """The runs to draw from, in the coding of X, and what they are."""
    whole = X.whole
    if whole.runs > X.runs:
        return whole, Source.FEASIBLE if X.constraints else Source.WHOLE
    if X.design is None or X.model is None:
        raise InputError("a raw matrix has no candidate runs to draw random fractions from")
    if X.constraints or mixture_of(X) is not None:
        raise InputError("the design holds every run that is known to be feasible")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DesignWarning)  # They would be about the grid, not about X.
        grid = model_matrix(Design.from_codes(X.design.factors, None), X.model)
    if grid.parameters != X.parameters:
        raise InputError("the model is nested, so other combinations of levels do not fit it")
    return grid, Source.GRID if grid.runs > X.runs else Source.GRID_WITH_REPEATS


def _random_runs(size: int, n: int, rng: random.Random) -> list[int]:
    """Distinct runs where there are enough of them. `size` may be past any machine integer."""
    if size <= n:
        return [rng.randrange(size) for _ in range(n)]
    if size <= 4 * n:
        return rng.sample(range(size), n)
    rows: set[int] = set()
    while len(rows) < n:
        rows.add(rng.randrange(size))
    return sorted(rows)
