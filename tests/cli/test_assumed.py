"""A model that was assumed is never silent, and every remedy works when it is pasted."""

import re
import shlex
import subprocess
import sys
from fractions import Fraction

import pytest

import toricdesign as td
from tests.support import ROOT, brute_spanning, run, run_json

CASES = ROOT / "tests" / "data" / "cases"


def headline(*arguments):
    return run("robustness", *arguments).stdout.splitlines()[0]


def options_in(text):
    """The options that end the lines of remedies, as a shell would read them."""
    found = re.findall(r"^(?:To mend it,|Or) .*?(--(?:model|factors) .*)$", text, re.MULTILINE)
    return list(map(shlex.split, found))


def test_the_headline_says_what_was_assumed():
    assert headline("pb12").endswith(", assuming main effects")
    assert "assum" not in headline("pb12", "--model", "main")


@pytest.mark.parametrize("function", [td.robustness, td.loss_profile])
def test_python_says_it_too(function):
    design = td.named_design("ccf2")
    assumed, given = function(design), function(td.model_matrix(design, "main"))
    assert "assuming main effects" in assumed.summary().headline
    assert "assum" not in given.summary().headline
    assert (assumed.model, assumed.model_source) == ("main", "assumed")
    assert (assumed.suggested_model, given.suggested_model) == ("quadratic", None)


@pytest.mark.parametrize(("name", "model"), [("composite", "quadratic"), ("blends", "scheffe2")])
def test_a_sound_design_gets_its_own_verdict_and_needs_no_runs(name, model):
    path = CASES / f"{name}.csv"
    X = td.model_matrix(td.read_design(path), model)
    saturated = brute_spanning(X.array.tolist(), X.parameters, X.parameters)
    share = Fraction(saturated, td.robustness(X).subsets)
    text = run("robustness", path).stdout
    assert re.match(rf"robustness 0:.* --model {model} .* = {share} \(exact\)\n", text)
    assert not re.search(r"\badd\b", text)
    assert options_in(text)[0] == ["--model", model]
    assert run_json("robustness", path)["robustness"] == 0


def test_the_figure_of_the_composite_design():
    assert "robustness is 0.4156" in headline(CASES / "composite.csv")


def test_a_high_resolution_has_a_second_verdict():
    assert re.search("--model 2fi .* no run to spare", headline("2^5-1"))


def test_a_complete_factorial_has_one_only_if_a_loss_can_be_fatal():
    assert "2fi" not in headline("2^4")
    assert "2fi" in headline("2^2")


def test_another_reading_of_the_table_has_a_verdict_that_can_be_checked():
    path = CASES / "coarse-response.csv"
    option, share = re.search(r"but with (.*) \(if .* = (\d+/\d+)", headline(path)).groups()
    other = run_json("robustness", path, *shlex.split(option))
    assert Fraction(share) == Fraction(other["saturated"], other["subsets"])


def test_a_small_second_verdict_does_not_import_numba():
    code = "import sys, toricdesign as td; repr(td.robustness(td.read_design(sys.argv[1])))"
    command = [sys.executable, "-c", f"{code}; print(*sys.modules)", CASES / "composite.csv"]
    done = subprocess.run(command, cwd=ROOT, check=True, capture_output=True, text=True)
    assert "numba" not in done.stdout.split()


@pytest.mark.parametrize("command", ["lost", "robustness", "matrix"])
def test_a_level_that_was_set_wrongly_needs_no_runs(command):
    text = run(command, CASES / "botched.csv", "--model", "2fi").stdout
    assert "only one run has Temp = 475" in text
    assert options_in(text) == [["--model", "interaction"]]
    assert not re.search(r"\badd\b|give up", text)


@pytest.mark.parametrize(
    ("arguments", "treatments"),
    [
        ("field-split-plot.csv --factors rep,row,col,mainplot,Water,Variety", ["Water", "Variety"]),
        ("field-split-plot.csv --factors Water,Variety,mainplot,row,col", ["Water", "Variety"]),
        ("field-split-plot.csv --model C(col)+mainplot+Water+Variety", ["Water", "Variety"]),
        ("field-split-plot.csv", ["Water", "Variety"]),
        ("checks.csv", ["gen"]),
        ("checks.csv --factors gen,block,row,col", ["gen"]),
        ("checks.csv --factors block,row,col,gen", ["gen"]),
    ],
)
def test_a_remedy_keeps_every_treatment(arguments, treatments):
    name, *options = arguments.split()
    remedies = options_in(run("robustness", CASES / name, *options).stdout)
    assert remedies
    for remedy in remedies:
        mended = run_json("matrix", CASES / name, *options, *remedy)
        assert mended["rank"] == mended["parameters"]
        assert {column.split("[")[0] for column in mended["columns"]} >= set(treatments)


def test_a_model_that_rests_on_rounding_is_no_remedy():
    assert ["--model", "quadratic"] not in options_in(run("robustness", "ccd2:center=0").stdout)


def test_squares_are_not_given_up_in_silence():
    arguments = ["robustness", CASES / "enzyme.csv", "--model", "quadratic", "--drop", "1,4"]
    assert "To mend it, add runs that separate them, or give up" in run(*arguments).stdout


def test_factors_nested_in_turn_are_all_kept():
    samples = range(8)
    columns = {"maker": [i // 4 for i in samples], "lot": [i // 2 for i in samples]}
    design = td.Design(columns | {"drum": list(samples)})
    assert td.dependencies(design)[0].remedy == "use --model 'C(maker)/C(lot)/C(drum)'"
