import pickle

import numpy as np
import pytest
import sympy

import toricdesign as td
from tests.bridges.support import CUBIC, each_m2, hide_programs, need, run_alone, use_m2
from tests.support import OVERFLOW, brute_circuits, matrix_of, random_rows
from toricdesign.algebra.ring import MonomialMap


def by_elimination(rows):
    """The reduced Gröbner basis from the definition: eliminate the parameters and their inverse."""
    x = sympy.symbols(f"x1:{len(rows) + 1}")
    *t, s = parameters = sympy.symbols(f"t0:{len(rows[0]) + 1}")
    graph = [s * sympy.prod(t) - 1]
    for variable, row in zip(x, rows, strict=True):
        image = sympy.prod(p**k for p, k in zip(t, row, strict=True))
        graph.append(sympy.numer(sympy.together(variable - image)))
    free = [f for f in sympy.groebner(graph, *parameters, *x) if not f.has(*parameters)]
    return set(sympy.groebner(free, *x, order="grevlex")) if free else set()


def small_rows(seed):
    return np.random.default_rng(seed).integers(-1 - seed % 2, 3, (4, 1 + seed % 3 // 2)).tolist()


@pytest.mark.parametrize("seed", range(15))
@pytest.mark.parametrize("engine", ["sympy", "4ti2"])
def test_groebner_bases_agree_with_elimination(engine, seed):
    if engine == "4ti2":
        need(engine)
    rows = small_rows(seed)
    assert set(td.toric_ideal(rows, basis="groebner", engine=engine)) == by_elimination(rows)


@pytest.mark.parametrize(
    "design", [("2^3", "main"), ("3x4", "main"), ("poly7.csv", "quadratic"), ("bibd12.csv", "main")]
)
def test_saturation_agrees_with_4ti2(design):
    need("4ti2")
    X = matrix_of(*design)
    ours, theirs = (td.toric_ideal(X, basis="groebner", engine=e) for e in ("sympy", "4ti2"))
    assert ours.vectors.tolist() == theirs.vectors.tolist()


def test_the_sizes_of_the_bases_of_the_four_cube():
    need("4ti2")
    X = matrix_of("2^4")
    sizes = {
        basis: len(td.toric_ideal(X, basis=basis)) for basis in ("markov", "circuits", "graver")
    }
    assert sizes == {"markov": 55, "circuits": 1348, "graver": 1588}


@each_m2
def test_macaulay2_gives_the_same_bases(copy, monkeypatch):
    use_m2(monkeypatch, copy)
    rows = [[1, 0], [-1, 1], [2, 1], [0, 3], [0, 0]]
    for basis in ("markov", "groebner", "graver"):
        m2, direct = (td.toric_ideal(rows, basis=basis, engine=e) for e in ("m2", "4ti2"))
        assert m2.vectors.tolist() == direct.vectors.tolist()


@each_m2
def test_macaulay2_reads_what_we_print(copy, tmp_path):
    cubic = td.toric_ideal(CUBIC, basis="groebner", engine="sympy").to_m2()
    zero = td.toric_ideal([[1, 0], [0, 1]]).to_m2()
    same = "print(I == minors(2, matrix {{x_1, x_2, x_3}, {x_2, x_3, x_4}}));"
    script = "\n".join([cubic, same, zero, "print(I == 0);"])
    assert run_alone(copy, script, tmp_path).split() == ["true", "true"]


def test_with_nothing_installed(monkeypatch, tmp_path):
    hide_programs(monkeypatch, tmp_path)
    assert td.toric_ideal(CUBIC, basis="groebner").engine == "sympy"
    assert len(td.toric_ideal([[1, 0], [0, 1]], basis="groebner")) == 0
    with pytest.raises(td.ProgramError, match=r'needs 4ti2.*pip install "\.\[m2\]"'):
        td.toric_ideal(CUBIC, basis="markov")
    for large in (matrix_of("2^5"), OVERFLOW):
        with pytest.raises(td.TooLargeError, match="Use 4ti2"):
            td.toric_ideal(large, basis="groebner")
    with pytest.raises(td.ProgramError, match="did not finish"):
        td.toric_ideal(matrix_of("2^4"), basis="groebner", timeout=1e-12)
    monkeypatch.setattr("toricdesign.symbolic.ideals._SYMPY_SECONDS", 0.01)
    with pytest.raises(td.TooLargeError, match=r"did not finish.*Use 4ti2"):
        td.toric_ideal(matrix_of("2^4"), basis="groebner")
    assert len(td.toric_ideal(matrix_of("2^3"), basis="groebner", force=True)) == 9


def test_circuits_need_not_generate():
    cubic = td.toric_ideal(CUBIC)
    x1, x2, x3, x4 = cubic.variables
    assert x1 * x4 - x2 * x3 in cubic
    assert not cubic.is_generated_by(cubic)
    assert not cubic.is_generated_by([])
    assert cubic.is_generated_by([*cubic, 2 * x1 * x4 - 2 * x2 * x3 + x1 * x3 - x2**2, 0])
    assert not cubic.is_generated_by([*cubic, x1 * x4 - x2 * x3, x1])


@pytest.mark.parametrize("seed", range(10))
def test_membership_agrees_with_reduction(seed):
    rows = small_rows(seed)
    ideal = td.toric_ideal(rows)
    x = ideal.variables
    basis = sympy.groebner(list(by_elimination(rows)), *x, order="grevlex", domain="QQ")
    member = sum((x[0] + sympy.Rational(k, 3)) * f for k, f in enumerate(ideal))
    for f in (member, member + x[1], x[0] * x[1] - x[2] * x[3], x[0] - 1, sympy.Integer(1)):
        assert (f in ideal) == basis.contains(sympy.expand(f))


def test_equality_is_that_of_the_ideals():
    X = matrix_of("2^3")
    ideal = td.toric_ideal(X)
    assert ideal == td.toric_ideal(X.contrasts.array, basis="groebner", engine="sympy")
    assert ideal == td.toric_ideal(X.take([3, 1, 2, 0, 4, 5, 7, 6]))
    assert ideal != td.toric_ideal(X.array[[3, 1, 2, 0, 4, 5, 7, 6]])
    assert ideal != td.toric_ideal(matrix_of("2^3", "2fi"))
    assert ideal != td.toric_ideal(CUBIC)


@pytest.mark.parametrize("seed", range(20))
def test_binomials_and_vectors_correspond(seed):
    rows = random_rows(seed, most_runs=6)
    ideal = td.toric_ideal(rows)
    assert [ideal.monomial_map.vector(f) for f in ideal] == brute_circuits(rows)
    assert all(f in ideal for f in ideal)
    assert [sympy.sympify(line) for line in ideal.to_dict()["binomials"]] == list(ideal)


def test_variables_follow_the_run_numbers():
    X = matrix_of("2^3")
    assert td.toric_ideal(X.take([4, 5, 6, 7])).to_text() == "x5*x8 - x6*x7"
    assert td.toric_ideal(X.take([4, 4])).to_text() == "x1 - x2"


def test_bad_input():
    phi = MonomialMap(CUBIC)
    x1, x2, *_ = phi.variables
    for bad in ("x1 - x2", sympy.Symbol("y"), 1 / x1, sympy.sqrt(2) * x1):
        with pytest.raises(td.InputError, match="expected a sympy polynomial"):
            phi(bad)
    with pytest.raises(td.InputError, match="difference of two monomials"):
        phi.vector(x1 + x2)
    with pytest.raises(td.InputError, match="2 entries, but there are 4 runs"):
        phi.binomial([1, -1])
    with pytest.raises(td.InputError, match="unknown basis"):
        td.toric_ideal(CUBIC, basis="hilbert")
    with pytest.raises(td.InputError, match="sage gives no Markov basis"):
        td.toric_ideal(CUBIC, basis="markov", engine="sage")
    with pytest.raises(td.TooLargeError, match="too large for Macaulay2"):
        td.toric_ideal(OVERFLOW).to_m2()


@pytest.mark.parametrize("seed", range(18))
def test_term_orders_agree_with_sympy(seed):
    need("4ti2")
    rows, name = small_rows(seed), ("lex", "grlex", "grevlex")[seed % 3]
    weights = np.random.default_rng(seed).integers(0, 4, 4) if seed >= 9 else None

    def key(monomial):
        weight = 0 if weights is None else int(weights @ monomial)
        return weight, getattr(sympy, name)(monomial)

    ring = sympy.ring("x1:5", sympy.QQ, key)[0]
    generators = [ring(f) for f in td.toric_ideal(rows, basis="markov")]
    expected = sympy.polys.groebnertools.groebner(generators, ring)
    for engine in ("4ti2", "sympy"):
        ideal = td.toric_ideal(rows, order=name, weights=weights, engine=engine)
        assert set(ideal) == {f.as_expr() for f in expected}
        assert [ideal.ring(f).LM for f in ideal] == list(map(tuple, ideal.vectors.clip(0).tolist()))


def test_macaulay2_agrees_on_term_orders_and_reads_cells(tmp_path):
    need("m2")
    design = td.Design({"dose": [-1, 0, 1, -1, 0, 1, 1], "flour": ["rye", 'é"'] * 3 + ['é"']})
    X = td.model_matrix(design, "dose + flour")
    options = {"order": "lex", "weights": [3, 0, 1, 4, 0, 0, 2], "cells": True}
    ideal = td.toric_ideal(X, **options)
    assert td.toric_ideal(X, engine="m2", **options).vectors.tolist() == ideal.vectors.tolist()
    script = f"{ideal.to_m2()}\nprint(set I_* === set flatten entries gens gb I);"
    assert run_alone("wheel", script, tmp_path) == "true\n"


def test_variables_named_by_cell():
    ideal = td.toric_ideal(matrix_of("2^2"), cells=True)
    assert ideal.to_text() == "x_0_0*x_1_1 - x_0_1*x_1_0" == str(ideal.binomials[0])
    assert "x_{00} x_{11} - x_{01} x_{10}" in ideal.to_latex()
    assert "x_(0,0)*x_(1,1) - x_(0,1)*x_(1,0)" in ideal.to_m2()
    assert ideal.is_generated_by(ideal)
    alike = td.full_factorial(A=["a b", "a-b"], B=["温", "é"], C=["-", "+"])
    assert str(td.toric_ideal(alike, cells=True).variables[-1]) == "x_1_1_p"
    with pytest.raises(td.InputError, match="a raw matrix has none"):
        td.toric_ideal(CUBIC, cells=True)


def test_counts_by_degree():
    need("4ti2")
    markov = td.toric_ideal(matrix_of("3x3x4", "2fi"), basis="markov")
    assert markov.by_degree == {4: 54, 6: 180, 8: 216}
    assert td.toric_ideal([[1], [2], [-(2**70)]]).by_degree == {2: 1, 2**69 + 1: 1, 2**70 + 1: 1}


def test_an_exported_circuit_ideal_says_what_it_is():
    assert "not the toric ideal" in td.toric_ideal(CUBIC).to_m2()
    assert "--" not in td.toric_ideal(CUBIC, basis="groebner", engine="sympy").to_m2()


def test_pickling_after_use():
    ideal = td.toric_ideal(CUBIC, weights=[1, 0, 0, 0], engine="sympy")
    assert ideal.ring(ideal.binomials[0]) in ideal
    copy, phi = pickle.loads(pickle.dumps((ideal, ideal.monomial_map)))
    assert copy == ideal and copy.to_m2() == ideal.to_m2()
    assert phi(ideal.binomials[0]) == 0
