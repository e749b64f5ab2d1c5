"""Excel's old xls workbooks, through xlrd, which tells an error from an empty cell."""

import io
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import xlrd
from xlrd.compdoc import SIGNATURE, CompDoc

from toricdesign.errors import InputError
from toricdesign.formats.sheets.worksheet import Formula, Worksheet

# The author that the library xlwt records. It stores the empty text for every formula.
_XLWT_AUTHOR = "None"


class _CheckedContainer(CompDoc):
    """The container of an xls file. xlrd would follow a circular chain of sectors for ever."""

    def _get_stream(
        self,
        data: bytes,
        base: int,
        chain: Sequence[int],
        length: int,
        first: int,
        *rest: Any,
        **named: Any,
    ) -> Any:
        sector = first
        for _ in range(len(chain) + 1):
            if not 0 <= sector < len(chain):
                return super()._get_stream(data, base, chain, length, first, *rest, **named)
            sector = chain[sector]
        raise ValueError("its sectors form a circle")


def worksheets(data: bytes) -> list[Worksheet]:
    if data.startswith(SIGNATURE):
        _CheckedContainer(data, logfile=io.StringIO()).locate_named_stream("Workbook")
    try:
        book = xlrd.open_workbook(file_contents=data, logfile=io.StringIO(), ragged_rows=True)
    except xlrd.XLRDError as error:
        if "encrypted" in str(error):
            raise InputError("the workbook has a password. Save a copy without one") from None
        raise
    return [
        Worksheet(sheet.name, not sheet.visibility, partial(_rows, sheet, book))
        for sheet in book.sheets()
    ]


def _rows(sheet: Any, book: Any) -> Iterator[Sequence[Any]]:
    for row in sheet.get_rows():
        yield [_value(cell, book) for cell in row]


def _value(cell: Any, book: Any) -> Any:
    if cell.ctype == xlrd.XL_CELL_ERROR:
        return xlrd.error_text_from_code.get(cell.value, "#N/A")
    if cell.ctype == xlrd.XL_CELL_BOOLEAN:
        return bool(cell.value)
    if cell.ctype == xlrd.XL_CELL_DATE:
        try:
            moment = xlrd.xldate_as_datetime(cell.value, book.datemode)
        except OverflowError:  # A number that is no date, in a cell with a date's format.
            return cell.value
        return moment.time() if 0 <= cell.value < 1 else moment
    if cell.ctype == xlrd.XL_CELL_TEXT and not cell.value and book.user_name == _XLWT_AUTHOR:
        return Formula()
    return None if cell.value == "" else cell.value
