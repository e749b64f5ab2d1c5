"""The one information matrix, against the textbook Xᵗ(I + R·ZZᵗ)⁻¹X for random blocks."""

import random
from fractions import Fraction
from itertools import combinations
from math import inf, prod

import numpy as np
import pytest

import toricdesign as td
from tests.analysis.oracle import fractions, inverse_and_determinant, random_surface
from tests.support import CASES, matrix_of
from toricdesign.analysis.estimand import as_estimand
from toricdesign.analysis.information import Information
from toricdesign.analysis.loss.precision import precision_after_loss
from toricdesign.analysis.loss.units import units_of
from toricdesign.model.region import region_of
from toricdesign.repair.verdict import judge_loss

RATIOS = [Fraction(1), Fraction(7, 3), Fraction(1, 10), Fraction(1000)]


def textbook_matrix(rows, blocks, ratio, lost=()):
    kept = [i for i in range(len(rows)) if i not in lost]
    covariance = fractions(
        [[(i == j) + ratio * (blocks[i] == blocks[j]) for i in kept] for j in kept]
    )
    left = fractions(rows[kept])
    return left.T @ inverse_and_determinant(covariance)[0] @ left


def textbook_figures(X, blocks, ratio, lost):
    """D, A, I and the inflation."""
    rows, weights, p = X.contrasts.array, X.contrasts.weights, X.parameters
    if not (left := X.runs - len(lost)):
        return 0, 0, inf, inf
    inverse, determinant = inverse_and_determinant(textbook_matrix(rows, blocks, ratio, lost))
    if not determinant:
        return 0, 0, inf, inf
    growth = (inverse @ textbook_matrix(rows, blocks, ratio)).astype(float)
    return (
        100 * float(determinant * prod(weights)) ** (1 / p) / left,
        float(100 * p / (left * sum(inverse.diagonal() / weights))),
        float((region_of(X).moments * inverse).sum()),
        np.linalg.eigvals(growth).real.max(),
    )


def in_random_blocks(seed):
    design, model, blocks = random_surface(seed)
    X, ratio = td.model_matrix(design, model), RATIOS[seed % len(RATIOS)]
    return as_estimand(X).with_random_blocks(blocks, ratio), (X, blocks, ratio)


def whole_plots():
    X = td.model_matrix(td.read_design(CASES / "whole-plots.csv"), "oven + x + z")
    return X, [run // 4 for run in range(16)]


def test_a_split_plot_has_its_published_figures():
    X, plots = whole_plots()
    information = Information(as_estimand(X).with_random_blocks(plots, Fraction(1)))
    assert information.figures().d == pytest.approx(44.7214, abs=1e-4)
    assert information.figures().i == pytest.approx(0.4583, abs=1e-4)
    assert information.figures([0]).d == pytest.approx(45.29, abs=0.01)


def test_a_ratio_of_zero_is_no_blocks():
    X, plots = whole_plots()
    assert Information(as_estimand(X).with_random_blocks(plots, Fraction(0))).figures().d == 100


@pytest.mark.parametrize("blocks, ratio", [([0] * 15, 1), ([0] * 16, -1)])
def test_bad_random_blocks(blocks, ratio):
    with pytest.raises(td.InputError, match=r"block|ratio"):
        as_estimand(whole_plots()[0]).with_random_blocks(blocks, Fraction(ratio))


@pytest.mark.parametrize("seed", range(8))
def test_the_schur_complement_is_the_textbook_matrix(seed):
    estimand, (X, blocks, ratio) = in_random_blocks(seed)
    matrix, scale = Information(estimand).matrix()
    assert (matrix == scale * textbook_matrix(X.contrasts.array, blocks, ratio)).all()


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("lose_by", [None, "block"])
def test_every_loss_from_random_blocks(seed, lose_by):
    estimand, problem = in_random_blocks(seed)
    units = units_of(estimand.X, lose_by)
    for row in precision_after_loss(estimand, 2, units=units):
        losses = map(units.runs, combinations(range(len(units)), row.lost))
        d, a, i, inflation = np.array([textbook_figures(*problem, lost) for lost in losses]).T
        assert row.fatal == (d == 0).sum()
        worst = row.worst_d, row.worst_a, row.worst_i, row.inflation
        assert worst == pytest.approx((d.min(), a.min(), i.max(), inflation.max()))
        means = row.mean_d, row.mean_a, 1 / row.mean_i
        assert means == pytest.approx((d.mean(), a.mean(), (1 / i).mean()))


@pytest.mark.parametrize("seed", range(8))
def test_the_verdict_on_runs_lost_from_random_blocks(seed):
    estimand, problem = in_random_blocks(seed)
    lost = random.Random(seed).sample(range(estimand.X.runs), 1 + seed % 3)
    verdict = judge_loss(estimand, lost, None, False)
    found = verdict.after.d, verdict.after.a, verdict.after.i, verdict.inflation
    assert found == pytest.approx(textbook_figures(*problem, lost))


@pytest.mark.parametrize("ratio", RATIOS)
def test_both_views_agree_on_a_large_loss_from_random_blocks(ratio):
    X, blocks = matrix_of("5^2", "quadratic"), [run % 4 for run in range(25)]
    information, lost = (
        Information(as_estimand(X).with_random_blocks(blocks, ratio)),
        range(1, 21, 2),
    )
    assert information.is_large(len(lost))
    expected = textbook_figures(X, blocks, ratio, lost)
    assert (*information.figures(lost), information.inflation(lost)) == pytest.approx(expected)
    assert information.floats.harm_of_large(lost) == pytest.approx(information.harm(lost))


def test_fixed_blocks_are_eliminated_together_with_random_ones():
    days, plots = [run // 6 for run in range(12)], [run // 3 for run in range(12)]
    design = td.Design({"x": [0, 1, 4, 2, 2, 3, 0, 0, 1, 4, 3, 1], "day": days})
    estimand = as_estimand(td.model_matrix(design, "x + I(x^2)"), "day")
    information = Information(estimand.with_random_blocks(plots, Fraction(2)))
    inverse = inverse_and_determinant(textbook_matrix(estimand.array, plots, 2, [0, 7]))[0]
    judged = inverse.diagonal()[estimand.nuisance :]
    assert information.variance_sum([0, 7]) == sum(judged / estimand.weights)


@pytest.mark.parametrize("with_moments", [False, True])
def test_sensitivity_is_a_positive_multiple(with_moments):
    X = matrix_of("3x4", "quadratic").take(range(1, 11))
    rows, moments = fractions(X.contrasts.array), region_of(X).moments
    inverse = inverse_and_determinant(rows.T @ rows)[0]
    expected = inverse @ moments @ inverse if with_moments else inverse
    found = fractions(Information(X).sensitivity(moments if with_moments else None))
    assert found[0, 0] > 0 and (found * expected[0, 0] == expected * found[0, 0]).all()


def test_a_runs_leverage_is_the_share_of_the_determinant_that_goes_with_it():
    information = Information(matrix_of("3x4", "quadratic").take(range(1, 11)))
    shares = (information.determinant([run]) / information.determinant() for run in range(10))
    assert information.leverages() == tuple(1 - share for share in shares)
