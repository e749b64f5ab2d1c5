import random
from fractions import Fraction
from itertools import combinations, product
from math import prod

import numpy as np
import pytest
import sympy
from scipy.optimize import linprog

import toricdesign as td
from tests.support import brute_rank
from toricdesign.analysis.aliasing import aliases as module
from toricdesign.analysis.aliasing.aliases import aliases
from toricdesign.analysis.aliasing.fan import positive_solution
from toricdesign.analysis.aliasing.indicator import word_lengths


def random_design(seed, most_runs=12):
    """Some runs of a mixed factorial with uneven levels. They may repeat."""
    rng = random.Random(seed)
    levels = [sorted(rng.sample(range(-3, 9), rng.randint(2, 4))) for _ in range(1 + seed % 3)]
    full = td.full_factorial(*levels)
    return full.take(rng.choices(range(full.runs), k=rng.randint(1, most_runs)))


def value(text, point):
    return sympy.sympify(text).subs(dict(zip("ABC", point, strict=False)))


@pytest.mark.parametrize("seed", range(12))
def test_the_indicator_counts_runs_and_aliases_agree_on_them(seed):
    design = random_design(seed)
    coding, order = ["centred", "given", "index"][seed // 4], ["lex", "grevlex"][seed % 2]
    result = aliases(design, coding=coding, term_order=order)
    levels = list(result.levels.values())
    runs = [tuple(v[k] for v, k in zip(levels, run, strict=True)) for run in design.codes()]
    symbols = sympy.symbols("A B C")[: len(levels)]
    indicator = sympy.Poly(sympy.sympify(result.indicator), *symbols)
    assert all(np.less(indicator.degree_list(), list(map(len, levels))))
    assert all(indicator(*point) == runs.count(point) for point in product(*levels))
    assert len(result.aliases) == prod(map(len, levels)) - len(set(runs))
    ideal = td.design_ideal(runs, order=order)
    for effect, form in list(result.aliases.items())[:8]:
        assert value(effect, runs[0]) == value(form, runs[0])
        assert ideal.normal_form(sympy.sympify(effect)) == sympy.sympify(form)
    for chain in result.table.chains("ABC"[: len(levels)])[:4]:
        assert all(sympy.sympify(f"{chain[0]} - ({other})") in ideal for other in chain[1:])


def test_known_values():
    half = aliases(td.named_design("2^4-1"))
    assert half.indicator == "1/2 + 1/2*A*B*C*D" and half.word_lengths == (0, 0, 0, 1)
    assert "A*B = C*D" in repr(half)
    assert aliases(td.named_design("pb12")).word_lengths[2:4] == (Fraction(55, 3), Fraction(110, 3))
    full = aliases(td.full_factorial(2, 3), fan=True)
    assert (full.indicator, full.aliases, full.strength) == ("1", {}, 2)
    assert full.algebraic_fan == (("1", "A", "B", "A*B", "B^2", "A*B^2"),)


@pytest.mark.filterwarnings("ignore:arraydata_t")
@pytest.mark.parametrize("source", ["oa18", "oa27", "pb20", "l36", "3^4-2", "bb4", *range(8)])
def test_word_lengths_against_oapackage(source):
    oapackage = pytest.importorskip("oapackage")
    if isinstance(source, str):
        codes = td.named_design(source).codes()
    else:
        rng = np.random.default_rng(source)
        codes = np.column_stack([rng.permutation(14) % s for s in (4, 3, 3, 2)[source % 3 :]])
    codes = codes[:, np.argsort(-codes.max(axis=0), kind="stable")]
    expected = oapackage.array_link(np.ascontiguousarray(codes, int)).GWLP()[1:]
    found = word_lengths(td.Design(codes))
    assert list(map(float, found)) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(("name", "counts"), [("2^4-1", (12, 12)), ("bb3", (14, 12))])
def test_known_fans(name, counts):
    result = aliases(td.named_design(name), fan=True)
    assert (len(result.statistical_fan), len(result.algebraic_fan)) == counts


def brute_standard(points, monomials):
    """The first monomials that are independent on the points."""
    chosen = []
    for m in monomials:
        if len(chosen) < len(points) and is_identified(points, [*chosen, m]):
            chosen.append(m)
    return frozenset(chosen)


def is_identified(points, model):
    return brute_rank([[prod(map(pow, x, m)) for x in points] for m in model]) == len(model)


@pytest.mark.parametrize("seed", range(1, 18))
def test_the_fan_against_brute_force(seed):
    design = random_design(seed, 5)
    points, width = set(design), len(design.factors)
    box = [m for m in np.ndindex(*[5] * width) if prod(k + 1 for k in m) <= len(points)]

    def is_hierarchical(model):
        return all(set(np.ndindex(*(k + 1 for k in m))) <= set(model) for m in model)

    def parsed(model):
        return frozenset(sympy.Poly(m, *sympy.symbols("A B C")[:width]).monoms()[0] for m in model)

    def standard(weights):
        return brute_standard(points, sorted(box, key=lambda m: (np.dot(weights, m), m)))

    models = filter(is_hierarchical, combinations(box, len(points)))
    result = aliases(design, fan=True)
    expected = [frozenset(model) for model in models if is_identified(points, model)]
    assert sorted(map(sorted, map(parsed, result.statistical_fan))) == sorted(map(sorted, expected))
    algebraic = list(map(parsed, result.algebraic_fan))
    assert algebraic == list(map(standard, result.weights))
    assert {standard(w) for w in product((1, 2, 7), repeat=width)} <= set(algebraic)


def test_strict_inequalities_against_a_floating_solver():
    rng, answers = np.random.default_rng(0), set()
    for _ in range(60):
        rows = rng.integers(-2, 4, (rng.integers(1, 9), rng.integers(1, 5)))
        solved = linprog(np.ones(rows.shape[1]), -rows, -np.ones(len(rows)), bounds=(1, None))
        weights = positive_solution(rows)
        assert (weights is not None) == solved.success
        assert weights is None or (min(weights) > 0 and (rows @ weights > 0).all())
        answers.add(solved.success)
    assert answers == {True, False}


def test_large_parts_are_left_out_and_a_large_fan_is_refused(monkeypatch):
    result = aliases(td.named_design("pb32"))
    assert result.indicator is None and "left out" in repr(result)
    assert (result.strength, result.max_degree, len(result.aliases)) == (2, 2, 31 * 30 // 2)
    monkeypatch.setattr(module, "_FAN_SECONDS", 0.05)
    with pytest.raises(td.TooLargeError, match="fan of 12 points"):
        aliases(td.named_design("pb12"), fan=True)


def test_refusals():
    with pytest.raises(td.InputError, match="coding must be one of"):
        aliases([[0], [1]], coding="complex")
    with pytest.raises(td.InputError, match="raw matrix"):
        aliases(td.toric_ideal([[1], [2]]).matrix)


def test_radical_levels_are_exact():
    design = td.named_design("ccd2:alpha=sqrt(2):center=0")
    result = aliases(design, fan=True)
    assert result.aliases["A^2"] == "2 - B^2"  # The runs lie on a circle.
    assert not any({"A^2", "B^2"} <= set(model) for model in result.statistical_fan)
    r = sympy.sqrt(2)
    assert [value(result.indicator, x) for x in [(r, 0), (r, 1), (1, -1), (0, 0)]] == [1, 0, 1, 0]
