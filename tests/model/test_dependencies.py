"""Dependent terms against brute force, and remedies by pasting them."""

import pickle
import random
import shlex
from contextlib import suppress
from itertools import combinations

import pytest

import toricdesign as td
from tests.support import CASES, brute_rank, matrix_of, run, run_json
from toricdesign.model.dependencies import dependencies
from toricdesign.model.matrix import as_model_matrix, coding_of
from toricdesign.model.rank import causes, minimal_sets
from toricdesign.model.rank.remedies import Advice, UseModel
from toricdesign.model.terms import term_label
from toricdesign.runtime.work import OverBudgetError, capped


def brute_minimal_sets(X):
    owners = [term_label(column.term) for column in coding_of(X).formulas(contrasts=False)]
    terms, found = list(dict.fromkeys(owners)), []
    for size in range(1, len(terms) + 1):
        for subset in combinations(terms, size):
            if not any(set(known) <= set(subset) for known in found):
                columns = [X.array[:, j] for j, owner in enumerate(owners) if owner in subset]
                found += [subset] * (brute_rank(columns) < len(columns))
    return found


@pytest.mark.parametrize("seed", range(30))
def test_the_sets_are_all_the_minimal_ones(seed):
    rng = random.Random(seed)
    whole = matrix_of("2x3x3", rng.choice(["main", "2fi", "interaction", "A*B + I(C) + I(C^2)"]))
    X = whole.take(rng.sample(range(18), rng.randint(3, whole.parameters)))
    assert [found.terms for found in dependencies(X)] == brute_minimal_sets(X)


@pytest.mark.parametrize(
    ("arguments", "cause", "option"),
    [
        ("centre-points.csv", "centre runs add a third level", "--model linear"),
        ("centre-points.csv --model 2fi", "centre runs add", "--model interaction"),
        ("centre-points.csv --model quadratic", "show curvature", "--model interaction"),
        ("label-column.csv", "trt restates n and p", "--factors n,p"),
        (
            "coded-and-natural.csv --model linear",
            "x1 and x2 restate Temp and Time",
            "--factors Temp,Time",
        ),
        (
            "coded-and-natural.csv --model Temp+x1+Time",
            "x1 restates Temp",
            "--model 'Temp+x1+Time - x1'",
        ),
        ("mixture-exact.csv --model linear", "a, b, c sum to 1", "--model scheffe1"),
        ("mixture-float32.csv --model linear", "sum to 1", "--model scheffe1"),
        ("nested-labels.csv", "nested in it", "--model supplier/batch"),
        ("2x3 --model 2fi --drop 6", "no run has A = 1, B = 2", "--model main"),
        ("2^3 --model quadratic", "A has only 2 levels, and A^2 needs 3", "--model interaction"),
        ("3^2 --model quadratic --where A<2", "constraint 'A<2' leaves", "--model interaction"),
        ("pb12 --model 2fi", "12 distinct runs cannot estimate 67", "--model main"),
        ("bb3:center=0 --model quadratic", "equally far from the centre", "--model 'A + B + C"),
        ("2^4-1 --model A*B+C:D+C+D", "C:D is aliased with A:B", "--model 'A*B+C:D+C+D - C:D'"),
        ("3^3 --drop 1-9", "no run has A = 0", None),
        ("blocks:12,12,34,34", "block and treatment are not connected", None),
    ],
)
def test_the_cause_is_named_and_the_remedy_works(arguments, cause, option):
    design, *options = shlex.split(arguments)
    command = ["matrix", CASES / design if design.endswith(".csv") else design, *options]
    text = run(*command).stdout
    assert cause in text
    assert run_json(*command)["dependencies"]
    if option is not None:
        mended = run_json(*command, *shlex.split(text[text.index(option) :].splitlines()[0]))
        assert mended["rank"] == mended["parameters"]
        assert "dependencies" not in mended


def test_a_remedy_spells_out_any_term():
    design = {"oil temp": [1, 2, 4, 1, 2, 4], "t": [1, 1, 1, 3, 3, 3]}
    X = td.model_matrix(design, "poly(t, 2) + log(`oil temp`) + I((t - 1/2)*`oil temp`)")
    (found,) = dependencies(X)
    smaller = td.model_matrix(design, shlex.split(found.remedy)[-1])
    assert smaller.rank == smaller.parameters == X.rank == 4


def test_rows_of_a_raw_matrix():
    X = as_model_matrix([[1, 0, 2], [1, 1, 2], [1, 2, 2], [1, 0, 0]])
    assert dependencies(X) == ()
    assert [found.terms for found in dependencies(X.take([0, 1, 2]))] == [("c1", "c3")]


def test_the_work_is_capped():
    found = dependencies(matrix_of("pb44", "2fi"))
    assert 0 < len(found) <= 100
    assert not found.complete


@pytest.mark.parametrize("command", ["matrix", "robustness"])
def test_a_list_that_was_cut_says_so(command):
    cut, whole = [command, "pb12", "--model", "2fi"], [command, "2^4-1", "--model", "2fi"]
    assert run_json(*cut)["dependencies_complete"] is False
    assert run_json(*whole)["dependencies_complete"] is True
    assert "there may be other sets" in run(*cut).stdout
    assert "other sets" not in run(*whole).stdout


def test_the_cause_and_the_remedies_are_data():
    (found,) = dependencies(matrix_of("2x3", "2fi").take(range(5)))
    assert found.reason == causes.EmptyCells("A:B", ("A", "B"), ((1, 2),), are_all=True)
    assert found.remedies == (Advice.ADD_RUNS, UseModel("main", given_up=("A:B",)))
    assert found.remedy == "add a run in each empty cell, or give up A:B with --model main"


def test_dependencies_can_be_pickled_and_hashed():
    found = dependencies(matrix_of("3^2", "quadratic").take(range(6)))
    again = pickle.loads(pickle.dumps(found))
    assert set(again) == set(found) != set()
    assert again.to_dict() == found.to_dict()


@pytest.mark.parametrize("cap", ["_MOST_SEARCH_SECONDS", "_MOST_CHECK_SECONDS"])
@pytest.mark.parametrize("seconds", [0, 1e-4, 1e-3, 1e-2])
def test_a_cap_only_shortens_the_list_and_says_so(cap, seconds, monkeypatch):
    X = matrix_of("2x3x3", "2fi").take([0, 1, 4, 5, 8, 9, 11, 13, 15, 17])
    whole = brute_minimal_sets(X)
    monkeypatch.setattr(minimal_sets, cap, seconds)
    found = dependencies(X)
    assert {x.terms for x in found} <= set(whole)
    assert len(found) == len(whole) or not found.complete


def test_the_first_set_is_found_under_any_cap_on_the_search(monkeypatch):
    monkeypatch.setattr(minimal_sets, "_MOST_SEARCH_SECONDS", 0)
    found = dependencies(matrix_of("2^4-1", "2fi"))
    assert len(found) == 1
    assert not found.complete


@pytest.mark.parametrize("seconds", [0, 1e-4, 1e-3, 3e-3, 1e-2, 1])
def test_a_callers_cap_never_changes_the_remedy(seconds):
    expected = dependencies(matrix_of("2^3", "quadratic"))
    X = matrix_of("2^3", "quadratic")
    with suppress(OverBudgetError), capped(seconds):
        assert dependencies(X) == expected
    assert dependencies(X) == expected
