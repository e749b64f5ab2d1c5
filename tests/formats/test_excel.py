import datetime
import io
import shutil
import subprocess
import zipfile

import openpyxl
import pytest

import toricdesign as td
from tests.formats.support import read, refusal, told
from tests.support import ROOT
from toricdesign.formats.sheets.workbook import plan_text

ROWS = [["heat", "dose"], ["low", 0.3], ["high", 0.3], ["low", 2], ["high", 2]]
CASES = ROOT / "tests" / "data" / "cases"
PLAN = ["# toricdesign plan", 'format = "toricdesign plan"', "levels = [", '  "a  b",', "]"]
DESIGN = td.Design(ROWS[1:], names=ROWS[0])


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        sheet.sheet_state = "hidden" if title == "hidden" else "visible"
        for row in rows:
            sheet.append(row)
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()


@pytest.mark.parametrize(
    "rows",
    [
        ROWS,
        [["Curing trial"], [], *([None, None, *row] for row in ROWS)],
        [*ROWS[:2], [], [" high ", "0.3"], ["Low", "2.0"], ROWS[4]],
        [*ROWS[:2], ["high", 0.1 + 0.2], *ROWS[3:]],
    ],
)
def test_same_as_the_clean_table(rows):
    assert read(workbook(runs=rows), "a.xlsx") == DESIGN


def test_content_decides_the_format():
    assert read(workbook(runs=ROWS), "a.csv") == DESIGN


def test_sheets():
    data = workbook(about=[["Made in May"]], empty=[], runs=ROWS)
    assert read(data, "a.xlsx") == DESIGN
    assert "'runs'" in told(read(data, "a.xlsx"))
    data = workbook(first=[["A"], [0], [1]], second=ROWS)
    assert "--sheet" in refusal(data, "a.xlsx")
    assert read(data, "a.xlsx", sheet="second") == read(data, "a.xlsx", sheet="2") == DESIGN
    assert "no sheet 'third'" in refusal(data, "a.xlsx", sheet="third")


def test_cells_that_are_not_what_they_seem():
    assert "row 6 (run 5), column 'dose'" in refusal(workbook(a=[*ROWS, ["low"]]), "a.xlsx")
    assert "never computed" in refusal(workbook(a=[*ROWS, ["low", "=B2"]]), "a.xlsx")
    assert "date" in told(read(workbook(a=[*ROWS, ["low", datetime.date(2020, 1, 2)]]), "a.xlsx"))


def test_damaged_and_oversized_workbooks():
    assert "damaged" in refusal(workbook(a=ROWS)[:-200], "a.xlsx")
    assert "empty" in refusal(workbook(a=[]), "a.xlsx")
    for content, cause in ((b"", "no Excel workbook"), (bytes(101 << 20), "limit of 100 MB")):
        stream = io.BytesIO()
        with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            archive.writestr("content.xml", content)
        assert cause in refusal(stream.getvalue(), "a.xlsx")


def edited(data, part, old, new):
    """An archive with some text in one part replaced."""
    stream = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as source, zipfile.ZipFile(stream, "w") as archive:
        assert old.encode() in source.read(part)
        for name in source.namelist():
            content = source.read(name)
            changed = content.replace(old.encode(), new.encode())
            archive.writestr(name, changed if name == part else content)
    return stream.getvalue()


def test_formulas_stored_as_zeros_are_refused():
    message = refusal((CASES / "uncomputed.xlsx").read_bytes(), "a.xlsx")
    assert "row 6, column 1 has a formula that was never computed" in message
    assert "recalculate" in message


def test_zeros_that_may_have_been_computed_get_a_caution():
    data, sheet = (CASES / "uncomputed.xlsx").read_bytes(), "xl/worksheets/sheet1.xml"
    partly = edited(data, sheet, "<f>SQRT(2)</f><v>0</v>", "<f>SQRT(2)</f><v>1.5</v>")
    assert "row 7, column 1 has a formula that was read as 0" in told(read(partly))
    unmarked = ("xl/workbook.xml", ' fullCalcOnLoad="1"', "")
    assert "may never have been computed" in told(read(edited(data, *unmarked)))
    assert "formula" not in told(read(edited(partly, *unmarked)))


def test_a_shared_formula_with_no_result_is_refused():
    data = workbook(a=[*ROWS, ["low", "=B2"]])
    shared = edited(data, "xl/worksheets/sheet1.xml", "<f>B2</f>", '<f t="shared" si="0"/>')
    assert "never computed" in refusal(shared)


def test_a_design_may_be_called_a_plan():
    data = workbook(Plan=ROWS, notes=[["Made in May"]])
    assert read(data) == DESIGN
    assert plan_text(data) is None


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    """Workbooks as LibreOffice saves them in each format, by their file names."""
    if not shutil.which("soffice"):
        pytest.skip("LibreOffice is not installed")
    folder = tmp_path_factory.mktemp("workbooks")
    results = ["Yield", "=1/0", '=""', "=2*2.5", "=NA()"]
    sources = {
        "plain": workbook(hidden=ROWS[:4], runs=[["Trial"], [], *([None, *row] for row in ROWS)]),
        "results": workbook(runs=[[*row, y] for row, y in zip(ROWS, results, strict=True)]),
        "roots": workbook(runs=[["x"], ["=-SQRT(2)"], ["=1-1"], ["=1/3"], ["=SQRT(2)"]]),
        "kinds": workbook(runs=[["on", "day"], [True, datetime.date(2020, 1, 2)], [False, "x"]]),
        "planned": workbook(Renamed=[[line] for line in PLAN], runs=ROWS),
    }
    sources["zeros"] = workbook(runs=[["x"], [1], ["=1-1"], ["=2-2"]])
    for name, data in sources.items():
        (folder / f"{name}.xlsx").write_bytes(data)
    office = ["soffice", f"-env:UserInstallation={(folder / 'profile').as_uri()}", "--headless"]
    for suffix in ("xlsx", "xls", "ods"):
        command = [*office, "--convert-to", suffix, "--outdir", folder / "saved"]
        subprocess.run([*command, *folder.glob("*.xlsx")], check=True, capture_output=True)
    return {path.name: path.read_bytes() for path in (folder / "saved").iterdir()}


@pytest.mark.parametrize("suffix", ["xlsx", "xls", "ods"])
class TestEveryFormat:
    def test_the_content_decides(self, saved, suffix):
        design = read(saved[f"plain.{suffix}"], "a.csv")
        assert design == DESIGN
        assert "skipped as a title: row 1 " in told(design)

    def test_a_hidden_sheet_is_read_on_request(self, saved, suffix):
        assert read(saved[f"plain.{suffix}"], sheet="hidden").runs == 3

    def test_an_error_is_neither_empty_nor_zero(self, saved, suffix):
        lost = read(saved[f"results.{suffix}"]).lost_runs("Yield")
        assert list(lost) == [0, 1, 3]
        assert (lost[0], lost[3]) == ("#DIV/0!", "#N/A")

    def test_formulas_give_their_exact_results(self, saved, suffix):
        design = read(saved[f"roots.{suffix}"], factors=["x"])
        exact = td.Design({"x": ["-sqrt(2)", "0", "1/3", "sqrt(2)"]})
        assert design.factors[0].values == exact.factors[0].values
        assert "formula" not in told(design)

    def test_dates(self, saved, suffix):
        design = read(saved[f"kinds.{suffix}"], factors=["day"], header=True)
        assert set(design.factors[0].levels) == {"2020-01-02", "x"}
        assert "row 2 has a date" in told(design)

    def test_the_plan_is_never_the_design(self, saved, suffix):
        data = saved[f"planned.{suffix}"]
        assert plan_text(data) == "\n".join(PLAN)
        assert read(data, plan="none") == DESIGN
        assert "holds a plan" in refusal(data, sheet="1", plan="none")

    def test_a_file_that_is_cut_short(self, saved, suffix):
        data = saved[f"plain.{suffix}"]
        for length in (30, 600, len(data) // 2):
            assert "damaged" in refusal(data[:length], f"a.{suffix}")


def test_an_ods_formula_that_was_never_computed(saved):
    computed = ' office:value-type="float" office:value="5" calcext:value-type="float"><text:p>5'
    data = edited(saved["results.ods"], "content.xml", f"{computed}</text:p>", ">")
    assert "row 4, column 3 has a formula that was never computed" in refusal(data)


def test_an_ods_error_that_is_stored_as_zero(saved):
    error = 'office:value-type="string" office:string-value="" calcext:value-type="error"'
    zero = 'office:value-type="float" office:value="0"'
    data = edited(saved["results.ods"], "content.xml", error, zero)
    assert read(data).lost_runs("Yield")[0] == "#DIV/0!"


def test_an_xls_formula_from_a_library_that_computes_none(saved):
    data = saved["results.xls"].replace(b"Calc    ", b"None    ")
    assert "row 3, column 3 has a formula that was never computed" in refusal(data)


def test_an_ods_value_far_from_the_corner_is_refused(saved):
    far = (
        '<table:table-row table:number-rows-repeated="900000"><table:table-cell/></table:table-row>'
        '<table:table-row><table:table-cell table:number-columns-repeated="16000"/>'
        '<table:table-cell office:value-type="float" office:value="1"/></table:table-row>'
    )
    data = edited(saved["results.ods"], "content.xml", "</table:table>", f"{far}</table:table>")
    assert "2,000,000 cells" in refusal(data)


@pytest.mark.parametrize("suffix", ["xlsx", "ods"])
def test_formulas_that_all_give_zero_get_a_caution(saved, suffix):
    assert "may never have been computed" in told(read(saved[f"zeros.{suffix}"]))


def test_an_xls_file_whose_sectors_form_a_circle(saved):
    data = bytearray(saved["plain.xls"])
    directory, table = (int.from_bytes(data[at : at + 4], "little") for at in (48, 76))
    link = 512 * (table + 1) + 4 * directory
    data[link : link + 4] = data[48:52]
    assert "damaged (its sectors form a circle)" in refusal(bytes(data))
