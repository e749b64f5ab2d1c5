"""Adding to runs that are done."""

import pytest

import toricdesign as td
from tests.support import CASES, run, run_json

CORNERS = ("search", "Time=-1,0,1; Temp=-1,0,1; Conc=-1,0,1", "--model", "quadratic", "--lose", 0)
CORNERS_DONE = (*CORNERS, "--done", CASES / "infeasible-corner.csv", "-n", 13)


def test_a_point_that_only_failed_is_offered_with_a_caution():
    found = run_json(*CORNERS_DONE)
    assert set(found["new"]) <= {1, 3, 25, 27} and "rule it out" in found["remarks"][0]
    assert run_json(*CORNERS_DONE, "--exclude", "1,3,25,27")["remarks"] == []


def test_done_and_kept_runs_are_told_apart():
    X = td.model_matrix({"x": [0, 1, 2]}, "linear")
    result = td.search(X, 4, lose=0, done={"x": [0]}, keep=[1], replicates=True)
    assert [row[-1] for row in result.summary().tables[1].rows] == ["done", "kept", "new", "new"]


@pytest.mark.parametrize("header", ["flour,heat", "FLOUR,Heat"])
def test_a_sheet_takes_done_runs_in_any_order_and_case(tmp_path, header):
    done, sheet = tmp_path / "done.csv", tmp_path / "sheet.csv"
    done.write_text(f"{header},Yield\nrye,160,3.2\nrye,180,\nwheat,175,4.1\n")
    request = "search", "heat=160,180; flour=rye,wheat", "--model", "linear", "-n", 4, "--lose", 0
    assert "leaves out the runs" in run(*request, "--done", done, "--run-sheet", sheet).stderr
    assert sheet.read_text().splitlines()[1:3] == ["1,160,rye,3.2", "3,175,wheat,4.1"]


def test_candidates_in_other_units_are_pointed_out():
    done = "--done", CASES / "done-runs.csv"
    result = run("search", "3^4", "--model", "linear", "-n", 11, "--lose", 0, *done)
    assert "as in 'A=-1,0,1; …'" in result.stderr
