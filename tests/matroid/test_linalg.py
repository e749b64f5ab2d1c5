import random
from itertools import combinations
from math import gcd

import numpy as np
import pytest
import sympy

from tests.support import brute_rank, random_rows
from toricdesign.matroid import linalg, primes
from toricdesign.matroid.elimination import echelon, modular
from toricdesign.matroid.tableau import Tableau
from toricdesign.runtime.work import OverBudgetError, capped


def test_rank_and_relations_match_fractions():
    for seed in range(200):
        rows = random_rows(seed)
        matrix = linalg.narrowed(rows)
        assert linalg.rank(matrix) == linalg.rank(matrix.T) == brute_rank(rows)
        relations = linalg.relations(matrix)
        assert len(relations) == len(rows) - brute_rank(rows) == linalg.rank(relations)
        assert not (relations.astype(object) @ matrix.astype(object)).any()


@pytest.mark.parametrize("bits", [1, 4, 30, 31, 62, 63, 64, 100])
def test_determinant_and_inverse_match_sympy(bits):
    rng = random.Random(bits)
    for size in range(1, 7):
        rows = [
            [rng.getrandbits(bits) * rng.choice([1, -1]) for _ in range(size)] for _ in range(size)
        ]
        expected = sympy.Matrix(rows)
        assert linalg.determinant(linalg.narrowed(rows)) == expected.det()
        if expected.det():
            numerator, denominator = linalg.inverse(linalg.narrowed(rows))
            assert sympy.Matrix(numerator.tolist()) == expected.inv() * denominator


def test_a_rank_lost_only_modulo_the_prime_is_not_lost():
    matrix = np.eye(30, dtype=np.int64)
    matrix[0, 0] = sympy.prevprime(2**23)
    assert linalg.rank(matrix) == 30


def test_a_tableau_holds_the_maximal_minors_in_lowest_terms():
    for seed in range(60):
        matrix = linalg.narrowed(random_rows(seed, 7))
        matrix = matrix[:, list(linalg.independent_rows(matrix.T))]
        tableau = Tableau.of(matrix)
        subsets = combinations(range(len(matrix)), tableau.rank)
        minors = [abs(linalg.determinant(matrix[list(subset)])) for subset in subsets]
        common = gcd(*minors)
        assert abs(tableau.scale) * common == abs(linalg.determinant(matrix[list(tableau.basic)]))
        assert max(minors) // common <= tableau.minor_bound()


def test_units_do_not_change_a_tableau():
    coded = Tableau.of(np.array([[1, x, x * x] for x in range(-3, 4)]))
    natural = Tableau.of(np.array([[1, x, x * x] for x in range(900_000, 1_600_000, 100_000)]))
    assert abs(coded.entries).tolist() == abs(natural.entries).tolist()


def test_primes_are_prime_and_rebuild_integers():
    chosen = primes.primes_past(10**60)
    assert chosen[0] == sympy.prevprime(2**49)
    assert all(map(sympy.isprime, chosen))
    assert set(chosen).isdisjoint(primes.primes_past(10**60, 1))
    numbers = np.array([0, 1, -1, 10**60, -(10**60)], object)
    layers = primes.residues(numbers, chosen).astype(np.int64)
    assert primes.reconstruct(layers, chosen).tolist() == numbers.tolist()


def test_many_short_primes_rebuild_long_integers(monkeypatch):
    monkeypatch.setattr(primes, "_DIGITS_AT_ONCE", 1000)
    bound, rng = 10**900, random.Random(0)
    chosen = primes.primes_past(bound, below=1 << 23)
    numbers = [0, -1, bound, -bound, *(rng.randint(-bound, bound) for _ in range(56))]
    numbers = np.array(numbers, object).reshape(6, 10)
    layers = primes.residues(numbers, chosen).astype(np.int64)
    layers[::2] -= np.array(chosen[::2])[:, None, None]  # Residues may be negative.
    assert primes.reconstruct(layers, chosen).tolist() == numbers.tolist()


@pytest.mark.parametrize("seed", range(40))
def test_elimination_by_primes_agrees_with_bareiss(seed, monkeypatch):
    """With tiny primes, many of which lose a pivot, and batches of two updates."""
    matrix = linalg.narrowed(random_rows(seed))
    square = matrix[: matrix.shape[1], : len(matrix)]
    expected = linalg.echelon(matrix.T), Tableau.of(matrix), linalg.determinant(square)
    monkeypatch.setattr(echelon, "_bareiss", lambda *_, **__: None)
    monkeypatch.setattr(modular, "_MOST_PENDING", 2)
    monkeypatch.setattr(modular, "split_primes", lambda *_: zip(sympy.primerange(5, 10**6)))
    form, tableau = linalg.echelon(matrix.T), Tableau.of(matrix)
    assert form.pivots == expected[0].pivots and linalg.determinant(square) == expected[2]
    assert np.array_equal(
        form.rows.astype(object) * expected[0].scale, expected[0].rows.astype(object) * form.scale
    )
    assert abs(tableau.scale) == abs(expected[1].scale)


def test_a_large_hadamard_matrix():
    matrix = np.array([[1]])
    for _ in range(8):
        matrix = np.block([[matrix, matrix], [matrix, -matrix]])
    numerators, denominator = linalg.inverse(matrix)
    assert np.array_equal(numerators * 256, matrix * denominator)
    assert linalg.determinant(matrix[:128, :128]) == 128**64
    assert linalg.determinant(linalg.product(matrix.T, matrix)) == 256**256


def test_leading_rows_that_are_independent_take_one_prime():
    rows = np.random.default_rng(0).choice([-1, 1], (200, 100))
    with capped(0.05):
        assert linalg.independent_rows(rows) == tuple(range(100))
    rows[7] = rows[2] - rows[3]
    assert linalg.independent_rows(rows[:102]) == (*range(7), *range(8, 101))


def test_pivots_on_long_entries_count_as_work():
    tableau = Tableau.of(np.random.default_rng(0).integers(-999, 999, (60, 10)))
    with pytest.raises(OverBudgetError), capped(1e-5):
        tableau.pivot(0, 0)


@pytest.mark.parametrize("bits", [30, 62, 90])
def test_a_large_product_by_primes_is_that_of_the_integers(bits):
    rng = random.Random(bits)
    left, right = (
        np.array(
            [[rng.randrange(-(1 << bits), 1 << bits) for _ in range(n)] for _ in range(m)], object
        )
        for m, n in [(50, 70), (70, 60)]
    )
    assert linalg.product(linalg.narrowed(left), right).tolist() == (left @ right).tolist()
