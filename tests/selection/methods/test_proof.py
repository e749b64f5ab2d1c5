from itertools import permutations

import numpy as np
import pytest
from sympy import Matrix

import toricdesign as td
from tests.selection.oracle import PRIMES, Oracle, estimable_rows
from tests.support import cases_with, matrix_of
from toricdesign.model.matrix import as_model_matrix
from toricdesign.runtime.work import Meter
from toricdesign.selection.constraints import make_problem
from toricdesign.selection.criteria.choice import criterion_for
from toricdesign.selection.methods import isomorphs
from toricdesign.selection.methods.proof import Prover


def prover(X, n, **constraints):
    problem = make_problem(as_model_matrix(X), n, **constraints)
    return Prover(criterion_for(problem, 0), Meter(np.inf))


@cases_with("best_saturated")
def test_the_default_search_proves_the_reference_optima(case):
    X = matrix_of(case["design"].removeprefix("designs/"), case["model"])
    for n, best in case["best_saturated"].items():
        result = td.search(X, int(n), seed=1)
        assert (result.saturated, result.optimal) == (best, True)
        assert td.robustness(X.take(result.selected)).saturated == best


@pytest.mark.parametrize("seed", range(120))
def test_the_proof_agrees_with_brute_force(seed):
    """The proof is given no good fraction to start from, or else the very best."""
    rows, rng = estimable_rows(seed)
    oracle, runs = Oracle(rows), rng.sample(range(len(rows)), len(rows))
    n = rng.randint(oracle.p, min(len(rows), oracle.p + 3))
    keep, exclude = runs[: rng.choice([0, 0, 1, min(n, 3)])], runs[-1:] if seed % 5 == 0 else []
    constraints = {"keep": keep, "exclude": set(exclude) - set(keep), "replicates": seed % 3 == 0}
    counts = {fraction: oracle.count(fraction) for fraction in oracle.fractions(n, **constraints)}
    best = max(counts.values(), default=0)
    if not best:
        with pytest.raises(td.InputError):
            td.search(rows, n, method="exact", **constraints)
        return
    efficient = max(oracle.determinant(f) for f, count in counts.items() if count == best)
    for target in (1, best):
        proof = prover(rows, n, **constraints)
        found = proof.problem.selected(proof.prove(target, np.inf).fractions[0])
        assert counts[found] == proof.upper_bound == best
        assert oracle.determinant(found) == efficient


@pytest.mark.parametrize("seed", range(8))
def test_exact_search_of_a_matrix_without_symmetry(seed):
    rows = np.random.default_rng(seed).integers(-1, 2, (13, 4)).tolist()
    oracle, n = Oracle(rows), 6 + seed % 5
    result = td.search(rows, n, method="exact")
    assert result.optimal and result.saturated == max(map(oracle.count, oracle.fractions(n)))


@pytest.mark.parametrize("whole_group", [True, False])
@pytest.mark.parametrize(
    ("n", "constraints"), [(5, {}), (6, {"keep": [0, 3]}), (8, {"replicates": True})]
)
def test_all_optimal_lists_one_fraction_of_each_class(monkeypatch, whole_group, n, constraints):
    if not whole_group:
        monkeypatch.setattr(isomorphs, "_MOST_IMAGES", 1)
    rows = matrix_of("2^3").array.tolist()
    X, oracle = Matrix(rows), Oracle(rows)
    hat = np.array((8 * X * (X.T * X).inv() * X.T).tolist(), int)
    group = np.array(list(permutations(range(8))))
    group = group[(hat[group[:, :, None], group[:, None, :]] == hat).all(axis=(1, 2))].tolist()
    keep = constraints.get("keep", [])
    group = [g for g in group if sorted(g[i] for i in keep) == keep]

    def name(fraction):
        return min(tuple(sorted(g[i] for i in fraction)) for g in group)

    result = td.search(rows, n, all_optimal=True, **constraints)
    counts = {fraction: oracle.count(fraction) for fraction in oracle.fractions(n, **constraints)}
    best = max(counts.values())
    expected = {name(fraction) for fraction, count in counts.items() if count == best}
    assert sorted(map(name, result.optimal_fractions)) == sorted(expected)


def test_classes_under_a_group_too_large_to_list():
    """Four of the 12 cells have both runs, and the other eight split by A in five ways."""
    result = td.search(matrix_of("2x3x4", "A + B*C"), 16, all_optimal=True)
    assert (result.saturated, len(result.optimal_fractions)) == (32, 5)


def test_an_unfinished_proof_leaves_a_valid_bound():
    bounds = set()
    for seconds in 2e-9 * 1.6 ** np.arange(28, 48):
        proof = prover(matrix_of("2^5"), 14)
        finished = proof.prove(2200, seconds)
        bounds.add(proof.upper_bound)
        if finished:
            break
    assert min(bounds) == 2292 and max(bounds) == 3003 and len(bounds) > 2


def test_out_of_time_the_result_is_not_called_optimal():
    result = td.search(matrix_of("2^6"), 16, method="exact", time_limit=0.3, jobs=1)
    assert not result.optimal and result.saturated <= 9229 <= result.upper_bound
    assert "could not be finished" in repr(result)


def test_a_minor_that_the_first_prime_divides_is_still_counted():
    rows = [[1, 0], [1, PRIMES[0]], [1, 1], [2, 2]]
    result = td.search(rows, 3, method="exact")
    assert (result.saturated, result.exact, result.optimal) == (3, True, True)


def test_an_endless_proof_is_refused():
    with pytest.raises(td.TooLargeError, match="--time-limit"):
        td.search(matrix_of("2^10"), 16, method="exact")


def test_a_perfect_fraction_is_its_own_proof():
    result = td.search(matrix_of("2^10"), 12, method="exact")
    assert result.optimal and result.robustness == 1
