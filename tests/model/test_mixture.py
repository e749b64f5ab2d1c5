"""Noticing mixtures, and Scheffé's models."""

from fractions import Fraction

import numpy as np
import pytest

import toricdesign as td
from tests.support import CASES, matrix_of, run, run_json
from toricdesign.model.matrix import mixture_of

pytestmark = pytest.mark.filterwarnings("ignore::toricdesign.DesignWarning")


@pytest.mark.parametrize(
    ("name", "exact"), [("exact", True), ("computed", True), ("float32", True), ("thirds", False)]
)
def test_mixtures_in_files(name, exact):
    path = CASES / f"mixture-{name}.csv"
    mixture = mixture_of(matrix_of(str(path), "linear"))
    assert (mixture.components, mixture.total, mixture.exact) == (("a", "b", "c"), 1, exact)
    told = run("matrix", path, "--model", "linear").stderr
    assert "Use --model scheffe1" in told
    assert ("estimable only through rounding" in told) != exact


def test_components_are_found_among_other_factors():
    blends = [(60, 0, 0), (0, 60, 0), (0, 0, 60), (20, 20, 20), (30, 30, 0), (10, 0, 50)]
    runs = [(heat, a, b, heat / 10, c) for a, b, c in blends for heat in (160, 180)]
    mixture = mixture_of(td.model_matrix(runs, "linear"))
    assert (mixture.components, mixture.total) == (("B", "C", "E"), 60)


@pytest.mark.parametrize("name", ["3^3", "bb3", "L9", "L18", "3^3-1", "2^3", "blocks:12,13,23"])
def test_other_designs_are_no_mixtures(name):
    assert mixture_of(matrix_of(name)) is None
    with pytest.raises(td.InputError, match="needs a mixture"):
        matrix_of(name, "scheffe1")


def test_one_stray_run_in_many_is_noticed():
    runs = [(k, 9000 - k) for k in range(9001)] + [(4000, 3000)]
    assert mixture_of(td.model_matrix(runs, "1")) is None


def test_scheffe_columns():
    X = matrix_of("mixture3:steps=3,total=3", "scheffe3")
    assert X.columns == ("A", "B", "C", "A:B", "A:C", "B:C", "A:B:C")
    assert X.array.tolist() == [[a, b, c, a * b, a * c, b * c, a * b * c] for a, b, c in X.design]
    counted = run_json("robustness", CASES / "mixture-exact.csv", "--model", "scheffe1")
    assert Fraction(counted["saturated"], counted["subsets"]) == Fraction(33, 35)


@pytest.mark.parametrize(
    ("model", "p"),
    [
        ("scheffe1", 3 + 1 + 2),
        ("scheffe2", 6 + 1 + 2),
        ("scheffe2 + scheffe1:heat + I(heat^2)", 6 + 3 + 1),
        ("scheffe2*tool", 6 * 3),
        ("scheffe1*heat*tool", 3 * 2 * 3),
    ],
)
def test_process_factors(model, p):
    X = matrix_of("mixture3:steps=2; heat=160:180:3; tool=u,v,w", model)
    assert X.parameters == X.rank == np.linalg.matrix_rank(X.contrasts.array) == p


def test_a_constraint_can_make_a_mixture():
    grid = "oil=0:1:11; wax=0:0.5:6; water=0:1:11"
    shown = run_json("matrix", grid, "--model", "scheffe2", "--where", "oil + wax + water == 1")
    assert (shown["runs"], shown["parameters"], shown["rank"]) == (51, 6, 6)


def test_text_factors_are_categorical_in_polynomial_models():
    X = matrix_of(str(CASES / "mixed-quadratic.csv"), "quadratic")
    assert X.parameters == X.rank == 9
    assert ("factors", "Temp, Time numeric; Tool categorical") in X.describe()
