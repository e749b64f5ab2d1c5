import random
from functools import cache
from itertools import combinations
from math import comb

import numpy as np
import pytest

from tests.support import brute_rank, cases_with, matrix_of, random_rows
from toricdesign.matroid import linalg, primes
from toricdesign.matroid.circuits import enumeration
from toricdesign.matroid.counting import bases
from toricdesign.matroid.counting.minors import Minor
from toricdesign.matroid.counting.sampling import sample_spanning
from toricdesign.matroid.subsets import random_subsets
from toricdesign.matroid.tableau import Tableau
from toricdesign.runtime.work import OverBudgetError, capped
from toricdesign.runtime.workers import Workers


@cache
def ranks(seed):
    """The rank of every subset of a random matrix's rows."""
    rows = random_rows(seed, 8)
    subsets = (s for k in range(len(rows) + 1) for s in combinations(range(len(rows)), k))
    return {subset: brute_rank([rows[i] for i in subset]) for subset in subsets}


def test_counts_match_brute_force(every_path):
    for seed in range(150):
        matrix, rank_of = linalg.narrowed(random_rows(seed, 8)), ranks(seed)
        runs, rank = len(matrix), max(rank_of.values())
        spanning = [subset for subset in rank_of if rank_of[subset] == rank]
        profile = [sum(len(s) == runs - k for s in spanning) for k in range(runs - rank + 1)]
        free = [sum(len(s) == r == k for s, r in rank_of.items()) for k in range(rank + 1)]
        most = seed % 4
        assert bases.count_bases(matrix) == profile[-1], seed
        assert bases.spanning_counts(matrix) == profile, seed
        assert bases.spanning_counts(matrix, most) == profile[: most + 1], seed
        assert bases.independent_counts(matrix) == free, seed
        assert bases.independent_counts(matrix, most) == free[: most + 1], seed
        through = [sum(i in s and len(s) == rank for s in spanning) for i in range(runs)]
        assert bases.bases_through(matrix) == through, seed
        fatal = [tuple(sorted(set(range(runs)) - set(s))) for s in rank_of if rank_of[s] < rank]
        worst = min(fatal, key=lambda lost: (len(lost), lost), default=())
        cocircuits = enumeration.Listing(Tableau.of(matrix).dual(), len(worst))
        assert cocircuits.some_support(Workers(), False) == worst, seed


@cases_with("estimable_after_loss")
def test_reference_profiles(case):
    rows = matrix_of(case["design"], case["model"]).array
    assert bases.spanning_counts(rows) == case["estimable_after_loss"]
    assert bases.spanning_counts(rows, 5) == case["estimable_after_loss"][:6]


def test_uneven_replicates_of_a_unimodular_design(every_path):
    """Here Cauchy–Binet makes det(XᵗX) the number of bases."""
    rows = matrix_of("3x4").array
    for copies in ([2] * 12, [3] + [1] * 11, [1, 2, 3] * 4, range(1, 13)):
        repeated = np.repeat(rows, list(copies), axis=0)
        expected = linalg.determinant(repeated.T @ repeated)
        assert bases.count_bases(repeated) == bases.spanning_counts(repeated)[-1] == expected


def test_general_position_at_low_and_high_rank():
    curve = linalg.narrowed([[x**k for k in range(3)] for x in range(70)])
    assert bases.count_bases(curve) == comb(70, 3)
    assert bases.spanning_counts(linalg.relations(curve).T) == [comb(70, k) for k in range(4)]


def test_larger_factorials():
    assert bases.count_bases(matrix_of("2^6").array) == 366_179_200
    assert bases.count_bases(matrix_of("2x3^3").array) == 456_339_960


def test_sampling_decides_each_subset_exactly():
    hard = [[1, 0], [0, 1], [1, primes.prime(0)], [2, 0]]
    for seed, rows in [*((seed, random_rows(seed)) for seed in range(40)), (0, hard)]:
        rank = brute_rank(rows)
        size = min(rank + seed % 2, len(rows))
        subsets = random_subsets(len(rows), size, 30, np.random.default_rng((seed, 0))).tolist()
        expected = sum(brute_rank([rows[i] for i in subset]) == rank for subset in subsets)
        assert sample_spanning(linalg.narrowed(rows), size, 30, seed) == expected


def test_samples_are_uniform_and_do_not_depend_on_threads():
    subsets = np.sort(random_subsets(5, 3, 20_000, np.random.default_rng(0)))
    counts = np.unique(subsets, axis=0, return_counts=True)[1]
    assert counts.tolist() == pytest.approx([2000] * 10, rel=0.1)
    rows = matrix_of("2^5").array
    assert len({sample_spanning(rows, 6, 9000, 3, workers=Workers(jobs)) for jobs in (1, 3)}) == 1


@pytest.mark.parametrize("size", [9, 10**30])
def test_the_set_up_of_a_count_stops_at_a_cap(size):
    rng = random.Random(0)
    rows = linalg.narrowed([[rng.randrange(size) for _ in range(6)] for _ in range(300)])
    tableau = Tableau.of(rows)
    minor = Minor(tableau, dict.fromkeys(tableau.elements, (1, 1)), 0, tableau.corank)
    for step in (minor.reduced, tableau.minor_bound):
        with pytest.raises(OverBudgetError), capped(1e-6):
            step()
