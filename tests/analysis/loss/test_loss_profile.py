from fractions import Fraction
from itertools import combinations
from math import comb

import numpy as np
import pytest

import toricdesign as td
from tests.support import brute_rank, brute_spanning, cases_with, matrix_of, random_rows
from toricdesign.matroid.linalg import rank


def breaks(X, lost):
    return rank(np.delete(X.array, lost, axis=0)) < X.parameters


def covers(share, truth):
    """Within twice the interval's half-width, which a right estimate all but never misses."""
    low, high = share.interval or (share.value, share.value)
    return abs(share.value - truth) <= high - low


@cases_with("estimable_after_loss")
def test_reference_profiles(case):
    X = matrix_of(case["design"], case["model"])
    profile = td.loss_profile(X)
    assert list(profile.estimable_after_loss) == case["estimable_after_loss"]
    assert profile.breakdown == case["breakdown"] and profile.breakdown_exact
    assert breaks(X, profile.worst_runs)
    assert sum(profile.importance) == X.parameters


@pytest.mark.parametrize("seed", range(60))
def test_agrees_with_trying_every_loss(seed):
    rows = random_rows(seed, most_runs=7)
    n, p, q = len(rows), brute_rank(rows), Fraction(3, 10)
    if not p:
        with pytest.raises(td.InputError, match="zero"):
            td.loss_profile(rows)
        return
    profile = td.loss_profile(rows, failure_probability=0.3)
    counts = [brute_spanning(rows, n - k, p) for k in range(n + 1)]
    assert list(profile.estimable_after_loss) == counts[: n - p + 1]
    assert profile.breakdown == next(k for k in range(n + 1) if counts[k] < comb(n, k))
    assert brute_rank([row for i, row in enumerate(rows) if i not in profile.worst_runs]) < p
    bases = [s for s in combinations(range(n), p) if brute_rank([rows[i] for i in s]) == p]
    importance = tuple(Fraction(sum(i in s for s in bases), len(bases)) for i in range(n))
    assert profile.importance == importance
    assert profile.essential == tuple(i for i in range(n) if importance[i] == 1)
    assert profile.survival[q].value == sum(
        c * q**k * (1 - q) ** (n - k) for k, c in enumerate(counts)
    )
    estimate = td.loss_profile(rows, exact=False, samples=20)
    assert (estimate.breakdown, estimate.essential) == (profile.breakdown, profile.essential)


def test_the_six_cube_is_counted_through_its_symmetry():
    profile = td.loss_profile(matrix_of("2^6"))
    assert profile.breakdown == 32 and profile.estimable_after_loss[-1] == 366_179_200
    # The 12 faces and 30 diagonal hyperplanes hold half of the cube.
    assert profile.estimable_after_loss[32] == comb(64, 32) - 42


def test_estimates_are_labelled_seeded_and_near_the_counts():
    X = matrix_of("oa18.csv")
    exact, estimate = (
        td.loss_profile(X, exact=how, failure_probability=0.4) for how in (True, False)
    )
    assert not estimate.exact and estimate.estimable_after_loss is None
    assert all(covers(share, exact.shares[k].value) for k, share in estimate.shares.items())
    assert covers(estimate.survival[Fraction(2, 5)], exact.survival[Fraction(2, 5)].value)
    assert estimate.leverage == (Fraction(8, 18),) * 18
    assert "estimates from" in repr(estimate) and "estimates" not in repr(exact)
    assert estimate == td.loss_profile(X, exact=False, failure_probability=0.4, jobs=1)
    assert estimate != td.loss_profile(X, exact=False, failure_probability=0.4, seed=1)


def test_a_long_design_with_a_rare_level():
    """Three of 600 runs carry the second parameter, so the truth has a closed form."""
    rows = [[1, i % 200 == 7] for i in range(600)]
    profile = td.loss_profile(rows, failure_probability=[0, 0.5, 1], samples=300)
    assert not profile.exact and profile.worst_runs == (7, 207, 407)
    for k, share in profile.shares.items():
        assert covers(share, 1 - Fraction(comb(k, 3), comb(600, 3))) or k > 590
    never, half, always = profile.survival.values()
    assert (never.value, always.value) == (1, 0) and covers(half, Fraction(7, 8))


def test_an_unproved_breakdown_says_so():
    X = matrix_of("2^9")
    profile = td.loss_profile(X, samples=50)
    assert (profile.breakdown, profile.breakdown_exact) == (256, False)
    assert breaks(X, profile.worst_runs) and "at most 256" in repr(profile)
    with pytest.raises(td.TooLargeError, match="--force"):
        td.loss_profile(X, exact=True)


@pytest.mark.parametrize("runs, counts", [([0, 1, 2, 3, 3], (0, 0)), ([0, 1], ())])
def test_an_inestimable_design(runs, counts):
    profile = td.loss_profile(matrix_of("2^3").take(runs))
    assert (profile.estimable_after_loss, profile.breakdown) == (counts, 0)
    assert not any(share.value for share in profile.survival.values())


@pytest.mark.parametrize("q", [-0.1, 5, "101%", "often", "+", "+%", None, float("nan")])
def test_a_bad_probability(q):
    with pytest.raises(td.InputError, match="from 0 to 1"):
        td.loss_profile(matrix_of("2^2"), failure_probability=q)


def test_the_noun_follows_the_count():
    profile = td.loss_profile(matrix_of("2^2"))
    assert [profile.noun(count) for count in (0, 1, 2)] == ["runs", "run", "runs"]


@pytest.mark.parametrize("count", [None, "2", np.array([1, 2])])
def test_a_noun_needs_a_count(count):
    with pytest.raises(td.InputError, match="count"):
        td.loss_profile(matrix_of("2^2")).noun(count)


@pytest.mark.parametrize("name", ["bb3", "ccd2:alpha=rotatable"])
def test_leverages_are_the_diagonal_of_the_hat_matrix(name):
    X = matrix_of(name, "quadratic")
    leverage = td.loss_profile(X, lose=0, exact=False, samples=20).leverage
    basis = np.linalg.qr(X.array.astype(float))[0]
    assert list(map(float, leverage)) == pytest.approx((basis**2).sum(axis=1))
