from fractions import Fraction
from functools import cache
from math import comb

import pytest

import toricdesign as td
from tests.selection.oracle import Oracle, estimable_rows
from tests.support import matrix_of
from toricdesign.selection import run_order


@pytest.mark.parametrize("seed", range(25))
def test_a_small_design_gets_the_best_order(seed):
    rows, _ = estimable_rows(seed, 8)
    oracle, result = Oracle(rows), td.order(rows)

    def robustness(runs):
        return Fraction(oracle.count(runs), comb(len(runs), oracle.p) or 1)

    @cache
    def best(runs):
        if len(runs) == oracle.p or not robustness(runs):
            return robustness(runs) or -len(rows)
        return robustness(runs) + max(best(runs - {run}) for run in runs)

    assert sorted(result.order) == list(range(len(rows))) and result.optimal
    prefixes = [robustness(result.order[: k + 1]) for k in range(len(rows))]
    assert list(result.robustness_by_prefix) == prefixes and prefixes[oracle.p - 1] == 1
    assert sum(prefixes) == best(frozenset(range(len(rows))))


def test_the_heuristic_matches_the_proof(monkeypatch):
    X = matrix_of("2^4")
    proved = td.order(X)
    monkeypatch.setattr(run_order, "DEFAULT_SECONDS", 0.002)
    monkeypatch.setattr(run_order, "_PASS_SECONDS", 0.04)
    found = td.order(X)
    assert proved.optimal and not found.optimal
    assert sum(found.robustness_by_prefix) == sum(proved.robustness_by_prefix)


def test_long_prefixes_are_chosen_by_sampling(monkeypatch):
    monkeypatch.setattr(run_order, "TASK_SECONDS", 0.0006)
    monkeypatch.setattr(run_order, "_PASS_SECONDS", 0.02)
    result = td.order(matrix_of("2^5"))
    assert sorted(result.order) == list(range(32)) and result.exact
    assert result.robustness_by_prefix[5] == 1
    assert result.robustness_by_prefix[17] > 0.66 > result.robustness_by_prefix[-1]


def test_a_saturated_design_has_one_useful_prefix():
    result = td.order(matrix_of("pb8.csv"))
    assert result.robustness_by_prefix == (0,) * 7 + (1,)
    assert "replaces randomisation" in repr(result)


def test_designs_that_cannot_be_ordered():
    with pytest.raises(td.InputError, match="cannot estimate the model in any order"):
        td.order(matrix_of("2^3").take(range(4)))
    with pytest.raises(td.TooLargeError, match="search first"):
        td.order(matrix_of("2^30"))
