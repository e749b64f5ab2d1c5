"""A workbook in any of its formats: which worksheet holds the design, and the rows of that."""

import datetime
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import islice
from typing import Any

from toricdesign.design.notes import Caution
from toricdesign.errors import InputError, ToricDesignError
from toricdesign.formats.layout import UnclearFileError
from toricdesign.formats.sheets import xlsx
from toricdesign.formats.sheets.rows import Row
from toricdesign.formats.sheets.worksheet import (
    Formula,
    Worksheet,
    cell_text,
    check_cells,
    open_archive,
)
from toricdesign.runtime.files import PLAN_MARK, RUN_COLUMN, ZIP_MARK
from toricdesign.runtime.summary import listing

_PLAN_TITLE, _PLAN_FORMAT = "Plan", 'format = "toricdesign plan"'
_HEADING_ROWS = 10
# Microsoft's old container, which other programs use too. It lists its streams in UTF-16.
COMPOUND_MARK = b"\xd0\xcf\x11\xe0"
_XLS_STREAMS = [f"{name}\0".encode("utf-16-le") for name in ("Workbook", "WORKBOOK", "Book")]
# The first record of an xls file that has no container, as instruments still write.
_BARE_XLS = re.compile(rb"\x09[\x00\x02\x04\x08][\x04\x06\x08\x10]\x00")
_ODS_TYPE = b"application/vnd.oasis.opendocument.spreadsheet"
_RECALCULATE = (
    "Open the workbook in a spreadsheet, recalculate it (Ctrl+Alt+F9 in Excel, Ctrl+Shift+F9 in"
    " LibreOffice) and save it"
)


@contextmanager
def reading_workbook() -> Iterator[None]:
    """Turn whatever a library raises for a damaged workbook into one plain message."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # About styles and extensions, which do not matter.
            yield
    except (ToricDesignError, MemoryError, ImportError):
        raise
    except Exception as error:
        raise InputError(f"the workbook is damaged ({str(error)[:200]})") from None


def _format(data: bytes) -> str | None:
    """Which of xlsx, xls and ods the bytes are, if any."""
    if data.startswith(COMPOUND_MARK):
        return "xls" if any(stream in data for stream in _XLS_STREAMS) else None
    if not data.startswith(ZIP_MARK):
        return "xls" if _BARE_XLS.match(data) else None
    with reading_workbook(), open_archive(data) as archive:
        parts = archive.namelist()
        if "mimetype" in parts and archive.read("mimetype").startswith(_ODS_TYPE):
            return "ods"
        return "xlsx" if xlsx.WORKBOOK_PART in parts else None


def is_workbook(data: bytes) -> bool:
    """Whether a file's content is that of a workbook. A damaged archive is an error."""
    return _format(data) is not None


def worksheets(data: bytes) -> list[Worksheet]:
    """The worksheets of a workbook. Get them, and read them, under `reading_workbook`."""
    match _format(data):
        case "xlsx":
            return xlsx.worksheets(data)
        case "xls":
            from toricdesign.formats.sheets import xls

            return xls.worksheets(data)
        case "ods":
            from toricdesign.formats.sheets import ods

            return ods.worksheets(data)
    raise InputError("it is no workbook. Save it as xlsx or CSV")


def read_sheet(data: bytes, sheet: str | None) -> tuple[list[Row], list[str]]:
    """The rows of the design's worksheet that are not blank, as text, and notes."""
    with reading_workbook():
        sheets = worksheets(data)
        if not sheets:
            raise InputError("it is empty")
        others = [each for each in sheets if not _is_plan(each)]
        chosen = _only_table(others or sheets) if sheet is None else _named(sheets, str(sheet))
        if chosen not in others:
            raise InputError(f"the sheet {chosen.title!r} holds a plan, and no runs")
        values = list(chosen.filled_rows())
    notes: list[str] = [f"read the sheet {chosen.title!r}"] * (len(others) > 1)
    notes += _formula_notes(values, stale=chosen.stale)
    width = max((len(row) for _, row in values), default=0)
    check_cells(width * len(values))
    rows = [Row(n, [*map(cell_text, row), *[""] * (width - len(row))]) for n, row in values]
    dates = (n for n, row in values for cell in row if isinstance(cell, datetime.date))
    if number := next(dates, None):
        notes.append(Caution(f"row {number} has a date. Excel makes dates of levels such as 1/2"))
    return [row for row in rows if any(row.cells)], notes


def plan_text(data: bytes) -> str | None:
    """The lines of a workbook's plan. None if it has no plan, or the file is no workbook."""
    with reading_workbook():
        plans = list(filter(_is_plan, worksheets(data))) if is_workbook(data) else []
        plans.sort(key=lambda each: each.title != _PLAN_TITLE)
        return "\n".join(_lines(plans[0])) if plans else None


def holds_more_than_one_table(data: bytes) -> bool:
    """Whether an xlsx file has any comment, or several filled sheets besides its plan."""
    with reading_workbook(), open_archive(data) as archive:
        filled = [each for each in worksheets(data) if any(each.filled_rows())]
        tables = sum(not _is_plan(each) for each in filled)
        return tables > 1 or any("comment" in part.lower() for part in archive.namelist())


def _lines(sheet: Worksheet) -> Iterator[str]:
    """The first column of each row that is not empty, with its spaces."""
    for _, row in sheet.filled_rows():
        yield row[0] if isinstance(row[0], str) else cell_text(row[0])


def _is_plan(sheet: Worksheet) -> bool:
    """Whether a worksheet holds a plan of ours. People call a design of their own a plan too."""
    if next(_lines(sheet), "").startswith(PLAN_MARK):
        return True
    return sheet.title == _PLAN_TITLE and _PLAN_FORMAT in map(str.strip, _lines(sheet))


def _named(sheets: Sequence[Worksheet], name: str) -> Worksheet:
    titled = {each.title: each for each in sheets}
    numbered = {str(i): each for i, each in enumerate(sheets, 1)} | titled
    if name not in numbered:
        raise InputError(f"there is no sheet {name!r}; it has {listing(map(repr, titled))}")
    return numbered[name]


def _only_table(sheets: Sequence[Worksheet]) -> Worksheet:
    shown = [each for each in sheets if each.visible] or sheets
    filled = [each for each in shown if next(each.filled_rows(), None)]
    tables = [each for each in filled if _holds_table(each)] or filled or shown
    if any(map(_is_run_sheet, filled)):  # A plan that was edited past recognition is still none.
        tables = [x for x in tables if x.title != _PLAN_TITLE or _is_run_sheet(x)] or tables
    if len(tables) > 1 and filled:
        titles = listing(repr(each.title) for each in tables)
        raise UnclearFileError(f"it has several sheets ({titles}). Choose one with --sheet")
    return tables[0]


def _is_run_sheet(sheet: Worksheet) -> bool:
    return any(RUN_COLUMN in row for _, row in islice(sheet.filled_rows(), _HEADING_ROWS))


def _holds_table(sheet: Worksheet) -> bool:
    """Whether a sheet has three rows or more, and is not just lines of prose."""
    rows = 0
    for _, row in sheet.filled_rows():
        cells = [cell for cell in row if cell is not None]
        rows += len(cells) > 1 or " " not in cell_text(cells[0])
        if rows == 3:
            return True
    return False


def _formula_notes(rows: Sequence[tuple[int, Sequence[Any]]], *, stale: bool) -> list[str]:
    """Refuse formulas that were never computed, and warn of those that may not have been.

    A library that writes a formula stores no result for it, or else 0.
    """
    stored = {
        f"row {number}, column {j}": cell.stored
        for number, row in rows
        for j, cell in enumerate(row, 1)
        if isinstance(cell, Formula)
    }
    missing = [place for place, result in stored.items() if result is None]
    zeros = [place for place, result in stored.items() if cell_text(result) == "0"]
    only_zeros = len(zeros) == len(stored)
    if uncomputed := missing or (zeros if stale and only_zeros else []):
        raise InputError(f"{uncomputed[0]} has a formula that was never computed. {_RECALCULATE}")
    if zeros and (stale or (only_zeros and len(zeros) > 1)):
        doubt = f"{zeros[0]} has a formula that was read as 0, and may never have been computed"
        return [Caution(f"{doubt}. {_RECALCULATE}")]
    return []
