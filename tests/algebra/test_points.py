import random
from fractions import Fraction
from itertools import combinations

import numpy as np
import pytest
import sympy
from sympy.polys.orderings import monomial_key

import toricdesign as td
from tests.bridges.support import AWKWARD_NAMES, each_m2, run_alone
from tests.support import brute_rank, matrix_of
from toricdesign.algebra.points import design_ideal
from toricdesign.algebra.term_order import ORDERS


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("seed", range(12))
def test_the_basis_is_the_reduced_one_of_the_points(seed, order):
    rng = random.Random(seed)
    levels = [-1, 0, 1, Fraction(1, 2), 3][: rng.randint(2, 5)]
    points = [tuple(rng.choices(levels, k=1 + seed % 3)) for _ in range(rng.randint(1, 8))]
    ideal = design_ideal(points, order=order)
    x = ideal.variables

    def values(f):
        return [Fraction(str(f.subs(dict(zip(x, point, strict=True))))) for point in set(points)]

    assert not any(any(values(f)) for f in ideal)
    assert set(sympy.groebner(ideal.generators, *x, order=order, domain="QQ")) == set(ideal)
    # It vanishes on the points, and its quotient has their number as dimension: so it is theirs.
    leading = [max(sympy.Poly(f, *x).monoms(), key=monomial_key(order)) for f in ideal]
    below = [
        m
        for m in np.ndindex(*[6] * len(x))
        if not any(min(np.subtract(m, a)) >= 0 for a in leading)
    ]
    assert {sympy.Poly(m, *x).monoms()[0] for m in ideal.standard_monomials} == set(below)
    assert len(below) == len(set(points))
    f = (sum(x) + 1) ** 3
    assert values(ideal.normal_form(f)) == values(f)
    for terms in combinations([sympy.Integer(1), x[0], x[-1] ** 2, x[0] * x[-1]], 3):
        assert ideal.identifies(terms) == (brute_columns(list(map(values, terms))) == 3)


def brute_columns(rows):
    return brute_rank([[x * 2**10 for x in row] for row in rows])


def test_a_half_fraction_shows_its_aliases():
    ideal = design_ideal([[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]])
    A, B, C = ideal.variables
    assert A * B * C - 1 in ideal and A * B not in ideal
    assert not ideal.identifies([1, C, A * B])


def test_a_large_full_factorial_needs_no_elimination():
    ideal = design_ideal(matrix_of("2^11x3"))
    assert len(ideal.to_dict()["standard_monomials"]) == 6144
    assert ideal.to_text().splitlines()[-1] == "L^3 - 3*L^2 + 2*L"


def test_text_levels_are_counted_and_the_summary_says_so():
    ideal = design_ideal({"site": ["arm", "leg"], "dose mg": [0.5, 2]})
    assert ideal.to_text() == "site - 2/3*`dose mg` + 1/3\n`dose mg`^2 - 5/2*`dose mg` + 1"
    assert "arm = 0, leg = 1" in repr(ideal)


@each_m2
def test_any_name_is_safe_in_macaulay2(copy, tmp_path):
    ideal = design_ideal(td.Design(np.eye(6, dtype=int), names=AWKWARD_NAMES), order="lex")
    plain = design_ideal(matrix_of("box-behnken15.csv"))
    script = f"{ideal.to_m2()}\nprint degree I;\n{plain.to_m2()}\nprint degree I;"
    assert run_alone(copy, script, tmp_path).split() == ["6", "13"]


def test_names_are_escaped_in_latex():
    latex = design_ideal({"50%_{\\x}": [0, 0.5]}).to_latex()
    assert r"\text{50\%\_\{\textbackslash{}x\}}^{2} - \frac{1}{2} \text" in latex


def test_refusals(monkeypatch):
    with pytest.raises(td.InputError, match="raw matrix"):
        design_ideal(td.toric_ideal([[1], [2]]).matrix)
    for order in ("revlex", [1, 2, 3], None):
        with pytest.raises(td.InputError, match="term order must be one of"):
            design_ideal([[1], [2]], order=order)
    monkeypatch.setattr("toricdesign.algebra.points._MOST_SECONDS", 0.2)
    with pytest.raises(td.TooLargeError, match="--force"):
        design_ideal(matrix_of("2^10").take(range(1000)))


@pytest.mark.parametrize("order", ["grevlex", "lex"])
def test_radical_levels_give_the_true_ideal(order):
    r, s = sympy.sqrt(2), sympy.sqrt(3)
    points = [(r, 0), (-r, 1), (1, s), (0, (1 + s) / 2), (1, 1)]
    ideal = design_ideal(points, order=order)
    A, B = ideal.variables
    assert all(f.subs({A: x, B: y}).expand() == 0 for f in ideal for x, y in points)
    assert len(ideal.standard_monomials) == 5
    assert (A**2 - 2) * A * (A - 1) in ideal and (A - r) * A * (A - 1) not in ideal
    assert ideal.identifies([1, A, B]) and not ideal.identifies([A, r * A])
    assert design_ideal([[r], [-r], [1]]).to_text() == "A^3 - A^2 - 2*A + 2"


@pytest.mark.parametrize("level", [sympy.pi, sympy.sqrt(2 + sympy.sqrt(2)), sympy.I, 1j])
def test_other_irrational_levels_are_refused(level):
    with pytest.raises(td.InputError):
        design_ideal([[0], [1], [level]])


@each_m2
def test_macaulay2_agrees_over_a_number_field(copy, tmp_path):
    ideal = design_ideal(td.named_design("ccd3:alpha=8^(1/4)"))
    axial = "print(sub(I, matrix{{root4of8 * 1_R, 0, 0}}) == 0);"
    script = f"{ideal.to_m2()}\nprint numColumns basis(R / I);\n{axial}"
    assert run_alone(copy, script, tmp_path).split() == ["15", "true"]
