"""Samples and moves, on grids too large to build and on listed ones."""

import numpy as np
import pytest

import toricdesign as td
from tests.support import matrix_of
from toricdesign.model.exploring import can_list, neighbours, sample_rows


def points(X, rows):
    return np.array(list(X.take(rows).design))


def cut(design, where, model="1"):
    return td.model_matrix(td.named_design(design), model, where=where)


@pytest.mark.parametrize(
    ("design", "where", "test"),
    [
        ("2^100", (), lambda x: x[0] < 2),
        ("1000^3", "A + 2*B + 3*C == 2500", lambda x: x[0] + 2 * x[1] + 3 * x[2] == 2500),
        ("100^8", "A+B+C+D+E+F+G+H == 99", lambda x: x.sum(axis=0) == 99),
        ("1000^6", "A^2 + (B-9)^2 + C^2 + D <= 900", lambda x: (x[0] <= 30) & (x[1] <= 39)),
    ],
)
def test_samples_are_feasible_distinct_and_seeded(design, where, test):
    X = cut(design, where)
    rows = sample_rows(X, 300, np.random.default_rng(1))
    assert len(set(rows)) == 300
    assert test(points(X, rows).T).all()
    assert rows == sample_rows(X, 300, np.random.default_rng(1))


def test_a_sample_is_about_uniform_and_the_count_is_estimated():
    X = cut("1000^3", "A + B + C <= 999")
    assert not can_list(X)
    sample = points(X, sample_rows(X, 4000, np.random.default_rng(0)))
    assert sample.mean(axis=0) == pytest.approx([250] * 3, rel=0.12)
    with pytest.raises(td.TooLargeError, match=r"about 1[5-8]0,000,000 runs"):
        np.asarray(X)
    with pytest.raises(td.InputError, match="run 1000000000 does not meet"):
        X.take([10**9 - 1])


def test_few_feasible_runs_of_a_huge_grid_are_listed():
    X = cut("1000^3x2", "A + B + C == 3")
    assert can_list(X)
    assert (X.runs, X.run_numbers[:3]) == (20, [7, 8, 2005])


def test_moves_reach_the_nearest_and_the_furthest_feasible_level():
    X = cut("1000^3", "A + B <= 700")
    (moves,) = neighbours(X, [100_200_300])
    reached = points(X, moves)
    assert ((reached != [100, 200, 300]).sum(axis=1) == 1).all()
    assert {0, 99, 101, 500} <= set(reached[:, 0]) <= set(range(501))
    assert {0, 299, 301, 999} <= set(reached[:, 2])
    assert len(moves) < 70


@pytest.mark.parametrize("design", ["20^3", "20^7"])
def test_an_equality_moves_two_factors(design):
    X = cut(design, "A + 2*B + C == 19")
    (row,) = sample_rows(X, 1, np.random.default_rng(3))
    start, reached = points(X, [row]), points(X, neighbours(X, [row])[0])
    assert (reached[:, :3] @ [1, 2, 1] == 19).all()
    changed = {tuple(np.flatnonzero(run)) for run in reached != start}
    assert changed == {(0, 1), (0, 2), (1, 2), *((j,) for j in range(3, start.size))}


def test_moves_in_a_listed_design():
    X = matrix_of("3^2").take([0, 1, 2, 4, 6])
    assert neighbours(X, [0, 3]) == [[1, 2, 4], [1]]
