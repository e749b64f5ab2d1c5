"""Radicals as levels: from text and from sympy."""

import random

import numpy as np
import pytest
import sympy

import toricdesign as td
from tests.formats.support import read
from toricdesign.design.radicals import exact_real
from toricdesign.matroid.fields.radical import root


@pytest.mark.parametrize(
    ("text", "number"),
    [
        ("sqrt(2)", root(2)),
        ("−√2", -root(2)),
        ("2√2", root(8)),
        ("1/√2", root(2) / 2),
        ("√2/2", root(2) / 2),
        ("SQRT( 0.5 )", root(2) / 2),
        ("-8^(1/4)", -root(8, 4)),
        ("2**(3/4)", root(8, 4)),
        ("2^0.5", root(2)),
        ("2^(-1/2)", root(2) / 2),
        ("∛2", root(2, 3)),
        ("sqrt(sqrt(8))", root(8, 4)),
        ("85 + 5*sqrt(2)", 85 + 5 * root(2)),
        ("sqrt(9)", 3),
    ],
)
def test_spellings(text, number):
    assert exact_real(text) == number


@pytest.mark.parametrize(
    "text", ["sqrt", "sqrt(x)", "sqrt(2", "√", "2^3", "1-2", "sqrt(2) 3", "sqrt(2)a", "exit()"]
)
def test_anything_else_is_a_label(text):
    assert exact_real(text) is None


@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        ("sqrt(-1)", "not a real number"),
        ("sqrt(2+sqrt(2))", "root of a sum"),
        ("sqrt(2)/0", "divides by zero"),
        ("2^sqrt(2)", "exponent"),
        ("sqrt(2)^99999999999", "digits"),
        ("√" * 500 + "2", "nested"),
        ("2^(1/1000003)", "degree"),
        (sympy.pi, "cannot be held exactly"),
        (sympy.I, "cannot be held exactly"),
    ],
    ids=range(9),
)
def test_refusals(cell, cause):
    with pytest.raises(td.InputError, match=cause):
        td.Design({"x": [0, cell]})


def test_sympy_and_our_own_text_read_back():
    rng = random.Random(0)
    for _ in range(25):
        terms = (
            sympy.Rational(rng.randint(-9, 9), rng.randint(1, 6)) * sympy.root(base, order)
            for base, order in rng.sample([(1, 2), (2, 2), (3, 2), (8, 4), (6, 2)], 3)
        )
        given = sum(terms)
        number = exact_real(given)
        assert float(number) == pytest.approx(float(given), abs=1e-12)
        assert exact_real(str(number)) == number


def test_a_symbol_stays_a_label_and_a_sympy_float_is_a_decimal():
    a = sympy.Symbol("a")
    x, y = td.Design({"x": [a, -a], "y": [sympy.Float(0.5), sympy.Rational(1, 3)]}).factors
    assert (x.levels, x.values, tuple(map(str, y.values))) == ((a, -a), None, ("1/3", "1/2"))


@pytest.mark.filterwarnings("ignore::toricdesign.DesignWarning")
@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
def test_a_table_of_radicals_is_read_and_written(tmp_path, suffix):
    design = read("u,v,y\n-√2,0,1.5\nsqrt(2),0,2.5\n0,-8^(1/4),4.1\n0,8^(1/4),3.3\n1,1,0.7\n")
    assert design.factors[0].values == (-root(2), 0, 1, root(2))
    assert design.factors[0].levels[0] == "-√2"
    td.write_design(design, tmp_path / f"a{suffix}")
    assert list(td.read_design(tmp_path / f"a{suffix}").column("v"))[2] == "-8^(1/4)"
    assert td.read_design(tmp_path / f"a{suffix}") == design


def test_too_many_different_roots_are_refused():
    with pytest.raises(td.TooLargeError, match="degree"):
        td.Design({f"x{p}": [0, f"sqrt({p})"] for p in (2, 3, 5, 7, 11, 13)})


@pytest.mark.parametrize("entry", [1j, np.complex64(1 + 2j), sympy.I, 1 + sympy.sqrt(-2)])
def test_a_complex_entry_is_refused_as_complex(entry):
    with pytest.raises(td.InputError, match="is a complex number"):
        td.robustness([[1, 0], [1, 1], [1, entry]])


def test_a_complex_array_is_refused_only_for_an_imaginary_part():
    matrix = np.array([[1, 0], [1, 0.5], [1, 2]], complex)
    assert td.robustness(matrix).value == 1
    matrix[2, 1] = 2j
    with pytest.raises(td.InputError, match="2j is a complex number"):
        td.robustness(matrix)
