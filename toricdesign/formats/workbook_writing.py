"""Writing workbooks: a table that is ready to print, and a worksheet for its plan."""

import io
import re
import zipfile
from collections.abc import Iterable, Sequence
from typing import Any

from toricdesign.errors import InputError, TooLargeError
from toricdesign.formats.sheets.workbook import plan_text, read_sheet
from toricdesign.formats.sheets.worksheet import MOST_CELLS, cell_text

PLAN_WORKSHEET = "Plan"

_MOST_ROWS, _MOST_COLUMNS, _MOST_CHARACTERS = 1 << 20, 1 << 14, (1 << 15) - 1  # Excel's own limits.
_FORBIDDEN = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
# Widths are in characters, and heights in points. An empty cell has room for handwriting.
_LEAST_WIDTH, _WIDTH_TO_FILL_IN, _MOST_WIDTH, _UPRIGHT_PAGE_WIDTH = 8, 18, 60, 85
_ROW_HEIGHT = 21

_TABLE_PART, _PLAN_PART = "xl/worksheets/sheet1.xml", "xl/worksheets/sheet2.xml"
_OUR_PARTS = {
    _TABLE_PART,
    *("[Content_Types].xml", "_rels/.rels", "docProps/app.xml", "docProps/core.xml"),
    *("xl/workbook.xml", "xl/_rels/workbook.xml.rels", "xl/styles.xml", "xl/theme/theme1.xml"),
}


def format_workbook(rows: Iterable[Sequence[object]], plan: str | None = None) -> bytes:
    """A table as a workbook, and the text of its `plan` with one line per row of a second sheet.

    No cell is ever a formula.
    """
    table = [["" if cell is None else str(cell) for cell in row] for row in rows]
    lines = [] if plan is None else plan.rstrip("\n").split("\n")
    cells = len(table) * len(table[0])
    too_long = max(len(table), len(lines)) > _MOST_ROWS
    if too_long or len(table[0]) > _MOST_COLUMNS or cells > MOST_CELLS:
        raise TooLargeError("the table is too large for a workbook; write it as CSV")
    for text in {text for row in (*table, lines) for text in row}:
        if len(text) > _MOST_CHARACTERS or _FORBIDDEN.search(text):
            raise InputError(f"a workbook cannot hold the text {text[:40]!r}; write it as CSV")
    from openpyxl import Workbook

    book = Workbook(write_only=True)
    _write_table(book.create_sheet("design"), table)
    if lines:
        sheet = book.create_sheet(PLAN_WORKSHEET)
        sheet.column_dimensions["A"].width = _UPRIGHT_PAGE_WIDTH
        _fit_width_to_page(sheet)
        for line in lines:
            sheet.append([_cell(sheet, line, as_text=True)])
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()


def _write_table(sheet: Any, table: Sequence[Sequence[str]]) -> None:
    """Every cell has a border, and is centred under its heading."""
    from openpyxl.styles import Alignment, Border, Font, NamedStyle, PatternFill, Side
    from openpyxl.styles.fonts import DEFAULT_FONT
    from openpyxl.utils import get_column_letter

    widths = list(map(_width, zip(*table, strict=True)))
    for j, width in enumerate(widths, 1):
        sheet.column_dimensions[get_column_letter(j)].width = width
    sheet.sheet_format.defaultRowHeight, sheet.sheet_format.customHeight = _ROW_HEIGHT, True
    sheet.freeze_panes = "A2"
    sheet.print_title_rows = "1:1"
    sheet.oddFooter.center.text = "&F, page &P"
    sheet.page_setup.orientation = "landscape" if sum(widths) > _UPRIGHT_PAGE_WIDTH else "portrait"
    _fit_width_to_page(sheet)
    line = Side(style="thin")
    boxed = {"border": Border(line, line, line, line), "alignment": Alignment("center", "center")}
    bold, grey = Font(DEFAULT_FONT.name, DEFAULT_FONT.sz, b=True), PatternFill("solid", "FFE7E7E7")
    sheet.parent.add_named_style(NamedStyle("Table heading", bold, grey, **boxed))
    sheet.parent.add_named_style(NamedStyle("Table cell", DEFAULT_FONT, **boxed))
    sheet.append([_cell(sheet, name, "Table heading", as_text=True) for name in table[0]])
    for row in table[1:]:
        sheet.append([_cell(sheet, text, "Table cell") for text in row])


def _width(column: Sequence[str]) -> int:
    """A bold heading is about a fifth wider than plain text."""
    needed = max(len(column[0]) * 6 // 5, *map(len, column)) + 3
    return min(max(needed, _LEAST_WIDTH if all(column) else _WIDTH_TO_FILL_IN), _MOST_WIDTH)


def _fit_width_to_page(sheet: Any) -> None:
    sheet.sheet_properties.pageSetUpPr.fitToPage = True
    sheet.page_setup.fitToHeight = 0  # As many pages as it takes.


def _cell(sheet: Any, text: str, style: str | None = None, *, as_text: bool = False) -> Any:
    from openpyxl.cell import WriteOnlyCell

    cell = WriteOnlyCell(sheet)
    if style:
        cell.style = style
    if not as_text and _survives_as_number(text):
        cell.value = float(text) if "." in text else int(text)
    elif text:
        cell.value, cell.data_type = text, "s"
        cell.quotePrefix = text[0] in "=+-@"  # It stays text when it is edited, too.
    return cell


def _survives_as_number(text: str) -> bool:
    """Whether a spreadsheet, which keeps 15 digits, would show a number just as it is written."""
    plain = re.fullmatch(r"-?[0-9]{1,15}(\.[0-9]{1,20})?", text)
    return bool(plain) and cell_text(float(text)) == text.removesuffix(".0")


def unsaved_rows(data: bytes) -> list[list[str]] | None:
    """The rows of a workbook from `format_workbook`, or None if a program has saved it since.

    Ours has a fixed set of parts, and a width for each column. We stream the cells out, so we
    record no size for the sheet. A spreadsheet or a library that saves it again adds that size, or
    changes the parts.
    """
    rows = [list(row.cells) for row in read_sheet(data, "1")[0]]
    ours = _OUR_PARTS if plan_text(data) is None else _OUR_PARTS | {_PLAN_PART}
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if set(archive.namelist()) - {"xl/sharedStrings.xml"} != ours:
            return None
        sheet = archive.read(_TABLE_PART)
    has_our_widths = sheet.count(b"<col ") == max(map(len, rows), default=0)
    return rows if has_our_widths and b"<dimension" not in sheet else None
