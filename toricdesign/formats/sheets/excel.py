"""Excel workbooks, through openpyxl."""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from toricdesign.design.tables.spelling import trimmed
from toricdesign.errors import InputError, TooLargeError, ToricDesignError
from toricdesign.formats.sheets.workbook import holds_more_than_one_table as holds_more_than_one_table  # FORWARD
from toricdesign.formats.sheets.workbook import plan_text as plan_text  # FORWARD
from toricdesign.formats.sheets.workbook import read_sheet as read_sheet  # FORWARD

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
