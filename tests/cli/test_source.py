"""The DESIGN argument and the reading options."""

import subprocess
import sys

import click
import pytest

from tests.support import DESIGNS, ROOT, run, run_json
from toricdesign.cli.main import COMMANDS, main

TABLE = 'Blocks,A,"b, c",mass\n1,0,-1.414,3.21\n1,1,1.414,4.9\n2,0,1.414,\n2,1,-1.414,7.73\n'


def factors(*options, stdin=TABLE):
    return run_json("design", "-", *options, stdin=stdin)["factors"]


def test_options_choose_the_columns():
    assert factors("--response", "mass") == ["A", "b, c"]
    assert factors("--response", "mass", "--blocks") == ["Blocks", "A", "b, c"]
    assert factors("--factors", '"b, c", A') == ["b, c", "A"]
    assert factors("--model", "mass ~ A + Blocks") == ["Blocks", "A", "b, c"]
    assert run_json("design", "pb12", "--factors", "A,K")["factors"] == ["A", "K"]


def test_each_note_is_printed_once_on_standard_error():
    result = run("matrix", "-", "--response", "mass", "--json", stdin=TABLE)
    for text in ("used as factors", "left out: Blocks", "left out: mass", "√2"):
        assert (result.stderr.count(text), result.stdout.count(text)) == (1, 0)


def test_notes_come_before_an_error_that_they_may_explain():
    result = run("matrix", "-", "--factors", "A", "--model", "A + mass", stdin=TABLE, status=2)
    assert result.stderr.index("mass (not in --factors)") < result.stderr.index(
        "unknown factor 'mass'"
    )


def test_options_for_awkward_files():
    data = "x\nдоза:0,5:1,5:0,5\nB:a:A:b\n".encode("cp1251")
    options = "--encoding cp1251 --skip 1 --delimiter : --decimal , --transpose --header"
    options += " --case ignore"
    result = run_json("design", "-", *options.split(), stdin=data)
    assert (result["factors"], result["design"]) == (
        ["доза", "B"],
        [[0.5, "a"], [1.5, "a"], [0.5, "b"]],
    )


def test_arrays_are_numbered_from_one():
    text = "1 2 2\n1\n0\n1\n2\n1\n0\n-1\n"
    assert run_json("design", "-", "--array", 2, stdin=text)["design"] == [[1], [0]]


def test_a_file_comes_before_a_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "pb12").write_text("x\n0\n1\n")
    assert run_json("design", "pb12")["runs"] == 2


@pytest.mark.parametrize(
    ("arguments", "stdin", "cause"),
    [
        (["missing.csv"], None, "no such file"),
        (["2x"], None, "not a file, a full factorial"),
        (["2^999999999"], None, "limit"),
        (["2^3", "--transpose"], None, "--transpose does not apply"),
        (["2^3", "--factors", "Q"], None, "unknown factor 'Q'"),
        (["2^3", "--factors", ""], None, "no factor was named"),
        (["-"], "", "standard input: it is empty"),
        (["-"], "A,B\n0,5\n1,5\n", "'B' has only one level"),
        (["-", "--model", "main"], "1 3\n1 2 3\n", "--model does not apply"),
    ],
)
def test_bad_input(arguments, stdin, cause):
    result = run("matrix", *arguments, stdin=stdin, status=2)
    assert cause in result.stderr
    assert not result.stdout


@pytest.mark.parametrize("name", COMMANDS)
def test_no_command_has_an_option_twice(name):
    parameters = main.get_command(click.Context(main), name).params
    words = [word for each in parameters for word in {each.name, *each.opts}]
    assert len(words) == len(set(words))


@pytest.mark.parametrize("design", ["2^4", "pb12", DESIGNS / "pb8.csv"], ids=["2^4", "pb12", "csv"])
def test_a_small_job_imports_nothing_heavy(design):
    command = [sys.executable, "-X", "importtime", "-m", "toricdesign", "matrix", design]
    done = subprocess.run(command, capture_output=True, text=True, check=True, cwd=ROOT)
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "numpy" in imported
    assert not imported & {"numba", "sympy", "formulaic", "pandas", "scipy", "openpyxl", "igraph"}
