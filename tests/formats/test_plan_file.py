"""A plan is written with its table, found again, and never lost or left stale."""

import shutil
import tomllib
from unicodedata import normalize

import pytest
from openpyxl import load_workbook

import toricdesign as td
from tests.formats.test_run_sheet import fill, rows_of, save
from tests.support import run, run_json

pytestmark = pytest.mark.filterwarnings("ignore::toricdesign.DesignWarning")

GRID = td.read_design("heat=160:200:3; time=20:40:3")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


def write(path="a.csv", model="quadratic", seed=0):
    td.write_run_sheet(td.model_matrix(GRID, model), path, seed=seed)


def model_of(path, **options):
    plan = td.read_design(path, **options).plan
    return plan and plan.model


def edit(file, old, new):
    assert old in file.read_text()
    file.write_text(file.read_text().replace(old, new, 1))


def names_in(folder):
    return sorted(file.name for file in folder.iterdir())


def test_one_text_serves_the_file_and_the_worksheet(folder):
    write("a.csv")
    write("b.xlsx")
    beside = tomllib.loads((folder / "a.plan.toml").read_text())
    book = load_workbook("b.xlsx")
    inside = tomllib.loads("\n".join(cell.value or "" for (cell,) in book["Plan"]))
    del beside["table"]["sha256"]
    assert inside == beside
    assert (beside["version"], beside["model"], beside["seed"]) == (1, "quadratic", 0)
    assert names_in(folder) == ["a.csv", "a.plan.toml", "b.xlsx"]


@pytest.mark.parametrize("suffix", ["csv", "tsv", "xlsx"])
@pytest.mark.parametrize(
    "line",
    ["search -n 7 --run-sheet", "search -n 7 -o", "design -o", "order -o", "randomise -o"],
)
def test_every_writer_writes_it(line, suffix):
    run(*line.split(), f"a.{suffix}", "3^2", "--model", "linear")
    found = run_json("robustness", f"a.{suffix}")
    assert (found["model"], found["model_source"]) == ("linear", "plan")


@pytest.mark.parametrize(
    ("line", "source"),
    [
        ("search -n 7 --run-sheet", "plan"),
        ("search -n 7 -o", "plan"),
        ("design -o", "assumed"),
        ("design --fold -o", "assumed"),
        ("randomise -o", "assumed"),
    ],
)
def test_an_assumed_model_is_kept_only_if_the_runs_were_chosen_for_it(line, source):
    run(*line.split(), "a.csv", "2^3")
    assert run_json("robustness", "a.csv")["model_source"] == source


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_text_stays_text(folder, suffix):
    levels = ['=HYPERLINK("x")', "a\\b'", '"""\n[table]', "é\u2028è", "__import__('os').abort()"]
    design = td.full_factorial({'=a"b': levels, "[table]": 2})
    td.write_run_sheet(design, f"a.{suffix}")
    assert td.read_design(f"a.{suffix}").plan.candidates == design
    if suffix == "xlsx":
        assert {cell.data_type for (cell,) in load_workbook("a.xlsx")["Plan"] if cell.value} == {
            "s"
        }


def test_control_characters_are_written_as_toml_1_0_has_them():
    design = td.full_factorial(A=["a\x1b\\eb", "c\x7f\x01d"], B=2)
    td.write_run_sheet(design, "a.csv")
    assert td.read_design("a.csv").plan.candidates == design


def test_a_plan_is_never_run(folder):
    write()
    edit(folder / "a.plan.toml", '"quadratic"', "\"I(__import__('os').mkdir('ran'))\"")
    assert "plan" in run("robustness", "a.csv", status=2).stderr
    assert not (folder / "ran").exists()


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("version = 1", "version = 2", "version 2 of the format"),
        ("version = 1", "", "is no plan"),
        ('model = "quadratic"', 'model = "quad', "damaged"),
        ('model = "quadratic"', "model = 3", "model must be a text"),
        ("  [1, ", "  [", "each run must have"),
        ('name = "heat"', 'name = "oven"', "no column for the factor oven"),
    ],
)
def test_a_faulty_plan_gets_a_clear_message(folder, old, new, cause):
    write()
    edit(folder / "a.plan.toml", old, new)
    message = run("robustness", "a.csv", status=2).stderr
    assert cause in message
    assert "--plan none" in message
    assert run_json("robustness", "a.csv", "--plan", "none")["model_source"] == "assumed"


def test_a_plan_for_other_runs_is_used_only_if_it_is_named(folder):
    write(model="linear")
    (folder / "a.csv").write_text("heat,time\n170,25\n190,25\n170,35\n190,35\n")
    assert "written for other runs" in run("robustness", "a.csv", status=2).stderr
    assert model_of("a.csv", plan="a.plan.toml") == "linear"


def test_naming_a_plan(folder):
    write("a.csv")
    write("b.xlsx", "linear")
    assert model_of("a.csv", plan="b.xlsx") == "linear"
    assert model_of("b.xlsx", plan=folder / "a.csv") == "quadratic"
    assert model_of("a.csv", plan="none") is None
    with pytest.raises(td.InputError, match="no such file"):
        td.read_design("a.csv", plan="c.plan.toml")


def test_a_renamed_sorted_and_mended_sheet_finds_its_plan(folder):
    write("a.csv")
    write("b.csv", "linear", seed=1)
    fill("a.csv", str)
    header, first, _, *rest = rows_of("a.csv")
    save("results.csv", [header, *sorted([*rest, [first[0], "171", *first[2:]]], reverse=True)])
    design = td.read_design("results.csv")
    assert design.plan.model == "quadratic"
    assert "read the plan in a.plan.toml" in design.notes
    assert any("lacks 1 run of its plan (2)" in note for note in design.notes)
    assert any("levels of 1 run (1) are not as planned" in note for note in design.notes)


def test_a_table_with_other_runs_takes_no_plan_from_its_folder():
    write("a.csv")
    td.write_design(GRID.take(range(8)), "b.csv")
    assert model_of("b.csv") is None


def test_a_renamed_sheet_that_was_recoded_points_to_the_plan(folder):
    write()
    (folder / "b.csv").write_text((folder / "a.csv").read_text().replace("heat", "oven"))
    assert "If it is its plan, give --plan a.plan.toml" in run("robustness", "b.csv").stderr


def test_a_plan_is_found_however_accents_are_encoded(folder):
    design = td.full_factorial(Wärme=2, flour=["rye", "blé"])
    td.write_run_sheet(td.model_matrix(design, "2fi"), "a.csv")
    (folder / "b.csv").write_text(normalize("NFD", (folder / "a.csv").read_text("utf-8")), "utf-8")
    assert run_json("robustness", "b.csv") == run_json("robustness", "a.csv")
    wide = (
        (folder / "a.csv")
        .read_text("utf-8")
        .replace("rye", "ｒｙｅ")
        .replace("flour", "ｆｌｏｕｒ")
    )
    (folder / "b.csv").write_text(wide, "utf-8")
    assert run_json("robustness", "b.csv") == run_json("robustness", "a.csv")
    assert run_json("robustness", "b.csv")["model"] == "2fi"


def test_a_plan_is_no_design():
    write()
    assert "is a plan" in run("robustness", "a.plan.toml", status=2).stderr


def test_two_plans_that_fit_equally_are_a_question():
    write("a.csv")
    write("b.csv", "linear")
    shutil.copy("a.csv", "c.csv")
    assert "a.plan.toml, b.plan.toml" in run("robustness", "c.csv", status=2).stderr


@pytest.mark.parametrize("old", ["a.csv", "a.xlsx"])
def test_a_filled_copy_keeps_its_plan_when_the_blank_sheet_is_replaced(old):
    write("a.csv")
    fill("a.csv", str)
    shutil.move("a.csv", "results.csv")
    if old == "a.xlsx":
        shutil.move("a.plan.toml", ".out of the way")
        write(old)
    write(old, "linear")
    assert (model_of("results.csv"), model_of(old)) == ("quadratic", "linear")


def test_tables_that_differ_only_in_suffix_each_keep_their_plan():
    write("a.csv")
    fill("a.csv", str)
    write("a.tsv", "linear")
    write("a.xlsx", "2fi")
    assert [model_of(f"a.{x}") for x in ("csv", "tsv", "xlsx")] == ["quadratic", "linear", "2fi"]


def test_the_plan_of_a_sheet_that_was_moved_away_is_kept(folder):
    write("a.csv")
    (folder / "lab").mkdir()
    shutil.move("a.csv", "lab")
    write("a.csv", "linear")
    assert model_of("lab/a.csv", plan="a.old.plan.toml") == "quadratic"


@pytest.mark.parametrize("writer", [td.write_design, td.write_matrix])
def test_no_stale_plan_is_left(folder, writer):
    write("a.csv")
    writer(td.full_factorial(2, 2), "a.csv")
    assert names_in(folder) == ["a.csv"]


def test_a_refused_sheet_keeps_its_plan(folder):
    write()
    before = (folder / "a.plan.toml").read_bytes()
    edit(folder / "a.csv", ",160,", ",161.5,")
    with pytest.raises(td.InputError, match="has been edited"):
        write(model="linear")
    assert (folder / "a.plan.toml").read_bytes() == before


def test_our_blank_sheet_is_replaced_by_one_of_other_factors():
    write()
    td.write_run_sheet(td.full_factorial(2, 2), "a.csv")
    assert td.read_design("a.csv").plan.names == ("A", "B")


def test_a_workbook_is_ready_to_print():
    td.write_run_sheet(
        td.full_factorial({"the heat of the oven": 2, "flour": ["a", "b"]}), "a.xlsx"
    )
    sheet = load_workbook("a.xlsx").active
    assert (sheet.freeze_panes, sheet.print_title_rows) == ("A2", "$1:$1")
    assert all(cell.font.b for cell in sheet[1])
    cells = [cell for row in sheet for cell in row]
    assert len(cells) == 5 * 4
    assert {(c.border.bottom.style, c.alignment.horizontal) for c in cells} == {("thin", "center")}
    assert all(sheet.column_dimensions[c.column_letter].width > len(c.value) for c in sheet[1])


@pytest.mark.parametrize("level", ["1:2", "Mar-1", "007", "(1)", "3-4", "1 Sept", "SEPT2", "5%"])
def test_levels_that_a_spreadsheet_changes_get_a_warning(level):
    design = f"A={level},other; B=1,2"
    assert "write a.xlsx" in run("search", design, "-n", 4, "--run-sheet", "a.csv").stderr
    assert "spreadsheet" not in run("search", design, "-n", 4, "--run-sheet", "a.xlsx").stderr
    assert level in td.read_design("a.xlsx").column("A")


def test_plain_levels_get_none():
    design = "A=0,0.5,-1; B=Marks,may,A-1"
    assert "spreadsheet" not in run("search", design, "-n", 9, "--run-sheet", "a.csv").stderr
