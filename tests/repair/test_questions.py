"""`lost` and `report` answer the question that was asked, in the user's own terms."""

import html

import pandas
import pytest

import toricdesign as td
from tests.support import CASES, run, run_json

ENZYME = CASES / "enzyme.csv"
SEARCH = (
    *("search", "x=0:10:11; z=0:10:11", "--where", "x+z<=10", "--where", "z<=3*x+1"),
    *("--model", "quadratic", "-n", 9, "--lose", 2, "--criterion", "I"),
)


def headline(*arguments):
    return run(*arguments).stdout.splitlines()[0]


def fact(text, label):
    """The value on a labelled line of a summary."""
    (line,) = (line for line in text.splitlines() if line.startswith(f"  {label}  "))
    return line.removeprefix(f"  {label}").strip()


def page_of(folder, *arguments):
    run("report", *arguments, "-o", folder / "report.html")
    return html.unescape((folder / "report.html").read_text(encoding="utf-8"))


@pytest.fixture(scope="module")
def sheet(tmp_path_factory):
    path = tmp_path_factory.mktemp("planned") / "sheet.csv"
    run(*SEARCH, "--run-sheet", path)
    return path


def test_the_model_that_the_design_was_meant_for_is_in_the_headline():
    line = headline("lost", ENZYME)
    assert "assuming main effects" in line
    assert "--model quadratic" in line and line.endswith("no longer estimable; redo 1 run")
    assert "no run needs" not in run("lost", ENZYME).stdout


def test_released_keys_keep_to_the_assumed_model():
    found = run_json("lost", ENZYME)
    assert (found["model"], found["model_source"]) == ("main", "assumed")
    assert (found["estimable"], found["suggested_model"]) == (True, "quadratic")
    (other,) = found["other_verdicts"]
    assert (other["option"], other["estimable"]) == ("--model quadratic", False)


def test_a_suggested_model_with_the_same_verdict_is_not_mentioned():
    assert headline("lost", "bb3", "--drop", 15) == (
        "the model is still estimable; no run needs to be redone, assuming main effects"
    )


def test_a_sound_composite_design_is_not_told_to_add_runs():
    assert headline("lost", CASES / "composite.csv", "--drop", 1).endswith(
        "still estimable; no run needs to be redone"
    )


def test_a_given_model_is_not_questioned():
    assert headline("lost", ENZYME, "--model", "main").endswith("no run needs to be redone")


def test_runs_go_by_their_labels_in_text_and_by_their_rows_in_json():
    text = run("lost", ENZYME, "--model", "quadratic").stdout
    assert fact(text, "lost runs").startswith("9, 15, 10 ")
    assert (fact(text, "redo"), fact(text, "or else")) == ("run 9", "any one of runs 9, 15")
    found = run_json("lost", ENZYME, "--model", "quadratic")
    assert (found["lost"], found["repair"], found["labels"][0]) == ([1, 4, 14], [1], 9)


def test_a_frames_index_names_the_runs():
    frame = pandas.DataFrame({"A": [0, 0, 1, 1], "B": [0, 1, 0, 1]}, index=list("wxyz"))
    result = td.lost(td.model_matrix(frame), ["x", "z"], id="index")
    assert (result.lost, result.labels) == ((1, 3), tuple("wxyz"))
    assert fact(repr(result), "lost runs") == "x, z"


def test_a_level_set_wrongly_gets_a_model_that_fits_before_more_runs():
    text = run("lost", CASES / "botched.csv", "--model", "2fi").stdout
    assert "--model interaction" in text and "more run" not in text.split("--model interaction")[0]
    assert run_json("lost", CASES / "botched.csv", "--model", "interaction")["estimable"]


def test_rows_that_start_again_in_each_replicate_are_nested():
    line = headline("lost", CASES / "rows-in-reps.csv")
    assert line.startswith("the model is no longer estimable; redo 2 runs")
    assert "but with --factors rep,row,col,gen" in line
    found = run_json("lost", CASES / "rows-in-reps.csv")
    assert (found["rank"], found["parameters"]) == (16, 18)


def test_a_response_with_an_odd_name_marks_its_lost_run():
    assert run_json("lost", CASES / "probe-response.csv")["lost"] == [3]


def test_a_sheet_gives_the_figures_of_its_search(sheet):
    found = run_json("lost", sheet, "--drop", 1)
    assert (found["model"], found["model_source"]) == ("quadratic", "plan")
    searched = run_json(*SEARCH)["precision_after_loss"][0]
    expected = [searched[f"worst_{x}"] for x in "dai"]
    assert [found["before"][x] for x in "dai"] == pytest.approx(expected, rel=1e-11)
    assert "the plan's model quadratic" in headline("lost", sheet, "--drop", 1)


def test_the_plans_candidates_and_criterion_choose_new_runs(sheet):
    """The oracle tries every candidate, and every loss of two runs."""
    X = td.model_matrix(td.read_design(sheet))
    result = td.lost(X, [0], add=1)
    points = [(x, z) for x in range(11) for z in range(11) if x + z <= 10 and z <= 3 * x + 1]
    pool = td.model_matrix(td.read_design("x=0:10:11; z=0:10:11"), "quadratic")
    pool = pool.where(["x+z<=10", "z<=3*x+1"])
    failed, *kept = (points.index(point) for point in X.design)

    def worst_i(new):
        profile = td.loss_profile(pool.take([*kept, new]), lose=2)
        return profile.precision_after_loss[2].worst_i

    offered = [row for row in range(len(points)) if row != failed or row in kept]
    assert worst_i(*result.add) == min(map(worst_i, offered))
    assert "for I after the worst loss of 2 more runs" in repr(result)


def test_new_runs_that_only_just_repair_the_model_are_chosen_for_no_further_loss(sheet):
    found = run_json("lost", sheet, "--drop", "1-5", "--add", "auto")
    assert (len(found["add"]), found["added"]["runs"]) == (2, 6)
    assert found["added"]["d"] > 0


def test_where_cuts_the_plans_candidates_and_not_the_runs(sheet):
    found = run_json("lost", sheet, "--drop", 1, "--add", 2, "--where", "x >= 8")
    assert found["runs"] == 9 and min(found["add"]) > 8 * 11


def test_a_plans_constraints_cut_other_candidates(sheet):
    result = td.lost(td.read_design(sheet), [0], candidates="x=0:10:6; z=0:10:6", add=4)
    assert all(x + z <= 10 and z <= 3 * x + 1 for x, z in result.addition.design)


def test_a_run_that_is_essential_but_for_rounding_is_named(tmp_path):
    request = CASES / "heptagon.csv", "--model", "quadratic"
    assert fact(run("lost", *request, "--drop", 1).stdout, "but").startswith("run 8 would be")
    assert "(but run 8 would be essential" in page_of(tmp_path, *request)


def test_the_report_gives_both_verdicts(tmp_path):
    page = page_of(tmp_path, ENZYME)
    assert "assuming main effects; but with --model quadratic" in page
    assert 'class="verdict weak"' in page and "no run needs" not in page
    assert "but with --model quadratic" in page_of(tmp_path, CASES / "composite.csv")


def test_the_report_names_runs_by_their_labels(tmp_path):
    page = page_of(tmp_path, ENZYME, "--model", "quadratic")
    assert "<dd>9, 15, 10 " in page
    assert "<tr><th>run</th><th>row</th>" in page and "<tr><td>9</td><td>1</td>" in page


def test_the_report_uses_the_plan(sheet, tmp_path):
    found = run_json("report", sheet, "-o", tmp_path / "report.html")
    assert "for the plan's model quadratic." in found["verdict"]
    page = html.unescape((tmp_path / "report.html").read_text(encoding="utf-8"))
    assert "were drawn from the plan's candidates" in page
    searched = run_json(*SEARCH)["precision_after_loss"]
    assert found["precision_after_loss"][2]["worst_i"] == searched[2]["worst_i"]


@pytest.mark.filterwarnings("ignore::toricdesign.DesignWarning")
def test_the_plot_of_importance_shows_labels():
    X = td.model_matrix(td.read_design(ENZYME), "quadratic")
    ticks = td.plot_importance(td.loss_profile(X)).axes[0].get_xticklabels()
    assert [tick.get_text() for tick in ticks] == list(map(str, X.labels))
