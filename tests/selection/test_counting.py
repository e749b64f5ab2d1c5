"""The kernels against brute force."""

from math import comb

import numpy as np
import pytest

import toricdesign as td
from tests.selection.oracle import PRIMES, Oracle, estimable_rows
from tests.support import brute_rank, matrix_of
from toricdesign.model.matrix import as_model_matrix
from toricdesign.runtime.workers import stop_flag
from toricdesign.selection.constraints import make_problem
from toricdesign.selection.counting import BasisCounter, _rare_share, count_task, share
from toricdesign.selection.criteria.determinant import determinant_ratios


@pytest.mark.parametrize("seed", range(80))
def test_every_swap_is_scored_as_brute_force_counts_it(seed):
    rows, rng = estimable_rows(seed, 10)
    oracle, pool = Oracle(rows), np.arange(len(rows))
    candidates = make_problem(as_model_matrix(rows), len(rows)).candidates
    n = rng.randint(max(oracle.p - 1, 1), oracle.p + 5)
    fraction = rng.choices(pool, k=n) if seed % 2 or n > len(rows) else rng.sample(list(pool), n)
    scores = BasisCounter(candidates, n, n + len(rows)).score(
        np.array([fraction]), pool, stop_flag()
    )
    assert scores.counts[0] == oracle.count(fraction)
    assert count_task((candidates, np.array([fraction])), stop_flag())[0] == oracle.count(fraction)
    added = [oracle.count([*fraction, q]) - oracle.count(fraction) for q in pool]
    assert scores.sums[0, n:].tolist() == added
    swaps = [[[*fraction[:i], q, *fraction[i + 1 :]] for q in pool] for i in range(n)]
    assert scores.after_swaps().tolist() == [list(map(oracle.count, row)) for row in swaps]


@pytest.mark.parametrize(("design", "n"), [("2^6", 14), ("2x3x4", 13)])
def test_sampling_agrees_with_counting(design, n):
    problem = make_problem(matrix_of(design), n)
    candidates, pool, stop = problem.candidates, problem.candidates.allowed, stop_flag()
    fraction = np.array(td.search(problem.matrix, n, method="reduced", restarts=1).selected)
    true = BasisCounter(candidates, n, n + len(pool)).score(fraction[None], pool, stop)
    rough = BasisCounter(candidates, n, n + len(pool), pivots=30_000).score(
        fraction[None], pool, stop
    )
    assert np.abs(rough.after_swaps() - true.after_swaps() / true.counts[0]).max() < 0.02


def test_a_sampled_share_is_near_the_count():
    problem = make_problem(matrix_of("2^8"), 24)
    fraction = problem.candidates.random_start(24, np.random.default_rng(0))
    sampled = share(problem.candidates, fraction, 0.01, 1, stop_flag())
    true = td.robustness(problem.take(fraction)).saturated / comb(24, 9)
    assert sampled != true and sampled == pytest.approx(true, abs=0.02)


def test_determinant_ratios():
    points = np.random.default_rng(0).normal(size=(9, 3))
    log_determinant, ratios = determinant_ratios(points, 5)
    before, after = points[:5], points[[0, 1, 7, 3, 4]]
    assert np.exp(log_determinant) == pytest.approx(np.linalg.det(before.T @ before))
    assert np.exp(log_determinant) * ratios[2, 2] == pytest.approx(np.linalg.det(after.T @ after))


def test_a_prime_that_hides_a_basis_is_not_certified():
    problem = make_problem(as_model_matrix([[1, 0], [1, PRIMES[0]], [1, 1], [2, 2]]), 3)
    assert not problem.prime_is_safe and problem.candidates.prime == PRIMES[0]
    assert problem.with_safe_prime(2).prime == PRIMES[1]


@pytest.mark.parametrize("seed", range(20))
def test_random_starts_are_estimable(seed):
    rows, rng = estimable_rows(seed)
    n = rng.randint(brute_rank(rows), len(rows))
    candidates = make_problem(as_model_matrix(rows), n).candidates
    for near in (None, rng.sample(range(len(rows)), n)):
        start = candidates.random_start(n, np.random.default_rng(seed), near)
        assert len(set(start)) == n and brute_rank([rows[i] for i in start]) == brute_rank(rows)


def test_a_rare_share_with_radicals_is_near_the_count():
    X = matrix_of("ccd4:alpha=sqrt(5)", "quadratic")
    problem = make_problem(X, X.runs)
    estimate = _rare_share(problem.candidates, np.arange(X.runs), 0.025, 0)
    true = td.robustness(X).saturated / comb(X.runs, X.parameters)
    assert estimate != true and estimate == pytest.approx(true, rel=0.1)
