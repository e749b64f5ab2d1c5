import subprocess
import sys
from math import comb, inf

import numpy as np
import pytest

import toricdesign as td
from tests.analysis.oracle import Oracle, random_surface
from tests.support import ROOT, TARGETS, matrix_of, random_rows
from toricdesign.analysis.estimand import as_estimand
from toricdesign.analysis.information import Information
from toricdesign.analysis.loss.breakdown import smallest_fatal_loss
from toricdesign.analysis.loss.precision import precision_after_loss
from toricdesign.analysis.loss.units import units_of
from toricdesign.model.matrix import raw_matrix
from toricdesign.model.region import region_of
from toricdesign.runtime import work


def assert_agrees(rows, oracle, groups):
    for row in rows:
        by_loss = oracle.after_each_loss(groups, row.lost)
        d, a, i, inflation = np.array(list(by_loss.values())).T
        assert row.exact and (row.losses, row.fatal) == (len(by_loss), (i == inf).sum())
        worst = (row.worst_d, row.worst_a, row.worst_i, row.inflation)
        assert worst == pytest.approx((d.min(), a.min(), i.max(), inflation.max()), rel=1e-7)
        means = (row.mean_d, row.mean_a, 1 / row.mean_i)
        assert means == pytest.approx((d.mean(), a.mean(), (1 / i).mean()), rel=1e-7)
        assert by_loss[row.worst_runs].d == pytest.approx(d.min())
        assert row.weak == (100.0001 < inflation.max() < inf)


@pytest.mark.parametrize("case", TARGETS["precision"], ids=lambda case: case["design"])
def test_target_values(case):
    found = precision_after_loss(matrix_of(case["design"], case["model"])).to_dict()
    for row, expected in zip(
        found["precision_after_loss"], case["precision_after_loss"], strict=True
    ):
        assert {key: row[key] for key in expected} == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("nuisance", [None, "block"])
@pytest.mark.parametrize("lose_by", [None, "block"])
def test_natural_units_replicates_and_blocks(seed, nuisance, lose_by):
    design, model, blocks = random_surface(seed)
    estimand = as_estimand(td.model_matrix(design, model), nuisance)
    X, units = estimand.X, units_of(estimand.X, lose_by)
    oracle = Oracle(X, region_of(X).moments, blocks if nuisance else None)
    groups = [units.runs([i]) for i in range(len(units))]
    rows = precision_after_loss(estimand, 2, units=units)
    if estimand.estimable:
        assert_agrees(rows, oracle, groups)
    else:
        assert oracle.figures(()).d == 0 and all(row.fatal == row.losses for row in rows)


@pytest.mark.parametrize("nuisance", [None, "block"])
def test_groups_that_outnumber_the_parameters(nuisance):
    blocks = [1] * 9 + [2] * 10 + [3] * 5 + [4] * 2
    design = td.Design({"x": [*[0, 1, 5] * 3, *[1, 2] * 5, *[5] * 5, 0, 7], "block": blocks})
    estimand = as_estimand(td.model_matrix(design, "x + I(x^2)"), nuisance)
    X, units = estimand.X, units_of(estimand.X, "block")
    oracle = Oracle(X, region_of(X).moments, blocks if nuisance else None)
    groups = [units.runs([i]) for i in range(4)]
    assert_agrees(precision_after_loss(estimand, 3, units=units), oracle, groups)


@pytest.mark.parametrize("seed", range(40))
def test_raw_matrices_with_huge_entries(seed):
    X = raw_matrix(random_rows(seed, 7))
    if X.parameters:
        oracle = Oracle(X, region_of(X).moments)
        assert_agrees(precision_after_loss(X, 2), oracle, [(i,) for i in range(X.runs)])
    else:
        assert precision_after_loss(X)[0].fatal == 1


@pytest.mark.parametrize(
    "alpha, inflation", [("1.4", 2451.5), ("1.414", 1.1e7), ("1.41421", 3.94e10)]
)
def test_a_nearly_fatal_loss_is_weak_and_not_fatal(alpha, inflation):
    X = matrix_of(f"ccd2:center=2,alpha={alpha}", "quadratic")
    row = precision_after_loss(X, 2)[2]
    assert (row.fatal, row.weak, row.inflation_runs) == (0, True, (8, 9))
    assert row.inflation == pytest.approx(inflation, rel=0.01)


def test_at_the_true_root_that_loss_is_fatal():
    exact = precision_after_loss(matrix_of("ccd2:center=2,alpha=sqrt(2)", "quadratic"), 2)
    near = precision_after_loss(matrix_of("ccd2:center=2,alpha=1.41421", "quadratic"), 1)
    assert (exact[2].fatal, exact[2].worst_runs) == (1, (8, 9))
    for key in ("worst_d", "mean_d", "worst_a", "worst_i", "inflation"):
        assert getattr(exact[1], key) == pytest.approx(getattr(near[1], key), rel=1e-4)


def test_an_inflation_of_exactly_100_is_not_weak():
    for rows, weak in (([1, 3, 3, 9], False), ([1, 3, 3, 9, 1], True)):
        X = raw_matrix([[x] for x in rows])
        assert Information(X).inflation_exceeds(range(1, len(rows))) == weak
        assert td.lost(X, range(1, len(rows))).weak == weak


def test_too_many_losses_are_searched_and_sampled():
    X = matrix_of("3^5", "quadratic").take(np.random.default_rng(0).choice(243, 70))
    exact, quick = precision_after_loss(X)[3], precision_after_loss(X, seconds=0.03)
    assert exact.exact and not quick[3].exact and quick[3].losses == comb(70, 3)
    assert quick[3].worst_d == exact.worst_d
    assert abs(quick[3].mean_d - exact.mean_d) < 2 * quick[3].mean_d_margin
    assert "too many losses" in repr(quick) and "≤" in repr(quick)


def test_a_table_that_a_cap_cut_short_says_so():
    X = matrix_of("2^5")
    short, whole = (precision_after_loss(X, 6, seconds=0, whole=flag) for flag in (False, True))
    assert (len(short), short.cut_short, short.to_dict()["precision_cut_short"]) == (4, True, True)
    assert "would take too long" in repr(short)
    assert (len(whole), whole.cut_short) == (7, False)
    assert "precision_cut_short" not in whole.to_dict()


def test_a_table_that_ends_where_every_loss_is_fatal_is_not_cut_short():
    table = precision_after_loss(matrix_of("2^3"), 6, seconds=0.1)
    assert (len(table), table.cut_short) == (5, False)


def test_the_work_counts_against_the_callers_cap():
    X = matrix_of("2^6")
    assert work.attempt(0.001, lambda: precision_after_loss(X)) is None
    assert work.attempt(10, lambda: precision_after_loss(X))[3].exact


def test_a_rare_fatal_loss_is_met_without_trying_all():
    X = td.model_matrix({"x": ["a"] * 400 + ["b"] * 3})
    row = precision_after_loss(X, seconds=0.2)[3]
    assert (row.exact, row.fatal, row.worst_runs) == (False, 1, (400, 401, 402))


def test_the_breakdown_number_is_bounded_on_both_sides():
    found = smallest_fatal_loss(matrix_of("2^7"), seconds=0.05)
    assert not found.exact and 2 < found.at_least < found.value == 64
    assert "not proved" in found.summary().headline


def test_a_small_fatal_loss_is_found_where_elimination_is_slow():
    assert smallest_fatal_loss(matrix_of("pb64:fold"), seconds=0.02).value == 4


def test_small_jobs_do_not_load_numba():
    code = (
        "import sys, toricdesign as td; X = td.model_matrix(td.full_factorial(3, 3), 'quadratic');"
        " repr(td.robustness(X)), td.loss_profile(X), td.lost(X, [0]);"
        " print('numba' in sys.modules)"
    )
    done = subprocess.run([sys.executable, "-c", code], cwd=ROOT, check=True, capture_output=True)
    assert done.stdout.strip() == b"False"
