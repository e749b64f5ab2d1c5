"""Model matrices, against those of formulaic and against the definitions."""

import random
from fractions import Fraction

import formulaic
import numpy as np
import pandas as pd
import pytest
import sympy

import toricdesign as td
from tests.support import REFERENCE, brute_rank, matrix_of
from toricdesign.model.matrix import as_model_matrix
from toricdesign.model.symbolic_level import with_symbol

RNG = random.Random(0)
FRAME = pd.DataFrame(
    {
        name: RNG.choices(levels, k=70)
        for name, levels in {
            "A": "ab",
            "B": "uvw",
            "D": "pq",
            "x": [-2, 0, 1, 3, 4],
            "z": [1, 2, 5, 7],
        }.items()
    }
)
DESIGN = td.Design(FRAME, factors=list(FRAME))


def same_span(one, two):
    ranks = {
        sympy.polys.matrices.DomainMatrix.from_list(m.tolist(), sympy.QQ).rank()
        for m in (one, two, np.hstack([one, two]))
    }
    return len(ranks) == 1


def check_against_formulaic(model, formula):
    ours = td.model_matrix(DESIGN, model)
    theirs = np.asarray(formulaic.model_matrix(formula, FRAME)).astype(np.int64)
    assert same_span(ours.array, theirs)
    assert same_span(ours.array, ours.contrasts.array)
    assert ours.parameters == len(ours.columns) == len(ours.contrasts.names) == theirs.shape[1]


@pytest.mark.parametrize(
    "formula",
    [
        *("1", "A", "A + B*D", "(A+B+D)^2", "(A+B+D)**3 - A:B", "A:B", "0 + A", "A + B - 1"),
        *("-1 + A:B", "A/B", "(A+D)/B", "B %in% A", "x + I(x**2)", "A:x", "A*x", "0 + B:x"),
        *("C(x) + z", "C(z):x", "x:z + I(x**3)", "I(x*z - 2) + I((x+1)**2)", "A:B:D + A"),
        *("(A+B):(D+x)", "I(x**2):B + x", "A + A", "A - B", "0 + x", "0 + A + 1"),
    ],
)
def test_formulas(formula):
    check_against_formulaic(formula, formula)


@pytest.mark.parametrize("seed", range(40))
def test_random_formulas(seed):
    rng = random.Random(seed)

    def formula(depth):
        if not depth or rng.random() < 0.2:
            return rng.choice(list(FRAME))
        return f"({formula(depth - 1)} {rng.choice('++*:')} {formula(depth - 1)})"

    text = rng.choice(["", "0 + "]) + formula(3)
    check_against_formulaic(text, text)


@pytest.mark.parametrize(
    ("model", "factors", "formula"),
    [
        ("main", "A x", "A + C(x)"),
        ("2fi", "A B z", "(A + B + C(z))**2"),
        ("3fi", "A B D", "A*B*D"),
        ("linear", "x z", "x + z"),
        ("interaction", "x z", "x*z"),
        ("quadratic", "x z", "x*z + I(x**2) + I(z**2)"),
    ],
)
def test_named_models(model, factors, formula):
    ours = td.model_matrix(DESIGN.select(factors.split()), model)
    assert same_span(ours.array, np.asarray(formulaic.model_matrix(formula, FRAME)).astype(int))


@pytest.mark.parametrize("case", REFERENCE, ids=lambda c: f"{c['design']} {c['model']}")
def test_reference_sizes(case):
    X = matrix_of(case["design"], case["model"])
    assert (X.runs, X.parameters, X.rank) == (case["runs"], *[case["parameters"]] * 2)


def test_the_indicator_coding_drops_the_last_level():
    X = td.model_matrix(td.full_factorial(2, 3))
    assert X.columns == ("(Intercept)", "A[0]", "B[0]", "B[1]")
    assert X.array.tolist() == [[1, a == 0, b == 0, b == 1] for a in range(2) for b in range(3)]


def test_a_factorial_is_categorical_unless_inside_i():
    design = td.full_factorial(4)
    assert [td.model_matrix(design, text).parameters for text in ("A", "I(A)")] == [4, 2]
    assert td.model_matrix(td.Design(list(design)), "A").parameters == 2
    assert ("factors", "A numeric") in td.model_matrix(design, "I(A)").describe()


def test_decimals_are_exact_and_columns_are_scaled():
    X = td.model_matrix({"x": [0.1, 0.2, 0.3], "z": ["1/3", 1, 10**30]}, "0 + I(x^2) + z + I(1/x)")
    assert X.array.tolist() == [[1, 1, 30], [4, 3, 15], [9, 3 * 10**30, 10]]
    line = td.model_matrix({"x": [0.1, 0.2, 0.3], "z": [0.3, 0.6, 0.9]}, "linear")
    assert line.rank == 2


def test_products_past_64_bits():
    x = [2**31, 2**32 + 1, -(2**40)]
    X = td.model_matrix({"x": x, "z": x[::-1]}, "0 + x:z + I(x^3)")
    assert X.array.tolist() == [[a**3, a * b] for a, b in zip(x, x[::-1], strict=True)]


def test_names_of_any_kind():
    design = {"oil temp": [0, 1, 2], "run.rate": [1, 0, 0], "é": [0, 0, 1], "C": [0, 1, 0]}
    X = td.model_matrix(design, "I(`oil temp`^2) + run.rate + é + C(C)")
    assert X.columns == ("(Intercept)", "oil temp^2", "run.rate", "é", "C[0]")


def test_p_does_not_drop_with_the_runs():
    X = td.model_matrix(td.full_factorial(3, 3)).take([8, 0, 1]).take([0, 2])
    assert (X.parameters, X.rank, list(X.run_numbers)) == (5, 2, [9, 2])
    assert list(X.design) == [(2, 2), (0, 1)]


@pytest.mark.parametrize("model", ["main", "2fi", "3fi", "A + B*C", "A:B", "0 + B", "A/C"])
def test_a_full_factorial_has_d_efficiency_100(model):
    assert td.d_efficiency(td.model_matrix(td.full_factorial(2, 3, 4), model)) == pytest.approx(100)


def test_d_efficiency_scales_numeric_factors_to_the_unit_interval():
    coded = td.named_design("bb3")
    natural = td.Design([(100 + 25 * a, 0.5 + b / 4, 7 * c) for a, b, c in coded])
    X = np.asarray(
        formulaic.model_matrix("(A+B+C)**2 + I(A**2) + I(B**2) + I(C**2)", coded.to_pandas())
    )
    expected = 100 * np.linalg.det(X.T @ X) ** (1 / 10) / 15
    assert td.d_efficiency(td.model_matrix(natural, "quadratic")) == pytest.approx(expected)


@pytest.mark.parametrize(
    "template",
    [
        "{}",
        "A + {}",
        "I({})",
        "C({})",
        "C(A, {})",
        "{{{}}}",
        "I(x + {})",
        "I(`x`.real + {})",
        "np.log({})",
        "I([{} for _ in 'a'])",
    ],
)
def test_a_formula_is_never_run(tmp_path, template):
    code = f"__import__('pathlib').Path({str(tmp_path / 'ran')!r}).touch()"
    with pytest.raises(td.InputError):
        td.model_matrix(DESIGN, template.format(code))
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("model", "cause"),
    [
        ("A + Q", "unknown factor 'Q'"),
        ("A + X", "did you mean x"),
        ("quadratc", "did you mean quadratic"),
        ("I(A^2)", "text levels"),
        ("x + x^2", r"write I\(x\^2\)"),
        ("I(x^0.5)", "whole number"),
        ("I(1/x)", "divides by zero at x = 0"),
        ("exp(x)", "only functions"),
        ("A +", "cannot use the formula"),
        ("0", "no terms"),
        ("", "a model is"),
    ],
)
def test_faults_are_named(model, cause):
    with pytest.raises(td.InputError, match=cause):
        np.asarray(td.model_matrix(DESIGN, model))


def test_a_one_level_factor_is_named_where_the_model_uses_it():
    with pytest.raises(td.InputError, match="'B' has only one level"):
        td.model_matrix([[0, 5], [1, 5]])
    assert td.model_matrix([[0, 5], [1, 5]], "A").rank == 2


@pytest.mark.parametrize(
    "model",
    [
        "I(A^9^9^9)",
        "I(A^100 * A^100)",
        ":".join(f"I(A^{k})" for k in range(90, 100)),
        "I(" + "-" * 500 + "A)",
        "(A+" * 500 + "B" + ")" * 500,
        "A+" * 20_000 + "A",
        ".^20",
        "*".join("ABCDEFGHIJKLMNOPQRST"),
    ],
    ids=range(8),
)
def test_limits(model):
    with pytest.raises(td.TooLargeError):
        td.model_matrix(td.full_factorial(*[2] * 20), model)


def test_raw_matrices():
    X = as_model_matrix([[1, Fraction(1, 2), 2], [1, 0.25, 2], [1, 1, 2]])
    assert X.array.tolist() == [[1, 2, 2], [1, 1, 2], [1, 4, 2]]
    assert X.parameters == brute_rank(X.array) == 2
    assert "rank 2" in X.notes[0]
    assert as_model_matrix(sympy.Matrix([[1], [sympy.Rational(1, 3)]])).array.tolist() == [[3], [1]]
    assert as_model_matrix(np.array([[2**64 - 1]], np.uint64)).array.tolist() == [[2**64 - 1]]
    with pytest.raises(td.InputError, match="call model_matrix first"):
        as_model_matrix(FRAME)
    with pytest.warns(td.DesignWarning, match="no intercept"):
        as_model_matrix(FRAME[["x", "z"]])


def test_a_symbol_removes_only_the_caution_about_its_own_factor(tmp_path):
    path = tmp_path / "runs.csv"
    path.write_text("x,z\n-1,1\n1,2\n0,low\n-a,1\na,2\n0,1\n")
    with pytest.warns(td.DesignWarning):
        design = td.read_design(path, factors=["x", "z"])
    assert sum("among numbers" in note for note in design.notes) == 2
    (kept,) = (note for note in with_symbol(design, "a").notes if "among numbers" in note)
    assert kept.startswith("z has the text")
