"""The share of a design's p-run subsets that are saturated: counted, or else estimated.

Budgets are in core-seconds on the meter of `runtime.work`.
"""

from contextlib import suppress
from decimal import Context, Decimal
from fractions import Fraction
from math import comb, exp, log

import numpy as np

from toricdesign.analysis.shares import Obtained, Share, wilson_interval
from toricdesign.errors import TooLargeError
from toricdesign.matroid import limits, linalg
from toricdesign.matroid.counting import bases
from toricdesign.matroid.counting.minors import Minor
from toricdesign.matroid.counting.sampling import sample_seconds, sample_spanning
from toricdesign.matroid.primes import WORD_BITS
from toricdesign.model.matrix import ModelMatrix
from toricdesign.runtime.work import capped
from toricdesign.runtime.workers import LOCAL, Workers

SECONDS = 40.0
# The shares of a budget for an estimate, for its usual uniform sample, and for a first look.
_ESTIMATE_SHARE, _SAMPLE_SHARE, _LOOK_SHARE = 0.4, 0.075, 0.005
_FEWEST_SAMPLES, _USUAL_SAMPLES = 20, 200_000
_FEWEST_LOOKS, _MOST_LOOKS = 4, 2000
# The relative standard error that is aimed at. An error of 5% is four of them.
_ERROR = 0.0125
# From this share up, a uniform sample does as well for its work as the sequential method.
_COMMON = 0.3
# A sample of the size asked for is set aside if it has fewer hits than this, and a low share too.
_FEW_HITS, _RARE = 10, 0.05


def is_two_way_layout(X: ModelMatrix) -> bool:
    """Whether X is an intercept and the indicators of at most two factors, as in a block design.

    It then has the maximal minors of a bipartite graph's incidence matrix: 0 and ±1.
    """
    array, terms = X.array, X.contrasts.terms
    if (
        array.dtype == object
        or array.shape[1] != len(terms)
        or not terms
        or len(set(terms[1:])) > 2
    ):
        return False
    groups = [[j for j in range(1, len(terms)) if terms[j] == term] for term in set(terms[1:])]
    plain = (array[:, 0] == 1).all() and array.min() >= 0
    return bool(plain) and all(array[:, group].astype(object).sum(1).max() <= 1 for group in groups)


def _gram_determinant(X: ModelMatrix) -> int:
    """For a two-way layout this counts the saturated subsets: the paper's Proposition 1."""
    return int(linalg.determinant(linalg.gram(X.array)))


def saturated_share(
    X: ModelMatrix,
    *,
    exact: bool | None = None,
    seconds: float = SECONDS,
    samples: int | None = None,
    seed: int = 0,
    workers: Workers = LOCAL,
    force: bool = False,
) -> Share:
    """Count the saturated subsets if `seconds` of work allow it, and otherwise estimate them.

    `exact` insists on the one or the other. `samples` sets the size of a uniform sample.
    """
    subsets = comb(X.runs, X.parameters)
    if exact:
        limits.check_rows(X.runs, force)
    if X.rank < X.parameters or subsets == 1:
        return Share.counted(X.rank == X.parameters, subsets)
    known = 1
    cores: list[Minor] | None = None
    if exact and is_two_way_layout(X):
        known, cores = _gram_determinant(X), []
    elif exact:
        known, cores = bases.count_bases(X.array, workers=workers, force=force), []
    elif exact is None:
        known, cores = _count_what_is_cheap(X, seconds, workers)
    if cores == []:
        return Share.counted(known, subsets)
    uniform = _uniform(X, seconds, samples, seed, workers, force)
    if uniform is not None:
        return uniform
    # A sample size that was asked for also sets the work of the method that takes its place.
    budget = 4 * samples * sample_seconds(X.parameters) if samples else _ESTIMATE_SHARE * seconds
    return _sequential(X, known, cores, budget, seed, workers, force)


def rough_saturated_share(X: ModelMatrix, seed: int) -> Share:
    """A quick guess for an estimable design. It needs no compiled code, so it suits Ctrl-C."""
    n, p, subsets = X.runs, X.parameters, comb(X.runs, X.parameters)
    trials, rng = max(min(200, 10**6 // p**3), 1), np.random.default_rng(seed)
    drawn = (X.contrasts.array[rng.choice(n, p, replace=False)] for _ in range(trials))
    hits = sum(linalg.rank(rows) == p for rows in drawn)
    return Share.rough(max(Fraction(hits, trials), Fraction(1, subsets)), subsets)


def _count_what_is_cheap(
    X: ModelMatrix, seconds: float, workers: Workers
) -> tuple[int, list[Minor] | None]:
    """The count is the number given times the counts of some components, or of all X if None."""
    known, cores = 1, None
    if is_two_way_layout(X):  # It needs no tableau, so it is counted with any number of runs.
        with suppress(TooLargeError), capped(seconds / 2):
            known, cores = _gram_determinant(X), list[Minor]()
        return known, cores
    # The cap allows for a forecast that is somewhat low.
    with suppress(TooLargeError), capped(2 * seconds):
        count = bases.plan_count(bases.reduced_bases(X.array))
        methods = sorted(count.methods, key=lambda method: method.seconds)
        known, cores = count.factor, [method.core for method in methods]
        cheap = seconds if count.seconds <= seconds else _LOOK_SHARE * seconds
        for method in methods:
            if method.seconds <= cheap:
                known, cores = known * method.run(workers), cores[1:]
    return known, cores


def _uniform(
    X: ModelMatrix, seconds: float, samples: int | None, seed: int, workers: Workers, force: bool
) -> Share | None:
    """An estimate from random subsets, unless too few of them would be saturated."""
    p, rows = X.parameters, X.contrasts.array
    size = samples or _sample_size(X, seconds, seed, workers)
    if not size:
        return None
    with limits.time_limited(
        size * sample_seconds(p), workers, force, f"{size:,} samples", "fewer"
    ):
        hits = sample_spanning(rows, p, size, seed, workers=workers)
    if hits < min(_FEW_HITS, _RARE * size):
        return None
    return Share.sampled(hits, size, comb(X.runs, p))


def _sample_size(X: ModelMatrix, seconds: float, seed: int, workers: Workers) -> int | None:
    """After a first look, how many random subsets to draw. None if the budget allows too few."""
    p, rows = X.parameters, X.contrasts.array
    each, primes = sample_seconds(p), 1 + linalg.minor_bound(rows).bit_length() // WORD_BITS
    if _FEWEST_LOOKS * each * primes > _SAMPLE_SHARE * seconds:
        return None
    looks = int(min(max(_LOOK_SHARE * seconds / (each * primes), _FEWEST_LOOKS), _MOST_LOOKS))
    hits = sample_spanning(rows, p, looks, seed + 1, workers=workers)
    share = (hits + wilson_interval(hits, looks)[0] * looks) / (2 * looks)  # On the low side.
    if not hits:
        return None
    each *= share + (1 - share) * primes
    needed, affordable = (1 - share) / (share * _ERROR**2), _ESTIMATE_SHARE * seconds / each
    if needed > affordable and share < _COMMON:
        return None
    usual = min(_SAMPLE_SHARE * seconds / sample_seconds(p), _USUAL_SAMPLES)
    return int(max(min(max(usual, needed), affordable), _FEWEST_SAMPLES))


def _sequential(
    X: ModelMatrix,
    known: int,
    cores: list[Minor] | None,
    seconds: float,
    seed: int,
    workers: Workers,
    force: bool,
) -> Share:
    """An estimate of `known` times the counts of the `cores`, or of all X if those are None."""
    from toricdesign.matroid.counting import sequential

    least = sequential.least_seconds(X.runs, X.parameters)
    with limits.time_limited(least, workers, force, "an estimate", "a smaller design"):
        if cores is None:
            parts = [sequential.part_of_rows(X.contrasts.array, [(1, 1)] * X.runs, seed)]
        else:
            parts = [sequential.part_of_core(core, seed) for core in cores]
        found = sequential.estimate_bases(parts, _ERROR, seconds, seed, workers)
    subsets = comb(X.runs, X.parameters)
    # Decimals hold a count of any size, where floats would overflow.
    count = int(Context(prec=12).exp(Decimal(found.value + log(known))).to_integral_value())
    low, high = (exp(min(end + log(known) - log(subsets), 0)) for end in (found.low, found.high))
    value = Fraction(min(max(count, 1), subsets), subsets)
    interval = min(low, float(value)), max(high, float(value))
    return Share(value, subsets, Obtained.SEQUENTIAL, interval, found.climbs)
