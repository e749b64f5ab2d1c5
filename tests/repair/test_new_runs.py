from itertools import combinations_with_replacement

import pytest

import toricdesign as td
from tests.support import CASES, matrix_of, run, run_json
from toricdesign.repair import verdict

CORNER = ("lost", CASES / "infeasible-corner.csv", "--model", "quadratic")
GRID = "Time=-1,0,1; Temp=-1,0,1; Conc=-1,0,1"


@pytest.mark.parametrize("count, best", [(1, 21.6172), (2, 25.5699), (3, 28.9826), (4, 30.9750)])
def test_the_corners_that_cannot_be_run_are_replaced(count, best):
    found = run_json(*CORNER, "--candidates", GRID, "--add", count)
    assert found["added"]["d"] == pytest.approx(best, abs=1e-4)
    assert len(found["add"]) == count and not {1, 3, 25, 27} & set(found["add"])


def test_a_bare_factorial_takes_the_designs_levels_and_constraints_cut_it():
    assert run_json(*CORNER, "--candidates", "3^3") == run_json(*CORNER, "--candidates", GRID)
    found = run_json(*CORNER, "--candidates", "3^3", "--where", "Time >= 0", "--add", 3)
    assert found["runs"] == 16 and min(found["add"]) >= 10
    assert "; add 1 run" in run(*CORNER, "--candidates", "3^3").stdout


def test_runs_are_added_to_an_estimable_design():
    X = matrix_of("3^2", "quadratic")
    assert td.lost(X, [0], candidates=X).add == ()
    result = td.lost(X, [0], candidates=X, add=2)
    pairs = combinations_with_replacement(range(1, 9), 2)
    best = max(td.d_efficiency(X.take([*range(1, 9), *pair])) for pair in pairs)
    assert result.added.d == pytest.approx(best) and 0 not in result.add


def test_a_point_that_also_succeeded_may_be_offered():
    X = td.model_matrix({"x": [0, 0, 1, 2, 2, 2]}, "linear")
    assert td.lost(X, [0], candidates={"x": [0, 1, 2]}, add=1).add == (0,)
    assert td.lost(X, [0, 1], candidates={"x": [0, 0, 1, 2]}, add=1).add == (2,)


@pytest.mark.parametrize(
    "options, message",
    [
        (("--add", 1), "--candidates"),
        (("--candidates", "Time=-1,1; Temp=-1,1; Conc=-1,1"), "at which runs were lost"),
        (("--candidates", "2^3"), "no factor Time"),
        (("--candidates", "3^3", "--drop", "3-6", "--add", 1), "needs at least"),
        (("--candidates", "3^3", "--nuisance", "Time", "--model", "Time*Temp"), "--blocks"),
    ],
)
def test_refusals(options, message):
    assert message in run(*CORNER, *options, status=2).stderr


def test_the_new_runs_are_set_beside_the_design_as_planned():
    assert "before the loss      16         42.99" in run(*CORNER, "--candidates", GRID).stdout
    X = td.model_matrix({"tool": list("aabbcc"), "x": [0, 1] * 3}, "x")
    assert td.lost(X, [4, 5], candidates={"tool": ["a", "b"], "x": [0, 1]}, add=1).add


@pytest.mark.parametrize("steps, still_weak", [(2, True), (5, False)])
def test_new_runs_that_do_not_mend_the_design_are_not_passed_off_as_a_cure(steps, still_weak):
    """The corners lie on the circle of the remaining runs, and so cannot stand for its centre."""
    candidates = f"time=80:90:{steps}; temp=170:180:{steps}"
    request = "lost", CASES / "ccd-centre-lost.csv", "--model", "quadratic", "--candidates"
    assert run_json(*request, candidates)["still_weak"] is still_weak
    assert ("leaves it weak" in run(*request, candidates).stdout) is still_weak


def test_weakness_that_a_cap_left_unchecked_is_not_denied(monkeypatch):
    monkeypatch.setattr(verdict, "_INVERSE_SECONDS", 0)
    request = "lost", CASES / "ccd-centre-lost.csv", "--model", "quadratic", "--candidates"
    candidates = "time=80:90:2; temp=170:180:2"
    assert run_json(*request, candidates)["still_weak"] is None
    assert "too large to check" in run(*request, candidates).stdout


def test_weakness_is_not_denied_where_the_candidates_lack_a_lost_level():
    X = td.model_matrix({"tool": list("aabbcc"), "x": [0, 1] * 3}, "tool + x")
    result = td.lost(X, [4, 5], candidates={"tool": list("aabb"), "x": [0, 1] * 2}, add=1)
    assert result.still_weak is None
    assert "lack a level that a lost run had" in repr(result)
