import ast
from pathlib import Path

import numpy as np
import pytest

from tests.support import brute_circuits, brute_rank, random_rows
from toricdesign.algebra import checks, hat_matrix, weights
from toricdesign.algebra.checks import audit
from toricdesign.matroid.linalg import narrowed


def audited(rows, vectors):
    found = audit(narrowed(rows), narrowed(vectors).reshape(-1, len(rows)))
    faults = {kind: np.flatnonzero(f).tolist() for kind, f in found.faults.items() if f.any()}
    return faults, found.complete


@pytest.mark.parametrize("seed", range(120))
def test_the_circuits_pass_and_none_can_be_spared(seed):
    rows = random_rows(seed, most_runs=8)
    circuits = brute_circuits(rows)
    assert audited(rows, circuits) == ({}, True)
    assert audited(rows, [[-x for x in u] for u in reversed(circuits)]) == ({}, True)
    for gone in range(0, len(circuits), 5):
        assert audited(rows, circuits[:gone] + circuits[gone + 1 :]) == ({}, False)


@pytest.mark.parametrize("seed", range(60))
def test_minimal_support_agrees_with_the_rank(seed):
    rows = random_rows(seed, most_runs=8)
    circuits = brute_circuits(rows)[:8]
    sums = [[a + b for a, b in zip(u, v, strict=True)] for u in circuits for v in circuits]
    supports = [[row for row, x in zip(rows, u, strict=True) if x] for u in sums]
    expected = [i for i, support in enumerate(supports) if brute_rank(support) < len(support) - 1]
    assert audited(rows, sums)[0].get("minimal", []) == expected


@pytest.mark.parametrize("seed", range(60))
def test_the_answer_does_not_rest_on_lucky_primes(seed, monkeypatch):
    """Small primes often divide pivots, determinants and weights."""
    from sympy import primerange

    monkeypatch.setattr(hat_matrix, "_primes", lambda _: zip(primerange(3, 10**6)))
    rows = np.random.default_rng(seed).integers(-2, 3, (7, 2 + seed % 4)).tolist()
    circuits = brute_circuits(rows)
    assert audited(rows, circuits) == ({}, True)
    assert audited(rows, circuits[1:]) == ({}, False)


def test_entries_that_the_first_prime_divides():
    prime = 2**31 - 1
    for rows in ([[1], [prime], [prime**2]], [[prime, 0], [0, prime], [prime, prime], [0, 1]]):
        assert audited(rows, brute_circuits(rows)) == ({}, True)


def test_a_product_that_wraps_to_zero_is_not_in_the_kernel():
    assert audited([[2**32], [0]], [[2**32, 1]])[0] == {"kernel": [0]}


def test_each_fault_is_told_apart():
    vectors = [[1, -1, 0], [0, 0, 0], [1, 1, 0], [3, 0, -3], [1, 1, -2], [-1, 1, 0], [0, 1, -1]]
    faults = {"zero": [1], "kernel": [2], "coprime": [3], "minimal": [4], "duplicate": [5]}
    assert audited([[1]] * 3, vectors) == (faults, False)


def test_many_runs():
    rows = np.vstack([np.eye(150, dtype=int)] * 2)
    vectors = np.hstack([np.eye(150, dtype=int), -np.eye(150, dtype=int)])
    assert audit(rows, vectors).complete
    assert not audit(rows, vectors[1:]).complete


@pytest.mark.parametrize("module", [checks, hat_matrix, weights])
def test_no_code_is_shared_with_the_enumeration(module):
    tree = ast.parse(Path(module.__file__).read_text())
    imported = {node.module for node in ast.walk(tree) if isinstance(node, ast.ImportFrom)}
    numbers = ("toricdesign.matroid.fields.", "toricdesign.matroid.primes")
    assert all(name.startswith(numbers) for name in imported if "matroid" in name)


@pytest.mark.parametrize("terms", [1, 2048, 5000])
def test_a_product_of_the_largest_residues_is_exact(terms):
    prime, rng = (1 << 31) - 1, np.random.default_rng(terms)
    left, right = (prime - rng.integers(1, 9, shape) for shape in [(3, terms), (terms, 4)])
    true = left.astype(object) @ right.astype(object) % prime
    assert hat_matrix.residue_product(left, right, prime).tolist() == true.tolist()
