import random
import subprocess
import sys
from itertools import combinations, product
from math import gcd

import numpy as np
import pytest
import sympy
from sympy.matrices.normalforms import invariant_factors

from tests.support import ROOT, brute_rank, random_rows
from toricdesign.matroid import linalg, primes
from toricdesign.matroid.fields.radical import root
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
    monkeypatch.setattr(linalg, "_by_bareiss", lambda *_, **__: None)
    monkeypatch.setattr(linalg, "_MOST_PENDING", 2)
    monkeypatch.setattr(linalg, "split_primes", lambda *_: zip(sympy.primerange(5, 10**6)))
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


@pytest.mark.parametrize("size, scale", [(3, 1), (41, 1), (44, 10**9)])
def test_a_gram_inverse_and_its_determinant(size, scale):
    rows = np.random.default_rng(size).integers(-scale, scale + 1, (size + 5, size))
    matrix = linalg.product(rows.T, rows)
    numerators, denominator, determinant = linalg.gram_inverse(matrix)
    assert (linalg.product(numerators, matrix) == denominator * np.eye(size, dtype=object)).all()
    assert determinant == linalg.determinant(matrix)


def test_a_prime_that_divides_a_leading_minor_is_passed_over():
    matrix = np.ones((40, 40), np.int64) + np.eye(40, dtype=np.int64)
    matrix[0, 0] = 2_097_143  # The largest prime below 2²¹.
    assert linalg.gram_inverse(matrix).determinant == linalg.determinant(matrix)


@pytest.mark.parametrize("seed", range(30))
def test_pivots_are_the_first_independent_rows(seed):
    rows = linalg.narrowed(random_rows(seed))
    products = linalg.product(rows, rows.T)
    (independent,) = linalg.independent_pivots(products[None])
    assert tuple(np.flatnonzero(independent)) == linalg.independent_rows(rows)
    lowered = products.astype(object) * 10**200 - np.eye(len(rows), dtype=object)
    assert linalg.is_semidefinite(products) and linalg.is_semidefinite(lowered) == independent.all()


def test_a_large_determinant_is_the_product_of_its_triangular_factors():
    rng = np.random.default_rng(0)
    lower, upper = np.tril(rng.integers(1, 99, (80, 80))), np.triu(rng.integers(1, 99, (80, 80)))
    matrix = linalg.product(lower, upper)
    expected = np.prod((lower.diagonal() * upper.diagonal()).astype(object))
    assert linalg.determinant(matrix) == expected
    assert linalg.determinant(matrix[[1, 0, *range(2, 80)]]) == -expected
    assert linalg.determinant(matrix[[1, 1, *range(2, 80)]]) == 0
    with pytest.raises(OverBudgetError), capped(1e-3):
        linalg.determinant(matrix.astype(object) * 10**20)


def test_small_jobs_do_not_import_flint():
    code = (
        "import sys, toricdesign as td;"
        " print(td.robustness(td.full_factorial(2, 2, 3)), 'flint' in sys.modules)"
    )
    done = subprocess.run([sys.executable, "-c", code], cwd=ROOT, check=True, capture_output=True)
    assert done.stdout.split()[-1] == b"False"


@pytest.mark.parametrize("unit", [1, 10**5, 10**12, 1 + root(2)])
def test_steps_of_elimination_end_in_the_determinant(unit):
    rows = np.array([[2, 1, 0, 3], [1, 3, 1, 0], [0, 1, 4, 1], [5, 0, 1, 7]])
    work, previous = linalg.narrowed(rows.astype(object) * unit), 1
    for _ in range(3):
        work, previous = linalg.eliminate(work[1:], work[0], 0, previous)[:, 1:], work[0, 0]
    assert work.tolist() == [[int(sympy.Matrix(rows).det()) * unit**4]]


@pytest.mark.parametrize("unit", [1, 10**4, 10**10, root(3)])
def test_gram_determinants_match_sympy(unit):
    stack = np.random.default_rng(0).integers(-1, 2, (40, 4, 3))
    expected = [int(sympy.Matrix(x.T @ x).det()) * unit**6 for x in stack]
    assert 0 in expected
    found = linalg.gram_determinants(linalg.narrowed(stack.astype(object) * unit))
    assert found.tolist() == expected


@pytest.mark.parametrize("seed", range(30))
def test_bases_and_null_spaces(seed):
    rows = random_rows(seed)
    matrix, rank = linalg.narrowed(rows), brute_rank(rows)
    chosen = linalg.rows_of_large_volume(matrix)
    assert len(chosen) == rank == linalg.rank(matrix[chosen])
    null_space = linalg.null_space(np.vstack([matrix] * 5))
    assert len(null_space) == matrix.shape[1] - rank == linalg.rank(null_space)
    assert not linalg.product(matrix, null_space.T).any()
    columns = matrix[:, list(linalg.independent_rows(matrix.T))]
    products = linalg.gram(linalg.product(columns, linalg.gram_schmidt(columns)))
    assert np.array_equal(products != 0, np.eye(rank, dtype=bool))


@pytest.mark.parametrize("leading_zeros", [0, 30, 100])
def test_independent_rows_modulo_a_prime(leading_zeros):
    rows = np.random.default_rng(0).integers(-1, 2, (200, 5))
    rows[:leading_zeros, 0] = 0
    found = linalg.independent_rows_modulo(rows.astype(float), sympy.prevprime(1 << 26))
    assert tuple(found) == linalg.independent_rows(rows)


def test_clearing_a_column_modulo_a_prime():
    matrix = np.array([[1, 1], [2, 1], [3, 4], [0, 6]])
    linalg.clear_modulo(matrix, np.array([1, 2]), 0, 7)
    assert matrix.tolist() == [[1, 1], [2, 1], [0, 6], [0, 6]]


@pytest.mark.parametrize("seed", range(40))
def test_lattices_match_their_invariant_factors(seed):
    rng = np.random.default_rng(seed)
    matrix = rng.integers(-3, 4, (rng.integers(1, 5), rng.integers(1, 4)))

    def saturated(rows):
        return all(abs(x) <= 1 for x in invariant_factors(sympy.Matrix(rows)))

    assert linalg.is_saturated(matrix) == saturated(matrix)
    group = {tuple(np.array(c) @ matrix % 6) for c in product(range(6), repeat=len(matrix))}
    assert linalg.order_modulo(matrix, 6) == len(group)
    basis = linalg.integer_relations(matrix)
    assert basis.shape == (len(matrix) - brute_rank(matrix.tolist()), len(matrix))
    assert not (basis @ matrix).any()
    assert linalg.rank(basis) == len(basis) and (not len(basis) or saturated(basis))


@pytest.mark.parametrize("pivot", [2, 10**30, root(2)])
def test_a_step_of_elimination_may_have_no_row_to_clear(pivot):
    rows = linalg.narrowed([[pivot, 1]])
    assert linalg.eliminate(rows[:0], rows[0], 0).shape == (0, 2)
