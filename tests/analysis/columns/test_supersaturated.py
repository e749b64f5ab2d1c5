import random
from fractions import Fraction
from itertools import combinations
from math import comb

import numpy as np
import pytest

import toricdesign as td
from tests.support import brute_circuits, brute_rank, brute_spanning, matrix_of
from toricdesign.matroid.counting import bases


def random_saturated(seed):
    rng = random.Random(seed)
    p, entries = rng.randint(2, 6), rng.choice([(-1, 1), (-1, 0, 1), (0, 0, 1, 10**12, -(10**25))])
    while True:
        rows = [[rng.choice(entries) for _ in range(p)] for _ in range(p)]
        if brute_rank(rows) == p:
            return rows


def without(rows, runs, columns):
    return [
        [x for j, x in enumerate(row) if j not in columns]
        for i, row in enumerate(rows)
        if i not in runs
    ]


def singular_sets(rows, columns):
    sets = combinations(range(len(rows)), len(columns))
    return tuple(s for s in sets if brute_rank(without(rows, s, columns)) < len(rows) - len(s))


def test_plackett_burman_gives_its_own_columns():
    X = matrix_of("pb8.csv")
    result = td.supersaturated(X)
    signs = [
        tuple(1 if level == "+" else -1 for level in column)
        for column in zip(*X.design, strict=True)
    ]
    assert [d.circuit for d in result.deletions] == [(1,) * 8, *signs]
    assert [d.column for d in result.deletions] == ["(Intercept)", *"ABCDEFG"]
    assert (result.zeros, result.index, len(result.best)) == (0, 1, 8)


@pytest.mark.parametrize("seed", range(40))
def test_zeros_are_the_singular_minors(seed):
    rows = random_saturated(seed)
    p = len(rows)
    for k in range(1, p):
        result, sets = td.supersaturated(rows, delete=k), list(combinations(range(p), k))
        singular = [singular_sets(rows, columns) for columns in sets]
        assert [d.singular for d in result.deletions] == singular
        assert [d.columns for d in result.deletions] == [
            tuple(f"c{j + 1}" for j in s) for s in sets
        ]
        assert result.index == 1 - Fraction(sum(map(len, singular)), comb(p, k) ** 2)
        works = {runs: sum(runs not in bad for bad in singular) for runs in sets}
        assert result.best_estimable == max(works.values())
        assert result.best == tuple(s for s in sets if works[s] == result.best_estimable)
    for j, deletion in enumerate(td.supersaturated(rows).deletions):
        assert [deletion.circuit] == brute_circuits(without(rows, (), [j]))
        assert deletion.zeros == deletion.circuit.count(0)


def test_two_level_factors_are_signs_whatever_their_levels():
    runs = [[0, 0, 0], [1, 0, 0], [0, 1, 0], [0, 0, 1]]
    signs = [[1, *(2 * x - 1 for x in run)] for run in runs]
    result = td.supersaturated(td.Design(runs))
    assert [d.circuit for d in result.deletions] == [
        d.circuit for d in td.supersaturated(signs).deletions
    ]
    assert result.zeros != td.supersaturated([[1, *run] for run in runs]).zeros
    assert "±1" in repr(result)


def test_deleting_a_factor_takes_every_term_that_holds_it():
    X = matrix_of("2x3", "2fi")
    result = td.supersaturated(X, delete_factors="B")
    (deletion,) = result.deletions
    rest = matrix_of("2x3", "A").array.tolist()
    assert (deletion.column, len(deletion.columns)) == ("B", 4)
    assert list(deletion.circuits) == brute_circuits(rest)
    assert deletion.singular == singular_sets(X.contrasts.array.tolist(), [2, 3, 4, 5])
    assert result.index == td.robustness(rest).value == Fraction(len(result.best), 15)
    assert td.supersaturated(X, delete_factors=["A", "B"]).best is None


@pytest.mark.parametrize("k", [1, 2])
def test_spare_runs_give_the_circuits_that_a_deletion_adds(k):
    X = matrix_of("2x2x2").take([0, 1, 2, 3, 4, 7, 7])
    rows = X.contrasts.array.tolist()
    result, before = td.supersaturated(X, delete=k), brute_circuits(rows)
    for columns, deletion in zip(combinations(range(4), k), result.deletions, strict=True):
        reduced = without(rows, (), columns)
        assert list(deletion.circuits) == [u for u in brute_circuits(reduced) if u not in before]
        assert deletion.subsets - deletion.zeros == brute_spanning(reduced, 4 - k, 4 - k)


@pytest.mark.parametrize("seed", range(30))
def test_aliased_sets_and_estimable_submodels(seed):
    rng = random.Random(seed)
    n, m, intercept = rng.randint(2, 5), rng.randint(5, 8), seed % 3 > 0
    effects = [[rng.choice([-1, 1]) for _ in range(n)] for _ in range(m)]
    effects[0][:2] = [1, -1]
    fixed = [[1] * n] * intercept

    def estimable(chosen):
        return brute_rank(fixed + [effects[j] for j in chosen]) == intercept + len(chosen)

    result = td.supersaturated(np.array(fixed + effects).T)
    sets = [s for k in range(1, m + 1) for s in combinations(range(m), k)]
    minimal = [
        s for s in sets if not estimable(s) and all(map(estimable, combinations(s, len(s) - 1)))
    ]
    assert list(result.sets()) == [tuple(f"c{j + 1 + intercept}" for j in s) for s in minimal]
    for k, share in result.estimable.items():
        count = sum(estimable(s) for s in sets if len(s) == k)
        assert (result.estimable_counts[k], share.value) == (count, Fraction(count, comb(m, k)))
    assert share.value == 0 and result.intercept == intercept


def test_shares_past_the_limit_are_labelled_estimates():
    X = matrix_of("pb8.csv", "2fi")
    whole, cut = td.supersaturated(X), td.supersaturated(X, max_support=3)
    assert next(whole.sets()) == ("A", "B:G") and whole.samples is None
    assert [k for k, share in cut.estimable.items() if not share.exact] == [4, 5, 6, 7]
    for k, share in cut.estimable.items():
        assert abs(share.value - whole.estimable[k].value) < (0.04 if k in range(4, 8) else 1e-30)
    assert "estimates from" in repr(cut)


@pytest.mark.parametrize(
    "design, model, options, message",
    [
        ("pb8.csv", "main", {"delete": 8}, "one must stay"),
        ("pb8.csv", "main", {"delete": 0}, "at least 1"),
        ("pb8.csv", "main", {"delete": 2, "delete_factors": "A"}, "not both"),
        ("pb8.csv", "main", {"delete_factors": "Z"}, "unknown factor 'Z'"),
        ("pb8.csv", "A + B", {"delete_factors": "C"}, "not in the model"),
        ("2x3", "0 + B", {"delete_factors": "B"}, "no model"),
        ("pb8.csv", "2fi", {"delete": 2}, "starts from an estimable model"),
        ("pb48", "main", {"delete": 10}, "smaller --delete"),
    ],
)
def test_refusals(design, model, options, message):
    with pytest.raises(td.InputError, match=message):
        td.supersaturated(matrix_of(design, model), **options)


def test_a_listing_that_passes_its_cap_falls_back_to_pairs(monkeypatch):
    X = td.model_matrix(td.named_design("pb12").select(list("ABCDEFG")), "2fi")
    whole = td.supersaturated(X, max_support=3)
    monkeypatch.setattr("toricdesign.analysis.aliasing.aliased_effects._UNASKED_SECONDS", -1)
    capped = td.supersaturated(X)
    assert capped.aliased.max_support == 2 and capped.samples
    assert capped.estimable_counts[2] == whole.estimable_counts[2] == 28 * 27 // 2


def test_reduced_models_with_the_same_rows_are_counted_once(monkeypatch):
    counted = []

    def count_bases(rows, **options):
        counted.append(rows)
        return bases.count_bases(rows, **options)

    monkeypatch.setattr("toricdesign.analysis.columns.supersaturated.count_bases", count_bases)
    X = matrix_of("2^3")
    result = td.supersaturated(X)
    assert len(counted) == 2  # Without the intercept, and without any one factor.
    for j, deletion in enumerate(result.deletions):
        reduced = np.delete(X.contrasts.array, j, axis=1)
        singular = (brute_rank(rows) < 3 for rows in combinations(reduced.tolist(), 3))
        assert deletion.zeros == sum(singular)
