"""No writer replaces a run sheet unless it is blank, as it was written."""

import shutil

import pytest
from openpyxl import Workbook, load_workbook
from openpyxl.comments import Comment

import toricdesign as td
from tests.support import CASES, run
from toricdesign.runtime.files import atomic_write, write_text

pytestmark = pytest.mark.filterwarnings("ignore::toricdesign.DesignWarning")

BAKING = "heat=160,180; flour=rye,wheat; t=1,2"
DESIGN = td.read_design(BAKING)
SHEETS = ["sheet-below.csv", "sheet-extra-column.csv", "sheet-notes.csv", "sheet-second-tab.xlsx"]
TABLE_WRITERS = [td.write_run_sheet, td.write_design, td.write_matrix]


def assert_spared(path, write):
    before = {file: file.read_bytes() for file in path.parent.iterdir()}
    with pytest.raises(td.InputError, match="measurements"):
        write(DESIGN, path)
    assert {file: file.read_bytes() for file in path.parent.iterdir()} == before


def copy_of(name, target):
    shutil.copyfile(CASES / name, target)
    return target


@pytest.mark.parametrize("name", SHEETS)
@pytest.mark.parametrize(
    "line",
    [
        "search -n 8 --run-sheet",
        "search -n 8 -o",
        *(f"{command} -o" for command in ("design", "matrix", "order", "randomise", "circuits")),
    ],
)
def test_commands_spare_results_wherever_they_were_entered(tmp_path, name, line):
    sheet = copy_of(name, tmp_path / name)
    assert "measurements" in run(*line.split(), sheet, BAKING, status=2).stderr
    assert sheet.read_bytes() == (CASES / name).read_bytes()


@pytest.mark.parametrize("name", SHEETS)
@pytest.mark.parametrize(
    "write", [*TABLE_WRITERS, lambda design, path: td.search(design, 8, run_sheet=path)]
)
def test_functions_spare_them_too(tmp_path, name, write):
    assert_spared(copy_of(name, tmp_path / name), write)


@pytest.mark.parametrize("name", ["sheet-extra-column.csv", "sheet-second-tab.xlsx"])
@pytest.mark.parametrize(
    ("suffix", "write"),
    [
        (".csv", td.write_circuits),
        (".npz", td.write_circuits),
        (".mat", td.write_matrix),
        (".m2", td.write_m2),
        (".py", td.write_sage),
        (".html", td.write_report),
        (".txt", lambda _, path: write_text(path, "any other writer")),
    ],
)
def test_a_sheet_is_spared_under_any_name(tmp_path, name, suffix, write):
    assert_spared(copy_of(name, tmp_path / f"sheet{suffix}"), write)


@pytest.mark.parametrize(
    "line", ["search -n 6 --plot", "simulate -n 6 --efficiency-plot", "tutte --checkpoint"]
)
def test_plots_and_checkpoints_spare_a_sheet(tmp_path, line):
    sheet = copy_of("sheet-notes.csv", tmp_path / "sheet.svg")
    run(*line.split(), sheet, BAKING, status=2)
    assert sheet.read_bytes() == (CASES / "sheet-notes.csv").read_bytes()


def test_a_sheet_that_is_saved_during_a_long_write_is_spared(tmp_path):
    with pytest.raises(td.InputError, match="run sheet"), atomic_write(tmp_path / "a.csv"):
        copy_of("sheet-notes.csv", tmp_path / "a.csv")
    assert (tmp_path / "a.csv").read_bytes() == (CASES / "sheet-notes.csv").read_bytes()


def hide_a_sheet(book):
    hidden = book.create_sheet("results")
    hidden.sheet_state = "hidden"
    hidden.append([5.1])


def comment(book):
    book.active["E2"].comment = Comment("5.1 g", "me")


def insert_a_column(book):
    book.active.insert_cols(5)
    for row, cell in enumerate(["risen", *[0, 1] * 4], 1):
        book.active.cell(row, 5, cell)


@pytest.mark.parametrize("write", TABLE_WRITERS)
@pytest.mark.parametrize(
    "edit",
    [
        hide_a_sheet,
        comment,
        insert_a_column,
        lambda book: book.active.cell(2, 5, "=10/2"),
        lambda book: book.active.cell(2, 2, 161.5),
        lambda book: book.active.cell(500, 40, 5.1),
    ],
    ids=["hidden", "comment", "column", "formula", "level", "far away"],
)
def test_an_edited_workbook_is_spared(tmp_path, edit, write):
    td.write_run_sheet(DESIGN, sheet := tmp_path / "a.xlsx")
    edit(book := load_workbook(sheet))
    book.save(sheet)
    assert_spared(sheet, write)


def test_a_workbook_that_a_script_streamed_out_again_is_spared(tmp_path):
    sheet = (book := Workbook(write_only=True)).create_sheet()
    for line in (CASES / "sheet-extra-column.csv").read_text().splitlines():
        sheet.append([cell for cell in line.split(",") if cell])
    book.save(tmp_path / "a.xlsx")
    assert_spared(tmp_path / "a.xlsx", td.write_run_sheet)


def before_the_response(text, cells):
    rows = [line.rpartition(",") for line in text.splitlines()]
    return "".join(f"{a},{cell},{b}\n" for (a, _, b), cell in zip(rows, cells, strict=True))


EDITS = {
    "marks like levels": lambda text: before_the_response(text, ["risen", *[0, 1] * 4]),
    "a column in front": lambda text: "".join(f"x,{line}\n" for line in text.splitlines()),
    "a title": lambda text: f"all rose but the last\n{text}",
    "a last line": lambda text: f"{text}5.1 6.3\n",
    "an empty line": lambda text: f"{text}\n5.1\n",
    "a cell beside": lambda text: text.replace(",\n", ",,5.1\n", 1),
    "a run's number": lambda text: text.replace("\n2,", "\n2 (5.1 g),"),
    "the response's name": lambda text: text.replace("Response", "all 5.1 g"),
    "capitals": lambda text: f"{text.upper()},,,,\nWeights,5.1,6.3,4.4,7.9\n",
    "semicolons": lambda text: text.replace(",", ";"),
    "saved on Windows": lambda text: text.replace("160", "161.5").replace("\n", "\r\n"),
    "no mark": lambda text: (CASES / "sheet-notes.csv").read_text().replace(" (in order)", ""),
}


@pytest.mark.parametrize("write", [*TABLE_WRITERS, td.write_circuits])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("edit", EDITS)
def test_an_edited_text_sheet_is_spared(tmp_path, edit, encoding, write):
    td.write_run_sheet(DESIGN, sheet := tmp_path / "a.csv")
    sheet.write_bytes(EDITS[edit](sheet.read_text()).encode(encoding))
    assert_spared(sheet, write)


@pytest.mark.parametrize("suffix", [".csv", ".tsv", ".xlsx"])
@pytest.mark.parametrize("blocks", [None, [1, 2] * 4])
@pytest.mark.parametrize(
    "design",
    [DESIGN, td.full_factorial(**{"=é": ["=1", "a,b"], "Response": 2, "Block": ['"', "1/3"]})],
    ids=["plain", "awkward"],
)
def test_a_blank_sheet_is_replaced(tmp_path, suffix, blocks, design):
    td.write_run_sheet(design, sheet := tmp_path / f"a{suffix}", blocks=blocks)
    order = td.write_run_sheet(design, sheet, seed=1)
    assert td.read_design(sheet) == design.take(order)


def test_a_blank_workbook_is_replaced_by_any_design(tmp_path):
    td.write_run_sheet(DESIGN, tmp_path / "a.xlsx")
    td.write_design(td.full_factorial(2, 2), tmp_path / "a.xlsx")
    assert td.read_design(tmp_path / "a.xlsx").names == ("A", "B")


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
@pytest.mark.parametrize("names", [["Response"], ["gloss", "Response"]])
def test_a_sheet_that_we_wrote_with_results_is_spared(tmp_path, suffix, names):
    runs = {"heat": [160, 180], "flour": ["rye", "wheat"], "t": [1, 2]}
    done = td.Design(runs | {"Response": [None] * 2} | {names[0]: [5.1, 6.3]}, responses=names)
    td.write_run_sheet(DESIGN, tmp_path / f"a{suffix}", done=done)
    assert_spared(tmp_path / f"a{suffix}", td.write_run_sheet)


@pytest.mark.parametrize("write", [*TABLE_WRITERS, td.write_circuits])
def test_another_table_with_results_is_spared(tmp_path, write):
    (tmp_path / "a.csv").write_text("A,B,Yield\n0,0,5.1\n0,1,4.7\n1,0,\n1,1,9.2\n")
    assert_spared(tmp_path / "a.csv", write)


@pytest.mark.parametrize("write", TABLE_WRITERS)
def test_another_workbook_with_a_second_sheet_is_spared(tmp_path, write):
    book = Workbook()
    for row in ("AB", (0, 0), (0, 1), (1, 0), (1, 1)):
        book.active.append(list(row))
    hide_a_sheet(book)
    book.save(tmp_path / "a.xlsx")
    assert_spared(tmp_path / "a.xlsx", write)


@pytest.mark.parametrize(
    "line", ["report -o a.html", "m2 -o a.m2", "circuits -o a.csv", "matrix -o a.csv"]
)
def test_what_was_written_about_a_sheet_is_written_again(tmp_path, monkeypatch, line):
    monkeypatch.chdir(tmp_path)
    td.write_run_sheet(td.full_factorial(x=[1.37, 2.9, 4.11, 7.3, 8.02], z=2), "sheet.csv")
    for _ in range(2):
        assert "written" in run(*line.split(), "sheet.csv", "--model", "interaction").stdout


def test_the_products_in_a_model_matrix_are_not_taken_for_results(tmp_path):
    for model in ("interaction", "linear"):
        run("matrix", "x=0:10:11; z=1.3,2.7", "--model", model, "-o", tmp_path / "a.csv")
    assert (tmp_path / "a.csv").read_text().startswith("(Intercept),x,z\n")
