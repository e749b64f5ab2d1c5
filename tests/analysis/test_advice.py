"""Degrees of freedom and aliasing, against the textbook formulas in doubles."""

from fractions import Fraction
from itertools import combinations

import numpy as np
import pytest

import toricdesign as td
from toricdesign.analysis.aliasing.alias_matrix import aliasing_of
from toricdesign.analysis.degrees_of_freedom import degrees_of_freedom
from toricdesign.analysis.estimand import as_estimand
from toricdesign.wording.advice import advice_facts


def scaled(X):
    return X.contrasts.array.astype(float) * np.sqrt([float(w) for w in X.contrasts.weights])


def facts(X):
    return dict(advice_facts(degrees_of_freedom(X), aliasing_of(X)))


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("blocks", ["none", "fixed", "random"])
@pytest.mark.parametrize(
    ("levels", "model", "whole"),
    [
        ((2, 3, 4), "main", "2fi"),
        ((2, 3, 2, 2), "A*B + C + D", "2fi"),
        ((3, 4, 5), "linear", "interaction"),
        ((3, 3, 4), "I(A)*I(B) + C + I(A^2)", "(I(A) + I(B) + C)^2 + I(A^2)"),
    ],
)
def test_both_match_the_formulas(levels, model, whole, blocks, seed):
    design, rng = td.full_factorial(*levels), np.random.default_rng(seed)
    rows, of_runs = rng.integers(design.runs, size=36).tolist(), np.arange(36) % 3
    X, larger = (td.model_matrix(design, name).take(rows) for name in (model, whole))
    names = X.contrasts.names
    F, X2 = scaled(X), scaled(larger)[:, [x not in names for x in larger.contrasts.names]]
    mains = [j for j, term in enumerate(X.contrasts.terms) if term in design.names]
    estimand, Z, V = as_estimand(X), np.eye(3)[of_runs], np.eye(36)
    if blocks == "fixed":
        estimand, F = estimand.with_fixed_blocks(of_runs), np.hstack([F, Z[:, 1:]])
    elif blocks == "random":
        estimand, V = estimand.with_random_blocks(of_runs, Fraction(3, 2)), V + 1.5 * Z @ Z.T
    weighted = np.linalg.solve(V, F).T
    A = np.linalg.solve(weighted @ F, weighted @ X2)[mains]

    aliasing = aliasing_of(estimand)
    assert float(aliasing.size.sum_of_squares) == pytest.approx((A**2).sum())
    assert aliasing.max_alias == pytest.approx(abs(A).max())
    points = len(set(rows if blocks == "none" else zip(rows, of_runs, strict=True)))
    assert degrees_of_freedom(estimand) == (36 - points, points - F.shape[1])


def test_runs_that_differ_in_a_factor_outside_the_model_are_not_repeats():
    X = td.model_matrix(td.full_factorial(2, 2, 2), "A + B")
    assert degrees_of_freedom(X) == (0, 5)


def test_a_raw_matrix_has_degrees_of_freedom_and_no_aliasing():
    X = [[1, 0], [1, 0], [1, 1], [1, 2]]
    assert facts(X) == {"degrees of freedom": "1 for pure error, 1 for lack of fit"}


def test_a_model_with_every_interaction_has_nothing_to_measure():
    assert aliasing_of(td.model_matrix(td.full_factorial(2, 2, 3), "2fi")).max_alias is None


def test_a_design_that_cannot_estimate_its_model_has_nothing_to_measure():
    X = td.model_matrix(td.full_factorial(2, 2, 2)).take([0, 1, 2, 3, 3])
    assert facts(X) == {"degrees of freedom": "1 for pure error, 1 for lack of fit"}


def test_the_words_name_the_worst_pair():
    half = td.model_matrix(td.full_factorial(2, 2, 2)).take([0, 3, 5, 6])
    assert facts(half)["aliasing"] == "at most 1 (A with B:C and 2 more); sum of squares 3"
    assert facts(td.full_factorial(2, 2, 2))["aliasing"].startswith("none")


def test_irrational_levels_are_exact():
    axial = ["-sqrt(2)", "sqrt(2)", 0, 0]
    design = td.Design({"x": [-1, 1, 1, *axial], "z": [-1, -1, 1, *axial[::-1]]})
    F = scaled(X := td.model_matrix(design, "linear"))
    products = np.array([F[:, i] * F[:, j] for i, j in combinations((1, 2), 2)]).T
    A = np.linalg.lstsq(F, products)[0][1:]
    assert aliasing_of(X).max_alias == pytest.approx(abs(A).max())


def test_very_many_factors_are_left_out_and_say_so():
    levels = np.random.default_rng(0).integers(2, size=(150, 170))
    design = td.Design({f"x{j}": column.tolist() for j, column in enumerate(levels)})
    assert facts(design)["aliasing"].startswith("not worked out")
