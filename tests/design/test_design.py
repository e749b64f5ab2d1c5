from decimal import Decimal
from fractions import Fraction
from itertools import product

import numpy as np
import pandas as pd
import pytest

import toricdesign as td
from toricdesign.design.factor import factor_name
from toricdesign.design.numbers import exact_number

ROWS = [(0, 0.1), (1, 0.1), (0, 0.25)]
COLUMNS = {"A": [0, 1, 0], "B": [0.1, 0.1, 0.25]}


@pytest.mark.parametrize(
    ("value", "number"),
    [
        (0.1, "1/10"),
        (np.float32(0.1), "1/10"),
        (Decimal("2.50"), "5/2"),
        (" -3/6 ", "-1/2"),
        ("−1e-3", "-1/1000"),
        ("+", "1"),
        (np.uint64(2**64 - 1), str(2**64 - 1)),
        *((text, "None") for text in ("1/0", "1_000", "0x10", "nan", "inf", "1.2.3", "", True)),
    ],
)
def test_numbers_are_exact(value, number):
    assert str(exact_number(value)) == number


@pytest.mark.parametrize(
    "data",
    [
        ROWS,
        iter(ROWS),
        np.array(ROWS),
        np.array(ROWS, np.float32),
        np.array(ROWS, [("A", int), ("B", float)]),
        COLUMNS,
        [{"A": a, "B": b} for a, b in ROWS],
        pd.DataFrame(COLUMNS),
        pd.DataFrame(COLUMNS).to_dict(),
        pd.DataFrame(COLUMNS).astype({"A": "Int64", "B": "float32"}),
        pd.DataFrame(COLUMNS, index=[7, 3, 5]),
    ],
    ids=range(11),
)
def test_every_kind_of_table_gives_the_same_design(data):
    design = td.Design(data)
    assert design.names == ("A", "B")
    assert design.codes().tolist() == [[0, 0], [1, 0], [0, 1]]
    assert design.factors[1].values == (Fraction(1, 10), Fraction(1, 4))


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ([], "empty"),
        ({"A": []}, "no runs"),
        ("runs.csv", "read_design"),
        ([1, 2, 3], "one row a run"),
        ([[0, 1], [1]], "row 1 has 1 entries"),
        ({"A": [0, 1], "B": [0]}, "different lengths"),
        ({"A": "ab"}, "column 'A'"),
        ([[0], [None]], "no level in row 1"),
        (np.array([[0], [np.nan]]), "no level in row 1"),
        (np.ma.array([[0], [1]], mask=[[0], [1]]), "no level in row 1"),
        ([[0], [[1]]], "neither text nor a number"),
        (pd.DataFrame({"A": ["a", None, "b"], "B": [0, 1, 0]}), "row 1, column 'A'"),
        (pd.DataFrame({"A": pd.to_datetime(["2020", None, "2020"])}), "row 1, column 'A'"),
    ],
    ids=range(13),
)
def test_faults_are_named(data, cause):
    with pytest.raises(td.InputError, match=cause):
        td.Design(data)


def test_levels():
    (factor,) = td.Design({"A": ["10", 2, "2.0", "+2", 10.0]}).factors
    assert (factor.levels, factor.categorical) == ((2, "10"), False)
    (factor,) = td.Design({"A": [True, 1, False]}).factors
    assert (len(factor.levels), factor.categorical) == (3, True)
    assert td.Design(pd.DataFrame({"A": pd.Categorical([1, 2, 3])})).factors[0].categorical


def test_names():
    assert [factor_name(j) for j in (0, 25, 26, 701, 702)] == ["A", "Z", "AA", "ZZ", "AAA"]
    assert td.Design(ROWS, names=np.array(["u", "v"]), factors="v").names == ("v",)
    with pytest.raises(td.InputError, match="1 name for 2 columns"):
        td.Design(ROWS, names=["u"])


def test_a_factorial_has_its_last_factor_fastest_and_the_levels_as_given():
    design = td.full_factorial(2, [30, 10, 20], heat=["low", "high"])
    assert list(design) == list(product(range(2), [30, 10, 20], ["low", "high"]))
    assert td.Design(design.to_pandas()) == design
    assert design != design.take(reversed(range(12)))


def test_a_huge_factorial_is_never_built():
    design = td.full_factorial(*[2] * 100)
    assert list(design.take([2**100 - 2])) == [(1,) * 99 + (0,)]
    assert "more runs" in repr(design)
    assert td.model_matrix(design).parameters == 101
    with pytest.raises(td.TooLargeError, match="runs"):
        td.model_matrix(design).array  # noqa: B018


@pytest.mark.parametrize(
    ("levels", "cause"),
    [
        ((), "at least one"),
        ((2, 1), "'B' has only one level"),
        ((-2,), "no level"),
        (([1, 1.0],), "twice"),
        ((2.5,), "number of levels"),
        ((10**30,), "limit"),
        ((range(10**12),), "limit"),
        ((2,) * 2001, "limit"),
    ],
    ids=range(8),
)
def test_factorials_that_cannot_be(levels, cause):
    with pytest.raises(td.InputError, match=cause):
        td.full_factorial(*levels)


def test_take_keeps_levels_and_responses():
    design = td.Design({"A": [0, 1, 2], "out": [5, None, 7]}, responses=["out"]).take([1, 0, 1])
    assert (design.factors[0].levels, design.responses) == ((0, 1, 2), {"out": (None, 5, None)})
    with pytest.raises(td.InputError, match="no run 3"):
        design.take([3])


def test_a_mapping_names_the_factors_of_a_factorial():
    assert td.full_factorial({"a": [1, 2], "b": [3, 4]}) == td.full_factorial(a=[1, 2], b=[3, 4])
    assert td.full_factorial(2, {"oil temp": 3}, c=2).names == ("A", "oil temp", "c")


def test_one_run_can_be_taken_by_its_index():
    assert list(td.full_factorial(2, 3).take(3)) == [(1, 0)]


def test_sage_objects_that_are_no_table_of_numbers():
    sage = pytest.importorskip("sage.all__sagemath_modules")
    rows = [[1, 1, 1], [0, 1, 2]]
    with pytest.raises(td.InputError, match="from_sage"):
        td.circuits(sage.Matroid(sage.matrix(sage.QQ, rows)))
    with pytest.raises(td.InputError, match="over the real numbers"):
        td.circuits(sage.matrix(sage.GF(3), rows).transpose())


@pytest.mark.parametrize("name", ["2^3", "pb12", "mixture30:steps=10"])
@pytest.mark.parametrize(
    ("given", "notes"), [(None, ()), ("one note", ("one note",)), (["a", "b"], ("a", "b"))]
)
def test_notes_are_given_as_a_list_or_a_text_or_none(name, given, notes):
    design = td.named_design(name)
    changed = design.with_notes(given)
    assert changed.notes == notes
    assert changed.runs == design.runs
    assert design.notes == td.named_design(name).notes


@pytest.mark.parametrize("given", [3, [None], b"text"])
def test_a_note_that_is_no_text_is_refused(given):
    with pytest.raises(td.InputError, match="each note must be a text"):
        td.full_factorial(2, 2).with_notes(given)
