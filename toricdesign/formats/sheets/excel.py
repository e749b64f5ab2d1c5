"""Excel workbooks, through openpyxl."""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from toricdesign.design.notes import Caution
from toricdesign.design.tables.spelling import trimmed
from toricdesign.errors import InputError, TooLargeError, ToricDesignError
from toricdesign.formats.layout import UnclearFileError
from toricdesign.formats.sheets.rows import Row
from toricdesign.runtime.summary import listing

MOST_UNPACKED_BYTES = 100 << 20
MOST_CELLS = 2_000_000
_MOST_ROWS, _MOST_COLUMNS, _MOST_CHARACTERS = 1 << 20, 1 << 14, (1 << 15) - 1  # Excel's own limits.
_DIGITS = 15  # What Excel shows and keeps of a number.
_OUR_SHEET = "xl/worksheets/sheet1.xml"
_OUR_PARTS = {
    _OUR_SHEET,
    *("[Content_Types].xml", "_rels/.rels", "docProps/app.xml", "docProps/core.xml"),
    *("xl/workbook.xml", "xl/_rels/workbook.xml.rels", "xl/styles.xml", "xl/theme/theme1.xml"),
}


@contextmanager
def _workbook(data: bytes, *, values: bool) -> Iterator[Any]:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > MOST_UNPACKED_BYTES:
                raise TooLargeError(
                    f"it unpacks to more than the limit of {MOST_UNPACKED_BYTES >> 20} MB. Save"
                    " the design alone, or as CSV"
                )
            if "xl/workbook.xml" not in archive.namelist():
                raise InputError("it is an archive, but no Excel workbook. Save it as xlsx or CSV")
        from openpyxl import load_workbook

        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # About styles and extensions, which do not matter.
            yield load_workbook(io.BytesIO(data), read_only=True, data_only=values)
    except (ToricDesignError, MemoryError):
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML readers raise.
        raise InputError(f"the workbook is damaged ({str(error)[:200]})") from None


def read_sheet(data: bytes, sheet: str | None) -> tuple[list[Row], list[str]]:
    """The rows of a sheet that are not blank, as text, and notes."""
    with _workbook(data, values=True) as book:
        chosen = _choose(book, sheet)
        values = list(_values(chosen))
        notes: list[str] = [f"read the sheet {chosen.title!r}"] * (len(book.worksheets) > 1)
    width = max((len(row) for _, row in values), default=0)
    _check_cells(width * len(values))
    rows = [Row(number, [*map(_text, row), *[""] * (width - len(row))]) for number, row in values]
    if not all(all(row.cells) for row in rows):
        _check_formulas(data, chosen.title, dict(values))
    dates = (n for n, row in values for cell in row if isinstance(cell, datetime.date))
    if number := next(dates, None):
        notes.append(Caution(f"row {number} has a date. Excel makes dates of levels such as 1/2"))
    return [row for row in rows if any(row.cells)], notes


def unsaved_rows(data: bytes) -> list[list[str]] | None:
    """The rows of a workbook from `format_workbook`, or None if a program has saved it since.

    Ours has a fixed set of parts, and a width for each column. We stream the cells out, so we
    record no size for the sheet. A spreadsheet or a library that saves it again adds that size, or
    changes the parts.
    """
    with _workbook(data, values=False) as book, zipfile.ZipFile(io.BytesIO(data)) as archive:
        if set(archive.namelist()) - {"xl/sharedStrings.xml"} != _OUR_PARTS:
            return None
        sheet = archive.read(_OUR_SHEET)
        rows = [list(map(_text, row)) for _, row in _values(book.worksheets[0])]
    has_our_widths = sheet.count(b"<col ") == max(map(len, rows), default=0)
    return rows if has_our_widths and b"<dimension" not in sheet else None


def holds_more_than_one_table(data: bytes) -> bool:
    """Whether a workbook has several sheets that are not empty, hidden or not, or any comment."""
    with _workbook(data, values=False) as book, zipfile.ZipFile(io.BytesIO(data)) as archive:
        filled = sum(next(_values(sheet), None) is not None for sheet in book.worksheets)
        return filled > 1 or any("comment" in part.lower() for part in archive.namelist())


def _choose(book: Any, sheet: str | None) -> Any:
    sheets = {each.title: each for each in book.worksheets}
    if sheet is not None:
        numbered = {str(i): each for i, each in enumerate(book.worksheets, 1)} | sheets
        if str(sheet) not in numbered:
            raise InputError(f"there is no sheet {sheet!r}; it has {listing(map(repr, sheets))}")
        return numbered[str(sheet)]
    shown = [each for each in book.worksheets if each.sheet_state == "visible"] or book.worksheets
    filled = [each for each in shown if next(_values(each), None)]
    tables = [each for each in filled if _holds_table(each)] or filled or shown
    if len(tables) > 1 and filled:
        titles = listing(repr(each.title) for each in tables)
        raise UnclearFileError(f"it has several sheets ({titles}). Choose one with --sheet")
    return tables[0]


def _holds_table(sheet: Any) -> bool:
    """Whether a sheet has three rows or more, and is not just lines of prose."""
    rows = 0
    for _, row in _values(sheet):
        cells = [cell for cell in row if cell is not None]
        rows += len(cells) > 1 or " " not in str(cells[0])
        if rows == 3:
            return True
    return False


def _values(sheet: Any) -> Iterator[tuple[int, Sequence[Any]]]:
    """Each row that is not empty, with its number, up to its last value."""
    sheet.reset_dimensions()  # Some programs write wrong ones.
    cells = 0
    for number, row in enumerate(sheet.iter_rows(values_only=True), 1):
        cells += len(row)
        _check_cells(cells if number <= _MOST_ROWS else MOST_CELLS + 1)
        reach = max((j for j, cell in enumerate(row, 1) if cell is not None), default=0)
        if reach:
            yield number, row[:reach]


def _check_cells(count: int) -> None:
    if count > MOST_CELLS:
        raise TooLargeError(f"the sheet has more than {MOST_CELLS:,} cells, the limit; use CSV")


def _text(cell: Any) -> str:
    if isinstance(cell, bool):
        return str(cell).upper()
    if isinstance(cell, float):  # Excel stores 0.1 + 0.2 as 0.30000000000000004, and means 0.3.
        return f"{cell + 0.0:.{_DIGITS}g}"
    if isinstance(cell, datetime.datetime):
        return str(cell).removesuffix(" 00:00:00")
    return "" if cell is None else trimmed(str(cell))


def _check_formulas(data: bytes, title: str, values: dict[int, Sequence[Any]]) -> None:
    """A workbook that no spreadsheet has opened holds formulas without their values."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        sheets = (archive.read(x) for x in archive.namelist() if x.startswith("xl/worksheets/sh"))
        # A formula whose value is the empty text is marked t="str", and is an empty cell.
        uncomputed = re.compile(
            rb'<c (?![^<>]*t="str")[^<>]*><f[^<>]*>[^<]*</f>(<v ?/>|<v></v>)?</c>'
        )
        if not any(map(uncomputed.search, sheets)):
            return
    with _workbook(data, values=False) as book:
        for number, row in _values(book[title]):
            known = values.get(number, ())
            for j, cell in enumerate(row):
                if cell is not None and (j >= len(known) or known[j] is None):
                    raise InputError(
                        f"row {number}, column {j + 1} has a formula that was never computed. Open"
                        " the workbook in a spreadsheet and save it"
                    )


def format_workbook(rows: Iterable[Sequence[object]]) -> bytes:
    """A table as a workbook of one sheet. No cell is ever a formula."""
    table = [["" if cell is None else str(cell) for cell in row] for row in rows]
    cells = len(table) * len(table[0])
    if len(table) > _MOST_ROWS or len(table[0]) > _MOST_COLUMNS or cells > MOST_CELLS:
        raise TooLargeError("the table is too large for a workbook; write it as CSV")
    for text in {text for row in table for text in row}:
        if len(text) > _MOST_CHARACTERS or re.search(
            "[\0-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]", text
        ):
            raise InputError(f"a workbook cannot hold the text {text[:40]!r}; write it as CSV")
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.utils import get_column_letter

    book = Workbook(write_only=True)
    sheet = book.create_sheet("design")
    sheet.freeze_panes = "A2"
    for j, column in enumerate(zip(*table[:100], strict=True), 1):
        sheet.column_dimensions[get_column_letter(j)].width = min(max(*map(len, column), 7) + 2, 40)

    def written(text: str, *, name: bool) -> Any:
        if not text or (not name and _survives_as_number(text)):
            return (float(text) if "." in text else int(text)) if text else None
        cell = WriteOnlyCell(sheet, text)
        cell.data_type = "s"
        cell.quotePrefix = text[0] in "=+-@"  # It stays text when it is edited, too.
        return cell

    for i, row in enumerate(table):
        sheet.append([written(text, name=not i) for text in row])
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()


def _survives_as_number(text: str) -> bool:
    plain = re.fullmatch(r"-?[0-9]{1,15}(\.[0-9]{1,20})?", text)
    return bool(plain) and _text(float(text)) == text.removesuffix(".0")
