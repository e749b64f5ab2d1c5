"""Runs go by the user's own labels, in options, in text and in Python."""

import csv
import re
import shlex

import pandas
import pytest

import toricdesign as td
from tests.support import CASES, run, run_json

ENZYME = CASES / "enzyme.csv"
ENZYME_RUNS = [9, 4, 7, 15, 12, 16, 3, 13, 1, 2, 14, 11, 17, 10, 6, 5, 8]
SAYS_LABELS = re.compile(r"run labels +from the column (.*); they are not row numbers")

pytestmark = pytest.mark.filterwarnings("ignore::toricdesign.DesignWarning")


@pytest.fixture
def table(tmp_path):
    """Writes a table with these labels in `Tag`, and x = 1, 2, … so that x is each run's row."""

    def write(*labels, name="Tag"):
        path = tmp_path / "my runs.csv"
        with path.open("w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows([(name, "x"), *((t, x) for x, t in enumerate(labels, 1))])
        return path

    return write


def rows_kept(path, *options):
    return [x for (x,) in run_json("design", path, "--factors", "x", *options)["design"]]


def pasted(message):
    """The arguments of the command that a message ends with."""
    (command,) = re.findall(r"use: toricdesign (.*)", message)
    return shlex.split(command)


def last_table(text, first_heading):
    """The rows of the last table with this first heading, each as a dict."""
    blocks = [[line.split() for line in block.splitlines()] for block in text.split("\n\n")]
    header, *rows = [block for block in blocks if block[0][: len(first_heading)] == first_heading][
        -1
    ]
    return [dict(zip(header, row, strict=False)) for row in rows]


def test_lost_names_the_enzyme_runs_as_the_file_does():
    text = run("lost", ENZYME, "--model", "quadratic").stdout
    assert re.search(r"lost runs +9, 15, 10 ", text)
    assert re.search(r"redo +run (9|15)\n", text)
    assert "any one of runs 9, 15\n" in text
    assert SAYS_LABELS.findall(text) == ["Run"]


def test_the_second_verdict_on_the_enzyme_runs_has_labels_too():
    text = run("lost", ENZYME).stdout
    assert "quadratic" in text.splitlines()[0]
    assert not re.search(r"\bruns? (1|4)\b", text)


def test_json_counts_rows_and_has_a_label_for_each():
    data = run_json("lost", ENZYME, "--model", "quadratic")
    assert (data["lost"], data["labels"]) == ([1, 4, 14], ENZYME_RUNS)
    assert run_json("robustness", ENZYME, "--drop", "2")["labels"] == ENZYME_RUNS
    assert "labels" not in run_json("robustness", "2^3")


@pytest.mark.parametrize("command", ["robustness", "lost"])
def test_json_says_where_the_model_came_from(command):
    def said(*options):
        data = run_json(command, ENZYME, *options)
        return data["model"], data["model_source"], data["suggested_model"]

    assert said() == ("main", "assumed", "quadratic")
    assert said("--model", "linear") == ("linear", "given", None)
    assert said("--model", "auto") == ("quadratic", "given", None)


@pytest.mark.parametrize(
    "command",
    ["robustness", "lost --drop 1", "search -n 5", "order", "matrix", "circuits", "tutte",
     "randomise", "supersaturated", "nested --submodel A"],
)  # fmt: skip
def test_a_headline_says_once_that_the_model_was_assumed(command):
    def headline(*options):
        return run(*command.split(), "2^3", *options).stdout.splitlines()[0]

    assert headline().count("assuming main effects") == 1
    assert "assuming" not in headline("--model", "main")


@pytest.mark.parametrize(
    "command",
    ["design", "matrix", "circuits", "circuits --dual", "circuits --classes", "order",
     "robustness --profile", "lost --drop P1 --id Run", "randomise"],
)  # fmt: skip
def test_every_command_shows_text_labels_and_says_so_once(command, table):
    path = table("P3", "P1", "P4", "P2", name="Run")
    text = run(*command.split(), path, "--model", "linear").stdout
    assert re.search(r"\bP[1-4]\b", text)
    assert SAYS_LABELS.findall(text) == ["Run"]


def test_supersaturated_shows_labels(table):
    path = table("P3", "P1", "P2", name="Run")
    assert re.search(r"\bP[1-3]\b", run("supersaturated", path, "--model", "quadratic").stdout)


def test_labels_that_are_the_rows_need_no_word(table):
    result = run("design", table(1, 2, 3, name="Run"), "--drop", "2")
    assert "label" not in result.stdout
    assert "counts rows" not in result.stderr


def test_drop_counts_rows_and_its_advice_takes_labels():
    result = run("lost", ENZYME, "--model", "quadratic", "--drop", "2", "--json")
    assert "--drop counts rows, not labels: row 2 has the label 4. If you meant" in result.stderr
    assert run_json("lost", ENZYME, "--drop", "2")["lost"] == [1, 2, 4, 14]
    advised = run(*pasted(result.stderr))
    assert '"lost": [1, 4, 10, 14]' in advised.stdout
    assert "counts rows" not in advised.stderr


def test_advice_gives_the_labels_of_rows_that_are_no_labels(table):
    path = table("north, 1", "it's", "$HOME", "d", name="Run")
    result = run("design", path, "--factors", "x", "--runs", "1-3")
    assert "To name the same runs by label" in result.stderr
    assert run_json(*pasted(result.stderr))["design"] == [[1], [2], [3]]


@pytest.mark.parametrize("labels", [(101, 102, 103), ("a1", "a2", "a3")])
def test_a_label_without_id_is_refused_with_the_command_that_takes_it(labels, table):
    result = run("design", table(*labels, name="Run"), "--drop", labels[1], status=2)
    assert run_json(*pasted(result.stderr))["design"] == [[1], [3]]


@pytest.mark.parametrize(
    ("labels", "text", "rows"),
    [
        ((30, 10, 20, 12), "10,30", [2, 1]),
        ((30, 10, 20, 12), "10 - 20", [2, 4, 3]),
        ((30, 10, 20, 12), "30 30", [1, 1]),
        (("P10", "P2", "Q3", "P9"), "P2-P10", [2, 4, 1]),
        (("P10", "P2", "Q3", "P9"), "p9-10, q3", [4, 1, 3]),
        (("1", "2", "1-2", "x"), "1-2", [3]),
        (("A01", "A02", "a02", "A 3"), "A1,a02,A 3", [1, 3, 4]),
        (("a,b", "a", "b", "c"), '"a,b",c', [1, 4]),
        ((5, "", 5, 6), "6", [4]),
    ],
)
def test_id_takes_labels(labels, text, rows, table):
    assert rows_kept(table(*labels), "--id", "Tag", "--runs", text) == rows


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--drop 4", "--drop: no run has the label 4 in the column Tag; its labels are 5, 6, 8"),
        ("--drop 6-9", "no run has the label 9"),
        ("--drop 5", "rows 1, 3 all have the label 5"),
        ("--drop ,", "no label was given"),
        ("--runs 6 --drop 8", "there is no run 8; it is not among those"),
        ("--id tag", "did you mean Tag?"),
    ],
)
def test_id_refuses_what_names_no_one_run(options, message, table):
    path = table(5, "", 5, 6, 8)
    arguments = ("design", path, "--factors", "x", "--id", "Tag", *options.split())
    assert message in run(*arguments, status=2).stderr


def test_missing_and_repeated_labels_are_told_apart_by_row(table):
    text = run("design", table(5, "", 5, 6), "--id", "Tag").stdout
    assert re.findall(r"^  (\S.*?) +\d$", text, re.M) == ["5 (row 1)", "(row 2)", "5 (row 3)", "6"]


def test_row_names_are_labels_that_id_can_take():
    text = '"","A","B"\n"3",0,0\n"1",0,1\n"4",1,0\n"2",1,1\n'
    result = run("design", "-", "--runs", "1,2", stdin=text)
    assert run_json(*pasted(result.stderr), stdin=text)["design"] == [[0, 1], [1, 1]]


def test_id_chooses_among_columns_of_labels():
    text = run("lost", ENZYME, "--model", "quadratic", "--id", "Std", "--drop", "17").stdout
    assert re.search(r"lost runs +1, 4, 14, 17 ", text)


def test_a_label_stays_text_in_latex(table):
    options = ("--id", "Tag", "--model", "linear", "--latex")
    text = run("circuits", table("a_1", r"\b&", 3), *options).stdout
    assert r"\mbox{a\_1} & \mbox{\textbackslash{}b\&} & 3 \\" in text


def test_a_search_names_runs_as_its_sheet_does(tmp_path):
    sheet = tmp_path / "sheet.csv"
    options = ("3^2", "--model", "quadratic", "-n", 8, "--lose", 1)
    text = run("search", *options, "--run-sheet", sheet).stdout
    shown = last_table(text, ["run", "candidate"])
    written = list(csv.reader(sheet.read_text("utf-8-sig").splitlines()))[1:]
    assert [[row["run"], row["A"], row["B"]] for row in shown] == [row[:3] for row in written]
    assert all(int(row["candidate"]) == 3 * int(row["A"]) + int(row["B"]) + 1 for row in shown)
    worst = re.search(r"^ +1 +0 of 8 .* (\d+)$", text, re.M)[1]
    value = run_json("search", *options)["value"]
    assert run_json("lost", sheet, "--drop", worst)["d_efficiency"] == pytest.approx(value)


def test_without_a_sheet_a_run_is_a_row_of_the_output(tmp_path):
    path = tmp_path / "runs.csv"
    shown = last_table(run("search", "3^2", "-n", 6, "-o", path).stdout, ["run", "candidate"])
    rows = [[k, *levels] for k, levels in enumerate(td.read_design(path), 1)]
    assert [[int(row[name]) for name in ("run", "A", "B")] for row in shown] == rows


def test_a_candidate_is_never_called_a_run():
    assert "D-efficiency  candidates\n" in run("search", "2^3", "-n", 5, "--pareto").stdout
    assert "class  candidates\n" in run("search", "2^3", "-n", 5, "--all-optimal").stdout
    assert "there is no candidate 9" in run("search", "2^3", "-n", 5, "--keep", 9, status=2).stderr


def test_randomise_names_runs_as_its_sheet_does(tmp_path):
    sheet = tmp_path / "sheet.csv"
    text = run("randomise", "2^3", "--block-size", 4, "--seed", 3, "-o", sheet).stdout
    written = {}
    for block, number, *_ in list(csv.reader(sheet.read_text("utf-8-sig").splitlines()))[1:]:
        written.setdefault(block, []).append(number)
    shown = re.findall(r"^ +(\d) +(\d(?:, \d)+)$", text, re.M)
    assert {block: runs.split(", ") for block, runs in shown} == written


def test_a_plan_is_said_and_can_be_named_or_ignored(tmp_path):
    sheet = tmp_path / "sheet.csv"
    run("search", "3^2", "--model", "quadratic", "-n", 8, "--lose", 1, "--run-sheet", sheet)
    text = run("matrix", sheet).stdout
    assert text.splitlines()[0].endswith("for the plan's model quadratic")
    assert "the runs were chosen for D with 1 run lost" in text
    assert "its model quadratic is overruled" in run("matrix", sheet, "--model", "linear").stdout
    assert run_json("robustness", sheet, "--plan", "none")["model_source"] == "assumed"
    (tmp_path / "away").mkdir()
    plan = (tmp_path / "sheet.plan.toml").rename(tmp_path / "away" / "p.toml")
    assert run_json("robustness", sheet, "--plan", plan)["model_source"] == "plan"


def test_the_region_is_used_and_said():
    options = ("ccd3:center=2", "--model", "quadratic", "--profile", "--lose", 0)
    region = ("--region", "A=-1:1; B=-1:1; C=-1:1")
    row = run_json("robustness", *options, *region)["precision_after_loss"][0]
    assert row["worst_i"] == pytest.approx(0.368, abs=5e-4)
    assert re.search(r"region +A=-1:1; B=-1:1; C=-1:1", run("matrix", *options[:3], *region).stdout)


def test_python_prints_labels_and_keeps_positions():
    X = td.model_matrix(td.read_design(ENZYME), "quadratic")
    result = td.lost(X)
    assert result.lost == (0, 3, 13)
    assert re.search(r"lost runs +9, 15, 10 ", repr(result))
    assert "from the column Run; they are not positions from 0" in result._repr_html_()
    assert td.lost(X, [4], id="Run").lost == (0, 1, 3, 13)


@pytest.mark.parametrize(
    "function",
    [lambda X: X, lambda X: X.design, td.loss_profile, lambda X: td.lost(X, [0]),
     lambda X: td.search(X, 3), lambda X: td.loss_profile(X).precision_after_loss,
     td.circuits, td.order, td.randomise, td.circuit_classes,
     lambda X: td.pareto_front(X, 3)[0], lambda X: td.saturation(X.take([0, 0]))],
)  # fmt: skip
def test_a_result_prints_the_index_of_a_frame(function):
    frame = pandas.DataFrame({"x": [1, 2, 3, 4]}, index=["P3", "P1", "P4", "P2"])
    text = repr(function(td.model_matrix(frame, "linear")))
    assert re.search(r"\bP[1-4]\b", text)
    assert text.count("from the index; they are not positions from 0") == 1


def test_a_frame_that_is_a_model_matrix_keeps_its_index():
    frame = pandas.DataFrame({"one": [1, 1, 1], "x": [0, 0, 1]}, index=["a", "b", "c"])
    assert re.search(r"essential +c\n", repr(td.loss_profile(frame)))


def test_python_takes_the_index_as_labels():
    frame = pandas.DataFrame({"x": [1, 2, 3, 4]}, index=[30, 10, 40, 20])
    assert td.lost(td.model_matrix(frame, "linear"), [10, 20], id="index").lost == (1, 3)
