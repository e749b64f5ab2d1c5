"""Linear algebra, circuits and counts over number fields, against sympy over the same field."""

import random
from collections import Counter
from functools import cache
from itertools import combinations

import numpy as np
import pytest
import sympy
from sympy.polys.matrices import DomainMatrix

from toricdesign.matroid import linalg, primes
from toricdesign.matroid.circuits.enumeration import count_circuits, list_circuits
from toricdesign.matroid.counting.bases import count_bases, spanning_counts
from toricdesign.matroid.counting.sampling import sample_spanning
from toricdesign.matroid.fields.arrays import field_of
from toricdesign.matroid.fields.radical import root, terms_of
from toricdesign.matroid.symmetry import tableau_group
from toricdesign.matroid.tableau import Tableau

GENERATORS = [(root(2),), (root(8, 4),), (root(2), root(3)), (root(2, 3),)]
SEEDS = range(8)


@cache
def sympy_field(generators):
    """sympy's field, and the conversion of our numbers to it."""
    field = sympy.QQ.algebraic_field(*map(sympy.sympify, generators))
    basis = {r: field.from_sympy(sympy.sympify(str(r))) for r in field_of(generators).basis}
    return field, lambda x: sum((field(c) * basis[r] for r, c in terms_of(x)), field.zero)


@cache
def case(seed):
    """A matrix with dependencies that hold only over its field, and the rank of each subset."""
    rng, generators = random.Random(seed), GENERATORS[seed % len(GENERATORS)]
    pool = [0, 0, 1, -1, 2, *generators, generators[0] ** 3, 1 - generators[-1]]
    width = rng.randint(2, 4)
    rows = [np.array(rng.choices(pool, k=width), object) for _ in range(5)]
    for _ in range(2):
        rows.append(rng.choice(pool) * rng.choice(rows) + generators[0] * rng.choice(rows))
    matrix = linalg.narrowed(np.array(rows))
    field, convert = sympy_field(generators)
    theirs = DomainMatrix([list(map(convert, row)) for row in matrix], matrix.shape, field)
    subsets = [s for k in range(1, 8) for s in combinations(range(7), k)]
    ranks = {s: theirs.extract(list(s), list(range(width))).rank() for s in subsets}
    return matrix, theirs, convert, ranks | {(): 0}


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("in_the_field", [False, True])
def test_linear_algebra(seed, in_the_field, monkeypatch):
    monkeypatch.setattr(linalg, "_few_long_radicals", lambda _: in_the_field)
    matrix, theirs, convert, ranks = case(seed)
    width = matrix.shape[1]
    for subset in list(combinations(range(7), width))[::3]:
        square = matrix[list(subset)]
        assert linalg.rank(square) == ranks[subset]
        minor = theirs.extract(list(subset), list(range(width))).det()
        assert convert(linalg.determinant(square)) == minor
        if minor:
            numerators, denominator = linalg.inverse(square)
            assert np.array_equal(square @ numerators, np.eye(width, dtype=object) * denominator)
    relations = linalg.relations(matrix)
    assert len(relations) == 7 - theirs.rank() and not (relations @ matrix).any()
    assert np.array_equal(linalg.product(matrix.T, matrix), matrix.T @ matrix)
    gram = linalg.product(matrix.T, matrix)
    form = linalg.echelon(np.hstack([gram, np.eye(width, dtype=object)]), reduced=False)
    if theirs.rank() == width:  # Gram–Schmidt, which needs rows cleared from above only.
        assert not np.tril(form.rows[:, :width], -1).any()
        assert not np.triu(form.rows[:, width:], 1).any()


@pytest.mark.parametrize("seed", SEEDS)
def test_circuits_and_counts(seed, every_path):
    matrix, theirs, _, ranks = case(seed)
    supports = [
        s
        for s, rank in ranks.items()
        if rank < len(s) and all(ranks[t] == len(t) for t in combinations(s, len(s) - 1))
    ]
    found = list_circuits(matrix).to_numpy()
    assert [tuple(np.flatnonzero(u)) for u in found] == supports
    assert not (found @ matrix).any() and np.array_equal(linalg.primitive_rows(found), found)
    assert count_circuits(matrix) == Counter(map(len, supports))
    spanning = Counter(7 - len(s) for s, rank in ranks.items() if rank == theirs.rank())
    assert spanning_counts(matrix) == [spanning[k] for k in range(len(spanning))]
    assert count_bases(matrix) == spanning[7 - theirs.rank()]


def composite(alpha):
    points = [(x, y) for x in (-1, 1) for y in (-1, 1)]
    points += [(alpha, 0), (-alpha, 0), (0, alpha), (0, -alpha), (0, 0)]
    return linalg.narrowed([[1, x, y, x * y, x * x, y * y] for x, y in points])


def test_the_composite_design(by_symmetry):
    assert count_bases(composite(root(2))) == 56 and count_bases(composite(root(3))) == 80
    assert linalg.rank(composite(root(2))[:8]) == 5
    assert tableau_group(Tableau.of(composite(root(2)))).order == 16  # A regular octagon.
    found = list_circuits(composite(root(2))).to_numpy()
    assert len(found) == 28 and not (found @ composite(root(2))).any()


def test_a_number_that_vanishes_modulo_a_prime_is_not_zero(every_path, monkeypatch):
    monkeypatch.setattr(linalg, "_few_long_radicals", lambda _: False)
    field = field_of([root(2)])
    for below in (1 << 23, 1 << primes.WORD_BITS):
        prime = primes.primes_past(1, field=field, below=below)[0]
        unlucky = root(2) - prime.roots[field.generators[0]]
        assert not primes.residues(np.array([unlucky]), [prime]).any()
        matrix = linalg.narrowed([[1, 0], [1, unlucky], [1, 1], [0, 1]])
        assert linalg.determinant(matrix[:2]) == unlucky and linalg.rank(matrix[:2]) == 2
        assert count_bases(matrix) == 6 and count_circuits(matrix) == {3: 4}
        assert sample_spanning(matrix, 2, 100, 0) == 100
