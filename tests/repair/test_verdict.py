import random
from itertools import combinations

import numpy as np
import pytest

import toricdesign as td
from tests.analysis.oracle import Oracle, random_surface
from tests.support import brute_rank, matrix_of, random_rows
from toricdesign.analysis.estimand import as_estimand
from toricdesign.model.matrix import as_model_matrix, raw_matrix
from toricdesign.model.region import region_of
from toricdesign.repair import verdict


def assert_right(X, gone):
    result, p = td.lost(X, gone), X.parameters
    rows, terms = X.contrasts.array.tolist(), X.contrasts.terms
    left = [row for i, row in enumerate(rows) if i not in gone]
    rank = brute_rank(left)
    assert (result.rank, result.estimable) == (rank, rank == p)
    expected = []
    for term in dict.fromkeys(terms):
        units = np.eye(p, dtype=int)[[name == term for name in terms]].tolist()
        if missing := brute_rank(left + units) - rank:
            expected.append((term, len(units), len(units) - missing))
    assert list(result.terms) == expected
    assert len(result.repair) == p - rank and set(result.repair) <= set(gone)
    assert brute_rank(left + [rows[i] for i in result.repair]) == p
    assert result.useful == tuple(i for i in sorted(gone) if brute_rank([*left, rows[i]]) > rank)
    if result.estimable:
        rest = set(range(X.runs)) - set(gone)
        needed = [i for i in sorted(rest) if brute_rank([rows[k] for k in rest - {i}]) < p]
        assert list(result.essential) == needed


@pytest.mark.parametrize(
    "design, model", [("3x4", "main"), ("2x2x3", "2fi"), ("box-behnken15.csv", "quadratic")]
)
def test_designs_agree_with_ranks(design, model):
    X, rng = matrix_of(design, model), random.Random(0)
    for size in range(X.runs + 1):
        assert_right(X, rng.sample(range(X.runs), size))


@pytest.mark.parametrize("seed", range(40))
def test_raw_matrices_agree_with_ranks(seed):
    X, rng = as_model_matrix(random_rows(seed)), random.Random(seed)
    assert_right(X, rng.sample(range(X.runs), rng.randint(0, X.runs)))


def test_losing_the_centre_points_costs_the_curvature():
    result = td.lost(matrix_of("box-behnken15.csv", "quadratic"), [12, 13, 14])
    assert result.lost_terms == ("(Intercept)", "A^2", "B^2", "C^2")
    assert result.repair == (12,) and result.useful == (12, 13, 14)


def test_the_repair_favours_precision():
    X = td.model_matrix(td.Design({"x": [0, 1, 10, 2]}), "linear")
    assert td.lost(X, [1, 2, 3]).repair == (2,)


def test_a_design_that_never_was_estimable_has_no_repair():
    result = td.lost(matrix_of("2^3").take([0, 1, 2, 3]), [0])
    assert result.repair is None and "every run redone" in repr(result)


def test_empty_responses_name_lost_runs(tmp_path):
    path = tmp_path / "runs.csv"
    path.write_text("A,B,y,z,later\n0,0,1.5,7,\n0,1,,8,\n1,0,2.5,,\n1,1,3.5,9,\n")
    design = td.read_design(path, responses=["y", "z", "later"])
    assert td.lost(design).lost == (1, 2)
    assert td.lost(design, [3], response="y").lost == (1, 3)
    assert td.lost(design, response=()).lost == ()
    with pytest.raises(td.InputError, match="unknown response 'w'"):
        td.lost(design, response="w")


@pytest.mark.parametrize("runs", [[4], [-1], [1.5], 2, "1"])
def test_bad_runs(runs):
    with pytest.raises(td.InputError, match="run"):
        td.lost(matrix_of("2^2"), runs)


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("nuisance", [None, "block"])
def test_precision_before_and_after(seed, nuisance):
    design, model, blocks = random_surface(seed)
    X = as_estimand(td.model_matrix(design, model), nuisance).X
    oracle = Oracle(X, region_of(X).moments, blocks if nuisance else None)
    gone = random.Random(seed).sample(range(X.runs), 1 + seed % 3)
    result, expected = td.lost(X, gone, nuisance=nuisance), oracle.figures(gone)
    assert (*result.after[1:4], result.inflation) == pytest.approx(expected)
    assert result.before[1:4] == pytest.approx(oracle.figures(())[:3])


@pytest.mark.parametrize("seed", range(40))
def test_what_is_redone_leaves_no_weakness(seed):
    X, rng = raw_matrix(random_rows(seed)), random.Random(seed)
    gone = rng.sample(range(X.runs), rng.randint(0, X.runs))
    result = td.lost(X, gone)
    if X.parameters:
        oracle = Oracle(X, region_of(X).moments)
        assert result.inflation == pytest.approx(oracle.figures(gone).inflation, rel=1e-5)
        assert result.weak == (result.estimable and bool(result.mend))
        assert oracle.figures(set(gone) - {*result.repair, *result.mend}).inflation <= 100


@pytest.mark.parametrize("seed", range(12))
def test_with_nuisance_a_repair_is_the_smallest_or_says_that_it_may_not_be(seed, monkeypatch):
    X = td.model_matrix(td.named_design("blocks:123,14,25,345,15,24"))
    gone = random.Random(seed).sample(range(X.runs), 9 + seed % 4)
    estimand = as_estimand(X, "block")

    def is_repair(runs):
        kept = sorted(set(range(X.runs)) - set(gone) | set(runs))
        rows = estimand.array[kept]
        of_blocks = brute_rank(rows[:, : estimand.nuisance].tolist())
        return brute_rank(rows.tolist()) == of_blocks + estimand.parameters

    fewest = next(k for k in range(X.runs) if any(map(is_repair, combinations(gone, k))))
    found = td.lost(X, gone, nuisance="block")
    assert is_repair(found.repair) and found.repair_is_smallest and len(found.repair) == fewest
    monkeypatch.setattr(verdict, "_SHORTENING_SECONDS", 0)
    hurried = td.lost(X, gone, nuisance="block")
    assert is_repair(hurried.repair)
    assert len(hurried.repair) == fewest or not hurried.repair_is_smallest
    assert ("Fewer runs might" in repr(hurried)) == (not hurried.repair_is_smallest)
