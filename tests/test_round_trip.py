"""From a plan to its repair, with no option after the first command."""

import shutil
import subprocess

import pytest
from openpyxl import load_workbook

import toricdesign as td
from tests.formats.test_run_sheet import fill, rows_of, save
from tests.support import ROOT, run, run_json

pytestmark = pytest.mark.filterwarnings("ignore::toricdesign.DesignWarning")

GRID = "x=0:10:6; z=0:10:6"
PROBLEM = ("--where", "x+z<=10", "--model", "quadratic", "--criterion", "I", "--seed", 3)
RELEASED = ROOT / "tests" / "release" / "20e7528"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture(scope="module")
def saved_by_libreoffice(tmp_path_factory):
    if not shutil.which("soffice"):
        pytest.skip("LibreOffice is not installed")
    profile = tmp_path_factory.mktemp("office")

    def saved(file, name):
        suffix = name.rpartition(".")[2]
        office = ["soffice", f"-env:UserInstallation={profile.as_uri()}", "--headless"]
        command = [*office, "--convert-to", suffix, "--outdir", profile / "out", file]
        subprocess.run(command, check=True, capture_output=True)
        shutil.move(profile / "out" / f"{file.rpartition('.')[0]}.{suffix}", name)

    return saved


def fill_in_and_sort(file, failed=()):
    """Give each empty run a response, but for those that failed, and turn the rows upside down."""

    def filled(rows):
        return [[*x[:-1], x[-1] or ("burnt" if int(x[0]) in failed else 7.5)] for x in rows[::-1]]

    if file.endswith(".csv"):
        header, *rows = rows_of(file)
        save(file, [header, *filled(rows)])
        return
    book = load_workbook(file)
    rows = filled(list(book.active.iter_rows(min_row=2, values_only=True)))
    for i, row in enumerate(rows, 2):
        for j, cell in enumerate(row, 1):
            book.active.cell(i, j, cell)
    book.save(file)


@pytest.mark.parametrize(
    ("written", "saved"),
    [("csv", "csv"), ("xlsx", "xlsx"), ("xlsx", "csv"), ("csv", "xlsx"), ("xlsx", "ods")],
)
def test_from_plan_to_repair(saved_by_libreoffice, written, saved):
    sheet, results, redo = f"sheet.{written}", f"results.{saved}", f"redo.{written}"
    found = run_json("search", GRID, *PROBLEM, "-n", 8, "--lose", 1, "--run-sheet", sheet)
    planned_i = pytest.approx(found["precision_after_loss"][0]["worst_i"])
    fill_in_and_sort(sheet, failed={1, 2, 3})
    saved_by_libreoffice(sheet, results)

    verdict = run_json("lost", results, "-o", redo)
    assert (verdict["model"], verdict["model_source"]) == ("quadratic", "plan")
    assert not verdict["estimable"]
    assert sorted(verdict["labels"][row - 1] for row in verdict["lost"]) == [1, 2, 3]
    assert verdict["before"]["i"] == planned_i
    assert run_json("robustness", results)["saturated"] == found["saturated"]
    assert "quadratic" in run("report", results, "-o", "report.html").stdout

    fill_in_and_sort(redo)
    repaired = run_json("lost", redo)
    assert (repaired["model"], repaired["estimable"]) == ("quadratic", True)


def test_lost_gives_the_figures_of_a_constrained_search():
    where = ("--where", "x+z<=10", "--where", "z<=3*x+1")
    goal = ("--model", "quadratic", "-n", 9, "--lose", 2, "--criterion", "I")
    found = run_json("search", "x=0:10:11; z=0:10:11", *where, *goal, "--run-sheet", "F.csv")
    verdict = run_json("lost", "F.csv", "--drop", 1)
    assert verdict["model"] == "quadratic"
    assert verdict["before"]["i"] == pytest.approx(found["precision_after_loss"][0]["worst_i"])
    assert round(verdict["before"]["i"], 3) == 0.755


@pytest.fixture
def results():
    run("search", GRID, *PROBLEM, "-n", 8, "--lose", 1, "--run-sheet", "sheet.csv")
    fill("sheet.csv", lambda i: "" if i in (1, 7) else "5")
    return "sheet.csv"


@pytest.mark.parametrize("design", [(GRID,), ()], ids=["with DESIGN", "without"])
def test_done_goes_on_under_the_plan(results, design):
    spelt_out = (GRID, *PROBLEM, "--lose", 1, "--plan", "none")
    expected = run_json("search", *spelt_out, "-n", 9, "--done", results)
    found = run_json("search", *design, "-n", 9, "--done", results)
    assert found == expected
    said = run("search", *design, "-n", 9, "--done", results).stderr
    assert "from the plan of sheet.csv: --model quadratic --where 'x+z<=10'" in said


def test_done_goes_on_under_the_plan_in_python(results):
    with pytest.warns(td.DesignWarning, match="constraints leave 21 of the 36"):
        found = td.search(td.read_design(GRID), 9, done=results)
    assert found.plan == td.read_design(results).plan


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ("--lose 0", {"criterion": "I", "lose": 0, "seed": 3}),
        ("--criterion A --seed 0", {"criterion": "A", "lose": 1, "seed": 0}),
        ("--criterion robustness", {"criterion": "robustness", "lose": None}),
        ("--model linear", {"parameters": 3, "runs": 21}),
        ("--where x+z<=12", {"parameters": 6, "runs": 26}),
    ],
)
@pytest.mark.parametrize("design", [(GRID,), ()], ids=["with DESIGN", "without"])
def test_options_overrule_the_plan(results, design, options, expected):
    found = run_json("search", *design, "-n", 8, "--done", results, *options.split())
    assert {key: found[key] for key in expected} == expected


def test_a_further_sheet_keeps_the_numbers_of_the_first(results):
    found = td.search(td.read_design(GRID), 9, done=results, run_sheet="more.csv", replicates=True)
    rows = rows_of("more.csv")[1:]
    assert [int(row[0]) for row in rows] == [1, 3, 4, 5, 6, 7, 9, 10, 11]
    assert rows[:6] == [row for row in rows_of(results)[1:] if row[-1]]
    named = {
        str(k): list(map(str, x)) for k, x in zip(found.sheet_numbers, found.design, strict=True)
    }
    assert named == {row[0]: row[1:-1] for row in rows}


def test_a_search_needs_candidates_and_a_size():
    assert "as in -n 16" in run("search", "2^5", "--runs", 16, status=2).stderr
    assert "-n" in run("search", "2^5", status=2).stderr
    assert "DESIGN" in run("search", "-n", 8, status=2).stderr
    run("design", "2^3", "-o", "a.csv")
    assert "has no plan" in run("search", "-n", 9, "--done", "a.csv", status=2).stderr


def test_the_floor_of_a_mixture_is_not_on_the_scale_of_the_headline():
    options = ("--model", "scheffe2", "-n", 8, "--lose", 1, "--min-d-efficiency", 80)
    message = run("search", "mixture3:steps=3", *options, status=2).stderr
    assert "not on the scale of the headline" in message


@pytest.mark.parametrize("name", ["blank.csv", "blank.xlsx"])
def test_a_released_sheet_opens_and_is_replaced(name):
    shutil.copy(RELEASED / name, name)
    design = td.read_design(name)
    assert (design.names, design.runs, design.plan) == (("Wärme", "flour", "salt"), 12, None)
    td.write_run_sheet(td.model_matrix(design, "2fi"), name)
    assert td.read_design(name).plan.model == "2fi"
