import datetime
import io
import zipfile

import openpyxl
import pytest

import toricdesign as td
from tests.formats.support import read, refusal, told

ROWS = [["heat", "dose"], ["low", 0.3], ["high", 0.3], ["low", 2], ["high", 2]]
DESIGN = td.Design(ROWS[1:], names=ROWS[0])


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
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
