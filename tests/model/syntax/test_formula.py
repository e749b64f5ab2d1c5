"""Formulas, against what R made of them. record_r.py wrote the record, so R is not needed here."""

import json

import numpy as np
import pytest

import toricdesign as td
from tests.model.syntax.record_r import NAMES, NESTED, RECORD, formulas, runs
from tests.support import CASES, matrix_of, run_json

RECORDED = {formula: rest for formula, *rest in json.loads(RECORD.read_text())["formulas"]}
DESIGN = td.Design([run[:-1] for run in runs()], names=NAMES)
RESPONSE = np.array([run[-1] for run in runs()], float)

# Each is in the manual's list of differences, with the formula that it means here.
DIFFERENCES = {
    "A + B + -B": "A",
    "x - (B - 1)": "x - 1",
    "1*A": "A",
    "0 + poly(x, 2)": "0 + x + I(x^2)",
    "x^2": None,
}


def span(formula):
    columns = td.model_matrix(DESIGN, formula).contrasts.array.astype(float)
    columns /= np.linalg.norm(columns, axis=0).clip(1)
    fit, _, rank, _ = np.linalg.lstsq(columns, RESPONSE, rcond=1e-10)
    return pytest.approx([rank, np.sum((columns @ fit) ** 2)], abs=1e-4)


def test_the_record_is_of_these_formulas():
    assert list(RECORDED) == formulas()


@pytest.mark.filterwarnings("ignore:. is numeric, so nesting")
def test_column_spaces_are_those_of_r():
    smaller_in_r = []
    for formula, (columns, *spans) in RECORDED.items():
        own, full = spans[:2], spans[2:]
        if not columns:
            with pytest.raises(td.InputError, match="no terms"):
                td.model_matrix(DESIGN, formula)
        elif formula not in DIFFERENCES:
            assert full == span(formula), formula
            if own[0] < full[0]:
                smaller_in_r.append(formula)
            else:
                assert td.model_matrix(DESIGN, formula).parameters <= columns, formula
    assert "x:A + A:B" in smaller_in_r
    assert len(smaller_in_r) < len(RECORDED) / 15


@pytest.mark.parametrize(("formula", "meaning"), DIFFERENCES.items())
def test_differences_from_r(formula, meaning):
    if meaning is None:
        with pytest.raises(td.InputError, match=r"write I\(x\^2\)"):
            span(formula)
    else:
        assert RECORDED[formula][1:3] != span(formula)
        assert td.model_matrix(DESIGN, formula).columns == td.model_matrix(DESIGN, meaning).columns


@pytest.mark.parametrize("formula", NESTED)
def test_nesting_has_only_the_cells_that_exist(formula):
    X = td.model_matrix(DESIGN, formula)
    assert X.parameters == X.rank == len(X.columns) == RECORDED[formula][1]
    assert np.linalg.matrix_rank(np.hstack([X.array, X.contrasts.array])) == X.parameters


def test_nested_labels():
    counted = run_json("robustness", CASES / "nested-labels.csv", "--model", "supplier/batch")
    assert (counted["parameters"], counted["saturated"], counted["subsets"]) == (6, 64, 924)
    X = matrix_of(str(CASES / "nested-labels.csv"), "supplier/batch")
    assert td.d_efficiency(X) == pytest.approx(100)
    assert (X.take(range(10)).parameters, X.take(range(10)).rank) == (6, 5)


def test_a_crossed_term_keeps_its_empty_cells():
    assert td.model_matrix(DESIGN, "A*G").parameters == 10


@pytest.mark.parametrize(
    ("doses", "model", "logarithms"),
    [
        ([1, 10, 1000], "log(dose)", [0, 1, 3]),
        ([0.25, 8, 32], "0 + log10(dose)", [-2, 3, 5]),
        ([5, 15, 135], "log(dose) + I(log(dose)^2)", [0, 1, 9]),
        ([0, 1, 7], "log(dose + 1)", [0, 1, 3]),
    ],
)
def test_logarithms_of_powers_are_exact(doses, model, logarithms):
    assert td.model_matrix({"dose": doses}, model).array[:, -1].tolist() == logarithms


@pytest.mark.parametrize(
    ("doses", "model", "cause"),
    [
        ([1, 2, 5], "log(dose)", r"not powers of one number.*C\(dose\)"),
        ([5, 15, 45], "0 + log(dose)", "no exact form"),
        ([0, 1, 10], "log(dose)", "logarithm of 0"),
        ([1, 2, 4], "I(log(dose) + dose)", "not exact"),
    ],
)
def test_other_logarithms_are_refused(doses, model, cause):
    with pytest.raises(td.InputError, match=cause):
        np.asarray(td.model_matrix({"dose": doses}, model))


@pytest.mark.parametrize(
    ("margins", "formula"),
    [
        ("[AB][AC][BC]", "(A + B + C)^2"),
        ("[12], [3]", "A + B + C + A:B"),
        ("[C B A]", "A*B*C"),
        ("[A + B]", "A + B"),
    ],
)
def test_margins(margins, formula):
    assert matrix_of("2x3x4", margins).columns == matrix_of("2x3x4", formula).columns


def test_margins_take_long_names_as_categorical():
    design = td.read_design("x1=1,2,3; x12=1,2; hair colour=a,b")
    assert td.model_matrix(design, "[x12x1][`hair colour`]").parameters == 7
    with pytest.raises(td.InputError, match=r"cannot read the margin \[x2\]"):
        td.model_matrix(design, "[x1][x2]")


@pytest.mark.parametrize("margin", ["[A]", "[1]", "[ `A` ]", "[2]"])
def test_a_lone_margin_is_a_margin(margin):
    found = run_json("robustness", "A=1,2,3; B=1,2,3", "--model", margin)
    assert (found["parameters"], found["saturated"], found["subsets"]) == (3, 27, 84)


# What R's terms() gives for each.
INTERCEPTS = {
    "x - (1)": False,
    "x - ((1))": False,
    "x - (1 + B)": False,
    "x + B - (B + 1)": False,
    "-(1) + x": False,
    "x + (0)": False,
    "x + (-1)": False,
    "x - (0)": True,
    "0 + x - (0)": True,
    "x - (1) + (1)": True,
    "x - (B) + 1": True,
    "x - 1 - (B)": False,
}


@pytest.mark.parametrize(("formula", "has_intercept"), INTERCEPTS.items())
def test_a_minus_reaches_the_intercept_through_brackets(formula, has_intercept):
    assert td.model_matrix(DESIGN, formula).columns == ("(Intercept)",) * has_intercept + ("x",)
