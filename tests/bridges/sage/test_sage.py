"""The Sage bridge, on real passagemath."""

import subprocess
import sys
from fractions import Fraction
from itertools import combinations

import numpy as np
import pytest

import toricdesign as td
from tests.bridges.support import AWKWARD_NAMES, CIRCLE, CUBIC, TOWER, missing
from tests.support import OVERFLOW, brute_circuits, matrix_of, random_rows
from toricdesign.algebra.points import design_ideal
from toricdesign.bridges.sage import objects as sage_objects
from toricdesign.bridges.sage.objects import (
    from_sage,
    to_sage_ideal,
    to_sage_matrix,
    to_sage_matroid,
)
from toricdesign.bridges.sage.script import sage_script, write_sage
from toricdesign.matroid.fields.radical import root

AWKWARD = td.model_matrix(td.full_factorial(**dict.fromkeys(AWKWARD_NAMES[:3], ("'''\n", "é\\"))))


@pytest.fixture(scope="module")
def sage():
    try:
        import sage.all__sagemath_modules as names
    except ImportError:
        missing("passagemath-modules")
    return names


@pytest.mark.parametrize("seed", range(20))
def test_matrices_and_matroids_both_ways(seed, sage):
    rows = random_rows(seed)
    circuits = brute_circuits(rows)
    assert from_sage(to_sage_matrix(rows)).array.tolist() == rows
    matroid = to_sage_matroid(rows)
    assert set(matroid.circuits()) == {frozenset(np.flatnonzero(u).tolist()) for u in circuits}
    assert list(td.circuits(from_sage(matroid))) == circuits


def test_a_minor_and_a_dual_made_in_sage(sage):
    matroid = to_sage_matroid(matrix_of("2^3")).contract([2]).delete([5]).dual()
    elements = sorted(matroid.groundset())
    supports = {
        frozenset(np.compress(u, elements).tolist()) for u in td.circuits(from_sage(matroid))
    }
    assert supports == set(matroid.circuits())


@pytest.mark.filterwarnings("ignore:this is the ideal of the circuits")
def test_ideals_both_ways(sage):
    ideals = [
        td.toric_ideal(CUBIC),
        td.toric_ideal([[1, 0], [0, 1]]),
        td.toric_ideal([[0]]),
        design_ideal({"dose": [0, 0.5, 2], "time": [1, 2, 2]}, order="lex"),
    ]
    for ideal in ideals:
        assert from_sage(to_sage_ideal(ideal)) == tuple(ideal)
    assert to_sage_ideal(ideals[3]).ring().term_order() == "lex"
    awkward = design_ideal(td.Design(np.eye(6, dtype=int), names=AWKWARD_NAMES))
    assert to_sage_ideal(awkward).ring().variable_names()[0] == "z1"
    x = sage.PolynomialRing(sage.QQ, "x").gen()
    assert str(from_sage(x.parent().ideal([x**2 - 1]))) == "(x**2 - 1,)"


def test_sage_matrices_and_numbers_as_input(sage):
    ZZ, QQ = sage.ZZ, sage.QQ
    expected = brute_circuits(OVERFLOW)
    assert list(td.circuits(sage.matrix(ZZ, OVERFLOW))) == expected
    assert list(td.circuits(sage.matrix(QQ, OVERFLOW, sparse=True) / 7)) == expected
    assert list(td.circuits([[ZZ(x) for x in row] for row in OVERFLOW])) == expected
    assert list(td.circuits([sage.vector(row) for row in OVERFLOW])) == expected
    assert td.verify(OVERFLOW, sage.matrix(ZZ, expected))
    assert td.robustness(sage.matrix(ZZ, CUBIC)).value == 1
    design = td.Design({"x": [ZZ(0), QQ(1) / 3, ZZ(1)]})
    assert design.factors[0].values == (0, Fraction(1, 3), 1)


def test_sage_integers_as_options(sage):
    ZZ = sage.ZZ
    X = td.model_matrix(td.full_factorial(ZZ(2), ZZ(2), [ZZ(-1), ZZ(1)]))
    assert len(td.circuits(X, max_support=ZZ(4), jobs=ZZ(1))) == 12
    assert td.verify(X, max_support=ZZ(4)).count == 12
    assert X.take(map(ZZ, range(5))).runs == 5
    assert len(td.search(X, n=ZZ(5), seed=ZZ(1)).to_dict()["selected"]) == 5


@pytest.mark.filterwarnings("ignore:this is the ideal of the circuits")
def test_what_cannot_be_converted(sage):
    with pytest.raises(td.InputError, match="over ZZ or QQ"):
        from_sage(sage.matrix(sage.GF(3), [[1, 2]]))
    with pytest.raises(td.InputError, match="no matrix"):
        from_sage(sage.Matroid(groundset=range(3), bases=list(combinations(range(3), 2))))
    with pytest.raises(td.InputError, match="expected a Sage"):
        from_sage([[1]])
    with pytest.raises(td.InputError, match="toric_ideal or design_ideal"):
        to_sage_ideal(CUBIC)
    with pytest.raises(td.TooLargeError, match="too large for Sage"):
        to_sage_ideal(td.toric_ideal(OVERFLOW))


def test_without_sage(monkeypatch):
    monkeypatch.setitem(sys.modules, "sage.all", None)
    monkeypatch.setitem(sys.modules, "sage.all__sagemath_modules", None)
    with pytest.raises(td.ProgramError, match=r'pip install "\.\[sage\]"'):
        sage_objects.to_sage_matrix(CUBIC)


def test_the_script_stands_alone(sage, tmp_path):
    script = write_sage(AWKWARD, tmp_path / "design.py")
    assert "import toricdesign" not in script.read_text("utf-8")
    done = subprocess.run([sys.executable, script], capture_output=True, text=True, timeout=120)
    assert done.stdout.startswith("circuits: 20\n  on 4 runs: 12\n"), done.stderr
    assert done.stdout.endswith("saturated subsets: 58 of 70\nrobustness: 29/35\n")


@pytest.mark.parametrize(
    "rows", [OVERFLOW, [[1, 0], [0, 1]], [[0], [0]], [[1, 2], [2, 4], [0, 0]], AWKWARD]
)
def test_the_script_means_the_same_to_the_preparser(rows, sage):
    try:
        from sage.repl.preparse import preparse_file
    except ImportError:
        missing("passagemath-repl")
    for source in (sage_script(rows), preparse_file(sage_script(rows))):
        names = {"Integer": sage.Integer}
        exec(source, names)
        assert list(map(tuple, names["circuits"])) == brute_circuits(np.array(rows))


def test_the_ideal_of_the_circuits_comes_with_a_warning(sage):
    with pytest.warns(td.DesignWarning, match="not the toric ideal"):
        to_sage_ideal(td.toric_ideal(CUBIC))


def test_an_ideal_keeps_its_term_order(sage):
    ideal = td.toric_ideal(CUBIC, weights=[0, 3, 0, 1], order="lex", engine="sympy")
    leading = [list(f.lm().exponents()[0]) for f in to_sage_ideal(ideal).gens()]
    assert leading == ideal.vectors.clip(0).tolist()


@pytest.mark.parametrize(("rows", "degree"), [(CIRCLE, 2), (TOWER, 8)])
def test_conversion_keeps_the_field(rows, degree, sage):
    matrix, matroid = to_sage_matrix(rows), to_sage_matroid(rows)
    assert matrix.base_ring().degree() == degree
    assert from_sage(matrix).array.tolist() == rows
    assert td.circuits(from_sage(matroid)) == td.circuits(rows)
    assert matroid.bases_count() == td.robustness(rows).saturated
    names = {}
    exec(sage_script(rows), names)
    assert names["X"] == matrix and names["saturated"] == matroid.bases_count()


def test_sage_as_an_engine_over_a_field(sage):
    assert td.circuits(TOWER, engine="sage") == td.circuits(TOWER)


def test_an_ideal_of_points_keeps_the_field(sage):
    ideal = design_ideal({"x": [0, root(2), 1]})
    converted = to_sage_ideal(ideal)
    assert converted.ring().base_ring().degree() == 2
    assert [(f - g).expand() for f, g in zip(from_sage(converted), ideal, strict=True)] == [0]


def test_number_fields_made_in_sage(sage):
    from sage.rings.number_field.number_field import NumberField

    x = sage.PolynomialRing(sage.QQ, "x").gen()

    def column(polynomial):
        K = NumberField(polynomial, "a")
        return from_sage(sage.matrix(K, [[2], [2 * K.gen()]])).array.ravel().tolist()

    assert column(x**2 - x - 1) == [2, 1 + root(5)]
    assert column(x**3 + 2) == [2, -2 * root(2, 3)]
    for polynomial in (x**2 + 1, x**3 - x - 1):
        with pytest.raises(td.InputError, match="generator must be real"):
            column(polynomial)


def test_a_matrix_that_is_not_real_is_refused_for_that_reason(sage):
    rows = [[1, 0], [1, 1], [0, 1]]
    with pytest.raises(td.InputError, match="Finite Field of size 2"):
        td.robustness(sage.matrix(sage.GF(2), rows))
    for matrix in ([*rows, [1, 2j]], sage.matrix(sage.CDF, [*rows, [1, 2j]])):
        with pytest.raises(td.InputError, match="is a complex number"):
            td.robustness(matrix)
