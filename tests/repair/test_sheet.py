"""`lost -o`: once its sheet is filled in, `lost` gives the state of the whole experiment."""

import csv
import shutil

import pytest

import toricdesign as td
from tests.support import CASES, run, run_json

ENZYME = CASES / "enzyme.csv"


def rows_of(path):
    with path.open(encoding="utf-8-sig", newline="") as stream:
        return list(csv.reader(stream))


def save(path, rows):
    with path.open("w", encoding="utf-8", newline="") as stream:
        csv.writer(stream).writerows(rows)


def fill(path, failed=()):
    """Enter a result in each empty cell, and return the labels of the rows that had one."""
    header, *rows = rows_of(path)
    filled = [
        [cell or ("failed" if row[0] in failed else f"{60 + i}.37") for cell in row]
        for i, row in enumerate(rows)
    ]
    save(path, [header, *filled])
    return [row[0] for row in rows if "" in row]


@pytest.fixture
def redo(tmp_path):
    return tmp_path / "redo.csv"


@pytest.fixture
def planned(tmp_path):
    """A sheet of ours, in which five of the ten runs failed."""
    path = tmp_path / "sheet.csv"
    search = "heat=160:200:5; time=10:30:5", "--where", "heat + time <= 220", "--model", "quadratic"
    run("search", *search, "-n", 10, "--lose", 1, "--run-sheet", path)
    fill(path, failed=set("13579"))
    return path


@pytest.mark.parametrize("model", [(), ("--model", "quadratic")])
def test_a_redone_run_keeps_its_label_and_the_others_stay_lost(redo, model):
    assert run_json("lost", ENZYME, *model, "-o", redo)["to_do"] == [9]
    assert not run_json("lost", redo)["estimable"]
    assert fill(redo) == ["9"]
    found = run_json("lost", redo)
    assert (found["model"], found["model_source"]) == ("quadratic", "plan")
    assert found["estimable"] and [found["labels"][row - 1] for row in found["lost"]] == [15, 10]
    assert found["after"] == run_json("lost", ENZYME, "--model", "quadratic")["repaired"]


def test_the_results_so_far_are_copied(redo):
    run("lost", ENZYME, "-o", redo)
    assert [row[-1] for row in rows_of(redo)[2:]] == [row[-1] for row in rows_of(ENZYME)[2:]]


def test_a_run_that_fails_again_is_lost_again(redo):
    run("lost", ENZYME, "-o", redo)
    fill(redo, failed={"9"})
    assert not run_json("lost", redo)["estimable"]


def test_new_runs_are_numbered_on_and_give_the_promised_precision(planned, redo):
    promised = run_json("lost", planned, "--add", 3, "-o", redo)
    assert fill(redo) == ["11", "12", "13"]
    found = run_json("lost", redo)
    assert (found["lost"], found["after"]) == ([1, 3, 5, 7, 9], promised["added"])


def test_new_runs_from_other_candidates(redo):
    candidates = "Time=-1:1:5; Temp=-1:1:5; Conc=-1:1:5"
    request = CASES / "infeasible-corner.csv", "--model", "quadratic", "--candidates", candidates
    promised = run_json("lost", *request, "--add", 3, "-o", redo)
    assert len(fill(redo)) == 3
    assert run_json("lost", redo)["after"] == promised["added"]


def test_a_sheet_whose_failed_rows_were_deleted_is_repaired_from_its_plan(planned, redo):
    save(planned, [row for row in rows_of(planned) if "failed" not in row])
    assert len(run_json("lost", planned, "-o", redo)["add"]) == 1
    fill(redo)
    assert run_json("lost", redo)["estimable"]


def test_the_sheet_does_not_settle_for_a_weak_repair(redo):
    run("lost", CASES / "infeasible-corner.csv", "--model", "quadratic", "-o", redo)
    assert len(fill(redo)) == 2
    found = run_json("lost", redo)
    assert found["estimable"] and not found["weak"]


def test_dropped_runs_stay_lost_and_their_numbers_stay_legible(tmp_path, redo):
    table = tmp_path / "runs.csv"
    table.write_text("flour,yield\nrye,1.5\nrye,2.5\noat,3.1\noat,4.2\n")
    run("lost", table, "--drop", "1,2", "-o", redo)
    assert [row[-1] for row in rows_of(redo)[1:]] == ["", "excluded (2.5)", "3.1", "4.2"]
    fill(redo)
    found = run_json("lost", redo)
    assert (found["lost"], found["model_source"]) == ([2], "assumed")


def test_a_redone_run_keeps_the_responses_that_it_has(tmp_path, redo):
    table = tmp_path / "runs.csv"
    table.write_text("A,B,y1,y2\n0,0,,1.5\n0,1,,2.5\n1,0,3.1,3.5\n1,1,4.2,4.5\n")
    run("lost", table, "--model", "main", "-o", redo)
    assert [row[-2:] for row in rows_of(redo)[1:3]] == [["", "1.5"], ["missing", "2.5"]]


def test_a_design_without_results_asks_for_them_all(redo):
    text = run("lost", "bb3", "--model", "quadratic", "--drop", "1,4", "-o", redo).stdout
    assert "and those of the runs that succeeded" in text
    fill(redo)
    assert run_json("lost", redo)["lost"] == [4]


def test_blocks_stay_in_the_model(redo):
    run("lost", CASES / "nested-blocks.csv", "--nuisance", "block", "-o", redo)
    promised = run_json("lost", CASES / "nested-blocks.csv", "--blocks")
    assert run_json("lost", redo)["parameters"] == promised["parameters"] + 1  # The new block.


@pytest.mark.parametrize(
    "request_, why",
    [
        (("2^3", "--drop", 1), "there is no run to redo"),
        ((CASES / "botched.csv", "--model", "2fi"), "redoing runs would not help"),
    ],
)
def test_no_sheet_is_written_if_there_is_nothing_to_do(tmp_path, redo, request_, why):
    assert f"was not written: {why}" in run("lost", *request_, "-o", redo).stdout
    assert not list(tmp_path.iterdir())


def test_no_input_or_filled_sheet_is_replaced(tmp_path, planned):
    copy = shutil.copy(ENZYME, tmp_path)
    candidates = tmp_path / "candidates.csv"
    run("design", "heat=160:200:3; time=10:30:3", "-o", candidates)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    run("lost", planned, "-o", planned, status=2)
    run("lost", planned, "-o", copy, status=2)
    run("lost", copy, "-o", planned, status=2)
    run("lost", planned, "--candidates", candidates, "-o", candidates, status=2)
    with pytest.raises(td.InputError, match="measurements"):
        td.lost(td.read_design(planned), run_sheet=planned)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_a_workbook_from_python(tmp_path, planned):
    result = td.lost(td.read_design(planned), run_sheet=tmp_path / "redo.xlsx")
    again = td.lost(td.read_design(result.run_sheet))
    assert (again.model_source, again.lost, again.before) == ("plan", result.lost, result.before)


def test_a_raw_matrix_has_no_sheet(redo):
    with pytest.raises(td.InputError, match="raw matrix"):
        td.lost([[1, 0], [1, 1]], [0], run_sheet=redo)
