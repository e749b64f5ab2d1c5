"""Constraints, against Python's own arithmetic in fractions."""

import random
from fractions import Fraction

import pytest

import toricdesign as td
from tests.support import run, run_json

GRID = td.full_factorial(
    a=["0.3", "0.1", "0.2", "-1/3"], b=[0, 1, 2, 10**20], flour=["rye", "whole wheat", "and"]
)


def kept(where, design=GRID):
    return list(td.model_matrix(design, "1", where=where).run_numbers)


def expected(test):
    return [i for i, (a, b, flour) in enumerate(GRID, 1) if test(Fraction(a), b, flour)]


@pytest.mark.parametrize(
    ("where", "test"),
    [
        ("3*a == 0.3", lambda a, b, f: a == Fraction(1, 10)),
        ("a + 0.1 <= 0.3", lambda a, b, f: a < Fraction(1, 4)),
        ("b + a > 1e20", lambda a, b, f: b > 2 and a > 0),
        ("0 < b ≤ 2", lambda a, b, f: b in (1, 2)),
        ("a = -1/3", lambda a, b, f: a < 0),
        ("flour == whole wheat and b != 0", lambda a, b, f: f == "whole wheat" and b),
        ("!(flour = 'rye' && (b - 1)^2 > 0)", lambda a, b, f: f != "rye" or b == 1),
        ("flour not in (rye, 'and') OR b in [1]", lambda a, b, f: " " in f or b == 1),
        ('flour %in% c("rye") | a < 0 & b < 1', lambda a, b, f: f == "rye" or (a < 0 and b < 1)),
        ("b > 0 and a/b >= 0.1", lambda a, b, f: b and a / b >= Fraction(1, 10)),
        (["a/b >= 0.1", "b > 0"], lambda a, b, f: b and a / b >= Fraction(1, 10)),
        ("abs(`a`) > 0.3", lambda a, b, f: a < 0),
    ],
)
def test_conditions(where, test):
    assert kept(where) == expected(test)


def random_condition(rng, names, depth=2):
    def number(depth):
        if not depth:
            return rng.choice([*names, *names, "1", "2", "-3"])
        left, right = number(depth - 1), number(rng.randrange(depth))
        forms = ["({} + {})", "({} - {})", "{}*{}", "({})**2", "abs({})", "{}/3"]
        return rng.choice(forms).format(left, right)

    if not depth or rng.random() < 0.3:
        return f"{number(2)} {rng.choice(['<', '<=', '==', '!=', '>=', '>'])} {number(1)}"
    left, right = (random_condition(rng, names, depth - 1) for _ in range(2))
    return rng.choice([f"({left} and {right})", f"{left} or {right}", f"not ({left})"])


@pytest.mark.parametrize("seed", range(60))
def test_random_conditions_on_listed_grids_and_by_bisection(seed, monkeypatch):
    rng = random.Random(seed)
    levels = [Fraction(k, 3) for k in range(-6, 7)]
    grid = td.full_factorial(**{name: rng.sample(levels, rng.randint(2, 7)) for name in "xyz"})
    where = random_condition(rng, "xyz")
    # Dividing a whole number would give a float.
    source = compile(where.replace("/3", "/three"), "", "eval")
    points = [dict(zip("xyz", run, strict=True), three=Fraction(3)) for run in grid]
    numbers = [i for i, point in enumerate(points, 1) if eval(source, point)]
    for most in (10**6, 0):
        monkeypatch.setattr("toricdesign.model.feasible.candidate_set.MOST_RUNS", most)
        if numbers:
            assert kept(where, grid) == numbers
        else:
            with pytest.raises(td.InputError, match=r"leaves no run$"):
                kept(where, grid)


def test_two_text_factors_can_be_compared():
    assert kept("sire != dam", td.full_factorial(sire=["p", "q"], dam=["q", "p"])) == [1, 4]


@pytest.mark.parametrize(
    ("where", "cause"),
    [
        ("c < 1", "unknown factor 'c'"),
        ("a + b", "it ends where one of < <="),
        ("2a < 1", r"write 2\*a"),
        ("a < 1 b", "found b where"),
        ("(a < 1", "not closed"),
        ("flour == ry", "no level 'ry', only rye"),
        ("flour > 1", "has text levels"),
        ("a/b < 1", "divides by zero at a = 0.3, b = 0"),
        ("log(b) < 1", "no exact value"),
        ("__import__('os').getcwd() == 1", "not available"),
        ("not " * 200 + "a < 1", "nested"),
        (3, "a constraint is a text"),
        (["b < 9", "a > 1"], "the constraint 'a > 1' leaves no run"),
        (["b < 1", "a > 0", "b > 1"], "the constraints 'b < 1' and 'b > 1' leave no run"),
    ],
)
def test_faults_are_named(where, cause):
    with pytest.raises(td.InputError, match=cause):
        kept(where)


def test_too_little_for_the_model_names_the_constraint():
    where = ["A + B < 4", "C <= 1"]
    with pytest.warns(
        td.DesignWarning, match="constraint 'C <= 1' leaves too little.* 9 of its 10"
    ):
        td.model_matrix(td.full_factorial(3, 3, 3), "quadratic", where=where)


def test_a_cut_grid_is_scaled_as_a_file_of_its_runs_would_be():
    X = td.model_matrix(td.full_factorial(9, 5), "quadratic", where="A + B <= 5")
    assert td.d_efficiency(X) == pytest.approx(
        td.d_efficiency(td.model_matrix([*X.design], X.model))
    )
    assert X.take([3]).whole.runs == X.runs == 20


def test_runs_keep_their_numbers_on_the_command_line():
    arguments = ["matrix", "3^2", "--model", "linear", "--where", "A + B >= 2", "--where", "A > 0"]
    assert run_json(*arguments, "--drop", "5")["matrix"][0] == [1, 1, 2]
    assert "A + B >= 2; A > 0 (5 of 9 runs)" in run(*arguments).stdout
    assert "no run 1" in run(*arguments, "--runs", "1", status=2).stderr


@pytest.mark.parametrize("design", ["a=1:2:300; b=1:2:300", "a=1:2:3000; b=1:2:3000"])
def test_exact_checks_stop_at_a_cap(design):
    always_equal = " + ".join(["sqrt(a/b) - sqrt(a/b)"] * 15) + " == 0"
    refusal = run("design", design, "--where", always_equal, status=2).stderr
    assert "take too long to check" in refusal


def test_blame_that_reaches_its_cap_names_every_constraint(monkeypatch):
    monkeypatch.setattr("toricdesign.model.feasible.candidate_set._MOST_BLAME_SECONDS", 0)
    with pytest.raises(td.InputError, match="constraints 'b < 9' and 'a > 1' leave no run"):
        kept(["b < 9", "a > 1"])


@pytest.mark.parametrize(
    ("condition", "runs"),
    [
        ("rye == flour", [1, 2]),
        ("'rye' != flour", [3, 4]),
        ("whole wheat = flour and 170 < heat", [4]),
        ("160 == heat or not (rye == flour)", [1, 3, 4]),
    ],
)
def test_a_level_may_come_first(condition, runs):
    design = td.read_design("flour=rye,whole wheat; heat=160,180")
    assert td.model_matrix(design, "1", where=condition).run_numbers == runs


def test_an_unknown_level_that_comes_first_is_named():
    with pytest.raises(td.InputError, match="flour has no level 'ry'"):
        td.model_matrix(td.read_design("flour=rye,wheat"), where="ry == flour")
