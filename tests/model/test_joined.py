"""Runs that were done, joined to the candidates."""

import numpy as np
import pytest

import toricdesign as td
from toricdesign.model.exploring import neighbours, sample_rows
from toricdesign.model.joined import matching_rows, with_runs
from toricdesign.model.region import region_of

GRID = td.full_factorial(x=[0, 2, 4], tool=["old", "new"])
DONE = td.Design({"tool": ["new", "old", "new"], "X": [1.5, 2, 4]})


def test_done_runs_need_not_be_candidates():
    candidates = td.model_matrix(GRID, "quadratic", where="x < 4 or tool == old")
    joined, rows = with_runs(candidates, DONE)
    assert list(joined.take(rows).design) == [(1.5, "new"), (2, "old"), (4, "new")]
    assert list(joined.run_numbers) == [1, 2, 3, 4, 5, 7, 8, 9]
    assert matching_rows(candidates, DONE) == [None, 2, None]
    assert td.d_efficiency(joined.take(range(5))) == pytest.approx(td.d_efficiency(candidates))
    assert td.d_efficiency(joined) == pytest.approx(
        td.d_efficiency(td.model_matrix(list(joined.design), "quadratic"))
    )
    assert region_of(joined).description == "the 5 candidates"


def test_runs_outside_the_range_leave_the_scaling_alone():
    candidates = td.model_matrix(GRID, "linear")
    with pytest.warns(td.DesignWarning, match="outside the candidates' range of x"):
        joined, _ = with_runs(candidates, td.Design({"x": [8], "tool": ["old"]}))
    assert td.d_efficiency(joined.take(range(6))) == pytest.approx(td.d_efficiency(candidates))


def test_a_grid_too_large_to_build():
    candidates = td.model_matrix(td.full_factorial(*[1000] * 3), "linear", where="A + B < 1500")
    done = td.Design([(0.5, 1, 2), (0, 1, 2), (999, 999, 0)])
    joined, rows = with_runs(candidates, done)
    assert rows == [10**9, 10**9 + 1, 10**9 + 2]
    assert list(joined.take([1002, *rows]).design) == [(0, 1, 2), *done]
    assert matching_rows(candidates, done) == [None, 1002, None]
    assert max(sample_rows(joined, 50, np.random.default_rng(0))) < 10**9
    assert neighbours(joined, [1002]) == neighbours(candidates, [1002])


@pytest.mark.parametrize(
    ("model", "done", "cause"),
    [
        ("linear", {"x": [0]}, "no column for tool"),
        ("linear", {"x": [0], "tool": ["odl"]}, "tool = odl, but the candidates' levels are old"),
        ("linear", {"x": ["low"], "tool": ["old"]}, "x = low"),
        ("main", {"x": [1], "tool": ["old"]}, "takes x as categorical"),
    ],
)
def test_faults_are_named(model, done, cause):
    with pytest.raises(td.InputError, match=cause):
        with_runs(td.model_matrix(GRID, model), td.Design(done))
