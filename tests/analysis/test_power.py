"""Power against the reference values, the textbook formulas and brute force."""

import json
import subprocess
import sys
from fractions import Fraction
from itertools import combinations, product
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import toricdesign as td
from toricdesign.analysis.estimand import as_estimand
from toricdesign.analysis.information import Information
from toricdesign.analysis.loss.units import units_of
from toricdesign.analysis.power import Signal, TermTests
from toricdesign.catalogue.named import named_design
from toricdesign.wording.power import power_words

TARGETS = json.loads((Path(__file__).parents[1] / "data" / "targets.json").read_text())
MODEL = "x + z + g + x:z + I(x^2)"


def power_of(design, model, signal=None):
    return TermTests(Information(td.model_matrix(design, model)), signal)


def f_test(noncentrality, own, error, alpha=0.05):
    return stats.ncf.sf(stats.f.isf(alpha, own, error), own, error, noncentrality) if error else 0


@pytest.mark.parametrize("case", TARGETS["power"], ids=lambda case: case["design"])
def test_reference_values(case):
    tests = power_of(named_design(case["design"]), case["model"], Signal(case["effect"]))
    for term, expected in case["power"].items():
        assert [round(tests.least_power(k)[term], 4) for k in range(3)] == expected


def random_runs(seed):
    """Six blocks of three runs. z is constant within each, if the seed is odd."""
    rng = np.random.default_rng(seed)
    block = np.repeat(np.arange(6), 3)
    x, z, g = (rng.permutation(np.resize([-1, 0, 1], 18)) for _ in range(3))
    return x, (block % 3 - 1 if seed % 2 else z), g, block


def textbook(runs, lost, blocks, signal):
    """Each term's power from a fit to the runs that are left, with one mean for each level."""
    x, z, g, block = (np.delete(column, lost) for column in runs)
    X = np.column_stack([x, z, x * z, x * x, g == -1, g == 0, g == 1]).astype(float)
    Z = 1.0 * (block[:, None] == np.unique(block))
    if blocks == "fixed":
        X = np.hstack([X, Z[:, 1:]])
    if np.linalg.matrix_rank(X) < X.shape[1]:
        return dict.fromkeys(["x", "z", "x:z", "x^2", "g"], 0)
    errors = np.eye(len(X)) + (1.5 * Z @ Z.T if blocks == "random" else 0)
    V = np.linalg.inv(X.T @ np.linalg.solve(errors, X))
    rank = np.linalg.matrix_rank(np.hstack([X, Z])) if blocks == "random" else X.shape[1]
    within = len(X) - rank
    is_split = blocks == "random" and (runs[1] == runs[3] % 3 - 1).all()
    pair = max(V[i, i] + V[j, j] - 2 * V[i, j] for i, j in combinations([4, 5, 6], 2))
    tests = {
        "x": (4 * V[0, 0], 1, within),
        "z": (4 * V[1, 1], 1, rank - X.shape[1] if is_split else within),
        "x:z": (4 * V[2, 2], 1, within),
        "x^2": (V[3, 3], 1, within),
        "g": (pair, 2, within),
    }
    return {
        term: f_test(signal.effect**2 / variance, own, error, signal.alpha)
        for term, (variance, own, error) in tests.items()
    }


@pytest.mark.parametrize(
    ("seed", "blocks"),
    [*product(range(4), ["none", "random"]), *product([0, 2, 4, 6], ["fixed"])],
)
def test_power_is_that_of_a_fit_to_the_runs_left(seed, blocks):
    x, z, g, block = runs = random_runs(seed)
    columns = {"x": 180 + 20 * x, "z": (z + 2) / 4, "g": [f"g{k}" for k in g], "block": block}
    X = td.model_matrix(td.Design(columns), MODEL)
    estimand = as_estimand(X, "block" if blocks == "fixed" else None)
    if blocks == "random":
        estimand = estimand.with_random_blocks(block, Fraction(3, 2))
    signal = Signal(1 + seed / 2, 0.1)
    tests = TermTests(Information(estimand), signal)
    rng = np.random.default_rng(seed)
    for size in (0, 1, 3, 5, 9, 16):
        lost = rng.choice(18, size, replace=False)
        assert tests.power(lost) == pytest.approx(textbook(runs, lost, blocks, signal), abs=1e-7)
    for units, lose in ((None, 1), (units_of(X, "block"), 1), (units_of(X, "block"), 2)):
        groups = np.arange(18)[:, None] if units is None else units.members
        each = [textbook(runs, np.ravel(x), blocks, signal) for x in combinations(groups, lose)]
        least = {term: min(powers[term] for powers in each) for term in each[0]}
        assert tests.least_power(lose, units) == pytest.approx(least, abs=1e-7)


def test_an_interaction_of_categorical_factors_has_its_least_favourable_four_cells():
    X = td.model_matrix(td.full_factorial(3, 4), "A*B").take([*range(12), *range(12), 0, 1])
    # Four cells of two runs are each 1 from the mean, so their contrast is 4, of variance 2.
    assert TermTests(Information(X)).power()["A:B"] == pytest.approx(f_test(16 / 2, 6, 14))


def test_two_level_factors_have_the_power_of_numeric_ones():
    design = td.full_factorial(2, 2, 2, 2)
    assert power_of(design, "2fi").least_power(1) == power_of(design, "interaction").least_power(1)


def test_nested_levels_are_compared_within_their_parent():
    design = td.Design({"A": list("aaaabbbbbb"), "B": list("ppqqrrsstt")})
    assert power_of(design, "A/B").power()["A:B"] == pytest.approx(f_test(4, 3, 5))


def test_a_factor_that_cannot_be_centred_moves_over_its_own_range():
    tests = power_of(td.Design({"x": [1, 2, 3, 5]}), "0 + x")
    assert tests.power()["x"] == pytest.approx(f_test((2 / 4) ** 2 * 39, 1, 3))


def test_a_nearly_fatal_loss_keeps_its_digits():
    tests = power_of(td.Design({"x": [0, 0, 1, 1, 10**6]}), "x", Signal(2e6))
    assert tests.power([4])["x"] == pytest.approx(f_test(4, 1, 2))


def test_irrational_levels():
    tests = power_of(td.Design({"x": ["-sqrt(2)", "-1", "0", "1", "sqrt(2)"]}), "x")
    assert tests.power([2])["x"] == pytest.approx(f_test(3, 1, 2))


def test_a_search_for_the_least_power_is_labelled_and_never_too_low():
    tests = power_of(td.full_factorial(3, 3, 3), "quadratic")
    exact, found = tests.least_power(3), tests.least_power(3, seconds=1e-4)
    assert exact.exact
    assert not found.exact
    assert all(exact[term] <= found[term] < tests.power()[term] for term in exact)
    assert "≤" in power_words({"3 lost": found})[0][0].text()


def test_a_fatal_suspect_settles_the_least_power():
    power = power_of(td.full_factorial(3, 3), "main").least_power(
        3, suspects=[(0, 1, 2)], seconds=0
    )
    assert (power, power.exact, power.fatal) == ({"A": 0, "B": 0}, True, True)


def test_no_error_gives_no_power_and_says_why():
    tests = power_of(td.full_factorial(2, 2), "main")
    _, remarks = power_words({"none lost": tests.power(), "1 lost": tests.least_power(1)})
    assert tests.least_power(1) == {"A": 0, "B": 0}
    assert "Under “1 lost”, a power of 0 means that no degrees of freedom" in remarks[1]


def test_a_mixture_has_no_power_and_says_why():
    power = power_of(named_design("mixture3:steps=3"), "scheffe2").least_power(1)
    tables, [remark] = power_words({"1 lost": power})
    assert (power, tables) == ({}, [])
    assert "a component of a mixture cannot move" in remark


def test_a_raw_matrix_has_no_terms():
    assert TermTests(Information(np.array([[1, 0], [1, 1], [1, 2]]))).power() == {}


@pytest.mark.parametrize(("effect", "expected"), [(1e-200, 0.05), (40, 1), (1e200, 1)])
def test_extreme_effects(effect, expected):
    power = power_of(td.full_factorial(2, 2, 2), "main", Signal(effect)).power()
    assert power["A"] == pytest.approx(expected)


@pytest.mark.parametrize("wrong", [{"effect": 0}, {"effect": "big"}, {"alpha": 5}, {"alpha": 0}])
def test_a_wrong_signal_is_named(wrong):
    with pytest.raises(td.InputError, match=next(iter(wrong))):
        Signal.checked(**wrong)


def test_scipy_waits_until_a_power_is_worked_out():
    script = "import sys, toricdesign.wording.power; sys.exit('scipy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0
